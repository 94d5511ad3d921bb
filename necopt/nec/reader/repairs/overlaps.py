"""Overlaps that NEC-2 solves, but for which PyNEC refuses the whole model.

PyNEC allows no segment's centre inside another segment, and that check cannot be turned off. Where a small
change avoids it, the change is made. Deeper overlaps are left for `refuse_faults` to name.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.wires import Point, Wire
from necopt.nec.checks import clearances
from necopt.nec.mesh import JOIN_FRACTION, build_mesh, wire_ends
from necopt.nec.model import Model, engine_wires, lumped_segments, without_wires

_CLEAR = 0.98
"""A thinned radius is this share of the distance to the nearest centre."""
_SHALLOW = 0.8
"""The least share of its radius that a segment keeps. Beyond it, answers part from those of nec2c."""
_MOST_BOXES = 300
"""For more wires, comparing all pairs takes longer than the mesh that it would save."""


def may_touch(wires: tuple[Wire, ...]) -> bool:
    """A quick test, which clears antennas of separate wires, such as most Yagis."""
    if len(wires) > _MOST_BOXES:
        return True
    ends_m = wire_ends(wires)
    lengths_m = np.linalg.norm(ends_m[:, 1] - ends_m[:, 0], axis=1)
    reach_m = (JOIN_FRACTION * lengths_m + [wire.radius_m for wire in wires])[:, None]
    starts_below = ((ends_m.min(axis=1) - reach_m)[:, None] <= ends_m.max(axis=1) + reach_m).all(axis=2)
    return bool((starts_below & starts_below.T).sum() > len(wires))


def without_copies(model: Model, notes: list[str]) -> Model:
    """Of wires that were drawn more than once, one is kept: that with a source, a link or a load, if any."""
    in_use = lumped_segments(model)
    drawn: dict[object, list[tuple[bool, int]]] = {}
    first = 0
    for index, wire in enumerate(model.wires):
        is_idle = in_use.isdisjoint(range(first, first + wire.segments))
        ends = frozenset((_rounded(wire.start_m), _rounded(wire.end_m)))
        drawn.setdefault((ends, wire.segments, f"{wire.radius_m:.6g}"), []).append((is_idle, index))
        first += wire.segments
    originals: dict[int, int] = {}
    for (_, kept), *others in map(sorted, drawn.values()):
        originals |= {index: kept for is_idle, index in others if is_idle}
    if not originals:
        return model
    copy, original = (model.wires[index].label for index in min(originals.items()))
    more = f", as were {len(originals) - 1} more copies" if len(originals) > 1 else ""
    notes.append(f"{copy} is an exact copy of {original}, and was dropped as a duplicate{more}")
    return without_wires(model, originals)


def _rounded(point_m: Point) -> tuple[float, ...]:
    return tuple(round(x, 8) for x in point_m)


def with_overlaps_cleared(model: Model, notes: list[str]) -> Model:
    """Where all overlaps are shallow, the segments that hold another's centre are thinned to clear it."""
    mesh = build_mesh(engine_wires(model.wires), model.ground_contact)
    inner, outer, distances_m = clearances(mesh)
    shares = distances_m / mesh.radii_m[outer]
    if not len(shares) or shares.min() < _SHALLOW or (mesh.wires[inner] == mesh.wires[outer]).any():
        return model
    radii_m = mesh.radii_m.copy()
    np.minimum.at(radii_m, outer, _CLEAR * distances_m)
    one, other = (model.wires[mesh.wires[segments[shares.argmin()]]].label for segments in (inner, outer))
    notes.append(
        f"{one} and {other} overlap, so the answer is doubtful. To solve it, {len(set(outer.tolist()))} "
        f"of the segments were thinned, by up to {1 - _CLEAR * shares.min():.0%}. Move the wires apart"
    )
    by_wire = np.split(radii_m, np.cumsum([wire.segments for wire in model.wires])[:-1])
    return replace(
        model, wires=tuple(piece for pair in zip(model.wires, by_wire) for piece in _pieces(*pair))
    )


def _pieces(wire: Wire, radii_m: Floats) -> Iterator[Wire]:
    """The wire, cut wherever the radii of its segments change."""
    points = [tuple(point) for point in np.linspace(wire.start_m, wire.end_m, wire.segments + 1).tolist()]
    first = 0
    for radius_m, run in groupby(radii_m.tolist()):
        count = len(list(run))
        yield replace(
            wire, segments=count, start_m=points[first], end_m=points[first + count], radius_m=radius_m
        )
        first += count

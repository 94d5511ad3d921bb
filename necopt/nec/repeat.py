"""One element's model, repeated into an array's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.wires import Point, Wire
from necopt.nec.mesh import wire_ends
from necopt.nec.model import Link, Load, Model, Patch, Source
from necopt.nec.reader.transforms import Transform

PLATFORM = -1
"""The `element` of a platform's wires."""


def tilted(element: Model, tilt: Floats | None) -> Model:
    """The element rotated about its origin by a matrix (3, 3), if there is one."""
    if tilt is None:
        return element
    first, second, third = ((x, y, z) for x, y, z in tilt.tolist())
    transform = Transform((first, second, third))
    wires = tuple(transform.wire(wire, wire.tag, wire.label) for wire in element.wires)
    return replace(element, wires=wires, patches=tuple(map(transform.patch, element.patches)))


def repeat(
    element: Model, positions_m: Floats, turns_deg: Floats, labels: Sequence[str], tilts: Floats | None = None
) -> Model:
    """N copies of `element`, each turned about z by `turns_deg` (N,), then moved by `positions_m` (N, 3).

    With `tilts` (N, 3, 3), each is first rotated by its matrix.

    Segments, sources, loads and links come element by element. An element with T tags gives the array
    the tags 1 to N T, and all wires of copy n have `element` n and the label `labels[n]`.
    """
    tags = {tag: n + 1 for n, tag in enumerate(dict.fromkeys(wire.tag for wire in element.wires))}
    ends_m = wire_ends(element.wires).reshape(-1, 3)
    wires: list[Wire] = []
    patches: list[Patch] = []
    for n, (position_m, turn_deg, label) in enumerate(zip(positions_m, turns_deg, labels, strict=True)):
        own = element if tilts is None else tilted(element, tilts[n])
        points = _place(ends_m if tilts is None else ends_m @ tilts[n].T, position_m, turn_deg)
        wires += [
            Wire(n * len(tags) + tags[wire.tag], wire.segments, start, end, wire.radius_m, label, element=n)
            for wire, start, end in zip(element.wires, points[::2], points[1::2])
        ]
        patches += [_place_patch(patch, position_m, turn_deg) for patch in own.patches]

    count = element.segment_count
    shifts = [n * count for n in range(len(labels))]
    return replace(
        element,
        wires=tuple(wires),
        patches=tuple(patches),
        sources=tuple(Source(s.segment + n, s.value, s.kind) for n in shifts for s in element.sources),
        loads=tuple(Load(x.kind, x.first + n, x.last + n, x.values) for n in shifts for x in element.loads),
        links=tuple(Link(x.kind, x.first + n, x.second + n, x.values) for n in shifts for x in element.links),
    )


def beside(antenna: Model, platform: Model) -> Model:
    """The antenna, and then the wires, loads and links of a platform, under tags of their own."""
    last_tag = max(wire.tag for wire in antenna.wires)
    tags = {tag: n for n, tag in enumerate(dict.fromkeys(wire.tag for wire in platform.wires), last_tag + 1)}
    wires = (replace(wire, tag=tags[wire.tag], element=PLATFORM) for wire in platform.wires)
    shift = antenna.segment_count
    loads = (replace(load, first=load.first + shift, last=load.last + shift) for load in platform.loads)
    links = (replace(link, first=link.first + shift, second=link.second + shift) for link in platform.links)
    lowest_m = wire_ends(platform.wires)[:, :, 2].min()
    stands_on_ground = antenna.ground is not None and lowest_m < min(wire.radius_m for wire in platform.wires)
    return replace(
        antenna,
        wires=(*antenna.wires, *wires),
        loads=(*antenna.loads, *loads),
        links=(*antenna.links, *links),
        ground_contact=1 if stands_on_ground else antenna.ground_contact,
        extended_kernel=antenna.extended_kernel or platform.extended_kernel,
    )


def _place(points_m: Floats, position_m: Floats, turn_deg: float) -> list[Point]:
    if turn_deg:
        # Rounded, so that a quarter turn is exact.
        cosine, sine = np.round([np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))], 15)
        points_m = points_m @ np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
    return [(x, y, z) for x, y, z in (points_m + position_m).tolist()]


def _place_patch(patch: Patch, position_m: Floats, turn_deg: float) -> Patch:
    points = _place(np.array(patch.points, float), position_m, turn_deg)
    if patch.shape == 0:
        elevation_deg, azimuth_deg, area_m2 = patch.points[1]
        points[1] = (elevation_deg, azimuth_deg + float(turn_deg), area_m2)
    return Patch(patch.shape, tuple(points))

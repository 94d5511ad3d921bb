"""Elements of stepped diameter, such as telescoping tubes, on which NEC-2 errs by tens of ohms.

The usual cure is Leeson's (Physical Design of Yagi Antennas, ARRL, 1992): solve an element of one diameter
that behaves as the real one does near its first resonance. Following Schelkunoff, each half of an element of
half length h is an open transmission line, in which a tube of radius a has the characteristic impedance

    Z(a) = 60 (ln(2 h / a) - 2.1) ohms.

The substitute is the uniform line with the same resonant frequency, and the same slope of reactance there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Bools, Floats, Ints
from necopt.geometry.wires import Point, Wire
from necopt.nec.mesh import Mesh, build_mesh
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, Model, lumped_segments

RESONANCE_SHARE = 0.25
"""The substitute holds where the element is within this share of its resonant length."""

_NOTABLE_RATIO = 1.1
"""Joined wires whose radii differ by less move the reactance by only a few ohms."""
_SAME_RADIUS = 1e-6
_STRAIGHT = 2e-3
"""Of an element's length: how far a deck's rounding may put a point off its axis or its mirror image."""
_NEAR_CENTRE = 0.1
"""Of the half length. The current there is within about 1 % of its peak, so a feed counts as central."""
_LEAST_SLENDERNESS = 20
"""Half length over radius. A stubbier conductor is no transmission line."""
_BISECTIONS = 45
_OFFSET = 2.1
"""In Z(a). Schelkunoff's mean over a long wire has 1, which leaves a third of NEC's error. This is fitted to
MININEC, which has no error at steps, on seven tapers from 7 to 144 MHz."""


@dataclass(frozen=True)
class _Element:
    """A straight run of joined segments, with its root at the centre or on the ground."""

    segments: Ints
    root_m: Floats
    half_length_m: float
    substitute_length_m: float
    substitute_radius_m: float

    @property
    def resonance_mhz(self) -> float:
        return ENGINE_LIGHT_M_MHZ / (4 * self.substitute_length_m)


def with_steps_corrected(
    model: Model, frequencies_mhz: Sequence[float], leeson: bool, notes: list[str]
) -> Model:
    """The model with a substitute for each element that allows one. `notes` is told of all steps."""
    if len({wire.radius_m for wire in model.wires}) == 1:
        return model
    mesh = build_mesh(model.wires, model.ground_contact)
    pairs = _joined_pairs(mesh)
    ratios = _ratios(mesh.radii_m[pairs])
    is_step = ratios > 1 + _SAME_RADIUS
    if not is_step.any():
        return model
    lines = _components(len(mesh.wires), pairs[_are_in_line(mesh, pairs)])
    in_one_line = lines[pairs[:, 0]] == lines[pairs[:, 1]]
    elements: list[_Element] = []
    reasons: dict[int, str] = {}
    for line in np.unique(lines[pairs[is_step & in_one_line, 0]]).tolist():
        found = _element(model, mesh, lines == line, frequencies_mhz)
        if isinstance(found, str):
            reasons[line] = found
        elif leeson:
            elements.append(found)
        else:
            reasons[line] = "it is turned off"

    corrected = np.zeros(len(lines), bool)
    for element in elements:
        corrected[element.segments] = True
    notes += _correction_notes(model, mesh, elements, frequencies_mhz)
    left = is_step & ~corrected[pairs].any(axis=1) & _in_uneven_conductors(mesh, pairs)
    if left.any():
        # A step along an element does more harm than one at a corner.
        worst = int(np.lexsort((ratios, in_one_line, left))[-1])
        reason = reasons[lines[pairs[worst, 0]]] if in_one_line[worst] else "the wires meet at an angle"
        notes.append(_step_note(model, mesh, pairs[worst], int(left.sum()), reason))
    return _substituted(model, mesh, elements) if elements else model


def substitute(lengths_m: Sequence[float], radii_m: Sequence[float]) -> tuple[float, float]:
    """The length and radius of the uniform half element that stands for these tubes, given from the root.

    On a tube the current is A sin(t) and the voltage Z A cos(t), with t growing from 0 at the tip. Both are
    continuous at a step, and at resonance t is a quarter turn at the root. The slope of the reactance is in
    proportion to the stored energy, the sum of Z A^2 times length, over the square of the root's current.
    """
    half_m = sum(lengths_m)
    tubes = [(length, math.log(2 * half_m / radius) - _OFFSET) for length, radius in zip(lengths_m, radii_m)][
        ::-1
    ]

    def at_root(wavenumber: float) -> tuple[float, float]:
        """The angle t, and the stored energy for a current of amplitude 1 there."""
        angle = energy = 0.0
        outer = tubes[0][1]
        for length_m, impedance in tubes:
            current = math.sin(angle)
            voltage = math.cos(angle) * outer / impedance
            energy = energy / (current**2 + voltage**2) + impedance * length_m
            angle = math.atan2(current, voltage) + wavenumber * length_m
            outer = impedance
            if angle > math.pi:
                break
        return angle, energy

    low, high = 0.0, math.pi / half_m
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if at_root(middle)[0] < math.pi / 2:
            low = middle
        else:
            high = middle
    length_m = math.pi / (2 * low)
    impedance = at_root(low)[1] / length_m
    return length_m, 2 * length_m / math.exp(impedance + _OFFSET)


def _joined_pairs(mesh: Mesh) -> Ints:
    """All pairs (J, 2) of segments that meet at a node above the ground."""
    nodes = mesh.nodes.ravel()
    order = np.argsort(nodes, kind="stable")
    order = order[~mesh.grounded[nodes[order]]]
    pairs = [np.zeros((0, 2), int)]
    for apart in range(1, int(np.bincount(nodes).max())):
        ends = np.stack([order[:-apart], order[apart:]], axis=1)
        pairs.append(ends[nodes[ends[:, 0]] == nodes[ends[:, 1]]] // 2)
    return np.concatenate(pairs)


def _ratios(radii_m: Floats) -> Floats:
    return np.asarray(radii_m.max(axis=1) / radii_m.min(axis=1))


def _are_in_line(mesh: Mesh, pairs: Ints) -> Bools:
    # A tiny segment whose two ends were joined to one node has no direction.
    axes = (mesh.ends_m[:, 1] - mesh.ends_m[:, 0]) / np.where(mesh.lengths_m > 0, mesh.lengths_m, 1)[:, None]
    sines = np.linalg.norm(np.cross(axes[pairs[:, 0]], axes[pairs[:, 1]]), axis=1)
    return np.asarray(sines < 10 * _STRAIGHT)


def _components(count: int, pairs: Ints) -> Ints:
    """A number (count,) for each segment, which those that are linked by `pairs` share."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _in_uneven_conductors(mesh: Mesh, pairs: Ints) -> Bools:
    """Which pairs are part of joined wires whose radii differ notably, in one step or in many."""
    conductors = _components(len(mesh.wires), pairs)
    thickest = np.zeros(conductors.max() + 1)
    np.maximum.at(thickest, conductors, mesh.radii_m)
    uneven = conductors[thickest[conductors] > _NOTABLE_RATIO * mesh.radii_m]
    return np.isin(conductors[pairs[:, 0]], uneven)


def _element(model: Model, mesh: Mesh, member: Bools, frequencies_mhz: Sequence[float]) -> _Element | str:
    """The element made of these segments (S,), or the reason why it has no substitute."""
    segments = np.flatnonzero(member)
    nodes = mesh.nodes[segments]
    ends_m = mesh.ends_m[segments]
    is_tip = np.bincount(nodes.ravel())[nodes] == 1
    if is_tip.sum() != 2:
        return "the element is not straight"
    tips_m = ends_m[is_tip]
    is_grounded = mesh.grounded[nodes[is_tip]]
    root_m = tips_m[is_grounded][0] if is_grounded.any() else tips_m.mean(axis=0)
    arm_m = tips_m[~is_grounded][-1] - root_m
    half_m = float(np.linalg.norm(arm_m))
    # Places along the element, from 0 at the root to 1 or -1 at a tip.
    places = (ends_m - root_m) @ arm_m / half_m**2
    if abs(ends_m - root_m - places[:, :, None] * arm_m).max() > 2 * _STRAIGHT * half_m:
        return "the element is not straight"
    if (abs(places[np.isin(nodes, mesh.nodes[~member])]) > _STRAIGHT).any():
        return "other wires join the element away from its centre"
    is_outer = abs(places).min(axis=1) > _NEAR_CENTRE
    is_outer &= places.prod(axis=1) > 0
    if not lumped_segments(model).isdisjoint(segments[is_outer].tolist()):
        return "the element has a source, a load or a line away from its centre"

    radii_m = mesh.radii_m[segments]
    lengths, tube_radii_m = _tubes(places, radii_m)
    if not is_grounded.any() and not _are_alike((lengths, tube_radii_m), _tubes(-places, radii_m)):
        return "the element's two halves differ"
    if half_m < _LEAST_SLENDERNESS * radii_m.max():
        return "the element is too thick"
    element = _Element(
        segments, root_m, half_m, *substitute((half_m * lengths).tolist(), tube_radii_m.tolist())
    )
    nearest_mhz = min(max(element.resonance_mhz, min(frequencies_mhz)), max(frequencies_mhz))
    if not _holds_at(element, nearest_mhz):
        return f"the element is far from its resonance, near {element.resonance_mhz:.3g} MHz"
    return element


def _holds_at(element: _Element, frequency_mhz: float) -> bool:
    return abs(frequency_mhz / element.resonance_mhz - 1) <= RESONANCE_SHARE


def _tubes(places: Floats, radii_m: Floats) -> tuple[Floats, Floats]:
    """The lengths, as shares of the half, and the radii of the tubes from the root to the tip at 1."""
    outer = places.max(axis=1)
    order = np.argsort(outer)
    order = order[outer[order] > _STRAIGHT]
    radii_m = radii_m[order]
    ends_tube = np.r_[abs(radii_m[1:] / radii_m[:-1] - 1) > _SAME_RADIUS, True]
    return np.diff(outer[order][ends_tube], prepend=0), radii_m[ends_tube]


def _are_alike(one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> bool:
    return (
        len(one[0]) == len(other[0])
        and np.allclose(one[0], other[0], rtol=0, atol=5 * _STRAIGHT)
        and np.allclose(one[1], other[1], rtol=5 * _STRAIGHT, atol=0)
    )


def _substituted(model: Model, mesh: Mesh, elements: list[_Element]) -> Model:
    """Each element's wires are stretched about its root, so all segments keep their numbers."""
    wires = list(model.wires)
    for element in elements:
        for index in set(mesh.wires[element.segments].tolist()):
            wires[index] = _stretched(wires[index], element)
    comment = "Elements of stepped diameter are replaced by Leeson's uniform substitutes."
    return replace(model, wires=tuple(wires), comments=(*model.comments, comment))


def _stretched(wire: Wire, element: _Element) -> Wire:
    def moved(point_m: Point) -> Point:
        stretch = element.substitute_length_m / element.half_length_m
        x, y, z = (element.root_m + stretch * (point_m - element.root_m)).tolist()
        return x, y, z

    return replace(
        wire, start_m=moved(wire.start_m), end_m=moved(wire.end_m), radius_m=element.substitute_radius_m
    )


def _correction_notes(
    model: Model, mesh: Mesh, elements: list[_Element], frequencies_mhz: Sequence[float]
) -> list[str]:
    if not elements:
        return []
    name = model.wires[mesh.wires[elements[0].segments[0]]].label
    more = f" and {len(elements) - 1} more" if len(elements) > 1 else ""
    notes = [
        f"Leeson's correction for stepped diameters was applied to the element of {name}{more}, since "
        "NEC-2 errs at steps. To turn it off, use --no-leeson, leeson=False or solve.leeson = false"
    ]
    outside = [mhz for mhz in frequencies_mhz if not any(_holds_at(each, mhz) for each in elements)]
    if outside:
        notes.append(
            f"Leeson's correction holds within {RESONANCE_SHARE:.0%} of an element's resonance, so it is "
            f"only rough at {len(outside)} of the frequencies, such as {outside[0]:g} MHz"
        )
    return notes


def _step_note(model: Model, mesh: Mesh, pair: Ints, count: int, reason: str) -> str:
    one, other = (model.wires[index] for index in mesh.wires[pair])
    place = f"along {one.label}" if one.label == other.label else f"from {one.label} to {other.label}"
    more = f" (and at {count - 1} more joints)" if count > 1 else ""
    return (
        f"the diameter steps from {2e3 * one.radius_m:.3g} to {2e3 * other.radius_m:.3g} mm {place}{more}. "
        f"NEC-2 errs at steps, by up to tens of ohms, and Leeson's correction was not applied: {reason}"
    )

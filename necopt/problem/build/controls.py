"""What a problem lets the search change."""

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.errors import InputError
from necopt.fields.antenna import Antenna
from necopt.fields.feed_matrix import FeedMatrix
from necopt.fields.sources.loaded import reflection_phases
from necopt.geometry.layouts import free_reach, mirror_images
from necopt.metrics.domains import Domain
from necopt.problem.build.antenna import driven_ports
from necopt.problem.build.split_start import split_factors
from necopt.problem.build.start import start_weights
from necopt.problem.problem import Problem
from necopt.search.controls import Controls, Loads

_GAP_RADII = 6
"""The axes of moved wires stay this many radii apart."""
_REFLECTIONS: dict[bool | str, list[tuple[int, int, int]]] = {
    False: [],
    True: [(-1, -1, -1)],
    "even": [(-1, -1, -1)],
    "quadrant": [(-1, 1, 1), (1, -1, 1), (-1, -1, 1)],
}
"""For each value of `vary.symmetric`, the signs on x, y and z that take an element to its images."""


def controls_of(problem: Problem, antenna: Antenna, domain: Domain) -> Controls:
    vary = problem.vary
    beam = problem.pattern.beam
    start, steered = start_weights(problem, antenna)
    start = start * split_factors(problem, antenna.positions_wl, domain, steered) * ~antenna.loaded
    driven = driven_ports(problem, antenna)
    if not start[driven].any():
        raise InputError("start.amplitudes: all working elements have an amplitude of 0. Give one a weight.")
    if vary.weights != "on_off":
        driven &= start != 0
    groups, conjugate, mirrors = _ties(problem, antenna.positions_wl)
    active = vary.active
    if active:
        _refuse_unreachable(active, np.bincount(groups[driven]))
    return Controls(
        vary.weights,
        FeedMatrix.direct(antenna.count),
        antenna.positions_wl,
        start,
        driven,
        domain.directions(beam) if steered and beam is not None else np.zeros(3),
        groups,
        conjugate,
        mirrors,
        reach_wl(problem, antenna),
        vary.phase_bits,
        vary.free_bits,
        active,
        vary.dynamic_range_db,
        vary.amplitude_step_db,
        _loads(problem, antenna),
    )


def _loads(problem: Problem, antenna: Antenna) -> Loads | None:
    if not problem.vary.loads or antenna.load_ohms is None:
        return None
    ports = np.isin(np.arange(1, antenna.count + 1), problem.vary.loads)
    ohms = antenna.feed.reference_ohms
    range_ohms = problem.vary.load_ohms
    phases = None if range_ohms is None else reflection_phases(np.array(range_ohms[::-1]), ohms)
    return Loads(ports, reflection_phases(antenna.load_ohms[ports], ohms), phases)


def with_fixed_loads(problem: Problem, load_ohms: Floats | None) -> Problem:
    """The problem with a design's loads (N,) built in, for a study that varies other things or nothing."""
    if load_ohms is None or not problem.vary.loads:
        return problem
    fixed = {str(index + 1): float(load_ohms[index]) for index in np.flatnonzero(~np.isnan(load_ohms))}
    vary: dict[str, object] = {"loads": None, "load_ohms": None}
    if problem.vary.weights == "none":
        vary["symmetric"] = None
    return problem.replace(vary=vary, start={"load_ohms": fixed})


def _refuse_unreachable(active: tuple[int, int], sizes: Ints) -> None:
    """Can some choice among tied groups of these sizes have a permitted number of elements on?"""
    least, most = active
    # A subset sum, in which bit n of `reachable` says whether n elements can be on.
    reachable = 1
    for size in sizes.tolist():
        reachable |= reachable << size
    if any(reachable >> count & 1 for count in range(least, min(most, int(sizes.sum())) + 1)):
        return
    symmetric = " and is symmetric" if sizes.max() > 1 else ""
    raise InputError(
        f"vary.active: no choice among the {sizes.sum()} working elements has from {least} to "
        f"{most} on{symmetric}. Widen the range."
    )


def _ties(problem: Problem, positions_wl: Floats) -> tuple[Ints, Ints, Floats]:
    """Each element's group, and how it takes the group's phase and move."""
    count = len(positions_wl)
    symmetric = problem.vary.symmetric
    own = np.arange(count)
    groups = own
    conjugate = np.ones(count, int)
    mirrors = np.ones((count, 3))
    for signs in _REFLECTIONS[symmetric]:
        partners = mirror_images(positions_wl, signs)
        if partners is None:
            how = "in x and in y" if symmetric == "quadrant" else "through its centre"
            raise InputError(f"vary.symmetric: the layout is not its own mirror image {how}. Remove the key.")
        is_held = mirrors == 0
        mirrors[partners < groups] = signs
        # An element that is its own image cannot leave the mirror.
        is_held[partners == own] |= np.array(signs) < 0
        mirrors[is_held] = 0
        groups = np.minimum(groups, partners)
        if symmetric is True:
            conjugate = np.sign(partners - own)
    return groups, conjugate, mirrors


def reach_wl(problem: Problem, antenna: Antenna) -> Floats:
    """How far (N, 3) each element may move: as asked, or less where wires could otherwise touch."""
    axes = np.ptp(antenna.positions_wl, axis=0) > 1e-9
    axes[2] &= not antenna.over_ground
    wanted = problem.wavelengths(problem.vary.position or 0.0) * axes
    if not wanted.any() or not antenna.has_wires:
        return np.tile(wanted, (antenna.count, 1))
    gap_wl = _GAP_RADII * max(wire.radius_m for wire in antenna.unit.wires) / antenna.wavelength_m
    return free_reach(antenna.outlines_wl, wanted, gap_wl)

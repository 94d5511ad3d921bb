"""What a problem lets the search change."""

from dataclasses import replace

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.design.controls import Controls, Loads
from necopt.design.space import reachable_counts
from necopt.errors import InputError
from necopt.fields.antenna import Antenna
from necopt.fields.feed_matrix import FeedMatrix
from necopt.fields.sources.loaded import reflection_phases
from necopt.geometry.aperture import ROUNDING_WL, Aperture, nearest_distances
from necopt.geometry.layouts import free_reach, mirror_images
from necopt.metrics.domains import Domain
from necopt.problem.assembly.antenna import driven_ports
from necopt.problem.assembly.feed.beamformer import fed_start
from necopt.problem.assembly.placement.aperture import aperture_of, min_spacing_wl, wire_gap_wl
from necopt.problem.assembly.placement.platform import clear_reach
from necopt.problem.assembly.split_start import split_factors
from necopt.problem.assembly.start import port_values, start_weights
from necopt.problem.problem import Problem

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
    centres_wl = antenna.port_positions_wl + (antenna.beamformer.to_centres_wl if antenna.beamformer else 0)
    start = start * split_factors(problem, centres_wl, domain, steered) * ~antenna.loaded
    driven = driven_ports(problem, antenna)
    if not start[driven].any():
        raise InputError("start.amplitudes: all working elements have an amplitude of 0. Give one a weight.")
    steer = domain.directions(beam) if steered and beam is not None else np.zeros(3)
    feed, start, steer = fed_start(problem, antenna, start, steer)
    if vary.weights != "on_off":
        driven &= start != 0
    groups, conjugate, mirrors = _ties(problem, antenna, feed)
    aperture = aperture_of(problem, antenna)
    reach = reach_wl(problem, antenna) if aperture is None else _reach_across(aperture, antenna)
    lines = antenna.beamformer.lines if antenna.beamformer else 1
    controls = Controls(
        vary.weights,
        feed,
        antenna.port_positions_wl,
        start,
        driven,
        steer,
        groups,
        conjugate,
        mirrors,
        reach[antenna.owners],
        vary.phase_bits,
        vary.free_bits,
        vary.active,
        vary.dynamic_range_db,
        vary.amplitude_step_db,
        _loads(problem, antenna, groups),
        aperture=aperture,
        ports_each=antenna.ports_each,
        port_values=port_values(problem, antenna) / lines,
    )
    if vary.weights != "on_off":
        return controls
    groups = controls.whole_groups
    if vary.active:
        working = antenna.elements_with(driven)
        _refuse_unreachable(problem, vary.active, np.bincount(groups[:: antenna.ports_each][working]))
    return replace(controls, groups=groups)


def _loads(problem: Problem, antenna: Antenna, groups: Ints) -> Loads | None:
    if not problem.vary.loads or antenna.load_ohms is None:
        return None
    ports = np.isin(np.arange(1, antenna.port_count + 1), problem.vary.loads)
    ohms = antenna.feed.reference_ohms
    range_ohms = problem.vary.load_ohms
    phases = None if range_ohms is None else reflection_phases(np.array(range_ohms[::-1]), ohms)
    return Loads(ports, reflection_phases(antenna.load_ohms[ports], ohms), phases, groups)


def with_fixed_loads(problem: Problem, load_ohms: Floats | None) -> Problem:
    """The problem with a design's loads (N,) built in, for a study that varies other things or nothing."""
    if load_ohms is None or not problem.vary.loads:
        return problem
    fixed = {str(index + 1): float(load_ohms[index]) for index in np.flatnonzero(~np.isnan(load_ohms))}
    vary: dict[str, object] = {"loads": None, "load_ohms": None}
    if problem.vary.weights == "none":
        vary["symmetric"] = None
    return problem.replace(vary=vary, start={"load_ohms": fixed})


def _refuse_unreachable(problem: Problem, active: tuple[int, int], sizes: Ints) -> None:
    """Can some choice among tied groups of these sizes have a permitted number of elements on?"""
    least, most = active
    if any(least <= count <= most for count in reachable_counts(sizes)):
        return
    tied = "".join(
        text
        for text, is_tied in (
            (" in whole subarrays", problem.feed.subarrays),
            (" and is symmetric", problem.vary.symmetric),
        )
        if is_tied
    )
    raise InputError(
        f"vary.active: no choice among the {sizes.sum()} working elements has from {least} to "
        f"{most} on{tied}. Widen the range."
    )


def _ties(problem: Problem, antenna: Antenna, feed: FeedMatrix) -> tuple[Ints, Ints, Floats]:
    """Each port's group, and how it takes the group's phase and move. A subarray acts as its first."""
    count = antenna.port_count
    each = antenna.ports_each
    symmetric = problem.vary.symmetric
    own = feed.shared(np.arange(count))[feed.channels]
    groups = own
    conjugate = np.ones(count, int)
    mirrors = np.ones((count, 3))
    for signs in _REFLECTIONS[symmetric]:
        partners = mirror_images(antenna.positions_wl, signs)
        if partners is None:
            how = "in x and in y" if symmetric == "quadrant" else "through its centre"
            raise InputError(f"vary.symmetric: the layout is not its own mirror image {how}. Remove the key.")
        partners = own[partners[antenna.owners] * each + np.arange(count) % each]
        if (partners != partners[own]).any():
            raise InputError(
                "vary.symmetric: the mirror image of a subarray is no subarray. Remove the key, or change "
                "feed.subarrays."
            )
        is_held = mirrors == 0
        mirrors[partners < groups] = signs
        # An element that is its own image cannot leave the mirror.
        is_held[partners == own] |= np.array(signs) < 0
        mirrors[is_held] = 0
        groups = np.minimum(groups, partners)
        if symmetric is True:
            conjugate = np.sign(partners - own)
    return groups, conjugate, mirrors


def _reach_across(aperture: Aperture, antenna: Antenna) -> Floats:
    """The moves (N, 3) that take any element to any place in the aperture."""
    reach = np.zeros((antenna.count, 3))
    reach[:, aperture.axes] = aperture.half_sizes_wl + abs(aperture.points(antenna.positions_wl)).max(axis=0)
    return reach


def reach_wl(problem: Problem, antenna: Antenna) -> Floats:
    """How far (N, 3) each element may move: as asked, or less where two could come too near."""
    axes = np.ptp(antenna.positions_wl, axis=0) > 1e-9
    axes[2] &= not antenna.over_ground
    wanted = problem.wavelengths(problem.vary.largest_move) * axes
    reach = np.tile(wanted, (antenna.count, 1))
    if wanted.any() and antenna.has_wires:
        outlines_wl = antenna.outlines_wl
        beside_platform = clear_reach(antenna, outlines_wl.min(axis=1), outlines_wl.max(axis=1), wanted)
        reach = np.minimum(free_reach(outlines_wl, wanted, wire_gap_wl(antenna)), beside_platform)
    if wanted.any() and (spacing_wl := min_spacing_wl(problem)):
        if (least_wl := nearest_distances(antenna.positions_wl).min()) < spacing_wl - ROUNDING_WL:
            raise InputError(
                f"vary.min_spacing: the layout itself has elements {least_wl:.4g} wavelengths apart. "
                'Lower it, or use position = "free".'
            )
        reach = np.minimum(reach, free_reach(antenna.positions_wl[:, None], wanted, spacing_wl))
    return reach

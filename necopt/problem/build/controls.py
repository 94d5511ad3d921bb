"""What a problem lets the search change."""

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.errors import InputError
from necopt.fields.antenna import Antenna
from necopt.geometry.layouts import free_reach, mirror_images
from necopt.metrics.domains import Domain
from necopt.problem.build.antenna import driven_ports
from necopt.problem.build.start import start_weights
from necopt.problem.problem import Problem
from necopt.search.encoding import Controls

_GAP_RADII = 6
"""The axes of moved wires stay this many radii apart."""


def controls_of(problem: Problem, antenna: Antenna, domain: Domain) -> Controls:
    vary, beam = problem.vary, problem.pattern.beam
    start, steered = start_weights(problem, antenna)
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
    )


def _refuse_unreachable(active: tuple[int, int], sizes: Ints) -> None:
    reachable = 1
    for size in sizes.tolist():
        reachable |= reachable << size
    if not (reachable >> active[0]) & ((1 << min(active[1] - active[0] + 1, int(sizes.sum()) + 1)) - 1):
        raise InputError(
            f"vary.active: no choice among the {sizes.sum()} working elements has from {active[0]} to "
            f"{active[1]} on{' and is symmetric' * bool(sizes.max() > 1)}. Widen the range."
        )


def _ties(problem: Problem, positions_wl: Floats) -> tuple[Ints, Ints, Floats]:
    """Each element's group, and how it takes the group's phase and move."""
    count, symmetric = len(positions_wl), problem.vary.symmetric
    own = np.arange(count)
    groups, conjugate, mirrors = own, np.ones(count, int), np.ones((count, 3))
    flips = (
        [(-1, 1, 1), (1, -1, 1), (-1, -1, 1)] if symmetric == "quadrant" else [(-1, -1, -1)] * bool(symmetric)
    )
    held = np.zeros((count, 3), bool)
    for signs in flips:
        partners = mirror_images(positions_wl, signs)
        if partners is None:
            how = "in x and in y" if symmetric == "quadrant" else "through its centre"
            raise InputError(f"vary.symmetric: the layout is not its own mirror image {how}. Remove the key.")
        mirrors[partners < groups] = signs
        held[partners == own] |= np.array(signs) < 0
        groups = np.minimum(groups, partners)
        if symmetric is True:
            conjugate = np.sign(partners - own)
    return groups, conjugate, mirrors * ~held


def reach_wl(problem: Problem, antenna: Antenna) -> Floats:
    """How far (N, 3) each element may move: as asked, or less where wires could otherwise touch."""
    axes = np.ptp(antenna.positions_wl, axis=0) > 1e-9
    axes[2] &= not antenna.over_ground
    wanted = problem.wavelengths(problem.vary.position or 0.0) * axes
    if not wanted.any() or not antenna.has_wires:
        return np.tile(wanted, (antenna.count, 1))
    gap_wl = _GAP_RADII * max(wire.radius_m for wire in antenna.unit.wires) / antenna.wavelength_m
    return free_reach(antenna.outlines_wl, wanted, gap_wl)

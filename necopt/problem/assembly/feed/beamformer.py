"""The beamformer that [feed] describes, and the start design that it can give."""

from collections.abc import Iterator

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.feed_matrix import Beamformer, FeedMatrix
from necopt.problem.assembly.domain import domain_of
from necopt.problem.assembly.start import rotation_phasors, start_weights
from necopt.problem.layout import failed_ports
from necopt.problem.network import has_one_input, shares_inputs
from necopt.problem.problem import Problem
from necopt.problem.subarrays import channels_of

_SAME_WEIGHT = 1e-3
"""Weights that are read from a file differ by less than this share of the largest."""


def beamformer_of(problem: Problem, antenna: Antenna) -> Beamformer | None:
    """None if each element has a channel of its own and there is no delay, or if one input feeds all."""
    feed = problem.feed
    if has_one_input(problem) or not (feed.subarrays or feed.delay or shares_inputs(problem)):
        return None
    channels = channels_of(problem)
    centres_wl = FeedMatrix.joining(channels).centres(antenna.port_positions_wl)
    has_lines = channels.max() + 1 < len(channels) and not shares_inputs(problem)
    beam = problem.pattern.beam
    return Beamformer(
        channels,
        centres_wl[channels] - antenna.port_positions_wl,
        steer="element" if "element" in (feed.steer, feed.delay) else "subarray",
        delay=feed.delay,
        beam=np.zeros(3) if beam is None else domain_of(problem, antenna).directions(beam),
        lines=rotation_phasors(problem, antenna) if has_lines else np.ones(len(channels), complex),
    )


def fed_start(
    problem: Problem, antenna: Antenna, start: Complexes, steer: Floats
) -> tuple[FeedMatrix, Complexes, Floats]:
    """The feed matrix, each element's channel weight (N,) before steering, and where channels are steered.

    `start` (N,) are the elements' weights before they are steered to `steer`, a unit vector or zeros. A
    subarray takes the mean amplitude and the mean phase of its elements.
    """
    beamformer = antenna.beamformer
    if beamformer is None or not beamformer.has_subarrays:
        return FeedMatrix.direct(antenna.port_count), start, steer
    shifters = beamformer.element_shifters(antenna.port_positions_wl, antenna.feed.phase_bits)
    shifters[antenna.loaded] = 1
    is_steered = steer.any()
    start = start / (beamformer.lines if is_steered else shifters)
    if is_steered and beamformer.steer == "element" and antenna.feed.phase_bits:
        # The elements' shifters have done all the steering, and a channel adds whole steps to theirs.
        steer = np.zeros(3)
    elif is_steered and beamformer.steer == "element":
        # The channel steers its centre, so that its phase follows a move.
        shifters = beamformer.lines * np.exp(2j * np.pi * beamformer.to_centres_wl @ steer)
    feed = FeedMatrix(beamformer.channels, shifters)
    return feed, _shared(problem, feed, start), steer


def _shared(problem: Problem, feed: FeedMatrix, weights: Complexes) -> Complexes:
    """(N,). A failed element's weight of 0, as an earlier result has it, says nothing of its subarray."""
    is_failed = np.isin(np.arange(1, len(weights) + 1), failed_ports(problem))
    counts = np.maximum(feed.total(~is_failed | (weights != 0)), 1)
    phases = np.arctan2(feed.total(weights.imag), feed.total(weights.real))
    return np.asarray(feed.total(abs(weights)) / counts * np.exp(1j * phases))[feed.channels]


def start_warnings(problem: Problem, antenna: Antenna) -> Iterator[str]:
    """For weights that were given one by one, and that the subarrays cannot have."""
    beamformer = antenna.beamformer
    if beamformer is None or problem.start.taper:
        return
    weights, is_steered = start_weights(problem, antenna)
    feed, shared, _ = fed_start(problem, antenna, weights, beamformer.beam * is_steered)
    errors = abs(weights - shared * (beamformer.lines if is_steered else feed.factors))
    errors[[number - 1 for number in failed_ports(problem)]] = 0
    if errors.max() > _SAME_WEIGHT * abs(weights).max():
        element = antenna.owners[errors.argmax()] + 1
        yield (
            f"start: the weights differ within a subarray, as at element {element}, so each "
            "subarray starts from the mean of its elements'"
        )

"""Discrete starts from the best design with continuous weights."""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.generators import rng
from necopt.search.continuous.convex import Convex
from necopt.search.continuous.memetic import Memetic
from necopt.search.continuous.polish import allowed, explore
from necopt.search.continuous.relaxation import relax
from necopt.search.loop import Settings
from necopt.search.proof import Proof
from necopt.search.task import ArrayTask

WeightsAndMoves = tuple[Complexes, Floats | None]
"""The weights (N,), and the elements' offsets in wavelengths if they move."""

_MOST_SOLVED_GENES = 128
"""A larger continuous problem gets only a descent: it is just a start, and must not use up the run."""
_POPULATION = 4
"""The continuous search has a small population, for the same reason."""
_SHAKE = 1e-3
"""A descent begins this share of each gene's range off a symmetric start, where slopes can vanish."""
_FILL_RANGE = (1, 1.5)
"""A taper is scaled up by a random factor before it is thinned, so that the starts differ in their count."""


def _keeps_ties(task: ArrayTask) -> bool:
    """Do tied elements have the same amplitude, so that `smooth` holds all of the designs?"""
    controls = task.encoding.controls
    weights, _ = task.encoding.weights_and_moves(np.ones(task.space.genes))
    amplitudes = abs(weights)[controls.driven]
    _, firsts, group = np.unique(controls.groups[controls.driven], return_index=True, return_inverse=True)
    return controls.kind != "on_off" or bool(np.allclose(amplitudes, amplitudes[firsts][group]))


def _solve(smooth: ArrayTask) -> Proof:
    """Leave a good design as the task's best, and return what was proved of it."""
    start = smooth.space.start
    smooth.judge(start[None])
    if smooth.space.genes <= _MOST_SOLVED_GENES:
        kind = Convex if smooth.encoding.is_linear else Memetic
        method = kind(smooth, Settings(population=_POPULATION))
        method.start()
        return method.found.proof
    shaken = start + _SHAKE * smooth.space.spans * rng().normal(size=len(start))
    smooth.judge(explore(smooth, allowed(smooth, shaken), start).genome[None])
    return Proof()


def continuous_design(task: ArrayTask) -> tuple[WeightsAndMoves, Proof]:
    """Good weights without the steps, and the bound that they set, where one is valid and quick.

    Every stepped design is also a continuous one, so none can beat a proved continuous optimum.
    """
    smooth = task.variant(field_model=task.field_model.quickest(), encoding=task.encoding.smooth())
    if task.space.sizes.any():
        if smooth.space.genes > _MOST_SOLVED_GENES or not _keeps_ties(task):
            return task.encoding.weights_and_moves(task.best.genome), Proof()
        weights, proof = relax(smooth)
        design = task.encoding.weights_and_moves(task.best.genome) if weights is None else (weights, None)
        return design, proof
    proof = _solve(smooth)
    controls = task.encoding.controls
    groups = controls.feed.shared(controls.groups)
    is_tied = len(np.unique(groups)) < len(groups) or not controls.conjugate.all()
    if smooth.encoding.is_linear and controls.kind == "complex" and is_tied:
        # Tied complex weights are exact conjugates when smooth, but need not be when stepped.
        proof = Proof()
    elif proof.kind == "optimal":
        proof = Proof(bound=proof.bound)
    return smooth.encoding.weights_and_moves(smooth.best.genome), proof


def _dithered(task: ArrayTask, weights: Complexes, dither: Floats) -> Complexes:
    """The weights, moved by `dither` (2, N) steps. Switches are on with a chance that follows the taper."""
    controls = task.encoding.controls
    if controls.kind == "on_off":
        chances = abs(weights) / abs(weights).max() * rng().uniform(*_FILL_RANGE)
        all_on, _ = task.encoding.weights_and_moves(task.space.upper)
        switch_dither, _ = dither
        return np.where(chances + switch_dither > 0.5, all_on, 0)
    phase_dither, amplitude_dither = dither
    step_rad = 2 * np.pi / 2**controls.phase_bits if controls.phase_bits else 0
    moved = weights * np.exp(1j * step_rad * phase_dither * controls.conjugate)
    moved *= 10 ** (amplitude_dither * (controls.amplitude_step_db or 0) / 20)
    return np.asarray(moved)


def rounded(task: ArrayTask, design: WeightsAndMoves, count: int) -> Floats:
    """Genomes (count, G) near a design: the nearest, and then others by randomised rounding.

    Plain rounding leaves errors that repeat along the aperture, and add up to quantisation lobes. Up to half
    a step of dither breaks that pattern. For switches, this is thinning by a statistical density taper
    (Skolnik, Sherman and Ogg, 1964).
    """
    weights, offsets_wl = design
    groups = task.encoding.controls.groups
    genomes = []
    for number in range(count):
        dither = rng().uniform(-0.5, 0.5, (2, len(weights)))[:, groups]
        if number == 0:
            dither *= 0
        genomes.append(task.encoding.encode(_dithered(task, weights, dither), offsets_wl))
    return task.space.repair(np.array(genomes))

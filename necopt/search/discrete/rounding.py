"""Discrete starts from the best design with continuous weights."""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.search.continuous.convex import Convex, relax
from necopt.search.continuous.memetic import Memetic
from necopt.search.continuous.polish import allowed, explore
from necopt.search.loop import Settings
from necopt.search.proof import Proof
from necopt.search.task import ArrayTask

Design = tuple[Complexes, Floats | None]

_MOST_SOLVED_GENES = 128


def _keeps_ties(task: ArrayTask) -> bool:
    """Do tied elements have the same amplitude, so that `smooth` holds all of the designs?"""
    c = task.encoding.controls
    sizes = abs(task.encoding.design(np.ones(task.space.genes))[0])[c.driven]
    _, first, index = np.unique(c.groups[c.driven], return_index=True, return_inverse=True)
    return c.kind != "on_off" or bool(np.allclose(sizes, sizes[first][index]))


def continuous_design(task: ArrayTask) -> tuple[Design, Proof]:
    """Good weights without the steps, and the bound that they set, where one is valid and quick."""
    smooth = task.variant(field_model=task.field_model.quickest(), encoding=task.encoding.smooth())
    small = smooth.space.genes <= _MOST_SOLVED_GENES
    if task.space.sizes.any():
        weights, proof = relax(smooth) if small and _keeps_ties(task) else (None, Proof())
        return (task.encoding.design(task.best.genome) if weights is None else (weights, None)), proof
    start, proof = smooth.space.start, Proof()
    smooth.judge(start[None])
    if small:
        method = (Convex if smooth.encoding.is_linear else Memetic)(smooth, Settings(population=4))
        method.start()
        proof = method.found.proof
    else:
        shaken = start + 1e-3 * smooth.space.spans * np.random.normal(size=len(start))
        smooth.judge(explore(smooth, allowed(smooth, shaken), start).genome[None])
    controls = task.encoding.controls
    is_tied = (controls.groups != np.arange(len(controls.groups))).any()
    if smooth.encoding.is_linear and controls.kind == "complex" and is_tied:
        # Tied complex weights are exact conjugates when smooth, but need not be when stepped.
        proof = Proof()
    elif proof.kind == "optimal":
        proof = Proof(bound=proof.bound)
    return smooth.encoding.design(smooth.best.genome), proof


def rounded(task: ArrayTask, design: Design, count: int) -> Floats:
    """Genomes (count, G) near a design, each rounded in another way."""
    (weights, offsets_wl), encoding = design, task.encoding
    c, genomes = encoding.controls, []
    for k in range(count):
        noise = np.random.uniform(-0.5, 0.5, (2, len(weights)))[:, c.groups] * (k > 0)
        if c.kind == "on_off":
            shares = abs(weights) / abs(weights).max() * np.random.uniform(1, 1.5)
            trial = (shares + noise[0] > 0.5) * encoding.design(task.space.upper)[0]
        else:
            step = 2 * np.pi / 2**c.phase_bits if c.phase_bits else 0
            trial = weights * np.exp(1j * step * noise[0] * c.conjugate)
            trial *= 10 ** (noise[1] * (c.amplitude_step_db or 0) / 20)
        genomes.append(encoding.encode(trial, offsets_wl))
    return task.space.repair(np.array(genomes))

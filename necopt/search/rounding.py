"""Discrete starts from the best design with continuous weights."""

import copy

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.search.convex import Convex, bound_by_relaxation
from necopt.search.loop import Settings
from necopt.search.memetic import Memetic
from necopt.search.task import ArrayTask

Design = tuple[Complexes, Floats | None]


def continuous_design(task: ArrayTask) -> Design:
    """Good weights without the steps. This also sets the task's bound, where it has one."""
    relaxed = bound_by_relaxation(task)
    if task.space.sizes.any():
        return (task.encoding.design(task.best.genome)[0] if relaxed is None else relaxed), None
    scene = copy.copy(task.scene)
    scene.model = "mom" if scene.coupled else scene.model
    smooth = ArrayTask(scene, task.encoding.smooth(), task.goal)
    smooth.expired = task.expired
    (Convex if smooth.encoding.is_linear else Memetic)(smooth, Settings(population=4)).start()
    task.evaluations += smooth.evaluations
    task.scene.solves = scene.solves
    return smooth.encoding.design(smooth.best.genome)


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

"""A last resort where there are few designs, and the best on the main lobes tried misses a limit.

A coarse design's main lobe may lie far from that of the best one, where no small move of the edges leads. So
the designs that meet all other limits are judged one by one, each on its own main lobe.
"""

import numpy as np

from necopt.metrics.figures import BEAMWIDTH, PEAK_SIDELOBE
from necopt.metrics.terms import Goal
from necopt.search.discrete.exhaustive import is_enumerable
from necopt.search.enumeration import every_genome
from necopt.search.proof import Proof
from necopt.study.optimise.tightening import Stage, design_of, true_figures
from necopt.study.optimise.trials import Trial, Trials

_MOST_DESIGNS = 4096
_MOST_JUDGED = 32
"""Each takes a solve, so only those are judged that come nearest on the best design's main lobes."""


def runner_up(trials: Trials, best: Trial) -> Trial:
    """A trial that meets every limit, if one is found. Else `best`."""
    task = best.stage.task
    is_few = 1 < task.space.size <= _MOST_DESIGNS and is_enumerable(task)
    if best.merit.violation == 0 or not is_few or task.field_model.has.solves_each_design:
        return best
    tightening = trials.tightening
    by_lobe = (PEAK_SIDELOBE.id, BEAMWIDTH.id)
    others = Goal(tuple(term for term in task.goal.terms if term.limit is None or term.figure not in by_lobe))
    genomes = every_genome(task.space)
    genomes = genomes[task.variant(goal=others).judge(genomes)[1] == 0]
    if not len(genomes):
        return best
    _, violations = task.measure(genomes)
    for genome in genomes[np.argsort(violations)[:_MOST_JUDGED]]:
        if task.expired():
            break
        solved = tightening.solver(trials.setup, *design_of(task, genome))
        lobes = trials.setup.own_lobes(solved)
        goal = tightening.goal_for(lobes)
        if true_figures(goal, solved)[1] == 0:
            on_its_own = task.variant(goal=goal)
            on_its_own.judge(genome[None])
            found = trials.judged(Stage(on_its_own, lobes, Proof(), solved))
            # Another design may do still better on these lobes.
            rival = trials.tried(found, lobes)
            return rival if rival and not found.beats(rival) else found
    return best

"""Where there are few designs and the best so far misses a limit, judge each on its own main lobe.

A coarse design's main lobe may lie far from that of the best one, where no small move of the edges leads.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from necopt.metrics.terms import Goal
from necopt.refinement.lobe_fit import between_samples, goal_on
from necopt.refinement.loop import Trials
from necopt.refinement.trial import Proposal
from necopt.search.discrete.exhaustive import is_enumerable
from necopt.search.enumeration import every_genome
from necopt.search.proof import Found, Proof
from necopt.search.ranking import Best

_MOST_DESIGNS = 4096
_MOST_JUDGED = 32
"""Each takes a solve, so only those are judged that come nearest on the best design's main lobes."""


def try_each_design(trials: Trials) -> Iterator[Proposal]:
    """Propose the main lobes of a design that meets every limit on them, if one is found."""
    best = trials.best
    task = best.on_fields
    is_few = 1 < task.space.size <= _MOST_DESIGNS and is_enumerable(task)
    if trials.score(best).violation == 0 or not is_few or task.field_model.has.solves_each_design:
        return
    others = tuple(
        each for each in task.goal.terms if each.limit is None or each.subject not in ("sidelobes", "width")
    )
    genomes = every_genome(task.space)
    genomes = genomes[task.variant(goal=Goal(others)).judge(genomes)[1] == 0]
    violations = task.measure(genomes)[1] if len(genomes) else np.zeros(0)
    for genome in genomes[np.argsort(violations)[:_MOST_JUDGED]]:
        if task.expired():
            return
        other = replace(best, found=Found(Best(genome, 0, 0), Proof()))
        lobes = other.setup.own_lobes(other.solved)
        if between_samples(other, goal_on(other, lobes))[0].violation == 0:
            yield other.propose(lobes=lobes)
            return

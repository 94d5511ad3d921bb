"""Finish a design that misses a limit by a hair, whatever method found it."""

from dataclasses import replace

from necopt.metrics.solved import true_ratio
from necopt.metrics.terms import Goal, from_db, to_db
from necopt.search.continuous.nearest import restore_limits
from necopt.search.proof import Proof
from necopt.study.optimise.tightening import Solved, Stage, Tightening, true_figures

_HAIR_DB = 0.5
"""A search that misses its own limits by more did not merely stop short of them."""
_MARGINS_DB = (0.0, 0.0, 0.0, 0.003, 0.003, 0.01, 0.01, 0.02, 0.02, 0.04, 0.04, 0.04)
"""How much further inside the limits each round aims. The last fits within an exact null's window."""
_MOST_FAILURES = 3
"""Rounds that come no nearer, after which the limits are taken to be out of reach."""


def _worst_miss_db(goal: Goal, solved: Solved) -> float:
    radiations = {condition.point: radiation for condition, radiation in solved.items()}
    return max(
        float(to_db(true_ratio(term, radiations[term.top.probe.point], {}) / term.limit))
        for term in goal.terms
        if term.limit
    )


def _inside(goal: Goal, margin_db: float) -> Goal:
    """The goal with its stated limits tighter."""
    factor = from_db(-margin_db)
    return Goal(
        tuple(
            replace(term, limit=term.limit * factor) if term.limit and term.stated else term
            for term in goal.terms
        )
    )


def finished(tightening: Tightening) -> Stage:
    """The tightening's stage, or one with the least change that makes its design meet every limit.

    Each round adds the directions in which the design is worst, and projects it onto the limits. This needs
    no gradient of the objective, so it also serves a user's function and a paper's fitness.
    """
    stage = tightening.stage
    searched = stage.task
    is_assumed = any(lobe.is_assumed or lobe.sidelobes is None for lobe in stage.lobes.values())
    if not searched.space.genes or (stage.proof.kind == "infeasible" and not is_assumed):
        return stage
    goal = tightening.goal_for(tightening.setup.own_lobes(stage.solved)) if is_assumed else searched.goal
    _, nearest, found = true_figures(goal, stage.solved)
    if nearest == 0:
        return stage
    fitness = searched.fitness and replace(searched.fitness, keeps_limits=True)
    genome = searched.best.genome
    _, [on_grid] = searched.variant(fitness=fitness).measure(genome[None])
    if on_grid > 0 and _worst_miss_db(goal, stage.solved) > _HAIR_DB:
        return stage
    failures = 0
    for margin_db in _MARGINS_DB:
        goal = goal.with_directions(found)
        task = searched.variant(goal=_inside(goal, margin_db), fitness=fitness)
        task.judge(genome[None])
        with tightening.seeded():
            restore_limits(task)
        genome = task.best.genome
        solved = tightening.solve(task)
        _, violation, found = true_figures(goal, solved)
        if violation == 0:
            # A bound still holds, but this is not the design that an enumeration chose.
            proof = Proof() if stage.proof.kind == "exhaustive" else stage.proof
            return replace(stage, task=task, solved=solved, proof=proof)
        failures += task.best.violation > 0 and violation > nearest / 2
        nearest = min(nearest, violation)
        if failures == _MOST_FAILURES or task.expired():
            break
    return stage

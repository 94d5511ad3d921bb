"""How the main lobe that a search assumed fits the design that it found."""

from collections.abc import Callable, Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.domains import Domain
from necopt.metrics.regions import Level
from necopt.metrics.solved import reference_direction, true_ratio
from necopt.metrics.terms import TINY, Goal, Quantity, Subject, to_db
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import MainLobe, MainLobes, is_any_assumed, points_at
from necopt.problem.figures import aims_at, limit_on
from necopt.refinement.trial import Trial
from necopt.search.ranking import Score
from necopt.search.task import ArrayTask

_HIDDEN_DB = 0.02
"""A lobe inside the assumed edge is hidden if it is this far above all that lies beyond."""
_fits: "WeakKeyDictionary[Trial, LobeFit]" = WeakKeyDictionary()


class LobeFit(NamedTuple):
    """A trial as its design's own main lobes show it."""

    own: MainLobes
    level_db: float
    """The highest level beyond the assumed edges."""
    edge_db: float
    """The highest level on those edges, where the main lobe goes on past them."""
    hides: bool
    """A sidelobe that matters lies inside the assumed edges, where the search did not see it."""


def lobe_fit(trial: Trial) -> LobeFit:
    if trial not in _fits:
        _fits[trial] = _measured(trial)
    return _fits[trial]


def lowers(trial: Trial, subject: Subject) -> bool:
    """Does the trial's search lower a figure with this subject?"""
    return aims_at(trial.candidates.problem, subject) and not trial.task.has_fitness


def beams(trial: Trial) -> Iterator[tuple[Condition, MainLobe, Level]]:
    """Each condition with its assumed main lobe, and the design's power pattern."""
    for verdict in trial.verdicts:
        yield verdict.condition, trial.sampling.lobes[verdict.condition], verdict.design.level


def relative_db(domain: Domain, condition: Condition, level: Level, directions: Floats) -> Floats:
    """The level (D,) in some directions (D, 3), against the beam's."""
    in_beam = level(reference_direction(domain, condition.reference_beam, level)[None])[0]
    return np.asarray(10 * np.log10(level(directions) / (in_beam + TINY) + TINY))


def _measured(trial: Trial) -> LobeFit:
    domain = trial.setup.domain
    own = trial.setup.own_lobes(trial.solved)
    level_db = own_db = edge_db = -np.inf
    for condition, lobe, level in beams(trial):
        minima = own[condition].edges
        if lobe.edges is None or minima is None:
            continue
        level_db = max(level_db, _highest_db(domain, condition, level, lobe))
        own_db = max(own_db, _highest_db(domain, condition, level, own[condition]))
        by_centre = zip(condition.centres, np.split(lobe.edges, len(condition.centres)))
        on_edges = np.vstack([points_at(domain, centre, edges) for centre, edges in by_centre])
        on_flanks = relative_db(domain, condition, level, on_edges)[minima > lobe.edges]
        edge_db = max(edge_db, on_flanks.max(initial=-np.inf))
    limit_db = limit_on(trial.setup.problem, "sidelobes")
    allowed_db = -np.inf if lowers(trial, "sidelobes") else np.inf if limit_db is None else limit_db
    return LobeFit(own, level_db, edge_db, own_db > max(level_db + _HIDDEN_DB, allowed_db))


def _highest_db(domain: Domain, condition: Condition, level: Level, lobe: MainLobe) -> float:
    assert lobe.sidelobes is not None
    return float(relative_db(domain, condition, level, lobe.sidelobes.peaks(level)).max(initial=-np.inf))


def with_edges(trial: Trial, choose: Callable[[Floats, Floats], Floats]) -> MainLobes:
    """The trial's lobes, with edges chosen from the assumed ones and the design's own minima."""
    lobes = dict(trial.sampling.lobes)
    for condition, lobe, level in beams(trial):
        minima = lobe_fit(trial).own[condition].edges
        if lobe.edges is not None and minima is not None:
            lobes[condition] = trial.setup.ending_at(condition, lobe, choose(lobe.edges, minima), level)
    return lobes


def goal_on(trial: Trial, lobes: MainLobes) -> Goal:
    """The trial's terms for other main lobes."""
    task = trial.candidates.task(trial.sampling.changed(lobes=lobes))
    assert isinstance(task, ArrayTask)
    return task.goal


def between_samples(trial: Trial, goal: Goal) -> tuple[Score, dict[Quantity, Floats]]:
    """The design's score by a goal, between its directions too, and where each of its regions is worst."""
    radiations = {condition.point: radiation for condition, radiation in trial.solved.items()}
    found: dict[Quantity, Floats] = {}
    ratios = {term: true_ratio(term, radiations[term.top.probe.point], found) for term in goal.terms}
    objective = max((float(to_db(ratios[term])) for term in goal.terms if term.limit is None), default=0.0)
    violation = sum(
        term.weight * max(float(to_db(ratios[term] / term.limit)), 0) for term in goal.terms if term.limit
    )
    return Score(trial.found.best.objective if trial.task.has_fitness else objective, violation), found


def on_own_lobes(trial: Trial, score: Score) -> Score:
    """A score for the assumed lobes, corrected for a hidden sidelobe and a stand-in of the beamwidth."""
    if not is_any_assumed(trial.sampling.lobes):
        return score
    fit = lobe_fit(trial)
    if fit.hides:
        score, _ = between_samples(trial, goal_on(trial, fit.own))
    if lowers(trial, "width"):
        widest = max(verdict.objective().ratio for verdict in trial.verdicts)
        return Score(float(to_db(widest)), score.violation)
    return score

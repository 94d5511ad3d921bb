"""Trials of main lobes: each is solved, then judged by its design's own minima."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.regions import Level, Region
from necopt.metrics.solved import reference_direction
from necopt.metrics.terms import TINY, Goal
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import MainLobe, MainLobes, points_at
from necopt.problem.figures import aims_at, limit_on
from necopt.search.ranking import Best
from necopt.study.optimise.tightening import Stage, Tightening, true_figures

MOST_CORRECTIONS = 4
"""Solves in a row that make one kind of small correction."""
_GAIN_DB = 0.003
"""A move that gains less is not kept: far below what a report shows."""
_HIDDEN_DB = 0.02
"""A lobe inside the edge hides if it is this far above all that lies beyond."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A stage of the search, judged by its design's own main lobes."""

    stage: Stage
    own: MainLobes
    merit: Best
    level_db: float
    """The highest level beyond the edges that were searched."""
    edge_db: float
    """The highest level on those edges, where the main lobe goes on past them."""
    hides: bool

    def beats(self, other: "Trial") -> bool:
        is_unmet, merit = self.merit.rank
        return (is_unmet, merit + _GAIN_DB) < other.merit.rank


class Trials:
    """Solves a tightening's problem again for other main lobes, and judges the designs."""

    def __init__(self, tightening: Tightening) -> None:
        self.tightening = tightening
        self.setup = setup = tightening.setup
        self.lowers_sidelobes = aims_at(setup.problem, "sidelobes")
        self.limit_db = limit_on(setup.problem, "sidelobes")
        self.is_smooth = not tightening.stage.task.space.discrete.any()

    def beams(self, stage: Stage) -> Iterator[tuple[Condition, MainLobe, Level]]:
        for condition, lobe in stage.lobes.items():
            yield condition, lobe, self.tightening.level(stage, condition)

    def relative_db(self, condition: Condition, level: Level, directions: Floats) -> Floats:
        domain = self.setup.domain
        in_beam = level(reference_direction(domain, condition.reference_beam, level)[None])[0]
        return np.asarray(10 * np.log10(level(directions) / (in_beam + TINY) + TINY))

    def _highest_db(self, condition: Condition, level: Level, region: Region | None) -> float:
        assert region is not None
        return float(self.relative_db(condition, level, region.peaks(level)).max(initial=-np.inf))

    def judged(self, stage: Stage) -> Trial:
        own = self.setup.own_lobes(stage.solved)
        level_db = own_db = edge_db = -np.inf
        for condition, lobe, level in self.beams(stage):
            minima = own[condition].edges
            if lobe.edges is None or minima is None or condition.beam is None:
                continue
            level_db = max(level_db, self._highest_db(condition, level, lobe.sidelobes))
            own_db = max(own_db, self._highest_db(condition, level, own[condition].sidelobes))
            by_centre = zip(condition.centres, np.split(lobe.edges, len(condition.centres)))
            points = np.vstack([points_at(self.setup.domain, *each) for each in by_centre])
            on_edges = self.relative_db(condition, level, points)
            edge_db = max(edge_db, on_edges[minima > lobe.edges].max(initial=-np.inf))
        allowed_db = -np.inf if self.lowers_sidelobes or self.limit_db is None else self.limit_db
        hides = own_db > max(level_db + _HIDDEN_DB, allowed_db)
        merit = stage.task.best
        if hides:
            objective, violation, _ = true_figures(self.tightening.goal_for(own), stage.solved)
            merit = Best(merit.genome, objective, violation)
        return Trial(stage, own, merit, level_db, edge_db, hides)

    def tried(self, origin: Trial, lobes: MainLobes, goal: Goal | None = None) -> Trial | None:
        """None if the time is up, or the method cannot go on from a design."""
        if origin.stage.task.expired():
            return None
        stage = self.tightening.refined(origin.stage, goal or self.tightening.goal_for(lobes), lobes)
        return None if stage is None else self.judged(stage)

"""The front of a trade-off among continuous genes, as a series of ordinary runs on one scene.

Each run improves one figure under a limit on the others. With free weights each is a cone program.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from necopt.design.encoding import Encoding
from necopt.fields.model import FieldModel
from necopt.metrics.solved import beamwidths
from necopt.problem.assembly.domain import first_minima, stated_sidelobes
from necopt.problem.assembly.main_lobe import MainLobes
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import has_peak_rule
from necopt.running.runner import Hooks, Progress, after_at_most, run_search
from necopt.search.task import ArrayTask
from necopt.study.optimise.run import conclude
from necopt.verification.builds.allowance import allow_for_errors
from necopt.verification.measure import level_of
from necopt.verification.result import Result, Search

_POINTS = {2: 12, 3: 25}
_GENERATIONS = 1
"""For each point, where the genes are not linear. Its first population is of local optima already."""
_EDGES = 0.7, 2.4
"""Where the sidelobes begin, over the uniform array's first null, in Chebyshev patterns of -13 and -60 dB."""
_UNTAPERED_EDGES = 0.65, 1.4
_NARROWEST = 0.8
"""Of the width of the beam with most gain."""


def gain_dbi(outcome: Result) -> float:
    """Ideal elements lose nothing, so their gain is their directivity."""
    found = outcome.metrics.get("gain_dbi", outcome.metrics.get("directivity_dbi"))
    assert found is not None
    return found


class FrontByLimits:
    def __init__(self, setup: Setup, field_model: FieldModel, hooks: Hooks) -> None:
        self.setup, self.field_model, self.hooks = setup, field_model, hooks
        problem = setup.problem
        self.names = problem.goal.trade_off
        self.points = problem.solve.population or _POINTS[len(self.names)]
        self.stated = stated_sidelobes(problem, setup.domain, problem.pattern.beam) is not None
        self.encoding = Encoding(setup.controls, cartesian=True)
        self._began, self._found = time.monotonic(), list[Result]()
        self._expired = after_at_most(problem.solve.seconds, hooks.stop)

    def _lobes(self, setup: Setup, edge: float) -> MainLobes:
        """Main lobes that end at this multiple of the uniform array's first minima."""
        model = setup.exact_model if setup.antenna.whole else setup.ideal_model
        lobes = {}
        for condition, lobe in setup.main_lobes.items():
            assert condition.beam is not None
            level = self.setup.untapered.start_level(condition, model)
            edges = edge * first_minima(setup.domain, condition.beam, level)
            lobes[condition] = setup.ending_at(condition, lobe, edges, level)
        return lobes

    def _run(self, edge: float | None = None, **goal: object) -> Result | None:
        """One design under these keys of [goal]; None where the time is up."""
        if self._found and self._expired():
            return None
        solve: dict[str, object] = {"method": "auto", "population": None, "seconds": None}
        if self.setup.problem.solve.generations is None:
            solve["generations"] = _GENERATIONS
        if has_peak_rule(self.setup.problem):
            # Every point is verified by the front's rule, which a run for gain alone would not have.
            goal["max_peak_above_beam_db"] = self.setup.problem.goal.max_peak_above_beam_db
        problem = self.setup.problem.replace(goal={"trade_off": None, **goal}, solve=solve)
        setup = replace(self.setup, problem=problem)
        if edge is not None:
            # Where only gain is traded against the sidelobes, the gain's limit decides the beam's width.
            is_free = "min_gain_dbi" in goal and "beamwidth" not in self.names
            setup = replace(setup, first_lobes=self._lobes(setup, edge), holds_width=not is_free)
        goal_terms = allow_for_errors(problem, self.field_model, setup.goal)
        task = ArrayTask(self.field_model, self.encoding, goal_terms)
        self._found.append(
            conclude(setup, task, run_search(problem, task, Hooks(stop=self._expired)), self._expired)
        )
        if self.hooks.progress:
            runs, search = len(self._found), self._search()
            met = any(each.status == "met" for each in self._found)
            self.hooks.progress(
                Progress(runs, min(runs / self.points, 1), search.evaluations, search.seconds, met)
            )
        return self._found[-1]

    def _width(self, outcome: Result) -> float | None:
        """In the pattern's own unit."""
        problem = self.setup.problem
        assert problem.pattern.beam is not None
        level = level_of(problem, outcome.radiation(self.setup.conditions[0].point.frequency_mhz))
        return beamwidths(self.setup.domain, problem.pattern.beam, level)[0]

    def _across_gain(self, strongest: Result | None, count: int, edge: float | None, **goal: object) -> None:
        """The lowest sidelobes, and then those at gains from that design's up to the highest."""
        lowest = self._run(edge, **goal)
        if lowest and strongest and gain_dbi(strongest) > gain_dbi(lowest) + 0.01:
            # Sidelobes rise fastest near the highest gain, so the steps shrink towards it.
            shares = np.linspace(1, 0, count + 1)[1:-1] ** 2
            for level in gain_dbi(strongest) - shares * (gain_dbi(strongest) - gain_dbi(lowest)):
                self._run(edge, **goal, min_gain_dbi=float(level))

    def _widths(self, narrow: Result | None, wide: Result | None, count: int) -> Iterator[float]:
        low, high = (each and self._width(each) for each in (narrow, wide))
        if low and high:
            yield from np.linspace(_NARROWEST * min(low, high), high, count + 1)[:-1].tolist()

    def trace(self) -> tuple[list[Result], Search]:
        names, points = self.names, self.points
        strongest = self._run(maximize="gain") if "gain" in names or self.stated else None
        if "peak_sidelobe" not in names:
            for width in self._widths(strongest, strongest, points - 1):
                self._run(maximize="gain", max_beamwidth=width)
            return self._found, self._search()
        both = "gain" in names and ("beamwidth" in names or not self.stated)
        gains = max(2, round(points**0.5) - (len(names) == 2)) if both else points - 1
        widths, ceiling = max(2, points // gains) if both else points, strongest if "gain" in names else None
        if not self.stated:
            tapers = self.setup.controls.kind in ("complex", "amplitude")
            for edge in np.linspace(*(_EDGES if tapers else _UNTAPERED_EDGES), widths).tolist():
                self._across_gain(ceiling, gains, edge)
            return self._found, self._search()
        first = len(self._found)
        self._across_gain(ceiling, gains, None)
        if "beamwidth" in names and len(self._found) > first:
            for width in self._widths(strongest, self._found[first], widths - 1):
                self._across_gain(ceiling, gains, None, max_beamwidth=width)
        return self._found, self._search()

    def _search(self) -> Search:
        return Search(
            "convex" if self.encoding.is_linear else "auto",
            sum(each.search.evaluations for each in self._found),
            self.field_model.solves,
            len(self._found),
            time.monotonic() - self._began,
            interrupted=self.hooks.stop(),
        )

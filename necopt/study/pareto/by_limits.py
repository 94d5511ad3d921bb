"""The front of a trade-off as a series of ordinary designs: the epsilon-constraint method.

Each design improves one figure under limits on the others. Each limit runs in steps from the value that its
figure has when left free to the best that it can reach. With free weights each design is a cone program.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from necopt.design.design import Design
from necopt.metrics.figures import GAIN, Figure
from necopt.metrics.terms import to_db
from necopt.problem.assembly.domain import first_minima, stated_sidelobes
from necopt.problem.assembly.main_lobe import MainLobes, can_taper
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import has_peak_rule, improved_figures, limits_of
from necopt.problem.problem import Problem
from necopt.running.run import Run, settings_of
from necopt.study.best_design import best_trial
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.candidates.base import Designs
from necopt.verification.result import Result
from necopt.verification.verdict import worst

_POINTS = {2: 12, 3: 25}
_GENERATIONS = 1
"""For each point, where the genes are not linear. Its first population is of local optima already."""
_EDGES = 0.7, 2.4
"""Where the sidelobes begin, over the uniform array's first null, in Chebyshev patterns of -13 and -60 dB."""
_UNTAPERED_EDGES = 0.65, 1.4
_NARROWEST = 0.8
"""The narrowest beam that is tried, as a share of the width of the strongest."""


class FrontByLimits:
    """`trace` fills `found` with the verified designs. Each is judged by its own limits."""

    def __init__(self, run: Run, designs: Designs) -> None:
        self._run = run
        self._designs = designs
        figures = improved_figures(designs.problem)
        # Sidelobes make the best objective and a beamwidth the worst, since it has only a stand-in.
        order = {"sidelobes": 0, "width": 2}
        self._objective, *self._limited = sorted(figures, key=lambda each: order.get(each.subject or "", 1))
        self._points = designs.problem.solve.population or _POINTS[len(figures)]
        self._ends: dict[Figure, float] = {}
        """The ratio at which each limited figure's steps end."""
        self.found: list[tuple[Design, Result]] = []

    def trace(self) -> None:
        edges = self._edges()
        limited = [each for each in self._limited if not (edges and each.subject == "width")]
        for figure in limited:
            is_width = figure.subject == "width"
            if (end := self._design(GAIN if is_width else figure, {}, is_end=True)) is not None:
                self._ends[figure] = end[figure] * (_NARROWEST if is_width else 1)
        dimensions = len(limited) + bool(edges)
        # Alone, a limit has its two ends among the points.
        steps = max(2, round(self._points ** (1 / dimensions)) - (not edges and dimensions == 1))
        if not edges:
            self._sweep(limited, {}, None, steps)
            return
        for edge in np.linspace(*edges, max(2, self._points // steps) if limited else steps).tolist():
            self._sweep(limited, {}, edge, steps)

    def _edges(self) -> tuple[float, float] | None:
        """Where the problem leaves the main lobe's edge open, it is what sets the sidelobes, and is swept."""
        designs = self._designs
        if not isinstance(designs, ArrayDesigns) or self._objective.subject != "sidelobes":
            return None
        if stated_sidelobes(designs.problem, designs.setup.domain, designs.problem.pattern.beam) is not None:
            return None
        return _EDGES if can_taper(designs.problem) else _UNTAPERED_EDGES

    def _sweep(
        self, free: Sequence[Figure], limits: Mapping[Figure, float], edge: float | None, steps: int
    ) -> None:
        """Design under some limits, and then under each step of each figure that is still free."""
        reached = self._design(self._objective, limits, edge)
        for number, figure in enumerate(free):
            if (
                reached is None
                or figure not in self._ends
                or to_db(reached[figure] / self._ends[figure]) < 0.01
            ):
                continue
            # The objective suffers most near the figure's own optimum, so the steps shrink towards it.
            shares = (
                np.linspace(1, 0, steps + 1)[1:-1] ** 2
                if figure.subject != "width"
                else np.linspace(1, 0, steps)[1:]
            )
            for ratio in self._ends[figure] * (reached[figure] / self._ends[figure]) ** shares:
                self._sweep(free[:number], {**limits, figure: float(ratio)}, edge, steps)

    def _design(
        self,
        objective: Figure,
        limits: Mapping[Figure, float],
        edge: float | None = None,
        is_end: bool = False,
    ) -> dict[Figure, float] | None:
        """Add one design, and give the ratio of each limited figure. It is None once the time is up."""
        run = self._run
        if self.found and run.is_over():
            return None
        designs = self._designs.for_problem(self._problem(objective, limits))
        sampling = designs.first_sampling()
        if edge is not None and isinstance(designs, ArrayDesigns):
            # Unless the width is traded too, a limit on the gain is left to decide it.
            is_free = any(each.limits_width for each in limits) and len(self._limited) == 1
            sampling = sampling.changed(lobes=_lobes_at(designs.setup, edge), holds_width=not is_free)
        settings = settings_of(designs.problem)
        has_sizes = designs.problem.vary.changes_sizes
        is_quick = not has_sizes or (limits and not is_end)
        if settings.generations is None and is_quick:
            settings = replace(settings, generations=_GENERATIONS)
        starts = [design for design, _ in self.found] if has_sizes else []
        number = len(self.found)
        with run.stage(f"point {number + 1}", None, min(number / self._points, 1), keeps_history=False):
            trial = best_trial(run, designs, settings, sampling, starts)
            judge = self._designs.judge(trial.judge.design)
            with run.stage("verification"):
                self.found.append((judge.design, self._designs.verify(judge)))
        verdicts = trial.survey.verdicts
        return {figure: worst(each.figure(figure) for each in verdicts).ratio for figure in self._limited}

    def _problem(self, objective: Figure, limits: Mapping[Figure, float]) -> Problem:
        """A limit that the user stated is never loosened."""
        problem = self._designs.problem
        stated = {figure: figure.scale.ratio(wanted) for figure, wanted in limits_of(problem)}
        goal: dict[str, object] = {"trade_off": None, str(objective.sense): objective.id}
        for figure, ratio in limits.items():
            goal[str(figure.limit_key)] = figure.scale.value(min(ratio, stated.get(figure, ratio)))
        if has_peak_rule(problem):
            # Every point is verified by the front's rule, which a design for gain alone would not have.
            goal["max_peak_above_beam_db"] = problem.goal.max_peak_above_beam_db
        solve: dict[str, object] = {"method": "auto", "population": None, "seconds": None}
        if not (stated or problem.pattern.nulls or problem.pattern.masks):
            solve["finer_mesh"] = False  # The steps are no limits of the user's.
        return problem.replace(goal=goal, solve=solve)


def _lobes_at(setup: Setup, edge: float) -> MainLobes:
    """Main lobes that end at this multiple of the uniform array's first minima."""
    model = setup.exact_model if setup.antenna.whole else setup.ideal_model
    lobes = {}
    for condition, lobe in setup.main_lobes.items():
        assert condition.beam is not None
        level = setup.untapered.start_level(condition, model)
        edges = edge * first_minima(setup.domain, condition.beam, level)
        lobes[condition] = setup.ending_at(condition, lobe, edges, level)
    return lobes

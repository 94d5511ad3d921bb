"""The design of one beam of a codebook, beside the two that rounding gives.

The beam is first optimised as if its hardware had no steps. Rounding that design is the usual practice, and
it also seeds the search on the steps. The verified figures then choose among all three, so a row is never
worse than rounding.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from necopt.arrays import Complexes, Floats
from necopt.design.generators import seeded
from necopt.fields.model import FieldModel
from necopt.metrics.figures import FIGURES
from necopt.metrics.terms import to_db
from necopt.problem.assembly.setup import Setup
from necopt.running.runner import Hooks, run_search, settings_of
from necopt.search.auto import choose_method
from necopt.search.discrete.rounding import continuous_design
from necopt.search.discrete.tabu_evolution import TabuEvolution
from necopt.search.loop import Method, Settings
from necopt.search.task import ArrayTask
from necopt.study.codebook.beams import ScanBeam
from necopt.study.optimise.preflight import encoding_of
from necopt.study.optimise.run import conclude
from necopt.study.optimise.tightening import design_of, solve_from_kept
from necopt.verification.checks.finer_mesh import FinerRows
from necopt.verification.result import Requirement, Result
from necopt.verification.verify import verify

_GENERATIONS = 10
"""Of a beam's tabu search, unless the problem says. A lone run takes three times as many for its last tenths
of a dB, which a scan of many beams would multiply."""
_STEPLESS_STARTS = 2
"""The search without steps only descends from a few starts, as its last digits are rounded away."""


class Designs(NamedTuple):
    """For one beam, each verified against the problem as stated."""

    best: Result
    rounded: Result
    rounded_optimum: Result | None
    set_aside: tuple[str, ...] = ()


def _miss_db(requirement: Requirement) -> float:
    """Figures have a scale of their own. All else that is required is a level in dB."""
    if requirement.id not in FIGURES:
        return abs(requirement.reached - requirement.wanted)
    ratio = FIGURES[requirement.id].scale.ratio
    return float(to_db(ratio(requirement.reached) / ratio(requirement.wanted)))


def standing(result: Result) -> tuple[float, float]:
    """Sorts verified designs, the best first: by the dB that they miss in all, then by their objective."""
    missed_db = sum(_miss_db(each) for each in result.requirements if not each.met)
    return missed_db, FIGURES[result.objective.id].scale.ratio(result.objective.reached)


class Designer:
    """Designs beams on one model of the antenna, whose solutions all searches and verifications share."""

    def __init__(self, field_model: FieldModel, finer: FinerRows, stop: Callable[[], bool]) -> None:
        self.finer = finer
        self.field_model = field_model
        self.stop = stop
        self.solve = partial(solve_from_kept, field_model)

    def design(self, beam: ScanBeam) -> Designs:
        designs = self._held_or_cleared(beam)
        return designs._replace(best=self.finer.judged(beam.stated, designs.best))

    def _held_or_cleared(self, beam: ScanBeam) -> Designs:
        """A null or a mask that the beam covers and cannot hold is left out, or it would ruin the beam."""
        if not beam.covered or beam.is_worth_trying:
            designs = self._designs(beam.stated)
            if not beam.covered or designs.best.status == "met" or self.stop():
                return designs
        cleared = self._designs(beam.cleared)
        best = self._verified(beam.stated, cleared.best.weights)
        return Designs(
            replace(best, search=replace(cleared.best.search, proof=None, proof_region=())),
            self._verified(beam.stated, cleared.rounded.weights),
            cleared.rounded_optimum and self._verified(beam.stated, cleared.rounded_optimum.weights),
            beam.covered,
        )

    def _verified(self, setup: Setup, weights: Complexes) -> Result:
        return verify(setup, weights, None, self.solve(setup, weights), off_cut=False)

    def _designs(self, setup: Setup) -> Designs:
        task = ArrayTask(self.field_model, encoding_of(setup), setup.goal)

        def on_steps(genome: Floats) -> Result:
            weights, _ = design_of(task, genome)
            return self._verified(setup, weights)

        rounded = on_steps(task.space.start)
        if not task.space.genes:
            return Designs(rounded, rounded, None)
        if not task.space.discrete.any():
            return Designs(min(self._searched(setup, task), rounded, key=standing), rounded, None)
        stepless = self._stepless(setup, task)
        nearest = task.encoding.encode(stepless)
        rounded_optimum = on_steps(nearest)
        if not setup.keeps_width:
            # The main lobe's edge was searched for too, and the steps start from there.
            setup = replace(setup, first_lobes=setup.own_lobes(self.solve(setup, stepless)))
            task = task.variant(goal=setup.goal)
        task.judge(nearest[None])
        found = self._searched(setup, task, _stepped_method(setup, task, stepless))
        return Designs(min(found, rounded_optimum, rounded, key=standing), rounded, rounded_optimum)

    def _stepless(self, setup: Setup, task: ArrayTask) -> Complexes:
        """Good weights (N,) without the steps. A main lobe that the problem leaves open is placed too."""
        solve = setup.problem.solve
        if not any(lobe.is_assumed for lobe in setup.main_lobes.values()):
            with task.until(self.stop), seeded(solve.seed, 0):
                (weights, _), _ = continuous_design(task)
            return weights
        encoding = task.encoding.smooth()
        smooth = task.variant(encoding=encoding)
        settings = Settings(solve.seed, _STEPLESS_STARTS, generations=0, seconds=solve.seconds)
        setup = replace(setup, controls=encoding.controls, first_lobes=setup.main_lobes)
        return self._searched(setup, smooth, choose_method("auto", smooth, settings)).weights

    def _searched(self, setup: Setup, task: ArrayTask, method: Method[Any] | None = None) -> Result:
        searched = run_search(setup.problem, task, Hooks(stop=self.stop), method)
        return conclude(setup, task, searched, self.stop, self.solve)


def _stepped_method(setup: Setup, task: ArrayTask, stepless: Complexes) -> Method[Any]:
    """The problem's own. A tabu search takes its seeds from the stepless weights (N,), and is kept short."""
    settings = settings_of(setup.problem)
    method = choose_method(setup.problem.solve.method, task, settings)
    if not isinstance(method, TabuEvolution):
        return method
    if settings.generations is None and settings.seconds is None:
        settings = replace(settings, generations=min(_GENERATIONS, method.generations or _GENERATIONS))
    return TabuEvolution(task, settings, (stepless, None))

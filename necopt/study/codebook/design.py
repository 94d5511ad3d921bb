"""The design of one beam of a codebook, beside the two that rounding gives.

The beam is first optimised as if its hardware had no steps. Rounding that design is the usual practice, and
it also seeds the search on the steps. The verified figures then choose among all three, so a row is never
worse than rounding.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from necopt.arrays import Complexes
from necopt.design.design import Design
from necopt.design.generators import seeded
from necopt.problem.assembly.main_lobe import is_any_assumed
from necopt.problem.assembly.setup import Setup
from necopt.problem.sizes import changed
from necopt.running.hooks import Hooks
from necopt.running.run import Run
from necopt.search.discrete.rounding import continuous_design
from necopt.search.discrete.tabu_evolution import TabuEvolution
from necopt.search.loop import Method, Settings
from necopt.search.task import ArrayTask
from necopt.study.best_design import best_design, best_trial, score_of
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.codebook.beams import ScanBeam
from necopt.verification.checks.finer_mesh import held_survey, with_fine_figures, with_finer_row
from necopt.verification.judge import Judge
from necopt.verification.result import Result
from necopt.verification.survey import survey
from necopt.verification.verify import verified

_GENERATIONS = 10
"""A beam's tabu search has so many generations, unless the problem says. A lone run takes three times
as many for its last tenths of a dB, which a scan of many beams would multiply."""
_STEPLESS_STARTS = 2
"""The search without steps only descends from a few starts, as its last digits are rounded away."""


class BeamDesigns(NamedTuple):
    """The designs for one beam, each verified against the problem as stated."""

    best: Result
    rounded: Result
    rounded_optimum: Result | None
    set_aside: tuple[str, ...] = ()


class _FromStepless(ArrayDesigns):
    """A tabu search takes its seeds from the weights without steps, and is kept short."""

    stepless: Complexes

    def method(self, task: ArrayTask, settings: Settings) -> Method[Any]:
        method = super().method(task, settings)
        if not isinstance(method, TabuEvolution):
            return method
        if settings.generations is None and settings.seconds is None:
            settings = replace(settings, generations=min(_GENERATIONS, method.generations or _GENERATIONS))
        return TabuEvolution(task, settings, (self.stepless, None))


class Designer:
    """Designs beams on one model of the antenna, whose solutions all searches and verifications share."""

    def __init__(self, shared: ArrayDesigns, checks_mesh: bool, stop: Callable[[], bool]) -> None:
        self.shared = shared
        self.stop = stop
        self._checks_mesh = checks_mesh

    def judge(self, setup: Setup, weights: Complexes | None) -> Judge:
        return self.shared.on(setup).judge(Design(weights))

    def design(self, beam: ScanBeam) -> BeamDesigns:
        found = self._held_or_cleared(beam)
        if not self._checks_mesh:
            return found
        return found._replace(best=with_finer_row(self.judge(beam.stated, found.best.weights), found.best))

    def _held_or_cleared(self, beam: ScanBeam) -> BeamDesigns:
        """A null or a mask that the beam covers and cannot hold is left out, or it would ruin the beam."""
        if not beam.covered or beam.is_worth_trying:
            found = self._designs(beam.stated)
            if not beam.covered or found.best.status == "met" or self.stop():
                return found
        cleared = self._designs(beam.cleared)
        best = self._verified(beam.stated, cleared.best.weights)
        return BeamDesigns(
            replace(best, search=replace(cleared.best.search, proof=None, proof_region=())),
            self._verified(beam.stated, cleared.rounded.weights),
            cleared.rounded_optimum and self._verified(beam.stated, cleared.rounded_optimum.weights),
            beam.covered,
        )

    def _verified(self, setup: Setup, weights: Complexes | None) -> Result:
        """A rounded design is judged as a searched one is, on the finer mesh too if that is held."""
        judge = self.judge(setup, weights)
        result = verified(judge, off_cut=False)
        finer = held_survey(judge, survey(judge, setup.conditions, {}))
        return with_fine_figures(result, finer.verdicts, is_held=True) if finer else result

    def _designs(self, setup: Setup) -> BeamDesigns:
        run = Run(setup.problem, Hooks(stop=self.stop))
        designs = self.shared.on(setup)
        task = designs.task()
        rounded = self._verified(setup, task.design(task.space.start).weights)
        if not task.space.genes:
            return BeamDesigns(rounded, rounded, None)
        if not task.space.discrete.any():
            return BeamDesigns(_best_of(best_design(run, designs), rounded), rounded, None)

        stepless = _stepless(run, designs)
        nearest = task.design(task.genome(Design(stepless)))
        rounded_optimum = self._verified(setup, nearest.weights)
        sampling = designs.first_sampling()
        if not setup.keeps_width:
            # The main lobe's edge was searched for too, and the steps start from there.
            sampling = sampling.changed(
                lobes=setup.own_lobes(self.judge(setup, stepless).solved(setup.conditions))
            )
        stepped = _FromStepless(setup, setup.mapper, designs.model, designs.meshes, verifies_from_kept=True)
        stepped.stepless = stepless
        found = best_design(run, stepped, sampling=sampling, starts=[nearest])
        return BeamDesigns(_best_of(found, rounded_optimum, rounded), rounded, rounded_optimum)


def _best_of(*results: Result) -> Result:
    return min(results, key=lambda result: score_of(result).rank)


def _stepless(run: Run, designs: ArrayDesigns) -> Complexes:
    """Good weights (N,) without the steps. A main lobe that the problem leaves open is placed too."""
    setup = designs.setup
    solve = setup.problem.solve
    if not is_any_assumed(setup.main_lobes):
        task = designs.task()
        with task.until(run.is_over), seeded(solve.seed, 0):
            (weights, _), _ = continuous_design(task)
        return weights
    problem = changed(setup.problem, solve={"method": "auto", "options": {}, "finer_mesh": False})
    smooth = designs.on(replace(setup, problem=problem, controls=designs.encoding.smooth().controls))
    settings = Settings(solve.seed, _STEPLESS_STARTS, generations=0, seconds=solve.seconds)
    return best_trial(run, smooth, settings, designs.first_sampling()).judge.weights

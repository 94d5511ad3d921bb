"""The fewest elements that meet the limits, by a series of ordinary designs with ever fewer of them.

With switches, each design is the best with at most so many elements on, and that number is bisected. With
free amplitudes, `search.sparse.subsets` names small sets of elements, and each is designed in turn.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from necopt.design.space import reachable_counts
from necopt.problem.assembly.main_lobe import is_any_assumed
from necopt.problem.figures import aims_at
from necopt.problem.layout import element_count
from necopt.problem.sizes import changed
from necopt.refinement.sampling import Sampling
from necopt.refinement.trial import Trial
from necopt.running.run import Run, settings_of
from necopt.search.sparse.subsets import small_subsets
from necopt.study.best_design import best_design, best_trial, score_of, trial_result
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.candidates.base import Designs
from necopt.verification.builds.allowance import is_robust
from necopt.verification.result import Result

_WIDENINGS = (1.0, 1.25, 1.6, 2.0)
"""Each round's main lobe is this many times the best design's. The last suits half as many elements."""
_NO_PROOF = "No design with fewer elements was found, which does not prove that there is none."


def fewest_elements(run: Run, designs: Designs) -> Result:
    series = _Series(run, designs)
    with run.stage("", designs.problem.solve.seconds):
        whole, result = series.design()
        if result.status == "unmet":
            return result
        if designs.problem.vary.weights == "on_off":
            return _by_switches(series, whole, result)
        return _by_subsets(series, whole, result)


def _count(result: Result) -> int:
    """The number of elements that are on."""
    return int(result.weights.reshape(element_count(result.problem), -1).any(axis=1).sum())


class _Series:
    """Designs of one problem under ever tighter controls. They share its time."""

    def __init__(self, run: Run, designs: Designs) -> None:
        self.run = run
        self.designs = designs
        self._done = 0
        self._most = 2 + math.ceil(math.log2(element_count(designs.problem)))

    def _under(self, controls: Mapping[str, Any]) -> Designs:
        whole = self.designs
        if not isinstance(whole, ArrayDesigns):
            return whole.for_problem(changed(whole.problem, vary=controls))
        setup = replace(whole.setup, controls=replace(whole.setup.controls, **controls))
        model = whole.model.restricted(controls["driven"], False) if "driven" in controls else whole.model
        return whole.on(setup, shared_model=model)

    def design(self, sampling: Sampling | None = None, **controls: Any) -> tuple[Trial, Result]:
        """The best design with these changes to the controls."""
        designs = self._under(controls)
        settings = settings_of(designs.problem)
        settings = replace(settings, seconds=settings.seconds and settings.seconds / self._most)
        with self.run.stage(
            f"design {self._done + 1}", None, min(self._done / self._most, 1), keeps_history=False
        ):
            trial = best_trial(self.run, designs, settings, sampling)
            result = trial_result(self.run, designs, trial)
        if result.status == "met" or not self._done:
            self.run.note(score_of(result))
        self._done += 1
        return trial, result


def _by_switches(series: _Series, whole: Trial, best: Result) -> Result:
    """Only an enumeration of all designs with fewer elements on shows that none of them will do."""
    space = whole.task.space
    least, most = space.active
    counts = [
        count for count in reachable_counts(space.sizes) if least <= count <= min(most, _count(best) - 1)
    ]
    missed = None
    while counts and not series.run.is_over():
        middle = len(counts) // 2
        _, result = series.design(active=(least, counts[middle]))
        if result.status == "met":
            best = result
            counts = [count for count in counts if count < _count(best)]
        else:
            missed = result
            counts = counts[middle + 1 :]
    if not counts and missed is not None and missed.search.proof == "exhaustive":
        return _claiming(best, "exhaustive", missed.search.proof_region)
    return _claiming(best, None, (), is_noted=missed is not None)


def _by_subsets(series: _Series, whole: Trial, best: Result) -> Result:
    """The first sets are sought within the full array's main lobe, which is known to meet the limits.

    Fewer elements have a wider beam, so where the problem leaves that open, each later round allows more.
    """
    run = series.run
    designs = series.designs
    assert isinstance(designs, ArrayDesigns), "with sizes, only switches turn elements off"
    controls = designs.setup.controls
    is_open = any(lobe.edges is not None for lobe in whole.sampling.lobes.values())
    trial = whole
    for widening in _WIDENINGS if is_open else _WIDENINGS[:1]:
        lobes = trial.setup.own_lobes(trial.judge.solved(list(whole.sampling.lobes)), widening)
        sampling = replace(designs.first_sampling(), lobes=lobes, added=whole.sampling.added)
        task = designs.task(sampling)
        task.judge(whole.found.best.genome[None])
        with run.stage("subsets"), run.stream("subsets"), task.until(run.is_over):
            subsets = small_subsets(task)
        for driven in subsets.candidates:
            if controls.elements_on(driven) >= _count(best) or run.is_over():
                continue
            found, result = series.design(sampling, driven=driven)
            if result.status == "met":
                trial, best = found, result
    is_assumed = is_any_assumed(sampling.lobes)
    least = math.ceil(subsets.least / controls.ports_each)
    is_proved = _count(best) <= least and not (is_assumed or is_robust(best.problem))
    return _claiming(best, "optimal" if is_proved else None, (), is_noted=not is_proved)


def _claiming(
    result: Result, proof: Any, region: tuple[Mapping[str, Any], ...], is_noted: bool = False
) -> Result:
    notes = (_NO_PROOF, *result.search.notes) if is_noted else result.search.notes
    return replace(result, search=replace(result.search, proof=proof, proof_region=region, notes=notes))


def best_for_goal(run: Run, designs: Designs) -> Result:
    """The best design by the problem's one objective, be that a count of elements or any other figure."""
    problem = designs.problem
    is_counted = aims_at(problem, "count") and problem.vary.blocks and not problem.goal.fitness
    return fewest_elements(run, designs) if is_counted else best_design(run, designs)

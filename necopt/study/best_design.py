"""From a problem's designs to the best of them, verified: search, refine, and verify."""

import math
from collections.abc import Sequence
from dataclasses import replace

from necopt.design.design import Design
from necopt.metrics.figures import FIGURES
from necopt.metrics.terms import LIMIT_WEIGHT, to_db
from necopt.refinement.loop import refine
from necopt.refinement.margins import YieldMargins
from necopt.refinement.sampling import Sampling
from necopt.refinement.trial import Trial
from necopt.running.run import Run, seconds_left, settings_of
from necopt.search.loop import Settings
from necopt.search.ranking import Score
from necopt.study.candidates.base import Designs
from necopt.verification.builds.allowance import is_robust
from necopt.verification.checks.finer_mesh import with_fine_figures
from necopt.verification.result import Requirement, Result, Search


def best_design(
    run: Run,
    designs: Designs,
    settings: Settings | None = None,
    sampling: Sampling | None = None,
    starts: Sequence[Design] = (),
) -> Result:
    """The result of one search and its refinements. The search may also go on from any of the `starts`."""
    return trial_result(run, designs, best_trial(run, designs, settings, sampling, starts))


def best_trial(
    run: Run,
    designs: Designs,
    settings: Settings | None = None,
    sampling: Sampling | None = None,
    starts: Sequence[Design] = (),
) -> Trial:
    """The search sees a sampling of the problem, and the refinements add what that missed."""
    settings = settings or settings_of(designs.problem)
    sampling = sampling or designs.first_sampling()
    task = designs.task(sampling)
    for design in starts:
        task.judge(task.space.repair(task.genome(design)[None]))

    began_s = run.seconds
    found, method = designs.search(run, task, settings)
    refinements = designs.refinements()
    if refinements and is_robust(designs.problem):
        refinements.append(YieldMargins())
    with run.stage("", seconds_left(settings.seconds, run.seconds - began_s)):
        return refine(run, Trial(designs, sampling, task, method, found), refinements)


def trial_result(run: Run, designs: Designs, trial: Trial) -> Result:
    """Verify a trial's design. That is done even after Ctrl-C, since only verified figures are reported."""
    with run.stage("verification", seconds_left(designs.problem.solve.seconds, math.inf)):
        result = designs.verify(trial.judge)
        if not run.is_interrupted() and trial.finer_survey:
            result = with_fine_figures(result, trial.finer_survey.verdicts, is_held=True)
        with trial.task.until(run.is_over):
            return designs.with_claims(trial, replace(result, search=Search(trial.method.name)))


def score_of(result: Result) -> Score:
    """A verified design's score, by which it is ranked among others."""
    missed_db = sum(_miss_db(each) for each in result.requirements if not each.met)
    objective_db = to_db(FIGURES[result.objective.id].scale.ratio(result.objective.reached))
    return Score(float(objective_db), LIMIT_WEIGHT * missed_db)


def _miss_db(requirement: Requirement) -> float:
    """Figures have a scale of their own. All else that is required is a level in dB, or a length."""
    if requirement.id not in FIGURES:
        return abs(requirement.reached - requirement.wanted)
    ratio = FIGURES[requirement.id].scale.ratio
    return abs(float(to_db(ratio(requirement.reached) / ratio(requirement.wanted))))

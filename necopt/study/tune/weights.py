"""The best weights, loads and moves for given sizes, by the search that such an array would have."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.design.design import Design
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import MainLobes
from necopt.problem.assembly.setup import Setup
from necopt.problem.schema.solve import USUAL_SEARCH
from necopt.problem.sizes import changed
from necopt.refinement.trial import Trial
from necopt.running.hooks import Hooks
from necopt.running.run import Run
from necopt.search.loop import Settings
from necopt.study.best_design import best_trial
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.tune.task import SizeTask

Edges = Mapping[Condition, Floats]
"""Where the sidelobes are held to begin, as distances along the rays from the beam."""


def with_edges(setup: Setup, lobes: MainLobes, edges: Edges) -> MainLobes:
    """The main lobes, ending at these edges under the conditions that have any."""
    return {
        each: setup.ending_at(each, lobe, edges[each], setup.beam_level(each)) if each in edges else lobe
        for each, lobe in lobes.items()
    }


def reweighed(
    task: SizeTask, design: Design, edges: Edges, settings: Settings, is_robust: bool = False
) -> Trial:
    """The array's trial, which may go on from the design. Free weights are a cone program's optimum."""
    setup = task.encoding.setup(design.sizes)
    problem = changed(setup.problem, solve=USUAL_SEARCH)
    problem = problem if is_robust else problem.model_copy(update={"tolerance": None})
    designs = ArrayDesigns(replace(setup, problem=problem))
    sampling = designs.first_sampling()
    if edges:
        sampling = sampling.changed(lobes=with_edges(designs.setup, sampling.lobes, edges))
    run = Run(problem, Hooks(stop=task.expired))
    trial = best_trial(run, designs, settings, sampling, [design])
    task.count(run.evaluations)
    task.record.solves += designs.solves
    return trial


def genome_of(task: SizeTask, design: Design, trial: Trial) -> Floats:
    """The genome of a design's sizes with a trial's weights."""
    genome = task.genome(replace(trial.task.design(trial.found.best.genome), sizes=design.sizes))
    return np.asarray(task.space.repair(genome[None])[0])

"""The slopes of total power and of the ports' waves by position are those of the model's own values."""

import numpy as np
import pytest

import necopt
from necopt.problem.assembly.setup import build
from necopt.search.continuous.descent import SmoothedGoal
from necopt.search.continuous.local_model import LocalModel
from necopt.search.sparse.powers import PortModel, over_sphere
from necopt.study.candidates.arrays import ArrayDesigns


@pytest.mark.parametrize("goal", [{"minimize": "vswr"}, {"maximize": "gain"}])
def test_the_model_is_exact_where_it_was_solved_and_its_gradient_matches_differences(goal):
    problem = necopt.Problem(
        array={"layout": "linear", "count": 4, "spacing": 0.7, "frequency_mhz": 300, "failed": [2]},
        element={"kind": "dipole", "length": 0.47, "radius": 0.001, "axis": "y", "segments": 5},
        feed={"source_ohms": 30},
        vary={"position": "free"},
        pattern={"phi": 0, "beam": 10, "scan": [-20]},
        goal=goal,
    )
    task = ArrayDesigns(build(problem)).task()
    genome, change = np.random.default_rng(0).uniform(-0.05, 0.05, (2, task.space.genes))
    local = LocalModel(task, genome)
    summed = task.goal.mapped(
        lambda each: over_sphere(local, genome, each) if each.probe.is_total_power else each
    )
    model = PortModel(task.variant(goal=summed), genome)
    assert model.judge(genome)[0] == pytest.approx(task.measure(genome[None])[0][0], abs=1e-3)
    smooth = SmoothedGoal(model, summed)
    ahead, behind = (smooth(genome + step * change)[0] for step in (1e-4, -1e-4))
    assert (ahead - behind) / 2e-4 == pytest.approx(smooth(genome)[1] @ change, rel=1e-4)

"""One entry in the registry is all that a new figure needs."""

import numpy as np
import pytest
from designs import problem
from support import EXAMPLES

import necopt
from necopt.geometry.directions import unit_vectors
from necopt.metrics import scales
from necopt.metrics.figures import FIGURES, Figure, register

HORIZON_DEG = 80


def near_horizon(sampler):
    return sampler.at(unit_vectors([HORIZON_DEG], [0])), sampler.reference


@pytest.fixture(autouse=True)
def horizon_level():
    register(
        Figure(
            "horizon_level",
            "level near the horizon",
            "dB",
            "minimize",
            scales.LEVEL_DB,
            quantities=near_horizon,
            metric="horizon_level_db",
            limit_key="max_horizon_level_db",
            is_relative=True,
        )
    )
    yield
    del FIGURES["horizon_level"]


def line(**goal):
    array = {"layout": "linear", "count": 8, "spacing": 0.45}
    pattern = {"phi": 0, "beam": 0, "sidelobes_beyond": 20}
    return problem(array=array, element=None, vary={"weights": "amplitude"}, pattern=pattern, goal=goal)


def summed_level_db(result):
    phases = 2 * np.pi * result.positions_wl[:, 0] * np.sin(np.radians(HORIZON_DEG))
    return 20 * np.log10(abs(result.weights @ np.exp(1j * phases) / result.weights.sum()))


def test_it_is_an_objective():
    result = necopt.optimize(line(minimize="horizon_level", max_sidelobe_db=-15))
    assert (result.objective.id, result.objective.name) == ("horizon_level", "level near the horizon")
    assert result.objective.reached < -60
    assert summed_level_db(result) < -60


def test_it_is_a_limit_and_a_row_of_the_report(tmp_path):
    free = necopt.optimize(line())
    wanted_db = round(free.metrics["horizon_level_db"]) - 10
    result = necopt.optimize(line(max_horizon_level_db=wanted_db))
    (limit,) = (each for each in result.requirements if each.id == "horizon_level")
    assert limit.met
    assert limit.reached == pytest.approx(summed_level_db(result), abs=1e-6)
    assert limit.reached == pytest.approx(wanted_db, abs=0.05)

    free.save(tmp_path)
    assert "level near the horizon" in (tmp_path / "report.html").read_text().lower()
    assert necopt.load_result(tmp_path).metrics["horizon_level_db"] == pytest.approx(summed_level_db(free))


def test_it_limits_a_tuned_deck():
    asked = necopt.load(EXAMPLES / "decks" / "dipole-resonance.toml")
    result = necopt.optimize(asked.replace(goal={"max_horizon_level_db": 3}, solve={"generations": 1}))
    (limit,) = (each for each in result.requirements if each.id == "horizon_level")
    assert limit.reached == pytest.approx(float(result.pattern(HORIZON_DEG, 0)), abs=1e-3)


def test_a_limit_that_is_no_number_is_refused_by_its_key():
    with pytest.raises(necopt.InputError, match=r"goal\.max_horizon_level_db"):
        line(max_horizon_level_db="low")

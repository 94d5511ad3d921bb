import nec2c
import numpy as np
import pytest
from support import EXAMPLES, needs

import necopt
from necopt.report.export.folder import design_deck


def example(name, **tables):
    return necopt.optimize(necopt.load(EXAMPLES / "hardware" / f"{name}.toml").replace(**tables))


def vswr_by_nec2c(result, reference_ohms=50):
    # The deck's sources see their own 50 ohms in series with the antenna.
    ohms = nec2c.run(design_deck(result))[0].impedances_ohms - 50
    reflection = abs((ohms - reference_ohms) / (ohms + reference_ohms))
    return (1 + reflection) / (1 - reflection)


@needs("nec2c")
def test_a_vswr_limit_that_the_optimum_breaks_is_met_by_nec2c():
    free, limited = example("vswr", goal={"max_vswr": None}), example("vswr")
    assert vswr_by_nec2c(free).max() > 2.25
    assert vswr_by_nec2c(limited).max() <= 2.1
    assert limited.vswr == pytest.approx(vswr_by_nec2c(limited), abs=0.005)
    assert limited.status == "met" and limited.metrics["peak_sidelobe_db"] < -25


@needs("nec2c")
def test_vswr_as_the_objective_against_a_stated_impedance():
    goal = {"max_vswr": None, "minimize": "vswr", "max_sidelobe_db": -20}
    result = example("vswr", goal=goal, feed={"reference_ohms": 60})
    assert result.status == "met"
    assert result.objective.reached == pytest.approx(vswr_by_nec2c(result, 60).max(), abs=0.005)
    assert result.objective.reached < vswr_by_nec2c(example("vswr", goal={"max_vswr": None}), 60).max() - 0.1


@needs("nec2c")
def test_matched_short_dipoles_realise_their_gain_by_nec2c():
    matched, bare = example("matching"), example("matching", feed={"match": False})
    assert matched.objective.reached > bare.objective.reached + 15
    # Every source stands behind the resistance of the lone element, whose reactance is tuned out.
    available_w = (abs(matched.source_volts) ** 2).sum() / (8 * matched.antenna.self_impedances()[0].real)
    field = nec2c.field(design_deck(matched), [(20, 0)])[0]
    assert matched.objective.reached == pytest.approx(10 * np.log10(field**2 / (60 * available_w)), abs=0.03)


def test_realised_gain_as_a_limit():
    result = example("vswr", goal={"max_vswr": None, "min_realised_gain_dbi": 12})
    assert result.metrics["realised_gain_dbi"] == pytest.approx(12.005, abs=0.005)


@pytest.mark.parametrize("step", [1, None])
def test_amplitudes_keep_to_the_attenuators(step):
    result = example("attenuators", vary={"amplitude_step_db": step}, solve={"generations": 1})
    levels = -20 * np.log10(abs(result.weights))
    assert levels.min() == pytest.approx(0, abs=1e-9) and 8 < levels.max() < 10 + 1e-6
    assert step is None or levels == pytest.approx(levels.round())
    assert result.metrics["peak_sidelobe_db"] < -26


@needs("nec2c")
@pytest.mark.parametrize("polarisation", ["rhcp", "x"])
def test_cross_polar_level_by_nec2c(polarisation):
    result = example("polarisation", pattern={"polarisation": polarisation}, goal={"min_gain_dbi": 10})
    theta = np.arange(-89.5, 90, 0.5)
    along, across = nec2c.pattern(design_deck(result), [(each, 45) for each in theta]).fields.T
    x, y = (along - across) / 2**0.5, (along + across) / 2**0.5
    co, cross = (x, y) if polarisation == "x" else (x + 1j * y, x - 1j * y)
    level_db = 20 * np.log10(abs(cross).max() / abs(co[theta == 0][0]))
    assert level_db < -19.97
    assert level_db == pytest.approx(result.metrics["cross_polar_db"], abs=0.05)
    assert not any("superdirective" in text for text in result.warnings)


def test_a_start_with_a_null_in_the_beam_still_gives_the_nearest_design():
    result = example("polarisation", goal={"min_gain_dbi": 12})
    assert result.status == "unmet"
    assert result.metrics["gain_dbi"] > 11

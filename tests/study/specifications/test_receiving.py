"""The figures of a receiving antenna, against closed forms and nec2c."""

import nec2c
import numpy as np
import pytest
from crossed import crosses
from designs import DIPOLE, LINE
from support import EXAMPLES, needs

import necopt
from necopt.errors import InputError
from necopt.report.export.folder import design_deck

JAMMERS = {-35: 30, 50: 20}
NOISE = {"sky_k": 100, "ground_k": 100, "receiver_k": 50}
JAMMED = NOISE | {"interferers": [{"at": at, "inr_db": level} for at, level in JAMMERS.items()]}
TILTED = {"sky_k": 20, "ground_k": 900, "receiver_k": 30, "zenith": [55, 20]}


def receiver(noise, **tables):
    usual = {"array": LINE, "vary": {"weights": "complex"}, "pattern": {"phi": 0, "beam": 10}}
    return necopt.Problem(**usual | {"noise": noise, "goal": {"maximize": "sinr"}} | tables)


def arrivals(theta_deg):
    """The signals at the isotropic elements of `LINE`."""
    return np.exp(1j * np.pi * np.arange(LINE["count"]) * np.sin(np.radians(theta_deg)))


def textbook_covariance():
    """Half a wavelength apart, isotropic elements hear independent noise from an even sky."""
    jamming = sum(10 ** (db / 10) * np.outer(arrivals(at), arrivals(at).conj()) for at, db in JAMMERS.items())
    return (1 + 100 / 50) * np.eye(LINE["count"]) + jamming


@pytest.mark.parametrize("is_measured", [False, True])
def test_the_best_sinr_is_capons(is_measured):
    covariance = textbook_covariance()
    noise = {"covariance": covariance} if is_measured else JAMMED
    result = necopt.optimize(receiver(noise | {"signal_snr_db": 4}))
    capon = np.linalg.solve(covariance, arrivals(10))
    best_db = 4 + 10 * np.log10(np.vdot(arrivals(10), capon).real)
    assert result.objective.reached == pytest.approx(best_db, abs=1e-3)
    assert result.search.proof == "optimal"
    np.testing.assert_allclose(result.weights / result.weights[0], (capon / capon[0]).conj(), atol=2e-3)


def test_a_covariance_has_a_row_for_each_port_of_crossed_dipoles():
    """With white noise at matched ports, the best SINR is the best realised gain."""
    best_gain = necopt.optimize(crosses())
    white = necopt.optimize(crosses(noise={"covariance": np.eye(8)}, goal={"maximize": "sinr"}))
    assert white.objective.reached == pytest.approx(best_gain.objective.reached, abs=0.01)


def test_a_covariance_file_is_kept_in_the_result(tmp_path):
    covariance = textbook_covariance()
    upper = zip(*np.triu_indices(len(covariance)))
    lines = [f"{m + 1},{n + 1},{covariance[m, n].real},{covariance[m, n].imag}" for m, n in upper]
    path = tmp_path / "measured.csv"
    path.write_text("\n".join(["row,column,real,imag", *lines]))
    stored = receiver({"covariance": path}).model_dump(mode="json")["noise"]["covariance"]
    np.testing.assert_allclose(np.array(stored) @ [1, 1j], covariance, atol=1e-9)

    path.write_text("\n".join(["row,column,real,imag", *lines[:-1]]))
    with pytest.raises(InputError, match=r"noise\.covariance: .*measured\.csv: has no entry 6, 6"):
        receiver({"covariance": path})


def test_a_lossless_antenna_has_the_temperature_of_an_even_sky_less_its_mismatch():
    result = necopt.optimize(receiver(NOISE, element=DIPOLE | {"segments": 11}, vary={}, goal={}))
    metrics = result.metrics
    accepted = 10 ** (-metrics["mismatch_loss_db"] / 10)
    assert metrics["antenna_temperature_k"] == pytest.approx(100 * accepted + 50, rel=5e-3)
    assert metrics["g_over_t_db"] == pytest.approx(
        metrics["realised_gain_dbi"] - 10 * np.log10(metrics["antenna_temperature_k"])
    )
    assert metrics["rdf_db"] == metrics["directivity_dbi"]


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"feed": {"match": True}},
        {"feed": {"drive": "current"}, "vary": {"weights": "on_off"}},
        {"vary": {"element": {"length": [0.45, 0.5]}}, "solve": {"generations": 1, "workers": 1}},
    ],
)
def test_a_failed_elements_load_is_as_warm_as_its_surroundings(tables):
    """In equilibrium at 290 K, only mismatch makes an antenna any colder."""
    array = LINE | {"count": 2, "spacing": 0.15, "failed": [2]}
    warm = {"array": array, "element": DIPOLE | {"segments": 11}, "goal": {"maximize": "g_over_t"}}
    metrics = necopt.optimize(receiver({"sky_k": 290}, **warm | tables)).metrics
    vswr = metrics["max_vswr"]
    assert metrics["antenna_temperature_k"] == pytest.approx(290 * 4 * vswr / (1 + vswr) ** 2, rel=5e-3)


def test_a_repair_hears_the_load_of_the_element_that_failed():
    problem = receiver({"sky_k": 10, "ground_k": 10}, element=DIPOLE, goal={"maximize": "g_over_t"})
    (row,) = necopt.failures(necopt.optimize(problem), [[2]]).rows
    best = necopt.optimize(problem.replace(array={"failed": [2]}))
    assert row.recovered.objective.reached == pytest.approx(best.objective.reached, abs=0.01)


@needs("nec2c")
@pytest.mark.parametrize(
    "ground", [None, {"kind": "real", "height": 0.4, "permittivity": 13, "conductivity": 0.005}]
)
def test_the_temperature_under_a_tilted_sky_is_that_of_nec2c(ground):
    array = LINE | {"count": 3, "failed": [3]}
    problem = receiver(TILTED, array=array, element=DIPOLE, ground=ground, goal={"maximize": "g_over_t"})
    result = necopt.optimize(problem.replace(feed={"off": "short"}))
    assert result.search.proof == "optimal"

    cards = [card for card in design_deck(result).splitlines() if card[:2] not in ("RP", "EN")]
    [answer] = nec2c.run("\n".join([*cards, f"RP 0 {45 if ground else 90} 90 1000 1 2 2 4", "EN", ""]))
    theta, phi = np.radians(answer.angles_deg.T)
    watts = (abs(answer.fields) ** 2).sum(axis=1) * np.sin(theta) * np.radians(2) * np.radians(4) / 753.46
    tilt, bearing = np.radians(TILTED["zenith"])
    is_sky = np.cos(theta) * np.cos(tilt) + np.sin(theta) * np.sin(tilt) * np.cos(phi - bearing) > 0
    accepted_w = abs(answer.currents) ** 2 @ (answer.impedances_ohms.real - 50) / 2
    heard = watts @ np.where(is_sky, 20, 900) + 290 * max(accepted_w - watts.sum(), 0)
    incident_w = np.linalg.norm(result.weights) ** 2 / 400
    assert result.metrics["antenna_temperature_k"] == pytest.approx(heard / incident_w + 30, rel=0.01)


def test_switching_finds_the_best_subset_with_open_ports():
    array = LINE | {"count": 4}
    problem = receiver(JAMMED, array=array, element=DIPOLE, feed={"off": "open"}, vary={"weights": "on_off"})
    result = necopt.optimize(problem)
    subsets = [[(n >> bit) & 1 for bit in range(4)] for n in range(1, 16)]
    with necopt.Evaluator(problem) as evaluator:
        best = evaluator.result(subsets[np.argmin(evaluator(subsets))])
    assert result.search.proof == "exhaustive"
    assert result.objective.reached == pytest.approx(best.objective.reached, abs=1e-6)


def test_errors_of_position_fill_the_null_on_an_interferer():
    result = necopt.optimize(receiver(JAMMED))
    [sinr] = (each for each in result.tolerance(position=0.02, trials=100)["figures"] if each["id"] == "sinr")
    assert sinr["mean"] < result.objective.reached - 3


def test_simulate_agrees_with_a_problem_of_the_same_deck():
    deck = EXAMPLES / "specifications" / "yagi-8.nec"
    [run] = necopt.simulate(deck, **TILTED).runs
    problem = necopt.Problem(array={"layout": "deck", "file": deck}, pattern={"phi": 0}, noise=TILTED)
    metrics = necopt.optimize(problem).metrics
    for key in ("rdf_db", "antenna_temperature_k", "g_over_t_db"):
        assert getattr(run, key) == pytest.approx(metrics[key], rel=1e-4)
    with pytest.raises(InputError, match="--sky-k"):
        necopt.simulate(deck, receiver_k=50)


@pytest.mark.parametrize(
    ("noise", "tables", "message"),
    [
        (None, {}, r'"sinr" needs noise\. Add \[noise\]'),
        ({"sky_k": 9}, {}, r"Add noise\.receiver_k"),
        ({"receiver_k": 9}, {}, r"noise\.sky_k: is missing"),
        (JAMMED | {"receiver_k": 0}, {}, r"noise\.interferers: .* Add receiver_k"),
        (JAMMED, {"pattern": {}}, r"interferers\[1\]\.at: .* Write \[theta, phi\]"),
        ({"covariance": np.eye(5)}, {}, "must have 6 rows"),
        ({"covariance": np.ones((6, 6))}, {}, "not positive definite"),
        ({"covariance": np.tri(6)}, {}, "not Hermitian"),
        ({"covariance": np.eye(6), "sky_k": 9}, {}, r"noise\.sky_k: contradicts"),
        ({"covariance": np.eye(6)}, {"vary": {"position": 0.1}}, r"cannot be used with vary\.position"),
    ],
)
def test_a_key_that_cannot_apply_names_the_fix(noise, tables, message):
    with pytest.raises(InputError, match=message):
        receiver(noise, **tables)

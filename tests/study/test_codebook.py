"""Codebooks, checked from their codes alone: by nec2c, by direct sums and by exhaustive search."""

import csv
import itertools
import json
import os
import signal

import nec2c
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLES, ROOT, needs

import necopt
from necopt.cli import codebook as command
from necopt.cli import main
from necopt.report.codebook.files import codebook_csv, codebook_data

THETA_DEG = np.linspace(-90, 90, 18001)
SMALL_TOML = """
array = { layout = "linear", count = 4, spacing = 0.5 }
vary = { weights = "phase", phase_bits = 2 }
pattern = { phi = 0, sidelobes_beyond = 40 }
goal = { max_peak_above_beam_db = 3 }
"""


def line(count=8, **tables):
    problem = necopt.Problem(
        array={"layout": "linear", "count": count, "spacing": 0.5},
        vary={"weights": "phase", "phase_bits": 4},
        pattern={"phi": 0, "sidelobes_beyond": 20},
        solve={"generations": 1, "workers": 1},
    )
    return problem.replace(**tables)


def table(book):
    return list(csv.DictReader(codebook_csv(book).splitlines()))


def column(row, name):
    return np.array([float(cell or "nan") for key, cell in row.items() if key.rpartition("_")[0] == name])


def field(weights, theta_deg):
    phases = np.pi * np.outer(np.arange(np.shape(weights)[-1]), np.sin(np.radians(theta_deg)))
    return abs(weights @ np.exp(1j * phases))


def sidelobe_db(weights, beam_deg, beyond_deg):
    outside = THETA_DEG[abs(THETA_DEG - beam_deg) >= beyond_deg - 1e-9]
    return 20 * np.log10(field(weights, outside).max(axis=-1) / field(weights, [beam_deg])[..., 0])


def dipoles_deck(weights):
    """The example's antenna, behind sources of 50 ohms. A wavelength is a metre."""
    places = 0.5 * (np.arange(16) - 7.5)
    cards = [f"GW {n} 11 {x} -0.235 0 {x} 0.235 0 0.001" for n, x in enumerate(places, 1)]
    cards += ["GE 0", *(f"LD 4 {n} 6 6 50 0" for n in range(1, 17)), "FR 0 1 0 0 299.8 0"]
    cards += [f"EX 0 {n} 6 0 {w.real:.8f} {w.imag:.8f}" for n, w in enumerate(weights, 1)]
    return "\n".join(["CE", *cards, "RP 0 1801 1 1000 -90 0 0.1 0", "EN", ""])


@needs("nec2c")
def test_nec2c_confirms_three_rows_from_their_codes():
    problem = necopt.load(EXAMPLES / "architectures" / "codebook.toml")
    book = necopt.codebook(problem.replace(solve={"generations": 1, "workers": 1}), [-45, 5, 25])
    assert (book.status, book.solves) == ("met", 1)
    for row in table(book):
        beam_deg = float(row["beam_deg"])
        [answer] = nec2c.run(dipoles_deck(np.exp(2j * np.pi * column(row, "phase_code") / 16)))
        theta_deg, _ = answer.angles_deg.T
        levels_db = 20 * np.log10(np.linalg.norm(answer.fields, axis=1))
        in_beam = abs(theta_deg - beam_deg).argmin()
        sidelobes_db = levels_db[abs(theta_deg - beam_deg) > 10.999] - levels_db[in_beam]
        reflection = abs((answer.impedances_ohms - 100) / answer.impedances_ohms).max()
        # A source of 1 V behind 50 ohms offers 1/400 W.
        realised_dbi = levels_db[in_beam] + 10 * np.log10(2 * np.pi / 376.73 / (16 / 400))
        assert float(row["peak_sidelobe_db"]) == pytest.approx(sidelobes_db.max(), abs=0.05)
        assert float(row["realised_gain_dbi"]) == pytest.approx(realised_dbi, abs=0.03)
        assert float(row["max_vswr"]) == pytest.approx((1 + reflection) / (1 - reflection), rel=0.01)
        peak_deg = theta_deg[levels_db.argmax()]
        assert float(row["pointing_error_deg"]) == pytest.approx(peak_deg - beam_deg, abs=0.11)
        assert float(row["peak_sidelobe_db"]) < float(row["rounded_peak_sidelobe_db"]) - 0.5


def test_a_small_codebook_is_the_best_of_all_codes():
    problem = line(
        4, vary={"phase_bits": 3}, pattern={"sidelobes_beyond": 35}, goal={"max_peak_above_beam_db": 20}
    )
    [row] = necopt.codebook(problem, [17]).rows
    codes = np.array([(0, *rest) for rest in itertools.product(range(8), repeat=3)])
    with np.errstate(divide="ignore"):
        best_db = sidelobe_db(np.exp(2j * np.pi * codes / 8), 17, 35).min()
    assert sidelobe_db(np.exp(2j * np.pi * row.phase_codes / 8), 17, 35) == pytest.approx(best_db, abs=0.01)


def test_plain_rounding_is_the_steering_phases_on_their_steps():
    book = necopt.codebook(line(vary={"weights": "none"}), [-33, 12])
    for row in book.rows:
        turns = -0.5 * (np.arange(8) - 3.5) * np.sin(np.radians(row.beam))
        assert row.phase_codes.tolist() == (np.rint(16 * turns) % 16).tolist()
        peak_deg = THETA_DEG[field(row.channel_weights, THETA_DEG).argmax()]
        assert row.pointing_error_deg == pytest.approx(peak_deg - row.beam, abs=0.01)
    assert "plain rounding" in book.warnings[0]


def test_a_search_that_finds_nothing_is_no_worse_than_rounding():
    vary = {"weights": "complex", "amplitude_step_db": 1, "dynamic_range_db": 15}
    solve = {"method": "ga", "population": 2, "generations": 0}
    problem = line(array={"failed": [3]}, vary=vary, solve=solve, goal={"max_peak_above_beam_db": 1})
    book = necopt.codebook(problem, [-20])
    [row] = table(book)
    codes = column(row, "attenuator_code")
    weights = 10 ** (-codes / 20) * np.exp(2j * np.pi * column(row, "phase_code") / 16)
    reached_db = float(row["peak_sidelobe_db"])
    assert np.isnan(codes[2]) and np.nanmin(codes) == 0 and 0 < np.nanmax(codes) <= 15
    assert reached_db == pytest.approx(sidelobe_db(np.nan_to_num(weights), -20, 20), abs=0.01)
    assert reached_db <= min(float(row[f"{key}_peak_sidelobe_db"]) for key in ("rounded", "rounded_optimum"))


@pytest.mark.parametrize("steer", ["subarray", "element"])
def test_subarrays_have_a_code_for_each_piece_of_hardware(steer):
    problem = line(feed={"subarrays": 2, "steer": steer}, goal={"max_peak_above_beam_db": 1})
    book = necopt.codebook(problem, [-7, 9])
    for row, word in zip(table(book), book.rows):
        steps = column(row, "phase_code")[book.channels - 1]
        if steer == "element":
            steps += column(row, "element_phase_code")
        assert len(word.phase_codes) == 4
        assert np.exp(2j * np.pi * steps / 16) == pytest.approx(word.result.weights)


def test_nulls_stay_put_and_one_under_the_beam_does_not_ruin_it():
    problem = line(pattern={"nulls": [{"at": 40, "depth_db": -30}]})
    book = necopt.codebook(problem, [-10, 40])
    clear, covering = book.rows
    at_null, in_beam = field(clear.channel_weights, [40, -10])
    assert 20 * np.log10(at_null / in_beam) <= -30 and clear.set_aside == ()
    assert [each.id for each in covering.result.requirements if not each.met] == ["null"]
    assert covering.set_aside == ("pattern.nulls[1]",)
    assert sidelobe_db(covering.channel_weights, 40, 20) < -12
    assert book.status == "unmet" and "the beam at 40" in book.warnings[0]


def test_a_difference_beam_points_with_its_null():
    pattern = {"difference": True, "sidelobes_beyond": 35}
    [row] = necopt.codebook(line(pattern=pattern, vary={"weights": "none"}), [13]).rows
    near_deg = THETA_DEG[abs(THETA_DEG - 13) < 5]
    null_deg = near_deg[field(row.channel_weights, near_deg).argmin()]
    assert row.pointing_error_deg == pytest.approx(null_deg - 13, abs=0.01)


def test_without_a_cut_the_scan_is_in_the_plane_of_the_beam():
    problem = necopt.Problem(
        array={"layout": "planar", "count": [3, 3], "spacing": 0.5},
        vary={"phase_bits": 3},
        pattern={"beam": [0, 90]},
    )
    [row] = necopt.codebook(problem, [-17]).rows
    assert row.result.problem.pattern.beam == (17, 270)
    # The rows are an eighth of a turn apart.
    assert row.pointing_error_deg == pytest.approx(17 - np.degrees(np.arcsin(0.25)), abs=1e-3)


@pytest.mark.parametrize(
    ("tables", "beams", "message"),
    [
        ({"vary": {"phase_bits": None}}, [0], "vary.phase_bits"),
        ({"vary": {"position": 0.1}}, [0], "vary.position"),
        ({"vary": {"weights": "on_off"}}, [0], "vary.weights"),
        ({"feed": {"delay": "element"}}, [0], "feed.delay"),
        ({"start": {"steer": False}}, [0], "start.steer"),
        ({"pattern": {"shaped": [{"from": -10, "to": 10}]}}, [0], "pattern.shaped"),
        ({"pattern": {"beams": [{"at": -30}, {"at": 30}]}}, [0], "pattern.beams"),
        ({"goal": {"trade_off": ["peak_sidelobe", "gain"]}}, [0], "goal.trade_off"),
        ({"tolerance": {"phase_deg": 3, "robust": True}}, [0], "tolerance.robust"),
        ({"array": {"spacing": 0.7}}, [0, 45], "the beam at 45: .*grating lobe"),
        ({}, [0, 95], "the beam at 95: .*outside the cut"),
        ({}, [], "no beam"),
        ({}, [float("nan")], "no angle"),
        ({}, "0:10:5", "list of angles"),
        ({}, itertools.count(), "more than"),
    ],
)
def test_what_has_no_codebook_is_refused_by_name(tables, beams, message):
    problem = line(**tables)
    with pytest.raises(necopt.InputError, match=message):
        necopt.codebook(problem, beams)


def test_a_tuned_deck_is_refused():
    with pytest.raises(necopt.InputError, match=r"vary\.(symbols|frequency_mhz)"):
        necopt.codebook(necopt.load(EXAMPLES / "decks" / "dipole-resonance.toml"), [0])


@given(st.integers(-900, 900), st.integers(0, 50), st.integers(-99, 99).filter(bool))
def test_a_range_of_beams_ends_exactly(first, count, step):
    text = f"{first / 10}:{(first + count * step) / 10}:{step / 10}"
    assert command.beam_angles(text, 51) == [(first + n * step) / 10 for n in range(count + 1)]


@pytest.mark.parametrize("text", ["", "0:10", "0:10:0", "10:0:5", "a:b:c", "0:nan:1", "0:90:0.0001"])
def test_a_bad_range_of_beams_is_refused(text):
    with pytest.raises(necopt.InputError, match="--beams"):
        command.beam_angles(text, 1000)


def test_the_command_keeps_its_rows_when_interrupted_and_replaces_them_only_by_force(tmp_path, monkeypatch):
    (tmp_path / "small.toml").write_text(SMALL_TOML)

    def run(*flags):
        with pytest.raises(SystemExit) as ended:
            main(["codebook", str(tmp_path / "small.toml"), "--beams", "-10:10:10", *flags])
        rows = csv.DictReader((tmp_path / "out/small-codebook/codebook.csv").read_text().splitlines())
        return ended.value.code, [row["beam_deg"] for row in rows]

    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(command, "_show_progress", lambda *_: os.kill(os.getpid(), signal.SIGINT))
        assert run() == (3, ["-10.0"])
    assert run() == (2, ["-10.0"])
    assert run("--force") == (0, ["-10.0", "0.0", "10.0"])
    assert (tmp_path / "out/small-codebook/report.html").read_text().count("<img") == 3


def test_a_codebook_without_rows_is_saved(tmp_path):
    book = necopt.codebook(line(), [0], stop=lambda: True)
    book.save(tmp_path)
    assert book.status == "unmet" and json.loads((tmp_path / "codebook.json").read_text())["interrupted"]


def test_the_stored_format_keeps_its_keys():
    def keys(data):
        return set(data), set(data["beams"][0]), set(data["beams"][0]["optimised"])

    sample = json.loads((ROOT / "tests" / "samples" / "codebook-1.json").read_text())
    data = codebook_data(necopt.codebook(necopt.Problem(**sample["problem"]), [sample["beams"][0]["beam"]]))
    assert data["format"] == sample["format"]
    assert all(old <= new for old, new in zip(keys(sample), keys(data)))

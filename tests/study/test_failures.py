import csv
import json

import nec2c
import numpy as np
import pytest
from support import EXAMPLES, ROOT, needs

import necopt
from necopt.cli.app import main
from necopt.fields.sources import wires
from necopt.nec.ports import PortJob
from necopt.report.export.failures import failures_csv, failures_data
from necopt.report.export.folder import design_deck
from necopt.saving.plain import json_text
from necopt.study.stored import result_data

SMALL = EXAMPLES / "hardware" / "failures.toml"


@pytest.fixture(scope="module")
def small():
    return necopt.optimize(necopt.load(SMALL))


def run(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main([str(each) for each in arguments])
    return stopped.value.code


def stored(result, folder):
    (folder / "result.json").write_text(json_text(result_data(result)))
    return folder


@needs("nec2c")
def test_all_twenty_failures_get_their_three_nulls_back():
    result = necopt.optimize(necopt.load(EXAMPLES / "cases" / "linear-coupled.toml"))
    study = necopt.failures(result)
    assert [row.elements for row in study.rows] == [(n,) for n in range(1, 21)]
    assert (study.status, study.solves) == ("met", 1)
    assert {row.elements[0] for row in study.ranked[:2]} == {10, 11}
    assert {row.elements[0] for row in study.ranked[-2:]} == {1, 20}
    for n, row in enumerate(csv.DictReader(failures_csv(study).splitlines()), 1):
        assert (row["failed"], float(row[f"amplitude_{n}"])) == (str(n), 0)
        for angle in (-20, 33, 50):
            assert (
                float(row[f"recovered null at {angle}"]) <= -80 < -50 < float(row[f"damaged null at {angle}"])
            )
        if n in (1, 7, 11):
            parts = [(float(row[f"amplitude_{k}"]), float(row[f"phase_deg_{k}"])) for k in range(1, 21)]
            weights = np.array([size * np.exp(1j * np.radians(phase)) for size, phase in parts])
            recovered = study.rows[n - 1].recovered
            assert weights == pytest.approx(recovered.weights)
            fields = nec2c.field(design_deck(recovered), [(0, 0), (-20, 0), (33, 0), (50, 0)])
            # The two engines' physical constants differ, which shows at this depth.
            assert 20 * np.log10(fields[1:].max() / fields[0]) < -79
            assert recovered.pattern([-20, 33, 50], 0).max() <= -80


@pytest.mark.parametrize(
    "feed", [{"off": "open"}, {"off": "short"}, {"off": "removed"}, {"off": "matched", "drive": "current"}]
)
def test_rows_are_those_of_direct_solves_from_one_factorisation(feed, monkeypatch, tmp_path):
    result = necopt.optimize(necopt.load(SMALL).replace(feed=feed))
    calls, factorise, solve = [], PortJob.solve, wires.solve
    monkeypatch.setenv("NECOPT_CACHE", str(tmp_path))
    monkeypatch.setattr(PortJob, "solve", lambda job: calls.append(job) or factorise(job))
    monkeypatch.setattr(wires, "solve", lambda *given: calls.append(given) or solve(*given))
    study = necopt.failures(result, [[2, 9], [4]])
    assert len(calls) == 2  # One is of the finer mesh.
    for row in study.rows:
        assert row.recovered.status == "met"
        assert row.recovered.problem.array.failed == row.elements
        for design in (row.damaged, row.recovered):
            reached = [each.reached for each in design.requirements[:2]]
            assert design.pattern([-30, 45], 0) == pytest.approx(reached, abs=0.01)
            assert design.gain_dbi(0, 0) == pytest.approx(design.metrics["gain_dbi"], abs=1e-3)


def ideal(vary, **pattern):
    problem = necopt.load(SMALL).replace(
        element=None, feed=None, vary=vary, solve={"generations": 0, "population": 2}
    )
    return necopt.optimize(problem.replace(pattern={"nulls": [{"at": 45, "depth_db": -30}], **pattern}))


def test_phase_shifters_keep_their_steps():
    row = necopt.failures(ideal({"weights": "phase", "phase_bits": 4}, beam=10), [[3]], seconds=0.2).rows[0]
    steps = np.angle(row.recovered.weights) * 8 / np.pi
    assert steps == pytest.approx(steps.round())
    assert abs(row.recovered.weights) == pytest.approx(1.0 * (np.arange(1, 11) != 3))


def test_moved_elements_stay_where_they_are():
    result = ideal({"weights": "amplitude", "position": 0.1}, beam=10)
    recovered = necopt.failures(result, [[2]]).rows[0].recovered
    assert recovered.status == "met"
    assert np.array_equal(recovered.positions_wl, result.positions_wl)
    assert np.angle(np.delete(recovered.weights / result.weights, 1)) == pytest.approx(0, abs=1e-9)


def test_a_thinned_array_fails_only_where_it_is_on_and_may_use_its_spares():
    result = ideal({"weights": "on_off", "active": [8, 8]}, nulls=[])
    study = necopt.failures(result)
    assert [row.elements[0] - 1 for row in study.rows] == np.flatnonzero(result.weights).tolist()
    assert all(row.recovered.objective.reached <= row.damaged.objective.reached + 1e-9 for row in study.rows)
    assert any(row.recovered.metrics["active_elements"] == 8 for row in study.rows)


def test_fixed_weights_give_the_damage_alone():
    study = necopt.failures(ideal({"weights": "none"}, nulls=[]), [[5]])
    assert np.array_equal(study.rows[0].recovered.weights, study.rows[0].damaged.weights)
    assert "nothing is corrected" in study.warnings[0]


def test_an_interrupted_study_keeps_its_finished_rows(small):
    done = []
    study = necopt.failures(small, progress=lambda *now: done.append(now), stop=lambda: bool(done))
    assert (done, len(study.rows), study.interrupted, study.status) == ([(1, 10)], 1, True, "unmet")


@pytest.mark.parametrize("sets", [[], [[]], [3], [[0]], [[11]], [[1.5]], ["3"], [range(1, 11)]])
def test_bad_sets_are_refused(small, sets):
    with pytest.raises(necopt.InputError, match=r"^sets: "):
        necopt.failures(small, sets)


def test_the_command_writes_its_folder_once(small, tmp_path, capsys):
    arguments = "failures", stored(small, tmp_path), "--set", "3,8", "--set", "5"
    assert run(*arguments) == 0
    assert "2 of 2 failures" in capsys.readouterr().out
    assert {path.name for path in (tmp_path / "failures").glob("[!.]*")} == {
        "failures.csv",
        "failures.json",
        "report.html",
    }
    assert run(*arguments) == 2
    assert "--force" in capsys.readouterr().err
    assert run(*arguments[:2], "--set", "1,2,3,4,5,6,7,8", "--force") == 3
    assert json.loads((tmp_path / "failures" / "failures.json").read_text())["status"] == "unmet"


@pytest.mark.parametrize("flags", [("--set", "3;4"), ("--set", "12"), ("--seconds", "0")])
def test_the_command_names_a_bad_flag(small, tmp_path, capsys, flags):
    assert run("failures", stored(small, tmp_path), *flags) == 2
    assert f"error: {flags[0]}: " in capsys.readouterr().err
    assert not (tmp_path / "failures").exists()


def test_the_stored_format_keeps_its_keys(small):
    def keys(data):
        return set(data), set(data["failures"][0]), set(data["failures"][0]["recovered"])

    sample = json.loads((ROOT / "tests" / "samples" / "failures-1.json").read_text())
    data = failures_data(necopt.failures(small, [[3]]))
    assert data["format"] == sample["format"]
    assert all(old <= new for old, new in zip(keys(sample), keys(data)))

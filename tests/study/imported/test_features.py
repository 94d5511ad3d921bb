"""Imported patterns with each of necopt's other features, and what is refused."""

import csv
import shutil

import nec2c
import numpy as np
import pytest
from pattern_files import (
    MHZ,
    OHMS,
    POSITIONS_M,
    SHUFFLE,
    UNIT_GAIN,
    VOLTS_FOR_A_WATT,
    deck,
    ffd,
    in_own_order,
    parts,
    rows,
    solved,
    write_hfss,
    write_set,
)
from support import needs

import necopt
from necopt.cli import main
from necopt.errors import InputError
from necopt.report.export.imported import port_weight_files
from necopt.report.pages.explorer import explorer_sections
from necopt.running.checkpoint import fingerprint

pytestmark = needs("nec2c")

CUT = {"phi": 0, "beam": 8, "sidelobes_beyond": 22}
ANGLES = [(8, 0), (33.3, 12), (71, 200), (128, 77)]


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    array = write_hfss(tmp_path_factory.mktemp("hfss"), frequencies_mhz=(290, MHZ, 310))
    return necopt.Problem(array=array | {"frequency_mhz": MHZ}, pattern=CUT)


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """No network and no positions."""
    array = write_set(tmp_path_factory.mktemp("cst"), "ffs")
    return necopt.Problem(array={"layout": "imported", "patterns": array["patterns"]}, pattern=CUT)


def assert_as_nec2c(result, ohms=(OHMS,) * 8, volts=VOLTS_FOR_A_WATT, mhz=MHZ):
    wanted = nec2c.pattern(deck(in_own_order(result.weights) * volts, in_own_order(ohms), mhz), ANGLES).fields
    assert abs(result.field(*np.transpose(ANGLES), mhz) - wanted).max() < 2e-3 * abs(wanted).max()


@pytest.mark.parametrize(("off", "ohms"), [("matched", OHMS), ("open", 1e9), ("short", 0)])
def test_thinning_and_failures_in_each_off_state(problem, off, ohms):
    vary = {"weights": "on_off", "active": [5, 6]}
    result = necopt.optimize(problem.replace(array={"failed": [2]}, feed={"off": off}, vary=vary))
    assert_as_nec2c(result, np.where(result.weights != 0, OHMS, ohms))

    # The exported waves give the same field on the model as it was simulated, with all ports matched.
    table = list(csv.DictReader(dict(port_weight_files(result))["port_weights.csv"].splitlines()))
    assert [row["port"] for row in table] == [f"A[1,{port + 1}]feed:1" for port in SHUFFLE]
    waves = [
        float(row["incident_w"]) ** 0.5 * np.exp(1j * np.radians(float(row["phase_deg"]))) for row in table
    ]
    applied = np.tensordot(in_own_order(waves) * VOLTS_FOR_A_WATT, solved().fields, 1)
    assert applied[7, 3] == pytest.approx(result.field(35, 15), rel=1e-3)


def test_another_source_impedance(problem):
    result = necopt.optimize(problem.replace(feed={"source_ohms": 75}, vary={"weights": "amplitude"}))
    assert_as_nec2c(result, (75,) * 8, (8 * 75) ** 0.5)


def test_a_band_with_scans_and_tolerances(problem):
    result = necopt.optimize(
        problem.replace(
            vary={"weights": "complex"},
            pattern={"band_mhz": [290, 310], "scan": [-5]},
            goal={"max_vswr": 3, "maximize": "realised_gain"},
            tolerance={"phase_deg": 2, "failure_rate": 0.02, "trials": 20},
        )
    )
    assert result.status == "met"
    assert result.details["band"]["frequencies_mhz"] == pytest.approx([290, MHZ, 310])
    assert result.details["tolerance"]["trials"] == 20
    assert_as_nec2c(result, mhz=310)


def test_stepped_phases_and_their_repair(problem):
    result = necopt.optimize(
        problem.replace(vary={"weights": "phase", "phase_bits": 2}, feed={"match": True})
    )
    assert result.weights**4 == pytest.approx(1)
    (row,) = necopt.failures(result, sets=[[3]], seconds=1).rows
    assert row.recovered.weights[2] == 0


def test_a_front(problem):
    goal = {"trade_off": ["peak_sidelobe", "gain"]}
    front = necopt.optimize(problem.replace(vary={"weights": "on_off"}, goal=goal)).front
    assert_as_nec2c(front[len(front) - 1])


def test_compare_against_the_array_factor(problem):
    pattern = {"nulls": [{"at": 40, "depth_db": -50}]}
    designed = necopt.optimize(
        problem.replace(vary={"weights": "complex"}, pattern=pattern, solve={"model": "analytic"})
    )
    comparison = necopt.compare(designed, correct=True)
    factor = (
        np.exp(2j * np.pi * np.outer(np.sin(np.radians([25, 8])), POSITIONS_M[list(SHUFFLE), 0]))
        @ designed.weights
    )
    assert comparison.analytic.pattern(25, 0) == pytest.approx(20 * np.log10(abs(factor[0] / factor[1])))
    assert comparison.mom.pattern(40, 0) > -45 > -49.9 > comparison.corrected.pattern(40, 0)


def test_a_null_deeper_than_the_error_is_flagged_and_the_estimate_is_fair(problem):
    def deep(depth_db):
        nulls = [{"at": 37.5, "depth_db": depth_db}]
        return necopt.optimize(problem.replace(vary={"weights": "complex"}, pattern={"nulls": nulls}))

    assert not any("interpolation" in each for each in deep(-50).warnings)
    result = deep(-130)
    assert any("null at 37.5 is deeper than the error of interpolation" in each for each in result.warnings)
    angles = [(theta, 0) for theta in (8, *np.arange(-87.5, 90, 5))]
    wanted = nec2c.pattern(deck(in_own_order(result.weights) * VOLTS_FOR_A_WATT), angles).fields
    errors = abs(np.linalg.norm(result.field(*np.transpose(angles)), axis=1) - np.linalg.norm(wanted, axis=1))
    true_db = 20 * np.log10(errors.max() / np.linalg.norm(wanted[0]))
    assert result.details["imported"]["interpolation_error_db"] == pytest.approx(true_db, abs=10)


def test_without_a_network_or_positions(bare):
    result = necopt.optimize(bare.replace(vary={"weights": "complex"}, goal={"maximize": "realised_gain"}))
    beam = nec2c.field(deck(in_own_order(result.weights) * VOLTS_FOR_A_WATT), [(8, 0)])[0]
    assert result.objective.reached == pytest.approx(
        20 * np.log10(beam / UNIT_GAIN / np.linalg.norm(result.weights)), abs=0.01
    )
    assert abs(in_own_order(result.positions_wl) - POSITIONS_M).max() < 0.15
    assert result.vswr is None
    assert "gain_dbi" not in result.metrics
    assert explorer_sections(result)[0].explorer["fields"]["shape"][2] == 8
    with pytest.raises(InputError, match=r"array\.network"):
        result.gain_dbi(0, 0)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"goal": {"max_vswr": 2}}, "goal.max_vswr: needs the S-parameters"),
        ({"goal": {"maximize": "gain"}}, "needs the S-parameters"),
        ({"feed": {"off": "open"}}, "feed.off: needs the S-parameters"),
        ({"vary": {"loads": [2]}}, "vary.loads: needs the S-parameters"),
        ({"pattern": {"scan": [20]}}, "pattern.scan: needs the ports' positions"),
        ({"pattern": {"band_mhz": [290, MHZ]}}, "pattern.band_mhz: there is no pattern at 290 MHz"),
        ({"pattern": {"band_mhz": {"from": 290, "to": 310}}}, "List those"),
        ({"vary": {"position": 0.1}}, "cannot move imported ports"),
        ({"feed": {"off": "removed"}}, "only ports"),
        ({"ground": {"kind": "perfect", "height": 1}}, "include their ground"),
        ({"solve": {"model": "mom"}}, "needs wires"),
        ({"element": {"kind": "short_dipole"}}, "has its own"),
    ],
)
def test_what_the_files_do_not_allow_is_refused_by_name(bare, tables, words):
    with pytest.raises(InputError, match=words):
        bare.replace(**tables)


@pytest.mark.parametrize(
    ("form", "key"),
    [("ffd", "phase_origin"), ("ffd", "incident_w"), ("cut", "phase_origin"), ("cut", "frequency_mhz")],
)
def test_what_a_file_does_not_say_is_asked_for(form, key, tmp_path):
    with pytest.raises(InputError, match=f"Add array.{key}"):
        necopt.Problem(array=write_set(tmp_path, form) | {key: None})


def test_swapped_ports_are_warned_of(tmp_path):
    array = write_set(tmp_path, "ffs") | {"ports": range(1, 9), "positions": POSITIONS_M.tolist()}
    warnings = " ".join(necopt.optimize(necopt.Problem(array=array, pattern=CUT)).warnings)
    assert "accepted power by the S-parameters" in warnings
    assert "does not come from the stated position" in warnings


def test_a_saved_result_opens_after_its_files_have_gone(tmp_path, monkeypatch, capsys):
    def run(*words):
        with pytest.raises(SystemExit) as ended:
            main(list(words))
        return ended.value.code

    monkeypatch.chdir(tmp_path)
    assert run("init", "imported") == run("check", "imported.toml") == 0
    assert "interpolation error -" in capsys.readouterr().out
    problem = necopt.load("imported.toml")
    result = necopt.optimize(problem)
    result.save("out")

    source = tmp_path / "imported-files" / "farfield [3].ffs"
    text = source.read_text()
    source.write_text(text.replace("5.000000e-01", "1"))
    assert fingerprint(necopt.load("imported.toml")) != fingerprint(problem)
    source.write_text(text[:20_000])
    assert run("check", "imported.toml") == 2
    assert f"farfield [3].ffs, line {text[:20_000].rstrip().count(chr(10)) + 1}:" in " ".join(
        capsys.readouterr().err.split()
    )

    shutil.rmtree("imported-files")
    (tmp_path / "out").rename("moved")
    loaded = necopt.load_result("moved")
    assert loaded.field(23, 45) == pytest.approx(result.field(23, 45))
    assert necopt.compare(loaded).mom.status == result.status == "met"
    assert (tmp_path / "moved" / "result.json").stat().st_size < 20_000
    assert (tmp_path / "moved" / "hfss_sources.csv").read_text().startswith("Source,Magnitude,Phase\n1,")


def write_short_dipole(path, last_theta_deg=180):
    """Along x."""
    theta, phi = np.radians(np.mgrid[0 : last_theta_deg + 1 : 5, 0:361:5])
    field = np.stack([-np.cos(theta) * np.cos(phi), np.sin(phi)], -1) + 0j
    text = (
        ffd({MHZ: field})
        if last_theta_deg == 180
        else f"0 {last_theta_deg} {len(theta)}\n0 360 73\n" + rows(*parts(field))
    )
    path.write_text(text)
    return {"kind": "pattern", "file": str(path)}


@pytest.mark.parametrize(("turn", "axis"), [(None, "x"), ("radial", "radial"), ("tangential", "tangential")])
def test_a_repeated_pattern_is_turned_like_any_element(turn, axis, tmp_path):
    ring = necopt.Problem(
        array={"layout": "circular", "count": 7, "radius": 0.6, "frequency_mhz": MHZ},
        element={"kind": "short_dipole", "axis": axis},
        start={"amplitudes": range(1, 8)},
        pattern={"phi": 20, "beam": 30},
    )
    wanted = necopt.optimize(ring)
    found = necopt.optimize(ring.replace(element=write_short_dipole(tmp_path / "a.ffd") | {"axis": turn}))
    angles = np.transpose([*ANGLES, (0, 0)])
    assert found.field(*angles) == pytest.approx(wanted.field(*angles), abs=1e-5)
    assert found.metrics["directivity_dbi"] == pytest.approx(wanted.metrics["directivity_dbi"], abs=1e-3)


def test_a_sector_is_neither_integrated_nor_extrapolated(tmp_path):
    problem = necopt.Problem(
        array={"layout": "linear", "count": 6, "spacing": 0.5},
        element=write_short_dipole(tmp_path / "a.ffd", 60),
        pattern={"phi": 0, "range": [-60, 60], "sidelobes_beyond": 25},
        vary={"weights": "amplitude"},
    )
    assert "directivity_dbi" not in necopt.optimize(problem).metrics
    with pytest.raises(InputError, match="covers only theta 0 to 60"):
        necopt.optimize(problem.replace(pattern={"range": None}))
    with pytest.raises(InputError, match="needs the whole sphere"):
        problem.replace(goal={"maximize": "directivity"})

"""Reactive loads on NEC and imported arrays: against nec2c, finite differences and a scan of every load."""

import json

import nec2c
import numpy as np
import pytest
from pattern_files import MHZ, SHUFFLE, UNIT_GAIN, VOLTS_FOR_A_WATT, deck, in_own_order, write_set
from support import needs

import necopt
from necopt.design.design import Design
from necopt.errors import InputError
from necopt.fields.sources.loaded import built_with
from necopt.problem.assembly.setup import build
from necopt.report.export.folder import design_deck
from necopt.saving.plain import json_text
from necopt.search.continuous.descent import SmoothedGoal
from necopt.search.continuous.loaded_model import LoadedModel
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.stored import result_data
from necopt.verification.judge import Judge

QUICK = {"population": 3, "generations": 1, "workers": 1}


def solve_design(setup, design, moves_wl=None):
    """A search's design has the loads in place of weights."""
    antenna, weights = built_with(setup.antenna, design)
    return Judge(setup, Design(weights, moves_wl, antenna.load_ohms)).solved(setup.conditions)


def line(count=4, **tables):
    """Upright dipoles, a quarter of a wavelength apart, with the beam along their line."""
    return necopt.Problem(
        array={"layout": "linear", "count": count, "spacing": 0.25, "frequency_mhz": 300},
        element={"kind": "dipole", "length": 0.47, "segments": 7},
        pattern={"theta": 90, "beam": 0},
        goal={"maximize": "gain"},
        vary={"loads": [1, count]},
        solve=QUICK,
    ).replace(**tables)


@pytest.mark.parametrize(
    "tables",
    [
        {"goal": {"maximize": "realised_gain", "max_vswr": 1.01, "min_taper_efficiency": 0.99}},
        {"feed": {"source_ohms": 0}, "pattern": {"band_mhz": [290, 315], "scan": [20]}},
        {"feed": {"drive": "current", "off": "open"}, "array": {"failed": [3]}},
        {
            "feed": {"off": "removed", "match": True},
            "array": {"failed": [3]},
            "goal": {"maximize": "directivity"},
        },
    ],
)
def test_the_search_sees_the_solved_antenna_and_its_exact_gradient(tables):
    setup = build(line(5, vary={"weights": "complex"}).replace(**tables))
    task = ArrayDesigns(setup).task()
    genome = np.random.default_rng(1).uniform(task.space.lower, task.space.upper)
    design, _ = task.encoding.weights_and_moves(genome)
    solved = {condition.point: each for condition, each in solve_design(setup, design).items()}
    for probe, powers in task.field_model.powers(task.goal.probes, design[None], None).items():
        assert powers[0] == pytest.approx(solved[probe.point].read(probe), rel=1e-4)
    smooth = SmoothedGoal(LoadedModel(task, genome), task.goal)
    steps = 1e-6 * np.eye(len(genome))
    slopes = [(smooth(genome + step)[0] - smooth(genome - step)[0]) / 2e-6 for step in steps]
    assert smooth(genome)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-6 * np.abs(slopes).max())
    assert abs(task.design(genome).weights[setup.controls.driven]).max() == pytest.approx(1)


@needs("nec2c")
@pytest.mark.parametrize("range_ohms", [None, (-60, -20)])
def test_a_yagi_is_found_and_holds_by_nec2c(range_ohms, tmp_path):
    problem = line(3, vary={"load_ohms": range_ohms})
    result = necopt.optimize(problem)
    task = ArrayDesigns(build(problem)).task()
    every = np.stack(np.meshgrid(*np.linspace(task.space.lower, task.space.upper, 90).T), -1).reshape(-1, 2)
    best = task.encoding.encode(task.encoding.weights_and_moves(every[task.score(every).argmin()])[0])
    assert result.search.history[-1][1] <= task.score(best[None])[0] + 1e-6
    assert list(result.weights != 0) == [False, True, False]
    reflector, _, director = result.load_ohms
    assert (
        (-60.001 < min(reflector, director) <= max(reflector, director) < -19.999)
        if range_ohms
        else director < reflector
    )
    beam = nec2c.field(design_deck(result), [(90, 0)])
    assert beam == pytest.approx(np.linalg.norm(result.field(90, 0)), rel=0.005)

    (tmp_path / "result.json").write_text(json_text(result_data(result)))
    assert json.loads((tmp_path / "result.json").read_text())["elements"][2]["load_ohms"] == director
    again = necopt.optimize(problem.replace(vary=None, solve=None, start={"file": str(tmp_path)}))
    for each in (again, necopt.load_result(tmp_path)):
        assert each.gain_dbi(90, 0) == pytest.approx(result.gain_dbi(90, 0))


@needs("nec2c")
def test_imported_loads_and_weights_hold_by_nec2c(tmp_path):
    loads = [SHUFFLE.index(port) + 1 for port in (0, 3, 7)]
    problem = necopt.Problem(
        array=write_set(tmp_path, "ffs") | {"frequency_mhz": MHZ},
        vary={"weights": "complex", "loads": loads},
        pattern={"phi": 0, "beam": 12, "nulls": [{"at": -41, "depth_db": -50}]},
        goal={"maximize": "realised_gain"},
        solve=QUICK,
    )
    result = necopt.optimize(problem)
    ohms = np.where(np.isnan(result.load_ohms), 50, 1j * result.load_ohms)
    text = deck(in_own_order(result.weights) * VOLTS_FOR_A_WATT, in_own_order(ohms))
    beam, null = nec2c.field(text, [(12, 0), (-41, 0)])
    assert result.status == "met"
    assert 20 * np.log10(null / beam) < -48
    realised_dbi = 20 * np.log10(beam / UNIT_GAIN / np.linalg.norm(result.weights))
    assert result.objective.reached == pytest.approx(realised_dbi, abs=0.02)


def test_the_search_sees_moves_and_their_gradient():
    setup = build(line(vary={"weights": "complex", "position": 0.06}, goal={"max_vswr": 1.01}))
    task = ArrayDesigns(setup).task()
    genomes = np.random.default_rng(1).uniform(task.space.lower, task.space.upper, (2, task.space.genes))
    designs, offsets_wl = task.encoding.decode(genomes)
    [radiation] = solve_design(setup, designs[1], offsets_wl[1]).values()
    for probe, powers in task.field_model.powers(task.goal.probes, designs, offsets_wl).items():
        assert powers[1] == pytest.approx(radiation.read(probe), rel=1e-4)
    smooth = SmoothedGoal(LoadedModel(task, genomes[0], moving=True), task.goal)
    steps = 1e-5 * np.eye(task.space.genes)
    slopes = [(smooth(genomes[1] + step)[0] - smooth(genomes[1] - step)[0]) / 2e-5 for step in steps]
    assert smooth(genomes[1])[1] == pytest.approx(slopes, rel=1e-3, abs=1e-5 * np.abs(slopes).max())


@needs("nec2c")
def test_loads_and_moves_together_beat_either_alone_and_hold_by_nec2c():
    loads_alone = necopt.optimize(line())
    shorted = {"load_ohms": {1: 0, 4: 0}}
    moves_alone = necopt.optimize(line(vary={"loads": None, "position": 0.1}, start=shorted))
    both = necopt.optimize(line(vary={"position": 0.1}))
    assert both.objective.reached > max(loads_alone.objective.reached, moves_alone.objective.reached) + 1
    assert abs(both.positions_wl - loads_alone.positions_wl).max() <= 0.1 + 1e-9
    beam = nec2c.field(design_deck(both), [(90, 0)])
    assert beam == pytest.approx(np.linalg.norm(both.field(90, 0)), rel=0.005)


def test_later_studies_keep_the_loads():
    result = necopt.optimize(
        line(vary={"weights": "phase", "phase_bits": 3}, tolerance={"phase_deg": 1, "trials": 20})
    )
    assert necopt.compare(result, quick=True).mom.metrics["gain_dbi"] == pytest.approx(
        result.metrics["gain_dbi"]
    )
    for row in necopt.failures(result, seconds=1).rows:
        assert row.recovered.load_ohms == pytest.approx(result.load_ohms, nan_ok=True)


def test_other_methods_search_loads_too():
    best_dbi = necopt.optimize(line(3)).objective.reached
    found = necopt.optimize(line(3, solve={"method": "cmaes", "population": 20, "generations": 30}))
    assert found.objective.reached == pytest.approx(best_dbi, abs=0.1)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"vary": {"loads": [9]}}, "no port 9"),
        ({"vary": {"loads": [1, 1]}}, "twice"),
        ({"vary": {"loads": [1, 2, 3, 4]}}, "no port to drive"),
        ({"vary": {"load_ohms": [5, -5]}}, "low below high"),
        ({"start": {"load_ohms": {"first": 3}}}, "no port's number"),
        ({"array": {"failed": [1]}}, "array.failed too"),
        ({"solve": {"model": "analytic"}}, "through the network"),
        ({"solve": {"method": "convex"}}, "cannot search for loads"),
        ({"element": None}, "needs wires"),
    ],
)
def test_mistakes_are_refused_by_name(tables, words):
    with pytest.raises(InputError, match=words):
        line(**tables)

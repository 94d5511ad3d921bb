"""Written decks, run by nec2c: an independent check of the writer and of the engine alike."""

from dataclasses import replace

import nec2c
import numpy as np
import pytest
from antennas import DIPOLE, MHZ, MODELS, dipoles, random_weights
from support import needs

from necopt.fields.probes import OperatingPoint
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.geometry import layouts
from necopt.geometry.directions import unit_vectors
from necopt.geometry.elements import Plane
from necopt.nec.engine import solve
from necopt.nec.model import Grid, Run
from necopt.nec.reader import parse_deck
from necopt.nec.writer import write_deck

GRID = Grid(5, 20, 5, 10, 50, 7)


@needs("nec2c")
@pytest.mark.parametrize("name", MODELS)
def test_nec2c_agrees_on_impedance_and_pattern(name):
    solution = solve(MODELS[name], MHZ)
    (answer,) = nec2c.run(write_deck([Run(MODELS[name], (MHZ,), (GRID,))]))
    impedances_ohms = solution.voltages / solution.currents
    assert np.sort(answer.impedances_ohms) == pytest.approx(np.sort(impedances_ohms), rel=0.005)
    fields = solution.far_field(unit_vectors(*answer.angles_deg.T))
    assert abs(answer.fields - fields).max() < 0.005 * abs(fields).max()


@needs("nec2c")
@pytest.mark.parametrize("drive", ["voltage", "current"])
@pytest.mark.parametrize("off", ["matched", "open", "short", "removed"])
@pytest.mark.parametrize("plane", [None, Plane(0.3), Plane(0.3, 13, 0.005)], ids=["free", "perfect", "real"])
@pytest.mark.parametrize("ring", [False, True], ids=["planar", "circular"])
def test_nec2c_confirms_the_embedded_model(ring, plane, off, drive):
    positions_wl = layouts.circular(6, 0.7) if ring else layouts.planar((3, 2), (0.5, 0.6))
    antenna = dipoles(positions_wl, (0, 1, 0), np.arange(6) * 60 * ring, plane, off=off, drive=drive)
    driven, point = np.arange(6) != 4, OperatingPoint(MHZ)
    weights = np.exp(1j * np.angle(random_weights(6))) * driven
    (answer,) = nec2c.run(
        write_deck([Run(EmbeddedMom(antenna).radiate(weights, point).ports.model, (MHZ,), (GRID,))])
    )
    linear = EmbeddedMom(antenna, driven).linear()
    volts, amperes = (matrix[driven] @ weights for matrix in linear.port_matrices(point))
    assert answer.impedances_ohms - 50 == pytest.approx(volts / amperes, rel=0.005)
    fields = linear.embedded_fields(point, unit_vectors(*answer.angles_deg.T)) @ weights
    assert abs(answer.fields - fields).max() < 0.005 * abs(fields).max()


@needs("nec2c")
def test_sweeps_several_models_and_awkward_comments():
    talkative = replace(DIPOLE, comments=("two\nEN lines", "long " * 80, "\u00e9\u4e2d" * 90))
    runs = [
        Run(talkative, (290.0, 300.0, 310.0), (GRID,)),
        Run(talkative, (280.0, 285.0, 320.0)),
        Run(MODELS["current"], (295.0, 305.0), (GRID, GRID)),
    ]
    answers = nec2c.run(write_deck(runs))
    solutions = [solve(run.model, mhz) for run in runs for mhz in run.frequencies_mhz]
    for answer, solution in zip(answers, solutions, strict=True):
        assert answer.frequency_mhz == solution.frequency_mhz
        assert answer.currents == pytest.approx(solution.currents, rel=0.005)


@pytest.mark.parametrize("name", MODELS)
def test_our_reader_gets_the_same_antenna_back(name):
    text = write_deck([Run(MODELS[name], (MHZ,), (GRID,))])
    assert max(map(len, text.splitlines())) <= 132
    (run,) = parse_deck(text, name).runs
    expected = solve(MODELS[name], MHZ).grid_field(GRID)
    assert abs(solve(run.model, MHZ).grid_field(run.grids[0]) - expected).max() < 1e-9 * abs(expected).max()

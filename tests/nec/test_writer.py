"""Written decks, run by nec2c: an independent check of the writer and of the engine alike."""

from dataclasses import replace
from itertools import pairwise

import nec2c
import numpy as np
import pytest
from antennas import DIPOLE, MHZ, MODELS, dipoles, random_weights
from hypothesis import given
from hypothesis import strategies as st
from support import needs

from necopt.fields.probes import OperatingPoint
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.geometry import layouts
from necopt.geometry.directions import unit_vectors
from necopt.geometry.elements import Plane
from necopt.geometry.wires import Wire
from necopt.nec.engine import solve
from necopt.nec.mesh import wire_ends
from necopt.nec.model import Grid, Link, Model, Run, Source
from necopt.nec.ports import port_fields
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
    assert max(map(len, text.splitlines())) <= 80
    (run,) = parse_deck(text, name).runs
    expected = solve(MODELS[name], MHZ).grid_field(GRID)
    assert abs(solve(run.model, MHZ).grid_field(run.grids[0]) - expected).max() < 1e-6 * abs(expected).max()


def fits_the_fortran_original(text):
    cards = text.splitlines()
    numbers = [word for card in cards if card[:2] != "CM" for word in card.split()]
    return max(len(card.encode()) for card in cards) <= 80 and max(map(len, numbers)) < 20


@given(st.integers(0, 10**6), st.floats(-4, 4))
def test_any_numbers_fit_in_80_columns_and_joints_stay_closed(seed, decades):
    random = np.random.default_rng(seed)
    size_m = 10**decades
    points = [tuple(point) for point in (size_m * random.uniform(-1, 1, (4, 3))).tolist()]
    wires = tuple(Wire(10**n, 11, *ends, size_m / 3e4) for n, ends in enumerate(pairwise(points)))
    values = tuple((random.normal(size=6) * 10.0 ** random.integers(-12, 3, 6)).tolist())
    model = Model(wires, (Source(3, complex(*values[:2])),), links=(Link("NT", 1, 30, values),))
    text = write_deck([Run(replace(model, comments=("long " * 40, "\u4e2d" * 60)), (1 / 3,), (GRID,))])
    assert fits_the_fortran_original(text)
    back = parse_deck(text, "a.nec").runs[0].model
    assert wire_ends(back.wires) == pytest.approx(wire_ends(wires), abs=1e-5 * size_m)
    assert all(one.end_m == other.start_m for one, other in pairwise(back.wires))
    assert [wire.radius_m for wire in back.wires] == pytest.approx([size_m / 3e4] * 3, rel=1e-4)
    assert back.links[0].values == pytest.approx(values, rel=1e-3)


@pytest.mark.parametrize("frequency_mhz", [3.7, 145, 28_000])
def test_a_written_deck_holds_a_deep_null(frequency_mhz):
    antenna = replace(dipoles(layouts.circular(7, 0.61)), frequency_mhz=frequency_mhz)
    model = antenna.model()
    null = unit_vectors([90], [77])
    fields = port_fields(model, frequency_mhz, null)[0, 0]
    volts = random_weights(7)
    volts -= fields.conj() * (fields @ volts) / np.vdot(fields, fields)
    model = replace(model, sources=tuple(replace(s, value=v) for s, v in zip(model.sources, volts.tolist())))
    text = write_deck([Run(model, (frequency_mhz,))])
    assert fits_the_fortran_original(text)
    solution = solve(parse_deck(text, "a.nec").runs[0].model, frequency_mhz)
    peak = abs(solution.far_field(unit_vectors(90, np.arange(0, 360, 10)))).max()
    assert 20 * np.log10(abs(solution.far_field(null)).max() / peak) < -110

"""The engine, its ports and the closed-form far field, against each other."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from antennas import DIPOLE, MHZ, MODELS, random_weights, row, sphere

from necopt.geometry.directions import sphere_quadrature, unit_vectors
from necopt.nec import engine
from necopt.nec.engine import solve
from necopt.nec.farfield import far_field, has_closed_form, segment_patterns
from necopt.nec.model import ENGINE_OHMS, Grid, Source
from necopt.nec.ports import port_fields, port_state, solve_ports, terminate


def assert_close(values, expected, tolerance=1e-9):
    assert abs(values - expected).max() <= tolerance * abs(expected).max()


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if has_closed_form(model)])
def test_the_closed_form_is_the_rp_cards_field(name):
    solution = solve(MODELS[name], MHZ)
    expected, currents = solution.far_field(sphere()), solution.segment_currents
    assert_close(far_field(MODELS[name], MHZ, sphere(), currents), expected, 1e-8)
    assert_close(segment_patterns(MODELS[name], MHZ, sphere()) @ currents, expected, 1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_ports_add_up_to_the_whole_solve(name):
    model, solution = MODELS[name], solve(MODELS[name], MHZ)
    ports = solve_ports(model, MHZ)
    assert_close(ports.admittance @ solution.voltages, solution.currents)
    assert_close(ports.segment_currents @ solution.voltages, solution.segment_currents)
    assert_close(port_fields(model, MHZ, sphere(5)) @ solution.voltages, solution.far_field(sphere(5)))


@pytest.mark.parametrize("ohms", [0, 50, 20 - 30j, np.inf])
@pytest.mark.parametrize("name", ["junction", "links", "current", "slope"])
def test_terminations_obey_the_circuit(name, ohms):
    model = MODELS[name]
    count = len(model.sources)
    volts, series = random_weights(count) * (np.arange(count) != 1), np.where(np.arange(count) == 1, ohms, 75)
    solution = solve(terminate(model, MHZ, volts, series), MHZ)
    across, amperes = port_state(solution, model, volts, series)
    ports, shut = solve_ports(model, MHZ), np.isfinite(series)
    assert_close(ports.admittance @ across, amperes, 1e-7)
    assert_close(ports.segment_currents @ across, solution.segment_currents, 1e-7)
    assert_close(across[shut] + series[shut] * amperes[shut], volts[shut])
    assert not amperes[~shut].any()


@pytest.mark.parametrize("name", ["dipole", "monopole", "loop", "perfect", "loads", "links", "current"])
def test_the_power_radiated_is_that_in_the_far_field(name):
    solution = solve(MODELS[name], MHZ)
    directions, solid_angles = sphere_quadrature(np.full(3, 1.2), MODELS[name].ground is not None)
    watts = (abs(solution.far_field(directions)) ** 2).sum(axis=1) @ solid_angles / (2 * ENGINE_OHMS)
    assert watts == pytest.approx(solution.radiated_power_w, rel=0.04)


def test_current_sources_are_exact():
    assert solve(MODELS["current"], MHZ).currents[[0, 2]] == pytest.approx([1, 1j], abs=1e-12)


def test_zero_volts_is_a_short_and_faint_sources_scale():
    pair = row(DIPOLE, 2)
    alone = solve(replace(pair, sources=(Source(3),)), MHZ).segment_currents
    for volts in (1, 1e-25):
        both = solve(replace(pair, sources=(Source(3, volts), Source(10, 0))), MHZ)
        assert_close(both.segment_currents, alone * volts)


def test_directions_in_any_order_give_the_grids_field():
    solution = solve(MODELS["reflection"], MHZ)
    grid = solution.grid_field(Grid(5, 10, 12, 0, 7.5, 48)).reshape(-1, 2)
    directions = unit_vectors(5 + 10 * np.arange(12)[:, None], 7.5 * np.arange(48)).reshape(-1, 3)
    order = np.random.default_rng(0).permutation(len(grid))[:500]
    assert_close(solution.far_field(directions[order]), grid[order])


def test_a_solution_survives_pickling_and_a_new_context(monkeypatch):
    solution = solve(MODELS["links"], MHZ)
    expected = solution.far_field(sphere())
    assert_close(pickle.loads(pickle.dumps(solution)).far_field(sphere()), expected)
    monkeypatch.setattr(engine, "_KEPT_BYTES", 0)
    assert_close(solution.far_field(sphere()), expected)

"""The structured solver against PyNEC's solve of all wires."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from antennas import MHZ, MODELS, dipoles, random_weights, sphere
from large_arrays import OFF_LATTICE, ON_LATTICE, YAGI, X, decks, grid, ring, scattered

from necopt.errors import EngineError
from necopt.fields.probes import OperatingPoint
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.registry import source_for
from necopt.fields.sources.structured import circuit
from necopt.fields.sources.structured.scope import obstacle
from necopt.fields.sources.structured.source import StructuredMom
from necopt.fields.sources.structured.structure import structure_of
from necopt.fields.sources.wires import solve_wires
from necopt.geometry.elements import Plane
from necopt.nec.engine import solve

POINT = OperatingPoint(MHZ)
DIRECTIONS = np.delete(sphere(), 5, axis=0)  # Straight down, phi is a matter of convention.


def assert_agrees(antenna, weights, point=POINT):
    ours = StructuredMom(antenna).radiate(weights, point)
    engine = solve_wires(antenna, weights, point, ports=True, closed_form=False)
    fields = engine.field(DIRECTIONS)
    assert abs(ours.field(DIRECTIONS) - fields).max() < 1e-4 * abs(fields).max()
    driven = weights != 0
    ohms, true_ohms = (each.ports.volts[driven] / each.ports.amperes[driven] for each in (ours, engine))
    np.testing.assert_allclose(ohms, true_ohms, rtol=1e-3)
    for name in ("source_volts", "volts", "amperes"):
        true = getattr(engine.ports, name)
        np.testing.assert_allclose(getattr(ours.ports, name), true, atol=1e-4 * abs(true).max())


@pytest.mark.parametrize("name", [*ON_LATTICE, *OFF_LATTICE])
def test_each_kind_of_element_layout_and_ground(name):
    antenna = (ON_LATTICE | OFF_LATTICE)[name]
    assert obstacle(antenna) is None
    assert_agrees(antenna, random_weights(antenna.port_count))
    coupling = structure_of(antenna, MHZ).coupling
    blocks = getattr(getattr(coupling, "between", coupling), "blocks", [])
    assert bool(blocks) == (name in OFF_LATTICE)
    assert any(block.left is not None for block in blocks) == (name in OFF_LATTICE and antenna.count > 50)


@pytest.mark.parametrize("drive", ["voltage", "current"])
@pytest.mark.parametrize("off", ["matched", "open", "short", "removed"])
@pytest.mark.parametrize("name", ["sloping dipoles", "lines", "yagis facing out", "two ports"])
def test_each_off_state_and_drive(name, off, drive):
    antenna = (ON_LATTICE | OFF_LATTICE)[name]
    antenna = replace(antenna, feed=replace(antenna.feed, off=off, drive=drive))
    weights = random_weights(antenna.port_count)
    weights[antenna.owners == 1] = weights[4] = 0
    assert_agrees(antenna, weights)


@pytest.mark.parametrize("source_ohms", [0.0, 50.0])
def test_an_end_fire_beam(source_ohms):
    antenna = dipoles(grid(30, 1, 0.25), source_ohms=source_ohms)
    assert_agrees(antenna, np.exp(-2j * np.pi * antenna.positions_wl[:, 0]))


def test_a_scanned_beam_off_the_design_frequency_behind_matching_networks():
    antenna = dipoles(grid(4, 4, 0.5), X, matched_ohms=(70 + 9j,) * 16)
    assert_agrees(antenna, random_weights(16), OperatingPoint(340.0, (0.3, 0.1, -0.05)))


def test_the_far_field_of_many_turned_elements_is_that_of_each_by_itself():
    antenna = ring(120, 10.0)
    weights = random_weights(120)
    structure = structure_of(antenna, MHZ)
    amplitudes = circuit.Circuit(structure, antenna, weights != 0).solve(weights)
    each = structure.radiator.field(DIRECTIONS, amplitudes.ravel())
    radiation = pickle.loads(pickle.dumps(StructuredMom(antenna).radiate(weights, POINT)))
    np.testing.assert_allclose(radiation.field(DIRECTIONS), each, atol=1e-9 * abs(each).max())


def test_the_deck_of_a_current_driven_array_carries_those_currents():
    antenna = dipoles(grid(4, 3, 0.5), drive="current")
    weights = random_weights(12)
    np.testing.assert_allclose(solve(StructuredMom(antenna).deck(weights), MHZ).currents, weights, atol=1e-5)


def test_a_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(circuit, "_MOST_ITERATIONS", 3)
    with pytest.raises(EngineError, match="did not converge at 300 MHz"):
        StructuredMom(dipoles(grid(9, 3, 0.3))).radiate(random_weights(27), POINT)


def test_the_check_on_a_piece_finds_what_the_solver_leaves_out():
    weights = np.ones(100, complex)
    exact, soil = (
        StructuredMom(dipoles(grid(10, 10, 0.55), X, plane=plane)).solver_check(weights, [POINT])
        for plane in (Plane(0.25), Plane(0.25, 13.0, 0.005))
    )
    assert exact.residual < 1e-9 and exact.field_difference < 1e-6 and exact.accuracy_db < -100
    assert soil.field_difference > 1e-3 and soil.accuracy_db > -60


@pytest.mark.parametrize(
    ("antenna", "source"),
    [
        (dipoles(grid(8, 8, 0.5)), EmbeddedMom),
        (dipoles(grid(400, 1, 0.5)), StructuredMom),
        (decks(YAGI, grid(10, 10, 1.1)), StructuredMom),
        (scattered(400), StructuredMom),
        (dipoles(grid(20, 20, 0.55), X, plane=Plane(0.25, 13.0, 0.005)), EmbeddedMom),
        (decks(MODELS["patches"], grid(15, 15, 0.6)), EmbeddedMom),
    ],
)
def test_mom_takes_it_only_where_it_is_quicker_and_agrees(antenna, source):
    assert source_for("mom", antenna) is source
    assert not source_for("mom-direct", antenna).has.approximates


@pytest.mark.parametrize(
    ("antenna", "reason"),
    [
        (decks(MODELS["patches"], grid(3, 3, 0.6)), "surface patches"),
        (decks(MODELS["screen"], grid(3, 3, 0.6)), "radial screen"),
        (dipoles(grid(9, 9, 0.55), plane=Plane(0.25, 13.0, 0.005)), "Sommerfeld's ground"),
        (ring(10_000, 900.0), "limited to 60,000 segments"),
    ],
)
def test_what_it_cannot_treat_is_named(antenna, reason):
    assert reason in obstacle(antenna)


def test_a_single_element_that_is_left_standing():
    assert_agrees(dipoles(grid(1, 1, 0.5)), np.ones(1, complex))

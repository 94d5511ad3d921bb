"""The circuit against scikit-rf's `Circuit`, and what any network must obey."""

import numpy as np
import pytest
import skrf
from hypothesis import assume, given
from hypothesis import strategies as st
from skrf.circuit import Circuit
from skrf.media import DefinedGammaZ0

from necopt.circuit import parts
from necopt.circuit.copies import Copies
from necopt.circuit.netlist import Netlist
from necopt.errors import InputError

DESIGN_MHZ, MHZ = 7.0, 7.3
FREQUENCY = skrf.Frequency(MHZ, MHZ, 1, "MHz")
OMEGA = 2e6 * np.pi * MHZ
MEDIUM = DefinedGammaZ0(FREQUENCY, z0=50)
MEASURED = np.array([[0.1 + 0.2j, 0.5j, 0.1], [0.7, -0.3j, 0.2], [0.05j, 0.4, 0.3]])


def network(scattering, ohms=50):
    return skrf.Network(frequency=FREQUENCY, s=np.array([scattering], complex), z0=ohms)


def cable(ohms, degrees, velocity_factor=1.0, loss_db_per_100m=0.0):
    metres = degrees / 360 * velocity_factor * 299.792458 / DESIGN_MHZ
    nepers = loss_db_per_100m / 100 / 8.685889638 * (MHZ / DESIGN_MHZ) ** 0.5
    gamma = nepers + 1j * OMEGA / (velocity_factor * 299792458)
    return DefinedGammaZ0(FREQUENCY, z0_port=50, z0=ohms, gamma=gamma).line(metres, "m")


def ideal_transformer(ratio):
    return network(np.array([[ratio**2 - 1, 2 * ratio], [2 * ratio, 1 - ratio**2]]) / (ratio**2 + 1))


def wilkinson(ohms):
    """Built of two quarter-wave lines and a resistor, without the quarter wave's delay."""
    medium = DefinedGammaZ0(FREQUENCY, z0_port=ohms, z0=ohms * 2**0.5)
    arms = [medium.line(90, "deg", name=name) for name in "ab"]
    resistor = medium.resistor(2 * ohms, name="r")
    ports = [Circuit.Port(FREQUENCY, f"p{n}", z0=ohms) for n in range(3)]
    joints = [[(ports[0], 0), (arms[0], 0), (arms[1], 0)]]
    joints += [[(ports[n + 1], 0), (arms[n], 1), (resistor, n)] for n in range(2)]
    return network(1j * Circuit(joints).network.s[0], ohms)


QUADRATURE = np.array([[0, 1, -1j, 0], [1, 0, 0, -1j], [-1j, 0, 0, 1], [0, -1j, 1, 0]]) / 2**0.5
RAT_RACE = np.array([[0, 1, -1, 0], [1, 0, 0, 1], [-1, 0, 0, 1], [0, 1, 1, 0]]) / 2**0.5
TWO, THREE, FOUR = ("a", 1), ("a", 1, 2), ("a", 1, 2, 3)
KINDS = {
    "line": (parts.Line("x", TWO, 75, 70), lambda: cable(75, 70)),
    "lossy line": (parts.Line("x", TWO, 93, 250, 0.66, 4.5), lambda: cable(93, 250, 0.66, 4.5)),
    "crossed line": (
        parts.Line("x", TWO, 75, 70, crossed=True),
        lambda: cable(75, 70) ** ideal_transformer(-1),
    ),
    "coil": (
        parts.Coil("x", TWO, 1.2, 40),
        lambda: MEDIUM.resistor(OMEGA * 1.2e-6 / 40) ** MEDIUM.inductor(1.2e-6),
    ),
    "capacitor": (
        parts.Capacitor("x", TWO, 330, 25),
        lambda: MEDIUM.resistor(1 / (OMEGA * 330e-12 * 25)) ** MEDIUM.capacitor(330e-12),
    ),
    "resistor": (parts.Resistor("x", TWO, 33), lambda: MEDIUM.resistor(33)),
    "transformer": (parts.Transformer("x", TWO, 2.0), lambda: ideal_transformer(2.0)),
    "crossed transformer": (parts.Transformer("x", TWO, 0.7, True), lambda: ideal_transformer(-0.7)),
    "quadrature hybrid": (parts.Hybrid("x", FOUR, 75), lambda: network(QUADRATURE, 75)),
    "rat race": (parts.Hybrid("x", FOUR, degrees=180), lambda: network(RAT_RACE)),
    "divider": (parts.Divider("x", THREE, 75), lambda: wilkinson(75)),
    "touchstone": (
        parts.Block(
            "x",
            THREE,
            np.array([7.2, 7.6]),
            np.array([0.9 * MEASURED, 1.3 * MEASURED]),
            np.tile([50, 75, 30], (2, 1)),
        ),
        lambda: network(MEASURED, [50, 75, 30]),
    ),
}


def by_scikit_rf(pairs, ports):
    """The S-matrix at the input and the ports, from each part's nodes and its network."""
    joints = {node: [(Circuit.Port(FREQUENCY, f"port {node}"), 0)] for node in ("in", *range(1, ports + 1))}
    grounded = []
    for number, (nodes, each) in enumerate(pairs):
        each.name = f"part {number}"
        for end, node in enumerate(nodes):
            if node == "ground":
                grounded.append([(Circuit.Ground(FREQUENCY, f"ground {number}"), 0), (each, end)])
            else:
                joints.setdefault(node, []).append((each, end))
    return Circuit([*joints.values(), *grounded]).network.s[0]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_part_agrees_with_scikit_rf_inside_a_loop(kind):
    part, other = KINDS[kind]
    around = [
        (parts.Line("lead", ("in", "a"), 60, 35), cable(60, 35)),
        (parts.Coil("bypass", ("in", 1), 3.0), MEDIUM.inductor(3e-6)),
        (parts.Capacitor("shunt", ("a", "ground"), 150), MEDIUM.capacitor(150e-12)),
        (part, other()),
    ]
    ports = len(part.between) - 1
    found = Netlist(tuple(each for each, _ in around), ports, DESIGN_MHZ).scattering(MHZ)
    expected = by_scikit_rf([(each.between, theirs) for each, theirs in around], ports)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(("degrees", "passed"), [(0, 1), (180, -1), (360, 1)])
def test_a_line_with_no_admittance_matrix_passes_all(degrees, passed):
    netlist = Netlist((parts.Line("x", ("in", 1), 300, degrees),), 1, MHZ)
    np.testing.assert_allclose(netlist.scattering(MHZ), [[0, passed], [passed, 0]], atol=1e-12)
    assert netlist.undetermined(MHZ) == []


def test_many_networks_at_once_are_each_as_alone():
    def netlist(degrees, ohms):
        made = parts.Line("x", ("in", "a"), 75, degrees), parts.Divider("y", THREE, ohms)
        return Netlist(made, 2, DESIGN_MHZ)

    values = {("x", "degrees"): np.array([0.0, 77, 180]), ("y", "ohms"): np.array([30.0, 50, 90])}
    alone = [netlist(*pair).scattering(MHZ) for pair in zip(*values.values())]
    np.testing.assert_allclose(netlist(1, 1).with_values(values).scattering(MHZ), alone, atol=1e-12)


def test_a_measured_part_is_not_used_beyond_its_file():
    with pytest.raises(InputError, match=r"x is known from 7\.2 to 7\.6 MHz, and is needed at 8"):
        KINDS["touchstone"][0].equations(8, DESIGN_MHZ)


@st.composite
def netlists(draw, is_lossless):
    """A tree from the input to two ports, with up to four more parts between any of its nodes."""
    q = st.just(np.inf) if is_lossless else st.floats(5, 500)
    kinds = [
        (
            parts.Line,
            st.floats(20, 400),
            st.floats(0, 400),
            st.just(0.7),
            st.floats(0, 9 * (not is_lossless)),
        ),
        (parts.Coil, st.floats(0.05, 9), q),
        (parts.Capacitor, st.floats(10, 3000), q),
        (parts.Transformer, st.floats(0.3, 3), st.booleans()),
    ]
    pairs = st.permutations(["in", "a", 1, 2, "ground"]).map(lambda nodes: tuple(nodes[:2]))
    made = []
    for number, between in enumerate([("in", "a"), ("a", 1), ("a", 2), *draw(st.lists(pairs, max_size=4))]):
        kind, *values = draw(st.sampled_from(kinds if number < 3 else kinds[:3]))
        made.append(kind(f"x{number}", between, *map(draw, values)))
    netlist = Netlist(tuple(made), 2, DESIGN_MHZ)
    assume(not netlist.undetermined(MHZ))
    return netlist


@given(netlists(is_lossless=True))
def test_a_lossless_network_is_unitary(netlist):
    scattering = netlist.scattering(MHZ)
    np.testing.assert_allclose(scattering.conj().T @ scattering, np.eye(3), atol=1e-6)


@given(netlists(is_lossless=False))
def test_a_lossy_network_is_reciprocal_and_passive(netlist):
    scattering = netlist.scattering(MHZ)
    np.testing.assert_allclose(scattering, scattering.T, atol=1e-6)
    assert np.linalg.norm(scattering, 2) < 1 + 1e-6


@given(netlists(is_lossless=False))
def test_the_inputs_power_is_the_parts_heat_and_the_antennas_power(netlist):
    circuit = Copies(netlist, np.array([[0, 2], [1, 3]]))
    admittance = np.linalg.inv((40 + 15j) * np.eye(4) + (8 - 5j))
    sources = np.array([1, 0.4j, 1, 0.4j])
    amperes, volts = (
        each[:, 0] for each in circuit.closed(MHZ, admittance, np.full(4, 50), sources[:, None])
    )
    shown, terminals = np.array([sources - 50 * amperes, amperes]), np.array([volts, admittance @ volts])
    states = [each for copy in circuit.states(MHZ, shown, terminals) for each in copy]
    heat = [np.vdot(each.amperes, each.volts).real for each in states]
    assert min(heat) > -1e-8
    assert np.vdot(*shown).real == pytest.approx(sum(heat) + np.vdot(*terminals).real, abs=1e-8)

    by_sources, by_waves = circuit.terminal_currents(MHZ, np.full(4, 50))
    again = by_sources @ sources + by_waves @ (volts - 50 * terminals[1])
    np.testing.assert_allclose(again, terminals[1], atol=1e-8)

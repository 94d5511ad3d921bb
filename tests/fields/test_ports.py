"""Elements with two ports, and sources that a network joins."""

from dataclasses import replace

import nec2c
import numpy as np
import pytest
from antennas import MHZ, dipoles, random_weights
from support import needs

from necopt import InputError
from necopt.fields.network import build_network, port_job
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.direct import DirectMom
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.geometry.directions import unit_vectors
from necopt.geometry.wires import Wire
from necopt.nec.model import Model, Source

CROSS = Model(
    (Wire(1, 7, (-0.235, 0, 0), (0.235, 0, 0), 1e-3), Wire(2, 7, (0, -0.22, 0.03), (0.05, 0.22, 0.03), 1e-3)),
    (Source(3), Source(10)),
)
POSITIONS_WL = np.array([[0, 0, 0], [0.6, 0.1, 0], [1.3, -0.2, 0]])
ANGLES_DEG = np.array([[10.0, 20.0], [50, 100], [80, 230], [130, 300]])
DIRECTIONS = unit_vectors(*ANGLES_DEG.T)
POINT = OperatingPoint(MHZ)
SOME_OFF = np.array([1, 0, 0, 0, 1, 1])


def crosses(**feed):
    return replace(dipoles(POSITIONS_WL, **feed), deck=CROSS)


def written_out(antenna, volts):
    """The deck, card by card. A port is behind 50 ohms, or open where its element may be removed."""
    wires, loads, sources = [], [], []
    for at_m, own in zip(POSITIONS_WL * antenna.wavelength_m, volts.reshape(-1, 2)):
        if antenna.feed.off == "removed" and not own.any():
            continue
        for wire, v in zip(CROSS.wires, own):
            tag = len(wires) + 1
            ends = " ".join(f"{each:.6f}" for each in (*(wire.start_m + at_m), *(wire.end_m + at_m)))
            wires.append(f"GW {tag} 7 {ends} 0.001")
            ohms = 50 if v else {"matched": 50, "short": 0}.get(antenna.feed.off, 1e12)
            loads.append(f"LD 4 {tag} 4 4 {ohms} 0")
            sources += [f"EX 0 {tag} 4 0 {v.real:.8f} {v.imag:.8f}"] if v else []
    return "\n".join(["CE", *wires, "GE 0", *loads, *sources, f"FR 0 1 0 0 {MHZ} 0"])


def test_an_antenna_knows_which_element_owns_each_port():
    antenna = crosses(off="removed")
    assert (antenna.count, antenna.port_count, antenna.owners.tolist()) == (3, 6, [0, 0, 1, 1, 2, 2])
    assert antenna.present(SOME_OFF > 0).tolist() == [True, False, True]
    steering = antenna.steering(OperatingPoint(MHZ, (0.3, 0, 0)))
    assert steering == pytest.approx(np.repeat(np.exp(-0.6j * np.pi * POSITIONS_WL[:, 0]), 2))
    assert antenna.self_impedances() == pytest.approx(np.tile(antenna.self_impedances()[:2], 3))


@needs("nec2c")
@pytest.mark.parametrize("source", [EmbeddedMom, DirectMom])
@pytest.mark.parametrize("drive", ["voltage", "current"])
@pytest.mark.parametrize("off", ["matched", "open", "short", "removed"])
def test_nec2c_confirms_an_array_of_two_port_elements(source, drive, off):
    antenna = crosses(off=off, drive=drive)
    weights = random_weights(6) * SOME_OFF
    on = weights != 0
    model = source(antenna, switched=True)
    radiation = model.radiate(weights, POINT)
    ports = radiation.ports
    answer = nec2c.pattern(written_out(antenna, ports.source_volts), ANGLES_DEG)
    assert (ports.amperes if drive == "current" else ports.source_volts)[on] == pytest.approx(weights[on])
    assert ports.amperes[on] == pytest.approx(answer.currents, rel=2e-3)
    assert abs(radiation.field(DIRECTIONS) - answer.fields).max() < 2e-3 * abs(answer.fields).max()

    probes = [Probe("field", POINT, DIRECTIONS)]
    probes += [Probe(kind, POINT) for kind in ("weights", "incident", "reflected", "input", "radiated")]
    for linear in (model.linear(), source(antenna, on).linear()):
        for probe, [powers] in linear.powers(probes, weights[None]).items():
            assert powers == pytest.approx(radiation.read(probe), rel=1e-5), probe.kind
    assert len(model.deck(weights).sources) == on.sum()


def test_two_port_elements_move_as_wholes():
    model, weights, offsets_wl = (
        EmbeddedMom(crosses()),
        random_weights(6),
        0.1 * POSITIONS_WL.repeat(2, axis=0),
    )
    probe = Probe("field", POINT, DIRECTIONS)
    moved = model.on(model.antenna.moved(offsets_wl)).radiate(weights, POINT)
    assert model.linear(offsets_wl).powers([probe], weights[None])[probe][0] == pytest.approx(
        moved.read(probe)
    )


JOINED_OHMS = np.array([[50, 20j, 5], [20j, 60 - 10j, 12], [5, 12, 40 + 30j]])


def behind(source_ohms, **feed):
    antenna = dipoles(POSITIONS_WL, **feed)
    job = port_job(antenna, MHZ)
    return build_network(antenna, job, job.solve(), source_ohms)


@pytest.mark.parametrize(("off", "closed"), [("matched", [0, 1, 2]), ("open", [0, 2])])
def test_sources_behind_a_matrix_drive_what_the_circuit_says(off, closed):
    network = behind(JOINED_OHMS, off=off)
    volts = np.array([1, 0, 0.5j])
    antenna_ohms = np.linalg.inv(network.admittance)
    amperes = np.zeros(3, complex)
    amperes[closed] = np.linalg.solve((antenna_ohms + JOINED_OHMS)[np.ix_(closed, closed)], volts[closed])
    radiation = network.radiate(volts, MHZ)
    assert radiation.ports.amperes == pytest.approx(amperes)
    assert radiation.ports.volts == pytest.approx(antenna_ohms @ amperes)
    bare = DirectMom(dipoles(POSITIONS_WL, source_ohms=0.0)).radiate(antenna_ohms @ amperes, POINT)
    assert radiation.field(DIRECTIONS) == pytest.approx(bare.field(DIRECTIONS), abs=1e-8)


def test_a_port_behind_a_matrix_cannot_be_shorted():
    with pytest.raises(InputError, match=r"feed\.off"):
        behind(JOINED_OHMS, off="short")

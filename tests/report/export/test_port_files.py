import io

import nec2c
import numpy as np
import pytest
import skrf
from designs import DIPOLE, LINE, design
from support import ROOT, needs

from necopt.fields.network import scattering
from necopt.report.curves import curves_of
from necopt.report.export.folder import design_deck
from necopt.report.export.port_files import physical_scattering, port_files

ANTENNAS = {
    "line": {},
    "two ports": {"array": LINE | {"count": 2}, "feed": {"source_ohms": 75}},
    "band": {"pattern": {"phi": 0, "band_mhz": [290, 300, 310]}},
    "close ring": {
        "array": {"layout": "circular", "count": 16, "radius": 0.25},
        "element": DIPOLE | {"axis": "z"},
        "start": None,
        "pattern": {"theta": 90},
    },
    "deck": {
        "array": {"layout": "deck", "file": "four-square.nec"},
        "element": None,
        "start": None,
        "pattern": {"theta": 80},
    },
}


def network_of(result, folder):
    (name, text), _ = port_files(curves_of(result))
    (folder / name).write_text(text)
    return skrf.Network(str(folder / name))


@pytest.mark.parametrize("name", ANTENNAS)
def test_scikit_rf_reads_a_reciprocal_passive_network(name, tmp_path):
    result = design(**ANTENNAS[name])
    network = network_of(result, tmp_path)
    assert network.nports == len(result.weights)
    np.testing.assert_allclose(
        network.f / 1e6, result.problem.pattern.band_mhz or [result.problem.frequency_mhz]
    )
    assert network.is_reciprocal()
    assert network.is_passive()
    assert np.linalg.norm(network.s, 2, axis=(1, 2)).max() <= 1


@needs("nec2c")
def test_the_network_gives_the_currents_of_nec2c(tmp_path):
    result = design(feed={"source_ohms": 75})
    network = network_of(result, tmp_path)
    assert (network.z0 == 75).all()
    amperes = np.linalg.solve(network.z[0] + 75 * np.eye(6), result.weights)
    np.testing.assert_allclose(amperes, nec2c.run(design_deck(result))[0].currents, rtol=5e-3)


def test_a_truly_active_network_is_not_made_passive():
    admittance = np.array([[-0.01, 0.002], [0.002, 0.02]]) + 0j
    np.testing.assert_allclose(physical_scattering(admittance, 50), scattering(admittance, 50))


def embedded(result):
    return np.load(io.BytesIO(dict(port_files(curves_of(result)))["embedded.npz"]), allow_pickle=False)


@pytest.mark.parametrize("feed", [{}, {"off": "open", "drive": "current"}, {"off": "removed"}])
def test_embedded_patterns_add_up_to_a_direct_solve(feed):
    result = design(array=LINE | {"failed": [2]}, feed=feed)
    data = embedded(result)
    assert (2 in data["elements"]) == (feed.get("off") != "removed")
    wanted = result.field(data["theta_deg"][1:-1, None], data["phi_deg"])
    np.testing.assert_allclose(data["fields"][1:-1] @ data["volts"], wanted, atol=1e-5 * abs(wanted).max())
    # At the pole a dipole along y has the components (sin phi, cos phi).
    pole, phi = data["fields"][0, :, :, 0], np.radians(data["phi_deg"])
    np.testing.assert_allclose(pole / pole[0, 1], np.column_stack([np.sin(phi), np.cos(phi)]), atol=1e-5)


def test_the_first_format_is_kept():
    """The sample is of two dipoles, with every 15th direction."""
    now = embedded(design(array=LINE | {"count": 2}))
    with np.load(ROOT / "tests" / "samples" / "embedded-1.npz", allow_pickle=False) as sample:
        assert sample["format"] == 1
        thinned = {"theta_deg": np.s_[::15], "phi_deg": np.s_[::15], "fields": np.s_[::15, ::15]}
        for key in sample:
            np.testing.assert_allclose(now[key][thinned.get(key, ...)], sample[key], rtol=1e-4, atol=1e-6)

"""The embedded model against a fresh solve of each design."""

from dataclasses import replace

import numpy as np
import pytest
from antennas import MHZ, MODELS, SLOPING, dipoles, random_weights, sphere
from support import MODELS as DECKS

from necopt.errors import InputError
from necopt.fields.antenna import Antenna, Feed
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.direct import DirectMom
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.registry import SOURCES
from necopt.geometry import layouts
from necopt.geometry.elements import Element, Plane
from necopt.nec.reader import read_deck

X, Y = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
GRID, RING = layouts.planar((3, 2), (0.6, 0.5)), layouts.circular(6, 0.7)
AROUND = np.arange(6) * 60.0
OFF = ["matched", "open", "short", "removed"]


def assert_models_agree(antenna, failed=(), switched=False, point=None, offsets_wl=None, kinds=()):
    point = point or OperatingPoint(antenna.frequency_mhz)
    driven = ~np.isin(np.arange(antenna.count), failed)
    weights = random_weights(3, antenna.count) * driven
    if switched:
        weights[0, [0, -1]] = weights[1, 2] = 0
    probes = [Probe("field", point, sphere(20)), Probe("array_factor", point, sphere(3))]
    probes += [Probe(kind, point) for kind in ("weights", "incident", "reflected", "input", *kinds)]
    fast, slow = (
        SOURCES[model](antenna, driven, switched).powers(probes, weights, offsets_wl)
        for model in ("mom", "mom-direct")
    )
    for probe in probes:
        error = abs(np.sqrt(fast[probe]) - np.sqrt(slow[probe])).max(axis=1)
        assert (error < 1e-8 * np.sqrt(slow[probe]).max(axis=1)).all(), probe.kind


@pytest.mark.parametrize("switched", [False, True], ids=["failed", "switched"])
@pytest.mark.parametrize("drive", ["voltage", "current"])
@pytest.mark.parametrize("off", OFF)
@pytest.mark.parametrize("plane", [None, Plane(0.3)], ids=["free", "ground"])
@pytest.mark.parametrize(("positions_wl", "axis"), [(GRID, X), (RING, (0, 0, 1))], ids=["planar", "circular"])
def test_every_termination(positions_wl, axis, plane, off, drive, switched):
    assert_models_agree(dipoles(positions_wl, axis, plane=plane, off=off, drive=drive), [1], switched)


@pytest.mark.parametrize("plane", [None, Plane(0.3), Plane(0.3, 13, 0.005)], ids=["free", "perfect", "real"])
@pytest.mark.parametrize("axis", [X, Y], ids=["radial", "tangential"])
def test_turned_dipoles(axis, plane):
    assert_models_agree(dipoles(RING, axis, AROUND, plane, off="removed"), [3])


@pytest.mark.parametrize("plane", [None, Plane(0.4)], ids=["free", "ground"])
def test_uneven_heights_off_frequency_and_scanned(plane):
    positions_wl = GRID + np.outer([0, 1, 0, 2, 1, 0], [0, 0, 0.1])
    antenna = dipoles(positions_wl, Y, plane=plane, off="open")
    antenna = replace(antenna, positions_wl=positions_wl * [1, 1.3, 1])
    for switched in (False, True):
        assert_models_agree(
            antenna, [4], switched, OperatingPoint(320.0, (0.3, -0.1, -0.05)), kinds=["radiated"]
        )


@pytest.mark.parametrize("off", OFF)
def test_ideal_sources(off):
    assert_models_agree(dipoles(GRID, source_ohms=0.0, off=off), [1], switched=True)


@pytest.mark.parametrize("off", ["matched", "short"])
def test_matching_networks(off):
    tuned = tuple(dipoles(GRID).self_impedances())
    assert_models_agree(dipoles(GRID, matched_ohms=tuned, off=off), [1], True, OperatingPoint(290.0))


def test_moved_elements():
    assert_models_agree(dipoles(GRID), offsets_wl=np.random.default_rng(0).uniform(-0.05, 0.05, (3, 6, 3)))


def yagi_with_line():
    return replace(MODELS["links"], sources=MODELS["links"].sources[:1])


@pytest.mark.parametrize("off", OFF)
@pytest.mark.parametrize(
    "deck",
    [MODELS["loop"], MODELS["loads"], MODELS["half loop"], MODELS["screen"], SLOPING, yagi_with_line()],
    ids=["loop", "loads", "half loop", "screen", "sloping", "links"],
)
def test_deck_elements(deck, off):
    positions_wl = layouts.planar((1, 4), (0, 0.9))
    antenna = Antenna(positions_wl, np.array([0, 10.0, 0, -5]), Element(), MHZ, Feed(off=off), deck=deck)
    if off == "removed" and deck.links:
        with pytest.raises(InputError, match="mom-direct"):
            assert_models_agree(antenna, [1])
    else:
        assert_models_agree(antenna, [1], switched=True)


def whole(model, frequency_mhz, **feed):
    count = len(model.sources)
    positions_wl = layouts.linear(count, 0.25)
    return Antenna(
        positions_wl, np.zeros(count), Element(), frequency_mhz, Feed(**feed), deck=model, whole=True
    )


@pytest.mark.parametrize("drive", ["voltage", "current"])
@pytest.mark.parametrize("off", OFF[:3])
def test_whole_decks(off, drive):
    run = read_deck(DECKS / "four-square.nec").runs[0]
    assert_models_agree(whole(run.model, run.frequencies_mhz[0], off=off, drive=drive), [1], switched=True)
    assert_models_agree(whole(MODELS["links"], MHZ, off=off, drive=drive), [1])


def test_current_drive_gives_those_currents():
    weights = random_weights(6) * [1, 0, 1, 1, 1, 1]
    ports = (
        EmbeddedMom(dipoles(GRID, drive="current", off="open")).radiate(weights, OperatingPoint(MHZ)).ports
    )
    np.testing.assert_allclose(ports.amperes, weights, atol=1e-10)


@pytest.mark.parametrize("antenna", [dipoles(RING, Y, AROUND, Plane(0.3), off="removed"), dipoles(GRID)])
def test_phases_and_components_agree_too(antenna):
    driven, point = np.arange(6) != 2, OperatingPoint(MHZ)
    weights = random_weights(6) * driven
    engine = DirectMom(antenna).radiate(weights, point).field(sphere())
    embedded = EmbeddedMom(antenna, driven).linear().embedded_fields(point, sphere()) @ weights
    for field in (embedded, EmbeddedMom(antenna).radiate(weights, point).field(sphere())):
        assert abs(field - engine).max() < 1e-8 * abs(engine).max()


def test_the_off_states_differ():
    weights = np.array([1, 0, 1, 1, 0, 1.0])
    levels = [
        EmbeddedMom(dipoles(GRID, off=off)).radiate(weights, OperatingPoint(MHZ)).level(sphere())
        for off in OFF
    ]
    for n, level in enumerate(levels):
        assert all(abs(level - other).max() > 1e-3 * level.max() for other in levels[:n])


@pytest.mark.parametrize("plane", [None, Plane(0.3)], ids=["free", "ground"])
def test_lossless_wires_radiate_what_they_take(plane):
    radiation = EmbeddedMom(dipoles(GRID, X, plane=plane)).radiate(random_weights(6), OperatingPoint(MHZ))
    assert radiation.radiated_w == pytest.approx(radiation.input_w, rel=0.01)
    net_w = radiation.wave_w("incident").sum() - radiation.wave_w("reflected").sum()
    assert net_w == pytest.approx(radiation.input_w, rel=1e-10)

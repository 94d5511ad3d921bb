"""The fast paths against plain sums."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from antennas import MHZ, dipoles, ideal, random_weights, sphere

from necopt.errors import InputError
from necopt.fields import operators
from necopt.fields.array_factor import ArrayFactor
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.analytic import Analytic
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.registry import SOURCES
from necopt.geometry import layouts
from necopt.geometry.directions import unit_vectors
from necopt.geometry.elements import Plane

RANDOM = np.random.default_rng(2)
GRID, X = layouts.planar((12, 9), (0.5, 0.7)), (1.0, 0.0, 0.0)
POINT = OperatingPoint(310.0, (0.2, 0.1, -0.03))


def uv_grid(count):
    u, v = np.meshgrid(*[np.linspace(-1, 1, count)] * 2)
    inside = u**2 + v**2 < 1
    return np.column_stack([u[inside], v[inside], np.sqrt(1 - (u**2 + v**2)[inside])])


LAYOUTS = {
    "grid": (GRID, True),
    "shuffled with holes": (RANDOM.permutation(GRID)[:80], True),
    "uneven grid": (GRID + 0.01 * GRID**2, True),
    "line": (layouts.linear(131, 0.5), True),
    "line on y": (layouts.planar((1, 70), (0, 0.5)), True),
    "raised": (GRID + np.array([0, 0, 0.3]), False),
    "doubled element": (np.vstack([GRID, GRID[:1]]), False),
    "ring": (layouts.circular(70, 5), False),
    "scattered": (RANDOM.uniform(-3, 3, (70, 3)), False),
}
DIRECTIONS = {
    "scattered": sphere(300),
    "u-v grid and horizon": np.vstack([uv_grid(70), unit_vectors(90, np.arange(0, 360, 7))]),
    "theta-phi grid": unit_vectors(np.arange(0, 181, 6)[:, None], np.arange(0, 361, 5)).reshape(-1, 3),
    "none": np.zeros((0, 3)),
}


@pytest.mark.parametrize("directions", DIRECTIONS.values(), ids=DIRECTIONS)
@pytest.mark.parametrize(("positions_wl", "on_lattice"), LAYOUTS.values(), ids=LAYOUTS)
def test_array_factor_is_the_plain_sum(positions_wl, on_lattice, directions):
    matrix, sums = np.exp(2j * np.pi * directions @ positions_wl.T), ArrayFactor(positions_wl, directions)
    assert (sums.lattice is not None) == on_lattice
    weights, values = random_weights(3, len(positions_wl)), random_weights(2, len(directions))
    for _ in range(3):  # later calls use kept factors
        np.testing.assert_allclose(sums.apply(weights), weights @ matrix.T, atol=1e-9, rtol=0)
    np.testing.assert_allclose(sums.transpose(values), values @ matrix, atol=1e-9, rtol=0, strict=True)


SCENES = {
    "ideal lattice": (ideal(GRID, "short_dipole", X, plane=Plane(0.3)), "analytic"),
    "ideal ring": (
        replace(ideal(layouts.circular(5, 1), "dipole", X, 0.5), turns_deg=np.arange(5) * 72.0),
        "analytic",
    ),
    "wire ring": (dipoles(layouts.circular(5, 1), X, np.arange(5) * 72, Plane(0.3), off="open"), "mom"),
    "wire grid": (dipoles(layouts.planar((3, 2), (0.6, 0.5)), X), "mom"),
}


@pytest.mark.parametrize("matrix_free", [False, True])
@pytest.mark.parametrize(("antenna", "model"), SCENES.values(), ids=SCENES)
def test_operators_agree_with_their_matrices_and_a_direct_reading(antenna, model, matrix_free, monkeypatch):
    if matrix_free:
        monkeypatch.setattr(operators, "_DENSE_LIMIT", 0)
        monkeypatch.setattr(operators, "_LATTICE_LIMIT", 0)
    driven = np.arange(antenna.count) != 1
    linear, weights = SOURCES[model](antenna, driven).linear(), random_weights(2, antenna.count) * driven
    probes = [Probe("field", POINT, sphere(), polarisation) for polarisation in (None, "rhcp")]
    probes += [
        Probe("array_factor", POINT, sphere()),
        *(Probe(k, POINT) for k in ("weights", "input", "radiated")),
    ]
    probes += [Probe("incident", POINT)] * (model == "mom")
    radiation = SOURCES[model](antenna).radiate(weights[0], POINT)
    for probe in probes:
        operator = linear.operator(probe)
        matrix, applied = operator.matrix(), operator.apply(weights)
        np.testing.assert_allclose(applied, np.einsum("rpm,km->krp", matrix, weights), atol=1e-10)
        values = random_weights(*matrix.shape[:2])
        np.testing.assert_allclose(
            operator.transpose(values), np.einsum("rpm,rp->m", matrix, values), atol=1e-10
        )
        expected = radiation.read(probe)
        np.testing.assert_allclose((abs(applied[0]) ** 2).sum(axis=1), expected, atol=1e-9 * expected.max())


@pytest.mark.parametrize("matrix_free", [False, True])
@pytest.mark.parametrize("plane", [None, Plane(0.4)], ids=["free", "ground"])
def test_moving_ideal_elements_is_exact(plane, matrix_free, monkeypatch):
    if matrix_free:
        monkeypatch.setattr(operators, "_DENSE_LIMIT", 0)
    antenna, weights = ideal(layouts.circular(6, 1), "short_dipole", X, plane=plane), random_weights(2, 6)
    offsets_wl = np.random.default_rng(0).uniform(-0.2, 0.2, (2, 6, 3))
    field_model = Analytic(antenna, np.ones(6, bool))
    for probe in (
        Probe("field", POINT, sphere()),
        Probe("array_factor", POINT, sphere()),
        Probe("radiated", POINT),
    ):
        for offsets in (offsets_wl * [1, 1, 0], offsets_wl):
            expected = [
                Analytic(antenna.moved(d)).radiate(w, POINT).read(probe) for w, d in zip(weights, offsets)
            ]
            np.testing.assert_allclose(
                field_model.powers([probe], weights, offsets)[probe], expected, atol=1e-10
            )


def test_a_large_array_needs_no_dense_matrix():
    probe, antenna = (
        Probe("field", OperatingPoint(MHZ), uv_grid(257)),
        ideal(layouts.planar((64, 64), (0.5, 0.5))),
    )
    tracemalloc.start()
    levels = Analytic(antenna, np.ones(4096, bool)).powers([probe], np.ones((2, 4096), complex), None)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert levels[probe].max() == pytest.approx(4096**2)
    assert peak_bytes < 50e6  # the matrix would take 3.4 GB


def test_a_design_that_the_engine_refuses_is_nan_and_the_rest_go_on():
    field_model = EmbeddedMom(dipoles(layouts.linear(2, 0.5)), np.ones(2, bool))
    probe, offsets_wl = Probe("field", OperatingPoint(MHZ), sphere(3)), np.zeros((2, 2, 3))
    offsets_wl[1, 0, 0] = 0.5
    levels = field_model.powers([probe], random_weights(2, 2), offsets_wl)[probe]
    assert np.isfinite(levels[0]).all()
    assert np.isnan(levels[1]).all()
    with pytest.raises(InputError, match="element 1 and element 2"):
        field_model.powers([probe], random_weights(1, 2), offsets_wl[1:])


@pytest.mark.parametrize("model", ["mom", "mom-direct"])
@pytest.mark.parametrize("drive", ["voltage", "current"])
@pytest.mark.parametrize("off", ["matched", "open", "short", "removed"])
def test_a_design_with_every_port_off_radiates_nothing(off, drive, model):
    field_model = SOURCES[model](
        dipoles(layouts.linear(3, 0.5), off=off, drive=drive), np.ones(3, bool), True
    )
    probe = Probe("field", OperatingPoint(MHZ), sphere(3))
    levels = field_model.powers([probe], np.array([[0, 0, 0], [1, 0, 1]], complex), None)[probe]
    assert not (levels[0] > 0).any()
    assert levels[1].max() > 0


@pytest.mark.parametrize(
    "positions_wl",
    [
        layouts.planar((18, 14), (0.3, 0.5)),
        *(LAYOUTS[name][0] for name in ("shuffled with holes", "uneven grid")),
    ],
    ids=["dense", "with holes", "uneven"],
)
def test_a_lattices_radiated_power_is_the_integral(positions_wl):
    antenna, probe = ideal(positions_wl, "short_dipole", X, plane=Plane(0.3)), Probe("radiated", POINT)
    weights = random_weights(1, antenna.count)
    watts = Analytic(antenna, np.ones(antenna.count, bool)).powers([probe], weights, None)[probe]
    assert watts[0, 0] == pytest.approx(Analytic(antenna).radiate(weights[0], POINT).radiated_w, rel=1e-9)

"""Each operator has a dot test of its adjoint, and gives what PyNEC's own network does."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from antennas import MHZ, dipoles, random_weights, sphere
from large_arrays import OFF_LATTICE, ON_LATTICE, X, grid

from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.structured import linear, structure
from necopt.fields.sources.structured.circuit import Circuit
from necopt.fields.sources.structured.source import StructuredMom

POINT = OperatingPoint(MHZ, (0.2, 0.0, -0.02))
PROBES = {
    "beam": Probe("field", POINT, np.array([[0.6, 0.0, 0.8]])),
    "field": Probe("field", POINT, sphere(6)),
    "component": Probe("field", POINT, sphere(6), "rhcp"),
    **{kind: Probe(kind, POINT) for kind in ("incident", "reflected", "input", "radiated")},
}
ARRAYS = {
    "lattice": ON_LATTICE["grid over ground"],
    "free": OFF_LATTICE["yagis facing out"],
    "two ports": ON_LATTICE["two ports"],
}


@pytest.fixture(params=["factored", "iterated"])
def either_way(request, monkeypatch):
    """As at full size: with few modes, and no stored fields."""
    monkeypatch.setattr(linear, "_EXACT_ROWS_RANGE", (2, 2))
    monkeypatch.setattr(structure, "_CHEAP_UNKNOWNS", 0)
    monkeypatch.setattr(structure, "_kept", {})
    monkeypatch.setattr(linear, "_MOST_STORED_NUMBERS", 0)
    monkeypatch.setattr(linear, "_MOST_STORED_ON_LATTICE", 0)
    monkeypatch.setattr(linear, "suits_dense", lambda *_: request.param == "factored")


def assert_adjoint(apply, transpose, shape, rel=1e-10):
    given = random_weights(*shape, seed=1)
    image = apply(given)
    values = random_weights(*image.shape, seed=2)
    error = (values * image).sum() - (transpose(values) * given).sum()
    assert abs(error) < rel * np.linalg.norm(values * image)


@pytest.mark.parametrize("name", ["upright line", "triangular disc", "block", "ring"])
def test_the_coupling_its_rough_inverse_and_the_solve(name):
    antenna = (ON_LATTICE | OFF_LATTICE)[name]
    coupling = structure.structure_of(antenna, MHZ).coupling
    few = coupling.leading(3)
    shape = antenna.count, 3
    for each in filter(None, [few, few.rough_inverse(np.array([0.01, 1, 1]))]):
        assert_adjoint(each.apply, lambda values, each=each: each.apply(values, transposed=True), shape)
    amplitudes = random_weights(*shape)
    np.testing.assert_allclose(few.matrix() @ amplitudes.ravel(), few.apply(amplitudes).ravel(), atol=1e-9)

    opened = replace(antenna, feed=replace(antenna.feed, off="open"))
    circuit = Circuit(structure.structure_of(antenna, MHZ), opened, np.arange(antenna.count) % 3 > 0)
    assert_adjoint(circuit.solve, lambda values: circuit.by_weights(circuit.adjoint(values)), shape[:1], 1e-7)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    ("name", "off"), [("lattice", "removed"), ("free", "short"), ("two ports", "removed")]
)
def test_each_probe_with_a_failed_element(name, off):
    antenna = replace(ARRAYS[name], feed=replace(ARRAYS[name].feed, off=off))
    driven = antenna.owners != 2
    weights = random_weights(antenna.port_count) * driven
    model = StructuredMom(antenna, driven).linear()
    true = EmbeddedMom(antenna).read(list(PROBES.values()), weights)
    for probe, powers in zip(PROBES.values(), true):
        operator = model.operator(probe)
        (values,) = operator.apply(weights[None])
        np.testing.assert_allclose((abs(values) ** 2).sum(axis=1), powers, atol=1e-3 * powers.max())
        if probe.is_total_power:
            gradient = operator.transpose(np.ones((1, 1)))
            step = 1e-3 * random_weights(antenna.port_count, seed=3) * driven
            after, before = operator.apply(np.array([weights + step, weights - step])).ravel().real
            assert (gradient @ step).real == pytest.approx((after - before) / 2, rel=5e-3)
            assert np.linalg.norm(operator.matrix() @ weights) ** 2 == pytest.approx(powers[0], rel=1e-3)
        else:
            assert_adjoint(lambda w, o=operator: o.apply(w[None])[0], operator.transpose, weights.shape, 1e-3)
            np.testing.assert_allclose(operator.matrix() @ weights, values, atol=1e-5 * abs(values).max())


@pytest.mark.parametrize("off", ["open", "removed"])
def test_designs_that_each_have_their_own_ports_off(off):
    antenna = dipoles(grid(4, 3, 0.5), X, off=off)
    weights = random_weights(3, 12) * (np.random.default_rng(0).random((3, 12)) < 0.7)
    probes = list(PROBES.values())
    found = StructuredMom(antenna, switched=True).powers(probes, weights, None)
    for number, design in enumerate(weights):
        for probe, powers in zip(probes, EmbeddedMom(antenna).read(probes, design)):
            np.testing.assert_allclose(found[probe][number], powers, atol=1e-4 * powers.max())


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    ("name", "off"), [("lattice", "matched"), ("lattice", "removed"), ("two ports", "open")]
)
def test_the_stand_in_is_exact_where_it_was_corrected(name, off):
    antenna = replace(ARRAYS[name], feed=replace(ARRAYS[name].feed, off=off))
    model = StructuredMom(antenna, switched=True)
    stand_in = model.stand_in()
    operator = stand_in.operator(PROBES["field"])
    for seed in range(2):
        levels = 1.0 * (np.random.default_rng(seed).random(antenna.port_count) < 0.6)
        stand_in.correct(levels + 0j, levels)
        (powers,) = EmbeddedMom(antenna).read([PROBES["field"]], levels + 0j)
        found = stand_in.powers([PROBES["field"]], levels[None] + 0j)[PROBES["field"]][0]
        np.testing.assert_allclose(found, powers, atol=1e-4 * powers.max())
    assert_adjoint(lambda w: operator.apply(w[None])[0] - operator.defect, operator.transpose, levels.shape)


def test_the_frequencies_of_a_band_go_through_the_mapper(monkeypatch):
    monkeypatch.setattr(linear, "WORTH_SENDING_S", 0)
    sent = []

    def mapper(function, items):
        sent.extend(items)
        return pickle.loads(pickle.dumps([pickle.loads(pickle.dumps(function))(item) for item in items]))

    antenna = ARRAYS["free"]
    model = StructuredMom(antenna, mapper=mapper)
    model.prepare([290.0, 310.0, 290.0])
    assert sent == [290.0, 310.0] and model.solves == 2
    probe = Probe("field", OperatingPoint(310.0), sphere(80))
    weights = random_weights(2, antenna.count)
    (powers,) = EmbeddedMom(antenna).read([probe], weights[1])
    found = model.powers([probe], weights, None)[probe][1]
    np.testing.assert_allclose(found, powers, atol=1e-6 * powers.max())

"""The Fourier series of a far field is the sum over the segments."""

from dataclasses import replace

import numpy as np
import pytest
from antennas import DIPOLE, MHZ, MODELS, dipoles, random_weights, row, sphere

from necopt.fields.probes import OperatingPoint
from necopt.fields.sources.direct import DirectMom
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.structured.source import StructuredMom
from necopt.fields.tabulated.series import SeriesField
from necopt.geometry.directions import unit_vectors
from necopt.nec.farfield import far_field


@pytest.mark.parametrize("name", ["loop", "junction", "half loop", "perfect", "sommerfeld", "mininec"])
def test_it_equals_the_sum_in_any_direction(name):
    model = row(MODELS[name], 3, 1.3)
    currents = random_weights(model.segment_count)
    directions = sphere(5000)
    summed = far_field(model, MHZ, directions + 0.0, currents)
    error = abs(SeriesField(model, MHZ, currents)(directions) - summed).max()
    assert 0 < error < 1e-10 * abs(summed).max()


def test_a_few_directions_are_summed_exactly():
    currents = random_weights(DIPOLE.segment_count)
    series = SeriesField(DIPOLE, MHZ, currents)
    series(sphere(5000))
    assert np.array_equal(series(sphere(2)), far_field(DIPOLE, MHZ, sphere(2), currents))


@pytest.mark.parametrize("source", [EmbeddedMom, StructuredMom])
def test_a_ring_of_turned_elements_radiates_as_the_engine_says(source):
    turns_deg = np.arange(12) * 30
    ring = dipoles(0.7 * unit_vectors(90, turns_deg), turns_deg=turns_deg)
    ring = replace(ring, deck=row(DIPOLE, 3, 0.15))
    ring = replace(ring, deck=replace(ring.deck, sources=DIPOLE.sources))
    weights, point, directions = random_weights(12), OperatingPoint(MHZ), sphere(3000)
    field = source(ring).radiate(weights, point).field
    assert isinstance(field, SeriesField)
    engine = DirectMom(ring).radiate(weights, point).field(directions[6:50])
    assert abs(field(directions)[6:50] - engine).max() < 1e-5 * abs(engine).max()

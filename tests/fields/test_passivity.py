import numpy as np
import pytest
from designs import problem

from necopt.fields.probes import Probe
from necopt.problem.assembly.setup import build

GROUNDS = [
    None,
    {"kind": "perfect", "height": 0.3},
    {"kind": "real", "height": 0.3, "permittivity": 13, "conductivity": 0.005},
]


def model_of(spacing, ground):
    setup = build(problem(array={"layout": "linear", "count": 8, "spacing": spacing}, ground=ground))
    return setup.field_model, setup.conditions[0].point


@pytest.mark.parametrize("ground", GROUNDS)
def test_ordinary_weights_accept_the_power_that_nec_gives(ground):
    model, point = model_of(0.5, ground)
    radiation = model.radiate(np.exp(1j * np.arange(8)), point)
    assert radiation.accepted_w == pytest.approx(radiation.input_w, rel=2e-3)


@pytest.mark.parametrize("ground", GROUNDS)
def test_cancelling_weights_accept_what_they_radiate_in_search_and_verification(ground):
    model, point = model_of(0.15, ground)
    accepted = Probe("input", point)
    [root] = model.linear().operator(Probe("radiated", point)).matrix()
    for weights in np.linalg.svd(root)[2][-3:].conj():
        radiation = model.radiate(weights, point)
        searched_w = model.powers([accepted], weights[None], None)[accepted][0, 0]
        assert radiation.accepted_w > 0.95 * radiation.radiated_w > 0
        assert searched_w == pytest.approx(radiation.accepted_w, rel=0.01, abs=0)

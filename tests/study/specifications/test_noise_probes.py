"""The noise as each model of the fields has it, and its slopes by sizes."""

import numpy as np
import pytest
from antennas import random_weights
from designs import DIPOLE, LINE
from support import EXAMPLES

import necopt
from necopt.fields.polarisation import power
from necopt.fields.sources.structured.source import StructuredMom
from necopt.metrics.figures import FIGURES
from necopt.problem.assembly.setup import build
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.rows.base import FreeGenes
from necopt.study.tune.rows.exact import ExactModel
from necopt.verification.judge import Judge

NOISE = {"sky_k": 20, "receiver_k": 30, "zenith": [55, 20], "interferers": [{"at": [40, 70], "inr_db": 10}]}
PAIR = LINE | {"count": 2}
SOIL = {"kind": "real", "height": 0.4, "permittivity": 13, "conductivity": 0.005}


def probes_of(setup):
    sampler = setup.terms(setup.conditions[-1], None).sampler
    return [FIGURES[name].quantities(sampler)[0].probe for name in ("g_over_t", "sinr", "eirp")]


def problem(**tables):
    usual = {
        "array": PAIR,
        "element": DIPOLE,
        "feed": {"max_power_w": 1},
        "pattern": {"phi": 0, "scan": [20]},
    }
    return necopt.Problem(**usual | {"noise": NOISE} | tables)


@pytest.mark.parametrize(("ground", "off"), [(None, "open"), (SOIL, "open"), (None, "matched")])
@pytest.mark.parametrize("is_structured", [False, True])
def test_the_operators_give_what_a_direct_solve_does(ground, off, is_structured):
    array = LINE | {"count": 4, "failed": [2]}
    setup = build(problem(array=array, ground=ground, feed={"max_power_w": 1, "off": off}))
    weights = random_weights(4) * [1, 0, 1, 1]
    source = StructuredMom if is_structured else type(setup.field_model)
    linear = source(setup.antenna, weights != 0).linear()
    probes = probes_of(setup)[:2]
    switched = source(setup.antenna, switched=True).powers(probes, weights[None], None)
    for probe, [true] in zip(probes, setup.field_model.read(probes, weights)):
        operator = linear.operator(probe)
        [values] = operator.apply(weights[None])
        assert switched[probe].item() == pytest.approx(true, rel=1e-3)
        assert power(values).sum() == pytest.approx(true, rel=1e-3)
        assert (operator.transpose(values.conj()) @ weights).real == pytest.approx(true, rel=1e-3)
        assert power(operator.matrix() @ weights).sum() == pytest.approx(true, rel=1e-3)


SIZES = {
    "element": {"length": [0.42, 0.52]},
    "array": {"spacing": [0.4, 0.7]},
    "feed": {"source_ohms": [30, 90]},
}
YAGI = {"layout": "deck", "file": EXAMPLES / "specifications" / "yagi-8.nec"}


@pytest.mark.parametrize(
    "tables",
    [
        {"vary": SIZES},
        {"vary": {"element": SIZES["element"]}, "array": PAIR | {"failed": [2], "spacing": 0.2}},
        {"vary": SIZES, "ground": {"kind": "perfect", "height": 0.4}},
        {
            "vary": {"symbols": {"h3": [0.4, 0.5], "s1": [0.2, 0.5]}},
            "array": YAGI,
            "element": {},
            "pattern": {},
        },
    ],
    ids=["lossless", "failed", "over ground", "tuned deck"],
)
def test_the_slopes_by_sizes_are_those_of_central_differences(tables):
    encoding = SizeEncoding(problem(**tables))
    free = FreeGenes(encoding, encoding.space.start, np.arange(encoding.count))
    setup, design = free.built(free.start)
    probes = probes_of(setup)
    model = ExactModel(free, Judge(setup, design), probes, {})

    def solved(genes):
        judge = Judge(*free.built(genes))
        radiation = judge.verdicts(judge.setup.conditions[-1:])[0].radiation
        return np.concatenate([radiation.read(probe) for probe in probes])

    values = np.concatenate(list(model.powers(free.start).values()))
    slopes = np.vstack(model.slopes(free.start, [(probe, None) for probe in probes]))
    steps = 2e-3 * np.eye(encoding.count)
    differences = np.array([solved(free.start + step) - solved(free.start - step) for step in steps]).T / 4e-3
    np.testing.assert_allclose(values, solved(free.start), rtol=1e-4)
    scales = values[:, None] + 1e-30
    np.testing.assert_allclose(slopes / scales, differences / scales, rtol=5e-3, atol=1e-3)

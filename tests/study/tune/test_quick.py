"""The quick scores of a batch, against the steps of a verification and against the reader."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES, MODELS

import necopt
from necopt.design.design import Design
from necopt.errors import EngineError, InputError
from necopt.mapper import in_process
from necopt.nec.reader import parse_deck
from necopt.problem.assembly.setup import build
from necopt.problem.assembly.tuning import tuned_problem
from necopt.search.ranking import FAILED
from necopt.study.tune.encoding import SizeEncoding
from necopt.study.tune.quick import Scorer
from necopt.study.tune.redraw import redrawing
from necopt.study.tune.scores import powered_verdicts, scores_of
from necopt.study.tune.task import SizeTask
from necopt.verification.judge import Judge

SYMBOLS = "SY half=0.24, gap=0.2\nSY back=half*1.05\n"
WIRES = "GW 1 5 0 -half 0.5 0 half 0.5 0.001\nGW 2 5 -gap -back 0.5 -gap back 0.5 0.001\n"
FED = "EX 0 1 3 0 2 1\n"
BOUNDS = {"HALF": [0.22, 0.26], "gap": [0.1, 0.3]}
LIMITS = {
    "max_vswr": 1.5,
    "min_realised_gain_dbi": 6,
    "min_front_to_back_db": 12,
    "max_reactance_ohms": 10,
    "max_impedance_error_ohms": 10,
    "max_axial_ratio_db": 3,
}


def deck(wires=WIRES, cards=FED, frequencies="FR 0 2 0 0 295 10\n"):
    return f"{SYMBOLS}{wires}GE 0\n{cards}{frequencies}"


def problem_of(text, array=None, **tables):
    usual = {
        "vary": {"symbols": BOUNDS},
        "pattern": {"theta": 70, "beam": 0},
        "goal": {"maximize": "gain", **LIMITS},
        "solve": {"workers": 2},
    }
    return necopt.Problem(array={"layout": "deck", "text": text, **(array or {})}, **usual | tables)


TUBES = """GW 1 3 0 -half 0 0 -0.1 0 0.001
GW 2 5 0 -0.1 0 0 0.1 0 0.002
GW 3 3 0 0.1 0 0 half 0 0.001
GW 4 5 -gap -back 0 -gap back 0 0.001
"""
EXPORTED = "EX 0 9 1 0 0 1\nNT 9 1 1 3 0 0 0 1 0 0\n"
CASES = {
    "plain": (deck(), {}),
    "scaled": (deck(WIRES + "GS 0 0 1.01\n"), {}),
    "joined": (deck(WIRES + "GW 3 2 0 half 0.5 -0.04 half 0.5 0.001\n"), {}),
    "turned": (deck(WIRES + "GM 0 0 10 0 20\n"), {}),
    "ground": (deck(cards="GN 0 0 0 0 13 0.005\n" + FED), {}),
    "mininec ground": (deck(cards="GN 3 0 0 0 13 0.005\n" + FED), {}),
    "varied load": (deck(cards="LD 4 2 3 3 5 100*gap\n" + FED), {}),
    "varied reference": (deck(cards="Z0 300*gap\n" + FED), {}),
    "varied band": (deck(frequencies="FR 0 1 0 0 290+50*gap 0\n"), {}),
    "varied frequency": (deck(), {"vary": {"symbols": BOUNDS, "frequency_mhz": [280, 320]}}),
    "line": (deck(cards="TL 1 3 2 3 -200 0\n" + FED), {}),
    "lines beside the source": (
        deck(cards="TL 1 2 2 3 300 0.4 0 0.001 0.01 0\nTL 2 3 2 4 -50 0.1\n" + FED),
        {},
    ),
    "network": (deck(cards="NT 1 3 2 3 0.01 0 0 0.005 0.02 0\n" + FED), {}),
    "current source": (deck(cards="EX 6 1 3 0 1 1\n"), {}),
    "slope source": (deck(cards="EX 5 1 3 0 1 0\n"), {}),
    "exported current source": (deck(WIRES + "GW 9 1 99 99 99 99 99 99.001 0.00001\n", EXPORTED), {}),
    "two sources": (deck(cards=FED + "EX 0 2 3 0 0.5 gap\n"), {}),
    "split source": (deck(WIRES.replace("1 5", "1 6"), "EX 0 1 3 0 1 0\nEX 0 1 4 0 1 0\n"), {}),
    "failed source": (deck(cards=FED + "EX 0 2 3 0 1 0\n"), {"array": {"failed": [2]}}),
    "stepped tubes": (deck(TUBES, "EX 0 2 3 0 1 0\n"), {}),
    "source resistance": (deck(), {"feed": {"source_ohms": 75}}),
    "matched": (deck(), {"feed": {"match": True}}),
    "one hand": (deck(), {"pattern": {"beam": [40, 30], "polarisation": "rhcp"}}),
    "no pattern": (deck(), {"goal": {"minimize": "impedance_error", "impedance_ohms": [60, 5]}}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_batch_is_judged_as_its_verification_is(name):
    text, tables = CASES[name]
    problem = problem_of(text, **tables)
    task = SizeTask(SizeEncoding(problem), in_process)
    genomes = np.random.default_rng(0).random((2, task.space.genes))
    task.measure(genomes)
    offsets_db = []
    for genome, scores in zip(genomes, task.scores):
        band = powered_verdicts(Judge(build(tuned_problem(problem, task.encoding.sizes(genome))), Design()))
        shares = [figure.share for solved in band for figure in solved.requirements]
        assert sorted(scores.shares) == pytest.approx(sorted(shares), rel=1e-6)
        least = 1.0 if name == "no pattern" else 0.0
        offsets_db.append(
            max(scores.objectives) - 20 * np.log10(least + max(v.objective().share for v in band))
        )
    assert offsets_db == pytest.approx([0, 0], abs=1e-5)


def designs(*sizes):
    return [Design(sizes={"HALF": half, "gap": gap}) for half, gap in sizes]


def test_scores_depend_neither_on_the_batch_nor_on_what_a_worker_saw_first():
    scorer = Scorer(problem_of(deck()), None)
    candidates = designs((0.23, 0.0), (0.25, 0.15), (0.24, 0.21))
    packed = pickle.dumps(scorer)
    overlapping, *together = scorer(candidates)
    assert isinstance(overlapping, InputError) and "overlap" in str(overlapping)
    assert [pickle.loads(packed)([values])[0] for values in candidates[1:]] == together
    assert pickle.dumps(scorer) == packed


def test_an_overlap_that_the_reader_mends_is_scored_as_mended():
    problem = problem_of(deck(WIRES.replace("2 5 -gap -back 0.5 -gap back 0.5", "2 5 gap 0 0.3 gap 0 0.7")))
    usual, close = designs((0.24, 0.2), (0.24, 0.0009))
    _, scores = Scorer(problem, None)([usual, close])
    judge = Judge(build(tuned_problem(problem, close.sizes)), close)
    assert scores.objectives == pytest.approx(scores_of(judge, powered_verdicts(judge)).objectives)


def test_a_wire_that_sinks_into_the_ground_is_refused():
    text = deck(WIRES.replace("back 0.5", "back gap-0.15"), "GN 1\n" + FED)
    above, below = Scorer(problem_of(text), None)(designs((0.24, 0.3), (0.24, 0.1)))
    assert above.objectives and "under the ground" in str(below)


def test_a_lost_batch_costs_only_the_candidate_that_ended_it():
    sizes = []

    def losing(function, batches):
        """As the guarded pool answers when a worker dies."""
        sizes.append([len(batch) for batch in batches])
        is_lost = [any(values.sizes["gap"] == 0.2 for values in batch) for batch in batches]
        return [EngineError("crashed") if lost else function(batch) for lost, batch in zip(is_lost, batches)]

    genomes = np.c_[np.full(6, 0.5), np.linspace(0.3, 0.8, 6)]
    task = SizeTask(SizeEncoding(problem_of(deck())), losing)
    objectives = task.judge(genomes)[0]
    expected = SizeTask(SizeEncoding(problem_of(deck())), in_process).judge(genomes)[0]
    expected[2] = FAILED
    assert sizes == [[3, 3], [1, 1, 1]] and task.record.failures == 1
    assert objectives.tolist() == expected.tolist()


@settings(max_examples=40)
@given(st.floats(-0.3, 0.3), st.floats(-0.3, 0.3))
def test_a_redrawn_model_is_the_readers(half, gap):
    text = deck(WIRES.replace("-gap", "-sqr(gap)") + "GS 0 0 0.3048\n")
    model = redrawing(parse_deck(text, "deck"), ["half", "gap"]).model({"Half": half, "gap": gap})
    assert model or gap < 0.01 or abs(half) < 0.01
    if model:
        assert model == parse_deck(text, "deck", {"half": half, "gap": gap}).runs[0].model


def test_only_decks_of_plain_straight_wires_are_redrawn():
    def is_redrawn(text, *names):
        return redrawing(parse_deck(text, "deck"), names) is not None

    assert is_redrawn((EXAMPLES / "yagis/yagi-15.nec").read_text(), "h1", "s3")
    assert not is_redrawn((MODELS / "helix.nec").read_text(), "pitch")
    assert not is_redrawn(deck(TUBES, "EX 0 2 3 0 1 0\n"), "half")
    assert not is_redrawn(deck(WIRES.replace("0.001", "gap/100")), "gap")
    assert not is_redrawn(deck(WIRES + "SY back=0.3\n"), "half")

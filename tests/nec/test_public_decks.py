"""Other people's decks, read where they lie. benchmarks/decks.py simulates all of them in full."""

import json
import runpy

import pytest
from support import PUBLIC_DECKS, ROOT

from necopt.errors import InputError
from necopt.nec.checks import refuse_faults
from necopt.nec.engine import solve
from necopt.nec.reader import read_deck
from necopt.study.simulate.pattern_metrics import grid_gains_dbi

pytestmark = pytest.mark.skipif(
    not (PUBLIC_DECKS / "expected.json").exists(), reason="set NECOPT_DECKS to the folder of public decks"
)

REFUSED = {
    "9elX_tonna.nec": "tag 1 and line 15, tag 10 overlap or cross",
    "QHA_Bolidozor_noscreen.nec": "line 3, tag 1 and line 4, tag 1 overlap or cross",
    "folded.nec": "tag 1 and line 8, tag 3 overlap or cross",
    "LOGPERIO.NEC": r"line 30 \(NX\).*Should this be EX",
    "testnetw.nec": r"line 6 \(EX\).*plane wave",
    "w7el_a_rp.nec": "NEC-5",
    "g5rv.nec": "has no source",
}


@pytest.fixture(scope="module")
def benchmark():
    return runpy.run_path(str(ROOT / "benchmarks" / "decks.py"))


def test_every_deck_is_read_or_refused_for_its_true_cause(benchmark):
    paths = [
        path for path in benchmark["decks_in"](PUBLIC_DECKS) if PUBLIC_DECKS / "more" not in path.parents
    ]
    assert len(paths) - len(REFUSED) >= 105
    for path in paths:
        if path.name in REFUSED:
            with pytest.raises(InputError, match=REFUSED[path.name]):
                refuse_faults(read_deck(path).runs[0].model)
        else:
            refuse_faults(read_deck(path).runs[0].model)


def test_first_solves_of_the_smaller_decks_match_nec2c():
    entries = json.loads((PUBLIC_DECKS / "expected.json").read_text())
    names = [name for name, entry in entries.items() if "warning" not in entry and entry["segments"] < 250]
    assert len(names) > 30
    for name in names:
        run, entry = read_deck(PUBLIC_DECKS / name).runs[0], entries[name]
        solution = solve(run.model, run.frequencies_mhz[0])
        wanted = [complex(*pair) for pair in entry["z"]]
        assert list(solution.voltages / solution.currents) == pytest.approx(wanted, rel=0.01, abs=0.1), name
        if entry["max_gain_dbi"] is not None:
            gain_dbi = max(grid_gains_dbi(solution, grid).max() for grid in run.grids)
            assert gain_dbi == pytest.approx(entry["max_gain_dbi"], abs=0.1), name


def test_dialect_decks_agree_with_4nec2_s_expansions(benchmark):
    pairs = benchmark["expansions_in"](PUBLIC_DECKS)
    assert len(pairs) == 8
    for original, expanded in pairs:
        assert benchmark["expansion_error"](original, expanded) < 0.01, original.name

"""Small decks that once went wrong. Impedances are nec2c's; the stepped element's is MININEC's."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import nec2c
import numpy as np
import pytest
from support import ROOT, needs

import necopt
from necopt.nec import limits
from necopt.nec.reader import parse_deck, read_deck
from necopt.nec.writer import write_deck
from necopt.problem.layout import deck_of
from necopt.report.export.folder import design_deck
from necopt.study.simulate.checks import check_deck
from necopt.study.simulate.operate import Batch, operate
from necopt.study.simulate.run import _batches, _checked_models

DECKS = Path(__file__).parent / "decks"
RUNNING = Path(__file__).parent / "running"


def solved(deck):
    """The runs and warnings of `simulate`, without the cost of starting its worker."""
    deck = read_deck(DECKS / deck) if isinstance(deck, str) else deck
    batches = list(_batches(deck, 50.0))
    runs = [run for batch in batches for run, _ in operate(batch)]
    return runs, "\n".join([*deck.notes, *_checked_models(batches)])


def problem(name, **solve):
    return necopt.load(DECKS / "problems" / name).replace(solve={"workers": 1, **solve})


@pytest.mark.parametrize(
    ("name", "ohms", "warning"),
    [
        ("problems/split-source.nec", [53.49 + 1.81j], None),
        ("gx-load.nec", [17.77 + 18.37j] * 2, "copied to all 2"),
        ("gr-load.nec", [127.72 + 3.43j] * 4, "copied to all 4"),
        ("helix-left.nec", [284.96 - 13.38j], None),
        ("unjoined-ground.nec", [53 - 10561j], "ends on the ground, but under GE 0"),
        ("gyrator-source.nec", [71.14 - 7.11j], None),
        ("wide-columns.nec", [40.37 + 18.09j], None),
        ("helix-as-ring.nec", [143.49 + 15.60j], None),
        ("coat-on-all-wires.nec", [65.74 - 13.19j], "tag 2, which stays bare"),
        ("stubby-terminal-wire.nec", [87.35 - 8.11j], "only 0.4 radii long"),
        ("duplicate-grid-wire.nec", [77.96 + 4.07j], "exact copy"),
        ("star-fields.nec", [70.08 - 17.75j], "second medium"),
        ("ne-run-lost.nec", [78.85 + 28.84j], "near fields"),
    ],
)
def test_the_impedance_at_each_feed(name, ohms, warning):
    runs, warnings = solved(name)
    assert [feed.impedance_ohms for feed in runs[0].feeds] == pytest.approx(ohms, rel=1e-3)
    assert warning in warnings if warning else warnings == ""


@pytest.mark.parametrize(
    ("name", "ohms", "within_ohms", "gain_dbi", "warning"),
    [
        ("eznec-gn3.nec", 50.2 - 13.9j, 0.1, 2.56, "type 3 is Sommerfeld ground"),
        ("nec4-gd2.nec", 36.15 + 0.57j, 0.1, -0.04, "MININEC ground"),
        ("nec5-end.nec", 109.7 + 7.7j, 1, None, "read as NEC-5's, as line 5 (EX) shows"),
        ("nec4-gn-file.nec", 83.7 - 16.5j, 0.1, None, "'NOFILE' names a ground table"),
        ("nec4-gh.nec", 458.7 - 570.5j, 1, None, "as NEC-4 lays it out"),
        ("one-segment.nec", 5.27 - 3413.6j, 0.1, None, ""),
        ("coil-dipole.maa", 51 - 28j, 5, None, ""),
        ("missing-section.maa", 94.4 - 1.4j, 0.2, None, "no Segmentation section"),
    ],
)
def test_a_dialect_is_read_as_its_author_meant(name, ohms, within_ohms, gain_dbi, warning):
    (run,), warnings = solved(f"dialects/{name}")
    assert run.feeds[0].impedance_ohms == pytest.approx(ohms, abs=within_ohms)
    assert gain_dbi is None or run.max_gain_dbi == pytest.approx(gain_dbi, abs=0.01)
    assert warning in warnings


def test_the_order_of_mmana_s_loads_does_not_matter():
    text = read_deck(DECKS / "dialects/offset-first.maa").text
    swapped = text.replace("w2c1,", "first,").replace("w2c,", "w2c1,").replace("first,", "w2c,")
    one, other = (solved(parse_deck(each, "a.maa"))[0][0].feeds[0] for each in (text, swapped))
    assert one.impedance_ohms == pytest.approx(other.impedance_ohms)


def test_a_pulse_is_placed_by_the_model_s_own_dm1():
    """A quarter wave has 33 ohms here, and the load near its base adds 10."""
    (run,), _ = solved("dialects/fine-dm1.maa")
    assert run.feeds[0].impedance_ohms.real == pytest.approx(43, abs=1)


@pytest.mark.parametrize(("name", "share"), [("small-loop.nec", 0.00205), ("small-loop-alarm.nec", 0.0187)])
def test_a_small_loop_has_the_efficiency_of_the_closed_form(name, share):
    simulation = necopt.simulate(DECKS / "dialects" / name)
    assert simulation.runs[0].efficiency == pytest.approx(share, rel=0.03)
    assert simulation.warnings == ()
    assert check_deck(simulation, simulation.runs[0]).average_gain == pytest.approx(1, abs=0.02)


def test_a_split_source_is_one_feed_beside_its_two_sources():
    (run,) = necopt.simulate(DECKS / "problems/split-source.nec").to_dict()["runs"]
    assert [source["impedance_ohms"] for source in run["sources"]] == [
        pytest.approx([26.75, 0.92], abs=0.01)
    ] * 2
    assert set(run["sources"][0]) == {"tag", "segment", "voltage_v", "current_a", "impedance_ohms", "vswr"}
    (feed,) = run["feeds"]
    assert (feed["sources"], feed["vswr"]) == ([1, 2], pytest.approx(1.08, abs=0.005))


def test_a_split_feed_is_tuned_as_a_whole():
    result = necopt.optimize(problem("split-source.toml", generations=1))
    (run,), _ = solved(parse_deck(result.problem.array.text, "tuned.nec"))
    assert run.feeds[0].vswr <= 1.03
    assert result.objective.reached == pytest.approx(run.feeds[0].vswr)


def test_stepped_diameters_are_corrected_unless_that_is_turned_off():
    (run,), warnings = solved("problems/stepped-diameter.nec")
    assert abs(run.feeds[0].impedance_ohms - (74 - 7j)) < 4
    assert "Leeson's correction for stepped diameters was applied" in warnings
    plain = necopt.simulate(read_deck(DECKS / "problems/stepped-diameter.nec"), leeson=False)
    assert plain.runs[0].feeds[0].impedance_ohms == pytest.approx(77 + 24j, abs=1)
    assert "turned off" in plain.warnings[0]


def test_a_problem_can_turn_the_correction_off():
    deck = deck_of(problem("stepped-diameter.toml", leeson=False))
    assert {wire.radius_m for wire in deck.runs[0].model.wires} == {0.00635, 0.0095, 0.016}


def test_a_stepped_element_is_tuned_and_keeps_its_tubes():
    result = necopt.optimize(problem("stepped-diameter.toml", generations=6))
    assert result.tuned["tip"] == pytest.approx(5.34, abs=0.012)
    assert (
        result.problem.array.text.splitlines()[3:]
        == read_deck(DECKS / "problems/stepped-diameter.nec").text.splitlines()[3:]
    )


def test_a_trap_takes_its_q_at_its_own_frequency():
    run = solved("trap-frequency.nec")[0][1]
    assert run.feeds[0].impedance_ohms == pytest.approx(45.5 - 594.3j, abs=0.3)
    assert run.beam.gain_dbi == pytest.approx(-1.29, abs=0.01)


def test_an_mmana_model():
    (run,), warnings = solved("mmana-file.maa")
    assert (run.feeds[0].impedance_ohms, warnings) == (pytest.approx(73 + 8j, abs=0.5), "")
    assert run.beam.gain_dbi == pytest.approx(2.14, abs=0.01)


@pytest.mark.parametrize("dropped", ["no card", "RP 0", "RP"])
def test_the_beam_sees_the_radial_screen(dropped):
    cards = (DECKS / "screen-two-rp.nec").read_text().splitlines()
    (run,), _ = solved(parse_deck("\n".join(card for card in cards if not card.startswith(dropped)), "a.nec"))
    assert (run.beam.gain_dbi, run.max_gain_dbi) == pytest.approx((3.60, 3.60), abs=0.01)


def test_each_pattern_keeps_its_own_mode():
    plain = write_deck(read_deck(DECKS / "screen-two-rp.nec").runs)
    assert [card[:4] for card in plain.splitlines() if card[:2] == "RP"] == ["RP 4", "RP 0"]


def test_a_screen_cannot_be_repeated():
    with pytest.raises(necopt.InputError, match="NEC-2 has only one screen"):
        necopt.optimize(problem("screen-element.toml"))
    (run, *_), _ = solved("problems/screen-element.nec")
    assert run.feeds[0].impedance_ohms == pytest.approx(35.6 - 5.6j, abs=0.1)


def test_a_near_field_card_starts_a_run():
    assert [run.model.ground is None for run in read_deck(DECKS / "ne-run-lost.nec").runs] == [True, False]


@needs("nec2c")
def test_written_cards_fit_the_fortran_original():
    result = necopt.optimize(problem("long-cards.toml"))
    texts = design_deck(result), write_deck(read_deck(DECKS / "long-cards-silent.nec").runs)
    for cards in map(str.splitlines, texts):
        assert max(map(len, cards)) <= 80
        assert max(len(word) for card in cards if card[:2] != "CM" for word in card.split()) < 20
    assert nec2c.run(texts[0])[0].impedances_ohms - 50 == pytest.approx(result.impedances_ohms, rel=2e-3)
    assert parse_deck(texts[1], "plain.nec").runs[0].model.wires[0].radius_m == pytest.approx(7e-5 / 3)


def test_a_sweep_is_solved_in_few_batches_that_change_no_figure():
    deck = read_deck(RUNNING / "slow-sweep.nec")
    assert len(list(_batches(deck, 50.0))) <= 8
    batch = Batch(1, deck.runs[0].model, deck.runs[0].frequencies_mhz[::40], (), 50.0)
    for together, _ in operate(batch):
        ((alone, _),) = operate(replace(batch, frequencies_mhz=(together.frequency_mhz,)))
        assert vars(together.beam) == pytest.approx(vars(alone.beam))
        assert together.far_field_efficiency == pytest.approx(alone.far_field_efficiency)
        assert np.allclose(together.elevation.gains_dbi, alone.elevation.gains_dbi)


def test_a_title_that_the_output_cannot_encode(tmp_path):
    command = [
        sys.executable,
        "-m",
        "necopt",
        "optimize",
        DECKS / "problems/title-cp1252.toml",
        "--out",
        tmp_path / "out",
    ]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0
    assert b"/2 dipoles, 50" in done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_a_cap_on_memory_is_named_even_without_sysconf(monkeypatch):
    import resource

    model = read_deck(RUNNING / "memory-cap.nec").runs[0].model
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    monkeypatch.delattr(os, "sysconf")
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (in_use + 2 * 10**9, before[1]))
    try:
        with pytest.raises(
            necopt.InputError, match=r"12,001 segments need about 4\.6 GB, which is more memory"
        ):
            limits.refuse_too_large(model)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.mark.parametrize("name", ["stack", "probe"])
def test_a_stored_result_keeps_its_ports_although_its_deck_is_now_read_otherwise(name):
    result = necopt.load_result(ROOT / "tests" / "samples" / "decks" / f"result-1-{name}.json")
    # MMANA-GAL's pulses have moved a little since.
    assert result.gain_dbi(60, 0) == pytest.approx(result.metrics["gain_dbi"], abs=0.2)

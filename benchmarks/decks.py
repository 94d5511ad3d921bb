"""Simulate a collection of public decks, and compare the answers with nec2c's and with 4nec2's expansions.

    python benchmarks/decks.py FOLDER [--workers N] [--quick]

FOLDER holds the decks (.nec, .maa, .ez, at any depth), expected.json with nec2c's first answer for some,
and as-expanded-by-4nec2/NAME.inp, the plain deck that 4nec2 made of NAME.nec. The exit status is 1 if an
answer disagrees. A deck that is refused is listed with its message, for a reader to judge.
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

from necopt.errors import NecoptError
from necopt.nec.engine import solve
from necopt.nec.reader import read_deck
from necopt.study.simulate.run import simulate


def decks_in(folder):
    return sorted(path for path in folder.rglob("*") if path.suffix.lower() in (".nec", ".maa", ".ez"))


def first_solve(deck):
    run = deck.runs[0]
    return replace(deck, runs=(replace(run, frequencies_mhz=run.frequencies_mhz[:1]),))


def misfit(run, expected):
    """A JSON run's errors in impedance and gain, as parts of their tolerances (1 % or 0.1 ohm; 0.1 dB)."""
    found = [complex(*source["impedance_ohms"]) for source in run["sources"]]
    wanted = [complex(*pair) for pair in expected["z"]]
    if len(found) != len(wanted) or abs(run["frequency_mhz"] / expected["freq_mhz"] - 1) > 1e-4:
        return float("inf"), float("inf")
    ohms = max(abs(a - b) / max(0.01 * abs(b), 0.1) for a, b in zip(found, wanted))
    gain = expected["max_gain_dbi"]
    return ohms, 0.0 if gain is None else abs(run["max_gain_dbi"] - gain) / 0.1


def expansion_error(original, expanded):
    """The largest relative difference in feed impedance between a deck and 4nec2's expansion of it."""
    runs = [read_deck(path, leeson=False).runs[0] for path in (original, expanded)]
    solutions = [solve(run.model, run.frequencies_mhz[0]) for run in runs]
    ours, theirs = (solution.voltages / solution.currents for solution in solutions)
    # 4nec2 makes a current source of a voltage source behind a gyrator, which inverts the impedance.
    return max(
        abs(ohms * other - 1) if source.kind == "current" else abs(ohms / other - 1)
        for source, ohms, other in zip(runs[0].model.sources, ours, theirs, strict=True)
    )


def expansions_in(folder):
    originals = {path.stem: path for path in decks_in(folder) if path.suffix.lower() == ".nec"}
    return [(originals[path.stem], path) for path in sorted(folder.glob("as-expanded-by-4nec2/*.inp"))]


def engine_refuses(path):
    """Whether PyNEC itself, with necopt's look at pairs of wires left out, refuses the deck's first model."""
    try:
        run = read_deck(path).runs[0]
    except NecoptError:
        return False
    try:
        solve(run.model, run.frequencies_mhz[0])
    except NecoptError:
        return True
    return False


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="solve only each deck's first frequency")
    options = parser.parse_args()
    folder, paths = options.folder, decks_in(options.folder)

    entries = json.loads((folder / "expected.json").read_text())
    entries = {name: entry for name, entry in entries.items() if "warning" not in entry}
    answers, refused = {}, []
    for path in paths:
        name = path.relative_to(folder).as_posix()
        try:
            # nec2c's answers have no correction for stepped diameters.
            deck = read_deck(path, leeson=name not in entries)
            deck = first_solve(deck) if options.quick else deck
            answers[name] = json.loads(
                json.dumps(simulate(deck, workers=options.workers).to_dict(), allow_nan=False)
            )
        except NecoptError as error:
            by_engine = engine_refuses(path)
            refused += [name] * by_engine
            print(f"not solved{' (PyNEC refuses it too)' * by_engine}: {error}", flush=True)
    print(f"Solved: {len(answers)} of {len(paths)} decks")

    misfits = {name: misfit(answers[name]["runs"][0], entries[name]) for name in entries if name in answers}
    good = {name: errors for name, errors in misfits.items() if max(errors) <= 1}
    excused = [name for name in entries if name in refused]
    wrong = [name for name in entries if name not in good and name not in excused]
    for name in wrong:
        print(f"differs: {name}: {misfits.get(name, 'not solved')} times the tolerances")
    print(f"Against nec2c: {len(good)} of {len(entries)} agree, PyNEC refuses {len(excused)}")
    ohms, gain = (max(errors) for errors in zip(*good.values()))
    print(f"  worst of those that agree: {ohms:.2f} of the impedance tolerance, {gain / 10:.3f} dB in gain")

    errors = {
        original.name: expansion_error(original, expanded) for original, expanded in expansions_in(folder)
    }
    agreeing = sum(error <= 0.01 for error in errors.values())
    print(f"Against 4nec2's expansions: {agreeing} of {len(errors)} agree within 1 %")
    for name, error in errors.items():
        print(f"  {name}: {100 * error:.3f} %")
    return int(bool(wrong) or agreeing < len(errors))


if __name__ == "__main__":
    sys.exit(main())

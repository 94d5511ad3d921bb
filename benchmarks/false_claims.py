"""Hunt for false claims in seeded random problems, with a rival that uses none of necopt's solvers.

    python benchmarks/false_claims.py [--seeds FIRST:END] [--jobs N] [--verbose]
    python benchmarks/false_claims.py --replay SEED [--out FOLDER]

The first form tries the seeds from FIRST up to, but without, END. The second writes one seed's problems as
TOML files, and prints what was claimed of each. The exit status is 1 if a claim was false, or if a warning or
a traceback escaped. Otherwise it is 3 if the rival beat a design by over 1 dB. The hunt itself is in
tests/hunt.
"""

import argparse
import os
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

from hunt.kinds.seeds import kind_of  # noqa: E402
from hunt.trial import Trial, as_toml, run  # noqa: E402


def seed_range(text):
    first, end = map(int, text.split(":"))
    if not 0 <= first < end:
        raise ValueError(text)
    return range(first, end)


def verdict(claim):
    said = claim.proof or ("no claim" if claim.bound is None else "bound")
    is_regional = claim.region and claim.proof != "infeasible_in_region"
    return f"{'met' if claim.is_met else 'unmet'}, {said}{' in a named region' if is_regional else ''}"


def show(trial, verbose):
    notes = []
    if verbose:
        notes = [f"{name}: {verdict(claim)}, at {claim.reached:.6g}" for name, claim in trial.claims.items()]
        notes += [
            *(f"refused {each}" for each in trial.refusals),
            f"{kind_of(trial.seed)}, {trial.seconds:.1f} s",
        ]
    for line in (
        *notes,
        *(f"missed {each}" for each in trial.misses),
        *(f"BEATEN {each}" for each in trial.beaten),
        *(f"FALSE {each}" for each in trial.faults),
    ):
        print(f"seed {trial.seed}: {line}", flush=True)


def counted(names):
    return ", ".join(f"{name} {count}" for name, count in sorted(Counter(names).items())) or "none"


def summarise(trials):
    drawn = [trial.claims["drawn"] for trial in trials if "drawn" in trial.claims]
    kinds = Counter(claim.kind for claim in drawn)
    print(
        f"{len(drawn)} problems: {kinds['proof']} had a proof, {kinds['bound']} a bound "
        f"and {kinds['neither']} neither"
    )
    for text, count in sorted(Counter(map(verdict, drawn)).items()):
        print(f"{count:6}  {text}")
    print("Kinds:", counted(kind_of(trial.seed) for trial in trials))
    print("Follow-ups:", counted(name for trial in trials for name in trial.claims if name != "drawn"))
    print(f"Refused, and drawn again or left out: {sum(len(trial.refusals) for trial in trials)}")
    matches = [each for trial in trials for each in trial.matches]
    print(f"The rival came within 0.1 dB of {sum(matches)} of {len(matches)} optima from scratch")
    print(f"Unmet, although a design is known: {sum(len(trial.misses) for trial in trials)}")
    print(f"CPU: {sum(trial.seconds for trial in trials) / len(trials):.2f} s a problem")
    print("Not set against the rival's best:", counted(each for trial in trials for each in trial.left_out))
    print(
        f"Problems with a design that is beaten by over 1 dB: {sum(bool(trial.beaten) for trial in trials)}"
    )
    print(f"Problems with a false claim, a warning or a crash: {sum(bool(trial.faults) for trial in trials)}")


def replay(seed, folder):
    trial = run(seed)
    folder.mkdir(parents=True, exist_ok=True)
    for name, tables in trial.problems.items():
        path = folder / f"seed-{seed}-{name}.toml"
        path.write_text(as_toml(tables), encoding="utf-8")
        print(f"Wrote {path}")
    show(trial, verbose=True)
    return [trial]


def tried(seed):
    """A mistake in the hunt itself fails its seed, and does not end a long run."""
    try:
        return run(seed)
    except Exception:
        return Trial(seed, faults=[f"the hunt itself failed: {traceback.format_exc()}"])


def hunt(seeds, jobs, verbose):
    trials = []
    with ProcessPoolExecutor(jobs) as pool:
        for trial in pool.map(tried, seeds) if jobs > 1 else map(tried, seeds):
            show(trial, verbose)
            trials.append(trial)
    summarise(trials)
    return trials


def exit_status(trials):
    """Argparse takes 2 for a mistake on the command line."""
    return 1 if any(trial.faults for trial in trials) else 3 if any(trial.beaten for trial in trials) else 0


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=seed_range, default=range(500), metavar="FIRST:END")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="print every verdict and refusal")
    parser.add_argument("--replay", type=int, metavar="SEED")
    parser.add_argument("--out", type=Path, default=Path("out/hunt"), metavar="FOLDER")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NECOPT_CACHE"] = cache
        if arguments.replay is None:
            trials = hunt(arguments.seeds, arguments.jobs, arguments.verbose)
        else:
            trials = replay(arguments.replay, arguments.out)
    return exit_status(trials)


if __name__ == "__main__":
    sys.exit(main())

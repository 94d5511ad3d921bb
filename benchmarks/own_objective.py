"""How near a user's own function comes to the proved optimum, on the cases with deep nulls.

The function is the peak sidelobe. It is minimised on the case as it stands, and again with another figure as
the case's goal, so that the search begins far from the optimum. Levels are verified, and times are CPU time.
"""

import time
from pathlib import Path

import numpy as np

import necopt

CASES = Path(__file__).parent.parent / "examples" / "cases"
NAMES = ("recover-two-nulls", "recover-two-nulls-3-failed", "circular-three-nulls", "circular-wide-null")
SAMPLES = 300


def peak_sidelobe(problem):
    pattern = problem.pattern
    if pattern.sidelobes:
        theta = pattern.theta
        phi = np.concatenate([np.linspace(first, last, SAMPLES) for first, last in pattern.sidelobes])
    else:
        one_side = np.linspace(pattern.sidelobes_beyond, 90, SAMPLES)
        theta = np.concatenate([-one_side, one_side])
        phi = pattern.phi
    return lambda design: design.pattern(theta, phi).max(axis=-1)


def cell(problem, vectorized):
    began = time.process_time()
    result = necopt.optimize(problem, objective=peak_sidelobe(problem), vectorized=vectorized)
    assert result.status == "met"
    return f"{result.metrics['peak_sidelobe_db']:.2f} dB in {time.process_time() - began:.0f} s"


def main():
    print("| Case | Proved optimum | Own function | Other goal's design | Own function from there |")
    print("|---|---|---|---|---|")
    for name in NAMES:
        problem = necopt.load(CASES / f"{name}.toml")
        best = necopt.optimize(problem)
        assert best.search.proof == "optimal"
        # The rule is stated, since it is not the default under this goal.
        other = problem.replace(goal={"maximize": "taper_efficiency", "max_peak_above_beam_db": 0.1})
        begun_db = necopt.optimize(other).metrics["peak_sidelobe_db"]
        cells = (
            f"{best.objective.reached:.2f} dB",
            cell(problem, False),
            f"{begun_db:.2f} dB",
            cell(other, True),
        )
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

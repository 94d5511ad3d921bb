"""A Monte Carlo study of a verified design under the random errors of its hardware."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.metrics.scales import value_text
from necopt.problem.assembly.setup import Setup
from necopt.problem.problem import Problem
from necopt.verification.builds.allowance import CONFIDENCE
from necopt.verification.builds.linear import tally_linear_builds
from necopt.verification.builds.solved import tally_solved_builds
from necopt.verification.builds.tally import Tallies, yield_data
from necopt.verification.result import Result
from necopt.verification.survey import telling_conditions

_MORE_FREQUENCIES = 7
"""Builds are judged at so many even steps of a continuous band, beside the nominal design's worst."""
_NO_YIELD = 0.01


def has_linear_builds(problem: Problem) -> bool:
    """Can the problem's builds be judged on the model of the ports' fields, with no solve for each?"""
    return not (problem.vary.changes_sizes or (problem.tolerance and problem.tolerance.has_size_errors))


def tally_builds(setup: Setup, result: Result, seed: int, stop: Callable[[], bool]) -> Tallies:
    """Each figure's tally over builds under `setup.problem.tolerance`."""
    setup = replace(setup, conditions=telling_conditions(setup, result, _MORE_FREQUENCIES))
    is_linear = has_linear_builds(setup.problem)
    return (tally_linear_builds if is_linear else tally_solved_builds)(setup, result, seed, stop)


def tolerance_study(
    setup: Setup, result: Result, seed: int, stop: Callable[[], bool] = lambda: False
) -> dict[str, Any] | None:
    """Percentiles and yields under `setup.problem.tolerance`. None if stopped before there are any."""
    errors = setup.problem.tolerance
    assert errors is not None
    tallies = tally_builds(setup, result, seed, stop)
    done = tallies.done
    if done < 2:
        return None
    return {
        "trials": done,
        "seed": seed,
        "robust": errors.robust,
        "position_model": tallies.position_model,
        "position_axes": tallies.position_axes,
        "errors": {
            "amplitude_db": errors.amplitude_db,
            "phase_deg": errors.phase_deg,
            "position_wl": setup.problem.wavelengths(errors.position),
            "failure_rate": errors.failure_rate,
            **({"symbols": dict(errors.symbols)} if errors.symbols else {}),
            **({"parts": dict(errors.parts)} if errors.parts else {}),
        },
        **yield_data(np.logical_and.reduce([tally.passed[:done] for tally in tallies.figures])),
        "figures": [tally.data(done) for tally in tallies.figures],
    }


def yield_warnings(study: dict[str, Any], result: Result) -> Iterator[str]:
    """Warn of the limits that this design misses in too many builds."""
    if result.status == "unmet":
        return
    advice = (
        "Loosen it, or lower the errors"
        if study["robust"]
        else "tolerance.robust = true designs for the errors"
    )
    for each in study["figures"]:
        if "yield" not in each or each["yield_interval"][1] >= CONFIDENCE:
            continue
        text = f"The {each['name']} holds in only {each['yield']:.0%} of builds"
        if each["yield"] < _NO_YIELD and each["relation"] == "<=" and each["unit"] == "dB":
            text += ", as it is under this design's error floor"
        if "percentiles" in each and each["relation"] != "=":
            reached = value_text(each["percentiles"][f"{100 * CONFIDENCE:.0f}"], each["unit"])
            text += f"; {CONFIDENCE:.0%} of them reach {reached}"
        yield f"{text}. {advice}."

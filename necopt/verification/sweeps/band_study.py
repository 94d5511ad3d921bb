"""A sweep as a result keeps it, in `details["band"]`, and what it warns of."""

from collections.abc import Callable, Hashable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from necopt.metrics.scales import value_text
from necopt.metrics.terms import from_db
from necopt.problem.problem import Problem
from necopt.verification.judge import Judge
from necopt.verification.result import Result
from necopt.verification.sweeps.band import BandSweep, Gap
from necopt.verification.verdict import OBJECTIVE

BAND = "band"
"""The study's name in `details`."""

NOTABLE = from_db(1.0)
"""An objective that is this much worse between listed frequencies gets a warning."""
_ONE_BAND = 1.2
"""A deck's frequencies further apart than this ratio are in separate bands, unless they are a sweep."""


def listed_gaps(problem: Problem) -> list[Gap]:
    """The gaps between the listed frequencies that a user is likely to care for."""
    frequencies_mhz = sorted(problem.pattern.frequencies_mhz)
    is_deck = problem.array.layout == "deck"
    steps = np.diff(frequencies_mhz), np.diff(np.log(frequencies_mhz))
    is_sweep = len(frequencies_mhz) > 2 and any(np.allclose(each, each[0], rtol=1e-4) for each in steps)
    gaps = pairwise(frequencies_mhz)
    return [(low, high) for low, high in gaps if is_sweep or not is_deck or high < _ONE_BAND * low]


def band_study(judge: Judge, stop: Callable[[], bool]) -> dict[str, Any] | None:
    """The objective and each requirement between the listed frequencies. It is None if it was stopped."""
    sweep = BandSweep(judge, judge.setup.conditions, gaps=listed_gaps(judge.setup.problem), stop=stop)
    return None if stop() else band_data(sweep, is_continuous=False)


def _course(sweep: BandSweep, key: Hashable) -> dict[str, Any]:
    frequencies = sweep.values
    between = [mhz for mhz in frequencies if mhz not in sweep.judged_mhz]
    found = {mhz: sweep.samples[mhz].figures[key] for mhz in frequencies if key in sweep.samples[mhz].figures}
    worst_mhz = sweep.worst_value(key)
    between_mhz = sweep.worst_value(key, [mhz for mhz in between if mhz in found])
    stated = found[worst_mhz].stated
    data = {
        "id": stated.id,
        "name": stated.name,
        "unit": stated.unit,
        "values": [found[mhz].value if mhz in found else None for mhz in frequencies],
        "worst_between": found[between_mhz].value,
        "worst_between_mhz": between_mhz,
        "worst_mhz": worst_mhz,
        "worst_ratio": found[worst_mhz].share,
        "listed_ratio": float(sweep.shares(key, sweep.judged_mhz).max()),
    }
    if key == OBJECTIVE:
        return data
    return data | {
        "relation": stated.relation,
        "wanted": stated.wanted,
        "met_between": found[between_mhz].is_met,
    }


def band_data(sweep: BandSweep, is_continuous: bool) -> dict[str, Any]:
    objective, *requirements = (_course(sweep, key) for key in sweep.keys)
    return {
        "continuous": is_continuous,
        "dense": sweep.is_dense,
        "frequencies_mhz": sweep.values,
        "listed_mhz": sweep.judged_mhz,
        "met_between": all(each["met_between"] for each in requirements),
        "objective": objective,
        "requirements": requirements,
    }


def band_warnings(band: dict[str, Any], result: Result) -> Iterator[str]:
    """Warn of limits that fail between the listed frequencies, and of a sweep that was cut short."""
    if band["continuous"]:
        if not band["dense"]:
            yield (
                f"The band was checked at only {len(band['frequencies_mhz'])} frequencies, as more would "
                "take too long, so a narrow peak may lie between them. Check narrower bands to be sure."
            )
        return
    unmet = {each.name for each in result.requirements if not each.met}
    objective = band["objective"]
    missed = [each for each in band["requirements"] if not each["met_between"] and each["name"] not in unmet]
    if objective["worst_ratio"] > NOTABLE * objective["listed_ratio"]:
        missed += [] if any(each["id"] == objective["id"] for each in missed) else [objective]
    listed = band["listed_mhz"]
    for each in missed:
        reached = f"{each['worst_between']:.5g} {each['unit']}".strip()
        against = (
            f"{each['wanted']:g}" if "wanted" in each else value_text(result.objective.reached, each["unit"])
        )
        yield (
            f"The {each['name']} reaches {reached} at {each['worst_between_mhz']:g} MHz, "
            f"between the frequencies that were judged, against {against}. To hold the whole band, set "
            f"pattern.band_mhz = {{ from = {listed[0]:g}, to = {listed[-1]:g} }}."
        )

"""What a design does between the frequencies that it was designed for."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from necopt.problem.build.domain import direction_text
from necopt.problem.build.setup import Setup
from necopt.study.result import Requirement, Result
from necopt.study.verdict import Verdict, worst, worst_requirements

_PER_LOBE = 16
_FEWEST = 3
_MOST = 15
_AFFORDABLE_S = 60.0


def frequencies_between(setup: Setup) -> list[float]:
    """An odd number in each gap, so that its middle is among them; more where the lobes move far."""
    gaps = list(pairwise(sorted(set(setup.problem.pattern.band_mhz))))
    size_wl = float(np.linalg.norm(np.ptp(setup.antenna.hull_wl, axis=0)))
    solves = len(gaps) * len({each.beam for each in setup.conditions})
    solve_s = setup.exact_model.cost().seconds
    affordable = int(_AFFORDABLE_S / (solves * solve_s + 1e-9))
    found = []
    for low, high in gaps:
        lobes = size_wl * (high - low) / setup.problem.frequency_mhz
        count = min(max(math.ceil(_PER_LOBE * lobes), _FEWEST), _MOST, affordable) | 1
        found += np.linspace(low, high, count + 2)[1:-1].round(9).tolist()
    return found


def _verdicts(setup: Setup, outcome: Result, frequency_mhz: float) -> Iterator[Verdict]:
    beams = [
        each for each in setup.conditions if each.point.frequency_mhz == setup.problem.pattern.band_mhz[0]
    ]
    for each in beams:
        label = f"beam at {direction_text(each.beam)}" if each.beam is not None and len(beams) > 1 else ""
        condition = replace(each, point=replace(each.point, frequency_mhz=frequency_mhz), label=label)
        yield Verdict(setup, condition, outcome.field_model.radiate(outcome.weights, condition.point))


def _excess(requirement: Requirement) -> float:
    over = requirement.reached - requirement.wanted
    return {"<=": over, ">=": -over, "=": abs(over)}[requirement.relation]


def band_study(setup: Setup, outcome: Result, stop: Callable[[], bool]) -> dict[str, Any] | None:
    """The objective and each requirement across the band, by fresh solves. None if stopped."""
    listed = set(setup.problem.pattern.band_mhz)
    frequencies = sorted({*listed, *frequencies_between(setup)})
    objectives = []
    found = []
    for frequency_mhz in frequencies:
        if stop():
            return None
        verdicts = list(_verdicts(setup, outcome, frequency_mhz))
        objectives.append(worst(verdict.objective() for verdict in verdicts))
        found.append([each.as_requirement() for each in worst_requirements(verdicts)])
    between = [k for k, frequency_mhz in enumerate(frequencies) if frequency_mhz not in listed]

    def course(values: list[float], badness: list[float]) -> dict[str, Any]:
        at = max(between or range(len(values)), key=badness.__getitem__)
        return {"values": values, "worst_between": values[at], "worst_between_mhz": frequencies[at]}

    requirements = [
        {key: getattr(row[0], key) for key in ("id", "name", "relation", "wanted", "unit")}
        | course([each.reached for each in row], [_excess(each) for each in row])
        | {"met_between": all(row[k].met for k in between)}
        for row in zip(*found)
    ]
    stated = objectives[0].stated
    return {
        "frequencies_mhz": frequencies,
        "listed_mhz": sorted(listed),
        "met_between": all(each["met_between"] for each in requirements),
        "objective": {"id": stated.id, "name": stated.name, "unit": stated.unit}
        | course([each.value for each in objectives], [each.share for each in objectives]),
        "requirements": requirements,
    }


def band_warnings(band: dict[str, Any], outcome: Result) -> Iterator[str]:
    """For what holds at the listed frequencies but not between them."""
    unmet = {each.name for each in outcome.requirements if not each.met}
    for each in band["requirements"]:
        if not each["met_between"] and each["name"] not in unmet:
            reached = f"{each['worst_between']:.5g} {each['unit']}".strip()
            yield (
                f"Between the listed frequencies, {each['name']} reaches {reached} at "
                f"{each['worst_between_mhz']:g} MHz, against {each['wanted']:g}. "
                "Add that frequency to pattern.band_mhz."
            )

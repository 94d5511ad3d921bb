"""A sweep of the beam as a result keeps it, in `details["scan"]`, and what it warns of."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from necopt.metrics.figures import DIRECTIVITY, GAIN, REALISED_GAIN, VSWR, Figure
from necopt.metrics.scales import value_text
from necopt.problem.figures import objective_of, reported_figures
from necopt.problem.problem import Problem
from necopt.saving.plain import plain_data
from necopt.verification.judge import Judge
from necopt.verification.result import Result
from necopt.verification.sweeps.band_study import NOTABLE
from necopt.verification.sweeps.scan import ScanSweep, sweep_scan
from necopt.verification.sweeps.sweep import Watched, worst_of_sweeps
from necopt.verification.verdict import OBJECTIVE, Reached, Verdict, worst_figures

SCAN = "scan"
"""The study's name in `details`."""
_GAPS_S = 5.0
"""About what the grid between listed beams may take. Those gaps were not asked for."""


def scan_curves(problem: Problem) -> list[Figure]:
    """The figures that a report draws against the scan: the fullest of the gains, and the VSWR."""
    reported = reported_figures(problem)
    gains = [each for each in (REALISED_GAIN, GAIN, DIRECTIVITY) if each in reported]
    return [*gains[:1], *([VSWR] if VSWR in reported else [])]


def scan_study(judge: Judge, stop: Callable[[], bool]) -> dict[str, Any] | None:
    """The objective and each requirement between the listed beams. It is None if it was stopped."""
    watched = watching(scan_curves(judge.setup.problem))
    sweeps = sweep_scan(judge, judge.setup.conditions, watched, stop, _GAPS_S)
    return None if stop() else scan_data(judge, sweeps)


def watching(figures: Iterable[Figure]) -> Watched:
    return {str(figure.metric): partial(Verdict.figure, figure=figure) for figure in figures}


def scan_data(judge: Judge, sweeps: Sequence[ScanSweep]) -> dict[str, Any]:
    """Each figure's worst is that of a fresh solve. The curves have each beam at its worst frequency."""
    problem = judge.setup.problem
    samples = [(sweep.path.beam(value), sweep.samples[value]) for sweep in sweeps for value in sweep.values]
    names = [str(figure.metric) for figure in scan_curves(problem) if figure.metric in samples[0][1].figures]
    places = [reached.condition for reached in worst_of_sweeps(sweeps).values()]
    objective, *requirements = map(_entry, worst_figures(judge.verdicts(places)).values())
    data: dict[str, Any] = plain_data(
        {
            "continuous": problem.pattern.has_scan_range,
            "dense": all(sweep.is_dense for sweep in sweeps),
            "beams": [beam for beam, _ in samples],
            "curves": {name: [sample.figures[name].value for _, sample in samples] for name in names},
            "objective": objective,
            "requirements": requirements,
        }
    )
    return data


def _entry(reached: Reached) -> dict[str, Any]:
    stated = reached.stated
    entry = {
        "id": stated.id,
        "name": stated.name,
        "unit": stated.unit,
        "worst": reached.value,
        "worst_beam": reached.condition.beam,
        "worst_mhz": reached.condition.point.frequency_mhz,
        "where": reached.where,
    }
    if reached.key == OBJECTIVE:
        return entry
    return entry | {"relation": stated.relation, "wanted": stated.wanted, "met": reached.is_met}


def scan_warnings(scan: dict[str, Any], result: Result) -> Iterator[str]:
    """Warn of what holds at the listed beams but not between them, and of a sweep that may miss a peak."""
    if scan["continuous"]:
        if not scan["dense"]:
            why = (
                "stepped phases jump between them" if result.problem.vary.phase_bits else "more take too long"
            )
            yield f"The scan was checked at {len(scan['beams'])} beams, and {why}, so a worse one may remain."
        return
    unmet = {each.name for each in result.requirements if not each.met}
    missed = [each for each in scan["requirements"] if not each["met"] and each["name"] not in unmet]
    objective = scan["objective"]
    ratio = objective_of(result.problem).scale.ratio
    is_notable = ratio(objective["worst"]) > NOTABLE * ratio(result.objective.reached)
    if (
        is_notable
        and objective["id"] == result.objective.id
        and all(each["id"] != objective["id"] for each in missed)
    ):
        missed.append(objective)
    for each in missed:
        against = value_text(each.get("wanted", result.objective.reached), each["unit"])
        yield (
            f"The {each['name']} reaches {value_text(each['worst'], each['unit'])} between the listed beams "
            f"({each['where']}), against {against}. To hold the whole scan, set "
            f"pattern.scan = {_range_text(scan)}."
        )


def _range_text(scan: dict[str, Any]) -> str:
    beams = np.array(scan["beams"])
    if beams.ndim == 1:
        return f"{{ from = {beams.min():g}, to = {beams.max():g} }}"
    return f"{{ theta_to = {min(beams[:, 0].max(), 90):g} }}"

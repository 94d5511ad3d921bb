"""The result of a design with sizes, from solves of the very problem that is saved."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.design.design import Design, Sizes
from necopt.errors import NecoptError
from necopt.geometry.directions import angles_deg, unit_vectors
from necopt.metrics.domains import Direction
from necopt.metrics.domains.cut import Cut
from necopt.metrics.figures import AXIAL_RATIO, FRONT_TO_BACK, GAIN, VSWR
from necopt.metrics.peaks import strongest
from necopt.problem.assembly.setup import build
from necopt.problem.layout import decks_of
from necopt.problem.load import parse_problem
from necopt.problem.problem import Problem
from necopt.problem.sizes import changed, variables_of
from necopt.problem.stored import problem_data
from necopt.saving.plain import plain_data
from necopt.study.baselines.figures import figures_beside
from necopt.study.tune.scores import powered_verdicts, searching_judge
from necopt.verification import measure
from necopt.verification.judge import Judge
from necopt.verification.result import DECK, SIZES, Result, tuning_of
from necopt.verification.verdict import Verdict
from necopt.verification.verify import verified

_SWEEP_S = 5.0

_BAND_COLUMNS = {
    "gain_dbi": GAIN,
    "front_to_back_db": FRONT_TO_BACK,
    "axial_ratio_db": AXIAL_RATIO,
    "vswr": VSWR,
}
_PEAK_TIE = 1e-4
"""Lobes this alike are equally high, and the one nearest to +x is the beam."""
_MOST_SWEPT = 41
"""Frequencies enough for a smooth curve."""
_BEYOND_BAND_SHARE = 0.25
_BEYOND_FREQUENCY_SHARE = 0.015
"""The sweep passes each edge by a share of the band, or of the frequency if the band is narrow."""
_ON_BOUND_SHARE = 1e-3
"""A variable within this share of its range from a bound is on it, since a search may stop just short."""


def peak_direction(problem: Problem) -> Direction:
    """Where in its range the pattern peaks at the design frequency; of equal peaks, that nearest to +x."""
    setup = build(problem)
    radiation = setup.exact_model.radiate(setup.source_values, setup.conditions[0].point)
    domain = setup.domain
    level = measure.level_of(problem, radiation)
    peaks = domain.whole().peaks(level)
    if not isinstance(domain, Cut):
        peaks = np.vstack([peaks, unit_vectors(angles_deg(peaks)[0], 0.0)])
    found = domain.values(strongest(peaks, level, tie=_PEAK_TIE, prefer=lambda directions: directions[:, 0]))
    if isinstance(domain, Cut):
        angle = round(float(found), 2 if domain.unit == "u" else 0) + 0.0
        return (
            domain.low if domain.wraps and angle >= domain.high else min(max(angle, domain.low), domain.high)
        )
    theta, phi = found.round().tolist()
    return min(theta, 90.0), phi % 360 if theta else 0.0


def band_rows(band: list[Verdict]) -> list[dict[str, Any]]:
    """The usual figures at each frequency, in rising order. The impedance is the first driven port's."""
    rows = [
        {
            "frequency_mhz": solved.radiation.frequency_mhz,
            "impedance_ohms": solved.design.impedances_ohms[0],
            **{key: solved.figure(figure).value for key, figure in _BAND_COLUMNS.items()},
        }
        for solved in band
        if not any(solved.condition.point.scan)
    ]
    return sorted(map(plain_data, rows), key=lambda row: row["frequency_mhz"])


def asked_problem(result: Result) -> Problem:
    """The problem that gives this result again: where sizes varied, that with the sizes as given."""
    return parse_problem(tuning["problem"]) if (tuning := tuning_of(result)) else result.problem


def sweeps(result: Result) -> dict[str, list[dict[str, Any]]]:
    """`band_rows` of the `start` and `tuned` decks, across the band and a little beyond it."""
    problem = result.problem
    details = result.details[DECK]
    band = [row["frequency_mhz"] for row in details["band"]]
    count = min(int(_SWEEP_S / result.field_model.cost().seconds), _MOST_SWEPT)
    if count < 2 * len(band):
        return {"start": (details["start"] or {}).get("band", []), "tuned": details["band"]}
    beyond = max(_BEYOND_BAND_SHARE * (band[-1] - band[0]), _BEYOND_FREQUENCY_SHARE * band[0])
    swept = np.linspace(max(band[0] - beyond, band[0] / 2), band[-1] + beyond, count).tolist()
    has_start = problem.vary.symbols and details["start"]
    sources = {"start": asked_problem(result)} if has_start else {}
    found: dict[str, list[dict[str, Any]]] = {}
    for name, source in (sources | {"tuned": problem}).items():
        found[name] = []
        with contextlib.suppress(NecoptError):
            texts = {table: {"text": deck.text} for table, deck in decks_of(source).items()}
            wider = changed(problem, **texts, pattern={"band_mhz": tuple({*band, *swept})})
            found[name] = band_rows(powered_verdicts(searching_judge(build(wider), Design())))
    return found


def _warnings(problem: Problem, sizes: Sizes) -> Iterator[str]:
    ends = [
        each.label
        for each in variables_of(problem)
        if min(each.value_in(sizes) - each.low, each.high - each.value_in(sizes))
        < _ON_BOUND_SHARE * (each.high - each.low)
    ]
    if ends:
        yield f"vary: {', '.join(ends)} ended on a bound, so wider bounds may give a better design"


def _verified(judge: Judge) -> Result:
    """A beam straight up from the ground has no back."""
    first = powered_verdicts(judge)[0]
    result = verified(judge)
    if "front_to_back_db" in result.metrics and judge.antenna.over_ground and first.design.beam[2] > 1 - 1e-9:
        return replace(result, metrics={**result.metrics, "front_to_back_db": None})
    return result


def _keeps_deck(tuned: Problem) -> bool:
    """A tuned deck keeps its variables. Any other problem has become that of an ordinary array."""
    return tuned.vary.changes_sizes


def _band(judge: Judge) -> dict[str, Any]:
    return {"band": band_rows(powered_verdicts(judge))} if _keeps_deck(judge.setup.problem) else {}


def start_figures(problem: Problem) -> dict[str, Any]:
    """The objective's and each requirement's value in the order of a result's, the metrics and any band."""
    setup = build(problem)
    judge = Judge(setup, Design(setup.start_weights * setup.controls.driven))
    start = _verified(judge)
    return {**figures_beside(start, start), **_band(judge)}


def with_tuning(result: Result, **entries: object) -> Result:
    """The result with more in what it keeps of its sizes."""
    name = DECK if _keeps_deck(result.problem) else SIZES
    return replace(result, details={**result.details, name: {**tuning_of(result), **entries}})


def tuned_result(asked: Problem, judge: Judge) -> Result:
    """The result of a design. Its problem has the design's sizes written in."""
    sizes = judge.design.sizes
    variables = [
        {
            "name": each.name,
            "value": each.value_in(sizes),
            "start": each.start,
            "low": each.low,
            "high": each.high,
        }
        | ({} if each.index is None else {"index": each.index})
        | ({"unit": each.unit} if each.unit else {})
        for each in variables_of(asked)
    ]
    result = with_tuning(_verified(judge), variables=variables, **_band(judge), problem=problem_data(asked))
    return replace(result, warnings=(*result.warnings, *_warnings(asked, sizes)))

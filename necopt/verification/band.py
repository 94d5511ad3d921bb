"""A sweep as a result keeps it, in `details["band"]`, and what it warns of."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from necopt.arrays import Complexes
from necopt.metrics.scales import value_text
from necopt.metrics.terms import from_db
from necopt.problem.assembly.domain import Condition, conditions_of
from necopt.problem.assembly.main_lobe import MainLobe, MainLobes
from necopt.problem.assembly.setup import Setup, build
from necopt.problem.assembly.tuning import changed
from necopt.verification.band_sweep import OBJECTIVE, Gap, Sweep, Watched, crests
from necopt.verification.result import Result
from necopt.verification.solving import radiate_each
from necopt.verification.verdict import Verdict

BAND = "band"
"""The study's name in `details`."""

_AGREES = from_db(0.02)
"""A figure that is no worse than this between the judged frequencies needs no more of them."""
_NOTABLE = from_db(1.0)
"""An objective that is this much worse between listed frequencies gets a warning."""
_ONE_BAND = 1.2
"""A deck's frequencies further apart than this ratio are in separate bands, unless they are a sweep."""


def _lobe_for(setup: Setup, lobes: MainLobes, condition: Condition) -> MainLobe:
    """The lobe of the same beam at the nearest frequency, with its edges in proportion to the wavelength."""
    frequency_mhz = condition.point.frequency_mhz
    same_beam = [each for each in lobes if each.beam == condition.beam]
    nearest = min(same_beam, key=lambda each: abs(each.point.frequency_mhz - frequency_mhz))
    lobe = lobes[nearest]
    if lobe.edges is None or nearest.point == condition.point:
        return lobe
    edges = lobe.edges * nearest.point.frequency_mhz / frequency_mhz
    return setup.ending_at(condition, lobe, edges, setup.beam_level(condition))


def at_frequencies(setup: Setup, frequencies_mhz: Iterable[float]) -> Setup:
    """The setup with these frequencies, and no others, as its band."""
    problem = changed(setup.problem, pattern={"band_mhz": tuple(sorted(set(frequencies_mhz)))})
    conditions = conditions_of(problem, setup.domain)
    lobes = setup.first_lobes and {each: _lobe_for(setup, setup.first_lobes, each) for each in conditions}
    return replace(setup, problem=problem, conditions=conditions, first_lobes=lobes)


def at_worst_frequencies(setup: Setup, outcome: Result, more: int = 0) -> Setup:
    """A continuous band as a list: its first samples, each figure's worst, and `more` at even steps."""
    if not setup.problem.pattern.has_continuous_band:
        return setup
    first = [condition.point.frequency_mhz for condition in setup.conditions]
    band = outcome.details.get(BAND)
    worst = [each["worst_mhz"] for each in (band["objective"], *band["requirements"])] if band else []
    even = np.linspace(min(first), max(first), more + 2)[1:-1].round(9).tolist()
    return at_frequencies(setup, [*first, *worst, *even])


def across_band(
    verdicts: list[Verdict], weights: Complexes, watched: Sequence[Watched]
) -> tuple[list[Verdict], dict[str, Any]]:
    """The verdicts with those at the worst frequencies of a continuous band, and details for a result."""
    problem = verdicts[0].setup.problem
    if not problem.pattern.has_continuous_band:
        return verdicts, {}
    sweep = Sweep(verdicts, weights, watched=watched)
    return [*verdicts, *sweep.worst_verdicts()], {BAND: _data(sweep, is_continuous=True)}


def _gaps(frequencies_mhz: Sequence[float], is_deck: bool) -> list[Gap]:
    steps = np.diff(frequencies_mhz), np.diff(np.log(frequencies_mhz))
    is_sweep = len(frequencies_mhz) > 2 and any(np.allclose(each, each[0], rtol=1e-4) for each in steps)
    gaps = pairwise(frequencies_mhz)
    return [(low, high) for low, high in gaps if is_sweep or not is_deck or high < _ONE_BAND * low]


def between_listed(
    verdicts: list[Verdict], weights: Complexes, stop: Callable[[], bool] = lambda: False
) -> dict[str, Any] | None:
    """The study of the gaps between the verdicts' frequencies. None if there are none, or if stopped."""
    problem = verdicts[0].setup.problem
    gaps = _gaps(sorted({verdict.radiation.frequency_mhz for verdict in verdicts}), problem.tunes_deck)
    if not gaps:
        return None
    sweep = Sweep(verdicts, weights, gaps, stop)
    return None if stop() else _data(sweep, problem.pattern.has_continuous_band)


def band_study(setup: Setup, outcome: Result, stop: Callable[[], bool]) -> dict[str, Any] | None:
    """The objective and each requirement across the band, by fresh solves. None if stopped."""
    points = [each.point for each in setup.conditions]
    solved = radiate_each(outcome.field_model, outcome.weights, points, setup.mapper)
    verdicts = [Verdict(setup, each, radiation) for each, radiation in zip(setup.conditions, solved)]
    return between_listed(verdicts, outcome.weights, stop)


def rejudged(outcome: Result, frequencies_mhz: Iterable[float]) -> Result:
    """The outcome, with its study made against a search that saw these frequencies."""
    setup = replace(at_frequencies(build(outcome.problem), frequencies_mhz), problem=outcome.problem)
    return replace(outcome, details={**outcome.details, BAND: band_study(setup, outcome, lambda: False)})


def _missed_mhz(sweep: Sweep, key: Hashable) -> list[float]:
    """The peaks that a search at the judged frequencies did not see."""
    frequencies = sweep.frequencies_mhz
    shares = sweep.shares(key, frequencies)
    seen = sweep.shares(key, sweep.judged_mhz).max()
    is_held = key != OBJECTIVE and seen <= 1
    allowed = 1 if is_held else _AGREES * seen
    return [frequencies[k] for k in crests(shares) if shares[k] > allowed]


def _course(sweep: Sweep, key: Hashable) -> dict[str, Any]:
    frequencies = sweep.frequencies_mhz
    between = [mhz for mhz in frequencies if mhz not in sweep.judged_mhz]
    found = {mhz: sweep.samples[mhz].figures[key] for mhz in frequencies if key in sweep.samples[mhz].figures}
    worst_mhz = sweep.worst_mhz(key)
    between_mhz = sweep.worst_mhz(key, [mhz for mhz in between if mhz in found])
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
        "missed_mhz": _missed_mhz(sweep, key),
    }
    if key == OBJECTIVE:
        return data
    return data | {
        "relation": stated.relation,
        "wanted": stated.wanted,
        "met_between": found[between_mhz].is_met,
    }


def _data(sweep: Sweep, is_continuous: bool) -> dict[str, Any]:
    objective, *requirements = (_course(sweep, key) for key in sweep.keys)
    return {
        "continuous": is_continuous,
        "dense": sweep.is_dense,
        "frequencies_mhz": sweep.frequencies_mhz,
        "listed_mhz": sweep.judged_mhz,
        "met_between": all(each["met_between"] for each in requirements),
        "objective": objective,
        "requirements": requirements,
    }


def band_warnings(band: dict[str, Any], outcome: Result) -> Iterator[str]:
    """For what holds at the listed frequencies but not between them, and for a sweep that was cut short."""
    if band["continuous"]:
        if not band["dense"]:
            yield (
                f"The band was checked at only {len(band['frequencies_mhz'])} frequencies, as more would "
                "take too long, so a narrow peak may lie between them. Check narrower bands to be sure."
            )
        return
    unmet = {each.name for each in outcome.requirements if not each.met}
    objective = band["objective"]
    missed = [each for each in band["requirements"] if not each["met_between"] and each["name"] not in unmet]
    if objective["worst_ratio"] > _NOTABLE * objective["listed_ratio"]:
        missed += [] if any(each["id"] == objective["id"] for each in missed) else [objective]
    listed = band["listed_mhz"]
    for each in missed:
        reached = f"{each['worst_between']:.5g} {each['unit']}".strip()
        against = (
            f"{each['wanted']:g}" if "wanted" in each else value_text(outcome.objective.reached, each["unit"])
        )
        yield (
            f"The {each['name']} reaches {reached} at {each['worst_between_mhz']:g} MHz, "
            f"between the frequencies that were judged, against {against}. To hold the whole band, set "
            f"pattern.band_mhz = {{ from = {listed[0]:g}, to = {listed[-1]:g} }}."
        )

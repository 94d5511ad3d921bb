"""Judge a design wherever its problem applies: at the listed conditions, and throughout a band and a scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from necopt.metrics.domains.cut import Cut
from necopt.metrics.off_cut import SIDELOBE_ANYWHERE
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import Setup
from necopt.verification.judge import Judge
from necopt.verification.result import Result
from necopt.verification.sweeps.band import BandSweep
from necopt.verification.sweeps.band_study import BAND, band_data
from necopt.verification.sweeps.scan import sweep_scan
from necopt.verification.sweeps.scan_study import SCAN, scan_curves, scan_data, watching
from necopt.verification.sweeps.sweep import Sweep, Watched, worst_of_sweeps
from necopt.verification.verdict import Reached, Verdict, worst_figures


@dataclass(frozen=True, eq=False)
class Survey:
    """What a design does under all of its problem's conditions, on one mesh."""

    verdicts: list[Verdict]
    """Those of the listed conditions, and then those where some figure is at its worst."""
    crests: list[Reached]
    """Each figure wherever it is worse than nearby. A search that misses one should be shown it."""
    details: dict[str, Any]
    """The sweeps, as a result keeps them."""


def survey(judge: Judge, conditions: Sequence[Condition], watched: Watched, is_swept: bool = True) -> Survey:
    """Judge these conditions, and sweep what lies between them.

    With both a band and a scan, the band is swept with the worst beams too, and the scan once more at the
    worst frequencies.
    """
    pattern = judge.setup.problem.pattern
    has_scan = is_swept and pattern.has_scan_range
    details = {}
    in_scan = _watched_in_scan(judge.setup, watched)
    scans = sweep_scan(judge, conditions, in_scan) if has_scan else []
    sweeps: list[Sweep] = [*scans]
    if is_swept and pattern.has_continuous_band:
        band = BandSweep(judge, [*conditions, *_worst_conditions(sweeps)], watched)
        details[BAND] = band_data(band, is_continuous=True)
        between = [
            each for each in _worst_conditions([band]) if each.point.frequency_mhz not in band.judged_mhz
        ]
        if has_scan and between:
            scans += sweep_scan(judge, between, in_scan)
        sweeps = [band, *scans]
    if scans:
        details[SCAN] = scan_data(judge, scans)
    verdicts = judge.verdicts(list(dict.fromkeys([*conditions, *_worst_conditions(sweeps)])))
    crests = [each for verdict in verdicts for each in worst_figures([verdict]).values()]
    return Survey(verdicts, [*crests, *(each for sweep in sweeps for each in sweep.crests())], details)


def _watched_in_scan(setup: Setup, watched: Watched) -> Watched:
    """A search of the sky at each of hundreds of beams is too dear for a figure that is only reported.

    Such a figure is judged at the listed beams, and wherever another figure is at its worst.
    """
    curves = watching(scan_curves(setup.problem))
    is_cut = isinstance(setup.domain, Cut)
    return {
        name: read
        for name, read in watched.items()
        if name in curves or (is_cut and name != SIDELOBE_ANYWHERE)
    }


def _worst_conditions(sweeps: Sequence[Sweep]) -> list[Condition]:
    return [reached.condition for reached in worst_of_sweeps(sweeps).values()]


def telling_conditions(setup: Setup, result: Result, more_frequencies: int = 0) -> tuple[Condition, ...]:
    """The listed conditions and each figure's worst, for a study that cannot sweep.

    A continuous band also gets `more_frequencies` at even steps.
    """
    pattern = setup.problem.pattern
    frequencies = [each.point.frequency_mhz for each in setup.conditions]
    beams = [each.beam for each in setup.conditions]
    if pattern.has_continuous_band:
        even = np.linspace(min(frequencies), max(frequencies), more_frequencies + 2)[1:-1].round(9)
        frequencies += [*even.tolist(), *(each["worst_mhz"] for each in _entries(result, BAND))]
    places = list(product(frequencies, beams))
    for each in _entries(result, SCAN) if pattern.has_scan_range else ():
        beam = each["worst_beam"]
        places.append((each["worst_mhz"], (beam[0], beam[1]) if isinstance(beam, list) else beam))
    return tuple(setup.condition(*place) for place in dict.fromkeys(places))


def _entries(result: Result, study: str) -> list[dict[str, Any]]:
    found = result.details.get(study)
    return [found["objective"], *found["requirements"]] if found else []

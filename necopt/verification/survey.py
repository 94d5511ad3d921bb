"""Judge a design wherever its problem applies: at the listed conditions, and throughout a band and a scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import Setup
from necopt.verification.judge import Judge
from necopt.verification.result import Result
from necopt.verification.sweeps.band import BandSweep
from necopt.verification.sweeps.band_study import BAND, band_data
from necopt.verification.sweeps.scan import sweep_scan
from necopt.verification.sweeps.scan_study import SCAN, scan_data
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
    scans = sweep_scan(judge, conditions, watched) if has_scan else []
    sweeps: list[Sweep] = [*scans]
    if is_swept and pattern.has_continuous_band:
        band = BandSweep(judge, [*conditions, *_worst_conditions(scans)], watched)
        details[BAND] = band_data(band, is_continuous=True)
        between = [
            each for each in _worst_conditions([band]) if each.point.frequency_mhz not in band.judged_mhz
        ]
        if has_scan and between:
            scans += sweep_scan(judge, between, watched)
        sweeps = [band, *scans]
    if scans:
        details[SCAN] = scan_data(judge, scans)
    verdicts = judge.verdicts(list(dict.fromkeys([*conditions, *_worst_conditions(sweeps)])))
    crests = [each for verdict in verdicts for each in worst_figures([verdict]).values()]
    return Survey(verdicts, [*crests, *(each for sweep in sweeps for each in sweep.crests())], details)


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
    if pattern.has_scan_range:
        frequencies += [each["worst_mhz"] for each in _entries(result, SCAN)]
        worst_beams = (each["worst_beam"] for each in _entries(result, SCAN))
        beams += [(beam[0], beam[1]) if isinstance(beam, list) else beam for beam in worst_beams]
    return tuple(setup.condition(*pair) for pair in product(dict.fromkeys(frequencies), dict.fromkeys(beams)))


def _entries(result: Result, study: str) -> list[dict[str, Any]]:
    found = result.details.get(study)
    return [found["objective"], *found["requirements"]] if found else []

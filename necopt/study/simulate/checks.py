"""The checks of a simulated deck: about twice the segments, and NEC's average gain test."""

import math
from dataclasses import replace

from necopt.errors import NecoptError
from necopt.metrics.figures import GAIN
from necopt.nec.engine import solve
from necopt.nec.feeds import FeedPoint, feed_points, feed_state
from necopt.nec.guard import guarded
from necopt.nec.limits import estimate
from necopt.nec.model import Model
from necopt.nec.refine import refined
from necopt.study.simulate.operate import Operation
from necopt.study.simulate.pattern_metrics import pattern_metrics
from necopt.study.simulate.run import Simulation
from necopt.verification.checks.model import GAIN_DB, QUICK_S, ModelChecks, compared, planned, port_change

_TIMEOUT_S = 120
_TIMEOUT_SOLVES = 50
"""The finer solve gets that time and so many times its estimate: only a hung one is to be stopped."""


def check_deck(simulation: Simulation, run: Operation, budget_s: float = QUICK_S) -> ModelChecks:
    """Both checks of one run of a simulated deck."""
    models = [each.model for each in simulation.deck.runs for _ in each.frequencies_mhz]
    model = models[simulation.runs.index(run)]
    finer = refined(model, run.frequency_mhz)
    trust = planned(model, finer, 1, run.frequency_mhz, estimate(finer)[0], budget_s)
    if run.average_gain and run.average_gain > 0:
        trust = replace(trust, average_gain=run.average_gain)
    if trust.skipped or run.beam is None:
        return trust
    try:
        timeout_s = _TIMEOUT_S + _TIMEOUT_SOLVES * estimate(finer)[0]
        gain_dbi, fine_ohms = guarded(
            _deck_figures, finer, feed_points(model), run.frequency_mhz, timeout_s=timeout_s
        )
    except NecoptError as error:
        return replace(trust, skipped=str(error).rstrip("."))
    ohms = [math.nan if feed.impedance_ohms is None else feed.impedance_ohms for feed in run.feeds]
    changes = (
        *compared(GAIN, run.beam.gain_dbi, gain_dbi, GAIN_DB),
        *port_change(ohms, fine_ohms),
    )
    return replace(trust, changes=changes)


def _deck_figures(
    model: Model, points: tuple[FeedPoint, ...], frequency_mhz: float
) -> tuple[float | None, list[complex]]:
    solution = solve(model, frequency_mhz)
    feeds = zip(*feed_state(points, solution.voltages, solution.currents))
    ohms = [volts / amperes if amperes else math.nan for volts, amperes in feeds]
    return (pattern_metrics(solution).beam.gain_dbi if solution.input_power_w > 0 else None), ohms

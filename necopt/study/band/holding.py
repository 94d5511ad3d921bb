"""Make a design hold throughout a band, by an exchange method.

A search sees a few frequencies. The sweep of its design finds the peaks that it missed, those join the
search's frequencies, and it goes on (Hettich and Kortanek, 1993). Each round asks less than the whole band
does, so a bound or a proof of infeasibility from any round is one for the band.
"""

from collections.abc import Callable

from necopt.metrics.terms import LIMIT_WEIGHT, to_db
from necopt.search.ranking import Score
from necopt.verification.band import BAND
from necopt.verification.result import Result

_ROUNDS = 12
"""The peaks close in quadratically, as in Remez's method, so most designs need under five."""
_PATIENCE = 3
"""A requirement that is out of reach gets this many rounds that bring it no nearer."""
_WORTH_DB = 0.01


def missed_mhz(outcome: Result, with_objective: bool) -> set[float]:
    """Where the design is worse than its search could see."""
    band = outcome.details[BAND]
    figures = [*band["requirements"], *([band["objective"]] if with_objective else [])]
    return {mhz for each in figures for mhz in each["missed_mhz"]}


def band_rank(outcome: Result, with_objective: bool) -> tuple[bool, float]:
    """Sorts designs as a search does, by their figures across the band."""
    band = outcome.details[BAND]
    passed_db = sum(max(float(to_db(each["worst_ratio"])), 0) for each in band["requirements"])
    objective_db = float(to_db(band["objective"]["worst_ratio"])) if with_objective else 0.0
    return Score(objective_db, LIMIT_WEIGHT * passed_db if outcome.status == "unmet" else 0.0).rank


def hold_across_band(
    outcome: Result,
    redesign: Callable[[list[float], Result], Result],
    stop: Callable[[], bool],
    with_objective: bool,
    rounds: int = _ROUNDS,
) -> Result:
    """The best of `outcome` and its redesigns, all verified across the band.

    `redesign` goes on from a design, at the frequencies given. Without `with_objective` the search has an
    objective of its own, and only the requirements are followed.
    """
    best = outcome
    idle = 0
    for _ in range(rounds):
        band = outcome.details[BAND]
        missed = missed_mhz(outcome, with_objective)
        if not missed or idle >= _PATIENCE or stop():
            break
        outcome = redesign(sorted({*band["listed_mhz"], *missed}), outcome)
        is_unmet, merit = band_rank(outcome, with_objective)
        is_better = (is_unmet, merit + _WORTH_DB) < band_rank(best, with_objective)
        is_out_of_reach = any(each["listed_ratio"] > 1 for each in outcome.details[BAND]["requirements"])
        idle = idle + 1 if is_out_of_reach and not is_better else 0
        best = min(outcome, best, key=lambda each: band_rank(each, with_objective))
    return best

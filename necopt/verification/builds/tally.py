"""What one figure does over many builds."""

import math
from typing import Any, NamedTuple

import numpy as np

from necopt.arrays import Bools, Floats
from necopt.metrics.terms import StatedLimit

_ROUNDING = 1e-6
"""The linear model and the direct solve differ by less than this share."""
PERCENTS = np.arange(1, 100)
_Z_95 = 1.959964


def wilson_interval(passed: int, trials: int) -> list[float]:
    """Wilson's 95% interval for a share, which stays sound at 0 and at 1."""
    from scipy.stats import binomtest

    return [float(end) for end in binomtest(passed, trials).proportion_ci(0.95, "wilson")]


def yield_data(passed: Bools) -> dict[str, Any]:
    return {"yield": float(passed.mean()), "yield_interval": wilson_interval(int(passed.sum()), len(passed))}


def _spread(stated: StatedLimit, ratios: Floats, nominal: float) -> dict[str, Any]:
    """The mean is that of the squared ratio, so for a level it is the mean power."""
    value = stated.value
    squares = ratios**2
    mean = squares.mean()
    reach = _Z_95 * squares.std(ddof=1) / math.sqrt(len(squares))
    return {
        "nominal": value(nominal),
        "mean": value(math.sqrt(mean)),
        "mean_interval": sorted(value(math.sqrt(max(end, 1e-30))) for end in (mean - reach, mean + reach)),
        "percentiles": {
            str(percent): value(float(ratio))
            for percent, ratio in zip(PERCENTS, np.percentile(ratios, PERCENTS))
        },
    }


class Tally:
    """One figure or requirement: its worst ratio under any condition, and whether it held, in each build."""

    def __init__(self, stated: StatedLimit, trials: int) -> None:
        self.stated = stated
        self.limit: float | None = None
        """The ratio that the figure may reach, if it is limited."""
        self.nominal = 0.0
        self.exposure: float | None = None
        """For a level that the errors' field fills: the weights' norm over the beam."""
        self.ratios = np.zeros(trials)
        self.passed = np.ones(trials, bool)

    def add(self, ratios: Floats, batch: slice) -> None:
        self.ratios[batch] = np.maximum(self.ratios[batch], ratios)

    def test(self, shares: Floats, batch: slice) -> None:
        """Note which builds keep within the limit, from their shares of it."""
        self.passed[batch] &= shares <= 1 + _ROUNDING

    def data(self, done: int) -> dict[str, Any]:
        stated = self.stated
        data: dict[str, Any] = {
            "id": stated.id,
            "name": stated.name,
            "unit": stated.unit,
            "relation": stated.relation,
        }
        if self.limit is not None:
            data |= {"wanted": stated.wanted, **yield_data(self.passed[:done])}
        if stated.subject == "width":
            return data
        return data | _spread(stated, self.ratios[:done], self.nominal)


class Tallies(NamedTuple):
    """A Monte Carlo study of `done` builds."""

    figures: list[Tally]
    done: int
    position_model: str = "exact"
    position_axes: str = "xyz"

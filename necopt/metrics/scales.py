"""From the ratio that a search lowers to the figure that a user reads, and back."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from necopt.fields.probes import FREE_SPACE_OHMS
from necopt.metrics.antenna import MAX_RATIO_DB, MAX_VSWR
from necopt.metrics.terms import TINY, from_db, to_db

_ISOTROPIC_DB = 10 * math.log10(2 * math.pi / FREE_SPACE_OHMS)
"""The gain of an antenna that makes one volt of far field from one watt."""
_WIDEST_DB = 300
"""A level beyond this would overflow as a ratio."""
_WHOLE_FROM = 9999.5
"""Four digits would need an exponent from here on, which reads badly in a count of elements."""


class Scale(NamedTuple):
    """Two functions, each the other's inverse. A smaller ratio is always the better one."""

    value: Callable[[float], float]
    ratio: Callable[[float], float]


def _level_db(ratio: float) -> float:
    return float(to_db(ratio))


def _vswr(reflection: float) -> float:
    return min((1 + reflection) / (1 - reflection), MAX_VSWR) if reflection < 1 else MAX_VSWR


def _mismatch_db(reflected: float) -> float:
    return min(-10 * math.log10(max(1 - reflected, TINY)), MAX_RATIO_DB) + 0.0


def _axial_ratio_db(hands: float) -> float:
    return min(_level_db((1 + hands) / max(1 - hands, TINY)), MAX_RATIO_DB)


PLAIN = Scale(float, float)
LEVEL_DB = Scale(_level_db, from_db)
"""The scale for one field over another."""
ISOLATION_DB = Scale(
    lambda ratio: float(np.clip(-to_db(ratio), -MAX_RATIO_DB, MAX_RATIO_DB)),
    lambda level_db: from_db(-float(np.clip(level_db, -_WIDEST_DB, _WIDEST_DB))),
)
"""The same upside down, as a front-to-back ratio is."""
GAIN_DBI = Scale(lambda ratio: _ISOTROPIC_DB - _level_db(ratio), lambda dbi: from_db(_ISOTROPIC_DB - dbi))
"""The scale for the root of a power over the field that it makes."""
KELVIN = Scale(lambda ratio: ratio**2, math.sqrt)
"""The scale for the root of a noise power, in kelvins times watts, over that of the incident power."""
VSWR = Scale(_vswr, lambda vswr: (vswr - 1) / (vswr + 1))
"""The scale for the reflected wave over the incident one."""
MISMATCH_DB = Scale(_mismatch_db, lambda loss_db: 1 - 10 ** (-loss_db / 10))
"""The scale for the reflected power over the incident."""
EFFICIENCY = Scale(lambda ratio: ratio**-2, lambda share: share**-0.5)
"""The scale for the most field that the weights' norm allows, over the field that they give."""
AXIAL_RATIO_DB = Scale(_axial_ratio_db, lambda level_db: math.tanh(level_db * math.log(10) / 40))
"""The scale for the weaker hand of circular polarisation over the stronger."""


def value_text(value: float, unit: str) -> str:
    """A figure as tables and sentences show it."""
    if value >= MAX_VSWR:
        return "unbounded"
    if not unit and abs(value) >= _WHOLE_FROM:
        return f"{value:,.0f}"
    return f"{round(value, 2) + 0.0:.2f} {unit}" if unit.startswith("dB") else f"{value:.4g} {unit}".strip()

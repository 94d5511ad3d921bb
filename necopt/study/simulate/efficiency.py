"""An antenna's efficiency, also where it is small.

NEC takes the radiated power as the input less the losses. Its input power is off by a percent or so, which
is more than a small loop radiates. The losses and the far field both follow from the currents, so

    efficiency = radiated / (radiated + lost)

has no such error. The sum, over the input power, is the average gain.
"""

from dataclasses import replace

from necopt.nec.engine import Solution, solve
from necopt.nec.model import Ground, has_soil
from necopt.study.simulate.pattern_metrics import pattern_metrics

_SMALL_LOSS = 0.1
"""While the losses take less of the input, an error of 1 % in it moves the efficiency by under 0.001."""


def efficiency(solution: Solution, far_field_efficiency: float) -> float:
    """The part of the power that loads, conductors and networks do not take."""
    lost = solution.lost_share
    if lost < _SMALL_LOSS:
        return 1 - lost
    least = far_field_efficiency / (far_field_efficiency + lost)
    if not has_soil(solution.model):
        return least
    # What the soil takes is not known. The error in the input is much the same over perfect ground.
    ideal = solve(replace(solution.model, ground=Ground("perfect")), solution.frequency_mhz)
    if ideal.input_power_w <= 0:
        return max(least, 1 - lost)
    average_gain = pattern_metrics(ideal).far_field_efficiency + ideal.lost_share
    return max(least, 1 - lost / average_gain)


def percent(share: float) -> str:
    """An efficiency for a table, with three digits even if it is small."""
    return f"{100 * share:.1f}" if share >= 0.1 else f"{100 * share:.3g}"

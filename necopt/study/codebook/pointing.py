"""How far a beam points from where it was asked to."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from necopt.fields.radiation import Radiation
from necopt.geometry.directions import unit_vectors
from necopt.metrics.domains.cut import Cut
from necopt.problem.assembly.setup import Setup
from necopt.verification.measure import level_of

_STEPS_PER_LOBE = 16
"""A climb in such steps cannot pass from one lobe to the next."""
_FURTHEST_DEG = 90.0
_ROUNDING = 1e-9
"""A pattern is flat if its power changes by less than this share in a step."""
_DIGITS = 5


def pointing_error_deg(setup: Setup, beam: float, radiation: Radiation) -> float:
    """From the beam's direction to the top of its own lobe, or to a difference beam's null, along the scan.

    It is positive towards greater scan angles. The lobe is climbed, since another may be as high.
    """
    domain = setup.domain
    level = level_of(setup.problem, radiation)
    if isinstance(domain, Cut):
        angles_deg = np.array(domain.angles_deg(beam))
    else:
        _, phi_deg = np.ravel(setup.conditions[0].beam or ())
        angles_deg = np.array([beam, phi_deg - 180 if beam < 0 else phi_deg])
    along = np.array([0, 1] if isinstance(domain, Cut) and domain.fixed == "theta" else [1, 0])
    sign = 1 if setup.problem.pattern.difference else -1

    def cost(away_deg: float) -> float:
        return sign * float(level(unit_vectors(*(angles_deg + away_deg * along))[None])[0])

    def is_better(away_deg: float, than_deg: float) -> bool:
        old = cost(than_deg)
        return cost(away_deg) < old - _ROUNDING * abs(old)

    size_wl = float(np.linalg.norm(np.ptp(domain.hull_wl, axis=0))) + 1
    step_deg = math.degrees(1 / size_wl) / _STEPS_PER_LOBE
    step_deg = min(step_deg, -step_deg, key=cost)
    reached_deg = 0.0
    while abs(reached_deg) < _FURTHEST_DEG and is_better(reached_deg + step_deg, reached_deg):
        reached_deg += step_deg
    bounds = reached_deg - abs(step_deg), reached_deg + abs(step_deg)
    refined_deg = float(minimize_scalar(cost, bounds=bounds, options={"xatol": 10.0**-_DIGITS}).x)
    return round(refined_deg if is_better(refined_deg, reached_deg) else reached_deg, _DIGITS) + 0.0

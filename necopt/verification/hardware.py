"""The requirements on the hardware itself, which hold or fail whatever the frequency and the beam."""

import math
from collections.abc import Iterator

from necopt.arrays import Floats
from necopt.circuit.reach import spare_cable_m
from necopt.geometry.aperture import nearest_distances
from necopt.metrics.terms import LIMIT_WEIGHT, to_db
from necopt.problem.assembly.placement.aperture import min_spacing_wl
from necopt.problem.assembly.setup import Setup
from necopt.problem.layout import symbols_of
from necopt.verification.result import Requirement

SYMBOL = "symbol"
_SAME_LENGTH_WL = 1e-9
_ROUNDING = 1e-12
"""A sum of symbols that is this share of its range beyond a limit is on it."""


def hardware_limits(setup: Setup, positions_wl: Floats) -> Iterator[tuple[Requirement, float]]:
    """Each requirement, with the share that the design takes of it. That is over 1 where it is missed."""
    problem = setup.problem
    for name, (low, high) in problem.goal.symbols.items():
        value = symbols_of(problem)[name.lower()]
        under = 1 + (low - value) / (high - low) - _ROUNDING
        over = 1 + (value - high) / (high - low) - _ROUNDING
        yield Requirement(name, ">=", low, value, "", under <= 1, id=SYMBOL), under
        yield Requirement(name, "<=", high, value, "", over <= 1, id=SYMBOL), over
    wanted_wl = min_spacing_wl(problem)
    if wanted_wl is not None and len(positions_wl) > 1:
        least_wl = float(nearest_distances(positions_wl).min())
        share = 1 + wanted_wl - _SAME_LENGTH_WL - least_wl
        yield (
            Requirement(
                "least spacing", ">=", wanted_wl, least_wl, "wavelengths", share <= 1, id="min_spacing"
            ),
            share,
        )
    circuit = setup.antenna.circuit
    if circuit and circuit.is_shared and any(part.velocity_factor for part in problem.feed.parts):
        wavelength_m = setup.antenna.wavelength_m
        places_m = wavelength_m * positions_wl[setup.antenna.owners][circuit.members]
        if math.isfinite(spare_m := spare_cable_m(circuit.netlist, places_m)):
            share = 1 - spare_m / wavelength_m - _SAME_LENGTH_WL
            yield Requirement("spare cable", ">=", 0.0, spare_m, "m", share <= 1, id="spare_cable"), share
    if aperture := setup.controls.aperture:
        beyond_wl = float(-aperture.to_border(aperture.points(positions_wl[setup.antenna.owners])).min())
        share = 1 + beyond_wl - _SAME_LENGTH_WL
        name = "distance beyond the aperture"
        yield Requirement(name, "<=", 0.0, beyond_wl, "wavelengths", share <= 1, id="aperture"), share


def hardware_requirements(setup: Setup, positions_wl: Floats) -> list[Requirement]:
    """Those that a result lists. The aperture is listed only if free elements do not fit in it."""
    return [each for each, _ in hardware_limits(setup, positions_wl) if each.id != "aperture" or not each.met]


def hardware_violation(setup: Setup, positions_wl: Floats) -> float:
    """The weighted dB by which they are missed."""
    return sum(
        LIMIT_WEIGHT * float(to_db(share)) for _, share in hardware_limits(setup, positions_wl) if share > 1
    )

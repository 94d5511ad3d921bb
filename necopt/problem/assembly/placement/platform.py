"""The platform's wires, and the room that they leave to the elements."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.nec.checks import refuse_contact, refuse_faults, refuse_malformed, wire_name
from necopt.nec.mesh import segment_ends
from necopt.nec.model import Model
from necopt.problem.layout import platform_key, platform_of
from necopt.problem.messages import blaming
from necopt.problem.problem import Problem
from necopt.problem.source import model_has

_GAP_RADII = 3
"""The axes of a moved wire and of the platform's stay this many times the sum of their radii apart."""


def platform_wires(problem: Problem) -> Model | None:
    deck = platform_of(problem)
    if deck is None:
        return None
    model = deck.runs[0].model
    wires = (replace(wire, label=f"the platform's {wire_name(wire)}") for wire in model.wires)
    return replace(model, wires=tuple(wires))


def refuse_misplaced_platform(problem: Problem, antenna: Antenna) -> None:
    """It may not overlap itself, lie under the ground, or touch the antenna."""
    if antenna.platform is None:
        return
    wires = antenna.model()
    with blaming(platform_key(problem)):
        refuse_faults(antenna.platform)
        refuse_malformed(wires)
        refuse_contact(wires)


def platform_warnings(problem: Problem) -> Iterator[str]:
    if deck := platform_of(problem):
        yield from deck.notes
        if not model_has(problem).wires:
            yield "platform: the analytic model leaves it out. `necopt compare` shows what it does"


def clear_reach(antenna: Antenna, lows_wl: Floats, highs_wl: Floats, wanted_wl: Floats) -> Floats:
    """How far (K, 3) boxes with these corners (K, 3) may move of `wanted_wl` (3,), clear of the platform.

    Each box is kept from each segment along one axis: that which costs least freedom.
    """
    reach_wl = np.tile(wanted_wl, (len(lows_wl), 1))
    if antenna.platform is None:
        return reach_wl
    radii_m = (max(wire.radius_m for wire in model.wires) for model in (antenna.unit, antenna.platform))
    gap_wl = _GAP_RADII * sum(radii_m) / antenna.wavelength_m
    rows = np.arange(len(lows_wl))
    for ends_wl in segment_ends(antenna.platform.wires) / antenna.wavelength_m:
        room_wl = np.maximum(lows_wl - ends_wl.max(axis=0), ends_wl.min(axis=0) - highs_wl)
        spare_wl = np.maximum(room_wl - gap_wl, 0)
        # Along an axis with no move, any room at all keeps the two apart.
        shares = np.where(
            wanted_wl > 0, spare_wl / np.maximum(wanted_wl, 1e-12), 2.0 * (room_wl > gap_wl / _GAP_RADII)
        )
        axes = shares.argmax(axis=1)
        reach_wl[rows, axes] = np.minimum(reach_wl[rows, axes], spare_wl[rows, axes])
        reach_wl[shares.max(axis=1) == 0] = 0
    return reach_wl

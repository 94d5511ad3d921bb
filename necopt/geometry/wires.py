"""Straight wires, the stuff of NEC models."""

from dataclasses import dataclass, field, replace

Point = tuple[float, float, float]

LIGHT_M_MHZ = 299.792458
"""The wavelength in metres at 1 MHz."""


@dataclass(frozen=True)
class Wire:
    """A straight wire of equal segments. `label` names it in messages ("element 3", "line 12")."""

    tag: int
    segments: int
    start_m: Point
    end_m: Point
    radius_m: float
    label: str = field(default="", compare=False)
    element: int = field(default=0, compare=False, repr=False)
    """Which copy of a repeated element it belongs to, from 0."""
    line: int = field(default=0, compare=False, repr=False)
    """The line of the card that first drew it, if it was read from a deck."""


def resized(wire: Wire, share: float, radius_m: float) -> Wire:
    """The wire with this share of its length, about its centre, and this radius."""
    growth = [(share - 1) * (end - start) / 2 for start, end in zip(wire.start_m, wire.end_m)]
    x0, y0, z0 = (start - more for start, more in zip(wire.start_m, growth))
    x1, y1, z1 = (end + more for end, more in zip(wire.end_m, growth))
    return replace(wire, start_m=(x0, y0, z0), end_m=(x1, y1, z1), radius_m=radius_m)

"""Straight wires, the stuff of NEC models."""

from dataclasses import dataclass, field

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

"""Lengths: a number of wavelengths, or text with a unit."""

from necopt.geometry.wires import LIGHT_M_MHZ

Length = float | str

_METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254, "ft": 0.3048}


def wavelengths(length: Length, frequency_mhz: float) -> float:
    if not isinstance(length, str):
        return length
    number, unit = length.split()
    return float(number) * _METRES[unit] * frequency_mhz / LIGHT_M_MHZ

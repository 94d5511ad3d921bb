"""Lengths: a number of wavelengths, or text with a unit."""

import re
from typing import Annotated

from pydantic import AfterValidator, WithJsonSchema

from necopt.geometry.wires import LIGHT_M_MHZ
from necopt.problem.messages import Mistake, listed, shown

MINUS_SIGNS = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"), "-")
"""For `str.translate`: the dashes that word processors put in place of a minus."""

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

_METRES = {"um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_SPELLINGS = {
    **{unit: unit for unit in _METRES},
    **dict.fromkeys(("", "wl", "\u03bb", "lambda", "wavelength", "wavelengths"), ""),
    **dict.fromkeys(("\u00b5m", "\u03bcm"), "um"),
    **dict.fromkeys(("millimetre", "millimetres", "millimeter", "millimeters"), "mm"),
    **dict.fromkeys(("centimetre", "centimetres", "centimeter", "centimeters"), "cm"),
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("inch", "inches"), "in"),
    **dict.fromkeys(("foot", "feet"), "ft"),
}


def length_unit(spelling: str) -> str | None:
    """The short name of a unit of length: "" for wavelengths, None if it is no such unit."""
    return _SPELLINGS.get(spelling.strip().lower())


def tidy_length(length: float | str) -> float | str:
    """A number of wavelengths, or text in the one form "150 mm"."""
    if not isinstance(length, str):
        return length
    found = re.fullmatch(rf"({NUMBER})\s*(\S*)", length.translate(MINUS_SIGNS).strip())
    unit = length_unit(found[2]) if found else None
    if not found or unit is None or abs(float(found[1])) > 1e12:
        comma = " Use a decimal point, not a comma." * ("," in length)
        raise Mistake(
            "",
            f"{shown(length)} is not a length.{comma} "
            f'Write a number of wavelengths, or text such as "150 mm" ({listed(_METRES)})',
        )
    return f"{found[1]} {unit}" if unit else float(found[1])


_TEXT = {"type": "string", "pattern": rf"^{NUMBER} ?({'|'.join(_METRES)})$", "examples": ["150 mm"]}
Length = Annotated[
    float | str, AfterValidator(tidy_length), WithJsonSchema({"anyOf": [{"type": "number"}, _TEXT]})
]


def wavelengths(length: Length, frequency_mhz: float) -> float:
    if not isinstance(length, str):
        return length
    number, unit = length.split()
    return float(number) * _METRES[unit] * frequency_mhz / LIGHT_M_MHZ

"""A result's subarrays, and its beam's squint, in words and tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from necopt.metrics.terms import to_db
from necopt.problem.assembly.domain import direction_text
from necopt.report.curves import MAX_PORTS
from necopt.report.pages.page import Section, Table
from necopt.study.squint import SQUINT
from necopt.study.subarrays import SUBARRAYS
from necopt.verification.result import Result

_OPEN_ROWS = 12
_MOST_NAMED = 16
_STEERING = {
    ("subarray", None): "A phase shifter at each subarray steers the beam.",
    ("element", None): "A phase shifter at each element steers the beam.",
    ("subarray", "subarray"): "A time delay at each subarray steers the beam.",
    (
        "element",
        "subarray",
    ): "A delay at each subarray and a phase shifter at each element steer the beam.",
    ("element", "element"): "A time delay at each element steers the beam.",
}
"""By where the steering is set, and where the delay is."""


def _steering_sentence(result: Result) -> str:
    beamformer = result.antenna.beamformer
    return _STEERING[(beamformer.steer, beamformer.delay) if beamformer else ("element", None)]


def _direction(value: Any, digits: int = 4) -> str:
    rounded = np.round(value, digits) + 0.0
    return direction_text(tuple(rounded) if rounded.ndim else float(rounded))


def squint_sentence(rows: list[dict[str, Any]]) -> str:
    worst = max(rows, key=lambda row: row["squint_deg"])
    error_deg = max(row.get("pointing_error_deg", 0) for row in rows)
    pointing = f" At the design frequency it already peaks up to {error_deg:.2f} deg off that direction."
    squint = (
        f"At the band's ends the beam squints by up to {worst['squint_deg']:.2f} deg (the beam at "
        f"{_direction(worst['beam'])}, at {worst['frequency_mhz']:g} MHz), and loses up to "
        f"{max(row['loss_db'] for row in rows):z.2f} dB in its own direction."
    )
    return squint + pointing if round(error_deg, 2) else squint


def squint_sections(result: Result) -> Iterator[Section]:
    found = result.details.get(SQUINT)
    if not found:
        return
    unit = result.problem.pattern.unit
    rows = [
        (
            f"{row['frequency_mhz']:g}",
            _direction(row["beam"]),
            _direction(row["peak"], 4 if unit == "u" else 2),
            f"{row['squint_deg']:.2f}",
            f"{row['loss_db']:z.2f}",
        )
        for row in found
    ]
    header = ("Frequency (MHz)", "Beam", "Peak", "Squint (°)", "Loss (dB)")
    text = f"{_steering_sentence(result)} {squint_sentence(found)}"
    yield Section("Squint", [text], [Table(header, rows, "Where the beam peaks", _OPEN_ROWS)])


def _elements_text(numbers: list[int]) -> str:
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]} to {numbers[-1]}"
    more = f" and {len(numbers) - _MOST_NAMED} more" if len(numbers) > _MOST_NAMED else ""
    return ", ".join(map(str, numbers[:_MOST_NAMED])) + more


def subarray_sections(result: Result) -> Iterator[Section]:
    subarrays = result.details.get(SUBARRAYS)
    beamformer = result.antenna.beamformer
    if not subarrays or beamformer is None:
        return
    each_port = " for each of their ports" if "ports" in subarrays[0] else ""
    text = f"The elements of a subarray share one weight{each_port}. {_steering_sentence(result)}"
    if beamformer.steer == "element":
        text += " Those steering phases come on top of the subarray's weight."
    if len(subarrays) > MAX_PORTS:
        yield Section("Subarrays", [f"{text} result.json lists the weights."])
        return
    weights = np.array([complex(*each["weight"]) for each in subarrays])
    rows = [
        (
            str(number),
            _elements_text(each.get("ports", each["elements"])),
            f"{to_db(abs(weight) / abs(weights).max()):z.2f}" if weight else "off",
            f"{np.angle(weight, deg=True):z.2f}" if weight else "",
        )
        for number, (each, weight) in enumerate(zip(subarrays, weights), 1)
    ]
    members = ("Channel", "Ports") if "ports" in subarrays[0] else ("Subarray", "Elements")
    header = (*members, "Amplitude (dB)", "Phase (°)")
    yield Section("Subarrays", [text], [Table(header, rows, "The subarrays' weights", _OPEN_ROWS)])

"""Can the MoM model be trusted? Two checks: about twice the segments, and NEC's average gain test."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from necopt.fields.antenna import Antenna
from necopt.fields.radiation import Radiation
from necopt.metrics.figures import BEAMWIDTH, GAIN, PEAK_SIDELOBE, Figure
from necopt.nec.engine import solve
from necopt.nec.model import Model, has_soil
from necopt.problem.assembly.cost.sampling import is_sphere_affordable
from necopt.verification.result import Result

QUICK_S = 2.0
"""A check whose solves should take less than this is always made."""

_AVERAGE_GAIN_DB = 1.0
GAIN_DB = 0.2
_SIDELOBE_DB = 1.0
_LOW_SIDELOBE_DB = -30.0
_NULL_DB = 6.0
_WIDTH_SHARE = 0.02
_IMPEDANCE_SHARE = 0.1
_LEAST_OHMS = 20.0
"""A smaller impedance may move by the same ohms as this one."""
_LEAST_GROWTH = 1.3
TOLERANCES = (
    f"the gain stays within {GAIN_DB:g} dB, the sidelobes {_SIDELOBE_DB:g} dB (more under "
    f"{_LOW_SIDELOBE_DB:g} dB), the beamwidth {_WIDTH_SHARE:.0%} "
    f"and an impedance {_IMPEDANCE_SHARE:.0%}"
)


@dataclass(frozen=True)
class Change:
    """A figure with the model's own segments and with the finer ones."""

    name: str
    unit: str
    coarse: float
    fine: float
    holds: bool
    is_limit: bool = False
    """It holds if it stays within its limit. The verdict says so, and no warning need."""


@dataclass(frozen=True)
class ModelChecks:
    frequency_mhz: float
    segments: int
    fine_segments: int
    changes: tuple[Change, ...] = ()
    skipped: str = ""
    """Why the finer model was not solved."""
    is_too_slow: bool = False
    """It would be solved if asked for."""
    average_gain: float | None = None
    """The power in the far field and in the losses, over the input. It should be 1."""
    has_lossy_ground: bool = False
    """Then an average gain under 1 tells nothing."""
    piece_elements: int | None = None
    """Where the whole array was skipped: how many of its elements the `changes` were found on."""

    @property
    def average_gain_holds(self) -> bool:
        if self.average_gain is None:
            return True
        excess_db = 10 * math.log10(self.average_gain)
        return (excess_db if self.has_lossy_ground else abs(excess_db)) <= _AVERAGE_GAIN_DB

    @property
    def refinement_warnings(self) -> tuple[str, ...]:
        moved = [
            f"{each.name} goes from {each.coarse:z.2f} to {each.fine:z.2f} {each.unit}"
            for each in self.changes
            if not (each.holds or each.is_limit)
        ]
        if not moved:
            return ()
        finer = f"with {self.fine_segments} segments in place of {self.segments}"
        if self.piece_elements:
            finer = f"on a piece of {self.piece_elements} elements with twice the segments"
        return (
            f"The model has not converged: {finer}, "
            f"{'; '.join(moved)}. Do not rely on {'these figures' if len(moved) > 1 else 'this figure'} "
            "until more segments give the same.",
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.average_gain is None or self.average_gain_holds:
            return self.refinement_warnings
        return (
            *self.refinement_warnings,
            f"The model fails the average gain test: far field and losses hold {self.average_gain:.2f} times "
            "the input, so gain and resistance are off by about as much. Look for unequal segments or "
            "a bend beside a source, steps in radius, and wires that are very close.",
        )

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "changes": [asdict(change) for change in self.changes]}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "ModelChecks":
        return cls(**{**data, "changes": tuple(Change(**each) for each in data["changes"])})


def planned(
    coarse: Model, fine: Model, copies: int, frequency_mhz: float, seconds: float, budget_s: float
) -> ModelChecks:
    """Plan the check for so many copies of each model, where the finer ones take `seconds`."""
    trust = ModelChecks(
        frequency_mhz,
        copies * coarse.segment_count,
        copies * fine.segment_count,
        has_lossy_ground=has_soil(coarse),
    )
    if fine.segment_count < _LEAST_GROWTH * coarse.segment_count:
        return replace(trust, skipped="finer segments would be too short for their radius or the wavelength")
    if seconds > budget_s:
        return replace(trust, skipped=f"it would take about {seconds:.0f} s", is_too_slow=True)
    return trust


def average_gain(result: Result, frequency_mhz: float, budget_s: float) -> float | None:
    """From the verified figures where they tell it; else from one more solve, if there is time."""
    if not is_sphere_affordable(result.antenna, result.field_model.has):
        return None
    metrics = result.metrics
    gain_dbi = metrics.get("gain_dbi")
    directivity_dbi = metrics.get("directivity_dbi")
    is_single = not (result.problem.pattern.band_mhz or result.problem.pattern.scan)
    if (
        is_single
        and not (_has_circuits(result.antenna) or result.antenna.circuit)
        and gain_dbi is not None
        and directivity_dbi is not None
    ):
        return float(10 ** ((gain_dbi - directivity_dbi) / 10))
    if result.field_model.cost().seconds > budget_s:
        return None
    return _power_balance(result.radiation(frequency_mhz))


def _has_circuits(antenna: Antenna) -> bool:
    """Are there loads or lines on the wires, which may take power?"""
    return any(model and (model.loads or model.links) for model in (antenna.unit, antenna.platform))


def _power_balance(radiation: Radiation) -> float | None:
    """None for an element with loads or lines unless the engine solved it, as only that knows their loss."""
    radiation = replace(radiation, ports=radiation.terminals or radiation.ports)
    assert radiation.ports is not None
    given_w = radiation.input_w
    if _has_circuits(radiation.antenna):
        if radiation.ports.model is None:
            return None
        given_w = solve(radiation.ports.model, radiation.frequency_mhz).radiated_power_w
    found_w = radiation.radiated_w + radiation.input_w - given_w
    return found_w / radiation.input_w if min(found_w, radiation.input_w) > 0 else None


def compared(figure: Figure, coarse: float | None, fine: float | None, most: float) -> Iterator[Change]:
    if coarse is not None and fine is not None:
        yield Change(figure.label, figure.unit, coarse, fine, bool(abs(fine - coarse) <= most))


def port_change(
    coarse_ohms: Any, fine_ohms: Any, weights: Any = 1.0, antenna: Antenna | None = None
) -> Iterator[Change]:
    """The port whose impedance moves most. A weakly driven port says little, so it counts for less."""
    coarse, fine = np.array(coarse_ohms, complex), np.array(fine_ohms, complex)
    shares = abs(fine - coarse) / (abs(coarse) + 1e-30) * abs(weights) / np.max(abs(weights))
    if np.isfinite(shares).any():
        n = int(np.nanargmax(shares))
        place = antenna.source_name(n) or "the input" if antenna else f"port {n + 1}"
        for name, part in (("resistance", np.real), ("reactance", np.imag)):
            before, after = float(part(coarse[n])), float(part(fine[n]))
            holds = abs(after - before) <= _IMPEDANCE_SHARE * max(abs(coarse[n]), _LEAST_OHMS)
            yield Change(f"{name} of {place}", "ohms", before, after, bool(holds))


def pattern_changes(coarse: Mapping[str, float | None], fine: Mapping[str, float | None]) -> Iterator[Change]:
    """How a design's metrics change from its own mesh to the finer one."""
    width_deg = coarse["half_power_beamwidth_deg"] or 0.0
    # The same small error in the field is ever more dB on a lower sidelobe, until that is as a null.
    depth_db = _LOW_SIDELOBE_DB - (coarse["peak_sidelobe_db"] or 0.0)
    sidelobe_db = float(np.clip(_SIDELOBE_DB * 10 ** (depth_db / 20), _SIDELOBE_DB, _NULL_DB))
    for figure, most in (
        (GAIN, GAIN_DB),
        (BEAMWIDTH, _WIDTH_SHARE * width_deg),
        (PEAK_SIDELOBE, sidelobe_db),
    ):
        key = str(figure.metric)
        yield from compared(figure, coarse[key], fine[key], most)

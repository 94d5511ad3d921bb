"""Do imported files agree with themselves? Three balances of power, and the error of interpolation.

1. A pattern's integral against the radiated power that its file states. This tests the pattern.
2. Incident x (1 - sum over m of |S_mn|^2) against the stated accepted power. This tests the ports' order.
3. I - S^H S - Q, for the overlaps Q_mn = integral of conj(F_m).F_n / (2 eta), is the power that is lost as
   heat, so it has no negative eigenvalue. This tests scale and phase origin. A lossy array may pass even so.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from necopt.arrays import Floats
from necopt.fields.array_factor import blocks
from necopt.fields.polarisation import power
from necopt.fields.probes import FREE_SPACE_OHMS
from necopt.fields.tabulated.patterns import PatternSet
from necopt.geometry.directions import sphere_quadrature

RADIATED_WITHIN = 0.15
"""Sound exports have been seen to differ from their own stated power by -12 to +6 %."""
ACCEPTED_WITHIN = 1e-3
"""Powers must agree within this share of the incident power. Sound exports agree to six decimals."""
LEAST_LOSS = -0.07
"""A lossless antenna whose patterns integrate to 6 % too much must still pass."""
COARSE_DB = -30.0
"""An error of interpolation above this, against a port's own peak, spoils even ordinary sidelobes."""

_MISPLACED_WL = 1.0
"""Coupling and a ground plane move a centre from its element, but not by so much."""
_MOST_NAMED = 6


@dataclass(frozen=True)
class PortCheck:
    """One port at one frequency. None stands for what the files do not allow to be found."""

    name: str
    realised_gain_dbi: float | None
    directivity_dbi: float | None
    """Both at the strongest sample."""
    radiated_ratio: float | None
    """The integrated power over the stated."""
    accepted_error: float | None
    """The network's accepted power less the stated, over the incident."""
    interpolation_error_db: float
    """The highest, against the port's own peak."""

    @property
    def radiated_holds(self) -> bool:
        return self.radiated_ratio is None or abs(self.radiated_ratio - 1) <= RADIATED_WITHIN

    @property
    def accepted_holds(self) -> bool:
        return self.accepted_error is None or abs(self.accepted_error) <= ACCEPTED_WITHIN


@dataclass(frozen=True)
class Check:
    """All ports at one frequency."""

    frequency_mhz: float
    ports: tuple[PortCheck, ...]
    least_loss: float | None
    """The lowest eigenvalue of I - S^H S - Q: the least share of the incident power that is lost."""
    least_loss_port: str
    """The port that is driven hardest by the weights that lose least."""

    @property
    def loss_holds(self) -> bool:
        return self.least_loss is None or self.least_loss >= LEAST_LOSS

    def worst(self) -> dict[str, float | None]:
        """Each check's figure at the port where it is worst, as plain data."""
        ratios = [port.radiated_ratio for port in self.ports if port.radiated_ratio is not None]
        errors = [port.accepted_error for port in self.ports if port.accepted_error is not None]
        return {
            "frequency_mhz": self.frequency_mhz,
            "radiated_ratio": max(ratios, key=lambda ratio: abs(ratio - 1), default=None),
            "accepted_error": max(errors, key=abs, default=None),
            "least_loss": self.least_loss,
            "interpolation_error_db": max(port.interpolation_error_db for port in self.ports),
        }

    def warnings(self) -> Iterator[str]:
        at = f"At {self.frequency_mhz:.10g} MHz"
        if off := [f"{p.name} ({p.radiated_ratio:.2f} times)" for p in self.ports if not p.radiated_holds]:
            yield (
                f"{at} the pattern does not hold the radiated power that its file states, for {_ports(off)}. "
                "Check that each file holds one port alone, on a grid that is fine enough"
            )
        if off := [f"{p.name} ({p.accepted_error:+.2%})" for p in self.ports if not p.accepted_holds]:
            yield (
                f"{at} the accepted power by the S-parameters is not the stated one, for {_ports(off)}. "
                "Check that the network is of the same model, and that its ports are matched to the patterns"
            )
        if self.least_loss is not None and not self.loss_holds:
            yield (
                f"{at} some weights would give out {1 - self.least_loss:.2f} times the power that goes in, "
                f"most of it through port {self.least_loss_port}, so gains are too high. Check the patterns' "
                "incident power and phase origin, and the order of the ports"
            )
        coarse = [p for p in self.ports if p.interpolation_error_db > COARSE_DB]
        if off := [f"{p.name} ({p.interpolation_error_db:.0f} dB)" for p in coarse]:
            yield f"{at} the error between the samples is large for {_ports(off)}. Export a finer grid"


def _ports(each: list[str]) -> str:
    more = f" and {len(each) - _MOST_NAMED} more" if len(each) > _MOST_NAMED else ""
    return f"port{'s' if len(each) > 1 else ''} {', '.join(each[:_MOST_NAMED])}{more}"


_CHECKS: WeakKeyDictionary[PatternSet, dict[int, Check]] = WeakKeyDictionary()


def check(patterns: PatternSet, frequency_mhz: float) -> Check:
    """The checks at one of the files' frequencies. They are kept with the set."""
    index = patterns.index(frequency_mhz)
    kept = _CHECKS.setdefault(patterns, {})
    if index not in kept:
        frequency_mhz = float(patterns.frequencies_mhz[index])
        kept[index] = Check(frequency_mhz, _port_checks(patterns, index), *_least_loss(patterns, index))
    return kept[index]


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _port_checks(patterns: PatternSet, index: int) -> tuple[PortCheck, ...]:
    powers = patterns.powers
    incident_w = powers.incident[index]
    integrated_w = powers.integrated[index]
    stated_w = powers.stated_radiated[index]
    peaks = np.array([power(field).max() for field in patterns.fields[index]], float)
    errors = np.array([power(error).max() for error in patterns.at(patterns.frequencies_mhz[index]).errors])
    gains = 4 * np.pi * peaks / (2 * FREE_SPACE_OHMS)
    # A sector is never integrated, but its file may state the power of the whole sphere.
    efficiencies = _radiated_w(patterns, index) if patterns.is_whole else stated_w
    if not patterns.is_whole and patterns.is_calibrated:
        efficiencies = efficiencies / incident_w
    accepted = np.full(patterns.count, np.nan)
    if patterns.network:
        accepted = 1 - np.diag(patterns.network.returned[index]).real
    with np.errstate(divide="ignore", invalid="ignore"):
        return tuple(
            PortCheck(
                name,
                _known(10 * np.log10(gains[n])) if patterns.is_calibrated else None,
                _known(10 * np.log10(gains[n] / efficiencies[n])),
                _known(integrated_w[n] / stated_w[n]),
                _known(accepted[n] - powers.stated_accepted[index, n] / incident_w[n]),
                float(10 * np.log10(max(errors[n] / peaks[n], 1e-30))),
            )
            for n, name in enumerate(patterns.names)
        )


def _radiated_w(patterns: PatternSet, index: int) -> Floats:
    shares = patterns.grid.solid_angles() / (2 * FREE_SPACE_OHMS)
    return np.array([(power(field) * shares).sum() for field in patterns.fields[index]])


def _least_loss(patterns: PatternSet, index: int) -> tuple[float | None, str]:
    """The files' own grid may be too coarse for the overlap of two distant elements, so it is not used."""
    if not (patterns.is_whole and patterns.is_calibrated):
        return None, ""
    frequency_mhz = patterns.frequencies_mhz[index]
    extent_wl = np.ptp(patterns.outline_wl(frequency_mhz), axis=0)
    directions, solid_angles = sphere_quadrature(extent_wl, patterns.over_ground)
    loss = np.eye(patterns.count, dtype=complex)
    if patterns.network:
        loss -= patterns.network.returned[index]
    for block in blocks(len(directions), patterns.count, 1 << 19):
        roots = np.sqrt(solid_angles[block] / (2 * FREE_SPACE_OHMS))
        fields = patterns.field(frequency_mhz, directions[block]) * roots[:, None, None]
        rows = fields.reshape(-1, patterns.count)
        loss -= rows.conj().T @ rows
    values, vectors = np.linalg.eigh(loss)
    return float(values[0]), patterns.names[abs(vectors[:, 0]).argmax()]


def misplaced(patterns: PatternSet, frequency_mhz: float) -> Iterator[str]:
    """A warning if the fields come from other places than the stated positions, but for a common shift."""
    misses_wl = patterns.centres(frequency_mhz).points_wl - patterns.positions_wl(frequency_mhz)
    distances_wl = np.linalg.norm(misses_wl - np.median(misses_wl, axis=0), axis=1)
    far = [
        f"{name} ({wl:.1f} wavelengths)"
        for name, wl in zip(patterns.names, distances_wl)
        if wl > _MISPLACED_WL
    ]
    if far:
        yield (
            f"At {frequency_mhz:.10g} MHz the field does not come from the stated position, for "
            f"{_ports(far)}. Check the positions' order and unit, and the phase origin"
        )

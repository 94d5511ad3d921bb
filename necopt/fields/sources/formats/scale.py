"""Bring each port's field to that of 1 W incident, with the other ports matched."""

from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.fields.sources.formats.block import Block
from necopt.fields.tabulated.patterns import PatternSet

_LOSSLESS_WITHIN = 0.01
"""Patterns of coupled ports that all hold their incident watt this nearly were probably scaled to do so."""


@dataclass(frozen=True)
class Drive:
    """How the user says that each port was driven in the simulation."""

    incident_w: float | None = None
    source_volts: float | None = None
    """Peak, behind `port_ohms`, in which the other ports end."""
    port_ohms: float | tuple[complex, ...] | None = None
    efficiencies: tuple[float, ...] | None = None
    """Each port's radiated power over its incident power."""
    is_needed: bool = True
    """False for a repeated element, whose scale does not matter."""

    def of_unit_volts(self, source_ohms: Complexes) -> "Drive":
        """The drive of a file which states that each port had one volt behind these impedances."""
        if self.incident_w or self.source_volts or self.efficiencies:
            raise InputError("the file says how its ports were driven. Remove the keys that say so")
        return replace(self, source_volts=1.0, port_ohms=tuple(source_ohms.tolist()))


def calibrated(patterns: PatternSet, first: Block, drive: Drive) -> PatternSet:
    """The set with its fields rescaled, in place. `first` stands for all of its blocks."""
    if drive.source_volts is not None:
        if first.drive != "unstated":
            raise InputError(f"{first.place}: is the pattern of an incident wave. Remove array.source_volts")
        return _from_voltages(patterns, drive)
    incident_w = _incident_w(patterns, first, drive)
    if np.isnan(incident_w).any():
        return _uncalibrated(patterns, first, drive)
    patterns.fields[...] /= np.sqrt(incident_w)[..., None, None, None]
    notes = patterns.notes
    shares = patterns.powers.integrated / incident_w
    if first.origin is None and patterns.count > 1 and (abs(shares - 1) < _LOSSLESS_WITHIN).all():
        notes += (
            "Every port radiates all of its incident power, so the patterns may be scaled to directivity. "
            "If they are, give array.efficiencies",
        )
    return replace(patterns, powers=replace(patterns.powers, incident=incident_w), notes=notes)


def _incident_w(patterns: PatternSet, first: Block, drive: Drive) -> Floats:
    """The incident power (F, N) that the fields are for; NaN where that is unknown."""
    powers = patterns.powers
    if drive.efficiencies is not None:
        if len(drive.efficiencies) != patterns.count or len(patterns.frequencies_mhz) > 1:
            raise InputError(
                f"array.efficiencies must have one value for each of the {patterns.count} ports, and serves "
                "files of one frequency only"
            )
        radiated_w = np.where(np.isnan(powers.stated_radiated), powers.integrated, powers.stated_radiated)
        return np.asarray(radiated_w / drive.efficiencies)
    if drive.incident_w is not None:
        is_stated = np.isfinite(powers.incident)
        if first.drive in ("radiated", "accepted") or is_stated.all():
            raise InputError(
                f"{first.place}: the file sets the pattern's scale itself. Remove array.incident_w"
            )
        return np.where(is_stated, powers.incident, drive.incident_w)
    if first.drive == "accepted" and patterns.network:
        accepted = 1 - np.diagonal(patterns.network.returned, axis1=1, axis2=2).real
        return np.asarray(1 / np.where(accepted > 0, accepted, np.nan))
    return powers.incident


def _uncalibrated(patterns: PatternSet, first: Block, drive: Drive) -> PatternSet:
    """Levels against the beam need no scale, so long as all ports share one. All else is refused."""
    fault, fix = {
        "wave": ("does not give the incident power", "Add array.incident_w"),
        "unstated": (
            "does not say how the ports were driven and ended",
            "Add array.source_volts and array.port_ohms (0 where the other ports were shorted); or "
            "array.incident_w, for a wave with the other ports matched",
        ),
        "radiated": (
            "holds directivity, which has lost the port's efficiency",
            "Export the realised gain, or add array.efficiencies",
        ),
        "accepted": (
            "holds gain, which has lost the port's mismatch",
            "Export the realised gain, or add array.network",
        ),
    }[first.drive]
    share_a_scale = patterns.count == 1 or (
        first.drive == "wave" and np.isnan(patterns.powers.incident).all()
    )
    if not drive.is_needed:
        return replace(patterns, is_calibrated=False)
    if patterns.network or not share_a_scale:
        raise InputError(f"{first.place}: {fault}. {fix}")
    alike = ", and all ports are taken to have had the same" if patterns.count > 1 else ""
    note = f"{first.place}: {fault}, so there is no realised gain{alike}. {fix}"
    return replace(patterns, is_calibrated=False, notes=(*patterns.notes, note))


def _from_voltages(patterns: PatternSet, drive: Drive) -> PatternSet:
    """From fields for a source u behind Z at each port, to fields for waves a on the references R.

    The voltages at the terminals are (1 + Z Y)^-1 u in the one case, and (1 + R Y)^-1 sqrt(8 R) a in the
    other. So the waves act as the sources u = (1 + Z Y) (1 + R Y)^-1 sqrt(8 R) a.
    """
    assert drive.source_volts is not None and drive.port_ohms is not None
    source_ohms = np.broadcast_to(drive.port_ohms, patterns.count)
    network = patterns.network
    if network is None and not (source_ohms.real > 0).all():
        raise InputError("patterns of ports that were shorted need their S-parameters. Add array.network")
    unit = np.eye(patterns.count)
    incident_w = np.full(patterns.powers.incident.shape, np.nan)
    for index, fields in enumerate(patterns.fields):
        reference_ohms = source_ohms.real if network is None else network.reference_ohms[index]
        admittance = 0 * unit if network is None else network.admittance(index)
        at_terminals = np.linalg.inv(unit + reference_ohms[:, None] * admittance) * np.sqrt(
            8 * reference_ohms
        )
        sources = (unit + source_ohms[:, None] * admittance) @ at_terminals / drive.source_volts
        for row in fields.swapaxes(0, 1):
            row[...] = np.tensordot(sources, row, (0, 0))
        if np.allclose(source_ohms, reference_ohms):
            incident_w[index] = drive.source_volts**2 / (8 * reference_ohms)
    return replace(patterns, powers=replace(patterns.powers, incident=incident_w))

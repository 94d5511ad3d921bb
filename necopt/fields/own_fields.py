"""Each element's own field, against which the taper efficiency judges the weights.

Equal elements on a layout have the field that one has alone. A deck's ports cannot be taken apart, so each
has the field that its source gives while the others are open. Imported ports have their embedded patterns.
"""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import phase_matrix
from necopt.fields.polarisation import Polarisation, component
from necopt.fields.radiator import ideal_radiator, port_patterns

_NO_FIELD = 1e-9
"""An element's pattern under this is a null, but for rounding."""


def are_alike(antenna: Antenna) -> bool:
    """Do the elements' own fields differ by the array's phases alone?"""
    if antenna.whole:
        return antenna.count == 1
    heights_differ = antenna.over_ground and np.ptp(antenna.positions_wl[:, 2])
    return not (antenna.is_turned or heights_differ or antenna.ports_each > 1)


def own_fields(
    antenna: Antenna, frequency_mhz: float, directions: Floats, polarisation: Polarisation | None
) -> Complexes:
    """Each port's own field (D, P, ports), scaled so that weights of norm 1 reach sqrt(elements) at best.

    For elements that are alike and turned alike, these are the phases of the array factor. So they are
    where no element radiates.
    """
    positions_wl = antenna.port_positions_wl * (frequency_mhz / antenna.frequency_mhz)
    phases = phase_matrix(directions, positions_wl)[:, None]
    if antenna.circuit and antenna.circuit.is_shared:
        # A network sets the phases within each copy, so only the copies' weights are a taper.
        members = antenna.circuit.members
        phases[..., members] = phases[..., members[:, :1]]
        return np.asarray(phases / np.sqrt(antenna.ports_each))
    if are_alike(antenna):
        return phases
    if antenna.whole:
        fields = component(_port_fields(antenna, frequency_mhz, directions), directions, polarisation)
    else:
        radiator = ideal_radiator(antenna, frequency_mhz)
        patterns = radiator.patterns(directions, polarisation, compress=False)
        fields = radiator.matrix(directions, patterns, None)
    most = np.linalg.norm(fields, ord=2, axis=(1, 2), keepdims=True) / np.sqrt(antenna.count)
    scaled = fields / np.maximum(most, _NO_FIELD)
    return np.asarray(
        np.where(most > _NO_FIELD, scaled, phases / np.sqrt(fields.shape[1] * antenna.ports_each))
    )


def _port_fields(antenna: Antenna, frequency_mhz: float, directions: Floats) -> Complexes:
    """E-theta and E-phi (D, 2, N) of a unit weight on each port of a deck or of imported patterns."""
    if antenna.patterns:
        return antenna.patterns.field(frequency_mhz, directions)
    per_ampere, impedance = port_patterns(antenna.unit, frequency_mhz, directions)
    if antenna.feed.drive == "current":
        return np.asarray(per_ampere)
    return np.asarray(per_ampere / (impedance.diagonal() + antenna.source_ohms(frequency_mhz)))

"""The figures of a single antenna, as plain functions of impedances, fields and gains.

Fields are (..., 2) arrays of peak E_theta and E_phi times the distance, in volts, with time as exp(+j w t).
Every result is finite, so that it can be ranked and stored.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Complexes, Floats
from necopt.fields.probes import FREE_SPACE_OHMS

NO_GAIN_DBI = -200.0
"""The gain in a perfect null, or below the ground."""
MAX_VSWR = 1e9
"""The VSWR of a port that takes no power, or gives power back."""
MAX_RATIO_DB = 99.0
"""The axial ratio of linear polarisation, and the front-to-back ratio with a null behind."""


def vswr(impedance_ohms: ArrayLike, reference_ohms: float = 50.0) -> Floats:
    """(1 + |G|) / (1 - |G|) for G = (Z - Z0) / (Z + Z0), in a form that keeps its digits near |G| = 1."""
    z = np.asarray(impedance_ohms, complex)
    top = (abs(z + reference_ohms) + abs(z - reference_ohms)) ** 2
    return np.asarray(top / np.maximum(4 * reference_ohms * z.real, top / MAX_VSWR))


def gain_dbi(field: Complexes, input_power_w: float) -> Floats:
    """Power gain, 4 pi |E|^2 / (2 eta P), of a field (..., 2) from an input power above 0: (...)."""
    intensity = (field.real**2 + field.imag**2).sum(axis=-1) / (2 * FREE_SPACE_OHMS)
    gain = 4 * math.pi * intensity / input_power_w
    return np.asarray(10 * np.log10(np.maximum(gain, 10 ** (NO_GAIN_DBI / 10))))


def back_direction(theta_deg: float, phi_deg: float, over_ground: bool) -> tuple[float, float]:
    """The opposite direction; over ground, the opposite bearing at the same elevation."""
    return theta_deg if over_ground else 180 - theta_deg, (phi_deg + 180) % 360


def front_to_back_db(front_dbi: ArrayLike, back_dbi: ArrayLike) -> Floats:
    """The gain in a direction less that in its `back_direction`."""
    return np.asarray(np.clip(np.subtract(front_dbi, back_dbi), -MAX_RATIO_DB, MAX_RATIO_DB))


def circular_parts(field: Complexes) -> tuple[Complexes, Complexes]:
    """The right- and left-hand parts (IEEE) of a field (..., 2): (E_theta +- j E_phi) / sqrt 2."""
    theta, phi = field[..., 0], field[..., 1]
    return (theta + 1j * phi) / math.sqrt(2), (theta - 1j * phi) / math.sqrt(2)


def axial_ratio_db(field: Complexes) -> Floats:
    """Major over minor axis, (|R| + |L|) / ||R| - |L||, of a field (..., 2): 0 dB is circular."""
    right, left = map(np.abs, circular_parts(field))
    roundness = abs(right - left) / np.maximum(right + left, 1e-300)
    return np.asarray(-20 * np.log10(np.maximum(roundness, 10 ** (-MAX_RATIO_DB / 20))) + 0.0)


def beamwidth_deg(angles_deg: Floats, gains_dbi: Floats, beam: int) -> float | None:
    """The half-power width around sample `beam` of a cut (A,) at rising angles, by interpolation.

    None if the gain does not fall by half on both sides.
    """
    half_dbi = gains_dbi[beam] - 10 * math.log10(2)
    edges = []
    for side in (slice(beam, None), slice(beam, None, -1)):
        angles, gains = angles_deg[side], gains_dbi[side]
        below = np.flatnonzero(gains < half_dbi)
        if not len(below):
            return None
        pair = [below[0], below[0] - 1]
        edges.append(np.interp(10 ** (half_dbi / 20), 10 ** (gains[pair] / 20), angles[pair]))
    return float(edges[0] - edges[1])

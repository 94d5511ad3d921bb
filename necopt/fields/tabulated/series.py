"""The far field of one design's wires as a Fourier series in theta and phi, where that is quicker.

Elements that each face their own way share no pattern, so every direction costs a sum over all segments.
But wires within r of their centre radiate hardly any harmonic above k r, in either angle. Continued past the
poles by E(-theta, phi + pi) = -E(theta, phi), both components are periodic in both angles. So one grid of
samples gives their coefficients by an FFT, and then the field in any direction to about 1e-11 of its peak.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.array_factor import blocks, phase_matrix, phasors
from necopt.geometry.directions import HORIZON, highest_harmonic, unit_vectors
from necopt.geometry.elements import fresnel
from necopt.nec.farfield import far_field
from necopt.nec.mesh import wire_ends
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, Model

_TERMS_PER_SEGMENT = 25
"""The series is used if it has fewer terms than this for each segment. It is then some four times quicker."""
_FEW_DIRECTIONS = 16
"""So few are always summed segment by segment. A reported level is then exact, even in a deep null."""
_MIRROR = np.array([1, 1, -1])


def _term_count(points_wl: Floats) -> tuple[Floats, int]:
    """The centre (3,) of some points (K, 3), and the harmonics in each angle of what radiates from them."""
    centre_wl = (points_wl.min(axis=0) + points_wl.max(axis=0)) / 2
    radius_wl = float(np.linalg.norm(points_wl - centre_wl, axis=1).max())
    # The unit vectors of theta and phi add a harmonic of their own.
    return centre_wl, 2 * (highest_harmonic(radius_wl) + 2)


def suits_series(points_wl: Floats, segments: int) -> bool:
    """Is the series far quicker than the sum over so many segments, which span these points (K, 3)?"""
    return _term_count(points_wl)[1] ** 2 < _TERMS_PER_SEGMENT * segments


class SeriesField:
    """From directions (D, 3) to E-theta and E-phi (D, 2) of a model's segment currents (S,).

    The series is made only once more directions have been asked for than it takes to make. A search that
    looks at a few directions of each design therefore never pays for it.
    """

    def __init__(self, model: Model, frequency_mhz: float, currents: Complexes) -> None:
        self._model = model
        self._frequency_mhz = frequency_mhz
        self._currents = currents
        ends_wl = wire_ends(model.wires).reshape(-1, 3) * frequency_mhz / ENGINE_LIGHT_M_MHZ
        self._centre_wl, self._count = _term_count(ends_wl)
        self._asked = 0

    def __call__(self, directions: Floats) -> Complexes:
        self._asked += len(directions)
        if len(directions) <= _FEW_DIRECTIONS or self._asked < self._count**2 / 2:
            return far_field(self._model, self._frequency_mhz, directions, self._currents)
        fields = self._in_free_space(directions)
        ground = self._model.ground
        if ground is None:
            return fields
        # The image radiates as the wires do in the mirrored direction, with E-phi reversed.
        permittivity = None if ground.kind == "perfect" else ground.relative_permittivity(self._frequency_mhz)
        reflection = fresnel(permittivity, directions[:, 2]) * [1, -1]
        fields += reflection * self._in_free_space(directions * _MIRROR)
        return np.where(directions[:, 2:] < HORIZON, 0, fields)

    @cached_property
    def _coefficients(self) -> Complexes:
        """(2, harmonics of phi, harmonics of theta), from the lowest harmonic to the highest."""
        count = self._count
        step_deg = 360 / count
        # Half a step keeps the samples off the poles.
        theta_deg = (np.arange(count // 2) + 0.5) * step_deg
        directions = unit_vectors(theta_deg, np.arange(count)[:, None] * step_deg).reshape(-1, 3)
        fields = far_field(replace(self._model, ground=None), self._frequency_mhz, directions, self._currents)
        half = (fields * phase_matrix(directions, -self._centre_wl[None])).T.reshape(2, count, -1)
        whole = np.concatenate([half, -np.roll(half, count // 2, axis=1)[..., ::-1]], axis=2)
        spectrum = np.fft.fftshift(np.fft.fft2(whole, norm="forward"), axes=(1, 2))
        return np.asarray(spectrum * np.exp(-1j * np.pi * self._harmonics / count))

    @property
    def _harmonics(self) -> Floats:
        return np.arange(self._count) - self._count / 2

    def _in_free_space(self, directions: Floats) -> Complexes:
        x, y, z = directions.T + 0.0  # At a pole, a negative zero would turn phi round.
        theta_turns, phi_turns = np.array([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)]) / (2 * np.pi)
        fields = np.empty((len(directions), 2), complex)
        for block in blocks(len(directions), 4 * self._count):
            by_phi = self._coefficients @ phasors(theta_turns[block], self._harmonics)
            fields[block] = np.einsum("pmd,md->dp", by_phi, phasors(phi_turns[block], self._harmonics))
        return np.asarray(fields * phase_matrix(directions, self._centre_wl[None]))

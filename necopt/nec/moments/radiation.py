"""The far field of the segments' currents, with its slopes.

Gauss's rule puts three current moments on each segment. For segments of a tenth of a wavelength that is
within a millionth of the closed form, and its slopes are far simpler.
"""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.geometry.directions import HORIZON, tangents
from necopt.geometry.elements import fresnel
from necopt.nec.model import Ground
from necopt.nec.moments.kernel import FIELD_OHMS, MIRROR, Segments, phasors

_NODES, _WEIGHTS = (each[:, None] for each in np.polynomial.legendre.leggauss(3))


class Rays:
    """Directions (D, 3) as the wires see them: each itself, and over ground its mirror image too.

    `receivers` (V, D, 2, 3) turn the current moment along each of those V views into E-theta and E-phi.
    """

    def __init__(self, directions: Floats, ground: Ground | None, frequency_mhz: float) -> None:
        units = FIELD_OHMS * tangents(directions)
        self.views = directions[None]
        self.receivers = units[None]
        if ground is not None:
            permittivity = None if ground.kind == "perfect" else ground.relative_permittivity(frequency_mhz)
            reflected = -units * MIRROR * fresnel(permittivity, directions[:, 2])[:, :, None]
            self.views = np.array([directions, directions * MIRROR])
            self.receivers = np.array([units, reflected]) * (directions[:, 2] >= HORIZON)[:, None, None]


class FarField:
    """E-theta and E-phi, `fields` (D, 2), of segments that carry the currents A, B and C (3, S)."""

    def __init__(self, segments: Segments, terms: Complexes, rays: Rays) -> None:
        self._segments = segments
        self._terms = terms
        self._rays = rays
        self._angles = angles = _NODES * segments.halves
        self._shapes = np.array([np.ones(angles.shape), np.sin(angles), np.cos(angles)])
        self._currents = (self._shapes * terms[:, None]).sum(axis=0)
        self._moments = _WEIGHTS * segments.halves * self._currents
        points = segments.centres + angles[:, :, None] * segments.axes
        self._phases = phasors(rays.views @ points.reshape(-1, 3).T)
        vectors = self._phases @ (self._moments[:, :, None] * segments.axes).reshape(-1, 3)
        self.fields: Complexes = np.einsum("vdpx,vdx->dp", rays.receivers, vectors)

    def slopes(self, by_fields: Complexes, is_summed: bool) -> tuple[Complexes, Complexes]:
        """Those of each direction's fields times `by_fields` (D, 2), or of the sum over all directions.

        They are with respect to A, B and C (R, 3, S), and to the segments (R, S, 8).
        """
        _, axes, halves, _ = self._segments
        receivers = np.einsum("dp,vdpx->vdx", by_fields, self._rays.receivers)
        # Moving a moment by d multiplies its field by 1 + j view.d, which the last three rows stand for.
        factors = np.concatenate([np.ones((*receivers.shape[:2], 1)), 1j * self._rays.views], axis=2)
        outer = (factors[..., None] * receivers[:, :, None]).reshape(*receivers.shape[:2], 12)
        if is_summed:
            sums = outer.reshape(-1, 12).T[None] @ self._phases.reshape(-1, self._moments.size)
        else:
            sums = outer.transpose(1, 2, 0) @ self._phases.transpose(1, 0, 2)
        sums = sums.reshape(-1, 4, 3, *self._moments.shape)
        along_axes = (sums * axes.T[:, None]).sum(axis=2)
        by_moments = along_axes[:, 0]
        by_points = along_axes[:, 1:] * self._moments

        by_terms = (by_moments[:, None] * (_WEIGHTS * halves * self._shapes)).sum(axis=2)
        _, sines, cosines = self._shapes
        current_slopes = self._terms[1] * cosines - self._terms[2] * sines
        moments_by_half = _WEIGHTS * (self._currents + self._angles * current_slopes)
        by_halves = by_moments * moments_by_half + _NODES * (by_points * axes.T[:, None]).sum(axis=1)
        by_axes = sums[:, 0] * self._moments + by_points * self._angles
        by_segments = [by_points, by_axes, by_halves[:, None], np.zeros_like(by_halves[:, None])]
        return by_terms, np.concatenate(by_segments, axis=1).sum(axis=2).transpose(0, 2, 1)

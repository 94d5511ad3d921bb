"""The far field of NEC's currents in closed form: the answer of an RP card, at NumPy's speed.

On a segment of half length h radians, with t = k s measured from its centre, NEC's current is

    I(t) = A + B sin t + C cos t.

The charge at a node sets the slope of each current that meets there: dI/dt = q / (ln(2 / k a) - 0.5772)
for radius a. The currents into a node sum to zero, a free end spills J1(ka) / J0(ka) times its slope onto
the end cap, and q = 0 on the ground. So the centre currents fix every q by one sparse solve, and with them
A, B and C (Burke and Poggio, Numerical Electromagnetics Code, part I, section III.1).
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.geometry.directions import HORIZON, tangents
from necopt.geometry.elements import fresnel
from necopt.geometry.wires import Wire
from necopt.nec.mesh import build_mesh
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, ENGINE_OHMS, Ground, Model

_BLOCK = 20_000
"""Directions times segments at a time: small enough to stay in the cache."""
_EULER_GAMMA = 0.577215664
"""Euler's constant, in the charge that a thin wire takes at a junction."""
_FEWEST_DIRECTIONS = 64
"""In a block, however large the model is, so that the loop over blocks stays cheap."""


def has_closed_form(model: Model) -> bool:
    """Whether this module gives the model's far field. It knows no patch, slope source, cliff or screen."""
    return (
        not model.patches
        and all(source.kind != "slope" for source in model.sources)
        and (model.ground is None or model.ground.pattern_mode == 0)
    )


def segment_patterns(model: Model, frequency_mhz: float, directions: Floats) -> Complexes:
    """The matrix (D, 2, S) from centre currents to (E_theta, E_phi) times the distance, in ohms.

    `directions` are unit vectors (D, 3). The ground's reflection is included.
    """
    radiator = _radiator(model, frequency_mhz)
    return radiator.field(directions, radiator.unit_moments, model.ground)


def far_field(
    model: Model, frequency_mhz: float, directions: Floats, segment_currents: Complexes
) -> Complexes:
    """The far field in volts of centre currents (S,) or (S, K): (D, 2) or (D, 2, K)."""
    radiator = _radiator(model, frequency_mhz)
    currents = np.asarray(segment_currents, complex)
    fields = radiator.field(directions, radiator.moments(currents.reshape(len(currents), -1)), model.ground)
    return fields if currents.ndim == 2 else fields[:, :, 0]


def current_terms(model: Model, frequency_mhz: float) -> Complexes:
    """A, B and C (3, S, S) on each segment, for a unit current at each segment's centre in turn."""
    return _radiator(model, frequency_mhz).terms(np.eye(model.segment_count, dtype=complex))


def _radiator(model: Model, frequency_mhz: float) -> "_Radiator":
    if not has_closed_form(model):
        raise ValueError("this model's far field has no closed form: ask has_closed_form first")
    return _cached_radiator(model.wires, model.ground_contact, float(frequency_mhz))


class _Radiator:
    """Wires at one frequency. All lengths are in radians."""

    def __init__(self, wires: tuple[Wire, ...], ground_contact: int, frequency_mhz: float) -> None:
        from scipy.sparse import coo_array, diags_array
        from scipy.sparse.linalg import splu

        self.frequency_mhz = frequency_mhz
        k = math.tau * frequency_mhz / ENGINE_LIGHT_M_MHZ
        mesh = build_mesh(wires, ground_contact)
        halves = k * (mesh.ends_m[:, 1] - mesh.ends_m[:, 0]) / 2
        self.centres = k * mesh.centres_m
        self.half = np.linalg.norm(halves, axis=1)
        self.nodes = mesh.nodes
        axes = halves / self.half[:, None]

        # Segments of one length and direction share their pattern, and parallel ones their polarisation.
        _, first, kinds = np.unique(halves.round(13) + 0.0, axis=0, return_index=True, return_inverse=True)
        self.kinds = kinds.ravel()
        self.kind_halves = halves[first]
        self.kind_half = self.half[first, None]
        _, spread, basis = np.linalg.svd(axes, full_matrices=False)
        self.basis = basis[spread > 1e-13 * spread[0]]
        self.axes = axes @ self.basis.T

        half_ka = k * mesh.radii_m / 2
        self.share = 1 / (-np.log(half_ka) - _EULER_GAMMA)
        cap = half_ka * (1 - half_ka**2 / 2) / (1 - half_ka**2)
        count = len(mesh.grounded)
        one, two = mesh.nodes.T
        is_free = np.bincount(mesh.nodes.ravel())[mesh.nodes] == 1
        own = self.share * (np.tan(self.half) + np.tan(self.half / 2)) / 2
        other = self.share * (np.tan(self.half) - np.tan(self.half / 2)) / 2
        entries = np.concatenate([*(own + self.share * cap * is_free.T), other, other])
        inflow = coo_array((entries, (np.r_[one, two, one, two], np.r_[one, two, two, one])), (count, count))
        self.live = ~mesh.grounded
        matrix = diags_array(self.live * 1.0) @ inflow + diags_array(mesh.grounded * 1.0)
        self.factors = splu(matrix.tocsc().astype(complex))

    @cached_property
    def unit_moments(self) -> Complexes:
        return self.moments(np.eye(len(self.half), dtype=complex))

    def terms(self, currents: Complexes) -> Complexes:
        """A, B and C (3, S, K) of centre currents (S, K)."""
        one, two = self.nodes.T
        outflow = np.zeros((len(self.live), currents.shape[1]), complex)
        np.add.at(outflow, one, currents)
        np.subtract.at(outflow, two, currents)
        charges = self.factors.solve(outflow * self.live[:, None])
        share = self.share[:, None]
        half = self.half[:, None]
        b = share * (charges[one] + charges[two]) / (2 * np.cos(half))
        c = share * (charges[one] - charges[two]) / (2 * np.sin(half))
        return np.stack([currents - c, b, c])

    def moments(self, currents: Complexes) -> Complexes:
        """The weights (R, K, 3 S) of each segment's three patterns along each of the R basis axes."""
        a, b, c = self.terms(currents)
        half = self.half[:, None]
        # With w the cosine from the axis, these go with sinc(h w), sinc(h - h w) and sinc(h + h w).
        terms = np.stack([2 * a, c + 1j * b, c - 1j * b]) * half
        moments = np.einsum("tsk,sr->rkts", terms * (-1j * ENGINE_OHMS / (4 * math.pi)), self.axes)
        return np.ascontiguousarray(moments).reshape(len(self.basis), currents.shape[1], 3 * len(half))

    def field(self, directions: Floats, moments: Complexes, ground: Ground | None) -> Complexes:
        """The far field (D, 2, K) of the wires and their image in the ground.

        Over ground E = E_direct + R E_image, where R is the Fresnel coefficient of each polarisation at
        that elevation. There is no field below the horizon.
        """
        directions = np.asarray(directions, float).reshape(-1, 3)
        fields = np.empty((len(directions), 2, moments.shape[1]), complex)
        step = max(_BLOCK // len(self.half), _FEWEST_DIRECTIONS)
        for start in range(0, len(directions), step):
            block = directions[start : start + step].T
            units = np.moveaxis(tangents(block.T), 0, -1)
            total = self._radiate(block, self.basis @ units, moments)
            if ground:
                # The image radiates as the wires do in the mirrored direction.
                mirror = np.array([[1.0], [1.0], [-1.0]])
                real = ground.kind != "perfect"
                permittivity = ground.relative_permittivity(self.frequency_mhz) if real else None
                reflection = -fresnel(permittivity, block[2]).T
                along = self.basis @ (units * mirror) * reflection[:, None]
                total += self._radiate(block * mirror, along, moments)
                total[:, :, block[2] < HORIZON] = 0
            fields[start : start + step] = total.transpose(2, 0, 1)
        return fields

    def _radiate(self, directions: Floats, along: Complexes, moments: Complexes) -> Complexes:
        """(2, K, D) from directions (3, D), and each polarisation's part (2, R, D) of the basis axes.

        A segment with centre p and half length h, at a cosine w from the direction r, adds the integral of
        I(t) exp(j (r.p + w t)) from -h to h. With sinc x = sin(x) / x, that is

            h exp(j r.p) [2 A sinc(h w) + (C + j B) sinc(h - h w) + (C - j B) sinc(h + h w)].

        `moments` holds the three coefficients, so the sum over all segments is one matrix product.
        """
        angle = self.centres @ directions
        phase = np.empty(angle.shape, complex)
        np.cos(angle, out=phase.real)
        np.sin(angle, out=phase.imag)
        lag = self.kind_halves @ directions
        x = np.stack([lag, self.kind_half - lag, self.kind_half + lag])
        x[x == 0] = 1e-30
        shapes = np.sin(x) / x
        terms = (shapes if len(lag) == 1 else shapes[:, self.kinds]) * phase
        rank, columns, width = moments.shape
        parts = (moments.reshape(-1, width) @ terms.reshape(width, -1)).reshape(rank, columns, len(x[0, 0]))
        total: Complexes = along[:, 0, None] * parts[0]
        for axis in range(1, rank):
            total += along[:, axis, None] * parts[axis]
        return total


_cached_radiator = lru_cache(maxsize=64)(_Radiator)

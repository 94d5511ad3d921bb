"""The far field of NEC's currents in closed form: the answer of an RP card, at NumPy's speed.

The current on a segment is A + B sin t + C cos t, as `nec.moments.basis` describes.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.geometry.directions import HORIZON, tangents
from necopt.geometry.elements import fresnel
from necopt.geometry.wires import Wire
from necopt.nec.mesh import build_mesh
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, ENGINE_OHMS, Ground, Model
from necopt.nec.moments.basis import charge_factors
from necopt.nec.moments.kernel import phasors

_BLOCK = 40_000
"""Directions times segments at a time: small enough to stay in the cache."""
_FEWEST_DIRECTIONS = 64
"""In a block, however large the model is, so that the loop over blocks stays cheap."""
_LONGEST_RUN = 64
_SEGMENTS_A_RUN = 10
"""The sines that start a run take as long as the products for so many segments."""
_SAME_PLACE = 1e-13
_PADDING = -1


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
    radiator = _radiator(model, [frequency_mhz])
    return np.asarray(
        radiator.field(np.reshape(directions, (1, -1, 3)), radiator.unit_moments, model.ground)[0]
    )


def far_field(
    model: Model, frequency_mhz: float, directions: Floats, segment_currents: Complexes
) -> Complexes:
    """The far field in volts of centre currents (S,) or (S, K): (D, 2) or (D, 2, K)."""
    radiator = _radiator(model, [frequency_mhz])
    currents = np.asarray(segment_currents, complex)
    moments = radiator.moments(currents.reshape(1, len(currents), -1))
    fields: Complexes = radiator.field(np.reshape(directions, (1, -1, 3)), moments, model.ground)[0]
    return fields if currents.ndim == 2 else fields[:, :, 0]


def sweep_field(
    model: Model, frequencies_mhz: Sequence[float], segment_currents: Complexes
) -> Callable[[Floats], Complexes]:
    """The far field of centre currents (F, S) at F frequencies at once.

    The function takes each frequency's own directions (F, D, 3), or shared ones (1, D, 3), to (F, D, 2).
    """
    radiator = _radiator(model, frequencies_mhz)
    moments = radiator.moments(segment_currents[:, :, None])
    return lambda directions: radiator.field(directions, moments, model.ground)[..., 0]


def current_terms(model: Model, frequency_mhz: float) -> Complexes:
    """A, B and C (3, S, S) on each segment, for a unit current at each segment's centre in turn."""
    return _radiator(model, [frequency_mhz]).terms(np.eye(model.segment_count, dtype=complex)[None])[:, 0]


def _radiator(model: Model, frequencies_mhz: Sequence[float]) -> "_Radiator":
    if not has_closed_form(model):
        raise ValueError("this model's far field has no closed form: ask has_closed_form first")
    return _cached_radiator(model.wires, model.ground_contact, tuple(map(float, frequencies_mhz)))


class _Radiator:
    """Wires at F frequencies, which are the first axis of each array. All lengths are in radians."""

    def __init__(
        self, wires: tuple[Wire, ...], ground_contact: int, frequencies_mhz: tuple[float, ...]
    ) -> None:
        from scipy.sparse import coo_array, diags_array
        from scipy.sparse.linalg import splu

        self.frequencies_mhz = frequencies_mhz
        k = math.tau * np.array(frequencies_mhz)[:, None] / ENGINE_LIGHT_M_MHZ
        mesh = build_mesh(wires, ground_contact)
        halves = k[:, :, None] * (mesh.ends_m[:, 1] - mesh.ends_m[:, 0]) / 2
        self.centres = k[:, :, None] * mesh.centres_m
        self.half = np.linalg.norm(halves, axis=2)
        axes = halves[0] / self.half[0, :, None]

        # Segments of one length and direction share their pattern, and parallel ones their polarisation.
        _, first, kinds = np.unique(halves[0].round(13) + 0.0, axis=0, return_index=True, return_inverse=True)
        self.runs = _straight_runs(kinds.ravel(), self.centres[0], halves[0])
        self.run_starts = self.centres[:, self.runs[:, 0]]
        self.run_kinds = kinds.ravel()[self.runs[:, 0]] if len(first) > 1 else slice(None)
        self.kind_halves = halves[:, first]
        self.kind_half = self.half[:, first, None]
        _, spread, basis = np.linalg.svd(axes, full_matrices=False)
        self.basis = basis[spread > 1e-13 * spread[0]]
        self.axes = axes @ self.basis.T

        # Each frequency has nodes of its own, so one block-diagonal system holds the charges of all.
        self.nodes = np.concatenate([mesh.nodes + n * len(mesh.grounded) for n in range(len(k))])
        grounded = np.tile(mesh.grounded, len(k))
        self.charge = charge = charge_factors(self.half.ravel(), (k * mesh.radii_m).ravel(), self.nodes)
        count = len(grounded)
        one, two = self.nodes.T
        entries = np.concatenate([charge.first, charge.last, charge.other, charge.other])
        inflow = coo_array((entries, (np.r_[one, two, one, two], np.r_[one, two, two, one])), (count, count))
        self.live = ~grounded
        matrix = diags_array(self.live * 1.0) @ inflow + diags_array(grounded * 1.0)
        self.factors = splu(matrix.tocsc().astype(complex))

    @cached_property
    def unit_moments(self) -> Complexes:
        """At a single frequency."""
        return self.moments(np.eye(len(self.axes), dtype=complex)[None])

    def terms(self, currents: Complexes) -> Complexes:
        """A, B and C (3, F, S, K) of centre currents (F, S, K)."""
        flat = currents.reshape(len(self.nodes), -1)
        one, two = self.nodes.T
        outflow = np.zeros((len(self.live), flat.shape[1]), complex)
        np.add.at(outflow, one, flat)
        np.subtract.at(outflow, two, flat)
        charges = self.factors.solve(outflow * self.live[:, None])
        b = self.charge.sine[:, None] * (charges[one] + charges[two])
        c = self.charge.cosine[:, None] * (charges[one] - charges[two])
        return np.stack([flat - c, b, c]).reshape(3, *currents.shape)

    def moments(self, currents: Complexes) -> Complexes:
        """The weights (F, R, K, 3, runs, L) of each segment's three patterns along the R basis axes."""
        a, b, c = self.terms(currents)
        # With w the cosine from the axis, these go with sinc(h w), sinc(h - h w) and sinc(h + h w).
        terms = np.stack([2 * a, c + 1j * b, c - 1j * b]) * self.half[:, :, None]
        moments = np.einsum("tfsk,sr->frkts", terms * (-1j * ENGINE_OHMS / (4 * math.pi)), self.axes)
        return np.ascontiguousarray(moments[..., self.runs] * (self.runs != _PADDING))

    def field(self, directions: Floats, moments: Complexes, ground: Ground | None) -> Complexes:
        """The far field (F, D, 2, K) along directions (F, D, 3) or (1, D, 3), block by block."""
        directions = np.asarray(directions, float)
        count = directions.shape[1]
        fields = np.empty((len(moments), count, 2, moments.shape[2]), complex)
        step = max(_BLOCK // len(self.axes), _FEWEST_DIRECTIONS)
        together = max(step // max(count, 1), 1)
        for first in range(0, len(moments), together):
            rows = slice(first, first + together)
            own = directions[rows] if len(directions) > 1 else directions
            for start in range(0, count, step):
                block = slice(start, start + step)
                total = self._with_image(rows, own[:, block], moments[rows], ground)
                fields[rows, block] = total.transpose(0, 3, 1, 2)
        return fields

    def _with_image(
        self, rows: slice, directions: Floats, moments: Complexes, ground: Ground | None
    ) -> Complexes:
        """The far field (F, 2, K, D) of the wires and their image, at the frequencies `rows`.

        Over ground E = E_direct + R E_image, where R is the Fresnel coefficient of each polarisation at
        that elevation. There is no field below the horizon.
        """
        units = tangents(directions).transpose(0, 2, 3, 1)
        block = directions.transpose(0, 2, 1)
        total = self._radiate(rows, block, self.basis @ units, moments)
        if ground is None:
            return total
        # The image radiates as the wires do in the mirrored direction.
        mirror = np.array([[1.0], [1.0], [-1.0]])
        along = -self.basis @ (units * mirror)
        if ground.kind != "perfect":
            permittivities = map(ground.relative_permittivity, self.frequencies_mhz[rows])
            cosines = np.broadcast_to(block[:, 2], (len(total), block.shape[2]))
            along = along * np.array([fresnel(*pair).T for pair in zip(permittivities, cosines)])[:, :, None]
        total += self._radiate(rows, block * mirror, along, moments)
        np.copyto(total, 0, where=block[:, None, None, 2] < HORIZON)
        return total

    def _radiate(self, rows: slice, directions: Floats, along: Complexes, moments: Complexes) -> Complexes:
        """(F, 2, K, D) from directions (F, 3, D), and the polarisations' parts (F, 2, R, D) of the axes.

        A segment with centre p and half length h, at a cosine w from the direction r, adds the integral of
        I(t) exp(j (r.p + w t)) from -h to h. With sinc x = sin(x) / x, that is

            h exp(j r.p) [2 A sinc(h w) + (C + j B) sinc(h - h w) + (C - j B) sinc(h + h w)].

        `moments` holds the three coefficients. Along a run, r.p grows by 2 h w from segment to segment.
        """
        count, rank, columns, _, runs, length = moments.shape
        lag = self.kind_halves[rows] @ directions
        x = np.stack([lag, self.kind_half[rows] - lag, self.kind_half[rows] + lag], axis=1)
        x[x == 0] = 1e-30
        shapes = (np.sin(x) / x)[:, :, self.run_kinds] * phasors(self.run_starts[rows] @ directions)[:, None]
        steps = _progression(2 * lag, length)[:, self.run_kinds]
        # The order of the two sums is the one with the smaller array between them.
        if rank * columns < length:
            of_runs = moments.transpose(0, 4, 1, 2, 3, 5).reshape(count, runs, -1, length) @ steps
            of_runs = of_runs.reshape(count, runs, rank * columns, 3, -1)
            parts = (of_runs * shapes.transpose(0, 2, 1, 3)[:, :, None]).sum(axis=(1, 3))
        else:
            terms = (shapes[:, :, :, None] * steps[:, None]).reshape(count, 3 * runs * length, -1)
            parts = moments.reshape(count, rank * columns, -1) @ terms
        parts = parts.reshape(count, 1, rank, columns, directions.shape[2])
        total: Complexes = along[:, :, 0, None] * parts[:, :, 0]
        for axis in range(1, rank):
            total += along[:, :, axis, None] * parts[:, :, axis]
        return total


def _straight_runs(kinds: Ints, centres: Floats, halves: Floats) -> Ints:
    """The segments (runs, L), in rows of equal ones that follow each other on a line, and are padded."""
    is_next = abs(np.diff(centres, axis=0) - 2 * halves[1:]).max(axis=1) < _SAME_PLACE
    is_first = np.r_[True, ~is_next | (np.diff(kinds) != 0)]
    counts = np.diff(np.r_[np.flatnonzero(is_first), len(kinds)])
    lengths = np.arange(1, min(counts.max(), _LONGEST_RUN) + 1)
    runs_needed = np.ceil(counts / lengths[:, None]).sum(axis=1)
    length = lengths[(runs_needed * (lengths + _SEGMENTS_A_RUN)).argmin()]
    places = np.concatenate([np.arange(count) for count in counts]) % length
    rows = np.cumsum(places == 0) - 1
    runs = np.full((rows[-1] + 1, length), _PADDING)
    runs[rows, places] = np.arange(len(kinds))
    return runs


def _progression(angles: Floats, length: int) -> Complexes:
    """exp(j n angle) for n from 0, as (F, kinds, length, D). A product is far quicker than a sine."""
    powers = np.empty((*angles.shape[:2], length, angles.shape[2]), complex)
    powers[:, :, 0] = 1
    if length == 1:
        return powers
    step = phasors(angles)[:, :, None]
    known = 1
    while known < length:
        more = min(known, length - known)
        np.multiply(powers[:, :, :more], step, out=powers[:, :, known : known + more])
        step = step * step
        known += more
    return powers


_cached_radiator = lru_cache(maxsize=64)(_Radiator)

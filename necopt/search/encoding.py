"""From genomes to weights and positions, under what the user lets change.

Every control has one form: w = (a0 + A x) exp(j (p0 + P x)), with moves d = D x. The sparse matrices A, P
and D carry the ties between elements, and give exact derivatives.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.search.space import Space

LEAST_AMPLITUDE = 1e-9
"""A weight of exactly 0 means an undriven port, which may be another circuit."""
_ATTENUATOR_RANGE_DB = 60.0


@dataclass(frozen=True, eq=False)
class Controls:
    """What may change. Arrays are (N,) or (N, 3)."""

    kind: Literal["complex", "amplitude", "phase", "on_off", "none"]
    positions_wl: Floats
    start: Complexes
    """Before steering."""
    driven: Bools
    """The elements that may carry a weight."""
    steer: Floats
    """The unit vector that the weights are steered to, or zeros."""
    groups: Ints
    """Elements with the same number are tied."""
    conjugate: Ints
    """How an element takes its group's phase: 1, -1 for the conjugate, 0 for none."""
    mirrors: Floats
    """How an element takes its group's move along each axis: 1, -1 or 0."""
    reach_wl: Floats
    phase_bits: int | None = None
    free_bits: int | None = None
    active: tuple[int, int] | None = None
    dynamic_range_db: float | None = None
    amplitude_step_db: float | None = None


class Encoding:
    """With `cartesian`, continuous complex weights are real and imaginary parts, not amplitude and phase."""

    def __init__(self, controls: Controls, cartesian: bool = False) -> None:
        self.controls = c = controls
        stepped = c.phase_bits or c.amplitude_step_db or c.dynamic_range_db
        self.cartesian = cartesian and c.kind == "complex" and not stepped
        self._columns: list[tuple[str, Any, Floats, Floats, bool, bool]] = []
        self._amplitudes = abs(c.start) / abs(c.start[c.driven]).max() * c.driven
        self._phases = np.angle(c.start) - 2 * np.pi * c.positions_wl @ c.steer
        if c.phase_bits:
            step = 2 * np.pi / 2**c.phase_bits
            self._phases = np.rint(self._phases / step) * step
        start = self._amplitudes * np.exp(1j * self._phases)
        self._add_amplitudes()
        self._add_phases()
        self._add_moves()
        count = len(c.start)
        self._a, self._p = self._matrix("amplitude", count), self._matrix("phase", count)
        self._d = self._matrix("move", 3 * count)
        self.roles = np.array([column[0] for column in self._columns for _ in column[2]], dtype=np.str_)
        """What each gene (G,) changes: `amplitude`, `phase` or `move`."""
        self.space = self._space()
        self.space = replace(self.space, start=self.encode(start))

    def _add(
        self,
        role: str,
        entries: Complexes,
        groups: Ints,
        bounds: tuple[Any, Any],
        whole: bool,
        wraps: bool = False,
    ) -> None:
        """One gene for each group with an entry. `bounds` may differ by row; a gene takes the tightest."""
        rows = np.flatnonzero(entries)
        names, columns = np.unique(groups[rows], return_inverse=True)
        lower, upper = np.full(len(names), -np.inf), np.full(len(names), np.inf)
        np.maximum.at(lower, columns, np.broadcast_to(bounds[0], len(entries))[rows])
        np.minimum.at(upper, columns, np.broadcast_to(bounds[1], len(entries))[rows])
        block = sparse.csr_array((entries[rows], (rows, columns)), shape=(len(entries), len(names)))
        self._columns.append((role, block, lower, upper, whole, wraps))

    def _add_amplitudes(self) -> None:
        c, on = self.controls, self.controls.driven * 1.0
        if c.kind == "on_off":
            self._add(
                "amplitude", np.where(self._amplitudes > 0, self._amplitudes, on), c.groups, (0, 1), True
            )
        elif self.cartesian:
            self._phases = self._phases - np.angle(c.start)
            self._add("amplitude", on, c.groups, (-1, 1), False)
            self._add("amplitude", 1j * on * c.conjugate, c.groups, (-1, 1), False)
        elif c.kind not in ("complex", "amplitude"):
            return
        elif c.amplitude_step_db:
            steps = np.floor((c.dynamic_range_db or _ATTENUATOR_RANGE_DB) / c.amplitude_step_db + 1e-9)
            self._add("amplitude", on, c.groups, (0, steps), True)
        else:
            least = 10 ** (-c.dynamic_range_db / 20) if c.dynamic_range_db else LEAST_AMPLITUDE
            self._add("amplitude", on, c.groups, (least, 1), False)
        self._amplitudes = 0 * on

    def _add_phases(self) -> None:
        c = self.controls
        if self.cartesian or c.kind not in ("complex", "phase"):
            return
        signs = c.conjugate * c.driven * 1.0
        if not c.phase_bits:
            self._add("phase", signs, c.groups, (-np.pi, np.pi), False, wraps=True)
            return
        step, half = 2 * np.pi / 2**c.phase_bits, 2 ** (c.phase_bits - 1)
        if not c.free_bits or c.free_bits >= c.phase_bits:
            self._add("phase", signs * step, c.groups, (-half, half - 1), True, wraps=True)
            return
        values, codes = 2**c.free_bits, np.rint(self._phases / step)
        self._phases = (
            np.where(signs == 0, codes, codes // values * values + (signs < 0) * (values - 1)) * step
        )
        self._add("phase", signs * step, c.groups, (0, values - 1), True)

    def _add_moves(self) -> None:
        c = self.controls
        reach = (c.reach_wl * c.driven[:, None]).ravel()
        groups = (3 * c.groups[:, None] + np.arange(3)).ravel()
        self._add("move", c.mirrors.ravel() * (reach > 0), groups, (-reach, reach), False)

    def _matrix(self, role: str, rows: int) -> Any:
        blocks = [
            b if name == role else sparse.csr_array((rows, b.shape[1])) for name, b, *_ in self._columns
        ]
        return sparse.hstack(blocks, format="csr")

    def _space(self) -> Space:
        lower, upper = (np.concatenate([column[k] for column in self._columns]) for k in (2, 3))
        whole, wraps = (
            np.concatenate([np.full(len(column[2]), column[k], bool) for column in self._columns])
            for k in (4, 5)
        )
        switches = self.controls.kind == "on_off"
        sizes = np.asarray((self._a != 0).sum(axis=0), float) * switches
        active = self.controls.active or (1, len(self.controls.start))
        return Space(lower, upper, lower, whole, wraps, sizes, active)

    @property
    def moves(self) -> bool:
        return bool(self._d.nnz)

    @property
    def is_linear(self) -> bool:
        """Are the weights a linear function of continuous genes?"""
        return bool(self._a.nnz) and not (self._p.nnz or self.moves or self.space.discrete.any())

    @cached_property
    def _follows_moves(self) -> Any:
        """The phase (N, G) that keeps a moved element steered. Stepped phases cannot follow."""
        steer = self.controls.steer * (not self.controls.phase_bits)
        return (
            sparse.kron(sparse.eye_array(len(self._phases)), -2 * np.pi * steer[None], format="csr") @ self._d
        )

    @cached_property
    def _turns(self) -> Any:
        return sparse.csr_array(self._p + self._follows_moves)

    def _levels(self, genomes: Floats) -> Floats:
        step_db = self.controls.amplitude_step_db
        return 10 ** (-abs(genomes) * step_db / 20) if step_db and self._a.nnz else genomes

    def _parts(self, genomes: Floats) -> tuple[Complexes, Complexes]:
        amplitudes = self._amplitudes + (self._a @ self._levels(genomes).T).T
        if self.cartesian:
            amplitudes = np.where(amplitudes == 0, LEAST_AMPLITUDE * self.controls.driven, amplitudes)
        phases = self._phases + (self._turns @ genomes.T).T if self._turns.nnz else self._phases
        return amplitudes, np.exp(1j * phases)

    def decode(self, genomes: Floats) -> tuple[Complexes, Floats | None]:
        """Weights (K, N), and moves (K, N, 3) if elements may move."""
        amplitudes, phasors = self._parts(genomes)
        offsets = (self._d @ genomes.T).T.reshape(len(genomes), -1, 3) if self.moves else None
        return amplitudes * phasors, offsets

    def design(self, genome: Floats) -> tuple[Complexes, Floats | None]:
        """`decode` for one genome."""
        weights, offsets = self.decode(genome[None])
        return weights[0], None if offsets is None else offsets[0]

    def encode(self, weights: Complexes, offsets_wl: Floats | None = None) -> Floats:
        """The genome (G,) nearest to a design, within the bounds. The count of elements is not repaired."""
        genome = np.zeros(len(self.roles))
        if offsets_wl is not None:
            genome += _fitted(self._d, offsets_wl.ravel())
        relative = weights * np.exp(-1j * (self._phases + self._follows_moves @ genome))
        relative = relative / max(abs(relative).max(), LEAST_AMPLITUDE)
        amplitudes = _fitted(self._a, relative if self.cartesian else abs(relative))
        if step_db := self.controls.amplitude_step_db:
            amplitudes = -20 * np.log10(np.maximum(amplitudes, LEAST_AMPLITUDE)) / step_db
        genome += amplitudes * (self.roles == "amplitude") + _fitted(self._p, np.angle(relative))
        return np.asarray(replace(self.space, sizes=0 * genome).repair(genome[None])[0])

    @cached_property
    def _dense(self) -> tuple[Complexes, Floats, Floats]:
        return self._a.toarray(), self._turns.toarray(), self._d.toarray().reshape(len(self._phases), 3, -1)

    def jacobian(self, genome: Floats) -> tuple[Complexes, Floats]:
        """The derivatives of the weights (N, G) and of the moves (N, 3, G) by the continuous genes."""
        amplitudes, phasors = self._parts(genome[None])
        a, turns, d = self._dense
        return phasors.reshape(-1, 1) * (a + 1j * amplitudes.T * turns), d

    def pull_back(self, genome: Floats, by_weights: Complexes, by_moves: Floats | None) -> Floats:
        """The gradient (G,) of a figure that changes by Re(by_weights . dw) + by_moves . dd."""
        amplitudes, phasors = self._parts(genome[None])
        turned = by_weights * phasors.ravel()
        gradient = (turned @ self._a).real - (turned * amplitudes[0]).imag @ self._turns
        return np.asarray(gradient if by_moves is None else gradient + by_moves.ravel() @ self._d)

    def smooth(self) -> "Encoding":
        """The same controls without their steps; a switch becomes an amplitude."""
        c = self.controls
        kind = "amplitude" if c.kind == "on_off" else c.kind
        return Encoding(replace(c, kind=kind, phase_bits=None, free_bits=None, amplitude_step_db=None), True)

    def relaxed(self) -> "Encoding":
        """A linear encoding that holds all of this one's designs with unmoved elements."""
        c = replace(
            self.controls, reach_wl=0 * self.controls.reach_wl, amplitude_step_db=None, free_bits=None
        )
        if c.kind == "amplitude":
            return Encoding(c)
        count = len(c.start)
        # A tie binds the changes to the start design, which need not be symmetric itself.
        c = replace(c, groups=np.arange(count), conjugate=np.ones(count, int), dynamic_range_db=None)
        if c.kind == "on_off":
            return Encoding(replace(c, kind="amplitude"))
        return Encoding(replace(c, kind="complex", phase_bits=None), True)


def _fitted(matrix: Any, values: Complexes) -> Floats:
    """Least squares, for a sparse matrix whose columns are orthogonal."""
    norms = np.asarray((abs(matrix) ** 2).sum(axis=0))
    return np.asarray((values @ matrix.conj()).real / np.where(norms > 0, norms, 1))

"""From genomes to weights and positions, under what the user lets change.

Every control has one form. The genome x sets the channels' weights c = (a0 + A x) exp(j (p0 + P x)) and their
moves d = D x, and the feed matrix F makes the elements' weights w = F c. The sparse matrices A, P and D carry
the ties between channels, and give exact derivatives.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from necopt.arrays import Complexes, Floats
from necopt.design.controls import Controls
from necopt.design.genes import LEAST_AMPLITUDE, Genes
from necopt.design.space import Space
from necopt.geometry.aperture import Aperture


class Encoding:
    """With `cartesian`, continuous complex weights are real and imaginary parts, not amplitude and phase."""

    def __init__(self, controls: Controls, cartesian: bool = False) -> None:
        self.controls = controls
        is_restricted = controls.phase_bits or controls.amplitude_step_db or controls.dynamic_range_db
        self.cartesian = cartesian and controls.kind == "complex" and not is_restricted
        self._feed = controls.feed.without(~controls.driven)
        self._genes = genes = Genes(controls, self.cartesian)
        self._to_amplitudes = genes.matrix("amplitude")
        self._to_phases = genes.matrix("phase")
        self._to_moves = genes.matrix("move")
        self.roles = genes.by_gene([block.role for block in genes.blocks])
        """What each gene (G,) changes: `amplitude`, `phase` or `move`."""
        self.space = self._space()
        self.space = replace(self.space, start=self.encode(self._feed.weights(genes.start)))

    def _space(self) -> Space:
        controls = self.controls
        blocks = self._genes.blocks
        lower = np.concatenate([block.lower for block in blocks])
        upper = np.concatenate([block.upper for block in blocks])
        is_whole = self._genes.by_gene([block.is_whole for block in blocks])
        wraps = self._genes.by_gene([block.wraps for block in blocks])
        elements_switched = np.zeros(len(lower))
        if controls.kind == "on_off":
            driven = controls.by_element(controls.driven)
            first_ports = driven & (driven.cumsum(axis=1) == 1)
            elements_switched = self._feed.total(first_ports.ravel()) @ (self._to_amplitudes != 0)
        active = controls.active or (1, len(controls.start) // controls.ports_each)
        return Space(lower, upper, lower, is_whole, wraps, elements_switched, active)

    @property
    def moves(self) -> bool:
        return bool(self._to_moves.nnz)

    @property
    def aperture(self) -> Aperture | None:
        """That of the controls, if the genes place the elements freely in it."""
        return self.controls.aperture if self.moves else None

    def leeway(self, genome: Floats) -> Floats:
        """How far (G,) all genes may change at once, and leave free elements apart and inside."""
        _, moves_wl = self.weights_and_moves(genome)
        if self.aperture is None or moves_wl is None:
            return np.full(len(genome), np.inf)
        leeway_wl = self.aperture.leeway_wl(self.aperture.points(self.controls.positions_wl + moves_wl))
        of_channels_wl = self._feed.shared(np.maximum(leeway_wl, 0).repeat(self.controls.ports_each))
        along_axes = of_channels_wl.repeat(3) / np.sqrt(len(self.aperture.axes))
        return np.where(self.roles == "move", _fitted(abs(self._to_moves), along_axes), np.inf)

    @property
    def is_linear(self) -> bool:
        """Are the weights a linear function of continuous genes?"""
        is_bent = self._to_phases.nnz or self.moves or self.space.discrete.any()
        return bool(self._to_amplitudes.nnz) and not is_bent

    @cached_property
    def _follows_moves(self) -> Any:
        """The phase (M, G) that keeps a driven channel steered as it moves. Stepped phases cannot follow."""
        steer = np.zeros(3) if self.controls.phase_bits else self.controls.steer
        each_channel = scipy.sparse.diags_array(self._genes.driven.astype(float))
        return scipy.sparse.kron(each_channel, -2 * np.pi * steer[None], format="csr") @ self._to_moves

    @cached_property
    def _to_all_phases(self) -> Any:
        return scipy.sparse.csr_array(self._to_phases + self._follows_moves)

    def _amplitudes(self, genomes: Floats) -> Complexes:
        """a0 + A x (K, M). A stepped attenuator's gene counts its steps."""
        step_db = self.controls.amplitude_step_db
        if step_db and self._to_amplitudes.nnz:
            genomes = 10 ** (-abs(genomes) * step_db / 20)
        amplitudes = self._genes.fixed_amplitudes + (self._to_amplitudes @ genomes.T).T
        if self.cartesian:
            amplitudes = np.where(amplitudes == 0, LEAST_AMPLITUDE * self._genes.driven, amplitudes)
        return np.asarray(amplitudes)

    def _phasors(self, genomes: Floats) -> Complexes:
        """exp(j (p0 + P x)): (K, M), or (M,) where no gene turns a phase."""
        phases = self._genes.fixed_phases
        if self._to_all_phases.nnz:
            phases = phases + (self._to_all_phases @ genomes.T).T
        return np.asarray(np.exp(1j * phases))

    def decode(self, genomes: Floats) -> tuple[Complexes, Floats | None]:
        """The elements' weights (K, N), and their moves (K, N, 3) if they may move."""
        weights = self._feed.weights(self._amplitudes(genomes) * self._phasors(genomes))
        if not self.moves:
            return weights, None
        moves_wl = (self._to_moves @ genomes.T).T.reshape(len(genomes), -1, 3)
        return weights, moves_wl[:, self._feed.channels]

    def weights_and_moves(self, genome: Floats) -> tuple[Complexes, Floats | None]:
        """`decode` for one genome."""
        weights, offsets = self.decode(genome[None])
        return weights[0], None if offsets is None else offsets[0]

    def encode(self, weights: Complexes, offsets_wl: Floats | None = None) -> Floats:
        """The genome (G,) nearest to a design, within the bounds. The count of elements is not repaired."""
        genome = np.zeros(len(self.roles))
        if offsets_wl is not None:
            genome += _fitted(self._to_moves, self._feed.centres(offsets_wl).ravel())
        fixed_phases = self._genes.fixed_phases + self._follows_moves @ genome
        relative = self._feed.nearest(weights) * np.exp(-1j * fixed_phases)
        relative = relative / max(abs(relative).max(), LEAST_AMPLITUDE)
        amplitudes = _fitted(self._to_amplitudes, relative if self.cartesian else abs(relative))
        if step_db := self.controls.amplitude_step_db:
            amplitudes = -20 * np.log10(np.maximum(amplitudes, LEAST_AMPLITUDE)) / step_db
        genome += np.where(self.roles == "amplitude", amplitudes, 0)
        genome += _fitted(self._to_phases, np.angle(relative))
        uncounted = replace(self.space, sizes=np.zeros(len(genome)))
        return np.asarray(uncounted.repair(genome[None])[0])

    @cached_property
    def _dense(self) -> tuple[Complexes, Floats, Floats]:
        """A (M, G), P (M, G), and D by element (N, 3, G)."""
        to_moves = self._to_moves.toarray().reshape(len(self._genes.driven), 3, -1)
        return self._to_amplitudes.toarray(), self._to_all_phases.toarray(), to_moves[self._feed.channels]

    def jacobian(self, genome: Floats) -> tuple[Complexes, Floats]:
        """The derivatives of the weights (N, G) and of the moves (N, 3, G) by the continuous genes."""
        amplitudes = self._amplitudes(genome[None]).reshape(-1, 1)
        phasors = self._phasors(genome[None]).reshape(-1, 1)
        to_amplitudes, to_phases, to_moves = self._dense
        of_channels = phasors * (to_amplitudes + 1j * amplitudes * to_phases)
        return self._feed.weights(of_channels.T).T, to_moves

    def pull_back(self, genome: Floats, by_weights: Complexes, by_moves: Floats | None) -> Floats:
        """The gradient (G,) of a figure that changes by Re(by_weights . dw) + by_moves . dd."""
        by_amplitudes = self._feed.pull_back(by_weights) * self._phasors(genome[None]).ravel()
        by_phases = -(by_amplitudes * self._amplitudes(genome[None])[0]).imag
        gradient = (by_amplitudes @ self._to_amplitudes).real + by_phases @ self._to_all_phases
        if by_moves is not None:
            by_channel_moves = np.column_stack([self._feed.total(axis) for axis in by_moves.T])
            gradient = gradient + by_channel_moves.ravel() @ self._to_moves
        return np.asarray(gradient)

    def smooth(self) -> "Encoding":
        """The same controls without their steps; a switch becomes an amplitude."""
        kind = "amplitude" if self.controls.kind == "on_off" else self.controls.kind
        # Phases that do not vary stay on their steps, or the smooth designs would not hold the stepped ones.
        bits = None if kind in ("complex", "phase") else self.controls.phase_bits
        stepless = replace(self.controls, kind=kind, phase_bits=bits, free_bits=None, amplitude_step_db=None)
        return Encoding(stepless, cartesian=True)

    def relaxed(self) -> "Encoding":
        """A linear encoding that holds all of this one's designs with unmoved elements."""
        unmoved = np.zeros_like(self.controls.reach_wl)
        controls = replace(self.controls, reach_wl=unmoved, amplitude_step_db=None, free_bits=None)
        if controls.kind == "amplitude":
            return Encoding(controls)
        # Symmetry binds the changes to the start design, which need not be symmetric itself.
        untied = replace(
            controls,
            groups=controls.feed.channels,
            conjugate=np.ones_like(controls.conjugate),
            dynamic_range_db=None,
        )
        if controls.kind == "on_off":
            return Encoding(replace(untied, kind="amplitude"))
        return Encoding(replace(untied, kind="complex", phase_bits=None), cartesian=True)


def _fitted(matrix: Any, values: Complexes) -> Floats:
    """Least squares, for a sparse matrix whose columns are orthogonal."""
    norms = np.asarray((abs(matrix) ** 2).sum(axis=0))
    return np.asarray((values @ matrix.conj()).real / np.where(norms > 0, norms, 1))

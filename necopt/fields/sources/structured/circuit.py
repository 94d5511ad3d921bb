"""A structure with its feeds, and the solve for its currents.

Each port obeys a V + b i = w, for its weight w: a source behind its impedance has a = 1 and b = Z, and a
current source or an open port has a = 0 and b = 1. With V = z i - (Z x)_0 from the element's modes, the
amplitudes x of all modes solve

    x = D Z x + g w,        g = 1 / (a z + b).

The weight enters mode 0 alone. The feedback D is diagonal: a g for mode 0, 1 for the others, and 0 throughout
a removed element. The equation is of the second kind, which GMRES (Saad and Schultz, 1986) solves quickly.

Where an element has several ports, all that is said of mode 0 holds for each of their modes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from necopt.arrays import Bools, Complexes, Floats
from necopt.errors import EngineError
from necopt.fields.antenna import Antenna
from necopt.fields.network import Network
from necopt.fields.radiation import Ports, Radiation
from necopt.fields.sources.structured.convolution import Circulant
from necopt.fields.sources.structured.structure import Structure

TIGHT = 1e-10
"""The residual of a solve that verifies."""
_MOST_ITERATIONS = 3000
_KRYLOV_NUMBERS = 3e7
_RESTART_RANGE = (30, 600)
"""GMRES forgets its directions only when they would fill too much memory, since that slows it."""
_SILENT = 1e-10
"""Modes whose amplitudes sum to less than this share of the ports' are not radiated."""


@dataclass(frozen=True, eq=False)
class Circuit:
    """`antenna` gives the feeds. `levels` (ports,) is 1 where a port is driven and 0 where it is off.

    A level in between mixes the two states. Searches pass through such designs while they decide.
    """

    structure: Structure
    antenna: Antenna
    levels: Floats | Bools

    @cached_property
    def source_ohms(self) -> Complexes:
        return self.antenna.source_ohms(self.structure.frequency_mhz)

    @cached_property
    def _gains(self) -> Complexes:
        """g (ports,). A weight on a port that is off counts only if being off changes nothing else."""
        feed = self.antenna.feed
        if feed.drive == "current":
            return np.asarray((self.levels > 0) + 0j)
        counts = (self.levels > 0) | (feed.off == "matched")
        return np.asarray(counts / (self.structure.self_ohms + self.source_ohms))

    @cached_property
    def _feedback(self) -> Complexes:
        """D (N, K)."""
        feed = self.antenna.feed
        own_ohms = self.structure.self_ohms
        sourced = 1 / (own_ohms + self.source_ohms)
        on = 0 if feed.drive == "current" else sourced
        off = {"matched": sourced, "short": 1 / own_ohms}.get(feed.off, 0 * sourced)
        standing = self.levels.reshape(self.antenna.count, -1).max(axis=1, keepdims=True)
        return self.structure.on_modes(
            off + self.levels * (on - off), standing if feed.off == "removed" else 1
        )

    @cached_property
    def _preconditioner(self) -> Circulant | None:
        return self.structure.coupling.rough_inverse(self._feedback.mean(axis=0))

    def _left_side(self, amplitudes: Complexes, transposed: bool = False) -> Complexes:
        """(1 - D Z) x, or by the transpose."""
        coupling = self.structure.coupling
        if transposed:
            return amplitudes - coupling.apply(self._feedback * amplitudes, True)
        return np.asarray(amplitudes - self._feedback * coupling.apply(amplitudes))

    def _right_side(self, weights: Complexes) -> Complexes:
        return self.structure.on_modes(self._gains * weights)

    def _iterate(
        self, known: Complexes, tolerance: float, guess: Complexes | None, transposed: bool
    ) -> Complexes:
        """GMRES, preconditioned from the right so that it watches the true residual."""
        allowed = tolerance * np.linalg.norm(known)
        solution = np.zeros_like(known)
        missing = known
        if guess is not None and guess.any():
            # The best multiple of the guess is never a worse start than 0.
            image = self._left_side(guess, transposed)
            share = np.vdot(image, known) / np.vdot(image, image)
            solution = share * guess
            missing = known - share * image
        if np.linalg.norm(missing) <= allowed:
            return solution

        def step(flat: Complexes) -> Complexes:
            amplitudes = flat.reshape(known.shape)
            return self._preconditioner.apply(amplitudes, transposed) if self._preconditioner else amplitudes

        system = scipy.sparse.linalg.LinearOperator(
            (known.size,) * 2, lambda flat: self._left_side(step(flat), transposed).ravel(), dtype=complex
        )
        restart = min(int(np.clip(_KRYLOV_NUMBERS / known.size, *_RESTART_RANGE)), _MOST_ITERATIONS)
        cycles = _MOST_ITERATIONS // restart
        found, failed = scipy.sparse.linalg.gmres(
            system, missing.ravel(), rtol=0, atol=allowed, restart=restart, maxiter=cycles
        )
        if failed or not np.isfinite(found).all():
            residual = np.linalg.norm(system @ found - missing.ravel()) / np.linalg.norm(known)
            raise EngineError(
                f"the structured solver did not converge at {self.structure.frequency_mhz:g} MHz: its "
                f"residual is {residual:.1e}, and {tolerance:.0e} is needed. The array may be close to a "
                "lossless resonance: give the sources resistance (feed.source_ohms), or space the elements "
                "further apart"
            )
        return solution + step(found)

    def solve(
        self, weights: Complexes, tolerance: float = TIGHT, guess: Complexes | None = None
    ) -> Complexes:
        """The amplitudes (N, K) for weights (ports,)."""
        amplitudes = self._iterate(self._right_side(weights), tolerance, guess, transposed=False)
        # What has no feedback is known exactly, such as the zero current of an open port.
        return np.where(self._feedback == 0, self._right_side(weights), amplitudes)

    def adjoint(
        self, values: Complexes, tolerance: float = TIGHT, guess: Complexes | None = None
    ) -> Complexes:
        """The solution (N, K) of the transposed equations, for `by_weights`."""
        return self._iterate(values, tolerance, guess, transposed=True)

    def by_weights(self, adjoint: Complexes) -> Complexes:
        """The derivatives (ports,) of sum(values x amplitudes), from the `adjoint` of those values."""
        return np.asarray(self._gains * self.structure.at_ports(adjoint))

    def residual(self, weights: Complexes, amplitudes: Complexes) -> float:
        known = self._right_side(weights)
        return float(np.linalg.norm(self._left_side(amplitudes) - known) / (np.linalg.norm(known) or 1))

    def radiate(self, weights: Complexes, amplitudes: Complexes) -> Radiation:
        """The design of these weights (ports,), from their solution (N, K)."""
        structure = self.structure
        driven = self.levels > 0
        amperes = structure.at_ports(amplitudes)
        volts = structure.self_ohms * amperes - structure.at_ports(structure.coupling.apply(amplitudes))
        volts *= self.antenna.present_ports(driven)
        by_current = self.antenna.feed.drive == "current"
        source_volts = (volts + self.source_ohms * amperes) * driven if by_current else weights + 0j
        sums = abs(amplitudes).sum(axis=0)
        heard = int(np.flatnonzero(sums >= _SILENT * abs(amperes).sum())[-1]) + 1
        field = structure.field(amplitudes[:, :heard])
        ports = Ports(source_volts, volts, amperes)
        return Radiation(self.antenna, structure.frequency_mhz, weights, field, ports)


def dense_network(structure: Structure, antenna: Antenna, present: Bools) -> Network:
    """Every port behind its source impedance, from one factorisation. Those not `present` are uncoupled."""
    count = antenna.port_count
    modes = structure.modes_each
    port_rows = antenna.owners * modes + np.arange(count) % antenna.ports_each
    source_ohms = antenna.source_ohms(structure.frequency_mhz)
    gains = 1 / (structure.self_ohms + source_ohms)
    feedback = structure.on_modes(gains, 1)
    system = structure.coupling.matrix()
    system *= -(feedback * present[:, None]).reshape(-1, 1)
    system *= np.repeat(present, modes)
    system[np.diag_indices(len(system))] += 1
    known = np.zeros((len(system), count), complex, order="F")
    known[port_rows, np.arange(count)] = gains
    # The transpose is in LAPACK's own order, so it is factored in place.
    factors = scipy.linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)
    currents = scipy.linalg.lu_solve(factors, known, trans=1, overwrite_b=True, check_finite=False)
    loaded = currents[port_rows]
    admittance = np.linalg.solve(np.eye(count) - loaded * source_ohms, loaded)
    return Network(antenna, source_ohms, admittance, loaded, antenna.owners, structure.radiator, currents)

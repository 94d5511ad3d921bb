"""Each kind of probe on a `Solution`: its squared magnitudes, and their gradient.

The square of a complex y changes by the real part of 2 conj(y) dy.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.adjoint.hardware import unscanned
from necopt.fields.adjoint.solution import Gradient, Solution
from necopt.fields.antenna import Antenna
from necopt.fields.own_fields import own_fields
from necopt.fields.passivity import Balance, power_balance
from necopt.fields.polarisation import component, power
from necopt.fields.probes import Probe
from necopt.fields.radiation import radiation_samples
from necopt.geometry.sky import AMBIENT_K
from necopt.nec.moments.radiation import FarField, Rays


class Reading(NamedTuple):
    squares: Floats
    """(rows,)"""
    gradient: Callable[[Floats | None], Gradient]
    """That of each row; or given shares (rows,), that of the rows' sum with those factors."""


def _by_row(factors: Complexes, shares: Floats | None) -> Complexes:
    """For rows that each depend on their own entry of an array (rows,): the gradient (R, rows)."""
    return np.diag(factors) if shares is None else (shares * factors)[None]


def _total(*parts: tuple[Reading, Floats | float]) -> Reading:
    """One row: the sum of all the rows of some readings, each with one factor or with one for each row."""
    weighted = [(reading, np.broadcast_to(factors, reading.squares.shape)) for reading, factors in parts]

    def gradient(shares: Floats | None) -> Gradient:
        share = 1 if shares is None else shares
        return reduce(add, (reading.gradient(share * factors) for reading, factors in weighted))

    return Reading(np.array([sum(reading.squares @ factors for reading, factors in weighted)]), gradient)


class Reader:
    """Reads one probe on designs near `antenna`, whose directions and sampling of the sphere it keeps.

    With `trusts_ports` the accepted power is that of the ports, as for a `Radiation`.
    """

    def __init__(self, probe: Probe, antenna: Antenna, driven: Bools, trusts_ports: bool) -> None:
        self._probe = probe
        self._antenna = antenna
        self._driven = driven
        self._trusts_ports = trusts_ports
        self._frequency_mhz = probe.point.frequency_mhz
        self._parts = [Reader(part.probe, antenna, driven, trusts_ports) for part in probe.parts]

    def __call__(self, solution: Solution) -> Reading:
        read: Callable[[Solution], Reading] = {
            "field": self._field,
            "array_factor": self._array_factor,
            "weights": self._weights,
            "incident": self._wave,
            "reflected": self._wave,
            "amperes": self._amperes,
            "input": self._accepted,
            "radiated": self._radiated,
            "sky": self._sky,
            "sum": self._sum,
        }[self._probe.kind]
        return read(solution)

    @cached_property
    def _sphere(self) -> tuple[Floats, Floats]:
        sky = self._probe.sky and replace(self._probe.sky, is_rough=True)
        return radiation_samples(self._antenna, self._frequency_mhz, sky)

    @cached_property
    def _view(self) -> tuple[Rays, Complexes]:
        """The rays, and the matrix (D, P, 2) that takes the wanted components of their fields."""
        directions = self._sphere[0] if self._probe.directions is None else self._probe.directions
        both = np.tile(np.eye(2, dtype=complex), (len(directions), 1, 1))
        rays = Rays(directions, self._antenna.unit.ground, self._frequency_mhz)
        return rays, component(both, directions, self._probe.polarisation)

    def _field(self, solution: Solution) -> Reading:
        rays, wanted = self._view
        wires = solution.wires
        far = FarField(wires.matrix.segments, solution.terms, rays)
        parts = np.einsum("dpx,dx->dp", wanted, far.fields)

        def gradient(shares: Floats | None) -> Gradient:
            by_fields = 2 * np.einsum("dp,dpx->dx", parts.conj(), wanted)
            is_summed = shares is not None
            by_terms, by_segments = far.slopes(
                by_fields if shares is None else by_fields * shares[:, None], is_summed
            )
            name = "segments", wires.point.is_finer
            return Gradient(len(by_terms), by_terms, by_hardware={name: by_segments * wires.scales})

        return Reading(power(parts), gradient)

    def _radiated(self, solution: Solution, factor: float = 1.0) -> Reading:
        return _total((self._field(solution), factor * self._sphere[1]))

    def _sky(self, solution: Solution) -> Reading:
        """As `Radiation.kelvin_watts` defines it."""
        assert self._probe.sky is not None
        directions, watts = self._sphere
        heard = watts * self._probe.sky.kelvins(directions)
        sphere = self._field(solution)
        if self._balance and self._balance.is_lossless:
            return _total((sphere, heard + AMBIENT_K * max(self._balance.per_radiated - 1, 0) * watts))
        at_ports = self._at_ports(solution)
        if at_ports.squares[0] <= sphere.squares @ watts:
            return _total((sphere, heard))
        return _total((sphere, heard - AMBIENT_K * watts), (at_ports, AMBIENT_K))

    def _sum(self, solution: Solution) -> Reading:
        return _total(*((read(solution), part.factors) for read, part in zip(self._parts, self._probe.parts)))

    def _of_ports(self, solution: Solution, by_volts: Complexes, by_amperes: Complexes) -> Gradient:
        *_, volts, amperes = solution.wires.wiring.unknowns
        by_unknowns = np.zeros((len(by_volts), len(solution.unknowns)), complex)
        by_unknowns[:, volts] = by_volts
        by_unknowns[:, amperes] = by_amperes
        return Gradient(len(by_volts), by_unknowns=by_unknowns)

    def _port_state(self, solution: Solution) -> Complexes:
        """The ports' volts and amperes (2, N)."""
        return np.array([solution.unknowns[part] for part in solution.wires.wiring.unknowns[2:]])

    @cached_property
    def _balance(self) -> Balance | None:
        return None if self._trusts_ports else power_balance(self._antenna, self._frequency_mhz)

    def _at_ports(self, solution: Solution) -> Reading:
        """The net power into the ports."""
        volts, amperes = self._port_state(solution)

        def gradient(shares: Floats | None) -> Gradient:
            factor = np.full((1, 1), 0.5) * (1 if shares is None else shares)
            return self._of_ports(solution, factor * amperes.conj(), factor * volts.conj())

        return Reading(np.array([np.vdot(amperes, volts).real / 2]), gradient)

    def _accepted(self, solution: Solution) -> Reading:
        """As `fields.passivity` defines it."""
        at_ports = self._at_ports(solution)
        balance = self._balance
        if balance is None:
            return at_ports
        least = self._radiated(solution, balance.per_radiated)
        return least if balance.is_lossless or least.squares > at_ports.squares else at_ports

    def _wave(self, solution: Solution) -> Reading:
        name = self._probe.kind, unscanned(solution.point)
        mix = self._probe.mix
        factors = solution.hardware[name] if mix is None else np.array(mix)[:, None]
        state = self._port_state(solution)
        waves = (factors * state).sum(axis=0) * self._driven

        def gradient(shares: Floats | None) -> Gradient:
            by_waves = _by_row(2 * waves.conj(), shares)
            found = self._of_ports(solution, by_waves * factors[0], by_waves * factors[1])
            if mix is None:
                found.by_hardware[name] = by_waves[:, None] * state
            return found

        return Reading(abs(waves) ** 2, gradient)

    def _amperes(self, solution: Solution) -> Reading:
        _, amperes = self._port_state(solution)

        def gradient(shares: Floats | None) -> Gradient:
            by_amperes = _by_row(2 * amperes.conj(), shares)
            return self._of_ports(solution, np.zeros_like(by_amperes), by_amperes)

        return Reading(abs(amperes) ** 2, gradient)

    def _weights(self, solution: Solution) -> Reading:
        weights = solution.hardware["weights"]

        def gradient(shares: Floats | None) -> Gradient:
            by_weights = _by_row(2 * weights.conj(), shares)
            return Gradient(len(by_weights), by_hardware={"weights": by_weights})

        return Reading(abs(weights) ** 2, gradient)

    @cached_property
    def _own_fields(self) -> Complexes:
        assert self._probe.directions is not None
        return own_fields(
            self._antenna, self._frequency_mhz, self._probe.directions, self._probe.polarisation
        )

    def _array_factor(self, solution: Solution) -> Reading:
        """The elements' own fields stay as they are on `antenna`, but for the phases of their places."""
        antenna = self._antenna
        hardware = solution.hardware
        assert self._probe.directions is not None
        wavevectors = 2j * np.pi * self._probe.directions * self._frequency_mhz / antenna.frequency_mhz
        moves_wl = hardware["positions"] - antenna.positions_wl[antenna.owners]
        fields = self._own_fields * np.exp(wavevectors @ moves_wl.T)[:, None]
        weights, steering = hardware["weights"], hardware["steering", solution.point]
        sums = fields @ (weights * steering)

        def gradient(shares: Floats | None) -> Gradient:
            by_drive = 2 * np.einsum("dp,dpn->dn", sums.conj(), fields)
            by_hardware: dict[Hashable, Complexes] = {
                "weights": by_drive * steering,
                ("steering", solution.point): by_drive * weights,
                "positions": (by_drive * weights * steering)[:, :, None] * wavevectors[:, None],
            }
            if shares is None:
                return Gradient(len(sums), by_hardware=by_hardware)
            return Gradient(
                1, by_hardware={k: np.tensordot(shares, each, 1)[None] for k, each in by_hardware.items()}
            )

        return Reading(power(sums), gradient)

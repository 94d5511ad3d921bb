"""`AntennaModel`."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from necopt.api.compare import checked_weights
from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.fields.model import FieldModel
from necopt.fields.network import scattering
from necopt.fields.probes import OperatingPoint
from necopt.geometry.directions import unit_vectors
from necopt.problem.assembly.antenna import driven_ports
from necopt.problem.assembly.setup import build
from necopt.problem.problem import Problem
from necopt.report.export.folder import design_deck
from necopt.verification.result import Objective, Result


class AntennaModel:
    """An antenna as plain arrays and as NEC text, without a search.

    Making one solves nothing, unless a matching network must be tuned. Each frequency is solved when it is
    first asked for, and kept. N is the number of elements.

    Parameters
    ----------
    design : Problem or Result
        A problem stands for its start design, and needs only [array]. A result has its own positions, loads
        and weights.

    Raises
    ------
    InputError
        If the antenna cannot be built, as when its wires touch.

    Examples
    --------
    >>> import necopt
    >>> ring = {"layout": "circular", "count": 4, "radius": 0.5}
    >>> model = necopt.AntennaModel(necopt.Problem(array=ring))
    >>> model.positions_wl[0].tolist()
    [0.5, 0.0, 0.0]
    """

    def __init__(self, design: Problem | Result) -> None:
        if not isinstance(design, Problem | Result):
            raise InputError(
                "AntennaModel needs a Problem or a Result. Use necopt.load or necopt.load_result first."
            )
        self._design = design if isinstance(design, Result) else _start_design(design)
        self._antenna = self._design.antenna
        self._driven = driven_ports(self._design.problem, self._antenna)

    @property
    def positions_wl(self) -> Floats:
        """Where the elements stand, of shape (N, 3): in wavelengths, without the ground's height."""
        return self._antenna.port_positions_wl

    @property
    def weights(self) -> Complexes:
        """The design's own complex weights, of shape (N,), with steering; exactly 0 where undriven."""
        return self._design.weights.astype(complex)

    @property
    def frequency_mhz(self) -> float:
        """The design frequency."""
        return self._antenna.frequency_mhz

    @property
    def reference_ohms(self) -> float:
        """The impedance to which `s_parameters` refer."""
        return self._antenna.feed.reference_ohms

    @cached_property
    def _every_port(self) -> FieldModel:
        return self._design.field_model

    @cached_property
    def _working_ports(self) -> FieldModel:
        if self._driven.all():
            return self._every_port
        return self._every_port.for_search(self._driven, switched=False)

    def embedded_fields(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, frequency_mhz: float | None = None
    ) -> Complexes:
        """The far field of each element within the array, for a weight of 1 on it and 0 on the others.

        ``fields @ weights`` is then the `Result.field` of those weights. A weight of 0 here leaves the port's
        source in place, so this holds with elements switched off only if ``feed.off = "matched"`` under
        voltage drive, or ``"open"`` under current drive.

        Parameters
        ----------
        theta_deg, phi_deg : array_like
            Degrees from the z axis, and from x towards y. They broadcast to a shape (...).
        frequency_mhz : float, optional
            The design frequency, unless given.

        Returns
        -------
        complex ndarray, shape (..., 2, N)
            E-theta and E-phi times the distance, with their phase relative to the origin. They are 0 for an
            element that has failed or ends in a load. Under the analytic model they hold no coupling.

        Raises
        ------
        InputError
            If imported patterns lack the frequency or a direction, or the array is too large for one matrix.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> dipole = {"kind": "dipole", "length": 0.47, "axis": "y"}
        >>> model = necopt.AntennaModel(necopt.Problem(array=line, element=dipole, solve={"model": "mom"}))
        >>> model.embedded_fields([0, 10, 20], 0).shape
        (3, 2, 4)
        """
        directions = _directions(theta_deg, phi_deg)
        point = OperatingPoint(self._frequency(frequency_mhz))
        shape = (*directions.shape[:-1], 2, self._antenna.port_count)
        if not directions.size:
            return np.zeros(shape, complex)
        directions = directions.reshape(-1, 3)
        patterns = self._antenna.patterns
        if patterns and self._antenna.whole and not patterns.covers(directions).all():
            raise InputError("theta_deg, phi_deg: the imported patterns do not cover all these directions.")
        fields = self._working_ports.linear().embedded_fields(point, directions)
        return np.asarray(fields * self._driven, complex).reshape(shape)

    def s_parameters(self, frequency_mhz: float | None = None) -> Complexes:
        """The scattering matrix at the antenna's terminals, against `reference_ohms` at every port.

        It is of the bare antenna: no source, matching network or load of [vary] or [start] is part of it.

        Parameters
        ----------
        frequency_mhz : float, optional
            The design frequency, unless given.

        Returns
        -------
        complex ndarray, shape (N, N)
            As solved or imported. NEC's small errors of reciprocity are left in.

        Raises
        ------
        InputError
            If the field model has no port network, or the array is too large for one matrix.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> dipole = {"kind": "dipole", "length": 0.47, "axis": "y"}
        >>> model = necopt.AntennaModel(necopt.Problem(array=line, element=dipole, solve={"model": "mom"}))
        >>> model.s_parameters().shape
        (4, 4)
        """
        source = self._every_port
        if not source.has.ports:
            fix = 'Give the elements wires, as with element.kind = "dipole", and set solve.model = "mom"'
            if source.has.coupling:
                fix = "Name a Touchstone file in array.network"
            raise InputError(f"s_parameters: this problem's field model has no port network. {fix}.")
        if (circuit := self._antenna.circuit) and circuit.is_shared:
            raise InputError(
                "s_parameters: feed.parts joins the ports. Remove it, to have the antenna's own."
            )
        network = source.network(self._frequency(frequency_mhz))
        if network is None:
            raise InputError(
                f"s_parameters: the coupling between all {self._antenna.port_count:,} ports is too large for "
                "one matrix. Use fewer elements."
            )
        return scattering(network.admittance, self.reference_ohms)

    def deck(self, weights: ArrayLike | None = None) -> str:
        """The antenna as a plain NEC-2 deck, as a result's design.nec has it.

        Parameters
        ----------
        weights : array_like of shape (N,), optional
            Complex, with steering. They replace the design's own. A weight of 0 puts its port in the state
            `feed.off`, and one on a failed or loaded port is taken as 0.

        Returns
        -------
        str
            The wires, ground, terminations and sources, with a request for the problem's pattern.

        Raises
        ------
        InputError
            If the antenna has no wires, or the weights do not fit it.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> dipole = {"kind": "dipole", "length": 0.47, "axis": "y"}
        >>> text = necopt.AntennaModel(necopt.Problem(array=line, element=dipole)).deck()
        >>> sum(card.startswith("GW") for card in text.splitlines())
        4
        """
        if not self._design.problem.has_wires:
            raise InputError('deck: these elements have no wires. Use element.kind = "dipole" or "deck".')
        if weights is None:
            return design_deck(self._design)
        driving = checked_weights(weights, self._antenna.port_count) * self._driven
        if not driving.any():
            raise InputError("weights: drive only ports that have failed or end in a load. Drive another.")
        return design_deck(replace(self._design, weights=driving))

    def __repr__(self) -> str:
        return f"<AntennaModel of {self._antenna.count:,} elements at {self.frequency_mhz:g} MHz>"

    def _frequency(self, given: float | None) -> float:
        if given is None:
            return self.frequency_mhz
        if not isinstance(given, int | float | np.integer | np.floating) or not 0 < given < math.inf:
            raise InputError(f"frequency_mhz: is {given!r}. Give one number above 0.")
        return float(given)


def _start_design(problem: Problem) -> Result:
    """The design alone. Nothing is verified, so it has no figures, and it is never handed out."""
    setup = build(problem)
    weights = setup.start_weights * setup.controls.driven
    antenna = setup.antenna
    unknown = Objective("", math.nan, "")
    return Result(problem, weights, antenna.port_positions_wl, {}, unknown, (), load_ohms=antenna.load_ohms)


def _directions(theta_deg: ArrayLike, phi_deg: ArrayLike) -> Floats:
    try:
        angles = np.broadcast_arrays(np.asarray(theta_deg, float), np.asarray(phi_deg, float))
    except (TypeError, ValueError):
        raise InputError(
            "theta_deg, phi_deg: give numbers in shapes that broadcast. For a grid, use theta_deg[:, None]."
        ) from None
    if not np.isfinite(angles).all():
        raise InputError("theta_deg, phi_deg: give finite angles.")
    return unit_vectors(*angles)

"""A verified design and how it was found."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.fields.antenna import Antenna
from necopt.fields.model import FieldModel
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiation import Radiation
from necopt.geometry.directions import unit_vectors
from necopt.metrics.antenna import gain_dbi
from necopt.problem.assembly.antenna import build_antenna
from necopt.problem.figures import provides, trusts_ports
from necopt.problem.problem import Problem
from necopt.problem.sizes import Variable, sizes_of
from necopt.problem.source import field_model_of
from necopt.problem.validation.imported import import_lacks
from necopt.verification import methods
from necopt.verification.measure import reference_power

DECK = "deck"
SIZES = "sizes"
"""The names in `details` of what is kept of the sizes: for a tuned deck, and for any other antenna."""


@dataclass(frozen=True)
class Requirement:
    """What was asked, beside the worst value found. `where` names its frequency, beam and port."""

    name: str
    relation: Literal["<=", ">=", "="]
    wanted: float
    reached: float
    unit: str
    met: bool
    where: str = ""
    id: str = ""
    """The figure's name in [goal], or `null`, `flat_top`, `contour`, `mask`, `template`, `min_spacing`,
    `aperture`, `symbol`, `spare_cable`, `beam` or `peak_above_beam`."""
    fine_reached: float | None = None
    """The worst value with about twice the segments, where that was solved."""
    fine_met: bool | None = None


def asked(requirement: Requirement) -> tuple[str, str, float]:
    """What identifies a requirement in the results of different designs."""
    return requirement.name, requirement.relation, requirement.wanted


@dataclass(frozen=True)
class Objective:
    """The figure that was improved. No design can pass `bound`, where that is known."""

    name: str
    reached: float
    unit: str
    bound: float | None = None
    id: str = ""
    """The figure's name in [goal]."""
    where: str = ""
    """The frequency, beam and port of the value reached, which is the worst."""
    fine_reached: float | None = None
    """The same value with about twice the segments, where that was solved."""


@dataclass(frozen=True)
class Search:
    """How the design was found."""

    method: str = "none"
    evaluations: int = 0
    solves: int = 0
    """How often the MoM matrix was solved before the verification."""
    generations: int = 0
    seconds: float = 0.0
    proof: Literal["optimal", "infeasible", "infeasible_in_region", "exhaustive"] | None = None
    """`optimal`: it reaches a convex bound. `infeasible`: no design meets all requirements.
    `infeasible_in_region`: none with the main lobe of `proof_region` does. `exhaustive`: all designs were
    tried."""
    interrupted: bool = False
    history: tuple[tuple[int, float, float], ...] = ()
    """Evaluations, objective and violation at each improvement, through all stages. The last is verified."""
    proof_region: tuple[Mapping[str, Any], ...] = ()
    """Where the proof and the bound took the main lobe to end, at each frequency and scan. It is empty if
    they hold wherever it ends."""
    notes: tuple[str, ...] = ()
    """Sentences on what necopt assumed, and on the key that changes it."""
    held_efficiency: float | None = None
    """The least taper efficiency, where the default rule binds. The proof and the bound assume it."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A verified design, and how it was found.

    `optimize` and `load_result` return one. N is the number of ports. They are numbered element by element,
    and an element has one unless its deck has several sources.

    Attributes
    ----------
    problem : Problem
        As solved, with the files that it named written in.
    weights : complex ndarray, shape (N,)
        Source voltages, currents or imported ports' incident waves, with steering; exactly 0 where undriven.
    positions_wl : ndarray, shape (N, 3)
        Of each port's element, in wavelengths, without the ground's height.
    metrics : mapping of str to float or None
        The verified figures by name, such as ``"peak_sidelobe_db"``. None where the pattern has none.
    objective : Objective
        The figure that was improved: its `id`, `name` and `unit`, the value `reached`, and any `bound`.
    requirements : tuple of Requirement
        Each has what was `wanted`, the worst value `reached`, and whether it is `met`.
    impedances_ohms : complex ndarray, shape (N,), or None
        Active impedances at the antenna's terminals, or at the inputs of `feed.parts`. They are NaN where
        undriven, and None for ideal elements.
    vswr : ndarray, shape (N,), or None
        Active, behind any matching network; NaN where undriven.
    source_volts : complex ndarray, shape (N,), or None
        The voltages that drive the design; under voltage drive, the weights.
    warnings : tuple of str
        Reasons to doubt the design or the model.
    search : Search
        The `method`, its `evaluations` and `seconds`, and any `proof`.
    details : mapping
        The findings of further studies by name, as plain JSON data.
    load_ohms : ndarray, shape (N,), or None
        The reactance that ends each loaded port, NaN at the others; None if there are no loads.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> result = necopt.optimize(necopt.Problem(array=line, pattern={"phi": 0}))
    >>> result.status, result.weights.shape, result.positions_wl.shape
    ('met', (4,), (4, 3))
    >>> round(result.metrics["peak_sidelobe_db"], 1)
    -11.3
    """

    problem: Problem
    weights: Complexes
    positions_wl: Floats
    metrics: Mapping[str, float | None]
    objective: Objective
    requirements: tuple[Requirement, ...]
    impedances_ohms: Complexes | None = None
    vswr: Floats | None = None
    source_volts: Complexes | None = None
    warnings: tuple[str, ...] = ()
    search: Search = Search()
    details: Mapping[str, Any] = field(default_factory=dict)
    load_ohms: Floats | None = None

    @property
    def status(self) -> Literal["met", "unmet"]:
        """``"met"`` if the verified design meets all requirements, else ``"unmet"``."""
        return "met" if all(requirement.met for requirement in self.requirements) else "unmet"

    @property
    def tuned(self) -> dict[str, Any]:
        """The sizes that varied, by their names in [vary]: ``"element.length"``, or a symbol's bare name.

        Lengths are in wavelengths, and symbols as their deck has them. A size for each element is a list.
        """
        rows = tuning_of(self).get("variables", ())
        variables = [
            Variable(each["name"], each["low"], each["high"], each["start"], each.get("index"))
            for each in rows
        ]
        return dict(sizes_of(variables, [each["value"] for each in rows]))

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """The inputs of `feed.parts`, each with its `weight`, `impedance_ohms`, `vswr` and `ports`; else none."""
        circuit = self.antenna.circuit
        if circuit is None or self.impedances_ohms is None or self.vswr is None:
            return []
        return [
            {
                "weight": complex(circuit.root * self.weights[ports[0]]),
                "impedance_ohms": complex(self.impedances_ohms[ports[0]]),
                "vswr": float(self.vswr[ports[0]]),
                "ports": (ports + 1).tolist(),
            }
            for ports in circuit.members
        ]

    @cached_property
    def antenna(self) -> Antenna:
        """With the elements where the design has them, and with its loads."""
        return build_antenna(self.problem).with_ports_at(self.positions_wl).with_loads(self.load_ohms)

    @property
    def field_model(self) -> FieldModel:
        """The source of fields that verifies this design."""
        return field_model_of(self.problem, self.antenna).quickest()

    @cached_property
    def _solved(self) -> dict[float, Radiation]:
        return {}

    def radiation(self, frequency_mhz: float | None = None) -> Radiation:
        """Solve the design directly at one frequency. The answer is kept for later calls.

        Parameters
        ----------
        frequency_mhz : float, optional
            The design frequency, unless given.

        Returns
        -------
        Radiation
            The solved antenna, which `field`, `gain_dbi` and `pattern` read. Its class is internal.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> result = necopt.optimize(necopt.Problem(array=line, pattern={"phi": 0}))
        >>> result.radiation() is result.radiation(300)
        True
        """
        frequency_mhz = frequency_mhz or self.antenna.frequency_mhz
        if frequency_mhz not in self._solved:
            self._solved[frequency_mhz] = self.field_model.radiate(
                self.weights, OperatingPoint(frequency_mhz)
            )
        return self._solved[frequency_mhz]

    def field(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, frequency_mhz: float | None = None
    ) -> Complexes:
        """The far field, times the distance.

        Parameters
        ----------
        theta_deg, phi_deg : array_like
            Degrees from the z axis, and from x towards y. They broadcast to a shape (...).
        frequency_mhz : float, optional
            The design frequency, unless given.

        Returns
        -------
        complex ndarray, shape (..., 2)
            E-theta and E-phi.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> result = necopt.optimize(necopt.Problem(array=line, pattern={"phi": 0}))
        >>> result.field([0, 10, 20], 0).shape
        (3, 2)
        """
        directions = unit_vectors(theta_deg, phi_deg)
        fields = self.radiation(frequency_mhz).field(directions.reshape(-1, 3))
        return fields.reshape(*directions.shape[:-1], 2)

    def gain_dbi(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike, frequency_mhz: float | None = None
    ) -> Floats:
        """The gain over the power that the ports take in.

        Parameters
        ----------
        theta_deg, phi_deg : array_like
            Degrees from the z axis, and from x towards y. They broadcast to a shape (...).
        frequency_mhz : float, optional
            The design frequency, unless given.

        Returns
        -------
        ndarray, shape (...)
            In dBi.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> result = necopt.optimize(necopt.Problem(array=line, pattern={"phi": 0}))
        >>> round(float(result.gain_dbi(0, 0)), 1)
        6.0
        """
        if not provides(self.problem, "input"):
            raise InputError(f"gain_dbi: {import_lacks(self.problem, 'input')}.")
        radiation = self.radiation(frequency_mhz)
        power_w = radiation.input_w if trusts_ports(self.problem) else radiation.accepted_w
        return gain_dbi(self.field(theta_deg, phi_deg, frequency_mhz), power_w)

    def pattern(self, theta_deg: ArrayLike, phi_deg: ArrayLike, frequency_mhz: float | None = None) -> Floats:
        """The level relative to the beam direction, or to the peak of a shaped beam.

        Parameters
        ----------
        theta_deg, phi_deg : array_like
            Degrees from the z axis, and from x towards y. They broadcast to a shape (...).
        frequency_mhz : float, optional
            The design frequency, unless given.

        Returns
        -------
        ndarray, shape (...)
            In dB, of the problem's polarisation if it names one.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> result = necopt.optimize(necopt.Problem(array=line, pattern={"phi": 0}))
        >>> result.pattern([10, 20], 0).round(1).tolist()
        [-1.7, -7.8]
        """
        radiation, directions = self.radiation(frequency_mhz), unit_vectors(theta_deg, phi_deg)
        level = radiation.level(directions.reshape(-1, 3), self.problem.pattern.polarisation)
        relative = np.maximum(level / reference_power(self.problem, radiation), 1e-30)
        return np.asarray(10 * np.log10(relative).reshape(directions.shape[:-1]))

    @property
    def front(self) -> Sequence["Result"]:
        """The points of a trade-off, each a full result; empty for other problems."""
        return methods.bound.front(self)

    def tolerance(self, *, seed: int | None = None, **errors: object) -> dict[str, Any]:
        """Run a Monte Carlo study of this design under random errors, on fresh samples.

        Parameters
        ----------
        seed : int, optional
            One more than the problem's seed, unless given.
        **errors : float, str or dict
            Keys of [tolerance], such as `phase_deg` and `trials`. They replace the problem's.

        Returns
        -------
        dict
            Percentiles and yields, laid out as ``details["tolerance"]``.

        Raises
        ------
        InputError
            If neither the problem nor the call states an error.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> result = necopt.optimize(necopt.Problem(array=line, pattern={"phi": 0}))
        >>> study = result.tolerance(phase_deg=3, trials=50)
        >>> study["trials"], study["errors"]["phase_deg"]
        (50, 3.0)
        """
        return methods.bound.tolerance(self, seed, errors)

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the result folder: result.json, the report, and the tables and decks.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        force : bool, optional
            Replace the files of an earlier run in the folder.

        Raises
        ------
        InputError
            If the folder holds such files, and `force` is not set.

        Examples
        --------
        >>> import necopt
        >>> from pathlib import Path
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> result = necopt.optimize(necopt.Problem(array=line, pattern={"phi": 0}))
        >>> result.save("out")
        >>> Path("out/result.json").exists()
        True
        """
        methods.bound.save_result(self, Path(folder), force)

    def _repr_html_(self) -> str:
        return methods.bound.result_html(self)

    def __repr__(self) -> str:
        return methods.bound.result_text(self)


def tuning_of(result: Result) -> Mapping[str, Any]:
    """What a result keeps of its sizes. It is empty if none varied."""
    found: Mapping[str, Any] = result.details.get(DECK) or result.details.get(SIZES) or {}
    return found

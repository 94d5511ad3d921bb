"""A user's own objective, from Python: what it is shown of a design, and what it must return."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Complexes, Floats
from necopt.design.controls import as_reported
from necopt.errors import InputError
from necopt.fields.model import FieldModel
from necopt.fields.probes import OperatingPoint, Probe
from necopt.geometry.directions import unit_vectors
from necopt.metrics.terms import TINY, Powers, Quantity
from necopt.problem.assembly.setup import Setup
from necopt.search.task import Fitness
from necopt.verification.result import Result

CUSTOM_OBJECTIVE = "own_objective"
"""The key in a result's details."""

_KEPT_DIRECTIONS = 4096
"""A function may ask for other directions at each call. After its first, only so many are kept."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A candidate, as an objective sees it. The package exports this class as `necopt.Design`.

    With ``vectorized=True`` it holds P candidates, and each array has a first axis of length P.
    For a tuned deck it also has `tuned`, `gain_dbi` and `impedances_ohms`.

    Attributes
    ----------
    weights : complex ndarray, shape (N,) or (P, N)
        Of the N elements, with steering, scaled as `Result.weights`.
    positions_wl : ndarray, shape (N, 3) or (P, N, 3)
        In wavelengths.
    pattern : callable
        From theta and phi in degrees, and optionally a frequency in MHz, to the level in dB, as
        `Result.pattern`. Angles that broadcast to a shape (...) give (...) or (P, ...).

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
    >>> problem = necopt.Problem(array=line, pattern=pattern, vary={"weights": "amplitude"})
    >>> def level_db(design):
    ...     return design.pattern([50, 60], 0).max()
    >>> result = necopt.optimize(problem, objective=level_db)
    >>> bool(level_db(result) < -30)
    True
    """

    weights: Complexes
    positions_wl: Floats
    pattern: Callable[..., Floats]


def _is_real(values: Any) -> bool:
    return values.dtype.kind in "fiub"


def one_number(value: Any) -> float:
    """What a function returned for one design."""
    if isinstance(value, float):
        return value
    if isinstance(value, list | tuple) or np.ndim(value) or not _is_real(np.asarray(value)):
        raise InputError(f"objective: returned {type(value).__name__}. Return one real number.")
    return float(value)


def _one_for_each(value: Any, count: int) -> Floats:
    wanted = f"With vectorized=True, return one real number for each design: shape ({count},)."
    try:
        values = np.asarray(value)
    except ValueError:
        raise InputError(f"objective: returned rows of unequal lengths. {wanted}") from None
    if not _is_real(values):
        raise InputError(f"objective: returned {type(value).__name__} of {values.dtype}. {wanted}")
    if values.shape != (count,):
        raise InputError(f"objective: returned shape {values.shape}. {wanted}")
    return values.astype(float)


@dataclass(frozen=True, eq=False)
class _Reading:
    """What one call of `pattern` asks for."""

    probe: Probe
    reference: Quantity
    shape: tuple[int, ...]

    @property
    def probes(self) -> tuple[Probe, Probe]:
        return self.probe, self.reference.probe

    def levels_db(self, powers: Powers) -> Floats:
        relative = powers[self.probe] / (self.reference.squares(powers) + TINY)
        return np.asarray(10 * np.log10(relative + TINY).reshape(len(relative), *self.shape))


class CustomObjective:
    """A user's function, on the designs of one array problem.

    The directions that the function asks for are noted. Once it has asked for the same ones twice, `fitness`
    has them worked out for a whole population at once, even where the function takes one design at a time.
    """

    def __init__(
        self, function: Callable[[Candidate], Any], vectorized: bool, setup: Setup, field_model: FieldModel
    ) -> None:
        self._function = function
        self._vectorized = vectorized
        self._setup = setup
        self._field_model = field_model
        reference = setup.terms(setup.conditions[0], None, whole_peak=True).sampler.reference
        self._reference = reference
        self._references = {reference.probe.point: reference}
        self._readings: dict[tuple[Any, ...], _Reading] = {}
        self._kept_directions = 0
        self._asked: list[set[_Reading]] = []
        """What each of the function's last two calls asked for."""

    def fitness(self, unit: float = 1.0) -> Fitness:
        """The function's values in this unit."""
        usual = set.intersection(*self._asked) if len(self._asked) > 1 else set()
        probes = [probe for each in self._readings.values() if each in usual for probe in each.probes]
        return Fitness(
            tuple(dict.fromkeys([self._reference.probe, *probes])),
            lambda powers, weights, offsets_wl: self._values(powers, weights, offsets_wl) / unit,
        )

    def of_result(self, result: Result) -> float:
        """The function's value on a verified design."""
        weights = result.weights.copy()
        positions_wl = result.positions_wl.copy()
        if not self._vectorized:
            return one_number(self._function(Candidate(weights, positions_wl, result.pattern)))

        def pattern(theta_deg: ArrayLike, phi_deg: ArrayLike, frequency_mhz: float | None = None) -> Floats:
            return result.pattern(theta_deg, phi_deg, frequency_mhz)[None]

        return float(
            _one_for_each(self._function(Candidate(weights[None], positions_wl[None], pattern)), 1)[0]
        )

    def _reading(self, theta_deg: ArrayLike, phi_deg: ArrayLike, frequency_mhz: float | None) -> _Reading:
        theta = np.asarray(theta_deg, float)
        phi = np.asarray(phi_deg, float)
        key = theta.shape, theta.tobytes(), phi.shape, phi.tobytes(), frequency_mhz
        reading = self._readings.get(key)
        if reading is None:
            reading = self._new_reading(unit_vectors(theta, phi), frequency_mhz)
            # The field model keeps a probe's matrix for as long as the probe lives.
            if self._kept_directions < _KEPT_DIRECTIONS or len(self._asked) == 1:
                self._readings[key] = reading
                self._kept_directions += math.prod(reading.shape)
        self._asked[-1].add(reading)
        return reading

    def _new_reading(self, directions: Floats, frequency_mhz: float | None) -> _Reading:
        point = OperatingPoint(frequency_mhz or self._setup.antenna.frequency_mhz)
        if point not in self._references:
            probe = replace(self._reference.probe, point=point)
            self._references[point] = replace(self._reference, probe=probe)
        reference = self._references[point]
        return _Reading(reference.at(directions.reshape(-1, 3)).probe, reference, directions.shape[:-1])

    def _call(self, design: Candidate) -> Any:
        self._asked = [*self._asked[-1:], set()]
        return self._function(design)

    def _values(self, powers: Powers, weights: Complexes, offsets_wl: Floats | None) -> Floats:
        """The function's values (K,). A design that could not be solved is not shown to it, and has NaN."""
        values = np.full(len(weights), np.nan)
        solved = np.flatnonzero(np.isfinite(powers[self._reference.probe]).all(axis=1))
        if len(solved) == 0:
            return values
        if len(solved) < len(weights):
            powers = {probe: rows[solved] for probe, rows in powers.items()}
            weights = weights[solved]
            offsets_wl = None if offsets_wl is None else offsets_wl[solved]
        levels: dict[_Reading, Floats] = {}

        def pattern(
            rows: int | slice, theta_deg: ArrayLike, phi_deg: ArrayLike, frequency_mhz: float | None = None
        ) -> Floats:
            reading = self._reading(theta_deg, phi_deg, frequency_mhz)
            if reading not in levels and reading.probe in powers:
                levels[reading] = reading.levels_db(powers)
            if reading in levels:
                return np.array(levels[reading][rows])
            some = slice(rows, rows + 1) if isinstance(rows, int) else rows
            moves_wl = None if offsets_wl is None else offsets_wl[some]
            found = reading.levels_db(self._field_model.powers(reading.probes, weights[some], moves_wl))
            return found[0, ...] if isinstance(rows, int) else found

        shown = as_reported(self._setup.controls, weights) * ~self._setup.antenna.loaded
        moves_wl = np.zeros((len(weights), 1, 1)) if offsets_wl is None else offsets_wl
        positions_wl = self._setup.antenna.port_positions_wl + moves_wl
        if self._vectorized:
            population = Candidate(shown, positions_wl, partial(pattern, slice(None)))
            values[solved] = _one_for_each(self._call(population), len(solved))
        else:
            designs = (Candidate(shown[k], positions_wl[k], partial(pattern, k)) for k in range(len(solved)))
            values[solved] = [one_number(self._call(design)) for design in designs]
        return values


def with_custom_value(result: Result, value: float) -> Result:
    """The result with the function's value on it, and with no claim about any other design."""
    is_number = bool(np.isfinite(value))
    reached = f"is {value:.6g}" if is_number else "has no finite value"
    note = f"A function of your own was minimised in place of the goal, and it {reached} for this design."
    return replace(
        result,
        objective=replace(result.objective, bound=None),
        search=replace(result.search, proof=None, proof_region=(), notes=(note, *result.search.notes)),
        details={**result.details, CUSTOM_OBJECTIVE: {"value": value if is_number else None}},
    )

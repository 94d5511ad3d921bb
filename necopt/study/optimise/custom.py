"""A user's own objective, from Python."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Complexes, Floats
from necopt.errors import InputError
from necopt.fields.model import FieldModel
from necopt.fields.probes import Probe
from necopt.geometry.directions import unit_vectors
from necopt.metrics.terms import TINY, Powers
from necopt.problem.build.setup import Setup
from necopt.search.task import Fitness

_KEPT_PROBES = 32


@dataclass(frozen=True, eq=False)
class Design:
    """A candidate, as an objective sees it.

    For a tuned deck it also has `tuned`, `gain_dbi` and `impedances_ohms`.

    Attributes
    ----------
    weights : complex ndarray, shape (N,)
        Of the N elements, with steering.
    positions_wl : ndarray, shape (N, 3)
        In wavelengths.
    pattern : callable
        From theta and phi in degrees to the level in dB, as `Result.pattern`.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
    >>> problem = necopt.Problem(array=line, pattern=pattern, vary={"weights": "amplitude"})
    >>> def level_db(design):
    ...     return design.pattern(50, 0)
    >>> result = necopt.optimize(problem.replace(solve={"generations": 20}), objective=level_db)
    >>> bool(level_db(result) < -20)
    True
    """

    weights: Complexes
    positions_wl: Floats
    pattern: Callable[[ArrayLike, ArrayLike], Floats]


def custom_fitness(function: Callable[[Design], float], setup: Setup, field_model: FieldModel) -> Fitness:
    condition = setup.conditions[0]
    reference = setup.terms(condition, None).sampler.reference
    probes: dict[bytes, Probe] = {}

    def probe_for(directions: Floats) -> Probe:
        # The scene keeps a probe's matrix for as long as the probe lives.
        if len(probes) > _KEPT_PROBES:
            probes.clear()
        return probes.setdefault(directions.tobytes(), reference.at(directions).probe)

    def score(weights: Complexes, offsets_wl: Floats | None, peak: float) -> float:
        def pattern(theta_deg: ArrayLike, phi_deg: ArrayLike) -> Floats:
            directions = unit_vectors(theta_deg, phi_deg)
            probe = probe_for(directions.reshape(-1, 3))
            power = field_model.powers(
                [probe], weights[None], None if offsets_wl is None else offsets_wl[None]
            )[probe]
            return np.asarray(10 * np.log10(power[0] / (peak + TINY) + TINY).reshape(directions.shape[:-1]))

        value = function(
            Design(
                weights * ~setup.antenna.loaded, setup.antenna.moved(offsets_wl).positions_wl.copy(), pattern
            )
        )
        if np.ndim(value) or not isinstance(np.asarray(value).item(), int | float):
            raise InputError(f"objective: returned {type(value).__name__}. Return one real number.")
        return float(value)

    def scores(powers: Powers, weights: Complexes, offsets_wl: Floats | None) -> Floats:
        peaks = reference.squares(powers)[:, 0]
        moves = [None] * len(weights) if offsets_wl is None else list(offsets_wl)
        return np.array(
            [score(*each) if np.isfinite(each[2]) else np.nan for each in zip(weights, moves, peaks)]
        )

    return Fitness((reference.probe,), scores)

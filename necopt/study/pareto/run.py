"""A trade-off: trace its front, verify every point, and keep them all in the result."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar, overload

import numpy as np

from necopt.arrays import Floats
from necopt.errors import InputError
from necopt.metrics.figures import FIGURES
from necopt.problem.assembly.setup import build, build_checked
from necopt.problem.problem import Problem
from necopt.running.runner import Hooks, machinery
from necopt.saving.plain import plain_data
from necopt.search.evolutionary.nsga2 import undominated
from necopt.study.further_studies import examined
from necopt.study.optimise.preflight import refuse_search, sweeps
from necopt.study.optimise.run import array_task, solve_seconds
from necopt.study.pareto.by_limits import FrontByLimits, gain_dbi
from necopt.study.pareto.by_population import trace
from necopt.verification.result import Objective, Result
from necopt.verification.verify import verify

Point = TypeVar("Point")

_GRATING_DB = -6.0
"""A point with higher sidelobes stays on the front, but is no compromise."""


def _figure(outcome: Result, name: str) -> float:
    if name == "gain":
        return gain_dbi(outcome)
    value = outcome.metrics[str(FIGURES[name].metric)]
    if value is None:
        # Without sidelobes, the level that the search saw still ranks the design: an omni is no best point.
        return outcome.objective.reached if name == "peak_sidelobe" else 360.0
    return value


def _costs(points: Sequence[Result], names: Sequence[str]) -> Floats:
    """(K, F), lower is better."""
    return np.array(
        [
            [_figure(point, n) * (-1 if FIGURES[n].sense == "maximize" else 1) for n in names]
            for point in points
        ]
    )


def _front_of(points: list[Result], names: Sequence[str]) -> list[Result]:
    """The undominated ones among those that meet the requirements, else the one that comes nearest."""
    met = [point for point in points if point.status == "met"]
    if not met:
        return [
            min(points, key=lambda p: sum(abs(r.reached - r.wanted) for r in p.requirements if not r.met))
        ]
    return [met[k] for k in undominated(np.rint(_costs(met, names) / [FIGURES[n].resolution for n in names]))]


def _compromise(front: Sequence[Result], names: Sequence[str]) -> int:
    """The point nearest to the best of every figure at once, with each figure scaled to its range."""
    useful = [k for k, point in enumerate(front) if _figure(point, "peak_sidelobe") < _GRATING_DB]
    useful = useful or list(range(len(front)))
    costs = _costs(front, names)[useful]
    scaled = (costs - costs.min(axis=0)) / np.maximum(np.ptp(costs, axis=0), 1e-12)
    return useful[int(np.linalg.norm(scaled, axis=1).round(9).argmin())]


def _point_data(point: Result, names: Sequence[str], moved: bool) -> dict[str, Any]:
    return {
        "figures": {FIGURES[name].metric: _figure(point, name) for name in names},
        "status": point.status,
        "metrics": dict(point.metrics),
        "requirements": [asdict(each) for each in point.requirements],
        "weights": point.weights + 0j,
        **({"positions_wl": point.positions_wl} if moved else {}),
    }


def _as_point(point: Result, front: dict[str, Any], number: int) -> Result:
    name = point.problem.goal.trade_off[0]
    objective = Objective(FIGURES[name].label, _figure(point, name), FIGURES[name].unit, id=name)
    return replace(point, objective=objective, details={**point.details, "front": {**front, "point": number}})


def run_front(problem: Problem, hooks: Hooks) -> Result:
    """The front's best compromise, with all of its points under `details["front"]`."""
    setup = build_checked(problem)
    names = problem.goal.trade_off
    refuse_search(setup)
    with machinery(problem, hooks, solve_seconds(setup)) as mapper:
        task = array_task(setup, mapper)
        if sweeps(problem, task.encoding):
            runs, search = FrontByLimits(setup, task.field_model, hooks).trace()
            designs = [(each.weights, each.positions_wl - setup.antenna.positions_wl) for each in runs]
            points = [verify(setup, *design) for design in designs]
        else:
            points, search = trace(replace(setup, holds_efficiency=True), task.field_model, hooks)
        front = _front_of(points, names)
        data = {
            "figures": [
                {"key": each.metric, "name": each.label, "unit": each.unit}
                for each in map(FIGURES.__getitem__, names)
            ],
            "points": plain_data([_point_data(each, names, task.encoding.moves) for each in front]),
        }
        chosen = _compromise(front, names)
        warnings = list(front[chosen].warnings)
        if len(front) == 1 and front[0].status == "met" and not search.interrupted:
            warnings.append("The front is a single point: no other design was better in any figure.")
        outcome = replace(_as_point(front[chosen], data, chosen + 1), search=search, warnings=tuple(warnings))
        return examined(setup, outcome, hooks.stop)


def front_point(outcome: Result, number: int) -> Result:
    """Point `number`, from 1, of an outcome's front: verified afresh, with the problem's further studies."""
    setup = build(outcome.problem)
    front = outcome.details["front"]
    nominal_wl = setup.antenna.positions_wl
    try:
        stored = front["points"][number - 1]
        weights = np.array([complex(*pair) for pair in stored["weights"]]).reshape(len(nominal_wl))
        offsets_wl = (
            np.array(stored.get("positions_wl", nominal_wl), float).reshape(nominal_wl.shape) - nominal_wl
        )
        sound = weights.any() and np.isfinite(weights).all() and np.isfinite(offsets_wl).all()
    except (KeyError, TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError(f"details.front: point {number} is damaged. Run the problem again.")
    point = _as_point(verify(setup, weights, offsets_wl), front, number)
    return examined(setup, replace(point, search=outcome.search))


class Front(Sequence[Point]):
    """The points of an outcome's front. Each is verified when it is asked for."""

    def __init__(self, outcome: Result, make: Callable[[Result], Point]) -> None:
        self._outcome = outcome
        self._make = make

    def __len__(self) -> int:
        return len(self._outcome.details.get("front", {}).get("points", ()))

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> list[Point]: ...
    def __getitem__(self, index: int | slice) -> Point | list[Point]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        return self._make(front_point(self._outcome, range(len(self))[index] + 1))

    def __repr__(self) -> str:
        return f"<Front of {len(self)} points>"

"""A trade-off: trace its front, verify every point, and keep them all in the result."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar, overload

import numpy as np

from necopt.arrays import Floats
from necopt.design.design import Design
from necopt.errors import InputError
from necopt.metrics.figures import FIGURES, PEAK_SIDELOBE
from necopt.problem.assembly.antenna import build_antenna
from necopt.problem.assembly.tuning import tuned_problem
from necopt.problem.figures import improved_figures
from necopt.running.hooks import Hooks
from necopt.running.run import Run
from necopt.saving.plain import plain_data
from necopt.search.evolutionary.nsga2 import undominated
from necopt.study.best_design import score_of
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.candidates.base import Designs
from necopt.study.candidates.preflight import sweeps
from necopt.study.choice import designs_of
from necopt.study.further_studies import with_studies
from necopt.study.pareto.by_limits import FrontByLimits
from necopt.study.pareto.by_population import trace_by_population
from necopt.study.tune.result import asked_problem
from necopt.verification.result import Result, Search

Point = TypeVar("Point")

_GRATING_DB = -6.0
"""A point with higher sidelobes stays on the front, but is no compromise."""


def _figure(result: Result, name: str) -> float:
    """A point's value of a traded figure. Ideal elements lose nothing, so their gain is their directivity."""
    figure = FIGURES[name]
    value = result.metrics.get(str(figure.metric), result.metrics.get("directivity_dbi"))
    if value is None:
        # Without sidelobes, the level that the search saw still ranks the design: an omni is no best point.
        return 360.0 if figure.subject == "width" else result.objective.reached
    return value


def _costs(points: Sequence[Result], names: Sequence[str]) -> Floats:
    """The points' figures (K, F), turned so that lower is better."""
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
        return [min(points, key=lambda point: score_of(point).violation)]
    return [met[k] for k in undominated(np.rint(_costs(met, names) / [FIGURES[n].resolution for n in names]))]


def _is_beam(point: Result) -> bool:
    """A single antenna may have any sidelobes, but an array's are to be under its grating lobes."""
    return len(point.weights) == 1 or _figure(point, PEAK_SIDELOBE.id) < _GRATING_DB


def _compromise(front: Sequence[Result], names: Sequence[str]) -> int:
    """The point nearest to the best of every figure at once, with each figure scaled to its range."""
    useful = [k for k, point in enumerate(front) if _is_beam(point)]
    useful = useful or list(range(len(front)))
    costs = _costs(front, names)[useful]
    scaled = (costs - costs.min(axis=0)) / np.maximum(np.ptp(costs, axis=0), 1e-12)
    return useful[int(np.linalg.norm(scaled, axis=1).round(9).argmin())]


def _point_data(point: Result, names: Sequence[str]) -> dict[str, Any]:
    return {
        "figures": {FIGURES[name].metric: _figure(point, name) for name in names},
        "status": point.status,
        "metrics": dict(point.metrics),
        "requirements": [asdict(each) for each in point.requirements],
        "weights": point.weights + 0j,
        **({"positions_wl": point.positions_wl} if point.problem.vary.position else {}),
        **({"load_ohms": point.load_ohms} if point.problem.vary.loads else {}),
        **({"tuned": point.tuned} if point.tuned else {}),
    }


def _as_point(point: Result, front: dict[str, Any], number: int) -> Result:
    return replace(point, details={**point.details, "front": {**front, "point": number}})


def _traced(run: Run, designs: Designs) -> tuple[list[Result], Search]:
    if isinstance(designs, ArrayDesigns) and not sweeps(designs.problem, designs.encoding):
        return trace_by_population(run, designs)
    series = FrontByLimits(run, designs)
    with run.stage("", designs.problem.solve.seconds):
        series.trace()
    is_convex = isinstance(designs, ArrayDesigns) and designs.encoding.is_linear
    return [result for _, result in series.found], Search("convex" if is_convex else "auto")


def trace_front(run: Run, designs: Designs) -> Result:
    """The front's best compromise, with all of its points under `details["front"]`."""
    names = designs.problem.goal.trade_off
    points, search = _traced(run, designs)
    front = _front_of(points, names)
    figures = improved_figures(designs.problem)
    data = {
        "figures": [{"key": each.metric, "name": each.label, "unit": each.unit} for each in figures],
        "points": plain_data([_point_data(each, names) for each in front]),
    }
    chosen = _compromise(front, names)
    warnings = list(front[chosen].warnings)
    if len(front) == 1 and front[0].status == "met" and not run.is_interrupted():
        warnings.append("The front is a single point: no other design was better in any figure.")
    return replace(_as_point(front[chosen], data, chosen + 1), search=search, warnings=tuple(warnings))


def _stored_design(result: Result, number: int) -> Design:
    try:
        stored = result.details["front"]["points"][number - 1]
        sizes = {
            name: np.reshape(stored["tuned"][name], np.shape(own)).astype(float).tolist()
            for name, own in result.tuned.items()
        }
        nominal_wl = build_antenna(
            tuned_problem(asked_problem(result), sizes) if sizes else result.problem
        ).port_positions_wl
        weights = np.array([complex(*pair) for pair in stored["weights"]]).reshape(len(nominal_wl))
        moves_wl = (
            np.array(stored.get("positions_wl", nominal_wl), float).reshape(nominal_wl.shape) - nominal_wl
        )
        load_ohms = (
            np.array(stored["load_ohms"], float).reshape(len(weights)) if "load_ohms" in stored else None
        )
        if (
            weights.any()
            and np.isfinite([*weights, *moves_wl.ravel(), *np.hstack([0, *sizes.values()])]).all()
        ):
            return Design(weights, moves_wl, load_ohms, sizes)
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"details.front: point {number} is damaged. Run the problem again.")


def front_point(result: Result, number: int) -> Result:
    """Point `number`, from 1, of a result's front: verified afresh, with the problem's further studies."""
    designs = designs_of(asked_problem(result))
    point = designs.verify(designs.judge(_stored_design(result, number)))
    point = replace(_as_point(point, result.details["front"], number), search=result.search)
    return with_studies(Run(designs.problem, Hooks()), designs, point)


class Front(Sequence[Point]):
    """The points of a result's front. Each is verified when it is asked for."""

    def __init__(self, result: Result, make: Callable[[Result], Point]) -> None:
        self._result = result
        self._make = make

    def __len__(self) -> int:
        return len(self._result.details.get("front", {}).get("points", ()))

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> list[Point]: ...
    def __getitem__(self, index: int | slice) -> Point | list[Point]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        return self._make(front_point(self._result, range(len(self))[index] + 1))

    def __repr__(self) -> str:
        return f"<Front of {len(self)} points>"

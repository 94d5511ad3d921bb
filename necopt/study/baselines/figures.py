"""Another design's figures, as a result keeps them in its `details`."""

from typing import Any

from necopt.metrics.figures import FIGURES
from necopt.saving.plain import plain_data
from necopt.verification.result import Result, asked

START = "start"
FAILED = "failed"
ANALYTIC_DESIGN = "analytic_design"
"""The names in `details` of the start design, of it with its failures, and of the array factor's design."""


def figures_beside(result: Result, other: Result) -> dict[str, Any]:
    """The other design's value of the result's objective and of each of its requirements, and its metrics.

    A value is None where the other design was not judged by that figure.
    """
    reached = {asked(each): each.reached for each in other.requirements}
    figures: dict[str, Any] = plain_data(
        {
            "objective": _objective(result.objective.id, other),
            "requirements": [
                reached.get(asked(each), _metric(each.id, other)) for each in result.requirements
            ],
            "metrics": dict(other.metrics),
        }
    )
    return figures


def _objective(figure_id: str, other: Result) -> float | None:
    if other.objective.id == figure_id:
        return other.objective.reached
    return _metric(figure_id, other)


def _metric(figure_id: str, other: Result) -> float | None:
    return other.metrics.get(str(FIGURES[figure_id].metric)) if figure_id in FIGURES else None

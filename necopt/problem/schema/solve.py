"""The table that says how to search."""

from typing import Annotated, Literal

from pydantic import Field

from necopt.problem.schema.base import Table
from necopt.problem.schema.numbers import Count, Positive
from necopt.search.methods import MethodName

ModelName = Literal["analytic", "mom", "mom-direct", "imported"]

USUAL_SEARCH: dict[str, object] = {
    "method": "auto",
    "population": None,
    "generations": None,
    "seconds": None,
    "options": {},
}
"""The keys that undo the user's choice of a search, for a design that is made on the way to another."""


class Solve(Table):
    """How to search.

    Examples
    --------
    >>> from necopt.tables import Solve
    >>> Solve(method="ga", seed=1).method
    'ga'
    """

    model: ModelName | None = None
    """`mom` for wires, `imported` for that layout, else `analytic`, unless given."""
    leeson: bool = True
    """Correct a deck's elements of stepped diameter by Leeson's method, where it is valid."""
    finer_mesh: bool | None = None
    """Hold the limits with about twice the segments too. True where necopt chose them, unless given."""
    method: MethodName = "auto"
    """`auto` chooses from what may change."""
    seed: Annotated[int, Field(ge=0)] = 0
    """A seed repeats a result on the same machine."""
    population: Annotated[int, Field(ge=2, le=100_000)] | None = None
    generations: Annotated[int, Field(ge=0)] | None = None
    seconds: Positive | None = None
    """Stop the search after this long."""
    workers: Count | None = None
    """Processes for independent MoM solves; all cores unless given."""
    compare_analytic: bool = False
    """Also search without coupling, and report what that design gives on the coupled antenna."""
    options: dict[str, float | bool] = Field(default={})
    """The method's own parameters."""

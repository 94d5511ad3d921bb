"""What `auto` runs when any gene is discrete."""

from typing import Any

import numpy as np

from necopt.errors import InputError
from necopt.search.discrete.alternation import Alternation
from necopt.search.discrete.coarse_sampling import coarse
from necopt.search.discrete.exhaustive import Exhaustive, is_enumerable
from necopt.search.discrete.fixed_geometry import FixedGeometry
from necopt.search.discrete.gradient_thinning import GradientThinning
from necopt.search.discrete.tabu_evolution import TabuEvolution
from necopt.search.discrete.tabu_setup import fits_tables
from necopt.search.evolutionary.ga import Genetic
from necopt.search.loop import Method, Settings
from necopt.search.task import ArrayTask

_MOST_WALKED_SWITCHES = 300
"""Beyond this many, hardening partly-on switches finds lower sidelobes than tabu walks do."""
_DEEP_LIMIT = 0.02
"""A limit at or below this magnitude, -34 dB, counts as a deep null."""


def _has_linear_model(task: ArrayTask) -> bool:
    """Some elements can be removed only by a direct solve."""
    try:
        FixedGeometry(task, None).switching_work()
    except InputError:
        if not task.field_model.has.solves_each_design:
            raise
        return False
    return True


def _suits_hardening(task: ArrayTask) -> bool:
    """Hardening knows nothing of deep nulls, and needs a stand-in to see what a switch does to the others."""
    has_deep_null = any(term.limit and term.limit <= _DEEP_LIMIT for term in task.goal.terms)
    field_model = task.field_model
    if has_deep_null or (field_model.off_changes_others and field_model.stand_in() is None):
        return False
    return bool(np.count_nonzero(task.space.sizes) > _MOST_WALKED_SWITCHES)


def discrete_method(task: ArrayTask, settings: Settings) -> Method[Any]:
    """The strongest search that the problem's size and field model allow."""
    space = task.space
    if not _has_linear_model(task):
        return Genetic(task, settings)
    if not space.discrete.all():
        return Alternation(task, settings)
    if is_enumerable(task):
        return Exhaustive(task, settings)
    if _suits_hardening(task) or not fits_tables(task, coarse(task.goal)):
        return GradientThinning(task, settings)
    return TabuEvolution(task, settings)

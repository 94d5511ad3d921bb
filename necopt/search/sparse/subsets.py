from typing import NamedTuple

from necopt.arrays import Bools
from necopt.search.task import ArrayTask


class Subsets(NamedTuple):
    candidates: list[Bools]
    least: int


def small_subsets(task: ArrayTask) -> Subsets:
    return Subsets([], 1)

"""What a feed network adds to a descent: a start from a thousand networks, and standard values."""

from collections.abc import Callable, Sequence

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.metrics.terms import Goal
from necopt.problem.sizes import Variable
from necopt.search.ranking import Best, rough_merits
from necopt.study.tune.rows.network import NetworkModel, suits_networks
from necopt.verification.judge import Judge

_SCREENED_ENTRIES = 32_000
_MOST_SCREENED = 1000
"""So many networks are drawn, unless their matrices would have more entries than the first number."""
_FEWEST_SCREENED = 100
_ROUNDINGS_KEPT = 2
"""The better value for one part may leave the next one far from any of its own."""


def _drawn(variables: Sequence[Variable], count: int) -> Floats:
    """Random genes (count, G). A coil's, a capacitor's or a resistor's value is even in its logarithm."""
    genes = rng().random((count, len(variables)))
    for column, each in zip(genes.T, variables):
        if each.unit in ("uH", "pF", "ohms"):
            column[:] = each.low * ((each.high / each.low) ** column - 1) / (each.high - each.low)
    return genes


def with_best_network(genome: Floats, variables: Sequence[Variable], judge: Judge, goal: Goal) -> Floats:
    """The genome of a solved design, with the most promising of many random networks in place of its own."""
    places = [place for place, each in enumerate(variables) if each.is_of_part]
    of_parts = [variables[place] for place in places]
    count = int(np.clip(_SCREENED_ENTRIES / judge.antenna.port_count**2, _FEWEST_SCREENED, _MOST_SCREENED))
    genes = _drawn(of_parts, count)
    best = 0
    if suits_networks(judge, goal.probes):
        with np.errstate(all="ignore"):
            best = int(
                np.nanargmin(
                    rough_merits(*goal.judge(NetworkModel(judge, of_parts, goal.probes).of_many(genes)))
                )
            )
    genome = genome.copy()
    genome[places] = genes[best]
    return genome


def standardised(
    best: Best, variables: Sequence[Variable], descend: Callable[[Floats, list[int]], Best]
) -> Floats:
    """Give one part after another each of its two nearest standard values, and tune the rest again.

    `descend` starts from a genome, and holds the genes in these places.
    """
    held: list[int] = []
    kept = [best]
    for place, variable in enumerate(variables):
        if not variable.choices:
            continue
        held.append(place)
        choices = (np.array(variable.choices) - variable.low) / (variable.high - variable.low)
        found = []
        for each in kept:
            above = int(np.searchsorted(choices, each.genome[place]))
            for choice in choices[max(above - 1, 0) : above + 1]:
                genome = each.genome.copy()
                genome[place] = choice
                found.append(descend(genome, held))
        kept = sorted(found, key=lambda each: each.rank)[:_ROUNDINGS_KEPT]
    return kept[0].genome

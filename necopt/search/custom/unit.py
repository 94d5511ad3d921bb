"""The unit in which a user's objective varies about as a level does in dB.

Methods add a violation in dB to the objective, which means nothing if that is in watts or in billions.
"""

from collections.abc import Callable

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng, seeded
from necopt.design.space import Space

_SHAKE = 0.05
"""The samples deviate by this share of each gene's range."""
_STEP_RATE = 0.1
"""How often a discrete gene is also put a step up, and how often a step down."""
_USUAL_SPREAD_DB = 4.0
"""A level changes by about this much under such a shake."""


def unit_of(values_of: Callable[[Floats], Floats], space: Space, genome: Floats, samples: int) -> float:
    """The unit, from `samples` genomes around one. It is a power of two, so nothing is rounded."""
    shape = samples, space.genes
    with seeded(0, "unit"):
        steps = rng().choice([-1, 0, 1], shape, p=[_STEP_RATE, 1 - 2 * _STEP_RATE, _STEP_RATE])
        shaken = genome + _SHAKE * space.spans * rng().standard_normal(shape) + space.discrete * steps
        genomes = np.vstack([genome, space.repair(shaken)])
    values = values_of(genomes)
    values = values[np.isfinite(values)]
    for sizes in (abs(values - values[:1]), abs(values)):
        if sizes.any():
            return float(2 ** np.rint(np.log2(np.median(sizes[sizes > 0]) / _USUAL_SPREAD_DB)))
    return 1.0

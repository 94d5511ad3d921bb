"""L-BFGS for many starts at once (Nocedal and Wright, Numerical Optimization, algorithm 7.4).

One design of a sparse array is evaluated in less time than a call to SciPy's solver takes. Here all starts
share each call, and each takes one trial step an iteration: a step that fails is shortened in the next.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from necopt.arrays import Floats

Cost = Callable[[Floats], tuple[Floats, Floats]]
"""A cost takes variables (K, V) to costs (K,) and their gradients (K, V)."""

_MEMORY = 12
_PATIENCE = 10
_FIRST_STEP = 0.02
"""The first step has this length, since it has no curvature to go by."""
_LONGEST_STEP = 0.3
"""No variable changes by more than this in a step. A change of 1 leads to another optimum."""
_SHORTENING = 0.3
_LEAST_CURVATURE = 1e-18


def _direction(gradient: Floats, scale: Floats, memory: deque[tuple[Floats, Floats, Floats]]) -> Floats:
    """The two-loop recursion, on each remembered step, its change of gradient, and 1 / their product."""
    direction = -gradient
    shares = []
    for step, change, inverse in reversed(memory):
        shares.append(inverse * np.vecdot(step, direction))
        direction -= shares[-1][:, None] * change
    direction *= scale[:, None]
    for (step, change, inverse), share in zip(memory, reversed(shares)):
        direction += (share - inverse * np.vecdot(change, direction))[:, None] * step
    return direction


def minimise_each(
    cost: Cost,
    starts: Floats,
    iterations: int,
    least_gain: float = 0.0,
    expired: Callable[[], bool] = lambda: False,
) -> tuple[Floats, Floats]:
    """The variables (K, V) reached from each start, and their costs (K,), which never rise.

    It ends early once no start has gained `least_gain` in the last few iterations.
    """
    variables = starts.copy()
    values, gradient = cost(variables)
    scale = _FIRST_STEP / np.maximum(np.linalg.norm(gradient, axis=1), _LEAST_CURVATURE)
    lengths = np.ones(len(starts))
    memory: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=_MEMORY)
    earlier = deque([np.full(len(starts), np.inf)], maxlen=_PATIENCE)
    for _ in range(iterations):
        if expired() or not gradient.any() or (earlier[0] - values).max() < least_gain:
            break
        earlier.append(values.copy())
        step = _direction(gradient, scale, memory)
        step *= (lengths / np.maximum(abs(step).max(axis=1) / _LONGEST_STEP, 1))[:, None]
        new_values, new_gradient = cost(variables + step)
        # A failed step tells of the curvature too. One without any is remembered as nothing.
        change = new_gradient - gradient
        curvature = np.vecdot(step, change)
        is_curved = curvature > _LEAST_CURVATURE
        memory.append((step, change, is_curved / np.maximum(curvature, _LEAST_CURVATURE)))
        np.divide(curvature, np.vecdot(change, change), out=scale, where=is_curved)
        falls = new_values < values
        variables[falls] += step[falls]
        values[falls] = new_values[falls]
        gradient[falls] = new_gradient[falls]
        scale[falls & ~is_curved] /= _SHORTENING
        lengths = np.where(falls, 1.0, lengths * _SHORTENING)
    return variables, values

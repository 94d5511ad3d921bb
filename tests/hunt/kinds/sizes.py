"""The rival's search over a deck's symbols or an array's loads: a grid, and then SLSQP on differences."""

import copy
import itertools
import re
import warnings
from functools import cache

import numpy as np
from scipy.optimize import minimize

from hunt.judge import Judge

_OPEN_OHMS = 1e7
_MIDDLE_OHMS = 100.0
"""Loads are searched by the arctangent of their ratio to this, which makes an open circuit near."""
_GRID_POINTS = {1: 17, 2: 7, 3: 4}
"""Along each axis, by the number of axes."""
_ITERATIONS = 10
_MARGIN_DB = 0.02
_BAND_SAMPLES = 3
_FINALISTS = 3


def bounds_of(tables):
    """The least and the greatest value of each symbol by name, or of each load by port."""
    vary = tables.get("vary", {})
    ohms = vary.get("load_ohms", [-_OPEN_OHMS, _OPEN_OHMS])
    return vary.get("symbols") or {str(port): ohms for port in vary.get("loads", ())}


def with_sizes(tables, sizes):
    """The problem whose antenna has these symbols or loads."""
    if not sizes:
        return tables
    tables = copy.deepcopy(tables)
    array = tables["array"]
    if "text" in array:
        for name, value in sizes.items():
            array["text"] = re.sub(rf"SY {name}=\S+", f"SY {name}={float(value)!r}", array["text"])
    else:
        tables.setdefault("start", {})["load_ohms"] = sizes
    return tables


def resized(tables, weights, own):
    """The judges of the most promising sizes for these weights. One descent starts from the sizes `own`."""
    bounds = bounds_of(tables)
    is_loaded = "loads" in tables["vary"]

    def even(values):
        return np.arctan(np.divide(values, _MIDDLE_OHMS)) if is_loaded else np.array(values)

    low, high = even(list(bounds.values())).T

    def judge_at(shares):
        values = low + np.clip(shares, 0, 1) * (high - low)
        values = _MIDDLE_OHMS * np.tan(values) if is_loaded else values
        return Judge(with_sizes(tables, dict(zip(bounds, values.tolist()))))

    ranks = {}

    @cache
    def measured(shares):
        """The objective, and then the room that each limit leaves, in dB."""
        judge = judge_at(shares)
        views = judge.views(_BAND_SAMPLES)
        found_db = judge.worst_db(judge.objective, weights, views)
        rooms_db = [each.limit_db - judge.worst_db(each, weights, views) for each in judge.limits]
        ranks[shares] = -sum(min(each, 0) for each in rooms_db), found_db
        return np.array([found_db, *rooms_db, 1.0])

    axis = np.linspace(0.02, 0.98, _GRID_POINTS[len(bounds)]).tolist()
    for shares in itertools.product(axis, repeat=len(bounds)):
        measured(shares)
    own_shares = (even([own[name] for name in bounds]) - low) / (high - low)
    for start in (min(ranks, key=ranks.get), own_shares):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # about steps past a bound
            minimize(
                lambda x: measured(tuple(x))[0] / 10,
                np.clip(start, 0, 1),
                method="SLSQP",
                bounds=[(0, 1)] * len(bounds),
                constraints={"type": "ineq", "fun": lambda x: measured(tuple(x))[1:] - _MARGIN_DB},
                options={"maxiter": _ITERATIONS, "ftol": 1e-3, "eps": 1e-5},
            )
    return [judge_at(shares) for shares in sorted(ranks, key=ranks.get)[:_FINALISTS]]

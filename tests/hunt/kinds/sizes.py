"""The rival's search over sizes, symbols, parts or loads: a grid, and then SLSQP on differences."""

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


def _ranges(name, given):
    if isinstance(given, list):
        return {name: given}
    return {
        path: ends for key, inner in given.items() for path, ends in _ranges(f"{name}.{key}", inner).items()
    }


def bounds_of(tables):
    """The least and the greatest value of each size by its name in a result, or of each load by port."""
    vary = tables.get("vary", {})
    ohms = vary.get("load_ohms", [-_OPEN_OHMS, _OPEN_OHMS])
    bounds = vary.get("symbols", {}) | {str(port): ohms for port in vary.get("loads", ())}
    for table in ("array", "element", "ground", "feed", "parts"):
        bounds |= _ranges(table, vary.get(table, {}))
    return bounds


def with_sizes(tables, sizes):
    """The problem whose antenna has these sizes or loads."""
    if not sizes:
        return tables
    tables = copy.deepcopy(tables)
    for name, value in sizes.items():
        match name.split("."):
            case ["parts", label, key]:
                [part] = [each for each in tables["feed"]["parts"] if each["name"] == label]
                part[key] = value
            case [table, key]:
                tables.setdefault(table, {})[key] = value
            case [port] if port.isdigit():
                tables.setdefault("start", {}).setdefault("load_ohms", {})[port] = value
            case _:
                for deck in filter(lambda table: "text" in (table or ()), tables.values()):
                    deck["text"] = re.sub(rf"SY {name}=\S+", f"SY {name}={float(value)!r}", deck["text"])
    return tables


def resized(first, weights, own):
    """The judges of the most promising sizes, each with these weights as its own elements steer them.

    One descent starts from the sizes `own`, which are those of the judge `first`.
    """
    tables = first.tables
    bounds = bounds_of(tables)
    is_loaded = "loads" in tables["vary"]

    def even(values):
        return np.arctan(np.divide(values, _MIDDLE_OHMS)) if is_loaded else np.array(values)

    low, high = even(list(bounds.values())).T

    def design_at(shares):
        values = low + np.clip(shares, 0, 1) * (high - low)
        values = _MIDDLE_OHMS * np.tan(values) if is_loaded else values
        judge = Judge(with_sizes(tables, dict(zip(bounds, values.tolist()))))
        return judge, weights * judge.controls.steering / first.controls.steering

    ranks = {}

    @cache
    def measured(shares):
        """The objective, and then the room that each limit leaves, in dB."""
        judge, steered = design_at(shares)
        views = judge.views(_BAND_SAMPLES)
        found_db = judge.worst_db(judge.objective, steered, views)
        rooms_db = [each.limit_db - judge.worst_db(each, steered, views) for each in judge.limits]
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
    return [design_at(shares) for shares in sorted(ranks, key=ranks.get)[:_FINALISTS]]

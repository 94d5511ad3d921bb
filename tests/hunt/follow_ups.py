"""Problems made from one that was solved, about whose answers its result says something."""

import copy

from hunt.draws import LIMITS, stated
from hunt.figures import FIGURES, PEAK_RULE, ceiling, floor
from hunt.judge import Judge
from hunt.specifications.outlines import UPPER_BOUNDS, mask_demand, raised


def loosened(tables, dice):
    """The problem with one limit looser, or None if it states none."""
    tables = copy.deepcopy(tables)
    goal = tables.get("goal", {})
    pattern = tables["pattern"]
    choices = [
        (goal, each.limit_key, stated(each, each.scale.to_db(goal[each.limit_key]) + step_db))
        for each in (*FIGURES.values(), PEAK_RULE)
        if each.limit_key in goal
        for step_db in [dice.between(0.05, LIMITS.get(each.id, (0, 1))[1] / 2)]
    ]
    ceilings = [(each, "depth_db") for each in pattern.get("nulls", ()) if not each.get("exact")]
    ceilings += [(each, key) for each in pattern.get("masks", ()) for key in UPPER_BOUNDS if key in each]
    choices += [(entry, key, raised(entry[key], dice.between(0.5, 5))) for entry, key in ceilings]
    choices = [choice for choice in choices if choice[2] is not None]
    if not choices:
        return None
    table, key, value = dice.among(*choices)
    table[key] = value
    return tables


def fitted(tables, weights):
    """The problem with the limits that a design misses loosened until it just meets them, if they can be."""
    judge = Judge(tables)
    tables = copy.deepcopy(tables)
    pattern = tables["pattern"]

    def just_met_db(demand):
        return judge.worst_db(demand, weights) + 0.02

    for limit in judge.limits:
        if limit.limit_key and (reached_db := just_met_db(limit)) > limit.limit_db:
            tables.setdefault("goal", {})[limit.limit_key] = stated(limit, reached_db)
    for entry in (*pattern.get("nulls", ()), *pattern.get("masks", ())):
        entry.pop("exact", None)
        if "depth_db" in entry:
            entry["depth_db"] = max(entry["depth_db"], round(just_met_db(ceiling("null", entry)), 3))
        for key in set(UPPER_BOUNDS) & set(entry):
            mask = mask_demand(entry, key)
            entry[key] = raised(entry[key], max(just_met_db(mask) - mask.wanted, 0))
        if "min_db" in entry:
            entry["min_db"] = min(entry["min_db"], -round(just_met_db(floor("mask", entry)), 3))
    return None if None in tables.get("goal", {}).values() else tables


def with_failure(tables, element, still_on):
    """The problem that `necopt failures` solves when one more element, numbered from 1, is dead."""
    tables = copy.deepcopy(tables)
    tables["array"]["failed"] = sorted({*tables["array"].get("failed", ()), element})
    if active := tables["vary"].get("active"):
        active[0] = min(active[0], still_on)
    return tables


def traded(tables, dice):
    """The problem with its sidelobes traded against another figure, and the one that each point must meet.

    None where there is no single beam, or nothing varies.
    """
    kind = tables["vary"]["weights"]
    if kind == "none" or {"shaped", "difference", "beams"} & set(tables["pattern"]):
        return None
    limits = {key: value for key, value in tables["goal"].items() if key not in ("minimize", "maximize")}
    other = dice.among("gain", "beamwidth", "active" if kind == "on_off" else "gain")
    effort = {"method": "auto", "population": 4, "generations": 1}
    front = {"goal": limits | {"trade_off": ["peak_sidelobe", other]}, "solve": tables["solve"] | effort}
    return tables | front, tables | {"goal": limits}

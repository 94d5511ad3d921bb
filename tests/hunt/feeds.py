"""Subarrays and time delay, as the manual's page on feeds defines them, and their draw."""

import numpy as np

from hunt.hardware.decks import element_volts


def leaders(tables, count):
    """For each port, the first (N,) of those that share its weight: in a subarray, or behind one network."""
    feed = tables.get("feed", {})
    given = feed.get("subarrays", 1)
    if "parts" in feed:
        behind = {"array": count, "subarray": given, "element": len(element_volts(tables))}
        given = behind[feed.get("parts_per", "array")]
    own = np.arange(count)
    if isinstance(given, int):
        return own - own % given
    if len(given) == count:
        return np.array([given.index(group) for group in given])
    row, column = np.divmod(own, tables["array"]["count"][0])
    return own - row % given[1] * tables["array"]["count"][0] - column % given[0]


def _turns(tables, positions, stage, direction, start=0):
    """The phases (N,) with which hardware at this stage steers by `direction`."""
    if stage == "subarray":
        first = leaders(tables, len(positions))
        positions = np.array([positions[first == each].mean(axis=0) for each in first])
    turns = start - positions @ direction
    bits = tables.get("vary", {}).get("phase_bits")
    return np.round(turns * 2**bits) / 2**bits if bits else turns


def start_turns(tables, antenna):
    """The start's phases (N,) before steering: the EX values', and those that make up for the rotations."""
    if "parts" in tables.get("feed", {}):
        return 0
    sense = {"rhcp": -1, "lhcp": 1}.get(tables["pattern"].get("polarisation"), 0)
    stated = np.resize(np.angle(element_volts(tables), deg=True), antenna.count)
    return (stated + sense * antenna.rotations_deg) / 360


def steering_turns(tables, positions, direction, start=0):
    feed = tables.get("feed", {})
    stage = "element" if feed.get("delay") == "element" else feed.get("steer", "subarray")
    return _turns(tables, positions, stage, direction, start)


def delay_turns(tables, positions, home, beam):
    """At the design frequency."""
    stage = tables.get("feed", {}).get("delay")
    if stage is None:
        return 0
    return _turns(tables, positions, stage, home) + _turns(tables, positions, stage, beam - home)


def subarrays(draft, dice):
    array = draft["array"]
    feed = draft["feed"]
    is_grid = array["layout"] == "planar" and not {"lattice", "outline"} & set(array)
    if not (is_grid or array["layout"] in ("linear", "circular")) or draft.count < 6 or draft.is_shaped:
        return
    if not dice.chance(0.15):
        return
    if is_grid:
        feed["subarrays"] = dice.among([2, 1], [1, 2], [2, 2] if draft.count > 9 else [1, 2])
    elif dice.chance(0.25):
        feed["subarrays"] = [min(n, draft.count - 1 - n, dice.whole(1, 4)) for n in range(draft.count)]
    else:
        feed["subarrays"] = dice.among(2, 2, 3 if draft.count > 8 else 2)
    feed["steer"] = dice.among("subarray", "element")
    draft["vary"].pop("active", None)
    first = leaders(draft.parts, draft.count)
    opposite = first[::-1]
    if array["layout"] == "circular" or (opposite != opposite[first]).any():
        draft["vary"].pop("symmetric", None)


def delay(draft, dice):
    feed = draft["feed"]
    if "band_mhz" in draft["pattern"] and dice.chance(0.7 if "subarrays" in feed else 0.2):
        feed["delay"] = dice.among("subarray", feed["steer"]) if "subarrays" in feed else "element"

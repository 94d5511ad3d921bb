"""Draws of the other kinds of beam, and of the goals of width and count. Each changes a finished draft."""

import numpy as np

from hunt.figures import FIGURES
from hunt.judge import Judge
from hunt.rival import taper
from hunt.split import lobe_offset_deg


def slant(draft, dice):
    axis = draft["element"].get("axis")
    if axis in ("x", "y") and "theta" not in draft["pattern"] and dice.chance(0.15):
        draft["pattern"]["polarisation"] = (0 if axis == "x" else 90) + dice.between(-45, 45, 0)


def even_symmetry(draft, dice):
    if draft["vary"].get("symmetric") and dice.chance(0.3):
        draft["vary"]["symmetric"] = "even"


def _can_split(draft):
    pattern = draft["pattern"]
    is_line = draft["array"]["layout"] == "linear" and draft["array"]["spacing"] > 0.35 and draft.count > 5
    is_plain = not ({"shaped", "scan", "unit", "range"} & set(pattern) or draft["ground"])
    is_listed = not isinstance(pattern.get("band_mhz"), dict)
    return is_line and is_plain and is_listed and "phi" in pattern and "position" not in draft["vary"]


def _difference(draft, dice, amplitudes):
    pattern = draft["pattern"]
    offset = lobe_offset_deg(draft.parts)
    pattern.update(difference=True, sidelobes_beyond=round(min(offset * dice.between(2.2, 3.2), 60), 2))
    draft["goal"]["min_difference_slope"] = round(dice.between(0.7, 1.5) / offset, 4)
    if "band_mhz" in pattern or dice.chance(0.3):
        draft["goal"]["max_null_depth_db"] = -dice.between(20, 35, 0)
    if dice.chance(0.3):
        draft["goal"]["max_lobe_imbalance_db"] = dice.between(0.1, 2, 1)
    return amplitudes * draft.judge.antenna.positions[:, 0] * draft.judge.controls.steering


def _two_beams(draft, dice, amplitudes):
    pattern = draft["pattern"]
    x = draft.judge.antenna.positions[:, 0]
    first = pattern.pop("beam")
    second = round(first - np.copysign(dice.between(40, 55), first), 1)
    level_db = -dice.between(0, 8, 1)
    pattern["beams"] = [
        {"at": first},
        {"at": second, "level_db": level_db, "within_db": dice.among(0.1, 0.5)},
    ]
    edge = min(np.degrees(dice.between(1.1, 1.6) / np.ptp(x)), 30)
    low, high = sorted([first, second])
    ranges = [-90, low - edge], [low + edge, high - edge], [high + edge, 90]
    pattern["sidelobes"] = [
        [round(float(end), 2) for end in ends] for ends in ranges if ends[0] + 1 < ends[1]
    ]
    steering = np.exp(-2j * np.pi * np.outer(x, np.sin(np.radians([first, second]))))
    return amplitudes * (steering @ [1, 10 ** (level_db / 20)])


def _split(draft, dice):
    """Free complex weights, under limits of their own."""
    for key in ("sidelobes", "sidelobes_beyond", "nulls", "masks"):
        draft["pattern"].pop(key, None)
    draft.parts["vary"] = {"weights": "complex"}
    draft.parts["goal"] = {"maximize": "directivity"} if dice.chance(0.3) else {}
    amplitudes = taper(draft.judge.antenna.positions, dice.between(18, 30)) * draft.judge.antenna.driven
    draft.known = dice.among(_difference, _two_beams)(draft, dice, amplitudes)
    draft.judge = Judge(draft.tables)
    if draft["goal"].get("maximize") or dice.chance(0.4):
        limit_db = draft.limit(FIGURES["peak_sidelobe"], dice, 8)
        draft["goal"]["max_sidelobe_db"] = round(min(limit_db, -3), 2)


def other_goal_or_beam(draft, dice):
    goal = draft["goal"]
    vary = draft["vary"]
    if _can_split(draft) and dice.chance(0.2):
        _split(draft, dice)
    elif "max_sidelobe_db" in goal and "max_beamwidth" not in goal and "maximize" not in goal:
        if vary["weights"] == "on_off" and dice.chance(0.6):
            goal["minimize"] = "active"
        elif draft.is_cut and vary["weights"] != "none" and dice.chance(0.25):
            goal["minimize"] = "beamwidth"

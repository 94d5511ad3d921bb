"""Draws of further hardware: crossed and rotated dipoles, a mast, feed networks, and sizes that vary."""

from hunt import draws
from hunt.antenna import DESIGN_MHZ
from hunt.judge import Judge
from hunt.kinds.draws import (
    GOAL_AND_LIMITS,
    draw_dipoles,
    draw_known_sizes,
    draw_other_start,
    draw_port_limits,
)
from hunt.kinds.sizes import bounds_of
from hunt.kinds.specifications import draw_noise, draw_power

_CROSSED = """\
CM Crossed dipoles, with a port each
CE
SY arm={arm}
GW 1 5 -arm 0 0.006 arm 0 0.006 0.001
GW 2 5 0 -{other} -0.006 0 {other} -0.006 0.001
GE 0
EX 0 1 3 0 1 0
EX 0 2 3 0 0 {sense}
FR 0 1 0 0 {mhz} 0
EN
"""
_MAST = """\
CM A mast behind the dipoles
CE
SY gap={gap}
GW 1 {segments} -{half} {aside} -gap {half} {aside} -gap {radius}
GE 0
EN
"""
_PART_BOUNDS = {
    "degrees": [15, 340],
    "length": [0.05, 0.8],
    "uh": [0.002, 0.06],
    "pf": [1, 25],
    "ohms": [30, 150],
    "ratio": [0.6, 1.8],
}


def _crossed_dipoles(draft, dice):
    hand = dice.among("rhcp", "lhcp")
    arms = {name: dice.between(0.22, 0.245) for name in ("arm", "other")}
    text = _CROSSED.format(**arms, sense=-1 if hand == "rhcp" else 1, mhz=DESIGN_MHZ)
    draft.parts["element"] = {"kind": "deck", "text": text}
    draft["solve"].update(model="mom", workers=1, seed=dice.whole(0, 99))
    draft["pattern"]["polarisation"] = hand


def _circular_array(draft, dice):
    """Single dipoles make a circular wave only if they are rotated."""
    _crossed_dipoles(draft, dice)
    is_crossed = dice.chance(0.65)
    if not is_crossed:
        draft.parts["element"] = {"kind": "short_dipole", "axis": "x"}
        draft["solve"]["model"] = "analytic"
        if dice.chance(0.5):
            draw_dipoles(draft, dice)
    spacing = dice.between(0.55, 0.68)
    count = dice.whole(2, 4) if is_crossed else dice.whole(4, 6)
    draft["array"].update(layout="linear", count=count, spacing=spacing)
    draft["pattern"].update(phi=0, beam=dice.among(0, dice.between(-30, 30, 1)))
    if dice.chance(0.25):
        draft["array"].update(layout="planar", count=[2, 2], spacing=[spacing, spacing])
        del draft["pattern"]["phi"]
        draft["pattern"]["beam"] = dice.among([0, 0], [dice.between(5, 35, 1), dice.between(0, 360, 1)])
    if not is_crossed or dice.chance(0.5):
        step_deg = dice.among(90, -90, dice.between(40, 140, 0))
        draft["element"]["rotations_deg"] = [step_deg * n % 360 for n in range(draft.count)]
    if dice.chance(0.3):
        draft["ground"].update(kind="perfect", height=dice.between(0.18, 0.3))


def _few_controls(draft, dice):
    """Those of an ordinary array, for one that may have as few as two elements."""
    vary = draft["vary"]
    vary["weights"] = dice.weighted(complex=55, amplitude=20, phase=15, on_off=10)
    if vary["weights"] == "phase":
        vary["phase_bits"] = dice.whole(2, 3)
    elif vary["weights"] != "on_off" and draft.count > 2 and dice.chance(0.15):
        draft["array"]["failed"] = [dice.whole(1, draft.count)]
    if draft.count > 2 and dice.chance(0.2):
        vary["symmetric"] = True


def _purity(draft, dice):
    goal = draft["goal"]
    if "max_cross_polar_db" in goal and dice.chance(0.5):
        goal["cross_polar_within"] = dice.between(5, 30, 0)
        draft.judge = Judge(draft.tables)
        draws.state_limit(draft, dice, "cross_polar", 6)
    if "maximize" not in goal and dice.chance(0.25):
        goal["minimize"] = "axial_ratio"
    elif dice.chance(0.85):
        draws.state_limit(draft, dice, "axial_ratio", 15)


def _small_line(draft, dice):
    draft["array"].update(layout="linear", count=dice.whole(2, 4), spacing=dice.between(0.35, 0.6))
    draft["pattern"].update(phi=0, beam=dice.among(0, dice.between(-25, 25, 1)))


def _mast(draft, dice):
    """It runs along the line, and so couples most to dipoles that stand end to end."""
    draft["element"]["axis"] = "x"
    draft["array"]["spacing"] = dice.between(0.56, 0.75)
    half = round(draft.count * draft["array"]["spacing"] / 2, 2)
    sizes = {"gap": dice.between(0.12, 0.3), "aside": dice.among(0, 0.1), "radius": dice.among(0.003, 0.008)}
    draft["platform"]["text"] = _MAST.format(**sizes, half=half, segments=round(24 * half))


def _some_sizes(draft, dice):
    vary = draft["vary"]
    spacing = draft["array"]["spacing"]
    choices = [
        ("element", "length", [0.42, 0.52]),
        ("array", "spacing", [spacing, round(spacing + 0.15, 3)]),
        ("feed", "source_ohms", [30, 120]),
    ]
    if dice.chance(0.4):
        _mast(draft, dice)
        choices[1] = "symbols", "gap", [0.1, 0.35]
    elif dice.chance(0.5):
        draft["ground"].update(kind="perfect", height=0.25)
        choices.append(("ground", "height", [0.12, 0.35]))
    for number in dice.rng.permutation(len(choices))[: dice.whole(1, 2)]:
        table, key, bounds = choices[number]
        vary[table] = {key: bounds}
    vary["weights"] = dice.among("none", "complex", "amplitude")


def _part(dice, kind, *between):
    part = {"kind": kind, "between": list(between)}
    key = {"coil": "uh", "capacitor": "pf", "transformer": "ratio"}.get(kind)
    if kind == "resistor":
        return part | {"ohms": dice.between(200, 900, 0)}
    if kind == "line":
        key = dice.among("degrees", "degrees", "length")
        part["ohms"] = dice.among(50, 75, 93)
    extra = {
        "line": dice.among({"loss_db_per_100m": dice.between(10, 200, 0)}, {"crossed": True}),
        "transformer": {"crossed": True},
    }.get(kind, {"q": dice.between(10, 200, 0)})
    return part | {key: dice.between(*_PART_BOUNDS[key])} | (extra if dice.chance(0.4) else {})


def _network(draft, dice):
    """A line runs to each port from one node, which a part in series and one in shunt join to the input."""
    feed = draft["feed"]
    behind = dice.weighted(array=4, element=4, subarray=1, crossed=1.5)
    ports = {"array": draft.count, "element": 1}.get(behind, 2)
    if behind == "crossed":
        _crossed_dipoles(draft, dice)
        draft["array"].update(count=2, spacing=dice.between(0.55, 0.68))
    elif behind == "subarray":
        draft["array"]["count"] = 4
        feed["subarrays"] = 2
    feed["parts_per"] = "element" if behind == "crossed" else behind
    draft["vary"]["weights"] = "none" if behind == "array" else dice.among("none", "complex", "complex")
    parts = [_part(dice, dice.among("coil", "capacitor", "line", "transformer"), "in", "a")]
    if dice.chance(0.7):
        parts.append(_part(dice, dice.among("coil", "capacitor", "capacitor", "resistor"), "a", "ground"))
    parts += [_part(dice, "line", "a", port) for port in range(1, ports + 1)]
    feed["parts"] = [{"name": f"{part['kind']}{number}"} | part for number, part in enumerate(parts, 1)]
    if dice.chance(0.3 if behind == "array" else 0.6):
        feed["parts"][-1]["velocity_factor"] = dice.among(0.66, 0.85)
    if dice.chance(0.3):
        feed["source_ohms"] = dice.among(0, 75)
    elif behind == "element" and dice.chance(0.2):
        feed["drive"] = "current"
    if dice.chance(0.25):
        draft["ground"].update(kind="perfect", height=dice.between(0.18, 0.3))


def _varied_parts(draft, dice):
    """Where the parts are fixed, the weights keep their proofs."""
    if draft["vary"]["weights"] != "none" and dice.chance(0.5):
        return
    parts = [part for part in draft["feed"]["parts"] if part["kind"] != "resistor"]
    draft["vary"]["parts"] = {}
    for number in dice.rng.permutation(len(parts))[: dice.whole(1, 2)]:
        key = dice.among(*(key for key in _PART_BOUNDS if key in parts[number]))
        draft["vary"]["parts"][parts[number]["name"]] = {key: _PART_BOUNDS[key]}


def _conditions(draft, dice):
    """A band or a further beam, and at times watts or noise."""
    if dice.chance(0.25):
        low, high = dice.between(288, 298, 1), dice.between(302, 312, 1)
        draft["pattern"]["band_mhz"] = {"from": low, "to": high} if dice.chance(0.3) else [low, high]
    elif draft["feed"].get("parts_per") != "array":
        draws.draw_scan(draft, dice)
    for each in (draw_power, draw_noise):
        if dice.chance(0.25):
            each(draft, dice)


def _known_hardware(draft, dice):
    (draw_known_sizes if bounds_of(draft.parts) else draws.draw_known_design)(draft, dice)


def _hardware_goal(draft, dice):
    odds = {"realised_gain": 4, "gain": 1, "vswr": 2}
    odds |= {"eirp": 6} if "max_power_w" in draft["feed"] else {}
    odds |= {"g_over_t": 6} if draft["noise"] else {}
    odds |= {"axial_ratio": 2} if "polarisation" in draft["pattern"] else {}
    name = dice.weighted(**odds)
    draft["goal"]["minimize" if name in ("vswr", "axial_ratio") else "maximize"] = name
    for other in odds:
        if other != name and dice.chance(0.3):
            draws.state_limit(draft, dice, other, 2)


_TUNED = (_conditions, _known_hardware, _hardware_goal, draws.draw_peak_rule, draws.draw_nulls)
KINDS = {
    "circular": (
        *(_circular_array, draws.draw_band, draws.draw_scan, _few_controls, draws.draw_feed),
        *(*GOAL_AND_LIMITS, _purity),
    ),
    "platform": (
        *(draw_dipoles, _small_line, _mast, _few_controls, draws.draw_feed, _conditions),
        *(*GOAL_AND_LIMITS, draw_port_limits),
    ),
    "network": (draw_dipoles, _small_line, _network, _varied_parts, *_TUNED, draw_other_start),
    "sizes": (draw_dipoles, _small_line, _some_sizes, *_TUNED, draw_other_start),
}

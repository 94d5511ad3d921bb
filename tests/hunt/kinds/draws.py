"""Decks, loads, robust designs, ranges of scan, meshes and counts, mostly from an ordinary array's draws."""

import numpy as np

from hunt import draws
from hunt.antenna import DESIGN_MHZ, is_coupled
from hunt.beams import even_symmetry
from hunt.feeds import subarrays
from hunt.figures import FIGURES
from hunt.judge import Judge
from hunt.kinds.sizes import bounds_of, with_sizes

_SYMBOLS = {"driven": (0.21, 0.26), "rear": (0.23, 0.28), "gap": (0.08, 0.3), "front": (0.18, 0.235)}
"""The widest bounds, in metres, of a Yagi's half lengths and of its reflector's distance."""
_DECK = """\
CM A small Yagi
CE
{symbols}
GW 1 {segments} 0 0 -driven 0 0 driven {radius}
GW 2 {segments} -gap 0 -rear -gap 0 rear {radius}
{director}GE 0
EX 0 1 {middle} 0 1 0
FR 0 1 0 0 {mhz} 0
EN
"""


def draw_dipoles(draft, dice):
    draft["solve"].update(model="mom", workers=1, seed=dice.whole(0, 99))
    draft["element"].update(kind="dipole", axis="y", length=dice.between(0.42, 0.5), radius=0.001, segments=7)


def draw_line(draft, dice):
    count = dice.whole(4, 6 if is_coupled(draft.parts) else 9)
    draft["array"].update(layout="linear", count=count, spacing=dice.between(0.35, 0.58))
    draft["pattern"].update(phi=0, beam=dice.among(0, dice.between(-25, 25, 1)))


def draw_free_weights(draft, dice):
    draft["vary"]["weights"] = dice.among("complex", "amplitude")
    if draft["array"]["layout"] == "linear" and dice.chance(0.3):
        draft["vary"]["symmetric"] = True


def draw_port_limits(draft, dice):
    """These are the limits on front-to-back, reactance and impedance error."""
    goal = draft["goal"]
    if dice.chance(0.3):
        goal["impedance_ohms"] = [dice.between(25, 75, 0), dice.between(-15, 15, 0)]
        draft.judge = Judge(draft.tables)
    has_back = "theta" in draft["pattern"] or np.ravel(draft["pattern"]["beam"])[0] != 0
    for name, probability in {
        "front_to_back": 0.4 * has_back,
        "reactance": 0.3,
        "impedance_error": 0.3,
    }.items():
        if name not in goal.values() and dice.chance(probability):
            draws.state_limit(draft, dice, name, 3)
    if "max_impedance_error_ohms" not in goal and "impedance_error" not in goal.values():
        goal.pop("impedance_ohms", None)


def _yagi(draft, dice):
    has_director = dice.chance(0.5)
    names = list(_SYMBOLS)[: 3 + has_director]
    segments = dice.among(5, 7, 9)
    radius = dice.among(0.001, 0.002)
    reach = dice.between(0.1, 0.25)
    text = _DECK.format(
        symbols="\n".join(f"SY {name}={np.mean(_SYMBOLS[name]):.4f}" for name in names),
        director=f"GW 3 {segments} {reach} 0 -front {reach} 0 front {radius}\n" * has_director,
        segments=segments,
        radius=radius,
        middle=segments // 2 + 1,
        mhz=DESIGN_MHZ,
    )
    chosen = dice.rng.permutation(names)[: dice.whole(1, 3)].tolist()
    draft["array"].update(layout="deck", text=text, frequency_mhz=DESIGN_MHZ)
    draft["vary"]["symbols"] = {name: list(_SYMBOLS[name]) for name in chosen}
    draft["pattern"].update(theta=90, beam=0)
    draft["solve"].update(model="mom", workers=1, seed=dice.whole(0, 99))
    if dice.chance(0.3):
        draft["feed"]["reference_ohms"] = dice.among(28, 75)


def _parasitic_array(draft, dice):
    count = dice.whole(3, 5)
    draft["element"]["axis"] = "z"
    draft["array"].update(layout="linear", count=count, spacing=dice.between(0.12, 0.35))
    if dice.chance(0.3):
        draft.parts["array"] = {"layout": "circular", "count": count, "radius": dice.between(0.15, 0.3)}
    draft["pattern"].update(theta=90, beam=dice.among(0, dice.between(0, 60, 0)))
    loads = dice.rng.permutation(count)[: dice.whole(1, min(3, count - 1))] + 1
    is_fed_twice = count - len(loads) > 1
    draft["vary"].update(loads=sorted(loads.tolist()), weights="none")
    if is_fed_twice and dice.chance(0.5):
        draft["vary"]["weights"] = "complex"
    if dice.chance(0.6):
        draft["vary"]["load_ohms"] = [-dice.between(50, 300, 0), dice.between(50, 300, 0)]


def draw_known_sizes(draft, dice):
    """The limits are taken from the best of a few random antennas, which has some gain."""
    bounds = list(bounds_of(draft.parts).values())
    bounds = np.clip(bounds, -150, 150).tolist() if "loads" in draft["vary"] else bounds
    choices = [
        with_sizes(draft.tables, dict(zip(bounds_of(draft.parts), (dice.between(*ends) for ends in bounds))))
        for _ in range(3)
    ]
    judges = list(map(Judge, choices))
    draft.known = judges[0].controls.nearest(judges[0].controls.steering)
    draft.judge = min(judges, key=lambda each: each.worst_db(FIGURES["gain"], draft.known))
    draft.parts.update(draft.judge.tables)


def _sized_goal(draft, dice):
    odds = {"gain": 3, "realised_gain": 3, "front_to_back": 2, "vswr": 1}
    if "symbols" in draft["vary"]:
        odds.update(vswr=2, reactance=1, impedance_error=1)
    name = dice.weighted(**odds)
    draft["goal"]["minimize" if name in ("vswr", "reactance", "impedance_error") else "maximize"] = name
    for other in ("gain", "vswr"):
        if other != name and dice.chance(0.4):
            draws.state_limit(draft, dice, other, 2)
    draft.judge = Judge(draft.tables)


def draw_other_start(draft, dice):
    """The search does not begin at the antenna that the limits were taken from."""
    draft.parts.pop("start", None)
    if "loads" not in draft["vary"]:
        sizes = {name: dice.between(*ends) for name, ends in bounds_of(draft.parts).items()}
        draft.parts.update(with_sizes(draft.tables, sizes))


def _scan_range(draft, dice):
    pattern = draft["pattern"]
    for key in ("shaped", "sidelobes_beyond"):
        pattern.pop(key, None)
    if draft.is_cut:
        beam = pattern.setdefault("beam", 0)
        down, up = (dice.between(2, 18, 1) * draft.domain.degree for _ in range(2))
        if "theta" in pattern:
            beam = pattern["beam"] = min(max(beam, 20), 340)
        pattern["scan"] = {"from": round(beam - down, 4), "to": round(beam + up, 4)}
    else:
        pattern.update(beam=[0, 0], scan={"theta_to": dice.between(5, 25, 1)})


def _errors(draft, dice):
    errors = {"amplitude_db": dice.between(0.05, 0.5, 2), "phase_deg": dice.between(0.5, 4, 1)}
    if dice.chance(0.3):
        errors["failure_rate"] = dice.between(0.001, 0.004)
    draft["tolerance"].update(errors, robust=True)


def _room_for_errors(draft, dice):
    """A yield says something only if there is a limit, and one that errors leave within reach."""
    goal = draft["goal"]
    level_db = draft.judge.worst_db(FIGURES["peak_sidelobe"], draft.known)
    goal["max_sidelobe_db"] = round(min(max(level_db, -28) + dice.between(0, 5), -3), 2)


def _mesh(draft, dice):
    if dice.chance(0.4):
        draft["solve"]["finer_mesh"] = True
    else:
        del draft["element"]["segments"]
        draft["solve"].update({"finer_mesh": False} if dice.chance(0.2) else {})


def _fewest(draft, dice):
    level_db = draft.judge.worst_db(FIGURES["peak_sidelobe"], draft.known)
    limit_db = min(max(level_db, -30) + dice.between(1, 12), -4)
    draft["goal"].update(minimize="active", max_sidelobe_db=round(limit_db, 2))


GOAL_AND_LIMITS = (
    *(draws.draw_known_design, draws.draw_sidelobes, draws.draw_goal),
    *(draws.draw_limits, draws.draw_peak_rule, draws.draw_nulls, draws.draw_masks),
)
_SIZED = (draws.draw_band, draw_known_sizes, _sized_goal, draw_port_limits)
KINDS = {
    "array": draws.DRAWS,
    "deck": (_yagi, *_SIZED, draw_other_start),
    "loads": (draw_dipoles, _parasitic_array, *_SIZED, draws.draw_peak_rule, draw_other_start),
    "robust": (draws.draw_element, draw_line, draw_free_weights, *GOAL_AND_LIMITS, _room_for_errors, _errors),
    "scan": (
        *(
            draws.draw_element,
            draws.draw_layout,
            draws.draw_ground,
            draws.draw_beam,
            draws.draw_polarisation,
            _scan_range,
        ),
        *(
            draws.draw_controls,
            even_symmetry,
            draws.draw_failed,
            draws.draw_feed,
            subarrays,
            *GOAL_AND_LIMITS,
        ),
    ),
    "mesh": (
        draw_dipoles,
        _mesh,
        draw_line,
        draw_free_weights,
        draws.draw_feed,
        *GOAL_AND_LIMITS,
        draw_port_limits,
    ),
    "fewest": (
        draws.draw_element,
        draw_line,
        draw_free_weights,
        *GOAL_AND_LIMITS[:2],
        _fewest,
        draws.draw_peak_rule,
    ),
}
"""The draws of each kind of problem."""

"""Every fifth seed draws a problem of another kind, mostly from the draws of an ordinary array."""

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


def _dipoles(draft, dice):
    draft["solve"].update(model="mom", workers=1, seed=dice.whole(0, 99))
    draft["element"].update(kind="dipole", axis="y", length=dice.between(0.42, 0.5), radius=0.001, segments=7)


def _line(draft, dice):
    count = dice.whole(4, 6 if is_coupled(draft.parts) else 9)
    draft["array"].update(layout="linear", count=count, spacing=dice.between(0.35, 0.58))
    draft["pattern"].update(phi=0, beam=dice.among(0, dice.between(-25, 25, 1)))


def _free_weights(draft, dice):
    draft["vary"]["weights"] = dice.among("complex", "amplitude")
    if draft["array"]["layout"] == "linear" and dice.chance(0.3):
        draft["vary"]["symmetric"] = True


def _limit(draft, dice, name, room_db):
    figure = FIGURES[name]
    if (value := draws.stated(figure, draft.limit(figure, dice, room_db))) is not None:
        draft["goal"][figure.limit_key] = value


def _port_limits(draft, dice):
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
            _limit(draft, dice, name, 3)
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


def _known_sizes(draft, dice):
    """The limits are taken from the best of a few random antennas, which has some gain."""
    bounds = np.clip(list(bounds_of(draft.parts).values()), -150, 150).tolist()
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
            _limit(draft, dice, other, 2)
    draft.judge = Judge(draft.tables)


def _other_start(draft, dice):
    """The search does not begin at the antenna that the limits were taken from."""
    draft.parts.pop("start", None)
    if symbols := draft["vary"].get("symbols"):
        draft.parts.update(with_sizes(draft.tables, {name: dice.between(*symbols[name]) for name in symbols}))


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


_GOAL_AND_LIMITS = (
    *(draws.draw_known_design, draws.draw_sidelobes, draws.draw_goal),
    *(draws.draw_limits, draws.draw_peak_rule, draws.draw_nulls, draws.draw_masks),
)
_SIZED = (draws.draw_band, _known_sizes, _sized_goal, _port_limits)
KINDS = {
    "array": draws.DRAWS,
    "deck": (_yagi, *_SIZED, _other_start),
    "loads": (_dipoles, _parasitic_array, *_SIZED, draws.draw_peak_rule, _other_start),
    "robust": (draws.draw_element, _line, _free_weights, *_GOAL_AND_LIMITS, _room_for_errors, _errors),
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
            *_GOAL_AND_LIMITS,
        ),
    ),
    "mesh": (_dipoles, _mesh, _line, _free_weights, draws.draw_feed, *_GOAL_AND_LIMITS, _port_limits),
    "fewest": (
        draws.draw_element,
        _line,
        _free_weights,
        *_GOAL_AND_LIMITS[:2],
        _fewest,
        draws.draw_peak_rule,
    ),
}
"""The draws of each kind of problem."""
_TURNS = ("deck", "loads", "robust", "scan", "mesh", "deck", "loads", "robust", "scan", "mesh", "fewest")


def kind_of(seed):
    return _TURNS[seed // 5 % len(_TURNS)] if seed % 5 == 2 else "array"


def draw_of(seed, attempt=0):
    """The tables of a seed's problem, and the weights (N,) that its limits were taken from."""
    return draws.draw(seed, attempt, KINDS[kind_of(seed)])

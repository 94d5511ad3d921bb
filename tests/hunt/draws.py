"""A seed's random problem. Each draw adds a few keys, in the light of those drawn before it.

Limits are taken from a known design. In a bold problem some are then tightened, and may be out of reach.
Each draw has a random stream of its own, so a new one leaves the others' numbers as they were. The stream is
named after the draw, without the prefix "draw" of those that other kinds of problem share.
"""

import numpy as np

from hunt.antenna import DESIGN_MHZ, is_coupled
from hunt.beams import even_symmetry, other_goal_or_beam, slant
from hunt.draft import Dice, Draft
from hunt.feeds import delay, subarrays
from hunt.figures import FIGURES, PEAK_RULE, ceiling, floor
from hunt.judge import Judge
from hunt.layouts import other_layout
from hunt.rival import taper


def draw_element(draft, dice):
    kind = dice.weighted(isotropic=50, short_dipole=18, dipole=7, coupled=25)
    draft["solve"].update(model="mom" if kind == "coupled" else "analytic", workers=1, seed=dice.whole(0, 99))
    if kind == "short_dipole":
        draft["element"].update(kind=kind, axis=dice.among("x", "y"))
    elif kind != "isotropic":
        draft["element"].update(
            kind="dipole", axis="y", length=dice.between(0.42, 0.5), radius=0.001, segments=7
        )


def draw_layout(draft, dice):
    has_wires = draft["element"].get("kind") == "dipole"
    most = 7 if is_coupled(draft.parts) else 12
    layout = dice.weighted(linear=58, planar=17, circular=14, positions=11)
    spacing = dice.between(0.1, 0.3) if dice.chance(0.15) else dice.among(0.5, dice.between(0.35, 0.62))
    array = draft["array"]
    array["layout"] = layout
    draft["pattern"]["phi"] = 0
    if layout == "linear":
        array.update(count=dice.whole(4, most), spacing=spacing)
    elif layout == "positions":
        x = np.cumsum([dice.between(0.3, 0.65) for _ in range(dice.whole(4, most))])
        array["positions"] = [[round(float(each - x.mean()), 3), dice.between(-0.2, 0.2), 0] for each in x]
    elif layout == "planar":
        count = [3, 2] if is_coupled(draft.parts) else [dice.whole(3, 4), dice.whole(2, 4)]
        array.update(count=count, spacing=[max(spacing, 0.3), dice.between(0.55 if has_wires else 0.4, 0.62)])
        draft["pattern"]["phi"] = dice.among(0, 45, dice.between(0, 90, 0))
        if dice.chance(0.7):
            del draft["pattern"]["phi"]
    else:
        count = dice.whole(5, min(most, 10))
        array.update(count=count, radius=round(count * min(max(spacing, 0.2), 0.45) / (2 * np.pi), 3))
        draft.parts["pattern"] = {"theta": 90}
        if draft["element"]:
            draft["element"]["axis"] = "z" if has_wires else dice.among("z", "tangential")


def draw_ground(draft, dice):
    if not dice.chance(0.22):
        return
    is_upright = draft["element"].get("axis", "z") == "z"
    height = dice.between(0.03, 0.12) if is_upright else dice.between(0.15, 0.35)
    if "theta" in draft["pattern"]:
        draft["pattern"]["theta"] = dice.between(62, 78, 0)
        height = dice.between(0.3, 0.45)
    draft["ground"].update(kind="perfect", height=height)
    # Sommerfeld's integrals take the engine longer than all else.
    if dice.chance(0.1 if is_coupled(draft.parts) else 0.4):
        draft["ground"].update(kind="real", permittivity=dice.between(4, 20, 1), conductivity=0.005)


def draw_beam(draft, dice):
    pattern = draft["pattern"]
    if "theta" in pattern:
        pattern["beam"] = dice.among(0, dice.between(0, 360, 1))
    elif not draft.is_cut:
        pattern["beam"] = dice.among([0, 0], [dice.between(3, 25, 1), dice.between(0, 360, 1)])
    elif draft["array"]["layout"] == "linear" and draft.count > 6 and dice.chance(0.07):
        half = dice.between(10, 22, 1)
        pattern["shaped"] = [{"from": -half, "to": half, "ripple_db": dice.between(0.5, 3, 1)}]
        pattern["sidelobes_beyond"] = dice.between(12, 25, 1)
    else:
        if dice.chance(0.12):
            pattern["unit"] = "u"
        elif dice.chance(0.1):
            pattern["range"] = [dice.between(-85, -60, 0), dice.between(60, 85, 0)]
        pattern["beam"] = dice.among(0, round(dice.between(-28, 28, 1) * draft.domain.degree, 4))


def draw_polarisation(draft, dice):
    axis = draft["element"].get("axis")
    if axis in ("x", "y") and not draft.is_cut and "region" not in draft["pattern"] and dice.chance(0.4):
        draft["pattern"]["polarisation"] = axis


def draw_band(draft, dice):
    is_slow = draft["ground"].get("kind") == "real" and is_coupled(draft.parts)
    if dice.chance(0.2) and not (is_slow or draft.is_shaped):
        low, high = (round(DESIGN_MHZ * (1 + sign * dice.between(0.01, 0.08)), 1) for sign in (-1, 1))
        lists = [low, high], [low, DESIGN_MHZ, high]
        is_continuous = draft.is_cut and dice.chance(0.5)
        draft["pattern"]["band_mhz"] = {"from": low, "to": high} if is_continuous else dice.among(*lists)


def draw_scan(draft, dice):
    pattern = draft["pattern"]
    if draft.is_shaped or not dice.chance(0.06 if "band_mhz" in pattern else 0.16):
        return
    if draft.is_cut:
        shifts = [dice.between(3, 14, 1), -dice.between(3, 14, 1)][: dice.whole(1, 2)]
        beams = pattern["beam"] + np.array(shifts) * draft.domain.degree
        pattern["scan"] = (beams % 360 if "theta" in pattern else beams).round(4).tolist()
    else:
        pattern["scan"] = [[dice.between(5, 25, 1), dice.between(0, 360, 1)]]
        if draft["array"]["layout"] == "cylinder":
            pattern["scan"] = [[dice.between(80, 105, 1), pattern["beam"][1]]]


def draw_controls(draft, dice):
    vary = draft["vary"]
    kind = dice.weighted(complex=44, amplitude=27, phase=14, on_off=13, none=2)
    is_quick = draft.has_one_condition
    if draft.is_shaped or (kind == "phase" and not is_quick and draft.count > 6):
        kind = "complex"
    vary["weights"] = kind
    layout = draft["array"]["layout"]
    has_opposites = layout in ("linear", "planar", "hexagonal") or (
        layout == "circular" and draft.count % 2 == 0
    )
    if kind != "none" and has_opposites and dice.chance(0.8 if draft.count > 12 else 0.3):
        vary["symmetric"] = True
    groups = (draft.count + 1) // 2 if vary.get("symmetric") else draft.count
    if kind == "phase" and groups <= 6 and dice.chance(0.8 if is_quick else 1):
        vary["phase_bits"] = 3 if groups <= 4 else 2
    elif kind in ("amplitude", "on_off") and dice.chance(0.2):
        vary["phase_bits"] = dice.whole(3, 5)
    if kind == "amplitude" and groups <= 6 and dice.chance(0.3):
        step_db = dice.among(2, 3, 4)
        vary.update(amplitude_step_db=step_db, dynamic_range_db=3 * step_db)
    elif kind in ("amplitude", "complex") and is_quick and not draft.is_shaped and dice.chance(0.12):
        vary["dynamic_range_db"] = dice.between(4, 16, 1)
    if kind == "on_off" and dice.chance(0.6):
        least = dice.whole(draft.count // 2, draft.count - 2)
        vary["active"] = [least, least + dice.whole(1, 2)]


def _moves(draft, dice):
    vary = draft["vary"]
    is_plain = vary in ({"weights": "none"}, {"weights": "amplitude"}) and not draft["element"]
    if is_plain and draft["array"]["layout"] == "linear" and dice.chance(0.2):
        vary["position"] = round(draft["array"]["spacing"] / 5, 3)


def _start(draft, dice):
    """Where amplitudes are free this changes nothing that is allowed, but it does the first main lobe."""
    can_taper = draft["vary"]["weights"] in ("complex", "amplitude") and "theta" not in draft["pattern"]
    if can_taper and dice.chance(0.1):
        draft["start"].update(taper="chebyshev", sidelobe_db=-dice.between(18, 40, 0))


def draw_failed(draft, dice):
    if draft.count > 4 and "active" not in draft["vary"] and dice.chance(0.15):
        draft["array"]["failed"] = [dice.whole(1, draft.count)]


def draw_feed(draft, dice):
    """A switched element stays matched, which keeps the antenna linear in its weights."""
    if is_coupled(draft.parts) and draft["vary"]["weights"] != "on_off" and dice.chance(0.4):
        draft["feed"].update(dice.among({"source_ohms": 0}, {"source_ohms": 75}, {"drive": "current"}))
        draft["feed"]["off"] = dice.among("matched", "open", "short")


def draw_method(draft, dice):
    """Searches that have no end of their own are kept short. Their claims must be true all the same."""
    vary = draft["vary"]
    is_stepped = Judge(draft.tables).controls.is_stepped
    is_bounded = vary["weights"] == "complex" and "dynamic_range_db" in vary
    if vary["weights"] != "none" and dice.chance(0.05):
        draft["solve"].update(method=dice.among("ga", "pso", "cmaes", "hybrid"), population=12, generations=8)
    elif "position" in vary or (not is_stepped and (vary["weights"] == "phase" or is_bounded)):
        draft["solve"].update(population=4, generations=1)


def draw_known_design(draft, dice):
    judge = Judge(draft.tables)
    controls = judge.controls
    noise = dice.rng.normal(scale=dice.among(0, 0, 0.1), size=(2, judge.antenna.count))
    amplitudes = taper(judge.antenna.positions, dice.between(15, 38))
    if draft["array"]["layout"] in ("circular", "sunflower", "cylinder"):
        amplitudes = np.ones(judge.antenna.count)
    weights = amplitudes * controls.steering * np.exp(noise[0] + 1j * noise[1])
    draft.known = controls.nearest(weights)
    if draft["vary"]["weights"] == "on_off":
        designs = controls.stepped_designs(dice.rng)
        draft.known = designs[np.argmax(abs(designs) @ amplitudes + dice.rng.random(len(designs)))]
    draft.judge = judge


def lobe_edge(draft):
    """How far from the beam the known design's main lobe ends, within reason."""
    edges = draft.judge.views()[0].first_minima(draft.known)
    return min(float(np.median(edges)), (100 if "theta" in draft["pattern"] else 50) * draft.domain.degree)


def draw_sidelobes(draft, dice):
    pattern = draft["pattern"]
    if draft.is_shaped or dice.chance(0.45):
        return
    domain = draft.domain
    up, down = (lobe_edge(draft) * dice.between(0.8, 1.15) for _ in range(2))
    if "phi" in pattern and "scan" not in pattern and dice.chance(0.25):
        ranges = [domain.low, round(pattern["beam"] - down, 3)], [round(pattern["beam"] + up, 3), domain.high]
        pattern["sidelobes"] = [[low, high] for low, high in ranges if low < high]
    else:
        pattern["sidelobes_beyond"] = round(up, 3)
    draft.judge = Judge(draft.tables)


def draw_goal(draft, dice):
    if draft.is_shaped:
        return
    odds = {"peak_sidelobe": 45, "directivity": 25, "gain": 8, "taper_efficiency": 10}
    if draft.has_one_condition:
        odds.update(mean_level=6)
    if is_coupled(draft.parts):
        odds.update(gain=25, realised_gain=25)
    figure = dice.weighted(**odds)
    draft["goal"]["minimize" if figure in ("peak_sidelobe", "mean_level") else "maximize"] = figure


LIMITS = {
    "peak_sidelobe": (0.55, 8.0),
    "beamwidth": (0.2, 1.0),
    "directivity": (0.15, 0.8),
    "taper_efficiency": (0.2, 0.5),
    "mean_level": (0.04, 1.0),
    "gain": (0.08, 0.8),
    "realised_gain": (0.15, 0.8),
    "vswr": (0.15, 2.0),
    "cross_polar": (0.6, 3.0),
}
"""For each figure, the chance that it has a limit, and by how many dB a bold one may be tightened."""


def _can_limit(draft, figure):
    has_ports = is_coupled(draft.parts)
    return {
        "realised_gain": has_ports,
        "vswr": has_ports,
        "mean_level": draft.has_one_condition,
        "cross_polar": "polarisation" in draft["pattern"],
    }.get(figure.id, True)


def stated(demand, ratio_db):
    """A ratio as the value of a limit; None where a problem file would not take it, or it says nothing."""
    most_db = {"peak_sidelobe": -2, "cross_polar": -2, "mean_level": -1, "vswr": -2, "beamwidth": 42}
    most_db |= {"front_to_back": -0.5, "reactance": 60, "impedance_error": 60, "axial_ratio": -2}
    most_db |= {"g_over_t": 60, "antenna_temperature": 60, "sinr": 80}
    least_db = {"peak_sidelobe": -80, "taper_efficiency": 0, "peak_above_beam": 0.01, "axial_ratio": -50}
    if not least_db.get(demand.id, -100) < ratio_db < most_db.get(demand.id, 20):
        return None
    return float(f"{demand.scale.from_db(ratio_db):.5g}")


def state_limit(draft, dice, name, room_db):
    figure = FIGURES[name]
    if (value := stated(figure, draft.limit(figure, dice, room_db))) is not None:
        draft["goal"][figure.limit_key] = value


def draw_limits(draft, dice):
    goal = draft["goal"]
    for name, (probability, room_db) in {} if draft.is_shaped else LIMITS.items():
        figure = FIGURES[name]
        is_goal = name in (goal.get("minimize"), goal.get("maximize"))
        if dice.chance(probability / 3 if is_goal else probability) and _can_limit(draft, figure):
            state_limit(draft, dice, name, room_db)


def draw_peak_rule(draft, dice):
    if draft.is_shaped:
        return
    rise_db = draft.judge.worst_db(PEAK_RULE, draft.known)
    is_needed = "maximize" not in draft["goal"] and rise_db > 0.09
    if dice.chance((0.7 if draft.is_bold else 1) if is_needed else 0.1):
        draft["goal"][PEAK_RULE.limit_key] = round(rise_db + dice.between(0.03, 0.5), 3)


def _sector(draft, dice):
    """A narrow one outside the main lobe, or None if there is no room."""
    domain = draft.domain
    clearance = 1.1 * lobe_edge(draft)
    for _ in range(10):
        if draft.is_cut:
            width = dice.between(2, 10) * domain.degree
            first = dice.between(domain.low, domain.high - width)
            ends = first, round(first + width, 3)
            gaps = [abs((end - beam + 180) % 360 - 180) for end in ends for beam in draft.judge.beams]
        else:
            theta, phi = dice.between(45, 75, 1), dice.between(0, 330, 1)
            ends = [theta, phi], [round(theta + 8, 1), round(phi + 20, 1)]
            cosines = domain.direction(ends) @ domain.direction(draft.judge.beams).T
            gaps = np.degrees(np.arccos(cosines)).ravel()
        if min(gaps) > clearance:
            return dict(zip(("from", "to"), ends))
    return None


def draw_nulls(draft, dice):
    for _ in range(0 if draft.is_shaped else dice.among(0, 0, 0, 0, 1, 1, 2)):
        if (null := _sector(draft, dice)) is None:
            continue
        if dice.chance(0.6):
            null = {"at": null["from"]}
        depth_db = draft.limit(ceiling("null", null), dice, 30)
        if "at" in null and len(draft.judge.views()) == 1 and dice.chance(0.15):
            null["exact"] = True
            depth_db = draft.judge.worst_db(ceiling("null", null), draft.known)
        if -90 < depth_db < -6:
            draft["pattern"].setdefault("nulls", []).append(null | {"depth_db": round(depth_db, 2)})


def draw_masks(draft, dice):
    pattern = draft["pattern"]
    if draft.is_shaped:
        return
    if dice.chance(0.1) and (mask := _sector(draft, dice)):
        level_db = draft.limit(ceiling("mask", mask), dice, 10)
        pattern.setdefault("masks", []).append(mask | {"max_db": round(level_db, 2)})
    if "phi" in pattern and "scan" not in pattern and dice.chance(0.07):
        reach = lobe_edge(draft) * dice.between(0.2, 0.5)
        mask = {"from": round(pattern["beam"] - reach, 3), "to": round(pattern["beam"] + reach, 3)}
        sag_db = max(draft.limit(floor("mask", mask), dice, 1.5), 0.1)
        pattern.setdefault("masks", []).append(mask | {"min_db": -round(sag_db, 2)})


def _free_positions(draft, dice):
    """The known design stands on the layout, which keeps the spacing, so the limits stay within reach."""
    vary = draft["vary"]
    array = draft["array"]
    is_smooth = set(vary) <= {"weights", "symmetric", "dynamic_range_db"} and vary["weights"] != "on_off"
    is_plain = not (draft.is_shaped or "maximize" in draft["goal"] or "method" in draft["solve"])
    is_quick = draft.has_one_condition and not (is_coupled(draft.parts) or "subarrays" in draft["feed"])
    if array["layout"] in ("linear", "planar") and is_smooth and is_plain and is_quick and dice.chance(0.1):
        least = float(np.min(array["spacing"]))
        vary.update(position="free", min_spacing=round(least * dice.between(0.5, 0.95), 3))
        draft["solve"].update(population=4, generations=1)


DRAWS = (
    *(draw_element, draw_layout, draw_ground),
    *(draw_beam, other_layout, draw_polarisation, slant, draw_band, draw_scan),
    *(draw_controls, even_symmetry, _moves, _start, draw_failed, draw_feed, subarrays, delay, draw_method),
    draw_known_design,
    *(draw_sidelobes, draw_goal, draw_limits, draw_peak_rule, draw_nulls, draw_masks),
    other_goal_or_beam,
    _free_positions,
)


def draw(seed, attempt=0, draws=DRAWS):
    """The tables of a problem, and the design (N,) that its limits were taken from."""
    draft = Draft(is_bold=Dice(seed, attempt, "bold").chance(0.45))
    for each in draws:
        each(draft, Dice(seed, attempt, each.__name__.removeprefix("draw")))
    return draft.tables, draft.known

"""Draws of what a transmitter or a receiver must do: EIRP, masks, contours and noise."""

import numpy as np

from hunt import draws
from hunt.antenna import is_coupled
from hunt.feeds import subarrays
from hunt.kinds.draws import GOAL_AND_LIMITS, draw_dipoles
from hunt.specifications.outlines import UPPER_BOUNDS, mask_demand, raised


def _element(draft, dice):
    """About half are coupled, since power and noise depend on the ports."""
    (draw_dipoles if dice.chance(0.35) else draws.draw_element)(draft, dice)


def _pencil_beam(draft, dice):
    """Angles are in degrees, and a cut at one theta is the horizon, so that they are angles from the beam."""
    pattern = draft["pattern"]
    if "theta" in pattern:
        draft.parts.pop("ground", None)
        pattern.update(theta=90, beam=dice.among(0, dice.between(0, 360, 1)))
    elif draft.is_cut:
        pattern["beam"] = dice.among(0, dice.between(-28, 28, 1))
    else:
        pattern["beam"] = dice.among([0, 0], [dice.between(3, 25, 1), dice.between(0, 360, 1)])


def _aim(draft, name):
    goal = draft["goal"]
    for sense in ("minimize", "maximize"):
        goal.pop(sense, None)
    goal["minimize" if name == "antenna_temperature" else "maximize"] = name


def draw_power(draft, dice):
    draft["feed"]["max_power_w"] = dice.among(1, dice.between(0.05, 200, 2))


def _eirp(draft, dice):
    if dice.chance(0.55):
        _aim(draft, "eirp")
    if dice.chance(0.15 if "eirp" in draft["goal"].values() else 0.75):
        draws.state_limit(draft, dice, "eirp", 1.5)


def _outline(dice, first, last):
    """A level, a slope or a table, in dB over that at its start. A table may have a step."""
    middle = dice.between(first + 2, last - 2, 1)
    fall, more = dice.between(0, 6, 1), dice.between(0, 6, 1)
    table = [[first, 0], [middle, -fall], [last, -fall - more]]
    stepped = [[first, 0], [middle, 0], [middle, -fall], [last, -fall]]
    return np.array(dice.among(0.0, [0, -fall], table, stepped), float)


def _envelopes(draft, dice):
    pattern = draft["pattern"]
    for key in dice.rng.permutation(UPPER_BOUNDS)[: dice.among(0, 1, 1, 1, 2)].tolist():
        first = round(min(draws.lobe_edge(draft) * dice.between(0.8, 1.3), 55), 1)
        last = dice.among(180 if "theta" in pattern else 90, round(first + dice.between(10, 30), 1))
        mask = {"off_axis": [first, last]}
        if pattern.get("phi") == 0 and "scan" not in pattern and dice.chance(0.3):
            first, last = round(first + pattern["beam"], 1), 90
            mask = {"from": first, "to": last}
        outline = _outline(dice, first, last)
        if outline.ndim and first > 0 and dice.chance(0.4):
            mask["join"] = "log"
        level_db = draft.limit(mask_demand(mask | {key: outline.tolist()}, key), dice, 6)
        if level_db > -80:
            pattern.setdefault("masks", []).append(mask | {key: raised(outline, round(level_db, 2))})


def _contour(draft, dice):
    count = dice.whole(6, 7) if is_coupled(draft.parts) else dice.whole(7, 12)
    draft["array"].update(layout="linear", count=count, spacing=dice.between(0.42, 0.55))
    draft["vary"]["weights"] = "complex"
    first = dice.between(-20, 10, 0)
    last = first + dice.between(22, 40, 0)
    top = {"from": first, "to": last, "ripple_db": dice.between(0.5, 3, 1)}
    if dice.chance(0.5):
        horizon = dice.among(first - dice.between(8, 20, 0), last + dice.between(8, 20, 0))
        top.update(shape="csc2", horizon=horizon)
    else:
        angles = first, dice.between(first + 6, last - 6, 0), last
        top["levels_db"] = [[angle, -dice.between(0, 7, 1)] for angle in angles]
    draft["pattern"].update(phi=0, shaped=[top], sidelobes_beyond=dice.between(12, 25, 1))


def _contour_goal(draft, dice):
    if dice.chance(0.4):
        draft["goal"]["max_sidelobe_db"] = -dice.between(10, 28, 1)
        if dice.chance(0.5):
            draft["goal"]["maximize"] = "directivity"


def _covariance(count, dice):
    """The receivers' own noise, and two sources that reach the ports in any way."""
    arrivals = dice.rng.normal(size=(count, 2, 2)) @ [1, 1j] * dice.between(0.3, 5)
    matrix = np.eye(count) + arrivals @ arrivals.conj().T
    return np.stack([matrix.real, matrix.imag], axis=-1).round(4).tolist()


def draw_noise(draft, dice):
    noise = draft["noise"]
    noise["sky_k"] = dice.among(dice.between(3, 60, 0), dice.between(100, 3000, 0))
    if dice.chance(0.3):
        noise["ground_k"] = dice.between(100, 1500, 0)
    if not draft["ground"] and dice.chance(0.5):
        noise["zenith"] = [dice.between(20, 100, 0), dice.between(0, 360, 0)]
    if dice.chance(0.2):
        return
    noise["receiver_k"] = dice.between(10, 300, 0)
    if dice.chance(0.4):
        noise["signal_snr_db"] = dice.between(-15, 15, 0)
    for _ in range(dice.among(0, 1, 1, 2)):
        at = [dice.between(30, 85, 1), dice.between(0, 360, 1)]
        if draft.is_cut and dice.chance(0.7):
            at = dice.between(draft.domain.low, draft.domain.high, 1)
        noise.setdefault("interferers", []).append({"at": at, "inr_db": dice.between(0, 40, 0)})


def _measured_noise(draft, dice):
    noise = draft["noise"]
    is_plain = not (draft["feed"] or "band_mhz" in draft["pattern"] or "failed" in draft["array"])
    if is_plain and "receiver_k" in noise and dice.chance(0.3):
        for key in ("sky_k", "ground_k", "zenith"):
            noise.pop(key, None)
        noise["covariance"] = _covariance(draft.count, dice)


def _noise_goal(draft, dice):
    odds = {"g_over_t": 3, "antenna_temperature": 1, "rdf": 1}
    odds |= {"sinr": 4} if "receiver_k" in draft["noise"] else {}
    if dice.chance(0.7):
        _aim(draft, dice.weighted(**odds))
    if "antenna_temperature" in draft["goal"].values():
        # Otherwise the coldest antenna is one that hears nothing.
        draws.state_limit(draft, dice, "g_over_t", 1)
    for name in odds:
        if name not in draft["goal"].values() and dice.chance(0.3):
            draws.state_limit(draft, dice, name, 6 if name == "sinr" else 1)


_ARRAY = (
    *(_element, draws.draw_layout, draws.draw_ground, _pencil_beam),
    *(draws.draw_polarisation, draws.draw_band, draws.draw_scan),
    *(draws.draw_controls, draws.draw_failed, draws.draw_feed, subarrays, draws.draw_method),
)
KINDS = {
    "power": (*_ARRAY, draw_power, *GOAL_AND_LIMITS, _eirp, _envelopes),
    "contour": (_element, _contour, draws.draw_failed, draws.draw_known_design, _contour_goal),
    "noise": (*_ARRAY, draw_noise, _measured_noise, *GOAL_AND_LIMITS, _noise_goal),
}

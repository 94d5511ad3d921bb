"""What the manual requires of a difference beam and of several beams, for a line of elements on a cut."""

import numpy as np

from hunt.antenna import DESIGN_MHZ, positions_of
from hunt.figures import Demand, Over, Ratio, Scale, ceiling, decibels, floor

_SLOPE = Scale(lambda slope: -decibels(slope), lambda db: 10 ** (-db / 20))


def _length_wl(tables):
    """At the highest frequency."""
    highest_mhz = max(tables["pattern"].get("band_mhz", [DESIGN_MHZ]))
    return np.ptp(positions_of(tables)[:, 0]) * highest_mhz / DESIGN_MHZ


def lobe_offset_deg(tables):
    """From the null to where an untapered aperture's lobes peak, in the middle of the band."""
    pattern = tables["pattern"]
    band = pattern.get("band_mhz", [DESIGN_MHZ])
    across_wl = _length_wl(tables) * np.cos(np.radians(pattern["beam"]))
    return np.degrees(0.75 * np.sqrt(max(band) / min(band)) / (across_wl + 0.5))


def _peak(view):
    return Over(view.domain.whole(), view.rows, True)


def _difference(tables):
    goal = tables.get("goal", {})
    null = tables["pattern"]["beam"]
    offset = lobe_offset_deg(tables)
    yield ceiling("null_depth", {"at": null}, goal.get("max_null_depth_db", -60))

    def slope(view, lobe):
        return Ratio(view.reference, view.at([null - offset / 10, null + offset / 10]) / (offset / 10))

    yield Demand("difference_slope", slope, _SLOPE, wanted=goal["min_difference_slope"])
    for side, ends in enumerate([(null - 2 * offset, null), (null, null + 2 * offset)]):

        def imbalance(view, lobe, side=side, ends=ends):
            if view.tops is not None:
                return Ratio(view.over(view.domain.whole()), view.at([view.tops[side]]))
            region = view.domain.sector(*np.clip(ends, view.domain.low, view.domain.high))
            return Ratio(_peak(view), Over(region, view.rows, True))

        # A result gives the worse of the two under the name "lobe_imbalance".
        yield Demand(f"imbalance_of_lobe_{side}", imbalance, wanted=goal.get("max_lobe_imbalance_db", 1))


def _other_beams(tables):
    goal = tables.get("goal", {})
    reach = np.degrees(0.5 / (_length_wl(tables) + 2))
    for beam in tables["pattern"]["beams"][1:]:
        yield ceiling("beam_ceiling", beam, beam["level_db"] + beam["within_db"])
        yield floor("beam_floor", beam, beam["level_db"] - beam["within_db"])

        def rise(view, lobe, at=beam["at"]):
            return Ratio(view.over(view.domain.sector(at - reach, at + reach)), view.at([at]))

        if "maximize" not in goal:
            yield Demand("peak_above_other_beam", rise, wanted=goal.get("max_peak_above_beam_db", 0.1))


def split_demands(tables):
    if "difference" in tables["pattern"]:
        yield from _difference(tables)
    if "beams" in tables["pattern"]:
        yield from _other_beams(tables)

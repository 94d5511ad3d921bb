"""Upper masks and contours, as the manual's page on transmitting defines them."""

from itertools import pairwise

import numpy as np

from hunt.figures import Demand, Over, Ratio, ceiling, is_contour, largest_of, source_roots

_STEP_DEG = 1e-6
"""At a step in a mask, the lower of the levels this far to either side holds."""
_RELATIVE_TO = {
    "max_db": lambda view: view.reference,
    "max_dbi": lambda view: largest_of(view.antenna.accepted_roots(view.mhz) * view.steering),
    "max_dbw": lambda view: largest_of(source_roots(view)),
}
"""What the field is divided by, for each kind of bound."""
UPPER_BOUNDS = tuple(_RELATIVE_TO)


def raised(bound, by_db):
    """A level, a slope or a table, higher by so much throughout."""
    return np.add(bound, [0, by_db] if np.ndim(bound) == 2 else by_db).round(3).tolist()


def _angle_on_cut(directions):
    """Outlines between fixed angles are drawn on the cut at phi = 0."""
    return np.degrees(np.arctan2(directions[:, 0], directions[:, 2]))


def _divided(view, levels_db):
    """The field's rows over an outline, which is a function of directions."""
    return lambda directions: view.rows(directions) / 10 ** (levels_db(directions) / 20)[:, None, None]


def mask_demand(mask, key):
    """A level is reported as it is, a slope as at its start, and a table by its excess."""
    if key == "max_db" and np.isscalar(mask[key]) and "from" in mask:
        return ceiling("mask", mask, mask[key])
    ends = mask.get("off_axis") or [mask["from"], mask["to"]]
    bound = np.array(mask[key], float)
    angles, levels = bound.T if bound.ndim == 2 else (np.array(ends), np.broadcast_to(bound, 2))
    wanted = 0.0 if bound.ndim == 2 else float(levels[0])
    along = np.log if mask.get("join") == "log" else np.asarray
    spans = list(pairwise(np.unique(np.clip(angles, *ends))))

    def ratio(view, lobe):
        def levels_db(directions):
            if "off_axis" in mask:
                at = np.degrees(np.arccos(np.clip(directions @ view.domain.direction(view.beam), -1, 1)))
            else:
                at = _angle_on_cut(directions)
            sides = [np.interp(along(at + side), along(angles), levels) for side in (-_STEP_DEG, _STEP_DEG)]
            return np.minimum(*sides) - wanted

        domain = view.domain
        parts = [
            domain.about(view.beam, *each) if "off_axis" in mask else domain.sector(*each) for each in spans
        ]
        region = [patch for part in parts for patch in part]
        return Ratio(Over(region, _divided(view, levels_db)), _RELATIVE_TO[key](view))

    return Demand("mask", ratio, wanted=wanted)


def contour_demand(top):
    """Its figure is the ripple from peak to trough."""
    angles, levels = np.transpose(top.get("levels_db", [[top["from"], 0], [top["to"], 0]]))

    def levels_db(directions):
        at = _angle_on_cut(directions)
        if top.get("shape") == "csc2":
            return -10 * np.log10(np.sin(np.radians(at - top.get("horizon", 0))) ** 2)
        return np.interp(at, angles, levels)

    def ratio(view, lobe):
        spans = pairwise(np.unique(np.clip(angles, top["from"], top["to"])))
        region = [patch for each in spans for patch in view.domain.sector(*each)]
        rows_at = _divided(view, levels_db)
        return Ratio(Over(region, rows_at, True), Over(region, rows_at))

    return Demand("contour", ratio, wanted=top["ripple_db"])


def outline_demands(tables):
    for mask in tables["pattern"].get("masks", ()):
        yield from (mask_demand(mask, key) for key in UPPER_BOUNDS if key in mask)
    yield from map(contour_demand, filter(is_contour, tables["pattern"].get("shaped", ())))

"""The rival's hexagons, triangles, ellipses, sunflowers and curved layouts, and the draw of them."""

import numpy as np

from hunt.sky import unit


def hexagonal(array):
    """The points of a triangular lattice that are at most so many steps from its centre."""
    steps = range(-(last := round((array["count"] / 3) ** 0.5 - 0.5)), last + 1)
    places = [(a + b / 2, b * 0.75**0.5, 0) for b in steps for a in steps if abs(a + b) <= last]
    return array["spacing"] * np.array(places)


def sunflower(array):
    numbers = np.arange(array["count"])
    radii = array["radius"] * np.sqrt((2 * numbers + 1) / (2 * array["count"] - 1))
    return radii[:, None] * unit(90, numbers * 360 / ((1 + 5**0.5) / 2) ** 2) * [1, 1, 0]


def cylinder(array):
    around, rows = array["count"]
    ring = array["radius"] * unit(90, np.arange(around) * 360 / around) * [1, 1, 0]
    return np.vstack(
        [ring + np.array([0, 0, (row - (rows - 1) / 2) * array["spacing"]]) for row in range(rows)]
    )


def reshaped(array, grid):
    """A planar layout's rectangular grid (N, 3), with its own lattice and outline."""
    columns, _ = array["count"]
    if array.get("lattice") == "triangular":
        is_odd_row = np.arange(len(grid)) // columns % 2
        grid = grid + np.outer(is_odd_row - 0.5, [array["spacing"][0] / 2, 0, 0])
    if array.get("outline") == "ellipse":
        half_axes = np.multiply(array["count"], array["spacing"]) / 2
        grid = grid[np.linalg.norm(grid[:, :2] / half_axes, axis=1) <= 1]
    return grid


def facing_axes(array, element, drawn):
    """Each cosine element's normal, or each dipole's axis (N, 3); None if they are all as `drawn`."""
    is_cosine = element.get("kind") == "cosine"
    if array["layout"] == "cylinder":
        outwards = cylinder({**array, "radius": 1, "spacing": 0})
        frames = outwards, np.cross([0, 0, 1], outwards), np.tile([0, 0, 1], (len(outwards), 1))
        return outwards if is_cosine else np.tensordot(drawn, frames, 1)
    if "normals" not in array:
        return None
    # The normals that are drawn lie in the xz plane, so each element is tipped about y.
    normals = np.array(array["normals"]) / np.linalg.norm(array["normals"], axis=1, keepdims=True)
    frames = np.cross([0, 1, 0], normals), np.tile([0, 1, 0], (len(normals), 1)), normals
    return normals if is_cosine else np.tensordot(drawn, frames, 1)


def _flat(draft, dice, is_small):
    spacing = dice.between(0.55 if draft["element"].get("kind") == "dipole" else 0.42, 0.66)
    counts = [3, 2] if is_small else dice.among([4, 4], [3, 4], [5, 2])
    return dice.among(
        {"layout": "hexagonal", "count": 7 if is_small else dice.among(7, 19), "spacing": spacing},
        {"layout": "sunflower", "count": dice.whole(6, 7 if is_small else 12), "radius": 1.7 * spacing},
        {
            "layout": "planar",
            "count": counts,
            "spacing": [spacing, dice.between(0.55, 0.62)],
            "lattice": dice.among("triangular", "triangular", "rectangular"),
            "outline": dice.among("rectangle", "ellipse"),
        },
    )


def _arch(draft, dice, is_small):
    count = dice.whole(5, 7 if is_small else 10)
    radius = dice.between(0.35, 0.8) * count
    normals = unit(np.degrees((np.arange(count) - (count - 1) / 2) * 0.55 / radius), 0)
    positions = (radius * (normals - [0, 0, normals[0, 2]])).round(4)
    return {"layout": "positions", "positions": positions.tolist(), "normals": normals.round(4).tolist()}


def other_layout(draft, dice):
    """Now and then one of these takes the place of the layout, the ground and the beam that were drawn."""
    if not dice.chance(0.2):
        return
    element = draft["element"]
    is_small = draft["solve"]["model"] != "analytic"
    shape = dice.weighted(flat=45, cylinder=35, arch=20)
    if not element and dice.chance(0.8):
        element.update(kind="cosine", exponent=dice.among(1, dice.between(0.6, 2.5, 2)))
    draft.parts.pop("ground", None)
    if shape == "cylinder":
        around = 3 if is_small else dice.whole(4, 7)
        radius = round(around * dice.between(0.3, 0.5) / (2 * np.pi), 3)
        array = {
            "layout": "cylinder",
            "count": [around, 2],
            "radius": radius,
            "spacing": dice.between(0.55, 0.7),
        }
        pattern = {
            "region": "sphere",
            "beam": [dice.between(80, 105, 1), dice.among(0, dice.between(0, 360, 1))],
        }
    elif shape == "arch":
        array = _arch(draft, dice, is_small)
        pattern = {"phi": 0, "beam": dice.between(-25, 25, 1)}
    else:
        array = _flat(draft, dice, is_small)
        pattern = {"beam": dice.among([0, 0], [dice.between(3, 25, 1), dice.between(0, 360, 1)])}
        if element.get("kind") == "cosine" and dice.chance(0.3):
            pattern["region"] = "sphere"
    if "axis" in element:
        element["axis"] = {"cylinder": "z", "arch": dice.among("x", "y"), "flat": "y"}[shape]
    if shape == "cylinder" and element.get("kind") == "short_dipole":
        element["axis"] = dice.among("y", "z")
    draft.parts.update(array=array, pattern=pattern)

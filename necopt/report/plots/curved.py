"""Plots in three dimensions, of a layout that no plane shows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from necopt.problem.layout import normals_of
from necopt.report import style
from necopt.report.plots.subarrays import subarray_colours
from necopt.report.summary import element_states
from necopt.verification.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLAT_WITHIN_WL = 1e-3
_MOST_NORMALS = 400
"""More lines than this would hide the elements."""
_NORMAL_SHARE = 0.09
"""A normal is drawn this long, as a share of the layout's size."""
_PORT_SHARE = 0.04
"""The ports of an element are drawn this far apart, as a share of the same."""
_LEAST_SIDE_SHARE = 0.3
"""Of the longest side of the box, so that a shallow layout has room for its ticks."""
_LOOKS: dict[str, dict[str, Any]] = {
    "on": {"marker": "o", "color": style.BLUE},
    "off": {"marker": "o", "facecolors": "white", "edgecolors": style.GREY},
    "load": {"marker": "s", "facecolors": "white", "edgecolors": style.BLACK},
    "failed": {"marker": "X", "color": style.VERMILION},
}


def is_curved(result: Result) -> bool:
    """Do the elements stand in no one plane, or face several ways?"""
    centred_wl = result.positions_wl - result.positions_wl.mean(axis=0)
    normals = normals_of(result.problem.array)
    if normals is not None and np.ptp(normals, axis=0).max() > 1e-6:
        return True
    return bool(np.linalg.matrix_rank(centred_wl, tol=_FLAT_WITHIN_WL) == 3)


def _frame(axes: Axes | None, result: Result) -> tuple[Any, float]:
    """3-D axes to one scale, and a marker's area in square points. Matplotlib's stubs lack such axes."""
    space: Any = axes or style.small_axes("3d", 4.2)
    positions_wl = result.positions_wl
    size_wl = float(np.ptp(positions_wl, axis=0).max())
    sides_wl = (
        np.maximum(np.ptp(positions_wl, axis=0), _LEAST_SIDE_SHARE * size_wl) + 2 * _NORMAL_SHARE * size_wl
    )
    middle_wl = (positions_wl.min(axis=0) + positions_wl.max(axis=0)) / 2
    for name, at, side in zip("xyz", middle_wl, sides_wl):
        space.set(**{f"{name}lim": (at - side / 2, at + side / 2), f"{name}label": f"{name} (λ)"})
        space.locator_params(axis=name, nbins=4)
    space.set_box_aspect(sides_wl, zoom=0.88)
    space.tick_params(labelsize="small", pad=0)
    space.view_init(elev=22, azim=-32)
    return space, float(np.clip(4000 / len(positions_wl), 2, 45))


def draw_layout(axes: Axes | None, result: Result) -> Axes:
    """The elements by their state, with their normals. The first, the last and the failed are numbered."""
    space, area = _frame(axes, result)
    antenna = result.antenna
    # The ports of an element stand one above another, to be seen.
    rises = np.arange(antenna.port_count) % antenna.ports_each - (antenna.ports_each - 1) / 2
    size_wl = np.ptp(antenna.positions_wl, axis=0).max()
    positions_wl = result.positions_wl + np.outer(rises, [0, 0, _PORT_SHARE * size_wl])
    states = np.array(element_states(result))
    colours = subarray_colours(result)
    for state, look in _LOOKS.items():
        chosen = states == state
        if state == "on" and colours:
            label = f"on ({chosen.sum()}), coloured by subarray"
            space.scatter(*positions_wl[chosen].T, s=area, c=np.array(colours)[chosen], label=label)
        elif chosen.any():
            space.scatter(*positions_wl[chosen].T, s=area, label=f"{state} ({chosen.sum()})", **look)
    normals = normals_of(result.problem.array)
    if normals is not None and len(normals) <= _MOST_NORMALS:
        tips_wl = antenna.positions_wl + _NORMAL_SHARE * size_wl * normals
        lines = np.stack([antenna.positions_wl, tips_wl, np.full_like(tips_wl, np.nan)], axis=1)
        space.plot(*lines.reshape(-1, 3).T, color=style.GREY, lw=0.8, label="normal")
    for index in {0, len(states) - 1, *np.flatnonzero(states == "failed")[:20].tolist()}:
        space.text(*positions_wl[index], f" {index + 1}", fontsize=8, va="bottom", zorder=10)
    drawn: Axes = space
    return drawn

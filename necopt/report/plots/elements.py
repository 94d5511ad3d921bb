"""Plots of a design's elements and weights. Each draws on the axes given, or on new ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from necopt.arrays import Floats
from necopt.metrics.terms import to_db
from necopt.report import style
from necopt.report.plots.curved import draw_layout, is_curved
from necopt.report.plots.patterns import legend_above
from necopt.report.plots.subarrays import subarray_colours
from necopt.report.ports import port_noun
from necopt.report.summary import element_states
from necopt.verification.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME_PLACE_WL = 1e-6
_WALL_SHARE = 0.7
"""A layout with no element nearer to its upright axis than this share of the furthest is a wall."""
_PORTS_SHARE = 0.8
"""The ports of an element are drawn across this share of the spacing."""
_NUMBER_PT = 13
"""The room that an element's number needs, in printer's points."""
_RASTERISED_ABOVE = 1000
"""More markers than this are drawn as pixels, to keep an SVG small."""
_CLIPPED_ENDS = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}
LOOKS: dict[str, dict[str, Any]] = {
    "on": {"marker": "o", "color": style.BLUE, "ls": ""},
    "off": {"marker": "o", "color": style.GREY, "mfc": "white", "ls": ""},
    "load": {"marker": "s", "color": style.BLACK, "mfc": "white", "ls": ""},
    "failed": {"marker": "X", "color": style.VERMILION, "ls": ""},
}


def flat_positions(positions_wl: Floats) -> tuple[Floats, Sequence[str]]:
    """The two coordinates (N, 2) that tell the most elements apart, and their names. A wall is unrolled."""
    centred_wl = positions_wl - positions_wl.mean(axis=0)
    across_wl = centred_wl[:, :2] @ [1, 1j]
    is_hollow = abs(across_wl).min() > _WALL_SHARE * abs(across_wl).max()
    if is_hollow and np.linalg.matrix_rank(centred_wl, tol=1e-4) == 3:
        arcs_wl = (np.angle(across_wl).round(9) % (2 * np.pi)) * abs(across_wl).mean()
        return np.column_stack([arcs_wl, positions_wl[:, 2]]), ("Arc from +x", "z")

    def merit(names: str) -> tuple[int, bool]:
        points = positions_wl[:, ["xyz".index(name) for name in names]]
        width_wl, _ = np.ptp(points, axis=0)
        return len(np.unique(points.round(6) @ [1, 1j])), bool(width_wl > _SAME_PLACE_WL)

    names = max(("xy", "xz", "yz", "yx", "zx"), key=merit)
    return positions_wl[:, ["xyz".index(name) for name in names]], names


def is_line(positions_wl: Floats) -> bool:
    return bool(np.linalg.matrix_rank(positions_wl - positions_wl.mean(axis=0), tol=1e-4) < 2)


def is_level_row(positions_wl: Floats) -> bool:
    """Is the layout drawn as one horizontal row?"""
    points, _ = flat_positions(positions_wl)
    _, height_wl = np.ptp(points, axis=0)
    return bool(height_wl < _SAME_PLACE_WL)


def fills_an_area(positions_wl: Floats) -> bool:
    """As a grid or a disc does, and a line or a ring does not."""
    points, _ = flat_positions(positions_wl)
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    return (
        len(np.unique(points, axis=0)) > 15
        and not is_line(positions_wl)
        and bool(radii.min() < 0.6 * radii.max())
    )


def spacing(points: Floats) -> float:
    """The usual distance between neighbours among points (N, 2)."""
    places = np.unique(points.round(6) @ [1, 1j])
    if len(places) < 2:
        return 1.0
    distinct = np.column_stack([places.real, places.imag])
    # The nearest point to each is itself, so ask for the second.
    distances, _ = KDTree(distinct).query(distinct, k=[2])
    return float(np.quantile(distances, 0.2))


def port_points(result: Result) -> tuple[Floats, Sequence[str]]:
    """As `flat_positions`, for each port (N, 2). Those of one element stand side by side, to be seen."""
    points, names = flat_positions(result.positions_wl)
    each = result.antenna.ports_each
    shifts = (np.arange(len(points)) % each - (each - 1) / 2) * _PORTS_SHARE * spacing(points) / each
    return points + np.outer(shifts, [1, 0]), names


def _frame(axes: Axes, result: Result) -> tuple[Floats, float]:
    """Set the axes up for the layout. Returns its points (N, 2) and their spacing in printer's points."""
    points, names = port_points(result)
    across_name, up_name = tuple(names)
    gap = spacing(points)
    margins = np.maximum(0.8 * gap, 0.045 * np.ptp(points, axis=0))
    left, bottom = points.min(axis=0) - margins
    right, top = points.max(axis=0) + margins
    axes.set(xlabel=f"{across_name} (wavelengths)", xlim=(left, right))
    width_pt, height_pt = 72 * np.array(axes.bbox.size) / axes.figure.dpi * [1.05, 0.95]
    if is_level_row(result.positions_wl):
        _, row_wl = points[0]
        axes.set(yticks=[], ylim=(row_wl - 1, row_wl + 1.5))
        axes.spines["left"].set_visible(False)
        return points, float(gap * width_pt / (right - left))
    axes.set(ylabel=f"{up_name} (wavelengths)", ylim=(bottom, top), aspect="equal")
    return points, float(gap * min(width_pt / (right - left), height_pt / (top - bottom)))


def plot_layout(result: Result, axes: Axes | None = None) -> Axes:
    """The elements that are on, off and failed, numbered as far as there is room.

    A curved layout is drawn in three dimensions, unless the axes given are flat.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if is_curved(result) if axes is None else axes.name == "3d":
        return legend_above(draw_layout(axes, result))
    is_flat = is_level_row(result.positions_wl)
    axes = axes or style.small_axes(height_in=1.7 if is_flat else 4.2)
    points, gap_pt = _frame(axes, result)
    states = np.array(element_states(result))
    size_pt = float(np.clip(gap_pt * (0.4 if gap_pt > 15 else 0.75), 1.5, 9))
    count = len(points)
    colours = subarray_colours(result)
    for state, look in LOOKS.items():
        chosen = states == state
        if state == "on" and colours:
            across, up = points[chosen].T
            dots = axes.scatter(across, up, s=size_pt**2, c=np.array(colours)[chosen], lw=0)
            dots.set(label=f"on ({chosen.sum()}), coloured by subarray", rasterized=count > _RASTERISED_ABOVE)
        elif chosen.any():
            size = max(size_pt * 1.3, 6) if state == "failed" else size_pt
            look = look | {"ms": size, "mew": min(size_pt / 6, 1), "rasterized": count > _RASTERISED_ABOVE}
            axes.plot(*points[chosen].T, label=f"{state} ({chosen.sum()})", **look)
    for index in _numbered(points, states, gap_pt, is_flat):
        colour = style.VERMILION if states[index] == "failed" else "#333333"
        axes.annotate(
            str(index + 1),
            points[index],
            (0, size_pt / 2 + 1),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=8 if gap_pt > 20 or is_flat else 6.5,
            color=colour,
            bbox={"fc": "white", "ec": "none", "pad": 0.6} if gap_pt < _NUMBER_PT and not is_flat else None,
        ).set_in_layout(False)
    axes.grid(False)
    return legend_above(axes)


def _numbered(points: Floats, states: Any, gap_pt: float, is_flat: bool) -> list[int]:
    """Failed elements and the ends first; then round numbers, wherever they would not collide."""
    count = len(points)
    if gap_pt >= _NUMBER_PT and count <= 400:
        return list(range(count))
    stride = next((each for each in (2, 5, 10, 20, 50, 100, 200, 500) if each * gap_pt >= 22), 1000)
    if not is_flat:
        _, heights = points.T
        in_first_row = np.isclose(heights, heights[0])
        stride = max(stride, int(in_first_row.sum()))
    regular = range(stride - 1 if is_flat else 0, count, stride)
    places = points * gap_pt / spacing(points) / [5.5 * len(str(count)) + 2, 11]
    chosen: list[int] = []
    for index in [*np.flatnonzero(states == "failed")[:40].tolist(), 0, count - 1, *regular]:
        if len(chosen) < 100 and (abs(places[chosen] - places[index]).max(axis=1) >= 1).all():
            chosen.append(index)
    return chosen


def draw_by_element(axes: Axes, result: Result, values: Floats, **look: Any) -> None:
    count = len(values)
    look = LOOKS["on"] | {"ms": 4.5 if count <= 64 else 2.5} | look
    axes.plot(np.arange(1, count + 1), values, rasterized=count > _RASTERISED_ABOVE, **look)
    axes.set(xlabel=port_noun(result.antenna).capitalize(), xlim=(0.4 - count / 60, count + 0.6 + count / 60))
    axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])


def draw_map(
    axes: Axes,
    result: Result,
    values: Floats,
    name: str,
    scale: tuple[float, float],
    colours: str = style.COLOUR_MAP,
) -> None:
    """Values (N,) as colours at the elements' places; NaN is left blank. An arrow marks a clipped end."""
    from matplotlib.markers import MarkerStyle
    from matplotlib.path import Path

    points, gap_pt = _frame(axes, result)
    low, high = scale
    # An element's square is cut into a strip for each port.
    each = result.antenna.ports_each
    strip = np.array([[-1, -each], [1, -each], [1, each], [-1, each], [-1, -each]])
    pitch_pt = gap_pt if each == 1 else each * gap_pt / _PORTS_SHARE
    area = (0.8 * pitch_pt if pitch_pt > 8 else 1.15 * pitch_pt) ** 2
    x, y = points.T
    dots = axes.scatter(
        x, y, area, values, marker=MarkerStyle(Path(strip)), cmap=colours, vmin=low, vmax=high, lw=0
    )
    dots.set_rasterized(True)
    ends = _CLIPPED_ENDS[bool((values < low).any()), bool((values > high).any())]
    axes.figure.colorbar(dots, ax=axes, label=name, extend=ends)
    axes.grid(False)


def _weights(result: Result, axes: Axes | None, values: Floats, name: str, is_phase: bool) -> Axes:
    """Against the element's number, or for a large layout as a map."""
    values = np.where(result.weights != 0, values, np.nan)
    if fills_an_area(result.positions_wl):
        axes = axes or style.small_axes(height_in=4.2)
        if is_phase:
            draw_map(axes, result, values, name, (-180, 180), "twilight")
        else:
            draw_map(axes, result, values, name, (float(np.clip(np.nanmin(values), -40, -1)), 0))
        return axes
    axes = axes or style.small_axes(height_in=2.8)
    draw_by_element(axes, result, values)
    axes.set_ylabel(name)
    style.span_at_least(axes, 10 if is_phase else 2)
    return axes


def plot_amplitudes(result: Result, axes: Axes | None = None) -> Axes:
    """Each driven element's amplitude, in dB below the largest.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    sizes = abs(result.weights)
    return _weights(result, axes, to_db(sizes / sizes.max()), "Amplitude (dB)", False)


def plot_phases(result: Result, axes: Axes | None = None) -> Axes:
    """Each driven element's phase, steering included.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _weights(result, axes, np.angle(result.weights, deg=True), "Phase (degrees)", True)

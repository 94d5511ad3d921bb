"""Plots of a design's pattern. Each draws on the axes given, or on new ones, and returns them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from necopt.arrays import Floats
from necopt.errors import InputError
from necopt.fields.antenna import Antenna
from necopt.fields.polarisation import name_of
from necopt.geometry.directions import angles_deg, unit_vectors
from necopt.metrics.domains.cut import Cut
from necopt.metrics.domains.hemisphere import Area
from necopt.nec.farfield import has_closed_form
from necopt.problem.schema.pattern import Mask, Null, Shaped
from necopt.report import style
from necopt.report.curves import Curves, Trace, axis_name, curves_of, cut_name
from necopt.verification.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_TOP_DB = 60
"""A beam that lies in a null would otherwise stretch the axis without end."""
_DENSE_SAMPLES = 3000
"""A curve of more has so many lobes that it needs a thinner line."""
_MAX_TERMS = 3e7
"""Terms of a field sum that take a second or two."""
_PRODUCTS_A_TERM = 100
"""Multiplications in a matrix product that take as long as a term, with its sine and cosine."""
_MIN_DIRECTIONS = 10_000
"""A coarser map is not worth drawing, whatever it saves."""
_PHI_STEP_DEG = 4.0
"""Between the facets of the 3-D surface."""
_OVER_HALF_CIRCLE = 0.84
"""A half circle is centred in its square axes, so its title belongs at this share of their height."""
_NULL_MARK: dict[str, Any] = {"ls": "", "marker": "v", "ms": 7, "mec": style.BLACK, "mfc": style.ORANGE}


def level_name(curves: Curves) -> str:
    polarisation = curves.problem.pattern.polarisation
    return "Level (dB)" if polarisation is None else f"Level of {name_of(polarisation)} polarisation (dB)"


def plot_pattern(result: Result, axes: Axes | None = None, *, cut: int = 0) -> Axes:
    """The start, failed and optimised patterns, with the limits and nulls.

    A problem judged over the hemisphere has cuts 0 and 1 through its beam, and up to two more through nulls.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.
    cut : int, optional
        The number of the cut to draw. A problem that is judged on a cut has only cut 0.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    curves = curves_of(result)
    sidelobe_db = result.metrics.get("peak_sidelobe_db")
    axes = axes or style.new_axes()
    chosen = choose_cut(curves, cut)
    axis = draw_cut(axes, curves, chosen, curves.traces, curves.floor_db(sidelobe_db))
    if sidelobe_db is not None:
        level = np.where(curves.limits(chosen, axis).sidelobes, sidelobe_db, np.nan)
        label = f"peak sidelobe {sidelobe_db:.1f} dB".replace("-", "\u2212")
        axes.plot(axis, level, color=style.GREEN, lw=1, ls="-.", label=label)
    return legend_above(axes)


def plot_with_analytic_design(result: Result, axes: Axes) -> Axes:
    """The first cut, with the array factor's design among its curves."""
    curves = curves_of(result)
    floor_db = curves.floor_db(result.metrics.get("peak_sidelobe_db"))
    draw_cut(axes, curves, curves.cuts[0], curves.with_analytic_design, floor_db)
    return legend_above(axes)


def choose_cut(curves: Curves, number: int) -> Cut:
    if number not in range(len(curves.cuts)):
        raise InputError(f"cut: this design has cuts 0 to {len(curves.cuts) - 1}, and no cut {number}.")
    return curves.cuts[number]


def draw_cut(axes: Axes, curves: Curves, cut: Cut, traces: Sequence[Trace], floor_db: float) -> Floats:
    """Curves over the problem's limits. Returns the values (D,) of the axis."""
    axis = curves.axis(cut)
    top_db = 0.0
    for trace in traces:
        levels_db = trace.levels_db(cut.directions(axis))
        width = 1.4 if trace.dashes == "-" else 1.0
        top_db = max(top_db, levels_db.max())
        look: dict[str, Any] = {
            "color": trace.colour,
            "ls": trace.dashes,
            "lw": width * (0.7 if len(axis) > _DENSE_SAMPLES else 1),
        }
        axes.plot(axis, np.maximum(levels_db, floor_db - 20), label=trace.label, **look)
    limits = curves.limits(cut, axis)
    top_db = min(top_db, _MAX_TOP_DB) + 3
    label = "limit"
    for bound, edge_db in ((limits.upper, top_db), (limits.lower, floor_db)):
        if not np.isnan(bound).all():
            axes.fill_between(axis, bound, edge_db, color=style.ORANGE, alpha=0.13, lw=0)
            axes.plot(axis, bound, color=style.BLACK, lw=1.3, label=label)
            label = ""
    if limits.nulls:
        axes.plot(*zip(*limits.nulls), label="null wanted", clip_on=False, zorder=5, **_NULL_MARK)
    if beams := curves.beams_on(cut):
        axes.plot(*zip(*beams), label="beam wanted", ls="", marker="+", ms=9, color=style.BLACK, zorder=5)
    axes.set(ylim=(floor_db, top_db), ylabel=level_name(curves))
    label_cut(axes, cut)
    return axis


def label_cut(axes: Axes, cut: Cut) -> None:
    axes.set(xlim=(cut.low, cut.high), xlabel=axis_name(cut))
    if cut.unit == "deg" and cut.high - cut.low >= 180:
        step = 30 if cut.high - cut.low < 270 else 45
        axes.set_xticks(np.arange(np.ceil(cut.low / step) * step, cut.high + 1e-9, step))


def legend_above(axes: Axes) -> Axes:
    """Out of the curves' way, in as many rows as the width needs."""
    from matplotlib.figure import Figure

    figure = axes.figure.figure
    _, labels = axes.get_legend_handles_labels()
    assert isinstance(figure, Figure)
    is_wide = figure.get_figwidth() * axes.get_position().width > 5.5
    axes.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1.06 if axes.name == "polar" else 1),
        ncols=len(labels) if is_wide else 3,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        borderaxespad=0.2,
    )
    return axes


def _range_db(result: Result) -> float:
    """Enough to show the sidelobes."""
    return float(np.clip(10 * np.ceil((10 - (result.metrics.get("peak_sidelobe_db") or 0)) / 10), 40, 80))


def plot_polar(result: Result, axes: Axes | None = None, *, across: bool = False) -> Axes:
    """The upright cut through the beam, or the one `across` it.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. They must have been made with `projection="polar"`. A new figure is made unless they
        are given.
    across : bool, optional
        Whether to draw the cut at right angles to the upright one.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    curves = curves_of(result)
    axes = _of_kind(axes, "polar", 4.2)
    upright, crossing = curves.planes(90 if curves.antenna.over_ground else 180)
    cut = crossing if across else upright
    floor_db = -_range_db(result)
    axis = curves.axis(cut, per_lobe=12)
    levels_db = curves.design.levels_db(cut.directions(axis))
    polar = _untyped(axes)
    axes.plot(np.radians(axis), np.maximum(levels_db, floor_db), color=style.BLUE, lw=1.2)
    axes.set_ylim(floor_db, min(levels_db.max(), _MAX_TOP_DB) + 1)
    axes.set_yticks(np.arange(0, floor_db, -10 if floor_db > -60 else -20)[:0:-1])
    axes.tick_params(axis="y", labelsize="small", labelcolor="#444444")
    angles = range(0, 360, 30)
    running = "φ"
    if cut.fixed == "phi":
        polar.set_theta_zero_location("N")
        polar.set_theta_direction(-1)
        polar.set_rlabel_position(100)
        angles = range(-90, 91, 30) if cut.high == 90 else range(-150, 181, 30)
        running = "θ"
        polar.set_thetalim(*np.radians([cut.low, cut.high]))
    polar.set_thetagrids(angles)
    title = f"{level_name(curves)} against {running}, at {cut_name(cut)}"
    is_half = cut.high - cut.low <= 180
    axes.set_title(title, fontsize="medium", y=_OVER_HALF_CIRCLE if is_half else None)
    return axes


def _most_directions(antenna: Antenna, is_ideal: bool) -> float:
    """About how many can be computed in a second or two."""
    if not is_ideal and not has_closed_form(antenna.unit):
        return _MIN_DIRECTIONS
    steps = [len(np.unique(column.round(6))) for column in antenna.positions_wl.T]
    terms = sum(steps) if np.prod(steps, dtype=float) <= 4 * antenna.count else antenna.count
    if not is_ideal:
        terms += antenna.count * antenna.unit.segment_count // _PRODUCTS_A_TERM
    if not is_ideal or antenna.is_turned:
        groups = len(np.unique(antenna.placed(np.eye(3)), axis=0))
        terms += 3 * groups * (antenna.unit.segment_count if antenna.has_wires else 1)
    return max(_MAX_TERMS / terms, _MIN_DIRECTIONS)


def plot_uv(result: Result, axes: Axes | None = None) -> Axes:
    """The upper hemisphere from above, with the beam, the nulls and the edge of the sidelobe region.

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
    from matplotlib.patches import Circle

    curves = curves_of(result)
    axes = axes or style.small_axes(height_in=4.2)
    range_db = _range_db(result)
    wanted = np.clip(12 * np.ptp(curves.antenna.hull_wl[:, :2], axis=0).max(), 141, 401)
    count = int(min(wanted, _most_directions(curves.antenna, not result.field_model.has.wires) ** 0.5)) | 1
    u, v = np.meshgrid(*[np.linspace(-1, 1, count)] * 2)
    # The rim is carried a little outwards, so that clipping leaves a smooth edge.
    radii = np.hypot(u, v)
    seen = radii < 1 + 5 / count
    shrink = np.maximum(radii, 1)
    directions = np.stack([u / shrink, v / shrink, np.sqrt(1 - np.minimum(radii, 1) ** 2)], axis=-1)
    levels_db = np.full(u.shape, np.nan)
    levels_db[seen] = np.maximum(curves.design.levels_db(directions[seen]), -range_db - 1)
    edge = 1 + 1 / (count - 1)
    image = axes.imshow(
        levels_db, style.COLOUR_MAP, vmin=-range_db, vmax=0, origin="lower", extent=(-edge, edge, -edge, edge)
    )
    _mark_sky(axes, curves, _from_above)
    image.set_clip_path(Circle((0, 0), 1, transform=axes.transData))
    axes.figure.colorbar(image, ax=axes, label=level_name(curves), shrink=0.85)
    ticks = np.linspace(-1, 1, 5)
    axes.set(xlabel="u = sin θ cos φ", ylabel="v = sin θ sin φ", xticks=ticks, yticks=ticks)
    axes.set(xlim=(-1.03, 1.03), ylim=(-1.03, 1.03))
    axes.grid(False)
    return axes


def plot_sphere(result: Result, axes: Axes | None = None) -> Axes:
    """Every direction by theta and phi, marked as in `plot_uv`. The beam's phi is in the middle.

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
    curves = curves_of(result)
    axes = axes or style.new_axes(None, 9.6, 4.4)
    range_db = _range_db(result)
    wanted = np.clip(18 * np.ptp(curves.antenna.hull_wl, axis=0).max(), 121, 361)
    count = int(min(wanted, (_most_directions(curves.antenna, not result.field_model.has.wires) / 2) ** 0.5))
    _, beam_phi_deg = curves.beam_deg
    left_deg = (beam_phi_deg + 180) % 360 - 360
    steps_deg = (np.arange(2 * count) + 0.5) * 180 / count
    levels_db = curves.design.levels_db(unit_vectors(steps_deg[:count, None], left_deg + steps_deg))
    extent = (left_deg, left_deg + 360, 180, 0)
    image = axes.imshow(levels_db, style.COLOUR_MAP, vmin=-range_db, vmax=0, extent=extent, aspect="auto")

    def unrolled(directions: Floats) -> Floats:
        theta_deg, phi_deg = angles_deg(directions)
        across_deg = (phi_deg - left_deg) % 360 + left_deg
        leaves_the_map = abs(np.diff(across_deg, prepend=across_deg[0])) > 180
        return np.where(leaves_the_map, np.nan, [across_deg, theta_deg])

    _mark_sky(axes, curves, unrolled)
    axes.figure.colorbar(image, ax=axes, label=level_name(curves))
    axes.set(
        xlabel="φ (degrees)", ylabel="θ (degrees)", yticks=range(0, 181, 30), xticks=range(-360, 361, 60)
    )
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.grid(False)
    return axes


def _from_above(directions: Floats) -> Floats:
    u, v, up = directions.T
    return np.where(up >= -1e-9, [u, v], np.nan)


def _mark_sky(axes: Axes, curves: Curves, project: Callable[[Floats], Floats]) -> None:
    """`project` takes directions (D, 3) to the map's coordinates (2, D)."""

    def draw(directions: Floats, **look: Any) -> None:
        axes.plot(*project(directions), **look)

    domain = curves.setup.domain
    pattern = curves.problem.pattern
    if isinstance(domain, Cut):
        draw(domain.directions(np.linspace(domain.low, domain.high, 181)), color="white", lw=1, ls="--")
    else:
        stated: list[Null | Mask | Shaped] = [*pattern.nulls, *pattern.masks, *pattern.shaped]
        sectors = [(each.from_, each.to) for each in stated if each.to]
        assert isinstance(curves.sidelobes, Area)
        rings = [domain.off_axis(pattern.beam, np.array(m.off_axis)) for m in pattern.masks if m.off_axis]
        limited = [(area, style.ORANGE) for area in (domain.sectors(sectors), *rings)]
        for area, colour in ((curves.sidelobes, "white"), *limited):
            for border in area.borders:
                draw(border.path(np.linspace(border.low, border.high, 181)), color=colour, lw=1, ls="--")
    others = [domain.directions(beam.at) for beam in pattern.other_beams]
    draw(np.array([curves.beam, *others]), ls="", marker="+", ms=9, color=style.BLACK)
    for direction, _ in curves.point_nulls():
        draw(direction[None], **_NULL_MARK)


def plot_3d(result: Result, axes: Axes | None = None) -> Axes:
    """The pattern as a surface whose radius is the level in dB.

    Each facet shows the highest level in it, so a large array's lobes merge into their envelope.

    Parameters
    ----------
    result : Result
        The design, from `necopt.optimize` or `necopt.load_result`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. They must have been made with `projection="3d"`. A new figure is made unless they are
        given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    import matplotlib

    curves = curves_of(result)
    axes = _of_kind(axes, "3d", 4.2)
    range_db = _range_db(result)
    antenna = curves.antenna
    space = _untyped(axes)
    is_above = not isinstance(curves.setup.domain, Cut) and curves.setup.domain.lowest_deg == 90
    half = antenna.over_ground or (is_above and curves.beam[2] > 0.1)
    step = 3.0 if half else 4.0
    theta = np.arange(0, (90 if half else 180) + 1, step)
    phi = np.arange(0, 361, _PHI_STEP_DEG)
    most = _most_directions(antenna, not result.field_model.has.wires) / (len(theta) * len(phi))
    wanted = np.ceil(np.ptp(antenna.hull_wl, axis=0).max() / 5)
    parts = int(np.clip(min(wanted, most**0.5), 1, 5))
    within = (np.arange(parts) + 0.5) / parts - 0.5
    fine_theta = np.minimum(theta[:, None] + step * within, theta[-1])
    fine_phi = phi[:, None] + _PHI_STEP_DEG * within
    levels_db = curves.design.levels_db(unit_vectors(fine_theta[:, :, None, None], fine_phi))
    levels_db = levels_db.max(axis=(1, 3))
    radii = np.maximum(1 + (levels_db - levels_db.max()) / range_db, 0)
    points = radii[..., None] * unit_vectors(theta[:, None], phi)
    scale = matplotlib.cm.ScalarMappable(
        matplotlib.colors.Normalize(levels_db.max() - range_db, levels_db.max()), style.COLOUR_MAP
    )
    colours = matplotlib.colormaps[style.COLOUR_MAP]((radii[:-1, :-1] + radii[1:, 1:]) / 2)
    look = {"rstride": 1, "cstride": 1, "linewidth": 0, "antialiased": False, "rasterized": True}
    space.plot_surface(*np.moveaxis(points, -1, 0), facecolors=colours, shade=False, **look)
    reach = np.maximum(points.max(axis=(0, 1)), 0.45) + 0.15
    for name, tip in zip("xyz", np.diag(reach)):
        space.plot(*np.column_stack([0 * tip, tip]), color=style.BLACK, lw=0.7)
        space.text(*tip * 1.07, name, ha="center", va="center")
    low = np.minimum(points.min(axis=(0, 1)), 0)
    high = reach
    middle = (low + high) / 2
    size = (high - low).max() / 2
    space.set(**{f"{name}lim": (at - size, at + size) for name, at in zip("xyz", middle)})
    space.set_box_aspect((1, 1, 1), zoom=1.25)
    beam_theta_deg, beam_phi_deg = curves.beam_deg
    space.view_init(elev=24, azim=beam_phi_deg - 55 if beam_theta_deg > 10 else 35)
    axes.set_axis_off()
    axes.figure.colorbar(scale, ax=axes, label=level_name(curves), shrink=0.75)
    return axes


def _of_kind(axes: Axes | None, projection: str, height_in: float) -> Axes:
    if axes is not None and axes.name != projection:
        raise InputError(f'axes: this plot needs axes made with projection="{projection}".')
    return axes or style.small_axes(projection, height_in)


def _untyped(axes: Axes) -> Any:
    """Matplotlib's stubs do not know the methods of polar and 3-D axes."""
    return axes

"""The plots of a simulated deck. Each draws on the axes given, or on new ones, and returns them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from necopt.arrays import Floats
from necopt.metrics.figures import FRONT_TO_BACK, GAIN, VSWR
from necopt.report import style
from necopt.report.table import short_name
from necopt.study.simulate.pattern_metrics import Beam, Cut
from necopt.study.simulate.run import Feed, Operation, Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


MAX_PATTERNS = 4
"""The most featured runs whose patterns are drawn."""

_RANGE_DB = 40
_MAX_LEGEND = 6
_MAX_NAMED_FEEDS = _MAX_LEGEND // 2
"""Each has two curves of impedance."""


def featured_runs(simulation: Simulation) -> list[Operation]:
    """The runs whose patterns are shown: for each setup, the frequency of the best match."""

    def mismatch(run: Operation) -> float:
        return min(feed.vswr or math.inf for feed in run.feeds)

    radiating = ([run for run in setup if run.beam] for setup in simulation.setups)
    return [min(runs, key=mismatch) for runs in radiating if runs]


def sweep_figure(simulation: Simulation) -> Figure:
    """Impedance, VSWR, gain and front-to-back against frequency."""
    figure = style.new_figure(10, 6.8)
    for number, plot in enumerate(
        (plot_sweep_impedance, plot_sweep_vswr, plot_sweep_gain, plot_sweep_front_to_back), 1
    ):
        plot(simulation, style.add_axes(figure, 2, 2, number))
    figure.suptitle(_title(simulation))
    return figure


def pattern_figure(simulation: Simulation) -> Figure:
    """Both cuts of the first few featured runs, a row for each."""
    runs = featured_runs(simulation)[:MAX_PATTERNS]
    figure = style.new_figure(10, 0.4 + 5 * max(len(runs), 1))
    for row, run in enumerate(runs):
        for column, plot in enumerate((plot_across if run.across else plot_azimuth, plot_elevation), 1):
            axes = plot(run, style.add_axes(figure, len(runs), 2, 2 * row + column, "polar"))
            if len(simulation.setups) > 1:
                axes.set_title(f"Setup {run.setup}. {axes.get_title()}", fontsize="medium")
    if not runs:
        figure.text(0.5, 0.5, "The antenna takes no power, so it has no pattern.", ha="center")
    figure.suptitle(_title(simulation))
    return figure


def plot_sweep_impedance(simulation: Simulation, axes: Axes | None = None) -> Axes:
    """Resistance and reactance against frequency; for an array at one frequency, against the feed.

    Parameters
    ----------
    simulation : Simulation
        The solved deck, from `necopt.simulate`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    axes = axes or style.new_axes()
    series = list(_feed_series(simulation))
    for number, (label, places, feeds) in enumerate(series):
        ohms = np.array([impedance_or_nan(feed) for feed in feeds])
        colours = style.COLOURS[:2] if len(series) == 1 else (_colour(number),) * 2
        names = [
            f"{part}, {label}" if 1 < len(series) <= _MAX_NAMED_FEEDS else part
            for part in ("resistance", "reactance")
        ]
        names = names if number == 0 or len(series) <= _MAX_NAMED_FEEDS else ["", ""]
        _line(axes, places, ohms.real, color=colours[0], label=names[0])
        _line(axes, places, ohms.imag, color=colours[1], label=names[1], ls="--", marker="s", mfc="white")
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    return _labelled(axes, "Impedance (\u03a9)", _is_by_feed(simulation))


def plot_sweep_vswr(simulation: Simulation, axes: Axes | None = None) -> Axes:
    """The VSWR of each feed, on a log scale if it goes high.

    Parameters
    ----------
    simulation : Simulation
        The solved deck, from `necopt.simulate`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    axes = axes or style.new_axes()
    for label, places, feeds in _feed_series(simulation):
        _line(axes, places, [feed.vswr for feed in feeds], label=label)
    highest = max((feed.vswr or 1 for run in simulation.runs for feed in run.feeds), default=1)
    if highest > style.LOG_VSWR_ABOVE:
        style.log_vswr_axis(axes, highest)
    axes.set_ylim(1, highest * 1.3 if highest > style.LOG_VSWR_ABOVE else max(1.1 * highest, 2))
    name = f"{short_name(VSWR)} against {simulation.reference_ohms:g} \u03a9"
    return _labelled(axes, name, _is_by_feed(simulation))


def plot_sweep_gain(simulation: Simulation, axes: Axes | None = None) -> Axes:
    """The gain in the beam, wherever that points at each frequency.

    Parameters
    ----------
    simulation : Simulation
        The solved deck, from `necopt.simulate`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _plot_beam(
        simulation, axes, f"{short_name(GAIN)} in the beam ({GAIN.unit})", lambda beam: beam.gain_dbi
    )


def plot_sweep_front_to_back(simulation: Simulation, axes: Axes | None = None) -> Axes:
    """The front-to-back ratio of the beam, wherever that points at each frequency.

    Parameters
    ----------
    simulation : Simulation
        The solved deck, from `necopt.simulate`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. A new figure is made unless they are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _plot_beam(simulation, axes, FRONT_TO_BACK.heading, lambda beam: beam.front_to_back_db)


def plot_azimuth(run: Operation, axes: Axes | None = None) -> Axes:
    """The gain against phi at the beam's theta, seen from above.

    Parameters
    ----------
    run : Operation
        The deck at one frequency: one of the `runs` of a `necopt.Simulation`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. They must have been made with `projection="polar"`. A new figure is made unless they
        are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    axes = axes or style.new_axes("polar", 5.5, 5.5)
    if run.beam and run.azimuth:
        _polar(axes, run.azimuth.phi_deg, run.azimuth.gains_dbi, run.beam.gain_dbi)
        axes.set_xticks(np.radians(range(0, 360, 30)))
        _polar_title(axes, run, f"against \u03c6, at \u03b8 = {run.beam.theta_deg:.4g}\u00b0")
    return axes


def plot_elevation(run: Operation, axes: Axes | None = None) -> Axes:
    """The gain against theta, with +z up and the beam's phi on the right.

    Parameters
    ----------
    run : Operation
        The deck at one frequency: one of the `runs` of a `necopt.Simulation`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. They must have been made with `projection="polar"`. A new figure is made unless they
        are given.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return _plot_upright(run, run.elevation, axes)


def plot_across(run: Operation, axes: Axes | None = None) -> Axes:
    """The same at right angles, for a beam along the z axis."""
    return _plot_upright(run, run.across, axes)


def _plot_upright(run: Operation, cut: Cut | None, axes: Axes | None) -> Axes:
    axes = axes or style.new_axes("polar", 5.5, 5.5)
    if run.beam and cut:
        polar: Any = axes
        polar.set_theta_zero_location("N")
        polar.set_theta_direction(-1)
        _polar(axes, cut.theta_deg, cut.gains_dbi, run.beam.gain_dbi)
        if cut.theta_deg[0] > -91:
            polar.set_thetalim(-math.pi / 2, math.pi / 2)
            polar.set_thetagrids(range(-90, 91, 30), [f"{abs(deg)}\u00b0" for deg in range(-90, 91, 30)])
        else:
            polar.set_thetagrids(
                range(0, 360, 30), [f"{min(deg, 360 - deg)}\u00b0" for deg in range(0, 360, 30)]
            )
        _polar_title(axes, run, f"against \u03b8, with \u03c6 = {cut.phi_deg[0]:.4g}\u00b0 on the right")
    return axes


def _polar_title(axes: Axes, run: Operation, cut: str) -> None:
    peak = f", peak {run.beam.gain_dbi:.2f} dBi" if run.beam else ""
    axes.set_title(f"{run.frequency_mhz:g} MHz{peak}\n{GAIN.heading} {cut}", fontsize="medium")


def _polar(axes: Axes, angles_deg: Floats, gains_dbi: Floats, peak_dbi: float) -> None:
    top = math.ceil(peak_dbi + 0.5)
    axes.plot(np.radians(angles_deg), np.maximum(gains_dbi, top - _RANGE_DB))
    axes.set_ylim(top - _RANGE_DB, top)
    axes.set_yticks([level for level in range(top - _RANGE_DB + 3, top + 1) if level % 10 == 0])
    axes.tick_params(axis="y", labelsize="small", labelcolor=style.GREY)


def _plot_beam(simulation: Simulation, axes: Axes | None, name: str, value: Callable[[Beam], float]) -> Axes:
    axes = axes or style.new_axes()
    for runs in simulation.setups:
        values = [value(run.beam) if run.beam else None for run in runs]
        _line(axes, [run.frequency_mhz for run in runs], values, label=f"setup {runs[0].setup}")
    style.span_at_least(axes, 1)
    return _labelled(axes, name)


def _is_by_feed(simulation: Simulation) -> bool:
    runs = simulation.runs
    return len({run.frequency_mhz for run in runs}) == 1 and any(len(run.feeds) > 1 for run in runs)


def _feed_series(simulation: Simulation) -> Iterator[tuple[str, Sequence[float], Sequence[Feed]]]:
    """Each curve's label, its places along the x axis, and the feed at each."""
    setups = simulation.setups
    is_by_feed = _is_by_feed(simulation)
    for runs in setups:
        setup = f"setup {runs[0].setup}" if len(setups) > 1 else ""
        count = len(runs[0].feeds)
        if is_by_feed:
            yield setup, range(1, count + 1), runs[0].feeds
            continue
        for index in range(count):
            feed = f"feed {index + 1}" if count > 1 else ""
            label = ", ".join(filter(None, (setup, feed)))
            yield label, [run.frequency_mhz for run in runs], [run.feeds[index] for run in runs]


def _line(axes: Axes, places: Sequence[float], values: Sequence[float | None] | Floats, **look: Any) -> None:
    order = np.argsort(places, kind="stable")
    look = {"marker": "o", "markersize": 6 if len(places) == 1 else 4 if len(places) <= 40 else 0} | look
    axes.plot(np.array(places)[order], np.array(values, float)[order], **look)


def _labelled(axes: Axes, name: str, is_by_feed: bool = False) -> Axes:
    axes.set(xlabel="Feed" if is_by_feed else "Frequency (MHz)", ylabel=name)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=8 if is_by_feed else 6, integer=is_by_feed)
    if 1 < len(axes.get_legend_handles_labels()[1]) <= _MAX_LEGEND:
        axes.legend(fontsize="small")
    return axes


def _colour(number: int) -> str:
    return style.COLOURS[number % len(style.COLOURS)]


def impedance_or_nan(feed: Feed) -> complex:
    return complex(math.nan, math.nan) if feed.impedance_ohms is None else feed.impedance_ohms


def _title(simulation: Simulation) -> str:
    return style.plain(simulation.deck.title or Path(simulation.deck.name).name)

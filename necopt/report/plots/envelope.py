"""A whole pattern as one curve. A cut through the beam can miss the highest sidelobes, and this cannot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.directions import around
from necopt.metrics.domains.hemisphere import Hemisphere, Sphere
from necopt.report import style
from necopt.report.curves import Curves, curves_of
from necopt.report.plots.patterns import legend_above, level_name
from necopt.verification.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RINGS_PER_LOBE = 10
_BEARINGS_PER_LOBE = 6
"""A lobe's top is then missed by about 0.4 dB at most."""
_UNDER_SIDELOBES_DB = 15
"""The plot shows this much below the design's peak sidelobe."""


def plot_envelope(result: Result, axes: Axes | None = None) -> Axes:
    """The highest level at each angle from the beam, whatever the bearing.

    It shows the start, the result, and the array factor's design if `solve.compare_analytic` asked for it.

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
    axes = axes or style.new_axes()
    domain = _whole_domain(curves)
    beam_theta_deg, _ = curves.beam_deg
    furthest_deg = min(domain.lowest_deg + beam_theta_deg, 180)
    angles_deg = np.linspace(0, furthest_deg, int(_RINGS_PER_LOBE * furthest_deg / domain.lobe()) + 1)
    rings = {angle: ring for angle in angles_deg if len(ring := _ring(domain, curves.beam, angle))}
    directions = np.vstack(list(rings.values()))
    ring_starts = np.cumsum([0, *map(len, rings.values())])[:-1]
    floor_db = 5 * np.floor(((result.metrics.get("peak_sidelobe_db") or -20) - _UNDER_SIDELOBES_DB) / 5)
    top_db = 0.0
    for trace in curves.with_analytic_design:
        levels_db = np.maximum.reduceat(trace.levels_db(directions), ring_starts)
        top_db = max(top_db, levels_db.max())
        width = 1.6 if trace.dashes == "-" else 1.0
        axes.plot(list(rings), levels_db, color=trace.colour, ls=trace.dashes, lw=width, label=trace.label)
    pattern = result.problem.pattern
    if pattern.sidelobes_beyond and pattern.unit == "deg" and pattern.beam is not None and not pattern.beams:
        axes.axvspan(0, pattern.sidelobes_beyond, color=style.SKY, alpha=0.15, lw=0, label="main lobe")
    axes.set(xlim=(0, furthest_deg), xlabel="Angle from the beam (degrees)")
    axes.set(ylim=(floor_db, top_db + 2), ylabel=f"Highest {level_name(curves).replace('Level', 'level')}")
    return legend_above(axes)


def _whole_domain(curves: Curves) -> Hemisphere:
    domain = curves.setup.domain
    if isinstance(domain, Hemisphere):
        return domain
    return (Hemisphere if curves.antenna.over_ground else Sphere)(domain.hull_wl)


def _ring(domain: Hemisphere, beam: Floats, angle_deg: float) -> Floats:
    """The directions (D, 3) of the domain at this angle from the beam."""
    lobes = 360 * np.sin(np.radians(angle_deg)) / domain.lobe()
    # A multiple of four keeps the principal planes among the bearings.
    count = 4 * int(np.ceil(_BEARINGS_PER_LOBE * lobes / 4 + 1))
    ring = around(beam, angle_deg, np.arange(count) * 360 / count)
    return np.asarray(ring[domain.covers(ring)])

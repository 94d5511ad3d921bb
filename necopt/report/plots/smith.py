"""Impedances on a Smith chart."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from necopt.arrays import Complexes
from necopt.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = (0.2, 0.5, 1.0, 2.0, 5.0)
"""The resistances and reactances that have a line, as shares of the reference."""


def _reflections(normalised: Complexes) -> Complexes:
    return np.asarray((normalised - 1) / (normalised + 1))


def _empty_chart(reference_ohms: float, most_vswr: float | None) -> Axes:
    """It has a circle for any limit on the VSWR."""
    axes = style.new_axes(None, 4.6, 4.6)
    along = np.tan(np.linspace(0, np.pi / 2, 120, endpoint=False))
    lines = [share + 1j * np.r_[-along[::-1], along] for share in (0, *_GRID)]
    lines += [along + 1j * sign * share for share in (0, *_GRID) for sign in (1, -1)]
    for line in map(_reflections, lines):
        axes.plot(line.real, line.imag, color=style.GREY, linewidth=0.4, alpha=0.6)
    label = partial(axes.text, fontsize="x-small", color=style.GREY)
    for share in _GRID:
        ohms = f"{share * reference_ohms:.3g}"
        label((share - 1) / (share + 1), 0.01, ohms, ha="right", va="bottom")
        at = 1.1 * (1j * share - 1) / (1j * share + 1)
        label(at.real, at.imag, f"+j{ohms}", ha="center", va="center")
        label(at.real, -at.imag, f"\N{MINUS SIGN}j{ohms}", ha="center", va="center")
    if most_vswr:
        circle = (most_vswr - 1) / (most_vswr + 1) * np.exp(2j * np.pi * np.linspace(0, 1, 120))
        axes.plot(circle.real, circle.imag, color=style.VERMILION, linewidth=1, label=f"VSWR {most_vswr:g}")
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")
    axes.set_axis_off()
    return axes


def plot_smith(ohms: Complexes, label: str, reference_ohms: float, most_vswr: float | None) -> Axes:
    """Impedances (F, ports) as a line for each driven port. Each begins at a dot with the `label`."""
    axes = _empty_chart(reference_ohms, most_vswr)
    points = _reflections(ohms[:, np.isfinite(ohms).all(axis=0)] / reference_ohms)
    axes.plot(points.real, points.imag, color=style.BLUE, linewidth=1.2)
    axes.plot(points[0].real, points[0].imag, "o", color=style.BLUE, markersize=3.5, label=label)
    axes.legend(frameon=False, fontsize="small", ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.98))
    return axes

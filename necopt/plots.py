"""The report's plots, for use in figures of your own.

Each takes a result (or a comparison) and, if you like, matplotlib axes to draw on. It returns the axes.
"""

from necopt.report.array_plots import (
    plot_amplitudes,
    plot_convergence,
    plot_coupling,
    plot_impedance,
    plot_layout,
    plot_phases,
    plot_vswr,
)
from necopt.report.comparison_plots import plot_comparison, plot_difference
from necopt.report.pattern_plots import plot_3d, plot_pattern, plot_polar, plot_uv

__all__ = [
    "plot_3d",
    "plot_amplitudes",
    "plot_comparison",
    "plot_convergence",
    "plot_coupling",
    "plot_difference",
    "plot_impedance",
    "plot_layout",
    "plot_pattern",
    "plot_phases",
    "plot_polar",
    "plot_uv",
    "plot_vswr",
]

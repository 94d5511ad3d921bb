"""The report's plots, for use in figures of your own.

Each takes a result, a comparison or a simulation and, if you like, axes to draw on. It returns the axes.
"""

from necopt.report.plots.comparison import plot_comparison, plot_difference
from necopt.report.plots.convergence import plot_convergence
from necopt.report.plots.elements import plot_amplitudes, plot_layout, plot_phases
from necopt.report.plots.envelope import plot_envelope
from necopt.report.plots.patterns import plot_3d, plot_pattern, plot_polar, plot_sphere, plot_uv
from necopt.report.plots.ports import plot_coupling, plot_impedance, plot_port_map, plot_vswr
from necopt.report.plots.simulation import (
    plot_azimuth,
    plot_elevation,
    plot_sweep_front_to_back,
    plot_sweep_gain,
    plot_sweep_impedance,
    plot_sweep_vswr,
)

__all__ = [
    "plot_3d",
    "plot_amplitudes",
    "plot_azimuth",
    "plot_comparison",
    "plot_convergence",
    "plot_coupling",
    "plot_difference",
    "plot_elevation",
    "plot_envelope",
    "plot_impedance",
    "plot_layout",
    "plot_pattern",
    "plot_phases",
    "plot_polar",
    "plot_port_map",
    "plot_sphere",
    "plot_sweep_front_to_back",
    "plot_sweep_gain",
    "plot_sweep_impedance",
    "plot_sweep_vswr",
    "plot_uv",
    "plot_vswr",
]

"""Arrays that are small enough for PyNEC, and between them use all that the structured solver treats."""

from dataclasses import replace

import numpy as np
from antennas import DIPOLE, MODELS, MONOPOLE, SOIL, dipoles, row

from necopt.geometry.elements import Plane
from necopt.geometry.wires import Wire
from necopt.nec.model import CONDUCTIVITY, Ground, Link, Load, Model, Source

X = (1.0, 0.0, 0.0)
YAGI = Model(
    tuple(
        Wire(n + 1, 7, (x, -half, 0), (x, half, 0), 2e-3)
        for n, (x, half) in enumerate([(-0.2, 0.245), (0, 0.235), (0.15, 0.22), (0.4, 0.215)])
    ),
    (Source(10),),
    loads=(Load(CONDUCTIVITY, 0, 27, (2.5e7, 0, 0)),),
)
PHASED_PAIR = replace(
    row(DIPOLE, 2, 0.15), sources=(Source(3),), links=(Link("TL", 3, 10, (-300, 0, 0, 0, 0, 0)),)
)
SKEW_CROSS = Model(
    (Wire(1, 7, (-0.235, 0, 0), (0.235, 0, 0), 1e-3), Wire(2, 7, (-0.1, -0.2, 0.03), (0.1, 0.2, 0.03), 1e-3)),
    (Source(10), Source(3)),
)
"""Two ports that couple strongly."""


def grid(columns, rows, x_wl, y_wl=None):
    x, y = np.meshgrid(np.arange(columns) * x_wl, np.arange(rows) * (y_wl or x_wl))
    positions_wl = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    return positions_wl - positions_wl.mean(axis=0)


def ring(count, radius_wl, **feed):
    turns_deg = np.arange(count) * 360 / count
    angles = np.radians(turns_deg)
    return dipoles(
        radius_wl * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), X, turns_deg, **feed
    )


def scattered(count, **feed):
    positions_wl = grid(count // 4, 4, 0.8) + np.random.default_rng(2).uniform(-0.1, 0.1, (count, 3))
    return dipoles(positions_wl, X, plane=Plane(0.3), **feed)


def decks(element, positions_wl, turns_deg=0.0, plane=None, **feed):
    return replace(dipoles(positions_wl, turns_deg=turns_deg, plane=plane, **feed), deck=element)


def _triangular_disc():
    positions_wl = grid(7, 7, 1.0) @ np.array([[0.6, 0, 0], [0.3, 0.6 * 0.75**0.5, 0], [0, 0, 1]])
    return positions_wl[np.linalg.norm(positions_wl, axis=1) < 1.3]


ON_LATTICE = {
    "grid over ground": dipoles(grid(5, 4, 0.55), X, plane=Plane(0.25)),
    "upright line": dipoles(grid(12, 1, 0.5)),
    "close spacing": dipoles(grid(10, 1, 0.05)),
    "tips almost touching": dipoles(grid(5, 2, 0.48), X),
    "sloping dipoles": dipoles(grid(4, 3, 0.5), (0.6, 0.0, 0.8), plane=Plane(0.4)),
    "triangular disc": dipoles(_triangular_disc(), (0.0, 1.0, 0.0), plane=Plane(0.25)),
    "block": dipoles(np.vstack([grid(3, 2, 0.6) + np.array([0, 0, z]) for z in (0, 0.7)])),
    "yagis": decks(YAGI, grid(2, 3, 1.1, 0.7)),
    "yagis all turned, over ground": decks(YAGI, grid(3, 2, 1.1), 30.0, Plane(0.6)),
    "monopoles": decks(MONOPOLE, grid(4, 3, 0.35)),
    "loops": decks(MODELS["loop"], grid(3, 2, 0.45)),
    "junctions": decks(replace(MODELS["junction"], sources=(Source(4),)), grid(3, 2, 0.6)),
    "loads": decks(MODELS["loads"], grid(3, 2, 0.6)),
    "lines": decks(PHASED_PAIR, grid(3, 2, 0.5)),
    "reflection": decks(MODELS["reflection"], grid(4, 3, 0.7)),
    "mininec": decks(MODELS["mininec"], grid(3, 3, 0.4)),
    "two ports": decks(SKEW_CROSS, grid(3, 2, 0.6), plane=Plane(0.25)),
    "two ports and a line": decks(replace(PHASED_PAIR, sources=(Source(3), Source(9))), grid(3, 2, 0.5)),
    "short range": decks(replace(DIPOLE, interaction_range_wl=0.6), grid(4, 3, 0.35)),
}
OFF_LATTICE = {
    "ring": ring(104, 10.0),
    "scattered over ground": scattered(52),
    "yagis facing out": decks(YAGI, ring(6, 1.0).positions_wl, np.arange(6) * 60.0),
    "two ports, rotated": decks(SKEW_CROSS, grid(3, 2, 0.6), np.arange(6) * 90.0),
    "turned over soil": decks(
        replace(MODELS["reflection"], ground=Ground("reflection", **SOIL)),
        ring(12, 1.5).positions_wl,
        np.arange(12) * 25.0,
    ),
}

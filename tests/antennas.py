"""Small NEC models, about a metre in wavelength, that between them use all that the engine can do."""

from dataclasses import replace

import numpy as np

from necopt.fields.antenna import Antenna, Feed
from necopt.geometry.elements import Element
from necopt.geometry.wires import Wire
from necopt.nec.model import Ground, Link, Load, Model, Patch, Source
from necopt.nec.repeat import repeat

MHZ = 300.0
SOIL = {"permittivity": 13.0, "conductivity_s_m": 0.005}

DIPOLE = Model((Wire(1, 7, (0, 0, -0.24), (0, 0, 0.24), 1e-3),), (Source(3),))
SLOPING = Model((Wire(1, 9, (-0.2, 0.05, 0.3), (0.2, -0.1, 0.5), 1e-3),), (Source(3, 2 - 1j),))
MONOPOLE = Model(
    (Wire(1, 6, (0.1, 0, 0), (0.1, 0, 0.24), 1e-3),), (Source(0),), ground=Ground("perfect"), ground_contact=1
)


def row(element, count, spacing_m=0.4):
    positions_m = np.outer(np.arange(count), [spacing_m, 0, 0])
    return repeat(element, positions_m, np.zeros(count), [f"element {n + 1}" for n in range(count)])


def sphere(count=40):
    """Both poles, the horizon and random unit vectors."""
    points = np.random.default_rng(1).normal(size=(count, 3))
    points = np.vstack([np.eye(3), -np.eye(3), points])
    return points / np.linalg.norm(points, axis=1)[:, None]


def _box(half_m):
    """A closed cube of patches, one of each shape among them."""
    h = half_m
    return (
        Patch(0, ((0, 0, h), (90, 0, 4 * h * h))),
        Patch(1, ((-h, -h, -h), (-h, h, -h), (h, h, -h))),
        Patch(2, ((h, -h, -h), (h, h, -h), (h, h, h))),
        Patch(2, ((h, -h, -h), (h, h, h), (h, -h, h))),
        Patch(3, ((-h, -h, -h), (-h, -h, h), (-h, h, h), (-h, h, -h))),
        Patch(1, ((-h, h, -h), (-h, h, h), (h, h, h))),
        Patch(1, ((-h, -h, -h), (h, -h, -h), (h, -h, h))),
    )


_CORNERS = [(0, -0.13, 0.3), (0, 0.13, 0.3), (0.05, 0.13, 0.56), (0.05, -0.13, 0.56)]
_LOADS = (
    Load(0, 1, 1, (5, 1e-8, 1e-10)),
    Load(1, 2, 2, (300, 2e-8, 1e-12)),
    Load(2, 0, 8, (20, 1e-8, 0)),
    Load(3, 5, 6, (900, 4e-7, 1e-11)),
    Load(4, 3, 3, (10, -20, 0)),
    Load(5, 0, 4, (2e4, 0, 0)),
    Load(5, 5, 8, (5.8e7, 0, 0)),
)

MODELS = {
    "dipole": DIPOLE,
    "monopole": MONOPOLE,
    "loop": Model(tuple(Wire(n + 1, 5, _CORNERS[n - 1], _CORNERS[n], 1e-3) for n in range(4)), (Source(7),)),
    "junction": Model(
        (
            Wire(1, 8, (0, 0, -0.2), (0, 0, 0.2), 1e-3),
            Wire(2, 3, (0.1, 0, 0.25), (0, 0, 0.2), 2e-3),
            Wire(2, 2, (0, 0, 0.20001), (-0.05, 0.1, 0.2), 5e-4),
            Wire(0, 1, (0, 0, -0.1), (0, 0.05, -0.1), 1e-3),
            Wire(4, 1, (0.2, 0, 0), (0.2, 0, 0.08), 3e-3),
        ),
        (Source(4), Source(11, 0.3j)),
    ),
    "half loop": replace(
        MONOPOLE,
        wires=(
            Wire(1, 4, (0, 0, 0), (0, 0, 0.15), 1e-3),
            Wire(2, 6, (0, 0, 0.15), (0.25, 0, 0.15), 1e-3),
            Wire(3, 4, (0.25, 0, 0.15), (0.25, 0, 0), 1e-3),
            Wire(4, 4, (0.25, 0, 0), (0.35, 0.1, 0.1), 1e-3),
        ),
    ),
    "perfect": replace(SLOPING, ground=Ground("perfect")),
    "reflection": replace(SLOPING, ground=Ground("reflection", **SOIL)),
    "sommerfeld": replace(SLOPING, ground=Ground("sommerfeld", **SOIL)),
    "mininec": replace(MONOPOLE, ground=Ground("mininec", **SOIL)),
    "screen": replace(SLOPING, ground=Ground("reflection", 13, 0.005, 16, 2.0, 1e-3, pattern_mode=4)),
    "cliff": replace(
        SLOPING, ground=Ground("reflection", **SOIL, second_medium=(80, 4, 0.5, 0.7), pattern_mode=2)
    ),
    "loads": replace(SLOPING, loads=_LOADS),
    "kernel": replace(
        row(replace(DIPOLE, wires=(replace(DIPOLE.wires[0], radius_m=0.015),)), 2),
        extended_kernel=True,
        interaction_range_wl=0.3,
    ),
    "links": replace(
        row(DIPOLE, 5),
        sources=(Source(3), Source(17, 1j), Source(31, -0.5)),
        loads=(Load(4, 3, 3, (7, 3, 0)),),
        links=(
            Link("TL", 3, 10, (-75, 0, 0, 0, 1e-3, 2e-3)),
            Link("TL", 10, 17, (300, 0.3, 0, 1e-3, 0, 0)),
            Link("NT", 24, 10, (0.01, -0.02, -0.002, 0.01, 0.004, 0.003)),
        ),
    ),
    "current": replace(
        row(DIPOLE, 3), sources=(Source(3, 1, "current"), Source(10, 40), Source(17, 1j, "current"))
    ),
    "slope": replace(row(DIPOLE, 2), sources=(Source(3, 1, "slope"), Source(10, 0.5j))),
    "patches": Model((Wire(1, 5, (0, 0, 0.08), (0, 0, 0.3), 1e-3),), (Source(0),), patches=_box(0.08)),
}


def dipoles(positions_wl, axis=(0.0, 0.0, 1.0), turns_deg=0.0, plane=None, **feed):
    """An array of near-resonant wire dipoles."""
    turns_deg = np.broadcast_to(turns_deg, len(positions_wl)).astype(float)
    return Antenna(positions_wl, turns_deg, Element("dipole", axis, 0.47, 0.002, 7), MHZ, Feed(**feed), plane)


def ideal(positions_wl, kind="isotropic", axis=(0.0, 0.0, 1.0), length_wl=0.0, plane=None):
    element = Element(kind, axis, length_wl, 0.001, 11)
    return Antenna(positions_wl, np.zeros(len(positions_wl)), element, MHZ, Feed(), plane)


def random_weights(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]

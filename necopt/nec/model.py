"""One antenna in plain NEC-2 terms: what the reader makes, the writer writes and the engine solves.

Lengths are in metres. Arcs, helices, tapers, copies and reflections are already expanded into straight
wires. A segment is named by its index, from 0, along `wires` in order.
"""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate
from typing import Literal

from necopt.geometry.wires import Point, Wire

ENGINE_LIGHT_M_MHZ = 1e-6 / math.sqrt(4e-7 * math.pi * 8.854e-12)
"""The engine's wavelength in metres at 1 MHz: 11 parts in a million above the SI value."""

ENGINE_OHMS = math.sqrt(4e-7 * math.pi / 8.854e-12)
"""The engine's impedance of free space."""

_TINY_SHARE = 0.05
"""Of the longest wire."""
_STUBBY = 1.49
"""A radius of 1.5 segment lengths reaches the centre of the next segment but one."""
_THINNED_SEGMENTS = 0.9
"""A thinned wire's radius, in segment lengths."""

LOAD_KINDS = range(6)
SERIES, PARALLEL, SERIES_PER_METRE, PARALLEL_PER_METRE, IMPEDANCE, CONDUCTIVITY = LOAD_KINDS
"""The types of an LD card. The first four are circuits of R, L and C."""
PER_METRE = (SERIES_PER_METRE, PARALLEL_PER_METRE, CONDUCTIVITY)
"""The types that are spread along a wire, and not lumped on each segment."""


@dataclass(frozen=True)
class Patch:
    """A surface patch, as on an SP card: `shape` 0 arbitrary, 1 rectangle, 2 triangle, 3 quadrilateral.

    `points` are the corners; for shape 0 the centre, then (elevation_deg, azimuth_deg, area_m2).
    """

    shape: int
    points: tuple[Point, ...]


@dataclass(frozen=True)
class Ground:
    """The ground at z = 0. Under `mininec` the currents see a perfect ground and the pattern a real one."""

    kind: Literal["perfect", "reflection", "sommerfeld", "mininec"]
    permittivity: float = 0.0
    conductivity_s_m: float = 0.0
    radials: int = 0
    screen_radius_m: float = 0.0
    radial_radius_m: float = 0.0
    second_medium: tuple[float, float, float, float] | None = None
    """Permittivity, conductivity, distance and depth of a cliff, as on a GD card."""
    pattern_mode: int = 0
    """The RP mode of patterns that name none. As in NEC, only modes 2 to 6 see the cliff or the screen."""

    def relative_permittivity(self, frequency_mhz: float) -> complex:
        """The complex permittivity. As in NEC, a negative conductivity is its imaginary part."""
        if self.conductivity_s_m < 0:
            return complex(self.permittivity, self.conductivity_s_m)
        wavelength_m = ENGINE_LIGHT_M_MHZ / frequency_mhz
        return complex(self.permittivity, -self.conductivity_s_m * wavelength_m * ENGINE_OHMS / math.tau)


@dataclass(frozen=True)
class Source:
    """A feed on a segment: volts for `voltage` (EX 0) and `slope` (EX 5), amperes for `current`."""

    segment: int
    value: complex = 1
    kind: Literal["voltage", "slope", "current"] = "voltage"


@dataclass(frozen=True)
class Load:
    """An LD card of type 0 to 5 on the segments `first` to `last`, both included."""

    kind: int
    first: int
    last: int
    values: tuple[float, float, float]


@dataclass(frozen=True)
class Link:
    """A two-port between segments, with the six real fields of its TL or NT card."""

    kind: Literal["TL", "NT"]
    first: int
    second: int
    values: tuple[float, float, float, float, float, float]


@dataclass(frozen=True)
class Model:
    """The antenna. Its sources, in order, are its ports."""

    wires: tuple[Wire, ...]
    sources: tuple[Source, ...] = ()
    loads: tuple[Load, ...] = ()
    links: tuple[Link, ...] = ()
    patches: tuple[Patch, ...] = ()
    ground: Ground | None = None
    ground_contact: int = 0
    """The GE card's flag: 1 joins wire ends at z = 0 to the ground."""
    extended_kernel: bool = False
    interaction_range_wl: float | None = None
    """The KH card's distance."""
    comments: tuple[str, ...] = field(default=(), compare=False)

    @property
    def segment_count(self) -> int:
        return sum(wire.segments for wire in self.wires)


@lru_cache(maxsize=2)
def segment_addresses(wires: tuple[Wire, ...]) -> list[tuple[int, int]]:
    """Each segment's tag and its number within that tag; with tag 0, its number in the model."""
    counts: Counter[int] = Counter()
    addresses: list[tuple[int, int]] = []
    for wire in wires:
        before = counts[wire.tag] if wire.tag > 0 else len(addresses)
        addresses += [(max(wire.tag, 0), before + n + 1) for n in range(wire.segments)]
        counts[wire.tag] += wire.segments
    return addresses


def engine_wires(wires: tuple[Wire, ...]) -> tuple[Wire, ...]:
    """The wires as PyNEC is given them: tiny ones whose segments lie inside each other are made thinner.

    NEC-2 solves such wires, which decks use as the terminals of lines, but PyNEC refuses them. `circuit.py`
    makes up for the change.
    """
    lengths_m = [math.dist(wire.start_m, wire.end_m) for wire in wires]
    tiny_m = _TINY_SHARE * max(lengths_m, default=0)
    return tuple(
        replace(wire, radius_m=_THINNED_SEGMENTS * length_m / wire.segments)
        if length_m < tiny_m and wire.segments > 2 and wire.radius_m * wire.segments > _STUBBY * length_m
        else wire
        for wire, length_m in zip(wires, lengths_m)
    )


def without_wires(model: Model, dropped: Collection[int]) -> Model:
    """The model less the wires of these indices and their loads. They must carry no source or link."""
    is_kept = [n not in dropped for n, wire in enumerate(model.wires) for _ in range(wire.segments)]
    kept_before = [0, *accumulate(is_kept)]
    loads = (replace(x, first=kept_before[x.first], last=kept_before[x.last + 1] - 1) for x in model.loads)
    return replace(
        model,
        wires=tuple(wire for n, wire in enumerate(model.wires) if n not in dropped),
        sources=tuple(replace(x, segment=kept_before[x.segment]) for x in model.sources),
        loads=tuple(load for load in loads if load.first <= load.last),
        links=tuple(
            replace(x, first=kept_before[x.first], second=kept_before[x.second]) for x in model.links
        ),
    )


def lumped_segments(model: Model) -> set[int]:
    """The segments that carry a source, a link or a lumped load."""
    found = {source.segment for source in model.sources}
    found |= {segment for link in model.links for segment in (link.first, link.second)}
    for load in model.loads:
        if load.kind not in PER_METRE:
            found.update(range(load.first, load.last + 1))
    return found


@dataclass(frozen=True)
class Grid:
    """The directions of an RP card, and its mode (0 plain, 2 to 6 with a cliff or a screen)."""

    theta_start_deg: float
    theta_step_deg: float
    theta_count: int
    phi_start_deg: float
    phi_step_deg: float
    phi_count: int
    mode: int | None = None
    """None for the ground's own `pattern_mode`."""


@dataclass(frozen=True)
class Run:
    """A model, the frequencies at which to solve it and the patterns wanted of each solution."""

    model: Model
    frequencies_mhz: tuple[float, ...]
    grids: tuple[Grid, ...] = ()


def has_soil(model: Model) -> bool:
    """Whether the ground takes power, which the far field then lacks."""
    ground = model.ground
    return ground is not None and (ground.kind != "perfect" or bool(ground.pattern_mode))

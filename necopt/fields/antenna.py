"""The whole physical antenna: layout, element, ground and feeds, and its NEC model."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.circuit.copies import Copies
from necopt.errors import InputError
from necopt.fields.feed_matrix import Beamformer, on_steps
from necopt.fields.probes import OperatingPoint
from necopt.fields.tabulated.patterns import PatternSet
from necopt.geometry.directions import turned
from necopt.geometry.elements import Element, Plane
from necopt.geometry.wires import LIGHT_M_MHZ, resized
from necopt.nec.feeds import FeedPoint
from necopt.nec.mesh import wire_ends
from necopt.nec.model import Ground, Model, Source
from necopt.nec.ports import solve_ports, terminate
from necopt.nec.repeat import beside, repeat, tilted


@dataclass(frozen=True)
class Feed:
    """What stands behind each port."""

    source_ohms: float = 50.0
    reference_ohms: float = 50.0
    off: Literal["matched", "open", "short", "removed"] = "matched"
    drive: Literal["voltage", "current"] = "voltage"
    matched_ohms: tuple[complex, ...] | None = None
    """For each port, the antenna impedance that its lossless matching network is tuned to."""
    points: tuple[FeedPoint, ...] = ()
    """How a deck's sources form the feeds whose impedance is judged. Without them, each port is a feed."""
    phase_bits: int | None = None
    """The number of bits of the phase shifters, or None if they have no steps."""


def reactance_scale(reactances: Floats, ratio: float) -> Floats:
    """The factor on each reactance at `ratio` times its frequency: a coil's rises, a capacitor's falls."""
    return np.where(reactances > 0, ratio, 1 / ratio)


@dataclass(frozen=True, eq=False)
class Antenna:
    """Elements at their places, each with one or more ports.

    A `deck` or `patterns` is the repeated element in place of `element`. With `whole` it is the entire
    antenna instead, and each of its ports counts as an element.

    Positions, turns and tilts have a row for each element. A design has one for each port, in its weights,
    its loads and its moves too, and the ports are numbered element by element.
    """

    positions_wl: Floats
    turns_deg: Floats
    element: Element
    frequency_mhz: float
    feed: Feed
    plane: Plane | None = None
    deck: Model | None = None
    whole: bool = False
    patterns: PatternSet | None = None
    load_ohms: Floats | None = None
    """The reactance (ports,) that ends each port at the design frequency; NaN where it has no load."""
    tilts: Floats | None = None
    """The rotation (elements, 3, 3) of each element before its turn about z; None if no element is tilted."""
    beamformer: Beamformer | None = None
    """None if each element has a channel and a phase shifter of its own, and no delay."""
    sizes_wl: Floats | None = None
    """Each dipole's length and radius (elements, 2), where they differ. `element` then has their means."""
    platform: Model | None = None
    """Passive wires that stay where they are drawn. In a model they follow the elements' wires."""
    circuit: Copies | None = None
    """The feed networks between the sources and the ports."""

    def __post_init__(self) -> None:
        if self.whole and self.feed.off == "removed":
            raise InputError(
                'feed.off: "removed" needs separate elements, and a whole deck has only ports. Use "open"'
            )

    @property
    def count(self) -> int:
        """The number of elements."""
        return len(self.positions_wl)

    @property
    def ports_each(self) -> int:
        """Each source of a deck element is a port. Any other element has one."""
        return 1 if self.whole or self.deck is None else len(self.deck.sources)

    @property
    def port_count(self) -> int:
        return self.count * self.ports_each

    @cached_property
    def owners(self) -> Ints:
        """The element (ports,) that each port is on. It turns an array over elements into one over ports."""
        return np.repeat(np.arange(self.count), self.ports_each)

    @property
    def port_positions_wl(self) -> Floats:
        """Each port (ports, 3) has its element's place."""
        return self.positions_wl[self.owners]

    def source_name(self, port: int) -> str:
        """The words for where a port's source is joined. The only input of a feed network needs none."""
        if self.circuit is None:
            return f"port {port + 1}"
        members = self.circuit.members
        return f"input {np.argwhere(members == port)[0, 0] + 1}" if len(members) > 1 else ""

    def elements_with(self, ports: Bools) -> Bools:
        """Which elements (..., elements) have any of these ports (..., ports)."""
        return np.asarray(ports.reshape(*ports.shape[:-1], self.count, -1).any(axis=-1))

    @property
    def segment_count(self) -> int:
        """The segments of all wires."""
        of_platform = self.platform.segment_count if self.platform else 0
        return self.unit.segment_count * (1 if self.whole else self.count) + of_platform

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_MHZ / self.frequency_mhz

    @property
    def height_wl(self) -> float:
        return self.plane.height_wl if self.plane else 0.0

    @property
    def has_wires(self) -> bool:
        return self.deck is not None or self.element.kind == "dipole"

    @property
    def over_ground(self) -> bool:
        if self.patterns:
            return self.patterns.over_ground
        return self.plane is not None or (self.deck is not None and self.deck.ground is not None)

    @cached_property
    def is_turned(self) -> bool:
        """Do the elements face different ways?"""
        return bool(np.ptp(self.turns_deg) or (self.tilts is not None and np.ptp(self.tilts, axis=0).any()))

    def tilt(self, index: int) -> Floats | None:
        return None if self.tilts is None else self.tilts[index]

    def placed(self, vectors: Floats) -> Floats:
        """Vectors (K, 3) of the element as it is drawn, as each element has them (elements, K, 3)."""
        own = vectors[None] if self.tilts is None else vectors @ self.tilts.transpose(0, 2, 1)
        return turned(own, self.turns_deg[:, None])

    @property
    def loaded(self) -> Bools:
        """Which ports (ports,) end in a load. They are never driven, nor in the state `feed.off`."""
        return np.zeros(self.port_count, bool) if self.load_ohms is None else ~np.isnan(self.load_ohms)

    def with_loads(self, load_ohms: Floats | None) -> "Antenna":
        if load_ohms is None or np.isnan(load_ohms).all():
            return self
        return replace(self, load_ohms=load_ohms)

    def is_built_as(self, other: "Antenna") -> bool:
        """Does another design for the same problem have the same positions and loads?"""
        if not np.array_equal(self.positions_wl, other.positions_wl):
            return False
        if self.load_ohms is None or other.load_ohms is None:
            return self.load_ohms is other.load_ohms
        return np.array_equal(self.load_ohms, other.load_ohms, equal_nan=True)

    def moved(self, offsets_wl: Floats | None) -> "Antenna":
        """The antenna with its ports moved (ports, 3). Those of one element must move alike."""
        if offsets_wl is None or not offsets_wl.any():
            return self
        return self.with_ports_at(self.port_positions_wl + offsets_wl)

    def with_ports_at(self, positions_wl: Floats) -> "Antenna":
        """The antenna with each element at the place of its ports (ports, 3)."""
        return replace(self, positions_wl=positions_wl[:: self.ports_each])

    def only(self, present: Bools) -> "Antenna":
        """The antenna with just these elements (elements,) and their ports. A piece has no feed network."""
        if present.all():
            return self
        ports = present[self.owners]
        tuned = self.feed.matched_ohms
        feed = replace(self.feed, matched_ohms=tuned and tuple(compress(tuned, ports)))
        return replace(
            self,
            positions_wl=self.positions_wl[present],
            turns_deg=self.turns_deg[present],
            feed=feed,
            load_ohms=None if self.load_ohms is None else self.load_ohms[ports],
            tilts=None if self.tilts is None else self.tilts[present],
            beamformer=self.beamformer and self.beamformer.only(ports),
            sizes_wl=None if self.sizes_wl is None else self.sizes_wl[present],
            circuit=None,
        )

    @cached_property
    def unit(self) -> Model:
        """The wires that are repeated, at the origin, with the antenna's ground."""
        model = self.deck or Model(
            (self.element.wire(self.wavelength_m),), (Source(self.element.segments // 2),)
        )
        ports = (Source(s.segment, 1, "slope" if s.kind == "slope" else "voltage") for s in model.sources)
        model = replace(model, sources=tuple(ports))
        if self.plane is None:
            return model
        ground = Ground("perfect")
        if self.plane.permittivity is not None:
            ground = Ground("sommerfeld", self.plane.permittivity, self.plane.conductivity_s_m)
        return replace(model, ground=ground, ground_contact=int(self.plane.height_wl == 0))

    def lone(self, z_wl: float, tilt: Floats | None = None) -> Model:
        """One element at this height in the layout, with this tilt (3, 3) and no turn."""
        at_m = np.array([[0, 0, z_wl + self.height_wl]]) * self.wavelength_m
        return repeat(tilted(self.unit, tilt), at_m, np.zeros(1), ["the element"])

    def alone(self, index: int) -> Model:
        """One element without the others. Its height and its tilt matter only over ground."""
        lone = (
            self.lone(float(self.positions_wl[index, 2]), self.tilt(index))
            if self.over_ground
            else self.lone(0.0)
        )
        return self._cut_to_size(lone, np.array([index]))

    def _cut_to_size(self, model: Model, index: Ints) -> Model:
        """A model of these elements, with each dipole at its own length and radius."""
        if self.sizes_wl is None:
            return model
        lengths_wl, radii_wl = self.sizes_wl[index].T
        shares = (lengths_wl / self.element.length_wl).tolist()
        return replace(
            model, wires=tuple(map(resized, model.wires, shares, (radii_wl * self.wavelength_m).tolist()))
        )

    def model(self, present: Bools | None = None) -> Model:
        """The bare wires of the elements present (elements,), with their sources, and the platform."""
        wires = self.unit if self.whole else self._repeated(present)
        return wires if self.platform is None else beside(wires, self.platform)

    def _repeated(self, present: Bools | None) -> Model:
        index = np.arange(self.count) if present is None else np.flatnonzero(present)
        at_m = (self.positions_wl[index] + [0, 0, self.height_wl]) * self.wavelength_m
        tilts = None if self.tilts is None else self.tilts[index]
        labels = [f"element {n + 1}" for n in index]
        return self._cut_to_size(repeat(self.unit, at_m, self.turns_deg[index], labels, tilts), index)

    @cached_property
    def outlines_wl(self) -> Floats:
        """Points (elements, K, 3) that span each element, with the ground's height."""
        points = self.patterns.outline_wl(self.frequency_mhz) if self.patterns else np.zeros((1, 3))
        if self.has_wires:
            ends = [end for wire in self.unit.wires for end in (wire.start_m, wire.end_m)]
            points = np.array(ends + [patch.points[0] for patch in self.unit.patches]) / self.wavelength_m
        if self.whole:
            return points[None]
        centres = self.positions_wl + np.array([0, 0, self.height_wl])
        shares = 1.0 if self.sizes_wl is None else self.sizes_wl[:, :1, None] / self.element.length_wl
        return np.asarray(shares * self.placed(points) + centres[:, None])

    @cached_property
    def hull_wl(self) -> Floats:
        """Points (K, 3) that span all that radiates, ground images too. They set the width of a lobe."""
        points = self.outlines_wl.reshape(-1, 3)
        if self.platform:
            points = np.vstack([points, wire_ends(self.platform.wires).reshape(-1, 3) / self.wavelength_m])
        return np.vstack([points, points * [1, 1, -1]]) if self.over_ground else points

    def steering(self, point: OperatingPoint) -> Complexes:
        """The factor (ports,) by which the feed changes each weight, to scan the beam and by its delays.

        Every model, search and study steers by this. Stepped shifters take the step nearest to the phase
        that is wanted. A design's own phases are on the steps already, so that is the same as rounding the
        change alone, and a scanned beam stays linear in the weights.
        """
        bits = self.feed.phase_bits
        scan = np.array(point.scan)
        positions_wl = self.port_positions_wl
        if (beamformer := self.beamformer) is None:
            turns = on_steps(-positions_wl @ scan, bits)
        else:
            turns = on_steps(-beamformer.places_wl(positions_wl, beamformer.steer) @ scan, bits)
            # A weight holds its delay's phase at the design frequency already.
            detuning = point.frequency_mhz / self.frequency_mhz - 1
            turns = turns + detuning * beamformer.delay_turns(positions_wl, scan, bits)
        return np.asarray(np.exp(2j * np.pi * turns))

    def steering_slope(self, point: OperatingPoint) -> Floats:
        """s (3,): a small move d multiplies an element's `steering` by exp(-j 2 pi s.d). Steps stay put."""
        if self.feed.phase_bits:
            return np.zeros(3)
        scan = np.array(point.scan)
        if self.beamformer is None or self.beamformer.delay is None:
            return scan
        detuning = point.frequency_mhz / self.frequency_mhz - 1
        return np.asarray(scan + detuning * (self.beamformer.beam + scan))

    def source_ohms(self, frequency_mhz: float) -> Complexes:
        """The impedance (ports,) that each port sees behind it."""
        ohms = self._behind_match(self.feed.source_ohms, frequency_mhz)
        if self.load_ohms is None:
            return ohms
        scale = reactance_scale(self.load_ohms, frequency_mhz / self.frequency_mhz)
        return np.where(self.loaded, 1j * self.load_ohms * scale, ohms)

    def reference_ohms(self, frequency_mhz: float) -> Complexes:
        """The impedance (ports,) against which each port's power waves are defined."""
        return self._behind_match(self.feed.reference_ohms, frequency_mhz)

    def _behind_match(self, ohms: float, frequency_mhz: float) -> Complexes:
        # The network is an ideal transformer and a series coil or capacitor.
        if self.feed.matched_ohms is None:
            return np.full(self.port_count, complex(ohms))
        tuned = np.array(self.feed.matched_ohms)
        ratio = frequency_mhz / self.frequency_mhz
        reactance = -tuned.imag * reactance_scale(-tuned.imag, ratio)
        return np.asarray(tuned.real * ohms / self.feed.reference_ohms + 1j * reactance)

    def series_ohms(self, driven: Bools, frequency_mhz: float) -> Complexes:
        """What stands in series with each port (ports,); infinite where it is open."""
        source = self.source_ohms(frequency_mhz)
        off = {"matched": source, "short": 0j}.get(self.feed.off, np.inf)
        return np.where(driven | self.loaded, source, np.asarray(off))

    def present(self, driven: Bools) -> Bools:
        """Which elements (elements,) stand while these ports (ports,) are driven.

        An element is removed only if none of its ports is in use. Until then, the unused ones are open.
        """
        if self.feed.off != "removed":
            return np.ones(self.count, bool)
        return self.elements_with(driven | self.loaded)

    def present_ports(self, driven: Bools) -> Bools:
        """The ports (ports,) of the elements that are `present`."""
        return self.present(driven)[self.owners]

    def terminated(self, volts: Complexes, driven: Bools, frequency_mhz: float) -> Model:
        """The model that a direct solve runs: these source voltages, and every termination as a load."""
        present = self.present(driven)
        series = self.series_ohms(driven, frequency_mhz)
        ports = present[self.owners]
        return terminate(self.model(present), frequency_mhz, volts[ports], series[ports])

    def self_impedances(self) -> Complexes:
        """Each port's impedance (ports,) on its element alone, or its deck, with the other ports open."""
        if self.patterns and self.patterns.network:
            admittance = self.patterns.network.admittance(self.patterns.index(self.frequency_mhz))
            return np.diag(np.linalg.pinv(admittance))
        models = [self.unit] if self.whole else [self.alone(index) for index in range(self.count)]
        ohms = {
            model: np.diag(np.linalg.inv(solve_ports(model, self.frequency_mhz).admittance))
            for model in set(models)
        }
        return np.concatenate([ohms[model] for model in models])

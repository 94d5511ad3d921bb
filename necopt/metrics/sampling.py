"""The sampled quantities of a pattern at one operating point, from which figures and limits are made."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from necopt.arrays import Floats
from necopt.errors import InputError
from necopt.fields.polarisation import Polarisation
from necopt.fields.probes import OperatingPoint, Probe, ProbeKind
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.domains.cut import Cut
from necopt.metrics.noise import Reception
from necopt.metrics.regions import Region
from necopt.metrics.split import Difference
from necopt.metrics.terms import Quantity


@dataclass(frozen=True, eq=False)
class Sampler:
    """Where and how one beam is looked at."""

    domain: Domain
    point: OperatingPoint
    beam: Direction | None
    """None for a shaped beam or a difference beam, whose levels are relative to the peak."""
    polarisation: Polarisation | None
    count: int
    """The number of elements."""
    find_sidelobes: Callable[[], Region | None]
    """It is called only if they are needed. None judges each design outside its own first minima."""
    sidelobes_key: str = "sidelobes_beyond"
    """The key of [pattern] to blame if they are empty."""
    sidelobes_are_held: bool = False
    """Does something else keep them down? The peak then need not be sought among them."""
    difference: Difference | None = None
    tops: Floats | None = None
    """Where (2, 3) a search takes a difference beam's lobes to peak, the stronger first."""
    over_ground: bool = False
    """Over ground, the back of a beam is at the same elevation and not opposite to it."""
    wanted_ohms: complex = 50
    """The impedance that each driven port should have."""
    reception: Reception | None = None
    max_power_w: float | None = None
    """The power that the strongest source is given."""
    cross_polar_within: float | None = None
    """How far from the beam the cross-polar level is judged, if not everywhere."""

    @property
    def axis(self) -> Direction:
        """The beam's direction, or that of a difference beam's null."""
        axis = self.difference.null if self.difference else self.beam
        assert axis is not None, "a shaped beam has no axis"
        return axis

    def at(self, directions: Floats, **changes: Any) -> Quantity:
        """The field in these directions (D, 3). `changes` are to its probe."""
        return Quantity(replace(Probe("field", self.point, directions, self.polarisation), **changes))

    def over(self, region: Region, key: str, **changes: Any) -> Quantity:
        """The field across a region, which the key `key` of [pattern] gave."""
        directions = region.samples()
        if not len(directions):
            raise InputError(
                f"pattern.{key}: leaves no direction within the pattern's range. Widen the range."
            )
        return replace(self.at(directions, **changes), region=region)

    def each(self, kind: ProbeKind) -> Quantity:
        """A probe that has no directions, row by row."""
        return Quantity(Probe(kind, self.point))

    def sources(self) -> Quantity:
        """The wave that each source sends."""
        return Quantity(Probe("incident", self.point, of_feeds=True))

    def mixed(self, kind: ProbeKind, by_volts: complex, by_amperes: complex) -> Quantity:
        """A sum of each driven port's voltage and current, with these factors. See `Probe.mix`."""
        return Quantity(Probe(kind, self.point, mix=(by_volts, by_amperes)))

    def total(self, kind: ProbeKind) -> Quantity:
        """The norm of a probe that has no directions: the root of a power."""
        return Quantity(Probe(kind, self.point), "norm")

    @cached_property
    def sidelobe_region(self) -> Region | None:
        return self.find_sidelobes()

    @cached_property
    def peak_region(self) -> Region:
        """Where the pattern's highest level can lie."""
        if self.sidelobes_are_held and self.sidelobe_region:
            return self.sidelobe_region.rest()
        return self.domain.whole()

    @cached_property
    def peak(self) -> Quantity:
        """The pattern's highest level."""
        return replace(self.over(self.peak_region, "sidelobes"), reduce="max")

    @cached_property
    def reference(self) -> Quantity:
        """What levels are relative to: the beam direction, or else the peak."""
        if self.tops is not None:
            return self.at(self.tops[:1])
        if self.beam is None:
            return self.peak
        return self.at(self.domain.directions([self.beam]))

    def sidelobes(self) -> Quantity:
        if self.sidelobe_region is not None:
            return self.over(self.sidelobe_region, self.sidelobes_key)
        assert isinstance(self.domain, Cut), "only a cut has an order to walk in"
        directions, beam_row = self.domain.ordered(self.beam)
        return replace(self.at(directions), reduce="beyond_minima", beam_row=beam_row)

"""The `FieldModel` protocol: all that the searches, the studies and the reports ask of a source of fields."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Protocol, Self

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.linear import Linear
from necopt.fields.network import Network
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiation import Radiation
from necopt.mapper import Mapper, in_process
from necopt.nec.model import Model


@dataclass(frozen=True)
class Abilities:
    """What a source can do. Code elsewhere asks these, and never for the source's name."""

    description: str
    """The words that name the source at the head of a report."""
    coupling: bool = False
    """An element's field depends on its neighbours."""
    ports: bool = False
    """It knows voltages and currents, and so impedances, VSWR and realised gain."""
    waves: bool = False
    """Without ports it still knows the incident power, and so the realised gain."""
    wires: bool = False
    """It solves the antenna's wires, so NEC's guidelines and limits of size apply."""
    solves_each_design: bool = False
    """Every candidate costs a solve, so a search should judge few."""
    approximates: bool = False
    """Its linear model is near to what `radiate` gives, but not equal. A search on it proves nothing."""


class Cost(NamedTuple):
    """The time and memory of one solve at one frequency, to within a factor of a few."""

    seconds: float = 0.0
    memory_bytes: int = 0


class StandIn(Linear):
    """A cheap model that is exact for the design at which it was last corrected, and good near it."""

    @abstractmethod
    def correct(self, weights: Complexes, levels: Floats) -> None:
        """Make it exact for these weights (N,), with each port on (1), off (0) or partly on (N,)."""


class SolverCheck(NamedTuple):
    """How a design's currents were found, and how far they can be trusted."""

    name: str
    """`full` for the engine's own solve of all wires; else `lattice` or `compressed`."""
    description: str
    residual: float | None = None
    """The residual of the equations for every segment's current, relative to their right side."""
    piece_elements: int | None = None
    """How many of the array's elements the engine solved too, for the two differences."""
    field_difference: float | None = None
    """The largest in any direction, as a share of the piece's peak field."""
    impedance_difference: float | None = None
    """The largest at any driven port, as a share of its active impedance."""
    accuracy_db: float | None = None
    """Lower levels, relative to the peak, are within the solver's error."""


class FieldModel(Protocol):
    """An antenna under one source of fields. Making one solves nothing.

    A source subclasses this, writes the abstract methods, and is listed in `sources.registry`.

    Weights and moves have a row for each of the N ports. Those of one element move alike.

    Parameters
    ----------
    antenna
        With its elements at their nominal positions.
    driven
        The ports (N,) that may carry a weight; all of them unless given.
    switched
        Whether designs turn some of those off.
    mapper
        Where independent solves run.
    cache
        A folder that keeps solutions between runs.
    """

    name: str
    """The value of `solve.model` that chooses this source."""
    has: Abilities
    antenna: Antenna
    driven: Bools
    switched: bool
    mapper: Mapper
    cache: Path | None

    def __init__(
        self,
        antenna: Antenna,
        driven: Bools | None = None,
        switched: bool = False,
        mapper: Mapper = in_process,
        cache: Path | None = None,
    ) -> None:
        self.antenna = antenna
        self.driven = np.ones(antenna.port_count, bool) if driven is None else driven
        self.switched = switched
        self.mapper = mapper
        self.cache = cache

    @abstractmethod
    def linear(self, offsets_wl: Floats | None = None, driven: Bools | None = None) -> Linear:
        """The linear model with the elements moved (N, 3): for these driven ports, or for any design."""

    @abstractmethod
    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        """Each probe's squared magnitudes (K, rows) for weights (K, N) and moves (K, N, 3); NaN if failed."""

    @abstractmethod
    def radiate(self, weights: Complexes, point: OperatingPoint, ports: bool = True) -> Radiation:
        """One design (N,), solved apart from the linear model. Every verified figure comes from this.

        Without `ports` their state may be left out, where that saves work.
        """

    def read(self, probes: Sequence[Probe], weights: Complexes) -> list[Floats]:
        """Each probe's squared magnitudes (rows,) for one design (N,), by `radiate`."""
        ports = any(probe.needs_ports for probe in probes)
        solved = {point: self.radiate(weights, point, ports) for point in {probe.point for probe in probes}}
        return [solved[probe.point].read(probe) for probe in probes]

    def radiate_from_kept(self, weights: Complexes, point: OperatingPoint) -> Radiation:
        """As `radiate`, but from the solutions that are at hand, for studies of many designs."""
        return self.radiate(weights, point)

    def weights_for(self, currents: Complexes, point: OperatingPoint) -> Complexes:
        """The weights (N,) that drive these port currents (N,), both before any scan. Zeros stay off."""
        antenna = self.antenna
        if not self.has.coupling or antenna.feed.drive == "current":
            return currents
        by_current = self.on(replace(antenna, feed=replace(antenna.feed, drive="current")))
        ports = by_current.radiate(currents, point).ports
        assert ports is not None, "a coupled model has ports"
        return np.asarray(ports.source_volts * (currents != 0) / antenna.steering(point))

    def stand_in(self, offsets_wl: Floats | None = None) -> StandIn | None:
        """A far cheaper model for searches of many small steps, where the linear model is dear."""
        return None

    def at_terminals(self, offsets_wl: Floats | None) -> Linear | None:
        """The linear model of the antenna's own ports, where the weights cannot drive those one by one."""
        return None

    def solver_check(self, weights: Complexes, points: Sequence[OperatingPoint]) -> SolverCheck | None:
        """How well a design (N,) was solved at the worst of these points; None if nothing is solved."""
        return None

    def prepare(self, frequencies_mhz: Iterable[float]) -> None:
        """Do the dear work for these frequencies now, side by side where that is worth it."""
        return None

    def network(self, frequency_mhz: float) -> Network | None:
        """The port matrices of the nominal geometry, if the source has them."""
        return None

    def cost(self, ports: int = 1) -> Cost:
        """The cost of a solve that excites this many ports in turn."""
        return Cost()

    @property
    def solves(self) -> int:
        """How many solves `linear` and `powers` have needed. Those read from the cache count too."""
        return 0

    @property
    def off_changes_others(self) -> bool:
        """Does turning a port off do more than take its weight away?"""
        feed = self.antenna.feed
        return self.has.ports and (feed.off, feed.drive) != ("matched", "voltage")

    def on(self, antenna: Antenna) -> Self:
        """The same source for another antenna, with every port driven."""
        return type(self)(antenna, mapper=self.mapper, cache=self.cache)

    def for_search(self, driven: Bools, switched: bool, mapper: Mapper = in_process) -> Self:
        """The same antenna and source, for designs that may drive these ports (N,). Nothing is shared."""
        return type(self)(self.antenna, driven, switched, mapper, self.cache)

    def restricted(self, driven: Bools, switched: bool) -> Self:
        """The same antenna with fewer ports (N,) driven. It shares whatever has been solved."""
        return self.for_search(driven, switched, self.mapper)

    def quickest(self) -> "FieldModel":
        """The source that gives the same values soonest. It shares whatever has been solved."""
        return self

    def refined(self) -> "FieldModel | None":
        """The same antenna on a finer mesh, to test convergence; None if there is no mesh."""
        return None

    def deck(self, weights: Complexes) -> Model | None:
        """The NEC model of a design (N,), with its sources and terminations; None if it has no wires."""
        return None

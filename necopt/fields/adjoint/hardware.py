"""An antenna as the plain arrays that its solution depends on.

A variable reaches these through decks' expressions, layouts and feeds. The slopes of that part are cheap,
since nothing is solved for them, and the adjoint method gives those of the rest.
"""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from necopt.arrays import Bools, Complexes, Floats
from necopt.errors import EngineError
from necopt.fields.antenna import Antenna
from necopt.fields.probes import OperatingPoint, power_wave
from necopt.fields.sources.wires import with_finer_segments
from necopt.nec.circuit import link_admittance, linked_segments, load_impedance
from necopt.nec.mesh import Mesh, build_mesh, segment_ends, wire_indices
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, Model, engine_wires
from necopt.nec.moments.kernel import Segments

Hardware = Mapping[Hashable, NDArray[Any]]
"""Arrays by name. A name with an operating point is for its frequency and mesh, and for `steering` its scan.

| Name | Array |
|---|---|
| `weights`, `positions` | (N,), and (N, 3) in wavelengths |
| (`segments`, is it the finer mesh?) | (S, 8), in radians at the design frequency |
| (`loads`, point) | each segment's series impedance (S,) |
| (`circuit`, point) | the matrix that `Wiring` describes |
| (`incident` or `reflected`, point) | the factors (2, N) on each port's voltage and current |
| (`steering`, point) | the factor (N,) on each weight |
"""


def unscanned(point: OperatingPoint) -> OperatingPoint:
    return OperatingPoint(point.frequency_mhz, is_finer=point.is_finer)


@dataclass(frozen=True, eq=False)
class Wiring:
    """What stays as the hardware varies: the segments' numbers and junctions, and the circuit's unknowns.

    The *terminals* are the segments with a port, and then any others with a link. The unknowns are the volts
    across the terminals, the amperes into their wires, and the volts and amperes of the ports. The first
    rows of the circuit say what drives each port, and their right side is the weights. The last, one for
    each terminal, give the wire's current, and are completed with the wires' admittances.
    """

    model: Model

    @cached_property
    def mesh(self) -> Mesh:
        return build_mesh(self.model.wires, self.model.ground_contact)

    @cached_property
    def terminals(self) -> list[int]:
        ports = [source.segment for source in self.model.sources]
        return list(dict.fromkeys([*ports, *linked_segments(self.model)]))

    @cached_property
    def unknowns(self) -> tuple[slice, slice, slice, slice]:
        """Where the terminals' volts and amperes stand, and then the ports'."""
        terminals, ports = len(self.terminals), len(self.model.sources)
        first, second, third, last = np.cumsum([terminals, terminals, ports, ports]).tolist()
        return slice(0, first), slice(first, second), slice(second, third), slice(third, last)

    @property
    def signature(self) -> Hashable:
        """It is equal for two wirings whose hardware means the same."""
        model = self.model
        loaded = tuple((load.first, load.last) for load in model.loads)
        return tuple(wire.segments for wire in model.wires), tuple(self.terminals), loaded

    def fitted(self, other: Model) -> Model:
        """Another model's sizes and values on these segments."""
        own = self.model
        counts_differ = (
            len(getattr(own, part)) != len(getattr(other, part)) for part in ("wires", "loads", "links")
        )
        if any(counts_differ) or own.ground != other.ground:
            raise EngineError("the ground, or the number of wires, loads or links, changes with the sizes")
        wires = (
            new if new.segments == old.segments else replace(new, segments=old.segments)
            for old, new in zip(own.wires, other.wires)
        )
        return replace(
            own,
            wires=tuple(wires),
            loads=tuple(replace(old, values=new.values) for old, new in zip(own.loads, other.loads)),
            links=tuple(replace(old, values=new.values) for old, new in zip(own.links, other.links)),
        )


def model_on(antenna: Antenna, is_finer: bool) -> Model:
    return (with_finer_segments(antenna) if is_finer else antenna).model()


def hardware_of(
    antenna: Antenna,
    driven: Bools,
    wirings: Mapping[bool, Wiring],
    points: Collection[OperatingPoint],
    design_mhz: float,
) -> Hardware:
    """All but the weights, with a wiring for each mesh.

    The points are those of an antenna for `design_mhz`. If this one is for another, they follow it.
    """
    hardware: dict[Hashable, NDArray[Any]] = {"positions": antenna.positions_wl[antenna.owners]}
    models = {is_finer: wiring.fitted(model_on(antenna, is_finer)) for is_finer, wiring in wirings.items()}
    for is_finer, model in models.items():
        hardware["segments", is_finer] = segment_table(model, antenna.frequency_mhz)
    detuning = antenna.frequency_mhz / design_mhz
    for point in points:
        hardware["steering", point] = antenna.steering(
            replace(point, frequency_mhz=detuning * point.frequency_mhz)
        )
    for point in dict.fromkeys(map(unscanned, points)):
        model = models[point.is_finer]
        frequency_mhz = detuning * point.frequency_mhz
        hardware["loads", point] = load_impedance(model, frequency_mhz)
        hardware["circuit", point] = _circuit(antenna, driven, wirings[point.is_finer], model, frequency_mhz)
        volts, amperes = np.eye(2, dtype=complex)[:, :, None]
        for kind in ("incident", "reflected"):
            hardware[kind, point] = power_wave(kind, volts, amperes, antenna.reference_ohms(frequency_mhz))
    return hardware


def segment_table(model: Model, frequency_mhz: float) -> Floats:
    """The segments (S, 8) as the engine has them, in radians at this frequency."""
    radians_per_m = math.tau * frequency_mhz / ENGINE_LIGHT_M_MHZ
    wires = engine_wires(model.wires)
    radii_m = np.array([wire.radius_m for wire in wires])[wire_indices(wires)]
    return np.column_stack(Segments.between(radians_per_m * segment_ends(wires), radians_per_m * radii_m))


def _circuit(
    antenna: Antenna, driven: Bools, wiring: Wiring, model: Model, frequency_mhz: float
) -> Complexes:
    gap_volts, wire_amperes, port_volts, port_amperes = wiring.unknowns
    ports = np.eye(len(driven))
    terminals = np.eye(len(wiring.terminals))
    at_terminals = terminals[:, : len(ports)]
    series_ohms = antenna.series_ohms(driven, frequency_mhz)
    sets_current = np.isinf(series_ohms) | (driven & (antenna.feed.drive == "current"))

    sources, joints = np.zeros((2, len(ports), port_amperes.stop), complex)
    sources[:, port_volts] = ports * ~sets_current
    sources[:, port_amperes] = ports * np.where(sets_current, 1, series_ohms)
    joints[:, port_volts] = ports
    joints[:, gap_volts] = -at_terminals.T

    # What a port gives to its terminal flows into the wire and into the links.
    kirchhoff, wires = np.zeros((2, len(terminals), port_amperes.stop), complex)
    kirchhoff[:, gap_volts] = link_admittance(model, frequency_mhz, wiring.terminals)
    kirchhoff[:, wire_amperes] = terminals
    kirchhoff[:, port_amperes] = -at_terminals
    wires[:, wire_amperes] = terminals
    if antenna.circuit is not None:
        # A feed network stands between the ports and their terminals, in place of a direct joint.
        at_port, at_terminal = np.zeros((2, 2, len(ports), port_amperes.stop), complex)
        at_port[0, :, port_volts] = at_port[1, :, port_amperes] = ports
        at_terminal[0, :, gap_volts] = at_terminals.T
        at_terminal[1] = kirchhoff[: len(ports)] + at_port[1]
        volts, amperes = np.concatenate([at_port, at_terminal], axis=1)
        by_volts, by_amperes = antenna.circuit.equations(frequency_mhz)
        joints, kirchhoff[: len(ports)] = np.split(by_volts @ volts + by_amperes @ amperes, 2)
    return np.vstack([sources, joints, kirchhoff, wires])

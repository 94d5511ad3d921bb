"""The method of moments, by PyNEC. No other module imports it.

The engine sees only wires, patches, loads, the ground and gap voltages. Links and current sources are
solved here from the admittances between their segments, as NEC itself does for links. That makes current
sources exact, and avoids PyNEC's refusal of a model in which only some of the sources are on links.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.errors import EngineError, InputError, NecoptError
from necopt.geometry.directions import HORIZON
from necopt.nec.checks import refuse_faults, refuse_malformed
from necopt.nec.circuit import link_admittance, linked_segments, load_impedance
from necopt.nec.directions import as_grids, pattern_mode
from necopt.nec.limits import can_allocate, estimate, refuse_too_large
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, ENGINE_OHMS, Grid, Ground, Model, engine_wires

_FAINT_VOLTS = 1e-19
"""Stands for 0 V, which the engine would turn into 1 V."""

_KEPT_BYTES = 200e6
"""A context keeps every result. Past this much it is replaced, at the cost of a new factorisation."""

_MAX_DIRECTIONS = 10_000_000
_HORIZON_THETA_DEG = 90.01
"""Over ground the engine computes no field beyond this."""


@dataclass(frozen=True)
class Drive:
    """Volts by segment: across `gaps` (EX 0), and as steps in the current's `slopes` (EX 5)."""

    gaps: Mapping[int, complex]
    slopes: Mapping[int, complex] = field(default_factory=dict)


class Engine:
    """One model at one frequency, factored once and driven any number of times. Links are left out.

    An engine can be pickled: the copy factors the matrix again when it is first used.
    """

    def __init__(self, model: Model, frequency_mhz: float) -> None:
        if not 0 < frequency_mhz < math.inf:
            raise InputError(f"the frequency must be above 0 MHz, not {frequency_mhz:g}")
        refuse_too_large(model)
        refuse_malformed(model)
        self.model = model
        self.frequency_mhz = float(frequency_mhz)
        self._segments = model.segment_count
        self._close()

    def __reduce__(self) -> tuple[type["Engine"], tuple[Model, float]]:
        return Engine, (self.model, self.frequency_mhz)

    def currents(self, drive: Drive) -> tuple[Complexes, Complexes]:
        """The currents at the segments' centres (S,), and those at the drive's slope sources, in order."""
        with self._explained():
            self._apply(drive)
            last = self._solves - 1
            centres = np.array(self._context.get_structure_currents(last).get_current(), complex)
            centres = centres[: self._segments]
            slopes = np.zeros(0, complex)
            if drive.slopes:
                feeds = self._context.get_input_parameters(last).get_current()
                slopes = np.array(feeds, complex)[-len(drive.slopes) :]
        if not any(drive.gaps.values()) and not any(drive.slopes.values()):
            centres[:] = 0
        return self._finite(centres * self._scale), self._finite(slopes * self._scale)

    def grid_field(self, drive: Drive, grid: Grid) -> Complexes:
        """(E_theta, E_phi) times the distance, in volts, on an RP grid: (theta_count, phi_count, 2)."""
        thetas, phis = max(int(grid.theta_count), 1), max(int(grid.phi_count), 1)
        if thetas * phis > _MAX_DIRECTIONS:
            raise InputError(
                f"a pattern of {thetas:,} x {phis:,} directions is over the limit of {_MAX_DIRECTIONS:,}: "
                "use larger steps"
            )
        mode = pattern_mode(self.model, grid.mode)
        angles = grid.theta_start_deg, grid.phi_start_deg, grid.theta_step_deg, grid.phi_step_deg
        with self._explained():
            self._apply(drive)
            self._context.rp_card(mode, thetas, phis, 0, 0, 0, 0, *map(float, angles), 0.0, 0.0)
            pattern = self._context.get_radiation_pattern(self._patterns)
            fields = np.stack([pattern.get_e_theta(), pattern.get_e_phi()], axis=-1)
            self._patterns += 1
            self._kept_bytes += 20_000 + 120 * thetas * phis
        fields = fields.reshape(phis, thetas, 2).transpose(1, 0, 2)
        if self.model.ground:
            theta_deg = grid.theta_start_deg + grid.theta_step_deg * np.arange(thetas)
            fields[(theta_deg > _HORIZON_THETA_DEG) | (np.cos(np.radians(theta_deg)) < HORIZON)] = 0
        return self._finite(fields * self._scale)

    def far_fields(self, drives: Sequence[Drive], directions: Floats) -> Complexes:
        """The field of each of K drives along unit vectors (D, 3), by RP cards: (D, 2, K)."""
        directions = np.asarray(directions, float).reshape(-1, 3)
        fields = np.zeros((len(directions), 2, len(drives)), complex)
        lit = np.flatnonzero(directions[:, 2] >= (HORIZON if self.model.ground else -np.inf))
        grids = [(lit[run], grid) for run, grid in as_grids(directions[lit])]
        for n, drive in enumerate(drives):
            for run, grid in grids:
                fields[run, :, n] = self.grid_field(drive, grid).reshape(-1, 2)
        return fields

    def _close(self) -> None:
        self._context: Any = None
        self._drive: Drive | None = None
        self._solves = self._patterns = self._kept_bytes = 0
        self._scale = 1.0

    def _apply(self, drive: Drive) -> None:
        # A large model may keep as much again as its matrix takes, since factoring it is dear.
        if self._kept_bytes > max(_KEPT_BYTES, 32 * self._segments**2):
            self._close()
        if self._context is None:
            self._context = _new_context(self.model, self.frequency_mhz)
        if drive is self._drive:
            return
        # With the largest source at 1 V, no weak one falls under the engine's threshold for 0 V.
        self._scale = float(max(map(abs, [*drive.gaps.values(), *drive.slopes.values()]), default=0))
        cards = [(0, segment, volts) for segment, volts in drive.gaps.items() if volts]
        cards += [(5, segment, volts) for segment, volts in drive.slopes.items()]
        for kind, segment, volts in cards or [(0, 0, 0)]:
            scaled = complex(volts) / (self._scale or 1)
            scaled = scaled if abs(scaled) > _FAINT_VOLTS else _FAINT_VOLTS
            self._context.ex_card(kind, 0, int(segment) + 1, 0, scaled.real, scaled.imag, 0.0, 0.0, 0.0, 0.0)
        self._context.xq_card(0)
        self._drive = drive
        self._solves += 1
        self._kept_bytes += 2000 + 100 * self._segments

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """PyNEC reports every fault as "Unknown exception", so look for the cause."""
        try:
            yield
        except NecoptError:
            raise
        except MemoryError:
            self._close()
            raise self._out_of_memory() from None
        except RuntimeError as error:
            self._close()
            refuse_faults(self.model)
            if not can_allocate(estimate(self.model)[1]):
                raise self._out_of_memory() from None
            reason = "gave no reason" if "Unknown exception" in str(error) else f'said "{error}"'
            raise EngineError(
                f"the NEC engine failed at {self.frequency_mhz:g} MHz and {reason}. Look for wire ends "
                "that almost meet, very short segments, and extreme loads or ground constants"
            ) from error

    def _out_of_memory(self) -> EngineError:
        return EngineError(f"there is not enough memory for {self._segments:,} segments: use fewer")

    def _finite(self, values: Complexes) -> Complexes:
        if not np.isfinite(values).all():
            refuse_faults(self.model)
            raise EngineError(
                f"the NEC engine's answer at {self.frequency_mhz:g} MHz is not finite. Check that the sizes "
                "are in metres and suit the frequency, and that no load or ground constant is extreme"
            )
        return values


@cache
def engine_version() -> str:
    """The installed engine, such as "PyNEC 2.4.1". pynec-accel is a fork under the same module name."""
    from importlib.metadata import distributions

    found = (each for name in ("PyNEC", "pynec-accel") for each in distributions(name=name))
    return ", ".join(dict.fromkeys(f"{each.name} {each.version}" for each in found)) or "PyNEC"


def _new_context(model: Model, frequency_mhz: float) -> Any:
    import PyNEC

    context = PyNEC.nec_context()
    geometry = context.get_geometry()
    for wire in engine_wires(model.wires):
        sizes = map(float, (*wire.start_m, *wire.end_m, wire.radius_m))
        geometry.wire(0, int(wire.segments), *sizes, 1.0, 1.0)
    if model.segment_count == 1 and not model.patches:
        # PyNEC refuses a lone segment. A speck of wire far above it changes nothing.
        size_m = float(math.dist(wire.start_m, wire.end_m))
        x, y, z = map(float, (*wire.start_m[:2], wire.start_m[2] + 100 * size_m))
        geometry.wire(0, 1, x, y, z, x, y, z + size_m / 100, size_m / 1e4, 1.0, 1.0)
    for patch in model.patches:
        shape = ("arbitrary_shaped", "rectangular", "triangular", "quadrilateral")[patch.shape]
        points = patch.points[: (2, 3, 3, 4)[patch.shape]]
        getattr(geometry, f"{shape}_patch")(*(float(x) for point in points for x in point))
    context.geometry_complete(int(model.ground_contact))
    if model.extended_kernel:
        context.set_extended_thin_wire_kernel(True)
    if model.interaction_range_wl is not None:
        context.kh_card(float(model.interaction_range_wl))
    if model.ground:
        _set_ground(context, model.ground, frequency_mhz)
    for load in model.loads:
        context.ld_card(int(load.kind), 0, int(load.first) + 1, int(load.last) + 1, *map(float, load.values))
    context.fr_card(0, 1, frequency_mhz, 0.0)
    return context


def _set_ground(context: Any, ground: Ground, frequency_mhz: float) -> None:
    loss = -ground.relative_permittivity(frequency_mhz).imag
    conductivity_s_m = loss * math.tau * frequency_mhz / (ENGINE_LIGHT_M_MHZ * ENGINE_OHMS)
    medium = float(ground.permittivity), max(conductivity_s_m, 1e-30)  # the engine refuses exactly 0
    kind = {"reflection": 0, "perfect": 1, "mininec": 1, "sommerfeld": 2}[ground.kind]
    radials = int(ground.radials) if kind == 0 else 0
    screen = (float(ground.screen_radius_m), float(ground.radial_radius_m)) if radials else (0.0, 0.0)
    context.gn_card(kind, radials, *medium, *screen, 0.0, 0.0)
    if ground.kind == "mininec":
        context.gd_card(*medium, 0.0, 0.0)
    elif ground.second_medium:
        context.gd_card(*map(float, ground.second_medium))


@dataclass(frozen=True, eq=False)
class Solution:
    """A model solved with its own sources. Voltages and currents are peak values."""

    model: Model
    frequency_mhz: float
    voltages: Complexes
    """(P,) at the sources."""
    currents: Complexes
    """(P,) out of the sources, with what flows into links on the same segment."""
    segment_currents: Complexes
    """(S,) at the segments' centres."""
    drive: Drive = field(repr=False)
    """The voltage on every segment that has a source or a link."""
    _structure_power_w: float = field(repr=False)
    _engine: Engine = field(repr=False)

    @property
    def input_power_w(self) -> float:
        return float(np.vdot(self.currents, self.voltages).real / 2)

    @cached_property
    def radiated_power_w(self) -> float:
        """The input less what loads, conductors and links take. Loss in the ground is not taken off."""
        ohms = load_impedance(self.model, self.frequency_mhz).real
        return self._structure_power_w - float(ohms @ abs(self.segment_currents) ** 2 / 2)

    @property
    def lost_share(self) -> float:
        """The part of the input power that loads, conductors and links take."""
        return 1 - self.radiated_power_w / self.input_power_w

    def far_field(self, directions: Floats) -> Complexes:
        """(E_theta, E_phi) times the distance, in volts, along unit vectors (D, 3): (D, 2)."""
        return self._engine.far_fields([self.drive], directions)[:, :, 0]

    def grid_field(self, grid: Grid) -> Complexes:
        """The same on an RP grid, in its mode: (theta_count, phi_count, 2)."""
        return self._engine.grid_field(self.drive, grid)


def solve(model: Model, frequency_mhz: float) -> Solution:
    """Solve the model afresh, with its sources' values. A source of 0 V is a short."""
    engine = Engine(model, frequency_mhz)
    # As in NEC, the last of several sources on a segment is the one that counts.
    gaps, slopes, amperes = (
        {int(s.segment): complex(s.value) for s in model.sources if s.kind == kind}
        for kind in ("voltage", "slope", "current")
    )
    linked = linked_segments(model)
    free = sorted({*linked, *amperes} - set(gaps))
    terminals = [*free, *(segment for segment in linked if segment in gaps)]
    links = link_admittance(model, frequency_mhz, terminals)
    if free:
        # Kirchhoff at each free gap: what enters the wire and the links is what its current source gives.
        n = len(free)
        known = engine.currents(Drive(gaps, slopes))[0][free]
        known += links[:n, n:] @ np.array([gaps[segment] for segment in terminals[n:]], complex)
        wire = np.stack([engine.currents(Drive({segment: 1}))[0][free] for segment in free], axis=1)
        wanted = np.array([amperes.get(segment, 0) for segment in free])
        gaps = gaps | dict(zip(free, solve_circuit(wire + links[:n, :n], wanted - known).tolist()))

    drive = Drive(gaps, slopes)
    centres, at_slopes = engine.currents(drive)
    fed = centres.copy()
    fed[terminals] += links @ np.array([gaps[segment] for segment in terminals], complex)
    slope_amperes = dict(zip(slopes, at_slopes))
    voltages = [gaps[s.segment] if s.kind == "current" else s.value for s in model.sources]
    currents = [slope_amperes[s.segment] if s.kind == "slope" else fed[s.segment] for s in model.sources]
    power = np.vdot(centres[list(gaps)], list(gaps.values())) + np.vdot(at_slopes, list(slopes.values()))
    return Solution(
        model,
        float(frequency_mhz),
        np.array(voltages, complex),
        np.array(currents, complex),
        centres,
        drive,
        float(power.real / 2),
        engine,
    )


def solve_plainly(
    model: Model, frequency_mhz: float, angles_deg: Sequence[tuple[float, float]]
) -> tuple[complex, list[tuple[complex, complex]]] | None:
    """The source's current, and (E_theta, E_phi) at each (theta, phi), at no cost beyond the engine's own.

    It is for a model that has passed the checks, and for directions above any ground. It gives None unless
    there is one voltage source and no link but lines, or if the engine fails. `solve` serves the rest.
    """
    source = model.sources[0]
    if len(model.sources) > 1 or source.kind != "voltage" or not source.value:
        return None
    if any(link.kind != "TL" or link.first == link.second or not link.values[0] for link in model.links):
        return None
    mode = pattern_mode(model)
    fields = []
    try:
        context = _new_context(model, float(frequency_mhz))
        for link in model.links:
            context.tl_card(0, int(link.first) + 1, 0, int(link.second) + 1, *map(float, link.values))
        context.ex_card(0, 0, int(source.segment) + 1, 0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        if not angles_deg:
            context.xq_card(0)
        for index, (theta_deg, phi_deg) in enumerate(angles_deg):
            context.rp_card(mode, 1, 1, 0, 0, 0, 0, theta_deg, phi_deg, 0.0, 0.0, 0.0, 0.0)
            pattern = context.get_radiation_pattern(index)
            along_theta = source.value * complex(pattern.get_e_theta()[0])
            fields.append((along_theta, source.value * complex(pattern.get_e_phi()[0])))
        amperes = source.value * complex(context.get_input_parameters(0).get_current()[0])
    except (RuntimeError, MemoryError):
        return None
    return (amperes, fields) if math.isfinite(abs(amperes + sum(map(sum, fields)))) else None


def solve_circuit(matrix: Complexes, known: Complexes) -> Complexes:
    """Solve a network's equations, each scaled first, since shorts and opens differ by many decades."""
    scale = np.maximum(abs(matrix).max(axis=1, initial=0), 1e-300)
    try:
        return np.linalg.solve(matrix / scale[:, None], (known.T / scale).T)
    except np.linalg.LinAlgError:
        raise InputError(
            "the feed network has no unique solution: check the TL and NT cards and the current sources"
        ) from None

"""Feed networks that give a result's currents, each as a problem that is ready to optimise."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from necopt.arrays import Complexes
from necopt.circuit.copies import Copies
from necopt.circuit.netlist import REFERENCE_OHMS, Netlist
from necopt.circuit.parts import Line
from necopt.circuit.synthesis import Cable, networks_for
from necopt.errors import InputError
from necopt.fields.sources.fed import bare
from necopt.problem.figures import objective_of, provides
from necopt.problem.layout import layout_wl
from necopt.problem.network import part_keys
from necopt.problem.problem import Problem
from necopt.problem.source import field_model_of
from necopt.verification.result import Result

MOST_PORTS = 16

_USUAL_BAND_SHARE = 0.015
"""A result with no band is judged this share of its frequency to either side."""
_FREQUENCIES = 5
_OPEN_OHMS = 1e9
_LINE_LEEWAY_DEG = 45.0
_LUMPED_LEEWAY = 4.0
"""A line may vary by the first either way, and a coil or a capacitor by the second as a factor."""


@dataclass(frozen=True, eq=False)
class Proposal:
    kind: str
    problem: Problem
    netlist: Netlist
    input_ohms: complex
    error: float
    """The worst in the band of the currents' distance from the wanted ones, as a share of those."""


@dataclass(frozen=True, eq=False)
class Proposals:
    """The networks, best first, and the kinds of network that have no solution."""

    found: list[Proposal]
    impossible: list[str]
    band_mhz: list[float]


def propose_feeds(
    result: Result, line_ohms: float, velocity_factor: float, max_vswr: float | None = None
) -> Proposals:
    """The networks for the currents at the design frequency, with the beam not scanned.

    With `max_vswr`, each is matched to the source, and its problem has that limit.
    """
    _refuse_unfit(result)
    antenna = result.antenna
    radiation = result.radiation()
    ports = radiation.terminals or radiation.ports
    assert ports is not None
    # Behind an earlier network, a port that is off does not end in its source's impedance.
    driven = (result.weights != 0) | (antenna.circuit is not None)
    if not ports.amperes[driven].all():
        raise InputError("a driven port of the result carries no current, so no line can force it.")
    series_ohms = np.where(
        np.isinf(ohms := antenna.series_ohms(driven, antenna.frequency_mhz)), _OPEN_OHMS, ohms
    )
    ends = {int(port) + 1: complex(series_ohms[port]) for port in np.flatnonzero(~driven)}
    cable = Cable(line_ohms, velocity_factor, antenna.frequency_mhz)
    places_m = antenna.port_positions_wl * antenna.wavelength_m
    match_ohms = max_vswr and antenna.feed.reference_ohms
    kinds = networks_for(ports.volts, ports.amperes, ends, places_m, cable, match_ohms)

    band_mhz = _band_mhz(result.problem)
    source = field_model_of(result.problem.replace(vary=None), bare(antenna))
    networks = {mhz: source.network(mhz) for mhz in (antenna.frequency_mhz, *band_mhz)}
    admittances = {mhz: network.admittance for mhz, network in networks.items() if network}
    found = [
        Proposal(kind, _problem(result, each, max_vswr), each, *_judged(each, admittances, ports.amperes))
        for kind, netlists in kinds.items()
        for each in netlists
    ]
    impossible = [kind for kind, netlists in kinds.items() if not netlists]
    return Proposals(sorted(found, key=lambda each: round(each.error, 9)), impossible, band_mhz)


def _refuse_unfit(result: Result) -> None:
    problem = result.problem
    if not provides(problem, "ports"):
        raise InputError(
            "a feed needs the ports' impedances, and this result has none. Run it on wires under MoM."
        )
    if len(result.weights) > MOST_PORTS:
        raise InputError(
            f"the result has {len(result.weights):,} ports, and one network is designed for at most "
            f'{MOST_PORTS}. Write one for each subarray, with feed.parts_per = "subarray".'
        )
    if not result.antenna.present(result.weights != 0).all():
        raise InputError('feed.off: the result has "removed" elements. Run it on those that are built alone.')


def _band_mhz(problem: Problem) -> list[float]:
    """Imported patterns are known only at their own frequencies."""
    stated = problem.pattern.frequencies_mhz
    if problem.is_imported:
        return sorted(stated or [problem.frequency_mhz])
    ends = stated if len(stated) > 1 else problem.frequency_mhz * (1 + _USUAL_BAND_SHARE * np.array([-1, 1]))
    return [round(mhz, 9) for mhz in np.linspace(min(ends), max(ends), _FREQUENCIES).tolist()]


def _judged(
    netlist: Netlist, admittances: dict[float, Complexes], wanted: Complexes
) -> tuple[complex, float]:
    """The input's impedance at the first frequency, and the worst error at any."""
    circuit = Copies(netlist, np.arange(netlist.ports)[None])
    ones = np.ones(netlist.ports, complex)
    impedances, errors = [], []
    for frequency_mhz, admittance in admittances.items():
        shown, volts = circuit.closed(frequency_mhz, admittance, REFERENCE_OHMS * ones, ones[:, None])
        amperes = admittance @ volts[:, 0]
        scaled = amperes * np.vdot(amperes, wanted) / np.vdot(amperes, amperes)
        impedances.append(complex(1 / shown[0, 0] - REFERENCE_OHMS))
        errors.append(float(np.linalg.norm(scaled - wanted) / np.linalg.norm(wanted)))
    return impedances[0], max(errors)


def _problem(result: Result, netlist: Netlist, max_vswr: float | None) -> Problem:
    """The result's antenna and goal, with the network in place of its weights, and the parts' values free."""
    problem = result.problem
    parts = list(map(part_keys, netlist.parts))
    bounds: dict[str, Any] = {}
    for part, keys in zip(netlist.parts, parts):
        if isinstance(part, Line):
            ends = max(part.degrees - _LINE_LEEWAY_DEG, 0), part.degrees + _LINE_LEEWAY_DEG
            bounds[part.name] = {"degrees": [round(end) for end in ends]}
        for key in keys.keys() & {"uh", "pf"}:
            bounds[part.name] = {
                key: [float(f"{keys[key] * _LUMPED_LEEWAY**power:.2g}") for power in (-1, 1)]
            }
    moves = (
        result.positions_wl[:: result.antenna.ports_each] - layout_wl(problem.array)
        if problem.vary.position
        else problem.start.moves
    )
    objective = objective_of(problem)
    goal: dict[str, Any] = {
        "trade_off": None,
        "fitness": None,
        "null_weight": None,
        "min_taper_efficiency": None,
        "max_vswr": max_vswr or problem.goal.max_vswr,
    }
    is_of_weights = objective.subject in ("count", "taper")
    goal |= {"minimize": None, "maximize": None} | (
        {"maximize": "gain"} if is_of_weights else {str(objective.sense): objective.id}
    )
    feed = {"parts": parts, "source_ohms": problem.feed.source_ohms or REFERENCE_OHMS}
    tables = problem.model_dump(by_alias=True, exclude_unset=True)
    return problem.replace(
        array={"failed": None, "frequency_mhz": problem.frequency_mhz},
        feed=dict.fromkeys(tables.get("feed", {}).keys() - {"reference_ohms", "max_power_w"}) | feed,
        start=None if moves is None else dict.fromkeys(tables.get("start", {})) | {"moves": moves},
        vary=dict.fromkeys(tables.get("vary", {})) | {"parts": bounds},
        pattern={"scan": None, "template_db": None},
        goal=goal,
        tolerance=None,
        solve=None,
    )

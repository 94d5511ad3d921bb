"""Solve a deck at each of its frequencies, and gather the figures that describe the antenna."""

import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from necopt._version import __version__
from necopt.errors import EngineError, InputError, NecoptError
from necopt.metrics.antenna import vswr
from necopt.nec.checks import guideline_warnings, refuse_faults
from necopt.nec.engine import Solution, solve
from necopt.nec.guard import GuardedPool
from necopt.nec.limits import estimate, memory_bytes, unknowns
from necopt.nec.model import Grid, Model
from necopt.nec.reader import Deck, parse_deck, read_deck
from necopt.study import methods
from necopt.study.simulate.pattern_metrics import FINEST_STEP_DEG, Beam, Cut, grid_gains_dbi, pattern_metrics

FORMAT = 1
DEFAULT_REFERENCE_OHMS = 50.0
MAX_TOTAL_DIRECTIONS = 200_000_000
"""The directions of all RP cards, times their frequencies."""

_POWER_BALANCE_DB = 1.0


@dataclass(frozen=True)
class Feed:
    """One source, with all the others driven too. Volts and amperes are peak values."""

    tag: int
    segment: int
    """From 1 within the tag, as on the EX card."""
    voltage_v: complex
    current_a: complex
    impedance_ohms: complex | None
    """None where no current flows."""
    vswr: float | None
    """None where the feed takes no power, as when it gives some back to its source."""


@dataclass(frozen=True, eq=False)
class Operation:
    """The antenna at one frequency. Where it takes no power, all from `efficiency` on are None."""

    setup: int
    """From 1. It goes up where the deck changes the wires, sources, loads or ground between solves."""
    frequency_mhz: float
    sources: tuple[Feed, ...]
    input_power_w: float
    efficiency: float | None = None
    """NEC's figure: the part of the input power that loads, conductors and networks do not take."""
    far_field_efficiency: float | None = None
    """The part found in the far field, which also leaves out what the ground takes."""
    max_gain_dbi: float | None = None
    """The highest gain among the directions of the deck's RP cards; with no such card, the beam's."""
    beam: Beam | None = None
    azimuth: Cut | None = None
    elevation: Cut | None = None
    across: Cut | None = None
    """A second elevation cut, at right angles, for a beam within 5 degrees of the z axis."""


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    r"""A solved NEC deck.

    `simulate` returns one.

    Attributes
    ----------
    deck : Deck
        As read, with its `name`, `title` and `symbols`.
    reference_ohms : float
        The impedance that the VSWR refers to.
    runs : tuple of Operation
        One for each frequency of each solve, in the deck's order. Each has `frequency_mhz`, `efficiency`,
        `max_gain_dbi`, the `beam`, and `sources`, each with its `impedance_ohms` and `vswr`.
    warnings : tuple of str
        Reasons to doubt the answers.

    Examples
    --------
    >>> import necopt
    >>> from pathlib import Path
    >>> cards = ["GW 1 11 0 0 -0.24 0 0 0.24 0.001", "GE 0", "EX 0 1 6 0 1", "FR 0 2 0 0 290 10", "EN"]
    >>> _ = Path("dipole.nec").write_text("\n".join(cards))
    >>> simulation = necopt.simulate("dipole.nec")
    >>> [run.frequency_mhz for run in simulation.runs]
    [290.0, 300.0]
    """

    deck: Deck
    reference_ohms: float
    runs: tuple[Operation, ...]
    warnings: tuple[str, ...]

    @property
    def setups(self) -> tuple[tuple[Operation, ...], ...]:
        """The runs, grouped by `setup`."""
        numbers = range(1, self.runs[-1].setup + 1)
        return tuple(tuple(run for run in self.runs if run.setup == number) for number in numbers)

    def to_dict(self) -> dict[str, Any]:
        r"""The content of simulation.json. A complex number is [re, im].

        Returns
        -------
        dict
            Plain JSON data.

        Examples
        --------
        >>> import necopt
        >>> from pathlib import Path
        >>> cards = ["GW 1 11 0 0 -0.24 0 0 0.24 0.001", "GE 0", "EX 0 1 6 0 1", "FR 0 2 0 0 290 10", "EN"]
        >>> _ = Path("dipole.nec").write_text("\n".join(cards))
        >>> simulation = necopt.simulate("dipole.nec")
        >>> simulation.to_dict()["runs"][0]["frequency_mhz"]
        290.0
        """
        return {
            "format": FORMAT,
            "necopt_version": __version__,
            "deck": self.deck.name,
            "title": self.deck.title,
            "reference_ohms": self.reference_ohms,
            "symbols": dict(self.deck.symbols),
            "warnings": list(self.warnings),
            "runs": [_run_dict(run) for run in self.runs],
        }

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        r"""Write simulation.json, the report, tables, plots and a plain deck.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        force : bool, optional
            Replace the files of an earlier run in the folder.

        Raises
        ------
        InputError
            If the folder holds such files, and `force` is not set.

        Examples
        --------
        >>> import necopt
        >>> from pathlib import Path
        >>> cards = ["GW 1 11 0 0 -0.24 0 0 0.24 0.001", "GE 0", "EX 0 1 6 0 1", "FR 0 2 0 0 290 10", "EN"]
        >>> _ = Path("dipole.nec").write_text("\n".join(cards))
        >>> simulation = necopt.simulate("dipole.nec")
        >>> simulation.save("out")
        >>> Path("out/simulation.json").exists()
        True
        """
        methods.bound.save_simulation(self, Path(folder), force)

    def __repr__(self) -> str:
        return f"<Simulation of {self.deck.name}: {len(self.runs)} runs>"


def _run_dict(run: Operation) -> dict[str, Any]:
    def stored(value: object) -> object:
        return [value.real, value.imag] if isinstance(value, complex) else value

    return {
        "setup": run.setup,
        "frequency_mhz": run.frequency_mhz,
        "sources": [{key: stored(value) for key, value in asdict(feed).items()} for feed in run.sources],
        "input_power_w": run.input_power_w,
        "efficiency": run.efficiency,
        "far_field_efficiency": run.far_field_efficiency,
        "max_gain_dbi": run.max_gain_dbi,
        "beam": asdict(run.beam) if run.beam else None,
    }


@dataclass(frozen=True)
class _Task:
    setup: int
    model: Model
    frequency_mhz: float
    grids: tuple[Grid, ...]
    reference_ohms: float


def simulate(
    deck: str | os.PathLike[str] | Deck,
    *,
    symbols: Mapping[str, float] | None = None,
    reference_ohms: float | None = None,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    r"""Solve a NEC deck at each of its frequencies. Nothing is printed or written.

    Parameters
    ----------
    deck : str or path
        The deck's file.
    symbols : mapping of str to float, optional
        Values that replace those on SY cards.
    reference_ohms : float, optional
        The impedance that the VSWR refers to. Unless given, that of the deck's Z0 card, else 50 ohms.
    workers : int, optional
        How many frequencies may be solved at once.
    progress : callable, optional
        Called as ``progress(done, total)`` after each frequency.

    Returns
    -------
    Simulation
        The impedances, gains and beam at each frequency.

    Raises
    ------
    InputError
        If the deck cannot be read, or its model is faulty.
    EngineError
        If the NEC engine fails.

    Examples
    --------
    >>> import necopt
    >>> from pathlib import Path
    >>> cards = ["GW 1 11 0 0 -0.24 0 0 0.24 0.001", "GE 0", "EX 0 1 6 0 1", "FR 0 2 0 0 290 10", "EN"]
    >>> _ = Path("dipole.nec").write_text("\n".join(cards))
    >>> simulation = necopt.simulate("dipole.nec")
    >>> round(simulation.runs[0].beam.gain_dbi)
    2
    """
    if not isinstance(deck, Deck):
        deck = read_deck(deck, symbols)
    elif symbols:
        deck = parse_deck(deck.text, deck.name, symbols)
    if reference_ohms is None:
        reference_ohms = deck.reference_ohms or DEFAULT_REFERENCE_OHMS
    if not 1e-6 <= reference_ohms <= 1e9:
        raise InputError(f"the reference impedance must be from 1e-6 to 1e9 ohms, not {reference_ohms:g}.")
    tasks = list(_tasks(deck, float(reference_ohms)))
    try:
        _refuse_too_many_directions(tasks)
        warnings = [*deck.notes, *_checked_models(tasks)]
        runs: list[Operation] = []
        doubts: dict[str, list[str]] = {}
        for run, found in _solved(tasks, workers):
            runs.append(run)
            for kind, message in found.items():
                doubts.setdefault(kind, []).append(message)
            if progress:
                progress(len(runs), len(tasks))
    except NecoptError as error:
        raise type(error)(f"{deck.name}: {error}") from None
    for first, *others in doubts.values():
        warnings.append(first + (f" (and so in {len(others)} more of the solves)" if others else ""))
    return Simulation(deck, float(reference_ohms), tuple(runs), tuple(dict.fromkeys(warnings)))


def _tasks(deck: Deck, reference_ohms: float) -> Iterator[_Task]:
    setup, model = 0, None
    for run in deck.runs:
        if run.model != model:
            setup, model = setup + 1, run.model
        for frequency_mhz in run.frequencies_mhz:
            yield _Task(setup, run.model, frequency_mhz, run.grids, reference_ohms)


def _refuse_too_many_directions(tasks: list[_Task]) -> None:
    count = sum(grid.theta_count * grid.phi_count for task in tasks for grid in task.grids)
    if count > MAX_TOTAL_DIRECTIONS:
        raise InputError(
            f"its RP cards ask for {count:,} directions over all frequencies, and the limit is "
            f"{MAX_TOTAL_DIRECTIONS:,}. Use coarser grids or fewer frequencies."
        )


def _checked_models(tasks: list[_Task]) -> Iterator[str]:
    """Refuse faulty models, and warn of each rule broken at either end of a model's band, once."""
    bands: dict[int, tuple[Model, list[float]]] = {}
    for task in tasks:
        bands.setdefault(task.setup, (task.model, []))[1].append(task.frequency_mhz)
    messages: dict[object, str] = {}
    for model, frequencies_mhz in bands.values():
        refuse_faults(model)
        for frequency_mhz in sorted({min(frequencies_mhz), max(frequencies_mhz)}, reverse=True):
            for message in guideline_warnings(model, frequency_mhz):
                wording = re.sub(r"[^a-z]", "", message.partition("NEC")[2] or message)
                messages.setdefault((model.wires, wording), message)
    yield from messages.values()


def _solved(tasks: list[_Task], workers: int) -> Iterator[tuple[Operation, dict[str, str]]]:
    """Solve in other processes, so that an engine that crashes or hangs becomes an error."""
    timeout_s = max(map(_time_limit_s, tasks))
    needed_bytes = max(estimate(task.model)[1] for task in tasks)
    workers = min(workers, max(1, (memory_bytes() or sys.maxsize) // needed_bytes))
    batch = 1 if workers == 1 else 4 * workers
    with GuardedPool(workers, timeout_s) as pool:
        for start in range(0, len(tasks), batch):
            for task, answer in zip(
                tasks[start : start + batch], pool.map(_operate, tasks[start : start + batch])
            ):
                if isinstance(answer, EngineError) and " MHz" not in str(answer):
                    raise EngineError(f"at {task.frequency_mhz:g} MHz {answer}")
                if isinstance(answer, NecoptError):
                    raise answer
                yield answer


def _time_limit_s(task: _Task) -> float:
    """Far more than a slow, busy machine needs for the solve and for the finest search."""
    directions = 300_000 + sum(grid.theta_count * grid.phi_count for grid in task.grids)
    return 60 + 50 * estimate(task.model)[0] + 2e-6 * directions * unknowns(task.model)


def _operate(task: _Task) -> tuple[Operation, dict[str, str]]:
    """One frequency's answer, and the reasons to doubt it, by kind."""
    solution = solve(task.model, task.frequency_mhz)
    feeds, power_w = tuple(_feeds(solution, task.reference_ohms)), solution.input_power_w
    at = f"at {task.frequency_mhz:g} MHz"
    if not power_w > 0:
        doubt = (
            f"{at} the antenna takes no power, so it has no gain. Check the sources' values, and look for "
            "negative loads, very short segments and wires that almost touch"
        )
        return Operation(task.setup, task.frequency_mhz, feeds, power_w), {"power": doubt}

    found, efficiency = pattern_metrics(solution), solution.radiated_power_w / power_w
    asked_dbi = [float(grid_gains_dbi(solution, grid).max()) for grid in task.grids]
    doubts = {}
    if not found.is_resolved:
        doubts["size"] = (
            f"{at} the antenna is too large for a search in steps of {FINEST_STEP_DEG} degrees, "
            "so the beam reported may not be the highest lobe"
        )
    elif excess_db := _imbalance_db(task.model, found.far_field_efficiency, efficiency):
        doubts["balance"] = (
            f"{at} the far field holds {abs(excess_db):.1f} dB {'more' if excess_db > 0 else 'less'} power "
            "than the antenna gives out, so gain and resistance are off by about as much. Look for unequal "
            "segments or a bend beside a source, steps in radius, and wires that are very close"
        )
    figures = efficiency, found.far_field_efficiency, max(asked_dbi, default=found.beam.gain_dbi)
    cuts = found.azimuth, found.elevation, found.across
    return Operation(task.setup, task.frequency_mhz, feeds, power_w, *figures, found.beam, *cuts), doubts


def _imbalance_db(model: Model, in_far_field: float, given_out: float) -> float | None:
    """NEC's average gain test, where it fails. Real ground takes power, so there only an excess tells."""
    if min(in_far_field, given_out) < 1e-9:
        return None
    excess_db = 10 * math.log10(in_far_field / given_out)
    is_lossless = model.ground is None or (model.ground.kind == "perfect" and not model.ground.pattern_mode)
    return excess_db if (abs(excess_db) if is_lossless else excess_db) > _POWER_BALANCE_DB else None


def _feeds(solution: Solution, reference_ohms: float) -> Iterator[Feed]:
    model = solution.model
    tags = [wire.tag for wire in model.wires for _ in range(wire.segments)]
    for source, volts, amperes in zip(model.sources, solution.voltages.tolist(), solution.currents.tolist()):
        tag = tags[source.segment]
        number = 1 + (tags[: source.segment].count(tag) if tag else source.segment)
        # The solve gives back a current source's value only to rounding, which matters where it is 0.
        amperes = complex(source.value) if source.kind == "current" else amperes
        ohms = volts / amperes if abs(amperes) > 1e-30 * abs(volts) else None
        ratio = float(vswr(ohms, reference_ohms)) if ohms and ohms.real > 0 else None
        yield Feed(tag, number, volts, amperes, ohms, ratio)

"""Solve a deck at each of its frequencies, and gather the figures that describe the antenna."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from necopt._version import __version__
from necopt.errors import EngineError, InputError, NecoptError
from necopt.nec.checks import guideline_warnings, refuse_faults
from necopt.nec.guard import GuardedPool
from necopt.nec.limits import estimate, memory_bytes, unknowns
from necopt.nec.model import Grid, Model, Run
from necopt.nec.reader import Deck, parse_deck, read_deck
from necopt.problem.origin import stored_path
from necopt.study.simulate.operate import Batch, Doubts, Feed, Operation, operate
from necopt.study.simulate.pattern_metrics import search_size
from necopt.study.simulate.receiving import station_of
from necopt.verification import methods

__all__ = ["Feed", "Operation", "Simulation", "simulate"]

FORMAT = 1
DEFAULT_REFERENCE_OHMS = 50.0
MAX_TOTAL_DIRECTIONS = 200_000_000
"""The directions of all RP cards, times their frequencies."""

_BATCH_S = 0.2
"""Longer jobs would save nothing more, and would hold up the progress bar."""
_BATCH_DIRECTIONS = 1_000_000
_MOST_IN_BATCH = 64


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
        `max_gain_dbi`, `rdf_db`, the `beam`, and `feeds`, each with the `impedance_ohms` and `vswr` that a
        transmitter sees. `sources` has the same for each EX card.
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
            "deck": stored_path(self.deck.name),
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
        if isinstance(value, complex):
            return [value.real, value.imag]
        return list(value) if isinstance(value, tuple) else value

    def entry(feed: Feed) -> dict[str, object]:
        """Only a feed lists the sources that make it."""
        return {key: stored(value) for key, value in vars(feed).items() if value != ()}

    return {
        "setup": run.setup,
        "frequency_mhz": run.frequency_mhz,
        "sources": list(map(entry, run.sources)),
        "feeds": list(map(entry, run.feeds)),
        "input_power_w": run.input_power_w,
        "efficiency": run.efficiency,
        "far_field_efficiency": run.far_field_efficiency,
        "average_gain": run.average_gain,
        "max_gain_dbi": run.max_gain_dbi,
        "rdf_db": run.rdf_db,
        "antenna_temperature_k": run.antenna_temperature_k,
        "g_over_t_db": run.g_over_t_db,
        "beam": asdict(run.beam) if run.beam else None,
    }


def simulate(
    deck: str | os.PathLike[str] | Deck,
    *,
    symbols: Mapping[str, float] | None = None,
    reference_ohms: float | None = None,
    sky_k: float | None = None,
    ground_k: float | None = None,
    receiver_k: float | None = None,
    zenith: tuple[float, float] | None = None,
    leeson: bool = True,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    r"""Solve a NEC deck at each of its frequencies. Nothing is printed or written.

    Parameters
    ----------
    deck : str or path
        A NEC deck, or an MMANA-GAL model.
    symbols : mapping of str to float, optional
        Values that replace those on SY cards.
    reference_ohms : float, optional
        The impedance that the VSWR refers to. Unless given, that of the deck's Z0 card, else 50 ohms.
    sky_k, ground_k, receiver_k : float, optional
        Temperatures as in [noise]. With `sky_k`, each run has `antenna_temperature_k` and `g_over_t_db`.
    zenith : pair of float, optional
        Which way is up, as theta and phi; along z unless given.
    leeson : bool, optional
        Correct elements of stepped diameter by Leeson's method, where it is valid.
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
        deck = read_deck(deck, symbols, leeson=leeson)
    elif symbols or (deck.leeson and not leeson):
        again = parse_deck(deck.text, deck.name, symbols or deck.overrides, leeson=leeson and deck.leeson)
        deck = replace(again, encoding=deck.encoding)
    if reference_ohms is None:
        reference_ohms = deck.reference_ohms or DEFAULT_REFERENCE_OHMS
    if not 1e-6 <= reference_ohms <= 1e9:
        raise InputError(f"the reference impedance must be from 1e-6 to 1e9 ohms, not {reference_ohms:g}.")
    station = station_of(sky_k, ground_k, receiver_k, zenith)
    batches = [replace(batch, station=station) for batch in _batches(deck, float(reference_ohms))]
    total = sum(len(batch.frequencies_mhz) for batch in batches)
    try:
        _refuse_too_many_directions(deck)
        warnings = [*deck.notes, *_checked_models(batches)]
        runs: list[Operation] = []
        doubts: dict[str, list[str]] = {}
        for run, found in _solved(batches, workers):
            runs.append(run)
            for kind, message in found.items():
                doubts.setdefault(kind, []).append(message)
            if progress:
                progress(len(runs), total)
    except NecoptError as error:
        raise type(error)(f"{deck.name}: {error}") from None
    for first, *others in doubts.values():
        warnings.append(first + (f" (and so in {len(others)} more of the solves)" if others else ""))
    return Simulation(deck, float(reference_ohms), tuple(runs), tuple(dict.fromkeys(warnings)))


def _batches(deck: Deck, reference_ohms: float) -> Iterator[Batch]:
    setup, model = 0, None
    for run in deck.runs:
        if run.model != model:
            setup, model = setup + 1, run.model
        size = _batch_size(run)
        for start in range(0, len(run.frequencies_mhz), size):
            yield Batch(
                setup, run.model, run.frequencies_mhz[start : start + size], run.grids, reference_ohms
            )


def _batch_size(run: Run) -> int:
    """Quick solves are sent together, as far as their time and the memory of their patterns allow."""
    by_time = _BATCH_S / estimate(run.model)[0]
    by_memory = _BATCH_DIRECTIONS / (
        _directions(run.grids) + search_size(run.model, max(run.frequencies_mhz))
    )
    return max(1, int(min(by_time, by_memory, _MOST_IN_BATCH)))


def _directions(grids: tuple[Grid, ...]) -> int:
    return sum(grid.theta_count * grid.phi_count for grid in grids)


def _refuse_too_many_directions(deck: Deck) -> None:
    count = sum(_directions(run.grids) * len(run.frequencies_mhz) for run in deck.runs)
    if count > MAX_TOTAL_DIRECTIONS:
        raise InputError(
            f"its RP cards ask for {count:,} directions over all frequencies, and the limit is "
            f"{MAX_TOTAL_DIRECTIONS:,}. Use coarser grids or fewer frequencies."
        )


def _checked_models(batches: list[Batch]) -> Iterator[str]:
    """Refuse faulty models, and warn of each rule broken at either end of a model's band, once."""
    bands: dict[int, tuple[Model, list[float]]] = {}
    for batch in batches:
        bands.setdefault(batch.setup, (batch.model, []))[1].extend(batch.frequencies_mhz)
    messages: dict[object, str] = {}
    for model, frequencies_mhz in bands.values():
        refuse_faults(model)
        for frequency_mhz in sorted({min(frequencies_mhz), max(frequencies_mhz)}, reverse=True):
            for message in guideline_warnings(model, frequency_mhz):
                wording = re.sub(r"[^a-z]", "", message.partition("NEC")[2] or message)
                messages.setdefault((model.wires, wording), message)
    yield from messages.values()


def _solved(batches: list[Batch], workers: int) -> Iterator[tuple[Operation, Doubts]]:
    """Solve in other processes, so that an engine that crashes or hangs becomes an error."""
    timeout_s = max(map(_time_limit_s, batches))
    needed_bytes = max(estimate(batch.model)[1] for batch in batches)
    workers = min(workers, max(1, (memory_bytes() or sys.maxsize) // needed_bytes))
    at_once = 1 if workers == 1 else 4 * workers
    with GuardedPool(workers, timeout_s) as pool:
        for start in range(0, len(batches), at_once):
            sent = batches[start : start + at_once]
            for batch, answers in zip(sent, pool.map(operate, sent)):
                if isinstance(answers, EngineError) and " MHz" not in str(answers):
                    ends = dict.fromkeys(f"{batch.frequencies_mhz[n]:g}" for n in (0, -1))
                    raise EngineError(f"at {' to '.join(ends)} MHz {answers}")
                if isinstance(answers, NecoptError):
                    raise answers
                yield from answers


def _time_limit_s(batch: Batch) -> float:
    """Far more than a slow, busy machine needs for the solves and for the finest search."""
    directions = 300_000 + _directions(batch.grids)
    each_s = 50 * estimate(batch.model)[0] + 2e-6 * directions * unknowns(batch.model)
    return 60 + len(batch.frequencies_mhz) * each_s

"""A design's figures along one parameter, with the top of each figure's peaks found by parabolas."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.verification.verdict import OBJECTIVE, Reached, Verdict, worst, worst_figures

Watched = Mapping[str, Callable[[Verdict], Reached]]
"""By name, how to read the figures that are only reported. Only their worst is sought."""
AFFORDABLE_S = 60.0
MOST_SAMPLES = 400
"""The time and the count that a sweep's grid may take. Each later pass over it may add as much."""
_CLIMBS = 10
_FLAT = 1e-5
"""The climb to a peak stops when it promises to rise by less than this share, which is 0.0001 dB."""
_PROMISE = 3
"""A peak is climbed if this many times the rise that its parabola promises would matter."""
_DIGITS = 9


@dataclass(frozen=True, eq=False)
class Sample:
    """A design at one value of the parameter."""

    figures: dict[Hashable, Reached]
    """Each figure under the worst of the conditions there."""
    ports: Complexes | None
    """The voltages and the currents (2 x conditions, N), if the source has them."""


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


class Sweep(ABC):
    """It holds `samples` by the parameter's value. Once `stop` says so, no more is solved."""

    def __init__(self, watched: Watched, stop: Callable[[], bool], affordable: int, at_once: int = 1) -> None:
        self.samples: dict[float, Sample] = {}
        self.is_dense = True
        """False if the solves that a full sweep needs could not be afforded."""
        self._watched = watched
        self._stop = stop
        self._affordable = affordable
        self._at_once = at_once

    @abstractmethod
    def verdicts_at(self, values: Sequence[float]) -> list[list[Verdict]]:
        """For each value of the parameter, the verdicts under all of its conditions."""

    def stretches(self) -> Iterator[list[float]]:
        """The values in each part of the sweep that has no break."""
        yield self.values

    @property
    def values(self) -> list[float]:
        return sorted(self.samples)

    @property
    def keys(self) -> list[Hashable]:
        """The keys of the objective and of the requirements, in that order."""
        found = dict.fromkeys(key for sample in self.samples.values() for key in sample.figures)
        return [key for key in found if key not in self._watched]

    def shares(self, key: Hashable, values: Iterable[float]) -> Floats:
        """A figure's share of its limit at each of these samples, and 0 where it does not apply."""
        found = (self.samples[value].figures.get(key) for value in values)
        return np.array([reached.share if reached else 0.0 for reached in found])

    def worst_value(self, key: Hashable, among: Sequence[float] | None = None) -> float:
        among = among or self.values
        return among[int(self.shares(key, among).argmax())]

    def worst(self, key: Hashable, among: Sequence[float] | None = None) -> Reached:
        return self.samples[self.worst_value(key, among)].figures[key]

    def crests(self) -> Iterator[Reached]:
        """The objective and each requirement, wherever it is worse than on both sides."""
        values = self.values
        for key in self.keys:
            found = (self.samples[values[k]].figures.get(key) for k in _crests(self.shares(key, values)))
            yield from filter(None, found)

    def add(self, values: Iterable[float]) -> None:
        wanted = [value for value in dict.fromkeys(values) if value not in self.samples]
        for first in range(0, len(wanted), self._at_once):
            batch = [] if self._stop() else wanted[first : first + self._at_once]
            for value, verdicts in zip(batch, self.verdicts_at(batch)):
                self.samples[value] = self._sample(verdicts)

    def _sample(self, verdicts: Sequence[Verdict]) -> Sample:
        figures = worst_figures(verdicts)
        figures |= {name: worst(map(read, verdicts)) for name, read in self._watched.items()}
        states = [verdict.radiation.ports for verdict in verdicts]
        rows = [row for state in states if state for row in (state.volts, state.amperes)]
        return Sample(figures, np.array(rows) if rows else None)

    def refine(self, propose: Callable[[list[float]], Iterator[float]], passes: int) -> None:
        """Add the values that `propose` asks for in each stretch, until it asks for none."""
        most = len(self.samples) + self._affordable
        for _ in range(passes):
            proposed = {rounded(value) for stretch in self.stretches() for value in propose(stretch)}
            new = sorted(proposed - set(self.samples))
            room = most - len(self.samples)
            self.is_dense &= len(new) <= room
            if not new or not room or self._stop():
                return
            self.add(new[:room])

    def climb_peaks(self, worst_elsewhere: Mapping[Hashable, Reached] | None = None) -> None:
        """Find the top of each peak that could pass a limit, or be the worst here and elsewhere."""
        self.refine(partial(self._near_peaks, worst_elsewhere or {}), _CLIMBS)

    def _near_peaks(self, elsewhere: Mapping[Hashable, Reached], stretch: list[float]) -> Iterator[float]:
        if len(stretch) < 3:
            return
        for key in (*self.keys, *self._watched):
            shares = self.shares(key, stretch)
            highest = max(shares.max(), elsewhere[key].share if key in elsewhere else 0)
            is_limit = key != OBJECTIVE and key not in self._watched
            matters = min(highest, 1) if is_limit else highest
            for k in _crests(shares):
                first = min(max(k - 1, 0), len(stretch) - 3)
                place, top = _vertex(stretch[first : first + 3], shares[first : first + 3])
                rise = top - shares[k]
                if rise > _FLAT * shares[k] and shares[k] + _PROMISE * rise >= matters:
                    yield place


def worst_of_sweeps(sweeps: Iterable[Sweep]) -> dict[Hashable, Reached]:
    """Each figure by its key, the watched ones too, at its worst in any of the sweeps."""
    alike: dict[Hashable, list[Reached]] = {}
    for sample in (sample for sweep in sweeps for sample in sweep.samples.values()):
        for key, reached in sample.figures.items():
            alike.setdefault(key, []).append(reached)
    return {key: worst(each) for key, each in alike.items()}


def _crests(values: Floats) -> list[int]:
    """Where values are at least their neighbours, the ends included. A level stretch counts once."""
    padded = np.r_[-np.inf, values, -np.inf]
    return list(np.flatnonzero((values > padded[:-2]) & (values >= padded[2:])).tolist())


def lagrange(nodes: Sequence[float], at: float) -> list[float]:
    """The weights on values at `nodes` that give their interpolating polynomial at `at`."""
    return [math.prod((at - other) / (node - other) for other in nodes if other != node) for node in nodes]


def _vertex(nodes: Sequence[float], values: Floats) -> tuple[float, float]:
    """The place and height of the top of the parabola through three points; no height if it is not inside."""
    slopes = np.diff(values) / np.diff(nodes)
    bend = (slopes[1] - slopes[0]) / (nodes[2] - nodes[0])
    at = float((nodes[0] + nodes[1] - slopes[0] / bend) / 2) if bend < 0 else math.inf
    if not nodes[0] < at < nodes[2]:
        return nodes[1], -math.inf
    return at, float(values @ lagrange(nodes, at))

"""Find the worst frequencies of a design: an even grid, then resonances, then the top of each figure's peaks.

The grid follows the lobes, which move with frequency at a rate that the antenna's size bounds. Nothing
bounds the width of a resonance, but its skirts fall only as 1 / (f - f0), so the ports show it from afar.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.mapper import in_process
from necopt.problem.assembly.cost.estimate import judging_seconds
from necopt.problem.assembly.domain import Condition, direction_text
from necopt.problem.assembly.setup import Setup
from necopt.verification.solving import radiate_each
from necopt.verification.verdict import Reached, Verdict, worst, worst_requirements

OBJECTIVE = "objective"
"""The objective's key among a sample's figures. A requirement has the key of its stated limit."""

_PER_LOBE = 8
"""Samples while the pattern moves by a lobe."""
_WIRE_STEP = 0.01
"""Of the frequency: the widest step at which ports are sampled."""
_FEWEST_STEPS = 4
_NARROW_GAP = 1 / 24
"""A gap under this share of the band is only halved."""
_SMOOTH = 0.01
"""The share by which the ports may depart from the cubic through their neighbours.

A resonance of half-width g shows as about 2 g / step, so this finds a Q of up to 10,000 between samples.
"""
_FINEST_STEP = 2e-6
"""Of the frequency. It ends the halving at a jump, such as NEC has where it changes its approximations."""
_HALVINGS = 14
_CLIMBS = 10
_FLAT = 1e-5
"""A peak that promises to rise by less than this share, 0.0001 dB, has been climbed."""
_PROMISE = 3
"""A peak is climbed if this many times the rise that its parabola promises would matter."""
_AFFORDABLE_S = 60.0
_MOST_SAMPLES = 400
"""The time and the count that the grid may take. Resonances, and then peaks, may each add as much."""
_AT_ONCE = 12
"""Frequencies that go to the workers together. A stop is heeded between such batches."""
_DIGITS = 9

Gap = tuple[float, float]
Watched = Callable[[Verdict], Reached]
"""Reads a figure that is only reported. It is its own key among a sample's figures."""


@dataclass(frozen=True, eq=False)
class Sample:
    """A design at one frequency."""

    figures: dict[Hashable, Reached]
    """Each under its worst beam."""
    ports: Complexes | None
    """(2 x beams, N): the voltages and the currents, if the source has them."""


def _rounded(frequency_mhz: float) -> float:
    return float(f"{frequency_mhz:.{_DIGITS}g}")


def _sample(verdicts: Sequence[Verdict], watched: Sequence[Watched]) -> Sample:
    figures: dict[Hashable, Reached] = {OBJECTIVE: worst(verdict.objective() for verdict in verdicts)}
    figures |= {each.stated.key: each for each in worst_requirements(verdicts)}
    figures |= {read: worst(map(read, verdicts)) for read in watched}
    states = [verdict.radiation.ports for verdict in verdicts]
    rows = [row for state in states if state for row in (state.volts, state.amperes)]
    return Sample(figures, np.array(rows) if rows else None)


class Sweep:
    """One design's figures across the gaps between the frequencies of `verdicts`, by fresh solves.

    `weights` (N,) are the design's. Without `gaps`, all of them are swept. Once `stop` says so, no more is
    solved. The `watched` figures are neither objective nor limits, and only their worst is sought.
    """

    def __init__(
        self,
        verdicts: Sequence[Verdict],
        weights: Complexes,
        gaps: Iterable[Gap] | None = None,
        stop: Callable[[], bool] = lambda: False,
        watched: Sequence[Watched] = (),
    ) -> None:
        self._watched = watched
        self._setup: Setup = verdicts[0].setup
        self._weights = weights
        self._stop = stop
        self._model = self._setup.exact_model.on(verdicts[0].radiation.antenna)
        by_frequency: dict[float, list[Verdict]] = {}
        for verdict in verdicts:
            by_frequency.setdefault(verdict.radiation.frequency_mhz, []).append(verdict)
        self._beams = [verdict.condition for verdict in next(iter(by_frequency.values()))]
        self.judged_mhz = sorted(by_frequency)
        self.samples = {mhz: _sample(each, watched) for mhz, each in by_frequency.items()}
        self.gaps = list(pairwise(self.judged_mhz) if gaps is None else gaps)
        judging_s = judging_seconds(self._setup.problem, self._model.antenna, self._model.has)
        solve_s = len(self._beams) * (self._model.cost().seconds + judging_s)
        self._affordable = max(int(min(_AFFORDABLE_S / (solve_s + 1e-9), _MOST_SAMPLES)), len(self.gaps))
        self.is_dense = True
        """False if the solves that a full sweep needs could not be afforded."""
        if patterns := self._model.antenna.patterns:
            # Imported patterns are known at their own frequencies, and at no others.
            known = [mhz for gap in self.gaps for mhz in patterns.frequencies_within(*gap)[1:-1]]
            self._solve(known)
            return
        self._solve(self._grid())
        self._refine(self._near_resonances, _HALVINGS)
        self._refine(self._near_peaks, _CLIMBS)

    @property
    def frequencies_mhz(self) -> list[float]:
        return sorted(self.samples)

    @property
    def keys(self) -> list[Hashable]:
        """Of the figures: the objective, then the requirements."""
        found = dict.fromkeys(key for sample in self.samples.values() for key in sample.figures)
        return [key for key in found if key not in self._watched]

    def shares(self, key: Hashable, frequencies_mhz: Iterable[float]) -> Floats:
        """A figure's share of its limit at each of these samples; 0 where it does not apply."""
        found = (self.samples[mhz].figures.get(key) for mhz in frequencies_mhz)
        return np.array([reached.share if reached else 0.0 for reached in found])

    def worst_mhz(self, key: Hashable, among: Sequence[float] | None = None) -> float:
        among = among or self.frequencies_mhz
        return among[int(self.shares(key, among).argmax())]

    def worst_within(self, key: Hashable, gap: Gap) -> Reached:
        inside = [mhz for mhz in self.frequencies_mhz if gap[0] <= mhz <= gap[1]]
        return self.samples[self.worst_mhz(key, inside)].figures[key]

    def verdicts(self, frequency_mhz: float) -> list[Verdict]:
        """One for each beam."""
        return self._verdicts_at([frequency_mhz])[0]

    def _verdicts_at(self, frequencies_mhz: Sequence[float]) -> list[list[Verdict]]:
        conditions = [self._conditions(mhz) for mhz in frequencies_mhz]
        points = [each.point for beams in conditions for each in beams]
        solved = iter(radiate_each(self._model, self._weights, points, self._setup.mapper))
        return [[Verdict(self._setup, each, next(solved)) for each in beams] for beams in conditions]

    def _conditions(self, frequency_mhz: float) -> list[Condition]:
        found = []
        for each in self._beams:
            label = f"{frequency_mhz:g} MHz"
            if each.beam is not None and len(self._beams) > 1:
                label += f", beam at {direction_text(each.beam)}"
            found.append(replace(each, point=replace(each.point, frequency_mhz=frequency_mhz), label=label))
        return found

    def worst_verdicts(self) -> list[Verdict]:
        """At each frequency between those judged where some figure is at its worst."""
        frequencies = {self.worst_mhz(key) for key in (*self.keys, *self._watched)} - set(self.judged_mhz)
        return [verdict for mhz in sorted(frequencies) for verdict in self.verdicts(mhz)]

    def _solve(self, frequencies_mhz: Iterable[float]) -> None:
        wanted = [mhz for mhz in dict.fromkeys(frequencies_mhz) if mhz not in self.samples]
        size = 1 if self._setup.mapper is in_process else _AT_ONCE
        for first in range(0, len(wanted), size):
            batch = [] if self._stop() else wanted[first : first + size]
            for mhz, verdicts in zip(batch, self._verdicts_at(batch)):
                self.samples[mhz] = _sample(verdicts, self._watched)

    def _steps(self, low: float, high: float) -> float:
        antenna = self._model.antenna
        size_wl = float(np.linalg.norm(np.ptp(antenna.hull_wl, axis=0)))
        steps = _PER_LOBE * size_wl * (high - low) / antenna.frequency_mhz
        if self._model.has.ports:
            steps = max(steps, (high - low) / (_WIRE_STEP * low))
        is_narrow = high - low < _NARROW_GAP * (self.judged_mhz[-1] - self.judged_mhz[0])
        return max(steps, 2 if is_narrow else _FEWEST_STEPS)

    def _grid(self) -> list[float]:
        """An even number of steps in each gap, so that its middle is a sample."""
        wanted = [self._steps(*gap) for gap in self.gaps]
        share = min(self._affordable / max(sum(wanted) - len(wanted), 1), 1)
        self.is_dense = share == 1
        return [
            _rounded(mhz)
            for gap, steps in zip(self.gaps, wanted)
            for mhz in np.linspace(*gap, 2 * math.ceil(share * steps / 2) + 1)[1:-1]
        ]

    def _stretches(self) -> Iterator[list[float]]:
        """The samples of each run of gaps that touch."""
        ends: list[Gap] = []
        for low, high in self.gaps:
            ends.append((ends.pop()[0] if ends and ends[-1][1] == low else low, high))
        for low, high in ends:
            yield [mhz for mhz in self.frequencies_mhz if low <= mhz <= high]

    def _refine(self, propose: Callable[[list[float]], Iterator[float]], passes: int) -> None:
        most = len(self.samples) + self._affordable
        for _ in range(passes):
            proposed = {_rounded(mhz) for stretch in self._stretches() for mhz in propose(stretch)}
            new = sorted(proposed - set(self.samples))
            room = most - len(self.samples)
            self.is_dense &= len(new) <= room
            if not new or not room or self._stop():
                return
            self._solve(new[:room])

    def _near_resonances(self, stretch: list[float]) -> Iterator[float]:
        """Halve the steps beside each sample whose ports the four nearest others do not foretell."""
        states = [self.samples[mhz].ports for mhz in stretch]
        if len(stretch) < 5 or any(state is None for state in states):
            return
        ports = np.array(states)
        for k in range(1, len(stretch) - 1):
            first = min(max(k - 2, 0), len(stretch) - 5)
            others = [n for n in range(first, first + 5) if n != k]
            foretold = np.tensordot(_lagrange([stretch[n] for n in others], stretch[k]), ports[others], 1)
            if (abs(foretold - ports[k]).max(axis=1) > _SMOOTH * abs(ports[k]).max(axis=1)).any():
                for low, high in pairwise(stretch[k - 1 : k + 2]):
                    if high - low > _FINEST_STEP * low:
                        yield (low + high) / 2

    def _near_peaks(self, stretch: list[float]) -> Iterator[float]:
        """The top of the parabola through each crest, if that could be the worst or pass a limit."""
        if len(stretch) < 3:
            return
        for key in (*self.keys, *self._watched):
            shares = self.shares(key, stretch)
            is_limit = key != OBJECTIVE and key not in self._watched
            matters = min(shares.max(), 1) if is_limit else shares.max()
            for k in crests(shares):
                first = min(max(k - 1, 0), len(stretch) - 3)
                top_mhz, top = _vertex(stretch[first : first + 3], shares[first : first + 3])
                rise = top - shares[k]
                if rise > _FLAT * shares[k] and shares[k] + _PROMISE * rise >= matters:
                    yield top_mhz


def crests(values: Floats) -> list[int]:
    """Where values are at least their neighbours, the ends included. A level stretch counts once."""
    padded = np.r_[-np.inf, values, -np.inf]
    return list(np.flatnonzero((values > padded[:-2]) & (values >= padded[2:])).tolist())


def _lagrange(nodes: Sequence[float], at: float) -> list[float]:
    """The weights on values at `nodes` that give their interpolating polynomial at `at`."""
    return [math.prod((at - other) / (node - other) for other in nodes if other != node) for node in nodes]


def _vertex(nodes: Sequence[float], values: Floats) -> tuple[float, float]:
    """The place and height of the top of the parabola through three points; no height if it is not inside."""
    slopes = np.diff(values) / np.diff(nodes)
    bend = (slopes[1] - slopes[0]) / (nodes[2] - nodes[0])
    at = float((nodes[0] + nodes[1] - slopes[0] / bend) / 2) if bend < 0 else math.inf
    if not nodes[0] < at < nodes[2]:
        return nodes[1], -math.inf
    return at, float(values @ _lagrange(nodes, at))

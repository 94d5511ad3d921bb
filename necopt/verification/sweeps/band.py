"""Find the worst frequencies of a design: an even grid, then resonances, then the top of each figure's peaks.

The grid follows the lobes, which move with frequency at a rate that the antenna's size bounds. Nothing
bounds the width of a resonance, but its skirts fall only as 1 / (f - f0), so the ports show it from afar.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from necopt.mapper import in_process
from necopt.problem.assembly.domain import Condition
from necopt.verification.judge import Judge
from necopt.verification.sweeps.sweep import AFFORDABLE_S, MOST_SAMPLES, Sweep, Watched, lagrange, rounded
from necopt.verification.verdict import Reached, Verdict

_PER_LOBE = 8
"""Samples while the pattern moves by a lobe."""
_WIRE_STEP = 0.01
"""Ports are sampled at steps of at most this share of the frequency."""
_FEWEST_STEPS = 4
_NARROW_GAP = 1 / 24
"""A gap under this share of the band is only halved."""
_SMOOTH = 0.01
"""The share by which the ports may depart from the cubic through their neighbours.

A resonance of half-width g shows as about 2 g / step, so this finds a Q of up to 10,000 between samples.
"""
_FINEST_STEP = 2e-6
"""Halving ends at this share of the frequency, since NEC jumps where it changes its approximations."""
_HALVINGS = 14
_AT_ONCE = 12
"""Frequencies that go to the workers together. A stop is heeded between such batches."""

Gap = tuple[float, float]


class BandSweep(Sweep):
    """One design's figures across the `gaps` between the frequencies of some conditions, or across all.

    Each frequency is judged with every beam that the conditions have, by fresh solves.
    """

    def __init__(
        self,
        judge: Judge,
        conditions: Sequence[Condition],
        watched: Watched | None = None,
        gaps: Iterable[Gap] | None = None,
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self._judge = judge
        self._is_finer = conditions[0].point.is_finer
        self._model = judge.model_on(self._is_finer)
        self._beams = list(dict.fromkeys(each.beam for each in conditions))
        self.judged_mhz = sorted({each.point.frequency_mhz for each in conditions})
        self.gaps = list(pairwise(self.judged_mhz) if gaps is None else gaps)
        each_s = len(self._beams) * (self._model.cost().seconds + judge.judging_s)
        affordable = max(int(min(AFFORDABLE_S / (each_s + 1e-9), MOST_SAMPLES)), len(self.gaps))
        at_once = 1 if judge.setup.mapper is in_process else _AT_ONCE
        super().__init__(watched or {}, stop, affordable, at_once)

        self.add(self.judged_mhz)
        if patterns := judge.antenna.patterns:
            # Imported patterns are known at their own frequencies, and at no others.
            self.add(mhz for gap in self.gaps for mhz in patterns.frequencies_within(*gap)[1:-1])
            return
        self.add(self._grid())
        self.refine(self._near_resonances, _HALVINGS)
        self.climb_peaks()

    def verdicts_at(self, values: Sequence[float]) -> list[list[Verdict]]:
        setup = self._judge.setup
        conditions = [setup.condition(mhz, beam, self._is_finer) for mhz in values for beam in self._beams]
        verdicts = iter(self._judge.verdicts(conditions))
        return [[next(verdicts) for _ in self._beams] for _ in values]

    def worst_within(self, key: Hashable, gap: Gap) -> Reached:
        return self.worst(key, [mhz for mhz in self.values if gap[0] <= mhz <= gap[1]])

    def _near_resonances(self, stretch: list[float]) -> Iterator[float]:
        """Halve the steps beside each sample whose ports the four nearest others do not foretell."""
        states = [self.samples[mhz].ports for mhz in stretch]
        if len(stretch) < 5 or any(state is None for state in states):
            return
        ports = np.array(states)
        for k in range(1, len(stretch) - 1):
            first = min(max(k - 2, 0), len(stretch) - 5)
            others = [n for n in range(first, first + 5) if n != k]
            foretold = np.tensordot(lagrange([stretch[n] for n in others], stretch[k]), ports[others], 1)
            if (abs(foretold - ports[k]).max(axis=1) > _SMOOTH * abs(ports[k]).max(axis=1)).any():
                for low, high in pairwise(stretch[k - 1 : k + 2]):
                    if high - low > _FINEST_STEP * low:
                        yield (low + high) / 2

    def stretches(self) -> Iterator[list[float]]:
        """The samples of each run of gaps that touch."""
        ends: list[Gap] = []
        for low, high in self.gaps:
            ends.append((ends.pop()[0] if ends and ends[-1][1] == low else low, high))
        for low, high in ends:
            yield [mhz for mhz in self.values if low <= mhz <= high]

    def _grid(self) -> list[float]:
        """An even number of steps in each gap, so that its middle is a sample."""
        wanted = [self._steps(*gap) for gap in self.gaps]
        share = min(self._affordable / max(sum(wanted) - len(wanted), 1), 1)
        self.is_dense = share == 1
        return [
            rounded(mhz)
            for gap, steps in zip(self.gaps, wanted)
            for mhz in np.linspace(*gap, 2 * math.ceil(share * steps / 2) + 1)[1:-1]
        ]

    def _steps(self, low: float, high: float) -> float:
        antenna = self._model.antenna
        size_wl = float(np.linalg.norm(np.ptp(antenna.hull_wl, axis=0)))
        steps = _PER_LOBE * size_wl * (high - low) / antenna.frequency_mhz
        if self._model.has.ports:
            steps = max(steps, (high - low) / (_WIRE_STEP * low))
        is_narrow = high - low < _NARROW_GAP * (self.judged_mhz[-1] - self.judged_mhz[0])
        return max(steps, 2 if is_narrow else _FEWEST_STEPS)

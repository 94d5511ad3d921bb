"""The cheap model on which many starts are screened: like, uncoupled elements under the goal's ceilings.

Each level of such an array is the element's pattern times one function, the array factor, at a wavevector
that follows from the direction, the frequency and the scan. So sidelobes, nulls, upper masks and a limit on
the beamwidth, under every condition, are ceilings on that one function. With real weights its magnitude is
even, and half of the wavevectors serve. The cost is that of `continuous.descent`, without multipliers.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.controls import Controls
from necopt.fields.polarisation import power
from necopt.fields.radiator import ideal_radiator
from necopt.fields.sources.analytic import IdealLinear
from necopt.geometry.aperture import Aperture
from necopt.metrics.terms import TINY, Quantity, Term
from necopt.search.sparse.sums import Block, Sum, line_blocks, plane_blocks
from necopt.search.task import ArrayTask

_LINE_PER_LOBE = 16
_MOST_LINE_PER_LOBE = 40
_PLANE_PER_LOBE = 6
"""At a fineness of 1 a lobe has this many samples, as it does in the goal."""
_LEAST_EXPONENT = -25
"""Rows further below the highest would only make slow, subnormal numbers."""
_LEAST_POWER = 1e-14
_LEAST_SCALE = 0.02
"""An excess is relative to its limit, but to no less than this, or a deep null would drown all else."""
_STIFFNESS_PER_ORDER = 0.5
"""Limits push harder as the norm grows sharper."""


def is_ceiling(term: Term) -> bool:
    """Does it hold the field in some directions below that in one other, the beam's?"""
    top = term.top
    bottom = term.bottom
    if top.probe.kind != "field" or bottom.probe.kind != "field" or bottom.probe.directions is None:
        return False
    return top.reduce == bottom.reduce == "each" and len(bottom.probe.directions) == 1 and not term.is_floor


def is_slack(term: Term) -> bool:
    """Is it a ceiling at the beam's own level or above? Steered elements keep that unasked, as a rule."""
    return is_ceiling(term) and term.limit is not None and term.limit >= 1


def port_shares(controls: Controls) -> Complexes:
    """The weights (elements, ports_each) of each element's ports, where the element has a weight of 1."""
    values = controls.by_element(np.broadcast_to(controls.port_values, controls.start.shape))
    return np.asarray(values / abs(values).max())


def element_start(controls: Controls) -> Complexes:
    """The screen has one weight (elements,) for each element. These are nearest to the start design's."""
    shares = port_shares(controls)
    return np.asarray(np.vecdot(shares, controls.by_element(controls.start)) / np.vecdot(shares, shares))


@dataclass(frozen=True, eq=False)
class _Part:
    """A block's levels relative to the reference of this number, under a limit or else as the objective."""

    block: Block
    reference: int
    limit: float | None


class Screen:
    """The ceilings of a task's goal, at a `fineness` of sampling.

    Where the objective is no ceiling, the worst share of any limit takes its place.
    """

    def __init__(self, task: ArrayTask, aperture: Aperture, fineness: float) -> None:
        self._task = task
        self._aperture = aperture
        self._ideal = IdealLinear(task.field_model.antenna)
        terms = [term for term in task.goal.terms if is_ceiling(term) and not is_slack(term)]
        has_objective = any(term.limit is None for term in terms)
        references: dict[tuple[float, ...], int] = {}
        alike: dict[tuple[int, float | None], list[tuple[Floats, Floats]]] = defaultdict(list)
        for term in terms:
            [beam], [in_beam] = self._rows(term.bottom)
            reference = references.setdefault(tuple(beam.round(9)), len(references))
            top = term.top
            if (
                top.region is not None
                and not aperture.is_line
                and len(samples := top.region.samples(fineness))
            ):
                top = top.at(samples)
            wavevectors, factors = self._rows(top)
            limit = None if term.limit is None else term.aim
            if limit is not None and not has_objective:
                factors = factors / limit**2
                limit = None
            alike[reference, limit].append((wavevectors, factors / (in_beam + TINY)))
        self._references = Block.loose(np.array(list(references)), np.ones(len(references)))
        self._parts = [
            _Part(block, *key) for key, rows in alike.items() for block in self._blocks(rows, fineness)
        ]

    @property
    def rows(self) -> int:
        return sum(part.block.factors.size for part in self._parts)

    def _rows(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """The wavevectors (R, D) from the steered beam's, and the element's power (R,) at each."""
        probe = quantity.probe
        assert probe.directions is not None
        controls = self._task.encoding.controls
        wavevectors = (self._ideal.wavevectors(probe) - controls.steer)[:, self._aperture.axes]
        if not element_start(controls).imag.any():
            wavevectors = wavevectors * np.where(wavevectors[:, -1:] < 0, -1, 1)
        radiator = ideal_radiator(self._ideal.antenna, probe.point.frequency_mhz)
        one_element = replace(radiator, groups=radiator.groups[:1])
        [pattern] = one_element.patterns(probe.directions, probe.polarisation, compress=False)
        return wavevectors, power(pattern @ port_shares(controls)[0]) * (
            1 if quantity.scales is None else quantity.scales**2
        )

    def _blocks(self, rows: list[tuple[Floats, Floats]], fineness: float) -> list[Block]:
        lobe = 1 / (2 * self._aperture.half_sizes_wl.max() + 1)
        if self._aperture.is_line:
            return line_blocks(rows, lobe, lobe / min(_LINE_PER_LOBE * fineness, _MOST_LINE_PER_LOBE))
        return plane_blocks(rows, lobe / (_PLANE_PER_LOBE * np.sqrt(fineness)))

    def cost(self, points: Floats, weights: Complexes, order: float) -> tuple[Floats, Floats, Complexes]:
        """The log of the objective's p-norm plus the limits' penalty (K,), and its gradients as in `Sum`."""
        beams = Sum(self._references, points, weights)
        in_beams = abs(beams.fields) ** 2 + _LEAST_POWER
        sums = [Sum(part.block, points, weights) for part in self._parts]
        factors = [part.block.factors / in_beams[:, [part.reference]] for part in self._parts]
        levels = [abs(each.fields) ** 2 * factor + _LEAST_POWER for each, factor in zip(sums, factors)]
        cost, by_levels = self._of_levels(levels, order)
        by_beams = np.zeros_like(in_beams)
        for part, level, by_level in zip(self._parts, levels, by_levels):
            by_beams[:, part.reference, 0] -= np.einsum("kab,kab->k", level, by_level)
        by_points, by_weights = beams.pull_back(by_beams / in_beams)
        for each, factor, by_level in zip(sums, factors, by_levels):
            of_points, of_weights = each.pull_back(by_level * factor)
            by_points += of_points
            by_weights += of_weights
        return cost, by_points, by_weights

    def _of_levels(self, levels: list[Floats], order: float) -> tuple[Floats, list[Floats]]:
        """The cost (K,) from each part's relative powers (K, A, B), and its derivatives by them."""
        lowered = [index for index, part in enumerate(self._parts) if part.limit is None]
        highest = np.max([levels[index].max(axis=(1, 2), keepdims=True) for index in lowered], axis=0)
        raised = {
            index: np.exp(np.maximum(order / 2 * np.log(levels[index] / highest), _LEAST_EXPONENT))
            for index in lowered
        }
        total = np.sum([each.sum(axis=(1, 2), keepdims=True) for each in raised.values()], axis=0)
        cost = (np.log(highest, dtype=float) / 2 + np.log(total, dtype=float) / order).ravel()
        by_levels = []
        for index, (part, level) in enumerate(zip(self._parts, levels)):
            if part.limit is None:
                by_levels.append(raised[index] / level * (0.5 / total))
                continue
            ratios = np.sqrt(level)
            excess = np.maximum(ratios - part.limit, 0)
            stiffness = _STIFFNESS_PER_ORDER * order / max(part.limit, _LEAST_SCALE) ** 2
            stiffness /= max(int(np.count_nonzero(part.block.factors)), 1) ** 0.5
            cost += stiffness * np.einsum("kab,kab->k", excess, excess)
            by_levels.append(stiffness * excess / ratios)
        return cost, by_levels

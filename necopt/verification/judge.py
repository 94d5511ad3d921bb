"""Solve one design under any conditions, apart from the model that a search used."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from necopt.arrays import Complexes
from necopt.design.design import Design
from necopt.fields.model import FieldModel
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiation import Radiation
from necopt.fields.sources.wires import with_finer_segments
from necopt.problem.assembly.cost.estimate import judging_seconds
from necopt.problem.assembly.cost.sampling import is_sphere_affordable
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import Setup
from necopt.problem.source import field_model_of
from necopt.verification.result import Result
from necopt.verification.solving import radiate_each
from necopt.verification.verdict import Verdict

Solved = dict[Condition, Radiation]
Radiate = Callable[[Complexes, OperatingPoint], Radiation]
_MOST_KEPT = 300
"""So many verdicts are kept for a second look. Each holds the currents of a solve."""


class Judge:
    """Gives one design's verdicts. A design with sizes needs the setup of the deck that has them.

    A study of many designs on one antenna gives `from_kept`, which serves the problem's own frequencies
    from one factorisation each. Else every verdict rests on a fresh solve.
    """

    def __init__(self, setup: Setup, design: Design, from_kept: Radiate | None = None) -> None:
        self.setup = setup
        self.design = design
        self.antenna = setup.antenna.moved(design.moves_wl).with_loads(design.load_ohms)
        weights = setup.source_values if design.weights is None else design.weights
        self.weights: Complexes = np.where(self.antenna.loaded, 0, weights)
        self.model: FieldModel = setup.exact_model.on(self.antenna)
        self._from_kept = from_kept
        self._verdicts: dict[Condition, Verdict] = {}
        self._scanned: dict[Condition, Verdict] = {}
        self._factorised: dict[bool, FieldModel] = {}

    @cached_property
    def finer_model(self) -> FieldModel:
        """The solver that suits the same wires with about twice the segments."""
        setup = self.setup
        return field_model_of(setup.problem, with_finer_segments(self.antenna), setup.is_cached).quickest()

    @cached_property
    def spares_sphere(self) -> bool:
        return not is_sphere_affordable(self.antenna, self.model.has)

    @property
    def judging_s(self) -> float:
        """Roughly what one verdict takes, beside its solve."""
        return judging_seconds(self.setup.problem, self.antenna, self.model.has)

    def model_on(self, is_finer: bool) -> FieldModel:
        return self.finer_model if is_finer else self.model

    def verdicts(self, conditions: Sequence[Condition]) -> list[Verdict]:
        found = {each: self._verdicts[each] for each in conditions if each in self._verdicts}
        for is_finer in (False, True):
            new = [each for each in conditions if each not in found and each.point.is_finer == is_finer]
            if new:
                found |= zip(new, map(self._verdict, new, self._radiations(new, is_finer)))
        if len(self._verdicts) < _MOST_KEPT:
            self._verdicts |= found
        return [found[each] for each in conditions]

    def solved(self, conditions: Sequence[Condition]) -> Solved:
        return {verdict.condition: verdict.radiation for verdict in self.verdicts(conditions)}

    def scanned(self, condition: Condition) -> Verdict:
        """A verdict from one factorisation for all beams. It only shows where a fresh solve should look."""
        if condition in self._scanned:
            return self._scanned[condition]
        verdict = self._verdict(
            condition, self.radiate_from_kept(self.weights, condition.point), screens=True
        )
        if len(self._scanned) < _MOST_KEPT:
            self._scanned[condition] = verdict
        return verdict

    def radiate_from_kept(self, weights: Complexes, point: OperatingPoint) -> Radiation:
        """Any weights (N,) on this design's ports, from one factorisation at each frequency."""
        if point.is_finer not in self._factorised:
            self._factorised[point.is_finer] = self.model_on(point.is_finer).for_search(
                self.weights != 0, False
            )
        return self._factorised[point.is_finer].radiate_from_kept(weights, point)

    def _radiations(self, conditions: Sequence[Condition], is_finer: bool) -> list[Radiation]:
        points = [each.point for each in conditions]
        own_mhz = {each.point.frequency_mhz for each in self.setup.conditions}
        if self._from_kept and all(point.frequency_mhz in own_mhz for point in points):
            return [self._from_kept(self.weights, point) for point in points]
        return radiate_each(self.model_on(is_finer), self.weights, points, self.setup.mapper)

    def _verdict(self, condition: Condition, radiation: Radiation, screens: bool = False) -> Verdict:
        radiation = replace(radiation, spares_sphere=True) if self.spares_sphere else radiation
        return Verdict(self.setup, condition, radiation, screens)


def design_of(setup: Setup, result: Result) -> Design:
    """A result's design, as it differs from a setup of its problem."""
    moves_wl = result.positions_wl - setup.antenna.port_positions_wl
    return Design(result.weights, moves_wl, result.load_ohms, result.tuned)

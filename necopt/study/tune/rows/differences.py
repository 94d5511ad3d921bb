"""Slopes by finite differences, for what the kernel does not treat. Each size costs a solve, in a worker."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from necopt.arrays import Floats
from necopt.design.design import Design
from necopt.errors import EngineError, NecoptError
from necopt.fields.probes import Probe
from necopt.metrics.domains import Direction
from necopt.metrics.terms import MARGIN_DB, from_db
from necopt.problem.figures import trusts_ports
from necopt.problem.problem import Problem
from necopt.study.tune.encoding import candidate_setup
from necopt.study.tune.rows.base import FreeGenes, Group, Request, steps_inward
from necopt.study.tune.scores import Scores
from necopt.study.tune.task import SizeTask
from necopt.verification.judge import Judge

_STEP = 1e-4
"""In a gene's range: well above a solver's rounding, and that of a design's sizes."""


class DifferencedModel:
    """Probes read on the problem's own source of fields. They are those of an antenna for `design_mhz`."""

    def __init__(self, task: SizeTask, free: FreeGenes, probes: Sequence[Probe], design_mhz: float) -> None:
        self._task = task
        self._free = free
        self._probes = tuple(probes)
        self._job = partial(_read_designs, task.problem, task.encoding.beam, self._probes, design_mhz)
        self._latest: tuple[bytes, dict[Probe, Floats]] = b"", {}

    def _read(self, points: Floats) -> list[dict[Probe, Floats] | NecoptError]:
        """Designs that differ only in their weights share a solve."""
        designs = [
            self._free.encoding.design(self._free.genome_with(each), is_rounded=False) for each in points
        ]
        alike: dict[Hashable, list[int]] = {}
        for number, design in enumerate(designs):
            alike.setdefault(design.built_as, []).append(number)
        answers = self._task.mapper(self._job, [[designs[n] for n in numbers] for numbers in alike.values()])
        self._task.record.solves += len(alike) * len({probe.point.frequency_mhz for probe in self._probes})
        found: dict[int, dict[Probe, Floats] | NecoptError] = {}
        for numbers, answer in zip(alike.values(), answers):
            for place, number in enumerate(numbers):
                found[number] = (
                    answer if isinstance(answer, NecoptError) else dict(zip(self._probes, answer[place]))
                )
        return [found[number] for number in range(len(points))]

    def powers(self, genes: Floats) -> dict[Probe, Floats]:
        if self._latest[0] != genes.tobytes():
            (found,) = self._read(genes[None])
            if isinstance(found, NecoptError):
                raise found
            self._latest = genes.tobytes(), found
        return self._latest[1]

    def slopes(self, genes: Floats, requests: list[Request]) -> list[Floats]:
        here = self.powers(genes)
        steps = steps_inward(self._free, genes, _STEP)
        beside = [
            here if isinstance(each, NecoptError) else each for each in self._read(genes + np.diag(steps))
        ]
        found = []
        for probe, shares in requests:
            slopes = np.array([each[probe] - here[probe] for each in beside]).T / steps
            found.append(slopes if shares is None else shares[None] @ slopes)
        return found


def _read_designs(
    problem: Problem,
    beam: Direction | None,
    probes: Sequence[Probe],
    design_mhz: float,
    designs: list[Design],
) -> list[list[Floats]]:
    """The job that a worker is given: each probe's powers, for designs that differ in their weights alone."""
    setup = candidate_setup(problem, designs[0].sizes, beam)
    judge = Judge(setup, designs[0])
    detuning = setup.antenna.frequency_mhz / design_mhz
    found = []
    for design in designs:
        weights = judge.weights if design.weights is None else design.weights * (judge.weights != 0)
        solved = {}
        for point in dict.fromkeys(probe.point for probe in probes):
            radiation = judge.radiate_from_kept(
                weights, replace(point, frequency_mhz=detuning * point.frequency_mhz)
            )
            solved[point] = replace(radiation, trusts_ports=trusts_ports(setup.problem))
        found.append([solved[probe.point].read(probe) for probe in probes])
    return found


class ScoreRows:
    """A design's scores as rows, for a goal that is no ratio of probes, such as a user's function.

    The objective's are given as ratios to its value at the start.
    """

    def __init__(self, task: SizeTask, free: FreeGenes, first: Scores) -> None:
        self._task = task
        self._free = free
        self._first = first
        self.groups = [Group(None), *map(Group, first.weights)]
        self._latest = free.start.tobytes(), self._rows(first)

    def _rows(self, scores: Scores | None) -> Floats | None:
        first = self._first
        if scores is None or (len(scores.objectives), len(scores.shares)) != (
            len(first.objectives),
            len(first.shares),
        ):
            return None
        rises_db = np.clip(np.subtract(scores.objectives, max(first.objectives)), -200, 200)
        return np.concatenate([10 ** (rises_db / 20), from_db(MARGIN_DB) * np.array(scores.shares)])

    def _judged(self, points: Floats) -> list[Floats | None]:
        self._task.judge(self._task.space.repair(np.array([self._free.genome_with(each) for each in points])))
        return list(map(self._rows, self._task.scores))

    def _split(self, rows: Floats) -> list[Floats]:
        return np.split(rows, len(self._first.objectives) + np.arange(len(self._first.shares)))

    def _at(self, genes: Floats) -> Floats:
        if self._latest[0] != genes.tobytes():
            self._latest = genes.tobytes(), self._judged(genes[None])[0]
        if self._latest[1] is None:
            raise EngineError("the design cannot be scored")
        return self._latest[1]

    def values(self, genes: Floats) -> list[Floats]:
        return self._split(self._at(genes))

    def slopes(self, genes: Floats) -> list[Floats]:
        here = self._at(genes)
        steps = steps_inward(self._free, genes, _STEP)
        beside = [here if rows is None else rows for rows in self._judged(genes + np.diag(steps))]
        return self._split((np.array(beside) - here).T / steps)

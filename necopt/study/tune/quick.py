"""Score a batch of candidates for little more than the engine's own time.

Gain, match, front-to-back and axial ratio need only the ports and the field in a direction or two. For such
goals the figures of the registry are set up once, and each candidate is one solve at each frequency.
"""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.errors import NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.mapper import in_process
from necopt.fields.probes import OperatingPoint
from necopt.fields.radiation import Ports, Radiation
from necopt.fields.sources.wires import solve_wires
from necopt.metrics.domains import Direction
from necopt.metrics.figures import Figure
from necopt.metrics.solved import SolvedDesign
from necopt.metrics.terms import LIMIT_WEIGHT, to_db
from necopt.nec.checks import refuse_faults
from necopt.nec.directions import as_grids
from necopt.nec.engine import Solution, solve
from necopt.nec.model import Grid, Model
from necopt.problem.build.antenna import feed_of
from necopt.problem.build.setup import Setup, build
from necopt.problem.build.tuning import band_of, judges_points, tuned_problem, whole_deck
from necopt.problem.figures import limits_of, objective_of
from necopt.problem.problem import Problem
from necopt.study.tune.redraw import Redrawing, redrawing
from necopt.study.tune.scores import Scores, score_candidate
from necopt.study.tune.solve import refuse_powerless

Values = Mapping[str, float]


class _Candidate(NamedTuple):
    antenna: Antenna
    """For its feeds and its ground. It may have the wires of another candidate."""
    model: Model
    band_mhz: tuple[float, ...]


@lru_cache(maxsize=64)
def _grids(directions: bytes) -> list[tuple[Ints, Grid]]:
    return list(as_grids(np.frombuffer(directions).reshape(-1, 3)))


def _field(solution: Solution, directions: Floats) -> Complexes:
    """As `Solution.far_field`, for directions that every candidate is asked for."""
    fields = np.empty((len(directions), 2), complex)
    for rows, grid in _grids(np.asarray(directions, float).tobytes()):
        fields[rows] = solution.grid_field(grid).reshape(-1, 2)
    return fields


def _radiate(candidate: _Candidate, frequency_mhz: float) -> Radiation:
    antenna, model, _ = candidate
    values = [source.value for source in model.sources]
    weights = np.array(values, complex)
    if antenna.feed.source_ohms or not all(values):
        # Some port is terminated, so the deck is not solved as it is written.
        point = OperatingPoint(frequency_mhz)
        radiation = solve_wires(replace(antenna, deck=model), weights, point, ports=True, closed_form=False)
    else:
        solution = solve(model, frequency_mhz)
        ports = Ports(solution.voltages, solution.voltages, solution.currents, model)
        radiation = Radiation(antenna, frequency_mhz, weights, partial(_field, solution), ports)
    refuse_powerless(radiation)
    return radiation


class _PointFigures:
    """A problem's objective and limits, as they are measured on any candidate."""

    def __init__(self, setup: Setup) -> None:
        problem = setup.problem
        terms = setup.terms(setup.conditions[0], None)
        limits = limits_of(problem)
        self.antenna = setup.antenna
        self._sampler = terms.sampler
        self._wanted_ohms = problem.goal.impedance_ohms
        self._objective = objective_of(problem)
        self._limits = {figure: figure.scale.ratio(wanted) for figure, wanted in limits}
        figures = dict.fromkeys([self._objective, *self._limits])
        self._measures = {figure: figure.measure for figure in figures if figure.measure}
        self._terms = {figure: terms.figure(figure) for figure in figures if not figure.measure}
        quantities = [quantity for term in self._terms.values() for quantity in term.quantities]
        self._probes = list(dict.fromkeys(quantity.probe for quantity in quantities))
        self.are_enough = all(quantity.region is None for quantity in quantities)
        """False if a figure must be sought across a region."""

    def read(self, candidate: _Candidate) -> list[dict[Any, Any]]:
        """At each frequency, each probe's squared magnitudes, and the ratio of each figure that has none."""
        readings = []
        for frequency_mhz in candidate.band_mhz:
            radiation = _radiate(candidate, frequency_mhz)
            reading: dict[Any, Any] = {probe: radiation.read(probe) for probe in self._probes}
            if self._measures:
                wanted_ohms = complex(*self._wanted_ohms or (candidate.antenna.feed.reference_ohms, 0))
                design = SolvedDesign(radiation, self._sampler, (), wanted_ohms)
                reading |= {figure.id: measure(design) for figure, measure in self._measures.items()}
            readings.append(reading)
        return readings

    def scores(self, batch: Sequence[list[dict[Any, Any]]]) -> list[Scores]:
        """From what was `read` of each candidate. The ratios of all are found at once."""
        if not batch:
            return []
        readings = [reading for band in batch for reading in band]
        powers = {probe: np.array([reading[probe] for reading in readings]) for probe in self._probes}
        ratios: dict[Figure, Floats] = {figure: term.worst(powers) for figure, term in self._terms.items()}
        for figure in self._measures:
            ratios[figure] = np.array([reading[figure.id] for reading in readings])
        objectives = to_db(ratios[self._objective] + self._objective.least_ratio).tolist()
        shares = [(ratios[figure] / limit).tolist() for figure, limit in self._limits.items()]
        found = []
        first = 0
        for band in batch:
            rows = slice(first, first + len(band))
            own = [share for column in shares for share in column[rows]]
            found.append(Scores(objectives[rows], own, [LIMIT_WEIGHT] * len(own)))
            first += len(band)
        return found


class Scorer:
    """The job that a worker is given: a list of candidates in, and their scores or errors out.

    A worker keeps it between batches, with all that it has set up. `beam` stands in for the problem's.
    """

    def __init__(self, problem: Problem, beam: Direction | None) -> None:
        self.problem = problem
        self.beam = beam
        self._figures: _PointFigures | None = None
        self._redrawing: Redrawing | None = None
        self._band_mhz: tuple[float, ...] = ()

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps((self.problem, self.beam))

    def __reduce__(self) -> tuple[Callable[[bytes], "Scorer"], tuple[bytes]]:
        # The same bytes each time tell a worker that it has this job already.
        return _unpacked, (self._packed,)

    def __call__(self, batch: Sequence[Values]) -> list[Scores | NecoptError]:
        problem = self.problem
        is_plain = not (problem.pattern.has_continuous_band or problem.feed.match or problem.array.failed)
        if is_plain and judges_points(problem) and self._figures is None:
            in_process(self._set_up, batch)
        figures = self._figures
        if figures is None or not figures.are_enough:
            return in_process(partial(score_candidate, problem, self.beam), batch)
        # Stage by stage, since the engine drives Python's own code out of the processor's caches.
        candidates = in_process(partial(self._candidate, figures.antenna), batch)
        answers = _unless_failed(partial(in_process, figures.read), candidates)
        return _unless_failed(figures.scores, answers)

    def _set_up(self, values: Values) -> None:
        """From the first candidate that can be built, since the deck as given may have faults."""
        if self._figures is None:
            tuned = tuned_problem(self.problem, values, self.beam)
            self._figures = _PointFigures(build(tuned))
            self._band_mhz = band_of(tuned)
            if not self.problem.vary.frequency_mhz:
                self._redrawing = redrawing(whole_deck(tuned), self.problem.vary.symbols)

    def _candidate(self, antenna: Antenna, values: Values) -> _Candidate:
        if self._redrawing and (model := self._redrawing.model(values)):
            return _Candidate(antenna, model, self._band_mhz)
        tuned = tuned_problem(self.problem, values, self.beam)
        deck = whole_deck(tuned)
        model = deck.runs[0].model
        refuse_faults(model)
        return _Candidate(replace(antenna, deck=model, feed=feed_of(tuned, deck)), model, band_of(tuned))


def _unpacked(packed: bytes) -> Scorer:
    scorer = Scorer(*pickle.loads(packed))
    scorer._packed = packed
    return scorer


def _unless_failed(stage: Callable[[list[Any]], list[Any]], items: list[Any]) -> list[Any]:
    """A stage's answer for each item. An error keeps its place."""
    answers = iter(stage([item for item in items if not isinstance(item, NecoptError)]))
    return [item if isinstance(item, NecoptError) else next(answers) for item in items]

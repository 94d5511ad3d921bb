"""Score a batch of candidates for little more than the engine's own time.

Gain, match, front-to-back and axial ratio need only the ports and the field in a direction or two. For such
goals the figures of the registry are set up once, and each candidate is one solve at each frequency.
"""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from necopt.arrays import Complexes, Floats, Ints
from necopt.design.design import Design, Sizes
from necopt.errors import NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.probes import OperatingPoint, Probe
from necopt.fields.radiation import Ports, Radiation
from necopt.fields.sources.wires import solve_wires
from necopt.geometry.directions import HORIZON, angles_deg
from necopt.mapper import in_process
from necopt.metrics.domains import Direction
from necopt.metrics.figures import Figure
from necopt.metrics.solved import SolvedDesign
from necopt.metrics.terms import LIMIT_WEIGHT, to_db
from necopt.nec.checks import refuse_malformed
from necopt.nec.engine import solve, solve_plainly
from necopt.nec.limits import refuse_too_large
from necopt.nec.model import Model
from necopt.problem.assembly.antenna import feed_of
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import Setup, build
from necopt.problem.assembly.tuning import band_of, judges_points, tuned_problem, whole_deck
from necopt.problem.figures import limits_of, objective_of
from necopt.problem.problem import Problem
from necopt.study.tune.encoding import candidate_setup
from necopt.study.tune.redraw import Redrawing, redrawing
from necopt.study.tune.scores import Scores, powered_verdicts, refuse_powerless, scores_of, searching_judge

_Plain = tuple[complex, list[tuple[complex, complex]]]
"""What `solve_plainly` gives."""
_Reading = dict[Probe | str, Floats | float]
"""At one frequency: each probe's squared magnitudes, and by id the ratio of each figure without one."""


class _Candidate(NamedTuple):
    antenna: Antenna
    """It gives the feeds and the ground, and may have the wires of another candidate."""
    model: Model
    band_mhz: tuple[float, ...]


def _solved_in_full(candidate: _Candidate, frequency_mhz: float, needs_power: bool) -> Radiation:
    antenna = replace(candidate.antenna, deck=candidate.model)
    weights = np.array([source.value for source in candidate.model.sources], complex)
    if antenna.count > 1 or antenna.feed.source_ohms or not weights.all():
        # The gain of several ports rests on the whole pattern, which the closed form gives sooner.
        closed_form = needs_power and antenna.count > 1
        return solve_wires(antenna, weights, OperatingPoint(frequency_mhz), True, closed_form)
    solution = solve(candidate.model, frequency_mhz)
    ports = Ports(solution.voltages, solution.voltages, solution.currents)
    return Radiation(antenna, frequency_mhz, weights, solution.far_field, ports)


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
        self._keys = [
            figure.stated(wanted, setup.domain.unit, terms.is_single).key for figure, wanted in limits
        ]
        figures = dict.fromkeys([self._objective, *self._limits])
        self._measures = {figure: figure.measure for figure in figures if figure.measure}
        self._terms = {figure: terms.figure(figure) for figure in figures if not figure.measure}
        quantities = [quantity for term in self._terms.values() for quantity in term.quantities]
        self._probes = list(dict.fromkeys(quantity.probe for quantity in quantities))
        self.are_enough = all(quantity.region is None for quantity in quantities)
        """False if a figure must be sought across a region."""
        self._rows: dict[bytes, Ints] = {}
        """For each list of directions that is asked for, their places among `_angles_deg`."""

    @cached_property
    def _angles_deg(self) -> list[tuple[float, float]] | None:
        """Those of the directions that the figures ask for. None if `solve_plainly` cannot serve them."""
        antenna = self.antenna
        if antenna.count > 1:
            return None
        directions: dict[tuple[float, ...], int] = {}

        def noted(asked: Floats) -> Complexes:
            rows = [directions.setdefault(tuple(each), len(directions)) for each in asked.tolist()]
            self._rows[asked.tobytes()] = np.array(rows)
            return np.ones((len(asked), 2), complex)

        one = np.ones(1, complex)
        self._reading(Radiation(antenna, antenna.frequency_mhz, one, noted, Ports(one, one, one)))
        vectors = np.array(list(directions)).reshape(-1, 3)
        if antenna.feed.source_ohms or (antenna.over_ground and (vectors[:, 2] < HORIZON).any()):
            return None
        theta_deg, phi_deg = angles_deg(vectors)
        return list(zip(theta_deg.tolist(), phi_deg.tolist()))

    def solved(self, candidate: _Candidate) -> tuple[_Candidate, list[_Plain | None]]:
        """The candidate, and the engine's answer at each frequency where its shortest call will do."""
        angles = self._angles_deg
        if angles is None:
            return candidate, [None] * len(candidate.band_mhz)
        return candidate, [solve_plainly(candidate.model, mhz, angles) for mhz in candidate.band_mhz]

    def read(self, solved: tuple[_Candidate, list[_Plain | None]]) -> list[_Reading]:
        candidate, answers = solved
        return [
            self._reading(self._radiation(candidate, frequency_mhz, answer))
            for frequency_mhz, answer in zip(candidate.band_mhz, answers)
        ]

    def _radiation(self, candidate: _Candidate, frequency_mhz: float, answer: _Plain | None) -> Radiation:
        if answer is None:
            needs_power = any(probe.is_total_power for probe in self._probes)
            return _solved_in_full(candidate, frequency_mhz, needs_power)
        amperes, pairs = answer
        fields = np.array(pairs)
        volts = np.array([candidate.model.sources[0].value], complex)
        ports = Ports(volts, volts, np.array([amperes]))
        return Radiation(
            candidate.antenna, frequency_mhz, volts, lambda asked: fields[self._rows[asked.tobytes()]], ports
        )

    def _reading(self, radiation: Radiation) -> _Reading:
        refuse_powerless(radiation)
        reading: _Reading = {probe: radiation.read(probe) for probe in self._probes}
        if self._measures:
            wanted_ohms = complex(*self._wanted_ohms or (radiation.antenna.feed.reference_ohms, 0))
            design = SolvedDesign(radiation, self._sampler, (), wanted_ohms)
            reading |= {figure.id: measure(design) for figure, measure in self._measures.items()}
        return reading

    def scores(self, batch: Sequence[list[_Reading]]) -> list[Scores]:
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
            keys = [key for key in self._keys for _ in band]
            found.append(Scores(objectives[rows], own, [LIMIT_WEIGHT] * len(own), keys))
            first += len(band)
        return found


class Scorer:
    """The job that a worker is given: a list of candidates in, and their scores or errors out.

    A worker keeps it between batches, with all that it has set up. `beam` stands in for the problem's, and
    the `added` conditions are judged beside its own.
    """

    def __init__(self, problem: Problem, beam: Direction | None, added: Sequence[Condition] = ()) -> None:
        self.problem = problem
        self.added = added
        self.beam = beam
        self._figures: _PointFigures | None = None
        self._redrawing: Redrawing | None = None
        self._first = problem
        """That of the candidate from which the rest was set up."""
        self._band_mhz: tuple[float, ...] = ()
        self._sweeps_mhz: list[tuple[float, ...]] = []

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps((self.problem, self.beam, self.added))

    def __reduce__(self) -> tuple[Callable[[bytes], "Scorer"], tuple[bytes]]:
        # The same bytes each time tell a worker that it has this job already.
        return _unpacked, (self._packed,)

    def __call__(self, designs: Sequence[Design]) -> list[Scores | NecoptError]:
        problem = self.problem
        batch = [design.sizes for design in designs]
        has_other_conditions = problem.pattern.has_continuous_band or problem.pattern.scan or self.added
        is_plain = not (has_other_conditions or problem.feed.match or problem.array.failed)
        has_more = problem.goal.symbols or problem.vary.ranges or problem.platform
        if is_plain and not has_more and judges_points(problem) and self._figures is None:
            in_process(self._set_up, batch)
        figures = self._figures
        if figures is None or not figures.are_enough:
            return in_process(self._scored_in_full, designs)
        answers = self._by_stages(figures, partial(self._redrawn, figures.antenna), batch)
        for index, answer in enumerate(answers):
            if self._redrawing and isinstance(answer, NecoptError):
                # The reader may mend the wires, or else it names the line that is at fault.
                read = partial(self._read, figures.antenna)
                (answers[index],) = self._by_stages(figures, read, [batch[index]])
        return answers

    def _scored_in_full(self, design: Design) -> Scores:
        judge = searching_judge(candidate_setup(self.problem, design.sizes, self.beam), design)
        return scores_of(judge, powered_verdicts(judge, self.added))

    @staticmethod
    def _by_stages(
        figures: _PointFigures, make: Callable[[Sizes], _Candidate], batch: Sequence[Sizes]
    ) -> list[Scores | NecoptError]:
        """Each stage takes the whole batch, since the engine drives Python out of the processor's caches."""
        candidates = in_process(make, batch)
        solved = _unless_failed(partial(in_process, figures.solved), candidates)
        readings = _unless_failed(partial(in_process, figures.read), solved)
        return _unless_failed(figures.scores, readings)

    def _set_up(self, values: Sizes) -> None:
        """From the first candidate that can be built, since the deck as given may have faults."""
        if self._figures is None:
            tuned = tuned_problem(self.problem, values, self.beam)
            self._figures = _PointFigures(build(tuned))
            self._first = tuned
            self._band_mhz = band_of(tuned)
            self._sweeps_mhz = _sweeps_mhz(tuned)
            if not self.problem.vary.frequency_mhz:
                self._redrawing = redrawing(whole_deck(tuned), self.problem.vary.symbols)

    def _redrawn(self, antenna: Antenna, values: Sizes) -> _Candidate:
        if self._redrawing is None or (model := self._redrawing.model(values)) is None:
            return self._read(antenna, values)
        if model.ground:
            refuse_malformed(model)
        return _Candidate(antenna, model, self._band_mhz)

    def _read(self, antenna: Antenna, values: Sizes) -> _Candidate:
        # A problem that states its band is read once, and one that does not is read twice.
        tuned = tuned_problem(self._first, values, self.beam)
        if _sweeps_mhz(tuned) != self._sweeps_mhz:
            tuned = tuned_problem(self.problem, values, self.beam)
        deck = whole_deck(tuned)
        model = deck.runs[0].model
        refuse_too_large(model)
        refuse_malformed(model)
        return _Candidate(replace(antenna, feed=feed_of(tuned, deck)), model, band_of(tuned))


def _sweeps_mhz(problem: Problem) -> list[tuple[float, ...]]:
    return [run.frequencies_mhz for run in whole_deck(problem).runs]


def _unpacked(packed: bytes) -> Scorer:
    scorer = Scorer(*pickle.loads(packed))
    scorer._packed = packed
    return scorer


def _unless_failed(stage: Callable[[list[Any]], list[Any]], items: list[Any]) -> list[Any]:
    """A stage's answer for each item. An error keeps its place."""
    answers = iter(stage([item for item in items if not isinstance(item, NecoptError)]))
    return [item if isinstance(item, NecoptError) else next(answers) for item in items]

"""The designs of an array."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from necopt.arrays import Complexes, Floats
from necopt.design.controls import Controls
from necopt.errors import InputError
from necopt.metrics.terms import Goal, Powers, Term, from_db, to_db
from necopt.problem.assembly.setup import Setup, build_checked
from necopt.problem.figures import aims_at
from necopt.problem.messages import Mistake
from necopt.problem.problem import Problem
from necopt.problem.sizes import changed
from necopt.search.sparse.frames import frames_of
from necopt.search.task import ArrayTask, Fitness
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.candidates.encoding import encoding_of
from necopt.study.candidates.preflight import refuse_search
from necopt.study.evaluation.scoring import Scoring, Workers
from necopt.verification.result import Result

_FLATTERING_DB = 0.5
"""Sampling alone understates a sidelobe by less than this."""


class ArrayScoring(Scoring):
    """They are scored as for necopt's own GA, which has no gradients either, whatever `solve.method` is."""

    task: ArrayTask

    def __init__(self, problem: Problem, margin_db: float) -> None:
        self._problem = problem
        setup = build_checked(changed(problem, solve={"method": "ga", "options": {}}))
        _refuse_unscorable(setup)
        refuse_search(setup)
        scored = ArrayDesigns(setup)
        scored.mapper = self.workers = Workers(problem.solve.workers, scored.solve_s)
        self._setup = setup
        try:
            self.task = scored.task(scored.first_sampling().changed(holds_efficiency=True))
            self.designs = scored.for_problem(problem)
        finally:
            self.workers.close()  # Most arrays need none once the frequencies are solved.
        self.task = self.task.variant(goal=_with_margin(self.task.goal, margin_db))
        if aims_at(problem, "count") and self.task.fitness is None:
            self.task = self.task.variant(fitness=Fitness((), partial(_elements_on, setup.controls)))
        aperture = self.task.encoding.aperture
        self._frame = None if aperture is None else frames_of(setup.controls, aperture)[0]

    def repair(self, genomes: Floats) -> Floats:
        genomes = super().repair(genomes)
        if self._frame is not None:
            for genome in genomes:
                self._separate(genome)
        return genomes

    def _points(self, genome: Floats) -> Floats:
        """Where (N, D) free elements stand in their aperture."""
        encoding = self.task.encoding
        _, moves_wl = encoding.weights_and_moves(genome)
        assert encoding.aperture is not None and moves_wl is not None
        return encoding.aperture.points(encoding.controls.positions_wl + moves_wl)

    def _separate(self, genome: Floats) -> None:
        """Push free elements apart and inside. Hardly any random genome keeps the spacing by itself."""
        frame = self._frame
        assert frame is not None
        points = self._points(genome)
        if not frame.aperture.shortfall_wl(points):
            return
        [points] = frame.points(frame.separated(frame.variables(points[None])))
        encoding = self.task.encoding
        moves_wl = frame.aperture.moves(points, encoding.controls.positions_wl)
        is_move = encoding.roles == "move"
        genome[is_move] = encoding.encode(self._setup.start_weights, moves_wl)[is_move]

    def refuse_unbuildable(self, genome: Floats) -> None:
        if self._frame is not None and self._frame.aperture.shortfall_wl(self._points(genome)):
            raise InputError(
                "genome: its elements could not be moved far enough apart within the aperture. "
                "Choose another genome, or lower vary.min_spacing."
            )

    def doubts(self, genome: Floats, result: Result) -> list[str]:
        disagreement = " ".join(self._disagreements(genome, result))
        return [disagreement] if disagreement else []

    def _disagreements(self, genome: Floats, result: Result) -> Iterator[str]:
        """Where the score promised more than the verification found, say why and what to change."""
        if self.task.fitness is not None and not self.task.fitness.keeps_limits:
            return
        [objective], [violation] = self.task.measure(genome[None])
        is_flattered = aims_at(self._problem, "sidelobes") and self.task.fitness is None
        is_flattered = is_flattered and result.objective.reached > objective + _FLATTERING_DB
        is_missed = violation == 0 and result.status == "unmet"
        if not (is_flattered or is_missed):
            return
        finding = "meeting the requirements" if is_missed else f"having sidelobes of {objective:.1f} dB"
        yield f"This design was scored as {finding}, which its verification does not bear out."
        if any(lobe.edges is not None for lobe in self._setup.main_lobes.values()):
            yield (
                "Scores take the main lobe to end where the start design's does, and the verification takes "
                "the design's own. State pattern.sidelobes_beyond to make them agree."
            )
        if self._problem.pattern.has_continuous_band:
            yield "Scores are for a few frequencies of the band. List more in pattern.band_mhz."
        if self._problem.pattern.has_scan_range:
            yield "Scores are for a few beams of the scan. List more in pattern.scan."
        if is_missed:
            yield "A limit that is missed narrowly, between the samples, needs a larger margin_db."


def _with_margin(goal: Goal, margin_db: float) -> Goal:
    """The goal with its limits over regions tighter. An optimiser ends on a limit, and would miss it.

    A limit near 0 dB, such as a flat top's ripple, keeps half its room, as no design may be able to pass 0.
    """

    def tighter(term: Term) -> Term:
        is_sampled = term.top.region or term.bottom.region or term.top.reduce == "beyond_minima"
        if not (term.limit and term.stated and is_sampled):
            return term
        room_db = abs(float(to_db(term.limit)))
        return replace(term, limit=term.limit * from_db(-min(margin_db, room_db / 2)))

    return Goal(tuple(map(tighter, goal.terms)))


def _elements_on(controls: Controls, powers: Powers, weights: Complexes, offsets_wl: Floats | None) -> Floats:
    return to_db(controls.elements_on(weights))


def _refuse_unscorable(setup: Setup) -> None:
    problem = setup.problem
    if not encoding_of(setup).space.genes:
        raise Mistake(
            "vary",
            "nothing may change, so there are no genes. Set vary.weights or vary.position",
            problem.name,
        )
    if aims_at(problem, "count") and problem.vary.weights != "on_off":
        raise Mistake(
            "goal.minimize",
            'an Evaluator needs a switch for each element to count "active". Set vary.weights = "on_off"',
            problem.name,
        )

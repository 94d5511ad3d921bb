"""The search for free positions: many tapered starts, basin hopping among the best, and a correction.

The peak sidelobe has countless local minima in the positions. Each generation takes a batch of designs to
the nearest on the cheap screen, dropping the worse ones on the way. The first generations are random starts,
one batch in each frame. The later ones are mostly mutants of the best so far (basin hopping: Wales and Doye,
1997), in the frame that does best. The length of a run is a count of work, so a seed repeats.

Where the screen does not describe the objective, as for a gain or a shaped beam, it only supplies starts. The
hopping then goes on with the task's own model.
"""

import time

import numpy as np

from necopt.arrays import Floats
from necopt.design.generators import rng
from necopt.errors import InputError
from necopt.fields.own_fields import are_alike
from necopt.search.continuous.local_model import moves_are_approximate
from necopt.search.continuous.polish import judged
from necopt.search.loop import Method, Settings, Snapshot, State
from necopt.search.sparse.correction import best_weights, correct
from necopt.search.sparse.descent import FINE, ROUGH, Descent, Designs
from necopt.search.sparse.frames import frames_of
from necopt.search.sparse.screen import is_ceiling, is_slack, port_shares
from necopt.search.task import ArrayTask

_BATCH = 24
_LEAST_BATCH = 2
_WORK = 1.5e8
"""A run's starts and mutants, times the screen's rows and the elements, come to this much work."""
_OVERHEAD = 3e4
"""Any start takes this much work, however small the array."""
_LEAST_HOPS = 2
"""A large array has smaller batches, to leave this many generations after the first of each frame."""
_HOPS_PER_ELEMENT = 0.5
"""A small array has few optima, so it gets no more generations than this."""
_SCREENING_SHARE = 0.8
"""The screen gets this share of `solve.seconds`, or half as much if the task's own model must follow."""

_LEAST_GAIN = 2e-4
"""A design is a new leader only if its cost is lower by this many nepers."""
_RESTART_RATE = 0.25
_RELEASE_RATE = 0.25
"""These shares of the generations are random starts, and mutants that drop their parent's symmetry."""
_FINALISTS = 4
_HOPPED_ELEMENTS = 200
_MOST_HOPS = 8
"""Hops on the task's own model are dear, so their generations times the elements stay under the first."""
_ROUNDS = 10
_REFINING_ROUNDS = range(2, 6)


class Sparse(Method[ArrayTask]):
    """The method for `position = "free"`.

    Its state holds the best design of each frame, best first: `points` (K, N, D), `amplitudes` (K, N), their
    `costs` (K,) on the screen, and the numbers of their `frames` (K,). Once the screen is left, it holds the
    `leader`, a genome (G,), and its `merit`.
    """

    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        if task.fitness is not None:
            raise InputError(
                'vary.position: "free" needs the gradients of a built-in goal. Remove the objective, or give '
                "the largest move, as in position = 0.2."
            )
        assert task.encoding.aperture is not None
        self._aperture = task.encoding.aperture
        self._frames = frames_of(task.encoding.controls, self._aperture)
        self._descent = Descent(task, self._aperture)
        self._began = time.monotonic()

    def resume(self, snapshot: Snapshot) -> None:
        super().resume(snapshot)
        self._began = time.monotonic() - snapshot.seconds

    @property
    def _has_screen(self) -> bool:
        """Has the goal any ceilings? The screen keeps each phase, and so cannot hold up a second lobe."""
        goal = self.task.goal
        return not goal.is_split and any(is_ceiling(term) and not is_slack(term) for term in goal.terms)

    @property
    def _screens_objective(self) -> bool:
        return self._has_screen and all(
            is_ceiling(each) for each in self.task.goal.terms if each.limit is None
        )

    @property
    def _is_screen_exact(self) -> bool:
        """Is the screen's optimum the task's?"""
        task = self.task
        controls = task.encoding.controls
        if controls.kind not in ("none", "amplitude") or moves_are_approximate(task):
            return False
        is_whole = all(is_ceiling(term) and not term.noise for term in task.goal.terms)
        return is_whole and self._has_screen and are_alike(task.field_model.antenna)

    @property
    def _most_starts(self) -> float:
        """How many starts and mutants the run may take."""
        rows = self._descent.screen(ROUGH[-2].fineness).rows
        return _WORK / (rows * self._frames[0].count + _OVERHEAD)

    @property
    def _batch(self) -> int:
        most = self._most_starts / (len(self._frames) + _LEAST_HOPS)
        return self.settings.population or int(np.clip(most, _LEAST_BATCH, _BATCH))

    @property
    def _screen_generations(self) -> float:
        """How many generations are on the screen."""
        if not self._has_screen:
            return 0
        if self.settings.generations is not None:
            return self.settings.generations // (1 if self._screens_objective else 2)
        most = len(self._frames) + _HOPS_PER_ELEMENT * self._frames[0].count
        return np.inf if self.settings.seconds else int(min(self._most_starts / self._batch, most))

    @property
    def generations(self) -> int | None:
        if self.settings.generations is not None or self.settings.seconds:
            return self.settings.generations
        hops = 0 if self._screens_objective else min(_HOPPED_ELEMENTS // self._frames[0].count, _MOST_HOPS)
        return int(self._screen_generations) + hops

    def _design(self, genome: Floats) -> tuple[Floats, Floats]:
        """A genome's variables (1, V) in the user's own frame, and its amplitudes (1, N)."""
        encoding = self.task.encoding
        weights, moves_wl = encoding.decode(genome[None])
        assert moves_wl is not None
        points = self._aperture.points(encoding.controls.positions_wl + moves_wl)
        amplitudes = encoding.controls.by_element(abs(weights)).max(axis=2)
        return self._frames[0].variables(points), amplitudes / amplitudes.max()

    def _moves_wl(self, points: Floats) -> Floats:
        """The moves (N, 3) to these points (N, D), once their spacing is restored."""
        own = self._frames[0]
        [points] = own.points(own.separated(own.variables(points[None])))
        return self._aperture.moves(points, self.task.encoding.controls.positions_wl)

    def _moved(self, genome: Floats, moves_wl: Floats) -> Floats:
        """The genome with these moves (N, 3). Its weights are steered from the new places."""
        encoding = self.task.encoding
        return np.where(encoding.roles == "move", encoding.encode(encoding.controls.start, moves_wl), genome)

    def _genome(self, points: Floats, amplitudes: Floats) -> Floats:
        """The genome of a design on the screen, which has the start's phases."""
        encoding = self.task.encoding
        moves_wl = self._moves_wl(points)
        steered, _ = encoding.weights_and_moves(self._moved(encoding.space.start, moves_wl))
        amplitudes = np.ravel(amplitudes[:, None] * abs(port_shares(encoding.controls)))
        return encoding.encode(amplitudes * np.exp(1j * np.angle(steered)), moves_wl)

    def _random_starts(self, number: int, with_start: bool = False) -> Designs:
        start, amplitudes = self._design(self.task.space.start)
        variables = self._frames[number].drawn(self._batch)
        if with_start:
            variables[:1] = start
        return self._descent.run(self._frames[number], variables, amplitudes.repeat(self._batch, 0), ROUGH)

    def _best_of_frames(self, state: State, young: Designs, number: int) -> State:
        """The best of each frame. A new leader is judged, so that a run can be stopped at any time."""
        if young.costs[0] < state["costs"].min(initial=np.inf) - _LEAST_GAIN:
            judged(self.task, self._genome(young.points[0], young.amplitudes[0]))
        added = {**young._asdict(), "frames": np.full(len(young.costs), number)}
        both = {key: np.array([*state[key], *added[key]]) for key in added}
        best_first = np.argsort(both["costs"], kind="stable")
        _, firsts = np.unique(both["frames"][best_first], return_index=True)
        return {key: values[best_first[np.sort(firsts)]] for key, values in both.items()}

    def start(self) -> State:
        none = dict.fromkeys((*Designs._fields, "frames"), np.zeros(0))
        return (
            self._best_of_frames(none, self._random_starts(0, with_start=True), 0)
            if self._has_screen
            else self._with_leader(none)
        )

    def step(self, state: State, generation: int) -> State | None:
        share = _SCREENING_SHARE if self._is_screen_exact else _SCREENING_SHARE / 2
        is_late = time.monotonic() - self._began > share * (self.settings.seconds or np.inf)
        if not (is_late or "leader" in state or generation > self._screen_generations):
            return self._screen_batch(state, generation)
        if self._screens_objective:
            return None
        state = self._with_leader(state)
        own = self._frames[0]
        variables, _ = self._design(state["leader"])
        count = self.settings.population or _FINALISTS
        layouts = own.points(np.vstack([own.mutated(variables.repeat(count, 0)), own.drawn(count // 2)]))
        genomes = [self._moved(state["leader"], self._moves_wl(points)) for points in layouts]
        return self._best_after_round(state, genomes)

    def _best_after_round(self, state: State, genomes: list[Floats]) -> State:
        """The leader, or the best of these genomes after a rough round on the task's own model."""
        for genome in genomes:
            if not self.task.expired():
                design = correct(self.task, self._frames[0], genome, range(1))
                merit = design.rough_merit
                if merit < state["merit"]:
                    state = {"leader": design.genome, "merit": np.array(merit)}
        return state

    def _with_leader(self, state: State) -> State:
        """The state with a leader: one of the screen's finalists, or a design on the layout itself."""
        if "leader" in state:
            return state
        task = self.task
        genomes = list(map(self._genome, state["points"][:_FINALISTS], state["amplitudes"]))
        if not self._screens_objective and task.encoding.controls.kind != "none":
            genomes.append(judged(task, task.encoding.encode(best_weights(task, *task.goal.terms))).genome)
        is_start_best = np.array_equal(task.best.genome, task.space.start)
        if not self._screens_objective or task.best.violation > 0 or is_start_best:
            genomes.append(task.space.start)
        return self._best_after_round({"leader": task.best.genome, "merit": np.array(np.inf)}, genomes)

    def _screen_batch(self, state: State, generation: int) -> State:
        """The state after another batch on the screen."""
        if generation < len(self._frames):
            return self._best_of_frames(state, self._random_starts(generation), generation)
        number = int(state["frames"][0])
        if rng().random() < _RESTART_RATE:
            return self._best_of_frames(state, self._random_starts(number), number)
        if rng().random() < _RELEASE_RATE:
            number = 0
        frame = self._frames[number]
        parents = np.zeros(self._batch, int)
        mutants = frame.mutated(frame.variables(state["points"][parents]))
        young = self._descent.run(frame, mutants, state["amplitudes"][parents], ROUGH[1:])
        return self._best_of_frames(state, young, number)

    def _finely_descended(self, variables: Floats, amplitudes: Floats) -> Floats:
        """The genome of the best of these designs after a fine descent in the user's own frame."""
        designs = self._descent.run(self._frames[0], variables, amplitudes, FINE)
        return self._genome(designs.points[0], designs.amplitudes[0])

    def finish(self, state: State) -> None:
        own = self._frames[0]
        if self._is_screen_exact:
            variables = own.variables(state["points"][:_FINALISTS])
            self._judge_and_correct(self._finely_descended(variables, state["amplitudes"][:_FINALISTS]))
        else:
            correct(self.task, own, self._with_leader(state)["leader"], range(1, _ROUNDS))

    def _judge_and_correct(self, genome: Floats) -> None:
        """Judge the screen's design. Its penalties leave the limits passed a little, which is corrected."""
        if judged(self.task, genome).violation > 0:
            correct(self.task, self._frames[0], genome, _REFINING_ROUNDS)

    def _improve(self) -> bool:
        task = self.task
        self._descent = Descent(task, self._aperture)
        has_limits = any(term.limit is not None and not is_slack(term) for term in task.goal.terms)
        if self._is_screen_exact and not has_limits:
            self._judge_and_correct(self._finely_descended(*self._design(task.best.genome)))
        else:
            correct(task, self._frames[0], task.best.genome, _REFINING_ROUNDS)
        return True

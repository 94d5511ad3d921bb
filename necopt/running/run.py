"""A run: the clock, the random streams, the history, the progress and the checkpoints of all its stages."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from necopt.design.generators import seeded
from necopt.problem.problem import Problem
from necopt.running.checkpoint import MAIN_SEARCH, Checkpoints, Step, Stored, load_checkpoint
from necopt.running.hooks import Hooks, Progress
from necopt.search.loop import NOT_BEGUN, Method, Settings, Snapshot, evolve
from necopt.search.proof import Found, Proof
from necopt.search.ranking import Score
from necopt.search.task import Effort, Task

CHECKPOINT_EVERY_S = 2.0
GRACE = 0.25
"""The share of `solve.seconds` that the refinement of a design may take beyond them."""
_REPORT_EVERY_S = 0.25
"""Within a long step, progress is reported this often."""


class _Stage(NamedTuple):
    name: str
    deadline: float
    fraction: float | None
    keeps_history: bool


class Run:
    """Every search and every refinement of one job goes through this, as a named *step*.

    A checkpoint holds the finished steps and the state of the one under way. A resumed run takes the same
    course, but reads each finished step's design from the checkpoint, so it ends as an unbroken run does.
    """

    def __init__(self, problem: Problem, hooks: Hooks) -> None:
        self.hooks = hooks
        self.history: list[tuple[int, float, float]] = []
        """Evaluations, objective and violation of each design that was the best so far."""
        self.generations = 0
        self._seed = problem.solve.seed
        stored = (
            load_checkpoint(hooks.checkpoint, problem) if hooks.checkpoint and hooks.resume else Stored([], 0)
        )
        self._to_replay = {step.name: step for step in stored.steps}
        self._steps: dict[str, Step] = {}
        self._checkpoints = hooks.checkpoint and Checkpoints(hooks.checkpoint, problem, CHECKPOINT_EVERY_S)
        self._began = time.monotonic() - stored.seconds
        self._stages: list[_Stage] = []
        self._counts: Counter[str] = Counter()
        self._efforts: set[Effort] = set()
        self._progress = Progress(0, None, 0, 0.0, False)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def evaluations(self) -> int:
        return sum(effort.evaluations for effort in self._efforts)

    def is_interrupted(self) -> bool:
        return self.hooks.stop()

    def is_over(self) -> bool:
        """Has the user interrupted, or a stage used up its time? Long steps ask often, so it reports."""
        if self.seconds > self._progress.seconds + _REPORT_EVERY_S:
            self._report()
        return self.is_interrupted() or any(time.monotonic() > stage.deadline for stage in self._stages)

    @contextmanager
    def stage(
        self,
        name: str,
        seconds: float | None = None,
        fraction: float | None = None,
        keeps_history: bool = True,
    ) -> Iterator[None]:
        """Within this block the run has this name in its progress, and is over after `seconds`.

        A stage that is one of many gives the `fraction` of them that is done. One whose designs are judged
        by another goal than the result's does not keep a history.
        """
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        self._stages.append(_Stage(name, deadline, fraction, keeps_history))
        try:
            self._report()
            yield
        finally:
            self._stages.pop()

    def stream(self, name: str) -> AbstractContextManager[None]:
        """Private random generators, which depend on nothing but the seed and the place in the run."""
        return seeded(self._seed, self._next_name(name))

    def search(self, method: Method[Any]) -> Snapshot:
        """Run a method through its generations."""
        task = method.task
        self._efforts.add(task.effort)
        name = self._next_name("search")
        seconds = method.settings.seconds
        stored = self._to_replay.pop(name, None)
        if stored and stored.is_finished and stored.seconds == seconds:
            method.resume(stored.snapshot)
            last = stored.snapshot
        else:
            self._leave_stored_course()
            with self.stage("search"):
                last = evolve(
                    method, partial(self._watch, name, method), self.is_over, stored and stored.snapshot
                )
        if not self.is_interrupted():
            self._keep(Step(name, last, True, seconds))
        elif name not in self._steps:
            self._keep(Step(name, replace(last, generation=NOT_BEGUN, state={}), False, seconds))
        self.generations += last.generation
        if self._keeps_history:
            self.history += last.history
        return last

    def improve(self, method: Method[Any], task: Task, proof: Proof) -> Found | None:
        """Let a method go on from the task's best design. It is None if the method cannot."""
        self._efforts.add(task.effort)
        name = self._next_name("step")
        if stored := self._to_replay.pop(name, None):
            task.resume(stored.snapshot.found.best, stored.snapshot.evaluations)
            self._keep(stored)
            return stored.snapshot.found
        with task.until(self.is_over), seeded(self._seed, name):
            found = method.refine(task, proof)
        if found is not None:
            self._leave_stored_course()
            if not self.is_over():
                self._keep(Step(name, Snapshot(0, {}, found, task.evaluations, 0.0, ()), True, None))
            self._report(feasible=found.best.violation == 0)
        return found

    def note(self, score: Score) -> None:
        """Add the score of a design that is now the best to the history."""
        entry = self.evaluations, float(score.objective), float(score.violation)
        if self._keeps_history and [entry[1:]] != [last[1:] for last in self.history[-1:]]:
            self.history.append(entry)

    def save(self) -> None:
        """Write the checkpoint now, with any stored steps that the run has not come to."""
        if self._checkpoints:
            self._checkpoints.save(Stored([*(self._to_replay | self._steps).values()], self.seconds))

    @property
    def _keeps_history(self) -> bool:
        return all(stage.keeps_history for stage in self._stages)

    def _next_name(self, kind: str) -> str:
        path = "/".join([*(stage.name for stage in self._stages), kind])
        self._counts[path] += 1
        return f"{path} {self._counts[path]}"

    def _leave_stored_course(self) -> None:
        """After new work, the stored steps would answer other questions than they did."""
        if not self.is_interrupted():
            self._to_replay = {name: step for name, step in self._to_replay.items() if name == MAIN_SEARCH}

    def _keep(self, step: Step) -> None:
        self._steps[step.name] = step
        if self._checkpoints and self._checkpoints.is_due(self.seconds):
            self.save()

    def _watch(self, name: str, method: Method[Any], snapshot: Snapshot) -> None:
        self._keep(Step(name, snapshot, False, method.settings.seconds))
        spent = [
            (snapshot.generation, method.generations),
            (snapshot.seconds, method.settings.seconds),
            (snapshot.evaluations, method.most_evaluations),
        ]
        shares = (min(done / whole, 1.0) for done, whole in spent if whole and math.isfinite(whole))
        self._report(
            generation=self.generations + snapshot.generation,
            fraction=max(shares, default=None),
            feasible=snapshot.found.best.violation == 0,
        )

    def _report(self, **changes: Any) -> None:
        stage = ", ".join(each.name for each in self._stages if each.name)
        now = replace(
            self._progress, evaluations=self.evaluations, seconds=self.seconds, stage=stage, **changes
        )
        whole = next((each.fraction for each in self._stages if each.fraction is not None), now.fraction)
        self._progress = replace(now, fraction=whole)
        if self.hooks.progress and stage:
            self.hooks.progress(self._progress)


def seconds_left(seconds: float | None, spent_s: float) -> float | None:
    """The time for the refinements: what the search left of its seconds, and the grace after them."""
    return None if seconds is None else max(seconds - spent_s, 0) + GRACE * seconds


def settings_of(problem: Problem) -> Settings:
    solve = problem.solve
    return Settings(solve.seed, solve.population, solve.generations, solve.seconds, solve.options)

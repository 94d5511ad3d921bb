"""The designs of a deck that is tuned."""

from dataclasses import replace

from necopt.arrays import Floats
from necopt.errors import EngineError, InputError
from necopt.problem.assembly.tuning import band_of, check_tuning
from necopt.problem.problem import Problem
from necopt.search.ranking import FAILED
from necopt.study.evaluation.candidates import Candidates, Workers
from necopt.study.tune.run import solve_seconds, start_beam, verified
from necopt.study.tune.task import DeckTask
from necopt.verification.result import Result, Search


class DeckCandidates(Candidates):
    """Each is solved in a guarded worker. A continuous band is swept for each, as in a verification."""

    task: DeckTask

    def __init__(self, problem: Problem) -> None:
        self._doubts = check_tuning(problem)
        self.workers = Workers(problem.solve.workers, solve_seconds(problem))
        try:
            self.task = DeckTask(problem, self.workers, start_beam(problem, self.workers))
        except BaseException:
            self.workers.close()
            raise

    def verify(self, genome: Floats, search: Search) -> Result:
        problem = self.task.problem
        self._refuse_unsolvable(genome)
        search = replace(search, solves=search.evaluations * len(band_of(problem)))
        return verified(problem, self.task, self.task.values(genome), search, self._doubts)

    def _refuse_unsolvable(self, genome: Floats) -> None:
        """A verification runs in this process, so a worker must first have survived the design."""
        trial = DeckTask(self.task.problem, self.workers, self.task.beam)
        [objective], _ = trial.judge(genome[None])
        if objective < FAILED:
            return
        values = ", ".join(f"{name} = {value:g}" for name, value in trial.values(genome).items())
        kind = InputError if isinstance(trial.first_failure, InputError) else EngineError
        reason = trial.first_failure or "its figures are not finite"
        raise kind(f"genome: the deck cannot be solved with {values}: {reason}")

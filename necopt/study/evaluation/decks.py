"""The designs of a deck that is tuned."""

from necopt.arrays import Floats
from necopt.errors import EngineError, InputError
from necopt.problem.assembly.tuning import check_tuning
from necopt.problem.problem import Problem
from necopt.refinement.sampling import Sampling
from necopt.search.ranking import FAILED
from necopt.study.candidates.decks import DeckDesigns
from necopt.study.evaluation.scoring import Scoring, Workers
from necopt.study.tune.task import DeckTask


class DeckScoring(Scoring):
    """Each is solved in a guarded worker. A continuous band is swept for each, as in a verification."""

    task: DeckTask

    def __init__(self, problem: Problem) -> None:
        self.designs = designs = DeckDesigns(problem, check_tuning(problem))
        designs.mapper = self.workers = Workers(problem.solve.workers, designs.solve_s)
        try:
            self.task = designs.task(Sampling(sweeps_band=True))
        except BaseException:
            self.workers.close()
            raise

    def refuse_unbuildable(self, genome: Floats) -> None:
        """A verification runs in this process, so a worker must first have survived the design."""
        trial = DeckTask(self.task.problem, self.workers, self.task.beam)
        [objective], _ = trial.judge(genome[None])
        if objective < FAILED:
            return
        values = ", ".join(f"{name} = {value:g}" for name, value in trial.values(genome).items())
        kind = InputError if isinstance(trial.record.first_failure, InputError) else EngineError
        reason = trial.record.first_failure or "its figures are not finite"
        raise kind(f"genome: the deck cannot be solved with {values}: {reason}")

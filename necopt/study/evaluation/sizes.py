"""The designs of an antenna whose sizes vary."""

from necopt.arrays import Floats
from necopt.errors import EngineError, InputError
from necopt.problem.assembly.tuning import check_tuning
from necopt.problem.problem import Problem
from necopt.refinement.sampling import Sampling
from necopt.search.ranking import FAILED
from necopt.study.evaluation.scoring import Scoring, Workers
from necopt.study.tune.designs import SizedDesigns
from necopt.study.tune.task import SizeTask


class SizeScoring(Scoring):
    """Each is solved in a guarded worker. A continuous band is swept for each, as in a verification."""

    task: SizeTask

    def __init__(self, problem: Problem) -> None:
        self.designs = designs = SizedDesigns(problem, check_tuning(problem))
        designs.mapper = self.workers = Workers(problem.solve.workers, designs.solve_s)
        try:
            self.task = designs.task(Sampling(sweeps_band=True))
        except BaseException:
            self.workers.close()
            raise

    def refuse_unbuildable(self, genome: Floats) -> None:
        """A verification runs in this process, so a worker must first have survived the design."""
        trial = SizeTask(self.task.encoding, self.workers)
        [objective], _ = trial.judge(genome[None])
        if objective < FAILED:
            return
        sizes = trial.encoding.sizes(genome)
        values = ", ".join(f"{each.label} = {each.value_in(sizes):g}" for each in trial.encoding.variables)
        kind = InputError if isinstance(trial.record.first_failure, InputError) else EngineError
        reason = trial.record.first_failure or "its figures are not finite"
        raise kind(f"genome: the antenna cannot be solved with {values}: {reason}")

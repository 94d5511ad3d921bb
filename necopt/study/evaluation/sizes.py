"""The designs of an antenna whose sizes vary."""

from functools import cached_property

import numpy as np

from necopt.arrays import Floats
from necopt.errors import EngineError, InputError
from necopt.problem.assembly.tuning import check_tuning
from necopt.problem.problem import Problem
from necopt.refinement.sampling import Sampling
from necopt.search.ranking import FAILED
from necopt.study.evaluation.scoring import Scoring, Workers
from necopt.study.tune.descent import Descent
from necopt.study.tune.designs import SizedDesigns
from necopt.study.tune.task import SizeTask


class SizeScoring(Scoring):
    """Each is solved in a guarded worker. A continuous band is swept for each, as in a verification."""

    designs: SizedDesigns
    task: SizeTask

    def __init__(self, problem: Problem) -> None:
        self.designs = designs = SizedDesigns(problem, check_tuning(problem))
        designs.mapper = self.workers = Workers(problem.solve.workers, designs.solve_s)
        try:
            self.task = designs.task(Sampling(sweeps_band=True))
        except BaseException:
            self.workers.close()
            raise

    @cached_property
    def _descent(self) -> Descent:
        return Descent(self.designs.task(Sampling()), {})

    def gradient(self, genome: Floats) -> tuple[Floats, Floats]:
        """A continuous band or a scan has the frequencies and beams that a search begins with."""
        descent = self._descent
        anchor = descent.task.inspect(genome)
        if anchor is None:
            self.refuse_unbuildable(genome)
            raise EngineError("genome: the design has no finite figures.")
        genes = genome[descent.free]
        found = np.zeros((2, len(genome)))
        highest = -np.inf
        for source in (descent.rows(anchor, {}), descent.wire_rows(genome)):
            for group, rows, slopes in zip(source.groups, source.values(genes), source.slopes(genes)):
                if not len(rows):
                    continue
                worst = rows.argmax()
                by_genes_db = 20 / np.log(10) * slopes[worst] / rows[worst]
                if group.price is None and rows[worst] > highest:
                    highest = rows[worst]
                    found[0, descent.free] = by_genes_db
                elif group.price and anchor.best.violation and rows[worst] > 1:
                    found[1, descent.free] += group.price * by_genes_db
        return found[0], found[1]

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

"""`Evaluator`."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from necopt.arrays import Bools, Floats
from necopt.errors import InputError
from necopt.host import one_blas_thread
from necopt.metrics.scales import GAIN_DBI
from necopt.metrics.terms import to_db
from necopt.problem.figures import objective_of
from necopt.problem.messages import Mistake
from necopt.problem.problem import Problem
from necopt.search.evolutionary.toolbox import toolbox_for
from necopt.search.ranking import FAILED
from necopt.study.evaluation.arrays import ArrayScoring
from necopt.study.evaluation.genomes import checked_genomes
from necopt.study.evaluation.scoring import Scoring
from necopt.study.evaluation.sizes import SizeScoring
from necopt.verification.result import Result, Search

METHOD = "evaluator"
"""What a result names as its method."""
_UNMET_DB = 100.0
"""Puts a design that misses a limit by a hair behind those that meet it. A far larger step would stop
optimisers that compare the spread of their scores with the mean."""
_OVERSHOOT_DB = 10.0
"""For a continuous gene that is its whole range beyond a bound. Clipping alone makes a plateau there, on
which CMA-ES drifts off and ends about 10 dB short. A tenth of this does not always bring it back."""
_NOTE = "This design was given to an Evaluator, which verified it. Nothing is known of better designs."


def _zero_db(problem: Problem) -> float:
    """A search's own objective at 0 dBi. Taking it off makes a gain of 10 dBi score -10."""
    figure = objective_of(problem)
    is_gain = figure.scale is GAIN_DBI and not problem.goal.fitness
    return float(to_db(figure.scale.ratio(0.0))) if is_gain else 0.0


class Evaluator:
    """A problem's fast model, for an optimiser of your own.

    A *genome* is a list of G numbers that stands for one design. Calling the evaluator on genomes of shape
    (P, G) gives their scores, of shape (P,). One genome, of shape (G,), gives one float.

    Lower is better. A design that meets the requirements scores its objective, in dB. One that misses them
    scores 100 more, plus the weighted dB by which it does. Scores are always finite: a design that cannot be
    solved scores 1e12. They come from samples of the pattern, so report only the figures of `result`.

    Any finite genome may be given. It is scored as `repair` leaves it, and `result` verifies the same design.
    A continuous gene that had to be clipped adds 10 times the square of its excess, as a share of its range.
    That leads an optimiser which knows no bounds back within them.

    Parameters
    ----------
    problem : Problem
        An antenna with something to vary. Its `solve.model` and `solve.workers` hold, and
        the keys of [solve] that set up necopt's own search are not used.
    margin_db : float, optional
        An array's limits over a range of directions are scored as if they were this much tighter, so that
        they also hold between the samples. Where sizes vary, designs are scored at their true peaks.

    Raises
    ------
    InputError
        If nothing may change, if the goal is a `trade_off`, or if it is the fewest elements without switches.
    EngineError
        If the NEC engine fails on the antenna as it is given.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
    >>> problem = necopt.Problem(array=line, pattern=pattern, vary={"weights": "amplitude"})
    >>> evaluator = necopt.Evaluator(problem)
    >>> evaluator([[1, 1, 1, 1], [0.5, 1, 1, 0.5]]).round().tolist()
    [-11.0, -24.0]
    """

    def __init__(self, problem: Problem, *, margin_db: float = 0.05) -> None:
        if not isinstance(problem, Problem):
            raise InputError("Evaluator needs a Problem. Read a file with necopt.load(path) first.")
        if not isinstance(margin_db, int | float | np.integer | np.floating) or not 0 <= margin_db < math.inf:
            raise InputError(f"margin_db: is {margin_db!r}. Give a number of 0 or more.")
        if problem.goal.trade_off:
            advice = "Name one figure as the goal, and limit the others"
            raise Mistake(
                "goal.trade_off", f"an Evaluator gives one score for a design. {advice}", problem.name
            )
        self._problem = problem
        self._margin_db = margin_db
        self._began = time.monotonic()
        self._lock = threading.RLock()
        self._blas = ThreadpoolController()
        with one_blas_thread(self._blas):
            has_sizes = problem.vary.changes_sizes
            self._scoring: Scoring = SizeScoring(problem) if has_sizes else ArrayScoring(problem, margin_db)
        self._task = self._scoring.task
        self._zero_db = _zero_db(problem)

    @property
    def problem(self) -> Problem:
        """The problem whose designs are scored."""
        return self._problem

    @property
    def lower(self) -> Floats:
        """Each gene's least value, of shape (G,)."""
        return self._task.space.lower + 0.0

    @property
    def upper(self) -> Floats:
        """Each gene's greatest value, of shape (G,)."""
        return self._task.space.upper + 0.0

    @property
    def integer(self) -> Bools:
        """True, in shape (G,), where a gene is a whole number: a switch, or the code of a stepped control."""
        return self._task.space.discrete.copy()

    @property
    def start(self) -> Floats:
        """The genome, of shape (G,), of the problem's start design, or of the nearest that is allowed."""
        return self.repair(self._task.space.start)

    @property
    def evaluations(self) -> int:
        """How many genomes have been scored."""
        return self._task.evaluations

    def __call__(self, genomes: ArrayLike) -> Any:
        """The scores (P,) of genomes (P, G), or the score of one genome (G,) as a float. Lower is better."""
        given = self._checked(genomes, "genomes")
        objective, violation = self.judge(given)
        penalties = _UNMET_DB * (violation > 0) + _OVERSHOOT_DB * self._task.space.overshoot(given)
        scores = np.minimum(objective + violation + penalties, FAILED)
        return scores if np.ndim(scores) else float(scores)

    def judge(self, genomes: ArrayLike) -> tuple[Any, Any]:
        """Give each design's objective and violation, for an optimiser that treats constraints itself.

        They are those of the repaired genome, with nothing added for genes that were out of bounds.

        Parameters
        ----------
        genomes : array_like of shape (P, G) or (G,)
            Any finite numbers.

        Returns
        -------
        objective : ndarray of shape (P,), or float
            The problem's figure in dB, turned so that lower is better.
        violation : ndarray of shape (P,), or float
            0 where all requirements are met. Else the weighted dB by which they are missed.

        Raises
        ------
        InputError
            If the shape is wrong, or a gene is no finite real number.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
        >>> vary = {"weights": "amplitude"}
        >>> problem = necopt.Problem(array=line, pattern=pattern, vary=vary, goal={"max_sidelobe_db": -20})
        >>> objective, violation = necopt.Evaluator(problem).judge([[1, 1, 1, 1], [0.5, 1, 1, 0.5]])
        >>> (violation == 0).tolist()
        [False, True]
        """
        given = self._checked(genomes, "genomes")
        if not len(given):
            return np.zeros(0), np.zeros(0)
        with self._lock, one_blas_thread(self._blas):
            objective, violation = self._task.judge(self._scoring.repair(np.atleast_2d(given)))
        objective = objective - self._zero_db
        return (objective, violation) if given.ndim == 2 else (float(objective[0]), float(violation[0]))

    def gradient(self, genome: ArrayLike) -> tuple[Floats, Floats]:
        """Give the slopes of `judge`'s two values with respect to each gene, at the repaired genome.

        Where sizes vary they come from the adjoint method, and all cost about as much as a few scores do.
        Otherwise they are central differences on the fast model. Whole-number genes have none.

        Parameters
        ----------
        genome : array_like of shape (G,)
            Any finite numbers.

        Returns
        -------
        objective : ndarray of shape (G,)
            In dB for each unit of the gene. Of a worst case, it is the slope of whichever is worst here.
        violation : ndarray of shape (G,)
            All 0 where the requirements are met.

        Raises
        ------
        InputError
            If the shape is wrong, a gene is no finite real number, or the design cannot be built.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> dipole = {"kind": "dipole", "length": 0.47, "axis": "y"}
        >>> vary = {"array": {"spacing": [0.4, 0.9]}}
        >>> problem = necopt.Problem(array=line, element=dipole, vary=vary, goal={"maximize": "gain"})
        >>> evaluator = necopt.Evaluator(problem)
        >>> objective, violation = evaluator.gradient(evaluator.start)
        >>> bool(objective[0] < 0)
        True
        """
        given = self._one(genome)
        with self._lock, one_blas_thread(self._blas):
            return self._scoring.gradient(self.repair(given))

    def repair(self, genomes: ArrayLike) -> Floats:
        """Give the allowed genomes that these stand for. The same genome is always repaired alike.

        Whole-number genes are rounded. A phase beyond its bounds wraps round, and other genes are clipped.
        Switches are flipped until the number on is within `vary.active`, first those that lean furthest to
        the other state. Freely placed elements are pushed apart, and into their aperture.

        Parameters
        ----------
        genomes : array_like of shape (P, G) or (G,)
            Any finite numbers. They are not changed.

        Returns
        -------
        ndarray
            Of the same shape.

        Raises
        ------
        InputError
            If the shape is wrong, or a gene is no finite real number.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> vary = {"weights": "on_off", "active": [2, 3]}
        >>> evaluator = necopt.Evaluator(necopt.Problem(array=line, pattern={"phi": 0}, vary=vary))
        >>> evaluator.repair([1.4, 0.6, 0.9, 0.8]).tolist()
        [1.0, 0.0, 1.0, 1.0]
        """
        given = self._checked(genomes, "genomes")
        return self._scoring.repair(np.atleast_2d(given)).reshape(given.shape) + 0.0

    def toolbox(self) -> Any:
        """Make a DEAP toolbox, for `eaSimple`, `eaMuPlusLambda` and DEAP's other algorithms.

        Its individuals are of the class `Individual`. Its operators draw from `random`, as DEAP's own do, and
        return repaired genomes. Register another function under any name to replace necopt's.

        Returns
        -------
        deap.base.Toolbox
            A new one, with these functions.

            - ``population(n)``: the start design and ``n - 1`` random individuals.
            - ``individual()``: one random individual.
            - ``evaluate(individual)``: ``(score,)``.
            - ``map(function, items)``: scores a whole generation at once if `function` is ``evaluate``, and
              is the built-in `map` otherwise.
            - ``mate(first, second)``: two-point crossover if all genes are whole numbers, else a blend.
            - ``mutate(individual)``: changes two genes on average.
            - ``select(individuals, k)``: tournaments of three.

        Examples
        --------
        >>> import necopt
        >>> from deap import algorithms
        >>> line = {"layout": "linear", "count": 8, "spacing": 0.5}
        >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, vary={"weights": "on_off"})
        >>> toolbox = necopt.Evaluator(problem).toolbox()
        >>> last, log = algorithms.eaSimple(toolbox.population(20), toolbox, 0.7, 0.3, 5, verbose=False)
        >>> len(last), last[0].fitness.valid
        (20, True)
        """
        return toolbox_for(self._task.space, self, self._scoring.repair)

    def result(self, genome: ArrayLike) -> Result:
        """Verify one design by a fresh solve, as `optimize` verifies its own.

        The design is the one that the genome was scored as. It is not improved, and no optimum is claimed.

        Parameters
        ----------
        genome : array_like of shape (G,)
            Any finite numbers.

        Returns
        -------
        Result
            An unmet requirement raises nothing: `status` is then ``"unmet"``.

        Raises
        ------
        InputError
            If the shape is wrong, a gene is no finite real number, or the design cannot be built.
        EngineError
            If the NEC engine fails on the design.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
        >>> problem = necopt.Problem(array=line, pattern=pattern, vary={"weights": "amplitude"})
        >>> result = necopt.Evaluator(problem).result([0.5, 1, 1, 0.5])
        >>> result.status, round(result.metrics["peak_sidelobe_db"])
        ('met', -24)
        """
        given = self._one(genome)
        seconds = time.monotonic() - self._began
        search = Search(METHOD, self.evaluations, seconds=seconds, notes=(_NOTE,))
        with self._lock, one_blas_thread(self._blas):
            return self._scoring.verify(self.repair(given), search)

    def close(self) -> None:
        """End any worker processes now. A later call starts new ones.

        They also end after a ``with`` block, when the evaluator is deleted, and when Python exits.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> evaluator = necopt.Evaluator(necopt.Problem(array=line, vary={"weights": "amplitude"}))
        >>> evaluator.close()
        """
        with self._lock:
            self._scoring.workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[[Problem], Self], tuple[Problem]]:
        """Workers and factorisations cannot be sent to another process, so a copy sets itself up again."""
        return partial(type(self), margin_db=self._margin_db), (self._problem,)

    def __repr__(self) -> str:
        return f"<Evaluator of {self._task.space.genes} genes, {self.evaluations:,} evaluations>"

    def _one(self, genome: ArrayLike) -> Floats:
        given = self._checked(genome, "genome")
        if given.ndim != 1:
            raise InputError(
                f"genome: has the shape {given.shape}, and must be of one design. Give one row, such as "
                "genomes[scores.argmin()]."
            )
        return given

    def _checked(self, genomes: ArrayLike, name: str) -> Floats:
        return checked_genomes(genomes, self._task.space.genes, name)

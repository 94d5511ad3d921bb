"""What the driver needs of a problem's designs, beyond what the loop of refinements does."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Self

from necopt.fields.antenna import Antenna
from necopt.mapper import Mapper, in_process
from necopt.problem.assembly.setup import Setup
from necopt.problem.problem import Problem
from necopt.refinement.loop import Refinement
from necopt.refinement.sampling import Sampling
from necopt.refinement.trial import Candidates, Trial
from necopt.verification.judge import Judge
from necopt.verification.result import Result


class Designs(Candidates):
    """There is a kind for weights, loads and moves alone, and one for problems whose sizes or parts vary.

    Making one checks the problem, and solves nothing. Its solves go to `mapper`.
    """

    mapper: Mapper = in_process

    @property
    @abstractmethod
    def solve_s(self) -> float:
        """Roughly what the solve of one design takes."""

    @property
    @abstractmethod
    def solves(self) -> int:
        """How many solves the searches have needed."""

    @abstractmethod
    def preview(self) -> tuple[Problem, Antenna, list[str]]:
        """The problem of the start design, its antenna and its warnings, for a check that solves nothing."""

    @abstractmethod
    def first_sampling(self) -> Sampling:
        """What a search assumes before any design is verified."""

    @abstractmethod
    def refinements(self) -> list[Refinement]:
        """Those that make a design hold for the nominal problem, in their order."""

    @abstractmethod
    def for_problem(self, problem: Problem) -> Self:
        """The same antenna and variables under another goal. What has been solved is shared."""

    @abstractmethod
    def verify(self, judge: Judge) -> Result:
        """The result of a judge's design. Nothing is claimed of any other."""

    @abstractmethod
    def setup_of(self, result: Result) -> Setup:
        """The setup of a result's own problem, for the studies that follow."""

    @abstractmethod
    def with_start(self, result: Result, stop: Callable[[], bool]) -> Result:
        """The result with the figures of the design that the search began with."""

    def with_claims(self, trial: Trial, result: Result) -> Result:
        """The result with what its search proved, as far as the verification bears that out."""
        return result

"""The problem file's tables, as typed models. Each docstring under a key is its help in editors."""

from typing import Literal

from pydantic import PrivateAttr

from necopt.fields.tabulated.patterns import PatternSet
from necopt.problem.origin import Origin, current_origin
from necopt.problem.schema.base import Table
from necopt.problem.schema.goal import Goal, Tolerance
from necopt.problem.schema.hardware import Array, Element, Feed, Ground, Platform
from necopt.problem.schema.noise import Noise
from necopt.problem.schema.pattern import Pattern
from necopt.problem.schema.solve import ModelName, Solve
from necopt.problem.schema.units import wavelengths
from necopt.problem.schema.vary import Start, Vary

DEFAULT_FREQUENCY_MHZ = 300.0


class ProblemTables(Table):
    """All the tables of a problem, each well typed. `Problem` adds the checks that span them."""

    format: Literal[1] = 1
    title: str = ""
    array: Array
    element: Element = Element()
    ground: Ground | None = None
    platform: Platform | None = None
    feed: Feed = Feed()
    start: Start = Start()
    vary: Vary = Vary()
    pattern: Pattern = Pattern()
    noise: Noise | None = None
    goal: Goal = Goal()
    tolerance: Tolerance | None = None
    solve: Solve = Solve()

    _origin: Origin = PrivateAttr(default_factory=current_origin)

    @classmethod
    def _place(cls) -> str:
        return current_origin().name

    @property
    def name(self) -> str:
        """What messages call the problem: its file, if it has one."""
        return self._origin.name

    @property
    def frequency_mhz(self) -> float:
        """The design frequency."""
        return self.array.frequency_mhz or DEFAULT_FREQUENCY_MHZ

    @property
    def has_wires(self) -> bool:
        """Is the antenna made of wires, which MoM can solve?"""
        return self.array.layout == "deck" or self.element.kind in ("dipole", "deck")

    @property
    def is_imported(self) -> bool:
        """Is the whole antenna given by its embedded patterns?"""
        return self.array.layout == "imported"

    @property
    def imported_patterns(self) -> PatternSet | None:
        """What was read from `array.patterns`, or from a pattern's `element.file`. Its class is internal."""
        return self._origin.imported.patterns if self._origin.imported else None

    @property
    def model(self) -> ModelName:
        """The field model: `solve.model`, else `imported` for that layout, `mom` for wires or `analytic`."""
        if self.is_imported:
            return self.solve.model or "imported"
        return self.solve.model or ("mom" if self.has_wires else "analytic")

    @property
    def tunes_deck(self) -> bool:
        """Does the search change a whole deck's variables, and leave its sources as they are?"""
        vary = self.vary
        return (
            self.array.layout == "deck"
            and bool(vary.symbols or vary.frequency_mhz)
            and not (vary.changes_array or self.feed.parts)
        )

    def wavelengths(self, length: float | str) -> float:
        """A length of this problem, in wavelengths at the design frequency.

        Parameters
        ----------
        length : float or str
            A number of wavelengths, or text with a unit.

        Returns
        -------
        float
            In wavelengths.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> problem = necopt.Problem(array=line)
        >>> round(problem.wavelengths("500 mm"), 2)
        0.5
        """
        return wavelengths(length, self.frequency_mhz)


Table.root = ProblemTables

"""The tables that say where a search starts and what it may change."""

from typing import Annotated, Literal

from pydantic import Field

from necopt.design.variables import BLOCKS, Block
from necopt.problem.schema.base import Table
from necopt.problem.schema.numbers import Count, Level, NotNegative, Pair, Positive
from necopt.problem.schema.units import Length


class Start(Table):
    """The design before optimisation.

    Examples
    --------
    >>> from necopt.tables import Start
    >>> Start(taper="chebyshev", sidelobe_db=-30).sidelobe_db
    -30.0
    """

    taper: Literal["uniform", "chebyshev", "taylor"] | None = None
    """The amplitudes; `uniform` unless given."""
    sidelobe_db: Level | None = None
    """The design level of a Chebyshev or Taylor taper."""
    amplitudes: tuple[NotNegative, ...] | None = None
    """One for each element."""
    phases_deg: tuple[float, ...] | None = None
    """One for each element."""
    moves: tuple[tuple[Length, ...], ...] | None = None
    """[x, y, z] of each element from its place in the layout."""
    load_ohms: dict[str, float] = Field(default={})
    """Reactances by the number of the port that each ends, as in { 2 = -40 }. Those ports are not driven."""
    file: str | None = None
    """An earlier result or a CSV file of weights, to start from."""
    steer: bool | None = None
    """Add the phases that point the beam. True, except for a file's or a deck's own weights."""


class Vary(Table):
    """What the search may change.

    Examples
    --------
    >>> from necopt.tables import Vary
    >>> Vary(weights="phase", phase_bits=4).phase_bits
    4
    """

    weights: Literal["complex", "amplitude", "phase", "on_off", "none"] = "none"
    """Which part of each weight is free."""
    phase_bits: Annotated[int, Field(ge=1, le=16)] | None = None
    """The phase shifters' resolution."""
    free_bits: Count | None = None
    """Change only this many of the lowest phase bits, to protect the beam."""
    symmetric: bool | Literal["quadrant", "even"] = False
    """Tie each element to its opposite: with opposite phases, or `even` ones; or `quadrant`, in x and y."""
    active: tuple[Count, Count] | None = None
    """The least and greatest number of elements that are on."""
    position: Annotated[Literal["free"] | Length, Field(union_mode="left_to_right")] | None = None
    """The largest move along each axis of the layout, or `free`: anywhere on its line, disc or rectangle."""
    min_spacing: Length | None = None
    """The least distance between elements that move. If `free`, the less of 0.5 and the layout's own."""
    dynamic_range_db: Positive | None = None
    """The largest ratio between the amplitudes of driven elements."""
    amplitude_step_db: Positive | None = None
    """The attenuators' step."""
    loads: tuple[Count, ...] = ()
    """Ports that are not driven, and end in a reactance that the search chooses."""
    load_ohms: Pair | None = None
    """The least and greatest of those reactances; any, unless given."""
    symbols: dict[str, Pair] = Field(default={})
    """A deck's SY variables, each with its bounds."""
    frequency_mhz: tuple[Positive, Positive] | None = None
    """Bounds of a deck's frequency."""

    @property
    def places_freely(self) -> bool:
        """Whether the elements may stand anywhere in the layout's aperture."""
        return self.position == "free"

    @property
    def largest_move(self) -> Length:
        """`position` where it is a length, and else 0."""
        return 0.0 if self.places_freely else self.position or 0.0

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The blocks of variables that are free. Their class is internal."""
        return tuple(block for block in BLOCKS if getattr(self, block.key) not in ("none", None, (), {}))

    @property
    def changes_array(self) -> bool:
        """Whether a search has any weight, position or load to choose."""
        return any(block.has_slopes for block in self.blocks)

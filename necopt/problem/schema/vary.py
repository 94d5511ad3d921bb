"""The tables that say where a search starts and what it may change."""

from collections.abc import Iterator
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


Range = tuple[Length, Length]


class Each(Table):
    """Bounds within which each element, or each ring, has a size of its own.

    Examples
    --------
    >>> from necopt.tables import Each
    >>> Each(each=(0.4, 0.52)).each
    (0.4, 0.52)
    """

    each: Range


class VarySpacing(Table):
    """Bounds of a grid's two spacings, which then vary apart.

    Examples
    --------
    >>> from necopt.tables import VarySpacing
    >>> VarySpacing(x=(0.5, 0.7)).x
    (0.5, 0.7)
    """

    x: Range | None = None
    y: Range | None = None


class VaryArray(Table):
    """Bounds of the sizes in [array].

    Examples
    --------
    >>> from necopt.tables import VaryArray
    >>> VaryArray(spacing=(0.5, 0.7)).spacing
    (0.5, 0.7)
    """

    spacing: Range | VarySpacing | None = None
    radius: Range | Each | None = None


class VaryElement(Table):
    """Bounds of a dipole's sizes.

    Examples
    --------
    >>> from necopt.tables import VaryElement
    >>> VaryElement(length=(0.4, 0.5)).length
    (0.4, 0.5)
    """

    length: Range | Each | None = None
    radius: Range | Each | None = None


class VaryGround(Table):
    """Bounds of the height above the ground.

    Examples
    --------
    >>> from necopt.tables import VaryGround
    >>> VaryGround(height=(0.1, 0.3)).height
    (0.1, 0.3)
    """

    height: Range | None = None


class VaryFeed(Table):
    """Bounds of the sources' impedance.

    Examples
    --------
    >>> from necopt.tables import VaryFeed
    >>> VaryFeed(source_ohms=(50, 200)).source_ohms
    (50.0, 200.0)
    """

    source_ohms: tuple[Positive, Positive] | None = None


def _ranges(name: str, given: object) -> Iterator[tuple[str, Range | Each]]:
    if isinstance(given, tuple | Each):
        yield name, given
    elif isinstance(given, Table | dict):
        for key, inner in dict(given).items():
            yield from _ranges(f"{name}.{key}", inner)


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
    array: VaryArray | None = None
    """Bounds of the layout's `spacing` or `radius`."""
    element: VaryElement | None = None
    """Bounds of the dipole's `length` or `radius`."""
    ground: VaryGround | None = None
    """Bounds of the `height`."""
    feed: VaryFeed | None = None
    """Bounds of `source_ohms`, which the reference impedance follows unless it is stated."""
    parts: dict[str, dict[str, Range]] = Field(default={})
    """Bounds of the numbers in `feed.parts`, by the part's name and the key, as in lag.uh = [0.1, 5]."""
    series: Literal["E12", "E24"] | None = None
    """The coils, capacitors and resistors that vary take only these standard values."""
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
        given = ((block, getattr(self, block.key)) for block in BLOCKS)
        return tuple(
            block
            for block, value in given
            if (value.given() if isinstance(value, Table) else value not in ("none", None, (), {}))
        )

    @property
    def ranges(self) -> dict[str, Range | Each]:
        """The bounds of the keys of other tables, by names such as ``"array.spacing.x"``."""
        tables = ((key, table) for key, table in self if isinstance(table, Table) or key == "parts")
        return {name: bounds for key, table in tables for name, bounds in _ranges(key, table)}

    @property
    def changes_array(self) -> bool:
        """Whether a search has any weight, position or load to choose."""
        return any(not block.are_sizes for block in self.blocks)

    @property
    def changes_sizes(self) -> bool:
        """Whether a search has any size to choose."""
        return any(block.are_sizes for block in self.blocks)

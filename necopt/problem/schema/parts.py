"""The table of one part of a feed network."""

from typing import Annotated, Literal

from pydantic import Field

from necopt.problem.schema.base import Table
from necopt.problem.schema.numbers import Count, NotNegative, Positive
from necopt.problem.schema.units import Length


class Part(Table):
    """One part of a feed network.

    Examples
    --------
    >>> from necopt.tables import Part
    >>> Part(name="rear", kind="line", between=("in", 1), ohms=75, degrees=90).degrees
    90.0
    """

    name: str
    """By which `vary.parts`, messages and the report know it."""
    kind: Literal["line", "coil", "capacitor", "resistor", "transformer", "hybrid", "divider", "touchstone"]
    between: tuple[Count | str, ...]
    """A node for each of its ends: "in", "ground", a port's number, or any other name."""
    ohms: NotNegative | None = None
    """Of a resistor or a line; of a hybrid or a divider, 50 unless given."""
    degrees: NotNegative | None = None
    """A line's electrical length at the design frequency, or a hybrid's lag: 90 unless given."""
    length: Length | None = None
    """A line's length as it is cut, in place of `degrees`."""
    velocity_factor: Annotated[float, Field(gt=0, le=1)] | None = None
    """Of a line; 1 unless given."""
    loss_db_per_100m: NotNegative | None = None
    """A line's matched loss at the design frequency."""
    crossed: bool | None = None
    """The line or the transformer turns the phase by half a cycle."""
    uh: Positive | None = None
    """A coil's inductance in microhenries."""
    pf: Positive | None = None
    """A capacitor's capacitance in picofarads."""
    q: Positive | None = None
    """A coil's or a capacitor's reactance over its resistance. It has no loss unless this is given."""
    ratio: Positive | None = None
    """A transformer's turns at its first node over those at its second."""
    file: str | None = None
    """The Touchstone file of a `touchstone` part."""
    text: str | None = None
    """That file's text, once it is read."""

"""A design: the values of an antenna's hardware, together with its weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from necopt.arrays import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Design:
    """One choice of all that may change. What it leaves out is as the problem states it.

    Every search ends in one of these, and it is all that a verification is told.
    """

    weights: Complexes | None = None
    """One for each port (N,), with steering, and exactly 0 where a port is not driven."""
    moves_wl: Floats | None = None
    """How far each element (N, 3) stands from its place in the layout."""
    load_ohms: Floats | None = None
    """The reactance that ends each loaded port (N,), and NaN at the others."""
    sizes: Mapping[str, float] = field(default_factory=dict)
    """A deck's symbols by name, and `frequency_mhz` if that varies. A tuned deck has only these."""

"""A design: the values of an antenna's hardware, together with its weights."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from necopt.arrays import Complexes, Floats

Sizes = Mapping[str, float | list[float]]
"""Values by the names of `Result.tuned`. A size that each element has for itself is a list."""


@dataclass(frozen=True, eq=False)
class Design:
    """One choice of all that may change. What it leaves out is as the problem states it.

    Every search ends in one of these, and it is all that a verification is told.
    """

    weights: Complexes | None = None
    """One for each port (N,), with steering, and exactly 0 where a port is not driven."""
    moves_wl: Floats | None = None
    """How far the element of each port (N, 3) stands from its place in the layout."""
    load_ohms: Floats | None = None
    """The reactance that ends each loaded port (N,), and NaN at the others."""
    sizes: Sizes = field(default_factory=dict)
    """A tuned deck has only these."""

    @property
    def built_as(self) -> Hashable:
        """It is equal for two designs that differ in their weights alone."""
        arrays = (None if each is None else each.tobytes() for each in (self.moves_wl, self.load_ohms))
        return repr(self.sizes), *arrays

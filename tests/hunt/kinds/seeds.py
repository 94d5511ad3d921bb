"""Which kind of problem each seed draws. Three in five draw an ordinary array."""

from hunt.draws import draw
from hunt.kinds import draws, hardware, specifications

KINDS = draws.KINDS | hardware.KINDS | specifications.KINDS
"""The draws of each kind of problem."""
_TURNS = {
    2: ("deck", "loads", "robust", "scan", "mesh") * 2 + ("fewest",),
    4: ("circular", "power", "noise", "network") * 2 + ("platform", "contour", "sizes"),
}
"""By a seed's remainder over 5, the kinds that such seeds take in turn."""


def kind_of(seed):
    turns = _TURNS.get(seed % 5, ("array",))
    return turns[seed // 5 % len(turns)]


def draw_of(seed, attempt=0):
    """The tables of a seed's problem, and the weights (N,) that its limits were taken from."""
    return draw(seed, attempt, KINDS[kind_of(seed)])

"""The blocks of variables that [vary] can free. The choice of a search, and any refusal, follow from them."""

from typing import Literal, NamedTuple


class Block(NamedTuple):
    """Variables of one kind."""

    key: str
    """The key of [vary] that frees them."""
    changes: Literal["weights", "network", "geometry"]
    are_sizes: bool = False
    """Each set of their values is another antenna. The others vary on one model of the ports' fields."""


WEIGHTS = Block("weights", "weights")
BLOCKS = (
    WEIGHTS,
    Block("loads", "network"),
    Block("position", "geometry"),
    *(
        Block(key, "geometry", are_sizes=True)
        for key in ("element", "ground", "array", "symbols", "frequency_mhz")
    ),
    Block("feed", "network", are_sizes=True),
    Block("parts", "network", are_sizes=True),
)

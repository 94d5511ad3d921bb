"""The blocks of variables that [vary] can free. The choice of a search, and any refusal, follow from them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple


class Block(NamedTuple):
    """Variables of one kind."""

    key: str
    """The key of [vary] that frees them."""
    changes: Literal["weights", "network", "geometry"]
    has_slopes: bool = True
    """The model of the ports' fields gives their slopes. Without that, each candidate needs a solve."""


WEIGHTS = Block("weights", "weights")
LOADS = Block("loads", "network")
MOVES = Block("position", "geometry")
SIZES = Block("symbols", "geometry", has_slopes=False)
FREQUENCY = Block("frequency_mhz", "geometry", has_slopes=False)
BLOCKS = (WEIGHTS, LOADS, MOVES, SIZES, FREQUENCY)


def have_slopes(blocks: Iterable[Block]) -> bool:
    """Can a search of these variables run on the model of the ports' fields?"""
    return all(block.has_slopes for block in blocks)

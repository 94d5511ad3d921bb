"""A short cut past the reader, for decks whose variables only move the ends of straight wires.

Reading a small deck takes a third as long as solving it. Evaluating only what changes takes next to nothing.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from necopt.geometry.wires import Wire
from necopt.nec.model import Model
from necopt.nec.reader import Deck
from necopt.nec.reader.cards import GEOMETRY_CARDS, read_cards
from necopt.nec.reader.expressions import NAME, ExpressionError, evaluate
from necopt.nec.reader.repairs.overlaps import may_touch
from necopt.nec.reader.structure import MAX_EXTENT_M
from necopt.nec.reader.values import Values

_ENDS = range(2, 8)
"""The fields of a GW card that hold its two ends."""


@dataclass(frozen=True)
class Redrawing:
    """A deck as it was once read, and the expressions in it that depend on the variables."""

    deck: Deck
    derived: Mapping[str, str]
    """The symbols that follow the variables, in the order of their cards."""
    ends: list[list[float | str]]
    """The six coordinates of each wire: a number where it is fixed, and else its expression."""
    scale: float
    """The factor on the GS card."""

    def model(self, values: Mapping[str, Any]) -> Model | None:
        """What the reader makes of these values. None where it might refuse or repair the wires.

        Overlaps are left to the engine, which refuses them all. Only the reader can then say what to do.
        """
        symbols = self.deck.symbols | {name.lower(): value for name, value in values.items()}
        model = self.deck.runs[0].model
        wires = []
        try:
            for name, text in self.derived.items():
                symbols[name] = evaluate(text, symbols)
            for wire, ends in zip(model.wires, self.ends):
                at = [self.scale * (evaluate(x, symbols) if isinstance(x, str) else x) for x in ends]
                start_m = at[0], at[1], at[2]
                end_m = at[3], at[4], at[5]
                is_slender = math.dist(start_m, end_m) > wire.segments * wire.radius_m
                if not is_slender or max(map(abs, at)) >= MAX_EXTENT_M:
                    return None
                wires.append(Wire(wire.tag, wire.segments, start_m, end_m, wire.radius_m, wire.label))
        except ExpressionError:
            return None
        # Junctions may make steps of diameter, or split feeds.
        minds_junctions = len(model.sources) > 1 or len({wire.radius_m for wire in wires}) > 1
        if minds_junctions and may_touch(tuple(wires)):
            return None
        return replace(model, wires=tuple(wires))


def redrawing(deck: Deck, variables: Collection[str]) -> Redrawing | None:
    """None if the variables do more than move the ends of GW cards, or if the reader changed those wires."""
    moving = {name.lower() for name in variables}
    derived: dict[str, str] = {}
    ends: list[list[float | str]] = []
    scales: list[float] = []

    def moves(text: str) -> bool:
        return not moving.isdisjoint(NAME.findall(text.lower()))

    symbols: dict[str, float] = {}
    for card in read_cards(deck.text, deck.name).cards:
        values = Values(card, symbols)
        moved = {index for index, text in enumerate(card.fields) if moves(text)}
        if card.mnemonic == "SY" and card.names:
            for name, text in zip(card.names, card.fields):
                if name in symbols:
                    return None
                symbols[name] = deck.symbols[name]
                if name not in moving and moves(text):
                    moving.add(name)
                    derived[name] = text
        elif card.mnemonic == "GW" and moved.issubset(_ENDS) and not scales:
            ends.append([values.text(index) if index in moved else values.real(index) for index in _ENDS])
        elif card.mnemonic == "GS" and not moved and not scales:
            scales.append(values.real(2))
        elif moved or card.mnemonic in GEOMETRY_CARDS - {"GE"}:
            return None
    found = Redrawing(deck, derived, ends, math.prod(scales))
    return found if found.model({}) == deck.runs[0].model else None

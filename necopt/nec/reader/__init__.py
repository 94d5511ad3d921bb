"""Read NEC-2 decks, the 4nec2 and xnec2c dialects and MMANA-GAL models into plain models."""

from necopt.nec.reader.deck import Deck, parse_deck, read_deck, read_deck_text
from necopt.nec.reader.rewrite import with_values

__all__ = ["Deck", "parse_deck", "read_deck", "read_deck_text", "with_values"]

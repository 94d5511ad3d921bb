"""Read a whole deck."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from necopt.errors import InputError
from necopt.nec.model import Model, Run
from necopt.nec.reader.cards import GEOMETRY_CARDS, Card
from necopt.nec.reader.control import MAX_FREQUENCIES
from necopt.nec.reader.dialects import translated_cards, with_gaps_centred
from necopt.nec.reader.program import Program
from necopt.nec.reader.repairs import overlaps
from necopt.nec.reader.repairs.stepped import with_steps_corrected
from necopt.nec.reader.structure import Structure
from necopt.nec.reader.values import Values, checked_overrides, define
from necopt.text import MAX_TEXT_BYTES, read_text_and_encoding


@dataclass(frozen=True)
class Deck:
    """A deck, evaluated. `name` stands for it in messages, and `title` is its first comment."""

    name: str
    text: str
    title: str
    runs: tuple[Run, ...]
    """In the deck's order; at least one."""
    symbols: dict[str, float]
    """The last value of each SY symbol, by its name in lower case."""
    reference_ohms: float | None
    """From a Z0 card."""
    notes: tuple[str, ...]
    """What the user should be told: cards applied out of order, requests not computed."""
    leeson: bool = True
    """Whether it was read with Leeson's correction for stepped diameters."""
    overrides: Mapping[str, float] | None = None
    """The values that were put in place of those on its SY cards."""
    encoding: str = "utf-8"
    """That of its file. A deck that is written from it keeps the bytes of its comments in this encoding."""


def read_deck_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> tuple[str, str]:
    """The text of a deck's file, and its encoding."""
    try:
        return read_text_and_encoding(path, max_bytes)
    except InputError:
        if path.suffix.lower() != ".ez" or not os.access(path, os.R_OK):
            raise
    raise InputError(
        f"{path}: is an EZNEC model, whose binary .ez format necopt does not read. Export a NEC deck: in "
        "EZNEC Pro, use Save As with the file type .nec; or open the model in 4nec2, and save it as .nec."
    )


def read_deck(
    path: str | os.PathLike[str], symbols: Mapping[str, float] | None = None, *, leeson: bool = True
) -> Deck:
    """Read a deck from a file in any common encoding. See `parse_deck`."""
    text, encoding = read_deck_text(Path(path))
    return replace(parse_deck(text, str(path), symbols, leeson=leeson), encoding=encoding)


def parse_deck(
    text: str,
    name: str,
    symbols: Mapping[str, float] | None = None,
    *,
    leeson: bool = True,
    design_mhz: float | None = None,
    is_passive: bool = False,
) -> Deck:
    """Evaluate a deck's text, or raise InputError naming the line and the card.

    `symbols` replaces the values on SY cards, in any letter case; symbols derived from them follow.
    With `leeson`, elements of stepped diameter get uniform substitutes if they resonate near the deck's own
    frequencies, or near `design_mhz`, at which it is to be solved too. A deck that `is_passive` stands
    beside an antenna for that frequency, and needs no source.
    """
    found = translated_cards(text, name)
    overrides = checked_overrides(found.cards, name, symbols) if symbols else {}
    if all(card.mnemonic == "SY" for card in found.cards):
        raise InputError(f"{name}: has no NEC cards. A deck needs at least a wire (GW) and a source (EX).")
    reader = _Reader(found.comments, list(found.notes), design_mhz if is_passive else None)
    for card in found.cards:
        if card.mnemonic == "SY":
            define(card, reader.symbols, overrides, reader.notes)
        else:
            reader.add(card)
    if reader.structure.wires or not reader.runs:
        reader.end_structure(found.cards[-1])
    count = sum(len(run.frequencies_mhz) for run in reader.runs)
    if count > MAX_FREQUENCIES:
        raise InputError(f"{name}: asks for {count:,} frequencies, over the limit of {MAX_FREQUENCIES:,}.")
    # xnec2c opens every deck with a banner between dashes.
    titles = (line for line in found.comments if any(map(str.isalnum, line)) and not line.startswith("---"))
    title = next(titles, "")
    # All runs of one model get the same repairs, so that they stay one model.
    bands: dict[Model, list[float]] = {}
    for run in reader.runs:
        bands.setdefault(run.model, [design_mhz] if design_mhz else []).extend(run.frequencies_mhz)
    repaired = {}
    for model, band in bands.items():
        centred = (
            with_gaps_centred(model, min(band), name, reader.notes) if found.cards[0].version == 5 else model
        )
        repaired[model] = _repaired(centred, band, leeson, reader.notes)
    runs = tuple(replace(run, model=repaired[run.model]) for run in reader.runs)
    notes = tuple(dict.fromkeys(reader.notes))
    return Deck(
        name, text, title, runs, reader.symbols, reader.reference_ohms, notes, leeson, overrides or None
    )


def _repaired(model: Model, frequencies_mhz: list[float], leeson: bool, notes: list[str]) -> Model:
    if not overlaps.may_touch(model.wires):
        return model
    model = overlaps.without_copies(model, notes)
    model = with_steps_corrected(model, frequencies_mhz, leeson, notes)
    return overlaps.with_overlaps_cleared(model, notes)


class _Reader:
    """Sends each card to the geometry until GE, and to the program after it."""

    def __init__(self, comments: tuple[str, ...], notes: list[str], passive_mhz: float | None = None) -> None:
        self.passive_mhz = passive_mhz
        self.comments = comments
        self.notes = notes
        self.symbols: dict[str, float] = {}
        self.runs: list[Run] = []
        self.reference_ohms: float | None = None
        self.structure = Structure(notes)
        self.program: Program | None = None

    def add(self, card: Card) -> None:
        values = Values(card, self.symbols)
        if card.mnemonic in ("Z0", "ZO"):
            self.reference_ohms = values.real(0)
            if self.reference_ohms <= 0:
                raise card.error("the reference impedance (field 1) must be above 0, as in 'Z0 50'.")
        elif card.mnemonic == "NX":
            self.end_structure(card)
        elif card.mnemonic not in GEOMETRY_CARDS:
            (self.program or self.end_geometry(card)).add(values)
        elif self.program:
            raise card.error("comes after the geometry has ended. Put GE and all control cards below it.")
        elif card.mnemonic == "GE":
            contact = values.integer(0)
            if contact not in (-1, 0, 1):
                raise card.error(f"the ground flag (field 1) must be -1, 0 or 1, not {contact}.")
            self.end_geometry(card, contact)
        else:
            self.structure.add(values)

    def end_geometry(self, card: Card, contact: int = 0) -> Program:
        self.structure.close(card)
        if card.mnemonic != "GE":
            self.notes.append(card.note("no GE card ends the geometry before it, so GE 0 was assumed"))
        wires = tuple(self.structure.wires)
        patches = tuple(self.structure.patches)
        bare = Model(wires, patches=patches, ground_contact=contact, comments=self.comments)
        self.program = Program(
            bare, self.structure.symmetric_section(contact), card, self.notes, self.passive_mhz
        )
        return self.program

    def end_structure(self, card: Card) -> None:
        runs = (self.program or self.end_geometry(card)).finish()
        if not runs and card.mnemonic == "NX":
            raise card.error("starts a new structure, but the one above has no source. Should this be EX?")
        if not runs:
            raise InputError(
                f"{card.deck}: the antenna has no source. "
                "Add an EX card, such as 'EX 0 1 6 0 1' for 1 V on segment 6 of tag 1."
            )
        self.runs += runs
        self.structure = Structure(self.notes)
        self.program = None

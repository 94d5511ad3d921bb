"""Put new values into a user's own deck, and leave the rest of it as it was."""

import textwrap
from collections.abc import Mapping

from necopt.errors import InputError
from necopt.nec.reader.cards import GEOMETRY_CARDS, Card, definition_spans, read_cards, split_lines
from necopt.nec.reader.control import FREQUENCY_RANGE_MHZ
from necopt.nec.reader.mmana import is_mmana, translate
from necopt.nec.reader.values import checked_overrides

_FREQUENCY_FIELD = 4


def with_values(
    text: str, name: str, symbols: Mapping[str, float], frequency_mhz: float | None = None
) -> str:
    """The deck with these SY definitions replaced by numbers, which read back exactly.

    `frequency_mhz` replaces the starting frequency of the first FR card, or adds a card if there is none.
    An MMANA-GAL model becomes a NEC deck, with what was assumed in reading it as comments.
    """
    if is_mmana(text, name):
        translation = translate(text, name)
        remarks = "".join(f"CM {part}\n" for note in translation.notes for part in textwrap.wrap(note, 77))
        text = translation.text.replace("\nCE\n", f"\n{remarks}CE\n", 1)
    found = read_cards(text, name)
    overrides = checked_overrides(found.cards, name, symbols)
    lines = split_lines(text)

    def put(card: Card, data: str) -> None:
        data = data.replace(".", ",") if found.decimal_comma else data
        lines[2 * card.line - 2] = card.head + data + card.remark

    for card in found.cards:
        if not overrides.keys().isdisjoint(card.names):
            put(card, _with_symbols(card.data, overrides))
    if frequency_mhz is None:
        return "".join(lines)

    low, high = FREQUENCY_RANGE_MHZ
    if not low <= frequency_mhz <= high:
        raise InputError(f"{name}: the frequency must be from {low:g} to {high:g} MHz, not {frequency_mhz}.")
    number = _number(frequency_mhz)
    geometry = [card for card in found.cards if card.mnemonic in GEOMETRY_CARDS]
    if sweep := next((card for card in found.cards if card.mnemonic == "FR"), None):
        put(sweep, _with_frequency(sweep, number))
    elif geometry:
        number = number.replace(".", ",") if found.decimal_comma else number
        lines[2 * geometry[-1].line - 2] += f"{lines[1] if lines[1:] else chr(10)}FR 0 1 0 0 {number} 0"
    else:
        raise InputError(f"{name}: has no geometry cards, so it cannot be given a frequency.")
    return "".join(lines)


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _with_symbols(data: str, overrides: Mapping[str, float]) -> str:
    for symbol, start, end in reversed(definition_spans(data)):
        if symbol in overrides:
            data = data[:start] + _number(overrides[symbol]) + data[end:]
    return data


def _with_frequency(card: Card, number: str) -> str:
    if card.in_columns or len(card.fields) <= _FREQUENCY_FIELD:
        before = (*card.fields, "0", "0", "0", "0")[:_FREQUENCY_FIELD]
        return " ".join(("", *before, number, *card.fields[_FREQUENCY_FIELD + 1 :]))
    start = end = 0
    for field in card.fields[: _FREQUENCY_FIELD + 1]:
        start = card.data.index(field, end)
        end = start + len(field)
    return card.data[:start] + number + card.data[end:]

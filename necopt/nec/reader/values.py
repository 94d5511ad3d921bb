"""The numbers on a card, given the symbols defined so far."""

import difflib
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from necopt.errors import InputError
from necopt.nec.reader.cards import Card
from necopt.nec.reader.expressions import NUMBER, ExpressionError, evaluate, nearest_integer

MAX_MAGNITUDE = 1e100
MAX_INTEGER = 2**31 - 1


@dataclass(frozen=True)
class Values:
    """A card's fields by position, from 0. A field left off the end is 0, as in NEC."""

    card: Card
    symbols: Mapping[str, float]

    def text(self, index: int) -> str:
        """4nec2 writes an asterisk in a field that it does not use."""
        text = self.card.fields[index] if index < len(self.card.fields) else "0"
        return "0" if text == "*" else text

    def evaluate(self, text: str, what: str) -> float:
        try:
            value = evaluate(text, self.symbols)
        except ExpressionError as problem:
            shown = text if len(text) <= 60 else text[:57] + "..."
            raise self.card.error(f"{what}, {shown!r}, {problem}.") from None
        if abs(value) > MAX_MAGNITUDE:
            raise self.card.error(f"{what} is {value:g}, beyond the limit of {MAX_MAGNITUDE:g}.")
        return value

    def real(self, index: int) -> float:
        return self.evaluate(self.text(index), f"field {index + 1}")

    def reals(self, start: int, count: int) -> list[float]:
        return [self.real(index) for index in range(start, start + count)]

    def integer(self, index: int) -> int:
        """Expressions are rounded, as 4nec2 does; a written fraction means that fields have slipped."""
        value = self.real(index)
        if abs(value) > MAX_INTEGER or (value != int(value) and NUMBER.fullmatch(self.text(index))):
            raise self.card.error(
                f"field {index + 1} must be a whole number of at most 9 digits, not {value:g}. "
                "Is a field before it missing?"
            )
        return nearest_integer(value)

    def refuse_surplus(self, count: int) -> None:
        """Words after the last field are a remark, but one more number means that fields have slipped."""
        for text in self.card.fields[count:]:
            try:
                if evaluate(text, self.symbols) == 0:
                    continue
            except ExpressionError:
                return
            raise self.card.error(
                f"has {len(self.card.fields)} fields where {count} is the most. Look for a decimal comma "
                "or a space inside a number, and start any remark with an apostrophe."
            )


def define(card: Card, symbols: dict[str, float], overrides: Mapping[str, float], notes: list[str]) -> None:
    """Add an SY card's definitions to `symbols`."""
    values = Values(card, symbols)
    if not card.names:
        notes.append(_restatement(values))
    for name, text in zip(card.names, card.fields):
        symbols[name] = overrides[name] if name in overrides else values.evaluate(text, name)


def _restatement(values: Values) -> str:
    """A "name" such as top-2 reads as a sum wherever it is used, which is safe only if both are equal."""
    left, right = values.card.fields
    with suppress(ExpressionError):
        if math.isclose(evaluate(left, values.symbols), evaluate(right, values.symbols), rel_tol=1e-12):
            return values.card.note(f"{left[:40]!r} is not a name, but as arithmetic it has the same value")
    raise values.card.error(
        f"{left[:40]!r} is not a name. "
        "A name is a letter followed by letters, digits or '_', as in 'SY gap_2=length/10'."
    )


def checked_overrides(cards: Sequence[Card], deck: str, symbols: Mapping[str, float]) -> dict[str, float]:
    """`symbols` with lower-case keys, once each is known to stand for exactly one definition."""
    lines: dict[str, list[int]] = {}
    for card in cards:
        for name in card.names:
            lines.setdefault(name, []).append(card.line)
    overrides: dict[str, float] = {}
    for given, value in symbols.items():
        name = given.strip().lower()
        if name not in lines:
            near = difflib.get_close_matches(name, list(lines), n=1)
            known = f"It defines {', '.join(list(lines)[:30])}." if lines else "Add one for it."
            hint = f"Did you mean {near[0]!r}?" if near else known
            raise InputError(f"{deck}: no SY card defines {given!r}. {hint}")
        if len(lines[name]) > 1:
            raise InputError(
                f"{deck}: {given!r} is defined more than once (lines {', '.join(map(str, lines[name]))}), "
                "so it cannot be given one value. Use another name for each definition."
            )
        if name in overrides:
            raise InputError(f"{deck}: {given!r} is given twice; letter case does not tell symbols apart.")
        if not math.isfinite(value):
            raise InputError(f"{deck}: the value for {given!r} must be a finite number, not {value}.")
        overrides[name] = float(value)
    return overrides

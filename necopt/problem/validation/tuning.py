"""Mistakes in the symbols of a deck that vary or that err, and what cannot be combined with them."""

from collections.abc import Collection

from necopt.nec.reader.deck import Deck
from necopt.problem.layout import deck_of
from necopt.problem.messages import Mistake, listed, nearest, shown
from necopt.problem.schema.hardware import BEAMFORMER_KEYS
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.source import model_has
from necopt.problem.validation.hardware import Mistakes, in_megahertz

TUNING = "vary.symbols or vary.frequency_mhz"


def tuning_mistakes(problem: ProblemTables) -> Mistakes:
    vary = problem.vary
    deck = deck_of(problem)
    if not problem.tunes_deck:
        return
    if deck is None or problem.array.layout != "deck":
        key = "vary.symbols" if vary.symbols else "vary.frequency_mhz"
        yield Mistake(key, 'tunes a whole deck, so it needs array.layout = "deck". Use that, or remove it')
        return
    for key in vary.given():
        if key not in ("symbols", "frequency_mhz"):
            yield Mistake(f"vary.{key}", f"cannot be used with {TUNING}. Tune the deck in a run of its own")
    if not model_has(problem).wires:
        yield Mistake("solve.model", '"analytic" does not solve the wires that are tuned. Remove it')
    for key in (key for key in problem.feed.given() if key in BEAMFORMER_KEYS):
        yield Mistake(f"feed.{key}", "cannot be used while a deck is tuned, as its sources stay. Remove it")
    if problem.start.load_ohms:
        yield Mistake("start.load_ohms", "cannot be used while a deck is tuned. Put the loads on LD cards")
    yield from unknown_symbols("vary.symbols", vary.symbols, deck)
    for name, (low, high) in vary.symbols.items():
        key = f"vary.symbols.{shown(name)[1:-1]}"
        if low >= high:
            yield Mistake(key, f"is {shown((low, high))}. Give [low, high], with low below high")
    if vary.frequency_mhz:
        for frequency_mhz in vary.frequency_mhz:
            yield from in_megahertz("vary.frequency_mhz", frequency_mhz)
        if vary.frequency_mhz[0] >= vary.frequency_mhz[1]:
            yield Mistake("vary.frequency_mhz", "must be [low, high], with low below high")
        if problem.pattern.band_mhz:
            yield Mistake("pattern.band_mhz", "contradicts vary.frequency_mhz. Keep one")


def unknown_symbols(table: str, names: Collection[str], deck: Deck) -> Mistakes:
    """Refuse the keys of a table that are not among a deck's SY variables."""
    if len({name.lower() for name in names}) < len(names):
        yield Mistake(table, "names a symbol twice, since letter case does not count. Remove one")
    for name in (name for name in names if name.lower() not in deck.symbols):
        guess = nearest(name.lower(), deck.symbols)
        known = f"It has {listed(list(deck.symbols)[:30], 'and')}" if deck.symbols else "Add an SY card"
        advice = f"Did you mean {guess}?" if guess else known
        yield Mistake(f"{table}.{shown(name)[1:-1]}", f"is no symbol of {deck.name}. {advice}")

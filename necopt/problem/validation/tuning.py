"""Mistakes in the sizes that vary, in the symbols that are named, and in what is combined with them."""

from collections.abc import Collection

from necopt.nec.reader.deck import Deck
from necopt.problem.layout import decks_of, lengths_wl
from necopt.problem.messages import Mistake, listed, nearest, shown
from necopt.problem.schema.hardware import BEAMFORMER_KEYS
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.schema.vary import Each
from necopt.problem.source import model_has
from necopt.problem.validation.hardware import Mistakes, in_megahertz

TUNING = "vary.symbols or vary.frequency_mhz"
_LONGEST_DIPOLE_WL = 20


def tuning_mistakes(problem: ProblemTables) -> Mistakes:
    for rule in (_ranges, _symbols, _frequency, _tuned_deck):
        yield from rule(problem)


def _ranges(problem: ProblemTables) -> Mistakes:
    for name, bounds in problem.vary.ranges.items():
        key = f"vary.{name}"
        if fault := _lacking(problem, name, isinstance(bounds, Each)):
            yield Mistake(key, fault)
        ends = bounds.each if isinstance(bounds, Each) else bounds
        low, high = lengths_wl(ends, problem.frequency_mhz)
        is_length = name.startswith("parts.") and name.endswith((".degrees", ".length"))
        if not (0 < low < high or (is_length and 0 == low < high)):
            least = "0 or more" if is_length else "above 0"
            yield Mistake(key, f"is {shown(ends)}. Give [low, high], with low {least} and below high")
        if name.startswith("element.") and high > _LONGEST_DIPOLE_WL:
            yield Mistake(key, f'reaches {high:.4g} wavelengths. A unit is written as "150 mm"')


def _lacking(problem: ProblemTables, name: str, is_for_each: bool) -> str | None:
    """Why the key of this name cannot vary, and the fix."""
    table, key, *axis = name.split(".")
    layout = problem.array.layout
    if table == "parts":
        return None
    if table == "ground":
        return (
            None
            if problem.ground
            else "needs a [ground] table. A deck's height is a symbol, for vary.symbols"
        )
    if table == "element" and problem.element.kind != "dipole":
        return 'needs element.kind = "dipole". A deck\'s sizes are its symbols, for vary.symbols'
    if table == "element":
        return None if model_has(problem).wires else 'needs the wires solved. Use solve.model = "mom"'
    if table == "feed":
        return (
            None if model_has(problem).ports else "needs ports, which only wires under MoM and networks have"
        )
    if getattr(problem.array, key) is None:
        return f'does not apply to layout = "{layout}", which has no {key}. Remove it'
    if problem.vary.places_freely:
        return 'would change the aperture, which position = "free" fills. Give the largest in [array]'
    if axis and layout != "planar":
        return 'is for layout = "planar". Give one range, as in spacing = [0.5, 0.7]'
    if key == "radius" and is_for_each != (layout == "rings"):
        return "takes { each = [low, high] } for rings, and [low, high] for any other layout"
    return None


def _symbols(problem: ProblemTables) -> Mistakes:
    decks = decks_of(problem).values()
    for table, symbols in (("vary.symbols", problem.vary.symbols), ("goal.symbols", problem.goal.symbols)):
        if not symbols:
            continue
        if not decks:
            fix = 'Use layout = "deck", element.kind = "deck" or a [platform]'
            yield Mistake(table, f"names the SY cards of a deck. {fix}")
        yield from unknown_symbols(table, symbols, *decks)
        for name, (low, high) in symbols.items():
            if low >= high:
                key = f"{table}.{shown(name)[1:-1]}"
                yield Mistake(key, f"is {shown((low, high))}. Give [low, high], with low below high")


def _frequency(problem: ProblemTables) -> Mistakes:
    bounds = problem.vary.frequency_mhz
    if bounds is None:
        return
    if problem.array.layout != "deck":
        yield Mistake(
            "vary.frequency_mhz", 'tunes a whole deck, so it needs array.layout = "deck". Remove it'
        )
    for frequency_mhz in bounds:
        yield from in_megahertz("vary.frequency_mhz", frequency_mhz)
    if bounds[0] >= bounds[1]:
        yield Mistake("vary.frequency_mhz", "must be [low, high], with low below high")
    if problem.pattern.band_mhz:
        yield Mistake("pattern.band_mhz", "contradicts vary.frequency_mhz. Keep one")


def _tuned_deck(problem: ProblemTables) -> Mistakes:
    vary = problem.vary
    if (vary.symbols or vary.frequency_mhz) and not model_has(problem).wires:
        yield Mistake("solve.model", '"analytic" does not solve the wires that are tuned. Remove it')
    if not problem.tunes_deck:
        return
    kept = "cannot be used while a deck keeps its own sources. Set vary.weights, or remove it"
    for key in (key for key in problem.feed.given() if key in BEAMFORMER_KEYS):
        yield Mistake(f"feed.{key}", kept)
    if problem.solve.compare_analytic:
        yield Mistake("solve.compare_analytic", f"cannot be used with {TUNING}. Remove it")
    if vary.phase_bits:
        yield Mistake("vary.phase_bits", kept)
    if problem.start.load_ohms:
        yield Mistake("start.load_ohms", "cannot be used while a deck is tuned. Put the loads on LD cards")


def without_tuned_deck(problem: ProblemTables) -> str | None:
    """Why a figure that only a tuned deck's search can pursue is refused, and the fix."""
    return None if problem.tunes_deck else f"is only for tuning a deck, with {TUNING}. Remove it"


def unknown_symbols(table: str, names: Collection[str], *decks: Deck) -> Mistakes:
    """Refuse the keys of a table that are not among the decks' SY variables."""
    symbols = list(dict.fromkeys(name for deck in decks for name in deck.symbols))
    owner = "It has" if len(decks) == 1 else "They have"
    homes = " or ".join(deck.name for deck in decks)
    if len({name.lower() for name in names}) < len(names):
        yield Mistake(table, "names a symbol twice, since letter case does not count. Remove one")
    for name in (name for name in names if name.lower() not in symbols):
        guess = nearest(name.lower(), symbols)
        known = f"{owner} {listed(symbols[:30], 'and')}" if symbols else "Add an SY card"
        advice = f"Did you mean {guess}?" if guess else known
        yield Mistake(f"{table}.{shown(name)[1:-1]}", f"is no symbol of {homes}. {advice}")

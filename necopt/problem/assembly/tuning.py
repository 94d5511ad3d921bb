"""Tuning a deck: its variables, its band, and the problem that each set of values makes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from necopt.errors import InputError
from necopt.metrics.domains import Direction
from necopt.nec.limits import estimate
from necopt.nec.reader import Deck, parse_deck, with_values
from necopt.nec.reader.mmana import is_mmana, translate
from necopt.problem.figures import has_peak_rule, judges_levels, limit_on, named_figures, states_peak_rule
from necopt.problem.layout import deck_of
from necopt.problem.messages import Mistake, blaming
from necopt.problem.problem import Problem
from necopt.problem.validation.pattern import MAX_ENTRIES
from necopt.search.methods import METHOD_TRAITS, methods_with

FREQUENCY = "frequency_mhz"
"""The name of the frequency among the variables."""

_STEPS = 1e6
_MANY_FREQUENCIES = 11
_BUDGET_S = 600.0
_THOROUGH_S = 90.0
"""The estimated work, on one core, up to which a quick deck is searched in more valleys."""
_THOROUGH_DESIGNS = 100
"""Times the square of the variables: both a descent's cost and the valleys grow with their number."""
_POINTS_S = 5e-4
_PATTERN_S = 0.02
"""What judging a solve adds to it: in a few directions, and by the peaks of its whole pattern."""
_UNEVEN_SHARE = 0.382
"""A trial at this share of a variable's range keeps an angle from 0 to 360 from looking idle."""


@dataclass(frozen=True)
class Variable:
    """An SY symbol, by the name that the problem gives it, or the frequency."""

    name: str
    low: float
    high: float
    start: float
    """As the deck has it, which may be outside the bounds."""

    def rounded(self, value: float) -> float:
        """To a millionth of the range or finer, so that the deck stays readable and is what was solved."""
        digits = math.ceil(math.log10(_STEPS / (self.high - self.low)))
        return min(max(round(float(value), digits) + 0.0, self.low), self.high)


def whole_deck(problem: Problem) -> Deck:
    deck = deck_of(problem)
    assert deck is not None, "only a problem with a deck is tuned"
    return deck


def variables_of(problem: Problem) -> tuple[Variable, ...]:
    """The symbols in the problem's order, then the frequency."""
    symbols = whole_deck(problem).symbols
    vary = problem.vary
    found = [Variable(name, *bounds, symbols[name.lower()]) for name, bounds in vary.symbols.items()]
    if vary.frequency_mhz:
        found.append(Variable(FREQUENCY, *vary.frequency_mhz, problem.frequency_mhz))
    return tuple(found)


def band_of(problem: Problem) -> tuple[float, ...]:
    """The frequencies at which all must hold: those stated, or a band's first samples, or the deck's own."""
    if problem.pattern.band_mhz:
        return tuple(sorted(problem.pattern.frequencies_mhz))
    if problem.vary.frequency_mhz or FREQUENCY in problem.array.model_fields_set:
        return (problem.frequency_mhz,)
    runs = whole_deck(problem).runs
    return tuple(sorted({mhz for run in runs if run.model == runs[0].model for mhz in run.frequencies_mhz}))


def candidate_seconds(problem: Problem) -> float:
    """Roughly what one design costs. It is no measurement, so that a seed gives one search on any machine."""
    judging_s = _POINTS_S if judges_points(problem) else _PATTERN_S
    return len(band_of(problem)) * (estimate(whole_deck(problem).runs[0].model)[0] + judging_s)


def whole_budget(problem: Problem, is_cost_known: bool = True) -> int:
    """About how many designs the rounds of `auto` try together. A user's own objective has no known cost."""
    count = len(variables_of(problem))
    thorough = min(_THOROUGH_DESIGNS * count**2, _THOROUGH_S / candidate_seconds(problem))
    return int(max(thorough if is_cost_known else 0, 3 * budget(problem)))


def budget(problem: Problem) -> int:
    """How many designs one evolutionary run, or one descent, may try: fewer if each takes long."""
    count = len(problem.vary.symbols) + bool(problem.vary.frequency_mhz)
    seconds = len(band_of(problem)) * estimate(whole_deck(problem).runs[0].model)[0]
    most = 100 + 50 * count
    fewest = 30 * count
    return int(min(most, max(fewest, _BUDGET_S / seconds)))


def changed(problem: Problem, **tables: Mapping[str, Any]) -> Problem:
    """As `Problem.replace`, without its checks, which take longer than a small solve."""
    return problem.model_copy(
        update={name: getattr(problem, name).model_copy(update=keys) for name, keys in tables.items()}
    )


def with_sizes(problem: Problem, symbols: Mapping[str, float], frequency_mhz: float | None = None) -> Problem:
    """The problem with these values, and any frequency, written into its deck."""
    deck = whole_deck(problem)
    array: dict[str, Any] = {"text": with_values(deck.text, deck.name, symbols, frequency_mhz)}
    return changed(problem, array=array if frequency_mhz is None else array | {FREQUENCY: frequency_mhz})


def tuned_problem(problem: Problem, values: Mapping[str, float], beam: Direction | None = None) -> Problem:
    """The problem with these values written into its deck, and its band and design frequency stated."""
    symbols = dict(values)
    frequency_mhz = symbols.pop(FREQUENCY, None) if problem.vary.frequency_mhz else None
    problem = with_sizes(problem, symbols, frequency_mhz)
    problem = changed(problem, pattern={} if beam is None else {"beam": beam})
    band = band_of(problem)
    if FREQUENCY not in problem.array.model_fields_set:
        middle = min(band, key=lambda mhz: abs(2 * mhz - band[0] - band[-1]))
        problem = changed(problem, array={FREQUENCY: middle})
    if problem.pattern.has_continuous_band or band == (problem.frequency_mhz,):
        return problem
    return changed(problem, pattern={"band_mhz": band})


def judges_pattern(problem: Problem) -> bool:
    """False if all that is asked is about the impedance."""
    pattern = problem.pattern
    is_stated = (
        pattern.nulls or pattern.masks or pattern.shaped or pattern.is_split or states_peak_rule(problem)
    )
    return bool(is_stated) or any(figure.subject != "match" for figure in named_figures(problem))


def judges_points(problem: Problem) -> bool:
    """Is the field needed in a few directions only?"""
    whole = (
        problem.pattern.shaped
        or problem.pattern.is_split
        or any(figure.needs == "sphere" for figure in named_figures(problem))
    )
    return not (whole or judges_levels(problem) or has_peak_rule(problem))


def seeks_beam(problem: Problem) -> bool:
    """Is the beam's direction left to the deck?"""
    pattern = problem.pattern
    return pattern.beam is not None and "beam" not in pattern.model_fields_set and not pattern.is_split


def check_tuning(problem: Problem) -> list[str]:
    """Raise InputError for what a tuned deck cannot do, and return warnings. Nothing is solved."""
    with blaming(place=problem.name):
        for rule in (_foreign_keys, _deck_mistakes):
            for mistake in rule(problem):
                raise mistake
        return list(_doubts(problem))


def _foreign_keys(problem: Problem) -> Iterator[Mistake]:
    goal = problem.goal
    pattern = problem.pattern
    method = problem.solve.method
    refused = "does not apply to tuning a deck"
    for key in problem.start.given():
        yield Mistake(f"start.{key}", f"{refused}, which starts from its own cards. Remove [start]")
    if goal.fitness:
        yield Mistake("goal.fitness", f"{refused}. Use goal.minimize or goal.maximize")
    for figure in named_figures(problem):
        if figure.subject == "taper":
            key = (
                str(figure.limit_key)
                if limit_on(problem, "taper")
                else "trade_off"
                if goal.trade_off
                else "maximize"
            )
            yield Mistake(f"goal.{key}", f'{figure.label} {refused}. Use "gain" or goal.min_gain_dbi')
    if pattern.template_db:
        yield Mistake("pattern.template_db", f"{refused}. State the beam's shape in pattern.masks")
    if not METHOD_TRAITS[method].needs_only_scores:
        yield Mistake("solve.method", f'"{method}" {refused}. Use {methods_with("needs_only_scores")}')


def _deck_mistakes(problem: Problem) -> Iterator[Mistake]:
    deck = whole_deck(problem)
    variables = variables_of(problem)
    model = deck.runs[0].model
    if len({variable.name for variable in variables}) < len(variables):
        yield Mistake(f"vary.symbols.{FREQUENCY}", "has the name of vary.frequency_mhz. Keep one")
    for name, (low, high) in problem.vary.symbols.items():
        with blaming(f"vary.symbols.{name}"):
            with_values(deck.text, deck.name, {name: low})
        if not 1e-200 < high - low < 1e200:
            yield Mistake(f"vary.symbols.{name}", f"has a range of {high - low:g}. Give real sizes")
    for frequency_mhz in problem.vary.frequency_mhz or ():
        with blaming("vary.frequency_mhz"):
            with_values(deck.text, deck.name, {}, frequency_mhz)
    if len(band_of(problem)) > MAX_ENTRIES:
        yield Mistake("pattern.band_mhz", f"is missing, and {deck.name} has too many frequencies. Name a few")
    drives = {"current" if source.kind == "current" else "voltage" for source in model.sources}
    if problem.feed.drive not in drives:
        yield Mistake("feed.drive", f"contradicts the EX cards of {deck.name}, which are tuned as they are")
    theta_deg = _theta_deg(problem) if model.ground and not seeks_beam(problem) else math.nan
    if theta_deg > 90:
        yield Mistake("pattern.beam", "points under the ground. Keep theta within 90 of the zenith")
    if theta_deg == 0 and any(figure.subject == "back" for figure in named_figures(problem)):
        yield Mistake("pattern.beam", "is the zenith, which over ground has no back. Use pattern.masks")


def _theta_deg(problem: Problem) -> float:
    """The beam's theta, or NaN if there is none. On a cut in u it is only told from 0."""
    pattern = problem.pattern
    if pattern.beam is None:
        return math.nan
    return pattern.beam[0] if isinstance(pattern.beam, tuple) else pattern.theta or abs(pattern.beam)


def _doubts(problem: Problem) -> Iterator[str]:
    deck = whole_deck(problem)
    if is_mmana(deck.text, deck.name):
        # The tuned deck is its translation, which no longer gives these notes.
        yield from translate(deck.text, deck.name).notes
    for variable in variables_of(problem)[: len(problem.vary.symbols)]:
        key = f"vary.symbols.{variable.name}"
        if not variable.low <= variable.start <= variable.high:
            yield (
                f"{key}: {deck.name} has {variable.start:.6g}, which is outside the bounds, so the search "
                f"starts from {variable.rounded(variable.start):g}. Check the units: 1 mm is 0.001"
            )
        if _is_idle(deck, variable):
            yield f"{key}: changes nothing in {deck.name} between its bounds. Use it on a card, or remove it"
    band = band_of(problem)
    if len(band) > _MANY_FREQUENCIES and not problem.pattern.band_mhz:
        yield (
            f"each design is judged at all {len(band)} frequencies of {deck.name}, from {band[0]:g} to "
            f"{band[-1]:g} MHz: name those that matter in pattern.band_mhz"
        )


def _is_idle(deck: Deck, variable: Variable) -> bool:
    for value in (variable.low, variable.low + _UNEVEN_SHARE * (variable.high - variable.low), variable.high):
        try:
            other = parse_deck(deck.text, deck.name, {variable.name: value})
        except InputError:
            return False
        if (other.runs, other.reference_ohms) != (deck.runs, deck.reference_ohms):
            return False
    return True

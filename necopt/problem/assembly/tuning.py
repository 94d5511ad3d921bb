"""The problem of each set of sizes, and what must be checked and stated before they vary."""

import math
from collections.abc import Iterator

from necopt.design.design import Sizes
from necopt.errors import InputError
from necopt.geometry.elements import segments_for
from necopt.metrics.domains import Direction
from necopt.nec.reader import Deck
from necopt.nec.reader.mmana import is_mmana, translate
from necopt.problem.figures import (
    has_peak_rule,
    judges_finer_mesh,
    judges_levels,
    limit_on,
    named_figures,
    states_peak_rule,
)
from necopt.problem.layout import deck_of, decks_of, element_of
from necopt.problem.messages import Mistake, blaming
from necopt.problem.problem import Problem
from necopt.problem.schema.vary import Vary
from necopt.problem.sizes import FREQUENCY, Variable, changed, sizes_of, variables_of, with_sizes
from necopt.problem.validation.pattern import MAX_ENTRIES
from necopt.search.methods import METHOD_TRAITS, methods_with

_MANY_FREQUENCIES = 11
_UNEVEN_SHARE = 0.382
"""A trial at this share of a variable's range keeps an angle from 0 to 360 from looking idle."""


def whole_deck(problem: Problem) -> Deck:
    deck = deck_of(problem)
    assert deck is not None, "only a problem with a deck is tuned"
    return deck


def band_of(problem: Problem) -> tuple[float, ...]:
    """The frequencies at which all must hold: those stated, or a band's first samples, or the deck's own."""
    if problem.pattern.band_mhz:
        return tuple(sorted(problem.pattern.frequencies_mhz))
    if not problem.tunes_deck or problem.vary.frequency_mhz or FREQUENCY in problem.array.model_fields_set:
        return (problem.frequency_mhz,)
    runs = whole_deck(problem).runs
    return tuple(sorted({mhz for run in runs if run.model == runs[0].model for mhz in run.frequencies_mhz}))


def start_sizes(problem: Problem) -> Sizes:
    """Those that the problem states, or the nearest within the bounds."""
    variables = variables_of(problem)
    return sizes_of(variables, [each.rounded(each.start) for each in variables])


def tuned_problem(problem: Problem, sizes: Sizes, beam: Direction | None = None) -> Problem:
    """The problem with these sizes written in.

    A tuned deck gets its band, its design frequency and any `beam` stated. Any other problem becomes that
    of an ordinary array, whose sizes no longer vary.
    """
    if not problem.tunes_deck:
        return _without_sizes(with_sizes(_with_fixed_mesh(problem), sizes))
    problem = with_sizes(problem, sizes)
    problem = changed(problem, pattern={} if beam is None else {"beam": beam})
    band = band_of(problem)
    if FREQUENCY not in problem.array.model_fields_set:
        middle = min(band, key=lambda mhz: abs(2 * mhz - band[0] - band[-1]))
        problem = changed(problem, array={FREQUENCY: middle})
    if problem.pattern.has_continuous_band or band == (problem.frequency_mhz,):
        return problem
    return changed(problem, pattern={"band_mhz": band})


def _with_fixed_mesh(problem: Problem) -> Problem:
    """A dipole whose sizes vary keeps the segments that suit the largest of them."""
    if problem.element.segments or not problem.vary.element:
        return problem
    element = element_of(problem)
    largest = {"element.length": element.length_wl, "element.radius": element.radius_wl}
    largest |= {each.name: each.high for each in variables_of(problem)}
    segments = segments_for(largest["element.length"], largest["element.radius"])
    return changed(problem, element={"segments": segments}, solve={"finer_mesh": judges_finer_mesh(problem)})


def _without_sizes(problem: Problem) -> Problem:
    vary = problem.vary
    kept = vary.model_fields_set - {block.key for block in vary.blocks if block.are_sizes} - {"series"}
    return problem.model_copy(
        update={"vary": Vary.model_construct(**{key: getattr(vary, key) for key in kept})}
    )


def judges_pattern(problem: Problem) -> bool:
    """False if all that is asked is about the impedance."""
    pattern = problem.pattern
    is_stated = (
        pattern.nulls or pattern.masks or pattern.shaped or pattern.is_split or states_peak_rule(problem)
    )
    return bool(is_stated) or any(figure.subject != "match" for figure in named_figures(problem))


def judges_points(problem: Problem) -> bool:
    """Is this a tuned deck whose field is needed in a few directions only?"""
    whole = (
        problem.pattern.shaped
        or problem.pattern.is_split
        or any(figure.needs in ("sphere", "temperature", "signal") for figure in named_figures(problem))
    )
    return problem.tunes_deck and not (whole or judges_levels(problem) or has_peak_rule(problem))


def seeks_beam(problem: Problem) -> bool:
    """Is the beam's direction left to the deck?"""
    pattern = problem.pattern
    is_open = pattern.beam is not None and "beam" not in pattern.model_fields_set and not pattern.is_split
    return is_open and problem.tunes_deck


def check_tuning(problem: Problem) -> list[str]:
    """Raise InputError for what cannot be done with these sizes, and return warnings. Nothing is solved."""
    with blaming(place=problem.name):
        for rule in (_size_mistakes, *([_foreign_keys, _deck_mistakes] if problem.tunes_deck else [])):
            for mistake in rule(problem):
                raise mistake
        return list(_doubts(problem))


def _foreign_keys(problem: Problem) -> Iterator[Mistake]:
    goal = problem.goal
    pattern = problem.pattern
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


def _size_mistakes(problem: Problem) -> Iterator[Mistake]:
    method = problem.solve.method
    if not METHOD_TRAITS[method].needs_only_scores:
        yield Mistake(
            "solve.method", f'"{method}" cannot vary sizes. Use {methods_with("needs_only_scores")}'
        )
    if not (problem.vary.symbols or problem.vary.frequency_mhz):
        return
    if problem.vary.frequency_mhz and FREQUENCY in problem.vary.symbols:
        yield Mistake(f"vary.symbols.{FREQUENCY}", "has the name of vary.frequency_mhz. Keep one")
    for name, (low, high) in problem.vary.symbols.items():
        with blaming(f"vary.symbols.{name}"):
            with_sizes(problem, {name: low})
        if not 1e-200 < high - low < 1e200:
            yield Mistake(f"vary.symbols.{name}", f"has a range of {high - low:g}. Give real sizes")
    for frequency_mhz in problem.vary.frequency_mhz or ():
        with blaming("vary.frequency_mhz"):
            with_sizes(problem, {FREQUENCY: frequency_mhz})


def _deck_mistakes(problem: Problem) -> Iterator[Mistake]:
    deck = whole_deck(problem)
    model = deck.runs[0].model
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
    for variable in variables_of(problem):
        if (
            "." in variable.name
            and not variable.index
            and not variable.low <= variable.start <= variable.high
        ):
            yield (
                f"vary.{variable.name}: {variable.name} is {variable.start:.6g} {variable.unit}, "
                f"which is outside the bounds, so the search starts from {variable.rounded(variable.start):g}"
            )
    decks = decks_of(problem).values()
    for deck in decks:
        if is_mmana(deck.text, deck.name):
            # The tuned deck is its translation, which no longer gives these notes.
            yield from translate(deck.text, deck.name).notes
    for variable in variables_of(problem)[: len(problem.vary.symbols)]:
        key = f"vary.symbols.{variable.name}"
        *_, deck = (each for each in decks if variable.name.lower() in each.symbols)
        if not variable.low <= variable.start <= variable.high:
            yield (
                f"{key}: {deck.name} has {variable.start:.6g}, which is outside the bounds, so the search "
                f"starts from {variable.rounded(variable.start):g}. Check the units: 1 mm is 0.001"
            )
        if _is_idle(problem, variable):
            yield f"{key}: changes nothing in {deck.name} between its bounds. Use it on a card, or remove it"
    band = band_of(problem)
    if len(band) > _MANY_FREQUENCIES and not problem.pattern.band_mhz:
        yield (
            f"each design is judged at all {len(band)} frequencies of {whole_deck(problem).name}, from "
            f"{band[0]:g} to {band[-1]:g} MHz: name those that matter in pattern.band_mhz"
        )


def _is_idle(problem: Problem, variable: Variable) -> bool:
    def content(each: Problem) -> list[object]:
        return [(deck.runs, deck.reference_ohms) for deck in decks_of(each).values()]

    for value in (variable.low, variable.low + _UNEVEN_SHARE * (variable.high - variable.low), variable.high):
        try:
            other = content(with_sizes(problem, {variable.name: value}))
        except InputError:
            return False
        if other != content(problem):
            return False
    return True

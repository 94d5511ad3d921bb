"""Keys that do not apply or that contradict each other, in [vary], [goal], [tolerance] and [solve]."""

from collections.abc import Iterator

from necopt.design.variables import WEIGHTS
from necopt.metrics.figures import FIGURES, IMPEDANCE_ERROR, Figure
from necopt.problem.figures import improved_figures, limits_of, objective_of, provides
from necopt.problem.layout import (
    decks_of,
    element_count,
    failed_ports,
    loaded_ports,
    port_count,
    ports_each,
)
from necopt.problem.messages import Mistake, listed, shown
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.source import model_has
from necopt.problem.validation.hardware import NEEDS_WIRES, Mistakes
from necopt.problem.validation.imported import import_lacks
from necopt.problem.validation.positions import position_mistakes
from necopt.problem.validation.tuning import tuning_mistakes, unknown_symbols, without_tuned_deck
from necopt.search.methods import METHOD_TRAITS, methods_with

_WEIGHT_KEYS = {
    "free_bits": ("complex", "phase"),
    "active": ("on_off",),
    "dynamic_range_db": ("complex", "amplitude"),
    "amplitude_step_db": ("complex", "amplitude"),
}


def search_mistakes(problem: ProblemTables) -> Mistakes:
    for rule in (tuning_mistakes, _vary, position_mistakes, _objective, _figures, _tolerance, _comparison):
        yield from rule(problem)


def _vary(problem: ProblemTables) -> Mistakes:
    vary = problem.vary
    for key, kinds in _WEIGHT_KEYS.items():
        if key in vary.given() and vary.weights not in kinds:
            yield Mistake(
                f"vary.{key}",
                f'does not apply to weights = "{vary.weights}". '
                f"Remove it, or use weights = {listed(map(shown, kinds))}",
            )
    if vary.free_bits and vary.free_bits > (vary.phase_bits or 0):
        yield Mistake(
            "vary.free_bits", f"needs phase_bits of at least {vary.free_bits}. Set that, or lower it"
        )
    if vary.symmetric and not vary.changes_array:
        yield Mistake("vary.symmetric", "has nothing to tie. Set vary.weights or vary.position")
    if vary.amplitude_step_db and vary.amplitude_step_db > (vary.dynamic_range_db or 60):
        yield Mistake("vary.amplitude_step_db", "is more than the amplitudes' whole range. Make it smaller")

    if vary.position is not None and problem.array.layout == "deck":
        yield Mistake("vary.position", "cannot move the ports of a deck. Give it SY cards, for vary.symbols")
    if vary.active:
        least, most = vary.active
        count = element_count(problem)
        usable = set(range(1, port_count(problem) + 1)) - {*failed_ports(problem), *loaded_ports(problem)}
        each = ports_each(problem)
        working = len({(port - 1) // each for port in usable})
        if least > most:
            yield Mistake("vary.active", f"is {shown(vary.active)}. Put the least number first")
        if least > working or most > count:
            yield Mistake("vary.active", f"asks for more than the {working} elements that work. Lower it")


def _objective(problem: ProblemTables) -> Mistakes:
    goal = problem.goal
    method = problem.solve.method
    traits = METHOD_TRAITS[method]
    named = [key for key in ("minimize", "maximize", "trade_off") if key in goal.given()]
    if len(named) > 1:
        yield Mistake(
            f"goal.{named[1]}",
            f"contradicts goal.{named[0]}: a run has one goal. Keep one, and state the other as a limit",
        )
    if goal.trade_off:
        if goal.fitness:
            yield Mistake("goal.fitness", "contradicts goal.trade_off. Keep one")
        if not 2 <= len(set(goal.trade_off)) == len(goal.trade_off) <= 3:
            yield Mistake(
                "goal.trade_off", 'needs two or three different figures, as in ["peak_sidelobe", "gain"]'
            )
        if not traits.trades_off:
            yield Mistake("solve.method", f'"{method}" cannot trade off. Use {methods_with("trades_off")}')
        counts = [each.id for each in improved_figures(problem) if each.subject == "count"]
        if counts and problem.vary.weights != "on_off":
            yield Mistake(
                "goal.trade_off", f'"{counts[0]}" needs elements to switch. Set vary.weights = "on_off"'
            )
    elif not traits.improves_one:
        yield Mistake("solve.method", f'"{method}" trades figures off. Add goal.trade_off, or use "auto"')
    if goal.fitness and not traits.takes_fitness:
        yield Mistake("goal.fitness", 'is for the evolutionary methods. Remove it, or use method = "ga"')


def _named_figures(problem: ProblemTables) -> Iterator[tuple[str, Figure, bool]]:
    """Each figure that is the goal or has a limit: its key, itself, and whether it is the goal."""
    for key in ("minimize", "maximize"):
        if named := getattr(problem.goal, key):
            yield f"goal.{key}", FIGURES[named], True
    for name in problem.goal.trade_off:
        yield "goal.trade_off", FIGURES[name], True
    for figure, _ in limits_of(problem):
        yield f"goal.{figure.limit_key}", figure, False


def _lacking(problem: ProblemTables, figure: Figure, is_goal: bool) -> str | None:
    """Why the problem cannot use the figure, and the fix."""
    # An array's search needs ratios of linear quantities. A beamwidth and a count have stand-ins that are.
    suits_arrays = figure.quantities or figure.terms or figure.subject in ("width", "count")
    blocks = problem.vary.blocks
    if figure.subject == "count" and (problem.vary.weights == "phase" or (blocks and WEIGHTS not in blocks)):
        return 'needs elements that can be off. Set vary.weights = "on_off", "amplitude" or "complex"'
    if figure.subject == "count" and problem.vary.weights != "on_off" and len(blocks) > 1:
        return 'cannot be used with sizes, vary.position or vary.loads, unless vary.weights = "on_off"'
    if not suits_arrays and (fault := without_tuned_deck(problem)):
        return fault
    if provides(problem, figure.needs):
        return None
    if fault := import_lacks(problem, figure.needs):
        return fault
    no_ports = 'needs impedances. Use solve.model = "mom"' if problem.has_wires else NEEDS_WIRES
    no_beam = "needs a beam with one direction, which a shaped or a difference beam lacks"
    no_receiver = "needs the receiver's noise. Add noise.receiver_k, such as 290"
    no_hand = 'needs the wanted hand. Set pattern.polarisation = "rhcp" or "lhcp"'
    return {
        "beam": f"{no_beam}. Use pattern.masks",
        "hand": no_hand if provides(problem, "beam") else f"{no_beam}. Use goal.max_cross_polar_db",
        "ports": no_ports,
        "incident": no_ports,
        "polarisation": 'needs the wanted polarisation. Add pattern.polarisation, such as "x"',
        "difference": "needs a difference beam. Add pattern.difference",
        "masks": "needs a mask to exceed. Add pattern.masks",
        "power": "needs the power of the sources. Add feed.max_power_w",
        "temperature": no_receiver if problem.noise else "needs temperatures. Add [noise] with sky_k",
        "signal": no_receiver if problem.noise else "needs noise. Add [noise] with sky_k and receiver_k",
    }[str(figure.needs)]


def _figures(problem: ProblemTables) -> Mistakes:
    goal = problem.goal
    pattern = problem.pattern
    for key, figure, is_goal in _named_figures(problem):
        if fault := _lacking(problem, figure, is_goal):
            yield Mistake(key, f'"{figure.id}" {fault}' if is_goal else fault)
    if goal.trade_off and not (provides(problem, "ports") or provides(problem, "sphere")):
        yield Mistake("goal.trade_off", f"gives each point's gain, which {import_lacks(problem, 'sphere')}")
    if goal.impedance_ohms and IMPEDANCE_ERROR not in [figure for _, figure, _ in _named_figures(problem)]:
        yield Mistake(
            "goal.impedance_ohms",
            'is not used. Add minimize = "impedance_error" or max_impedance_error_ohms, or remove it',
        )
    if goal.cross_polar_within:
        key = "goal.cross_polar_within"
        if pattern.polarisation is None:
            yield Mistake(key, 'needs the wanted polarisation. Add pattern.polarisation, such as "x"')
        if pattern.shaped:
            yield Mistake(key, "needs one beam direction, and a shaped beam has none. Remove it")
    if goal.max_beamwidth and goal.max_beamwidth > (2 if pattern.unit == "u" else 360):
        unit = 'u, as pattern.unit is "u"' if pattern.unit == "u" else "degrees"
        yield Mistake("goal.max_beamwidth", f"is wider than the whole pattern. Give it in {unit}")


def _tolerance(problem: ProblemTables) -> Mistakes:
    tolerance = problem.tolerance
    if tolerance is None:
        return
    position_wl = problem.wavelengths(tolerance.position)
    if position_wl < 0:
        yield Mistake("tolerance.position", "is a standard deviation, so it cannot be negative")
    if position_wl and problem.array.layout == "deck":
        yield Mistake("tolerance.position", "cannot move the ports of a deck. Remove it")
    if tolerance.symbols:
        decks = decks_of(problem).values()
        if not decks or not model_has(problem).wires:
            fix = 'Use array.layout = "deck", element.kind = "deck" or a [platform]'
            yield Mistake("tolerance.symbols", f"are the SY variables of a deck under MoM. {fix}")
        yield from unknown_symbols("tolerance.symbols", tolerance.symbols, *decks)
    if tolerance.robust and not (position_wl or tolerance.has_size_errors or tolerance.has_source_errors):
        yield Mistake("tolerance.robust", "has no errors to allow for. Add one, such as phase_deg = 3")


def _comparison(problem: ProblemTables) -> Mistakes:
    objective = objective_of(problem)
    named = f'goal.minimize = "{objective.id}"'
    obstacles = {
        "vary.loads": problem.vary.loads,
        "goal.trade_off": problem.goal.trade_off,
        named: objective.subject == "match",
        f"{named} on imported patterns": objective.needs == "polarisation" and problem.is_imported,
    }
    for keys, is_given in obstacles.items():
        if problem.solve.compare_analytic and is_given:
            yield Mistake("solve.compare_analytic", f"cannot be used with {keys}. Remove it")

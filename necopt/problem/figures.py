"""The figures that a problem names, and what it has to offer them."""

from necopt.fields.polarisation import HANDS
from necopt.metrics.figures import (
    FIGURES,
    NULL_DEPTH,
    PEAK_SIDELOBE,
    Figure,
    Need,
)
from necopt.metrics.terms import Subject
from necopt.problem.network import shares_inputs
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.source import model_has

_LEAST_EFFICIENCY = 0.05
"""A pencil beam is superdirective if its driven elements have less taper efficiency than this."""
_LEAST_ELEMENTS_WORTH = 0.5
"""A shaped or split beam spreads its power, so it need only be worth this share of one element."""
_NULL_DEPTH_DB = -60.0
"""What the null of a difference beam must reach, unless the problem says."""


def objective_of(problem: ProblemTables) -> Figure:
    """The figure that a result leads with. A trade-off leads with its sidelobes, or else its first level."""
    goal = problem.goal
    levels = [name for name in goal.trade_off if FIGURES[name].quantities]
    if levels and PEAK_SIDELOBE.id not in levels:
        return FIGURES[levels[0]]
    return FIGURES[goal.maximize or goal.minimize or PEAK_SIDELOBE.id]


def stated_limits(problem: ProblemTables) -> list[tuple[Figure, float]]:
    """Each figure that has a key in [goal], with the value given."""
    given = [(figure, getattr(problem.goal, figure.limit_key or "", None)) for figure in FIGURES.values()]
    return [(figure, wanted) for figure, wanted in given if wanted is not None]


def limit_on(problem: ProblemTables, subject: Subject) -> float | None:
    """The value that [goal] gives for a figure with this subject, if any."""
    return next((wanted for figure, wanted in stated_limits(problem) if figure.subject == subject), None)


def aims_at(problem: ProblemTables, subject: Subject) -> bool:
    """Is the objective a figure with this subject?"""
    return objective_of(problem).subject == subject


def limits_of(problem: ProblemTables) -> list[tuple[Figure, float]]:
    """Each figure that is limited, with the value wanted."""
    limits = stated_limits(problem)
    if problem.pattern.difference and limit_on(problem, "null") is None:
        limits.append((NULL_DEPTH, _NULL_DEPTH_DB))
    # No efficiency is under 0, so that limit only lifts the efficiency rule.
    return [(figure, wanted) for figure, wanted in limits if (figure.subject, wanted) != ("taper", 0)]


def improved_figures(problem: ProblemTables) -> list[Figure]:
    """The figures of a trade-off, or else the objective alone."""
    return [FIGURES[name] for name in problem.goal.trade_off] or [objective_of(problem)]


def named_figures(problem: ProblemTables) -> list[Figure]:
    """Those that are improved or limited."""
    return [*improved_figures(problem), *(figure for figure, _ in limits_of(problem))]


def provides(problem: ProblemTables, need: Need | None) -> bool:
    has = model_has(problem)
    patterns = problem.imported_patterns
    has_sphere = patterns is None or patterns.is_whole
    # Unlike an array's search, a tuned deck can go by where each design peaks, and by its stronger hand.
    has_beam = problem.pattern.reference_beam is not None
    noise = problem.noise
    return {
        None: True,
        "ports": has.ports,
        "incident": has.ports or has.waves,
        # Elements without coupling are taken to radiate all that they accept.
        "input": has.ports or (has_sphere and not has.coupling),
        "sphere": has_sphere,
        "polarisation": problem.pattern.polarisation is not None,
        "masks": bool(problem.pattern.masks),
        "difference": bool(problem.pattern.difference),
        "beam": has_beam or problem.tunes_deck,
        "hand": (has_beam and problem.pattern.polarisation in HANDS) or problem.tunes_deck,
        "power": problem.feed.max_power_w is not None,
        "temperature": noise is not None and (noise.covariance is None or noise.receiver_k > 0),
        "signal": noise is not None and (noise.covariance is not None or noise.receiver_k > 0),
    }[need]


def reported_figures(problem: ProblemTables) -> list[Figure]:
    """Those that a result of this problem has in its `metrics`."""
    is_unasked = {"all": True, "decks": problem.tunes_deck, "receivers": problem.noise, "none": False}
    named = named_figures(problem)
    return [
        figure
        for figure in FIGURES.values()
        if figure.metric and (is_unasked[figure.reported_for] or figure in named)
        if provides(problem, figure.needs) and provides(problem, figure.reported_with)
    ]


def judges_levels(problem: ProblemTables) -> bool:
    """Is any level judged against the beam's?"""
    is_relative = any(figure.is_relative for figure in named_figures(problem))
    return bool(problem.pattern.nulls or problem.pattern.masks) or is_relative


def states_peak_rule(problem: ProblemTables) -> bool:
    return "max_peak_above_beam_db" in problem.goal.model_fields_set


def _strengthens_beam(problem: ProblemTables) -> bool:
    """Is the goal the field in the beam's direction itself?"""
    return not problem.goal.fitness and all(each.strengthens_beam for each in improved_figures(problem))


def has_peak_rule(problem: ProblemTables) -> bool:
    """Must the pattern peak in the beam's direction?

    Levels relative to that direction mean nothing if a design may give its field up. A goal that strengthens
    that field needs no rule to prevent it, and would be ruined where ground or the element peaks elsewhere.
    """
    if problem.pattern.difference:
        return False
    if states_peak_rule(problem):
        return True
    return not _strengthens_beam(problem) and (not problem.tunes_deck or judges_levels(problem))


def trusts_ports(problem: ProblemTables) -> bool:
    """Does the gain refer to the ports' own power? A tuned deck's does, as in a simulation of that deck."""
    return problem.tunes_deck


def judges_finer_mesh(problem: ProblemTables) -> bool:
    """Are the limits to hold with about twice the segments too? A mesh that the user stated stands alone."""
    is_chosen = problem.element.kind == "dipole" and problem.element.segments is None
    is_asked = is_chosen if problem.solve.finer_mesh is None else problem.solve.finer_mesh
    return is_asked and model_has(problem).wires


def is_tapered_by_parts(problem: ProblemTables) -> bool:
    """Does a feed network, and not a choice of weights, set each port's share and phase?"""
    return shares_inputs(problem) or (bool(problem.feed.parts) and problem.vary.weights == "none")


def has_efficiency_rule(problem: ProblemTables) -> bool:
    """Must the weights keep to `least_efficiency`? Switches cannot make fields cancel, so they need not."""
    is_free = problem.vary.weights in ("complex", "amplitude", "phase") and not is_tapered_by_parts(problem)
    return is_free and limit_on(problem, "taper") is None and not _strengthens_beam(problem)


def least_efficiency(problem: ProblemTables, driven: int, count: int) -> float:
    """The taper efficiency under which small errors ruin a design that drives so many of its elements."""
    is_pencil = problem.pattern.beam is not None and not problem.pattern.is_split
    return round((_LEAST_EFFICIENCY * driven if is_pencil else _LEAST_ELEMENTS_WORTH) / count, 12)

"""Mistakes in a difference beam, or in several beams at once."""

from necopt.problem.figures import aims_at, improved_figures, limits_of
from necopt.problem.messages import Mistake, shown
from necopt.problem.schema.pattern import Pattern
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.hardware import Mistakes


def beam_mistakes(problem: ProblemTables) -> Mistakes:
    pattern = problem.pattern
    if not pattern.difference and "max_lobe_imbalance_db" in problem.goal.given():
        yield Mistake(
            "goal.max_lobe_imbalance_db", "needs a difference beam. Add pattern.difference, or remove it"
        )
    if pattern.difference:
        yield from _difference(problem)
    if pattern.beams:
        yield from _beams(pattern)
    if pattern.is_split:
        yield from _needing_one_lobe(problem, "pattern.difference" if pattern.difference else "pattern.beams")


def _difference(problem: ProblemTables) -> Mistakes:
    pattern = problem.pattern
    is_cut = pattern.phi is not None or pattern.theta is not None
    if is_cut and pattern.difference is not True:
        yield Mistake(
            "pattern.difference",
            f"is {shown(pattern.difference)}, but the lobes lie along the cut. Write true",
        )
    if not is_cut and pattern.difference is True:
        yield Mistake(
            "pattern.difference",
            'needs the axis along which the two lobes lie. Write "x" or "y", or add a cut: phi = 0',
        )
    if pattern.beams:
        yield Mistake("pattern.beams", "contradicts pattern.difference. Keep one")
    if "max_peak_above_beam_db" in problem.goal.given():
        yield Mistake(
            "goal.max_peak_above_beam_db",
            "does not apply to a difference beam, which has a null there. Use goal.max_lobe_imbalance_db",
        )


def _beams(pattern: Pattern) -> Mistakes:
    if "beam" in pattern.model_fields_set and pattern.beam is not None:
        yield Mistake("pattern.beam", "contradicts pattern.beams. List it there, and remove this key")
    if pattern.scan:
        yield Mistake(
            "pattern.scan", "cannot be used with pattern.beams. Design each set in a run of its own"
        )
    if max(beam.level_db for beam in pattern.beams) != 0:
        yield Mistake(
            "pattern.beams", "levels are relative to the strongest beam. Give that one level_db = 0"
        )
    if len({beam.at for beam in pattern.beams}) < len(pattern.beams):
        yield Mistake("pattern.beams", "names a direction twice. Name each once")


def _needing_one_lobe(problem: ProblemTables, key: str) -> Mistakes:
    pattern = problem.pattern
    goal = problem.goal
    vary = problem.vary
    uses = {
        "pattern.shaped": pattern.shaped,
        "pattern.template_db": pattern.template_db,
        "goal.fitness": goal.fitness,
    }
    for other in (other for other, value in uses.items() if value):
        yield Mistake(other, f"cannot be used with {key}. Remove one")
    widths = {
        **{f"goal.{each.limit_key}": each.subject == "width" for each, _ in limits_of(problem)},
        "goal.minimize": aims_at(problem, "width"),
        "goal.trade_off": any(each.subject == "width" for each in improved_figures(problem)),
    }
    for other in (other for other, value in widths.items() if value):
        yield Mistake(
            other, f"a beamwidth needs one main lobe, and {key} makes several. Use pattern.sidelobes_beyond"
        )
    if goal.trade_off and not (pattern.sidelobes or pattern.sidelobes_beyond):
        yield Mistake("goal.trade_off", f"needs stated sidelobes with {key}. Add pattern.sidelobes_beyond")
    if vary.symmetric == "even" or (vary.symmetric == "quadrant" and vary.weights == "complex"):
        yield Mistake(
            "vary.symmetric",
            f"{shown(vary.symmetric)} makes opposite weights equal, which {key} cannot have. Use true",
        )

"""An outcome in words and rows of text, shared by the terminal, the notebook and the report."""

from necopt.metrics.antenna import MAX_VSWR
from necopt.metrics.figures import PEAK_SIDELOBE, table_figures
from necopt.metrics.scales import value_text
from necopt.study.result import Outcome, Requirement

RELATIONS = {"<=": "at most", ">=": "at least", "=": "held at"}


def element_states(outcome: Outcome) -> list[str]:
    failed = set(outcome.problem.array.failed)
    return [
        "on" if weight else "failed" if n in failed else "off" for n, weight in enumerate(outcome.weights, 1)
    ]


def antenna_text(outcome: Outcome) -> str:
    """The antenna, in a line."""
    problem, count, element = outcome.problem, len(outcome.weights), outcome.antenna.element
    kind = {"isotropic": "isotropic element", "short_dipole": "short dipole", "deck": "deck element"}
    name = "deck port" if problem.array.layout == "deck" else kind.get(problem.element.kind, "dipole")
    parts = [f"{count} {name}{'s' * (count > 1)}"]
    if name == "dipole":
        axis = problem.element.axis or "z"
        along = f" along {axis}" if axis in ("x", "y", "z") else f", {axis}" if isinstance(axis, str) else ""
        parts[0] += f" of {element.length_wl:.4g} wavelengths{along}"
    parts += [f"{problem.array.layout} layout"] * (problem.array.layout in ("linear", "planar", "circular"))
    parts += [f"over {problem.ground.kind} ground"] if problem.ground else []
    parts += [f"{problem.frequency_mhz:g} MHz"] * (problem.has_wires or bool(problem.array.frequency_mhz))
    return ", ".join(parts)


def wanted_text(requirement: Requirement) -> str:
    return f"{RELATIONS[requirement.relation]} {requirement.wanted:g} {requirement.unit}".strip()


def miss_text(requirement: Requirement) -> str:
    """By how much an unmet requirement is missed."""
    miss = abs(requirement.reached - requirement.wanted)
    if requirement.reached >= MAX_VSWR:
        return "unmet: a port takes in power"
    return f"unmet by {miss:.3g} {requirement.unit.replace('dBi', 'dB')}".strip()


def requirement_rows(outcome: Outcome) -> list[tuple[str, str, str, str]]:
    """Name, what was wanted, what was reached and the verdict; the objective first."""
    objective = outcome.objective
    rows = [(objective.name, "objective", value_text(objective.reached, objective.unit), "")]
    if objective.id == PEAK_SIDELOBE.id and outcome.metrics.get("peak_sidelobe_db") is None:
        rows = [(objective.name, "objective", "no sidelobes", "")]
    for each in outcome.requirements:
        reached = value_text(each.reached, each.unit) + (f" ({each.where})" if each.where else "")
        rows.append((each.name, wanted_text(each), reached, "met" if each.met else miss_text(each)))
    return rows


def figure_rows(outcome: Outcome) -> list[tuple[str, str, str, str]]:
    """The rows of the requirements, then of the other metrics."""
    rows = requirement_rows(outcome)
    shown = {outcome.objective.id, *(each.id for each in outcome.requirements)}
    is_single = bool(outcome.tuned) and len(outcome.weights) == 1
    for figure in table_figures():
        value = outcome.metrics.get(str(figure.metric))
        if value is not None and figure.id not in shown:
            rows.append((figure.label_for(is_single), "", value_text(value, figure.unit), ""))
    return rows


def verdict(outcome: Outcome) -> list[str]:
    """Sentences: first whether the requirements are met, then what is known about better designs."""
    unmet = [f"{each.name} is {miss_text(each)}" for each in outcome.requirements if not each.met]
    lines = [
        "Not all requirements are met: " + "; ".join(unmet) + "." if unmet else "All requirements are met."
    ]
    search, objective = outcome.search, outcome.objective
    if search.interrupted:
        lines.append("The search was interrupted; this is the best design so far.")
    if search.proof == "optimal":
        lines.append("This is the optimum: it reaches the bound of a convex program.")
    elif search.proof == "exhaustive" and "front" in outcome.details:
        lines.append("All possible designs were tried.")
    elif search.proof == "exhaustive":
        lines.append(f"All possible designs were tried, and this is the {'nearest' if unmet else 'best'}.")
    elif search.proof == "infeasible":
        lines.append("No design can meet them all, as a convex program shows. This is the nearest one found.")
    elif objective.bound is not None:
        bound = value_text(objective.bound, objective.unit)
        lines.append(f"No design can pass {bound}, the {objective.name} of a convex relaxation.")
    return lines

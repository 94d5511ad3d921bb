"""An outcome in words and rows of text, shared by the terminal, the notebook and the report."""

from necopt.metrics.antenna import MAX_VSWR
from necopt.study.result import Outcome, Requirement

METRICS = {
    "peak_sidelobe_db": ("peak sidelobe", "dB"),
    "mean_level": ("mean level", ""),
    "half_power_beamwidth_deg": ("half-power beamwidth", "deg"),
    "first_null_beamwidth_deg": ("first-null beamwidth", "deg"),
    "directivity_dbi": ("directivity", "dBi"),
    "gain_dbi": ("gain", "dBi"),
    "realised_gain_dbi": ("realised gain", "dBi"),
    "front_to_back_db": ("front-to-back", "dB"),
    "cross_polar_db": ("cross-polar level", "dB"),
    "max_vswr": ("active VSWR", ""),
    "taper_efficiency": ("taper efficiency", ""),
    "dynamic_range_db": ("dynamic range", "dB"),
    "active_elements": ("elements on", ""),
}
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


def value_text(value: float, unit: str) -> str:
    if value >= MAX_VSWR:
        return "unbounded"
    return f"{round(value, 2) + 0.0:.2f} {unit}" if unit.startswith("dB") else f"{value:.4g} {unit}".strip()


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
    if objective.name == METRICS["peak_sidelobe_db"][0] and outcome.metrics.get("peak_sidelobe_db") is None:
        rows = [(objective.name, "objective", "no sidelobes", "")]
    for each in outcome.requirements:
        reached = value_text(each.reached, each.unit) + (f" ({each.where})" if each.where else "")
        rows.append((each.name, wanted_text(each), reached, "met" if each.met else miss_text(each)))
    return rows


def metric_rows(outcome: Outcome) -> list[tuple[str, str]]:
    found = [(label, outcome.metrics.get(key), unit) for key, (label, unit) in METRICS.items()]
    if outcome.tuned and len(outcome.weights) == 1:
        found = [(label.removeprefix("active "), value, unit) for label, value, unit in found]
    return [(label, value_text(value, unit)) for label, value, unit in found if value is not None]


def figure_rows(outcome: Outcome) -> list[tuple[str, str, str, str]]:
    """The rows of the requirements, then of the other metrics."""
    rows = requirement_rows(outcome)
    named = {row[0] for row in rows}
    return rows + [(name, "", value, "") for name, value in metric_rows(outcome) if name not in named]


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

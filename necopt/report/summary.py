"""A result in words and rows of text, shared by the terminal, the notebook and the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from necopt.metrics.antenna import MAX_VSWR
from necopt.metrics.figures import MEAN_LEVEL, PEAK_SIDELOBE, table_figures
from necopt.metrics.off_cut import SIDELOBE_ANYWHERE, SIDELOBE_PHI, SIDELOBE_THETA
from necopt.metrics.scales import value_text
from necopt.problem.layout import failed_ports, loaded_ports, normals_of
from necopt.problem.network import has_one_input
from necopt.report.mesh_words import fine_text, is_checked, with_mesh_clause
from necopt.report.table import Bad, Good, Table
from necopt.study.baselines.figures import ANALYTIC_DESIGN, FAILED, START
from necopt.verification.result import DECK, Requirement, Result, tuning_of
from necopt.verification.verify import WORST_AT

RELATIONS = {"<=": "at most", ">=": "at least", "=": "held at"}

_NOTABLE_DB = 1.0
"""A lobe that is this much higher off the cut than on it gets a sentence."""

_ELEMENT_NAMES = {
    "isotropic": "isotropic element",
    "cosine": "cosine element",
    "short_dipole": "short dipole",
    "deck": "deck element",
    "pattern": "imported element",
}


def plural(noun: str, count: int) -> str:
    """The noun as it follows this count."""
    return noun if count == 1 else f"{noun}s"


def has_one_source(result: Result) -> bool:
    """Is it a tuned deck with one port, or an array behind one input?"""
    return (DECK in result.details and len(result.weights) == 1) or has_one_input(result.problem)


def element_states(result: Result) -> list[str]:
    undriven = dict.fromkeys(failed_ports(result.problem), "failed") | dict.fromkeys(
        loaded_ports(result.problem), "load"
    )
    return [
        "on" if weight else undriven.get(number, "off") for number, weight in enumerate(result.weights, 1)
    ]


def antenna_text(result: Result) -> str:
    """The antenna, in a line."""
    problem = result.problem
    parts = [_elements_text(result)]
    if result.antenna.ports_each > 1:
        parts.append(f"{result.antenna.ports_each} ports on each")
    if problem.element.rotations_deg:
        parts.append("sequentially rotated")
    if problem.vary.places_freely:
        parts.append("placed freely")
    elif problem.array.layout in ("linear", "planar", "hexagonal", "circular", "sunflower", "cylinder"):
        parts.append(f"{problem.array.layout} layout")
    if problem.array.lattice == "triangular" and not problem.vary.places_freely:
        parts.append("triangular lattice")
    if problem.array.outline == "ellipse":
        parts.append("elliptical outline")
    if problem.feed.subarrays and (beamformer := result.antenna.beamformer):
        is_first = np.arange(result.antenna.port_count) % result.antenna.ports_each == 0
        count = len(set(beamformer.channels[is_first & ~result.antenna.loaded].tolist()))
        parts.append(f"{count} {plural('subarray', count)}")
    if problem.feed.delay:
        parts.append(f"time delay at each {problem.feed.delay}")
    if problem.platform:
        parts.append("beside a platform")
    if problem.ground:
        parts.append(f"over {problem.ground.kind} ground")
    if problem.has_wires or problem.array.frequency_mhz:
        parts.append(f"{problem.frequency_mhz:g} MHz")
    return ", ".join(parts)


def _elements_text(result: Result) -> str:
    element = result.problem.element
    count = result.antenna.count
    if result.problem.array.layout == "deck":
        return f"{count} {plural('deck port', count)}"
    if result.problem.is_imported:
        return f"{count} {plural('imported port', count)}"
    if element.kind in _ELEMENT_NAMES:
        return f"{count} {plural(_ELEMENT_NAMES[element.kind], count)}"
    about = "" if result.antenna.sizes_wl is None else "about "
    dipoles = (
        f"{count} {plural('dipole', count)} of {about}{result.antenna.element.length_wl:.4g} wavelengths"
    )
    axis = element.axis or "z"
    if (
        normals_of(result.problem.array) is not None
        and result.antenna.is_turned
        and axis not in ("radial", "tangential")
    ):
        return f"{dipoles}, turned to their normals"
    if axis in ("x", "y", "z"):
        return f"{dipoles} along {axis}"
    return f"{dipoles}, {axis}" if isinstance(axis, str) else dipoles


def wanted_text(requirement: Requirement) -> str:
    return f"{RELATIONS[requirement.relation]} {requirement.wanted:g} {requirement.unit}".strip()


def miss_text(requirement: Requirement) -> Bad:
    """By how much an unmet requirement is missed."""
    miss = abs(requirement.reached - requirement.wanted)
    if requirement.reached >= MAX_VSWR:
        return Bad("unmet: a port takes in power")
    return Bad(f"unmet by {miss:.3g} {requirement.unit.replace('dBi', 'dB')}".strip())


def met_text(requirement: Requirement) -> Good | Bad:
    return Good("met") if requirement.met else miss_text(requirement)


def placed(value: float, unit: str, where: str) -> str:
    """A value with the frequency, beam and port at which it is reached."""
    return value_text(value, unit) + (f" ({where})" if where else "")


def requirement_rows(result: Result) -> list[tuple[str, str, str, str]]:
    """Name, what was wanted, what was reached and the verdict; the objective first."""
    objective = result.objective
    rows = [(objective.name, "objective", placed(objective.reached, objective.unit, objective.where), "")]
    if objective.id == PEAK_SIDELOBE.id and result.metrics.get("peak_sidelobe_db") is None:
        rows = [(objective.name, "objective", "no sidelobes", "")]
    for each in result.requirements:
        rows.append(
            (each.name, wanted_text(each), placed(each.reached, each.unit, each.where), met_text(each))
        )
    return rows


def _other_metrics(result: Result) -> Iterator[tuple[str, str, str]]:
    """The key, label and unit of each metric that has a value, and is no objective or requirement."""
    shown = {result.objective.id, *(each.id for each in result.requirements)}
    for figure in table_figures():
        if result.metrics.get(str(figure.metric)) is not None and figure.id not in shown:
            yield str(figure.metric), figure.label_for(has_one_source(result)), figure.unit
        if figure is PEAK_SIDELOBE and result.metrics.get(SIDELOBE_ANYWHERE) is not None:
            yield SIDELOBE_ANYWHERE, "peak sidelobe, off the cut too", figure.unit


def figure_rows(result: Result) -> list[tuple[str, str, str, str]]:
    """The rows of the requirements, then of the other metrics."""
    places = result.details.get(WORST_AT, {})
    others = [
        (label, "", placed(result.metrics[key] or 0, unit, places.get(key, "")), "")
        for key, label, unit in _other_metrics(result)
    ]
    return [*requirement_rows(result), *others]


def _cell(value: float | None, unit: str) -> str:
    return "-" if value is None else value_text(value, unit)


def figure_column(result: Result, other: Mapping[str, Any]) -> list[str]:
    """Another design's cell for each of `figure_rows`. `other` is laid out by `figures_beside`."""
    metrics = other.get("metrics", {})
    objective = _cell(other["objective"], result.objective.unit)
    if result.objective.id == PEAK_SIDELOBE.id and metrics.get("peak_sidelobe_db", 0) is None:
        objective = "no sidelobes"
    return [
        objective,
        *(_cell(value, each.unit) for each, value in zip(result.requirements, other["requirements"])),
        *(_cell(metrics.get(key), unit) for key, _, unit in _other_metrics(result)),
    ]


def figure_table(result: Result) -> Table:
    """`figure_rows`, with a column for each other design that was verified on the same antenna."""
    details = result.details
    others = {
        "Start": details.get(START) or tuning_of(result).get("start"),
        "Failed": details.get(FAILED),
        "Array factor": details.get(ANALYTIC_DESIGN),
    }
    columns = {heading: figure_column(result, other) for heading, other in others.items() if other}
    later = {"Finer mesh": _fine_column(result)} if is_checked(result) else {}
    rows = [
        (
            name,
            wanted,
            *(cells[n] for cells in columns.values()),
            reached,
            *(cells[n] for cells in later.values()),
            met,
        )
        for n, (name, wanted, reached, met) in enumerate(figure_rows(result))
    ]
    return Table(
        ("Figure", "Wanted", *columns, "Reached", *later, ""), [*map(_narrowed, rows)], "", len(rows)
    )


def _fine_column(result: Result) -> list[str]:
    objective = result.objective
    has_value = objective.id != PEAK_SIDELOBE.id or result.metrics.get("peak_sidelobe_db") is not None
    return [
        _cell(objective.fine_reached if has_value else None, objective.unit),
        *map(fine_text, result.requirements),
        *("" for _ in _other_metrics(result)),
    ]


def _narrowed(row: Sequence[str]) -> Sequence[str]:
    """The mean level's unit is a phrase, so it is said once, after the name."""
    name, *cells, met = row
    unit = f" {MEAN_LEVEL.unit}"
    if not any(unit in cell for cell in cells):
        return row
    return f"{name} ({MEAN_LEVEL.unit})", *(cell.replace(unit, "") for cell in cells), met


def _findings(result: Result) -> Iterator[str]:
    """Sentences on what the table's other figures show: off the cut, and of the array factor's design."""
    metrics = result.metrics
    level_db = metrics.get(SIDELOBE_ANYWHERE)
    on_cut_db = metrics.get("peak_sidelobe_db")
    if level_db is not None and on_cut_db is not None and level_db > on_cut_db + _NOTABLE_DB:
        yield (
            f"Only a cut is judged. Elsewhere a lobe reaches {level_db:z.1f} dB, at theta "
            f"{metrics[SIDELOBE_THETA]:.1f}, phi {metrics[SIDELOBE_PHI]:z.1f} degrees."
        )
    if ANALYTIC_DESIGN in result.details:
        yield _analytic_design_sentence(result)


def _analytic_design_sentence(result: Result) -> str:
    found = result.details[ANALYTIC_DESIGN]
    objective = result.objective
    predicted = found["predicted"]["objective"]
    built = _cell(found["objective"], objective.unit)
    text = f"Designed on the array factor, without coupling, the {objective.name} "
    if predicted is not None:
        text += f"is predicted as {_cell(predicted, objective.unit)}, and "
    text += f"is {built} on this antenna."
    if found["status"] == "unmet":
        text += " That design does not meet all requirements there."
    return f"{text} Designed with coupling, it is {_cell(objective.reached, objective.unit)}."


def _met_text(result: Result) -> str:
    """Under stated errors, the design as drawn is not the whole answer."""
    if study := result.details.get("tolerance"):
        return (
            f"All requirements are met as designed, and in {study['yield']:.1%} of builds with random errors."
        )
    return "All requirements are met."


def verdict(result: Result) -> list[str]:
    """Sentences: first whether the requirements are met, then what is known about better designs."""
    unmet = [f"{each.name} is {miss_text(each)}" for each in result.requirements if not each.met]
    lines = [
        with_mesh_clause(
            f"Not all requirements are met: {'; '.join(unmet)}." if unmet else _met_text(result), result
        )
    ]
    search = result.search
    objective = result.objective
    if search.interrupted:
        lines.append("The search was interrupted; this is the best design so far.")
    region = _region_text(search.proof_region)
    if search.held_efficiency:
        region += (
            f" {'and' if region else 'with'} a taper efficiency of at least {search.held_efficiency:.3g}"
        )
    if search.proof == "optimal":
        lines.append(f"This is the optimum{region}: it reaches the bound of a convex program.")
    elif search.proof == "exhaustive" and "front" in result.details:
        lines.append("All possible designs were tried.")
    elif search.proof == "exhaustive":
        best = "nearest" if unmet else "best"
        lines.append(f"All possible designs were tried, and this is the {best}{region}.")
    elif search.proof == "infeasible":
        lines.append(
            f"No design{region} can meet them all, as a convex program shows. This is the nearest one found."
        )
    elif search.proof == "infeasible_in_region":
        lines.append(
            f"A convex program rules them out{region}. Other main lobes are not ruled out. "
            "This is the nearest design found."
        )
    elif objective.bound is not None:
        bound = value_text(objective.bound, objective.unit)
        lines.append(f"No design{region} can pass {bound}, the {objective.name} of a convex relaxation.")
    return [*lines, *search.notes, *_findings(result)]


def _region_text(regions: Sequence[Mapping[str, Any]]) -> str:
    """The main lobe that a proof covers, as a phrase that begins with a space; empty if it covers any."""
    if not regions:
        return ""
    first, *others = regions
    unit = first["unit"]
    parts = []
    if "sidelobes" in first:
        spans = " and ".join(f"from {low:.4g} to {high:.4g}" for low, high in first["sidelobes"])
        parts.append(f"sidelobes {spans} {unit}")
    if "sidelobes_beyond" in first:
        parts.append(f"sidelobes that begin {_spread_text(first['sidelobes_beyond'])} {unit} from the beam")
    if "beam_ends_by" in first:
        ends = " and ".join(f"{end:.4g}" for end in first["beam_ends_by"])
        parts.append(f"a main lobe that ends by {ends} {unit}")
    if "half_power" in first:
        low, high = first["half_power"]
        parts.append(f"half-power points between {low:.4g} and {high:.4g} {unit}")
    if "half_power_within" in first:
        parts.append(
            f"half-power points within {_spread_text(first['half_power_within'])} {unit} of the beam"
        )
    if "lobe_peaks" in first:
        peaks = " and ".join(map(_direction_text, first["lobe_peaks"]))
        parts.append(f"lobes that peak at {peaks} {unit} (the first no lower)")
    if "half_power_shares" in first:
        parts.append("the width shared between the beam's sides as it is here")
    where = f" ({first['where']}; result.json has the others)" if others else ""
    return f" with {' and '.join(parts)}{where}"


def _direction_text(direction: float | Sequence[float]) -> str:
    if isinstance(direction, Sequence):
        return f"[{direction[0]:.4g}, {direction[1]:.4g}]"
    return f"{direction:.4g}"


def _spread_text(distances: Sequence[float]) -> str:
    least, most = (f"{each:.3g}" for each in (min(distances), max(distances)))
    return least if least == most else f"{least} to {most}"


def entry_limit_text(entry: dict[str, Any]) -> str:
    """The limit in a study's entry for one figure, or nothing for the objective."""
    if "wanted" not in entry:
        return ""
    return f"{RELATIONS[entry['relation']]} {entry['wanted']:g} {entry['unit']}".strip()

"""The report of an array's design."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from necopt.fields.polarisation import cross, name_of
from necopt.metrics.domains.cut import Cut
from necopt.metrics.scales import value_text
from necopt.metrics.terms import to_db
from necopt.problem.assembly.domain import direction_text
from necopt.problem.network import shares_inputs
from necopt.report import style
from necopt.report.curves import MAX_PORTS, curves_of
from necopt.report.pages.analytic_design import analytic_design_sections
from necopt.report.pages.explorer import explorer_sections
from necopt.report.pages.imported import load_sections
from necopt.report.pages.model_checks import model_checks_section, solver_sentences
from necopt.report.pages.network import network_sections
from necopt.report.pages.page import Picture, Section, Table, render_page, wide_picture
from necopt.report.pages.rerun import problem_toml
from necopt.report.pages.sizes import size_sections
from necopt.report.pages.studies import STUDIES
from necopt.report.plots.convergence import plot_convergence
from necopt.report.plots.elements import (
    fills_an_area,
    is_level_row,
    is_line,
    plot_amplitudes,
    plot_layout,
    plot_phases,
)
from necopt.report.plots.patterns import plot_3d, plot_pattern, plot_polar, plot_sphere, plot_uv
from necopt.report.plots.ports import (
    PORT_FIGURES,
    absorbing_ports,
    plot_coupling,
    plot_impedance,
    plot_port_map,
    plot_vswr,
)
from necopt.report.ports import EMBEDDED_FILE, has_port_files, port_place, port_watts, touchstone_name
from necopt.report.summary import antenna_text, element_states, figure_table, has_one_source, plural, verdict
from necopt.report.table import Bad
from necopt.study.custom.objective import CUSTOM_OBJECTIVE
from necopt.study.tune.result import asked_problem
from necopt.verification.checks.finer_mesh import TRUST
from necopt.verification.checks.model import ModelChecks
from necopt.verification.result import DECK, Result

MAX_TOML = 40_000
"""A longer problem, in characters, is left out of the page."""

_COLUMNS = {
    "Start": "Start is the design that the search began with.",
    "Failed": "Failed is that design with its failed elements off.",
    "Array factor": "Array factor is the design found without coupling, solved on this antenna.",
    "Finer mesh": "Finer mesh is the same design with about twice the segments.",
}
_CELLS = {
    "-300.00 dB": "A level of -300 dB stands for an exact null.",
    "unbounded": "The VSWR is unbounded where a port takes in power from the others.",
}
_MAX_NAMED_PORTS = 30
_OPEN_ROWS = 12
_EVEN_DB = 0.01
"""A cut that varies by less is a circle, and is not drawn."""
_NEAR_AXIS_DEG = 10.0
_HALF_POWER_DB = 3.0
"""Nor is a small cone round the z axis that never leaves the beam."""


def result_page(result: Result) -> str:
    sections = [
        requirements_section(result),
        *network_sections(result),
        *size_sections(result),
        *load_sections(result),
        *analytic_design_sections(result),
        pattern_section(result),
        *(section for study in STUDIES for section in study(result)),
        *explorer_sections(result),
        *([] if has_one_source(result) else [elements_section(result), *port_sections(result)]),
        *_trust_sections(result),
        *_search_sections(result),
        rerun_section(result),
    ]
    return render_page(
        result.problem.title or ("Tuned deck" if DECK in result.details else "Array design"),
        sections,
        verdict=verdict(result),
        status=result.status,
        subtitle=f"{antenna_text(result)}. {result.field_model.has.description}.",
        warnings=result.warnings,
    )


def requirements_section(result: Result) -> Section:
    table = figure_table(result)
    columns = _COLUMNS | ({"Start": "Start has the sizes as they were given."} if result.tuned else {})
    meanings = [columns[heading] for heading in table.header if heading in columns]
    cells = {cell for row in table.rows for cell in row}
    meanings += [meaning for cell, meaning in _CELLS.items() if cell in cells]
    return Section("Requirements", [" ".join(meanings)] if meanings else [], [table])


def pattern_section(result: Result) -> Section:
    curves = curves_of(result)
    pattern = result.problem.pattern
    beam = f"beam at {direction_text(pattern.beam)}" if pattern.beams and pattern.beam is not None else "beam"
    text = f"Levels are relative to each curve's own {'peak' if pattern.reference_beam is None else beam}."
    if pattern.polarisation is not None:
        text += (
            f" The cross-polar curve has the design's {name_of(cross(pattern.polarisation))} polarisation."
        )
    if curves.condition.label:
        text += f" The plots are for {curves.condition.label}; the table has the worst case."
    if len(curves.cuts) == 1:
        figures = [wide_picture(lambda axes: plot_pattern(result, axes), "")]
    else:
        figures = [
            Picture(plot_pattern(result, style.small_axes(), cut=number))
            for number in range(len(curves.cuts))
        ]
    is_cut = isinstance(curves.setup.domain, Cut)
    if not (is_cut and is_line(result.positions_wl)):
        dashed = "the cut that is judged" if is_cut else "the edge of the sidelobe region"
        nulls = ", ▼ a null" if list(curves.point_nulls()) else ""
        peak = "the peak" if pattern.difference else "a beam" if pattern.beams else "the beam"
        marks = f"+ is {peak}{nulls}, and the dashed line {dashed}."
        if pattern.region == "sphere":
            figures.insert(
                0, wide_picture(lambda axes: plot_sphere(result, axes), f"The whole sphere: {marks}")
            )
        else:
            figures.append(Picture(plot_uv(result), f"From above: {marks}"))
        figures.append(Picture(plot_3d(result), "The radius is the level in dB. Narrow lobes may merge."))
    figures.append(Picture(plot_polar(result)))
    _, across = curves.planes(90)
    across_db = curves.design.levels_db(across.directions(np.linspace(across.low, across.high, 23)))
    is_inside_beam = across.fixed == "theta" and across.angle_deg < _NEAR_AXIS_DEG
    if np.ptp(across_db) >= (_HALF_POWER_DB if is_inside_beam else _EVEN_DB):
        figures.append(Picture(plot_polar(result, across=True)))
    return Section("Pattern", [text], figures=figures)


def elements_section(result: Result) -> Section:
    weights = result.weights
    driven = result.weights[result.weights != 0]
    if is_level_row(result.positions_wl):
        figures = [wide_picture(lambda axes: plot_layout(result, axes), "", 1.5)]
    else:
        figures = [Picture(plot_layout(result))]
    if np.ptp(abs(driven)) > 1e-6 * abs(driven).max():
        figures.append(Picture(plot_amplitudes(result)))
    if abs(np.angle(driven / driven[0])).max() > 1e-4:
        figures.append(Picture(plot_phases(result)))
    kind = "feed current" if result.problem.feed.drive == "current" else "source voltage"
    text = f"A weight is a {kind}, with" if result.problem.has_wires else "The weights have"
    if result.problem.is_imported:
        text = "A weight is an incident wave in root watts, with"
    text += " the steering included. weights.csv has them in full."
    if shares_inputs(result.problem):
        text += " All the ports behind an input are listed with its weight, before the network."
    if result.antenna.ports_each > 1:
        text += " Ports are numbered element by element, and the plots set those of an element side by side."
    tables = [_elements_table(result)] if len(weights) <= MAX_PORTS else []
    return Section("Elements and weights", [text], tables, figures)


def _elements_table(result: Result) -> Table:
    positions_wl = result.positions_wl
    owners = result.antenna.owners
    has_ports = result.antenna.ports_each > 1
    largest = abs(result.weights).max()
    shown = [axis for axis in range(3) if np.ptp(positions_wl[:, axis]) > 1e-9]
    rows = [
        (
            str(number),
            *([str(owners[number - 1] + 1)] if has_ports else []),
            *(f"{position_wl[axis]:z.3f}" for axis in shown),
            f"{to_db(abs(weight) / largest):z.2f}" if weight else state,
            f"{np.angle(weight, deg=True):z.2f}" if weight else "",
        )
        for number, (position_wl, weight, state) in enumerate(
            zip(positions_wl, result.weights, element_states(result)), 1
        )
    ]
    numbers = ("Port", "Element") if has_ports else ("Element",)
    header = (*numbers, *(f"{'xyz'[axis]} (λ)" for axis in shown), "Amplitude (dB)", "Phase (°)")
    return Table(header, rows, "Weights", _OPEN_ROWS)


def port_sections(result: Result) -> Iterator[Section]:
    if result.impedances_ohms is None or result.vswr is None:
        return
    curves = curves_of(result)
    absorbing = absorbing_ports(result)
    text = []
    noun = "input" if result.problem.feed.parts else "port"
    if np.count_nonzero(result.weights) > 1:
        text.append(f"Each {noun}'s impedance and VSWR are active: those with all the others driven too.")
    if shares_inputs(result.problem):
        text.append("The plots show an input's figures at each of the ports that it feeds.")
    if result.problem.feed.match:
        text.append("The VSWR is behind each port's matching network.")
    if len(absorbing):
        numbers = ", ".join(str(index + 1) for index in absorbing[:_MAX_NAMED_PORTS])
        if len(absorbing) > _MAX_NAMED_PORTS:
            numbers += f" and {len(absorbing) - _MAX_NAMED_PORTS:,} more"
        text.append(
            f"These ports absorb power from their neighbours: {numbers}. Their active resistance is "
            "negative, so their sources must be able to take power back."
        )
    is_large = len(result.weights) > MAX_PORTS
    if is_large and fills_an_area(result.positions_wl):
        figures = [Picture(plot_port_map(result, figure=figure)) for figure in PORT_FIGURES]
    else:
        figures = [Picture(plot_impedance(result)), Picture(plot_vswr(result))]
    if curves.network is not None and len(result.weights) > 1:
        caption = f"Coupling between {port_place(result.antenna)}. The diagonal is each one's own reflection."
        figures.append(Picture(plot_coupling(result), caption))
    if has_port_files(curves):
        text.append(
            f"{touchstone_name(curves)} has the S-parameters, "
            f"and {EMBEDDED_FILE} each port's embedded pattern."
        )
    elif result.problem.has_wires and not shares_inputs(result.problem):
        text.append(
            f"The array is too large for its S-parameters and {EMBEDDED_FILE} to be saved: they are written "
            f"for up to {MAX_PORTS} ports, where solving each port in turn is quick."
        )
    if is_large:
        text.append("result.json has every port's impedance and VSWR.")
    yield Section(f"{noun.title()}s", text, [_ports_table(result, noun, is_large)], figures)


def _ports_table(result: Result, noun: str, is_large: bool) -> Table:
    """Every driven port or input in order; of a large array, only the worst matched."""
    circuit = result.antenna.circuit
    firsts = circuit.members[:, 0] if circuit else slice(None)
    ohms = np.asarray(result.impedances_ohms)[firsts]
    vswr = np.asarray(result.vswr)[firsts]
    shown = np.flatnonzero(np.isfinite(ohms))
    caption = "Active impedances"
    if is_large and len(shown) > _OPEN_ROWS:
        caption = f"The {_OPEN_ROWS} worst matched of {len(shown):,} driven {noun}s"
        shown = shown[np.argsort(-vswr[shown].round(6), kind="stable")[:_OPEN_ROWS]]
    watts = {name: each[firsts] for name, each in port_watts(curves_of(result)).items()}
    rows = [
        (
            str(index + 1),
            f"{ohms[index].real:z.1f}",
            f"{ohms[index].imag:z.1f}",
            Bad("absorbs power") if ohms[index].real < 0 else value_text(vswr[index], ""),
            *(value_text(each[index], "") for each in watts.values()),
        )
        for index in shown
    ]
    header = (
        noun.title(),
        "Resistance (Ω)",
        "Reactance (Ω)",
        "VSWR",
        *(f"{name.title()} (W)" for name in watts),
    )
    return Table(header, rows, caption, _OPEN_ROWS)


def _trust_sections(result: Result) -> Iterator[Section]:
    solver = solver_sentences(result.details)
    if TRUST in result.details:
        trust = ModelChecks.from_dict(result.details[TRUST])
        yield model_checks_section(trust, "necopt compare RESULT_FOLDER", solver)
    elif solver:
        yield Section("Trust in the model", [" ".join(solver)])


def _search_sections(result: Result) -> Iterator[Section]:
    search = result.search
    if search.method == "none" or search.evaluations < 2:
        return
    text = f"Method {search.method}, seed {result.problem.solve.seed}: {search.evaluations:,} designs tried"
    if search.method == "evaluator":
        text = f"Found by another algorithm, through necopt.Evaluator: {search.evaluations:,} designs scored"
    text += f", with {search.solves:,} MoM {plural('solve', search.solves)}." if search.solves else "."
    caption = "The score can rise where a refinement adds what the search had missed."
    is_worth_it = len(search.history) > 2
    yield Section(
        "Search",
        [text],
        figures=[Picture(plot_convergence(result), caption)] if is_worth_it else [],
    )


def rerun_section(result: Result) -> Section:
    toml = problem_toml(asked_problem(result))
    if CUSTOM_OBJECTIVE in result.details:
        text = (
            "This design minimises a Python function, which no file here holds. Running it again needs that "
            "function: the problem alone gives another design."
        )
        code = (
            'import necopt\nproblem = necopt.load("problem.toml")\n'
            "result = necopt.optimize(problem, objective=YOUR_FUNCTION)"
        )
        return Section("Run it again", [text], code=[code, *([toml] if len(toml) <= MAX_TOML else [])])
    if len(toml) > MAX_TOML:
        code = 'import necopt\nresult = necopt.optimize(necopt.load_result("RESULT_FOLDER").problem)'
        return Section("Run it again", ["result.json holds the whole problem. In Python:"], code=[code])
    if "correction" in result.details:
        text = "These weights were found by necopt compare --correct. This checks them again:"
        return Section("Run it again", [text], code=["necopt compare RESULT_FOLDER --out again"])
    text = "Save the problem below as problem.toml, and run the command."
    if result.search.method == "evaluator":
        text = (
            "This design was found by another algorithm. The command runs necopt's own search on the same "
            "problem, saved as problem.toml."
        )
    return Section("Run it again", [text], code=["necopt optimize problem.toml --out again", toml])

"""The files of a result folder."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from necopt.fields.sources.formats.npz import PATTERNS_FILE
from necopt.metrics.domains.cut import Cut
from necopt.metrics.terms import to_db
from necopt.nec.model import Grid, Run
from necopt.nec.writer import write_deck
from necopt.problem.assembly.domain import domain_of
from necopt.problem.layout import deck_of
from necopt.problem.problem import Problem
from necopt.report.curves import curves_of
from necopt.report.export.front_files import FRONT_FILES, front_files
from necopt.report.export.imported import PORT_WEIGHT_FILES, kept_patterns, port_weight_files
from necopt.report.export.pattern_files import pattern_csv, pattern_figure
from necopt.report.export.port_files import port_file_names, port_files
from necopt.report.network.parts import PARTS_FILE, parts_csv
from necopt.report.network.schematic import MOST_DRAWN, SCHEMATIC_FILE, plot_schematic
from necopt.report.pages.page import REPORT_FILE
from necopt.report.pages.result import result_page
from necopt.report.pages.sizes import CUTTING_FILE, TUNED_FILE, cutting_csv, has_cutting_list, has_tuned_deck
from necopt.report.ports import port_watts
from necopt.report.style import csv_text, image_bytes, phases_deg
from necopt.report.summary import element_states
from necopt.saving.plain import json_text
from necopt.study.stored import RESULT_FILE, result_data
from necopt.study.tune.result import asked_problem
from necopt.verification.result import Result

PLATFORM_FILE = "tuned-platform.nec"
"""The platform's deck, with the tuned values written in."""

_NETWORK_COMMENTS = (
    "The feed network is on TL and NT cards. NT cards hold at this frequency only.",
    "Each of its nodes is a speck of wire far away, which is cut open. A source's",
    "impedance is a shunt NT card, so NEC reports the input in parallel with it.",
)
_BARE_COMMENTS = (
    "The feed network is left out, since NT cards cannot hold a part that is not",
    "reciprocal. These sources give the antenna the same currents.",
)
_SHUNT_COMMENTS = (
    "At a port on a TL or NT card, the source impedance is a shunt NT card",
    "(the Norton equivalent), not a series LD card. There NEC reports the",
    "antenna's impedance in parallel with the source's.",
)


def weights_csv(result: Result) -> str:
    weights = result.weights + 0j
    largest = abs(result.weights).max()
    x_wl, y_wl, z_wl = result.positions_wl.T
    columns: dict[str, Iterable[object]] = {
        **({"port": range(1, len(weights) + 1)} if result.antenna.ports_each > 1 else {}),
        "element": (result.antenna.owners + 1).tolist(),
        "x_wl": x_wl,
        "y_wl": y_wl,
        "z_wl": z_wl,
        "state": element_states(result),
        "amplitude": abs(weights),
        "amplitude_db": [float(to_db(size / largest)) if size else None for size in abs(weights)],
        "phase_deg": phases_deg(weights),
        "real": weights.real,
        "imag": weights.imag,
    }
    if result.problem.feed.drive == "current" and (volts := result.source_volts) is not None:
        columns["source_volts"] = abs(volts)
        columns["source_phase_deg"] = phases_deg(volts)
    if result.load_ohms is not None:
        columns["load_ohms"] = result.load_ohms
    if result.problem.feed.max_power_w:
        columns |= {f"{name}_w": watts for name, watts in port_watts(curves_of(result)).items()}
    return csv_text(list(columns), zip(*columns.values()))


def design_deck(result: Result) -> str:
    """Plain NEC-2, with every termination as a load or a shunt, and the problem's own pattern request."""
    antenna = result.antenna
    domain = domain_of(result.problem, result.antenna)
    grid = Grid(0, 2, 46, 0, 5, 72)
    if isinstance(domain, Cut):
        (theta, theta_end), (phi, phi_end) = (
            angles.tolist() for angles in domain.angles_deg([domain.low, domain.high])
        )
        grid = Grid(theta, (theta_end - theta) / 360, 361, phi, 0, 1)
        if domain.fixed == "theta":
            grid = Grid(theta, 0, 1, phi, (phi_end - phi) / 360, 361)
    model = result.field_model.deck(result.weights)
    assert model is not None, "only wires have a deck"
    comments = [result.problem.title or "Designed with necopt"]
    has_added_cards = len(model.links) > len(antenna.model(antenna.present(result.weights != 0)).links)
    if antenna.circuit:
        comments += _NETWORK_COMMENTS if model.segment_count > antenna.segment_count else _BARE_COMMENTS
    elif has_added_cards:
        comments += _SHUNT_COMMENTS
    model = replace(model, comments=tuple(comments))
    return write_deck([Run(model, (antenna.frequency_mhz,), (grid,))])


def design_file_names(problem: Problem, has_wires: bool) -> Iterator[str]:
    """Globs for the files that show a design of this problem, in a result or a comparison."""
    yield from ("weights.csv", "pattern.csv", "pattern.png", REPORT_FILE)
    if problem.is_imported:
        yield from PORT_WEIGHT_FILES
    if has_wires:
        yield from ("design.nec", *port_file_names(problem))


def result_file_names(problem: Problem) -> list[str]:
    """Globs for all that `result_files` may give for this problem, which are checked before the search."""
    names = [RESULT_FILE, *design_file_names(problem, problem.has_wires)]
    if problem.imported_patterns:
        names.append(PATTERNS_FILE)
    if problem.vary.symbols or problem.vary.frequency_mhz:
        names.append(TUNED_FILE)
    if problem.vary.changes_sizes:
        names.append(CUTTING_FILE)
    if problem.feed.parts:
        names += [PARTS_FILE, SCHEMATIC_FILE]
    if problem.platform and problem.vary.symbols:
        names.append(PLATFORM_FILE)
    if problem.goal.trade_off:
        names += FRONT_FILES
    return names


def result_files(result: Result) -> Iterator[tuple[str, str | bytes]]:
    """What `load_result` needs comes first, so that a later failure loses no design."""
    yield from kept_patterns(result)
    yield RESULT_FILE, json_text(result_data(result))
    if has_tuned_deck(result) and (deck := deck_of(result.problem)):
        yield TUNED_FILE, deck.text.encode(result.problem.array.encoding, "replace")
    if has_cutting_list(result):
        yield CUTTING_FILE, cutting_csv(result)
    if circuit := result.antenna.circuit:
        yield PARTS_FILE, parts_csv(result)
        if len(circuit.netlist.parts) <= MOST_DRAWN:
            yield SCHEMATIC_FILE, image_bytes(plot_schematic(circuit.netlist))
    if (platform := result.problem.platform) and asked_problem(result).vary.symbols:
        yield PLATFORM_FILE, platform.text or ""
    yield "weights.csv", weights_csv(result)
    yield from port_weight_files(result)
    if result.problem.has_wires:
        yield "design.nec", design_deck(result)
    yield "pattern.csv", pattern_csv(result)
    yield "pattern.png", image_bytes(pattern_figure(result))
    yield from port_files(curves_of(result))
    yield from front_files(result)
    yield REPORT_FILE, result_page(result)

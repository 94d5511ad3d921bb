"""The networks that `necopt feed` finds: their table, and their problem files."""

from collections.abc import Iterator

from necopt.circuit.parts import Line
from necopt.report.network.parts import impedance_text, value_of
from necopt.report.pages.rerun import problem_toml
from necopt.report.table import Table
from necopt.study.feed.proposals import Proposal, Proposals


def _name(number: int) -> str:
    return f"network-{number}.toml"


def _parts_text(proposal: Proposal) -> str:
    return ", ".join(
        f"{part.name} {f'{part.degrees:.2f} deg' if isinstance(part, Line) else value_of(part)}"
        for part in proposal.netlist.parts
    )


def proposal_table(proposals: Proposals) -> Table:
    rows = [
        (
            _name(number),
            each.kind,
            f"{each.error:.1%}",
            impedance_text(each.input_ohms),
            _parts_text(each),
        )
        for number, each in enumerate(proposals.found, 1)
    ]
    return Table(("File", "Kind", "Error", "Input (ohms)", "Parts"), rows)


def proposal_sentences(proposals: Proposals) -> Iterator[str]:
    if proposals.found:
        band = proposals.band_mhz
        where = f"from {band[0]:g} to {band[-1]:g}" if len(band) > 1 else f"at {band[0]:g}"
        yield f"Error is the currents' worst departure from the wanted ones, {where} MHz."
    for kind in proposals.impossible:
        yield f"With {kind}: none."
    if not proposals.found:
        yield "Try another --line-ohms."


def proposal_files(proposals: Proposals) -> Iterator[tuple[str, str]]:
    for number, each in enumerate(proposals.found, 1):
        yield _name(number), problem_toml(each.problem)

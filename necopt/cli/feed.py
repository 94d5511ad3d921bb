"""`necopt feed`."""

from pathlib import Path
from typing import Annotated

import typer

from necopt.cli.terminal import UNMET, print_table, say
from necopt.errors import InputError

_FILES = ("network-1.toml", "network-*.toml")


def feed(
    result: Annotated[Path, typer.Argument(help="The folder of a finished run.")],
    line_ohms: Annotated[float, typer.Option(help="The impedance of the lines.")] = 50.0,
    velocity_factor: Annotated[
        float, typer.Option(help="That of the lines. It decides how far they reach.")
    ] = 0.8,
    max_vswr: Annotated[
        float | None, typer.Option(help="Add an L network that matches the input, and hold it to this.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder. [default: RESULT/feed]")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace earlier networks in the folder.")] = False,
) -> None:
    """Find networks that give a result's currents from one transmitter."""
    from necopt import load_result
    from necopt.problem.stored import study_inputs
    from necopt.report.export.output import write_output
    from necopt.report.export.proposals import proposal_files, proposal_sentences, proposal_table
    from necopt.saving.folder import holding
    from necopt.study.feed.proposals import propose_feeds

    if not 1 <= line_ohms <= 1000:
        raise InputError(f"--line-ohms: is {line_ohms:g}. Give an impedance from 1 to 1000, such as 50.")
    if not 0.1 <= velocity_factor <= 1:
        raise InputError(
            f"--velocity-factor: is {velocity_factor:g}. Give a share from 0.1 to 1, such as 0.66."
        )
    if max_vswr is not None and not 1 < max_vswr <= 100:
        raise InputError(f"--max-vswr: is {max_vswr:g}. Give a ratio above 1, such as 1.5.")
    loaded = load_result(result)
    proposals = propose_feeds(loaded, line_ohms, velocity_factor, max_vswr)
    if not proposals.found:
        say(" ".join(proposal_sentences(proposals)))
        raise typer.Exit(UNMET)
    path = out or (result if result.is_dir() else result.parent) / "feed"
    with holding(path, _FILES, study_inputs(loaded.problem), force) as folder:
        write_output(folder, proposal_files(proposals))
    table = proposal_table(proposals)
    print_table(loaded.problem.title, table.header, table.rows)
    say(" ".join(proposal_sentences(proposals)))
    say(f"The problem files are in {path}. Run `necopt optimize` on one, to tune it and list its parts.")

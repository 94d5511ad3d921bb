"""`necopt export`."""

from pathlib import Path
from typing import Annotated

import typer

from necopt.cli.terminal import UNMET, print_result, say
from necopt.errors import InputError


def export(
    result: Annotated[Path, typer.Argument(help="The folder of a run with goal.trade_off.")],
    point: Annotated[int, typer.Option(metavar="K", help="The point's number in front.csv, from 1.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The result folder. [default: RESULT/point-K]")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier result in the folder.")] = False,
) -> None:
    """Save one point of a trade-off's front as a full result."""
    from necopt import load_result
    from necopt.problem.stored import study_inputs
    from necopt.report.export.folder import result_file_names, result_files
    from necopt.report.export.output import write_output
    from necopt.saving.folder import holding

    loaded = load_result(result)
    front = loaded.front
    if not front:
        raise InputError(f"{result}: has no front. Run a problem with goal.trade_off.")
    if not 1 <= point <= len(front):
        raise InputError(f"--point: there is no point {point}. They are numbered 1 to {len(front)}.")
    path = out or (result if result.is_dir() else result.parent) / f"point-{point}"
    with holding(path, result_file_names(loaded.problem), study_inputs(loaded.problem), force) as folder:
        chosen = front[point - 1]
        write_output(folder, result_files(chosen))
    print_result(chosen)
    say(f"Results are in {path}")
    if chosen.status == "unmet":
        raise typer.Exit(UNMET)

"""`necopt export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from necopt.cli.terminal import UNMET, print_result, say
from necopt.errors import InputError

if TYPE_CHECKING:
    from necopt.report.export.msi import Axis
    from necopt.report.export.next_tool import Format
    from necopt.verification.result import Result


def export(
    result: Annotated[Path, typer.Argument(help="A result folder.")],
    point: Annotated[
        int | None, typer.Option(metavar="K", help="A trade-off's point, by its number in front.csv, from 1.")
    ] = None,
    msi: Annotated[bool, typer.Option("--msi", help="Write the pattern as an MSI Planet file.")] = False,
    hfss: Annotated[bool, typer.Option("--hfss", help="Write a table for HFSS's Edit Sources.")] = False,
    cst: Annotated[bool, typer.Option("--cst", help="Write a macro for CST's Combine Results.")] = False,
    up: Annotated[
        str | None,
        typer.Option(metavar="x|y|z", help="The MSI file's upward axis. [default: z; y for a panel]"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder. [default: as RESULT/export-msi or RESULT/point-K]"),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace earlier files in the folder.")] = False,
) -> None:
    """Write a design's files for another program, or save a trade-off's point as a full result."""
    from necopt import load_result
    from necopt.problem.stored import study_inputs
    from necopt.report.export.folder import result_file_names, result_files
    from necopt.report.export.msi import mounting_of
    from necopt.report.export.next_tool import check_formats, format_file_names, format_files
    from necopt.report.export.output import write_output
    from necopt.saving.folder import holding
    from necopt.study.tune.result import asked_problem

    asked: dict[Format, bool] = {"msi": msi, "hfss": hfss, "cst": cst}
    formats = [name for name, is_asked in asked.items() if is_asked]
    if point is None and not formats:
        raise InputError("say what to export: --msi, --hfss, --cst, or --point K for a trade-off's point.")
    up_axis = _up_axis(up, msi)
    loaded = load_result(result)
    chosen = loaded if point is None else _front_point(loaded, point, result)
    check_formats(chosen.problem, formats)
    name = "-".join(["export" if point is None else f"point-{point}", *formats])
    path = out or (result if result.is_dir() else result.parent) / name
    names = format_file_names(formats) or result_file_names(asked_problem(loaded))
    with holding(path, names, study_inputs(loaded.problem), force) as folder:
        mounting = mounting_of(chosen, up_axis) if msi else None
        write_output(folder, format_files(chosen, formats, mounting) if formats else result_files(chosen))
    if not formats or chosen.status == "unmet":
        print_result(chosen)
    if mounting:
        say(f"In the pattern file, {mounting}.")
    say(f"Wrote {', '.join(names)} in {path}" if formats else f"Results are in {path}")
    if chosen.status == "unmet":
        raise typer.Exit(UNMET)


def _up_axis(up: str | None, msi: bool) -> "Axis | None":
    if up is None:
        return None
    if not msi:
        raise InputError("--up: only turns the pattern file. Add --msi, or leave --up out.")
    if up.lower() not in ("x", "y", "z"):
        raise InputError(f"--up: {up!r} is not an axis. Give x, y or z.")
    return cast("Axis", up.lower())


def _front_point(loaded: "Result", point: int, path: Path) -> "Result":
    front = loaded.front
    if not front:
        raise InputError(f"{path}: has no front. Run a problem with goal.trade_off.")
    if not 1 <= point <= len(front):
        raise InputError(f"--point: there is no point {point}. They are numbered 1 to {len(front)}.")
    return front[point - 1]

"""`necopt compare`."""

from pathlib import Path
from typing import Annotated

import typer

from necopt.cli.bar import progress_bar
from necopt.cli.terminal import UNMET, naming, print_table, say, warn


def compare(
    design: Annotated[
        Path,
        typer.Argument(
            metavar="PROBLEM_OR_RESULT", help="A problem file, for its start design; or a result folder."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The comparison's folder. [default: out/NAME-compared]")
    ] = None,
    weights: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Compare these weights, with their steering included.")
    ] = None,
    correct: Annotated[
        bool, typer.Option("--correct", help="Also find the weights that restore the design under coupling.")
    ] = False,
    dipole_length: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="Try the design on dipoles this long: wavelengths, or as 150mm."),
    ] = None,
    dipole_radius: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Their wire's radius. [default: 0.001]")
    ] = None,
    dipole_axis: Annotated[
        str | None,
        typer.Option(metavar="AXIS", help="x, y, z, radial, tangential or X,Y,Z. [default: across the cut]"),
    ] = None,
    dipole_segments: Annotated[
        int | None, typer.Option(metavar="N", help="An odd number of segments.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Skip the check with finer segments if it is slow.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace an earlier comparison in the folder.")
    ] = False,
) -> None:
    """See whether a design survives mutual coupling: the same weights, analytic against MoM."""
    import necopt
    from necopt import load_result
    from necopt.problem.io.csv_files import read_weights
    from necopt.problem.layout import port_count
    from necopt.problem.load import load
    from necopt.problem.problem import Problem
    from necopt.problem.stored import study_inputs
    from necopt.report.comparison_words import comparison_verdict, figures_table, requirements_table
    from necopt.report.export.comparison import CORRECTED_FOLDER, comparison_file_names, comparison_files
    from necopt.report.export.output import write_output
    from necopt.saving.folder import holding

    is_json = design.suffix.lower() == ".json"
    loaded = load_result(design) if design.is_dir() or is_json else load(design)
    problem = loaded if isinstance(loaded, Problem) else loaded.problem
    given = read_weights(weights, port_count(problem)) if weights else None
    home = design.resolve().parent if is_json else design.resolve()
    path = out or Path("out", f"{home.name if home.is_dir() else home.stem}-compared")
    flags = {"length": dipole_length, "radius": dipole_radius, "axis": dipole_axis}
    dipole = {key: _value(text) for key, text in flags.items() if text is not None}
    if dipole_segments is not None:
        dipole["segments"] = dipole_segments
    inputs = [*study_inputs(problem), *([weights] if weights else [])]
    names = comparison_file_names(problem, correct)
    with holding(path, names, inputs, force) as folder, progress_bar() as bar:
        with naming(design):
            comparison = necopt.compare(loaded, weights=given, dipole=dipole, correct=correct, quick=quick)
        bar.show("writing the report")
        write_output(folder, comparison_files(comparison))
    for title, table in ((problem.title, requirements_table(comparison)), ("", figures_table(comparison))):
        print_table(title, table.header, table.rows)
    say(" ".join(comparison_verdict(comparison)))
    warn(comparison.warnings)
    corrected = f"; the corrected design is in {path / CORRECTED_FOLDER}" if correct else ""
    say(f"Results are in {path}{corrected}")
    if comparison.status == "unmet":
        raise typer.Exit(UNMET)


def _value(text: str) -> object:
    """A number, a vector of three, or else the text, for the problem's own checks to judge."""
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return text
    return numbers[0] if len(numbers) == 1 else numbers if len(numbers) == 3 else text

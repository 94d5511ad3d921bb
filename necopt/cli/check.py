"""The `check` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from necopt.cli.terminal import warn
from necopt.errors import InputError

if TYPE_CHECKING:
    from necopt.fields.antenna import Antenna
    from necopt.problem.problem import Problem


def check(
    problem: Annotated[Path | None, typer.Argument(help="A problem file.", metavar="PROBLEM")] = None,
    schema: Annotated[
        bool, typer.Option("--schema", help="Print the problem file's JSON Schema instead, for editors.")
    ] = False,
) -> None:
    """Validate a problem file, and estimate the time and memory of its run."""
    if schema == (problem is not None):
        raise InputError("check takes either a problem file or --schema, as in `necopt check array.toml`.")
    if problem is None:
        from necopt.problem.json_schema import schema_text

        print(schema_text(), end="")
    else:
        _check(problem)


def _check(path: Path) -> None:
    from necopt.problem.assembly.cost.estimate import estimate
    from necopt.problem.load import load
    from necopt.problem.messages import printable
    from necopt.report.import_words import check_rows
    from necopt.study.choice import designs_of

    problem, antenna, warnings = designs_of(load(path)).preview()
    cost = estimate(problem, antenna)
    warn(warnings)
    failed = f", {len(problem.array.failed)} failed" if problem.array.failed else ""
    segments = f", {cost.segments:,} segments" if cost.segments else ""
    rows = {
        "Elements": f"{cost.elements:,}{failed}",
        "Model": f"{problem.model}{segments}",
        **_solver_row(problem, antenna),
        **check_rows(problem),
        "Directions": f"about {_rounded(cost.directions)}",
        "Time": f"roughly {_duration(cost.seconds)} on one core",
        "Memory": f"roughly {_rounded(cost.memory_bytes / 1e9, 1)} GB",
    }
    print(f"{printable(str(path))} is valid.")
    for name, text in rows.items():
        print(f"  {name:<12}{text}")


def _solver_row(problem: "Problem", antenna: "Antenna") -> dict[str, str]:
    """Only where it is not the full solve that the model's name suggests."""
    from necopt.problem.source import field_model_of

    return (
        {"Solver": "structured, for equal elements"}
        if field_model_of(problem, antenna).has.approximates
        else {}
    )


def _rounded(value: float, digits: int = 2) -> str:
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{_rounded(seconds / size, 1)} {unit}"
    return f"{_rounded(seconds, 1)} s"

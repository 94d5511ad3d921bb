"""The `init` command."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from necopt.errors import InputError
from necopt.files import write_atomic


class Use(StrEnum):
    NULLS = "nulls"
    THINNING = "thinning"
    VALIDATION = "validation"


def init(
    use: Annotated[
        Use,
        typer.Argument(
            case_sensitive=False,
            help="Nulls on coupled dipoles, thinning a planar array, or validating a design.",
        ),
    ] = Use.NULLS,
    out: Annotated[
        Path | None, typer.Option(help="The file to write. Default: USE.toml.", metavar="FILE")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented problem file to start from."""
    from necopt.problem.starters import starter_text

    path = out or Path()
    try:
        if path.is_dir():
            path /= f"{use.value}.toml"
        if (path.exists() or path.is_symlink()) and not force:
            raise InputError(f"{path}: already exists. Name another file with --out, or add --force.")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(path, starter_text(use.value))
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Name another with --out.") from None
    command = "compare" if use is Use.VALIDATION else "optimize"
    folder = path.with_name(f"{path.stem}-result")
    print(f"Wrote {path}. Edit it, then run:")
    print(f"  necopt check {shlex.quote(str(path))}")
    print(f"  necopt {command} {shlex.quote(str(path))} --out {shlex.quote(str(folder))}")

"""The `necopt` command: its subcommands, and errors as messages and exit statuses."""

import io
import logging
import sys
from typing import Annotated

import typer

from necopt._version import __version__
from necopt.cli.check import check
from necopt.cli.codebook import codebook
from necopt.cli.compare import compare
from necopt.cli.export import export
from necopt.cli.failures import failures
from necopt.cli.feed import feed
from necopt.cli.init import init
from necopt.cli.optimize import optimize
from necopt.cli.simulate import simulate
from necopt.cli.terminal import LoggedWarnings, say
from necopt.errors import InputError, NecoptError

_OUT_OF_MEMORY = "out of memory. Use fewer elements or segments, or a smaller population."

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (init, check, optimize, compare, simulate, failures, codebook, feed, export):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"necopt {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Design antenna arrays on the real, coupled antenna.

    Exit status: 0 all requirements met; 1 the engine or the system failed; 2 bad input; 3 finished and
    saved, but a requirement is unmet.
    """


def main(arguments: list[str] | None = None) -> None:
    """Always ends by raising SystemExit."""
    # Redirected output on Windows has a code page that lacks many letters of a user's title.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="replace")
    handler = LoggedWarnings()
    logging.getLogger("necopt").addHandler(handler)
    try:
        app(arguments, prog_name="necopt")
    except (NecoptError, OSError, MemoryError) as error:
        message = _OUT_OF_MEMORY if isinstance(error, MemoryError) else error
        say(f"error: {message}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        logging.getLogger("necopt").removeHandler(handler)

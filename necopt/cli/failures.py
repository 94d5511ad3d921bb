"""`necopt failures`."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from necopt.cli.bar import Bar, progress_bar
from necopt.cli.terminal import UNMET, interruptible, print_table, say, warn
from necopt.errors import InputError

_SHOWN_ROWS = 24


def _elements(text: str) -> list[int]:
    if not re.fullmatch(r"\s*[0-9]{1,9}([\s,]+[0-9]{1,9})*\s*", text):
        raise InputError(f"--set: {text!r} is no list of elements. Give their numbers, as in --set 3,18.")
    return [int(number) for number in text.replace(",", " ").split()]


def _show_progress(bar: Bar, done: int, count: int) -> None:
    bar.show(f"{done:,} of {count:,} failures", done / count)


def failures(
    result: Annotated[Path, typer.Argument(help="The folder of a finished run.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the table. [default: RESULT/failures]")
    ] = None,
    sets: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="N,N", help="Elements that fail together. May be repeated."),
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="Search this long for each failure.")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the rows that an earlier run finished.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier table in the folder.")] = False,
) -> None:
    """Tabulate corrected weights for each element's failure."""
    import necopt
    from necopt.cli.output import resumable, settle_checkpoint
    from necopt.problem.stored import study_inputs
    from necopt.report.export.failures import FAILURES_FILE_NAMES, TABLE_FILE, failures_files
    from necopt.report.export.output import write_output
    from necopt.report.failure_words import failures_verdict, ranking_table
    from necopt.saving.checkpoints import ROW_CHECKPOINT
    from necopt.study.failures import checked_sets

    if seconds is not None and not 0 < seconds < float("inf"):
        raise InputError(f"--seconds: is {seconds:g}. Give a time above 0.")
    loaded = necopt.load_result(result)
    chosen = checked_sets([_elements(text) for text in sets], loaded, "--set") if sets else None
    checkpoint = (out or (result if result.is_dir() else result.parent) / "failures") / ROW_CHECKPOINT
    with (
        resumable(checkpoint, FAILURES_FILE_NAMES, study_inputs(loaded.problem), force, resume) as folder,
        interruptible() as stop,
        progress_bar() as bar,
    ):
        progress = partial(_show_progress, bar)
        study = necopt.failures(
            loaded,
            chosen,
            seconds=seconds,
            progress=progress,
            stop=stop,
            checkpoint=checkpoint,
            resume=resume,
        )
        bar.show("writing the report")
        saved = write_output(folder, failures_files(study), not study.interrupted)
        advice = settle_checkpoint(checkpoint, not study.interrupted)
    table = ranking_table(study)
    print_table(loaded.problem.title, table.header, table.rows[:_SHOWN_ROWS])
    say(" ".join(failures_verdict(study)))
    warn(study.warnings)
    say(f"The table of weights is {saved / TABLE_FILE}{advice}")
    if study.status == "unmet":
        raise typer.Exit(UNMET)

"""`necopt optimize`."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from necopt.cli.bar import progress_bar
from necopt.cli.terminal import UNMET, interruptible, naming, print_outcome, show_search
from necopt.errors import InputError
from necopt.files import claim_folder, patiently, tidying
from necopt.folders import refuse_locked

CHECKPOINT_FILE = "checkpoint.npz"


def optimize(
    problem: Annotated[Path, typer.Argument(help="The problem file (TOML).")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The result folder. [default: out/NAME]")
    ] = None,
    model: Annotated[str | None, typer.Option(help="analytic, mom or mom-direct.")] = None,
    method: Annotated[
        str | None, typer.Option(help="auto, ga, aggregation, pso, hybrid, cmaes, convex or nsga2.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="A seed repeats a result on the same machine.")] = None,
    population: Annotated[int | None, typer.Option(help="Designs in a generation.")] = None,
    generations: Annotated[int | None, typer.Option(help="Run this many generations.")] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop the search after this long.")] = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes for MoM solves. [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue from the folder's checkpoint.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier result in the folder.")] = False,
) -> None:
    """Find the best design for a problem, verify it and save it."""
    import necopt
    from necopt.problem.load import load
    from necopt.report.export.folder import RESULT_FILES
    from necopt.study.stored import RESULT_FILE

    loaded = load(problem)
    flags: dict[str, object] = {"model": model, "method": method, "seed": seed, "population": population}
    flags |= {"generations": generations, "seconds": seconds, "workers": workers}
    with naming(problem):
        loaded = loaded.replace(solve={key: value for key, value in flags.items() if value is not None})
    folder = out or Path("out", problem.stem)
    checkpoint = folder / CHECKPOINT_FILE
    if checkpoint.exists() and not (resume or force):
        raise InputError(
            f"{folder}: holds an unfinished run. Add --resume to continue it, or --force to start afresh."
        )
    with tidying(folder), interruptible() as stop, progress_bar() as bar:
        claim_folder(folder, RESULT_FILE, force or (resume and checkpoint.exists()))
        refuse_locked(folder, (RESULT_FILE, *RESULT_FILES, CHECKPOINT_FILE))
        with naming(problem):
            result = necopt.optimize(
                loaded,
                progress=partial(show_search, bar),
                stop=stop,
                checkpoint=checkpoint,
                resume=resume,
                scheduler=scheduler,
            )
        bar.show("writing the report")
        result.save(folder, force=True)
    if not result.search.interrupted:
        with suppress(OSError):  # the result is saved, and a checkpoint that stays does it no harm
            patiently(checkpoint.unlink)
    print_outcome(result)
    can_resume = result.search.interrupted and checkpoint.exists()
    typer.echo(f"Results are in {folder}" + ("; add --resume to continue." if can_resume else ""))
    if result.status == "unmet":
        raise typer.Exit(UNMET)

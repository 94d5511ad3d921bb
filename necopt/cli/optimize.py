"""`necopt optimize`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from necopt.cli.bar import progress_bar
from necopt.cli.terminal import UNMET, interruptible, naming, print_result, say, show_search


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
    from necopt.cli.output import resumable, settle_checkpoint
    from necopt.problem.load import load
    from necopt.problem.stored import input_files
    from necopt.report.export.folder import result_file_names, result_files
    from necopt.report.export.output import write_output
    from necopt.saving.checkpoints import SEARCH_CHECKPOINT

    loaded = load(problem)
    flags: dict[str, object] = {"model": model, "method": method, "seed": seed, "population": population}
    flags |= {"generations": generations, "seconds": seconds, "workers": workers}
    with naming(problem):
        loaded = loaded.replace(solve={key: value for key, value in flags.items() if value is not None})
    checkpoint = (out or Path("out", problem.stem)) / SEARCH_CHECKPOINT
    with (
        resumable(checkpoint, result_file_names(loaded), input_files(loaded), force, resume) as folder,
        interruptible() as stop,
        progress_bar() as bar,
    ):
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
        is_finished = not result.search.interrupted
        saved = write_output(folder, result_files(result), is_finished)
        advice = settle_checkpoint(checkpoint, is_finished)
    print_result(result)
    say(f"Results are in {saved}{advice}")
    if result.status == "unmet":
        raise typer.Exit(UNMET)

"""The `simulate` command."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from necopt.cli.terminal import say, warn
from necopt.text import without_controls

if TYPE_CHECKING:
    from necopt.study.simulate.run import Feed, Operation, Simulation
    from necopt.verification.checks.model import ModelChecks


def simulate(
    deck: Annotated[
        Path, typer.Argument(help="A NEC-2, 4nec2 or xnec2c deck, or an MMANA-GAL model.", metavar="DECK")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            help="Also write a report, JSON, CSV, plots and a plain NEC-2 deck here.", metavar="DIR"
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the results already in --out.")] = False,
    reference_ohms: Annotated[
        float | None,
        typer.Option(help="The line impedance for the VSWR. Default: the deck's Z0 card, or 50."),
    ] = None,
    sky_k: Annotated[float | None, typer.Option(help="The sky's temperature in kelvin, for G/T.")] = None,
    ground_k: Annotated[float | None, typer.Option(help="The ground's temperature. Default: 290.")] = None,
    receiver_k: Annotated[float | None, typer.Option(help="The receiver's temperature. Default: 0.")] = None,
    zenith: Annotated[
        tuple[float, float] | None, typer.Option(help="Which way is up. Default: 0 0.", metavar="THETA PHI")
    ] = None,
    workers: Annotated[int, typer.Option(min=1, help="How many frequencies to solve at once.")] = 1,
    refine: Annotated[
        bool,
        typer.Option("--refine", help="Check the figures with twice the segments, however long it takes."),
    ] = False,
    leeson: Annotated[
        bool, typer.Option(help="Correct elements of stepped diameter by Leeson's method, where it is valid.")
    ] = True,
) -> None:
    """Solve a deck: impedance, VSWR, gain, front-to-back, efficiency and RDF at each of its frequencies."""
    from necopt.nec.reader import read_deck
    from necopt.study.simulate.run import simulate as solve_deck

    cards = read_deck(deck, leeson=leeson)
    with ExitStack() as stack:
        folder = None
        if out is not None:
            # The report's libraries take longer to load than a small sweep takes to solve.
            from necopt.report.export.output import write_output
            from necopt.report.export.simulation import SIMULATION_FILE_NAMES, simulation_files
            from necopt.saving.folder import holding

            folder = stack.enter_context(holding(out, SIMULATION_FILE_NAMES, [deck], force))
        with _progress_bar() as progress:
            simulation = solve_deck(
                cards,
                reference_ohms=reference_ohms,
                sky_k=sky_k,
                ground_k=ground_k,
                receiver_k=receiver_k,
                zenith=zenith,
                workers=workers,
                progress=progress,
            )
        _print_simulation(simulation, as_json)
        trust = _checked(simulation, refine) if refine or folder else None
        if folder:
            write_output(folder, simulation_files(simulation, trust))
            say(f"Saved in {out}", err=True)


def _print_simulation(simulation: "Simulation", as_json: bool) -> None:
    if as_json:
        print(json.dumps(simulation.to_dict(), indent=1, allow_nan=False))
    else:
        _print_table(simulation)
    sys.stdout.flush()
    warn(simulation.warnings)


def _checked(simulation: "Simulation", is_asked: bool) -> "ModelChecks | None":
    from necopt.report.pages.deck import deck_checks
    from necopt.report.pages.model_checks import refinement_text

    trust = deck_checks(simulation, however_long=is_asked)
    if trust and trust.refinement_warnings:
        warn(trust.refinement_warnings[:1])
    elif trust and is_asked:
        print(refinement_text(trust), file=sys.stderr)
    return trust


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Solving", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _print_table(simulation: "Simulation") -> None:
    typer.secho(_printable(simulation.deck.title or simulation.deck.name), bold=True)
    setups = simulation.setups
    has_noise = any(run.g_over_t_db is not None for run in simulation.runs)
    for runs in setups:
        has_feeds = len(runs[0].feeds) > 1
        rows = _headings(simulation.reference_ohms, has_feeds, has_noise)
        for run in runs:
            for index, feed in enumerate(run.feeds):
                is_first = index == 0
                cells = [f"{run.frequency_mhz:.7g}" if is_first else ""]
                if has_feeds:
                    cells.append(f"{feed.tag}:{feed.segment}")
                rows.append(cells + _feed_cells(feed) + (_beam_cells(run, has_noise) if is_first else []))
        if len(setups) > 1:
            typer.echo(f"\nSetup {runs[0].setup}")
        # Laid out here, since rich takes as long for a row as the engine does to solve it.
        widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
        names, units, *lines = ("  ".join(map(str.rjust, row, widths)) for row in rows)
        rule = _printable("\u2500").replace("?", "-") * len(units)
        typer.secho(f"{names}\n{units}", bold=True)
        typer.echo("\n".join([rule, *lines]))


def _headings(reference_ohms: float, has_feeds: bool, has_noise: bool) -> list[list[str]]:
    """A row of the columns' names, and one of their units."""
    from necopt.metrics.figures import (
        ANTENNA_TEMPERATURE,
        FRONT_TO_BACK,
        G_OVER_T,
        GAIN,
        RDF,
        REACTANCE,
        VSWR,
    )
    from necopt.report.table import short_name

    place = ["MHz", "Tag:seg"] if has_feeds else ["MHz"]
    columns = (
        ("R", "ohms"),
        (short_name(REACTANCE), REACTANCE.unit),
        (short_name(VSWR), f"({reference_ohms:g})"),
        (short_name(GAIN), GAIN.unit),
        ("Theta", "deg"),
        ("Phi", "deg"),
        (short_name(FRONT_TO_BACK), FRONT_TO_BACK.unit),
        ("Eff.", "%"),
        (short_name(RDF), RDF.unit),
        *([("T", ANTENNA_TEMPERATURE.unit), (short_name(G_OVER_T), G_OVER_T.unit)] if has_noise else []),
    )
    names, units = zip(*columns)
    return [[*("" for _ in place), *names], [*place, *units]]


def _feed_cells(feed: "Feed") -> list[str]:
    ohms = feed.impedance_ohms
    if ohms is None:
        return ["-"] * 3
    return [_number(ohms.real), _number(ohms.imag, least=0), _number(feed.vswr)]


def _beam_cells(run: "Operation", has_noise: bool) -> list[str]:
    from necopt.study.simulate.efficiency import percent

    if run.beam is None or run.efficiency is None:
        return ["-"] * (8 if has_noise else 6)
    rest = run.beam.theta_deg, run.beam.phi_deg, run.beam.front_to_back_db
    cells = [f"{run.beam.gain_dbi:z.2f}", *(f"{value:z.1f}" for value in rest), percent(run.efficiency)]
    received = run.rdf_db, *([run.antenna_temperature_k, run.g_over_t_db] if has_noise else [])
    return [*cells, *(_number(value, least=0) for value in received)]


def _number(value: float | None, least: float = 0.1) -> str:
    if value is None:
        return "-"
    return f"{value:z.2f}" if least <= abs(value) < 1e5 else f"{value:z.3g}"


def _printable(text: str) -> str:
    """A deck's text without control codes, or letters that the terminal cannot show."""
    encoding = sys.stdout.encoding or "utf-8"
    return without_controls(text).encode(encoding, "replace").decode(encoding)

"""What the array factor's design would have given on the same antenna."""

from collections.abc import Iterator
from functools import partial

from necopt.metrics.domains.cut import Cut
from necopt.report.curves import MAX_PORTS, curves_of
from necopt.report.pages.page import Section, Table, wide_picture
from necopt.report.plots.envelope import plot_envelope
from necopt.report.plots.patterns import plot_with_analytic_design
from necopt.report.summary import figure_column, requirement_rows
from necopt.study.baselines.figures import ANALYTIC_DESIGN
from necopt.verification.result import Result

_HEADER = ("Figure", "Array factor's prediction", "Its design on this antenna", "Optimised with coupling")


def analytic_design_sections(result: Result) -> Iterator[Section]:
    found = result.details.get(ANALYTIC_DESIGN)
    if not found:
        return
    text = (
        "The same search was run on the array factor, which leaves out the coupling between the elements. "
        "Its design was then solved on this antenna as it stood, with no correction."
    )
    columns = figure_column(result, found["predicted"]), figure_column(result, found)
    rows = [
        (name, predicted, built, reached)
        for (name, _, reached, _), predicted, built in zip(requirement_rows(result), *columns)
    ]
    # The envelope of a large array has too many lobes to sum in a few seconds.
    if isinstance(curves_of(result).setup.domain, Cut) or len(result.weights) > MAX_PORTS:
        picture = wide_picture(partial(plot_with_analytic_design, result), "Each curve includes coupling.")
    else:
        caption = "The highest level at each angle from the beam, on any side. Each curve includes coupling."
        picture = wide_picture(partial(plot_envelope, result), caption)
    yield Section("With coupling and without", [text], [Table(_HEADER, rows)], [picture])

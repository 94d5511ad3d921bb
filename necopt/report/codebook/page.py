"""The report of a codebook."""

from collections.abc import Iterator

from necopt.metrics.figures import PEAK_SIDELOBE, VSWR
from necopt.report.codebook.plots import plot_scan
from necopt.report.codebook.words import (
    POINTING_ERROR,
    code_sentences,
    codebook_verdict,
    codes_table,
    figures_table,
    shown_figures,
)
from necopt.report.pages.page import Picture, Section, render_page
from necopt.report.summary import antenna_text
from necopt.study.codebook.book import Codebook

_CAPTIONS = {
    PEAK_SIDELOBE: "The highest sidelobe, relative to the beam.",
    POINTING_ERROR: "From the direction asked for to the one reached, along the scan.",
    VSWR: "At the worst port, with all of them driven. Where a port takes in power, the curve has a gap.",
}


def codebook_page(book: Codebook) -> str:
    return render_page(
        book.problem.title or "Array design",
        _sections(book),
        verdict=codebook_verdict(book),
        status=book.status,
        subtitle=f"A codebook for {antenna_text(book.rows[0].result)}" if book.rows else "A codebook",
        warnings=book.warnings,
    )


def _sections(book: Codebook) -> Iterator[Section]:
    if not book.rows:
        return
    text = ["Plain rounding steers the start design, and puts each weight on its nearest step."]
    if book.rows[0].rounded_optimum:
        text.append("The rounded optimum does that to a design which was optimised without steps.")
    text.append("Only the goal and the limits are held, so other figures can be worse than by rounding.")
    pictures = [
        Picture(plot_scan(book, figure), _CAPTIONS.get(figure, f"The {figure.label} of each beam."))
        for figure in shown_figures(book)
    ]
    yield Section("Across the scan", [" ".join(text)], [figures_table(book)], pictures)
    yield Section("Codes", [" ".join(code_sentences(book))], [codes_table(book)])

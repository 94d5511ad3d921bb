"""Cells are coloured by their mark, and never by their words."""

from dataclasses import replace

from necopt.metrics.figures import FRONT_TO_BACK, GAIN, VSWR
from necopt.report.pages.page import render_table
from necopt.report.table import Bad, Good, Table, short_heading


def test_only_marked_cells_are_coloured():
    page = render_table(Table(["name"], [["met"], ["unmetered"], [Good("fine")], [Bad("poor")]]))
    assert "<td>met</td>" in page and "<td>unmetered</td>" in page
    assert '<td class="good">fine</td>' in page and '<td class="bad">poor</td>' in page


def test_a_marked_cell_stays_text():
    assert '<td class="bad">&lt;b&gt; x</td>' in render_table(Table(["name"], [[Bad("<b>\x1bx")]]))


def test_short_headings_follow_the_figure():
    assert list(map(short_heading, (GAIN, VSWR, FRONT_TO_BACK))) == ["Gain (dBi)", "VSWR", "F/B (dB)"]
    assert short_heading(replace(GAIN, label="power gain", unit="dBd")) == "Power gain (dBd)"

import sys

from necopt.cli.terminal import print_table, say
from necopt.report.table import Bad, Good


def test_a_narrow_terminal_breaks_no_figure_and_no_word(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    row = ("peak above the beam direction", "at most 0.1 dB", "-22.58 dB (144 MHz)", "unmet by 0.201 dB")
    print_table("", ["Figure", "Wanted", "Reached", ""], [row])
    say("the level is -22.58 " * 9)
    out = capsys.readouterr().out
    assert all(cell in out for cell in row[1:]) and out.count("-22.58") == 10
    assert len(out.splitlines()[-2]) <= 80


def test_only_marked_cells_are_coloured(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    print_table("", ["Name"], [["unmet"], [Good("fine")], [Bad("poor")]])
    *_, plain, good, bad = (line for line in capsys.readouterr().out.splitlines() if line.strip())
    assert "\x1b" not in plain and "\x1b[32mfine" in good and "\x1b[1;31mpoor" in bad

import sys

from necopt.cli.terminal import print_table, say


def test_a_narrow_terminal_breaks_no_figure_and_no_word(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    row = ("peak above the beam direction", "at most 0.1 dB", "-22.58 dB (144 MHz)", "unmet by 0.201 dB")
    print_table("", ["Figure", "Wanted", "Reached", ""], [row])
    say("the level is -22.58 " * 9)
    out = capsys.readouterr().out
    assert all(cell in out for cell in row[1:]) and out.count("-22.58") == 10
    assert len(out.splitlines()[-2]) <= 80

"""Run nec2c, an independent NEC-2, and read its printout. Mark tests that use it with needs("nec2c")."""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Answer:
    """One solve at one frequency. nec2c prints five digits."""

    frequency_mhz: float
    impedances_ohms: np.ndarray
    """(P,) at the sources."""
    currents: np.ndarray
    efficiency: float
    angles_deg: np.ndarray
    """(D, 2) theta and phi of all the patterns of this solve."""
    gains_dbi: np.ndarray
    fields: np.ndarray
    """(D, 2) complex E_theta and E_phi."""

    @property
    def max_gain_dbi(self):
        return self.gains_dbi.max() if len(self.gains_dbi) else None


def printout(deck_text, timeout_s=120):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.nec").write_text(deck_text, encoding="utf-8")
        command = ["nec2c", "-iin.nec", "-oout"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=timeout_s)
        text = Path(folder, "out").read_text(errors="replace")
    assert done.returncode == 0, f"nec2c failed: {done.stderr}{text[-600:]}"
    return text


def run(deck_text, timeout_s=120):
    """The deck's answers, one for each solve, in order."""
    answers = []
    for block in re.split(r"FREQUENCY\s*:", printout(deck_text, timeout_s))[1:]:
        frequency_mhz = float(block.split()[0])
        answers += [_answer(frequency_mhz, part) for part in block.split("ANTENNA INPUT PARAMETERS")[1:]]
    return answers


def _rows(table):
    return [row.split() for row in table.splitlines() if re.match(r"\s*-?\d", row)]


def _answer(frequency_mhz, text):
    feeds = np.array(_rows(text.split("\n\n")[0]), float)
    tables = re.findall(r"VOLTS/M\s+DEGREES\s+VOLTS/M\s+DEGREES *\n((?: *-?\d.*\n)*)", text)
    rows = np.array([row[:5] + row[-4:] for table in tables for row in _rows(table)], float).reshape(-1, 9)
    return Answer(
        frequency_mhz,
        feeds[:, 6] + 1j * feeds[:, 7],
        feeds[:, 4] + 1j * feeds[:, 5],
        float(re.search(r"EFFICIENCY\s*=\s*(\S+)", text)[1]) / 100,
        rows[:, :2],
        rows[:, 4],
        rows[:, [5, 7]] * np.exp(1j * np.radians(rows[:, [6, 8]])),
    )


def pattern(deck_text, theta_phi_deg, mode=0):
    """The answer of a one-frequency deck, with these directions (D, 2) in place of its own."""
    cards = [card for card in deck_text.splitlines() if card.strip() and card[:2] not in ("RP", "XQ", "EN")]
    cards += [f"RP {mode} 1 1 1000 {theta:.9f} {phi:.9f} 0 0" for theta, phi in theta_phi_deg]
    return run("\n".join([*cards, "EN", ""]))[-1]


def field(deck_text, theta_phi_deg, mode=0):
    """The total field's magnitude (D,), in volts."""
    return np.linalg.norm(pattern(deck_text, theta_phi_deg, mode).fields, axis=1)


def max_gain_dbi(deck_text):
    """The highest gain in the deck's own patterns, for each solve."""
    return [answer.max_gain_dbi for answer in run(deck_text)]

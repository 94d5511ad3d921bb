"""The feed currents of a current-driven design, beside the voltages that produce them."""

import numpy as np

from necopt.verification.result import Result

FEED_HEADER = ("Port", "Feed current", "Source voltage", "Impedance")

_MAX_ROWS = 16


def _phasor(value: complex, unit: str) -> str:
    return f"{abs(value):.4g} {unit} at {np.angle(value, deg=True):z.1f} deg"


def feed_rows(result: Result) -> list[tuple[str, str, str, str]]:
    """A row for each driven port; none under voltage drive, or for more ports than a screen holds."""
    volts = result.source_volts
    ohms = result.impedances_ohms
    driven = np.flatnonzero(result.weights)
    if result.problem.feed.drive != "current" or volts is None or ohms is None or len(driven) > _MAX_ROWS:
        return []
    return [
        (
            str(port + 1),
            _phasor(result.weights[port], "A"),
            _phasor(volts[port], "V"),
            f"{ohms[port].real:z.1f} {ohms[port].imag:+z.1f}j ohms",
        )
        for port in driven
    ]

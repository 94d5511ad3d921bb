"""What a feed network loses, and what each of its parts must bear."""

from typing import Any

import numpy as np

from necopt.circuit.netlist import PartState
from necopt.circuit.parts import Line, Lumped
from necopt.fields.probes import OperatingPoint
from necopt.saving.plain import plain_data
from necopt.verification.judge import Judge

FEED = "feed"
"""The study's name in `details`."""
_USUAL_POWER_W = 100.0
_ROUNDING = 1e-10
"""Heat under this share of a part's volt-amperes is a rounding error."""

_LINE_SAMPLES = 181
"""A line's standing wave is sought at so many places."""


def _stress(state: PartState, frequency_mhz: float, design_mhz: float) -> tuple[float, float, float]:
    """The highest peak volts across a part, the highest rms amperes in it, and its heat in watts."""
    part, volts, amperes = state
    heat_w = float(np.vdot(amperes, volts).real / 2)
    if heat_w < _ROUNDING * abs(amperes) @ abs(volts):
        heat_w = 0.0
    if isinstance(part, Lumped):
        volts = np.diff(volts)
    if isinstance(part, Line):
        along = np.linspace(0, 1, _LINE_SAMPLES) * part.propagation(frequency_mhz, design_mhz)
        volts, amperes = (
            volts[0] * np.cosh(along) - part.ohms * amperes[0] * np.sinh(along),
            amperes[0] * np.cosh(along) - volts[0] / part.ohms * np.sinh(along),
        )
    return float(abs(volts).max()), float(abs(amperes).max() / np.sqrt(2)), heat_w


def feed_study(judge: Judge) -> dict[str, Any]:
    """The worst in any copy of the network, under any of the problem's conditions.

    Under each, the input that takes the most takes the stated power, as from a transmitter with a tuner.
    """
    power_w = judge.setup.problem.feed.max_power_w or _USUAL_POWER_W
    points = dict.fromkeys(
        [OperatingPoint(judge.antenna.frequency_mhz), *(each.point for each in judge.setup.conditions)]
    )
    solved = [judge.radiate_from_kept(judge.weights, point) for point in points]
    circuit = judge.antenna.circuit
    assert circuit is not None
    stresses, losses_db, terminal_states = [], [], []
    for radiation in solved:
        assert radiation.ports is not None and radiation.terminals is not None
        shown, terminals = (
            np.array([each.volts, each.amperes]) for each in (radiation.ports, radiation.terminals)
        )
        taken_w, given_w = ((volts * amperes.conj()).real / 2 for volts, amperes in (shown, terminals))
        scale = np.sqrt(power_w / taken_w[circuit.members].sum(axis=1).max())
        losses_db.append(max(10 * np.log10(taken_w.sum() / max(given_w.sum(), 1e-30 * taken_w.sum())), 0.0))
        terminal_states.append(scale * terminals)
        for states in circuit.states(radiation.frequency_mhz, scale * shown, scale * terminals):
            stresses.append(
                [_stress(each, radiation.frequency_mhz, circuit.netlist.design_mhz) for each in states]
            )
    volts, amperes = terminal_states[0]
    data: dict[str, Any] = plain_data(
        {
            "power_w": power_w,
            "loss_db": max(losses_db),
            "parts": [
                {"name": part.name, "peak_volts": peak_volts, "rms_amperes": rms_amperes, "heat_w": heat_w}
                for part, (peak_volts, rms_amperes, heat_w) in zip(
                    circuit.netlist.parts, np.max(stresses, axis=0)
                )
            ],
            "ports": [
                {"volts": each_volts, "amperes": each_amperes}
                for each_volts, each_amperes in zip(volts, amperes)
            ],
        }
    )
    return data

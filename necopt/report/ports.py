"""What a result's ports are called, and which files of them it has, for the page and for the export."""

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.report.curves import MAX_PORTS, Curves

EMBEDDED_FILE = "embedded.npz"


def port_noun(antenna: Antenna) -> str:
    """What the weights are numbered by."""
    return "port" if antenna.ports_each > 1 else "element"


def port_place(antenna: Antenna) -> str:
    """Where the S-parameters are taken."""
    return "the networks' inputs" if antenna.circuit else "the antennas' terminals"


def has_port_files(curves: Curves) -> bool:
    """Imported ports came from such files, so they get none."""
    return curves.antenna.has_wires and curves.present.sum() <= MAX_PORTS and curves.network is not None


def touchstone_name(curves: Curves) -> str:
    return f"array.s{curves.present.sum()}p"


def port_watts(curves: Curves) -> dict[str, Floats]:
    """The `forward` and `reflected` power (N,) at each driven port, where the sources' power is stated.

    Only the first is known without impedances.
    """
    most_w = curves.problem.feed.max_power_w
    if most_w is None:
        return {}
    radiation = curves.design.radiation
    watts = {"forward": radiation.wave_w("incident", of_feeds=True)}
    if radiation.ports:
        watts["reflected"] = radiation.wave_w("reflected", of_feeds=True)
    return {name: each / watts["forward"].max() * most_w for name, each in watts.items()}

"""Which files of its ports a result has. The page names them, and the export writes them."""

from necopt.report.curves import MAX_PORTS, Curves

EMBEDDED_FILE = "embedded.npz"


def has_port_files(curves: Curves) -> bool:
    """Imported ports came from such files, so they get none."""
    return curves.antenna.has_wires and curves.present.sum() <= MAX_PORTS and curves.network is not None


def touchstone_name(curves: Curves) -> str:
    return f"array.s{curves.present.sum()}p"

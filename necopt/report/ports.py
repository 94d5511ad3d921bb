"""Which files of its ports a result has. The page names them, and the export writes them."""

from importlib.util import find_spec

from necopt.report.curves import MAX_PORTS, Curves

EMBEDDED_FILE = "embedded.npz"


def has_port_files(curves: Curves) -> bool:
    return curves.present.sum() <= MAX_PORTS and curves.network is not None


def touchstone_name(curves: Curves) -> str | None:
    """None without scikit-rf."""
    return f"array.s{curves.present.sum()}p" if find_spec("skrf") else None

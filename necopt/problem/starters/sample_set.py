"""The files of the `imported` starter: a small array that NEC solves, written as CST would export it."""

from collections.abc import Iterator

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.antenna import Antenna, Feed
from necopt.fields.network import scattering, solve_network
from necopt.geometry.directions import unit_vectors
from necopt.geometry.elements import Element, Plane

_FREQUENCY_MHZ = 2400.0
_OHMS = 75.0
_X_WL = (-1.86, -1.3, -0.78, -0.25, 0.24, 0.79, 1.28, 1.85)
_DIPOLE = Element("dipole", (0.0, 1.0, 0.0), length_wl=0.46, radius_wl=0.001, segments=11)
_HEIGHT_WL = 0.2
_STEP_DEG = 5
_INCIDENT_W = 0.5
"""CST's usual drive."""


def sample_files() -> Iterator[tuple[str, str]]:
    """Each file's name and text."""
    count = len(_X_WL)
    positions_wl = np.outer(_X_WL, [1, 0, 0])
    antenna = Antenna(
        positions_wl, np.zeros(count), _DIPOLE, _FREQUENCY_MHZ, Feed(_OHMS, _OHMS), Plane(_HEIGHT_WL)
    )
    network = solve_network(antenna, _FREQUENCY_MHZ)
    matrix = scattering(network.admittance, _OHMS)
    phi_deg, theta_deg = np.mgrid[0:361:_STEP_DEG, 0:181:_STEP_DEG].astype(float)
    # Just off the poles, so that each phi has its own theta and phi components there.
    directions = unit_vectors(np.clip(theta_deg, 1e-9, 180 - 1e-9), phi_deg).reshape(-1, 3)
    for port, volts in enumerate(np.eye(count) * np.sqrt(8 * _OHMS * _INCIDENT_W), 1):
        radiation = network.radiate(volts, _FREQUENCY_MHZ)
        accepted_w = _INCIDENT_W * (1 - (abs(matrix[:, port - 1]) ** 2).sum())
        field = radiation.field(directions) * (theta_deg <= 90).reshape(-1, 1)
        yield f"farfield [{port}].ffs", _source_text(theta_deg, phi_deg, field, accepted_w)
    yield f"array.s{count}p", _touchstone_text(matrix)
    x_mm = positions_wl[:, 0] * antenna.wavelength_m * 1e3
    yield "positions.csv", "x_mm,y_mm,z_mm\n" + "".join(f"{x:.4f},0,0\n" for x in x_mm)


def _source_text(theta_deg: Floats, phi_deg: Floats, field: Complexes, accepted_w: float) -> str:
    """The wires are lossless, so they radiate all that they accept."""
    head = {
        "Version": "3.0",
        "Data Type": "Farfield",
        "#Frequencies": "1",
        "Position": "0 0 0",
        "zAxis": "0 0 1",
        "xAxis": "1 0 0",
        "Radiated/Accepted/Stimulated Power, Frequency": (
            f"{accepted_w:.6e}\n{accepted_w:.6e}\n{_INCIDENT_W:.6e}\n{_FREQUENCY_MHZ * 1e6:.6e}"
        ),
        ">> Total #phi samples, total #theta samples": "{} {}".format(*theta_deg.shape),
    }
    rows = np.column_stack([phi_deg.ravel(), theta_deg.ravel(), np.ascontiguousarray(field).view(float)])
    return (
        "// CST Farfield Source File, written by necopt\n\n"
        + "".join(f"// {label}\n{value}\n\n" for label, value in head.items())
        + "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi)\n"
        + "".join(" ".join(f"{value:z.7g}" for value in row) + "\n" for row in rows.tolist())
    )


def _touchstone_text(matrix: Complexes) -> str:
    """The format allows four values to a line."""
    lines = (
        " ".join(f"{value.real:.9g} {value.imag:.9g}" for value in four) for four in matrix.reshape(-1, 4)
    )
    return f"# MHz S RI R {_OHMS:g}\n{_FREQUENCY_MHZ:g} " + "\n".join(lines) + "\n"

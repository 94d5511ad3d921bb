"""Crossed dipoles and a mast as problems, and any result on them written out by hand for nec2c."""

import nec2c
import numpy as np
from by_nec2c import unit_vector

import necopt

METRES = 299.792458 / 300
CROSS = """CE
SY arm=0.23
GW 1 5 -arm 0 0.006 arm 0 0.006 0.002
GW 2 5 0 -arm -0.006 0 arm -0.006 0.002
GE 0
EX 0 1 3 0 1 0
EX 0 2 3 0 0 -1
FR 0 1 0 0 300 0
"""
MAST = """CE
SY z=-0.25
SY depth=-z
GW 1 25 -1.2 0 z 1.2 0 z 0.005
GE 0
"""


def crosses(**tables):
    """Four crossed dipoles in a line, with free weights and a right-handed beam."""
    return necopt.Problem(
        array={"layout": "linear", "count": 4, "spacing": 0.6},
        element={"kind": "deck", "text": CROSS},
        vary={"weights": "complex"},
        pattern={"phi": 0, "beam": 10, "polarisation": "rhcp"},
        goal={"maximize": "realised_gain"},
    ).replace(**tables)


def hands(result, theta_deg, mhz=300.0, scanned_from=None, mast_z=None):
    """The realised gain of the right hand, and the axial ratio, in dB at this theta on the cut phi = 0."""
    problem = result.problem
    weights = result.weights
    if scanned_from is not None:
        turn = unit_vector(theta_deg, 0) - unit_vector(scanned_from, 0)
        weights = weights * np.exp(-2j * np.pi * result.positions_wl @ turn)
    arm = result.tuned.get("arm", 0.23)
    centres = (
        result.positions_wl + np.array([0, 0, problem.ground.height if problem.ground else 0])
    ) * METRES
    rotations = np.repeat(problem.element.rotations_deg or np.zeros(len(weights) // 2), 2)
    cards = ["CE"]
    for port, (centre, rotation) in enumerate(zip(centres, rotations)):
        half = arm * unit_vector(90, rotation + 90 * (port % 2))
        middle = centre + np.array([0, 0, -0.006 if port % 2 else 0.006])
        cards.append(
            f"GW {port + 1} 5 {' '.join(f'{x:.7f}' for x in (*(middle - half), *(middle + half)))} 0.002"
        )
    cards += [] if mast_z is None else [f"GW 99 25 -1.2 0 {mast_z} 1.2 0 {mast_z} 0.005"]
    cards += ["GE 1", "GN 1"] if problem.ground else ["GE 0"]
    cards += [f"LD 4 {port} 3 3 50 0" for port in range(1, len(weights) + 1)]
    cards += [f"EX 0 {port} 3 0 {v.real:.7f} {v.imag:.7f}" for port, v in enumerate(weights, 1) if v]
    [fields] = nec2c.pattern("\n".join([*cards, f"FR 0 1 0 0 {mhz} 0"]), [(theta_deg, 0)]).fields
    right, left = abs(fields @ [[1, 1], [1j, -1j]]) / 2**0.5
    available_w = (abs(weights) ** 2).sum() / (8 * 50)
    gain = 2 * np.pi * right**2 / 376.73 / available_w
    return 10 * np.log10(gain), 20 * np.log10((right + left) / (right - left))

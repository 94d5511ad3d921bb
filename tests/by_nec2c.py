"""A result's dipoles written out by hand for nec2c, at any frequency, beam and number of segments."""

import nec2c
import numpy as np


def unit_vector(theta_deg, phi_deg):
    theta, phi = np.radians([theta_deg, phi_deg])
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def solve(result, segments, directions, mhz=300.0, beam=None, designed_beam=(0, 0)):
    """The fields (D,) and the worst VSWR. `beam` steers the weights away from `designed_beam`."""
    problem = result.problem
    element, ohms = problem.element, problem.feed.source_ohms
    wavelength_m = 299.8 / 300
    half = np.eye(3)["xyz".index(element.axis)] * element.length / 2
    height = [0, 0, problem.ground.height if problem.ground else 0]
    weights = result.weights
    if beam is not None:
        weights = weights * np.exp(
            -2j * np.pi * result.positions_wl @ (unit_vector(*beam) - unit_vector(*designed_beam))
        )

    cards = ["CE"]
    for tag, centre in enumerate(result.positions_wl + height, 1):
        ends = " ".join(f"{each * wavelength_m:.7f}" for each in (*(centre - half), *(centre + half)))
        cards.append(f"GW {tag} {segments} {ends} {element.radius * wavelength_m:.7f}")
    cards += ["GE 1", "GN 1"] if problem.ground else ["GE 0"]
    middle = (segments + 1) // 2
    for tag in range(1, len(weights) + 1):
        reactance = np.nan if result.load_ohms is None else result.load_ohms[tag - 1]
        scaled = reactance * (mhz / 300 if reactance > 0 else 300 / mhz)
        cards.append(
            f"LD 4 {tag} {middle} {middle} " + (f"{ohms} 0" if np.isnan(reactance) else f"0 {scaled:.6f}")
        )
    cards += [
        f"EX 0 {tag} {middle} 0 {each.real:.7f} {each.imag:.7f}"
        for tag, each in enumerate(weights, 1)
        if each
    ]
    answer = nec2c.pattern("\n".join([*cards, f"FR 0 1 0 0 {mhz} 0"]), directions)

    impedances = answer.impedances_ohms - ohms
    reflection = abs((impedances - ohms) / (impedances + ohms)).max()
    return np.linalg.norm(answer.fields, axis=1), (1 + reflection) / (1 - reflection)

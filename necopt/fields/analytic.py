"""Closed-form patterns of ideal elements, in free space or with their image in the ground."""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.geometry.directions import tangents
from necopt.geometry.elements import Element, Plane
from necopt.geometry.wires import LIGHT_M_MHZ


def element_pattern(element: Element, axis: Floats, ratio: float, directions: Floats) -> Floats:
    """E-theta and E-phi (D, 2), 1 at broadside, at `ratio` times the design frequency.

    A dipole of half-length h has the sinusoidal current's (cos(kh cos psi) - cos kh) / sin psi.
    An isotropic element is polarised along theta if its axis is upright, else along phi.
    """
    if element.kind == "isotropic":
        return np.tile([1.0, 0.0] if abs(axis[2]) > 0.5 else [0.0, 1.0], (len(directions), 1))
    field = -tangents(directions) @ axis
    if element.kind == "short_dipole":
        return np.asarray(field)
    # The same formula as a product of sincs, which has no 0 / 0 along the wire.
    cosine, quarter = directions @ axis, element.length_wl * ratio / 2
    shape = np.sinc(quarter * (1 + cosine)) * np.sinc(quarter * (1 - cosine))
    return np.asarray(field * (shape / max(np.sinc(quarter) ** 2, 0.01))[:, None])


def reflection(plane: Plane, frequency_mhz: float, cosines: Floats) -> Complexes:
    """Fresnel's coefficients (D, 2) for E-theta and E-phi, relative to those of a perfect ground."""
    if plane.permittivity is None:
        return np.ones((len(cosines), 2))
    permittivity = plane.permittivity - 59.96j * plane.conductivity_s_m * LIGHT_M_MHZ / frequency_mhz
    root = np.sqrt(permittivity - 1 + cosines**2) + 1e-30
    vertical = (permittivity * cosines - root) / (permittivity * cosines + root)
    return np.column_stack([vertical, (root - cosines) / (root + cosines)])


def pattern_over(
    element: Element, plane: Plane | None, z_wl: float, design_mhz: float, ratio: float, directions: Floats
) -> Complexes:
    """The element's field (D, 2, 1) from height `z_wl` in the layout, its image included."""
    axis = np.array(element.axis)
    field = element_pattern(element, axis, ratio, directions)
    if plane is None:
        return field[:, :, None]
    cosines = np.maximum(directions[:, 2], 0)
    rise = np.exp(2j * np.pi * ratio * (z_wl + plane.height_wl) * cosines)[:, None]
    image = field * [1, -1]
    if element.kind != "isotropic":
        image = element_pattern(element, axis * [-1, -1, 1], ratio, directions)
    total = field * rise + image * reflection(plane, design_mhz * ratio, cosines) / rise
    return np.asarray((total * (directions[:, 2:] > -1e-9))[:, :, None])

"""Closed-form patterns of ideal elements, in free space or with their image in the ground."""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.geometry.directions import HORIZON, tangents
from necopt.geometry.elements import Element, Plane, fresnel
from necopt.nec.model import Ground

_GRAZING = 1e-12
"""A cosine this near to 0 is 0, but for rounding."""


def element_pattern(element: Element, ratio: float, directions: Floats) -> Floats:
    """E-theta and E-phi (D, 2), 1 at broadside, at `ratio` times the design frequency.

    A dipole of half-length h has the sinusoidal current's (cos(kh cos psi) - cos kh) / sin psi.
    An isotropic or cosine element is polarised along theta if its axis is upright, else along phi.
    """
    axis = np.array(element.axis)
    if element.is_scalar:
        sizes = np.ones(len(directions))
        if element.kind == "cosine":
            cosines = directions @ element.normal
            sizes = np.where(cosines > _GRAZING, cosines, 0) ** element.exponent * (cosines >= -_GRAZING)
        return np.outer(sizes, [1.0, 0.0] if abs(axis[2]) > 0.5 else [0.0, 1.0])
    field = -tangents(directions) @ axis
    if element.kind == "short_dipole":
        return np.asarray(field)
    # The same formula as a product of sincs, which has no 0 / 0 along the wire.
    cosine = directions @ axis
    quarter = element.length_wl * ratio / 2
    shape = np.sinc(quarter * (1 + cosine)) * np.sinc(quarter * (1 - cosine))
    return np.asarray(field * (shape / max(np.sinc(quarter) ** 2, 0.01))[:, None])


def pattern_over(
    element: Element, plane: Plane | None, z_wl: float, design_mhz: float, ratio: float, directions: Floats
) -> Complexes:
    """The element's field (D, 2, 1) from height `z_wl` in the layout, its image included."""
    field = element_pattern(element, ratio, directions)
    if plane is None:
        return field[:, :, None]
    cosines = np.maximum(directions[:, 2], 0)
    rise = np.exp(2j * np.pi * ratio * (z_wl + plane.height_wl) * cosines)[:, None]
    image = element_pattern(element.image(), ratio, directions)
    if element.is_scalar:
        image = image * [1, -1]
    permittivity = None
    if plane.permittivity is not None:
        ground = Ground("reflection", plane.permittivity, plane.conductivity_s_m)
        permittivity = ground.relative_permittivity(design_mhz * ratio)
    total = field * rise + image * fresnel(permittivity, cosines) / rise
    return np.asarray((total * (directions[:, 2:] >= HORIZON))[:, :, None])

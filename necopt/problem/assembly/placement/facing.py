"""Which way a problem's elements face, and how they are turned and tilted to do so."""

from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.fields.polarisation import power
from necopt.geometry.facing import is_roof, on_roof, on_wall, rolled
from necopt.problem.layout import layout_wl, normals_of
from necopt.problem.problem import Problem

_X_AND_Z = np.array([[1.0, 0, 0], [0, 0, 1]])
_CLEARLY_STRONGER = 1.25
"""A ratio of powers, about 1 dB."""


def oriented(problem: Problem, antenna: Antenna) -> Antenna:
    """The antenna with its elements turned to their normals, or as `element.axis` says, and then rotated."""
    normals = normals_of(problem.array)
    is_radial = problem.element.axis in ("radial", "tangential")
    rotations_deg = np.array(problem.element.rotations_deg or antenna.turns_deg)
    if normals is None:
        return replace(antenna, turns_deg=rotations_deg + (_turns_about_origin(problem) if is_radial else 0))
    element = antenna.element
    if problem.element.kind == "isotropic":
        return antenna
    has_roof = is_roof(normals) and not is_radial
    faces_z = not is_radial and _faces_z(problem, has_roof)
    tilts, turns_deg = (on_roof if has_roof else on_wall)(normals, faces_z)
    if rotations_deg.any():
        tilts = rolled(tilts, rotations_deg, faces_z)
    if element.kind == "cosine":
        element = replace(element, normal=(0.0, 0.0, 1.0) if faces_z else (1.0, 0.0, 0.0))
    if not (tilts == np.eye(3)).all():
        return replace(antenna, element=element, turns_deg=turns_deg, tilts=tilts)
    # An upright dipole is the same however it is turned, and like elements have quicker sums.
    is_upright = element.kind in ("dipole", "short_dipole") and not any(element.axis[:2])
    return antenna if is_upright else replace(antenna, element=element, turns_deg=turns_deg)


def _turns_about_origin(problem: Problem) -> Floats:
    element = problem.element
    x, y, _ = layout_wl(problem.array).round(12).T + 0.0
    # A tangential dipole starts along y; a deck or a pattern is taken to point along x.
    quarter = 90 if element.kind in ("deck", "pattern") and element.axis == "tangential" else 0
    return np.asarray(np.degrees(np.arctan2(y, x)) + quarter)


def _faces_z(problem: Problem, has_roof: bool) -> bool:
    """Is the element drawn facing +z, and not +x?

    Unless the problem says, it is drawn as it stands on top of a roof, or on the +x side of a wall. A pattern
    that is clearly stronger along one of the two axes faces that way.
    """
    if problem.element.faces:
        return problem.element.faces == "z"
    patterns = problem.imported_patterns
    if patterns is None or patterns.over_ground:
        return has_roof
    along_x, along_z = power(patterns.field(problem.frequency_mhz, _X_AND_Z)[..., 0])
    along_x, along_z = np.where(patterns.covers(_X_AND_Z), [along_x, along_z], 0)
    if max(along_x, along_z) > _CLEARLY_STRONGER * min(along_x, along_z):
        return bool(along_z > along_x)
    return has_roof

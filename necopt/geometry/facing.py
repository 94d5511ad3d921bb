"""How an element is turned so that it faces along its normal.

A normal leaves open how the element is rolled about it, and with that its polarisation. No one rule keeps
neighbours alike on every surface, so there are two. Each gives a tilt, which is a rotation matrix, and then
a turn about z.

- On a *wall*, such as a cylinder or a cone, elements stay upright. Each is raised to its normal's elevation,
  and turned to its azimuth.
- On a *roof*, such as a dome or a bent panel, that would spin the elements round the top. So each is tipped
  from +z by the shortest way.
"""

import numpy as np
import scipy

from necopt.arrays import Floats

ROOF_WITHIN_DEG = 45.0
"""A surface is a roof if it has a normal this near to +z or -z."""
_X_TO_Z = np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]])
"""A quarter turn about y."""
_DIGITS = 14
"""Tilts are rounded, so that quarter turns are exact and equal tilts compare equal."""


def is_roof(normals: Floats) -> bool:
    """Is a surface with these unit normals (N, 3) nearly level anywhere?"""
    return bool(abs(normals[:, 2]).max() > np.cos(np.radians(ROOF_WITHIN_DEG)) + 1e-9)


def on_wall(normals: Floats, faces_z: bool) -> tuple[Floats, Floats]:
    """Tilts (N, 3, 3) and turns (N,) in degrees, for an element that is drawn facing +x, or else +z."""
    x, y, z = normals.round(12).T + 0.0
    tilts = _about(np.outer(-np.arctan2(z, np.hypot(x, y)), [0, 1, 0]))
    return tilts @ _X_TO_Z.T if faces_z else tilts, np.degrees(np.arctan2(y, x))


def on_roof(normals: Floats, faces_z: bool) -> tuple[Floats, Floats]:
    """As `on_wall`. An element that faces straight down is tipped about y."""
    x, y, z = normals.round(12).T + 0.0
    azimuths = np.arctan2(y, x)
    hinges = np.column_stack([-np.sin(azimuths), np.cos(azimuths), np.zeros(len(normals))])
    tilts = _about(np.arctan2(np.hypot(x, y), z)[:, None] * hinges)
    return tilts if faces_z else tilts @ _X_TO_Z, np.zeros(len(normals))


def rolled(tilts: Floats, angles_deg: Floats, faces_z: bool) -> Floats:
    """The tilts (N, 3, 3), with each element first turned by its angle (N,) about the axis that it faces."""
    return tilts @ _about(np.outer(np.radians(angles_deg), [0, 0, 1] if faces_z else [1, 0, 0]))


def _about(rotation_vectors: Floats) -> Floats:
    rotations = scipy.spatial.transform.Rotation.from_rotvec(rotation_vectors)
    return np.asarray(rotations.as_matrix().round(_DIGITS) + 0.0)

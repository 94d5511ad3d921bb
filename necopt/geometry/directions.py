"""Directions as unit vectors and as angles: theta from +z, phi from +x."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from necopt.arrays import Floats

HORIZON = -1e-9
"""Over ground there is no field in a direction whose z is less than this."""


def unit_vectors(theta_deg: ArrayLike, phi_deg: ArrayLike) -> Floats:
    """(..., 3) for angles that broadcast to (...)."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)


def angles_deg(directions: Floats) -> tuple[Floats, Floats]:
    """Theta in [0, 180] and phi in [0, 360) of unit vectors (..., 3)."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.round(np.degrees(np.arctan2(y, x)), 11) % 360


def tangents(directions: Floats) -> Floats:
    """The theta and phi unit vectors (..., 2, 3) at directions (..., 3)."""
    x, y, z = np.moveaxis(directions, -1, 0)
    phi = np.arctan2(y, x)
    cos, sin = np.cos(phi), np.sin(phi)
    along_theta = np.stack([z * cos, z * sin, -np.hypot(x, y)], axis=-1)
    return np.stack([along_theta, np.stack([-sin, cos, 0 * z], axis=-1)], axis=-2)


def turned(vectors: Floats, angle_deg: float | Floats) -> Floats:
    """Vectors (..., 3) turned about z; the angles broadcast against (...)."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.stack(np.broadcast_arrays(cos * x - sin * y, sin * x + cos * y, z), axis=-1)


def around(centre: Floats, distance_deg: ArrayLike, bearing_deg: ArrayLike) -> Floats:
    """Directions (..., 3) at a distance from `centre` (3,); bearing 0 is towards greater theta."""
    return np.asarray(unit_vectors(distance_deg, bearing_deg) @ np.vstack([tangents(centre), centre]))


def polar_about(centre: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """The inverse of `around`: distance and bearing in degrees."""
    return angles_deg(directions @ np.vstack([tangents(centre), centre]).T)


def highest_harmonic(radius_wl: float) -> int:
    """The highest harmonic in the field of what lies within this radius. Higher ones are under 1e-11."""
    size = 2 * np.pi * radius_wl
    return int(size + 8 * size ** (1 / 3) + 4)


def _harmonics(size_wl: float) -> int:
    """The pattern's highest harmonic: k D, and a margin in (k D)^(1/3) for the Bessel functions' tail."""
    return int(2 * np.pi * size_wl + 5 * (2 * np.pi * size_wl) ** (1 / 3)) + 8


def _gauss(count: int, low: float, high: float) -> tuple[Floats, Floats]:
    points, weights = scipy.special.roots_legendre(count)
    return low + (points + 1) * (high - low) / 2, weights * (high - low) / 2


def sphere_quadrature(extent_wl: Floats, upper_half: bool) -> tuple[Floats, Floats]:
    """Directions (D, 3) and solid angles (D,) that integrate the power pattern of an antenna of extent (3,).

    The pattern holds harmonics up to 2 pi times the size, so Gauss's rule in the cosine of the angle from a
    pole and the trapezium rule around it are exact a little beyond that order. With the pole along a slender
    antenna, few points are needed around it.
    """
    pole = int(np.argmax(extent_wl[:2]))
    size_wl = np.linalg.norm(extent_wl)
    across_wl = np.linalg.norm(np.delete(extent_wl, pole))
    along = _harmonics(float(size_wl)) // 2
    if size_wl > 20 + 3 * across_wl:
        cosines, weights = _gauss(along + 1, -1, 1)
        turns, shares = _gauss(2 * _harmonics(float(across_wl)) + 16, 0, 180 if upper_half else 360)
        axes = [2, 0, 1] if pole == 0 else [0, 2, 1]
    else:
        cosines, weights = _gauss(along + 16, 0, 1) if upper_half else _gauss(along + 1, -1, 1)
        count = _harmonics(float(size_wl))
        turns = np.arange(count) * 360 / count
        shares = np.full(count, 360 / count)
        axes = [0, 1, 2]
    directions = unit_vectors(np.degrees(np.arccos(cosines))[:, None], turns)[..., axes]
    return directions.reshape(-1, 3), np.outer(weights, np.radians(shares)).ravel()


def wedge_quadrature(
    extent_wl: Floats, bearing_deg: float, first_deg: float, last_deg: float, is_rough: bool
) -> tuple[Floats, Floats]:
    """As `sphere_quadrature`, between two half planes that lean from the z axis towards one bearing.

    Gauss's rule needs a quarter of a point for each radian of the highest harmonic's phase. The rough rule
    leaves out the Bessel functions' tail. It takes a third of the points, and errs by under 1e-4.
    """
    size_wl = float(np.linalg.norm(extent_wl))
    harmonics = (2 * np.pi * size_wl if is_rough else _harmonics(size_wl)) + 8

    def rule(low_deg: float, high_deg: float) -> tuple[Floats, Floats]:
        low, high = np.radians([low_deg, high_deg])
        return _gauss(int(harmonics * (high - low) / 4) + 4, low, high)

    from_edge, along = rule(0, 180)
    leans, across = rule(first_deg, last_deg)
    directions = unit_vectors(np.degrees(from_edge)[:, None], np.degrees(leans))[..., [1, 2, 0]]
    solid_angles = np.outer(along * np.sin(from_edge), across)
    return turned(directions.reshape(-1, 3), bearing_deg), solid_angles.ravel()

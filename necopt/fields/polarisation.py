"""Components of the far field. Time goes as exp(+j omega t), and handedness is the IEEE's."""

from typing import Literal

import numpy as np

from necopt.arrays import Complexes, Floats

Polarisation = Literal["x", "y", "theta", "phi", "rhcp", "lhcp"] | float
"""A number is a linear slant, in degrees from `x` towards `y`."""
HANDS: tuple[Polarisation, ...] = ("rhcp", "lhcp")

_CROSS: dict[Polarisation, Polarisation] = {
    "x": "y",
    "y": "x",
    "theta": "phi",
    "phi": "theta",
    "rhcp": "lhcp",
    "lhcp": "rhcp",
}


def cross(polarisation: Polarisation) -> Polarisation:
    """The orthogonal one."""
    return _CROSS[polarisation] if isinstance(polarisation, str) else polarisation + 90


def name_of(polarisation: Polarisation) -> str:
    return polarisation if isinstance(polarisation, str) else f"{polarisation:+g}° slant"


def component(fields: Complexes, directions: Floats, polarisation: Polarisation | None) -> Complexes:
    """One component (D, 1, ...) of fields (D, 2, ...); `x` and `y` follow Ludwig's third definition."""
    if polarisation is None:
        return fields
    phi = np.arctan2(directions[:, 1], directions[:, 0])
    x, y = np.array([np.cos(phi), -np.sin(phi)]), np.array([np.sin(phi), np.cos(phi)])
    if not isinstance(polarisation, str):
        slant = np.radians(polarisation)
        return _received(np.cos(slant) * x + np.sin(slant) * y, fields)
    receivers = {
        "x": x,
        "y": y,
        "theta": np.array([1 + 0 * phi, 0 * phi]),
        "phi": np.array([0 * phi, 1 + 0 * phi]),
        "rhcp": (x + 1j * y) / 2**0.5,
        "lhcp": (x - 1j * y) / 2**0.5,
    }
    return _received(receivers[polarisation], fields)


def _received(receiver: Complexes, fields: Complexes) -> Complexes:
    return np.asarray(np.einsum("pd,dp...->d...", receiver, fields)[:, None])


def compressed(fields: Complexes) -> Complexes:
    """(D, 1, X) in place of (D, 2, X) where all X sources share a polarisation in each direction.

    Parallel dipoles do, and the power is then the same for half the work.
    """
    if fields.shape[1] == 1:
        return fields
    power = fields.real**2 + fields.imag**2
    strongest = fields[:, :, power.sum(axis=(0, 1)).argmax()]
    size = np.linalg.norm(strongest, axis=1, keepdims=True)
    unit = np.where(size > 0, strongest / np.maximum(size, 1e-300), [1, 0])
    rest = unit[:, :1] * fields[:, 1] - unit[:, 1:] * fields[:, 0]
    if abs(rest).max(initial=0) > 1e-11 * power.max(initial=0) ** 0.5:
        return fields
    return np.asarray(np.einsum("dp,dpx->dx", unit.conj(), fields)[:, None])


def power(fields: Complexes) -> Floats:
    """The squared magnitude, summed over the last axis (the components)."""
    squares = fields * fields if np.isrealobj(fields) else fields.real**2 + fields.imag**2
    if fields.shape[-1] > 2:
        return np.asarray(squares.sum(axis=-1))
    return np.asarray(squares[..., 0] if fields.shape[-1] == 1 else squares[..., 0] + squares[..., 1])

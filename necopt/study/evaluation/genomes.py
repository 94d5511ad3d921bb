"""The check on what an outside algorithm passes as genomes."""

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Floats
from necopt.errors import InputError


def checked_genomes(genomes: ArrayLike, count: int, name: str) -> Floats:
    """A copy as finite floats (P, G) or (G,), for `count` genes. A message calls the argument `name`."""
    wanted = f"Give {count} real numbers for each design"
    try:
        given = np.asarray(genomes)
    except ValueError:
        raise InputError(f"{name}: the rows differ in length. {wanted}.") from None
    try:
        if given.dtype.kind not in "biufO":
            raise TypeError
        given = given.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: holds something that is no real number. {wanted}.") from None
    if given.shape == (0,) and name == "genomes":
        return given.reshape(0, count)
    if given.ndim not in (1, 2) or given.shape[-1] != count:
        is_transposed = given.ndim == 2 and len(given) == count
        hint = " If each column is a design, as in SciPy, transpose it." if is_transposed else ""
        raise InputError(f"{name}: has the shape {given.shape}. {wanted}, as a row.{hint}")
    if not np.isfinite(given).all():
        place = np.argwhere(~np.isfinite(given))[0].tolist()
        raise InputError(f"{name}{place}: is {given[tuple(place)]}. Give a finite number.")
    return given

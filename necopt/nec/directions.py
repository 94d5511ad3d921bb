"""RP cards: their mode, and lists of directions cut into their grids."""

from collections.abc import Iterator

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.errors import InputError
from necopt.geometry.directions import angles_deg
from necopt.nec.model import Grid, Model

_EVEN_DEG = 3e-11


def pattern_mode(model: Model, asked: int | None = None) -> int:
    """The RP mode to give an engine for a pattern of mode `asked`."""
    if asked not in (None, 0, 2, 3, 4, 5, 6):
        raise InputError(f"RP mode {asked} is not a far field: use mode 0, or 2 to 6 for cliffs and screens")
    ground = model.ground
    if ground is None:
        return 0
    mode = ground.pattern_mode if asked is None else asked
    if ground.kind == "mininec":
        if (ground.second_medium and mode in (2, 3, 5, 6)) or (ground.radials and mode >= 4):
            raise InputError(
                "NEC-2 cannot put a cliff or a screen on MININEC ground (GN 3): use GN 0, or RP mode 0"
            )
        # A circular cliff of no radius and no depth: all reflections fall on the second medium.
        return 3
    if not ground.radials:
        mode = {4: 0, 5: 2, 6: 3}.get(mode, mode)
    if ground.second_medium is None:
        mode = {2: 0, 3: 0, 5: 4, 6: 4}.get(mode, mode)
    return mode


def as_grids(directions: Floats, mode: int | None = None) -> Iterator[tuple[Ints, Grid]]:
    """Cut unit vectors (D, 3) into evenly spaced runs: the indices of each run, and its one-row grid."""
    theta, phi = angles_deg(directions)
    along_theta = _runs(phi, theta)
    along_phi = _runs(theta, phi)
    for run in min(along_theta, along_phi, key=len):
        first = run[0]
        last = run[-1]
        steps = max(len(run) - 1, 1)
        if len(along_theta) <= len(along_phi):
            step = (theta[last] - theta[first]) / steps
            yield run, Grid(theta[first], step, len(run), phi[first], 0, 1, mode)
        else:
            step = (phi[last] - phi[first]) / steps
            yield run, Grid(theta[first], 0, 1, phi[first], step, len(run), mode)


def _runs(fixed_deg: Floats, moving_deg: Floats) -> list[Ints]:
    """Sets of directions that share `fixed_deg` and step evenly in `moving_deg`."""
    order = np.lexsort((moving_deg, fixed_deg.round(9)))
    fixed, moving = fixed_deg[order].tolist(), moving_deg[order].tolist()
    runs: list[Ints] = []
    start = 0
    for n in range(1, len(order) + 1):
        fits = n < len(order) and abs(fixed[n] - fixed[start]) <= _EVEN_DEG
        if fits and n > start + 1:
            step = (moving[n - 1] - moving[start]) / (n - 1 - start)
            fits = abs(moving[n] - moving[n - 1] - step) <= _EVEN_DEG
        if not fits:
            runs.append(order[start:n])
            start = n
    return runs

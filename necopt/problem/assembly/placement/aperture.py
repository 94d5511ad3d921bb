"""Where `position = "free"` lets the elements stand, and how near to each other."""

import numpy as np

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.geometry.aperture import ROUNDING_WL, Aperture, nearest_distances
from necopt.problem.assembly.placement.platform import clear_reach
from necopt.problem.layout import layout_wl
from necopt.problem.messages import Mistake
from necopt.problem.problem import Problem

_USUAL_SPACING_WL = 0.5
_ROUND_LAYOUTS = ("circular", "rings", "hexagonal", "sunflower")
_GAP_RADII = 6
"""The axes of moved wires stay this many radii apart."""


def wire_gap_wl(antenna: Antenna) -> float:
    return _GAP_RADII * max(wire.radius_m for wire in antenna.unit.wires) / antenna.wavelength_m


def min_spacing_wl(problem: Problem) -> float | None:
    """As stated. Else, for free positions, half a wavelength, or the layout's own if that is less."""
    if problem.vary.min_spacing is not None:
        return problem.wavelengths(problem.vary.min_spacing)
    if not problem.vary.places_freely:
        return None
    return min(_USUAL_SPACING_WL, float(f"{nearest_distances(layout_wl(problem.array)).min():.12g}"))


def _clearance_wl(antenna: Antenna, axes: list[int]) -> float:
    """The spacing at which no two elements' wires can touch, whichever way one lies from the other."""
    if not antenna.has_wires:
        return 0.0
    from_centres = (antenna.outlines_wl - antenna.positions_wl[:, None])[..., axes].reshape(-1, len(axes))
    from_middle = from_centres - (from_centres.max(axis=0) + from_centres.min(axis=0)) / 2
    return float(2 * np.linalg.norm(from_middle, axis=1).max() + wire_gap_wl(antenna))


def _outline(problem: Problem, places_wl: Floats, axes: list[int]) -> tuple[Floats, Floats, bool]:
    """The centre (3,) and half sizes (D,) of the shape that the layout fills, and whether it is round."""
    centre_wl = (places_wl.max(axis=0) + places_wl.min(axis=0)) / 2
    half_sizes_wl = np.ptp(places_wl[:, axes], axis=0) / 2
    is_disc = problem.array.layout in _ROUND_LAYOUTS
    if len(axes) == 1 or not (is_disc or problem.array.outline == "ellipse"):
        return centre_wl, half_sizes_wl, False
    if is_disc:
        centre_wl = np.zeros(3)
        half_sizes_wl = np.ones(2)
    outermost = np.linalg.norm((places_wl - centre_wl)[:, axes] / half_sizes_wl, axis=1).max()
    return centre_wl, outermost * half_sizes_wl, True


def aperture_of(problem: Problem, antenna: Antenna) -> Aperture | None:
    """The layout's own line, disc, ellipse or rectangle, if the positions are free."""
    if not problem.vary.places_freely:
        return None
    places_wl = layout_wl(problem.array)
    axes = np.flatnonzero(np.ptp(places_wl, axis=0) > 1e-9).tolist()
    is_slanted = np.linalg.matrix_rank(places_wl - places_wl[0], tol=1e-9) < len(axes)
    if len(axes) not in (1, 2) or is_slanted or (antenna.over_ground and 2 in axes):
        shapes = (
            "along x or y, or a level plane" if antenna.over_ground else "along an axis, or a plane of two"
        )
        raise Mistake(
            "vary.position",
            f'"free" needs two or more elements on a line {shapes}. '
            "Change the layout, or give the largest move, as in position = 0.2",
        )
    stated_wl = min_spacing_wl(problem) or 0.0
    centre_wl, half_sizes_wl, is_round = _outline(problem, places_wl, axes)
    aperture = Aperture(
        centre_wl,
        axes,
        half_sizes_wl,
        is_round,
        max(stated_wl, _clearance_wl(antenna, axes)),
        antenna.ports_each,
    )
    _refuse_platform_within(antenna, aperture)
    if antenna.count > aperture.capacity + ROUNDING_WL:
        is_wires = aperture.spacing_wl > stated_wl
        raise Mistake(
            "vary.position" if is_wires else "vary.min_spacing",
            f"{antenna.count} elements do not fit in the layout's aperture at {aperture.spacing_wl:.4g} "
            f"wavelengths apart{', which their wires need' if is_wires else ''}. Use fewer elements, "
            f"{'shorter wires' if is_wires else 'a smaller spacing'} or a larger layout",
        )
    return aperture


def _refuse_platform_within(antenna: Antenna, aperture: Aperture) -> None:
    if antenna.platform is None:
        return
    wanted_wl = np.zeros(3)
    wanted_wl[aperture.axes] = aperture.half_sizes_wl
    at_centre_wl = antenna.outlines_wl + (aperture.centre_wl - antenna.positions_wl)[:, None]
    reach_wl = clear_reach(antenna, at_centre_wl.min(axis=1), at_centre_wl.max(axis=1), wanted_wl)
    if (reach_wl < wanted_wl).any():
        raise Mistake(
            "vary.position",
            '"free" could put an element on the platform, which reaches into the aperture. Move the platform '
            "out of it, or give the largest move, as in position = 0.2",
        )


def spacing_warnings(problem: Problem, aperture: Aperture | None) -> list[str]:
    if aperture is None or aperture.spacing_wl <= (min_spacing_wl(problem) or 0.0):
        return []
    return [
        f"vary.min_spacing: the elements are kept {aperture.spacing_wl:.3g} wavelengths apart, "
        "so that no wires touch."
    ]

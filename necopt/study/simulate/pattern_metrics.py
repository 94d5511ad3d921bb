"""Look all round one solved antenna: find its beam, cut through it, and add up what it radiates."""

import math
from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.geometry.directions import angles_deg, unit_vectors
from necopt.metrics import antenna
from necopt.metrics.peaks import CONTENDER_DB, TIE_DB, climb_to_strongest, first_highest, share_below
from necopt.nec.engine import Solution
from necopt.nec.farfield import far_field, has_closed_form
from necopt.nec.mesh import segment_ends
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, Grid

FINEST_STEP_DEG = 0.5
"""The search for the beam goes no finer, so it may miss the highest lobe of an antenna too large for it."""

_CANDIDATES = 400
"""The most lobes that are climbed, which bounds the work on a large antenna."""
_NEAR_AXIS_DEG = 5.0
"""A beam this near the z axis has an azimuth cut that only circles its top."""
_STEP_DEG_WL = 20
"""The step times the antenna's size. An aperture of L wavelengths has a beam about 51 / L degrees wide."""
_LEAST_SIZE_WL = 2
"""Even a small antenna is sampled every 10 degrees."""
_LEAST_SIZE_OVER_REAL_GROUND_WL = 8
"""Real ground bends the pattern sharply near the horizon, however small the antenna."""
_IDLE_MOMENT = 1e-3
"""The weakest segments, up to this share of all current moment, do not count as size."""


@dataclass(frozen=True)
class Beam:
    """The direction of highest gain. A width is None if the gain does not halve on both sides."""

    gain_dbi: float
    theta_deg: float
    phi_deg: float
    front_to_back_db: float
    axial_ratio_db: float
    azimuth_width_deg: float | None
    elevation_width_deg: float | None


@dataclass(frozen=True, eq=False)
class Cut:
    """The gain round a circle through the beam; all three arrays are (A,)."""

    theta_deg: Floats
    phi_deg: Floats
    gains_dbi: Floats


@dataclass(frozen=True, eq=False)
class PatternMetrics:
    beam: Beam
    far_field_efficiency: float
    """The power in the far field (above the ground, if there is one) over the input power."""
    azimuth: Cut
    """Phi from 0 to 360 degrees at the beam's theta."""
    elevation: Cut
    """Theta from -180 to 180 degrees (-90 to 90 over ground) at the beam's phi."""
    across: Cut | None
    """The elevation cut at right angles, for a beam so near the z axis that `azimuth` shows nothing."""
    is_resolved: bool
    """Whether the search was fine enough for an antenna of this size."""


def pattern_metrics(solution: Solution) -> PatternMetrics:
    """Survey a solution whose input power is above 0."""
    over_ground = solution.model.ground is not None
    theta_step, phi_step = _steps_deg(solution)
    rows = math.ceil(90 / max(theta_step, FINEST_STEP_DEG))
    columns = 4 * math.ceil(90 / max(phi_step, FINEST_STEP_DEG))
    grid = Grid(0.0, 90 / rows, (rows if over_ground else 2 * rows) + 1, 0.0, 360 / columns, columns)
    gains_dbi = grid_gains_dbi(solution, grid)
    theta, phi = _peak_deg(solution, grid, gains_dbi)

    back = antenna.back_direction(theta, phi, over_ground)
    fields = _field(solution, unit_vectors(*np.transpose([(theta, phi), back])))
    front_dbi, back_dbi = antenna.gain_dbi(fields, solution.input_power_w)
    quarter = max(90, 4 * rows, columns)  # a cut's steps in 90 degrees
    azimuth = _cut(solution, Grid(theta, 0.0, 1, 0.0, 90 / quarter, 4 * quarter + 1))
    top = 90 if over_ground else 180
    upright = Grid(-top, 90 / quarter, top // 45 * quarter + 1, phi, 0.0, 1)
    elevation = _cut(solution, upright)
    across = None
    if min(theta, 180 - theta) < _NEAR_AXIS_DEG:
        across = _cut(solution, replace(upright, phi_start_deg=(phi + 90) % 360))
    beam = Beam(
        float(front_dbi),
        theta,
        phi,
        float(antenna.front_to_back_db(front_dbi, back_dbi)),
        float(antenna.axial_ratio_db(fields[0])),
        _width_deg(azimuth.phi_deg, azimuth.gains_dbi, phi),
        _width_deg(elevation.theta_deg, elevation.gains_dbi, theta),
    )
    power = _power_fraction(gains_dbi, over_ground)
    return PatternMetrics(
        beam, power, azimuth, elevation, across, min(theta_step, phi_step) >= FINEST_STEP_DEG
    )


def grid_gains_dbi(solution: Solution, grid: Grid) -> Floats:
    """The gain on an RP grid: (theta_count, phi_count)."""
    if not grid.mode and has_closed_form(solution.model):
        fields = _field(solution, unit_vectors(*_angles_deg(grid)))
    else:
        fields = solution.grid_field(grid)
    return antenna.gain_dbi(fields, solution.input_power_w)


def _field(solution: Solution, directions: Floats) -> Complexes:
    """(..., 2) along unit vectors (..., 3)."""
    flat = directions.reshape(-1, 3)
    if has_closed_form(solution.model):
        fields = far_field(solution.model, solution.frequency_mhz, flat, solution.segment_currents)
    else:
        fields = solution.far_field(flat)
    return fields.reshape(*directions.shape[:-1], 2)


def _angles_deg(grid: Grid) -> tuple[Floats, Floats]:
    """Theta and phi, both (theta_count, phi_count)."""
    theta, phi = np.meshgrid(np.arange(grid.theta_count), np.arange(grid.phi_count), indexing="ij")
    return grid.theta_start_deg + grid.theta_step_deg * theta, grid.phi_start_deg + grid.phi_step_deg * phi


def _steps_deg(solution: Solution) -> tuple[float, float]:
    """Steps in theta and phi that put nearly three samples across the narrowest possible beam."""
    model = solution.model
    ends_m = segment_ends(model.wires)
    # Decks end their stubs on wires parked far away, which radiate too little to count as size.
    moments = abs(solution.segment_currents) * np.linalg.norm(ends_m[:, 1] - ends_m[:, 0], axis=1)
    order = np.argsort(moments)
    radiating = order[np.cumsum(moments[order]) >= _IDLE_MOMENT * moments.sum()]
    points = list(ends_m[radiating].reshape(-1, 3))
    points += [point for patch in model.patches for point in patch.points[: 4 if patch.shape else 1]]
    points_wl = np.array(points) * solution.frequency_mhz / ENGINE_LIGHT_M_MHZ
    x, y, z = np.ptp(points_wl, axis=0)
    height = 2 * points_wl[:, 2].max() if model.ground else z
    over_real_ground = model.ground and model.ground.kind != "perfect"
    least_wl = _LEAST_SIZE_OVER_REAL_GROUND_WL if over_real_ground else _LEAST_SIZE_WL
    theta_step = _STEP_DEG_WL / max(math.hypot(x, y, height), least_wl)
    phi_step = _STEP_DEG_WL / max(math.hypot(x, y), _LEAST_SIZE_WL)
    return theta_step, phi_step


def _peak_deg(solution: Solution, grid: Grid, gains_dbi: Floats) -> tuple[float, float]:
    """Theta and phi of the beam. Of equal peaks, that nearest the horizon and then +x is taken."""

    def gain(directions: Floats) -> Floats:
        return 10 ** (antenna.gain_dbi(_field(solution, directions), solution.input_power_w) / 10)

    reach_deg = np.array([grid.theta_step_deg, grid.phi_step_deg])
    peak = climb_to_strongest(_highest_samples(grid, gains_dbi), gain, reach_deg)
    theta, phi = (round(float(angle), 2) for angle in angles_deg(peak))
    # On a ring or at a pole, phi has wandered freely, so 0 is taken if it is as good.
    phis = 0.0, phi % 360
    chosen = first_highest(gain(unit_vectors(theta, phis)), share_below(TIE_DB))
    return theta, phis[int(chosen)]


def _highest_samples(grid: Grid, gains_dbi: Floats) -> Floats:
    """A direction (D, 3) on each lobe that may be the highest, in order of preference."""
    theta, phi = _angles_deg(grid)
    # Phi runs round, but theta ends.
    padded = np.pad(gains_dbi, ((1, 1), (0, 0)), constant_values=-np.inf)
    shifts = [(down, along) for down in (-1, 0, 1) for along in (-1, 0, 1)]
    neighbours = [np.roll(padded, shift, (0, 1))[1:-1] for shift in shifts]
    is_top = gains_dbi >= np.max(neighbours, axis=0) - TIE_DB
    is_top &= (theta % 180 > 1e-9) | (phi == 0)  # a pole counts once
    is_top &= gains_dbi > gains_dbi.max() - CONTENDER_DB

    ties_below_highest = np.round((gains_dbi.max() - gains_dbi[is_top]) / TIE_DB)
    from_horizon_deg = np.round(abs(theta[is_top] - 90), 6)
    order = np.lexsort((phi[is_top], from_horizon_deg, ties_below_highest))
    # Equal samples are a symmetry's copies of one lobe.
    _, distinct = np.unique(ties_below_highest[order], return_index=True)
    order = order[distinct][:_CANDIDATES]
    return unit_vectors(theta[is_top][order], phi[is_top][order])


def _cut(solution: Solution, grid: Grid) -> Cut:
    theta, phi = _angles_deg(grid)
    return Cut(theta.ravel(), phi.ravel(), grid_gains_dbi(solution, grid).ravel())


def _width_deg(angles: Floats, gains_dbi: Floats, beam_deg: float) -> float | None:
    """The half-power width on a cut. A whole circle is repeated, so that the beam may straddle its ends."""
    if angles[-1] - angles[0] > 359:
        angles = np.concatenate([angles[:-1] - 360, angles[:-1], angles + 360])
        gains_dbi = np.concatenate([gains_dbi[:-1], gains_dbi[:-1], gains_dbi])
    else:
        # There is no field under the ground, so a beam on the horizon ends there.
        angles = np.r_[angles[0], angles, angles[-1]]
        gains_dbi = np.r_[antenna.NO_GAIN_DBI, gains_dbi, antenna.NO_GAIN_DBI]
    return antenna.beamwidth_deg(angles, gains_dbi, 1 + int(abs(angles[1:] - beam_deg).argmin()))


def _power_fraction(gains_dbi: Floats, over_ground: bool) -> float:
    """The mean gain over the sphere, by the Clenshaw-Curtis rule, whose nodes are even in theta."""
    rings = (10 ** (gains_dbi / 10)).mean(axis=1)
    if over_ground:
        rings = np.r_[rings, rings[-2::-1]]
    cosines = np.fft.rfft(np.r_[rings, rings[-2:0:-1]]).real[::2] / (len(rings) - 1)
    cosines[[0, -1]] /= 2
    # The mean of cos(n theta) over the sphere is 1 / (1 - n^2) for even n, and 0 for odd n.
    even_orders = 2 * np.arange(len(cosines))
    mean_gain = float(cosines @ (1 / (1 - even_orders**2)))
    return mean_gain / 2 if over_ground else mean_gain

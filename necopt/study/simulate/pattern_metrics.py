"""Look all round a solved antenna: find its beam, cut through it, and add up what it radiates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.geometry.directions import angles_deg, unit_vectors
from necopt.metrics import antenna
from necopt.metrics.peaks import CONTENDER_DB, TIE_DB, climb_to_strongest, first_highest, share_below
from necopt.nec.engine import Solution
from necopt.nec.farfield import has_closed_form, sweep_field
from necopt.nec.mesh import segment_ends, wire_ends
from necopt.nec.model import ENGINE_LIGHT_M_MHZ, Grid, Model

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


class Sweep:
    """Solutions of one model at F frequencies, each with an input power above 0.

    Their patterns are evaluated together, since on a small antenna the calls cost more than the sums.
    """

    def __init__(self, solutions: Sequence[Solution]) -> None:
        self.solutions = solutions
        self.model = solutions[0].model
        self.powers_w = np.array([solution.input_power_w for solution in solutions])
        self._closed_form = None
        if has_closed_form(self.model):
            currents = np.array([solution.segment_currents for solution in solutions])
            self._closed_form = sweep_field(self.model, [each.frequency_mhz for each in solutions], currents)

    def fields(self, directions: Floats) -> Complexes:
        """(F, D, 2) for 1 W, along each frequency's own directions (F, D, 3) or shared ones (1, D, 3)."""
        if self._closed_form:
            return self._at_one_watt(self._closed_form(directions))
        own = np.broadcast_to(directions, (len(self.solutions), *directions.shape[1:]))
        return self._at_one_watt(np.array([each.far_field(at) for each, at in zip(self.solutions, own)]))

    def gains_dbi(self, directions: Floats) -> Floats:
        return antenna.gain_dbi(self.fields(directions), 1.0)

    def grid_gains_dbi(self, grid: Grid) -> Floats:
        """(F, theta_count, phi_count)."""
        if self._closed_form and not grid.mode:
            fields = self.fields(unit_vectors(*_angles_deg(grid)).reshape(1, -1, 3))
        else:
            fields = self._at_one_watt(
                np.array([each.grid_field(grid).reshape(-1, 2) for each in self.solutions])
            )
        return antenna.gain_dbi(fields, 1.0).reshape(-1, grid.theta_count, grid.phi_count)

    def _at_one_watt(self, fields: Complexes) -> Complexes:
        return np.asarray(fields / np.sqrt(self.powers_w)[:, None, None])


def pattern_metrics(solution: Solution) -> PatternMetrics:
    """Survey a solution whose input power is above 0."""
    return sweep_metrics([solution])[0]


def grid_gains_dbi(solution: Solution, grid: Grid) -> Floats:
    """The gain on an RP grid: (theta_count, phi_count)."""
    return np.asarray(Sweep([solution]).grid_gains_dbi(grid)[0])


def sweep_metrics(solutions: Sequence[Solution]) -> list[PatternMetrics]:
    """Survey solutions of one model. Neighbours that need the same search grid are taken together."""
    ends_m = segment_ends(solutions[0].model.wires)
    found = []
    for (grid, is_resolved), group in groupby(solutions, lambda solution: _search_grid(solution, ends_m)):
        found += _survey(Sweep(list(group)), grid, is_resolved)
    return found


def search_size(model: Model, frequency_mhz: float) -> int:
    """About the most directions that the search for the beam can need at once, up to this frequency."""
    size_wl = 2 * float(np.linalg.norm(abs(wire_ends(model.wires)).max(axis=(0, 1)))) * frequency_mhz
    step_deg = max(
        _STEP_DEG_WL / max(size_wl / ENGINE_LIGHT_M_MHZ, _LEAST_SIZE_OVER_REAL_GROUND_WL), FINEST_STEP_DEG
    )
    return round(180 * 360 / step_deg**2)


def _search_grid(solution: Solution, ends_m: Floats) -> tuple[Grid, bool]:
    """The directions in which the beam is sought, and whether they are close enough."""
    theta_step, phi_step = _steps_deg(solution, ends_m)
    rows = math.ceil(90 / max(theta_step, FINEST_STEP_DEG))
    columns = 4 * math.ceil(90 / max(phi_step, FINEST_STEP_DEG))
    thetas = (rows if solution.model.ground else 2 * rows) + 1
    return Grid(0.0, 90 / rows, thetas, 0.0, 360 / columns, columns), min(
        theta_step, phi_step
    ) >= FINEST_STEP_DEG


def _survey(sweep: Sweep, grid: Grid, is_resolved: bool) -> list[PatternMetrics]:
    over_ground = sweep.model.ground is not None
    gains_dbi = sweep.grid_gains_dbi(grid)
    thetas, phis = _peaks_deg(sweep, grid, gains_dbi)

    backs = [antenna.back_direction(theta, phi, over_ground) for theta, phi in zip(thetas, phis)]
    fields = sweep.fields(np.stack([unit_vectors(thetas, phis), unit_vectors(*np.transpose(backs))], axis=1))
    fronts_dbi, backs_dbi = antenna.gain_dbi(fields, 1.0).T
    front_to_back_db = antenna.front_to_back_db(fronts_dbi, backs_dbi)
    axial_ratio_db = antenna.axial_ratio_db(fields[:, 0])

    quarter = max(90, 4 * round(90 / grid.theta_step_deg), grid.phi_count)  # a cut's steps in 90 degrees
    top = 90 if over_ground else 180
    upright_deg = np.linspace(-top, top, top // 45 * quarter + 1)
    azimuths = _cuts(sweep, thetas[:, None], np.linspace(0, 360, 4 * quarter + 1))
    elevations = _cuts(sweep, upright_deg, phis[:, None])
    is_near_axis = np.minimum(thetas, 180 - thetas) < _NEAR_AXIS_DEG
    across = _cuts(sweep, upright_deg, (phis[:, None] + 90) % 360) if is_near_axis.any() else []

    found = []
    for n, (azimuth, elevation) in enumerate(zip(azimuths, elevations)):
        beam = Beam(
            float(fronts_dbi[n]),
            float(thetas[n]),
            float(phis[n]),
            float(front_to_back_db[n]),
            float(axial_ratio_db[n]),
            _width_deg(azimuth.phi_deg, azimuth.gains_dbi, phis[n]),
            _width_deg(elevation.theta_deg, elevation.gains_dbi, thetas[n]),
        )
        power = _power_fraction(gains_dbi[n], over_ground)
        second = across[n] if is_near_axis[n] else None
        found.append(PatternMetrics(beam, power, azimuth, elevation, second, is_resolved))
    return found


def _angles_deg(grid: Grid) -> tuple[Floats, Floats]:
    """Theta and phi, both (theta_count, phi_count)."""
    theta, phi = np.meshgrid(np.arange(grid.theta_count), np.arange(grid.phi_count), indexing="ij")
    return grid.theta_start_deg + grid.theta_step_deg * theta, grid.phi_start_deg + grid.phi_step_deg * phi


def _extent_wl(solution: Solution, ends_m: Floats) -> Floats:
    """The size (3,) of what radiates, with its image in any ground."""
    model = solution.model
    # Decks end their stubs on wires parked far away, which radiate too little to count as size.
    moments = abs(solution.segment_currents) * np.linalg.norm(ends_m[:, 1] - ends_m[:, 0], axis=1)
    order = np.argsort(moments)
    radiating = order[np.cumsum(moments[order]) >= _IDLE_MOMENT * moments.sum()]
    corners_m = [point for patch in model.patches for point in patch.points[: 4 if patch.shape else 1]]
    points_wl = (
        np.vstack([ends_m[radiating].reshape(-1, 3), *corners_m])
        * solution.frequency_mhz
        / ENGINE_LIGHT_M_MHZ
    )
    x, y, z = np.ptp(points_wl, axis=0)
    return np.array([x, y, 2 * points_wl[:, 2].max() if model.ground else z])


def _least_size_wl(model: Model) -> float:
    over_real_ground = model.ground and model.ground.kind != "perfect"
    return _LEAST_SIZE_OVER_REAL_GROUND_WL if over_real_ground else _LEAST_SIZE_WL


def sampled_extent_wl(solution: Solution) -> Floats:
    """The extent (3,) for a quadrature over the pattern, within the sizes that the beam's search allows."""
    extent_wl = _extent_wl(solution, segment_ends(solution.model.wires))
    extent_wl[2] = max(extent_wl[2], _least_size_wl(solution.model))
    return np.minimum(extent_wl, _STEP_DEG_WL / FINEST_STEP_DEG)


def _steps_deg(solution: Solution, ends_m: Floats) -> tuple[float, float]:
    """Steps in theta and phi that put nearly three samples across the narrowest possible beam."""
    x, y, height = _extent_wl(solution, ends_m)
    theta_step = _STEP_DEG_WL / max(math.hypot(x, y, height), _least_size_wl(solution.model))
    phi_step = _STEP_DEG_WL / max(math.hypot(x, y), _LEAST_SIZE_WL)
    return theta_step, phi_step


def _peaks_deg(sweep: Sweep, grid: Grid, gains_dbi: Floats) -> tuple[Floats, Floats]:
    """Theta and phi (F,) of the beams. Of equal peaks, that nearest the horizon and then +x is taken."""

    def gain(directions: Floats) -> Floats:
        return 10 ** (sweep.gains_dbi(directions) / 10)

    reach_deg = np.array([grid.theta_step_deg, grid.phi_step_deg])
    peaks = climb_to_strongest(_highest_samples(grid, gains_dbi), gain, reach_deg)
    thetas, phis = np.round(angles_deg(peaks), 2)
    # On a ring or at a pole, phi has wandered freely, so 0 is taken if it is as good.
    choices = np.stack([np.zeros(len(phis)), phis % 360], axis=1)
    chosen = first_highest(gain(unit_vectors(thetas[:, None], choices)), share_below(TIE_DB))
    return thetas, choices[np.arange(len(phis)), chosen]


def _highest_samples(grid: Grid, gains_dbi: Floats) -> Floats:
    """Directions (F, D, 3) on each lobe that may be the highest, in order of preference.

    A frequency with fewer such lobes than another repeats them.
    """
    theta, phi = _angles_deg(grid)
    # Phi runs round, but theta ends.
    padded = np.pad(gains_dbi, ((0, 0), (1, 1), (0, 0)), constant_values=-np.inf)
    nearby_dbi = np.max([padded[:, :-2], gains_dbi, padded[:, 2:]], axis=0)
    nearby_dbi = np.max([np.roll(nearby_dbi, shift, axis=2) for shift in (-1, 0, 1)], axis=0)
    below_highest_db = gains_dbi.max(axis=(1, 2), keepdims=True) - gains_dbi
    are_tops = (gains_dbi >= nearby_dbi - TIE_DB) & (below_highest_db < CONTENDER_DB)
    are_tops &= (theta % 180 > 1e-9) | (phi == 0)  # a pole counts once

    preferred = np.lexsort((phi.ravel(), np.round(abs(theta.ravel() - 90), 6)))
    samples = []
    for is_top, below_db in zip(are_tops, below_highest_db):
        tops = preferred[is_top.ravel()[preferred]]
        # Equal samples are a symmetry's copies of one lobe.
        _, distinct = np.unique(np.round(below_db.ravel()[tops] / TIE_DB), return_index=True)
        samples.append(tops[distinct[:_CANDIDATES]])
    most = max(map(len, samples))
    chosen = np.array([np.resize(each, most) for each in samples])
    return unit_vectors(theta.ravel()[chosen], phi.ravel()[chosen])


def _cuts(sweep: Sweep, theta_deg: Floats, phi_deg: Floats) -> list[Cut]:
    """A cut for each frequency, at angles that broadcast to (F, A)."""
    gains_dbi = sweep.gains_dbi(unit_vectors(theta_deg, phi_deg))
    return [Cut(*rows) for rows in zip(*np.broadcast_arrays(theta_deg, phi_deg), gains_dbi)]


def _width_deg(angles: Floats, gains_dbi: Floats, beam_deg: float) -> float | None:
    """The half-power width on a cut. A whole circle is repeated, so that the beam may straddle its ends."""
    if angles[-1] - angles[0] > 359:
        angles = np.concatenate([angles[:-1] - 360, angles[:-1], angles + 360])
        gains_dbi = np.concatenate([gains_dbi[:-1], gains_dbi[:-1], gains_dbi])
    else:
        # There is no field under the ground, so a beam on the horizon ends there.
        angles = np.concatenate([angles[:1], angles, angles[-1:]])
        gains_dbi = np.concatenate([[antenna.NO_GAIN_DBI], gains_dbi, [antenna.NO_GAIN_DBI]])
    return antenna.beamwidth_deg(angles, gains_dbi, 1 + int(abs(angles[1:] - beam_deg).argmin()))


def _power_fraction(gains_dbi: Floats, over_ground: bool) -> float:
    """The mean gain over the sphere, by the Clenshaw-Curtis rule, whose nodes are even in theta."""
    rings = (10 ** (gains_dbi / 10)).mean(axis=1)
    if over_ground:
        rings = np.concatenate([rings, rings[-2::-1]])
    cosines = np.fft.rfft(np.concatenate([rings, rings[-2:0:-1]])).real[::2] / (len(rings) - 1)
    cosines[[0, -1]] /= 2
    # The mean of cos(n theta) over the sphere is 1 / (1 - n^2) for even n, and 0 for odd n.
    even_orders = 2 * np.arange(len(cosines))
    mean_gain = float(cosines @ (1 / (1 - even_orders**2)))
    return mean_gain / 2 if over_ground else mean_gain

"""Find the worst beams of a design, along paths through a range of scan or between listed beams.

As the beam is steered, lobes and reflections change at a rate that the array's size bounds. So each path
has an even grid of a few samples to a lobe, and then its peaks are climbed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from necopt.arrays import Floats
from necopt.fields.probes import OperatingPoint
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.domains.cut import Cut
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import judges_levels
from necopt.problem.schema.pattern import Scan
from necopt.verification.judge import Judge
from necopt.verification.sweeps.sweep import AFFORDABLE_S, MOST_SAMPLES, Sweep, Watched, worst_of_sweeps
from necopt.verification.verdict import Verdict

_PER_LOBE = 4
"""Samples while the beam moves by the width of a lobe."""
_FEWEST_STEPS = 4
_NEIGHBOURS = 3
"""Off a cut, the gaps from each listed beam to so many of its nearest are swept."""
_SKY_S = 0.15
"""However small the array, finding its lobes off a cut takes about this long."""
_DIGITS = 4


class Path(NamedTuple):
    """The beams from one to another, with each of their angles changing evenly."""

    first: Direction
    last: Direction

    def beam(self, share: float) -> Direction:
        first, last = np.array(self.first), np.array(self.last)
        angles = (first + share * (last - first)).round(_DIGITS) + 0.0
        return float(angles) if angles.ndim == 0 else (float(angles[0]), float(angles[1]) % 360)


class ScanSweep(Sweep):
    """One design's figures along a path. Each beam is judged at every frequency of the `points`."""

    def __init__(
        self,
        judge: Judge,
        path: Path,
        points: Sequence[OperatingPoint],
        watched: Watched,
        stop: Callable[[], bool],
    ) -> None:
        super().__init__(watched, stop, MOST_SAMPLES)
        self.path = path
        self._judge = judge
        self._points = points

    def verdicts_at(self, values: Sequence[float]) -> list[list[Verdict]]:
        setup = self._judge.setup
        return [
            [
                self._judge.scanned(setup.condition(point.frequency_mhz, beam, point.is_finer))
                for point in self._points
            ]
            for beam in map(self.path.beam, values)
        ]


def sweep_scan(
    judge: Judge,
    conditions: Sequence[Condition],
    watched: Watched,
    stop: Callable[[], bool] = lambda: False,
    seconds: float = AFFORDABLE_S,
) -> list[ScanSweep]:
    """Sweep the problem's scan at the frequencies of some conditions, on a grid of about `seconds`."""
    points = list({each.point.frequency_mhz: each.point for each in conditions}.values())
    lobe = _lobe_width(judge)
    paths = _paths(judge.setup, lobe)
    wanted = [max(_PER_LOBE * _length(judge.setup.domain, path) / lobe, _FEWEST_STEPS) for path in paths]
    model = judge.model_on(points[0].is_finer)
    searches_sky = judges_levels(judge.setup.problem) and not isinstance(judge.setup.domain, Cut)
    each_s = len(points) * (
        _SKY_S * searches_sky + judge.judging_s + model.has.approximates * model.cost().seconds
    )
    share = min(seconds / (each_s * sum(wanted) + 1e-9), 1)

    def swept(path: Path, steps: float) -> ScanSweep:
        sweep = ScanSweep(judge, path, points, watched, stop)
        sweep.add(np.linspace(0, 1, 2 * math.ceil(share * steps / 2) + 1).tolist())
        # Stepped phases jump from beam to beam, so no grid is sure to hold their worst.
        sweep.is_dense = share == 1 and not judge.antenna.feed.phase_bits
        return sweep

    sweeps = list(map(swept, paths, wanted))
    on_grid = worst_of_sweeps(sweeps)
    for sweep in sweeps:
        sweep.climb_peaks(on_grid)
    for spoke in _spokes(judge.setup, sweeps):
        sweeps.append(swept(spoke, _FEWEST_STEPS))
        sweeps[-1].climb_peaks(on_grid)
    return sweeps


def _lobe_width(judge: Judge) -> float:
    """The step between unit vectors that turns the phase across the array by one cycle."""
    return 1 / (float(np.linalg.norm(np.ptp(judge.setup.domain.hull_wl, axis=0))) + 1)


def _length(domain: Domain, path: Path) -> float:
    directions = domain.directions([path.beam(share) for share in np.linspace(0, 1, 17)])
    return float(np.linalg.norm(np.diff(directions, axis=0), axis=1).sum())


def _paths(setup: Setup, lobe: float) -> list[Path]:
    """A cone is covered by rings. On a cut one path does, and elsewhere each gap of a list has its own."""
    pattern = setup.problem.pattern
    scan = pattern.scan
    if isinstance(scan, Scan) and scan.theta_to is not None:
        rings = max(math.ceil(_PER_LOBE * math.radians(scan.theta_to) / lobe / 2), 2)
        return [Path((theta, 0), (theta, 360)) for theta in np.linspace(0, scan.theta_to, rings + 1)[1:]]
    if isinstance(scan, Scan):
        return [Path(*pattern.scanned_beams)]
    beams = np.array(list(dict.fromkeys([pattern.beam, *scan])))
    if isinstance(setup.domain, Cut):
        angles = beams[0] + _short_turn(beams - beams[0]) if setup.domain.wraps else beams
        return [Path(angles.min(), angles.max())]
    directions = setup.domain.directions(beams)
    _, nearest = scipy.spatial.KDTree(directions).query(directions, min(_NEIGHBOURS + 1, len(beams)))
    pairs = {(min(row[0], other), max(row[0], other)) for row in nearest for other in row[1:]}
    return [_between(beams[one], beams[other]) for one, other in sorted(pairs)]


def _short_turn(degrees: Floats) -> Floats:
    return np.asarray((degrees + 180) % 360 - 180)


def _between(one: Floats, other: Floats) -> Path:
    """The short way between two beams [theta, phi]. The zenith has no bearing, so it takes the other's."""
    first_phi = one[1] if one[0] else other[1]
    turn = _short_turn(other[1] - first_phi) if other[0] else 0.0
    return Path((one[0], first_phi), (other[0], first_phi + float(turn)))


def _spokes(setup: Setup, rings: Sequence[ScanSweep]) -> Iterator[Path]:
    """In a cone, the paths from the ring within to the ring beyond each figure's worst beam."""
    scan = setup.problem.pattern.scan
    if not isinstance(scan, Scan) or scan.theta_to is None:
        return
    step = scan.theta_to / len(rings)
    for beam in dict.fromkeys(each.condition.beam for each in worst_of_sweeps(rings).values()):
        theta, phi = np.array(beam).tolist()
        yield Path((max(theta - step, 0), phi), (min(theta + step, scan.theta_to), phi))

"""A task with two or three figures to trade, each measured on every design's own beam."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Floats, Ints
from necopt.fields.model import FieldModel
from necopt.fields.probes import Probe
from necopt.geometry.directions import polar_about
from necopt.metrics.beam import SHOULDER, Rays
from necopt.metrics.terms import TINY, Goal, Powers, Quantity
from necopt.search.encoding import Encoding
from necopt.search.task import ArrayTask

Figure = Callable[[Powers, Floats], Floats]
"""From the probes' powers and the numbers (K,) of elements on, a figure (K,) that is better when lower."""

_BEYOND_LIMITS = 1e6
_MOST_RAYS = 24
_RAY_SAMPLES = 96
_BATCH_NUMBERS = 1 << 21


def ray_samples(rays: Rays) -> tuple[Floats, Floats]:
    """Distances (R, T) from the beam, growing by a ratio as its width is unknown, and directions (R T, 3)."""
    lengths = np.maximum(rays.lengths, 8 * rays.steps)
    distances = np.pad(np.geomspace(4 * rays.steps, lengths, _RAY_SAMPLES, axis=1), [(0, 0), (1, 0)])
    kept = slice(None, None, max(1, len(lengths) // _MOST_RAYS))
    return distances[kept], rays.path(distances)[kept].reshape(-1, 3)


def half_power_widths(powers: Floats, distances: Floats) -> Floats:
    """The widest span (K,) between opposite half-power points, from the powers (K, R T) along the rays."""
    levels = powers.reshape(len(powers), *distances.shape)
    levels = levels / (levels[..., :1] + TINY)
    below = np.maximum((levels < 0.5).argmax(axis=2), 1)
    high, low = (np.take_along_axis(levels, at[..., None], 2)[..., 0] for at in (below - 1, below))
    inner, outer = (distances[np.arange(len(distances)), at] for at in (below - 1, below))
    reach = inner + (outer - inner) * (high - 0.5) / np.maximum(high - low, TINY)
    reach = np.where(low < 0.5, reach, distances[:, -1])
    return np.asarray(reach.reshape(len(powers), 2, -1).sum(axis=1).max(axis=1))


class RealSidelobes(Quantity):
    """A cut beyond its first minima; NaN for a beam that only falls, which would beat every real array."""

    def squares(self, powers: Powers) -> Floats:
        rows = powers[self.probe]
        shoulder = SHOULDER * rows[:, self.beam_row, None]
        sides = rows[:, self.beam_row :], rows[:, self.beam_row :: -1]
        rises = [((side[:, 1:] > side[:, :-1]) & (side[:, :-1] <= shoulder)).any(axis=1) for side in sides]
        return np.where(np.reshape(rises[0] | rises[1], (-1, 1)), super().squares(powers), np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnSidelobes(Quantity):
    """The hemisphere's highest level outside each design's first minima. The first rows are the rays'."""

    distances: Floats
    grid_distances: Floats
    grid_rays: Ints

    @classmethod
    def around(cls, beam: Probe, rays: Rays, grid: Floats) -> "OwnSidelobes":
        assert beam.directions is not None
        distances, directions = ray_samples(rays)
        away, bearings = polar_about(beam.directions[0], grid)
        nearest = np.rint(bearings / 360 * len(distances)).astype(int) % len(distances)
        probe = replace(beam, directions=np.vstack([directions, grid]))
        return cls(probe, "beyond_minima", distances=distances, grid_distances=away, grid_rays=nearest)

    def squares(self, powers: Powers) -> Floats:
        on_rays, on_grid = np.split(powers[self.probe], [self.distances.size], axis=1)
        levels = on_rays.reshape(len(on_rays), *self.distances.shape)
        turned = (levels[..., 1:] >= levels[..., :-1]) & (levels[..., :-1] <= SHOULDER * levels[..., :1])
        first = np.where(turned.any(axis=2), turned.argmax(axis=2), -1)
        minima = self.distances[np.arange(len(self.distances)), first]
        outside = self.grid_distances >= minima[:, self.grid_rays]
        assert self.probe.directions is not None
        seen = self.probe.directions[: self.distances.size, 2].reshape(self.distances.shape) > 0
        # As on a cut, a beam that falls all the way to the horizon is no design.
        return np.where((turned & seen[:, 1:]).any(axis=(1, 2)), (on_grid * outside).max(axis=1), np.nan)[
            :, None
        ]


class FrontTask(ArrayTask):
    """The goal's limits hold for every point. `probes` are those that the figures read."""

    def __init__(
        self,
        field_model: FieldModel,
        encoding: Encoding,
        goal: Goal,
        figures: Sequence[Figure],
        probes: Sequence[Probe],
    ) -> None:
        super().__init__(field_model, encoding, goal)
        self.figures, self.probes = figures, tuple(dict.fromkeys([*goal.probes, *probes]))
        self._latest = np.zeros((0, len(figures)))

    def measure(self, genomes: Floats) -> tuple[Floats, Floats]:
        rows = sum(1 if probe.directions is None else len(probe.directions) for probe in self.probes)
        size, parts = max(1, _BATCH_NUMBERS // (rows + self.space.genes)), []
        for k in range(0, len(genomes), size):
            weights, offsets_wl = self.encoding.decode(genomes[k : k + size])
            powers, on = self.field_model.powers(self.probes, weights, offsets_wl), (weights != 0).sum(axis=1)
            parts.append(
                np.column_stack([*(each(powers, on) for each in self.figures), self.goal.judge(powers)[1]])
            )
        found = np.vstack(parts)
        self._latest = found[:, :-1]
        return found[:, 0], found[:, -1] + 0 * found.sum(axis=1)

    def standing(self, genomes: Floats) -> Floats:
        """The figures (K, F). A design beyond the limits has its violation, on a base above any figure."""
        violation = self.judge(genomes)[1][:, None]
        return np.where(violation > 0, _BEYOND_LIMITS + violation, self._latest)

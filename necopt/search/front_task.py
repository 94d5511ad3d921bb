"""A task with two or three figures to trade, each measured on every design's own beam."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Bools, Floats, Ints
from necopt.design.encoding import Encoding
from necopt.fields.model import FieldModel
from necopt.fields.probes import Probe
from necopt.geometry.directions import polar_about
from necopt.metrics.beam import Rays, first_minimum
from necopt.metrics.domains.hemisphere import Hemisphere
from necopt.metrics.terms import TINY, Goal, Powers, Quantity
from necopt.search.task import ArrayTask

Measure = Callable[[Powers, Floats], Floats]
"""From the probes' powers and the numbers (K,) of elements on, a figure (K,) that is better when lower."""

_BEYOND_LIMITS = 1e6
"""Above any real figure, so that every design within the limits dominates every design beyond them."""
_MOST_RAYS = 24
_RAY_SAMPLES = 96
"""These two bound the directions at which every design of every generation is evaluated."""
_NEAREST_STEPS = 4
"""A ray's first sample, in its steps: an eighth of the narrowest lobe, so well inside any beam."""
_BATCH_NUMBERS = 1 << 21
"""Designs are measured in batches of about this many values, to bound the memory."""


def ray_samples(rays: Rays) -> tuple[Floats, Floats]:
    """Distances (R, T) from the beam, growing by a ratio as its width is unknown, and directions (R T, 3)."""
    nearest = _NEAREST_STEPS * rays.steps
    farthest = np.maximum(rays.lengths, 2 * nearest)
    beside_beam = np.geomspace(nearest, farthest, _RAY_SAMPLES, axis=1)
    distances = np.pad(beside_beam, [(0, 0), (1, 0)])  # each ray starts in the beam itself
    kept = slice(None, None, max(1, len(distances) // _MOST_RAYS))
    return distances[kept], rays.path(distances)[kept].reshape(-1, 3)


def half_power_widths(powers: Floats, distances: Floats) -> Floats:
    """The widest span (K,) between opposite half-power points, from the powers (K, R T) along the rays."""
    levels = powers.reshape(len(powers), *distances.shape)
    levels = levels / (levels[..., :1] + TINY)
    # Interpolate between the last sample above half power and the first below it.
    below = np.maximum((levels < 0.5).argmax(axis=2), 1)
    high, low = (np.take_along_axis(levels, at[..., None], 2)[..., 0] for at in (below - 1, below))
    inner, outer = (distances[np.arange(len(distances)), at] for at in (below - 1, below))
    reach = inner + (outer - inner) * (high - 0.5) / np.maximum(high - low, TINY)
    # Where the power never halves, the beam fills the ray.
    reach = np.where(low < 0.5, reach, distances[:, -1])
    spans = reach.reshape(len(powers), 2, -1).sum(axis=1)
    return np.asarray(spans.max(axis=1))


class RealSidelobes(Quantity):
    """A cut beyond its first minima; NaN for a beam that only falls, which would beat every real array."""

    def squares(self, powers: Powers) -> Floats:
        cuts = powers[self.probe]
        has_sidelobe = np.zeros(len(cuts), bool)
        for side in (cuts[:, self.beam_row :], cuts[:, self.beam_row :: -1]):
            end = side.shape[1] - 1
            has_sidelobe |= first_minimum(side, side[:, :1], must_rise=True) < end
        return np.where(has_sidelobe[:, None], super().squares(powers), np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnSidelobes(Quantity):
    """The hemisphere's highest level outside each design's first minima. The first rows are the rays'."""

    distances: Floats
    """The distances (R, T) of the rays' samples from the beam."""
    grid_distances: Floats
    """The distances (D,) of the grid's directions from the beam."""
    grid_rays: Ints
    """The ray (D,) nearest to each of the grid's directions."""
    is_judged: Bools
    """Which of the rays' samples (R, T) lie inside the domain."""

    @classmethod
    def around(cls, beam: Probe, rays: Rays, domain: Hemisphere) -> "OwnSidelobes":
        grid = domain.whole().samples()
        assert beam.directions is not None
        distances, directions = ray_samples(rays)
        away, bearings = polar_about(beam.directions[0], grid)
        nearest = np.rint(bearings / 360 * len(distances)).astype(int) % len(distances)
        probe = replace(beam, directions=np.vstack([directions, grid]))
        is_judged = domain.surrounds(directions).reshape(distances.shape)
        return cls(
            probe,
            "beyond_minima",
            distances=distances,
            grid_distances=away,
            grid_rays=nearest,
            is_judged=is_judged,
        )

    def squares(self, powers: Powers) -> Floats:
        on_rays, on_grid = np.split(powers[self.probe], [self.distances.size], axis=1)
        outward = on_rays.reshape(len(on_rays), *self.distances.shape)
        minimum = first_minimum(outward, outward[..., :1])
        rays = np.arange(len(self.distances))
        beam_edges = self.distances[rays, minimum]
        outside = self.grid_distances >= beam_edges[:, self.grid_rays]
        highest = (on_grid * outside).max(axis=1)

        # As on a cut, a beam that only falls is no design, even if it ends in a stretch with no field.
        end = self.distances.shape[1] - 1
        rises_at = first_minimum(outward, outward[..., :1], must_rise=True)
        lobe_is_seen = (rises_at < end) & self.is_judged[rays, np.minimum(rises_at + 1, end)]
        return np.where(lobe_is_seen.any(axis=1), highest, np.nan)[:, None]


class FrontTask(ArrayTask):
    """The goal's limits hold for every point. `probes` are those that the figures read."""

    def __init__(
        self,
        field_model: FieldModel,
        encoding: Encoding,
        goal: Goal,
        figures: Sequence[Measure],
        probes: Sequence[Probe],
    ) -> None:
        super().__init__(field_model, encoding, goal)
        self.figures = figures
        self.probes = tuple(dict.fromkeys([*goal.probes, *probes]))
        self._latest = np.zeros((0, len(figures)))

    def measure(self, genomes: Floats) -> tuple[Floats, Floats]:
        """The first figure (K,) as the objective, and the violation (K,): NaN if any figure failed."""
        rows = sum(1 if probe.directions is None else len(probe.directions) for probe in self.probes)
        size = max(1, _BATCH_NUMBERS // (rows + self.space.genes))
        figures = []
        violations = []
        for first in range(0, len(genomes), size):
            weights, offsets_wl = self.encoding.decode(genomes[first : first + size])
            powers = self.field_model.powers(self.probes, weights, offsets_wl)
            elements_on = self.encoding.controls.elements_on(weights)
            figures.append(np.column_stack([figure(powers, elements_on) for figure in self.figures]))
            _, violation = self.goal.judge(powers)
            violations.append(violation)
        self._latest = np.vstack(figures).astype(float)
        first_figure, *_ = self._latest.T
        is_measured = np.isfinite(self._latest).all(axis=1)
        return first_figure, np.where(is_measured, np.concatenate(violations), np.nan)

    def standing(self, genomes: Floats) -> Floats:
        """The figures (K, F). A design beyond the limits has its violation, on a base above any figure."""
        _, violation = self.judge(genomes)
        violation = violation[:, None]
        return np.where(violation > 0, _BEYOND_LIMITS + violation, self._latest)

"""What geometry settles before any weights are chosen: the element's level, and the beam's twins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import blocks
from necopt.fields.own_fields import are_alike
from necopt.fields.polarisation import Polarisation
from necopt.fields.radiator import Radiator, ideal_radiator
from necopt.geometry.directions import sphere_quadrature
from necopt.metrics.regions import Level, Region

_SAMPLE = 32
"""So many elements, and the outermost, screen the directions at a cost that does not grow with the array."""
_IN_STEP = 0.9995
"""Where the elements add up to this share of the beam's power, no practical weights tell the two apart."""
_TINY_WL = 0.1
"""In a smaller array the elements are nearly in step in every direction."""
_MOST_CANDIDATES = 50
"""Only the highest are confirmed, since that takes every element."""
_MIRROR_WIDTH_SHARE = 0.01
_MIRROR_CYCLES = 0.02
"""Towards a mirror lobe the array has no width: under that share of its size, and under this spread."""
_APART = 0.02
"""Unit vectors nearer than this, about a degree, are both the beam's own top."""
_GRATING_CYCLES = 0.9
"""Towards a grating lobe the paths differ by at least one whole cycle, less some slack."""


@dataclass(frozen=True)
class GratingLobe:
    """A direction in which the elements' phases are as they are in the beam."""

    direction: Floats
    level_db: float
    """Against the beam: only the element's own pattern makes a difference."""
    is_mirror: bool
    """The paths are equal, and not merely whole wavelengths apart as in a grating lobe."""


@dataclass(frozen=True, eq=False)
class LobeGeometry:
    """The array at one frequency. A few of its elements find the candidates, and all confirm them."""

    antenna: Antenna
    frequency_mhz: float
    polarisation: Polarisation | None

    @cached_property
    def ratio(self) -> float:
        return self.frequency_mhz / self.antenna.frequency_mhz

    @cached_property
    def _few(self) -> Antenna:
        positions_wl = self.antenna.positions_wl
        chosen = np.random.default_rng(0).permutation(len(positions_wl)) < _SAMPLE
        chosen[[*positions_wl.argmin(axis=0), *positions_wl.argmax(axis=0)]] = True
        if self.antenna.is_turned:
            axes = self.antenna.placed(np.eye(3)).reshape(len(chosen), -1)
            chosen[[*axes.argmin(axis=0), *axes.argmax(axis=0)]] = True
        return self.antenna.only(chosen)

    @cached_property
    def _radiator(self) -> Radiator:
        return ideal_radiator(self._few, self.frequency_mhz)

    @cached_property
    def size_wl(self) -> float:
        """The greatest extent of the positions along an axis."""
        return float(np.ptp(self.antenna.positions_wl, axis=0).max()) * self.ratio

    @property
    def _has_grating_lobes(self) -> bool:
        """Only if all elements have one pattern. A deck's ports have none, and a tiny array is all beam."""
        antenna = self.antenna
        return are_alike(antenna) and not antenna.whole and self.size_wl > _TINY_WL

    def element_power(self, directions: Floats, total: bool = False) -> Floats:
        """The power (D,) of whichever element is strongest there: in the judged polarisation, or `total`."""
        powers = [np.zeros(0)]
        radiator = self._radiator
        if len(directions) == 1 and self.antenna.is_turned:
            # None of the few may face this way.
            radiator = ideal_radiator(self.antenna, self.frequency_mhz)
        for block in blocks(len(directions), _SAMPLE, 1 << 20):
            patterns = radiator.patterns(directions[block], None if total else self.polarisation, False)
            powers.append(np.max([(abs(pattern) ** 2).sum(axis=(1, 2)) for pattern in patterns], axis=0))
        return np.concatenate(powers)

    @cached_property
    def element_peak(self) -> float:
        return float(
            self.element_power(sphere_quadrature(np.ones(3), self.antenna.over_ground)[0], True).max()
        )

    def against_beam_db(self, beam: Floats, directions: Floats) -> Floats:
        """The element's level (D,) relative to that in the beam."""
        powers = np.maximum(self.element_power(np.vstack([beam, directions])), 1e-60)
        return np.asarray(10 * np.log10(powers[1:] / powers[0]))

    def array_factor(self, beam: Floats, every: bool = False) -> Level:
        """The power of equal weights steered to the beam, where it is 1."""
        positions_wl = (self.antenna if every else self._few).positions_wl * self.ratio

        def level(directions: Floats) -> Floats:
            sums = [
                np.exp(2j * np.pi * (directions[block] - beam) @ positions_wl.T).mean(axis=1)
                for block in blocks(len(directions), len(positions_wl), 1 << 20)
            ]
            return np.asarray(abs(np.concatenate([[], *sums])) ** 2)

        return level

    def spread(self, beam: Floats, direction: Floats, points_wl: Floats) -> float:
        """By how many cycles the phases across these points (K, 3) differ from those in the beam."""
        return float(np.ptp(points_wl @ (direction - beam))) * self.ratio

    def lobes(self, beam: Floats, directions: Floats) -> list[GratingLobe]:
        """The beam's twins among directions (D, 3), the highest first. Its own top is not one.

        A direction r is a twin of the beam b if (r - b).p_n is the same for every position p_n, but for
        whole cycles. The array factor is then as large at r as at b for any weights, so no search can lower
        it. Such directions are those where equal weights, steered to b, add in step again:

            |mean of exp(j 2 pi (r - b).p_n)|^2 = 1.

        If the paths are equal the twin is a mirror lobe, and otherwise a grating lobe.
        """
        if not self._has_grating_lobes:
            return []
        directions = directions[self.array_factor(beam)(directions) > _IN_STEP]
        levels_db = self.against_beam_db(beam, directions)
        found = []
        for n in np.argsort(-levels_db)[:_MOST_CANDIDATES]:
            spread = self.spread(beam, directions[n], self.antenna.positions_wl)
            distance = float(np.linalg.norm(directions[n] - beam))
            # Close to the beam the spread is small too, but in proportion to the distance.
            is_mirror = (
                spread < min(_MIRROR_WIDTH_SHARE * distance * self.size_wl, _MIRROR_CYCLES)
                and distance > _APART
            )
            is_candidate = is_mirror or spread > _GRATING_CYCLES
            if is_candidate and self.array_factor(beam, every=True)(directions[[n]])[0] > _IN_STEP:
                found.append(GratingLobe(directions[n], float(levels_db[n]), is_mirror))
        return found

    def lobes_in(self, beam: Floats, region: Region) -> list[GratingLobe]:
        return self.lobes(beam, region.peaks(self.array_factor(beam))) if self._has_grating_lobes else []

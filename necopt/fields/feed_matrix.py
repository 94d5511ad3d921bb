"""The feed network between the controls and the elements: element weights = feed matrix x channel weights."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
import scipy
from numpy.typing import NDArray

from necopt.arrays import Bools, Complexes, Floats, Ints

Values = TypeVar("Values", bound=NDArray[Any])
Stage = Literal["subarray", "element"]
"""Where in the feed a piece of hardware sits."""

_TIE = 1e-9
"""This share of a step is added, so that a phase halfway between two steps always goes to the higher."""


def on_steps(turns: Floats, phase_bits: int | None) -> Floats:
    """Phases in whole turns, each on its shifter's nearest step."""
    if not phase_bits:
        return turns
    steps = 2**phase_bits
    return np.asarray(np.floor(turns * steps + 0.5 + _TIE) / steps)


@dataclass(frozen=True, eq=False)
class FeedMatrix:
    """How M channels feed N elements.

    A *channel* is one attenuator, phase shifter or switch: the hardware that a search may set. Each element
    hangs on one channel, through a fixed complex factor, so the matrix (N, M) has one entry in each row.
    Elements that share a channel are a subarray. Where an element has several ports, each counts here as an
    element.
    """

    channels: Ints
    """(N,) the channel of each element. They are numbered from 0, without gaps."""
    factors: Complexes
    """(N,) each element's weight for a unit weight on its channel."""

    @classmethod
    def direct(cls, count: int) -> "FeedMatrix":
        """A channel for each element."""
        return cls.joining(np.arange(count))

    @classmethod
    def joining(cls, channels: Ints) -> "FeedMatrix":
        """Equal splitters: each element (N,) gets its channel's weight as it is."""
        return cls(channels, np.ones(len(channels), complex))

    @cached_property
    def members(self) -> list[Ints]:
        """The elements of each channel."""
        return np.split(np.argsort(self.channels, kind="stable"), np.cumsum(np.bincount(self.channels))[:-1])

    @cached_property
    def is_direct(self) -> bool:
        return bool((self.channels == np.arange(len(self.channels))).all() and (self.factors == 1).all())

    @cached_property
    def matrix(self) -> Any:
        """Sparse, (N, M)."""
        return scipy.sparse.csr_array((self.factors, (np.arange(len(self.channels)), self.channels)))

    def weights(self, channel_weights: Complexes) -> Complexes:
        """The elements' weights (..., N) for the channels' (..., M)."""
        if self.is_direct:
            return channel_weights
        return np.asarray(channel_weights[..., self.channels] * self.factors)

    def nearest(self, weights: Complexes) -> Complexes:
        """The channel weights (M,) that come nearest to these element weights (N,), by least squares."""
        if self.is_direct:
            return weights
        norms = np.bincount(self.channels, abs(self.factors) ** 2)
        return np.asarray(weights @ self.matrix.conj() / np.where(norms > 0, norms, 1))

    def pull_back(self, by_weights: Complexes) -> Complexes:
        """A derivative by the elements' weights (N,), as one by the channels' (M,)."""
        return by_weights if self.is_direct else np.asarray(by_weights @ self.matrix)

    def without(self, dead: Bools) -> "FeedMatrix":
        """The feed with these elements (N,) cut off, while others on their channels go on working."""
        cut_off = dead & (self.total(~dead) > 0)[self.channels]
        return replace(self, factors=np.where(cut_off, 0, self.factors))

    def shared(self, values: Values) -> Values:
        """Each channel's value (M, ...), from values (N, ...) that are the same for all of its elements."""
        _, first_elements = np.unique(self.channels, return_index=True)
        return values[first_elements]  # type: ignore[return-value]

    def least(self, values: Floats) -> Floats:
        """The least (M, ...) over each channel's elements (N, ...)."""
        least = self.shared(values)
        np.minimum.at(least, self.channels, values)
        return least

    def total(self, values: Floats | Bools) -> Floats:
        """The sum (M,) over each channel's elements (N,)."""
        return np.bincount(self.channels, values).astype(float)

    def centres(self, points: Floats) -> Floats:
        """The mean (M, 3) over each channel's elements (N, 3)."""
        sums = np.column_stack([self.total(coordinate) for coordinate in points.T])
        return np.asarray(sums / np.bincount(self.channels)[:, None])


@dataclass(frozen=True, eq=False)
class Beamformer:
    """Subarrays, and the phase shifters and delays that steer them.

    A shifter or a delay that serves a subarray is set for the subarray's centre. A delay gives the phase of
    a shifter at the design frequency, and one in proportion to the frequency elsewhere.
    """

    channels: Ints
    """(N,) the channel of each element."""
    to_centres_wl: Floats
    """(N, 3) from each element to its subarray's centre. Subarrays move whole, so this never changes."""
    steer: Stage
    delay: Stage | None
    beam: Floats
    """The unit vector of the design's own beam, or zeros for a shaped one."""
    lines: Complexes
    """(N,) the phases of the fixed lines within a subarray, which make up for its elements' rotations."""

    @cached_property
    def subarrays(self) -> FeedMatrix:
        return FeedMatrix.joining(self.channels)

    @property
    def has_subarrays(self) -> bool:
        return not self.subarrays.is_direct

    @property
    def modules(self) -> FeedMatrix:
        """The elements behind each phase shifter or delay that is the last on their way."""
        return self.subarrays if self.steer == "subarray" else FeedMatrix.direct(len(self.channels))

    def only(self, present: Bools) -> "Beamformer":
        """The beamformer of just these elements (N,), which are steered as they were."""
        _, channels = np.unique(self.channels[present], return_inverse=True)
        return replace(
            self, channels=channels, to_centres_wl=self.to_centres_wl[present], lines=self.lines[present]
        )

    def places_wl(self, positions_wl: Floats, stage: Stage | None) -> Floats:
        """The point (N, 3) that each element's hardware at this stage is set for."""
        return positions_wl + self.to_centres_wl if stage == "subarray" else positions_wl

    def element_shifters(self, positions_wl: Floats, phase_bits: int | None) -> Complexes:
        """The factors (N,) of the fixed lines, and of any shifters by which the elements are steered."""
        if self.steer == "subarray":
            return self.lines.copy()
        return np.asarray(self.lines * np.exp(2j * np.pi * on_steps(-positions_wl @ self.beam, phase_bits)))

    def delay_turns(self, positions_wl: Floats, scan: Floats, phase_bits: int | None) -> Floats:
        """The phase (N,) of each element's delay at the design frequency, in turns that do not wrap.

        Stepped delays have the shifters' step. A scan adds whole steps, as it does to a phase.
        """
        if self.delay is None:
            return np.zeros(len(positions_wl))
        places_wl = self.places_wl(positions_wl, self.delay)
        return on_steps(-places_wl @ self.beam, phase_bits) + on_steps(-places_wl @ scan, phase_bits)

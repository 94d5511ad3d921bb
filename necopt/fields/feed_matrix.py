"""The feed network between the controls and the elements: element weights = feed matrix x channel weights."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from necopt.arrays import Bools, Complexes, Floats, Ints

Values = TypeVar("Values", bound=NDArray[Any])


@dataclass(frozen=True, eq=False)
class FeedMatrix:
    """How M channels feed N elements.

    A *channel* is one attenuator, phase shifter or switch: the hardware that a search may set. Each element
    hangs on one channel, through a fixed complex factor, so the matrix (N, M) has one entry in each row.
    Elements that share a channel are a subarray.
    """

    channels: Ints
    """(N,) the channel of each element. They are numbered from 0, without gaps."""
    factors: Complexes
    """(N,) each element's weight for a unit weight on its channel."""

    @classmethod
    def direct(cls, count: int) -> "FeedMatrix":
        """A channel for each element."""
        return cls(np.arange(count), np.ones(count, complex))

    @cached_property
    def is_direct(self) -> bool:
        return bool((self.channels == np.arange(len(self.channels))).all() and (self.factors == 1).all())

    @cached_property
    def matrix(self) -> Any:
        """Sparse, (N, M)."""
        return sparse.csr_array((self.factors, (np.arange(len(self.channels)), self.channels)))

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

    def total(self, values: Floats | Bools) -> Floats:
        """The sum (M,) over each channel's elements (N,)."""
        return np.bincount(self.channels, values).astype(float)

    def centres(self, points: Floats) -> Floats:
        """The mean (M, 3) over each channel's elements (N, 3)."""
        sums = np.column_stack([self.total(coordinate) for coordinate in points.T])
        return np.asarray(sums / np.bincount(self.channels)[:, None])

"""What the user lets a search change, and the hardware that does it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import scipy

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.fields.feed_matrix import FeedMatrix, Values
from necopt.geometry.aperture import Aperture


@dataclass(frozen=True, eq=False)
class Loads:
    """Ports that end in a reactance which may change.

    A design has the load's reflection coefficient in place of such a port's weight. Its phase runs from 0,
    an open, through the inductors to pi, a short, and on through the capacitors, so every load is in reach.
    """

    ports: Bools
    """Which ports (N,) they are."""
    start_phases: Floats
    """One for each of those ports."""
    phase_range: Floats | None
    """The least and the greatest, within 0 to 2 pi; None if the phase may run round."""
    groups: Ints
    """Ports (N,) with the same number have the same load, by symmetry."""


@dataclass(frozen=True, eq=False)
class Controls:
    """What may change.

    Arrays have a row for each port, and an element has `ports_each` of them. The ports on one channel of the
    feed have the same `start`, `groups`, `conjugate` and `mirrors`, and move together, by no more than the
    least `reach_wl` among them.
    """

    kind: Literal["complex", "amplitude", "phase", "on_off", "none"]
    feed: FeedMatrix
    positions_wl: Floats
    start: Complexes
    """The weight on the element's channel, before steering."""
    driven: Bools
    """The elements that may carry a weight."""
    steer: Floats
    """The unit vector that the weights are steered to, or zeros."""
    groups: Ints
    """Elements with the same number are tied: by a channel, or by symmetry."""
    conjugate: Ints
    """How an element takes its group's phase: 1, -1 for the conjugate, 0 for none."""
    mirrors: Floats
    """How an element takes its group's move along each axis: 1, -1 or 0."""
    reach_wl: Floats
    phase_bits: int | None = None
    free_bits: int | None = None
    active: tuple[int, int] | None = None
    dynamic_range_db: float | None = None
    amplitude_step_db: float | None = None
    loads: Loads | None = None
    aperture: Aperture | None = None
    """Where the positions are free: what holds the elements, driven or not, and keeps them apart."""
    ports_each: int = 1
    port_values: Complexes | complex = 1
    """The weights that give each element its polarisation. Symmetry ties weights relative to these."""

    @cached_property
    def whole_groups(self) -> Ints:
        """As `groups`, with the ports of an element tied too. Such a group is moved or switched as one."""
        if self.ports_each == 1:
            return self.groups
        ports = np.arange(len(self.groups))
        ties = np.tile(ports, 2), np.concatenate([self.groups, ports - ports % self.ports_each])
        graph = scipy.sparse.coo_array((np.ones(2 * len(ports)), ties), shape=(len(ports),) * 2)
        return np.asarray(scipy.sparse.csgraph.connected_components(graph, directed=False)[1])

    def by_element(self, values: Values) -> Values:
        """Values (..., N) of the ports, as (..., elements, ports_each)."""
        return values.reshape(*values.shape[:-1], -1, self.ports_each)  # type: ignore[return-value]

    def elements_on(self, weights: Complexes | Bools) -> Ints:
        """How many elements (...) have a weight (..., N) on a port that may be driven."""
        return np.asarray(self.by_element((weights != 0) & self.driven).any(axis=-1).sum(axis=-1))

    @property
    def steering_phases(self) -> Floats:
        """The phase (M,) that points each channel's centre at `steer`."""
        return np.asarray(-2 * np.pi * self.feed.centres(self.positions_wl) @ self.steer)

    @property
    def steered_start(self) -> Complexes:
        """The start design's element weights (N,), as they are before any element fails."""
        return self.feed.weights(self.feed.shared(self.start) * np.exp(1j * self.steering_phases))


def as_reported(controls: Controls, weights: Complexes) -> Complexes:
    """Scale weights (..., N) so that the largest has magnitude 1, unless the user set the amplitudes."""
    if controls.kind in ("complex", "amplitude"):
        return np.asarray(weights / abs(weights[..., controls.driven]).max(axis=-1, keepdims=True))
    return np.asarray(weights * abs(controls.start[controls.driven]).max())

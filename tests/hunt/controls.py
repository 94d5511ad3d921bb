"""The designs that a problem's table [vary] allows."""

import copy
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hunt.feeds import leaders, start_turns, steering_turns

_MOST_DESIGNS = 4096
"""Beyond this many, stepped designs are sampled and not all tried."""
_LEAST_AMPLITUDE = 1e-9
_FAINTEST = 1e-6
"""Whitening magnifies no direction of the weights by more than one over this."""


class Chart(NamedTuple):
    """Smooth coordinates of designs. `weights` maps them to the weights (N,) and their Jacobian (N, X)."""

    start: np.ndarray
    bounds: list
    weights: Callable


class Controls:
    """Tied elements form a group, which has one amplitude and one change of phase.

    `amplitudes` and `phases` list the values that those may take, or are None where they are continuous.
    """

    def __init__(self, tables, antenna, beam_direction):
        vary = tables.get("vary", {})
        kind = vary.get("weights", "none")
        self.active = np.multiply(vary.get("active", (0, antenna.count)), antenna.ports_each).clip(1)
        self.least = max(10 ** (-vary.get("dynamic_range_db", np.inf) / 20), _LEAST_AMPLITUDE)
        self.amplitudes = {"on_off": np.array([0.0, 1.0]), "complex": None, "amplitude": None}.get(
            kind, np.ones(1)
        )
        if step_db := vary.get("amplitude_step_db"):
            self.amplitudes = 10 ** (-np.arange(0, vary["dynamic_range_db"] + 1e-9, step_db) / 20)
        self.phases = None if kind in ("complex", "phase") else np.zeros(1)
        if (bits := vary.get("phase_bits")) and self.phases is None:
            self.phases = 2 * np.pi * np.arange(2**bits) / 2**bits
        turns = steering_turns(tables, antenna.positions, beam_direction, start_turns(tables, antenna))
        self.steering = np.exp(2j * np.pi * turns)
        self.ties, self.signs = self._tied(vary, antenna)

    @staticmethod
    def _tied(vary, antenna):
        """Matrices (N, groups): which elements take a group's amplitude, and with what sign its phase."""
        own = leaders(antenna.tables, antenna.count)
        within = np.arange(antenna.count) % antenna.ports_each
        if vary.get("weights") == "on_off":
            own = own - within  # A switch serves a whole element.
        groups = own
        signs = np.ones(antenna.count)
        if vary.get("symmetric"):
            opposite = np.linalg.norm(antenna.positions[:, None] + antenna.positions, axis=2).argmin(axis=1)
            opposite = own[opposite + within]
            groups = np.minimum(own, opposite)
            signs = signs if vary["symmetric"] == "even" else np.sign(opposite - own)
        ties = (groups[:, None] == np.unique(groups[antenna.driven])) * antenna.driven[:, None] * 1.0
        return ties, ties * signs[:, None]

    def only(self, groups):
        """These controls with every other group of elements switched off."""
        fewer = copy.copy(self)
        fewer.ties, fewer.signs = self.ties[:, groups], self.signs[:, groups]
        return fewer

    @property
    def is_stepped(self):
        return self.amplitudes is not None and self.phases is not None

    def weights(self, amplitudes, phases):
        return amplitudes @ self.ties.T * np.exp(1j * phases @ self.signs.T) * self.steering

    def _settings(self, weights):
        """The allowed amplitudes and phases (groups,) that are nearest to these weights."""
        changes = weights / self.steering
        amplitudes = abs(changes) @ self.ties / self.ties.sum(axis=0)
        amplitudes = amplitudes / amplitudes.max()
        phases = np.angle(changes.real @ abs(self.signs) + 1j * changes.imag @ self.signs)
        if self.amplitudes is None:
            amplitudes = np.maximum(amplitudes, self.least)
        else:
            amplitudes = self.amplitudes[abs(amplitudes[:, None] - self.amplitudes).argmin(axis=1)]
        if self.phases is not None:
            phases = self.phases[np.cos(phases[:, None] - self.phases).argmax(axis=1)]
        return amplitudes, phases

    def nearest(self, weights):
        return self.weights(*self._settings(weights))

    def _has_allowed_count(self, weights):
        on = np.count_nonzero(weights, axis=-1)
        return (self.active[0] <= on) & (on <= self.active[1])

    def allows(self, weights):
        scaled = weights / abs(weights).max()
        is_reached = any(abs(self.nearest(each) - each).max() < 1e-6 for each in (scaled, -scaled))
        return bool(is_reached and self._has_allowed_count(weights))

    def stepped_designs(self, rng):
        """Every design (P, N), or a sample of them where there are too many."""
        groups = self.ties.shape[1]
        choices = [self.amplitudes] * groups + [self.phases] * groups
        if math.prod(map(len, choices)) <= _MOST_DESIGNS:
            settings = np.array(list(itertools.product(*choices)))
        else:
            settings = np.column_stack([rng.choice(each, _MOST_DESIGNS) for each in choices])
        designs = self.weights(settings[:, :groups], settings[:, groups:])
        return designs[self._has_allowed_count(designs)]

    def chart(self, weights, radiated_root=None):
        """About a design. What is stepped stays as that design has it.

        With `radiated_root`, free complex weights get coordinates that radiate equal powers, in which
        superdirective designs are as near as any others.
        """
        if self.amplitudes is None and self.phases is None and self.least == _LEAST_AMPLITUDE:
            return self._cartesian(weights, radiated_root)
        groups = self.ties.shape[1]
        settings = np.concatenate(self._settings(weights))
        is_free = np.repeat([self.amplitudes is None, self.phases is None], groups)

        def with_jacobian(free):
            moved = settings.copy()
            moved[is_free] = free
            turned = np.exp(1j * self.signs @ moved[groups:]) * self.steering
            found = self.ties @ moved[:groups] * turned
            jacobian = np.hstack([self.ties * turned[:, None], 1j * self.signs * found[:, None]])
            return found, jacobian[:, is_free]

        bounds = [(self.least, 1)] * groups + [(None, None)] * groups
        return Chart(settings[is_free], list(itertools.compress(bounds, is_free)), with_jacobian)

    def _cartesian(self, weights, radiated_root):
        basis = np.hstack([self.ties, 1j * self.signs[:, self.signs.any(axis=0)]]) * self.steering[:, None]
        if radiated_root is not None:
            _, sizes, turn = np.linalg.svd(_stacked(radiated_root @ basis), full_matrices=False)
            basis = basis @ turn.T / np.maximum(sizes / sizes[0], _FAINTEST)
        start = np.linalg.lstsq(_stacked(basis), _stacked(weights))[0]
        return Chart(start / np.linalg.norm(start), [(None, None)] * len(start), lambda x: (basis @ x, basis))


def _stacked(values):
    return np.concatenate([values.real, values.imag])

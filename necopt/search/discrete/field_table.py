"""One quantity's field as a real table, with a line for each site, so that a move adds one scaled line.

A row is one sample of the quantity, such as a direction. Its field has real components: the real and
imaginary part of each polarisation. The table has a column for each component of each row. In shapes, W
counts the walkers.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.metrics.beam import outside_minima
from necopt.metrics.terms import Quantity
from necopt.search.discrete.tied_groups import TiedGroups

ORDER = 8
"""The order of the norm that stands for the worst row. It is a power of 2; 4 and 16 guide walks worse."""
TINY = 1e-20
"""Keeps a division or a logarithm finite where a power is 0, even in single precision."""
_NARROW_COLUMNS = 12
"""A table this narrow is cheap enough to evaluate exactly after every move."""
_NEGLIGIBLE_COMPONENT = 1e-9
"""A component below this share of the largest is only rounding."""
_TRIAL_DESIGNS = 3
_EQUAL_DECIMALS = 9
"""Rows that agree to this many decimals in that many random designs are taken to agree in all."""
_NULL_POWER = 1e-4
"""This is added to each row's share of the peak power in a mean, whose slope would be infinite in a null."""
_FAR_ABOVE_FLOOR = 1e4
"""Rows further above the lowest have no say in a floor; clipping them avoids underflow."""
_LEAST_GROWTH = 0.05
"""A second-order estimate of a sum of powers can fall below 0, so it is held at this share."""


class Level(NamedTuple):
    """A quantity's magnitude, and the norm that stands for it while walkers descend."""

    exact: Floats
    soft: Floats


def real_table(fields: Complexes) -> Floats:
    """Turn complex fields (K, rows, polarisations) into real ones (K, components, rows)."""
    return np.concatenate([fields.real, fields.imag], axis=2).transpose(0, 2, 1)


def compact_table(fields: Complexes, may_merge: bool) -> Floats:
    """`real_table`, less what adds nothing to the powers.

    Turning a row's phase changes no power, and can make it real, as in a symmetric array. With `may_merge`,
    rows that always agree, as mirrored directions do, are kept once.
    """
    towards_real = np.exp(-0.5j * np.angle((fields * fields).sum(axis=0)))
    table = real_table(fields * towards_real)
    component_sizes = abs(table).max(axis=(0, 2))
    table = table[:, component_sizes >= _NEGLIGIBLE_COMPONENT * component_sizes.max()]
    if not may_merge:
        return table
    designs = np.random.default_rng(0).normal(size=(_TRIAL_DESIGNS, len(table)))
    magnitudes = np.linalg.norm(np.tensordot(designs, table, 1), axis=1)
    marks = (magnitudes / (magnitudes.max() + 1e-300)).round(_EQUAL_DECIMALS)
    _, firsts = np.unique(marks, axis=1, return_index=True)
    return table[..., np.sort(firsts)]


class FieldTable:
    """The table of one quantity, scaled so that its largest entry is 1.

    `kind` is the quantity's way of reducing its rows, or `min` under a floor, or `quotient` where the first
    half of the rows is divided by the second, as reflected waves are by incident ones.

    `changes` below are those of the sites' factors: the real part, and with phases the imaginary part too.
    """

    def __init__(self, quantity: Quantity, kind: str, table: Floats, sites: TiedGroups, dtype: Any) -> None:
        self.quantity = quantity
        self.kind = kind
        self.sites = sites
        self.dtype = dtype
        _, self.components, self.rows = table.shape
        self.columns: int = self.components * self.rows
        self.scale = float(abs(table).max()) or 1.0
        self.lines = np.ascontiguousarray(table.reshape(len(table), -1) / self.scale, dtype)
        """The field (parts x sites, columns) of each site, for a unit real and a unit imaginary factor."""
        self._by_part = self.lines.reshape(-1, sites.count, self.columns)
        self.by_port = sites.switched and quantity.probe.begins_with_ports
        """Are its first rows ports, which count only while they are switched on?"""
        self.narrow = self.columns <= _NARROW_COLUMNS or kind == "quotient" or self.by_port
        """Is it cheap enough, or too irregular, for anything but exact values after every move?"""

    def powers(self, fields: Floats, on: Bools | None) -> Floats:
        """The rows (..., rows) that count, from fields (..., columns) and the elements that are on."""
        powers = np.square(fields[..., : self.rows])
        for first in range(self.rows, self.columns, self.rows):
            powers += np.square(fields[..., first : first + self.rows])
        if self.kind == "quotient":
            half = self.rows // 2
            powers = powers[..., :half] / (powers[..., half:] + TINY)
        if self.by_port and on is not None:
            powers[..., : on.shape[-1]] *= on
        if self.kind == "beyond_minima":
            powers *= outside_minima(powers, self.quantity.beam_row)
        return powers

    def level(self, fields: Floats, on: Bools | None, soft: bool) -> Level:
        """The magnitude (...). If `soft`, a worst row also gets its norm, (sum |F|^ORDER)^(1 / ORDER).

        The worst row ignores a move that lowers every other sidelobe, and the norm does not.
        """
        powers = self.powers(fields, on)
        scale = 1.0 if self.kind == "quotient" else self.scale
        if self.kind == "mean":
            level = np.sqrt(powers) @ np.asarray(self.quantity.shares, self.dtype)
        elif powers.shape[-1] == 1:
            level = np.sqrt(powers[..., 0])
        elif self.kind == "norm":
            level = np.sqrt(np.add.reduce(powers, axis=-1))
        elif self.kind == "min":
            level = np.sqrt(np.minimum.reduce(powers, axis=-1))
        else:
            peak = np.maximum.reduce(powers, axis=-1)
            level = np.sqrt(peak)
            if soft:
                exact = scale * level
                return Level(exact, exact * _norm_over_peak(powers, peak))
        level *= scale
        return Level(level, level)

    def moved(self, fields: Floats, sites: Ints, changes: list[Floats]) -> Floats:
        """The fields (W, K, columns) after each of the K changes to `sites` (W, K)."""
        moved: Floats = self._by_part[0].take(sites, axis=0)
        moved *= changes[0][..., None]
        if self.sites.has_phases:
            moved += self._by_part[1].take(sites, axis=0) * changes[1][..., None]
        moved += fields[:, None]
        return moved

    def after_every_move(self, fields: Floats, changes: list[Floats]) -> Floats:
        """The fields (W, moves, columns), stored by column, which makes reducing a few of them quick."""
        by_column = self.sites.by_move(self._by_part.transpose(0, 2, 1))
        lines = np.ascontiguousarray(by_column)[:, :, None]
        moved = lines[0] * changes[0]
        if self.sites.has_phases:
            moved += lines[1] * changes[1]
        moved += fields.T[..., None]
        return np.asarray(moved.transpose(1, 2, 0))

    def growth(self, fields: Floats, changes: list[Floats]) -> Floats:
        """The factor (W, moves) on the quantity's norm after each move, to second order.

        The norm is S^(1 / 2h), with S = sum P^h over the rows' powers P = |F|^2. A move adds c L to the
        field F, where L is the site's line and c the change in its factor, so that

            dS = h sum P^(h - 1) (2 c F.L + b c^2 L.L).

        Here b = 1 + 2 (h - 1) cos^2(F, L), with cos^2 taken as 1 for a real field and 1/2 otherwise. Both
        sums are matrix products, so all moves together cost about as much as one pattern.
        """
        walkers = len(fields)
        powers = self.powers(fields, None)
        worst = powers.min(axis=1, keepdims=True) if self.kind == "min" else powers.max(axis=1, keepdims=True)
        worst = worst + TINY
        powers /= worst
        exponent = {"norm": 1, "mean": 0.5, "min": -ORDER / 2}.get(self.kind, ORDER / 2)
        pulls = self._pulls(powers, exponent)
        pulled = fields.reshape(walkers, self.components, -1) * pulls[:, None]
        slopes = self._by_move(pulled.reshape(walkers, -1) @ self.lines.T)
        curvatures = self._by_move(pulls @ self._line_products)
        bend = 1 + 2 * (exponent - 1) / min(self.components, 2)
        if self.sites.has_phases:
            real, imag = changes
            by_real, by_imag = slopes
            real_real, imag_imag, real_imag = curvatures
            rise = real * (2 * by_real + bend * real * real_real)
            rise += imag * (2 * by_imag + bend * (imag * imag_imag + 2 * real * real_imag))
        else:
            rise = changes[0] * (2 * slopes[0] + bend * changes[0] * curvatures[0])
        relative = exponent / (np.vecdot(pulls, powers)[:, None] * worst + TINY)
        return np.asarray(np.maximum(1 + relative * rise, _LEAST_GROWTH) ** (0.5 / exponent))

    def _pulls(self, powers: Floats, exponent: float) -> Floats:
        """P^(h - 1): how much each row's power counts in the norm's slope."""
        if self.kind == "mean":
            shares = np.asarray(self.quantity.shares, self.dtype)
            return np.asarray(shares / np.sqrt(powers + _NULL_POWER))
        if exponent <= 1:
            return np.asarray(np.clip(powers, 1, _FAR_ABOVE_FLOOR) ** (exponent - 1))
        # Multiplying is quicker than `**`.
        pulls = powers * powers
        for _ in range(2, int(exponent) - 1):
            pulls *= powers
        return pulls

    def _by_move(self, values: Floats) -> Floats:
        """Give each move its site's values, turning (W, n x sites) into (n, W, moves)."""
        return self.sites.by_move(values.reshape(len(values), -1, self.sites.count)).swapaxes(0, 1)

    @cached_property
    def _line_products(self) -> Floats:
        """L.L for each row (rows, n x sites): real.real, and with phases imag.imag and real.imag too."""
        lines = self._by_part.reshape(-1, self.sites.count, self.components, self.rows)
        pairs = [(0, 0), (1, 1), (0, 1)] if self.sites.has_phases else [(0, 0)]
        return np.vstack([(lines[one] * lines[other]).sum(axis=1) for one, other in pairs]).T.copy()


def _norm_over_peak(powers: Floats, peak: Floats) -> Floats:
    """The ratio of the rows' norm to their largest magnitude. It overwrites `powers`."""
    powers *= 1 / (peak[..., None] + TINY)
    # A power is a square already, and the dot product squares once more.
    squarings = ORDER.bit_length() - 1
    for _ in range(squarings - 2):
        powers *= powers
    return np.asarray(np.vecdot(powers, powers) ** (1 / ORDER))

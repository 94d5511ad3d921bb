"""Tabu search by many walkers at once. Each step screens every move, and evaluates the likeliest few."""

from typing import NamedTuple

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.design.generators import rng
from necopt.search.discrete.delta_tables import DeltaTables, Levels
from necopt.search.discrete.field_table import Level

BARRED_COST = 1e6
"""A barred move costs far more than any other. It is finite, so that the least barred can be chosen."""
MISCOUNT_BAR = 2.0
"""A tabu move is barred by 1, so returning to a permitted count comes before keeping a tabu."""
_TENURE_BASE = 3
"""A changed gene is tabu for a random number of steps below this, so that a walk does not cycle."""
_TENURE_PER_GENE = 0.04
"""That bound grows with the genes, since more of them give a walker more ways back."""
_SAME_MERIT_DB = 1e-4
"""A design met again has the same merit but for rounding."""
_FINITE_MERIT = 1e30
"""Stands for an infinite merit in a difference."""


class Finds(NamedTuple):
    """The best design (W, genes) that each walker evaluated in a step, and its merit (W,)."""

    codes: Ints
    merits: Floats


class Walkers:
    """W tabu searches side by side (Glover, "Tabu Search, Part I", 1989).

    A walker always takes its best move, even uphill, and may not change that gene again for a few steps. So
    it climbs out of the local minima in which a descent would end. It may step just outside the permitted
    count of elements, and must then return: that is a swap.

    `stiffness` (W,) is how hard the limits push each walker. `tried` moves are evaluated in each step.
    """

    def __init__(self, tables: DeltaTables, codes: Ints, stiffness: Floats, tried: int) -> None:
        self.tables = tables
        self.sites = tables.sites
        self.codes = codes.copy()
        self.stiffness = stiffness.astype(tables.dtype)[:, None]
        self.tried = min(tried, len(self.sites.of_move))
        self.fields = tables.fields(codes)
        self.levels = tables.levels(self.fields, tables.on(codes))
        self._each = np.arange(len(codes))
        self._counts = (codes @ self.sites.sizes)[:, None]
        self._tabu_until = np.zeros(codes.shape, np.int32)

    def _on_after(self, sites: Ints) -> Bools | None:
        """The elements (W, K, N) that are on after switching each of the sites, if any table needs them."""
        on = self.tables.on(self.codes)
        return None if on is None else on[:, None] ^ (self.sites.of_element == sites[..., None])

    def _screen(self, changes: list[Floats]) -> Floats:
        """An estimate of the cost (W, moves) after each move."""
        tables = self.tables
        on = self._on_after(self.sites.of_move)
        levels: Levels = {}
        for block, fields in zip(tables.blocks, self.fields):
            if block.narrow:
                levels[block.quantity] = tables.level(block, block.after_every_move(fields, changes), on)
            else:
                now = self.levels[block.quantity]
                growth = block.growth(fields, changes)
                levels[block.quantity] = Level(now.exact[:, None] * growth, now.soft[:, None] * growth)
        return tables.cost(levels, self.stiffness)

    def _bars(self, number: int, change: Complexes) -> Floats:
        """A cost (W, moves) on moves that are tabu, change nothing, or fail to mend a wrong count."""
        sites = self.sites
        bars = np.tile(self._tabu_until > number, len(sites.neighbours)).astype(self.tables.dtype)
        if not sites.switched:
            bars += change == 0
        elif (miscount := sites.miscount(self._counts)).any():
            no_nearer = sites.miscount(self._counts + change * sites.sizes) >= miscount
            bars += no_nearer * np.where(miscount > 0, MISCOUNT_BAR, 0.0)
        bars *= BARRED_COST
        return bars

    def _changed(self, moves: Ints, values: Ints) -> Ints:
        """The codes (W, K, genes) after each of the moves (W, K)."""
        codes = np.repeat(self.codes[:, None], moves.shape[1], axis=1)
        np.put_along_axis(codes, self.sites.gene_of_move[moves][..., None], values[..., None], axis=2)
        return codes

    def _fields_after(self, moves: Ints, values: Ints, changes: list[Floats]) -> list[Floats]:
        """Each block's true fields (W, K, columns) after each of the moves (W, K)."""
        tables = self.tables
        if tables.exact:
            sites = self.sites.of_move[moves]
            return [block.moved(fields, sites, changes) for block, fields in zip(tables.blocks, self.fields)]
        solved = tables.fields(self._changed(moves, values).reshape(moves.size, -1))
        return [fields.reshape(*moves.shape, -1) for fields in solved]

    def _make_tabu(self, genes: Ints, number: int) -> None:
        longest = _TENURE_BASE + int(_TENURE_PER_GENE * len(self.sites.genes))
        self._tabu_until[self._each, genes] = number + 1 + rng().randint(1, longest, len(genes))

    def step(self, number: int) -> Finds:
        """Screen all moves, evaluate the likeliest, and move each walker to the one that costs least.

        The cost is a smooth guide and the merit is the true rank, so the best find may be another move.
        """
        tables = self.tables
        sites = self.sites
        each = self._each
        after, change = sites.moves(self.codes)
        changes = [part.astype(tables.dtype, copy=False) for part in sites.parts(change)]
        bars = self._bars(number, change)
        moves = np.argpartition(self._screen(changes) + bars, self.tried - 1, axis=1)[:, : self.tried]

        tried = each[:, None], moves
        genes = sites.gene_of_move[moves]
        values = after[tried]
        fields = self._fields_after(moves, values, [part[tried] for part in changes])
        levels = tables.levels(fields, self._on_after(sites.of_move[moves]))
        merits = tables.merit(levels)
        chosen = each, (tables.cost(levels, self.stiffness) + bars[tried]).argmin(axis=1)
        if sites.switched:
            counts = self._counts + change[tried] * sites.sizes[moves]
            merits[sites.miscount(counts) > 0] = np.inf
            self._counts = counts[chosen][:, None]

        best = each, merits.argmin(axis=1)
        found = self.codes.copy()
        found[each, genes[best]] = values[best]

        self.codes[each, genes[chosen]] = values[chosen]
        self._make_tabu(genes[chosen], number)
        self.fields = [own[chosen] for own in fields]
        self.levels = {key: Level(level.exact[chosen], level.soft[chosen]) for key, level in levels.items()}
        return Finds(found, merits[best])

    def walk(self, steps: int, kept: int) -> Ints:
        """The most promising designs (W, kept, genes) of each walker, all with a permitted count."""
        task = self.tables.fixed_geometry.task
        walkers = len(self.codes)
        designs = np.repeat(self.codes[:, None], kept, axis=1)
        merits = np.full((walkers, kept), np.inf)
        for number in range(steps):
            finds = self.step(number)
            task.count(walkers * self.tried)
            worst = merits.argmax(axis=1)
            gaps_db = abs(merits - finds.merits.clip(max=_FINITE_MERIT)[:, None])
            met_before = (gaps_db < _SAME_MERIT_DB).any(axis=1)
            new = (finds.merits < merits[self._each, worst]) & ~met_before
            designs[new, worst[new]] = finds.codes[new]
            merits[new, worst[new]] = finds.merits[new]
            if task.expired():
                break
        return designs

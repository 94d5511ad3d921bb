"""Tabu search by many walkers at once. Each step screens every move, and evaluates the likeliest few."""

import numpy as np

from necopt.arrays import Bools, Floats, Ints
from necopt.search.discrete.delta_tables import DeltaTables, Levels

_BARRED = 1e6
_TENURE_PER_GENE = 0.04


class Walkers:
    """`stiffness` (W,) is how hard the limits push each walker. `tried` moves are evaluated in each step.

    A walker may step just outside the permitted count of elements, and must then return: that is a swap.
    """

    def __init__(self, tables: DeltaTables, codes: Ints, stiffness: Floats, tried: int) -> None:
        self.tables, self.sites, self.codes = tables, tables.sites, codes.copy()
        self.stiffness = stiffness.astype(tables.dtype)[:, None]
        self.tried = min(tried, len(self.sites.of_move))
        self.fields = tables.fields(codes)
        on = tables.on(codes)
        self.levels = [
            np.array(block.levels(fields, on, block.quantity in tables.objectives))
            for block, fields in zip(tables.blocks, self.fields)
        ]
        self._each = np.arange(len(codes))
        self._counts = (codes @ self.sites.sizes)[:, None]
        self._free_at = np.zeros(codes.shape, np.int32)

    def _on_after(self, sites: Ints) -> Bools | None:
        on = self.tables.on(self.codes)
        return None if on is None else on[:, None] ^ (self.sites.of_element == sites[..., None])

    def _screen(self, changes: list[Floats]) -> Floats:
        """An estimate of the cost (W, moves) after each move."""
        tables, on = self.tables, self._on_after(self.sites.of_move)
        levels: Levels = {}
        soft: Levels = {}
        for block, fields, now in zip(tables.blocks, self.fields, self.levels):
            quantity = block.quantity
            if block.narrow:
                moved = block.after_every_move(fields, changes)
                levels[quantity], soft[quantity] = block.levels(moved, on, quantity in tables.objectives)
            else:
                levels[quantity], soft[quantity] = now[..., None] * block.growth(fields, changes)
        return tables.cost(levels, soft, self.stiffness)

    def _changed(self, moves: Ints, values: Ints) -> Ints:
        """The codes (W, K, genes) after each of the moves (W, K)."""
        codes = np.repeat(self.codes[:, None], moves.shape[1], axis=1)
        np.put_along_axis(codes, self.sites.gene_of_move[moves][..., None], values[..., None], axis=2)
        return codes

    def step(self, number: int) -> tuple[Ints, Floats]:
        """Move each walker. Returns the best design (W, genes) that each evaluated, and its merit (W,)."""
        tables, sites, each = self.tables, self.sites, self._each
        after, change = sites.moves(self.codes)
        changes = [part.astype(tables.dtype, copy=False) for part in sites.parts(change)]
        barred = np.tile(self._free_at > number, len(sites.neighbours)).astype(tables.dtype)
        if not sites.switched:
            barred += change == 0
        elif (astray := sites.miscount(self._counts)).any():
            barred += (sites.miscount(self._counts + change * sites.sizes) >= astray) * (2.0 * (astray > 0))
        barred *= _BARRED
        moves = np.argpartition(self._screen(changes) + barred, self.tried - 1, axis=1)[:, : self.tried]
        picked = each[:, None], moves
        if tables.exact:
            parts = [part[picked] for part in changes]
            moved = [b.moved(f, sites.of_move[moves], parts) for b, f in zip(tables.blocks, self.fields)]
        else:
            solved = tables.fields(self._changed(moves, after[picked]).reshape(moves.size, -1))
            moved = [fields.reshape(*moves.shape, -1) for fields in solved]
        on = self._on_after(sites.of_move[moves])
        found = [b.levels(f, on, b.quantity in tables.objectives) for b, f in zip(tables.blocks, moved)]
        levels, soft = ({b.quantity: pair[k] for b, pair in zip(tables.blocks, found)} for k in (0, 1))
        merits = tables.merit(levels)
        if sites.switched:
            counts = self._counts + change[picked] * sites.sizes[moves]
            merits[sites.miscount(counts) > 0] = np.inf
        best = merits.argmin(axis=1)
        seen = self.codes.copy()
        seen[each, sites.gene_of_move[moves[each, best]]] = after[each, moves[each, best]]

        chosen = (tables.cost(levels, soft, self.stiffness) + barred[picked]).argmin(axis=1)
        move = moves[each, chosen]
        if sites.switched:
            self._counts = counts[each, chosen, None]
        genes = sites.gene_of_move[move]
        self.codes[each, genes] = after[each, move]
        longest = 3 + int(_TENURE_PER_GENE * len(sites.genes))
        self._free_at[each, genes] = number + 1 + np.random.randint(1, longest, len(each))
        self.fields = [fields[each, chosen] for fields in moved]
        self.levels = [np.array(pair)[:, each, chosen] for pair in found]
        return seen, merits[each, best]

    def walk(self, steps: int, kept: int) -> Ints:
        """The most promising designs (W, kept, genes) of each walker, all with a permitted count."""
        task, each = self.tables.fixed_geometry.task, self._each
        designs = np.repeat(self.codes[:, None], kept, axis=1)
        merits = np.full((len(each), kept), np.inf)
        for number in range(steps):
            seen, merit = self.step(number)
            task.count(len(each) * self.tried)
            worst = merits.argmax(axis=1)
            # A design met again has the same merit but for rounding.
            new = (merit < merits[each, worst]) & ~(abs(merits - merit.clip(max=1e30)[:, None]) < 1e-4).any(
                axis=1
            )
            designs[new, worst[new]], merits[new, worst[new]] = seen[new], merit[new]
            if task.expired():
                break
        return designs

"""A goal as real tables, one line for each site, so that changing a gene costs one row update."""

from typing import Any

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.metrics.terms import Goal, Quantity, Term
from necopt.search.discrete.coarse_sampling import distinct_rows, outside_minima
from necopt.search.discrete.fixed_geometry import FixedGeometry, merit
from necopt.search.discrete.tied_groups import TiedGroups

ORDER = 8
"""Of the norm that stands for the worst row. A power of 2; 4 and 16 both guide walkers worse."""
_NARROW_COLUMNS = 12
_TINY = 1e-20
_SINGLE_PRECISION_DOWN_TO = 1e-4
_DEEP = 0.03
"""A limit below this is penalised as if it were this, or a deep null would freeze the search."""

Levels = dict[Quantity, Floats]


def _real(fields: Complexes) -> Floats:
    """(K, rows, P) to (K, 2 P, rows)."""
    return np.concatenate([fields.real, fields.imag], axis=2).transpose(0, 2, 1)


def _compact(fields: Complexes, may_merge: bool) -> Floats:
    """`_real`, less the components that a phase for each row removes, and less rows that always agree."""
    table = _real(fields * np.exp(-0.5j * np.angle((fields * fields).sum(axis=0))))
    sizes = abs(table).max(axis=(0, 2))
    table = table[:, sizes >= 1e-9 * sizes.max()]
    if not may_merge:
        return table
    trials = np.tensordot(np.random.default_rng(0).normal(size=(3, len(table))), table, 1)
    return table[..., distinct_rows(np.linalg.norm(trials, axis=1))]


class Block:
    """One reading. `kind` is its way of reducing, or `min` under a floor, or `quotient` for row over row."""

    def __init__(self, quantity: Quantity, kind: str, table: Floats, sites: TiedGroups, dtype: Any) -> None:
        self.quantity, self.kind, self.sites, self.dtype = quantity, kind, sites, dtype
        _, self.components, self.rows = table.shape
        self.scale = float(abs(table).max()) or 1.0
        self.flat = np.ascontiguousarray(table.reshape(len(table), -1) / self.scale, dtype)
        self.table = self.flat.reshape(-1, sites.count, self.flat.shape[1])
        self.by_port = sites.switched and quantity.probe.is_wave
        self.narrow = self.flat.shape[1] <= _NARROW_COLUMNS or kind == "quotient" or self.by_port
        """Is it cheap enough, or too irregular, for anything but exact values after every move?"""
        self._products: Floats | None = None

    def powers(self, fields: Floats, on: Bools | None) -> Floats:
        """The rows (..., rows) that count, from fields (..., columns) and the elements that are on."""
        powers = np.square(fields[..., : self.rows])
        for k in range(1, self.components):
            powers += np.square(fields[..., k * self.rows : (k + 1) * self.rows])
        if self.kind == "quotient":
            powers = powers[..., : self.rows // 2] / (powers[..., self.rows // 2 :] + _TINY)
        if self.by_port:
            powers *= on
        if self.kind == "beyond_minima":
            powers *= outside_minima(powers, self.quantity.beam_row)
        return powers

    def levels(self, fields: Floats, on: Bools | None, soft: bool) -> tuple[Floats, Floats]:
        """The reading's magnitude (...), and if `soft`, the norm that stands for it."""
        powers = self.powers(fields, on)
        scale = 1.0 if self.kind == "quotient" else self.scale
        if self.kind == "mean":
            level = np.sqrt(powers) @ np.asarray(self.quantity.shares, self.dtype)
        elif powers.shape[-1] == 1:
            level = np.sqrt(powers[..., 0])
        else:
            reduced = {"norm": np.add, "min": np.minimum}.get(self.kind, np.maximum).reduce(powers, axis=-1)
            level = np.sqrt(reduced)
            if soft and self.kind not in ("norm", "min"):
                powers *= 1 / (reduced[..., None] + _TINY)
                for _ in range(ORDER.bit_length() - 3):
                    powers *= powers
                return scale * level, scale * level * np.vecdot(powers, powers) ** (1 / ORDER)
        level *= scale
        return level, level

    def moved(self, fields: Floats, sites: Ints, changes: list[Floats]) -> Floats:
        """The fields (W, K, columns) after each of the K changes to `sites` (W, K)."""
        moved: Floats = self.table[0].take(sites, axis=0)
        moved *= changes[0][..., None]
        if len(changes) > 1:
            moved += self.table[1].take(sites, axis=0) * changes[1][..., None]
        moved += fields[:, None]
        return moved

    def after_every_move(self, fields: Floats, changes: list[Floats]) -> Floats:
        """The fields (W, moves, columns), stored by column, which makes reducing a few of them quick."""
        lines = np.ascontiguousarray(self.sites.by_move(self.table.transpose(0, 2, 1)))[:, :, None]
        moved = lines[0] * changes[0]
        if len(changes) > 1:
            moved += lines[1] * changes[1]
        moved += fields.T[..., None]
        return np.asarray(moved.transpose(1, 2, 0))

    def growth(self, fields: Floats, changes: list[Floats]) -> Floats:
        """The factor (W, moves) on the reading's norm after each move, to second order."""
        powers = self.powers(fields, None)
        peak = (powers.min if self.kind == "min" else powers.max)(axis=1, keepdims=True) + _TINY
        powers /= peak
        half = {"norm": 1, "mean": 0.5, "min": -ORDER / 2}.get(self.kind, ORDER / 2)
        if self.kind == "mean":
            pulls = np.asarray(self.quantity.shares, self.dtype) / np.sqrt(powers + 1e-4)
        elif half > 1:
            pulls = powers * powers
            for _ in range(int(half) - 3):
                pulls *= powers
        else:
            pulls = np.clip(powers, 1, 1e4) ** (half - 1)
        share = half / (np.vecdot(pulls, powers)[:, None] * peak + _TINY)
        pulled = fields.reshape(len(fields), self.components, -1) * pulls[:, None]
        slopes = pulled.reshape(len(fields), -1) @ self.flat.T
        bend = 1 + 2 * (half - 1) / min(self.components, 2)
        curves = pulls @ self.products()
        slopes, curves = (
            self.sites.by_move(values.reshape(len(fields), -1, self.sites.count))
            for values in (slopes, curves)
        )
        change = changes[0] * (2 * slopes[:, 0] + bend * changes[0] * curves[:, 0])
        if len(changes) > 1:
            across = changes[1] * curves[:, 1] + 2 * changes[0] * curves[:, 2]
            change += changes[1] * (2 * slopes[:, 1] + bend * across)
        return np.asarray(np.maximum(1 + share * change, 0.05) ** (0.5 / half))

    def products(self) -> Floats:
        """Each row's products (rows, 1 or 3 x sites) of a site's lines with each other."""
        if self._products is None:
            lines = self.table.reshape(*self.table.shape[:2], self.components, self.rows)
            pairs = [(0, 0), (1, 1), (0, 1)][: 2 * len(lines) - 1]
            self._products = np.vstack([(lines[a] * lines[b]).sum(axis=1) for a, b in pairs]).T.copy()
        return self._products


def _always_holds(term: Term, top: Complexes, bottom: Complexes) -> bool:
    """With factors that are never negative, a row cannot pass the limit if no site's part of it does."""
    if term.limit is None or term.noise or term.top.reduce != "each" or bottom.shape[1] > 1:
        return False
    total = bottom.sum(axis=0)[0]
    along = (bottom[:, 0] @ total.conj()).real / (np.linalg.norm(total) + _TINY)
    return bool((np.linalg.norm(top, axis=2).max(axis=1) <= term.limit * along).all())


class DeltaTables:
    """Exact, unless a switch changes the other elements' currents: then `solved` gives the true fields."""

    def __init__(self, fixed_geometry: FixedGeometry, sites: TiedGroups, goal: Goal) -> None:
        self.fixed_geometry, self.sites = fixed_geometry, sites
        self.exact = not fixed_geometry.linear.switching
        deepest = min((term.limit for term in goal.terms if term.limit), default=1)
        self.dtype: Any = np.float32 if deepest > _SINGLE_PRECISION_DOWN_TO else np.float64
        fields = self._read(goal, sites.basis(), all_on=True)
        plain = self.exact and not sites.has_phases
        self.terms = [
            t for t in goal.terms if not (plain and _always_holds(t, fields[t.top], fields[t.bottom]))
        ]
        self.goal = Goal(tuple(self.terms))
        self._under = {t.top: t.bottom for t in self.terms if t.top.probe.kind == "reflected"}
        floors = {term.bottom for term in self.terms if term.bottom.reduce == "each"}
        self.objectives = {term.top for term in self.terms if term.limit is None}
        self.blocks = []
        for quantity, values in self._joined({r: fields[r] for r in self.goal.quantities}).items():
            kind = "quotient" if quantity in self._under else "min" if quantity in floors else quantity.reduce
            table = _compact(values, kind in ("each", "max", "min")) if self.exact else _real(values)
            self.blocks.append(Block(quantity, kind, table, sites, self.dtype))
        self.columns = sum(block.flat.shape[1] for block in self.blocks)
        self.by_port = any(block.by_port for block in self.blocks)

    def _read(self, goal: Goal, weights: Complexes, all_on: bool = False) -> dict[Quantity, Complexes]:
        found = self.fixed_geometry.fields([quantity.probe for quantity in goal.quantities], weights, all_on)
        return {r: f if r.scales is None else f * r.scales[:, None] for r, f in zip(goal.quantities, found)}

    def _joined(self, fields: dict[Quantity, Complexes]) -> dict[Quantity, Complexes]:
        for top, bottom in self._under.items():
            fields[top] = np.concatenate([fields[top], fields.pop(bottom)], axis=1)
        return fields

    def fields(self, codes: Ints) -> list[Floats]:
        """Each block's fields (K, columns)."""
        if self.exact:
            parts = np.hstack(self.sites.parts(self.sites.values(codes)), dtype=self.dtype)
            return [parts @ block.flat for block in self.blocks]
        weights = self.sites.encoding.decode(self.sites.genomes(codes))[0]
        found = self._joined(self._read(self.goal, weights))
        return [
            (_real(found[b.quantity]).reshape(len(codes), -1) / b.scale).astype(b.dtype) for b in self.blocks
        ]

    def on(self, codes: Ints) -> Bools | None:
        """The elements (K, N) that are on, if any block needs to know."""
        owners = self.sites.of_element
        return (codes[:, owners] > 0) & (owners >= 0) if self.by_port else None

    def _ratio(self, term: Term, levels: Levels, top: Floats) -> Floats:
        top = top if term.norm is None else top + term.noise * levels[term.norm]
        return top if term.top in self._under else top / (levels[term.bottom] + 1e-15)

    def cost(self, levels: Levels, soft: Levels, stiffness: Floats) -> Floats:
        """What a walker descends: the log of the objective's norm, and its `stiffness` times the excesses."""
        ratios = [self._ratio(t, levels, soft[t.top]) for t in self.terms if t.limit is None]
        if len(ratios) == 1:
            cost = np.log(ratios[0] + _TINY)
        else:
            worst = np.max(ratios, axis=0) + _TINY
            cost = np.log(worst) + np.log(sum((ratio / worst) ** ORDER for ratio in ratios) + _TINY) / ORDER
        for term in self.terms:
            if term.limit is not None:
                limit = float(term.limit)
                ratio = self._ratio(term, levels, levels[term.top])
                if term.is_floor:
                    excess, size = 1 / limit - 1 / (ratio + 1e-15), 1 / limit
                else:
                    excess, size = ratio - limit, limit
                cost += np.maximum(excess, 0) * (stiffness * (term.weight**0.5 / max(size, _DEEP)))
        return np.asarray(cost)

    def merit(self, levels: Levels) -> Floats:
        """As the task ranks designs, but on these rows."""
        objective, violation = np.array(-np.inf, self.dtype), np.array(0, self.dtype)
        for term in self.terms:
            level_db = 20 * np.log10(self._ratio(term, levels, levels[term.top]) / (term.limit or 1) + 1e-15)
            if term.limit is None:
                objective = np.maximum(objective, level_db)
            else:
                violation = violation + term.weight * np.maximum(level_db, 0)
        return merit(objective, violation)

    def merits(self, codes: Ints) -> Floats:
        on = self.on(codes)
        return self.merit(
            {b.quantity: b.levels(f, on, False)[0] for b, f in zip(self.blocks, self.fields(codes))}
        )

"""A goal as tables of each site's field, so that a design one move away costs one line and not a pattern."""

from typing import Any

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints
from necopt.metrics.terms import Goal, Quantity, Term
from necopt.search.discrete.field_table import ORDER, TINY, FieldTable, Level, compact_table, real_table
from necopt.search.discrete.fixed_geometry import FixedGeometry
from necopt.search.discrete.tied_groups import TiedGroups
from necopt.search.ranking import merits_of

_TINY_LEVEL = 1e-15
"""Keeps a ratio of magnitudes, and its level in dB, finite."""
_SINGLE_PRECISION_DOWN_TO = 1e-4
"""A limit deeper than this, -80 dB, could be lost in the rounding that single precision gathers on a walk."""
_DEEP_LIMIT = 0.03
"""A limit below this is penalised as if it were this, or a deep null would freeze the search."""

Levels = dict[Quantity, Level]


def _always_holds(term: Term, top: Complexes, bottom: Complexes) -> bool:
    """With factors that are never negative, a row cannot pass the limit if no site's part of it does."""
    if term.limit is None or term.noise or term.top.reduce != "each" or bottom.shape[1] > 1:
        return False
    all_on = bottom.sum(axis=0)[0]
    in_phase_parts = (bottom[:, 0] @ all_on.conj()).real / (np.linalg.norm(all_on) + TINY)
    largest_parts = np.linalg.norm(top, axis=2).max(axis=1)
    return bool((largest_parts <= term.limit * in_phase_parts).all())


class DeltaTables:
    """A `FieldTable` for each quantity of a goal, and the cost and merit that follow from their levels.

    By superposition, the field is the sum over the sites of factor x line. That is `exact` unless a switch
    changes the other elements' currents. Then the tables only estimate moves, and `fields` solves them.
    """

    def __init__(self, fixed_geometry: FixedGeometry, sites: TiedGroups, goal: Goal) -> None:
        self.fixed_geometry = fixed_geometry
        self.sites = sites
        self.exact = not fixed_geometry.linear.switching
        deepest = min((term.limit for term in goal.terms if term.limit), default=1)
        self.dtype: Any = np.float32 if deepest > _SINGLE_PRECISION_DOWN_TO else np.float64
        fields = self._read(goal, sites.basis(), all_on=True)
        self.terms = list(goal.terms)
        if self.exact and not sites.has_phases:
            self.terms = [
                term for term in self.terms if not _always_holds(term, fields[term.top], fields[term.bottom])
            ]
        self.goal = Goal(tuple(self.terms))
        self._incident_of = {
            term.top: term.bottom for term in self.terms if term.top.probe.kind == "reflected"
        }
        self._objectives = {term.top for term in self.terms if term.limit is None}
        needed = self._joined({quantity: fields[quantity] for quantity in self.goal.quantities})
        self.blocks = [self._table(quantity, values) for quantity, values in needed.items()]
        self.columns = sum(block.columns for block in self.blocks)
        self.by_port = any(block.by_port for block in self.blocks)

    def _table(self, quantity: Quantity, fields: Complexes) -> FieldTable:
        kind: str = quantity.reduce
        if quantity in self._incident_of:
            kind = "quotient"
        elif kind == "each" and quantity in {term.bottom for term in self.terms}:
            kind = "min"
        if self.exact:
            table = compact_table(fields, may_merge=kind in ("each", "max", "min"))
        else:
            table = real_table(fields)
        return FieldTable(quantity, kind, table, self.sites, self.dtype)

    def _read(self, goal: Goal, weights: Complexes, all_on: bool = False) -> dict[Quantity, Complexes]:
        found = self.fixed_geometry.fields([quantity.probe for quantity in goal.quantities], weights, all_on)
        return {
            quantity: fields if quantity.scales is None else fields * quantity.scales[:, None]
            for quantity, fields in zip(goal.quantities, found)
        }

    def _joined(self, fields: dict[Quantity, Complexes]) -> dict[Quantity, Complexes]:
        """Put incident waves after their reflected ones, so that one table can divide them port by port."""
        for reflected, incident in self._incident_of.items():
            fields[reflected] = np.concatenate([fields[reflected], fields.pop(incident)], axis=1)
        return fields

    def fields(self, codes: Ints) -> list[Floats]:
        """Each block's fields (K, columns)."""
        if self.exact:
            parts = np.hstack(self.sites.parts(self.sites.values(codes)), dtype=self.dtype)
            return [parts @ block.lines for block in self.blocks]
        weights, _ = self.sites.encoding.decode(self.sites.genomes(codes))
        solved = self._joined(self._read(self.goal, weights))
        return [
            (real_table(solved[block.quantity]).reshape(len(codes), -1) / block.scale).astype(self.dtype)
            for block in self.blocks
        ]

    def on(self, codes: Ints) -> Bools | None:
        """The elements (K, N) that are on, if any block needs to know."""
        if not self.by_port:
            return None
        site = self.sites.of_element
        return (codes[:, site] > 0) & (site >= 0)

    def level(self, block: FieldTable, fields: Floats, on: Bools | None) -> Level:
        """One block's level. Only objectives are softened: a limit is held on its worst row."""
        return block.level(fields, on, soft=block.quantity in self._objectives)

    def levels(self, fields: list[Floats], on: Bools | None) -> Levels:
        """Every quantity's level, from each block's fields (..., columns)."""
        return {block.quantity: self.level(block, own, on) for block, own in zip(self.blocks, fields)}

    def _ratio(self, term: Term, levels: Levels, soft: bool = False) -> Floats:
        """The term's value, such as sidelobe over beam, with its allowance for random errors."""
        top = levels[term.top].soft if soft else levels[term.top].exact
        if term.norm is not None:
            top = top + term.noise * levels[term.norm].exact
        if term.top in self._incident_of:
            return top
        return top / (levels[term.bottom].exact + _TINY_LEVEL)

    def _log_objective(self, levels: Levels) -> Floats:
        """The log of the norm over all of the objective's terms, such as those of a band or a scan."""
        ratios = [self._ratio(term, levels, soft=True) for term in self.terms if term.limit is None]
        if len(ratios) == 1:
            return np.log(ratios[0] + TINY)
        worst = np.max(ratios, axis=0) + TINY
        total = sum((ratio / worst) ** ORDER for ratio in ratios)
        return np.asarray(np.log(worst) + np.log(total + TINY) / ORDER)

    def cost(self, levels: Levels, stiffness: Floats) -> Floats:
        """What a walker descends: log(objective's norm) + stiffness x sum sqrt(weight) x excess / limit."""
        cost = self._log_objective(levels)
        for term in self.terms:
            if term.limit is None:
                continue
            limit = float(term.limit)
            ratio = self._ratio(term, levels)
            if term.is_floor:
                limit = 1 / limit
                excess = limit - 1 / (ratio + _TINY_LEVEL)
            else:
                excess = ratio - limit
            price = term.weight**0.5 / max(limit, _DEEP_LIMIT)
            cost += np.maximum(excess, 0) * (stiffness * price)
        return cost

    def merit(self, levels: Levels) -> Floats:
        """The merit that the task would give each design, on these rows."""
        objective = np.array(-np.inf, self.dtype)
        violation = np.array(0, self.dtype)
        ratios = {term: self._ratio(term, levels) for term in self.terms}
        for term, ratio in self.goal.against_true_peaks(ratios).items():
            level_db = 20 * np.log10(ratio / (term.limit or 1) + _TINY_LEVEL)
            if term.limit is None:
                objective = np.maximum(objective, level_db)
            else:
                violation = violation + term.weight * np.maximum(level_db, 0)
        return merits_of(objective, violation)

"""Starts for shaped beams, whose phase is free and decides what can be reached."""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.metrics.terms import Goal
from necopt.search.continuous.local_model import LocalModel

_TRIALS = 48
_MOST_ROWS = 600


def has_floors(goal: Goal) -> bool:
    """Must the pattern stay high across a region?"""
    return any(term.is_floor and term.bottom.region is not None for term in goal.terms)


def _sparse_rows(local: LocalModel, floors: bool, basis: Complexes) -> tuple[Complexes, Floats]:
    """Rows (R, P, G) of the first view's floors or ceilings, and the level (R,) that each should have."""
    goal = local.task.goal
    matrices, levels = [], []
    for term in goal.terms:
        quantity = term.bottom if term.is_floor else term.top
        probe, low = quantity.probe, term.limit is None or term.limit < 0.5
        if (
            probe.kind == "field"
            and probe.point == goal.probes[0].point
            and (term.is_floor if floors else low)
        ):
            assert probe.directions is not None
            index = np.arange(0, len(probe.directions), max(2, len(probe.directions) // _MOST_ROWS))
            matrix = local.rows(quantity, index).matrix @ basis
            matrices.append(np.pad(matrix, [(0, 0), (0, 2 - matrix.shape[1]), (0, 0)]))
            levels.append(np.full(len(index), 1 / (term.limit or 1)))
    return np.concatenate([np.zeros((0, 2, basis.shape[1])), *matrices]), np.concatenate([[], *levels])


def shaped_starts(local: LocalModel, basis: Complexes, count: int) -> Floats:
    """Genomes (count, G) of the linear encoding with this `basis` (N, G), from alternating least squares.

    Each trial fits the floors' levels with the phases that the last fit gave them, and zero elsewhere. Trials
    differ in their first phases and in how hard the weights are kept small.
    """
    high, levels = _sparse_rows(local, True, basis)
    tops, lows = (rows.reshape(-1, basis.shape[1]) for rows in (high, _sparse_rows(local, False, basis)[0]))
    normal = (tops.conj().T @ tops).real + 10 * (lows.conj().T @ lows).real
    ranked = []
    for ridge in (1e-2, 1e-4):
        inverse = np.linalg.inv(normal + ridge * np.trace(normal) / len(normal) * np.eye(len(normal)))
        genomes = np.random.normal(size=(len(normal), _TRIALS))
        for _ in range(150):
            fields = (tops @ genomes).reshape(len(high), 2, -1)
            wanted = fields * (levels[:, None] / (np.linalg.norm(fields, axis=1) + 1e-300))[:, None]
            genomes = inverse @ (tops.conj().T @ wanted.reshape(len(tops), -1)).real
        sag = np.linalg.norm(tops @ genomes - wanted.reshape(len(tops), -1), axis=0)
        misfit = np.hypot(sag, 10**0.5 * np.linalg.norm(lows @ genomes, axis=0))
        distinct = np.unique(np.log(misfit + 1e-300).round(1), return_index=True)[1]
        ranked.append(genomes.T[np.resize(distinct, count)])
    return np.stack(ranked, axis=1).reshape(-1, len(normal))[:count]

"""Starts for shaped beams, whose phase is free and decides what can be reached."""

import numpy as np
from scipy.optimize import Bounds, minimize

from necopt.arrays import Complexes, Floats
from necopt.design.generators import rng
from necopt.metrics.terms import Goal
from necopt.search.continuous.local_model import LocalModel, StepBounds

_TRIALS = 48
"""Each ridge gets this many random first phases. They are fitted together, in one matrix product."""
_FITS = 150
"""A fixed number does: a start need not have converged."""
_RIDGES = (1e-2, 1e-4)
"""Costs on the weights' norm: one that favours efficient weights, and one that favours a close fit."""
_SIDELOBE_WEIGHT = 10
"""An error shows more in dB on a low sidelobe than on the flat top, so it counts for more."""
_LOW_CEILING = 0.5
"""A ceiling under this is fitted as zero. One above it is the top of the shaped beam itself."""
_CENTRE_WL = 0.3
"""A taper this narrow leaves the few elements nearest to the array's centre, whose pattern has no null."""
_LEVEL_RANGE = (0.3, 1.0)
"""What a flat top can reach is unknown, so it is drawn between these multiples of an incoherent sum."""
_SHORTFALL_WEIGHT = 400
"""A field under that level counts so much more than one over it. An even fit would swing through zero."""
_FIT_ITERATIONS = 30
_MOST_ROWS = 600
"""A term is thinned to about this many rows, since a start need only be rough."""


def has_floors(goal: Goal) -> bool:
    """Must the pattern stay high across a region?"""
    return any(term.is_floor and term.bottom.region is not None for term in goal.terms)


def _sparse_rows(local: LocalModel, floors: bool, basis: Complexes) -> tuple[Complexes, Floats]:
    """Rows (R, 2, G) of the floors or the ceilings at the first operating point, and their levels (R,)."""
    goal = local.task.goal
    matrices = [np.zeros((0, 2, basis.shape[1]))]
    levels = [np.zeros(0)]
    for term in goal.terms:
        quantity = term.bottom if term.is_floor else term.top
        probe = quantity.probe
        is_low = term.limit is None or term.limit < _LOW_CEILING
        is_wanted = term.is_floor if floors else is_low
        if not is_wanted or probe.kind != "field" or probe.point != goal.probes[0].point:
            continue
        assert probe.directions is not None
        stride = max(2, len(probe.directions) // _MOST_ROWS)
        index = np.arange(0, len(probe.directions), stride)
        matrix = local.rows(quantity, index).matrix @ basis
        missing_components = 2 - matrix.shape[1]
        matrices.append(np.pad(matrix, [(0, 0), (0, missing_components), (0, 0)]))
        levels.append(np.full(len(index), 1 / (term.limit or 1)))
    return np.concatenate(matrices), np.concatenate(levels)


def _central_weights(local: LocalModel) -> Floats:
    """Weights (N,) whose pattern has one phase throughout. Random phases leave nulls inside a footprint."""
    positions_wl = local.task.encoding.controls.positions_wl
    squares = ((positions_wl - positions_wl.mean(axis=0)) ** 2).sum(axis=1)
    return np.asarray(np.exp((squares.min() - squares) / _CENTRE_WL**2))


def without_nulls(local: LocalModel, genome: Floats) -> Floats:
    """A genome near this one, of any encoding, whose field has about one phase across the floors.

    A pattern that changes sign inside a flat top has a null there, which no descent on magnitudes can take
    out. A least-squares fit of the complex field sees no such barrier.
    """
    encoding = local.task.encoding
    weights, _ = encoding.weights_and_moves(genome)
    by_element = np.eye(len(weights), dtype=complex)
    floors, _ = _sparse_rows(local, floors=True, basis=by_element)
    ceilings, _ = _sparse_rows(local, floors=False, basis=by_element)
    if not len(floors):
        return genome
    central = floors @ _central_weights(local)
    level = (
        np.linalg.norm(floors * weights) / np.sqrt(len(floors)) * np.exp(rng().uniform(*np.log(_LEVEL_RANGE)))
    )
    wanted = (central / (np.linalg.norm(central, axis=1, keepdims=True) + 1e-300)).ravel()
    rows = np.concatenate([floors, ceilings]).reshape(-1, len(weights)) / (level + 1e-300)

    def misfit(trial: Floats) -> tuple[float, Floats]:
        tops, lows = np.split(rows @ encoding.weights_and_moves(trial)[0], [len(wanted)])
        # A sidelobe counts only by what it rises above the flat top.
        errors = np.concatenate([tops - wanted, lows * (1 - 1 / np.maximum(abs(lows), 1))])
        is_short = ((tops - wanted) * wanted.conj()).real < 0
        weighted = errors.conj() * np.append(np.where(is_short, _SHORTFALL_WEIGHT, 1), np.ones(len(lows)))
        return float((weighted @ errors).real), encoding.pull_back(trial, 2 * weighted @ rows, None)

    allowed = StepBounds.around(local.task, genome)
    bounds = Bounds(allowed.lower, allowed.upper)
    options = {"maxiter": _FIT_ITERATIONS}
    return np.asarray(minimize(misfit, genome, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def shaped_starts(local: LocalModel, basis: Complexes, count: int) -> Floats:
    """Genomes (count, G) of the linear encoding with this `basis` (N, G), from alternating least squares.

    Each trial fits the floors' levels with the phases that the last fit gave them, and zero elsewhere, as in
    Gerchberg and Saxton's phase retrieval (1972). With the floors' rows F and the sidelobes' rows S, a fit
    minimises |F x - wanted|^2 + weight |S x|^2 + ridge |x|^2. Trials differ in their first phases and in the
    ridge. The best distinct fits of each ridge are returned in turn.
    """
    genes = basis.shape[1]
    floors, levels = _sparse_rows(local, floors=True, basis=basis)
    ceilings, _ = _sparse_rows(local, floors=False, basis=basis)
    tops = floors.reshape(-1, genes)
    lows = ceilings.reshape(-1, genes)
    normal = (tops.conj().T @ tops).real + _SIDELOBE_WEIGHT * (lows.conj().T @ lows).real
    ranked = []
    for ridge in _RIDGES:
        inverse = np.linalg.inv(normal + ridge * np.trace(normal) / genes * np.eye(genes))
        genomes = rng().normal(size=(genes, _TRIALS))
        genomes[:, 0] = (_central_weights(local) @ basis.conj()).real / (
            (abs(basis) ** 2).sum(axis=0) + 1e-300
        )
        for _ in range(_FITS):
            fields = (tops @ genomes).reshape(len(floors), 2, -1)
            to_level = levels[:, None] / (np.linalg.norm(fields, axis=1) + 1e-300)
            wanted = (fields * to_level[:, None]).reshape(len(tops), -1)
            genomes = inverse @ (tops.conj().T @ wanted).real
        sag = np.linalg.norm(tops @ genomes - wanted, axis=0)
        leak = _SIDELOBE_WEIGHT**0.5 * np.linalg.norm(lows @ genomes, axis=0)
        misfit = np.hypot(sag, leak)
        # Misfits within about a tenth of each other are taken for the same fit.
        _, distinct_best_first = np.unique(np.log(misfit + 1e-300).round(1), return_index=True)
        ranked.append(genomes.T[np.resize(distinct_best_first, count)])
    return np.stack(ranked, axis=1).reshape(-1, genes)[:count]

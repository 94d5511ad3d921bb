"""What turns the start design's one beam into a difference beam, or into several beams."""

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.metrics.domains import Domain
from necopt.metrics.split import across_null
from necopt.metrics.terms import from_db
from necopt.problem.problem import Problem

_FAINT = 1e-6
"""A free amplitude starts no lower, since a weight of 0 would leave its element out of the search."""
_ON_THE_DIVIDE_WL = 1e-4


def split_factors(problem: Problem, positions_wl: Floats, domain: Domain, is_steered: bool) -> Complexes:
    """Factors (N,) on the start's weights, which are then steered to `pattern.beam`.

    Phases that the user gave are left alone, and so are amplitudes that the search may not change.
    """
    pattern = problem.pattern
    kind = problem.vary.weights
    has_free_phases = kind in ("complex", "phase")
    if not pattern.is_split or problem.start.phases_deg or not (is_steered or has_free_phases):
        return np.ones(len(positions_wl), complex)
    centred_wl = positions_wl - positions_wl.mean(axis=0)
    factors = (_halves if pattern.difference else _superposed)(problem, centred_wl, domain)
    phasors = np.exp(1j * np.angle(factors))
    if kind == "none":
        return factors
    if kind in ("phase", "on_off"):
        return np.asarray(phasors)
    return np.asarray(np.maximum(abs(factors), _FAINT) * phasors)


def _halves(problem: Problem, centred_wl: Floats, domain: Domain) -> Complexes:
    """Opposite signs on the two halves, and 0 between them."""
    pattern = problem.pattern
    assert pattern.difference
    tangent = across_null(domain, pattern.beam, pattern.difference)
    along_wl = centred_wl @ tangent / (np.linalg.norm(tangent) + 1e-300)
    signs = np.where(abs(along_wl) > _ON_THE_DIVIDE_WL, np.sign(along_wl), 0)
    # Tied complex weights are conjugates, which +j and -j are and +1 and -1 are not.
    are_conjugates = problem.vary.symmetric is True and problem.vary.weights == "complex"
    return np.asarray(signs * (1j if are_conjugates else 1 + 0j))


def _superposed(problem: Problem, centred_wl: Floats, domain: Domain) -> Complexes:
    """The sum of each beam's steering phases at its level, relative to the strongest beam's."""
    pattern = problem.pattern
    assert pattern.beam is not None
    turns = domain.directions([beam.at for beam in pattern.beams]) - domain.directions(pattern.beam)
    levels = [from_db(beam.level_db) for beam in pattern.beams]
    factors = np.exp(-2j * np.pi * centred_wl @ turns.T) @ levels
    return np.asarray(factors / max(abs(factors).max(), _FAINT))

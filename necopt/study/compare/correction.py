"""Weights that give an analytic design back on the coupled antenna.

First come the voltages that drive the designed currents. That is not enough, since coupling also reshapes
the current along each wire, so a least-squares fit to the designed pattern follows, with the nulls held.
Last comes the least further change that meets each requirement which the analytic design met, and
keeps its peak sidelobe. A large array has no matrices for the fit, and goes without it.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.design.design import Design
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import blocks
from necopt.fields.feed_matrix import FeedMatrix
from necopt.fields.linear import Linear
from necopt.fields.model import FieldModel
from necopt.fields.polarisation import component
from necopt.metrics.figures import PEAK_SIDELOBE
from necopt.metrics.terms import Goal
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import limit_on
from necopt.problem.sizes import changed
from necopt.refinement.conditions import Conditions
from necopt.refinement.loop import refine
from necopt.refinement.projection import LeastChange, Projection
from necopt.refinement.sampling import Sampling
from necopt.refinement.trial import Trial
from necopt.running.hooks import Hooks
from necopt.running.run import Run
from necopt.search.proof import Found, Proof
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.verification.result import Result

_CURRENTS_SHARE = 0.03
"""What an error in the currents counts for, against as large an error in the pattern."""
_NULL_SHARE = 300.0
"""The same for an error in a point null, which a small error fills."""
_SECTOR_SHARE = 10.0
"""The same in a sector null, which cannot be fitted exactly and must not take over the fit."""
_SIDELOBE_SLACKS_DB = (0.1, 1.0, 3.0, 6.0, 100.0)
"""The peak sidelobe is held to the design's within the first of these that can be reached."""
_MAX_CHANGE = 0.3
"""A design whose weights have to change by more than this share is another design."""
_FIT_FINENESS = 0.5
"""A least-squares fit need not find each lobe's top, so a coarse sampling will do."""


class _Corrections(ArrayDesigns):
    """Free weights on the coupled antenna, held only to the requirements that the analytic design met."""

    met: Collection[str]

    def goal(self, sampling: Sampling) -> Goal:
        terms = super().goal(sampling).terms
        return Goal(
            tuple(term for term in terms if term.limit and term.stated and term.stated.name in self.met)
        )


def corrected_weights(setup: Setup, analytic: Result) -> Complexes:
    """The weights (N,), which are 0 wherever the analytic weights are, and as large."""
    weights = analytic.weights
    model = setup.exact_model.for_search(weights != 0, switched=False)
    if model.has.approximates:
        basis = _basis(setup.antenna, weights)
        fitted = basis @ (basis.conj().T @ model.weights_for(weights, setup.conditions[0].point))
    else:
        fitted = _fit(setup, model.linear(), weights)
    found = (_nearest(setup, model, analytic, fitted, slack_db) for slack_db in _SIDELOBE_SLACKS_DB)
    best = next((each for each in found if each is not None), fitted)
    return np.asarray(best * abs(weights).max() / abs(best).max())


def _nearest(
    setup: Setup, model: FieldModel, analytic: Result, fitted: Complexes, slack_db: float
) -> Complexes | None:
    """The weights nearest to the fitted ones that meet the limits, or None if there are none near."""
    sidelobe_db = (analytic.metrics["peak_sidelobe_db"] or 0) + slack_db
    met = {each.name for each in analytic.requirements if each.met}
    if PEAK_SIDELOBE.label in met:
        sidelobe_db = min(sidelobe_db, limit_on(setup.problem, "sidelobes") or 0)
    problem = changed(
        setup.problem, goal={"max_sidelobe_db": sidelobe_db}, solve={"method": "auto", "finer_mesh": False}
    )
    free = replace(setup.controls, kind="complex", driven=fitted != 0, phase_bits=None)
    designs = _Corrections(
        replace(setup, problem=problem, controls=free), shared_model=model, verifies_from_kept=True
    )
    designs.met = {*met, PEAK_SIDELOBE.label}

    sampling = Sampling(
        lobes=designs.setup.own_lobes(designs.judge(Design(fitted)).solved(setup.conditions)),
        holds_efficiency=True,
    )
    task = designs.task(sampling)
    task.judge(task.genome(Design(fitted))[None])
    first = Trial(designs, sampling, task, LeastChange(task), Found(task.best, Proof()))
    projection = Projection(most_miss_db=math.inf)
    trial = refine(Run(problem, Hooks()), first, [projection, Conditions()])
    weights = trial.judge.weights
    likeness = abs(np.vdot(weights, fitted)) / np.linalg.norm(weights) / np.linalg.norm(fitted)
    is_near = 1 - likeness**2 < _MAX_CHANGE**2
    return weights if is_near and projection.score(trial).violation == 0 else None


def _basis(antenna: Antenna, weights: Complexes) -> Any:
    """Sparse B (N, n): the weights B c that the n driven channels can give. Its columns are orthonormal.

    Within a subarray the weights keep the ratios that they have here.
    """
    if antenna.beamformer is None or not antenna.beamformer.has_subarrays:
        return FeedMatrix.direct(antenna.port_count).matrix[:, np.flatnonzero(weights)]
    channels = antenna.beamformer.channels
    norms = np.sqrt(antenna.beamformer.subarrays.total(abs(weights) ** 2))
    feed = FeedMatrix(channels, weights / np.where(norms > 0, norms, 1)[channels])
    return feed.matrix[:, np.flatnonzero(norms)]


def _fit(setup: Setup, linear: Linear, weights: Complexes) -> Complexes:
    """The least-squares fit to the designed pattern.

    With A the embedded fields, d the designed pattern, Y the map from weights to feed currents and w0 the
    weights that drive the designed currents, the fit minimises

        |A w - d|^2 + c^2 |Y (w - w0)|^2 + sum over the nulls of s^2 |A_null w - d_null|^2.

    The patterns are mean squares, relative to that of w0. c and s are the shares above. The term in the
    currents settles the weights that the judged directions leave free. Each term adds to the normal
    equations, `form` w = `pull`, which are then taken onto the channels, w = B c.
    """
    driven = weights != 0
    first = setup.conditions[0]
    amperes = linear.port_matrices(first.point)[1][np.ix_(driven, driven)] / np.linalg.norm(weights)
    start = np.zeros(len(weights), complex)
    start[driven] = np.linalg.solve(amperes, weights[driven] / np.linalg.norm(weights))
    form = _CURRENTS_SHARE**2 * amperes.conj().T @ amperes
    pull = form @ start[driven]
    nulls = []
    for condition in setup.conditions:
        (whole_form, whole_pull), held = _pattern_equations(setup, linear, condition, weights, start)
        form = form + whole_form
        pull = pull + whole_pull
        nulls.append(held)
    null_forms, null_pulls = zip(*nulls)
    basis = _basis(setup.antenna, weights)
    own = basis[np.flatnonzero(driven)]
    adjoint = own.conj().T
    channels = np.linalg.solve(adjoint @ (form + sum(null_forms)) @ own, adjoint @ (pull + sum(null_pulls)))
    return np.asarray(basis @ channels)


def _pattern_equations(
    setup: Setup, linear: Linear, condition: Condition, weights: Complexes, start: Complexes
) -> list[tuple[Complexes, Complexes]]:
    """The normal equations of the fit over the whole pattern, and those of the fit in the nulls."""
    domain = setup.domain
    pattern = setup.problem.pattern
    driven = weights != 0
    ideal = setup.ideal_model.radiate(weights, condition.point)

    def equations(directions: Floats, share: float) -> tuple[Complexes, Complexes]:
        form = np.zeros((driven.sum(),) * 2, complex)
        pull = np.zeros(driven.sum(), complex)
        for block in blocks(len(directions), len(weights), 1 << 20):
            fields = linear.embedded_fields(condition.point, directions[block], pattern.polarisation)
            fields = fields.reshape(-1, len(weights))[:, driven]
            wanted = component(ideal.field(directions[block]), directions[block], pattern.polarisation)
            form = form + fields.conj().T @ fields
            pull = pull + fields.conj().T @ wanted.ravel()
        return form * share**2 / max(len(directions), 1), pull * share**2 / max(len(directions), 1)

    whole = equations(domain.whole().samples(_FIT_FINENESS), 1.0)
    # The ideal pattern has a scale and phase of its own: take those of the designed currents.
    power = np.vdot(start[driven], whole[0] @ start[driven]).real
    scale = power / np.vdot(start[driven], whole[1])
    held = [equations(np.zeros((0, 3)), 0.0)]
    for null in pattern.nulls:
        if null.at is not None:
            held.append(equations(domain.directions([null.at]), _NULL_SHARE))
        else:
            held.append(equations(domain.sectors([(null.from_, null.to)]).samples(), _SECTOR_SHARE))
    nulls = np.sum([each[0] for each in held], axis=0), np.sum([each[1] for each in held], axis=0)
    return [(form / power, pull * scale / power) for form, pull in (whole, nulls)]

"""Weights that give an analytic design back on the coupled antenna.

First come the voltages that drive the designed currents. That is not enough, since coupling also reshapes
the current along each wire, so a least-squares fit to the designed pattern follows, with the nulls held.
Last comes the least further change that meets each requirement which the analytic design met, and
keeps its peak sidelobe. A large array has no matrices for those steps, and takes `projection` instead.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from necopt.arrays import Complexes, Floats, Ints
from necopt.errors import InputError
from necopt.fields.antenna import Antenna
from necopt.fields.array_factor import blocks
from necopt.fields.feed_matrix import FeedMatrix
from necopt.fields.linear import Linear
from necopt.fields.model import FieldModel
from necopt.fields.polarisation import component
from necopt.metrics.figures import PEAK_SIDELOBE
from necopt.metrics.solved import extremes
from necopt.metrics.terms import Goal, Quantity, Term, from_db
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import MainLobes
from necopt.problem.assembly.setup import Setup
from necopt.study.compare.projection import project
from necopt.study.optimise.tightening import Solved, true_figures
from necopt.verification.result import Result

_CURRENTS_SHARE = 0.03
"""What an error in the currents counts for, against as large an error in the pattern."""
_NULL_SHARE = 300.0
"""The same for an error in a point null, which a small error fills."""
_SECTOR_SHARE = 10.0
"""The same in a sector null, which cannot be fitted exactly and must not take over the fit."""
_SIDELOBE_SLACKS_DB = (0.1, 1.0, 3.0, 6.0, 100.0)
"""The peak sidelobe is held to the design's within the first of these that can be reached."""
_WIDENINGS = (1.0, 1.15)
"""Of the designed main lobe. Coupling moves its first minima, and a correction need not move them back."""
_LOBE_ROUNDS = 3
_ROUNDS = 8
_CUTS = 40
_ROWS_PER_CUT = 60
_MAX_CHANGE = 0.3
"""A design whose pattern has to change by more than this share is another design."""
_RECENT_PLANES = 400
"""Kept even while slack, since a plane that is dropped at once tends to be passed again."""
_FIT_FINENESS = 0.5
"""A least-squares fit need not find each lobe's top, so a coarse sampling will do."""
_INFEASIBLE_RESIDUAL = 1e-6
"""A least-distance problem has no solution if its residual vanishes."""


class _Fit(NamedTuple):
    """A fitted design, as the weights c of its n driven channels."""

    basis: Any
    channels: Complexes
    metric: Complexes
    """R (n, n), for which |R dc| is the share by which a change moves the fit."""

    @property
    def weights(self) -> Complexes:
        return np.asarray(self.basis @ self.channels)


def corrected_weights(setup: Setup, analytic: Result, designed: Solved) -> Complexes:
    """(N,), 0 wherever the analytic weights are, and as large. `designed` is that design, solved."""
    weights = analytic.weights
    met = {each.name for each in analytic.requirements if each.met}
    field_model = setup.exact_model.for_search(weights != 0, switched=False)

    def limits(sidelobe_db: float, lobes: MainLobes) -> Goal:
        terms = [setup.terms_on(condition, lobe) for condition, lobe in lobes.items()]
        needs = [t for each in terms for t in each if t.limit and t.stated and t.stated.name in met]
        wishes = [replace(each.figure(PEAK_SIDELOBE), limit=from_db(sidelobe_db)) for each in terms]
        return Goal((*needs, *wishes))

    designed_db = analytic.metrics["peak_sidelobe_db"] or 0
    goals = [partial(limits, designed_db + slack_db) for slack_db in _SIDELOBE_SLACKS_DB]
    if field_model.has.approximates:
        if setup.antenna.beamformer and setup.antenna.beamformer.has_subarrays:
            raise InputError(
                "feed.subarrays: the correction of so large an array sets each element's own weight. Run "
                "`necopt optimize --model mom` on the real elements, which keeps to the subarrays."
            )
        lobes = setup.own_lobes(designed)
        for limits_on in goals:
            best, is_met = project(field_model, limits_on(lobes).terms, weights, setup.conditions[0].point)
            if is_met:
                break
    else:
        fit = _fit(setup, field_model.linear(), weights)
        found = (_meet_on_own_lobes(setup, field_model, each, designed, fit) for each in goals)
        best = next((each for each in found if each is not None), fit.weights)
    return np.asarray(best * abs(weights).max() / abs(best).max())


def _basis(antenna: Antenna, weights: Complexes) -> Any:
    """Sparse B (N, n): the weights B c that the n driven channels can give. Its columns are orthonormal.

    Within a subarray the weights keep the ratios that they have here.
    """
    if antenna.beamformer is None or not antenna.beamformer.has_subarrays:
        return FeedMatrix.direct(antenna.count).matrix[:, np.flatnonzero(weights)]
    channels = antenna.beamformer.channels
    norms = np.sqrt(antenna.beamformer.subarrays.total(abs(weights) ** 2))
    feed = FeedMatrix(channels, weights / np.where(norms > 0, norms, 1)[channels])
    return feed.matrix[:, np.flatnonzero(norms)]


def _meet_on_own_lobes(
    setup: Setup,
    field_model: FieldModel,
    limits_on: Callable[[MainLobes], Goal],
    designed: Solved,
    fit: _Fit,
) -> Complexes | None:
    """`_meet` on the designed main lobes, or wider ones, such that the limits hold on the answer's own.

    Failing that, it is the answer for the designed main lobes, if there is one.
    """
    first = None
    for widening in _WIDENINGS:
        lobes = setup.own_lobes(designed, widening)
        is_assumed = any(lobe.is_assumed for lobe in lobes.values())
        for _round in range(_LOBE_ROUNDS):
            found = _meet(field_model, limits_on(lobes), fit)
            if not is_assumed:
                return found
            if found is None:
                break
            if first is None and widening == 1:
                first = found
            solved = {each: field_model.radiate_from_kept(found, each.point) for each in lobes}
            lobes = setup.own_lobes(solved)
            _, violation, _ = true_figures(limits_on(lobes), solved)
            if violation == 0:
                return found
    return first


def _fit(setup: Setup, linear: Linear, weights: Complexes) -> _Fit:
    """The least-squares fit to the designed pattern.

    With A the embedded fields, d the designed pattern, Y the map from weights to feed currents and w0 the
    weights that drive the designed currents, the fit minimises

        |A w - d|^2 + c^2 |Y (w - w0)|^2 + sum over the nulls of s^2 |A_null w - d_null|^2.

    The patterns are mean squares, relative to that of w0. c and s are the shares above. The term in the
    currents settles the weights that the judged directions leave free. Each term adds to the normal
    equations, `form` w = `pull`, and R is the Cholesky factor of `form` without the nulls. Both are then
    taken onto the channels, w = B c.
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
    metric = np.linalg.cholesky(adjoint @ form @ own / len(setup.conditions), upper=True)
    return _Fit(basis, channels, metric)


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


def _meet(field_model: FieldModel, goal: Goal, fit: _Fit) -> Complexes | None:
    """The nearest weights that meet the goal between its samples too; None if there are none near.

    This is a cutting-plane method. A limit |top(w)| <= aim |bottom(w)| that is passed gives its tangent
    plane at the present weights, and the next weights minimise |R (w - fitted)| behind all planes so far.
    Once the samples hold, the pattern's true extremes are added to them and another round begins. It ends
    when a round finds nothing to cut.
    """
    linear = field_model.linear()
    basis, fitted, metric = fit
    weights = fit.weights
    planes = np.zeros((0, len(fitted)), complex)
    for _ in range(_ROUNDS):
        goal = goal.with_directions(_worst_directions(field_model, goal, weights))
        for number in range(_CUTS):
            found = [plane for term in goal.terms for plane in _planes(linear, term, weights)]
            if not found:
                if number == 0:
                    return weights
                break
            # Each plane says Re(plane w) <= 0. In z = R (w - fitted), the nearest w has the shortest z.
            planes = np.vstack([planes, np.array(found) @ basis])
            normals = solve_triangular(metric, planes.T, trans="T").T
            step, is_active = _shortest(normals, -(planes @ fitted).real)
            if step is None or np.linalg.norm(step) > _MAX_CHANGE:
                return None
            is_recent = np.arange(len(planes)) >= len(planes) - _RECENT_PLANES
            planes = planes[is_active | is_recent]
            weights = basis @ (fitted + solve_triangular(metric, step))
    return None


def _worst_directions(field_model: FieldModel, goal: Goal, weights: Complexes) -> dict[Quantity, Floats]:
    found = {}
    for term in goal.terms:
        for quantity in (term.top, term.bottom):
            if quantity.region is not None and quantity not in found:
                radiation = field_model.radiate_from_kept(weights, quantity.probe.point)
                found[quantity] = extremes(
                    quantity, radiation, quantity is term.bottom and quantity.reduce == "each"
                )
    return found


def _planes(linear: Linear, term: Term, weights: Complexes) -> Iterator[Complexes]:
    """The tangent plane (N,) of the term's limit, for each of the rows that pass it most."""
    assert term.limit is not None
    ratios = term.ratios(linear.powers([term.top.probe, term.bottom.probe], weights[None]))[0]
    rows = np.argsort(-ratios)[:_ROWS_PER_CUT]
    rows = rows[ratios[rows] > (term.limit + term.aim) / 2]
    if len(rows):
        yield from _slopes(linear, term.top, weights, rows) - term.aim * _slopes(
            linear, term.bottom, weights, rows
        )


def _slopes(linear: Linear, quantity: Quantity, weights: Complexes, rows: Ints) -> Complexes:
    """g (rows, N), for which Re(g w) is the reading near these weights."""
    operator = linear.operator(quantity.probe)
    values = operator.apply(weights[None])[0]
    sizes = np.linalg.norm(values, axis=1)
    scales = np.ones(len(values)) if quantity.scales is None else quantity.scales
    turns = values.conj() * (scales / np.maximum(sizes, 1e-300))[:, None]
    if quantity.reduce in ("norm", "mean"):
        shares = sizes / np.linalg.norm(sizes) if quantity.shares is None else quantity.shares
        return np.tile(operator.transpose(turns * shares[:, None]), (len(rows), 1))
    if quantity.reduce != "each" or len(values) == 1:
        rows = np.full(len(rows), (sizes * scales).argmax())
    if quantity.probe.directions is None:
        return np.asarray(np.einsum("rp,rpn->rn", turns[rows], operator.matrix()[rows]))
    # The whole operator may have no matrix, and one of a few rows may be compressed differently.
    matrix = linear.operator(replace(quantity.probe, directions=quantity.probe.directions[rows])).matrix()
    own = matrix @ weights
    turns = own.conj() * (scales[rows] / np.maximum(np.linalg.norm(own, axis=1), 1e-300))[:, None]
    return np.asarray(np.einsum("rp,rpn->rn", turns, matrix))


def _shortest(normals: Complexes, bounds: Floats) -> tuple[Complexes | None, Floats]:
    """The shortest z with Re(normals z) <= bounds, or None; and which bounds hold it.

    This is Lawson and Hanson's least-distance problem, solved by non-negative least squares.
    """
    system = -np.column_stack([normals.real, -normals.imag, bounds])
    system /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    target = np.eye(system.shape[1])[-1]
    try:
        multipliers = nnls(system.T, target, maxiter=20 * len(system) + 100)[0]
    except RuntimeError:
        return None, bounds
    residual = system.T @ multipliers - target
    if residual[-1] > -_INFEASIBLE_RESIDUAL:
        return None, bounds
    real, imaginary = np.split(-residual[:-1] / residual[-1], 2)
    return real + 1j * imaginary, multipliers > 0

"""Designs found without necopt's solvers: classical tapers, exhaustive search, and SLSQP from many starts."""

import itertools
import warnings

import numpy as np
from scipy.optimize import minimize
from scipy.signal.windows import chebwin

from hunt.figures import Lobe, Over, is_contour

_TAPERS_DB = (15, 20, 25, 30, 40, 55)
_WIDENINGS = (1.0, 1.3, 1.7, 2.3)
"""Sidelobes that a problem leaves open are taken to begin at these multiples of a uniform beam's."""
_FINALISTS = 8
"""Of the stepped designs that are best on samples, this many are judged exactly."""
_MOST_SUBSETS = 20
_NARROWING = 0.87
"""Where the goal is the narrowest beam, the search aims at this share of a design's width."""
_SEARCHED_BAND_SAMPLES = 5
_STRIDE = 6
_EXCHANGES = 6
_ITERATIONS = 60
_MARGIN = 3e-4
"""The search aims this share inside each limit, and ends when the crests agree with its rows to half that."""


def taper(positions, sidelobe_db):
    """Dolph's amplitudes along x times those along y, in the order in which the elements stand."""
    amplitudes = np.ones(len(positions))
    for along in positions[:, :2].T:
        places, rank = np.unique(along.round(6), return_inverse=True)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about spectral analysis
            amplitudes *= chebwin(len(places), sidelobe_db)[rank]
    return amplitudes


def classical(judge):
    controls = judge.controls
    tapers = [np.ones(judge.antenna.count), *(taper(judge.antenna.positions, db) for db in _TAPERS_DB)]
    return [controls.nearest(amplitudes * controls.steering) for amplitudes in tapers]


def _with_slopes(rows, weights, jacobian):
    """The magnitudes (R,) of rows (R, K, N), and their derivatives (R, X)."""
    values = rows @ weights
    sizes = np.linalg.norm(values, axis=1) + 1e-100
    return sizes, (np.einsum("rk,rkn->rn", values.conj(), rows) @ jacobian).real / sizes[:, None]


class _Constraint:
    """A ratio on a growing set of rows. It must stay under `limit`, or under that times the level."""

    def __init__(self, ratio, limit, is_lowered):
        self.ratio = ratio
        self.limit = limit
        self.is_lowered = is_lowered
        self.rows = ratio.sampled(_STRIDE)

    def add_crests(self, weights):
        """Returns by what factor the rows had flattered the design, if that matters to the limit."""
        worst = self.ratio.at_worst(weights)
        [true], [seen] = (self.ratio.of(rows, weights[None]) for rows in (worst, self.rows))
        for side, part in enumerate((self.ratio.top, self.ratio.bottom)):
            if isinstance(part, Over):
                self.rows[side] = np.concatenate([self.rows[side], worst[side]])
        return true / max(seen, 1e-100 if self.is_lowered else self.limit)

    def shares(self, weights, jacobian):
        (top, top_slopes), (bottom, bottom_slopes) = (
            _with_slopes(each, weights, jacobian) for each in self.rows
        )
        if isinstance(self.ratio.bottom, Over) and self.ratio.bottom.is_peak:
            highest = [bottom.argmax()]
            bottom = bottom[highest]
            bottom_slopes = bottom_slopes[highest]
        if isinstance(self.ratio.top, Over) and self.ratio.top.is_peak and len(bottom) > 1:
            highest = [top.argmax()]
            top = top[highest]
            top_slopes = top_slopes[highest]
        if self.ratio.shares is not None:
            top = self.ratio.shares[None] @ top
            top_slopes = self.ratio.shares[None] @ top_slopes
        shares = top / bottom / self.limit
        return shares, (top_slopes / self.limit - shares[:, None] * bottom_slopes) / bottom[:, None]


def _lowered(constraints, chart, start):
    """Minimise the level, as one more variable, by SLSQP."""
    last = {}

    def slack(point):
        if last.get("point") != point.tobytes():
            parts = [each.shares(*at) for at in [chart.weights(point[:-1])] for each in constraints]
            follows = np.repeat([each.is_lowered for each in constraints], [len(part) for part, _ in parts])
            last["point"] = point.tobytes()
            last["value"] = np.where(follows, point[-1], 1) - np.concatenate([part for part, _ in parts])
            last["slopes"] = np.column_stack([-np.vstack([part for _, part in parts]), follows])
        return last

    level = max(each.shares(*chart.weights(start))[0].max() for each in constraints if each.is_lowered)
    gradient = np.append(np.zeros(len(start)), 1 / max(level, 1e-12))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # about steps past a bound
        found = minimize(
            lambda point: (point @ gradient, gradient),
            np.append(start, level),
            jac=True,
            method="SLSQP",
            bounds=[*chart.bounds, (0, None)],
            constraints={
                "type": "ineq",
                "fun": lambda x: slack(x)["value"],
                "jac": lambda x: slack(x)["slopes"],
            },
            options={"maxiter": _ITERATIONS, "ftol": 1e-6},
        )
    return found.x[:-1] if np.isfinite(found.x).all() else start


class Rival:
    """Seeks the best design, or with `any_will_do` one that meets the limits. `lobes` are held fixed."""

    def __init__(self, judge, lobes, any_will_do, rng):
        self.judge = judge
        self.lobes = lobes
        self.counts = judge.objective.id == "active" and not any_will_do
        self.any_will_do = any_will_do or self.counts
        self.rng = rng
        self.views = judge.on_each_mesh(list(lobes)) or judge.views(_SEARCHED_BAND_SAMPLES)

    def designs(self):
        """Those found from scratch. They are promising, but have yet to be judged."""
        judge = self.judge
        controls = judge.controls
        if controls.is_stepped:
            yield from self._screened(controls.stepped_designs(self.rng))
            return
        if self.counts:
            return
        tapers = classical(judge)
        yield from self._screened(np.array(tapers))
        is_open = judge.leaves_sidelobes_open and not self.lobes
        for widening in _WIDENINGS if is_open else _WIDENINGS[:1]:
            yield from self._descended(tapers[2], tapers[0], widening, whitens=True)
        if controls.amplitudes is not None or controls.phases is not None or is_open:
            noise = self.rng.normal(scale=0.4, size=(2, judge.antenna.count))
            start = controls.nearest(tapers[0] * np.exp(noise[0] + 1j * noise[1]))
            yield from self._descended(start, tapers[0])

    def improved(self, weights):
        """What a local search makes of a design, with its main lobe as it is."""
        if not self.judge.controls.is_stepped:
            yield from self._thinned(weights) if self.counts else self._descended(weights, weights)

    def _thinned(self, weights):
        """Designs on the largest sets of elements that are smaller than this design's."""
        controls = self.judge.controls
        sizes = controls.ties.sum(axis=0)
        most = np.count_nonzero(weights) - 1
        subsets = [
            chosen
            for chosen in map(np.array, itertools.product([True, False], repeat=len(sizes)))
            if 0 < sizes @ chosen <= most and (sizes @ chosen + sizes[~chosen] > most).all()
        ]
        for number in self.rng.permutation(len(subsets))[:_MOST_SUBSETS]:
            fewer = controls.only(subsets[number])
            yield from self._descended(fewer.nearest(controls.steering), weights, controls=fewer)

    def _screened(self, designs):
        judge = self.judge
        for limit in judge.limits:
            designs = designs[judge.rough_db(limit, designs, self.views, self.lobes) <= limit.limit_db]
        objectives = judge.rough_db(judge.objective, designs, self.views, self.lobes)
        # Mirror images and common factors make many designs alike.
        _, order = np.unique(objectives.round(6), return_index=True)
        return designs[order[:_FINALISTS]]

    def _lobe(self, view, model, widening):
        """The fixed lobe, completed by that of the design `model`."""
        lobe = self.lobes.get(view, Lobe())
        if self.judge.leaves_sidelobes_open and lobe.sidelobes is None:
            lobe = lobe._replace(sidelobes=view.beyond(widening * view.first_minima(model), model))
        width = self.judge.tables.get("goal", {}).get("max_beamwidth")
        if (width or self.judge.objective.id == "beamwidth") and lobe.half_power is None:
            [reaches] = view.half_power(model[None])
            width = width or _NARROWING * reaches.sum()
            lobe = lobe._replace(half_power=width * reaches / (reaches + np.roll(reaches, len(reaches) // 2)))
        return lobe

    def _constraints(self, model, widening):
        judge = self.judge
        blur = judge.blur(model)
        for view in self.views:
            lobe = self._lobe(view, model, widening)
            if not (self.any_will_do or view.is_finer):
                yield _Constraint(judge.objective.ratio(view, lobe), 1.0, True)
            for limit in judge.limits:
                most = 10 ** (limit.limit_db / 20)
                aim = max(most * (1 - _MARGIN) - 2 * blur, most / 2)
                if ratio := limit.ratio(
                    view, lobe
                ):  # A reactance is no ratio, and is only judged afterwards.
                    yield _Constraint(ratio, aim, self.any_will_do)

    def _descended(self, start, model, widening=1.0, whitens=False, controls=None):
        """Remez's exchange: solve on the rows, add the directions where that design is worst, and repeat."""
        judge = self.judge
        if not all(map(is_contour, judge.pattern.get("shaped", ()))):
            return  # A flat top's reference is not smooth.
        constraints = list(self._constraints(model, widening))
        if not constraints:
            return
        chart = (controls or judge.controls).chart(
            start, judge.antenna.radiated_root(self.views[0].mhz) if whitens else None
        )
        point = chart.start
        for _ in range(_EXCHANGES):
            point = _lowered(constraints, chart, point)
            weights, jacobian = chart.weights(point)
            misses = [each.shares(weights, jacobian)[0].max() for each in constraints]
            is_hopeless = self.any_will_do and max(misses) > 1.05
            if is_hopeless or max(each.add_crests(weights) for each in constraints) < 1 + _MARGIN / 2:
                break
        yield weights

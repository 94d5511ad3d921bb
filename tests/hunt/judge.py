"""The rival's own verdict on a design, at each frequency, scan and mesh."""

from functools import cache, cached_property

import numpy as np

from hunt.antenna import DESIGN_MHZ, antenna_of, finer_antenna
from hunt.controls import Controls
from hunt.figures import DEMANDS, FIGURES, Lobe, Over, View, decibels, home_beam, magnitudes, objective_of
from hunt.sky import domain_of
from hunt.specifications.outlines import outline_demands
from hunt.split import split_demands

BAND_SAMPLES = 9
"""Across a continuous band, unless more are asked for."""

_CLEAR_RISE = 10 ** (0.05 / 10)
_EDGE_DOUBT = 0.005
"""Whether a very shallow dip is a minimum, or one at the very end of the range, depends on the sampling. So
a lenient reading wants the power to rise clearly again and moves the edges out, and a strict one does not."""
_BATCH = 256
_DENSE_CUT_BEAMS = 41
_DENSE_CONE_RINGS = ((0.3, 5), (0.55, 9), (0.8, 13), (1.0, 23))
"""Each ring's share of the cone's angle, and its number of beams."""


def scanned_beams(scan, is_dense=False):
    """The beams of a list, or a grid over a range."""
    if not isinstance(scan, dict):
        return list(scan)
    if "theta_to" not in scan:
        return np.linspace(scan["from"], scan["to"], _DENSE_CUT_BEAMS if is_dense else 5).tolist()
    rings = _DENSE_CONE_RINGS if is_dense else [(1.0, 6)]
    return [[share * scan["theta_to"], 360 * n / count] for share, count in rings for n in range(count)]


def judged_under(demand, views):
    """Limits hold on a finer mesh too, but the objective is that of the model's own."""
    return [view for view in views if demand.wanted is not None or not view.is_finer]


class Judge:
    """Of one problem. `lobes`, where a method takes them, map views to what is held fixed there."""

    def __init__(self, tables, moved_to=None):
        self.tables = tables
        self.pattern = pattern = tables["pattern"]
        self.antenna = antenna_of(tables, moved_to)
        self.finer = finer_antenna(tables, moved_to)
        self.domain = domain_of(pattern)
        home = None if "shaped" in pattern else home_beam(pattern, self.domain)
        self.beams = [home, *scanned_beams(pattern.get("scan", ()))]
        toward = np.zeros(3) if home is None else self.domain.direction(home)
        self.controls = Controls(tables, self.antenna, toward)
        self.objective = objective_of(tables)
        meanings = *DEMANDS, outline_demands, split_demands
        self.limits = [demand for meaning in meanings for demand in meaning(tables)]
        self._views = {}
        self.ratio = cache(lambda demand, view: demand.ratio(view, Lobe()))

    def view(self, mhz, beam, is_finer=False):
        key = mhz, tuple(np.ravel(beam)), is_finer
        if key not in self._views:
            antenna = self.finer if is_finer else self.antenna
            self._views[key] = View(self.tables, antenna, self.domain, mhz, beam, is_finer)
        return self._views[key]

    def on_each_mesh(self, views):
        finer = [self.view(view.mhz, view.beam, True) for view in views if self.finer]
        return list(dict.fromkeys([*views, *finer]))

    @property
    def has_scan_range(self):
        return isinstance(self.pattern.get("scan"), dict)

    @property
    def dense_beams(self):
        return [self.beams[0], *scanned_beams(self.pattern.get("scan", ()), is_dense=True)]

    @property
    def has_continuous_band(self):
        return isinstance(self.pattern.get("band_mhz"), dict)

    def views(self, band_samples=BAND_SAMPLES, beams=None):
        band = self.pattern.get("band_mhz", [DESIGN_MHZ])
        if self.has_continuous_band:
            band = np.linspace(band["from"], band["to"], band_samples).tolist()
        return self.on_each_mesh([self.view(mhz, beam) for mhz in band for beam in beams or self.beams])

    @cached_property
    def leaves_sidelobes_open(self):
        is_judged = any(each.id == "peak_sidelobe" for each in (self.objective, *self.limits))
        return is_judged and self.views()[0].stated_sidelobes is None

    def blur(self, weights):
        """How far a ratio may be out, as the fields of these weights cancel and are not exact."""
        view = self.views()[0]
        rows = view.reference.sampled(4) if isinstance(view.reference, Over) else view.reference
        alone = magnitudes(rows, np.diag(weights)).sum(axis=0).max()
        return self.antenna.accuracy * alone / (magnitudes(rows, weights[None]).max() + 1e-100)

    def worst_db(self, demand, weights, views=None, lobes=None, strict=True):
        """A figure's ratio under the worst of the views, with its crests refined."""
        found = [
            self._ratio_of(demand, weights, view, (lobes or {}).get(view), strict)
            for view in judged_under(demand, views or self.views())
        ]
        return float(decibels(max(found)))

    def _ratio_of(self, demand, weights, view, lobe, strict):
        ratio = self.ratio(demand, view) if lobe is None else demand.ratio(view, lobe)
        if ratio is None and demand.id == "peak_sidelobe":
            edges = view.first_minima(weights, 1.0 if strict else _CLEAR_RISE)
            edges = edges * (1 - _EDGE_DOUBT if strict else 1 + _EDGE_DOUBT)
            ratio = FIGURES[demand.id].ratio(view, Lobe(view.beyond(edges, weights)))
        designs = weights[None]
        found = demand.own(view, designs) if ratio is None else ratio.of(ratio.at_worst(weights), designs)
        return np.maximum(found, self._at_ends(demand, view, lobe, designs))[0]

    def _at_ends(self, demand, view, lobe, designs):
        if demand is not self.objective or lobe is None or not lobe.ends_by:
            return 0
        return (
            magnitudes(view.at(lobe.ends_by), designs) / (magnitudes(view.reference, designs) + 1e-100)
        ).max(axis=1)

    def meets(self, weights, views=None, lobes=None):
        """Beyond doubt."""
        blur = self.blur(weights)
        return all(
            10 ** (self.worst_db(each, weights, views, lobes) / 20) + blur <= 10 ** (each.limit_db / 20)
            for each in self.limits
        )

    def rough_db(self, demand, designs, views, lobes):
        """A figure (P,) of many designs, on samples alone, which flatter them."""
        worst = np.zeros(len(designs))
        for view in judged_under(demand, views):
            lobe = lobes.get(view, Lobe())
            ratio = demand.ratio(view, lobe)
            rows = ratio and ratio.sampled(2)
            for first in range(0, len(designs), _BATCH):
                part = slice(first, first + _BATCH)
                found = ratio.of(rows, designs[part]) if ratio else demand.own(view, designs[part])
                found = np.maximum(found, self._at_ends(demand, view, lobe, designs[part]))
                worst[part] = np.maximum(worst[part], found)
        return decibels(worst)

"""What each goal and limit means, written from the manual. Each is a ratio of magnitudes, best when small."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hunt.antenna import DESIGN_MHZ, is_deck
from hunt.feeds import delay_turns, steering_turns
from hunt.hardware.network import spare_cable_m
from hunt.sky import azimuth
from hunt.specifications.noise import interference_roots, temperature_roots

_SHOULDER = 0.81
"""A dip that stays above this share of the beam's power does not end the main lobe."""
_EXACT_DB = 0.1
_DEFAULT_PEAK_DB = 0.1
_COARSE = 3
"""Many designs are screened at every third step along the rays, and on every third ray of a hemisphere."""


def decibels(ratio):
    return 20 * np.log10(np.maximum(ratio, 1e-30))


def magnitudes(rows, designs):
    """Of rows (R, K, N), each with K components, for designs (P, N): (P, R)."""
    values = (designs @ rows.reshape(-1, rows.shape[2]).T).reshape(len(designs), *rows.shape[:2])
    return np.sqrt(sum(part.real**2 + part.imag**2 for part in np.moveaxis(values, 2, 0)))


class Over(NamedTuple):
    """The field throughout a region: a list of patches. With `is_peak`, only its highest value counts."""

    region: list
    rows_at: Callable
    is_peak: bool = False

    def sampled(self, stride):
        return self.rows_at(np.vstack([patch.samples(stride) for patch in self.region]))

    def at_crests(self, weights, power):
        def height(directions):
            return (magnitudes(self.rows_at(directions), weights[None])[0] + 1e-100) ** power

        return self.rows_at(np.vstack([patch.crests(height) for patch in self.region]))


class _Largest(Over):
    def sampled(self, stride):
        return self.rows_at(None)

    def at_crests(self, weights, power):
        return self.rows_at(None)


def largest_of(rows):
    """Rows (R, K, N) that belong to no direction, of which only the highest counts."""
    return _Largest([], lambda _: rows, True)


@dataclass(frozen=True, eq=False)
class Ratio:
    """The largest of top over bottom, row by row. Each is rows (R, K, N), one row for all, or an `Over`."""

    top: object
    bottom: object
    shares: np.ndarray | None = None
    """If given, the top is the mean of its rows."""
    ports: np.ndarray | None = None
    """If given, the rows are these elements' (N,), and those that a design switches off do not count."""

    def _rows(self, choose):
        parts = zip((self.top, self.bottom), (1, -1))
        return [choose(part, power) if isinstance(part, Over) else part for part, power in parts]

    def sampled(self, stride):
        """The top's and the bottom's rows on a grid."""
        return self._rows(lambda part, _: part.sampled(stride))

    def at_worst(self, weights):
        """The rows where one design is worst, between the samples too."""
        return self._rows(lambda part, power: part.at_crests(weights, 1 if part.is_peak else power))

    def of(self, rows, designs):
        top, bottom = (
            values.max(axis=1, keepdims=True) if isinstance(part, Over) and part.is_peak else values
            for part, values in zip((self.top, self.bottom), (magnitudes(each, designs) for each in rows))
        )
        if self.shares is not None:
            top = top @ self.shares[:, None]
        if self.ports is not None:
            top = top * (designs[:, self.ports] != 0)
        return (top / (bottom + 1e-100)).max(axis=1)


def home_beam(pattern, domain):
    """Several beams are drawn with the strongest first."""
    return pattern["beams"][0]["at"] if "beams" in pattern else pattern.get("beam", domain.default_beam)


class Lobe(NamedTuple):
    """What is held fixed of a main lobe. What is None is as the problem states it, or each design's own."""

    sidelobes: list | None = None
    half_power: np.ndarray | None = None
    """The distances along the rays by which the power must have halved."""
    ends_by: list = ()
    """Directions whose levels count as sidelobes for the objective."""


class View:
    """The antenna at one frequency, with its beam in one direction. A shaped beam has None."""

    tops = None
    """Where a proof takes the lobes of a difference beam to peak."""

    def __init__(self, tables, antenna, domain, mhz, beam, is_finer=False):
        self.is_finer = is_finer
        self.tables = tables
        self.pattern = tables["pattern"]
        self.antenna = antenna
        self.domain = domain
        self.mhz = mhz
        self.beam = beam
        self.steering = np.ones(antenna.count)
        if beam is not None:
            home = domain.direction(home_beam(self.pattern, domain))
            toward = domain.direction(beam)
            turns = steering_turns(tables, antenna.positions, toward - home)
            turns += (mhz / DESIGN_MHZ - 1) * delay_turns(tables, antenna.positions, home, toward)
            self.steering = np.exp(2j * np.pi * turns)

    def _judged(self, fields, directions, crossed=False):
        """Both components, one of the IEEE's two hands, or one by Ludwig's third definition."""
        if "polarisation" not in self.pattern:
            return fields * self.steering
        stated = self.pattern["polarisation"]
        if stated in ("rhcp", "lhcp"):
            sense = 1 if (stated == "rhcp") != crossed else -1
            return (fields[:, 0] + sense * 1j * fields[:, 1])[:, None] * self.steering / math.sqrt(2)
        slant_deg = {"x": 0, "y": 90}.get(stated, stated) + (90 if crossed else 0)
        phi = azimuth(directions)[:, None] - np.radians(slant_deg)
        return (np.cos(phi) * fields[:, 0] - np.sin(phi) * fields[:, 1])[:, None] * self.steering

    def rows(self, directions, crossed=False):
        return self._judged(self.antenna.fields(self.mhz, directions), directions, crossed)

    def at(self, values):
        return self.rows(self.domain.direction(np.array(values, float)))

    def over(self, region):
        return Over(region, self.rows)

    @cached_property
    def reference(self):
        """What levels are relative to."""
        if self.tops is not None:
            return self.at(self.tops[:1])
        is_peak = self.beam is None or "difference" in self.pattern
        return Over(self.domain.whole(), self.rows, True) if is_peak else self.at([self.beam])

    def uncoupled_shares(self, directions):
        """The elements' own fields, over the most that weights of norm 1 give in each direction."""
        rows = self._judged(self.antenna.uncoupled_fields(self.mhz, directions), directions)
        return rows / np.maximum(np.linalg.norm(rows, 2, axis=(1, 2), keepdims=True), 1e-30)

    @cached_property
    def uncoupled_beam(self):
        toward = self.domain.direction(np.array([self.beam], float))
        return self._judged(self.antenna.uncoupled_fields(self.mhz, toward), toward)

    @cached_property
    def stated_sidelobes(self):
        if "sidelobes" in self.pattern:
            return [patch for ends in self.pattern["sidelobes"] for patch in self.domain.sector(*ends)]
        if (margin := self.pattern.get("sidelobes_beyond")) is None:
            return None
        if self.beam is None:
            [top] = self.pattern["shaped"]
            return self.domain.outside(top["from"] - margin, top["to"] + margin)
        return self.domain.beyond(self.beam, margin)

    @cached_property
    def _ray_rows(self):
        directions = self.domain.along_rays(self.beam, self.domain.distances)
        rows = self.rows(directions.reshape(-1, 3))
        return rows.reshape(*directions.shape[:2], *rows.shape[1:])

    def _thinned(self, stride):
        return slice(None, None, stride if self.domain.ray_count > 2 else 1), slice(None, None, stride)

    def _along_rays(self, designs, stride=1):
        """The power (P, R, T) outwards from the beam, relative to it."""
        rows = self._ray_rows[self._thinned(stride)]
        powers = magnitudes(rows.reshape(-1, *rows.shape[2:]), designs).reshape(-1, *rows.shape[:2]) ** 2
        return powers / (powers[:, :1, :1] + 1e-200)

    def first_minima(self, weights, rise=1.0):
        """Their distances (R,), where the power then grows by the factor `rise`; else the rays' length."""
        [powers] = self._along_rays(weights[None])
        is_past = _is_past_minimum(powers, rise)
        lowest = np.clip(np.where(is_past, np.inf, powers).argmin(axis=1), 1, powers.shape[1] - 2)
        before, at, after = (powers[np.arange(len(powers)), lowest + shift] for shift in (-1, 0, 1))
        vertex = np.clip((before - after) / (2 * (before - 2 * at + after) + 1e-200), -1, 1)
        distances = self.domain.distances
        return np.where(is_past[:, -1], (lowest + vertex) * distances[1], distances[-1])

    def beyond(self, edges, weights):
        """The sidelobes beyond these distances. A design with none has its lowest point for them."""
        if region := self.domain.beyond(self.beam, edges):
            return region
        [whole] = self.domain.whole()
        lowest = whole.crests(lambda at: 1 / (magnitudes(self.rows(at), weights[None])[0] + 1e-100))[0]
        return [replace(whole, path=lambda at: lowest + 0 * at[..., :1], steps=(1,))]

    def rough_sidelobes(self, designs):
        """The highest sample (P,) beyond each design's own first minima."""
        powers = self._along_rays(designs, _COARSE)
        is_held = self.domain.holds(self.beam, self.domain.distances)[self._thinned(_COARSE)]
        highest = (powers * (_is_past_minimum(powers, 1.0) & is_held)).max(axis=(1, 2))
        return np.sqrt(np.maximum(highest, powers[:, is_held].min(axis=1)))

    def half_power(self, designs):
        """The distances (P, R) at which the power first halves; the rays' length where it does not."""
        stride = 1 if len(designs) == 1 else _COARSE
        powers = self._along_rays(designs, stride)
        below = np.maximum((powers < 0.5).argmax(axis=2), 1)[..., None]
        high, low = (np.take_along_axis(powers, below + shift, axis=2)[..., 0] for shift in (-1, 0))
        steps = below[..., 0] - (0.5 - low) / (high - low + 1e-200)
        distances = self.domain.distances
        return np.where(low < 0.5, steps * stride * distances[1], distances[-1])

    def beamwidths(self, designs):
        """In the widest plane (P,). A beam that never halves on some side is as wide as can be."""
        reaches = self.half_power(designs)
        length = self.domain.distances[-1]
        widest = reaches.reshape(len(designs), 2, -1).sum(axis=1).max(axis=1)
        return np.where(reaches.max(axis=1) < length, widest, 2.0 if length < 3 else 360.0)


def _is_past_minimum(powers, rise):
    least = np.minimum.accumulate(powers, axis=-1)
    return np.logical_or.accumulate((least <= _SHOULDER) & (powers > (rise + 1e-9) * least), axis=-1)


def _sidelobes(view, lobe):
    region = lobe.sidelobes or view.stated_sidelobes
    return region and Ratio(view.over(region), view.reference)


def _beamwidth(view, lobe):
    """Scaled to equal the limit where the power at the lobe's points is half."""
    if lobe.half_power is None:
        return None
    points = view.domain.along_rays(view.beam, lobe.half_power[:, None])[:, 0]
    width = view.tables["goal"].get("max_beamwidth") or lobe.half_power.sum()
    return Ratio(view.rows(points) * math.sqrt(2) * width, view.reference)


def _mean_level(view, lobe):
    directions, shares = view.domain.averaging()
    return Ratio(view.rows(directions), view.reference, shares)


def _cross_polar(view, lobe):
    within = view.tables.get("goal", {}).get("cross_polar_within")
    region = view.domain.about(view.beam, 0, within) if within else view.domain.whole()
    return Ratio(Over(region, lambda at: view.rows(at, crossed=True)), view.reference)


def _axial_ratio(view, lobe):
    """The other hand's field in the beam, over that of the hand that is wanted."""
    return Ratio(view.rows(view.domain.direction(np.array([view.beam], float)), crossed=True), view.reference)


def _taper_efficiency(view, lobe):
    if view.beam is None:
        # A shaped beam is judged in the direction where it uses its weights best.
        best = Over(view.domain.whole(), view.uncoupled_shares, True)
        return Ratio(np.eye(view.antenna.count)[None], best)
    most = np.linalg.norm(view.uncoupled_beam[0], 2)
    return Ratio(most * np.eye(view.antenna.count)[None], view.uncoupled_beam)


def _directivity(view, lobe):
    return Ratio(view.antenna.radiated_root(view.mhz)[None] * view.steering, view.reference)


def _gain(view, lobe):
    return Ratio(view.antenna.accepted_roots(view.mhz) * view.steering, view.reference)


def _realised_gain(view, lobe):
    return Ratio(view.antenna.incident(view.mhz)[None] * view.steering, view.reference)


def source_roots(view):
    """Each source's wave (sources, 1, N), as a share of the most that it can send."""
    return (
        view.antenna.incident(view.mhz)[:, None] * view.steering / view.tables["feed"]["max_power_w"] ** 0.5
    )


def _eirp(view, lobe):
    return Ratio(source_roots(view), view.reference)


def _g_over_t(view, lobe):
    return Ratio(
        temperature_roots(view.tables["noise"], view.antenna, view.mhz) * view.steering, view.reference
    )


def _antenna_temperature(view, lobe):
    return Ratio(_g_over_t(view, lobe).top, _realised_gain(view, lobe).top)


def _sinr(view, lobe):
    roots = interference_roots(view.tables["noise"], view.antenna, view.domain, view.mhz)
    return Ratio(roots * view.steering, view.reference)


def _vswr(view, lobe):
    incident, reflected = view.antenna.waves(view.mhz)[:, :, None] * view.steering
    return Ratio(reflected, incident, ports=view.antenna.fed)


def _front_to_back(view, lobe):
    """Over ground, the back is the opposite bearing at the same elevation."""
    back = view.domain.direction(np.array([view.beam], float)) * [-1, -1, 1 if view.antenna.ground else -1]
    return Ratio(view.rows(back), view.reference)


def _impedance_error(view, lobe):
    volts, amperes = view.antenna.ports(view.mhz)[:, :, None] * view.steering
    wanted = complex(*view.tables.get("goal", {}).get("impedance_ohms", [view.antenna.reference_ohms]))
    return Ratio(volts - wanted * amperes, amperes, ports=view.antenna.fed)


def _reactances(view, designs):
    """The largest (P,) of any port that is on."""
    volts, amperes = view.antenna.ports(view.mhz) * view.steering @ designs.T
    return (abs((volts / (amperes + 1e-100)).imag) * (designs.T[view.antenna.fed] != 0)).max(axis=0)


class Scale(NamedTuple):
    """Between a figure's value and its ratio in dB. Beyond the two bounds, values count as alike."""

    to_db: Callable
    from_db: Callable
    most_db: float = np.inf
    least_db: float = -np.inf


LEVEL = Scale(float, float)
GAIN = Scale(np.negative, np.negative)
FLOOR = Scale(np.negative, np.negative, 60)
"""A trough that is deeper is a null, whose depth shows only how near to it a sample fell."""
ISOLATION = GAIN._replace(least_db=-99)
"""A result gives a null at the back as 99 dB, however deep it is."""
PLAIN = Scale(decibels, lambda db: 10 ** (db / 20))
OHMS = PLAIN._replace(least_db=0)
"""Under an ohm, a decibel is less than the rounding of a wire's length makes."""
EFFICIENCY = Scale(lambda value: -decibels(value) / 2, lambda db: 10 ** (-db / 10))
VSWR = Scale(
    lambda value: decibels((value - 1) / (value + 1)), lambda db: 2 / (1 - 10 ** (db / 20)) - 1, -0.5
)
SPARE = Scale(lambda metres: -20 * metres, lambda db: -db / 20)
"""A length that may be negative is no ratio, so 5 cm count as a decibel."""
KELVIN = Scale(lambda kelvin: decibels(kelvin) / 2, lambda db: 10 ** (db / 10))
ELLIPSE = Scale(
    lambda value: VSWR.to_db(10 ** (value / 20)),
    lambda db: decibels(VSWR.from_db(db)) if db < 0 else 99.0,
    -0.5,
)
"""The two hands make an axial ratio as two waves make a VSWR. The wrong hand counts as 99 dB."""


@dataclass(frozen=True, eq=False)
class Demand:
    """A figure, and the value `wanted` if it is a limit.

    `ratio` takes a view and a lobe. Where it gives None, `own` measures designs (P, N) by their own lobes.
    """

    id: str
    ratio: Callable
    scale: Scale = LEVEL
    limit_key: str | None = None
    metric: str | None = None
    own: Callable | None = None
    wanted: float | None = None

    @property
    def limit_db(self):
        return float(self.scale.to_db(self.wanted))


FIGURES = {
    figure.id: figure
    for figure in (
        Demand(
            "peak_sidelobe", _sidelobes, LEVEL, "max_sidelobe_db", "peak_sidelobe_db", View.rough_sidelobes
        ),
        Demand("beamwidth", _beamwidth, PLAIN, "max_beamwidth", own=View.beamwidths),
        Demand("active", lambda *_: None, PLAIN, own=lambda _, designs: np.count_nonzero(designs, axis=1)),
        Demand("mean_level", _mean_level, PLAIN, "max_mean_level"),
        Demand("cross_polar", _cross_polar, LEVEL, "max_cross_polar_db", "cross_polar_db"),
        Demand("taper_efficiency", _taper_efficiency, EFFICIENCY, "min_taper_efficiency", "taper_efficiency"),
        Demand("directivity", _directivity, GAIN, "min_directivity_dbi", "directivity_dbi"),
        Demand("gain", _gain, GAIN, "min_gain_dbi", "gain_dbi"),
        Demand("realised_gain", _realised_gain, GAIN, "min_realised_gain_dbi", "realised_gain_dbi"),
        Demand("vswr", _vswr, VSWR, "max_vswr", "max_vswr"),
        Demand("front_to_back", _front_to_back, ISOLATION, "min_front_to_back_db", "front_to_back_db"),
        Demand("reactance", lambda *_: None, OHMS, "max_reactance_ohms", "max_reactance_ohms", _reactances),
        Demand("impedance_error", _impedance_error, OHMS, "max_impedance_error_ohms"),
        Demand("axial_ratio", _axial_ratio, ELLIPSE, "max_axial_ratio_db", "axial_ratio_db"),
        Demand("eirp", _eirp, GAIN, "min_eirp_dbw", "eirp_dbw"),
        Demand("g_over_t", _g_over_t, GAIN, "min_g_over_t_db", "g_over_t_db"),
        Demand(
            "antenna_temperature",
            _antenna_temperature,
            KELVIN,
            "max_antenna_temperature_k",
            "antenna_temperature_k",
        ),
        Demand("sinr", _sinr, GAIN, "min_sinr_db", "sinr_db"),
        Demand("rdf", _directivity, GAIN, "min_rdf_db", "rdf_db"),
    )
}
PEAK_RULE = Demand(
    "peak_above_beam",
    lambda view, lobe: Ratio(view.over(view.domain.whole()), view.reference),
    limit_key="max_peak_above_beam_db",
)


def objective_of(tables):
    goal = tables.get("goal", {})
    return FIGURES[goal.get("maximize") or goal.get("minimize", "peak_sidelobe")]


def _place(view, entry):
    return (
        view.at([entry["at"]]) if "at" in entry else view.over(view.domain.sector(entry["from"], entry["to"]))
    )


def ceiling(name, entry, level_db=None):
    return Demand(name, lambda view, lobe: Ratio(_place(view, entry), view.reference), wanted=level_db)


def floor(name, entry, level_db=None):
    return Demand(name, lambda view, lobe: Ratio(view.reference, _place(view, entry)), FLOOR, wanted=level_db)


def _limits(tables):
    goal = tables.get("goal", {})
    return [replace(each, wanted=goal[each.limit_key]) for each in FIGURES.values() if each.limit_key in goal]


def strengthens_beam(tables):
    gains = "gain", "realised_gain", "directivity", "taper_efficiency", "eirp"
    return objective_of(tables).id in (*gains, "g_over_t", "antenna_temperature", "sinr", "rdf")


def _peak_rule(tables):
    """The decks that are drawn judge no sidelobes, so they have no rule by default."""
    goal = tables.get("goal", {})
    if PEAK_RULE.limit_key in goal or not (
        strengthens_beam(tables) or is_deck(tables) or {"shaped", "difference"} & set(tables["pattern"])
    ):
        yield replace(PEAK_RULE, wanted=goal.get(PEAK_RULE.limit_key, _DEFAULT_PEAK_DB))


def _nulls(tables):
    for null in tables["pattern"].get("nulls", ()):
        if null.get("exact"):
            yield ceiling("null", null, null["depth_db"] + _EXACT_DB)
            yield floor("null", null, null["depth_db"] - _EXACT_DB)
        else:
            yield ceiling("null", null, null["depth_db"])


def _floors(tables):
    return [
        floor("mask", mask, mask["min_db"]) for mask in tables["pattern"].get("masks", ()) if "min_db" in mask
    ]


def is_contour(top):
    return "shape" in top or "levels_db" in top


def _flat_tops(tables):
    tops = tables["pattern"].get("shaped", ())
    return [floor("flat_top", top, -top["ripple_db"]) for top in tops if not is_contour(top)]


def _cables_reach(tables):
    """Lines whose velocity factor is stated are real ones, and must span the ports that they join."""
    parts = tables.get("feed", {}).get("parts", ())

    def shortfall(view, designs):
        places = view.antenna.positions[view.antenna.members[0]]
        return np.full(len(designs), 10 ** (SPARE.to_db(spare_cable_m(parts, places, DESIGN_MHZ)) / 20))

    if any("velocity_factor" in part for part in parts) and any(2 in part["between"] for part in parts):
        yield Demand("spare_cable", lambda *_: None, SPARE, own=shortfall, wanted=0.0)


DEMANDS = (_limits, _peak_rule, _nulls, _floors, _flat_tops, _cables_reach)
"""Each gives the requirements that some keys of a problem make."""

"""What a result claims, and the evidence against it. The promises are the manual's, under Methods."""

import re
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from hunt.antenna import DESIGN_MHZ, port_positions
from hunt.figures import FIGURES, Lobe, strengthens_beam
from hunt.judge import Judge
from hunt.kinds.builds import false_yields
from hunt.kinds.sizes import bounds_of, resized, with_sizes
from hunt.rival import Rival

OPTIMAL_WITHIN_DB = 0.05
DISPROOFS = ("infeasible", "infeasible_in_region")
BEATEN_DB = 1.0

_FIGURE_DB = 0.02
"""A reported figure may be this far from the rival's."""
_LIMIT_DB = 0.01
"""A limit is passed, or a bound beaten, only by more than this."""
_BETWEEN_SAMPLES_DB = 1.0
"""Across a continuous band or scan the rival's samples may flatter a figure by this much."""
_NO_SIDELOBES_DB = -100.0
"""A beam without sidelobes has its lowest point for them. Under this, that is a null, of any depth."""
_DENSE_BAND_SAMPLES = 65
_ROUNDED = 5e-5
"""A named region has four decimals."""
_MATCHED_DB = 0.1
_PERFECT_DB = {"peak_sidelobe": -100, "reactance": 0, "impedance_error": 0} | dict.fromkeys(
    ("front_to_back", "vswr", "axial_ratio"), -60
)
"""A figure that can vanish is not beaten under this, where a decibel is worth nothing."""
_LEAST_EFFICIENCY = 0.05
_MOST_SWEPT_BEAMS = 40


@dataclass(frozen=True, eq=False)
class Claim:
    """A result, as plain data. `requirements` maps an id and the value wanted to the value reached."""

    weights: np.ndarray
    positions: np.ndarray
    is_met: bool
    reached: float
    proof: str | None = None
    bound: float | None = None
    region: tuple = ()
    metrics: dict = field(default_factory=dict)
    requirements: dict = field(default_factory=dict)
    swept_mhz: tuple = ()
    """The frequencies of a continuous band at which the result was verified."""
    swept_beams: tuple = ()
    """The same for the beams of a range of scan."""
    doubts_scan: bool = False
    """Does the result warn that a worse beam may lie between those?"""
    finer: dict = field(default_factory=dict)
    """The values of the requirements on the finer mesh."""
    sizes: dict = field(default_factory=dict)
    """The sizes that varied by name, or the loads' reactances by port."""
    study: dict | None = None
    """The study of tolerances."""
    keeps_width: bool = False
    """Does the result say that it kept the beam's width, because no limit sets it?"""
    is_interrupted: bool = False

    @property
    def kind(self):
        return "proof" if self.proof else "neither" if self.bound is None else "bound"

    @property
    def is_impossible(self):
        return self.proof in DISPROOFS or (self.proof == "exhaustive" and not self.is_met)


@dataclass
class Findings:
    faults: list = field(default_factory=list)
    """Sentences, each of which starts with its kind and a colon."""
    is_matched: bool | None = None
    """Of an optimum: did the rival, from scratch, come as far? That shows how strong it is."""
    beaten: str | None = None
    """A sentence on a design that is far better, whatever was claimed."""
    left_out: str | None = None
    """Why no such design was sought."""
    tried: list = field(default_factory=list)
    """The designs that were set against a proof or a bound."""


def _exceeds(ratio_db, other_db, tolerance_db, blur):
    return 10 ** (ratio_db / 20) > 10 ** ((other_db + tolerance_db) / 20) + blur


def _reported(judge, claim):
    """Each figure that the result gives, with its value, and whether that is of the finer mesh."""
    yield judge.objective, claim.reached, False
    for limit in judge.limits:
        if (limit.id, limit.wanted) in claim.requirements:
            yield limit, claim.requirements[limit.id, limit.wanted], False
        if judge.finer and (limit.id, limit.wanted) in claim.finer:
            yield limit, claim.finer[limit.id, limit.wanted], True
    if judge.beams[0] is not None and "difference" not in judge.pattern:
        named = {each.id for each in (judge.objective, *judge.limits)}
        for figure in FIGURES.values():
            if figure.id not in named and claim.metrics.get(figure.metric) is not None:
                yield figure, claim.metrics[figure.metric], False


def _is_misplaced(tables, claim):
    """Free positions are drawn for lines and grids, whose apertures are boxes or ellipses."""
    vary = tables.get("vary", {})
    layout = port_positions(tables)
    if vary.get("position") != "free":
        return abs(claim.positions - layout).max() > vary.get("position", 0) + 1e-9
    distances = np.linalg.norm(claim.positions[:, None] - claim.positions, axis=2)
    least = distances[np.triu_indices(len(layout), 1)].min()
    is_outside = (abs(claim.positions) > abs(layout).max(axis=0) + 1e-9).any()
    if (array := tables["array"]).get("outline") == "ellipse":
        half_axes = np.multiply(array["count"], array["spacing"]) / 2
        is_outside = np.linalg.norm(claim.positions[:, :2] / half_axes, axis=1).max() > 1 + 1e-9
    return is_outside or least < vary["min_spacing"] - 1e-9


def _false_figures(judge, claim, views):
    """The design's own faults: in its controls, in its figures, and in `met`."""
    weights = claim.weights
    is_misplaced = _is_misplaced(judge.tables, claim)
    admits_it = ("aperture", 0) in claim.requirements and not claim.is_met
    is_within = all(
        low - 1e-9 <= claim.sizes[name] <= high + 1e-9
        for name, (low, high) in bounds_of(judge.tables).items()
    )
    if not (judge.controls.allows(weights) and is_within) or is_misplaced != admits_it:
        yield "controls: they do not allow this design"
    blur = judge.blur(weights)
    is_open = judge.views()[0].stated_sidelobes is None
    is_sampled = judge.has_continuous_band or judge.has_scan_range

    @cache
    def on_mesh(demand, is_finer):
        """The lenient and the strict reading."""
        chosen = [view for view in views if view.is_finer == is_finer]
        if is_open and demand.id == "peak_sidelobe":
            lenient = judge.worst_db(demand, weights, chosen, strict=False)
            # A dip that the rival steps over would raise this figure by any amount.
            is_unsure = judge.domain.ray_count > 2 or is_sampled
            strict = np.inf if is_unsure else judge.worst_db(demand, weights, chosen)
            return lenient if lenient > _NO_SIDELOBES_DB else -np.inf, strict
        found = judge.worst_db(demand, weights, chosen)
        return found, found + _BETWEEN_SAMPLES_DB * is_sampled

    def read(limit):
        return np.max([on_mesh(limit, is_finer) for is_finer in {view.is_finer for view in views}], axis=0)

    for demand, value, is_finer in _reported(judge, claim):
        readings = [*on_mesh(demand, is_finer), demand.scale.to_db(value)]
        lenient, strict, said = np.clip(readings, demand.scale.least_db, demand.scale.most_db)
        if _exceeds(lenient, said, _FIGURE_DB, blur) or _exceeds(said, strict, _FIGURE_DB, blur):
            name = demand.id + " on the finer mesh" * is_finer
            yield f"figure: {name} is given as {value:.6g}, and is {demand.scale.from_db(lenient):.6g}"
    for limit in judge.limits if claim.is_met else ():
        if _exceeds(lenient := read(limit)[0], limit.limit_db, _LIMIT_DB, blur):
            yield f"met: {limit.id} passes its limit of {limit.wanted:g} by {lenient - limit.limit_db:.3f} dB"
    has_null_beam = any(name == "beam" for name, _ in claim.requirements)
    if not (claim.is_met or is_misplaced or has_null_beam) and all(
        _exceeds(each.limit_db, read(each)[1], _LIMIT_DB, blur) for each in judge.limits
    ):
        yield "unmet: the design meets every requirement"


def _view_named(judge, where):
    """The view of a label such as "290 MHz, beam at 10, finer mesh"."""
    frequency = re.search(r"(\S+) MHz", where)
    mhz = float(frequency[1]) if frequency else judge.pattern.get("band_mhz", [DESIGN_MHZ])[0]
    beam = judge.beams[0]
    if angles := [float(each) for each in re.findall(r"-?[\d.]+", where.partition("beam at")[2])]:
        beam = angles if len(angles) == 2 else angles[0]
        if not judge.has_scan_range:
            beam = min(judge.beams, key=lambda each: abs(np.subtract(each, angles)).max())
    return judge.view(mhz, beam, "finer mesh" in where)


def named_lobes(judge, region, bound=None):
    """The main lobes that a proof names, by view. Their rounding is taken in the proof's favour."""
    lobes = {}
    for entry in region:
        view = _view_named(judge, entry["where"])
        sidelobes = half_power = None
        if "sidelobes" in entry:
            ends = np.array(entry["sidelobes"]) + np.array([-_ROUNDED, _ROUNDED])
            ends = np.clip(ends, judge.domain.low, judge.domain.high)
            sidelobes = [patch for pair in ends for patch in judge.domain.sector(*pair)]
        if "sidelobes_beyond" in entry:
            sidelobes = judge.domain.beyond(view.beam, np.array(entry["sidelobes_beyond"]) - _ROUNDED) or None
        if "half_power" in entry:
            low, high = entry["half_power"]
            half_power = np.array([high - view.beam, view.beam - low]) - _ROUNDED
        if "half_power_within" in entry:
            half_power = np.array(entry["half_power_within"]) - _ROUNDED
        if "half_power_shares" in entry:
            half_power = (np.array(entry["half_power_shares"]) - _ROUNDED) * bound
        view.tops = entry.get("lobe_peaks")
        lobes[view] = Lobe(sidelobes, half_power, entry.get("beam_ends_by", ()))
    return lobes


def _unbeatable_db(judge, claim):
    """The claim is that no design which meets the limits has a lower objective than this."""
    if claim.is_impossible:
        return np.inf
    to_db = judge.objective.scale.to_db
    bound_db = -np.inf if claim.bound is None else to_db(claim.bound)
    return max(bound_db, to_db(claim.reached) - OPTIMAL_WITHIN_DB if claim.proof else -np.inf)


def _dense_views(judge, claim):
    """A design that counts against the result must hold under all of these."""
    return judge.views(_DENSE_BAND_SAMPLES, [*judge.dense_beams, *_thinned(claim.swept_beams)])


def _thinned(beams):
    return beams[:: len(beams) // _MOST_SWEPT_BEAMS + 1]


def _disproof(judge, claim, known, rng, findings):
    """The first design that disproves the proof or the bound, as a sentence."""
    if "difference" in judge.pattern:
        judge = Judge(judge.tables)  # Its levels will be relative to the lobes' peaks that the proof names.
    lobes = named_lobes(judge, claim.region, claim.bound)
    unbeatable_db = _unbeatable_db(judge, claim)
    rival = Rival(judge, lobes, claim.is_impossible, rng)
    sources = {"the rival's design": rival.designs(), "a known design": known}
    sources["its own design, improved,"] = rival.improved(claim.weights)
    is_optimum = claim.proof is not None and not claim.is_impossible
    findings.is_matched = False if is_optimum else None
    for number, (source, designs) in enumerate(sources.items()):
        for weights in filter(judge.controls.allows, designs):
            findings.tried.append(weights)
            found_db = judge.worst_db(judge.objective, weights, rival.views, lobes)
            if (
                number == 0
                and findings.is_matched is False
                and found_db < unbeatable_db + OPTIMAL_WITHIN_DB + _MATCHED_DB
            ):
                findings.is_matched = judge.meets(weights, rival.views, lobes)
            blur = judge.blur(weights)
            if not (
                _exceeds(unbeatable_db, found_db, _LIMIT_DB, blur)
                and judge.meets(weights, rival.views, lobes)
            ):
                continue
            views = [*lobes, *_dense_views(judge, claim)]
            found_db = judge.worst_db(judge.objective, weights, views, lobes)
            if _exceeds(unbeatable_db, found_db, _LIMIT_DB, blur) and judge.meets(weights, views, lobes):
                value = judge.objective.scale.from_db(found_db)
                where = " in the named region" if lobes else ""
                return (
                    f"{claim.proof or 'bound'}: {source} meets the limits{where} with {judge.objective.id} "
                    f"{value:.6g}, against {claim.reached:.6g} and a bound of {claim.bound}"
                )
    return None


def _contradictions(judge, claim):
    if claim.is_met and claim.proof in DISPROOFS:
        yield "infeasible: said of a design that is met"
    if claim.proof == "optimal" and not claim.is_met:
        yield "optimal: said of a design that is unmet"
    if claim.proof == "infeasible" and claim.region:
        yield "infeasible: said of every main lobe, but proved for one"
    if claim.proof == "infeasible_in_region" and not claim.region:
        yield "infeasible_in_region: no region is named"
    if "position" in judge.tables.get("vary", {}) and claim.kind != "neither":
        yield "bound: claimed although the elements move"
    if claim.sizes and claim.kind != "neither":
        yield "bound: claimed although sizes or loads vary"


def why_unfair(tables, claim):
    """Why a better design would say nothing against the search, or None."""
    solve = tables.get("solve", {})
    reasons = {
        "a named method": solve.get("method", "auto") != "auto",
        "a short run": {"population", "generations", "seconds"} & set(solve),
        "a stopped run": claim.is_interrupted,
        "a robust design": tables.get("tolerance", {}).get("robust"),
        "a width that was kept": claim.keeps_width or any("beam_ends_by" in each for each in claim.region),
    }
    return next((reason for reason, applies in reasons.items() if applies), None)


def _keeping_efficiency(judge):
    """The default rule is part of the problem, even where necopt's own design is far from it."""
    tables = judge.tables
    if tables["vary"].get("weights") not in ("complex", "amplitude", "phase") or strengthens_beam(tables):
        return judge
    has_one_beam = not {"shaped", "difference", "beams"} & set(judge.pattern)
    least = _LEAST_EFFICIENCY * judge.antenna.driven.mean() if has_one_beam else 0.5 / judge.antenna.count
    return Judge(tables | {"goal": {"min_taper_efficiency": least} | tables.get("goal", {})})


def _challengers(judge, claim, known, rng, tried):
    """Designs, each with the judge of its own hardware. A search that was already made is not repeated."""
    yield from ((judge, weights) for weights in [*known, *tried])
    if claim.sizes:
        yield from resized(judge, claim.weights, claim.sizes)
    if claim.region or not tried:
        rival = Rival(judge, {}, not claim.is_met, rng)
        yield from ((judge, weights) for weights in rival.improved(claim.weights))
        yield from ((judge, weights) for weights in rival.designs())


def _far_better(judge, claim, known, rng, tried):
    """A sentence on the first design that meets the limits and is better by over `BEATEN_DB`, or None.

    It beats an unmet design also if that one passes a limit by so much.
    """
    objective = judge.objective
    to_beat_db = objective.scale.to_db(claim.reached) - BEATEN_DB
    if not claim.is_met and any(
        judge.worst_db(each, claim.weights, strict=False) > each.limit_db + BEATEN_DB for each in judge.limits
    ):
        to_beat_db = np.inf
    if to_beat_db < _PERFECT_DB.get(objective.id, -np.inf):
        return None

    def wins(own, weights, views):
        found_db = own.worst_db(objective, weights, views)
        return _exceeds(to_beat_db, found_db, 0, own.blur(weights)) and own.meets(weights, views)

    for own, weights in _challengers(_keeping_efficiency(judge), claim, known, rng, tried):
        if own.controls.allows(weights) and wins(own, weights, None):
            views = _dense_views(own, claim)
            if wins(own, weights, views):
                value = objective.scale.from_db(own.worst_db(objective, weights, views))
                return (
                    f"a design meets the limits with {objective.id} {value:.6g}, against "
                    f"{claim.reached:.6g}{'' if claim.is_met else ', unmet'}"
                )
    return None


def _false_of_design(judge, claim):
    """A result that doubts its own sweep of the scan is held only to the beams that it swept."""
    beams = [judge.beams[0], *_thinned(claim.swept_beams)] if claim.doubts_scan else judge.dense_beams
    views = judge.views(beams=beams)
    faults = list(_false_figures(judge, claim, views))
    if faults and (judge.has_continuous_band or judge.has_scan_range):
        # A narrow peak may lie between the rival's own samples.
        swept = judge.on_each_mesh([judge.view(mhz, beam) for mhz in claim.swept_mhz for beam in beams])
        swept += judge.views(beams=claim.swept_beams)
        faults = list(_false_figures(judge, claim, [*views, *swept]))
    return faults


def examine(tables, claim, known, rng, seeks_better=True):
    """All that is wrong with a claim about a problem. `known` are designs that may disprove it."""
    tables = with_sizes(tables, claim.sizes)
    judge = Judge(tables, claim.positions if "position" in tables.get("vary", {}) else None)
    findings = Findings([*_false_of_design(judge, claim), *_contradictions(judge, claim)])
    if claim.study:
        findings.faults += false_yields(judge, claim.weights, claim.study, rng)
    if claim.kind != "neither" and (fault := _disproof(judge, claim, [*known, claim.weights], rng, findings)):
        findings.faults.append(fault)
    if seeks_better:
        findings.left_out = why_unfair(tables, claim)
        if not findings.left_out:
            findings.beaten = _far_better(judge, claim, known, rng, findings.tried)
    return findings

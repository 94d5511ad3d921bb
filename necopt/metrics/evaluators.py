"""How each figure of the registry is computed.

A function of a `Sampler` gives the top and the bottom of a ratio, which every search can lower. A function
of a `SolvedDesign` gives a number that only a solved design has.
"""

import math
from dataclasses import replace

import numpy as np

from necopt.arrays import Floats
from necopt.fields.polarisation import HANDS, cross
from necopt.geometry.directions import angles_deg, polar_about, unit_vectors
from necopt.metrics.antenna import back_direction, circular_parts
from necopt.metrics.sampling import Sampler
from necopt.metrics.solved import SolvedDesign, beamwidths, port_figures
from necopt.metrics.terms import LIMIT_WEIGHT, MASK, TINY, Quantity, StatedLimit, Term

Ratio = tuple[Quantity, Quantity]

_MIRROR_OHMS = 1000.0
"""How far from a limit on the reactance its two mirror points lie. See `reactance_terms`."""


def peak_sidelobe(sampler: Sampler) -> Ratio:
    return sampler.sidelobes(), sampler.reference


def mean_level(sampler: Sampler) -> Ratio:
    directions, shares = sampler.domain.whole().averaging()
    return replace(sampler.at(directions), reduce="mean", shares=shares), sampler.reference


def cross_polar(sampler: Sampler) -> Ratio:
    assert sampler.polarisation is not None
    reach = sampler.cross_polar_within
    region = sampler.domain.whole() if reach is None else sampler.domain.within(sampler.axis, reach)
    return sampler.over(region, "range", polarisation=cross(sampler.polarisation)), sampler.reference


def null_depth(sampler: Sampler) -> Ratio:
    assert sampler.difference is not None
    return sampler.at(sampler.domain.directions([sampler.difference.null])), sampler.reference


def difference_slope(sampler: Sampler) -> Ratio:
    """The peak over the field's rise for each degree from the null, on its gentler side."""
    assert sampler.difference is not None
    null = sampler.domain.directions(sampler.difference.null)
    beside = sampler.at(sampler.difference.beside_null(sampler.domain))
    return sampler.peak, replace(beside, shape=lambda directions: polar_about(null, directions)[0])


def vswr(sampler: Sampler) -> Ratio:
    return sampler.each("reflected"), sampler.each("incident")


def taper_efficiency(sampler: Sampler) -> Ratio:
    """The beam's power over the most that weights of the same norm could give, by the elements' own fields.

    For like elements that is |AF|^2 / (N sum |w|^2), with the array factor at the operating frequency.
    """
    probe = replace(sampler.reference.probe, kind="array_factor")
    root_count = math.sqrt(sampler.count)
    factor = replace(sampler.reference, probe=probe, shape=lambda at: np.full(len(at), root_count))
    return sampler.total("weights"), factor


def gain(sampler: Sampler) -> Ratio:
    return sampler.total("input"), sampler.reference


def realised_gain(sampler: Sampler) -> Ratio:
    return sampler.total("incident"), sampler.reference


def directivity(sampler: Sampler) -> Ratio:
    return sampler.total("radiated"), sampler.reference


def eirp(sampler: Sampler) -> Ratio:
    """Each source's wave over the beam's field. The strongest has the full power, which scales that field."""
    assert sampler.max_power_w is not None
    per_root_watt = sampler.max_power_w**-0.5
    return sampler.sources(), replace(sampler.reference, shape=lambda at: np.full(len(at), per_root_watt))


def _noise(sampler: Sampler) -> Quantity:
    assert sampler.reception is not None
    return Quantity(sampler.reception.in_kelvin(sampler.point), "norm")


def g_over_t(sampler: Sampler) -> Ratio:
    """The realised gain and the temperature are both over the incident power, which cancels."""
    return _noise(sampler), sampler.reference


def antenna_temperature(sampler: Sampler) -> Ratio:
    return _noise(sampler), sampler.total("incident")


def sinr(sampler: Sampler) -> Ratio:
    assert sampler.reception is not None
    return Quantity(sampler.reception.over_signal(sampler.point), "norm"), sampler.reference


def back_over_beam(sampler: Sampler) -> Ratio:
    assert sampler.beam is not None, "only a beam with a direction has a back"
    back = _behind(sampler.domain.directions(sampler.beam), sampler.over_ground)
    return sampler.at(back[None]), sampler.reference


def cross_hand_over_wanted(sampler: Sampler) -> Ratio:
    """The two hands of circular polarisation in the beam. The axial ratio rises with their ratio.

    Only a tuned deck may leave its hand open. Its search then turns this right-handed ratio over as needed.
    """
    assert sampler.beam is not None, "only a beam with a direction has a polarisation"
    beam = sampler.domain.directions([sampler.beam])
    if sampler.polarisation not in HANDS:
        return sampler.at(beam, polarisation="lhcp"), sampler.at(beam, polarisation="rhcp")
    return sampler.at(beam, polarisation=cross(sampler.polarisation)), sampler.reference


def impedance_error_ratio(sampler: Sampler) -> Ratio:
    """At each port, |Z - Z0| = |V - Z0 I| / |I|."""
    return sampler.mixed("reflected", 1, -sampler.wanted_ohms), sampler.mixed("incident", 0, 1)


def reactance_terms(sampler: Sampler, stated: StatedLimit) -> list[Term]:
    """One term for Im Z <= X, and one for Im Z >= -X. As an objective, X is 0.

    Im Z <= X just where Z is nearer to j (X - d) than to its mirror point j (X + d), that is where

        r = |V - j (X - d) I| / |V - j (X + d) I| <= 1.

    That holds for any distance d. Where d is far above |Z|, also Im Z = X + d (r - 1) / (r + 1), to within
    a share (Re Z / d)^2 of the last term. So lowering r lowers the reactance, whatever the resistance does.
    """
    is_goal = math.isnan(stated.wanted)
    edge_ohms = 0.0 if is_goal else stated.wanted
    stated = replace(stated, value=lambda r: max(edge_ohms + _MIRROR_OHMS * (r - 1) / (r + 1), 0.0))
    # A reactance that is 1 dB beyond its limit should cost as much as any other figure does.
    weight = LIMIT_WEIGHT * _MIRROR_OHMS / (2 * max(edge_ohms, 1.0))
    return [
        Term(
            sampler.mixed("reflected", 1, -side * (edge_ohms - _MIRROR_OHMS)),
            sampler.mixed("incident", 1, -side * (edge_ohms + _MIRROR_OHMS)),
            None if is_goal else 1.0,
            stated,
            weight,
        )
        for side in (1j, -1j)
    ]


def _behind(beam: Floats, over_ground: bool) -> Floats:
    theta_deg, phi_deg = map(float, angles_deg(beam))
    return unit_vectors(*back_direction(theta_deg, phi_deg, over_ground))


def front_to_back(design: SolvedDesign) -> float:
    """The field behind over that in the beam."""
    back = _behind(design.beam, design.radiation.antenna.over_ground)
    front_power, back_power = design.level(np.array([design.beam, back])) + TINY
    return math.sqrt(back_power / front_power)


def axial_ratio(design: SolvedDesign) -> float:
    """The weaker hand over the stronger. Where a hand is named, the other counts as worse than linear."""
    right, left = (abs(part[0]) + TINY for part in circular_parts(design.radiation.field(design.beam[None])))
    by_hand = {"rhcp": left / right, "lhcp": right / left}
    return float(by_hand.get(str(design.sampler.polarisation), min(by_hand.values())))


def reflected_share(design: SolvedDesign) -> float:
    """The share that comes back of the power that is sent to all the driven ports together."""
    radiation = design.radiation
    return float(radiation.wave_w("reflected").sum() / (radiation.wave_w("incident").sum() + TINY))


def port_reflections(design: SolvedDesign) -> Floats:
    radiation = design.radiation
    shares = radiation.wave_w("reflected") / (radiation.wave_w("incident") + TINY)
    return np.where(radiation.weights != 0, np.sqrt(shares), np.nan)


def port_reactances(design: SolvedDesign) -> Floats:
    impedances, _ = port_figures(design.radiation)
    return np.where(np.isfinite(impedances), abs(impedances.imag), np.nan)


def port_impedance_errors(design: SolvedDesign) -> Floats:
    impedances, _ = port_figures(design.radiation)
    return np.asarray(abs(impedances - design.wanted_ohms))


def reactance(design: SolvedDesign) -> float:
    return float(np.nanmax(port_reactances(design)))


def impedance_error(design: SolvedDesign) -> float:
    return float(np.nanmax(port_impedance_errors(design)))


def beamwidth(design: SolvedDesign) -> float:
    """The half-power width in the pattern's unit, or the whole domain's if the power never halves."""
    domain, beam = design.sampler.domain, design.sampler.beam
    centre = domain.values(design.beam).tolist() if beam is None else beam
    return beamwidths(domain, centre, design.level)[0] or (2.0 if domain.unit == "u" else 360.0)


def half_power_beamwidth_deg(design: SolvedDesign) -> float | None:
    return None if design.sampler.difference else design.beamwidths_deg[0]


def first_null_beamwidth_deg(design: SolvedDesign) -> float | None:
    return None if design.sampler.beam is None else design.beamwidths_deg[1]


def mask_excess(design: SolvedDesign) -> float:
    """The level over its mask, where that is highest."""
    masks = [term for term in design.limits if term.figure == MASK]
    return max(design.ratio(term) / (term.limit or 1) for term in masks)


def active_elements(design: SolvedDesign) -> float:
    return int(design.radiation.antenna.elements_with(design.radiation.weights != 0).sum())


def dynamic_range_db(design: SolvedDesign) -> float:
    amplitudes = abs(design.radiation.weights[design.radiation.weights != 0])
    return float(20 * np.log10(amplitudes.max() / amplitudes.min()))

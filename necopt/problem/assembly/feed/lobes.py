"""The grating lobes that subarrays bring.

The pattern of equal subarrays is one subarray's times the array factor of their places. Those are far apart,
so that factor has grating lobes, and no weights of the subarrays tell them from the beam. They are hidden
while the nulls of the subarray's pattern lie on them. A scan moves them off those nulls, unless each element
is steered, and so does a change of frequency where only the subarrays are delayed (Mailloux, Phased Array
Antenna Handbook, on quantisation lobes).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.fields.feed_matrix import Beamformer
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.terms import TINY, to_db
from necopt.problem.assembly.domain import direction_text
from necopt.problem.assembly.grating_lobes import LobeGeometry
from necopt.problem.figures import limit_on
from necopt.problem.network import shares_inputs
from necopt.problem.problem import Problem

_NOTABLE_DB = -30.0
"""A lower lobe gets a warning only if it passes the limit on the sidelobes."""
_BEAMS_SEARCHED = 4
"""Those scanned furthest, whose lobes are the highest."""
_IN_STEP = 0.999
"""Where a subarray's elements add up to this share, the lobe is the elements' own, and has its message."""


class SubarrayLobe(NamedTuple):
    level_db: float
    """Against the beam, without coupling."""
    direction: Floats
    beam: Direction
    frequency_mhz: float


def subarray_lobes(
    problem: Problem, antenna: Antenna, domain: Domain, beam: Direction, frequency_mhz: float
) -> Iterator[SubarrayLobe]:
    """Those within the domain, for one beam and frequency."""
    beamformer = antenna.beamformer
    assert beamformer is not None
    # Each subarray's first element stays on their lattice, even where the last subarray is cut short.
    firsts = beamformer.subarrays.shared(antenna.owners)
    places = replace(antenna, beamformer=None).only(np.isin(np.arange(antenna.count), firsts))
    within_wl = antenna.port_positions_wl - antenna.positions_wl[firsts[beamformer.channels]]
    geometry = LobeGeometry(places, frequency_mhz, problem.pattern.polarisation)
    toward = domain.directions(beam)
    steered = _steered_share(beamformer, geometry.ratio) * toward

    def subarray_field(wavevector: Floats) -> float:
        return float(abs(np.exp(2j * np.pi * within_wl @ wavevector).mean()))

    in_beam = subarray_field(geometry.ratio * toward - steered) + TINY
    for lobe in geometry.lobes_in(toward, domain.whole()):
        if not lobe.is_mirror and subarray_field(geometry.ratio * (lobe.direction - toward)) < _IN_STEP:
            share = subarray_field(geometry.ratio * lobe.direction - steered) / in_beam
            yield SubarrayLobe(lobe.level_db + float(to_db(share)), lobe.direction, beam, frequency_mhz)


def _steered_share(beamformer: Beamformer, ratio: float) -> float:
    """The steering phases within a subarray, against those of the design frequency."""
    if beamformer.delay == "element":
        return ratio
    return 1.0 if beamformer.steer == "element" else 0.0


def lobe_warnings(problem: Problem, antenna: Antenna, domain: Domain) -> Iterator[str]:
    """For the highest of the subarrays' grating lobes, on any scan and at either end of the band."""
    beamformer = antenna.beamformer
    pattern = problem.pattern
    if beamformer is None or not beamformer.has_subarrays or pattern.beam is None:
        return
    if shares_inputs(problem):
        # The estimate is for equal splitters, and a network may give a subarray any pattern.
        return
    band: Sequence[float] = pattern.frequencies_mhz or (problem.frequency_mhz,)
    ratios = {mhz: mhz / problem.frequency_mhz for mhz in (min(band), max(band))}
    beams = sorted([pattern.beam, *pattern.scanned_beams], key=lambda beam: domain.directions(beam)[2])
    lobes = [
        lobe
        for mhz, ratio in ratios.items()
        if _steered_share(beamformer, ratio) != ratio
        for beam in beams[:_BEAMS_SEARCHED]
        for lobe in subarray_lobes(problem, antenna, domain, beam, mhz)
    ]
    highest = max(lobes, key=lambda lobe: lobe.level_db, default=None)
    if highest is None or highest.level_db < min(_NOTABLE_DB, limit_on(problem, "sidelobes") or 0):
        return
    at = np.round(domain.values(highest.direction), 2) + 0.0
    when = f"the beam at {direction_text(highest.beam)}"
    if pattern.frequencies_mhz:
        when += f" and {highest.frequency_mhz:g} MHz"
    fix = 'feed.delay = "element"' if beamformer.steer == "element" else 'feed.steer = "element"'
    yield (
        f"feed.subarrays: for {when}, the subarrays bring a grating lobe of about "
        f"{highest.level_db:z.1f} dB at {direction_text(tuple(at) if at.ndim else float(at))}, which their "
        f"weights cannot tell from the beam. Use smaller or irregular subarrays, steer less far, or set {fix}"
    )

"""Build the physical antenna that a problem describes."""

from dataclasses import replace

import numpy as np
import scipy

from necopt.arrays import Bools, Floats
from necopt.errors import InputError
from necopt.fields.antenna import Antenna, Feed
from necopt.geometry.elements import Plane
from necopt.nec.checks import guideline_warnings, refuse_contact, refuse_faults, refuse_malformed
from necopt.nec.feeds import FeedPoint, feed_points
from necopt.nec.mesh import build_mesh
from necopt.nec.model import Model
from necopt.nec.reader import Deck
from necopt.problem.assembly.cost.estimate import refuse_too_large
from necopt.problem.assembly.feed.beamformer import beamformer_of
from necopt.problem.assembly.imported import import_warnings, refuse_uncovered
from necopt.problem.assembly.placement.facing import oriented
from necopt.problem.assembly.placement.platform import (
    platform_warnings,
    platform_wires,
    refuse_misplaced_platform,
)
from necopt.problem.layout import (
    deck_key,
    deck_of,
    element_of,
    failed_ports,
    has_fixed_ports,
    layout_wl,
    own_sizes_wl,
    points_wl,
    port_count,
)
from necopt.problem.messages import Mistake, blaming
from necopt.problem.network import circuit_of
from necopt.problem.problem import Problem
from necopt.problem.source import model_has
from necopt.problem.validation.size import spacing_key

__all__ = ["antenna_warnings", "build_antenna", "deck_of", "driven_ports", "feed_of"]

_SAME_PLACE_WL = 1e-6
_MOST_CLOSE_PAIRS = 5_000_000


def build_antenna(problem: Problem) -> Antenna:
    """The antenna, or InputError if its elements touch or lie under the ground."""
    with blaming(place=problem.name):
        deck = deck_of(problem)
        whole = has_fixed_ports(problem)
        model = deck.runs[0].model if deck else None
        positions_wl = _positions_wl(problem, model)
        ground = problem.ground
        plane = None
        if ground:
            plane = Plane(problem.wavelengths(ground.height), ground.permittivity, ground.conductivity or 0.0)
        turns_deg = np.zeros(len(positions_wl))
        feed = feed_of(problem, deck)
        element = element_of(problem)
        patterns = problem.imported_patterns
        antenna = Antenna(
            positions_wl, turns_deg, element, problem.frequency_mhz, feed, plane, model, whole, patterns
        ).with_loads(_start_loads(problem, port_count(problem)))
        antenna = replace(antenna, sizes_wl=own_sizes_wl(problem), platform=platform_wires(problem))
        antenna = oriented(problem, antenna)
        refuse_too_large(problem, antenna)
        refuse_uncovered(problem, antenna)
        if not whole:
            _refuse_misplaced(problem, replace(antenna, platform=None))
        refuse_misplaced_platform(problem, antenna)
        if beamformer := beamformer_of(problem, antenna):
            antenna = replace(antenna, beamformer=beamformer)
        antenna = replace(antenna, circuit=circuit_of(problem))
        return _matched(antenna) if problem.feed.match else antenna


def driven_ports(problem: Problem, antenna: Antenna) -> Bools:
    """Which ports have not failed, and end in no load."""
    driven = ~antenna.loaded
    driven[[number - 1 for number in failed_ports(problem)]] = False
    return driven


def antenna_warnings(problem: Problem, antenna: Antenna) -> list[str]:
    """What the files' readers noted, and where the wires leave NEC's guidelines at the ends of the band."""
    deck = deck_of(problem)
    notes = [*import_warnings(problem), *platform_warnings(problem)]
    if deck:
        notes += deck.notes
        notes += _feed_notes(deck, antenna)
        if any(run.model != deck.runs[0].model for run in deck.runs):
            notes.append(f"{deck.name} describes several antennas or feeds, and only the first is used")
        by_current = deck.runs[0].model.sources[0].kind == "current"
        own = not (problem.start.taper or problem.start.amplitudes or problem.start.phases_deg)
        if (
            own
            and not problem.feed.parts
            and len(antenna.unit.sources) > 1
            and by_current != (problem.feed.drive == "current")
        ):
            notes.append(
                f"feed.drive: the values on the EX cards of {deck.name} are taken as {problem.feed.drive}s, "
                "so the start design's pattern is not the deck's own"
            )
        frequencies = {frequency for run in deck.runs for frequency in run.frequencies_mhz}
        if len(frequencies) > 1 and "frequency_mhz" not in problem.array.model_fields_set:
            notes.append(
                f"{deck.name} has {len(frequencies)} frequencies, and the design is for the first, "
                f"{problem.frequency_mhz:g} MHz: set array.frequency_mhz to choose another"
            )
    if problem.array.frequency_mhz is None and _has_unit(problem):
        notes.append(
            f"lengths have units, but array.frequency_mhz is not given, so it is {problem.frequency_mhz:g} "
            "MHz: give the design frequency"
        )
    if model_has(problem).wires:
        band = (problem.frequency_mhz, *problem.pattern.frequencies_mhz)
        wires = antenna.model()
        for frequency_mhz in sorted({min(band), max(band)}):
            notes += guideline_warnings(wires, frequency_mhz)
    return list(dict.fromkeys(notes))


def _feed_notes(deck: Deck, antenna: Antenna) -> list[str]:
    ports = [[tap.port + 1 for tap in point] for point in _joined_feeds(deck)]
    if not ports:
        return []
    if not antenna.feed.points:
        return [
            f"{deck.name} has split sources or sources on dummy wires, and here each EX card is its own "
            "port, so the impedances and VSWR are not those of the feeds. Give each feed one EX card"
        ]
    splits = [" and ".join(map(str, numbers)) for numbers in ports if len(numbers) > 1]
    return [f"sources {names} are one split feed, whose impedance is given for each" for names in splits[:1]]


def _joined_feeds(deck: Deck) -> tuple[FeedPoint, ...]:
    """The deck's feeds; none if each is simply one source."""
    points = feed_points(deck.runs[0].model)
    return points if any(len(point) > 1 or point[0].inverter_siemens for point in points) else ()


def _has_unit(problem: Problem) -> bool:
    def walk(value: object) -> bool:
        return any(map(walk, value)) if isinstance(value, tuple) else isinstance(value, str)

    array = problem.array
    element = problem.element
    height = problem.ground and problem.ground.height
    return walk((array.spacing, array.radius, array.positions, element.length, element.radius, height))


def _positions_wl(problem: Problem, model: Model | None) -> Floats:
    """The positions of a deck's ports, of imported ports, or of the layout's elements."""
    if problem.array.layout == "deck" and model:
        return _ports_wl(problem, model)
    if problem.is_imported and problem.imported_patterns:
        return problem.imported_patterns.positions_wl(problem.frequency_mhz)
    positions_wl = layout_wl(problem.array)
    if problem.start.moves:
        return positions_wl + points_wl(problem.start.moves, problem.frequency_mhz)
    return positions_wl


def _ports_wl(problem: Problem, model: Model) -> Floats:
    with blaming(deck_key(problem)):
        refuse_faults(model)
    centres_m = build_mesh(model.wires, model.ground_contact).centres_m
    return centres_m[[source.segment for source in model.sources]] * problem.wavelengths("1 m")


def feed_of(problem: Problem, deck: Deck | None) -> Feed:
    """What stands behind the ports, and how a deck's sources form feeds."""
    feed = problem.feed
    given_ohms = feed.source_ohms if "source_ohms" in feed.model_fields_set or problem.is_imported else None
    reference_ohms = feed.reference_ohms or given_ohms or (deck.reference_ohms if deck else None) or 50.0
    # Sources form feeds only while they keep the values of their cards, and nothing else is put on each.
    start = problem.start
    is_reweighted = problem.vary.weights != "none" or start.taper or start.amplitudes or start.phases_deg
    has_hardware = feed.match or feed.subarrays or feed.delay or feed.parts
    has_errors = problem.tolerance and problem.tolerance.has_source_errors
    is_altered = is_reweighted or has_hardware or has_errors or problem.array.failed or problem.pattern.scan
    points = _joined_feeds(deck) if deck and problem.array.layout == "deck" and not is_altered else ()
    return Feed(
        feed.source_ohms,
        reference_ohms,
        feed.off,
        feed.drive,
        points=points,
        phase_bits=problem.vary.phase_bits,
    )


def _start_loads(problem: Problem, count: int) -> Floats:
    """Each port's reactance (N,), or NaN. One that is to vary starts as near to a short as it may be."""
    load_ohms = np.full(count, np.nan)
    low, high = problem.vary.load_ohms or (-np.inf, np.inf)
    load_ohms[[number - 1 for number in problem.vary.loads]] = np.clip(0, low, high)
    for number, ohms in problem.start.load_ohms.items():
        load_ohms[int(number) - 1] = np.clip(ohms, low, high) if int(number) in problem.vary.loads else ohms
    return load_ohms


def _refuse_misplaced(problem: Problem, antenna: Antenna) -> None:
    if antenna.over_ground and not antenna.patterns:
        _refuse_buried(problem, antenna)
    if antenna.patterns and antenna.over_ground and antenna.tilts is not None:
        raise Mistake(
            "element.faces" if problem.element.faces else "array.normals",
            'would tilt a pattern that includes its ground. Keep the normals level, with faces = "x"',
        )
    ground = antenna.deck.ground if antenna.deck else None
    if ground and ground.radials and antenna.positions_wl[:, :2].round(9).any():
        raise Mistake(
            deck_key(problem),
            "has a radial screen on its GN card, and NEC-2 has only one screen, at the origin, which cannot "
            "follow each element. Model the radials as wires, or remove the screen",
        )
    key = spacing_key(problem)
    _refuse_coincident(key, antenna.positions_wl)
    if not antenna.has_wires:
        return
    with blaming(deck_key(problem) if antenna.deck else "element"):
        refuse_faults(antenna.alone(int(antenna.positions_wl[:, 2].argmax())))
    with blaming(key):
        _refuse_crowded(antenna)
    wires = antenna.model()
    with blaming("ground.height" if problem.ground else key):
        refuse_malformed(wires)
    with blaming(key):
        refuse_contact(wires)


def _refuse_buried(problem: Problem, antenna: Antenna) -> None:
    heights_wl = antenna.outlines_wl[:, :, 2]
    lowest = int(heights_wl.min(axis=1).argmin())
    depth_wl = -float(heights_wl[lowest].min())
    key = "ground.height" if problem.ground else spacing_key(problem)
    if depth_wl > _SAME_PLACE_WL:
        raise Mistake(
            key,
            f"element {lowest + 1} reaches {depth_wl:.3g} wavelengths under the ground. "
            "Raise it by more than that",
        )
    flat = np.flatnonzero(heights_wl.max(axis=1) < _SAME_PLACE_WL)
    if len(flat) and antenna.has_wires:
        raise Mistake(key, f"element {flat[0] + 1} lies in the ground's surface. Raise it")


def _refuse_coincident(key: str, positions_wl: Floats) -> None:
    # Exact copies are found by sorting: a tree takes quadratic time over them.
    _, first, inverse = np.unique(positions_wl + 0.0, axis=0, return_index=True, return_inverse=True)
    twins = first[inverse.ravel()]
    if len(first) == len(positions_wl) > 1:
        gaps_wl, nearest = scipy.spatial.KDTree(positions_wl).query(positions_wl, 2)
        twins = np.where(gaps_wl[:, 1] < _SAME_PLACE_WL, nearest[:, 1], twins)
    for n in np.flatnonzero(twins != np.arange(len(twins))):
        one, other = sorted((n + 1, twins[n] + 1))
        raise Mistake(key, f"element {one} and element {other} are in the same place. Move or remove one")


def _refuse_crowded(antenna: Antenna) -> None:
    """Checking wires for contact takes memory for each close pair of elements, so count those first."""
    if antenna.count**2 < 2 * _MOST_CLOSE_PAIRS:
        return
    tree = scipy.spatial.KDTree(antenna.positions_wl)
    size_wl = np.linalg.norm(np.ptp(antenna.outlines_wl[0], axis=0))
    if tree.count_neighbors(tree, size_wl) > 2 * _MOST_CLOSE_PAIRS:
        raise InputError(
            "packs so many elements within one element's size that they cannot be checked for contact. "
            'Space them further apart; a bare number is in wavelengths, and a unit is written as "150 mm"'
        )


def _matched(antenna: Antenna) -> Antenna:
    tuned = tuple(complex(ohms) for ohms in antenna.self_impedances())
    for number, ohms in enumerate(tuned, 1):
        if not ohms.real > 0:
            raise Mistake(
                "feed.match", f"port {number} has no resistance to match ({ohms:.3g} ohms). Remove the key"
            )
    return replace(antenna, feed=replace(antenna.feed, matched_ohms=tuned))

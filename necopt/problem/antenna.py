"""Build the physical antenna that a problem describes."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from necopt.arrays import Bools, Floats
from necopt.errors import InputError
from necopt.fields.antenna import Antenna, Feed
from necopt.geometry import layouts
from necopt.geometry.elements import Element, Plane, segments_for
from necopt.nec.checks import guideline_warnings, refuse_contact, refuse_faults, refuse_malformed
from necopt.nec.mesh import build_mesh
from necopt.nec.model import Model
from necopt.nec.reader import Deck, parse_deck
from necopt.problem.schema import Problem

_parse_deck = lru_cache(maxsize=8)(parse_deck)
_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1), "radial": (1, 0, 0), "tangential": (0, 1, 0)}


def deck_of(problem: Problem) -> Deck | None:
    """The deck of the whole array or of its element."""
    table = problem.array if problem.array.layout == "deck" else problem.element
    return _parse_deck(table.text, table.file or "the deck") if table.text else None


def build_antenna(problem: Problem) -> Antenna:
    """The antenna, or InputError if its wires touch or lie under the ground."""
    deck, whole = deck_of(problem), problem.array.layout == "deck"
    model = deck.runs[0].model if deck else None
    positions_wl = _ports_wl(problem, model) if whole and model else layout_wl(problem)
    ground, plane = problem.ground, None
    if ground:
        plane = Plane(problem.wavelengths(ground.height), ground.permittivity, ground.conductivity or 0.0)
    antenna = Antenna(
        positions_wl,
        _turns_deg(problem, positions_wl),
        _element(problem),
        problem.frequency_mhz,
        _feed(problem, deck),
        plane,
        model,
        whole,
    )
    if antenna.has_wires:
        wires = antenna.model()
        refuse_malformed(wires)
        if not whole:
            refuse_contact(wires)
        if problem.model != "analytic":
            refuse_faults(wires)
    if problem.feed.match:
        tuned = tuple(complex(ohms) for ohms in antenna.self_impedances())
        antenna = replace(antenna, feed=replace(antenna.feed, matched_ohms=tuned))
    return antenna


def driven_ports(problem: Problem, antenna: Antenna) -> Bools:
    """Which elements (N,) have not failed."""
    driven = np.ones(antenna.count, bool)
    driven[[number - 1 for number in problem.array.failed]] = False
    return driven


def antenna_warnings(problem: Problem, antenna: Antenna) -> list[str]:
    """Where the wires leave NEC's guidelines, and what the deck's reader noted."""
    deck = deck_of(problem)
    notes = list(deck.notes) if deck else []
    if antenna.has_wires and problem.model != "analytic":
        notes += guideline_warnings(antenna.model(), problem.frequency_mhz)
    return notes


def layout_wl(problem: Problem) -> Floats:
    """The positions (N, 3) that [array] gives, for every layout but a deck."""
    array = problem.array

    def lengths(given: object) -> list[float]:
        return [problem.wavelengths(x) for x in (given if isinstance(given, tuple) else [given or 0.0])]  # type: ignore[list-item]

    if array.layout == "positions":
        return np.array([[*lengths(row), 0.0, 0.0][:3] for row in array.positions or ()])
    counts = array.count if isinstance(array.count, tuple) else (array.count or 1,)
    if array.layout in ("circular", "rings"):
        return layouts.rings(counts, lengths(array.radius))
    spacings = lengths(array.spacing)
    return layouts.planar((counts[0], (*counts, 1)[1]), (spacings[0], spacings[-1]))


def _ports_wl(problem: Problem, model: Model) -> Floats:
    refuse_malformed(model)
    centres_m = build_mesh(model.wires, model.ground_contact).centres_m
    return centres_m[[source.segment for source in model.sources]] * problem.wavelengths("1 m")


def _turns_deg(problem: Problem, positions_wl: Floats) -> Floats:
    element = problem.element
    if element.axis not in ("radial", "tangential"):
        return np.zeros(len(positions_wl))
    x, y, _ = positions_wl.round(12).T + 0.0
    return np.degrees(np.arctan2(y, x)) + (
        90 if (element.kind, element.axis) == ("deck", "tangential") else 0
    )


def _element(problem: Problem) -> Element:
    element = problem.element
    if element.kind in ("isotropic", "deck"):
        return Element()
    axis = np.array(element.axis if isinstance(element.axis, tuple) else _AXES[element.axis or "z"], float)
    x, y, z = (axis / np.linalg.norm(axis)).tolist()
    if element.kind == "short_dipole":
        return Element("short_dipole", (x, y, z))
    if element.length is None:
        raise InputError("element.length: a dipole needs it")
    length_wl, radius_wl = problem.wavelengths(element.length), problem.wavelengths(element.radius or 0.001)
    segments = element.segments or segments_for(length_wl, radius_wl)
    return Element("dipole", (x, y, z), length_wl, radius_wl, segments)


def _feed(problem: Problem, deck: Deck | None) -> Feed:
    feed = problem.feed
    source_ohms, drive = feed.source_ohms, feed.drive
    if deck and problem.array.layout == "deck":
        if "source_ohms" not in feed.model_fields_set:
            source_ohms = 0.0
        if "drive" not in feed.model_fields_set and deck.runs[0].model.sources[0].kind == "current":
            drive = "current"
    reference_ohms = feed.reference_ohms or source_ohms or (deck and deck.reference_ohms) or 50.0
    return Feed(source_ohms, reference_ohms, feed.off, drive)

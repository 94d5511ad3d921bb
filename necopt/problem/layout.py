"""What [array] and [element] amount to: a deck, a count, positions and a radiator."""

import math
from dataclasses import replace
from functools import lru_cache
from statistics import fmean

import numpy as np

from necopt.arrays import Floats
from necopt.geometry import layouts
from necopt.geometry.elements import Element, segments_for
from necopt.nec.feeds import with_current_sources
from necopt.nec.reader import Deck, parse_deck
from necopt.problem.messages import blaming
from necopt.problem.origin import stored_path
from necopt.problem.schema.hardware import Array
from necopt.problem.schema.tables import DEFAULT_FREQUENCY_MHZ, ProblemTables
from necopt.problem.schema.units import Length, wavelengths

DEFAULT_RADIUS_WL = 0.001

_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1), "radial": (1, 0, 0), "tangential": (0, 1, 0)}
_MOST_CELLS_COUNTED = 1_000_000
"""An ellipse in a larger grid is far over the limit on elements, and is counted by its area."""


def patterns_key(problem: ProblemTables) -> str:
    """The key that names the problem's imported patterns, for messages."""
    return "array.patterns" if problem.is_imported else "element.file"


def network_ohms(problem: ProblemTables) -> float | None:
    """The reference impedance of an imported network, if all its ports have one at all frequencies."""
    patterns = problem.imported_patterns
    if not (problem.is_imported and patterns and patterns.network):
        return None
    ohms = patterns.network.reference_ohms
    return float(ohms.max()) if np.allclose(ohms, ohms.max()) else None


def has_fixed_ports(problem: ProblemTables) -> bool:
    """Is the antenna given whole, so that its elements are ports which cannot be moved or taken away?"""
    return problem.array.layout in ("deck", "imported")


def loaded_ports(problem: ProblemTables) -> list[int]:
    """The numbers of the ports that end in a reactance, whether it is fixed or varied."""
    return sorted({*problem.vary.loads, *map(int, problem.start.load_ohms)})


def deck_key(problem: ProblemTables) -> str:
    """The key that holds the problem's deck, for messages."""
    name = "array" if problem.array.layout == "deck" else "element"
    return f"{name}.{'text' if getattr(problem, name).file is None else 'file'}"


def deck_of(problem: ProblemTables) -> Deck | None:
    """The deck of the whole array or of its element. Its first run is the antenna."""
    table = problem.array if problem.array.layout == "deck" else problem.element
    if table.text is None:
        return None
    design_mhz = problem.array.frequency_mhz if "frequency_mhz" in problem.array.model_fields_set else None
    # Weights that are stated to be voltages stay those of the EX cards, even on dummy wires.
    by_cards = "drive" in problem.feed.model_fields_set and problem.feed.drive == "voltage"
    with blaming(deck_key(problem)):
        return _parse_deck(
            table.text, stored_path(table.file or "the deck"), problem.solve.leeson, design_mhz, by_cards
        )


@lru_cache(maxsize=8)
def _parse_deck(text: str, name: str, leeson: bool, design_mhz: float | None, by_cards: bool) -> Deck:
    deck = parse_deck(text, name, leeson=leeson, design_mhz=design_mhz)
    if by_cards:
        return deck
    return replace(deck, runs=tuple(replace(run, model=with_current_sources(run.model)) for run in deck.runs))


def platform_key(problem: ProblemTables) -> str:
    """The key that holds the platform's deck, for messages."""
    return "platform.file" if problem.platform and problem.platform.file else "platform.text"


def platform_of(problem: ProblemTables) -> Deck | None:
    """The deck of the platform. Its first run has the wires."""
    table = problem.platform
    if table is None or table.text is None:
        return None
    name = stored_path(table.file or "the platform")
    with blaming(platform_key(problem)):
        return _parse_platform(table.text, name, problem.solve.leeson, problem.frequency_mhz)


@lru_cache(maxsize=8)
def _parse_platform(text: str, name: str, leeson: bool, design_mhz: float) -> Deck:
    return parse_deck(text, name, leeson=leeson, design_mhz=design_mhz, is_passive=True)


def decks_of(problem: ProblemTables) -> dict[str, Deck]:
    """All the problem's decks, by the names of the tables that hold them."""
    own_table = "array" if problem.array.layout == "deck" else "element"
    decks = {own_table: deck_of(problem), "platform": platform_of(problem)}
    return {table: deck for table, deck in decks.items() if deck}


def symbols_of(problem: ProblemTables) -> dict[str, float]:
    """The SY symbols of all decks, by their names in lower case. The platform's come last."""
    return {name: value for deck in decks_of(problem).values() for name, value in deck.symbols.items()}


def ports_each(problem: ProblemTables) -> int:
    """Each source of a deck element is a port. Any other element has one."""
    deck = deck_of(problem) if problem.element.kind == "deck" else None
    return len(deck.runs[0].model.sources) if deck else 1


def port_count(problem: ProblemTables) -> int:
    return element_count(problem) * ports_each(problem)


def failed_ports(problem: ProblemTables) -> list[int]:
    """The numbers of all ports of the failed elements."""
    each = ports_each(problem)
    return [(element - 1) * each + port for element in problem.array.failed for port in range(1, each + 1)]


def element_count(problem: ProblemTables) -> int:
    """How many elements or ports there are, without building them."""
    array = problem.array
    if array.layout == "deck" and (deck := deck_of(problem)):
        return len(deck.runs[0].model.sources)
    if problem.is_imported and problem.imported_patterns:
        return problem.imported_patterns.count
    if array.layout == "positions":
        return len(array.positions or ())
    count = (sum if array.layout == "rings" else math.prod)(_counts(array))
    if array.outline == "ellipse":
        return len(grid_cells(array)) if count <= _MOST_CELLS_COUNTED else round(count * math.pi / 4)
    return count


def _counts(array: Array) -> tuple[int, ...]:
    return array.count if isinstance(array.count, tuple) else (array.count or 1,)


def lengths_wl(given: Length | tuple[Length, ...] | None, frequency_mhz: float | None) -> list[float]:
    """One length or several, in wavelengths."""
    lengths = given if isinstance(given, tuple) else (given or 0.0,)
    return [wavelengths(length, frequency_mhz or DEFAULT_FREQUENCY_MHZ) for length in lengths]


def points_wl(rows: tuple[tuple[Length, ...], ...], frequency_mhz: float | None) -> Floats:
    """Rows of [x], [x, y] or [x, y, z] as (N, 3)."""
    return np.array([[*lengths_wl(row, frequency_mhz), 0.0, 0.0][:3] for row in rows])


def layout_wl(array: Array) -> Floats:
    """The positions (N, 3) of every layout that places its own elements."""
    if isinstance(array.positions, tuple):
        return points_wl(array.positions, array.frequency_mhz)
    counts = _counts(array)
    if array.layout == "cylinder":
        radius_wl, spacing_wl = (lengths_wl(x, array.frequency_mhz)[0] for x in (array.radius, array.spacing))
        return layouts.cylinder((counts[0], counts[1]), radius_wl, spacing_wl)
    radii = lengths_wl(array.radius, array.frequency_mhz)
    spacings = lengths_wl(array.spacing, array.frequency_mhz)
    if array.layout in ("circular", "rings"):
        return layouts.rings(counts, radii)
    if array.layout == "sunflower":
        return layouts.sunflower(counts[0], radii[0])
    if array.layout == "hexagonal":
        return layouts.hexagonal(counts[0], spacings[0])
    if array.lattice == "triangular" and len(spacings) == 1:
        spacings.append(layouts.ROW_PITCH * spacings[0])
    return np.asarray(grid_cells(array) * [spacings[0], spacings[-1], 0])


def grid_cells(array: Array) -> Floats:
    """The positions (N, 3) of a linear or planar layout, in units of its spacings."""
    columns, rows, *_ = (*_counts(array), 1)
    place = layouts.triangular if array.lattice == "triangular" else layouts.planar
    cells = place((columns, rows), (1, 1))
    return cells[layouts.in_ellipse(cells, (columns, rows))] if array.outline == "ellipse" else cells


def normals_of(array: Array) -> Floats | None:
    """The unit vectors (N, 3) along which the elements face, where the layout says."""
    if array.layout == "cylinder":
        around, rows = _counts(array)
        return layouts.cylinder((around, rows), 1.0, 0.0)
    if array.normals is None:
        return None
    normals = np.array(array.normals, float)
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


def element_of(problem: ProblemTables) -> Element:
    """The radiator before it is turned. A deck or a pattern stands in for it where there is one.

    Dipoles of several sizes give their mean.
    """
    element = problem.element
    if element.kind == "deck" or element.kind == "pattern":
        return Element()
    axis = element.axis if isinstance(element.axis, tuple) else _AXES[element.axis or "z"]
    x, y, z = (part / math.hypot(*axis) for part in axis)
    if element.kind == "cosine":
        return Element("cosine", (x, y, z), exponent=element.exponent)
    if element.kind != "dipole":
        return Element(element.kind, (x, y, z))
    lengths, radii = _dipole_sizes_wl(problem)
    segments = element.segments or segments_for(max(lengths), max(radii))
    return Element("dipole", (x, y, z), fmean(lengths), fmean(radii), segments)


def _dipole_sizes_wl(problem: ProblemTables) -> tuple[list[float], list[float]]:
    length, radius = problem.element.length, problem.element.radius or DEFAULT_RADIUS_WL
    return lengths_wl(length, problem.frequency_mhz), lengths_wl(radius, problem.frequency_mhz)


def own_sizes_wl(problem: ProblemTables) -> Floats | None:
    """Each dipole's length and radius (N, 2), where [element] lists them."""
    if not any(isinstance(each, tuple) for each in (problem.element.length, problem.element.radius)):
        return None
    return np.column_stack(np.broadcast_arrays(*_dipole_sizes_wl(problem)))

"""Keys that do not apply or that contradict each other, in the tables that describe the hardware.

Each function yields its mistakes in order, and may rely on those before being absent: only the first is used.
"""

from collections.abc import Iterator
from typing import NamedTuple

from necopt.geometry.layouts import hexagon_count, hexagon_rings
from necopt.problem.layout import (
    deck_key,
    deck_of,
    element_count,
    element_of,
    failed_ports,
    has_fixed_ports,
    lengths_wl,
    port_count,
)
from necopt.problem.messages import Mistake, listed, shown
from necopt.problem.schema.base import Table
from necopt.problem.schema.hardware import ARRAY_IMPORT_KEYS, BEAMFORMER_KEYS, ELEMENT_IMPORT_KEYS
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.source import model_has

Mistakes = Iterator[Mistake]


class _Layout(NamedTuple):
    """The keys of [array] that belong to one layout."""

    needs: tuple[str, ...]
    example: str
    may_have: tuple[str, ...] = ()


_LAYOUTS = {
    "linear": _Layout(("count", "spacing"), "count = 20 and spacing = 0.5"),
    "planar": _Layout(
        ("count", "spacing"), "count = [8, 4] and spacing = 0.5 or [0.5, 0.6]", ("lattice", "outline")
    ),
    "hexagonal": _Layout(("count", "spacing"), "count = 37 and spacing = 0.55"),
    "sunflower": _Layout(("count", "radius"), "count = 100 and radius = 4.0"),
    "circular": _Layout(("count", "radius"), "count = 25 and radius = 1.0"),
    "rings": _Layout(("count", "radius"), "count = [1, 6, 12] and radius = [0, 0.5, 1.0]"),
    "cylinder": _Layout(("count", "radius", "spacing"), "count = [16, 6], radius = 1.4 and spacing = 0.55"),
    "positions": _Layout(
        ("positions",), 'positions = [[0, 0, 0], [0.5, 0, 0]] or "positions.csv"', ("normals",)
    ),
    "deck": _Layout((), 'file = "antenna.nec"', ("file", "text", "encoding")),
    "imported": _Layout(
        ("patterns",), 'patterns = "export/*.ffs" and network = "array.s8p"', ARRAY_IMPORT_KEYS
    ),
}
_LAYOUT_KEYS = {name: layout.needs + layout.may_have for name, layout in _LAYOUTS.items()}
_ELEMENT_KEYS = {
    "isotropic": ("axis",),
    "cosine": ("exponent", "axis"),
    "short_dipole": ("axis", "faces", "rotations_deg"),
    "dipole": ("length", "radius", "axis", "segments", "faces", "rotations_deg"),
    "deck": ("file", "text", "axis", "faces", "rotations_deg"),
    "pattern": ("axis", "faces", "rotations_deg", *ELEMENT_IMPORT_KEYS),
}
NEEDS_WIRES = 'needs wires. Set element.kind = "dipole" with a length, or "deck" with a file'


def _foreign(name: str, table: Table, selector: str, kinds: dict[str, tuple[str, ...]]) -> Mistakes:
    kind = getattr(table, selector)
    for key in table.given():
        homes = [f'"{other}"' for other, keys in kinds.items() if key in keys]
        if homes and key not in kinds[kind]:
            yield Mistake(
                f"{name}.{key}",
                f'does not apply to {selector} = "{kind}". Remove it, or use {selector} = {listed(homes)}',
            )


def positive(
    problem: ProblemTables, key: str, given: float | str | tuple[float | str, ...] | None
) -> Mistakes:
    """A length, or each of several, must be above 0 if it is given."""
    if given is not None and min(lengths_wl(given, problem.frequency_mhz), default=1) < 1e-9:
        yield Mistake(key, f"must be above 0, not {shown(given)}")


def in_megahertz(key: str, frequency_mhz: float) -> Mistakes:
    if frequency_mhz >= 1e6:
        yield Mistake(key, f"{shown(frequency_mhz)} looks like Hz. Give it in MHz: {frequency_mhz / 1e6:g}")
    if frequency_mhz < 1e-6:
        yield Mistake(key, f"{shown(frequency_mhz)} MHz is under 1 Hz. Give it in MHz")


def form_mistakes(problem: ProblemTables) -> Mistakes:
    """What must be right before any file is read."""
    array = problem.array
    element = problem.element
    yield from _foreign("array", array, "layout", _LAYOUT_KEYS)
    example = f'layout = "{array.layout}" takes, for example, {_LAYOUTS[array.layout].example}'
    for key in _LAYOUTS[array.layout].needs:
        value = getattr(array, key)
        if value is None:
            yield Mistake(f"array.{key}", f"is missing. {example}")
        size = len(value) if isinstance(value, tuple) else None
        fits = {
            "planar": size == 2 or key == "spacing",
            "rings": bool(size) and isinstance(array.count, tuple) and size == len(array.count),
            "cylinder": size == (2 if key == "count" else None),
            "positions": size != 0,
            "imported": size != 0,
        }
        if not fits.get(array.layout, size is None):
            yield Mistake(f"array.{key}", f"cannot be {shown(value)}. {example}")
    if array.layout == "hexagonal" and isinstance(array.count, int):
        rings = hexagon_rings(array.count)
        if array.count != hexagon_count(rings):
            nearest = f"{hexagon_count(rings)} or {hexagon_count(rings + 1)}"
            yield Mistake("array.count", f"{array.count} elements do not fill a hexagon. Use {nearest}")
    if array.layout == "deck" and array.file is None and array.text is None:
        yield Mistake("array.file", f"is missing. {example}")
    for key in element.given() if has_fixed_ports(problem) else ():
        yield Mistake(
            f"element.{key}", f'does not apply to layout = "{array.layout}", which has its own. Remove it'
        )
    yield from _foreign("element", element, "kind", _ELEMENT_KEYS)
    if element.kind == "deck" and element.file is None and element.text is None:
        yield Mistake(
            "element.file", 'is missing. kind = "deck" takes a NEC deck with a source for each port'
        )
    if element.kind == "dipole" and element.length is None:
        yield Mistake("element.length", "is missing. A resonant dipole has about length = 0.47")
    if problem.start.file is not None:
        for key in sorted(set(problem.start.given()) - {"file", "steer"}):
            yield Mistake(f"start.{key}", "contradicts start.file, which gives the whole design. Remove one")


def hardware_mistakes(problem: ProblemTables) -> Mistakes:
    """With the decks and positions read."""
    yield from in_megahertz("array.frequency_mhz", problem.frequency_mhz)
    for rule in (_array, _failed, _element, _ground, _feed):
        yield from rule(problem)


def _rows(key: str, rows: tuple[tuple[float | str, ...], ...]) -> Mistakes:
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]) or not 1 <= len(row) <= 3:
            yield Mistake(
                f"{key}[{number}]", f"is {shown(row)}. Give every element as [x, y, z], or as [x, y]"
            )


def _array(problem: ProblemTables) -> Mistakes:
    array = problem.array
    yield from positive(problem, "array.spacing", array.spacing)
    if isinstance(array.positions, tuple):
        yield from _rows("array.positions", array.positions)
    if not isinstance(array.count, tuple) or array.layout != "rings":
        yield from positive(problem, "array.radius", array.radius)
        return
    for count, radius in zip(array.count, lengths_wl(array.radius, array.frequency_mhz)):
        if radius < 0 or (radius == 0 and count > 1):
            yield Mistake("array.radius", "must be above 0, except for a ring of 1 element at the centre")


def _failed(problem: ProblemTables) -> Mistakes:
    count = element_count(problem)
    failed = problem.array.failed
    seen = set()
    for number in failed:
        if number > count:
            yield Mistake("array.failed", f"there is no element {number}. They are numbered 1 to {count}")
        if number in seen:
            yield Mistake("array.failed", f"names element {number} twice. Name each once")
        seen.add(number)
    if len(failed) == count:
        yield Mistake("array.failed", f"all {count} elements have failed. Leave at least one to drive")


def _element(problem: ProblemTables) -> Mistakes:
    element = problem.element
    deck = deck_of(problem)
    turns = element.axis in ("radial", "tangential")
    if isinstance(element.axis, tuple) and max(map(abs, element.axis)) < 1e-9:
        yield Mistake("element.axis", "has no direction. Give a vector such as [1, 1, 0]")
    if turns and problem.array.layout in ("linear", "planar"):
        yield Mistake("element.axis", f'"{element.axis}" needs a ring or positions. Use "x", "y" or "z"')
    is_polarised = problem.ground or problem.pattern.polarisation is not None
    if element.kind == "isotropic" and element.axis and not is_polarised:
        yield Mistake("element.axis", 'does nothing to an isotropic element here. Set kind = "short_dipole"')
    if (
        element.kind == "cosine"
        and element.axis
        and not (turns or problem.ground or problem.pattern.polarisation)
    ):
        yield Mistake("element.axis", "does not turn a cosine element. Say where it faces in array.normals")
    if element.kind == "deck" and deck and element.axis and not turns:
        yield Mistake("element.axis", 'turns a deck only "radial" or "tangential". Turn it with a GM card')
    if element.kind == "dipole":
        for key, size in (("element.length", element.length), ("element.radius", element.radius)):
            yield from positive(problem, key, size)
            if isinstance(size, tuple) and len(size) != (count := element_count(problem)):
                yield Mistake(key, f"has {len(size)} entries for {count} elements. Give one, or one for each")
        wire = element_of(problem)
        if wire.length_wl > 20:
            yield Mistake(
                "element.length",
                f"is {wire.length_wl:.4g} wavelengths at {problem.frequency_mhz:g} MHz. Check "
                'array.frequency_mhz; a bare number is in wavelengths, and a unit is written as "150 mm"',
            )
        if wire.radius_wl >= wire.length_wl / 4:
            yield Mistake(
                "element.radius",
                f"is {wire.radius_wl:.3g} wavelengths on a dipole {wire.length_wl:.3g} long, which is no "
                'thin wire. Make it thinner; a unit is written as "1 mm"',
            )
        if wire.segments % 2 == 0 or wire.segments < 3:
            odd = max(wire.segments | 1, 3)
            yield Mistake("element.segments", f"must be odd and at least 3, for a centre feed. Use {odd}")


def _ground(problem: ProblemTables) -> Mistakes:
    ground = problem.ground
    deck = deck_of(problem)
    if ground is None:
        return
    if problem.array.layout == "deck":
        yield Mistake("ground", 'does not apply to layout = "deck". Put a GN card in the deck')
    if deck and deck.runs[0].model.ground:
        yield Mistake("ground", f"contradicts the GN card in {deck.name}. Remove one of the two")
    if problem.wavelengths(ground.height) < 0:
        yield Mistake("ground.height", "puts the array under the ground. Give its height above it")
    for key, example in (("permittivity", 13), ("conductivity", 0.005)):
        if ground.kind == "real" and getattr(ground, key) is None:
            yield Mistake(f"ground.{key}", f"is missing. Average soil has {key} = {example}")
        if ground.kind == "perfect" and getattr(ground, key) is not None:
            yield Mistake(f"ground.{key}", 'does not apply to a perfect ground. Remove it, or use "real"')


def _feed(problem: ProblemTables) -> Mistakes:
    """An imported antenna's feed has rules of its own, in `validation.imported`."""
    if problem.is_imported:
        return
    if problem.model == "imported":
        yield Mistake("solve.model", '"imported" needs array.layout = "imported". Remove it')
    if not problem.has_wires:
        for key in (key for key in problem.feed.given() if key not in (*BEAMFORMER_KEYS, "max_power_w")):
            yield Mistake(f"feed.{key}", f"ideal elements have no ports, so this {NEEDS_WIRES}")
        if model_has(problem).wires:
            yield Mistake("solve.model", f'"{problem.model}" {NEEDS_WIRES}; or use model = "analytic"')
    if problem.feed.match and not model_has(problem).ports:
        yield Mistake("feed.match", 'needs impedances, and the analytic model has none. Use model = "mom"')
    if problem.feed.off == "removed" and problem.array.layout == "deck":
        yield Mistake("feed.off", '"removed" needs separate elements, and a deck has only ports. Use "open"')


def start_mistakes(problem: ProblemTables) -> Mistakes:
    """With start.file read."""
    start = problem.start
    count = element_count(problem)
    tapered = start.taper in ("chebyshev", "taylor")
    if tapered and start.sidelobe_db is None:
        yield Mistake("start.sidelobe_db", f"is missing. A {start.taper} taper needs a level, such as -30")
    if start.sidelobe_db is not None and not tapered:
        yield Mistake("start.sidelobe_db", 'needs taper = "chebyshev" or "taylor". Add that, or remove it')
    if start.taper and start.amplitudes is not None:
        yield Mistake("start.amplitudes", "contradicts start.taper. Remove one")
    if tapered and problem.array.layout == "circular":
        yield Mistake("start.taper", "falls with the radius, so on one ring it does nothing. Give amplitudes")
    if tapered and problem.array.layout == "cylinder" and problem.array.count == (count, 1):
        yield Mistake(
            "start.taper", "runs along a cylinder's rows, so on one it does nothing. Give amplitudes"
        )
    ports = port_count(problem)
    for key, most in (("amplitudes", ports), ("phases_deg", ports), ("moves", count)):
        values = getattr(start, key)
        if values is not None and len(values) not in (count, most):
            wanted = f"{count} elements" if most == count else f"{count} elements with {ports} ports"
            fix = "Give one for each" if most == count else "Give one for each element, or for each port"
            yield Mistake(f"start.{key}", f"has {len(values)} entries for {wanted}. {fix}")
    failed = set(problem.array.failed if len(start.amplitudes or ()) == count else failed_ports(problem))
    if start.amplitudes and not any(a > 0 and n not in failed for n, a in enumerate(start.amplitudes, 1)):
        yield Mistake("start.amplitudes", "drives no element that works. Make one of them above 0")
    deck = deck_of(problem)
    own = deck and not (start.taper or start.amplitudes or start.phases_deg)
    if deck and own and len({source.kind == "current" for source in deck.runs[0].model.sources}) > 1:
        yield Mistake(deck_key(problem), "mixes voltage and current sources. Use one kind")
    if start.moves and problem.array.layout == "deck":
        yield Mistake("start.moves", "cannot move the ports of a deck. Remove it")
    yield from _rows("start.moves", start.moves or ())

"""An MMANA-GAL model as NEC cards. Each wire keeps its number as its tag."""

import cmath
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from necopt.arrays import Floats
from necopt.geometry.wires import LIGHT_M_MHZ, Point
from necopt.nec.limits import MAX_UNKNOWNS
from necopt.nec.reader.mmana.sections import Row, Sections, read_sections
from necopt.nec.reader.mmana.segmentation import Conductor, Settings, cut

_FREE_SPACE, _PERFECT, _REAL = range(3)
_SOIL = 13, 0.005
"""MMANA-GAL keeps its soil outside the model. This is its default, in permittivity and S/m."""
_IRON_S_M = 1e7 / 150
"""NEC-2's wires are not magnetic. The skin effect sees only conductivity over relative permeability."""
_CONDUCTIVITIES_S_M = (0.0, 5.8e7, 5.8e7, 3.5e7, 2.5e7, _IRON_S_M, _IRON_S_M)
"""No loss; then wire and pipe of copper, of aluminium and of iron."""
_DEFAULT_SEGMENTATION = 400, 40, 2, 1
_MOST_PER_WAVELENGTH = 800
_FEWEST_PER_WAVELENGTH = 12
"""Between them, segments are within NEC's guidelines."""
_FEWEST_SEGMENTS = 30
"""In a whole model, however small it is in wavelengths."""
_THIN_RADII = 8
"""Shorter segments need the extended kernel."""
_PULSE = re.compile(r"[wv]([0-9]{1,6})([bce])([-+]?[0-9]{1,4})?", re.IGNORECASE)


@dataclass(frozen=True)
class Translation:
    cards: tuple[tuple[int, str], ...]
    """Each card, after the line of the model that it comes from."""
    notes: tuple[str, ...]

    @property
    def text(self) -> str:
        """A NEC deck of its own."""
        return "".join(f"{card}\n" for _, card in self.cards)


def translate(text: str, name: str) -> Translation:
    """Raises InputError, naming the model's line, for anything that has no NEC card."""
    sections = read_sections(text, name)
    frequency_mhz = sections.frequency.number(0)
    if not 1e-6 <= frequency_mhz <= 1e6:
        raise sections.frequency.error(f"the frequency is in MHz, so {frequency_mhz:g} is wrong.")
    notes: list[str] = []
    height_m, ground_cards = _surroundings(sections, notes)
    loads = sections.loads if sections.uses_loads else []
    if len(loads) < len(sections.loads):
        notes.append(f'line {sections.loads[0].line}: the loads are left out, since "Use loads" is off')

    conductors = [_conductor(row, sections.tapers, height_m or 0.0) for row in sections.wires]
    settings = _settings(sections.segmentation, LIGHT_M_MHZ / frequency_mhz)
    total_m = sum(conductor.length_m for conductor in conductors)
    longest_m = max(min(settings.longest_m, total_m / _FEWEST_SEGMENTS), settings.shortest_m)
    for row, conductor in zip(sections.wires, conductors):
        if conductor.even_count(longest_m) > MAX_UNKNOWNS:
            raise row.error(
                f"this wire needs over {MAX_UNKNOWNS:,} segments. Check its size and the frequency."
            )
    ends = Counter(point for conductor in conductors for point in conductor.ends_m)
    joints = {point for point, count in ends.items() if count > 1 or (height_m is not None and point[2] == 0)}
    gaps = {row: _gap(row, conductors, joints, settings) for row in (*sections.sources, *loads)}
    edges_m = cut(conductors, longest_m)

    def address(row: Row) -> tuple[int, int]:
        wire, place_m = gaps[row]
        return wire + 1, 1 + int(np.searchsorted(edges_m[wire][1:-1], place_m))

    line = sections.frequency.line
    cards = [(1, f"CM {sections.title}"), (1, "CE")]
    for tag, (row, conductor, edges) in enumerate(zip(sections.wires, conductors, edges_m), 1):
        cards += [(row.line, card) for card in _wire_cards(tag, conductor, edges)]
    cards += [(line, f"GE {int(height_m is not None)}"), *ground_cards]
    if any(np.diff(edges).min() < _THIN_RADII * c.radius_at(0) for c, edges in zip(conductors, edges_m)):
        cards.append((line, "EK"))
    if sections.ground and (conductivity_s_m := _conductivity_s_m(sections.ground, notes)):
        cards.append((sections.ground.line, _card("LD", 5, 0, 0, 0, conductivity_s_m)))
    cards += [(row.line, card) for row in loads for card in _load_cards(row, *address(row), frequency_mhz)]
    for row in sections.sources:
        if volts := cmath.rect(row.number(2), math.radians(row.number(1))):
            cards.append((row.line, _card("EX", 0, *address(row), 0, volts.real, volts.imag)))
    if not any(card.startswith("EX") for _, card in cards):
        raise sections.frequency.error(
            "the model has no source with a voltage. Add one, such as w1c, 0.0, 1.0."
        )
    cards += [(line, _card("FR", 0, 1, 0, 0, frequency_mhz, 0)), (line, "XQ"), (line, "EN")]
    return Translation(tuple(cards), tuple(notes))


def _card(name: str, *values: float) -> str:
    return " ".join([name, *(f"{round(value, 24) + 0.0:.10g}" for value in values)])


def _surroundings(sections: Sections, notes: list[str]) -> tuple[float | None, list[tuple[int, str]]]:
    """The height that is added to the wires, None in free space, and the cards of ground and line."""
    row = sections.ground
    if row is None:
        notes.append("the model has no G/H/M/R section, so it is in free space and has no loss")
        return None, []
    kind = row.number(0)
    cards = [(row.line, _card("Z0", row.number(3)))] if row.number(3) > 0 else []
    if len(row.cells) > 6 and row.number(6):
        notes.append(
            f"line {row.line}: the VSWR refers to {row.number(3):g} ohms, without the reactance given"
        )
    if kind == _FREE_SPACE:
        return None, cards
    if kind not in (_PERFECT, _REAL):
        raise row.error(f"the ground must be 0 (free space), 1 (perfect) or 2 (real), not {kind:g}.")
    if kind == _REAL:
        notes.append(
            f"line {row.line}: the model does not hold its soil, so a permittivity of {_SOIL[0]} and "
            f"{_SOIL[1]} S/m were taken. As in MMANA-GAL, the soil shapes the pattern but not the impedance"
        )
    return row.number(1), [(row.line, _card("GN", 3, 0, 0, 0, *_SOIL) if kind == _REAL else "GN 1"), *cards]


def _conductivity_s_m(ground: Row, notes: list[str]) -> float:
    material = ground.number(2)
    if material not in range(len(_CONDUCTIVITIES_S_M)):
        notes.append(
            f"line {ground.line}: material {material:g} is not in the file, so the wires have no loss"
        )
        return 0.0
    return _CONDUCTIVITIES_S_M[int(material)]


def _settings(row: Row | None, wavelength_m: float) -> Settings:
    most, fewest, ratio, end_count = row.numbers(4) if row else _DEFAULT_SEGMENTATION
    fewest = min(max(fewest, _FEWEST_PER_WAVELENGTH), _MOST_PER_WAVELENGTH)
    most = min(max(most, fewest), _MOST_PER_WAVELENGTH)
    return Settings(wavelength_m / most, wavelength_m / fewest, max(ratio, 1), max(int(end_count), 1))


def _conductor(row: Row, tapers: list[Row], height_m: float) -> Conductor:
    *coordinates, radius_m, mode = row.numbers(8)
    # Rounded, so that ends which differ only by the editor's own rounding are one joint.
    x1, y1, z1, x2, y2, z2 = (round(x, 6) + 0.0 for x in np.add(coordinates, [0, 0, height_m] * 2).tolist())
    ends_m = (x1, y1, z1), (x2, y2, z2)
    length_m = math.dist(*ends_m)
    if length_m == 0:
        raise row.error("the wire has no length. Correct its ends.")
    if radius_m == 0:
        raise row.error("a wire of radius 0 is an insulator, which has no NEC card. Remove the wire.")
    if mode != int(mode) or mode < -3:
        raise row.error(f"the segments (value 8) must be a count, or from -3 to 0, not {mode:g}.")
    if radius_m > 0:
        return Conductor(ends_m, [(length_m, radius_m)], int(mode))
    for taper in tapers:
        if math.isclose(taper.number(0), radius_m, rel_tol=1e-4):
            return Conductor(ends_m, _tubes(taper, length_m), int(mode))
    raise row.error(f"the radius {radius_m:g} names a tapered wire, but the table under $$$ has no such row.")


def _tubes(taper: Row, length_m: float) -> list[tuple[float, float]]:
    """A row of lengths and radii: from the start (types 1 and 3), or both ways from one central tube.

    The last tube runs to the tip, whatever its length.
    """
    kind = taper.number(1)
    pairs = [(taper.number(n), taper.number(n + 1)) for n in range(2, len(taper.cells), 2)]
    pairs = [pair for pair in pairs if pair != (0, 0)]
    if kind not in range(4) or not pairs or min(map(min, pairs)) <= 0:
        raise taper.error("a tapered wire needs a type from 0 to 3, and then lengths and radii above 0.")
    lengths_m, radii_m = np.transpose(pairs).tolist()
    is_centred = kind % 2 == 0
    reach_m = length_m / 2 if is_centred else length_m
    steps_m = np.cumsum(lengths_m[:-1]) - (lengths_m[0] / 2 if is_centred else 0)
    steps = [step_m for step_m in steps_m.tolist() if step_m < reach_m - radii_m[0]]
    radii_m = radii_m[: len(steps) + 1]
    if is_centred:
        steps = [*(reach_m - step_m for step_m in steps[::-1]), *(reach_m + step_m for step_m in steps)]
        radii_m = radii_m[:0:-1] + radii_m
    return list(zip([*steps, length_m], radii_m))


def _gap(row: Row, conductors: list[Conductor], joints: set[Point], settings: Settings) -> tuple[int, float]:
    """Put a gap at a pulse such as w2c or w3b1. Returns the wire's index and the place on it."""
    match = _PULSE.fullmatch(row.cells[0])
    if match is None or not 1 <= int(match[1]) <= len(conductors):
        raise row.error(
            f"{row.cells[0][:40]!r} is no place on wires 1 to {len(conductors)}, such as w1c or w2b1."
        )
    index = int(match[1]) - 1
    conductor = conductors[index]
    length_m = conductor.length_m
    offset = int(match[3] or 0)
    if match[2] in "cC":
        place_m = length_m / 2 + offset * length_m / conductor.even_count(settings.longest_m)
        wanted_m = math.inf
    else:
        end = int(match[2] in "eE")
        # A free end has no pulse, so there they are counted from the next one.
        number = abs(offset) + (conductor.ends_m[end] not in joints)
        wanted_m = min(max(settings.shortest_m, conductor.least_m), length_m)
        from_end_m = conductor.pulse_m(end, number, settings) or wanted_m / 2
        place_m = length_m - from_end_m if end else from_end_m
    if not 0 < place_m < length_m:
        raise row.error(f"{row.cells[0]} lies beyond the end of its wire. Use a smaller offset.")
    conductor.gaps[place_m] = wanted_m
    return index, place_m


def _wire_cards(tag: int, conductor: Conductor, edges_m: Floats) -> Iterator[str]:
    """A GW card for each run of equal segments."""
    start_m, end_m = np.array(conductor.ends_m)
    points_m = (start_m + np.outer(edges_m / conductor.length_m, end_m - start_m)).round(12)
    shares = (np.diff(edges_m) / conductor.length_m).round(9).tolist()
    radii_m = map(conductor.radius_at, (edges_m[1:] + edges_m[:-1]) / 2)
    first = 0
    for (_, radius_m), run in groupby(zip(shares, radii_m)):
        count = len(list(run))
        yield _card("GW", tag, count, *points_m[first], *points_m[first + count], radius_m)
        first += count


def _load_cards(row: Row, tag: int, segment: int, frequency_mhz: float) -> Iterator[str]:
    """R + jX; or L in microhenries, C in picofarads and Q, which with both L and C is a parallel trap."""
    place = tag, segment, segment
    kind = row.number(1)
    if kind == 1:
        yield _card("LD", 4, *place, row.number(2), row.number(3))
        return
    if kind != 0:
        raise row.error("this load is given by Laplace coefficients, which have no NEC card. Use LC or R+jX.")
    henries, farads, quality = 1e-6 * row.number(2), 1e-12 * row.number(3), row.number(4)
    if min(henries, farads, quality) < 0:
        raise row.error("the load's L, C and Q must be 0 or more.")
    omega = 2e6 * math.pi * frequency_mhz
    if henries and farads:
        yield _card("LD", 6 if quality else 1, *place, quality, henries, farads)
    elif henries or farads:
        reactance = omega * henries or 1 / (omega * farads)
        yield _card("LD", 0, *place, reactance / quality if quality else 0, henries, farads)

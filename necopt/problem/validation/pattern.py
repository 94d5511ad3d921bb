"""Mistakes in [pattern] that show without computing a field: forms, ranges and contradictions."""

from collections.abc import Iterator

from necopt.metrics.domains import Direction
from necopt.problem.messages import Mistake, shown
from necopt.problem.schema.pattern import Band, Pattern, Scan
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.beams import beam_mistakes
from necopt.problem.validation.hardware import Mistakes, in_megahertz

MAX_ENTRIES = 1000


def cut_range(pattern: Pattern) -> tuple[float, float] | None:
    """The ends of the cut's axis; None over the hemisphere."""
    if pattern.phi is None and pattern.theta is None:
        return None
    whole = (0.0, 360.0) if pattern.phi is None else (-1.0, 1.0) if pattern.unit == "u" else (-90.0, 90.0)
    return pattern.range or whole


def sectors(pattern: Pattern) -> Iterator[tuple[str, Direction, Direction]]:
    """Every fixed range in the table, with its key. A null at one direction is a range of no width."""
    for number, (first, last) in enumerate(pattern.sidelobes or (), 1):
        yield f"pattern.sidelobes[{number}]", first, last
    for name in ("nulls", "shaped", "masks"):
        for number, entry in enumerate(getattr(pattern, name), 1):
            if getattr(entry, "off_axis", None):
                continue
            at = getattr(entry, "at", None)
            yield (f"pattern.{name}[{number}]", *((entry.from_, entry.to) if at is None else (at, at)))


def scan_entries(pattern: Pattern) -> Iterator[tuple[str, Direction]]:
    """Each of the scanned beams, with the key that gives it."""
    for number, direction in enumerate(pattern.scanned_beams, 1):
        yield "pattern.scan" if pattern.has_scan_range else f"pattern.scan[{number}]", direction


def pattern_mistakes(problem: ProblemTables) -> Mistakes:
    yield from _cut(problem.pattern)
    yield from beam_mistakes(problem)
    for rule in (_entries, _directions, _contradictions):
        yield from rule(problem.pattern)
    yield from _band(problem)


def _cut(pattern: Pattern) -> Mistakes:
    if pattern.phi is not None and pattern.theta is not None:
        yield Mistake(
            "pattern.theta",
            "contradicts pattern.phi: each chooses a cut. Keep one; the beam's direction is pattern.beam",
        )
    if pattern.region == "sphere" and cut_range(pattern) is not None:
        yield Mistake("pattern.region", "contradicts the cut that pattern.phi or theta chooses. Keep one")
    if pattern.theta is not None and not 0 < pattern.theta < 180:
        yield Mistake(
            "pattern.theta",
            f"a cut at {shown(pattern.theta)} is no circle. Theta is from +z: the xy plane is theta = 90",
        )
    if pattern.phi is not None and abs(pattern.phi) > 360:
        yield Mistake("pattern.phi", f"must be from -360 to 360 degrees, not {shown(pattern.phi)}")
    if pattern.unit == "u" and pattern.phi is None:
        yield Mistake("pattern.unit", '"u" needs a cut at one phi. Add phi = 0, or remove it')
    if pattern.range is None:
        return
    if cut_range(pattern) is None:
        yield Mistake("pattern.range", "needs a cut. Add phi or theta, or remove it")
    low, high = pattern.range
    end = 360 if pattern.phi is None else 1 if pattern.unit == "u" else 180
    if not (-end <= low < high <= end and high - low <= 360):
        yield Mistake(
            "pattern.range",
            f"is {shown(pattern.range)}. Give [low, high] from {-end} to {end}, and at most one turn",
        )


def _entries(pattern: Pattern) -> Mistakes:
    for key in ("sidelobes", "nulls", "shaped", "masks", "band_mhz", "scan", "beams"):
        entries = getattr(pattern, key)
        if isinstance(entries, tuple) and len(entries) > MAX_ENTRIES:
            yield Mistake(f"pattern.{key}", f"has {len(entries):,} entries, and the limit is {MAX_ENTRIES:,}")
    for number, null in enumerate(pattern.nulls, 1):
        key = f"pattern.nulls[{number}]"
        ends = (null.from_, null.to)
        if ends.count(None) != (0 if null.at is None else 2):
            yield Mistake(key, "needs either `at`, or both `from` and `to`")
        if null.exact and null.at is None:
            yield Mistake(f"{key}.exact", "holds one direction at its depth. Use `at`, or remove it")
    for number, mask in enumerate(pattern.masks, 1):
        if (mask.from_, mask.to).count(None) != (2 if mask.off_axis else 0):
            yield Mistake(f"pattern.masks[{number}]", "needs either `off_axis`, or both `from` and `to`")


def _directions(pattern: Pattern) -> Mistakes:
    for number, beam in enumerate(pattern.beams, 1):
        yield from _direction(pattern, f"pattern.beams[{number}].at", beam.at)
    if pattern.beam is not None:
        own = "beam" in pattern.model_fields_set
        for mistake in _direction(pattern, "pattern.beam", pattern.beam):
            yield mistake if own else Mistake(mistake.key, f"is not given, and its default {mistake.text}")
    if isinstance(pattern.scan, Scan):
        yield from _scan_range(pattern, pattern.scan)
    for key, direction in scan_entries(pattern):
        yield from _direction(pattern, key, direction)
    ends = cut_range(pattern)
    for key, first, last in sectors(pattern):
        yield from _direction(pattern, key, first)
        yield from _direction(pattern, key, last)
        if isinstance(first, tuple) or isinstance(last, tuple) or ends is None:
            continue
        if first > last and ends[1] - ends[0] < 360:
            yield Mistake(key, f"runs backwards, from {first:g} to {last:g}. Put the lower end first")


def _scan_range(pattern: Pattern, scan: Scan) -> Mistakes:
    given = scan.from_ is not None, scan.to is not None, scan.theta_to is not None
    if cut_range(pattern) is None and given != (False, False, True):
        yield Mistake("pattern.scan", "without a cut, a range is a cone. Write { theta_to = 45 }")
    if cut_range(pattern) is not None and given != (True, True, False):
        yield Mistake("pattern.scan", "on a cut, a range has two ends. Write { from = -45, to = 45 }")
    if scan.from_ is not None and scan.to is not None and scan.from_ >= scan.to:
        yield Mistake("pattern.scan", f"runs from {scan.from_:g} to {scan.to:g}. Put the lower end first")


def _direction(pattern: Pattern, key: str, direction: Direction) -> Mistakes:
    ends = cut_range(pattern)
    text = shown(direction)
    if ends is None:
        if not isinstance(direction, tuple):
            yield Mistake(
                key, f"{text} is one angle, but there is no cut. Write [theta, phi], or add a cut: phi = 0"
            )
        elif pattern.region == "sphere":
            if not (0 <= direction[0] <= 180 and abs(direction[1]) <= 360):
                yield Mistake(key, f"{text} is no direction. Give theta from 0 to 180 and phi from 0 to 360")
        elif not (0 <= direction[0] <= 90 and abs(direction[1]) <= 360):
            yield Mistake(
                key,
                f"{text} is outside the upper hemisphere. Give theta from 0 to 90 and phi from 0 to 360, or "
                'judge below the horizon too with pattern.region = "sphere"',
            )
        return
    axis = "phi" if pattern.phi is None else "u" if pattern.unit == "u" else "theta"
    low, high = (-360, 360) if ends[1] - ends[0] >= 360 else ends
    if isinstance(direction, tuple):
        yield Mistake(key, f"{text} is a pair, but on this cut a direction is one number. Give its {axis}")
    elif not low <= direction <= high:
        fix = "Move it, or widen pattern.range" if pattern.range else "Give one within it"
        if axis == "theta" and not pattern.range and abs(direction) <= 180:
            half = "[0, 180]" if direction > 0 else "[-180, 0]"
            fix = f"To judge below the horizon, add range = {half} under [pattern]"
        yield Mistake(
            key, f"{text} is outside the cut, where {axis} runs from {ends[0]:g} to {ends[1]:g}. {fix}"
        )


def _contradictions(pattern: Pattern) -> Mistakes:
    if pattern.sidelobes is not None and pattern.sidelobes_beyond is not None:
        yield Mistake("pattern.sidelobes", "contradicts pattern.sidelobes_beyond. Keep one")
    if pattern.sidelobes == ():
        yield Mistake("pattern.sidelobes", "is empty. Give [from, to] ranges, or remove it")
    for key in ("beam", "template_db", "scan") if pattern.shaped else ():
        if key in pattern.given():
            yield Mistake(f"pattern.{key}", "needs one beam direction, and a shaped beam has none. Remove it")


def _band(problem: ProblemTables) -> Mistakes:
    stated = problem.pattern.band_mhz
    if isinstance(stated, Band) and stated.from_ >= stated.to:
        yield Mistake(
            "pattern.band_mhz",
            f"runs from {stated.from_:g} to {stated.to:g}. Put the lower end first, or list one frequency",
        )
    band = problem.pattern.frequencies_mhz
    design_mhz = problem.frequency_mhz
    for frequency_mhz in band:
        yield from in_megahertz("pattern.band_mhz", frequency_mhz)
    if len(set(band)) < len(band):
        yield Mistake("pattern.band_mhz", "names a frequency twice. Name each once")
    if not band or problem.array.layout == "deck":
        return
    if problem.array.frequency_mhz is None and not min(band) / 1.2 <= design_mhz <= 1.2 * max(band):
        yield Mistake(
            "array.frequency_mhz",
            f"is not given, so lengths are wavelengths at {design_mhz:g} MHz, far from pattern.band_mhz. "
            "Give the design frequency",
        )
    if not design_mhz / 100 <= min(band) <= max(band) <= 100 * design_mhz:
        yield Mistake("pattern.band_mhz", f"is over 100 times off the design's {design_mhz:g} MHz. Use MHz")

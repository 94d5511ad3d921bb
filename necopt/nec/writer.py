"""Plain NEC-2 decks, which any NEC engine runs."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from necopt.files import without_controls
from necopt.nec.directions import pattern_mode
from necopt.nec.engine import solve
from necopt.nec.model import Grid, Ground, Model, Run

_LINE_BYTES = 130
"""nec2c takes what stands past column 132 for a new card."""

_SHORT_VOLTS = 1e-18
"""Stands for 0 V, which NEC would turn into 1 V."""


def write_deck(runs: Sequence[Run]) -> str:
    """The deck that makes NEC-2 do these runs in order. A new model follows an NX card.

    NEC-2 has no current sources, so each is written as the voltage that drives its current, at each
    frequency; finding those takes a solve. Numbers keep all the digits that fit on the line.
    """
    lines: list[str] = []
    for n, run in enumerate(runs):
        is_new = n == 0 or run.model != runs[n - 1].model
        if is_new:
            if n > 0:
                lines.append("NX")
            lines += [*_comments(run.model), *_structure(run.model)]
        lines += _requests(run)
    return "\n".join([*lines, "EN", ""])


def _card(name: str, integers: Sequence[int], reals: Sequence[float] = ()) -> str:
    head = [name, *(str(int(n)) for n in integers)]
    line = " ".join([*head, *(repr(float(x) + 0.0).removesuffix(".0") for x in reals)])
    digits = 16
    while len(line) > _LINE_BYTES:
        digits -= 1
        line = " ".join([*head, *(f"{x + 0.0:.{digits}g}" for x in reals)])
    return line


def _comments(model: Model) -> Iterator[str]:
    for comment in model.comments:
        for line in comment.splitlines() or [""]:
            text = without_controls(line).rstrip()
            room = _LINE_BYTES - len("CM ")
            # UTF-8 takes up to four bytes for a character.
            width = room if text.isascii() else room // 4
            for part in [text] if len(text.encode()) <= room else textwrap.wrap(text, width):
                yield f"CM {part}".rstrip()
    yield "CE"


def _addresses(model: Model) -> list[tuple[int, int]]:
    """Each segment's tag and its number within that tag; with tag 0, its number in the model."""
    counts: Counter[int] = Counter()
    addresses: list[tuple[int, int]] = []
    for wire in model.wires:
        before = counts[wire.tag] if wire.tag > 0 else len(addresses)
        addresses += [(max(wire.tag, 0), before + n + 1) for n in range(wire.segments)]
        counts[wire.tag] += wire.segments
    return addresses


def _structure(model: Model) -> Iterator[str]:
    for wire in model.wires:
        yield _card("GW", (max(wire.tag, 0), wire.segments), (*wire.start_m, *wire.end_m, wire.radius_m))
    for patch in model.patches:
        values = [x for point in patch.points for x in point]
        yield _card("SP", (0, patch.shape), values[:6])
        if patch.shape:
            yield _card("SC", (0, patch.shape), values[6:])
    yield _card("GE", (model.ground_contact,))
    if model.extended_kernel:
        yield "EK 0"
    if model.interaction_range_wl is not None:
        yield _card("KH", (0, 0, 0, 0), (model.interaction_range_wl,))
    if model.ground:
        yield from _ground(model.ground)
    addresses = _addresses(model)
    for load in model.loads:
        span = addresses[load.first : load.last + 1]
        (tag, first), (_, last) = span[0], span[-1]
        if any(other != tag for other, _ in span):
            tag = 0
            first = load.first + 1
            last = load.last + 1
        yield _card("LD", (load.kind, tag, first, last), load.values)
    for link in model.links:
        yield _card(link.kind, (*addresses[link.first], *addresses[link.second]), link.values)


def _ground(ground: Ground) -> Iterator[str]:
    medium = ground.permittivity, ground.conductivity_s_m
    if ground.kind in ("perfect", "mininec"):
        yield "GN 1"
    else:
        screen = (ground.screen_radius_m, ground.radial_radius_m) if ground.radials else ()
        yield _card("GN", (2 if ground.kind == "sommerfeld" else 0, ground.radials, 0, 0), (*medium, *screen))
    if ground.kind == "mininec":
        yield _card("GD", (0, 0, 0, 0), (*medium, 0, 0))
    elif ground.second_medium:
        yield _card("GD", (0, 0, 0, 0), ground.second_medium)


def _requests(run: Run) -> Iterator[str]:
    model = run.model
    addresses = _addresses(run.model)
    has_current = any(source.kind == "current" for source in model.sources)
    # NEC repeats only the first RP card over a sweep.
    can_sweep = not has_current and len(run.grids) <= 1
    for first_mhz, step_mhz, count in _sweeps(run.frequencies_mhz, can_sweep):
        yield _card("FR", (0, count, 0, 0), (first_mhz, step_mhz))
        values = solve(model, first_mhz).voltages if has_current else [s.value for s in model.sources]
        for source, value in zip(model.sources, values):
            volts = complex(value if abs(value) > _SHORT_VOLTS else _SHORT_VOLTS)
            kind = 5 if source.kind == "slope" else 0
            yield _card("EX", (kind, *addresses[source.segment], 0), (volts.real, volts.imag))
        yield from [_pattern(model, grid) for grid in run.grids] or ["XQ"]


def _sweeps(frequencies_mhz: Sequence[float], can_sweep: bool) -> list[tuple[float, float, int]]:
    """The start, step and count of each FR card."""
    count = len(frequencies_mhz)
    if can_sweep and count > 1:
        first = frequencies_mhz[0]
        step = float(f"{(frequencies_mhz[-1] - first) / (count - 1):.13g}")
        if np.allclose(first + step * np.arange(count), frequencies_mhz, rtol=1e-12, atol=0):
            return [(first, step, count)]
    return [(frequency_mhz, 0.0, 1) for frequency_mhz in frequencies_mhz]


def _pattern(model: Model, grid: Grid) -> str:
    angles = grid.theta_start_deg, grid.phi_start_deg, grid.theta_step_deg, grid.phi_step_deg
    return _card("RP", (pattern_mode(model, grid.mode), grid.theta_count, grid.phi_count, 1000), angles)

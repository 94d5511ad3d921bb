"""Writing a model and reading it back gives the same model."""

from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import MODELS

from necopt.geometry.wires import Wire
from necopt.nec.directions import pattern_mode
from necopt.nec.model import Grid, Ground, Link, Load, Model, Patch, Run, Source
from necopt.nec.reader import parse_deck, read_deck
from necopt.nec.writer import write_deck


def numbers(low, high):
    """Short, so that a card of them fits in 80 columns without rounding."""
    return st.floats(low, high).map(lambda x: float(f"{round(x, 6):.3g}"))


SIZES, ANY = numbers(1e-6, 1e4), numbers(-1e4, 1e4)
POINTS = st.tuples(ANY, ANY, ANY)
WIRES = st.builds(Wire, st.integers(0, 3), st.integers(1, 5), POINTS, POINTS, SIZES).filter(
    lambda wire: wire.start_m != wire.end_m
)
PATCHES = st.one_of(
    st.builds(Patch, st.just(0), st.tuples(POINTS, st.tuples(ANY, ANY, SIZES))),
    st.builds(Patch, st.integers(1, 2), st.tuples(POINTS, POINTS, POINTS)),
    st.builds(Patch, st.just(3), st.tuples(POINTS, POINTS, POINTS, POINTS)),
)
GROUNDS = st.one_of(
    st.none(),
    st.just(Ground("perfect")),
    st.builds(Ground, st.sampled_from(["reflection", "sommerfeld", "mininec"]), SIZES, SIZES),
    st.builds(
        Ground,
        st.just("reflection"),
        SIZES,
        SIZES,
        st.integers(1, 120),
        SIZES,
        SIZES,
        pattern_mode=st.just(4),
    ),
    st.builds(Ground, st.just("sommerfeld"), SIZES, SIZES, second_medium=st.tuples(*[SIZES] * 4)),
)
GRIDS = st.builds(Grid, ANY, ANY, st.integers(1, 99), ANY, ANY, st.integers(1, 99))


def ends(wire):
    """The reader drops a second wire between the same ends."""
    return frozenset((wire.start_m, wire.end_m))


@st.composite
def models(draw):
    wires, ground = draw(st.lists(WIRES, min_size=1, max_size=4, unique_by=ends)), draw(GROUNDS)
    segments = st.integers(0, sum(wire.segments for wire in wires) - 1)
    sources = st.builds(
        Source, segments, st.builds(complex, SIZES, ANY), st.sampled_from(["voltage", "slope"])
    )
    loads = st.builds(
        lambda kind, a, b, values: Load(kind, min(a, b), max(a, b), values),
        *(st.integers(0, 5), segments, segments, st.tuples(SIZES, ANY, ANY)),
    )
    links = st.builds(Link, st.sampled_from(["TL", "NT"]), segments, segments, st.tuples(SIZES, *[ANY] * 5))
    return Model(
        tuple(wires),
        tuple(draw(st.lists(sources, min_size=1, max_size=3, unique_by=lambda source: source.segment))),
        *(tuple(draw(st.lists(part, max_size=3))) for part in (loads, links, PATCHES)),
        ground,
        draw(st.integers(-1, 1)) if ground else 0,
        draw(st.booleans()),
        draw(st.none() | SIZES),
        tuple(draw(st.lists(st.text(max_size=200), max_size=2))),
    )


def solves(runs):
    def grids(run):
        return [replace(grid, mode=pattern_mode(run.model, grid.mode)) for grid in run.grids]

    return [(run.model, mhz, grids(run)) for run in runs for mhz in run.frequencies_mhz]


@settings(max_examples=50)
@given(st.lists(models(), min_size=1, max_size=2, unique=True), st.lists(GRIDS, max_size=2), st.data())
def test_write_then_read_gives_the_same_solves(found, grids, data):
    bands = st.lists(SIZES, min_size=1, max_size=3, unique=True).map(tuple)
    runs = [Run(model, data.draw(bands), tuple(grids)) for model in found]
    deck = parse_deck(write_deck(runs), "a.nec", leeson=False)
    assume(not any("were thinned" in note for note in deck.notes))
    back = solves(deck.runs)
    assert [(model, grids) for model, _, grids in back] == [
        (model, grids) for model, _, grids in solves(runs)
    ]
    assert [mhz for _, mhz, _ in back] == pytest.approx([mhz for _, mhz, _ in solves(runs)], rel=1e-11)


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.nec")), ids=lambda path: path.stem)
def test_plain_deck_is_written_again_unchanged(path):
    plain = write_deck(read_deck(path).runs)
    deck = parse_deck(plain, "plain.nec")
    assert (write_deck(deck.runs), deck.notes) == (plain, ())
    assert replace(deck.runs[0].model, sources=(), wires=()) == replace(
        read_deck(path).runs[0].model, sources=(), wires=()
    )

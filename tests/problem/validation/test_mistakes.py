"""Each mistake gets one message with the file, the key and the fix."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from necopt.errors import InputError
from necopt.problem.assembly.antenna import build_antenna
from necopt.problem.load import parse_problem
from necopt.problem.problem import Problem
from necopt.problem.schema.annotations import all_keys
from necopt.problem.schema.hardware import Array
from necopt.problem.schema.pattern import Null, Pattern

BASE = {"array": {"layout": "linear", "count": 8, "spacing": 0.5}, "pattern": {"phi": 0}}
DIPOLE = {"kind": "dipole", "length": 0.47, "axis": "y"}
UNPLACED = {"count": None, "spacing": None}
TUNABLE = "SY half=0.24\nGW 1 9 0 -half 0 0 half 0 0.001\nGE 0\nEX 0 1 5 0 1\nFR 0 1 0 0 300\nEN"
DECK = {**UNPLACED, "layout": "deck", "text": TUNABLE}
TUNED = {"array": DECK, "vary": {"symbols": {"half": [0.2, 0.3]}}}


def changed(tables):
    merged = {name: {**BASE.get(name, {}), **keys} for name, keys in tables.items() if isinstance(keys, dict)}
    return parse_problem({**BASE, **tables, **merged}, "mine.toml")


def nulls(**keys):
    return {"pattern": {"nulls": [{"at": 60, "depth_db": -40}, {"depth_db": -40, **keys}]}}


def placed(positions):
    return {**UNPLACED, "layout": "positions", "positions": positions}


# fmt: off
MISTAKES = [
    ({"array": {"spaceing": 1}}, "array.spaceing", "Did you mean spacing?"),
    ({"patern": {}}, "patern", "Did you mean pattern?"),
    ({"array": {"frequency": 100}}, "array.frequency", "Did you mean frequency_mhz?"),
    ({"goal": {"minimise": "vswr"}}, "goal.minimise", "Did you mean minimize?"),
    ({"array": {"seed": 1}}, "array.seed", "belongs under [solve]"),
    ({"feed": {"xyzzy": 1}}, "feed.xyzzy", "source_ohms, off, drive"),
    ({"array": {"Count": 9}}, "array.count", "twice"),
    ({"array": {"layout": "lineer"}}, "array.layout", 'Did you mean "linear"?'),
    ({"array": {"count": True}}, "array.count", "not true"),
    ({"array": {"spacing": True}}, "array.spacing", "not true"),
    ({"array": {"count": 2.5}}, "array.count", "whole number"),
    ({"array": {"spacing": float("nan")}}, "array.spacing", "not a number"),
    ({"start": {"phases_deg": [0] * 7 + [float("inf")]}}, "start.phases_deg", "finite"),
    ({"array": {"spacing": "nan mm"}}, "array.spacing", "not a length"),
    ({"array": {"spacing": "1,500 mm"}}, "array.spacing", "decimal point"),
    ({"array": {"spacing": "3 furlongs"}}, "array.spacing", '"150 mm"'),
    ({"array": {"spacing": 0}}, "array.spacing", "above 0"),
    ({"array": {"spacing": None}}, "array.spacing", "is missing"),
    ({"array": {"radius": 1}}, "array.radius", 'does not apply to layout = "linear"'),
    ({"array": {"layout": "planar"}}, "array.count", "count = [8, 4]"),
    ({"array": {"count": [4, 2]}}, "array.count", "count = 20"),
    ({"array": {**UNPLACED, "layout": "rings", "count": [1, 6], "radius": [1]}}, "array.radius", "[0, 0.5"),
    ({"array": {**UNPLACED, "layout": "rings", "count": [2, 6], "radius": [0, 1]}}, "array.radius", "centre"),
    ({"array": placed([[0, 0], [1, 0, 0]])}, "array.positions[2]", "[x, y, z]"),
    ({"array": placed([[0, 0], [1, 0], [0, 0]])}, "array.positions", "element 1 and element 3"),
    ({"array": placed("absent.csv")}, "array.positions", "absent.csv: cannot be read"),
    ({"array": placed("in\new.csv")}, "array.positions", "write / in place of"),
    ({"array": {"frequency_mhz": 2.4e9}}, "array.frequency_mhz", "looks like Hz. Give it in MHz: 2400"),
    ({"pattern": {"band_mhz": [3e8]}}, "pattern.band_mhz", "looks like Hz"),
    ({"pattern": {"band_mhz": [2400, 2480]}}, "array.frequency_mhz", "design frequency"),
    ({"array": {"failed": [9]}}, "array.failed", "no element 9. They are numbered 1 to 8"),
    ({"array": {"failed": [0]}}, "array.failed", "at least 1"),
    ({"array": {"failed": [2, 2]}}, "array.failed", "twice"),
    ({"array": {"failed": [*range(1, 9)]}}, "array.failed", "all 8 elements have failed"),
    ({"element": {"length": 0.5}}, "element.length", 'use kind = "dipole"'),
    ({"element": {"kind": "dipole"}}, "element.length", "is missing"),
    ({"element": {**DIPOLE, "length": 470}}, "element.length", '"150 mm"'),
    ({"element": {**DIPOLE, "radius": 1}}, "element.radius", '"1 mm"'),
    ({"element": {**DIPOLE, "segments": 8}}, "element.segments", "Use 9"),
    ({"element": {**DIPOLE, "axis": [0, 0, 0]}}, "element.axis", "no direction"),
    ({"element": {**DIPOLE, "axis": "radial"}}, "element.axis", "needs a ring"),
    ({"element": {"kind": "deck", "text": "GW 1 x"}}, "element.text", "line 1"),
    ({"element": {**DIPOLE, "axis": "x", "length": 0.5}}, "array.spacing", "element 1 and element 2 touch"),
    ({"element": {**DIPOLE, "axis": "x", "length": 0.6}, "solve": {"model": "analytic"}},
     "array.spacing", "element 1 and element 2 touch"),
    ({"element": {**DIPOLE, "axis": "z"}, "ground": {"kind": "perfect", "height": 0.2}},
     "ground.height", "element 1 reaches 0.035 wavelengths under the ground"),
    ({"array": placed([[0, 0, 0], [1, 0, -0.5]]), "ground": {"kind": "perfect", "height": 0.25}},
     "ground.height", "element 2 reaches 0.25"),
    ({"element": DIPOLE, "ground": {"kind": "perfect", "height": 0}}, "ground.height", "ground's surface"),
    ({"ground": {"kind": "real", "height": 1}}, "ground.permittivity", "is missing"),
    ({"ground": {"kind": "perfect", "height": 1, "conductivity": 1}}, "ground.conductivity", 'use "real"'),
    ({"array": DECK, "ground": {"kind": "perfect", "height": 1}}, "ground", "GN card"),
    ({"array": DECK, "element": DIPOLE}, "element.kind", "Remove it"),
    ({"array": DECK, "feed": {"off": "removed"}}, "feed.off", 'Use "open"'),
    ({"array": {**DECK, "text": TUNABLE.replace("FR", "EX 6 1 2 0 1\nFR")}}, "array.text", "mixes voltage"),
    ({"feed": {"off": "open"}}, "feed.off", "needs wires"),
    ({"element": DIPOLE, "feed": {"match": True}, "solve": {"model": "analytic"}}, "feed.match", '"mom"'),
    ({"solve": {"model": "mom"}}, "solve.model", 'element.kind = "dipole"'),
    ({"start": {"taper": "taylor"}}, "start.sidelobe_db", "is missing"),
    ({"start": {"taper": "taylor", "sidelobe_db": 30}}, "start.sidelobe_db", "write -30"),
    ({"start": {"sidelobe_db": -30}}, "start.sidelobe_db", "needs taper"),
    ({"start": {"taper": "uniform", "amplitudes": [1] * 8}}, "start.amplitudes", "contradicts"),
    ({"start": {"taper": "uniform", "file": "w.csv"}}, "start.taper", "contradicts start.file"),
    ({"start": {"amplitudes": [1] * 7}}, "start.amplitudes", "7 entries for 8 elements"),
    ({"start": {"amplitudes": [1] * 7 + [-1]}}, "start.amplitudes", "entry 8 is -1"),
    ({"start": {"amplitudes": [1] + [0] * 7}, "array": {"failed": [1]}}, "start.amplitudes", "no element"),
    ({"vary": {"weights": "phase", "active": [2, 4]}}, "vary.active", 'weights = "on_off"'),
    ({"vary": {"weights": "on_off", "active": [6, 4]}}, "vary.active", "least number first"),
    ({"vary": {"weights": "on_off", "active": [9, 10]}}, "vary.active", "the 8 elements"),
    ({"vary": {"weights": "phase", "free_bits": 2}}, "vary.free_bits", "needs phase_bits"),
    ({"vary": {"weights": "phase", "dynamic_range_db": 9}}, "vary.dynamic_range_db", "does not apply"),
    ({"vary": {"symmetric": True}}, "vary.symmetric", "nothing to tie"),
    ({"vary": {"symbols": {"a": [0, 1]}}}, "vary.symbols", 'layout = "deck"'),
    ({"array": DECK, "vary": {"symbols": {"halff": [0, 1]}}}, "vary.symbols.halff", "Did you mean half?"),
    ({"array": DECK, "vary": {"symbols": {"half": [1, 0]}}}, "vary.symbols.half", "low below high"),
    (nulls(at=30, depth_db=40), "pattern.nulls[2].depth_db", "so write -40"),
    (nulls(at=30, dept_db=40), "pattern.nulls[2].dept_db", "Did you mean depth_db?"),
    (nulls(at=30, to=40), "pattern.nulls[2]", "either `at`"),
    (nulls(**{"from": 40, "to": 30}), "pattern.nulls[2]", "backwards"),
    (nulls(**{"from": 30, "to": 40, "exact": True}), "pattern.nulls[2].exact", "Use `at`"),
    (nulls(at=120), "pattern.nulls[2]", "theta runs from -90 to 90"),
    (nulls(at=[30, 0]), "pattern.nulls[2]", "one number"),
    ({"pattern": {"phi": None, "beam": 10}}, "pattern.beam", "[theta, phi]"),
    ({"pattern": {"phi": None, "beam": [100, 0]}}, "pattern.beam", "upper hemisphere"),
    ({"pattern": {"unit": "u", "beam": 30}}, "pattern.beam", "u runs from -1 to 1"),
    ({"pattern": {"range": [10, 90]}}, "pattern.beam", "its default 0 is outside"),
    ({"pattern": {"scan": [10, 95]}}, "pattern.scan[2]", "outside the cut"),
    ({"pattern": {"theta": 90}}, "pattern.theta", "contradicts pattern.phi"),
    ({"pattern": {"phi": None, "theta": 0}}, "pattern.theta", "theta = 90"),
    ({"pattern": {"phi": None, "unit": "u"}}, "pattern.unit", "phi = 0"),
    ({"pattern": {"sidelobes": [[20, 90]], "sidelobes_beyond": 20}}, "pattern.sidelobes", "Keep one"),
    ({"pattern": {"beam": 0, "shaped": [{"from": -9, "to": 9}]}}, "pattern.beam", "Remove it"),
    ({"pattern": {"masks": [{"from": 20, "to": 30}]}}, "pattern.masks[1]", "Add max_db"),
    ({"pattern": {"masks": [{"from": 2, "to": 3, "max_db": -9, "min_db": -3}]}}, "pattern.masks[1]", "below"),
    ({"goal": {"minimize": "mean_level", "maximize": "gain"}}, "goal.maximize", "one goal"),
    ({"goal": {"minimize": "axial_ratio"}}, "goal.minimize", '"rhcp" or "lhcp"'),
    ({"goal": {"max_reactance_ohms": 5}}, "goal.max_reactance_ohms", "needs wires"),
    ({"goal": {"maximize": "difference_slope"}}, "goal.maximize", "pattern.difference"),
    ({"goal": {"max_vswr": 2}}, "goal.max_vswr", "needs wires"),
    ({"goal": {"max_vswr": 2}, "element": DIPOLE, "solve": {"model": "analytic"}}, "goal.max_vswr", '"mom"'),
    ({"goal": {"minimize": "cross_polar"}}, "goal.minimize", "pattern.polarisation"),
    ({**TUNED, "goal": {"impedance_ohms": [50, 0]}}, "goal.impedance_ohms", "is not used"),
    ({"goal": {"trade_off": ["gain"]}}, "goal.trade_off", "two or three"),
    ({"goal": {"trade_off": ["gain", "beamwidth"]}, "solve": {"method": "pso"}}, "solve.method", '"nsga2"'),
    ({"solve": {"method": "nsga2"}}, "solve.method", "goal.trade_off"),
    ({"tolerance": {"robust": True}}, "tolerance.robust", "phase_deg = 3"),
    ({"format": 2}, "format", "newer necopt"),
]
# fmt: on


@pytest.mark.parametrize(("tables", "key", "fix"), MISTAKES, ids=[key for _, key, _ in MISTAKES])
def test_message_names_file_key_and_fix(tables, key, fix):
    with pytest.raises(InputError) as caught:
        build_antenna(changed(tables))
    message = str(caught.value)
    assert message.startswith(f"mine.toml: {key}: ")
    assert fix in message
    assert "\n" not in message


def test_tables_built_in_python_raise_the_same_error():
    with pytest.raises(InputError, match=r"^Null: depth_db: .* write -40"):
        Null(at=20, depth_db=40)
    with pytest.raises(InputError, match=r"^problem: array.failed: there is no element 5"):
        Problem(array=Array(layout="linear", count=4, spacing=0.5, failed=[5]))
    with pytest.raises(InputError, match=r"^mine.toml: solve.sede: unknown key. Did you mean seed"):
        changed({}).replace(solve={"sede": 1})
    with pytest.raises(InputError, match="must be a table"):
        Problem.model_validate([1])


def test_python_values_give_the_same_problem():
    built = Problem(
        array=Array(layout="linear", count=np.int64(8), spacing=np.float32(0.5)),
        pattern=Pattern(phi=0, nulls=[Null(from_=30, to=40, depth_db=-40)]),
        start={"amplitudes": np.ones(8)},
    )
    tables = {
        "pattern": {"nulls": [{"from": 30, "to": 40, "depth_db": -40}]},
        "start": {"amplitudes": [1] * 8},
    }
    assert built == changed(tables)


def test_problems_and_their_errors_survive_the_trip_to_a_worker():
    problem = pickle.loads(pickle.dumps(changed({})))
    assert (problem, problem.name) == (changed({}), "mine.toml")
    with pytest.raises(InputError) as caught:
        changed({"array": {"failed": [9]}})
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_key_cannot_steer_the_terminal():
    with pytest.raises(InputError) as caught:
        changed({"array": {"\x1b[2J\x9b": 1}})
    assert str(caught.value).isprintable()


VALUES = st.recursive(
    st.one_of(st.booleans(), st.integers(-3, 12), st.floats(), st.text(max_size=4), st.just("1 mm")),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["at", "depth_db"]), inner),
    max_leaves=5,
)


@given(st.lists(VALUES, min_size=3, max_size=3), st.booleans())
def test_any_value_under_any_key_is_taken_or_refused_in_words(values, wires):
    for n, path in enumerate(key for key in all_keys(Problem) if key.count(".") == 1):
        table, key = path.split(".")
        tables = {"element": DIPOLE} if wires else {}
        try:
            problem = changed({**tables, table: {**tables.get(table, {}), key: values[n % 3]}})
        except InputError as error:
            assert str(error).startswith("mine.toml: ")
        else:
            assert (
                parse_problem(problem.model_dump(mode="json", by_alias=True, exclude_unset=True)) == problem
            )

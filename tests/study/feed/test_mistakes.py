"""A wrong network is refused in words that name the part."""

import pytest
from commands import status
from networks import FAN, FED, FEEDS, MATCH, dipoles, line, optimised, part, problem

import necopt

BOTH = [line("rear", "in", 1, 90), line("front", "in", 2, 170)]


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([*BOTH, part("lag", "coil", "in", "b", uh=1)], 'lag ends at "b", which leads nowhere'),
        ([*BOTH, part("lag", "coil", "in", "gruond", uh=1)], 'lag .* Did you mean "ground"'),
        (BOTH[:1], "nothing feeds port 2"),
        ([*BOTH, line("third", "in", 3, 90)], "third names port 3"),
        ([line("tie", 1, 2, 90)], 'no part leads from "in"'),
        ([*BOTH, line("x", "a", "b", 9), line("y", "a", "b", 20)], "x is joined neither"),
        ([*BOTH, line("x", "in", 1, 0), line("y", "in", 1, 0)], "the current in x and y has no one value"),
        ([*BOTH, line("x", "in", 1, 180), line("y", "in", 1, 180, 75)], "the current in x and y has no one"),
        ([*BOTH, part("short", "resistor", "in", "ground", ohms=0)], "no power reaches.* short"),
        ([*BOTH, line("stub", "in", "open", 90)], "no power reaches.* stub"),
        ([*BOTH, BOTH[0]], "a name of its own"),
        ([*BOTH, part("lag", "coil", "in", 1)], 'uh: is missing. lag is a "coil"'),
        ([*BOTH, part("lag", "coil", "in", 1, uh=1, pf=3)], "pf: does not apply to lag"),
        ([*BOTH, part("lag", "coil", 1, 1, uh=1)], "joins the ends of lag"),
        ([part("split", "hybrid", "in", 1, 2)], "has 3 nodes, and split has 4 ends"),
        ([*BOTH, part("box", "touchstone", "in", 1)], "Touchstone file of box"),
        ([*BOTH, part("box", "touchstone", "in", 1, file="absent.s2p")], "absent.s2p"),
        (
            [*BOTH, part("box", "touchstone", "in", text="# MHz S RI R 50\n7 0 0\n8 0 0\n")],
            "box is known from 7",
        ),
        ([BOTH[0], line("front", "in", 2, 90, length="1 m")], "front must then have no degrees"),
    ],
)
def test_a_wrong_network(parts, words):
    with pytest.raises(necopt.InputError, match=words):
        optimised(dipoles(2), {"feed": {"parts": parts}})


@pytest.mark.parametrize(
    ("kind", "tables", "words"),
    [
        ("element", {"vary": {"parts": {"stup": {"degrees": [1, 9]}}}}, "Did you mean stub"),
        ("element", {"vary": {"parts": {"stub": {"uh": [1, 9]}}}}, "no number that stub states"),
        ("element", {"vary": {"parts": {"stub": {"degrees": [-5, 9]}}}}, "low 0 or more"),
        ("element", {"vary": {"parts": {"shunt": {"pf": [0, 9]}}}}, "low above 0"),
        ("element", {"vary": {"parts": {"shunt": {"pf": ["1 m", 9]}}}}, "two plain numbers"),
        (
            "element",
            {"vary": {"parts": {"shunt": {"pf": [1.01, 1.1]}}, "series": "E12"}},
            "no value of the E12",
        ),
        ("element", {"tolerance": {"parts": {"coil": {"uh": "5%"}}}}, "tolerance.parts.coil"),
        (
            "element",
            {
                "feed": {"parts": [line("a", "in", 1, 9, velocity_factor=0.7)]},
                "tolerance": {"parts": {"a": {"velocity_factor": "1%"}}},
            },
            "changes nothing in a line that is given in degrees",
        ),
        ("element", {"feed": {"match": True}}, "feed.match"),
        ("element", {"solve": {"model": "analytic"}}, "feed.parts: needs ports"),
        ("element", {"feed": {"parts_per": "subarray", "parts": MATCH}}, "needs feed.subarrays"),
        ("subarray", {"feed": {"subarrays": [1, 1, 1, 2], "parts": FAN[:3]}}, "differ in size"),
        ("subarray", {"array": {"failed": [1]}}, "array.failed: .* all the elements of an input"),
        ("subarray", {"vary": {"loads": [1]}}, "vary.loads: .* a part"),
        ("subarray", {"feed": {"delay": "element"}}, "feed.delay: acts on single ports"),
        ("array", {"vary": {"weights": "phase"}}, "vary.weights: needs several inputs"),
        ("array", {"pattern": {"scan": [10]}}, "pattern.scan: needs several inputs"),
        ("array", {"tolerance": {"phase_deg": 3}}, "tolerance.phase_deg: needs several inputs"),
    ],
)
def test_a_wrong_use_of_a_network(kind, tables, words):
    with pytest.raises(necopt.InputError, match=words):
        problem(FED[kind], tables)


def test_one_input_cannot_repair_a_failure():
    with pytest.raises(necopt.InputError, match=r"feed\.parts: has one input"):
        necopt.failures(optimised(FED["array"]))


def test_the_command_prints_one_line_and_no_traceback(tmp_path, capsys):
    text = (FEEDS / "shared-match.toml").read_text().replace('["a", 1]', '["b", 1]')
    (tmp_path / "wrong.toml").write_text(text)
    assert status("check", tmp_path / "wrong.toml") == 2
    [message] = capsys.readouterr().err.splitlines()
    assert 'stub ends at "b", which leads nowhere' in message

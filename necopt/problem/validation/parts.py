"""Mistakes in a feed network: in its parts, in how they are joined, and in what it is combined with."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields

from necopt.circuit.netlist import Netlist
from necopt.circuit.parts import GROUND, INPUT, Block, Line, Node
from necopt.problem.layout import failed_ports, loaded_ports
from necopt.problem.messages import Mistake, blaming, listed, nearest, shown
from necopt.problem.network import KINDS, circuit_of, members_of, part_of
from necopt.problem.schema.parts import Part
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.sizes import is_standard, standard_values
from necopt.problem.source import model_has
from necopt.problem.validation.hardware import Mistakes

_MOST_PARTS = 200
_ENDS = {"hybrid": (4, 4), "divider": (3, 65), "touchstone": (1, 64)}
_OWN_KEYS = {"line": ["length"], "touchstone": ["file", "text"]}


def part_mistakes(problem: ProblemTables) -> Mistakes:
    if not problem.feed.parts:
        yield from _without_parts(problem)
        return
    for rule in (_others, _each_part, _network, _values):
        yield from rule(problem)


def _without_parts(problem: ProblemTables) -> Mistakes:
    tolerance = problem.tolerance
    given = {
        "feed.parts_per": problem.feed.parts_per != "array",
        "vary.parts": problem.vary.parts,
        "vary.series": problem.vary.series,
        "tolerance.parts": tolerance and tolerance.parts,
    }
    for key in (key for key, is_given in given.items() if is_given):
        yield Mistake(key, "needs a network. Add feed.parts, or remove it")


def _others(problem: ProblemTables) -> Mistakes:
    feed = problem.feed
    if not model_has(problem).ports:
        yield Mistake("feed.parts", "needs ports, which only wires under MoM and imported networks have")
    if len(feed.parts) > _MOST_PARTS:
        yield Mistake(
            "feed.parts", f"has over {_MOST_PARTS} parts. Repeat a smaller network by feed.parts_per"
        )
    if feed.match:
        yield Mistake("feed.match", "is a network of its own, beside feed.parts. Keep one")
    if feed.off == "removed":
        yield Mistake("feed.off", '"removed" would leave a network with nothing to feed. Use "open"')
    if feed.parts_per == "subarray" and feed.subarrays is None:
        yield Mistake("feed.parts_per", '"subarray" needs feed.subarrays. Add that, or use "array"')
    if feed.parts_per == "array":
        yield from _one_input(problem)
    sizes = {len(each) for each in members_of(problem)}
    if sizes != {1}:
        yield from _shared_inputs(problem)
    if len(sizes) > 1:
        yield Mistake(
            "feed.subarrays", "differ in size, so one network cannot serve them all. Make them equal"
        )


def _one_input(problem: ProblemTables) -> Mistakes:
    """One transmitter has no weights to choose, to steer by, or to get wrong."""
    start, errors = problem.start, problem.tolerance
    given = {
        "vary.weights": problem.vary.weights != "none",
        "pattern.scan": problem.pattern.scan,
        "feed.subarrays": problem.feed.subarrays,
        "feed.delay": problem.feed.delay,
        **{f"start.{key}": getattr(start, key) for key in ("taper", "amplitudes", "phases_deg")},
        **{
            f"tolerance.{key}": errors and getattr(errors, key)
            for key in ("amplitude_db", "phase_deg", "failure_rate")
        },
    }
    for key in (key for key, is_given in given.items() if is_given):
        yield Mistake(
            key,
            'needs several inputs, and feed.parts has one. Remove it, or set feed.parts_per to "subarray" or '
            '"element"',
        )


def _shared_inputs(problem: ProblemTables) -> Mistakes:
    """Behind an input that feeds several ports, the network alone sets what each of them gets."""
    feed = problem.feed
    failed = {number - 1 for number in failed_ports(problem)}
    is_partly_failed = any(0 < len(failed.intersection(each)) < len(each) for each in members_of(problem))
    refused = {
        "array.failed": (is_partly_failed, "Name all the elements of an input, or end a port by a part"),
        "vary.loads" if problem.vary.loads else "start.load_ohms": (
            loaded_ports(problem),
            'Make each load a part between its port and "ground"',
        ),
        "noise.covariance": (problem.noise and problem.noise.covariance, "Remove it"),
        "goal.min_taper_efficiency": (problem.goal.min_taper_efficiency, "Use goal.min_gain_dbi"),
        "solve.compare_analytic": (problem.solve.compare_analytic, "Remove it"),
        "goal.maximize": (problem.goal.maximize == "taper_efficiency", 'Use "gain"'),
        "feed.steer": (feed.parts_per == "subarray" and feed.steer == "element", 'Use "subarray"'),
        "feed.delay": (feed.parts_per == "subarray" and feed.delay == "element", 'Use "subarray"'),
    }
    for key, (is_given, fix) in refused.items():
        if is_given:
            yield Mistake(key, f"acts on single ports, and each input of feed.parts feeds several. {fix}")


def _keys_of(kind: str) -> dict[str, bool]:
    """The keys that a kind of part may have, each with whether it is needed."""
    own = () if KINDS[kind] is Block else fields(KINDS[kind])[2:]
    return {each.name: each.default is MISSING for each in own} | dict.fromkeys(
        _OWN_KEYS.get(kind, ()), False
    )


def _each_part(problem: ProblemTables) -> Mistakes:
    names = Counter(part.name for part in problem.feed.parts)
    for number, part in enumerate(problem.feed.parts, 1):
        place = f"feed.parts[{number}]"
        if not part.name.isprintable() or not part.name.strip() or "." in part.name or names[part.name] > 1:
            yield Mistake(
                f"{place}.name", f"is {shown(part.name)}. Give each part a name of its own, with no dot"
            )
        yield from _keys(problem, place, part)
        with blaming(f"{place}.file"):
            made = part_of(problem, part)
        fewest, most = (
            (made.scattering.shape[1],) * 2 if isinstance(made, Block) else _ENDS.get(part.kind, (2, 2))
        )
        if not fewest <= len(made.between) <= most:
            wanted = f"{fewest}" if fewest == most else f"from {fewest} to {most}"
            yield Mistake(
                f"{place}.between", f"has {len(made.between)} nodes, and {part.name} has {wanted} ends"
            )
        live = [node for node in made.between if node != GROUND]
        if not live or len(set(live)) < len(live):
            yield Mistake(
                f"{place}.between", f"joins the ends of {part.name} to each other. Name different nodes"
            )


def _keys(problem: ProblemTables, place: str, part: Part) -> Mistakes:
    keys = _keys_of(part.kind)
    given = [key for key in part.given() if key not in ("name", "kind", "between")]
    for key in (key for key in given if key not in keys):
        yield Mistake(f"{place}.{key}", f'does not apply to {part.name}, a "{part.kind}". Remove it')
    if part.length is not None:
        if part.degrees is not None or problem.wavelengths(part.length) < 0:
            yield Mistake(f"{place}.length", f"must be 0 or more, and {part.name} must then have no degrees")
        given.append("degrees")
    for key in (key for key, is_needed in keys.items() if is_needed and key not in given):
        yield Mistake(f"{place}.{key}", f'is missing. {part.name} is a "{part.kind}", which needs it')
    if part.kind == "touchstone" and part.text is None:
        yield Mistake(f"{place}.file", f"is missing. Name the Touchstone file of {part.name}")
    if part.ohms == 0 and part.kind != "resistor":
        yield Mistake(f"{place}.ohms", f"is 0. Give the impedance of {part.name}, such as 50")


def _reached(netlist: Netlist, starts: set[Node]) -> set[Node]:
    """The nodes that parts join to these, other than through the ground."""
    while True:
        touching = (part.between for part in netlist.parts if starts.intersection(part.between))
        reached = starts.union(*touching) - {GROUND}
        if reached == starts:
            return reached
        starts = reached


def _network(problem: ProblemTables) -> Mistakes:
    circuit = circuit_of(problem)
    assert circuit is not None
    netlist = circuit.netlist
    ports = set(range(1, netlist.ports + 1))
    ends = Counter(node for part in netlist.parts for node in part.between)
    fed = _reached(netlist, {INPUT})
    for part in netlist.parts:
        for node in part.between:
            if isinstance(node, int) and node not in ports:
                yield Mistake(
                    "feed.parts",
                    f"{part.name} names port {node}, and the network has ports 1 to {len(ports)}",
                )
            is_stub = isinstance(part, Line) and str(node).startswith("open")
            if ends[node] == 1 and node not in (*ports, INPUT, GROUND) and not is_stub:
                guess = nearest(
                    str(node),
                    [each for each in (INPUT, GROUND, *ends) if isinstance(each, str) and each != node],
                )
                advice = (
                    f'Did you mean "{guess}"?'
                    if guess
                    else 'Join it to another part, or call an open stub\'s end "open"'
                )
                yield Mistake(
                    "feed.parts", f"{part.name} ends at {shown(node)}, which leads nowhere. {advice}"
                )
    if not fed & ports:
        yield Mistake("feed.parts", 'no part leads from "in" to a port. Begin one at "in"')
    for port in sorted(ports - set(ends)):
        yield Mistake(
            "feed.parts", f'nothing feeds port {port}. Add a part to it, or end it by a resistor to "ground"'
        )
    joined = _reached(netlist, {INPUT, *ports})
    for part in (part for part in netlist.parts if joined.isdisjoint(part.between)):
        yield Mistake(
            "feed.parts", f'{part.name} is joined neither to "in" nor to a port. Join it, or remove it'
        )
    for frequency_mhz in (problem.frequency_mhz, *problem.pattern.frequencies_mhz):
        if parts := netlist.undetermined(frequency_mhz):
            names = listed([part.name for part in parts], "and")
            yield Mistake(
                "feed.parts",
                f"at {frequency_mhz:g} MHz the current in {names} has no one value, as in a loop of ideal "
                "conductors. Remove one, or give it some loss",
            )
        if parts := netlist.blocking(frequency_mhz):
            names = listed([part.name for part in parts], "and")
            yield Mistake(
                "feed.parts",
                f"at {frequency_mhz:g} MHz no power reaches any port. Look for a short or a break at {names}",
            )


def _values(problem: ProblemTables) -> Mistakes:
    """The values that vary or err must be numbers that their parts have."""
    yield from _named_numbers(problem, "vary.parts", problem.vary.parts)
    yield from _named_numbers(
        problem, "tolerance.parts", problem.tolerance.parts if problem.tolerance else {}
    )
    for name, keys in problem.vary.parts.items():
        for key, bounds in keys.items():
            place = f"vary.parts.{name}.{key}"
            if key != "length" and any(isinstance(each, str) for each in bounds):
                yield Mistake(place, "takes two plain numbers, since the key says their unit")
            if key == "velocity_factor" and float(bounds[1]) > 1:
                yield Mistake(place, "reaches above 1. No line is quicker than light")
    errors = problem.tolerance.parts if problem.tolerance else {}
    for part in problem.feed.parts:
        if part.length is None and "velocity_factor" in errors.get(part.name, ()):
            yield Mistake(
                f"tolerance.parts.{part.name}.velocity_factor",
                "changes nothing in a line that is given in degrees. Give it a length",
            )
    if problem.vary.series:
        yield from _series(problem)


def _named_numbers(problem: ProblemTables, table: str, named: Mapping[str, Collection[str]]) -> Mistakes:
    parts = {part.name: part for part in problem.feed.parts}
    for name, keys in named.items():
        if name not in parts:
            guess = nearest(name, parts)
            advice = f"Did you mean {guess}?" if guess else f"They are {listed(list(parts), 'and')}"
            yield Mistake(f"{table}.{shown(name)[1:-1]}", f"is no part's name. {advice}")
        part = parts[name]
        numbers = [key for key in part.given() if key == "length" or isinstance(getattr(part, key), float)]
        known = listed(numbers, "and") if numbers else "none"
        for key in (key for key in keys if key not in numbers):
            yield Mistake(
                f"{table}.{name}.{shown(key)[1:-1]}",
                f"is no number that {name} states. It has {known}. State any other in feed.parts first",
            )


def _series(problem: ProblemTables) -> Mistakes:
    rounded = [name for name in problem.vary.ranges if is_standard(problem, name)]
    if not rounded:
        yield Mistake(
            "vary.series", "rounds the coils, capacitors and resistors that vary, and none does. Remove it"
        )
    for name in rounded:
        if not standard_values(problem, name):
            yield Mistake(f"vary.{name}", f"holds no value of the {problem.vary.series} series. Widen it")

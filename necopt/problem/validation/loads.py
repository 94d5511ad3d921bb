"""Mistakes in the reactive loads of [start] and [vary], and what cannot be combined with their search."""

from necopt.problem.layout import failed_ports, loaded_ports, port_count
from necopt.problem.messages import Mistake, shown
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.source import model_has
from necopt.problem.validation.hardware import NEEDS_WIRES, Mistakes
from necopt.problem.validation.imported import NEEDS_NETWORK
from necopt.search.methods import METHOD_TRAITS


def load_mistakes(problem: ProblemTables) -> Mistakes:
    for rule in (_ports, _range, _model, _search):
        yield from rule(problem)


def _ports(problem: ProblemTables) -> Mistakes:
    count = port_count(problem)
    failed = failed_ports(problem)
    for word in problem.start.load_ohms:
        if not (word.isascii() and word.isdigit() and len(word) < 10):
            yield Mistake(
                "start.load_ohms", f"{shown(word)} is no port's number. Write {{ 2 = -40, 3 = 25 }}"
            )
    named = {
        "start.load_ohms": list(map(int, problem.start.load_ohms)),
        "vary.loads": list(problem.vary.loads),
    }
    for key, numbers in named.items():
        for number in numbers:
            if not 1 <= number <= count:
                yield Mistake(key, f"there is no port {number}. They are numbered 1 to {count}")
            if number in failed:
                yield Mistake(key, f"port {number} is in array.failed too. Keep it in one of the two")
        if len(set(numbers)) < len(numbers):
            yield Mistake(key, "names a port twice. Name each once")
        if numbers and len(loaded_ports(problem)) + len(failed) == count:
            yield Mistake(key, "leaves no port to drive. Take the driven ports out of the list")


def _range(problem: ProblemTables) -> Mistakes:
    range_ohms = problem.vary.load_ohms
    if range_ohms and not problem.vary.loads:
        yield Mistake("vary.load_ohms", "has no loads to bound. Add vary.loads, or remove it")
    if range_ohms and range_ohms[0] >= range_ohms[1]:
        yield Mistake("vary.load_ohms", f"is {shown(range_ohms)}. Give [low, high], with low below high")


def _model(problem: ProblemTables) -> Mistakes:
    """Under the analytic model a fixed load does nothing, which is what a comparison shows."""
    if not loaded_ports(problem):
        return
    key = "vary.loads" if problem.vary.loads else "start.load_ohms"
    patterns = problem.imported_patterns
    if problem.is_imported and patterns and patterns.network is None:
        yield Mistake(key, NEEDS_NETWORK)
    if not (problem.is_imported or problem.has_wires):
        yield Mistake(key, NEEDS_WIRES)
    has = model_has(problem)
    if problem.vary.loads and (not has.ports or has.solves_each_design):
        yield Mistake(
            key, f'acts through the network, which model = "{problem.model}" lacks. Remove solve.model'
        )


def _search(problem: ProblemTables) -> Mistakes:
    vary = problem.vary
    if not vary.loads:
        return
    feed = problem.feed
    if not METHOD_TRAITS[problem.solve.method].varies_loads:
        yield Mistake("solve.method", f'"{problem.solve.method}" cannot search for loads. Use "auto"')
    if vary.weights == "on_off" and (feed.off, feed.drive) != ("matched", "voltage"):
        yield Mistake(
            "vary.loads", 'can vary with "on_off" weights only under feed.off = "matched" and voltage drive'
        )

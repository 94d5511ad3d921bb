"""The sizes that a problem lets vary, and the problem that each set of their values makes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from necopt.design.design import Sizes
from necopt.geometry.layouts import ROW_PITCH
from necopt.nec.reader import with_values
from necopt.problem.layout import DEFAULT_RADIUS_WL, decks_of, element_count, lengths_wl, symbols_of
from necopt.problem.schema.parts import Part
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.schema.vary import Each

AnyProblem = TypeVar("AnyProblem", bound=ProblemTables)

FREQUENCY = "frequency_mhz"
"""The name of the frequency among the variables."""

_STEPS = 1e6
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_SERIES = {"E12": _E24[::2], "E24": _E24}
_PART_UNITS = {"ohms": "ohms", "degrees": "deg", "length": "wavelengths", "uh": "uH", "pf": "pF"}


@dataclass(frozen=True)
class Variable:
    """One number that may vary. Its name is that of a key, such as `element.length`, or of an SY symbol."""

    name: str
    low: float
    high: float
    start: float
    """As the problem has it, which may be outside the bounds."""
    index: int | None = None
    """Whose it is, from 0, where each element or ring has its own."""
    unit: str = ""
    """A symbol's is not known."""
    choices: tuple[float, ...] = ()
    """The standard values that it is confined to, if any."""

    @property
    def label(self) -> str:
        return self.name if self.index is None else f"{self.name}[{self.index + 1}]"

    @property
    def is_of_part(self) -> bool:
        """Is it a value in the feed network, which changes no wire?"""
        return self.name.startswith("parts.")

    def rounded(self, value: float) -> float:
        """To a millionth of the range or finer, so that the deck stays readable and is what was solved."""
        if self.choices:
            return min(self.choices, key=lambda each: abs(each - value))
        digits = math.ceil(math.log10(_STEPS / (self.high - self.low)))
        return min(max(round(float(value), digits) + 0.0, self.low), self.high)

    def value_in(self, sizes: Sizes) -> float:
        return float(np.ravel(sizes[self.name])[self.index or 0])


def variables_of(problem: ProblemTables) -> tuple[Variable, ...]:
    """The symbols in the problem's order, then the frequency, and then the keys of its tables."""
    vary = problem.vary
    symbols = symbols_of(problem)
    found = [Variable(name, *bounds, symbols[name.lower()]) for name, bounds in vary.symbols.items()]
    if vary.frequency_mhz:
        found.append(Variable(FREQUENCY, *vary.frequency_mhz, problem.frequency_mhz, unit="MHz"))
    return (*found, *_of_tables(problem))


def _of_tables(problem: ProblemTables) -> Iterator[Variable]:
    for name, bounds in problem.vary.ranges.items():
        low, high = lengths_wl(bounds.each if isinstance(bounds, Each) else bounds, problem.frequency_mhz)
        unit = "ohms" if name.endswith("_ohms") else "wavelengths"
        starts = stated(problem, name)
        if name.startswith("parts."):
            unit = _PART_UNITS.get(name.split(".")[2], "")
            yield Variable(name, low, high, starts[0], unit=unit, choices=standard_values(problem, name))
            continue
        if not isinstance(bounds, Each):
            yield Variable(name, low, high, float(np.mean(starts)), unit=unit)
            continue
        if name.startswith("element.") and len(starts) == 1:
            starts *= element_count(problem)
        # A ring of radius 0 is the element at the centre, which stays there.
        yield from (Variable(name, low, high, start, n, unit) for n, start in enumerate(starts) if start)


def _part(problem: ProblemTables, name: str) -> Part:
    return next(part for part in problem.feed.parts if part.name == name)


def is_standard(problem: ProblemTables, name: str) -> bool:
    """Is this key the value of a coil, a capacitor or a resistor, which are sold in standard series?"""
    table, part, *key = name.split(".")
    return table == "parts" and (key in (["uh"], ["pf"]) or _part(problem, part).kind == "resistor")


def standard_values(problem: ProblemTables, name: str) -> tuple[float, ...]:
    """Those of `vary.series` within a key's bounds."""
    if not (problem.vary.series and is_standard(problem, name)):
        return ()
    _, part, key = name.split(".")
    low, high = map(float, problem.vary.parts[part][key])
    values = (float(f"{digits}e{power}") for power in range(-7, 9) for digits in _SERIES[problem.vary.series])
    return tuple(value for value in values if low <= value <= high)


def stated(problem: ProblemTables, name: str) -> list[float]:
    """The value or values that a key has, with lengths in wavelengths."""
    table, key, *axis = name.split(".")
    if table == "parts":
        return lengths_wl(getattr(_part(problem, key), axis[0]), problem.frequency_mhz)
    given = getattr(getattr(problem, table), key)
    values = lengths_wl(DEFAULT_RADIUS_WL if given is None else given, problem.frequency_mhz)
    if not axis:
        return values
    pitch = ROW_PITCH if problem.array.lattice == "triangular" else 1.0
    along_x, along_y = values if len(values) == 2 else (values[0], pitch * values[0])
    return [along_x if axis == ["x"] else along_y]


def sizes_of(variables: Sequence[Variable], values: Sequence[float]) -> Sizes:
    """A value for each variable, gathered by name."""
    sizes: dict[str, Any] = {}
    for variable, value in zip(variables, values):
        if variable.index is None:
            sizes[variable.name] = value
        else:
            earlier = sizes.get(variable.name, [])
            sizes[variable.name] = [*earlier, *[0.0] * (variable.index - len(earlier)), value]
    return sizes


def changed(problem: AnyProblem, **tables: Mapping[str, Any]) -> AnyProblem:
    """As `Problem.replace`, without its checks, which take longer than a small solve."""
    return problem.model_copy(
        update={name: getattr(problem, name).model_copy(update=keys) for name, keys in tables.items()}
    )


def with_sizes(problem: AnyProblem, sizes: Sizes) -> AnyProblem:
    """The problem with these values written into its tables and its decks."""
    symbols: dict[str, Any] = {}
    for name, value in sizes.items():
        if "." in name:
            problem = _with_key(problem, name, tuple(value) if isinstance(value, list) else value)
        else:
            symbols[name] = value
    frequency_mhz = symbols.pop(FREQUENCY, None) if problem.vary.frequency_mhz else None
    if sizes and not (symbols or frequency_mhz):
        return problem
    for table, deck in decks_of(problem).items():
        own = {name: value for name, value in symbols.items() if name.lower() in deck.symbols}
        own_mhz = frequency_mhz if table == "array" else None
        keys: dict[str, Any] = {"text": with_values(deck.text, deck.name, own, own_mhz)}
        problem = changed(problem, **{table: keys if own_mhz is None else keys | {FREQUENCY: own_mhz}})
    return problem


def _with_key(problem: AnyProblem, name: str, value: object) -> AnyProblem:
    table, key, *axis = name.split(".")
    if table == "parts":
        parts = (
            part.model_copy(update={axis[0]: value}) if part.name == key else part
            for part in problem.feed.parts
        )
        return changed(problem, feed={"parts": tuple(parts)})
    if axis:
        value = tuple(
            value if axis == [each] else stated(problem, f"{table}.{key}.{each}")[0] for each in "xy"
        )
    return changed(problem, **{table: {key: value}})

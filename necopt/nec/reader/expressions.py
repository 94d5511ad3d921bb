"""The arithmetic of SY cards and fields, by a small parser: no deck text ever reaches `eval`."""

import difflib
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache

MAX_LENGTH = 1000
MAX_NESTING = 30
MAX_EXPONENT = 1000

Formula = Callable[[Mapping[str, float]], float]

UNITS = {
    "m": 1.0,
    "cm": 1e-2,
    "mm": 1e-3,
    "in": 0.0254,
    "ft": 0.3048,
    "pf": 1e-12,
    "nf": 1e-9,
    "uf": 1e-6,
    "nh": 1e-9,
    "uh": 1e-6,
    "mh": 1e-3,
}
# A lone "m" is far more often a symbol that was never defined than a factor of one.
_CONSTANTS = {"pi": math.pi} | {unit: factor for unit, factor in UNITS.items() if unit != "m"}

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
NUMBER = re.compile(rf"[-+]?{UNSIGNED}")
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{UNSIGNED}|{NAME.pattern}|#[0-9]+|\*\*|\S")


class ExpressionError(ValueError):
    """Says what is wrong with an expression; the caller adds the place."""


def nearest_integer(value: float) -> int:
    """Round, with halves going away from zero."""
    return int(math.copysign(math.floor(abs(value) + 0.5), value))


def _power(base: float, exponent: float) -> float:
    if abs(exponent) > MAX_EXPONENT:
        raise ExpressionError(f"has a power beyond the limit of {MAX_EXPONENT}")
    return math.pow(base, exponent)


_FUNCTIONS: dict[str, tuple[int, Callable[..., float]]] = {
    "sin": (1, lambda x: math.sin(math.radians(x))),
    "cos": (1, lambda x: math.cos(math.radians(x))),
    "tan": (1, lambda x: math.tan(math.radians(x))),
    "asin": (1, lambda x: math.degrees(math.asin(x))),
    "acos": (1, lambda x: math.degrees(math.acos(x))),
    "atan": (1, lambda x: math.degrees(math.atan(x))),
    "atn": (1, lambda x: math.degrees(math.atan(x))),
    "sqr": (1, math.sqrt),
    "sqrt": (1, math.sqrt),
    "exp": (1, math.exp),
    "log": (1, math.log),
    "log10": (1, math.log10),
    "abs": (1, abs),
    "sgn": (1, lambda x: (x > 0) - (x < 0)),
    "int": (1, nearest_integer),
    "fix": (1, math.trunc),
    "mod": (2, math.fmod),
    "min": (2, min),
    "max": (2, max),
}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def evaluate(text: str, symbols: Mapping[str, float]) -> float:
    """The finite value of `text`. The keys of `symbols` are in lower case, and hide units and `pi`."""
    try:
        value = float(_compile(text)(symbols))
    except ExpressionError:
        raise
    except ZeroDivisionError:
        raise ExpressionError("divides by zero") from None
    except OverflowError:
        value = math.inf
    except ValueError:
        raise ExpressionError("has no real value (a root, power or logarithm is out of range)") from None
    if not math.isfinite(value):
        raise ExpressionError("is too large for a number")
    return value


@lru_cache(maxsize=16384)
def _compile(text: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"is longer than the limit of {MAX_LENGTH} characters; split it with SY cards")
    parser = _Parser(_TOKEN.findall(text.lower()))
    formula = parser.sum()
    if parser.next:
        raise ExpressionError(f"has {parser.next!r} where an operator, a unit or the end should be")
    return formula


class _Parser:
    """Recursive descent; each rule returns a function of the symbols."""

    def __init__(self, tokens: list[str]) -> None:
        self.tokens = ["", *reversed(tokens)]
        self.depth = 0

    @property
    def next(self) -> str:
        return self.tokens[-1]

    def take(self) -> str:
        return self.tokens.pop() if self.next else ""

    def sum(self) -> Formula:
        first = self.product()
        rest = []
        while self.next in ("+", "-"):
            rest.append((self.take(), self.product()))
        return _chain(first, rest)

    def product(self) -> Formula:
        first = self.signed(self.power)
        rest = []
        while self.next in ("*", "/") or self.next in UNITS:
            if self.next in UNITS:
                rest.append(("*", _constant(UNITS[self.take()])))
            else:
                rest.append((self.take(), self.signed(self.power)))
        return _chain(first, rest)

    def signed(self, rule: Callable[[], Formula]) -> Formula:
        negative = False
        while self.next in ("+", "-"):
            negative ^= self.take() == "-"
        inner = rule()
        return (lambda symbols: -inner(symbols)) if negative else inner

    def power(self) -> Formula:
        base = self.atom()
        if self.next not in ("^", "**"):
            return base
        self.take()
        exponent = self.signed(self.atom)
        if self.next in ("^", "**"):
            raise ExpressionError("has a power of a power, which programs read differently; add parentheses")
        return lambda symbols: _power(base(symbols), exponent(symbols))

    def atom(self) -> Formula:
        token = self.take()
        if token == "(":
            return self.arguments(1)[0]
        if NUMBER.fullmatch(token):
            return _constant(float(token.replace("d", "e")))
        if token.startswith("#") and len(token) > 1:
            return _constant(_gauge_radius_m(token[1:]))
        if not NAME.fullmatch(token):
            raise ExpressionError(f"has {token!r} where a number should be" if token else "is incomplete")
        if self.next != "(":
            return _symbol(token)
        if token not in _FUNCTIONS:
            raise ExpressionError(f"calls {token!r}, which is not one of {', '.join(_FUNCTIONS)}")
        self.take()
        count, function = _FUNCTIONS[token]
        arguments = self.arguments(count)
        return lambda symbols: float(function(*(argument(symbols) for argument in arguments)))

    def arguments(self, count: int) -> list[Formula]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ExpressionError(f"nests deeper than the limit of {MAX_NESTING}; split it with SY cards")
        found = []
        for closer in "," * (count - 1) + ")":
            found.append(self.sum())
            if self.take() != closer:
                raise ExpressionError(f"lacks a {closer!r} where one is needed")
        self.depth -= 1
        return found


def _chain(first: Formula, rest: list[tuple[str, Formula]]) -> Formula:
    """A run of operators as a loop, so that a long sum costs no stack."""
    steps = [(_OPERATORS[sign], operand) for sign, operand in rest]

    def formula(symbols: Mapping[str, float]) -> float:
        value = first(symbols)
        for apply, operand in steps:
            value = apply(value, operand(symbols))
        return value

    return formula if steps else first


def _constant(value: float) -> Formula:
    return lambda _: value


def _symbol(name: str) -> Formula:
    def formula(symbols: Mapping[str, float]) -> float:
        value = symbols.get(name, _CONSTANTS.get(name))
        if value is None:
            near = difflib.get_close_matches(name, list(symbols), n=1)
            hint = f" (did you mean {near[0]!r}?)" if near else ""
            raise ExpressionError(f"uses {name!r}, which no SY card above defines{hint}")
        return value

    return formula


def _gauge_radius_m(digits: str) -> float:
    """American wire gauge: the diameter is 0.127 mm x 92^((36 - n) / 39), and 00 counts as n = -1."""
    gauge = int(digits) if digits.strip("0") else 1 - len(digits)
    if not -3 <= gauge <= 60:
        raise ExpressionError("is not a wire gauge from #0000 to #60")
    return 0.127e-3 * math.pow(92, (36 - gauge) / 39) / 2

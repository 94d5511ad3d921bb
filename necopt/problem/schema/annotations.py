"""What a key's type annotation allows: as a set of leaves, and in words."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from necopt.problem.messages import listed, shown
from necopt.problem.schema.units import Length

_BOUNDS = {"gt": "above {}", "ge": "of at least {}", "lt": "below {}", "le": "of at most {}"}


def leaves(annotation: Any) -> Iterator[Any]:
    """The plain types and the literal values inside an annotation."""
    if get_origin(annotation) is Annotated:
        yield from leaves(get_args(annotation)[0])
    elif get_origin(annotation) is None:
        yield annotation
    else:
        for part in get_args(annotation):
            yield from leaves(part)


def choices(field: FieldInfo) -> list[str]:
    """The words that the key may hold."""
    return [leaf for leaf in leaves(field.annotation) if isinstance(leaf, str)]


def keys_of(table: type[BaseModel]) -> dict[str, FieldInfo]:
    """A table's fields by the names that they have in a file."""
    declared = {field.alias or name: field for name, field in table.model_fields.items()}
    return declared | getattr(table, "registered_keys", dict)()


def all_keys(table: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Every key in and under a table, with dots: "pattern.nulls.at"."""
    for key, field in keys_of(table).items():
        yield prefix + key
        for leaf in leaves(field.annotation):
            if isinstance(leaf, type) and issubclass(leaf, BaseModel):
                yield from all_keys(leaf, f"{prefix}{key}.")


def in_words(field: FieldInfo) -> str:
    """What the key may hold, as in "a number above 0"."""
    return _words(field.annotation, tuple(field.metadata))


def _words(annotation: Any, marks: tuple[Any, ...] = (), many: bool = False) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)

    def noun(word: str) -> str:
        return f"{word}s" if many else f"a {word}"

    if annotation == Length or (marks and marks == get_args(Length)[1:]):
        return noun("length")
    if origin is Annotated:
        return _words(parts[0], tuple(m for part in parts[1:] for m in getattr(part, "metadata", [])), many)
    if origin is Literal:
        return listed(map(shown, parts))
    if origin in (Union, UnionType):
        return ", or ".join(_words(part, (), many) for part in parts if part is not NoneType)
    if origin is tuple:
        size = "" if parts[-1] is ... else f"{len(parts)} "
        return f"{noun('list')} of {size}{_words(parts[0], (), True)}"
    if origin is dict:
        return f"{noun('table')} of names, each with {_words(parts[1])}"
    if annotation in (int, float):
        bounds = [
            form.format(f"{getattr(mark, name):,}")
            for mark in marks
            for name, form in _BOUNDS.items()
            if hasattr(mark, name)
        ]
        return f"{noun('whole number' if annotation is int else 'number')} {' and '.join(bounds)}".strip()
    return {bool: "true or false", str: "text in quotes"}.get(annotation) or noun("table")

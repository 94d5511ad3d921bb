"""All that is public has a NumPy-style docstring, and its example runs."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import pytest
from pydantic import BaseModel

import necopt
import necopt.plots

MODULES = (necopt, necopt.tables)
INTERNAL = {"registered_keys"}


def members(cls):
    """The methods and properties that necopt gives a class, less those that pydantic asks for."""
    for base in cls.__mro__:
        if base.__module__.startswith("necopt"):
            for name, member in vars(base).items():
                is_public = not (name.startswith("_") or name in INTERNAL or hasattr(BaseModel, name))
                if is_public and (inspect.isroutine(member) or isinstance(member, property)):
                    yield f"{base.__name__}.{name}", member


EXPORTS = {name: getattr(module, name) for module in MODULES for name in module.__all__}
PUBLIC = {name: each for name, each in EXPORTS.items() if callable(each)}
PUBLIC |= {name: member for cls in EXPORTS.values() if inspect.isclass(cls) for name, member in members(cls)}
PROPERTIES = [name for name, each in PUBLIC.items() if isinstance(each, property | cached_property)]
CALLABLES = [name for name in PUBLIC if name not in PROPERTIES]
PLOTS = {name: getattr(necopt.plots, name) for name in necopt.plots.__all__}


def described(thing, heading):
    """The names in one section of a docstring."""
    section = inspect.getdoc(thing).partition(f"{heading}\n{'-' * len(heading)}\n")[2].partition("\n\n")[0]
    entries = re.findall(r"^\**(\w[\w, ]*) : ", section, re.MULTILINE)
    return [name for entry in entries for name in entry.split(", ")]


@pytest.mark.parametrize("name", [*CALLABLES, *PLOTS])
def test_every_parameter_is_described(name):
    thing = (PUBLIC | PLOTS)[name]
    if dataclasses.is_dataclass(thing):  # users are given these, and do not make them
        assert described(thing, "Attributes") == [field.name for field in dataclasses.fields(thing)]
    elif inspect.isfunction(thing):
        signature = inspect.signature(thing)
        assert described(thing, "Parameters") == [each for each in signature.parameters if each != "self"]
        assert signature.return_annotation is None or "Returns\n-------" in inspect.getdoc(thing)
    else:
        assert set(described(thing, "Parameters")) >= set(getattr(thing, "model_fields", ()))


@pytest.mark.parametrize("name", PROPERTIES)
def test_every_property_is_described(name):
    assert PUBLIC[name].__doc__


@pytest.mark.parametrize("name", CALLABLES)
def test_there_is_an_example_and_it_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.cleandoc(PUBLIC[name].__doc__).partition("Examples\n--------\n")[2]
    failed, tried = doctest.DocTestRunner(verbose=False).run(
        doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    )
    assert tried > 0
    assert failed == 0

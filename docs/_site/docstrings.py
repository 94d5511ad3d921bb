"""A Griffe extension that makes the API reference say what `help` says."""

import re
from importlib import import_module
from inspect import getdoc

import griffe

COMMA_IN_TYPE = re.compile(r"^([*\w][*\w, ]* : [^,\n]*,|\w[\w ]*ndarray,) (?!optional|default)", re.MULTILINE)
"""The first comma of a type in words, such as "ndarray, shape (N, 3)"."""


def _with_types_as_words(text):
    """Griffe would read such a type as a Python tuple, and print it as one. A no-break space stops that."""
    return COMMA_IN_TYPE.sub("\\1\N{NO-BREAK SPACE}", text)


class AsHelpShows(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = _with_types_as_words(obj.docstring.value)

    def on_package(self, *, pkg, **_):
        """The tables add their keys to their docstrings on import, so the source does not show them."""
        if pkg.name != "necopt":
            return
        tables = import_module("necopt.tables")
        for name in tables.__all__:
            table = pkg["tables"][name].final_target
            table.docstring.value = _with_types_as_words(getdoc(getattr(tables, name)))
            table.members.clear()

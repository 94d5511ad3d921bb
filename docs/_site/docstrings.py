"""A Griffe extension that makes the API reference say what `help` says."""

from importlib import import_module
from inspect import getdoc

import griffe


class TableDocstrings(griffe.Extension):
    """The tables list their keys in their docstrings when they are imported, which the source does not show."""

    def on_package(self, *, pkg, **_):
        if pkg.name != "necopt":
            return
        tables = import_module("necopt.tables")
        for name in tables.__all__:
            table = pkg["tables"][name].final_target
            table.docstring.value = getdoc(getattr(tables, name))
            for key in list(table.attributes):
                table.members.pop(key, None)

"""The shape of the source tree, where import-linter cannot see it."""

import ast
from graphlib import TopologicalSorter

import pytest
from support import ROOT

SOURCES = sorted((ROOT / "necopt").rglob("*.py"))
FOLDERS = sorted({path.parent for top in ("necopt", "tests") for path in (ROOT / top).rglob("*.py")})


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imported_names(path):
    """Wherever the import stands: at the top, in a function, or for type checkers only."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_files_import_each_other():
    # A package's own __init__ is run on the way to any of its modules.
    modules = {module_name(path): path for path in SOURCES if path != ROOT / "necopt/__init__.py"}
    imports = {
        name: {
            other for other in imported_names(path) if other in modules and not name.startswith(other + ".")
        }
        for name, path in modules.items()
    }
    assert len(list(TopologicalSorter(imports).static_order())) == len(modules)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.relative_to(ROOT).as_posix())
def test_a_folder_of_code_can_be_taken_in_at_a_glance(folder):
    assert sum(path.is_file() for path in folder.iterdir()) <= 16

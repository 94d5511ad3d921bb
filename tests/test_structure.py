"""The shape of the source tree, where import-linter cannot see it."""

import pytest
from support import ROOT

FOLDERS = sorted({path.parent for top in ("necopt", "tests") for path in (ROOT / top).rglob("*.py")})


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.relative_to(ROOT).as_posix())
def test_a_folder_of_code_can_be_taken_in_at_a_glance(folder):
    assert sum(path.is_file() for path in folder.iterdir()) <= 16

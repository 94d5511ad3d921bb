"""The shape of the source tree, where import-linter cannot see it."""

import subprocess
import sys

import pytest
from support import ROOT

FILES = [path for top in ("necopt", "tests", "benchmarks") for path in (ROOT / top).rglob("*.*")]
FOLDERS = sorted({path.parent for path in FILES if "__pycache__" not in path.parts})


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.relative_to(ROOT).as_posix())
def test_a_folder_can_be_taken_in_at_a_glance(folder):
    assert sum(path.is_file() for path in folder.iterdir()) <= 16


def test_a_worker_scores_a_deck_without_the_slow_parts_of_scipy():
    """They double its start-up. So its modules say `import scipy`, which loads each part on first use."""
    script = (
        "import sys, necopt\n"
        "from necopt.study.tune.quick import Scorer\n"
        "from necopt.design.design import Design\n"
        "yagi = necopt.load('examples/yagis/yagi-6-matched.toml')\n"
        "[scores] = Scorer(yagi, None)([Design(sizes={'h1': 0.25})])\n"
        "print(len(scores.shares), *(name for name in sys.modules if name.startswith('scipy.')))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert printed[0] == "1"
    assert not {"scipy.optimize", "scipy.interpolate", "scipy.fft"} & set(printed)

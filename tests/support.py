"""Paths and outside programs that several tests need."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
MODELS = ROOT / "models"
PUBLIC_DECKS = Path(os.environ.get("NECOPT_DECKS", ROOT.parent / "shared" / "decks"))


def needs(program):
    """Skip where a program is absent, except in CI, where its absence is a failure."""
    absent = shutil.which(program) is None and not os.environ.get("CI")
    return pytest.mark.skipif(absent, reason=f"{program} is not installed")

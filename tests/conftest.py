import os

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    """Tests never touch the user's cache."""
    os.environ["NECOPT_CACHE"] = str(tmp_path_factory.mktemp("cache"))

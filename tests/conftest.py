import os

import pytest
from hypothesis import settings

# Before NumPy loads: the workers of xdist share the cores, and threads that wait for one only slow them.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    """Tests never touch the user's cache."""
    os.environ["NECOPT_CACHE"] = str(tmp_path_factory.mktemp("cache"))

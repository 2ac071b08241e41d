import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("support")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def outside_data():
    """The folder with data/KdV.mat and expected.json, which are not part of the project."""
    if not (folder := os.environ.get("GKDV_TEST_DATA")):
        pytest.skip("GKDV_TEST_DATA is not set")
    return Path(folder)

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings, which are not ours to ship."""
    folder = os.environ.get("MIMOCAL_DATA")
    if not folder:
        pytest.skip("MIMOCAL_DATA is not set to the folder of real recordings")
    return Path(folder)

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def nrhj_data():
    """The folder of numerical-relativity data and detector strain; see docs/training.md."""
    folder = os.environ.get("NRHJ_DATA")
    if not folder:
        pytest.skip("NRHJ_DATA does not name the data folder")
    return Path(folder)

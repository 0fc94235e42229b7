import shutil

import pytest
from support.stereo_rigs import WORKSHOP


@pytest.fixture
def workshop(tmp_path):
    """A copy of the shipped task's folder."""
    return shutil.copytree(WORKSHOP, tmp_path / "workshop")

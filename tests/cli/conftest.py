import shutil
from pathlib import Path

import pytest


@pytest.fixture
def cruise(tmp_path):
    """A user's own file, which holds only the names that are fixed for good."""
    return shutil.copy(Path(__file__).with_name("cruise.py"), tmp_path / "cruise.py")

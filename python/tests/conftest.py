import shutil
from pathlib import Path

import pytest

pytest_plugins = ["pytester"]
collect_ignore = ["suites"]


@pytest.fixture
def suite(pytester: pytest.Pytester) -> pytest.Pytester:
    """A folder with the files of `suites`."""
    shutil.copytree(Path(__file__).with_name("suites"), pytester.path, dirs_exist_ok=True)
    return pytester

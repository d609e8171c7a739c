import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does, and before numpy is loaded

import pytest
from hypothesis import settings

from support import SCHEDULE, tabtool

settings.register_profile("quick", derandomize=True, max_examples=150, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def own_settings(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TABTOOL_HOME", str(tmp_path_factory.mktemp("home")))
    monkeypatch.setenv("LOGNAME", "technician")


@pytest.fixture
def job_path(tmp_path):
    path = tmp_path / "office.tab"
    assert tabtool("import", path, SCHEDULE, "--temperature", "20 C").exit_code == 0
    return path

import re
import shutil
from pathlib import Path

import pytest

from support import ROOT

POINTS = """
[tabtool.procedures]
valves = outside_checks:valves
everything = outside_checks:everything

[tabtool.drivers]
acme = outside_acme:Acme
"""


@pytest.fixture
def outsiders(tmp_path, monkeypatch):
    """Installs two small procedures, and the manual's driver word for word, from outside the tree."""
    (info := tmp_path / "packages" / "outside_meters-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: outside-meters\nVersion: 1\n")
    (info / "entry_points.txt").write_text(POINTS)
    shutil.copy(Path(__file__).with_name("checks.py"), info.parent / "outside_checks.py")
    (driver,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "drivers.md").read_text("utf-8"), re.DOTALL)
    (info.parent / "outside_acme.py").write_text(driver)
    monkeypatch.syspath_prepend(info.parent)

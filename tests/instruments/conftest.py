import re

import pytest

from support import ROOT, tabtool

ELECTRONIC = """Tag,Valve,Design flow (l/s),Design dp (kPa),EWT (C),LWT (C),EAT (C),LAT (C),Airflow (l/s)
A,EPIV,0.14,30,70,55,14,34,360
B,EPIV,0.07,30,70,55,14,34,180
C,EPIV,0.07,30,70,55,14,34,180
"""


@pytest.fixture
def electronic_job(tmp_path):
    (schedule := tmp_path / "valves.csv").write_text(ELECTRONIC)
    tabtool("import", path := tmp_path / "valves.tab", schedule, "--temperature", "70 C")
    return path


@pytest.fixture
def outsiders(tmp_path, monkeypatch):
    """Installs the manual's driver, word for word, from outside the tree."""
    (info := tmp_path / "packages" / "outside_meters-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: outside-meters\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[tabtool.drivers]\nacme = outside_acme:Acme\n")
    (driver,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "drivers.md").read_text("utf-8"), re.DOTALL)
    (info.parent / "outside_acme.py").write_text(driver)
    monkeypatch.syspath_prepend(info.parent)

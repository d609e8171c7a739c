import pytest

from tabtool.schedule import updated_site
from tabtool.site import Site


@pytest.fixture
def read(tmp_path):
    def read(text, valves=None, site=None, encoding="utf-8", **options):
        (tmp_path / "s.csv").write_bytes(text.encode(encoding))
        (tmp_path / "v.csv").write_text(valves or "", encoding="utf-8")
        return updated_site(site or Site(), tmp_path / "s.csv", valves and tmp_path / "v.csv", **options)

    return read

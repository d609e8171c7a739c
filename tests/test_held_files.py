"""Files that another program holds for a moment, as a virus scanner does on Windows."""

from pathlib import Path

import pytest

from tabtool.errors import Refused
from tabtool.files import read_text, replacing


@pytest.fixture
def hold(monkeypatch):
    """Deny the next so many calls of one of `Path`'s methods, and give the list of the waits between tries."""
    waits = []
    monkeypatch.setattr("tabtool.files.time", type("Clock", (), {"sleep": waits.append}))

    def deny(method, times):
        real, denials = getattr(Path, method), iter(range(times))

        def denied_at_first(path, *args, **keywords):
            if next(denials, None) is not None:
                raise PermissionError(13, "The file is being used by another process")
            return real(path, *args, **keywords)

        monkeypatch.setattr(Path, method, denied_at_first)
        return waits

    return deny


@pytest.mark.parametrize("method", ["open", "replace", "unlink"])
def test_a_write_and_a_read_outlast_a_short_hold(tmp_path, hold, method):
    with replacing(path := tmp_path / "report.csv") as draft:
        draft.write_text("new")
        hold(method, 5)
    hold("read_bytes", 5)
    assert read_text(path, most_mb=1).text == "new" and list(tmp_path.iterdir()) == [path]


def test_a_file_that_stays_held_is_refused_within_two_seconds_and_kept(tmp_path, hold):
    (path := tmp_path / "report.csv").write_text("old")
    waits = hold("replace", 1000)
    with pytest.raises(Refused, match="being used by another process"), replacing(path) as draft:
        draft.write_text("new")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path] and 1 <= sum(waits) <= 2

"""The part of this laptop's valve library that holds points typed on site, for models that have no table.

Each job's points are kept apart, so that one that is taken back in its job goes from here too.
"""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import Refused
from ..files import replacing
from ..settings import folder
from ..site.coefficients import Coefficient
from ..site.valves import name_key
from .table import guarded

_HEADER = ["Model", "Setting", "Coefficient", "Job"]


class _Kept(NamedTuple):
    """One point, with the id of the job in which it was typed."""

    model: str
    point: Coefficient
    job: str


def _path() -> Path:
    return folder() / "valve-points.csv"


def kept_points(model: str, other_than: str = "") -> list[Coefficient]:
    """Give a model's points, oldest first, but for those of the job whose id is `other_than`."""
    return [kept.point for kept in _read() if name_key(kept.model) == name_key(model) and kept.job != other_than]


def models_with_points() -> list[str]:
    return list({name_key(kept.model): kept.model for kept in _read()}.values())


def keep_points(job: str, points: Mapping[str, Sequence[Coefficient]]) -> None:
    """Keep a job's points, given by model, in place of those that it had."""
    held = _read()
    wanted = [kept for kept in held if kept.job != job]
    wanted += [_Kept(model, point, job) for model in points for point in points[model]]
    if set(wanted) == set(held):
        return
    text = io.StringIO()
    rows = [[guarded(model), point.setting, f"{point.name} {point.figure!r}", id] for model, point, id in wanted]
    csv.writer(text).writerows([_HEADER, *rows])
    with replacing(_path(), make_folder=True) as draft:
        draft.write_bytes(text.getvalue().encode("utf-8-sig"))


def _read() -> list[_Kept]:
    if not _path().is_file():
        return []
    try:
        with _path().open(encoding="utf-8-sig", newline="") as file:
            return [_kept(*row) for row in list(csv.reader(file))[1:] if row]
    except (OSError, ValueError, TypeError, csv.Error, Refused) as fault:
        raise Refused(f"The points kept in {_path()} cannot be read. Mend or remove that file.") from fault


def _kept(model: str, setting: str, typed: str, job: str) -> _Kept:
    coefficient = Coefficient.parse(typed)
    if not coefficient:
        raise ValueError(typed)
    return _Kept(model.removeprefix("'"), coefficient.at(float(setting)), job)

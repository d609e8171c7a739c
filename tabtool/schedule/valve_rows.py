"""Valve models as the rows of a valve table, which read back as the same models."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..files import replacing
from ..hydraulics.valves import KV_PER_CV
from ..site import ValveModel
from .table import guarded

_HEADER = ["Model", "Kind", "Setting", "Kv", "Signal Kv", "Step"]
_CV_HEADER = ["Cv", "Signal Cv"]


def write_valve_table(models: Iterable[ValveModel], path: Path, make_folder: bool = False) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(_valve_rows(models))
    with replacing(path, make_folder) as draft:
        draft.write_bytes(text.getvalue().encode("utf-8-sig"))


def _valve_rows(models: Iterable[ValveModel]) -> list[list[str]]:
    """Give the header, and a row for each setting of each model, in the coefficient that its table was given in."""
    rows = [row for model in models for row in _rows_of(model)]
    header = _HEADER
    if any(row.keys() & set(_CV_HEADER) for row in rows):
        header = [*_HEADER, *_CV_HEADER]
    return [header, *([row.get(name, "") for name in header] for row in rows)]


def _rows_of(model: ValveModel) -> Iterator[dict[str, str]]:
    name = model.typed_as or "Kv"
    points: list[tuple[float | None, float | None]] = [*model.table] or [(None, model.open_kv)]
    if model.shut_at:  # a rising scale is shut at 0 without a row to say so
        points.append((model.shut_at, 0.0))
    for setting, kv in points:
        yield {
            "Model": guarded(model.name),
            "Kind": model.kind,
            "Setting": _setting(model, setting),
            name: _coefficient(kv, name),
            f"Signal {name}": _coefficient(model.signal_kv, name),
            "Step": repr(model.step),
        }


def _setting(model: ValveModel, setting: float | None) -> str:
    if setting is None:
        return ""
    return f"{setting!r} {model.unit}".strip()


def _coefficient(kv: float | None, name: str) -> str:
    if kv is None:
        return ""
    if name == "Cv":
        return f"{kv / KV_PER_CV:.12g}"  # as it was typed, without the noise of converting it twice
    return repr(kv)

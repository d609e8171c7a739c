"""The valve models that ship with tabtool, read from the files beside this one."""

import re
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from ..hydraulics.sizes import DN_OF_INCHES
from ..hydraulics.valves import KV_PER_CV
from .valves import ValveModel

_FILES = ("catalogue.toml", "radiator_valves.toml")
_GPM = 3.785411784 / 60  # l/s; not through pint, which would be loaded at start-up for this alone


@cache
def catalogue() -> tuple[ValveModel, ...]:
    models: list[ValveModel] = []
    for name in _FILES:
        data = tomllib.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))
        models += [model for series in data["series"] for model in _models(series)]
    return tuple(models)


def _models(series: dict[str, Any]) -> Iterator[ValveModel]:
    family, variant = series["family"], series.get("variant", "")
    for size, figures in series["sizes"].items():
        kvs = figures.get("kv", [])
        settings = figures.get("settings") or series.get("settings", [])[figures.get("from_row", 0) :][: len(kvs)]
        families = (family, *series.get("also", []))
        names = [f"{name} {written}".strip() for written in (size, *_sizes_within(size)) for name in families]
        exact = [f"{name} {variant}" for name in names] if variant else []
        name, *aliases = exact + names
        gpm = figures.get("gpm")
        yield ValveModel(
            name=name,
            kind=series.get("kind", "variable-orifice"),
            table=tuple((float(setting), float(kv)) for setting, kv in zip(settings, kvs, strict=True)),
            signal_kv=_as_kv(figures, "signal"),
            open_kv=_as_kv(figures, "open"),
            flow_range=(gpm[0] * _GPM, gpm[1] * _GPM) if gpm else None,
            step=series.get("step", ValveModel.step),
            family=family,
            variant=variant,
            aliases=tuple(aliases),
            source=series["source"],
            grade=series["grade"],
            shut_at=0.0 if series.get("has_shut_mark", True) else None,
            stops_short=figures.get("stops_short", False),
            unit=series.get("unit", ""),
            note=f"{series.get('note', '')} {figures.get('note', '')}".strip(),
        )


def _sizes_within(size: str) -> list[str]:
    """Give each size that a range like DN10-20 stands for."""
    ends = re.fullmatch(r"DN(\d+)-(\d+)", size)
    if not ends:
        return []
    return [f"DN{dn:g}" for dn in DN_OF_INCHES.values() if int(ends[1]) <= dn <= int(ends[2])]


def _as_kv(figures: dict[str, Any], which: str) -> float | None:
    """Give a coefficient as Kv, whether the maker states it as Kv or as Cv."""
    if f"{which}_cv" in figures:
        return float(figures[f"{which}_cv"] * KV_PER_CV)
    kv: float | None = figures.get(f"{which}_kv")
    return kv

"""The valve models that ship with tabtool, read from catalogue.toml."""

import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from ..hydraulics.valves import KV_PER_CV
from .valves import ValveModel

_GPM = 3.785411784 / 60  # l/s; not through pint, which would be loaded at start-up for this alone


@cache
def catalogue() -> tuple[ValveModel, ...]:
    data = tomllib.loads(Path(__file__).with_name("catalogue.toml").read_text(encoding="utf-8"))
    return tuple(model for series in data["series"] for model in _models(series))


def _models(series: dict[str, Any]) -> Iterator[ValveModel]:
    family, variant = series["family"], series.get("variant", "")
    for size, figures in series["sizes"].items():
        kvs = figures.get("kv", [])
        settings = series.get("settings", [])[figures.get("from_row", 0) :][: len(kvs)]
        names = [f"{name} {size}" for name in (family, *series.get("also", []))]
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
            family=family,
            variant=variant,
            aliases=tuple(aliases),
            source=series["source"],
            grade=series["grade"],
        )


def _as_kv(figures: dict[str, Any], which: str) -> float | None:
    """Give a coefficient as Kv, whether the maker states it as Kv or as Cv."""
    if f"{which}_cv" in figures:
        return float(figures[f"{which}_cv"] * KV_PER_CV)
    kv: float | None = figures.get(f"{which}_kv")
    return kv

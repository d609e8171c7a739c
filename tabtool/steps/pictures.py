"""What a step or an outcome may show beside its words."""

from dataclasses import dataclass

from ..units import Kind


@dataclass(frozen=True)
class Diagram:
    """A sketch in ASCII, at most 48 columns by 6 lines."""

    lines: tuple[str, ...]


@dataclass(frozen=True)
class Series:
    """One curve of a plot, or with `joined` false its points alone."""

    label: str
    points: tuple[tuple[float, float], ...]
    joined: bool = True


@dataclass(frozen=True, kw_only=True)
class Plot:
    """A chart. Its points are in base units. An axis with no kind is a plain number."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    x_kind: Kind | None = None
    y_kind: Kind | None = None
    tag: str | None = None

"""What the commands share: options, and the ways of printing."""

import io
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, TypeVar, cast

import click

from ..ascii_fallback import to_ascii

if TYPE_CHECKING:
    from ..units import UnitSystem

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
job_argument = click.argument("job_path", metavar="JOB", type=PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, in l/s, kPa and degC.")
units_option = click.option(
    "--units", type=click.Choice(["si", "ip", "ip-ft"]), help="Units to show. By default, those last used in the app."
)


def _remember(ctx: click.Context, option: click.Parameter, value: bool | None) -> None:
    if value is not None and not ctx.resilient_parsing:
        from ..settings import Settings, folder

        setattr(settings := Settings.load(), str(option.name), value)
        if settings.fault:
            say(f"Warning: {settings.fault}")
        if not settings.save():
            say(f"Warning: --{option.name} has no effect, since the settings in {folder()} cannot be written.")


def look_options(command: F) -> F:
    for name, about in (("sunlight", "Black on white, for bright light."), ("ascii", "For an old console.")):
        flags, about = f"--{name}/--no-{name}", f"{about} Remembered."
        command = click.option(flags, default=None, expose_value=False, callback=_remember, help=about)(command)
    return command


class _AsciiStream(io.TextIOBase):
    """It offers no `buffer`, which click would write to instead."""

    encoding, errors = "utf-8", "replace"

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(to_ascii(text))
        self._stream.flush()
        return len(text)

    def isatty(self) -> bool:
        return self._stream.isatty()


def prepare_streams() -> None:
    """Windows gives a pipe its legacy code page, which cannot carry every tag."""
    from ..settings import Settings

    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    if (settings := Settings.load()).fault:
        say(f"Warning: {settings.fault}")
    if settings.ascii:
        sys.stdout, sys.stderr = (cast(TextIO, _AsciiStream(stream)) for stream in (sys.stdout, sys.stderr))


def _in_ascii() -> bool:
    return isinstance(sys.stdout, _AsciiStream)


def display_for(units: str | None) -> "UnitSystem":
    from ..settings import Settings
    from ..units import UnitSystem

    return UnitSystem(units) if units else Settings.load().display


def say(message: str) -> None:
    click.echo(message, err=True)


def print_json(line: object) -> None:
    click.echo(json.dumps(line, ensure_ascii=_in_ascii(), allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Never cut to fit, since a shortened number is a wrong one."""
    from rich.cells import cell_len

    lines = [list(map(to_ascii, line)) if _in_ascii() else line for line in (headers, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo(
            "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)).rstrip()
        )

"""What the commands share: options, and the ways of printing."""

import io
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, TypeVar, cast

import click

from ..ascii_fallback import to_ascii

if TYPE_CHECKING:  # slow to import, and --help has no need of it
    from ..units import UnitSystem

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
job_argument = click.argument("job_path", metavar="JOB", type=PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, in l/s, kPa and degC.")
units_option = click.option(
    "--units", type=click.Choice(["si", "ip", "ip-ft"]), help="Units to show. By default, those last used in the app."
)


def _remember_look(ctx: click.Context, option: click.Parameter, value: bool | None) -> None:
    if value is not None and not ctx.resilient_parsing:
        from ..settings import Settings, folder

        settings = Settings.load()
        setattr(settings, str(option.name), value)
        if settings.fault:
            say(f"Warning: {settings.fault}")
        if not settings.save():
            say(f"Warning: --{option.name} has no effect, since the settings in {folder()} cannot be written.")


def look_options(command: F) -> F:
    """Give a command --sunlight and --ascii, which change the saved settings."""
    for name, about in (("sunlight", "Black on white, for bright light."), ("ascii", "For an old console.")):
        add_option = click.option(
            f"--{name}/--no-{name}",
            default=None,
            expose_value=False,
            callback=_remember_look,
            help=f"{about} Remembered.",
        )
        command = add_option(command)
    return command


class _AsciiStream(io.TextIOBase):
    """Spells in ASCII all that is written to it. It offers no `buffer`, which click would write to instead."""

    encoding = "utf-8"
    errors = "replace"

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(to_ascii(text))
        self._stream.flush()
        return len(text)

    def isatty(self) -> bool:
        return self._stream.isatty()


def prepare_streams() -> None:
    """Set the streams to UTF-8, or to ASCII if asked. Windows gives a pipe a code page that cannot carry every tag."""
    from ..settings import Settings

    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    settings = Settings.load()
    if settings.fault:
        say(f"Warning: {settings.fault}")
    if settings.ascii:
        sys.stdout = cast(TextIO, _AsciiStream(sys.stdout))
        sys.stderr = cast(TextIO, _AsciiStream(sys.stderr))


def _in_ascii() -> bool:
    return isinstance(sys.stdout, _AsciiStream)


def display_for(units: str | None) -> "UnitSystem":
    """Give the units that --units names, or else those last used in the app."""
    from ..settings import Settings
    from ..units import UnitSystem

    return UnitSystem(units) if units else Settings.load().display


def say(message: str) -> None:
    """Tell the user something on standard error, which leaves standard output to the data."""
    click.echo(message, err=True)


def print_json(line: object) -> None:
    click.echo(json.dumps(line, ensure_ascii=_in_ascii(), allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns. They are never cut to fit, since a shortened number is a wrong one."""
    from rich.cells import cell_len

    lines = [headers, *rows]
    if _in_ascii():
        lines = [[to_ascii(cell) for cell in line] for line in lines]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        padded = [cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        click.echo("  ".join(padded).rstrip())

"""What the commands share: options, and the ways of printing."""

import io
import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ..units import Display

PATH = click.Path(path_type=Path, readable=False)
job_argument = click.argument("job_path", metavar="JOB", type=PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, in l/s, kPa and degC.")
units_option = click.option(
    "--units", type=click.Choice(["si", "ip", "ip-ft"]), help="Units to show. By default, those last used in the app."
)


def use_utf8() -> None:
    """Windows gives a pipe its legacy code page, which cannot carry every tag."""
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")


def display_for(units: str | None) -> "Display":
    from ..settings import Settings
    from ..units import Display

    return Display(units) if units else Settings.load().display


def say(message: str) -> None:
    click.echo(message, err=True)


def print_json(line: object) -> None:
    click.echo(json.dumps(line, ensure_ascii=False, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Never cut to fit, since a shortened number is a wrong one."""
    from rich.cells import cell_len

    lines = [headers, *rows]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo(
            "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)).rstrip()
        )

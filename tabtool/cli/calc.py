"""The calculator's command."""

import shutil
import textwrap
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING

import click

from .output import display_for, json_option, print_json, print_table, units_option

if TYPE_CHECKING:
    from ..calc.calculation import Calculation
    from ..calc.inputs import Input

_WIDEST = 120  # columns of wrapped text


@click.command()
@click.argument("name", required=False)
@click.argument("words", metavar="[KEY=VALUE]...", nargs=-1)
@json_option
@units_option
def calc(name: str | None, words: tuple[str, ...], as_json: bool, units: str | None) -> None:
    """Size or check a valve, a pump or a circuit.

    With no NAME, lists the calculations. With no values, says what NAME takes. Values carry their units:

    tabtool calc cv flow="23 gpm" dp="5 psi"
    """
    if name is None:
        _list_all(as_json)
        return
    calculation = _named(name)
    if not (words or as_json):
        _describe(calculation)
        return
    sheet = calculation.run(calculation.collect(_pairs(words)))
    if as_json:
        print_json(sheet.as_json())
        return
    display = display_for(units)
    blocks = sheet.result_lines(display), _wrapped(sheet.note_lines(display)), sheet.working_lines(display)
    click.echo("\n\n".join("\n".join(lines) for lines in blocks if lines))


def _calculations() -> dict[str, "Calculation"]:
    from ..calc.registry import CALCULATIONS  # brings in numpy, which other commands should not wait for

    return CALCULATIONS


def _list_all(as_json: bool) -> None:
    titles = {name: calculation.title for name, calculation in _calculations().items()}
    if as_json:
        print_json(titles)
    else:
        print_table(("Name", "Gives"), titles.items())


def _named(name: str) -> "Calculation":
    calculations = _calculations()
    if name.casefold() in calculations:
        return calculations[name.casefold()]
    near = get_close_matches(name.casefold(), calculations, n=2)
    hint = f"Did you mean {' or '.join(near)}?" if near else "'tabtool calc' lists them."
    raise click.UsageError(f"There is no calculation '{name}'. {hint}")


def _pairs(words: Sequence[str]) -> list[str]:
    """Join each word that has no key to the value before it, so that `flow=23 gpm` needs no quotes."""
    pairs: list[str] = []
    for word in words:
        if "=" in word:
            pairs.append(word)
        elif pairs:
            pairs[-1] += f" {word}"
        else:
            raise click.UsageError(f"'{word}' is not KEY=VALUE.")
    return pairs


def _describe(calculation: "Calculation") -> None:
    """Print what a calculation does, what it takes, and an example."""
    click.echo("\n".join(_wrapped([f"{calculation.title}. {calculation.about}", f"Source: {calculation.source}."])))
    click.echo()
    print_table(("Key", "Meaning", "If left out"), [_input_row(entry) for entry in calculation.inputs])
    example = " ".join(_quoted(pair) for pair in calculation.example)
    click.echo(f"\ntabtool calc {calculation.name} {example}")


def _input_row(entry: "Input") -> tuple[str, str, str]:
    meaning = entry.label
    if entry.choices:
        meaning += f": {', '.join(entry.choices)}"
    if entry.many:
        meaning += " (a list)"
    need = "optional" if entry.optional else "needed"
    return ", ".join(entry.keys), meaning, entry.default or need


def _quoted(pair: str) -> str:
    key, _, value = pair.partition("=")
    return f'{key}="{value}"' if " " in value else pair


def _wrapped(paragraphs: Iterable[str]) -> list[str]:
    width = min(shutil.get_terminal_size().columns, _WIDEST) - 1
    return [textwrap.fill(paragraph, width, break_on_hyphens=False) for paragraph in paragraphs]


COMMANDS = (calc,)

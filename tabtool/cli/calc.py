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
    from ..calc.registry import CALCULATIONS

    if name is None:
        titles = {calculation.name: calculation.title for calculation in CALCULATIONS.values()}
        return print_json(titles) if as_json else print_table(("Name", "Gives"), titles.items())
    if not (calculation := CALCULATIONS.get(name.casefold())):
        near = get_close_matches(name.casefold(), CALCULATIONS, n=2)
        hint = f"Did you mean {' or '.join(near)}?" if near else "'tabtool calc' lists them."
        raise click.UsageError(f"There is no calculation '{name}'. {hint}")
    if not (words or as_json):
        return _describe(calculation)
    sheet = calculation.run(calculation.collect(_pairs(words)))
    if as_json:
        return print_json(sheet.as_json())
    display = display_for(units)
    blocks = sheet.result_lines(display), _wrapped(sheet.note_lines(display)), sheet.working_lines(display)
    return click.echo("\n\n".join("\n".join(lines) for lines in blocks if lines))


def _pairs(words: Sequence[str]) -> list[str]:
    """A word with no key belongs to the value before it, so that `flow=23 gpm` needs no quotes."""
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
    click.echo("\n".join(_wrapped([f"{calculation.title}. {calculation.about}", f"Source: {calculation.source}."])))
    click.echo()
    rows = [
        (
            ", ".join(entry.keys),
            entry.label + (f": {', '.join(entry.choices)}" if entry.choices else "") + " (a list)" * entry.many,
            entry.default or ("optional" if entry.optional else "needed"),
        )
        for entry in calculation.inputs
    ]
    print_table(("Key", "Meaning", "If left out"), rows)
    example = (pair.replace("=", '="') + '"' if " " in pair else pair for pair in calculation.example)
    click.echo(f"\ntabtool calc {calculation.name} {' '.join(example)}")


def _wrapped(paragraphs: Iterable[str]) -> list[str]:
    width = min(shutil.get_terminal_size().columns, 120) - 1
    return [textwrap.fill(paragraph, width, break_on_hyphens=False) for paragraph in paragraphs]


COMMANDS = (calc,)

"""A run over standard input and output: in JSON for programs, and in plain lines for people."""

import json
import sys

import click

from ..errors import Refused
from ..job.sheets import last_taken
from ..job.status import Board
from ..runner import Run
from ..runner.typed import Typed, suggested_setting, together, typed_reading, typed_setting, typed_text
from ..steps import QUANTITIES, Adjust, Ask, Command, Confirm, Diagram, Read, Set, Step
from ..steps.wire import Json, outcome_json, summary
from ..units import Display, render
from .jobs import print_board
from .output import print_json, say

_HELP = "At any step: back, skip REASON, note TEXT, why, units, pause. Enter alone takes what is in [brackets]."


def _next_line() -> str:
    if not (line := sys.stdin.readline()):
        raise EOFError
    return line.lstrip("\ufeff").strip()


def converse_in_json(run: Run) -> None:
    while not run.outcome:
        if run.news:
            say(run.news)
        print_json(run.session.as_json())
        while not _take_json(run):
            pass
    print_json(outcome_json(run.outcome, run.simulated))


def _take_json(run: Run) -> bool:
    while not (line := _next_line()):
        pass
    try:
        try:
            given = json.loads(line)
        except (ValueError, RecursionError) as error:
            raise Refused(f"That is not JSON: {error}.") from error
        run.answer(given, entered=line[:4000])
    except Refused as fault:
        print_json({"do": "error", "text": str(fault), "step": run.session.as_json()})
        return False
    return True


class _Aside(Exception):
    """Words that are an answer to any step, or no answer at all."""

    def __init__(self, word: str, rest: str) -> None:
        self.word, self.rest = word, rest


def converse_plainly(run: Run, display: Display) -> None:
    click.echo(f"{run.job.name}: {run.procedure.title}. {_HELP}")
    while not run.outcome:
        step = run.step
        _show(run, display)
        try:
            try:
                answer, entered = _ask(step, display)
            except _Aside as aside:
                if aside.word in ("why", "help", "units"):
                    display = display.following() if aside.word == "units" else display
                    click.echo({"why": step.why, "help": _HELP, "units": display.label}[aside.word])
                    continue
                answer, entered = {aside.word: True if aside.word == "back" else aside.rest}, ""
            run.answer(answer, entered=entered or None, display=display)
        except Refused as fault:
            say(str(fault))
        else:
            if saved := last_taken(run.entries[-1], display):
                click.echo(saved)
    click.echo(f"\n{summary(run.outcome)}")
    print_board(Board.of(run.job), display)


def _show(run: Run, display: Display) -> None:
    step = run.step
    item = run.job.site[step.at] if step.at else None
    click.echo("\n" + " | ".join(filter(None, (step.stage, *((item.tag, item.location, item.valve) if item else ())))))
    for words in (run.news, run.session.notice, step.warning):
        if text := render(words, display):
            click.echo(f"! {text}")
    click.echo(render(step.text, display))
    if isinstance(step.picture, Diagram):
        click.echo("\n".join(step.picture.lines))
    if isinstance(step, Confirm):
        for number, entry in enumerate(step.items, 1):
            click.echo(f"  {number}. {entry}")
    elif isinstance(step, Command):
        click.echo(f"  {', '.join(step.tags)}")


def _prompt(text: str) -> str:
    click.echo(f"{text}: ", nl=False)
    line = _next_line()
    word, _, rest = line.partition(" ")
    if (word := word.casefold()) in ("pause", "quit"):
        raise EOFError
    if word in ("back", "skip", "note", "why", "units", "help"):
        raise _Aside(word, rest)
    return line


def _ask(step: Step, display: Display) -> Typed:
    match step:
        case Ask():
            form = " / ".join(step.choices) or (f"Answer in {display.unit(step.kind)}" if step.kind else "Answer")
            return typed_text(step, _prompt(form + (f" [{step.default}]" if step.default else "")), display)
        case Set() | Read(quantity="setting"):
            return _ask_setting(step)
        case Read() | Adjust():
            reading = typed_reading(step, _prompt(f"Reading in {display.unit(QUANTITIES[step.quantity])}"), display)
            return together(reading, _ask_setting(step)) if isinstance(step, Adjust) else reading
    listed = isinstance(step, Confirm) and step.items
    text = _prompt("[yes], no, or the numbers of the items that are not so" if listed else "[yes] or no")
    return Typed(_confirmation(text.casefold(), len(step.items) if isinstance(step, Confirm) else 0), text)


def _ask_setting(step: Set | Read | Adjust) -> Typed:
    suggested = suggested_setting(step)
    label = "Setting, if it has a scale" if step.most is None else "Setting"
    return typed_setting(step, _prompt(label if suggested is None else f"{label} [{suggested:g}]"))


def _confirmation(text: str, items: int) -> Json:
    if text in ("", "y", "yes", "ok", "n", "no"):
        return {"ok": not text.startswith("n")}
    places = {str(place + 1): place for place in range(items)}
    numbers = text.replace(",", " ").split()
    if not numbers or not places.keys() >= set(numbers):
        raise Refused(f"'{text}' is not yes or no" + (", or numbers from the list." if items else "."))
    return {"ok": False, "unticked": [places[number] for number in numbers]}

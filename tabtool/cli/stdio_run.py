"""A run over standard input and output: in JSON for programs, and in plain lines for people."""

import json
import sys
from collections.abc import Callable

import click

from ..errors import Refused
from ..job.state.status import JobState
from ..job.state.text_rows import last_taken
from ..runner import Run
from ..runner.live_readings import Instruments, LiveReading, Reader, WrongLocation
from ..runner.typed_answers import Typed, suggested_setting, suggested_text, together, typed_setting, typed_text
from ..steps import QUANTITIES, Adjust, Ask, Command, Confirm, Diagram, Outcome, Read, Set, Step
from ..steps.json_protocol import Json, outcome_json, summary
from ..units import Kind, UnitSystem, render
from .jobs import print_job_state
from .output import print_json, say

_HELP = "At any step: back, skip REASON, note TEXT, why, units, pause. Enter alone takes what is in [brackets]."


def _next_line() -> str:
    if not (line := sys.stdin.readline()):
        raise EOFError
    return line.lstrip("\ufeff").strip()


def converse_in_json(run: Run, instruments: Instruments) -> None:
    reader = Reader(run, instruments)
    while not run.outcome:
        if run.notice:
            say(run.notice)
        reader.begin()
        offer = reader.offer()
        print_json(run.session.as_json() | ({"instrument": offer.source.title} if offer else {}))
        while not _take_json(run, reader):
            pass
    print_json(outcome_json(run.outcome, run.simulated))


def _take_json(run: Run, reader: Reader) -> bool:
    while not (line := _next_line()):
        pass
    try:
        try:
            given = json.loads(line)
        except (ValueError, RecursionError) as error:
            raise Refused(f"That is not JSON: {error}.") from error
        if isinstance(given, dict) and given.get("take") is True:
            taken = _from_instrument(reader, run.step, lambda doubt: _is_sure(given, doubt))
            setting = {"setting": given["setting"]} if "setting" in given else {}
            run.answer(taken.answer | setting, entered=line[:4000], **taken.origin)
        else:
            run.answer(given, entered=line[:4000])
    except Refused as fault:
        print_json({"do": "error", "text": str(fault), "step": run.session.as_json()})
        return False
    return True


def _is_sure(given: Json, doubt: WrongLocation) -> bool:
    if given.get("sure") is not True:
        raise Refused(f'{doubt} If it is in the right place, add "sure": true.')
    return True


def _from_instrument(reader: Reader, step: Step, vouches: Callable[[WrongLocation], bool]) -> Typed:
    """From samples taken from now on, since nobody has been watching it."""

    def taken(offer: LiveReading | None) -> Typed:
        if not offer:
            raise Refused("No instrument reads this step.")
        if not isinstance(step, Confirm):
            return reader.reading(offer)
        if len(offer.ticks) < len(step.items):
            raise Refused(f"{offer.trouble} The instrument does not give every item, so answer it yourself.".strip())
        return reader.confirmation(offer, [place for place, so in offer.ticks.items() if not so])

    reader.start_afresh()
    try:
        return taken(reader.wait())
    except WrongLocation as doubt:
        if not vouches(doubt):
            raise Refused("Nothing was taken.") from doubt
        reader.vouch(doubt)
    return _from_instrument(reader, step, vouches)


class _Aside(Exception):
    """Words that are an answer to any step, or no answer at all."""

    def __init__(self, word: str, rest: str) -> None:
        self.label, self.rest = word, rest


def converse_plainly(run: Run, instruments: Instruments, display: UnitSystem) -> None:
    reader = Reader(run, instruments)
    click.echo(f"{run.job.name}: {run.procedure.title}. {_HELP}")
    while not run.outcome:
        step = run.step
        reader.begin()
        _show(run, display)
        try:
            try:
                typed = _ask(step, reader, display)
            except _Aside as aside:
                if aside.label in ("why", "help", "units"):
                    display = display.following() if aside.label == "units" else display
                    click.echo({"why": step.why, "help": _HELP, "units": display.label}[aside.label])
                    continue
                typed = Typed({aside.label: True if aside.label == "back" else aside.rest}, "")
            run.answer(typed.answer, entered=typed.entered or None, display=display, **typed.origin)
        except Refused as fault:
            say(str(fault))
        else:
            if saved := last_taken(run.entries[-1], display):
                click.echo(saved)
    _show_outcome(run, run.outcome, display)


def _show_outcome(run: Run, outcome: Outcome, display: UnitSystem) -> None:
    """The job's table holds finals only, and has no room for how a result came about."""
    from ..report.trace import explanation, headline

    click.echo(f"\n{summary(outcome)}")
    if outcome.final:
        print_job_state(JobState.of(run.job), display)
    elif run.simulated:
        click.echo("SIMULATED.")
    for result in outcome.results:
        if not outcome.final or result.figures or result.working or result.causes:
            said = headline(result, display, run.job.site[result.tag].kind.drives_water, run.procedure.rechecks)
            click.echo(f"\n{result.tag}: {said}")
            for line in explanation(result, display):
                click.echo(f"  {line}")
    for finding in () if outcome.final else outcome.findings:
        click.echo(f"\n{finding.tag} ({finding.kind}): {render(finding.text, display)}")
    if outcome.dp_setpoint_kpa is not None:
        click.echo(f"\nDifferential pressure set point: {display.show(outcome.dp_setpoint_kpa, Kind.DP)}")


def _show(run: Run, display: UnitSystem) -> None:
    step = run.step
    item = run.job.site[step.at] if step.at else None
    click.echo("\n" + " | ".join(filter(None, (step.stage, *((item.tag, item.location, item.valve) if item else ())))))
    for words in (run.notice, run.session.notice, step.warning):
        if text := render(words, display):
            click.echo(f"! {text}")
    click.echo(render(step.text, display))
    if step.seconds:
        click.echo(f"! Do this within {step.seconds} s.")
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


def _ask(step: Step, reader: Reader, display: UnitSystem) -> Typed:
    match step:
        case Ask():
            form = " / ".join(step.choices) or (f"Answer in {display.unit(step.kind)}" if step.kind else "Answer")
            default = suggested_text(step, display)
            return typed_text(step, _prompt(form + (f" [{default}]" if default else "")), display)
        case Set() | Read(quantity="setting"):
            return _ask_setting(step)
        case Read() | Adjust():
            reading = _ask_reading(step, reader, display)
            return together(reading, _ask_setting(step)) if isinstance(step, Adjust) else reading
    if isinstance(step, Confirm) and (offer := reader.wait()):
        if offer.doubt and _ask_if_there(doubt := WrongLocation(offer.doubt)):
            reader.vouch(doubt)
        reader.start_afresh()  # the cable may have been moved meanwhile
        if (offer := reader.wait()) and offer.trusted_ticks:
            return _ask_reported(step, reader, offer, display)
        say(f"{offer.trouble if offer else ''} Check each item yourself.".strip())
    listed = isinstance(step, Confirm) and step.items
    text = _prompt("[yes], no, or the numbers of the items that are not so" if listed else "[yes] or no")
    return Typed(_confirmation(text.casefold(), len(step.items) if isinstance(step, Confirm) else 0), text)


def _ask_reading(step: Read | Adjust, reader: Reader, display: UnitSystem) -> Typed:
    offer = reader.offer()
    offered = f" [from {offer.source.title}]" if offer else ""
    if (text := _prompt(f"Reading in {display.unit(QUANTITIES[step.quantity])}{offered}")) or not offer:
        return reader.typed_instead(step, text, display)
    taken = _from_instrument(reader, step, _ask_if_there)
    if offer := reader.offer():
        for remark in filter(None, (render(offer.warning, display), offer.source.remarks)):
            click.echo(f"! {remark}")
    if isinstance(step, Adjust):
        click.echo(f"Read {display.show(taken.answer['value'], QUANTITIES[step.quantity])}.")
    return taken


def _ask_reported(step: Confirm, reader: Reader, offer: LiveReading, display: UnitSystem) -> Typed:
    said = ", ".join(f"{place + 1} {'yes' if so else 'NO'}" for place, so in offer.ticks.items())
    source = offer.source
    click.echo(f"{source.title}, serial {source.serial or 'unknown'}: {said}. {render(offer.warning, display)}".strip())
    text = _prompt("[as read], yes, or the numbers of the items that are not so")
    unticked = [place for place, so in offer.ticks.items() if not so]
    if text:
        answer = _confirmation(text.casefold(), len(step.items))
        if not (answer["ok"] or "unticked" in answer):
            return Typed(answer, text)
        unticked = answer.get("unticked", [])
    return reader.confirmation(offer, unticked)._replace(entered=text)


def _ask_if_there(doubt: WrongLocation) -> bool:
    return _prompt(f"! {doubt} Is it in the right place? yes or [no]").casefold() in ("y", "yes")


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

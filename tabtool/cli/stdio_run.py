"""A run over standard input and output: in JSON for programs, and in plain lines for people."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing

import click

from ..errors import Refused
from ..job.state.status import JobState
from ..job.state.text_rows import last_taken
from ..runner import Run
from ..runner.live_readings import Instruments, LiveReader, LiveReading, WrongLocation
from ..runner.pump_speed import on_the_drive
from ..runner.run_controls import RunControls
from ..runner.typed_answers import Typed, suggested_setting, suggested_text, together, typed_setting, typed_text
from ..runner.waiting import LATER_REASON, waiting_tags
from ..site.scale import setting_words
from ..site.valve_names import valve_label
from ..steps import QUANTITIES, Adjust, Ask, Command, Confirm, Diagram, Outcome, Read, Result, Set, Step
from ..steps.json_protocol import Json, outcome_json, summary
from ..units import Kind, UnitSystem, render
from .jobs import print_job_state
from .output import print_json, say

_HELP = (
    "At any step: back, skip REASON, later, go TAG, note TEXT, why, units, pause. "
    "Enter alone takes what is in [brackets]."
)
_WORDS_FOR_ANY_STEP = ("back", "skip", "later", "go", "note", "why", "units", "help")
_LONGEST_ENTRY_KEPT = 4000  # characters of a JSON line that go in the journal; a real answer is far shorter
_PROGRESS_EVERY = 10.0  # seconds, while the building's controls are being read


def _steps_to_ask(run: Run, display: UnitSystem, queries: bool) -> Iterator[None]:
    """Stop at each step that a person or a program must answer. The building's controls answer the others."""
    last_told = time.monotonic()

    def tell_progress() -> None:
        nonlocal last_told
        if time.monotonic() - last_told >= _PROGRESS_EVERY:
            last_told = time.monotonic()
            say(controls.progress(display))

    with closing(RunControls(run, waits=True, queries=queries)) as controls:
        controls.answer_desk_steps(tell_progress)
        while not run.outcome:
            yield
            controls.answer_desk_steps(tell_progress)


def _next_line() -> str:
    line = sys.stdin.readline()
    if not line:
        raise EOFError
    return line.lstrip("\ufeff").strip()  # PowerShell starts a pipe with a byte order mark


def _from_instrument(reader: LiveReader, step: Step, is_in_place: Callable[[WrongLocation], bool]) -> Typed:
    """Answer a step from samples taken from now on, since nobody has been watching the instrument."""
    while True:
        reader.start_afresh()
        try:
            return _instrument_answer(reader, step, reader.wait())
        except WrongLocation as doubt:
            if not is_in_place(doubt):
                raise Refused("Nothing was taken.") from doubt
            reader.vouch(doubt)


def _instrument_answer(reader: LiveReader, step: Step, live: LiveReading | None) -> Typed:
    if not live:
        raise Refused("No instrument reads this step.")
    if not isinstance(step, Confirm):
        return reader.reading(live)
    if len(live.ticks) < len(step.items):
        raise Refused(f"{live.trouble} The instrument does not give every item, so answer it yourself.".strip())
    return reader.confirmation(live, _unticked(live))


def _unticked(live: LiveReading) -> list[int]:
    return [index for index, ticked in live.ticks.items() if not ticked]


# In JSON


def converse_in_json(run: Run, instruments: Instruments) -> None:
    """Print each step as a line of JSON and read its answer, until the run ends. Raises `EOFError` on a pause."""
    reader = LiveReader(run, instruments)
    for _ in _steps_to_ask(run, UnitSystem.SI, queries=False):
        if run.notice:
            say(run.notice)
        reader.begin()
        live = reader.offer()
        step = run.session.as_json()
        if live:
            step = step | {"instrument": live.source.title}
        print_json(step)
        _read_until_answered(run, reader)
    assert run.outcome
    print_json(outcome_json(run.outcome, run.simulated))


def _read_until_answered(run: Run, reader: LiveReader) -> None:
    while True:
        line = _next_line()
        if not line:
            continue
        try:
            _answer_in_json(run, reader, line)
            return
        except Refused as fault:
            print_json({"do": "error", "text": str(fault), "step": run.session.as_json()})


def _answer_in_json(run: Run, reader: LiveReader, line: str) -> None:
    try:
        given = json.loads(line)
    except (ValueError, RecursionError) as error:
        raise Refused(f"That is not JSON: {error}.") from error
    entered = line[:_LONGEST_ENTRY_KEPT]
    if isinstance(given, dict) and given.get("take") is True:
        taken = _from_instrument(reader, run.step, lambda doubt: _require_sure(given, doubt))
        with_it = {key: given[key] for key in ("setting", "cv", "kv") if key in given}
        run.answer(taken.answer | with_it, entered=entered, **taken.origin)
    else:
        run.answer(given, entered=entered)


def _require_sure(given: Json, doubt: WrongLocation) -> bool:
    if given.get("sure") is not True:
        raise Refused(f'{doubt} If it is in the right place, add "sure": true.')
    return True


# In plain lines


class _WordForAnyStep(Exception):
    """One of `_WORDS_FOR_ANY_STEP` was typed at a prompt, with the `rest` of its line."""

    def __init__(self, word: str, rest: str) -> None:
        self.word = word
        self.rest = rest


def converse_plainly(run: Run, instruments: Instruments, display: UnitSystem) -> None:
    """Print each step in words and prompt for its answer, until the run ends. Raises `EOFError` on a pause."""
    reader = LiveReader(run, instruments)
    click.echo(f"{run.job.name}: {run.procedure.title}. {_HELP}")
    for _ in _steps_to_ask(run, display, queries=True):
        reader.begin()
        _show_step(run, display)
        try:
            display = _take_plain_answer(run, reader, display)
        except Refused as fault:
            say(str(fault))
    assert run.outcome
    _show_outcome(run, run.outcome, display)


def _take_plain_answer(run: Run, reader: LiveReader, display: UnitSystem) -> UnitSystem:
    """Ask for the step's answer and save it, or do as a word for any step says. Give the units to go on in."""
    try:
        typed = _ask(run.step, reader, display)
    except _WordForAnyStep as given:
        match given.word:
            case "why":
                click.echo(run.step.why)
                return display
            case "help":
                click.echo(_HELP)
                return display
            case "units":
                click.echo(display.following().label)
                return display.following()
            case "back":
                typed = Typed({"back": True}, "")
            case "later":
                typed = Typed({"later": given.rest or LATER_REASON}, "")
            case _:
                typed = Typed({given.word: given.rest}, "")
    run.answer(typed.answer, entered=typed.entered or None, display=display, **typed.origin)
    saved = last_taken(run.entries[-1], display)
    if saved:
        click.echo(saved)
    return display


def _show_step(run: Run, display: UnitSystem) -> None:
    step = run.step
    heading: list[str | None] = [step.stage]
    if step.at:
        item = run.job.site[step.at]
        heading += [item.tag, item.location, valve_label(item, display)]
    click.echo("\n" + " | ".join(filter(None, heading)))
    waiting = waiting_tags(run)
    if waiting:
        click.echo(f"Waiting: {', '.join(waiting)}")
    for words in (run.notice, run.session.notice, step.warning):
        _warn(render(words, display))
    click.echo(render(step.text, display))
    speed = on_the_drive(run.job, step)
    if speed:
        click.echo(speed)
    if step.seconds:
        _warn(f"Do this within {step.seconds} s.")
    if isinstance(step.picture, Diagram):
        click.echo("\n".join(step.picture.lines))
    if isinstance(step, Confirm):
        for number, wording in enumerate(step.items, 1):
            click.echo(f"  {number}. {wording}")
    elif isinstance(step, Command):
        click.echo(f"  {', '.join(step.tags)}")


def _warn(text: str) -> None:
    if text:
        click.echo(f"! {text}")


def _show_outcome(run: Run, outcome: Outcome, display: UnitSystem) -> None:
    """Print what a run gave. The job's table holds final results only, and not how any came about."""
    click.echo(f"\n{summary(outcome)}")
    if outcome.final:
        print_job_state(JobState.of(run.job), display)
        for result in outcome.results:
            if result.figures or result.working or result.causes:
                _show_result(run, result, display)
    else:
        if run.simulated:
            click.echo("SIMULATED.")
        for result in outcome.results:
            _show_result(run, result, display)
        for finding in outcome.findings:
            click.echo(f"\n{finding.tag} ({finding.kind}): {render(finding.text, display)}")
    if outcome.dp_setpoint_kpa is not None:
        click.echo(f"\nDifferential pressure set point: {display.show(outcome.dp_setpoint_kpa, Kind.DP)}")


def _show_result(run: Run, result: Result, display: UnitSystem) -> None:
    from ..report.trace import explanation, headline

    summed_up = headline(result, display, run.job.site[result.tag].kind.drives_water, run.procedure.rechecks)
    click.echo(f"\n{result.tag}: {summed_up}")
    for line in explanation(result, display):
        click.echo(f"  {line}")


def _prompt(text: str) -> str:
    click.echo(f"{text}: ", nl=False)
    line = _next_line()
    first_word, _, rest = line.partition(" ")
    word = first_word.casefold()
    if word in ("pause", "quit"):
        raise EOFError
    if word in _WORDS_FOR_ANY_STEP:
        raise _WordForAnyStep(word, rest)
    return line


def _ask(step: Step, reader: LiveReader, display: UnitSystem) -> Typed:
    match step:
        case Ask():
            return _ask_question(step, display)
        case Set() | Read(quantity="setting"):
            return _ask_setting(step)
        case Read():
            return _ask_reading(step, reader, display)
        case Adjust():
            reading = _ask_reading(step, reader, display)
            return reading if "setting" in reading.answer else together(reading, _ask_setting(step))
        case Confirm():
            return _ask_checklist(step, reader, display)
    return _ask_yes_or_no(item_count=0)


def _ask_question(step: Ask, display: UnitSystem) -> Typed:
    if step.choices:
        prompt = " / ".join(step.choices)
    elif step.kind:
        prompt = f"Answer in {display.unit(step.kind)}"
    else:
        prompt = "Answer"
    default = suggested_text(step, display)
    if default:
        prompt += f" [{default}]"
    return typed_text(step, _prompt(prompt), display)


def _ask_setting(step: Set | Read | Adjust) -> Typed:
    prompt = "Setting, if it has a scale" if step.most is None else "Setting"
    suggested = suggested_setting(step)
    if suggested is not None:
        prompt += f" [{setting_words(step.scale, suggested)}]"
    return typed_setting(step, _prompt(prompt))


def _ask_reading(step: Read | Adjust, reader: LiveReader, display: UnitSystem) -> Typed:
    kind = QUANTITIES[step.quantity]
    prompt = f"Reading in {display.unit(kind)}"
    live = reader.offer()
    if live:
        prompt += f" [from {live.source.title}]"
    text = _prompt(prompt)
    if text or not live:
        return reader.typed_instead(step, text, display)

    taken = _from_instrument(reader, step, _ask_if_in_place)
    live = reader.offer()
    if live:
        _warn(render(live.warning, display))
        _warn(live.source.remarks)
    if isinstance(step, Adjust):
        click.echo(f"Read {display.show(taken.answer['value'], kind)}.")
    return taken


def _ask_checklist(step: Confirm, reader: LiveReader, display: UnitSystem) -> Typed:
    live = reader.wait()
    if not live:
        return _ask_yes_or_no(len(step.items))
    if live.doubt:
        doubt = WrongLocation(live.doubt)
        if _ask_if_in_place(doubt):
            reader.vouch(doubt)
    reader.start_afresh()  # the cable may have been moved meanwhile
    live = reader.wait()
    if live and live.trusted_ticks:
        return _ask_about_reported_ticks(step, reader, live, display)
    trouble = live.trouble if live else ""
    say(f"{trouble} Check each item yourself.".strip())
    return _ask_yes_or_no(len(step.items))


def _ask_about_reported_ticks(step: Confirm, reader: LiveReader, live: LiveReading, display: UnitSystem) -> Typed:
    ticks = ", ".join(f"{index + 1} {'yes' if ticked else 'NO'}" for index, ticked in live.ticks.items())
    source = live.source
    click.echo(f"{source.title}, serial {source.serial or 'unknown'}: {ticks}. {render(live.warning, display)}".strip())
    text = _prompt("[as read], yes, or the numbers of the items that are not so")
    unticked = _unticked(live)
    if text:
        answer = _parse_confirmation(text.casefold(), len(step.items))
        if not (answer["ok"] or "unticked" in answer):  # a bare "no", which names no item
            return Typed(answer, text)
        unticked = answer.get("unticked", [])
    return reader.confirmation(live, unticked)._replace(entered=text)


def _ask_if_in_place(doubt: WrongLocation) -> bool:
    return _prompt(f"! {doubt} Is it in the right place? yes or [no]").casefold() in ("y", "yes")


def _ask_yes_or_no(item_count: int) -> Typed:
    text = _prompt("[yes], no, or the numbers of the items that are not so" if item_count else "[yes] or no")
    return Typed(_parse_confirmation(text.casefold(), item_count), text)


def _parse_confirmation(text: str, item_count: int) -> Json:
    """Turn yes, no or the numbers of the unticked items into an answer."""
    if text in ("", "y", "yes", "ok"):
        return {"ok": True}
    if text in ("n", "no"):
        return {"ok": False}
    index_of = {str(index + 1): index for index in range(item_count)}
    numbers = text.replace(",", " ").split()
    if numbers and all(number in index_of for number in numbers):
        return {"ok": False, "unticked": [index_of[number] for number in numbers]}
    if item_count:
        raise Refused(f"'{text}' is not yes or no, or numbers from the list.")
    raise Refused(f"'{text}' is not yes or no.")

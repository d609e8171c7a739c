"""A pump's speed as its drive shows it, in Hz or rpm. The journal keeps per cent, beside what was typed."""

import re
from typing import NamedTuple

from ..errors import Refused
from ..job import Job
from ..job.state.answer_history import retracted
from ..steps import Adjust, Read, Set, Step
from ..units import parse_number

_FIGURE = r"\d[\d.,]*"
_UNIT = r"hz|rpm"
_SPEED = re.compile(
    rf"(?P<speed>{_FIGURE}) *(?:(?P<own_unit>{_UNIT})? *of *(?P<full>{_FIGURE}) *)?(?P<unit>{_UNIT})", re.IGNORECASE
)


class _Unit(NamedTuple):
    """A unit of speed, and the full speeds outside which a figure is a slip. Those are our own judgement."""

    name: str
    least_full: float
    most_full: float
    example: str


_UNITS = {"hz": _Unit("Hz", 25, 400, "45 of 60 Hz"), "rpm": _Unit("rpm", 300, 10_000, "1400 of 1750 rpm")}


def is_in_hz_or_rpm(text: str) -> bool:
    return _SPEED.fullmatch(text.strip()) is not None


def in_per_cent(job: Job, tag: str | None, given: object) -> object:
    """Turn the `speed` in an answer at a tag into its `setting`. Any other answer is given back as it is."""
    if not isinstance(given, dict) or "speed" not in given:
        return given
    if not tag or tag not in job.site or not job.site[tag].kind.drives_water:
        raise Refused("Only a pump's speed can be given in Hz or rpm. Give the setting as it is marked.")
    if "setting" in given:
        raise Refused('Give "speed" or "setting", not both.')
    rest = {key: value for key, value in given.items() if key != "speed"}
    return rest | {"setting": _per_cent(job, tag, str(given["speed"]))}


def on_the_drive(job: Job, step: Step) -> str:
    """Say what the speed that a step asks for is in Hz or rpm, or nothing if no full speed has been given."""
    if not isinstance(step, Set) or not is_about_speed(job, step):
        return ""
    full_speeds = _full_speeds(job, step.at)
    shown = [f"{round(full * step.setting / 100, 1):g} {unit.name}" for unit, full in full_speeds.items()]
    return f"{step.setting:g} % is {' or '.join(shown)}." if shown else ""


def is_about_speed(job: Job, step: Step) -> bool:
    """Say whether a step is answered with a pump's speed."""
    takes_setting = isinstance(step, Set | Adjust) or (isinstance(step, Read) and step.quantity == "setting")
    return takes_setting and not step.part and job.site[step.at or ""].kind.drives_water


def _per_cent(job: Job, tag: str, text: str) -> float:
    typed = _SPEED.fullmatch(text.strip())
    if not typed or (typed["own_unit"] or typed["unit"]).casefold() != typed["unit"].casefold():
        raise Refused(f"'{text}' is not a speed like 45 Hz, 1400 rpm or 45 of 60 Hz.")
    unit = _UNITS[typed["unit"].casefold()]
    full = parse_number(typed["full"]) if typed["full"] else _full_speeds(job, tag).get(unit)
    if full is None:
        raise Refused(
            f"What is the full speed of {tag} in {unit.name}? Take it from the nameplate, "
            f"and type both this once, like {unit.example}."
        )
    if not unit.least_full <= full <= unit.most_full:
        raise Refused(f"{full:g} {unit.name} cannot be a pump's full speed. Type both, like {unit.example}.")
    speed = parse_number(typed["speed"])
    if speed > full:
        raise Refused(f"{speed:g} {unit.name} is over the full speed of {tag}, which is given as {full:g} {unit.name}.")
    return round(100 * speed / full, 1)


def _full_speeds(job: Job, tag: str) -> dict[_Unit, float]:
    """Give the full speed that was last typed for a pump, in each unit that it has been typed in."""
    answers = job.journal.entries("answer")
    taken_back = retracted(answers)
    found = {}
    for entry in answers:
        if entry.step.at != tag or entry.answer.setting is None or (entry.run, entry.turn) in taken_back:
            continue
        for version in (entry.as_recorded, *entry.corrections):
            typed = _SPEED.search(version.entered or "")
            if typed and typed["full"]:
                found[_UNITS[typed["unit"].casefold()]] = parse_number(typed["full"])
    return found

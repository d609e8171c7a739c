"""Reading the journal's answers: which still stand, and what they left turned."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import itemgetter

from ...site import Site
from ...steps.json_protocol import Json
from ...steps.known_ids import VALVE_MODEL_TOPIC, VARIANT_TOPIC
from ..store.journal import Entry
from ..store.rows import Answered, leaves_shut


def retracted(answers: Iterable[Entry]) -> set[tuple[str, int]]:
    """Give the run and turn of each answer that was gone back over."""
    standing: dict[str, list[int]] = {}
    gone = set()
    for entry in answers:
        turns = standing.setdefault(entry.run, [])
        if entry.answer.back:
            # A fork may go back into the part that it shares, which still stands for the other copy.
            if turns:
                gone.add((entry.run, turns.pop()))
        elif entry.answer.note is None and not entry.step.restores:
            turns.append(entry.turn)
    return gone


def last_settings(answers: Iterable[Entry]) -> dict[str, float | None]:
    """Give where each valve or pump was last set or seen. None is turned, with no scale to say where."""
    settings = {}
    for entry in answers:
        tells_setting = entry.answer.setting is not None or entry.is_move
        if tells_setting and entry.step.at and not entry.step.part:
            settings[entry.step.at] = entry.answer.setting
    return settings


def variants(site: Site, starts: Iterable[Entry], answers: Sequence[Entry]) -> dict[str, str]:
    """Give what was last said to be fitted: the generation where a name fits several, the model where it fits none."""
    tags_of_run = {entry.run: entry.start.tags for entry in starts}
    gone = retracted(answers)
    fitted = {}
    for entry in answers:
        if entry.answer.text is None or (entry.run, entry.turn) in gone:
            continue
        topic, _, family = entry.step.topic.partition(":")
        if topic == VALVE_MODEL_TOPIC:
            fitted[entry.step.at] = entry.answer.text
        elif topic == VARIANT_TOPIC:
            for tag in _valves_of_family(site, tags_of_run[entry.started_as], family):
                if entry.step.at in ("", tag):  # a question at no tag is about all of them
                    fitted[tag] = entry.answer.text
    return fitted


def _valves_of_family(site: Site, under: Iterable[str], family: str) -> list[str]:
    """Give the tags whose valve could be any of several generations of a family."""
    tags = []
    for item in site.walk(*(tag for tag in under if tag in site)):
        models = site.models_of(item.tag)
        if len(models) > 1 and models[0].family == family:
            tags.append(item.tag)
    return tags


def log_lines(answers: Sequence[Entry]) -> list[Json]:
    """Give the answers as `tabtool log --json` prints them: each as it was recorded, and each correction of one."""
    gone = retracted(answers)
    lines = []
    for entry in answers:
        line = log_line(entry.as_recorded)
        if (entry.run, entry.turn) in gone:
            line["retracted"] = True
        lines.append((entry.clock, line))
        for correction in entry.corrections:
            line["corrected_by"] = correction.row
            line = log_line(replace(correction, detail_json={}))
            line |= {"corrects": entry.row, "why": correction.correction.why}
            lines.append((correction.clock, line))
    if len(lines) > len(answers):
        lines.sort(key=itemgetter(0))
    return [line for _, line in lines]


def log_line(entry: Entry) -> Json:
    line = {
        "row": entry.row,
        "step": entry.step_json,
        "answer": entry.answer_json,
        "time": entry.stamp,
        "source": entry.source,
    }
    optional: Json = {
        "technician": entry.technician,
        "entered": entry.entered,
        "serial": entry.serial,
        "detail": entry.detail_json,
    }
    return line | {key: value for key, value in optional.items() if value}


def commanded_closed(answers: Iterable[Answered]) -> list[str]:
    """Give the tags whose control valves these answers leave commanded closed."""
    positions = {}
    for entry in answers:
        if entry.step.do == "command" and entry.answer.ok:
            for tag in entry.step.tags:
                positions[tag] = entry.step.position
    return [tag for tag, position in positions.items() if position == "closed"]


def left_shut(answers: Iterable[Entry]) -> list[Entry]:
    """Give each turn that shut a valve which nothing shows to have been opened since."""
    shut: dict[tuple[str, str], Entry] = {}
    for entry in answers:
        step, answer = entry.step, entry.answer
        tells_setting = answer.setting is not None or entry.is_move
        if tells_setting and not leaves_shut(step, answer):
            shut.pop((step.at, step.part), None)
        elif entry.is_move:
            shut.setdefault((step.at, step.part), entry)
    return list(shut.values())


def what_turns(entry: Entry) -> str:
    step = entry.step
    return f"the {step.part} of {step.at}" if step.part else step.at

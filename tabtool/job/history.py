"""Reading the journal's answers: which still stand, and what they left turned."""

from collections.abc import Iterable, Sequence

from ..site import Site
from ..steps.wire import Json
from .journal import Entry


def is_move(step: Json, answer: Json) -> bool:
    """Whether the answer changed the water."""
    return step["do"] in ("set", "adjust", "command") and bool(answer.keys() & {"setting", "value"} or answer.get("ok"))


def retracted(answers: Iterable[Entry]) -> set[tuple[str, int]]:
    """The run and turn of each answer that was gone back over."""
    kept: dict[str, list[int]] = {}
    gone = set()
    for entry in answers:
        turns = kept.setdefault(entry.run, [])
        if "back" in entry.answer:
            # A fork may go back into the part that it shares, which still stands for the other copy.
            if turns:
                gone.add((entry.run, turns.pop()))
        elif "note" not in entry.answer and not entry.step.get("restores"):
            turns.append(entry.turn)
    return gone


def standing(answers: Iterable[Entry]) -> dict[str, float | None]:
    """Where each valve or pump was last set or seen. None is turned, with no scale to say where."""
    return {
        entry.step["at"]: entry.answer.get("setting")
        for entry in answers
        if "at" in entry.step
        and "part" not in entry.step
        and ("setting" in entry.answer or is_move(entry.step, entry.answer))
    }


def variants(site: Site, starts: Iterable[Entry], answers: Sequence[Entry]) -> dict[str, str]:
    """What was last said to be fitted: the generation where a name fits several, and the model where it fits none."""
    scopes, gone = {start.run: start.detail["tags"] for start in starts}, retracted(answers)
    told = {}
    for entry in answers:
        topic, _, family = entry.step.get("topic", "").partition(":")
        if topic not in ("variant", "valve-model") or "text" not in entry.answer or (entry.run, entry.turn) in gone:
            continue
        if topic == "valve-model":
            told[entry.step["at"]] = entry.answer["text"]
            continue
        covered = site.walk(*(tag for tag in scopes[entry.started_as] if tag in site))
        for tag in (item.tag for item in covered if entry.step.get("at", item.tag) == item.tag):
            if (models := site.models_of(tag))[1:] and models[0].family == family:
                told[tag] = entry.answer["text"]
    return told


def log_lines(answers: Sequence[Entry]) -> list[Json]:
    gone = retracted(answers)
    lines = []
    for entry in answers:
        line = {"step": entry.step, "answer": entry.answer, "time": entry.stamp, "source": entry.source}
        more: Json = {"technician": entry.technician, "entered": entry.entered, "serial": entry.serial}
        more["detail"] = entry.detail
        more["retracted"] = (entry.run, entry.turn) in gone
        lines.append(line | {key: value for key, value in more.items() if value})
    return lines


def commanded_closed(answers: Iterable[Entry]) -> list[str]:
    done = (entry.step for entry in answers if entry.step["do"] == "command" and entry.answer.get("ok"))
    positions = {tag: step["position"] for step in done for tag in step["tags"]}
    return [tag for tag, position in positions.items() if position == "closed"]

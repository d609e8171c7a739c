"""Reading the journal's answers: which still stand, and what they left turned."""

from collections.abc import Iterable, Sequence

from ...site import Site
from ...steps.json_protocol import Json
from ..store.journal import Entry


def is_move(step: Json, answer: Json) -> bool:
    """Whether the answer changed the water."""
    return step["do"] in ("set", "adjust", "command") and bool(answer.keys() & {"setting", "value"} or answer.get("ok"))


def retracted(answers: Iterable[Entry]) -> set[tuple[str, int]]:
    """The run and turn of each answer that was gone back over."""
    kept: dict[str, list[int]] = {}
    gone = set()
    for entry in answers:
        turns = kept.setdefault(entry.run, [])
        if "back" in entry.answer_json:
            # A fork may go back into the part that it shares, which still stands for the other copy.
            if turns:
                gone.add((entry.run, turns.pop()))
        elif "note" not in entry.answer_json and not entry.step_json.get("restores"):
            turns.append(entry.turn)
    return gone


def last_settings(answers: Iterable[Entry]) -> dict[str, float | None]:
    """Where each valve or pump was last set or seen. None is turned, with no scale to say where."""
    return {
        entry.step_json["at"]: entry.answer_json.get("setting")
        for entry in answers
        if "at" in entry.step_json
        and "part" not in entry.step_json
        and ("setting" in entry.answer_json or is_move(entry.step_json, entry.answer_json))
    }


def variants(site: Site, starts: Iterable[Entry], answers: Sequence[Entry]) -> dict[str, str]:
    """What was last said to be fitted: the generation where a name fits several, and the model where it fits none."""
    scopes, gone = {start.run: start.detail_json["tags"] for start in starts}, retracted(answers)
    told = {}
    for entry in answers:
        topic, _, family = entry.step_json.get("topic", "").partition(":")
        if (
            topic not in ("variant", "valve-model")
            or "text" not in entry.answer_json
            or (entry.run, entry.turn) in gone
        ):
            continue
        if topic == "valve-model":
            told[entry.step_json["at"]] = entry.answer_json["text"]
            continue
        covered = site.walk(*(tag for tag in scopes[entry.started_as] if tag in site))
        for tag in (item.tag for item in covered if entry.step_json.get("at", item.tag) == item.tag):
            if (models := site.models_of(tag))[1:] and models[0].family == family:
                told[tag] = entry.answer_json["text"]
    return told


def log_lines(answers: Sequence[Entry]) -> list[Json]:
    gone = retracted(answers)
    lines = []
    for entry in answers:
        line = {"step": entry.step_json, "answer": entry.answer_json, "time": entry.stamp, "source": entry.source}
        more: Json = {"technician": entry.technician, "entered": entry.entered, "serial": entry.serial}
        more["detail"] = entry.detail_json
        more["retracted"] = (entry.run, entry.turn) in gone
        lines.append(line | {key: value for key, value in more.items() if value})
    return lines


def commanded_closed(answers: Iterable[Entry]) -> list[str]:
    done = (entry.step_json for entry in answers if entry.step_json["do"] == "command" and entry.answer_json.get("ok"))
    positions = {tag: step["position"] for step in done for tag in step["tags"]}
    return [tag for tag, position in positions.items() if position == "closed"]

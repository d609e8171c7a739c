"""What a corrected setting, model or coefficient does to the Kv of the readings that followed it."""

from collections.abc import Iterable
from contextlib import suppress

from ...errors import Refused
from ...job.store.journal import Entry
from ...site import Site, ValveModel
from ...site.catalogue import catalogue
from ...site.coefficients import Coefficient
from ...site.valves import by_name, name_key
from ...steps import Gauge
from ...steps.json_protocol import Json, tidy
from ...steps.known_ids import COEFFICIENT_TOPIC, VALVE_MODEL_TOPIC, VARIANT_TOPIC
from ..comparing import is_same


def gives_kv(entry: Entry) -> bool:
    """Say whether an answer tells which valve is fitted, or what its coefficient is."""
    return entry.step.topic.partition(":")[0] in (COEFFICIENT_TOPIC, VALVE_MODEL_TOPIC, VARIANT_TOPIC)


class Regauging:
    """Goes through a journal whose answers have been corrected, and works out each reading's gauge again."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.steps: dict[str, Json] = {}  # by digest, the steps that are no longer as they were recorded
        self.settings: dict[str, float] = {}  # by digest, the corrected setting that a reading was taken at
        self.models: dict[str, ValveModel] = {}  # by digest, the model that a new Kv is from
        self._starts: dict[str, Entry] = {}
        # By tag, the latest answer that told of each.
        self._setting: dict[str, Entry] = {}
        self._model: dict[str, Entry] = {}
        self._coefficient: dict[str, Entry] = {}
        for entry in entries:
            if entry.kind == "start":
                self._starts[entry.run] = entry
            elif entry.kind == "answer" and not entry.step.part:
                self._take(entry)

    def _take(self, entry: Entry) -> None:
        step, answer = entry.step, entry.answer
        if answer.setting is not None:
            self._setting[step.at] = entry
        if _typed_kv(entry):
            self._coefficient[step.at] = entry
        elif answer.text is not None and gives_kv(entry):
            self._model.update(dict.fromkeys(self._tags_told_of(entry), entry))
        if answer.value is not None and step.quantity:
            self._take_reading(entry.as_recorded)

    def _site_of(self, entry: Entry) -> Site:
        return self._starts[entry.started_as].start.brief.site

    def _tags_told_of(self, entry: Entry) -> list[str]:
        """A question at no tag is about all the valves of one family in its run."""
        if entry.step.at:
            return [entry.step.at]
        site, family = self._site_of(entry), entry.step.topic.partition(":")[2]
        tags = [item.tag for item in site.walk(*self._starts[entry.started_as].start.tags)]
        return [tag for tag in tags if any(model.family == family for model in site.models_of(tag)[1:])]

    def _take_reading(self, reading: Entry) -> None:
        tag, gauge = reading.step.read_at, reading.step.gauge
        told = [answers.get(tag) for answers in (self._setting, self._model, self._coefficient)]
        if not any(entry and entry.corrections for entry in told):
            return
        setting = self._corrected_setting(reading)
        if not gauge:
            return
        kv = self._kv(reading, gauge, setting) if gauge.kv else None
        step = {key: value for key, value in reading.step_json.items() if key != "gauge"}
        if kv or not gauge.kv:  # with no Kv left, a pressure gives no flow
            step["gauge"] = reading.step_json["gauge"] | {"kv": tidy(kv), "setting": setting}
        if step != reading.step_json:
            self.steps[reading.digest] = step

    def _corrected_setting(self, reading: Entry) -> float | None:
        """Give the setting that a reading was taken at, which is the corrected one if it went by that answer."""
        gauge = reading.step.gauge
        told = self._setting.get(reading.step.read_at)
        if told and told.corrections and told.answer.setting is not None:
            ever_given = [version.answer.setting for version in (told.as_recorded, *told.corrections)]
            if not gauge or any(is_same(gauge.setting, given) for given in ever_given):
                self.settings[reading.digest] = told.answer.setting
                return told.answer.setting
        return gauge.setting if gauge else None

    def _kv(self, reading: Entry, gauge: Gauge, setting: float | None) -> float | None:
        tag = reading.step.read_at
        coefficient = self._coefficient.get(tag)
        if coefficient:
            ever_given = [_typed_kv(version) for version in (coefficient.as_recorded, *coefficient.corrections)]
            if any(is_same(gauge.kv, given) for given in ever_given):
                was_read_off_there = coefficient.run == reading.run and not coefficient.answer.looked_up
                holds = was_read_off_there or setting == gauge.setting or not gauge.kv_follows_setting
                return _typed_kv(coefficient) if holds else None
        return self._kv_from_table(reading, gauge, setting)

    def _kv_from_table(self, reading: Entry, gauge: Gauge, setting: float | None) -> float | None:
        tag = reading.step.read_at
        site = self._site_of(reading)
        told = self._model.get(tag)
        possible = _named_models(site, tag, told) if told else []
        if not (told and told.corrections):
            fitting = (*possible, *site.models_of(tag))
            possible = [model for model in fitting if is_same(model.measuring_kv(gauge.setting), gauge.kv)]
        if not possible:
            is_same_valve = not (told and told.corrections)
            return gauge.kv if is_same_valve and setting == gauge.setting else None
        self.models[reading.digest] = possible[0]
        return possible[0].measuring_kv(setting)


def _typed_kv(entry: Entry) -> float | None:
    """Give as a Kv the coefficient that an answer holds, if it holds one."""
    if entry.answer.coefficient:
        return entry.answer.coefficient.kv
    if entry.step.topic in (COEFFICIENT_TOPIC, VALVE_MODEL_TOPIC):
        with suppress(Refused):
            typed = Coefficient.parse(entry.answer.text or "")
            return typed.kv if typed else None
    return None


def _named_models(site: Site, tag: str, told: Entry) -> list[ValveModel]:
    """Give the one model that an answer names, or nothing if it names none or several."""
    name = told.answer.text or ""
    if told.step.topic != VALVE_MODEL_TOPIC:
        return [model for model in site.models_of(tag) if model.variant == name]
    named = by_name((*catalogue(), *site.models)).get(name_key(name), [])
    return named if len(named) == 1 else []

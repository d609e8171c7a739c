"""Putting the system as it was for the finals, and what is found on the way."""

from dataclasses import dataclass, field, replace

from tabtool.site import ValveModel
from tabtool.steps import Brief, Command, Confirm, Finding, Gauge, Read, Result, Set, Steps
from tabtool.steps.procedure import same_setting

from ..common.scald_warning import scalding_warning
from .terms import Terms

WHY = "The witness sees for themselves that the reported figure can be read again."


class Unread(Exception):
    """With the reason."""


@dataclass
class Visit:
    brief: Brief
    terms: Terms
    stage: str = ""
    findings: list[Finding] = field(default_factory=list)
    settings: dict[str, float] = field(default_factory=dict)  # as they stood for the re-reading
    remarks: dict[str, str] = field(default_factory=dict)
    closed: tuple[str, ...] = ()

    def close_only(self, wanted: tuple[str, ...]) -> Steps[None]:
        """Opening comes first, so that the pump always has somewhere to send its water."""
        why = "With diversity the finals were read in sections, and only hold with the same valves closed."
        commands = (
            Command(tags=_without(self.closed, wanted), position="open", was="closed", text=""),
            Command(tags=_without(wanted, self.closed), position="closed", was="open", text=""),
        )
        self.closed = wanted
        for command in (command for command in commands if command.tags):
            text = f"From the building controls, command these control valves {command.position}."
            if not (yield replace(command, text=text, why=why, stage=self.stage)).ok:
                said = f"Not confirmed {command.position} for witnessing: {', '.join(command.tags)}."
                self.findings.append(Finding(self.brief.tags[0], "not-ready", said))

    def read(self, tag: str, quantity: str, what: str, gauge: Gauge | None = None) -> Steps[float]:
        text = f"Read {what} {tag}."
        answer = yield Read(at=tag, quantity=quantity, gauge=gauge, text=text, why=WHY, stage=self.stage)
        if answer.value is None:
            raise Unread(answer.skip)
        return answer.value


def _without(tags: tuple[str, ...], others: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(tag for tag in tags if tag not in others)


def get_ready(visit: Visit) -> Steps[None]:
    site, head, stage = visit.brief.site, visit.brief.tags[0], "Getting ready"
    items = ("The witness is present", "Pump running as it was left", "Meter zeroed and its hoses bled")
    why = "The finals can only be read again under the conditions that they were read in."
    warning = scalding_warning(site, head)
    answer = yield Confirm(
        topic="ready", items=items, text="Check before reading.", warning=warning, why=why, stage=stage
    )
    if not answer.ok:
        unticked = [items[place] for place in answer.unticked] or items
        visit.findings.append(Finding(head, "not-ready", f"Not confirmed for witnessing: {'; '.join(unticked)}."))
    tags = tuple(terminal.tag for terminal in site.terminals(*visit.brief.tags))
    text = "From the building controls, command every control valve open."
    if tags and not (yield Command(tags=tags, position="open", text=text, why=why, stage=stage)).ok:
        visit.findings.append(Finding(head, "not-ready", "The control valves were not confirmed open for witnessing."))


def check_setting(visit: Visit, then: Result, model: ValveModel | None) -> Steps[None]:
    """Read where it stands, and offer to put it back if that is not where it was recorded."""
    tag, is_pump = then.tag, visit.brief.site[then.tag].kind.drives_water
    if then.setting is None:
        return
    most_turns = model.most if model and model.table else None
    most = 100.0 if is_pump else most_turns
    text = f"Read the {'speed, in per cent,' if is_pump else 'setting'} of {tag}, without changing it."
    why, stage = "A valve that has been turned since the balance upsets others too.", visit.stage
    answer = yield Read(at=tag, quantity="setting", was=then.setting, most=most, text=text, why=why, stage=stage)
    if (found := answer.setting) is None:
        if not is_pump:
            raise Unread(answer.skip)
        visit.remarks[tag] = "Its speed was not read."
        return
    visit.settings[tag] = found
    if same_setting(found, then.setting):
        return
    said = f"Found at {found:g}, but recorded at {then.setting:g}."
    text, most = f"Set {tag} back to {then.setting:g}, or skip this to leave it.", most or max(found, then.setting)
    answer = yield Set(
        at=tag, setting=then.setting, was=found, most=most, warning=said, text=text, why=why, stage=stage
    )
    visit.settings[tag] = left = found if answer.setting is None else answer.setting
    said += " Restored before it was read." if same_setting(left, then.setting) else f" Left at {left:g}."
    visit.findings.append(Finding(tag, "setting-changed", said))
    visit.remarks[tag] = said

"""Putting the system as it was for the finals, and reporting what is found on the way."""

from tabtool.site import Scale, ValveModel
from tabtool.site.scale import HIGHEST_SETTING, setting_words
from tabtool.steps import (
    Answer,
    Brief,
    Command,
    Confirm,
    Gauge,
    Label,
    Read,
    Result,
    Set,
    Steps,
    finding_kinds,
    known_ids,
)
from tabtool.steps.procedure import same_setting

from ..common.flow_reading import ask_flow
from ..common.guide import Guide
from ..common.labels import METER_ZEROED
from ..common.scald_warning import scalding_warning
from ..common.working_range import WorkingRanges
from ..piv.controls import Position
from .terms import Terms

WHY = "The witness sees for themselves that the reported figure can be read again."
_WHY_SETTING = "A valve that has been turned since the balance upsets others too."
_THROTTLED = "its controls are not calling for design flow"
_CHECKLIST = (
    Label("witness-present", "The witness is present"),
    Label("pump-as-left", "Pump running as it was left"),
    METER_ZEROED,
)


class Unread(Exception):
    """A final could not be read again. The message is the reason."""


def _is_throttled(answer: Answer, gauge: Gauge) -> bool:
    """Say whether a flow is out of its band while the valve reports that design flow is not asked of it."""
    if answer.value is None or known_ids.DESIGN_FLOW_CALLED_FOR not in answer.not_so:
        return False
    return not gauge.tolerance.holds(answer.value / gauge.design)


class Visit(Guide):
    """One round with the witness: the terms agreed, and how the valves and pumps stand."""

    def __init__(self, brief: Brief, terms: Terms) -> None:
        super().__init__()
        self.brief = brief
        self.terms = terms
        self.ranges = WorkingRanges(self)
        self.settings: dict[str, float] = {}  # as they stood for the re-reading
        self.remarks: dict[str, str] = {}
        self._closed: tuple[str, ...] = ()

    def get_ready(self) -> Steps[None]:
        """Ask the checklist, and have every control valve opened."""
        self.stage = "Getting ready"
        site = self.brief.site
        why = "The finals can only be read again under the conditions that they were read in."
        warning = scalding_warning(site, self.brief.tags[0])
        checklist = Confirm(topic="ready", items=_CHECKLIST, text="Check before reading.", warning=warning, why=why)
        answer = yield from self.ask(checklist)
        if not answer.ok:
            self._report_not_ready(f"Not confirmed for witnessing: {'; '.join(checklist.not_confirmed(answer))}.")
        tags = tuple(terminal.tag for terminal in site.terminals(*self.brief.tags))
        if not tags:
            return
        text = "From the building controls, command every control valve open."
        answer = yield from self.ask(Command(tags=tags, position="open", text=text, why=why))
        if not answer.ok:
            self._report_not_ready("The control valves were not confirmed open for witnessing.")

    def close_only(self, wanted: tuple[str, ...]) -> Steps[None]:
        """Have just these control valves closed. Opening comes first, so that the pump's water can always go round."""
        to_open = tuple(tag for tag in self._closed if tag not in wanted)
        to_close = tuple(tag for tag in wanted if tag not in self._closed)
        self._closed = wanted
        if to_open:
            yield from self._command(to_open, "open", was="closed")
        if to_close:
            yield from self._command(to_close, "closed", was="open")

    def _command(self, tags: tuple[str, ...], position: Position, was: Position) -> Steps[None]:
        text = f"From the building controls, command these control valves {position}."
        why = "With diversity the finals were read in sections, and only hold with the same valves closed."
        answer = yield from self.ask(Command(tags=tags, position=position, was=was, text=text, why=why))
        if not answer.ok:
            self._report_not_ready(f"Not confirmed {position} for witnessing: {', '.join(tags)}.")

    def _report_not_ready(self, text: str) -> None:
        self.add_finding(self.brief.tags[0], finding_kinds.NOT_READY, text)

    def read_valve(self, tag: str, gauge: Gauge, scale: Scale | None) -> Steps[Answer]:
        """Read the flow through a manual valve, in whichever terms it is given, or raise `Unread` if it is skipped."""
        quantity, what = ("dp", "the pressure across") if gauge.kv else ("flow", "the flow at")
        step = Read(at=tag, quantity=quantity, gauge=gauge, scale=scale, text=f"Read {what} {tag}.", why=WHY)
        answer = yield from ask_flow(self, step)
        if answer.value is None:
            raise Unread(answer.skip)
        return answer

    def read(self, tag: str, quantity: str, what: str) -> Steps[float]:
        """Take a reading, or raise `Unread` if it is skipped."""
        answer = yield from self.ask(Read(at=tag, quantity=quantity, text=f"Read {what} {tag}.", why=WHY))
        if answer.value is None:
            raise Unread(answer.skip)
        return answer.value

    def read_regulated_flow(self, tag: str, gauge: Gauge) -> Steps[float]:
        """Read a pressure-independent valve's flow, which says nothing of its final while its controls throttle it."""
        step = Read(at=tag, quantity="flow", gauge=gauge, text=f"Read the flow at {tag}.", why=WHY)
        answer = yield from self.ask(step)
        if _is_throttled(answer, gauge):
            text = f"From the building controls, command {tag} to design flow."
            warning = f"{tag} reports that {_THROTTLED}."
            command = yield from self.ask(Command(tags=(tag,), position="open", text=text, warning=warning, why=WHY))
            if command.ok:
                answer = yield from self.ask(step)
        if _is_throttled(answer, gauge):
            raise Unread(_THROTTLED)
        if answer.value is None:
            raise Unread(answer.skip)
        return answer.value

    def check_setting(self, recorded: Result, model: ValveModel | None) -> Steps[None]:
        """Read where a handwheel or a speed stands, and offer to put it back if that is not as recorded."""
        if recorded.setting is None:
            return
        tag = recorded.tag
        is_pump = self.brief.site[tag].kind.drives_water
        scale = model.scale if model and not is_pump else None
        if is_pump:
            most: float | None = 100.0
            text = f"Read the speed, in per cent, of {tag}, without changing it."
        else:
            most = scale.highest if scale else None
            text = f"Read the setting of {tag}, without changing it."
        step = Read(
            at=tag, quantity="setting", was=recorded.setting, most=most, scale=scale, text=text, why=_WHY_SETTING
        )
        answer = yield from self.ask(step)
        if answer.setting is None:
            if not is_pump:
                raise Unread(answer.skip)
            self.remarks[tag] = "Its speed was not read."
            return
        self.settings[tag] = answer.setting
        if not same_setting(answer.setting, recorded.setting):
            yield from self._offer_to_restore(step, answer.setting, recorded.setting)

    def _offer_to_restore(self, look: Read, found: float, recorded: float) -> Steps[None]:
        tag, scale = look.at, look.scale
        remark = f"Found at {setting_words(scale, found)}, but recorded at {setting_words(scale, recorded)}."
        step = Set(
            at=tag,
            setting=recorded,
            was=found,
            most=look.most or HIGHEST_SETTING,
            scale=scale,
            warning=remark,
            text=f"Set {tag} back to {setting_words(scale, recorded)}, or skip this to leave it.",
            why=_WHY_SETTING,
        )
        answer = yield from self.ask(step)
        if answer.setting is not None:
            self.settings[tag] = answer.setting
        if same_setting(self.settings[tag], recorded):
            remark += " Restored before it was read."
        else:
            remark += f" Left at {setting_words(scale, self.settings[tag])}."
        if self.remarks.get(tag) != remark:  # a visit that was put off has been through this before
            self.add_finding(tag, finding_kinds.SETTING_CHANGED, remark)
        self.remarks[tag] = remark

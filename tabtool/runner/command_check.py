"""Whether the controls show the control valves where a `command` step wants them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..controls.bindings import Binding
from ..controls.point_kinds import POSITION, SETPOINT
from ..site import Equipment
from ..steps import Command
from ..steps.controls import PointValue, asks_for_design, share_asked_for
from ..steps.json_protocol import Json
from ..text import join_limited

# In per cent of travel. Our own judgement: an actuator's feedback seldom reaches its very ends.
_SHUT_UP_TO = 5.0
_OPEN_FROM = 90.0


def telling_point(step: Command, item: Equipment, bindings: Sequence[Binding]) -> Binding | None:
    """Give the point that shows whether a valve has obeyed. An electronic one gives design flow part open."""
    by_point = {binding.point: binding for binding in bindings}
    setpoint = by_point.get(SETPOINT.name) if item.design_flow_l_s else None
    if step.position == "open" and item.valve_kind.reports_flow:
        return setpoint
    return by_point.get(POSITION.name) or setpoint


@dataclass
class CommandCheck:
    """What the controls show of the valves of one `command` step."""

    step: Command
    confirmed: list[str] = field(default_factory=list)
    elsewhere: dict[str, str] = field(default_factory=dict)  # by tag, where it is
    unread: list[str] = field(default_factory=list)

    def add(self, item: Equipment, point: str, value: PointValue | None) -> None:
        if value is None:
            self.unread.append(item.tag)
            return
        if point == POSITION.name:
            is_open = value.value >= _OPEN_FROM
            percent = value.value
            where = f"{percent:.0f} % open"
        else:
            assert item.design_flow_l_s
            is_open = asks_for_design(value, item.design_flow_l_s)
            percent = 100 * share_asked_for(value, item.design_flow_l_s)
            where = f"asked for {percent:.0f} %"
        has_obeyed = is_open if self.step.position == "open" else percent <= _SHUT_UP_TO
        if has_obeyed:
            self.confirmed.append(item.tag)
        else:
            self.elsewhere[item.tag] = where

    @property
    def words(self) -> str:
        bound = len(self.confirmed) + len(self.elsewhere) + len(self.unread)
        sentences = [f"The controls confirm {len(self.confirmed)} of the {bound} that they show."]
        if self.elsewhere:
            valves = (f"{tag} ({where})" for tag, where in self.elsewhere.items())
            sentences.append(f"Not there: {join_limited(valves, 4)}.")
        if self.unread:
            sentences.append(f"Not read: {join_limited(self.unread, 4)}.")
        return " ".join(sentences)

    def to_json(self) -> Json:
        return {"confirmed": self.confirmed, "elsewhere": self.elsewhere, "unread": self.unread}

"""The line under a step that says how to answer it."""

from ..runner import Run
from ..runner.live_readings import LiveReading
from ..runner.own_terms import takes_own_terms
from ..runner.pump_speed import is_about_speed, on_the_drive
from ..runner.typed_answers import suggested_setting, suggested_text
from ..site.scale import setting_words
from ..steps import Adjust, Ask, Confirm, Read, Set
from ..units import UnitSystem
from .pending_answer import PendingAnswer


def hint_for(pending: PendingAnswer, live: LiveReading | None, units: UnitSystem) -> str:
    step = pending.step
    if isinstance(step, Confirm) and step.items:
        return _checklist_hint(live)
    if len(pending.options) > 1:
        return "Up and Down choose, and Enter takes it."
    if pending.options:
        return "Press Enter."
    if isinstance(step, Ask):
        return _question_hint(step, units)
    if pending.waiting:
        return "Taking it once it is steady..."
    if pending.demo and pending.demo.handwheel:
        return f"Simulated setting: {pending.demo.setting:g}. Up and Down turn it, or Enter turns it for you."
    if pending.wants_setting:
        return _setting_hint(pending.wants_setting)
    if pending.wants_reading:
        return _reading_hint(pending.wants_reading, live)
    return ""


def _checklist_hint(live: LiveReading | None) -> str:
    hint = "Enter confirms. Space unticks what is not so."
    if live and live.trouble:
        hint += " Check each item yourself."
    return hint


def _question_hint(step: Ask, units: UnitSystem) -> str:
    default = suggested_text(step, units)
    if default:
        return f"Enter takes {default}, or type another."
    return "Type it, or F3 if it is not known."


def _setting_hint(step: Set | Read | Adjust) -> str:
    suggested = suggested_setting(step)
    if suggested is not None:
        return f"Enter if it stands at {setting_words(step.scale, suggested)}; otherwise type where."
    if step.most is None:
        return "Type where it stands, or just Enter if it has no scale."
    return "Type where it stands."


def _reading_hint(step: Read | Adjust, live: LiveReading | None) -> str:
    if live and not live.trouble:
        return "Enter takes it once it is steady, or type it."
    if takes_own_terms(step) and step.quantity == "flow":
        return "Type the flow, or a pressure like 4.4 ft Cv 2.3 at 20."
    if takes_own_terms(step):
        return "Type the reading. A flow, or a Cv or Kv, is taken too."
    return "Type the reading. Any unit may follow it."


def route_line(run: Run, waiting: list[str]) -> str:
    """Give the line that names the keys for a detour, and the tags that are waiting."""
    if not run.procedure.takes_detours:
        return ""
    keys = "PgDn Later  Tab Elsewhere" if run.step.at else "Tab Elsewhere"
    if not waiting:
        return keys
    return f"{keys}   {len(waiting)} waiting: {', '.join(waiting)}"


def speed_hint(run: Run) -> str:
    """Say that a pump's speed may be typed as its drive shows it, or what the drive will show."""
    if not is_about_speed(run.job, run.step):
        return ""
    return on_the_drive(run.job, run.step) or "Hz or rpm are taken too, like 45 of 60 Hz."

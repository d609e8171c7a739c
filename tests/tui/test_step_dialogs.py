"""The questions that a step puts in a dialog."""

from screens import in_event_loop, using
from tabtool.runner.live_readings import WrongLocation
from tabtool.steps import Confirm
from tabtool.tui.dialogs import step_dialogs


@in_event_loop
async def test_a_checklist_can_be_checked_by_hand_when_the_instrument_is_elsewhere():
    step = Confirm(topic="check", text="Check the valve.", why="It may be shut.", at="V-1", items=("It is open",))
    answers = []
    async with using() as user:
        user.app.push_screen(step_dialogs.where_it_is(step, WrongLocation("It has not moved.")), answers.append)
        await user.wait_for("No, but I have checked the items myself")
        await user.press("down", "down", "enter")
    assert answers == [step_dialogs.CHECKED_BY_HAND]

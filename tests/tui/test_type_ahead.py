"""Keys that arrive all at once, as a slow laptop is sent them, land where they would have landed one by one."""

import pytest
from textual import events

from screens import in_event_loop, using
from tabtool.site import Equipment
from tabtool.tui.dialogs.form import Form, FormField
from tabtool.tui.dialogs.large_dialogs import LongForm
from tabtool.tui.editor.forms import many_form
from tabtool.units import UnitSystem

FIELDS = [FormField("flow", "Flow"), FormField("dp", "Dp")]
KEYS = {"\n": "enter", "\b": "backspace", "\t": "tab", "↓": "down"}


def send(app, text):
    for character in text:
        app.post_message(events.Key(KEYS.get(character, character), None if character in KEYS else character))


@pytest.mark.parametrize(("form", "move"), [(Form, "\n"), (Form, "\t"), (LongForm, "↓")])
@in_event_loop
async def test_each_figure_lands_in_its_own_line(form, move):
    async with using() as user:
        saved = []

        def ask_again(typed):
            saved.append(typed)
            user.app.push_screen(form(f"Form {len(saved) + 1}", FIELDS, "Save", dict), ask_again)

        await user.app.push_screen(form("Form 1", FIELDS, "Save", dict), ask_again)
        await user.pilot.pause()
        send(user.app, f"12\b5{move}4\n7{move}")
        user.app.post_message(events.Paste("8"))
        send(user.app, "\n")
        await user.wait_for("Form 3", seconds=20)
        assert saved == [{"flow": "15", "dp": "4"}, {"flow": "7", "dp": "8"}]


@in_event_loop
async def test_marked_lines_take_a_figure_each():
    items = [Equipment(tag=tag, system="HW", location="Attic") for tag in ("RH-1", "RH-2")]
    changed = {}
    async with using() as user:
        await user.app.push_screen(many_form(items, UnitSystem.SI, changed.update))
        await user.pilot.pause()
        send(user.app, "0.1 0.2↓30↓-\n")
        await user.catch_up()
    figures = [(item.design_flow_l_s, item.design_dp_kpa, item.location) for item in changed.values()]
    assert figures == [(0.1, 30, None), (0.2, 30, None)]

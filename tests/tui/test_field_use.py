"""Sunlight, the old Windows console, odd keyboards and small windows, on every screen."""

import importlib
import pkgutil
import threading

import pytest
from rich.cells import cell_len
from rich.segment import Segment
from textual._xterm_parser import XTermParser
from textual.binding import Binding
from textual.color import WHITE
from textual.dom import DOMNode

import tabtool.tui
from screens import in_event_loop, using
from support import RECORDINGS, SCHEDULE, json_lines
from support import tabtool as command
from tabtool.ascii_fallback import to_ascii
from tabtool.settings import Settings, folder
from tabtool.tui.base import BaseScreen
from tabtool.tui.output_filters import Ascii
from tabtool.tui.widgets.big_digits import BigDigits

# F10 and F11 belong to the terminal. With Ctrl, most letters are its own, or are Enter, Tab or Backspace.
SAFE_KEYS = {
    *"abcdefghijklmnopqrstuvwxyz",
    *(f"f{number}" for number in range(1, 10)),
    *("enter", "escape", "space", "tab", "backspace", "delete", "ctrl+p", "ctrl+q"),
    *("up", "down", "left", "right", "pageup", "pagedown", "home", "end"),
}


def our_subclasses(base):
    for module in pkgutil.walk_packages(tabtool.tui.__path__, "tabtool.tui."):
        members = vars(importlib.import_module(module.name)).values()
        yield from (
            cls for cls in members if isinstance(cls, type) and issubclass(cls, base) and cls.__module__ == module.name
        )


def test_no_key_is_one_that_altgr_or_an_old_terminal_swallows():
    bound = {
        (owner.__name__, binding.key)
        for owner in our_subclasses(DOMNode)
        for binding in Binding.make_bindings(vars(owner).get("BINDINGS", ()))
    }
    assert len(bound) > 50 and {(owner, key) for owner, key in bound if key not in SAFE_KEYS} == set()


async def tour(user, points):
    """Stops at each screen, and gives its name."""

    async def by(*keys):
        await user.press(*keys)
        return f"{type(user.app.screen).__name__} after {' '.join(keys)}"

    job = user.app.screen
    routes = ("f6, f1", "f8, r, p, f, l, r, enter", "f8 r down down down enter", "f8 e, down down enter")
    routes += ("f8 e down down v", "f8 p, f, v, d, enter", "f5", "f7, enter f3", "enter", "f8 i, f8")
    routes += ("m a, enter 2 enter, escape", "f4")
    for route in routes:
        for keys in route.split(","):
            yield await by(*keys.split())
        while user.app.screen is not job:
            await user.press("escape")
    await user.press("f8", "i")
    await user.enter(str(SCHEDULE))
    yield "the preview"
    await user.press("escape", "escape")
    yield await by("f8", "b")
    await user.press("i")
    await user.enter(str(points))
    await user.press("enter")
    await user.wait_for("Bind ticked")
    yield "the matches of a point list"
    while user.app.screen is not job:
        await user.press("escape")
    await user.start()
    while not hasattr(user.app.screen.run.step, "gauge"):
        yield "an opening step"
        await user.press("enter")
    yield await by("1", "2")
    await user.press("escape", "escape")
    yield "home"


def contrast(style):
    """As WCAG 2 defines it."""

    def luminance(colour):
        parts = [part / 255 for part in colour.get_truecolor()]
        linear = [part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in parts]
        return 0.05 + sum(part * weight for part, weight in zip(linear, (0.2126, 0.7152, 0.0722), strict=True))

    pair = luminance(style.color), luminance(style.bgcolor)
    return max(pair) / min(pair)


def faults_on(user):
    screen = user.app.screen
    needed = [*screen.query("FooterKey, .dialog, .dialog > Button, .dialog > .hint"), screen.focused]
    for widget in filter(lambda widget: widget and widget.display, needed):
        if not (widget.region.area and screen.region.contains_region(widget.region)):
            yield f"{widget} is not wholly in view"
    for strip in screen._compositor.render_strips():
        if not strip.text.isascii() or cell_len(strip.text) != 80:
            yield f"not 80 characters of ASCII: {strip.text}"
        yield from (f"faint: {text}" for text, style, _ in strip if text.strip() and contrast(style) < 7)


@in_event_loop
async def test_every_screen_in_sunlight_and_ascii_at_80_by_24_and_after_a_resize(tmp_path):
    """Its tags have brackets, which a screen that took them for markup would lose or crash on."""
    recorded = (RECORDINGS / "proportional.jsonl").read_text("utf-8").replace("FCU-", "[/F]")
    (tmp_path / "job.jsonl").write_text(recorded, "utf-8")
    command("replay", tmp_path / "job.jsonl", "--into", path := tmp_path / "job.tab")
    (points := tmp_path / "points.csv").write_text("Tag,Point,Address,Object\nP-1,speed,127.0.0.1,AI-1\n")
    Settings(sunlight=True, ascii=True).save()
    faults, seen = [], set()
    async with using(path) as user:
        assert "[/F]101" in user.text
        async for stop in tour(user, points):
            faults += [f"{stop}: {fault}" for fault in faults_on(user)]
            if (kind := type(user.app.screen)) not in seen:
                seen.add(kind)
                for size in ((132, 43), (30, 8), (80, 24)):
                    await user.pilot.resize_terminal(*size)
                await user.press()
                faults += [f"{stop}, resized: {fault}" for fault in faults_on(user)]
    assert faults == []
    assert {page for page in our_subclasses(BaseScreen) if not page.__subclasses__()} <= seen


@in_event_loop
async def test_the_palette_switches_both_modes_at_once_and_for_good(job_path):
    async with using(job_path) as user:
        before = user.text
        assert not user.text.isascii()
        for mode in ("ASCII", "Sunlight"):
            next(one for one in user.app.get_system_commands(user.app.screen) if mode in one.title).callback()
        await user.press()
        assert list(faults_on(user)) == [] and user.text == to_ascii(before)
        assert user.app.screen.styles.background == WHITE
    assert (Settings.load().ascii, Settings.load().sunlight) == (True, True)


def test_the_flags_are_remembered_and_json_keeps_every_letter(job_path):
    assert "°C" in command("show", job_path).stdout
    shown = command("--ascii", "--sunlight", "show", job_path).stdout
    assert shown.isascii() and "20.0 C" in shown and Settings.load().sunlight
    as_json = command("show", job_path, "--json").stdout
    assert as_json.isascii() and "Café" in str(json_lines(as_json))
    assert "°C" in command("--no-ascii", "show", job_path).stdout
    assert command("--help").stdout.isascii()


@pytest.mark.parametrize(
    ("text", "spelt"),
    [
        ("3.6 m³/h", "3.6 m3/h"),
        ("2 × 0.5²", "2 x 0.5^2"),
        ("1½″ and ¾″", '1-1/2" and 3/4"'),
        ("−4 °C ±0.3", "-4 C +/-0.3"),
        ("45° open", "45deg open"),
        ("Kv × √(Δp)", "Kv x sqrt(dp)"),
        ("Café · Straße", "Cafe | Strasse"),
        ("ЦЖ-1 ΔΞΩ 泵", "ЦЖ-1 ΔΞΩ 泵"),
    ],
)
def test_a_figure_means_the_same_in_ascii(text, spelt):
    assert to_ascii(text) == spelt
    for line in (text, f"{text}          |"):
        filtered = "".join(part.text for part in Ascii().apply([Segment(line[:3]), Segment(line[3:])], WHITE))
        assert cell_len(filtered) == cell_len(line)
    assert filtered.removesuffix("|").rstrip() == spelt


@in_event_loop
async def test_large_numerals_stay_distinct_in_ascii():
    Settings(ascii=True).save()
    async with using() as user:
        await user.app.screen.mount(BigDigits("0123456789-.5"), before=0)
        await user.press()
        rows = user.lines[:3]
    assert len({tuple(row[place : place + 3] for row in rows) for place in range(0, 33, 3)}) == 11
    assert [row[33:37] for row in rows] == ["  _ ", " |_ ", ". _|"]


@in_event_loop
async def test_every_numpad_types_one_and_a_half(job_path):
    numpads = (
        "1,5\r",
        "\x1b[57400u\x1b[57409u\x1b[57404u\x1b[57414u",  # by kitty's protocol
        "\x1b[57400;129u\x1b[57416;129u\x1b[57404;129u\x1b[57414;129u",  # with Num Lock, and a comma
        "\x1bOq\x1bOn\x1bOu\x1bOM",  # in application mode
    )
    async with using(job_path) as user:
        await user.start()
        while not hasattr((run := user.app.screen.run).step, "gauge"):
            await user.press("enter")
        for sent in numpads:
            for event in XTermParser().feed(sent):
                user.app.post_message(event)
            await user.press()
            assert run.entries[-1].answer_json.get("value") == 1.5, sent
            await user.press("f2")


@in_event_loop
async def test_caps_lock_stops_no_key_and_capitals_are_still_typed():
    async with using() as user:
        await user.press("B", "A", "h")
        assert user.app.screen.query_one("#name").value == "Ah"


@in_event_loop
async def test_a_fault_in_a_thread_is_logged_and_the_work_goes_on():
    async with using() as user:
        (thread := threading.Thread(target=lambda: 1 / 0)).start()
        thread.join()
        await user.press()
        assert ["errors.log" in note.message for note in user.app._notifications] == [True]
    assert "ZeroDivisionError" in (folder() / "errors.log").read_text("utf-8")


@in_event_loop
async def test_a_fault_in_a_worker_is_logged_with_its_own_traceback():
    async def doomed():
        return 1 / 0

    with pytest.raises(Exception, match="ZeroDivisionError"):
        async with using() as user:
            user.app.run_worker(doomed())
            await user.press()
    assert "(ZeroDivisionError: " in user.app.fault and "errors.log" in user.app.fault
    assert "in doomed" in (folder() / "errors.log").read_text("utf-8")

"""Start-up, keys and large jobs, each against its yardstick: `python tests/bench/speed.py [start] [keys] [scale]`.

All are timed by the processor time that they used, which a busy machine upsets least. It needs Linux or macOS.
"""

import asyncio
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from papers import balanced_on_paper

from screens import using
from support import make_site, tabtool, work
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.schedule.export import export_site
from tabtool.simulation import Building, Technician
from tabtool.units import UnitSystem

# Ends the process as soon as a screen with the given words has been drawn.
UNTIL_DRAWN = """
import os, sys
from textual.app import App
sys.stdin.isatty = sys.stdout.isatty = lambda: True
def drawn(app, screen, update):
    if update and any({!r} in strip.text for strip in screen._compositor.render_strips()):
        os._exit(0)
App._display, run = drawn, App.run
App.run = lambda app: run(app, headless=True, size=(80, 24))
"""
TABTOOL = "from tabtool.cli import main; main()"
BARE = """
from textual.widgets import Static
class Bare(App):
    def compose(self):
        yield Static("Hello")
Bare().run()
"""


def cost(*words):
    child = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(child.pid, 0)
    assert status == 0, words
    return used.ru_utime + used.ru_stime


def compare(what, ours, yardstick, most, rounds=5):
    yardstick(), rounds > 1 and ours()  # to compile the bytecode
    pairs = [(ours(), yardstick()) for _ in range(rounds)]
    mine, theirs = map(median, zip(*pairs, strict=True))
    print(f"{what:52} {mine:6.2f} s / {theirs:5.2f} s = {median(a / b for a, b in pairs):5.2f}   at most {most}")


def job_of(folder, valves):
    """Risers of ten branches of nine terminals, all balanced."""
    if not (path := folder / f"{valves}.tab").exists():
        with Job.creating(path, "Tower") as job, job.db.atomic():
            job.save_site(make_site(valves // 100, 10, 9, flows=(0.01, 0.02)).only("P"))
            balanced_on_paper(job)
            export_site(job.site, path.with_suffix(".csv"), UnitSystem.SI)
    return path


def until_drawn(words, *arguments):
    return cost("-c", UNTIL_DRAWN.format(words) + TABTOOL, *arguments)


def start(folder):
    def bare():
        return cost("-c", UNTIL_DRAWN.format("Hello") + BARE)

    compare("--help / import textual", lambda: cost("-c", TABTOOL, "--help"), lambda: cost("-c", "import textual"), 1)
    compare("home screen / bare app", lambda: until_drawn("New job"), bare, 2.5)
    compare("job of 100 valves / bare app", lambda: until_drawn("MAIN", job_of(folder, 100)), bare, 2.5)
    compare("demo / bare app", lambda: until_drawn("CHWP-1", "demo"), bare, 2.5)


def keys(folder):
    async def timed(user, what, *presses, shows=""):
        """Until the app is idle again or, where it goes on filling in rows, until it has drawn what it `shows`."""

        def drawn(*_):
            if shows and not ended and shows in user.text:
                ended.append(time.process_time())

        costs, user.app._display = [], drawn
        for key in presses:
            ended, began = [], time.process_time()
            await user.press(key)
            costs.append(1000 * ((ended[0] if shows else time.process_time()) - began))
        print(f"2,000 valves: {what:38} {median(costs):4.0f} ms, worst {max(costs):4.0f}   at most 100")

    async def in_the_job():
        async with using(job_of(folder, 2000)) as user:
            await timed(user, "move in the worksheet", *["down", "pagedown", "end", "home"] * 3)
            await timed(user, "find a tag", *"t5.7", "enter")
            for _ in range(2):  # the first entry loads the valve's units
                await user.press("3", "enter", "9")
                await timed(user, "record a reading", "enter")
            await timed(user, "switch units", *["f6"] * 3)
            await timed(user, "open the menu", "f8")
            await timed(user, "open the results", "r", shows="MAIN")
            while user.app.screen.query_one("DataTable").row_count < 2000:
                await user.press()
            await timed(user, "move in the results", *["down", "pagedown"] * 4)
            await user.press("escape")
            await timed(user, "list the procedures", "enter")
        with Job.open(job_of(folder, 2000)) as job:
            with job.db.atomic():
                run = Run(job, "proportional", technician="technician")
                work(run, Technician(Building(job.site, "P")), until=lambda step: getattr(step, "gauge", None))
            await at_a_step(run)

    async def at_a_step(run):
        async with using(begun=run) as user:
            await timed(user, "type a digit", "4", "backspace", "4")
            await timed(user, "take a reading", "enter")
            await timed(user, "go back", "f2")
            assert [entry.answer_json for entry in run.entries[-2:]] == [{"value": 4, "unit": "kPa"}, {"back": True}]

    tabtool("check", job_of(folder, 2000))  # which sets the process up as the command does
    asyncio.run(in_the_job())


def scale(folder):
    def importing(valves):
        (new := folder / "new.tab").unlink(missing_ok=True)
        return cost("-c", TABTOOL, "import", new, job_of(folder, valves).with_suffix(".csv"))

    def opening(valves):
        return until_drawn("MAIN", job_of(folder, valves))

    def reporting(valves):
        return cost("-c", TABTOOL, "report", job_of(folder, valves), "-o", folder / "report.pdf")

    for deed in (importing, opening, reporting):
        what = f"{deed.__name__} 10,000 valves / 1,000"
        compare(what, lambda deed=deed: deed(10_000), lambda deed=deed: deed(1000), 12, rounds=1)


with TemporaryDirectory() as name:
    os.environ |= {"TABTOOL_HOME": name, "PYTHONPYCACHEPREFIX": name}
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program has its bytecode
    for part in (start, keys, scale):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part(Path(name))

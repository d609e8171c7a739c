"""The commands that the manual shows, run as written. Emulators stand in for its instruments."""

import asyncio
import csv
import re
import shlex
import shutil

import pytest
import xlsxwriter
from emulators import Instrument, Keller, Wired, quick

from support import RECORDINGS, ROOT, SCHEDULE, tabtool
from tabtool.cli import main
from tabtool.tui import TabApp
from tabtool.tui.screens.job import JobScreen

__all__ = ["quick"]
PAGES = {path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
COMMAND = re.compile(r"(?:^|^\$ |&& )(?:\S+[/\\])?tabtool (.*)", re.MULTILINE)


def commands(page):
    """Each, with the output that is shown under it where it follows a prompt."""
    for block in re.findall(r"^```\w*\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE):
        for found in COMMAND.finditer(block):
            shown = block[found.end() :].partition("\n$ ")[0] if found[0].startswith("$") else ""
            yield shlex.split(found[1], comments=True), shown.strip()


class Gauge(Instrument):
    def answer(self, request):
        return b"DP 1.5 kPa\r\n"


@pytest.fixture
def desk(tmp_path, monkeypatch):
    def open_and_leave(job_path, demo=False):
        async def look():
            async with TabApp(job_path, demo=demo).run_test() as pilot:
                await pilot.pause()
                assert isinstance(pilot.app.screen, JobScreen) or not (job_path or demo)

        asyncio.run(look())

    monkeypatch.setattr("tabtool.cli.app._launch", open_and_leave)
    monkeypatch.setattr("tabtool.instruments.discovery.bluetooth_devices", lambda seconds: [])
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    (tmp_path / "my-gauge.toml").write_text(re.search(r"```toml\n(.*?)```", PAGES["drivers.md"], re.DOTALL)[1], "utf-8")
    with xlsxwriter.Workbook("coils.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for place, row in enumerate(csv.reader(SCHEDULE.read_text("utf-8").splitlines())):
            sheet.write_row(place, 0, row)
    with Wired(Keller()) as keller, Wired(Gauge()) as gauge:
        yield {"COM3": keller.address, "COM4": gauge.address}


@pytest.mark.parametrize("page", [page for page in PAGES if any(commands(page))])
def test_the_commands_of_a_page_work_in_turn(page, desk):
    tabtool("replay", RECORDINGS / "proportional.jsonl", "--into", "clinic.tab")
    if not any(words[:2] == ["import", "office.tab"] for words, _ in commands(page)):
        tabtool("import", "office.tab", SCHEDULE)
    for words, shown in commands(page):
        done = tabtool(*(desk.get(word, word) for word in words), input="")
        assert done.exit_code == (3 if words[0] == "run" else 0), (words, done.stderr)  # with no answers, a run pauses
        assert shown in done.output


def test_every_command_and_option_that_is_mentioned_exists_and_every_command_is_mentioned():
    mentioned = set()
    for mention in re.findall(r"`tabtool ([a-z][^`]*)`", "".join(PAGES.values())):
        command, words = main, mention.split()
        while words and words[0] in getattr(command, "commands", ()):
            mentioned.add(command := command.commands[words.pop(0)])
        options = {option for parameter in command.params for option in (*parameter.opts, *parameter.secondary_opts)}
        assert command is not main and set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", mention)) <= options, mention
    assert set(main.commands.values()) <= mentioned


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", PAGES[page]):
        target = ROOT / ("" if page == "README.md" else "docs") / (link or page)
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[target.name].lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings], anchor


def test_the_shell_completes_commands_and_their_options(monkeypatch):
    monkeypatch.setenv("_MAIN_COMPLETE", "bash_complete")
    for typed, completed in (("rest", "restore"), ("report job.tab --dr", "--draft")):
        monkeypatch.setenv("COMP_WORDS", f"tabtool {typed}")
        monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
        assert tabtool().stdout.split() == [f"plain,{completed}"]

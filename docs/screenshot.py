"""Makes the README's screenshot from the demo: `python docs/screenshot.py`."""

import asyncio
import os
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from tabtool.demo.job import create_demo, simulated_building
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.simulation import Technician
from tabtool.steps import Read
from tabtool.tui import TabApp

PUMP = "CHWP-1"


async def screenshot(job):
    """Midway through a balance, at the reading that follows a turn."""
    run, technician = Run(job, "proportional", [PUMP], technician="Demo"), Technician(simulated_building(job, PUMP))
    while sum(entry.step.do == "set" for entry in run.entries) < 9 or not isinstance(run.step, Read):
        run.answer(technician.carry_out(run.step))
    async with (app := TabApp(begun=run)).run_test(size=(80, 24)) as pilot:
        await pilot.pause(6)  # for the simulated meter to settle
        svg = app.export_screenshot(title="tabtool demo")
    # Rich links a font from the network, and names its styles anew each time.
    svg = re.sub(r"\s*@font-face \{.*?\}|\s*<!--.*?-->", "", svg, flags=re.DOTALL)
    return re.sub(r"terminal-\d+", "terminal", svg).replace("Fira Code", "DejaVu Sans Mono, Consolas, Menlo")


with TemporaryDirectory() as folder:
    os.environ["TABTOOL_HOME"] = folder
    create_demo(path := Path(folder) / "demo.tab")
    with Job.open(path) as job:
        Path(__file__).with_suffix(".svg").write_text(asyncio.run(screenshot(job)), encoding="utf-8")

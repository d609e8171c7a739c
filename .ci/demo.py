"""Opens the demo of whatever tabtool is installed, and lets it play some steps: `python demo.py JOB`."""

import asyncio
import sys
from pathlib import Path

from tabtool.demo.job import create_demo
from tabtool.instruments import DRIVERS
from tabtool.job import Job
from tabtool.runner import PROCEDURES, Run
from tabtool.tui import TabApp


async def play(run):
    async with asyncio.timeout(300), TabApp(begun=run).run_test(size=(80, 24)) as pilot:
        await pilot.pause()
        await pilot.press("f9")
        while not any("value" in entry.answer_json for entry in run.entries):
            await pilot.pause(0.1)


for plugins in (PROCEDURES, DRIVERS):
    loaded, warnings = plugins.scan()
    assert loaded and not warnings, warnings
create_demo(path := Path(sys.argv[1]))
with Job.open(path) as job:
    asyncio.run(play(Run(job, "two-pass", ["CHWP-1"], technician="Demo")))

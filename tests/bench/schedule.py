"""Importing and editing a large site: `python tests/bench/schedule.py`.

All is timed by the processor time of this process. A key is answered when the app has drawn and is idle again.
"""

import asyncio
import os
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

sys.path.insert(0, str(Path(__file__).parent.parent))

from screens import using
from tabtool.runner.schedule_import import import_schedule
from tabtool.schedule.summary import sections
from tabtool.units import UnitSystem

ROUNDS = 5
# Each is timed at its last key, and followed by keys that put things back.
KEYS = {
    "down a line": (["down"], ["up"]),
    "down a page": (["pagedown"], ["pageup"]),
    "mark": (["space"], ["escape", "up"]),
    "reorder and save": (["d"], ["u"]),
    "remove and save": (["delete"], ["z"]),
    "undo and save": (["d", "z"], []),
    "open the form": (["enter"], ["escape"]),
    "open the valves": (["v"], ["escape"]),
    "give a valve and save": (["v", *"piv", "enter"], ["z"]),
    "open the branches": (["m"], ["escape"]),
    "check": (["c"], ["escape"]),
}


def schedule(path, valves):
    """Its tags and rooms are its own, so that no cache is warm with them."""
    rows = ["Tag,Type,Parent,Valve,Design flow (gpm),Design dp (ft),EWT (°F),LWT (°F),Location", "P,pump,,,,90,,,"]
    for n in range(valves):
        if n % 20 == 0:
            rows.append(f"B{n // 20},branch,P,STAD DN40 PN25,,,,,Riser {n // 20}")
        else:
            name, figures = f"{path.stem}-{n}", f"{2 + n % 97 / 100:.2f},{3 + n % 41 / 10:.1f},44,56"
            rows.append(f"T{name},terminal,B{n // 20},STAD DN15 PN25,{figures},Room {name}")
    path.write_text("\n".join(rows), encoding="utf-8")
    return path


def importing(source, valves):
    job = schedule(source, valves).with_suffix(".tab")
    start = process_time()
    list(sections(import_schedule(job, source), UnitSystem.SI))
    return process_time() - start


async def editing(job):
    async with using(job) as user:
        await user.press("f8", "e", *["down"] * 5)
        for name, (keys, back) in KEYS.items():
            costs = []
            for _ in range(ROUNDS):
                await user.press(*keys[:-1])
                start = process_time()
                await user.press(keys[-1])
                costs.append(process_time() - start)
                await user.press(*back)
            yield name, 1000 * median(costs)


async def edits(folder):
    costs = []
    for valves in (20, 2000):
        import_schedule(job := folder / f"edit-{valves}.tab", schedule(folder / "edit.csv", valves))
        costs.append({name: cost async for name, cost in editing(job)})
    print(f"{'editor, ms a key':24}{'20 valves':>12}{'2,000 valves':>14}")
    for name in KEYS:
        print(f"{name:24}{costs[0][name]:12.0f}{costs[1][name]:14.0f}")


def imports(folder):
    importing(folder / "0.csv", 100)
    pairs = [[importing(folder / f"{valves + n}.csv", valves) for valves in (1000, 10_000)] for n in range(ROUNDS)]
    few, many = map(median, zip(*pairs, strict=True))
    print(f"import: 1,000 valves {few:.2f} s, 10,000 valves {many:.2f} s, ratio {median(b / a for a, b in pairs):.1f}")


with TemporaryDirectory() as name:
    os.environ["TABTOOL_HOME"] = name
    imports(Path(name))
    asyncio.run(edits(Path(name)))

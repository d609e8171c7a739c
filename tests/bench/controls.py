"""Verifies 200 emulated electronic valves from the desk: `python tests/bench/controls.py`.

The real command talks BACnet/IP to bacpypes3 servers on loopback, at the real rate limit and with the real waits. It
fails if it takes two minutes, if a planted fault is not named, or if a sound valve does not pass.
"""

import json
import math
import os
import random
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from controllers import FAULT, OUT_OF_SERVICE, OVERRIDDEN, Controls, valve_points

VALVES, ROUTERS, ON_EACH_TRUNK = 200, 4, 40
MOST_SECONDS = 120
STROKE = 20  # seconds that a valve takes to open, once it is commanded
NOISE = 0.004
# By number: what is wrong, the verdict that it must get, and words that must be in its remark.
PLANTED = {
    7: ({"share": 0.62, "position": 100.0}, "fail", "wide open"),
    31: ({"share": 1.3}, "fail", ""),
    58: ({"share": 0.4, "setpoint": 40.0}, "inconclusive", "40 % of design"),
    77: ({"flags": FAULT}, "skipped", "in fault"),
    95: ({"flags": OUT_OF_SERVICE}, "skipped", "out of service"),
    120: ({"flags": OVERRIDDEN}, "skipped", "overridden"),
    133: ({"absent": True}, "skipped", "does not answer"),
    170: ({"units": "percent"}, "skipped", "not a unit of flow"),
    188: ({"swing": 0.25}, "skipped", "does not settle"),
}


class Building:
    def __init__(self, controls):
        self.commanded = math.inf
        self._chance = random.Random(1)
        routers = [controls.router(2001 + number) for number in range(ROUTERS)]
        self.schedule = ["Tag,Type,Parent,Valve,Design flow (l/s)", "P-1,pump,,,"]
        self.points = ["Tag,BACnet device,Device instance,BACnet flow,BACnet setpoint,BACnet position"]
        for number in range(VALVES):
            design = round(self._chance.uniform(0.05, 0.6), 3)
            odd = dict(PLANTED.get(number, ({},))[0])
            flow = self._flow(design * odd.pop("share", 1.0), odd.pop("swing", 0.0))
            trunk, station = divmod(number, ON_EACH_TRUNK)
            if odd.pop("absent", False):
                address = f"{routers[trunk]}/{2001 + trunk}:{station + 1}"
            elif trunk < ROUTERS:
                address = controls.behind(routers[trunk], station + 1, valve_points(flow, **odd), 5000 + number)
            else:
                address = controls.device(valve_points(flow, **odd), 5000 + number)
            self.schedule.append(f"V-{number},terminal,P-1,EPIV,{design}")
            self.points.append(f"V-{number},{address},{5000 + number},AI1,AV1,AI2")

    def _flow(self, full, swing):
        def now():
            seconds = max(time.monotonic() - self.commanded, 0.0)
            hunting = 1 + swing * math.sin(seconds / 3)
            return full * min(seconds / STROKE, 1.0) * hunting * self._chance.gauss(1, NOISE)

        return now


def tabtool(*words):
    return [sys.executable, "-m", "tabtool", *map(str, words)]


def verify(job, building):
    """Take every default, and give the closing line with the number of answers that it took."""
    answers = 0
    with subprocess.Popen(tabtool("run", job, "epiv", "--json"), stdin=-1, stdout=-1, stderr=-3, text=True) as run:
        for step in map(json.loads, run.stdout):
            if step["do"] == "done":
                return step, answers
            if step["do"] == "command":
                building.commanded = time.monotonic()
            answer = {"text": step["default"]} if step["do"] == "ask" else {"ok": True}
            print(json.dumps(answer), file=run.stdin, flush=True)
            answers += 1
    sys.exit("The run did not finish.")


def main(folder, controls):
    building, job = Building(controls), folder / "job.tab"
    for command, lines in ((["import"], building.schedule), (["controls", "import"], building.points)):
        (folder / "table.csv").write_text("\n".join(lines))
        subprocess.run(tabtool(*command, job, folder / "table.csv"), check=True, capture_output=True)
    began = time.monotonic()
    done, answers = verify(job, building)
    seconds = time.monotonic() - began

    wrong = []
    for number, result in enumerate(done["results"]):
        _, verdict, words = PLANTED.get(number, ({}, "pass", ""))
        if result["verdict"] != "pass":
            print(f"{result['tag']:6} {result['verdict']:13} {result['percent'] or 0:4.0f} %  {result['remark']}")
        if result["verdict"] != verdict or words not in result["remark"]:
            wrong.append(result["tag"])
    requests = sum(len(device.requests) for device in controls.devices.values())
    print(f"{done['text']} {seconds:.0f} s, {answers} answers, {requests} requests, {requests / seconds:.0f} a second.")
    if wrong or len(done["results"]) != VALVES or seconds >= MOST_SECONDS:
        sys.exit(f"It took too long, or judged these wrongly: {wrong}")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, Controls() as running:
        os.environ["TABTOOL_HOME"] = scratch
        main(Path(scratch), running)

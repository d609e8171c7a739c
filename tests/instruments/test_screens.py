"""Live readings in the app, by keys alone."""

import asyncio
from contextlib import asynccontextmanager

import emulators
import pytest
from textual import events
from emulators import Hanna, Keller, Omega, Registers, Wired, belimo, quick
from radio import TESTO, air

from screens import User, in_event_loop, using
from support import json_lines, tabtool
from tabtool.instruments.memory import Memory
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.runner.demo_job import create_demo
from tabtool.simulation import Building, Technician
from tabtool.simulation.hose import Hose
from tabtool.steps import QUANTITIES, Adjust, Read
from tabtool.tui.meters import kit_of

__all__ = ["air", "quick"]
SMALL = """Tag,Type,Parent,Valve,Design flow (l/s),Design dp (kPa)
P,pump,,,,
MAIN,branch,P,STAD DN20,,
A [/x],terminal,MAIN,STAD DN15,0.14,8
B,terminal,MAIN,STAD DN15,0.18,25
"""


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    """The pilot waits after each key for the process to idle, which it never does while an emulator is polled."""

    async def press(user, *keys):
        for key in keys:
            user.app.post_message(events.Key(key, " " if key == "space" else None))
            for _ in range(4):
                await user.pilot.pause(0.002)

    monkeypatch.setattr(User, "press", press)


def logged(job_path):
    return json_lines(tabtool("log", job_path, "--json").stdout)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


async def samples_pass(user, role="meter1", quantity="dp", count=20):
    """Long enough for a steady reading to have been taken, if it were going to be."""
    meter = kit_of(user.app).probe(role).meter
    since = await asyncio.to_thread(emulators.eventually, lambda: meter.points(quantity))
    await until(lambda: len(meter.points(quantity, since[-1].time)) >= count)
    await user.pilot.pause(0.1)


@asynccontextmanager
async def running(job_path, procedure, *tags, answered=0):
    if answered:
        tabtool("run", job_path, procedure, "--plain", input="\n" * answered)
    with Job.open(job_path) as job:
        run = Run(job, procedure, tags, technician="T")
        async with using(begun=run) as user:
            yield user, run


@pytest.fixture
def small_job(tmp_path):
    (schedule := tmp_path / "small.csv").write_text(SMALL)
    tabtool("import", path := tmp_path / "small.tab", schedule, "--temperature", "20 C")
    return path


async def balance(job_path, procedure, transmitter, hands_free):
    """No reading is typed. The hoses pass through zero on their way from one valve to the next."""
    async with running(job_path, procedure) as (user, run):
        building, bells = Building(run.job.site, "P", seed=1), []
        technician, meter, hoses_at = Technician(building), kit_of(user.app).probe("meter1").meter, None
        before = [building.indicated_flow(t.tag) / t.design_flow_l_s for t in run.job.site.terminals("P")]
        user.app.bell = lambda: bells.append(1)
        if hands_free:
            await user.press("f8")
        while not run.outcome:
            step, turn = run.step, len(run.entries)
            answer = technician.carry_out(step)
            if "value" in answer:
                if (tag := step.watch if isinstance(step, Adjust) else step.at) != hoses_at or hands_free:
                    transmitter.kpa, hoses_at = 0, tag
                    await until(lambda: (points := meter.points("dp")) and points[-1].value == 0)
                transmitter.kpa = building.measure(tag, "dp")
                if not (hands_free and isinstance(step, Read) and step.gauge):
                    await until(lambda: meter.points("dp")[-1].value == pytest.approx(transmitter.kpa, rel=1e-4))
                    await user.press("enter")
                if isinstance(step, Adjust):
                    await user.wait_for("Type where it stands")
                    await user.enter(str(answer["setting"]))
            else:
                await user.enter(str(answer.get("setting", "")))
            await until(lambda turn=turn, step=step: len(run.entries) > turn and (run.outcome or run.step is not step))
            transmitter.kpa = 0 if hands_free else transmitter.kpa
        after = [building.indicated_flow(t.tag) / t.design_flow_l_s for t in run.job.site.terminals("P")]
    assert max(before) > 1.15 and after == pytest.approx([1, 1], abs=0.1)
    assert {result.verdict for result in run.outcome.results} == {"pass"}
    readings = [line for line in logged(job_path) if "value" in line["answer"]]
    assert len(readings) > 5 and {(line["source"], line["serial"]) for line in readings} == {
        ("KELLER Series 30", "123456")
    }
    return readings, bells


@in_event_loop
async def test_a_whole_balance_hands_free_over_serial(small_job):
    with Wired(transmitter := Keller(kpa=0, echoes=True)) as wired:
        tabtool("meter", "use", "meter1", "keller", wired.address)
        readings, bells = await balance(small_job, "proportional", transmitter, hands_free=True)
    assert len(bells) >= sum("gauge" in line["step"] and line["step"]["do"] == "read" for line in readings) > 4


@in_event_loop
async def test_a_whole_balance_over_bluetooth(small_job, air):
    air.add("Bridge", transmitter := Keller(kpa=0))
    tabtool("meter", "use", "meter1", "keller", "ble:Bridge")
    await balance(small_job, "compensated", transmitter, hands_free=False)


@in_event_loop
async def test_a_meter_that_has_not_moved_or_is_half_connected_is_not_taken_unasked(job_path):
    with Wired(transmitter := Keller(kpa=4.8)) as wired:
        tabtool("meter", "use", "meter1", "keller", wired.address)
        async with running(job_path, "proportional", answered=4) as (user, run):
            await user.press("f8")
            await user.wait_for("hardly changed since MAIN")
            await samples_pass(user)
            await user.press("enter")
            assert "Is it reading" in user.text
            await user.press("enter")
            for transmitter.kpa in (0, 300):
                await samples_pass(user)
                assert "too far from design" in user.text
            await user.press("f2")
            transmitter.kpa = 4.8
            await samples_pass(user)
            assert run.step.at == "MAIN" and "this needs Enter" in user.text
    assert [line["answer"] for line in logged(job_path)[4:]] == [{"value": 4.8, "unit": "kPa"}, {"back": True}]


@in_event_loop
async def test_unplugging_says_so_leaves_typing_and_mends_itself(job_path):
    with Wired(transmitter := Keller(kpa=4.8)) as wired:
        tabtool("meter", "use", "meter1", "keller", wired.address)
        async with running(job_path, "proportional", answered=4) as (user, _):
            await user.wait_for("steady\n")
            wired.plugged = False
            await user.wait_for("is lost")
            await user.press("enter")
            assert [digits.value for digits in user.app.screen.query("Digits")] == ["-", ""]
            await user.enter("5")
            transmitter.kpa, wired.plugged = 9, True
            await user.wait_for("steady\n")
            await user.press("enter")
    taken = [(line["answer"]["value"], line["source"]) for line in logged(job_path)[4:]]
    assert taken == [(5, "typed"), (9, "KELLER Series 30")]


@in_event_loop
async def test_a_valve_fills_its_own_checklist_and_no_other(job_path, outsiders):
    with Wired(valve := Registers(held=belimo(504, serial=1, r116=0))) as wired:
        tabtool("meter", "use", "flow", "belimo", wired.address)
        async with running(job_path, "valves", "L1") as (user, _):
            await user.wait_for("[ ] NOT: Flow control (read)")
            await user.press("enter", "enter")
            await user.wait_for("as FCU-101")
        async with running(job_path, "valves", "L1") as (user, _):
            await user.wait_for("as FCU-101")
            assert "(read)" not in user.text
            await user.press("enter", "enter")
            valve.held = belimo(252, serial=2, r104=1 << 12)
            await user.wait_for("glycol detected")
            await user.press("down", "down", "space")
            assert "[x] No faults (overruled)" in user.text
            await user.press("enter", "enter")
            await user.wait_for("as FCU-102")
            await user.press("enter", "down", "down", "enter", "enter")
            await user.wait_for("Is it reading FCU-103?")
            await user.press("down", "enter")
    lines = logged(job_path)
    assert [(line["answer"].get("ok", line["answer"].get("value")), line["source"]) for line in lines] == [
        *((False, "Belimo valve"), (0.14, "Belimo valve")),
        *((True, "typed"), (0.07, "Belimo valve")),
        *((True, "typed"), (0.07, "Belimo valve")),
    ]
    assert [line.get("serial", "-")[-1] for line in lines] == list("1122-2")
    assert lines[2]["detail"]["reported"]["no_faults"] is False and "FCU-102" in lines[5]["detail"]["vouched"]


@in_event_loop
async def test_every_quantity_can_be_read_live(job_path, outsiders, air):
    air.add("T549i SN:1", emulators.Testo(kpa=250), TESTO)
    air.add("T405i SN:2", thermometer := emulators.Testo(kpa=24, name=b"Temperature", scale=1), TESTO)
    with (
        Wired(meter := Keller()) as one,
        Wired(Registers(held=belimo(504))) as valve,
        Wired(Hanna(celsius=14)) as probe,
    ):
        for words in (
            ("meter1", "keller", one.address),
            *((role, "belimo", valve.address) for role in ("flow", "water_in", "water_out")),
            ("pressure", "testo", "ble:T549i SN:1"),
            ("temperature", "testo", "ble:T405i SN:2"),
            ("air_out", "text", probe.address, "--set", "profile=hanna-93551"),
        ):
            assert tabtool("meter", "use", *words).exit_code == 0
        async with running(job_path, "everything") as (user, run):
            await user.press("enter")
            for quantity in list(QUANTITIES)[:-1]:
                await user.wait_for(f"Read {quantity}.")
                if quantity == "coil_dp":
                    meter.kpa = 30
                    await samples_pass(user, count=9)
                await user.wait_for("steady\n")
                await user.press("enter")
            await user.enter("300")
    values = [line["answer"]["value"] for line in logged(job_path)[1:]]
    assert values == [12.5, 30, 0.14, 250, 6.7, 12.2, thermometer.kpa, 14, 300] and run.outcome


@in_event_loop
async def test_the_demo_reads_any_quantity_and_skips_what_has_no_signal(tmp_path, outsiders, monkeypatch):
    truths = {"dp": 9, "coil_dp": 20, "flow": 0.2, "pressure": 300, "water_in": 80, "water_out": 60, "air_in": -5}
    monkeypatch.setattr(Building, "measure", lambda self, tag, quantity: truths.get(quantity))
    monkeypatch.setattr(Hose, "interval", 0.002)
    create_demo(job_path := tmp_path / "demo.tab")
    async with running(job_path, "everything") as (user, run):
        await user.press("f9")
        await until(lambda: run.outcome)
    asked, *lines = logged(job_path)
    assert asked["answer"] == {"text": "high"}
    read = {line["step"]["quantity"]: line["answer"].get("value", "skipped") for line in lines}
    assert (read.pop("air_out"), read.pop("airflow")) == ("skipped", "skipped")
    assert read == pytest.approx(truths, rel=0.02)


@in_event_loop
async def test_choosing_recording_zeroing_and_clearing_a_meter(job_path, monkeypatch):
    monkeypatch.setattr("tabtool.tui.meters.ports", list)
    with Wired(transducer := Omega()) as wired:
        async with using(job_path) as user:
            await user.press("f5", "enter", "down", "enter")
            while "omega" not in str(user.app.screen.query_one("OptionList").highlighted_option.prompt):
                await user.press("down")
            await user.press("enter")
            for text in (wired.address, "", "[/x]", "soon", ""):
                await user.enter(text)
            assert "not a date" in user.text
            await user.press("up")
            await user.enter("2025-03-31")
            await user.enter()
            await user.wait_for("not [/x] as on record")
            await user.press("e", "down", "down")
            for text in ("4711A", "", ""):
                await user.enter(text)
            await user.wait_for("12.5 kPa steady")
            assert "serial 4711A, calibrated 2025-03-31" in user.text
            await user.press("z", "enter")
            await user.wait_for("looks like real pressure")
            transducer.kpa = 0.4
            await user.press("enter", "z", "enter")
            await user.wait_for("zero offset 0.400 kPa")
            assert Memory.load().roles["meter1"].settings == {"serial": "4711A", "calibrated": "2025-03-31"}
            await user.press("delete", "enter")
            assert "typed in" in user.text and not Memory.load().roles


@in_event_loop
async def test_finding_a_probe_over_bluetooth_at_a_step(job_path, air, monkeypatch):
    monkeypatch.setattr("tabtool.tui.meters.ports", list)
    monkeypatch.setattr("tabtool.tui.meters.SCAN", 1.0)
    air.add("T549i SN:4711", emulators.Testo(kpa=250), TESTO)
    async with running(job_path, "proportional", answered=4) as (user, _):
        await user.press("f5", "enter", "enter")
        await user.wait_for("ble:T549i SN:4711 testo")
        await user.press("enter", "enter")
        await user.wait_for("250 kPa check 92 %")
        await user.press("escape")
        await user.wait_for("It has one port.")

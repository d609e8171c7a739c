"""Live readings in the app, by keys alone."""

import asyncio
from contextlib import asynccontextmanager

import emulators
import pytest
from emulators import Hanna, Keller, Omega, Registers, Wired, belimo, quick
from radio import TESTO, air
from textual import events

from screens import User, in_event_loop, using
from support import Played, json_lines, tabtool, work
from tabtool.instruments import Driver
from tabtool.instruments.saved_config import SavedInstruments
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.simulation import Building, Technician
from tabtool.steps import Adjust, Read, Set
from tabtool.tui.screens.meters import instruments_of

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
            await user.catch_up()

    monkeypatch.setattr(User, "press", press)


def logged(job_path):
    return json_lines(tabtool("log", job_path, "--json").stdout)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


async def samples_pass(user, role="meter1", quantity="dp", count=20):
    """Long enough for a steady reading to have been taken, if it were going to be."""
    meter = instruments_of(user.app).probe(role).meter
    since = await asyncio.to_thread(emulators.eventually, lambda: meter.points(quantity))
    await until(lambda: len(meter.points(quantity, since[-1].time)) >= count)
    await user.pilot.pause(0.1)


@asynccontextmanager
async def running(job_path, procedure, *tags, answered=0):
    if answered:
        tabtool("run", job_path, procedure, *tags, "--plain", input="\n" * answered)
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
        technician, meter, hoses_at = Technician(building), instruments_of(user.app).probe("meter1").meter, None
        before = [building.indicated_flow(t.tag) / t.design_flow_l_s for t in run.job.site.terminals("P")]
        user.app.bell = lambda: bells.append(1)
        if hands_free:
            await user.press("f8")
        while not run.outcome:
            step, turn = run.step, len(run.entries)
            await until(lambda step=step: user.app.screen._answering.pending.step is step)  # or it would miss the zero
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
async def test_a_meter_that_comes_back_where_a_reading_was_typed_is_doubted_at_the_next_valve(job_path):
    with Wired(transmitter := Keller(kpa=20)) as wired:
        tabtool("meter", "use", "meter1", "keller", wired.address)
        async with running(job_path, "proportional", answered=4) as (user, _):
            await user.wait_for("steady\n")
            wired.plugged = False
            await user.wait_for("is lost")
            await user.enter("5")
            transmitter.kpa, wired.plugged = 5, True
            await user.wait_for("hardly changed since MAIN")


@in_event_loop
async def test_a_typed_reading_far_from_the_meter_must_be_entered_twice(job_path):
    with Wired(Keller(kpa=18.4)) as wired:
        tabtool("meter", "use", "meter1", "keller", wired.address)
        async with running(job_path, "proportional", answered=4) as (user, _):
            await user.wait_for("steady\n")
            await user.enter("6.15")
            assert "shows 18.4 kPa, not 6.15 kPa" in user.text and not logged(job_path)[4:]
            await user.press("enter")
    assert [(line["answer"]["value"], line["source"]) for line in logged(job_path)[4:]] == [(6.15, "typed")]


@asynccontextmanager
async def about_to_shut(job_path):
    """Two-pass, at a valve that is to be shut, read and opened fully again before the next is read."""
    with Job.open(job_path) as job:
        run, building = Run(job, "two-pass", technician="T"), Building(job.site, "P-1")
        steps = Played("two-pass", Building(job.site, "P-1")).steps
        shut = (n for n, step in enumerate(steps) if isinstance(step, Set) and not step.setting)
        tag = next(steps[n].at for n in shut if isinstance(steps[n + 3], Read) and steps[n + 3].at != steps[n].at)
        work(
            run, Technician(building), until=lambda step: isinstance(step, Set) and (step.at, step.setting) == (tag, 0)
        )
        with Wired(transmitter := Keller(kpa=building.measure(run.step.at, "dp"))) as wired:
            tabtool("meter", "use", "meter1", "keller", wired.address)
            async with using(begun=run) as user:
                yield user, run, building, transmitter


@in_event_loop
async def test_a_turn_is_not_taken_for_a_move_of_the_hoses(job_path):
    async with about_to_shut(job_path) as (user, run, building, transmitter):
        tag, as_found = run.step.at, transmitter.kpa
        await user.press("enter")
        building.settings[tag] = 0
        transmitter.kpa = building.measure(tag, "dp")
        await samples_pass(user)
        await user.press("enter")
        await until(lambda: isinstance(run.step, Set))
        transmitter.kpa = as_found
        await samples_pass(user)
        await user.press("enter")
        await until(lambda: run.step.at != tag)
        await user.press("f8")
        await samples_pass(user)
        assert f"hardly changed since {tag}" in user.text and run.entries[-1].step_json["do"] == "set"


@in_event_loop
async def test_a_reading_that_was_gone_back_to_over_a_turn_is_not_taken_unasked(job_path):
    async with about_to_shut(job_path) as (user, run, _, _):
        await user.press("enter")
        await until(lambda: isinstance(run.step, Read))
        await user.press("f8", "f2", "f2")
        await user.wait_for("back to")
        await user.press("enter")
        await until(lambda: isinstance(run.step, Read))
        await samples_pass(user)
        assert "this needs Enter" in user.text


@in_event_loop
async def test_a_valve_fills_its_own_checklist_and_no_other(electronic_job):
    with Wired(valve := Registers(held=belimo(504, serial=1, r116=0))) as wired:
        tabtool("meter", "use", "valve", "belimo", wired.address)
        async with running(electronic_job, "epiv", answered=2) as (user, run):

            async def take_the_flow():
                await user.wait_for("steady\n")
                await user.press("enter")

            await user.enter("60")
            await user.wait_for("[ ] NOT: In flow control mode (read)")
            await user.press("enter")
            await take_the_flow()
            await user.enter("60")
            await user.wait_for("on record as A")
            assert "(read)" not in user.text
            valve.held = belimo(252, serial=2, r104=1 << 11)
            await user.wait_for("[ ] NOT: No faults shown (read)")
            await user.press("down", "down", "space")
            await user.wait_for("[x] No faults shown (overruled)")
            await user.press("enter")
            await take_the_flow()
            await user.enter("60")
            await user.wait_for("on record as B")
            await user.press("enter")
            await user.wait_for("Is it reading C?")
            await user.press("down", "down", "enter")
            await user.wait_for("check\n")
            await user.press("enter")
            await user.wait_for("Is it reading C?")
            await user.press("down", "enter")
            await user.wait_for("last step")
            await user.press("enter")
            await user.wait_for("Verdict")
    lines = [line for line in logged(electronic_job)[2:-1] if line["step"].get("quantity") != "dp"]
    assert [(line["answer"].get("ok", line["answer"].get("value")), line["source"]) for line in lines] == [
        *((False, "Belimo valve"), (0.14, "Belimo valve")),
        *((True, "typed"), (0.07, "Belimo valve")),
        *((True, "typed"), (0.07, "Belimo valve")),
    ]
    assert [line.get("serial", "-")[-1] for line in lines] == list("1122-2")
    assert lines[2]["detail"]["reported"]["no_faults"] is False and "as B" in lines[5]["detail"]["vouched"]
    assert [result.verdict for result in run.outcome.results] == ["inconclusive", "pass", "pass"]


@in_event_loop
async def test_a_coil_is_verified_from_four_instruments(electronic_job, air):
    air.add("T405i SN:2", emulators.Testo(kpa=14, name=b"Temperature", scale=1), TESTO)
    with (
        Wired(Keller(kpa=60)) as meter,
        Wired(Registers(held=belimo(504, r19=7000, r21=5500))) as valve,
        Wired(Hanna(celsius=34)) as probe,
    ):
        for words in (
            ("meter1", "keller", meter.address),
            ("valve", "belimo", valve.address),
            ("temperature", "testo", "ble:T405i SN:2"),
            ("air_out", "text", probe.address, "--set", "profile=hanna-93551"),
        ):
            assert tabtool("meter", "use", *words).exit_code == 0
        async with running(electronic_job, "water-dt", "A", answered=2) as (user, run):
            for words in ("across the valve", "water entering", "water leaving", "air entering", "air leaving"):
                await user.wait_for(words)
                await user.wait_for("steady\n")
                await user.press("enter")
            await user.wait_for("Type the reading")
            await user.enter("360")
            await user.enter()
            await user.wait_for("Verdict")
    assert [(line["answer"]["value"], line["source"].split()[0]) for line in logged(electronic_job)[2:-1]] == [
        *((60, "KELLER"), (70, "Belimo"), (55, "Belimo")),
        *((14, "Testo"), (34, "Hanna"), (360, "typed")),
    ]
    assert run.outcome.results[0].verdict == "pass"


@in_event_loop
async def test_long_advice_does_not_push_the_line_off_the_screen(tmp_path, monkeypatch):
    monkeypatch.setattr(Driver, "patience", 0.05)
    (schedule := tmp_path / "s.csv").write_text(
        f"Tag,Valve,GPM,Location\nNORTH-WING-AHU-01,PIV,3,{'Up there. ' * 12}\n"
    )
    tabtool("import", job_path := tmp_path / "j.tab", schedule)
    with Wired(Keller(asleep=True)) as wired:
        tabtool("meter", "use", "meter1", "keller", wired.address)
        async with running(job_path, "coil-dp", answered=2) as (user, _):
            await user.wait_for("does not answer")
            await user.wait_for("Reading kPa")
            assert "^HIGH" in user.text and user.app.screen.query_one("#side").scroll_y > 0


@in_event_loop
async def test_choosing_recording_zeroing_and_clearing_a_meter(job_path, monkeypatch):
    monkeypatch.setattr("tabtool.tui.screens.meters.ports", lambda: ([], ""))
    with Wired(transducer := Omega()) as wired:
        async with using(job_path) as user:
            await user.press("f5", "enter", "down", "enter")
            while "omega" not in str(user.app.screen.query_one("OptionList").highlighted_option.prompt):
                await user.press("down")
            await user.press("enter")
            for text in (wired.address, "", "[/x]", "soon", ""):
                await user.enter(text)
            assert "not a date" in user.text
            await user.enter("2025-03-31")
            await user.enter()
            await user.wait_for("not [/x] as on record")
            await user.press("f8", "e", "down", "down")
            for text in ("4711A", "", ""):
                await user.enter(text)
            await user.wait_for("12.5 kPa steady")
            assert "serial 4711A, calibrated 2025-03-31" in user.text
            await user.press("z", "enter")
            await user.wait_for("looks like real pressure")
            transducer.kpa = 0.4
            await user.press("enter", "z", "enter")
            await user.wait_for("zero offset 0.400 kPa")
            assert SavedInstruments.load().roles["meter1"].settings == {"serial": "4711A", "calibrated": "2025-03-31"}
            await user.press("delete", "enter")
            assert "typed in" in user.text and not SavedInstruments.load().roles


@in_event_loop
async def test_finding_a_probe_over_bluetooth_at_a_step(job_path, air, monkeypatch):
    monkeypatch.setattr("tabtool.tui.screens.meters.ports", lambda: ([], ""))
    monkeypatch.setattr("tabtool.tui.screens.meters.SCAN", 1.0)
    air.add("T549i SN:4711", emulators.Testo(kpa=250), TESTO)
    async with running(job_path, "proportional", answered=4) as (user, _):
        await user.press("f5", "enter", "enter")
        await user.wait_for("ble:T549i SN:4711 testo")
        await user.press("enter", "enter")
        await user.wait_for("250 kPa check 92 %")
        await user.press("escape")
        await user.wait_for("It has one port.")

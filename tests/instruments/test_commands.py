"""`tabtool meter`, profiles, captures, and runs on the command line with an instrument."""

import json
import re
from contextlib import closing

import pytest
from emulators import Crystal, Instrument, Keller, Omega, Registers, Script, Wired, belimo, grundfos, quick, tuf

from support import ROOT, json_lines, tabtool, work
from tabtool.errors import Refused
from tabtool.instruments import DRIVERS, Sample, play
from tabtool.instruments.instrument_set import InstrumentSet, ReadingRequest
from tabtool.instruments.roles import InstrumentConfig
from tabtool.instruments.saved_config import SavedInstruments
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.runner.live_readings import LiveReader
from tabtool.settings import folder
from tabtool.simulation import Building, Technician
from tabtool.steps import Read

__all__ = ["quick"]
TEXT, MODBUS, _ = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "drivers.md").read_text("utf-8"), re.DOTALL)
TAKE = '{"take": true}\n'


def logged(job_path):
    return json_lines(tabtool("log", job_path, "--json").stdout)


class Acme(Instrument):
    reply = b"DP 0.100 psi"

    def answer(self, request):
        if request == b"ZERO\r":
            self.reply = b"DP 0.000 psi"
        return {b"SN?\r": b"A-1", b"ZERO\r": b"OK"}.get(request, self.reply) + b"\r\n"


def test_the_manuals_driver_works_when_installed_from_outside(outsiders):
    assert "Acme DP-1" in tabtool("meter", "list").stdout
    with Wired(Acme()) as wired:
        assert tabtool("meter", "read", "acme", wired.address, "--units", "ip").stdout == "dp 0.100 psi\n"
        assert tabtool("meter", "use", "meter2", "acme", wired.address).exit_code == 0
        assert tabtool("meter", "zero", "meter2").exit_code == 0
        assert tabtool("meter", "read", "acme", wired.address).stdout == "dp 0 kPa\n"


def test_read_prints_a_line_for_each_value():
    with Wired(Registers(held=belimo(1800))) as wired:
        lines = json_lines(tabtool("meter", "read", "belimo", wired.address, "--count", 2, "--json").stdout)
    assert lines[0] == lines[8] == {"quantity": "flow", "value": 0.5, "unit": "l/s"} and len(lines) == 16
    assert lines[1] == {"quantity": "water_in", "value": 6.7, "unit": "degC"}


def test_read_fails_naming_the_cause_and_prints_no_lesser_value(monkeypatch):
    monkeypatch.setattr("tabtool.cli.meter.PATIENCE", 2.5)
    with Wired(Registers(held=tuf(errors=8))) as wired:
        done = tabtool("meter", "read", "tuf-2000", wired.address, "--set", "framing=rtu", "--json")
    assert (done.exit_code, done.stdout) == (1, "") and "empty pipe" in done.stderr


@pytest.mark.parametrize(
    ("words", "why"),
    [
        ("boss keller COM3", "no role 'boss'"),
        ("meter1 kellner COM3", "no driver 'kellner'"),
        ("flow keller COM3", "gives dp, and not flow"),
        ("flow belimo COM3", "its role is 'valve'"),
        ("water_in belimo COM3", "its role is 'valve'"),
        ("valve tuf-2000 COM3", "not part of a valve"),
        ("meter1 tdwlb COM3", "read over Bluetooth"),
        ("meter1 testo ble:T510i", "air only"),
        ("water_in testo ble:T405i", "air only"),
        ("air_in testo ble:T115i", "water only"),
        ("meter1 keller COM3 --set medium=air", "air only"),
        ("meter1 keller ble:", "address is needed"),
        ("meter1 keller tcp://127.0.0.1", "port number"),
        ("meter1 keller COM3 --set bod=9600", "no setting 'bod'"),
        ("meter1 keller COM3 --set baud=fast", "whole number"),
        ("meter1 keller COM3 --set baud", "not a setting"),
        ("meter1 keller COM3 --set format=9Z1", "like 8N1"),
        ("meter1 keller COM3 --set device=0", "from 1 to 250"),
        ("meter1 keller COM3 --set accuracy=0.2", "has no unit"),
        ("meter1 keller COM3 --set calibrated=03/04/2025", "not a date"),
        ("meter1 keller COM3 --set calibrated=2999-01-01", "still to come"),
        ("meter1 keller COM3 --set calibrated=2025-01-01", "serial number too"),
        ("temperature text COM3 --set profile=hanna-93551", "baud rate"),
        ("meter1 text COM3", "additel-681"),
        ("meter1 keller com9", "Meter 2 already"),
        ("valve belimo COM9", "in use by keller"),
    ],
)
def test_a_choice_that_cannot_work_is_refused_and_changes_nothing(words, why):
    tabtool("meter", "use", "meter2", "keller", "COM9")
    done = tabtool("meter", "use", *words.split())
    assert done.exit_code == 1 and why in done.stderr
    assert list(SavedInstruments.load().roles) == ["meter2"]


def test_roles_are_remembered_and_a_damaged_file_stops_nothing():
    tabtool("meter", "use", "flow", "tuf-2000", "COM4")
    tabtool("meter", "use", "water_in", "tuf-2000", "COM4", "--set", "framing=rtu")
    tabtool("meter", "forget", "water_in")
    roles = json.loads(tabtool("meter", "list", "--json").stdout)["roles"]
    assert roles == [{"role": "flow", "driver": "tuf-2000", "address": "COM4", "settings": {"framing": "rtu"}}]
    (folder() / "meters.json").write_text('{"roles": [')
    done = tabtool("meter", "list")
    assert done.exit_code == 0 and "chosen again" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_manuals_profiles(tmp_path, encoding):
    (path := tmp_path / "p.toml").write_text(TEXT, encoding, newline="\r\n")
    conversation = Script(gauge := Acme(reply=b"DP 0.25 bar")).started("text", profile=str(path))
    assert conversation.next() == [Sample("dp", 25)]
    gauge.reply = b"DP 1,250 bar"
    assert "no reading" in conversation.next()[0].fault
    path.write_text(MODBUS, encoding)
    conversation = Script(meter := Registers(held=[0x4066, 0x6666, *[0] * 70])).started("modbus", profile=str(path))
    assert conversation.next()[0].value == pytest.approx(1)
    meter.held[71] = 2
    with pytest.raises(Refused, match="pipe is empty"):
        conversation.next()


@pytest.mark.parametrize(
    ("driver", "old", "new", "why"),
    [
        ("text", "baud", "bawd", "'bawd' is not a key"),
        ("text", "9600", '"9600"', "whole number"),
        ("text", "9600", "96 00", "not TOML"),
        ("text", '"dp"', '"head"', "reading 1: 'quantity' cannot be 'head'"),
        ("text", "(?P<value>", "(", "needs a group"),
        ("text", "(?P<unit>", "(", "either 'unit' or"),
        ("text", "HOLD", "HOLD(", "not a regular expression"),
        ("text", "[[reading]]", "[reading]", r"begins with the line \[\[reading"),
        ("modbus", 'words = "high-first"', "", "'words' is missing"),
        ("modbus", 'unit = "m3/h"', "", "'unit' is missing"),
        ("modbus", "m3/h", "kPa", "not of flow"),
        ("modbus", "address = 0", "address = 0\nfunction = 6", "may be 3, 4"),
    ],
)
def test_a_faulty_profile_is_refused_by_name(tmp_path, driver, old, new, why):
    (path := tmp_path / "p.toml").write_text({"text": TEXT, "modbus": MODBUS}[driver].replace(old, new))
    with pytest.raises(Refused, match=f"p.toml.*{why}"):
        DRIVERS.load(driver)({"profile": str(path)})


def test_a_capture_plays_back_its_values_and_its_faults(tmp_path):
    class Failing(Crystal):
        asked = 0

        def answer(self, request):
            self.asked += request == b"?P,U\r"
            if self.asked == 4 and request == b"?P,U\r":
                raise ConnectionError
            self.kpa, self.shows = self.asked, "BATT" * (self.asked == 2)
            return super().answer(request)

    with Wired(Failing()) as wired:
        words = "meter", "read", "crystal-xp2i", wired.address, "--count", 3, "--json", "--capture"
        live = tabtool(*words, path := tmp_path / "fault.jsonl")
        (notes := tmp_path / "notes.txt").write_text("Mine")
        assert "not a capture" in tabtool(*words, notes).stderr and notes.read_text() == "Mine"
    assert [line["value"] for line in json_lines(live.stdout)] == [1, 3, 5]
    assert tabtool("meter", "play", path, "--json").stdout.startswith(live.stdout)
    first, flat, _, lost, *_ = play(path)
    assert (first.value, flat, "unplugged" in lost) == (pytest.approx(1), "Its battery is flat.", True)
    path.write_text(path.read_text().replace("3f 50 2c 55", "3f 50"))
    assert "the driver now sends 3f 50 2c 55 0d" in tabtool("meter", "play", path).stderr
    assert "line 1: this is not a line of a capture" in tabtool("meter", "play", notes).stderr


def test_a_json_run_takes_a_reading_only_from_a_named_instrument(job_path):
    with Wired(Keller(kpa=4.8)) as wired:
        record = "--set", "serial=123456", "--set", "calibrated=2025-03-31", "--set", "accuracy=0.1 kPa"
        tabtool("meter", "use", "meter1", "keller", wired.address, *record)
        tabtool("run", job_path, "proportional", "--plain", input="\n" * 4)
        run = "run", job_path, "proportional", "--json"
        assert "No instrument" in json_lines(tabtool(*run, input=TAKE).stdout)[1]["text"]
        lines = json_lines(tabtool(*run, "--remembered", input=TAKE * 2 + '{"take": true, "sure": true}\n').stdout)
    assert lines[0]["instrument"] == "KELLER Series 30"
    assert lines[2]["do"] == "error" and "hardly changed since MAIN" in lines[2]["text"]
    first, second = logged(job_path)[4:]
    assert (first["answer"]["value"], first["source"], first["serial"]) == (4.8, "KELLER Series 30", "123456")
    assert first["detail"] == {
        "role": "meter1",
        "model": "KELLER Series 30, firmware 5.20-5.50",
        "calibrated": "2025-03-31",
        "accuracy": 0.1,
        "spread": 0,
        "samples": 8,
    }
    assert "hardly changed" in second["detail"]["vouched"]
    tabtool("export", job_path, "-o", recording := job_path.with_suffix(".jsonl"))
    assert tabtool("replay", recording).exit_code == 0


def test_a_plain_run_reads_a_valve_and_will_not_lend_it_to_the_next(electronic_job):
    with Wired(Registers(held=belimo(504, r179=1))) as wired:
        run = "run", electronic_job, "epiv", "--plain", "--use", "valve", "belimo", wired.address
        done = tabtool(*run, input="\n\n60\n\n\n70\nno\n\n0.07\n")
        assert "'meter1.baud' does not begin" in tabtool(*run, "--set", "meter1.baud=9600").stderr
    assert "1 yes, 2 NO, 3 yes, 4 yes" in done.stdout and "is on record as A" in done.stdout
    assert [(line["answer"], line["source"]) for line in logged(electronic_job)[2:]] == [
        ({"value": 60, "unit": "kPa"}, "typed"),
        ({"ok": False, "unticked": [1]}, "Belimo valve"),
        ({"value": 0.14, "unit": "l/s"}, "Belimo valve"),
        ({"value": 70, "unit": "kPa"}, "typed"),
        ({"ok": True}, "typed"),
        ({"value": 0.07, "unit": "l/s"}, "typed"),
    ]


@pytest.mark.parametrize(
    ("valve", "fluid", "verdict", "why"),
    [
        (belimo(504), "water", "pass", ""),
        (belimo(202), "water", "fail", ""),
        (belimo(202, r0=4000), "water", "inconclusive", "Controls calling for design flow"),
        (belimo(504, r104=1 << 12), "propylene-glycol:30", "pass", ""),
        (belimo(504, r104=1 << 12), "water", "inconclusive", "No faults shown"),
        (belimo(504, r104=1 << 12 | 1 << 2), "propylene-glycol:30", "inconclusive", "No faults shown"),
    ],
)
def test_a_valve_is_not_failed_for_its_controls_or_for_glycol_that_belongs(tmp_path, valve, fluid, verdict, why):
    (schedule := tmp_path / "s.csv").write_text("Tag,Valve,Design flow (l/s)\nA,EPIV,0.14\n")
    tabtool("import", job_path := tmp_path / "j.tab", schedule, "--fluid", fluid)
    ok = '{"ok": true}\n'
    with Wired(Registers(held=valve)) as wired:
        run = "run", job_path, "epiv", "--json", "--use", "valve", "belimo", wired.address
        done = json_lines(tabtool(*run, input=ok * 2 + '{"value": 60, "unit": "kPa"}\n' + TAKE * 2 + ok).stdout)[-1]
    assert done["results"][0]["verdict"] == verdict
    assert [finding["text"] for finding in done["findings"]] == ([f"Not confirmed: {why}."] if why else [])


def test_a_valve_that_is_throttled_after_its_checklist_is_not_failed(electronic_job):
    answers = '{"ok": true}\n' * 2 + '{"value": 60, "unit": "kPa"}\n{"ok": true}\n' + TAKE + '{"ok": true}\n'
    with Wired(Registers(held=belimo(202, r0=4000))) as wired:
        run = "run", electronic_job, "epiv", "A", "--json", "--use", "valve", "belimo", wired.address
        done = json_lines(tabtool(*run, input=answers).stdout)[-1]
    assert done["results"][0]["verdict"] == "inconclusive" and "calling for design" in done["findings"][0]["text"]
    tabtool("export", electronic_job, "-o", recording := electronic_job.with_suffix(".jsonl"))
    assert tabtool("replay", recording).exit_code == 0


def test_a_pumps_flow_is_marked_as_an_estimate_and_offered_only_at_the_pump(tmp_path):
    (schedule := tmp_path / "s.csv").write_text(
        "Tag,Type,Parent,Valve,Design flow (l/s)\nP,pump,,,3.5\nA,terminal,P,PIV,2\nB,terminal,P,PIV,1.5\n"
    )
    tabtool("import", job_path := tmp_path / "j.tab", schedule)
    with Wired(Registers(held=grundfos())) as wired:
        read = tabtool("meter", "read", "grundfos", wired.address, "--json")
        assert json_lines(read.stdout)[:2] == [
            {"quantity": "flow", "value": 3.5, "unit": "l/s", "estimate": True},
            {"quantity": "head", "value": 65, "unit": "kPa"},
        ]
        shown = tabtool("meter", "read", "grundfos", wired.address).stdout
        assert "flow 3.50 l/s (estimate)" in shown and "motor_speed 2950 rpm" in shown
        with (
            Job.open(job_path) as job,
            closing(InstrumentSet({"flow": InstrumentConfig("grundfos", wired.address)})) as kit,
        ):
            run = Run(job, "system-flow", technician="T")
            reader = LiveReader(run, kit)
            technician = Technician(Building(job.site, "P"))
            while not run.outcome:  # the total is read again once the pump has been slowed
                work(run, technician, until=lambda step: isinstance(step, Read) and step.quantity == "flow")
                if not run.outcome:
                    reader.begin()
                    taken = reader.reading(reader.wait())
                    run.answer(taken.answer, entered=taken.entered, **taken.origin)
            assert not kit.source(ReadingRequest("flow"))  # at any other tag
    (total,) = (result for result in run.outcome.results if result.tag == "P")
    assert (total.flow_l_s, total.basis) == (3.5, "inferred") and total.verdict != "pass"
    assert taken.answer["value"] == 3.5 and taken.origin["source"] == "Grundfos pump (estimate)"
    assert taken.origin["detail"]["estimate"] and taken.origin["detail"]["accuracy"] == 0.3778


def test_one_gauge_is_not_read_for_both_sides_of_a_pump(tmp_path):
    (schedule := tmp_path / "s.csv").write_text("Tag,Type,Parent,Design flow (l/s)\nP,pump,,1\nA,terminal,P,1\n")
    tabtool("import", job_path := tmp_path / "j.tab", schedule)
    skip = '{"skip": "no"}\n'
    opening = skip * 2 + '{"ok": true}\n{"setting": 100}\n{"text": "two gauges"}\n{"text": "0 m"}\n{"setting": 0}\n'
    with Wired(Omega(kind="G", kpa=150)) as wired:
        run = "run", job_path, "pump-test", "--json", "--use", "pressure", "omega-px409", wired.address
        lines = json_lines(tabtool(*run, input=f'{opening}{TAKE}{{"setting": 100}}\n{skip}{TAKE}{TAKE}').stdout)
    assert [line["step"].get("part") for line in logged(job_path) if "serial" in line] == [None, "suction"]
    assert lines[-1]["step"]["part"] == "discharge" and "since the suction reading" in lines[-1]["text"]

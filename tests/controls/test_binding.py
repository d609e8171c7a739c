"""Binding points to tags: by hand, from tables and by name."""

import shutil
from dataclasses import replace

import pytest
from controllers import point

from support import ROOT, json_lines, site_from, tabtool
from tabtool.controls.bindings import all_bindings
from tabtool.controls.matching import Matcher
from tabtool.controls.point_list import read_point_list
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.site import editing
from tabtool.tui.editor.undo import UndoHistory

SITE = site_from(
    "Tag,Type,Parent,Valve,Design flow (l/s)\nP-1,pump,,,\n"
    + "".join(f"{tag},terminal,P-1,EPIV,0.1\n" for tag in ("FCU-1", "FCU-1.2", "FCU-10", "AHU-2"))
)


def bound(job):
    return {(row["tag"], row["point"]): (row["device"], row["object"]) for row in listed(job)}


def listed(job, *options):
    return json_lines(tabtool("controls", "list", job, "--json", *options).stdout)


def read(tmp_path, text):
    (tmp_path / "points.csv").write_text(text, encoding="utf-8")
    return read_point_list(tmp_path / "points.csv", SITE)


@pytest.mark.parametrize(
    ("name", "owner", "expected"),
    [
        ("FCU-1 CHW FLOW", "", ("FCU-1", "flow")),
        ("Bldg.FCU_01.WaterFlow", "", ("FCU-1", "flow")),
        ("FCU10_FLOW_SP", "", ("FCU-10", "setpoint")),
        ("FCU-1-2 VLV CMD", "", ("FCU-1.2", "setpoint")),
        ("AHU-2 Valve Feedback", "", ("AHU-2", "position")),
        ("P-1 VFD SPD", "", ("P-1", "speed")),
        ("P1 Diff Press", "", ("P-1", "dp")),
        ("Flow", "Valve FCU-10", ("FCU-10", "flow")),
        ("FCU-7 Flow", "AHU-2", None),
        ("FCU-1.3 FLOW", "", None),
        ("FCU-1A FLOW", "", None),
        ("FCU-100 FLOW", "", None),
        ("FCU-1 MAX FLOW", "", None),
        ("FCU-1 SA FLOW", "", None),
        ("FCU-1 Flow Temp", "", None),
        ("FCU-1 ZONE SP", "", None),
        ("FCU-1 FAN SPD", "", None),
        ("P-1 DP SP", "", None),
        ("FCU-1 FCU-10 FLOW", "", None),
    ],
)
def test_matches_by_name(name, owner, expected):
    match = Matcher(SITE).match([name], owner)
    assert (match and (match.item.tag, match.kind.name)) == expected


def test_a_point_list_is_bound_once_its_matches_are_accepted(job_path):
    points = ROOT / "examples" / "points.csv"
    assert "--accept" in tabtool("controls", "import", job_path, points).stderr and not bound(job_path)
    tabtool("controls", "import", job_path, points, "--accept")
    assert bound(job_path) == {
        ("P-1", "speed"): ("192.0.2.20", "analog-input,1"),
        ("P-1", "dp"): ("192.0.2.20", "analog-input,2"),
        ("FCU-101", "position"): ("192.0.2.1/2001:11", "analog-input,3"),
        ("FCU-102", "position"): ("192.0.2.1/2001:12", "analog-input,3"),
    }


@pytest.mark.parametrize(
    "text",
    [
        "Rev B\n\nEquipment;Point;IP;Port;Object ID\nfcu-1;Flow;127.0.0.1;5000;AV 7\nFCU-9;flow;127.0.0.1;5000;AV8",
        "Tag,Point,Address,Type,Instance\nFCU-1,flow,127.0.0.1:5000,2,7.0\nFCU-1,Run,127.0.0.1:5000,3,1",
        "Tag,Flow,BACnet device,BACnet flow\nFCU-1,0.1,127.0.0.1:5000,AV:7\nAHU-2,0.1,,-",
    ],
)
def test_tables_that_state_a_binding(tmp_path, text):
    (binding,) = read(tmp_path, text).stated
    assert (binding.tag, binding.point, binding.where) == ("FCU-1", "flow", "analog-value,7 of 127.0.0.1:5000")


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("FCU-1,flow,,,AI1", "row 2: it gives no IP address"),
        ("FCU-1,flow,127.0.0.1,,7 or 8", "row 2: '7 or 8' is not an object"),
        ("FCU-1,speed,127.0.0.1,,AI1", "FCU-1 is a terminal, which has no speed"),
        ("FCU-1,flow,127.0.0.1,,AI1\nFCU-1,flow,127.0.0.1,,AI2", "row 3: an earlier row gives the flow of FCU-1"),
        ("FCU-1,flow,127.0.0.1,1,AI1\nAHU-2,flow,127.0.0.1,2,AI2", "devices 1 and 2 cannot both be at"),
    ],
)
def test_a_table_with_a_fault_is_refused_by_its_row(tmp_path, rows, fault):
    with pytest.raises(Refused, match=fault):
        read(tmp_path, f"Tag,Point,IP address,Device instance,Object\n{rows}")


def test_one_sensor_is_not_the_flow_of_two_terminals(job_path):
    tabtool("controls", "bind", job_path, "FCU-101", "127.0.0.1", "flow=AI1")
    refused = tabtool("controls", "bind", job_path, "FCU-102", "127.0.0.1", "position=AI2", "flow=AI1")
    assert "both FCU-101 and FCU-102" in refused.stderr and list(bound(job_path)) == [("FCU-101", "flow")]


def test_bindings_merge_and_survive_a_recording(job_path, tmp_path):
    tabtool("controls", "bind", job_path, "fcu-101", "127.0.0.1", "flow=AI1", "position=AI2")
    other = shutil.copy(job_path, tmp_path / "other.tab")
    tabtool("controls", "unbind", job_path, "FCU-101", "position")
    tabtool("controls", "bind", other, "P-1", "127.0.0.1/5:9", "speed=AV3")
    tabtool("merge", job_path, other)
    tabtool("export", job_path, "-o", tmp_path / "job.jsonl")
    tabtool("replay", tmp_path / "job.jsonl", "--into", tmp_path / "again.tab")
    for job in (job_path, tmp_path / "again.tab"):
        assert tabtool("check", job).exit_code == 0
        assert bound(job) == {
            ("P-1", "speed"): ("127.0.0.1/5:9", "analog-value,3"),
            ("FCU-101", "flow"): ("127.0.0.1", "analog-input,1"),
        }


def test_browsing_suggests_by_name_and_unit_and_another_device_at_the_address_is_noticed(job_path, controls):
    flows = [point("analog-input,1", "Flow relative", 50, "percent"), point("analog-input,2", "Flow", 6, 88)]
    address = controls.device(flows, instance=77, name="FCU-101 valve")
    tabtool("controls", "browse", address, "--job", job_path, "--accept")
    assert [(row["tag"], row["object"], row["value"]) for row in listed(job_path, "--read")] == [
        ("FCU-101", "analog-input,2", 0.1)
    ]
    (job_path.parent / "list.csv").write_text(f"Tag,IP,Device ID,Flow point\nFCU-101,{address},78,AI2")
    tabtool("controls", "import", job_path, job_path.parent / "list.csv")
    assert "is not number 78" in listed(job_path, "--read")[0]["fault"]


def test_importing_a_schedule_binds_its_columns_all_or_nothing(tmp_path):
    job, schedule = tmp_path / "job.tab", tmp_path / "site.csv"
    header = "Mark,Valve,Flow (gpm),Port,BACnet device,BACnet flow,BACnet EWT\n"
    schedule.write_text(f"{header}A,EPIV,4,2,127.0.0.1/5:9,AI1,AI2\nB,EPIV,4,2,,AI1,\n")
    assert "row 3: it gives no IP address" in tabtool("import", job, schedule).stderr and not job.exists()
    schedule.write_text(f"{header}A,EPIV,4,2,127.0.0.1/5:9,AI1,AI2\nB,EPIV,4,2,,,\n")
    said = tabtool("import", job, schedule).stderr
    assert "bind 2 points" in said and "BACnet" not in said
    assert bound(job) == {
        ("A", "flow"): ("127.0.0.1/5:9", "analog-input,1"),
        ("A", "water_in"): ("127.0.0.1/5:9", "analog-input,2"),
    }


def test_bindings_follow_a_rename_and_no_other_item_inherits_them(job_path):
    def objects():
        return {binding.tag: binding.object.instance for binding in all_bindings(job)}

    tabtool("controls", "bind", job_path, "FCU-101", "127.0.0.1", "flow=AI1")
    tabtool("controls", "bind", job_path, "FCU-102", "127.0.0.1", "position=AI2")
    with Job.open(job_path) as job:
        history = UndoHistory(job)
        history.save(editing.remove(job.site, ["FCU-102"]), "Removed")
        assert objects() == {"FCU-101": 1}
        site = editing.change(job.site, {"FCU-101": replace(job.site["FCU-101"], tag="FCU-102")})
        history.save(site, "Renamed", {"FCU-101": "FCU-102"})
        assert objects() == {"FCU-102": 1}
        history.undo()
        history.undo()
        assert objects() == {"FCU-101": 1, "FCU-102": 2}
        history.redo()
        history.redo()
        assert objects() == {"FCU-102": 1}

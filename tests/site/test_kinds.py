"""A new kind of valve needs only its line in the table of kinds."""

import json

from support import json_lines, tabtool
from tabtool.site import kinds
from tabtool.site.kinds import NAMED_VALVE_KINDS, ValveKind

SCHEDULE = """Tag,Type,Parent,Valve,Design flow (l/s),Design dp (kPa)
P,pump,,,,
A,terminal,P,NEWKIND,0.2,16
B,terminal,P,NEWKIND,0.2,16
"""


def test_a_new_kind_of_valve_is_imported_verified_and_reported(monkeypatch, tmp_path):
    kind = ValveKind(name="NEWKIND", description="made up", holds_flow=True, usual_range_kpa=(10, 20))
    monkeypatch.setitem(NAMED_VALVE_KINDS, kind.name, kind)
    monkeypatch.setitem(kinds._BY_WORDING, "newkind", kind)  # which is made from that table on import
    (schedule := tmp_path / "schedule.csv").write_text(SCHEDULE)
    imported = tabtool("import", job := tmp_path / "job.tab", schedule, "--temperature", "20 C")
    assert imported.exit_code == 0 and "no table" not in imported.stderr.casefold()
    assert "verified rather than balanced" in tabtool("run", job, "proportional", "--json").stderr

    readings = [{"value": kpa, "unit": "kPa"} for kpa in (15, 16, 25, 16)]
    readings.insert(3, {"skip": "no tag"})  # B is outside its usual range, so its own is asked for
    answers = [{"ok": True}, {"ok": True}, *readings, {"ok": True}]
    run = tabtool("run", job, "coil-dp", "--json", input="".join(json.dumps(answer) + "\n" for answer in answers))
    done = json_lines(run.stdout)[-1]
    assert [result["verdict"] for result in done["results"]] == ["pass", "inconclusive"]
    assert [(finding["tag"], finding["kind"]) for finding in done["findings"]] == [("B", "dp-above-range")]
    assert tabtool("report", job, "-o", tmp_path / "report.csv").exit_code == 0
    assert "NEWKIND" in (tmp_path / "report.csv").read_text("utf-8-sig")

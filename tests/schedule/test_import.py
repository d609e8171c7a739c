import json

import pytest

from support import SCHEDULE, tabtool
from tabtool.errors import Refused
from tabtool.job import Job

OFFICE = SCHEDULE.read_text(encoding="utf-8")


def test_the_example_schedule(job_path):
    shown = {row["tag"]: row for row in json.loads(tabtool("show", job_path, "--json").stdout)["equipment"]}
    assert len(shown) == 10
    expected = {"type": "terminal", "parent": "L1", "valve": "STAD DN15", "location": "Meeting room [east]"}
    assert shown["FCU-103"].items() >= (expected | {"design_flow_l_s": 0.18, "design_dp_kpa": 21}).items()
    assert (shown["L2"]["design_flow_l_s"], shown["L2"]["design_dp_kpa"], shown["P-1"]["parent"]) == (0.47, None, None)


def test_a_valve_of_unstated_generation_draws_a_warning(read):
    assert any("which generation of STAD" in warning for warning in read(OFFICE).warnings)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((OFFICE, encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        (OFFICE.replace("\n", "\r\n"), "utf-8"),
        (OFFICE.replace("\n", "\r"), "utf-8"),
        (OFFICE.replace(",", "\t"), "utf-8"),
        (OFFICE.replace(",", ";").replace(",0.", ",0,").replace(";0.", ";0,"), "utf-8"),
        ("Valve schedule, issue C\n\n" + OFFICE.replace("\n", ",,\n") + "\n,,,\n", "utf-8"),
        (OFFICE.replace(",", " , ").replace("Design flow (l/s)", "DESIGN  FLOW L/S").replace("é", "e\u0301"), "utf-8"),
    ],
)
def test_the_same_table_saved_another_way_gives_the_same_site(text, encoding, read):
    assert read(text, encoding=encoding).site == read(OFFICE).site


def test_units_stand_in_the_header_or_the_cell(read):
    site = read("Tag,Design flow (gpm),Design dp\nA,2.4,3.8 ft\nB,360 l/h,45 mbar\n").site
    figures = [figure for item in site.equipment for figure in (item.design_flow_l_s, item.design_dp_kpa)]
    assert figures == pytest.approx([0.15142, 11.36, 0.1, 4.5], rel=0.001)


def test_flow_comes_from_the_load_at_the_mean_water_temperature(read):
    site = read("Tag,Capacity (MBH),EWT °F,LWT °F\nUH-1,50,170,150\n").site
    assert site["UH-1"].design_flow_l_s == pytest.approx(0.3224, rel=0.005)
    assert site.fluid("UH-1").celsius == pytest.approx(71.1, abs=0.1)


@pytest.mark.parametrize(
    ("text", "litres_an_hour"),
    [
        ("Tag;Flow (l/h)\nA;1.500\nB;80,5\n", 1500),
        ("Tag;Flow (l/h)\nA;1,500\nB;80,5\n", 1.5),
        ('Tag,Flow (l/h)\nA,"1,500"\nB,80.5\n', 1500),
        ("Tag,Flow (m³/h)\nA,1.500\n", 1500),
    ],
)
def test_other_numbers_settle_what_a_mark_means(text, litres_an_hour, read):
    assert read(text).site["A"].design_flow_l_s * 3600 == pytest.approx(litres_an_hour)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Tag,Flow\nA,2.5\n", r"row 2, column B 'Flow': '2.5' has no unit"),
        ("Tag,GPM\nFCU-1,2.5\nfcu-1 ,4\n", "row 3.*row 2 too"),
        ("Tag,Type,Parent,GPM\nB-1,branch,B-2,\nB-2,branch,B-1,\nA,,B-1,2\n", "B-1 and B-2 feed each other"),
        ("Tag,Parent,GPM\nA,A,2\n", "feeds itself"),
        ("Tag,Parent,GPM\nA,B,2\n", "there is no 'B'"),
        ("Tag,Type,Parent,GPM\nA,terminal,,2\nB,,A,2\n", "is a terminal"),
        ("Tag,Parent,Return,GPM\nA,,sideways,2\n", "not one of: direct"),
        ("Tag,GPM\nA,\n", "needs a design flow"),
        ("Tag,GPM\nA,-2\n", "outside"),
        ("Tag,GPM\nA,nan\n", "not a number"),
        ("Tag,GPM\nA,1,5\n", "more cells than the header"),
        ("Tag,Flow (kPa)\nA,2\n", "kPa is not a unit of flow"),
        ('Tag,GPM\nA,"1,500"\n', "1.5 or 1500"),
        ("Tag,Flow (l/h)\nA,1.500\n", "1.5 or 1500"),
        ("Tag;GPM\nA;1.500\n", "1.5 or 1500"),
        ('Tag,Location,GPM\nA,"Hall,2\nB,Loft,3\n', "quotation marks"),
        ("Tag,GPM,Flow (l/s)\nA,1,2\n", "2 l/s disagrees with 1 gpm"),
        ("Tag,GPM,Flow (gpm)\nA,1,2\n", "says the same"),
        ("Thing,GPM\nA,2\n", "no 'Tag' column"),
        ("Tag,GPM\n", "no rows"),
        ("Tag,Parent,GPM\n0,,1\n" + "".join(f"{n + 1},{n},1\n" for n in range(25)), "over 20 levels"),
        ("Tag,GPM\nA,x\nB,y\n", r"(?s)row 2.*row 3"),
    ],
)
def test_what_cannot_be_trusted_is_refused_with_its_place(text, said, read):
    with pytest.raises(Refused, match=said):
        read(text)


def test_a_refused_import_leaves_no_file_and_changes_no_job(job_path, tmp_path):
    (bad := tmp_path / "bad.csv").write_text("Tag,Flow\nA,2\n")
    before = job_path.read_bytes()
    for job in (tmp_path / "new.tab", job_path):
        assert tabtool("import", job, bad).exit_code == 1
        assert tabtool("import", job, SCHEDULE, "--fluid", "brine").exit_code == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad.csv", "office.tab"]
    assert job_path.read_bytes() == before


def test_a_revision_changes_only_what_it_mentions(read):
    first = read(OFFICE, fluid="propylene-glycol:30", celsius=7).site
    revised = read("Tag,Design flow (l/s)\nfcu-102,0.09\n", site=first)
    assert (revised.added, revised.changed) == (0, 1)
    assert [item.tag for item in revised.site.equipment] == [item.tag for item in first.equipment]
    assert (revised.site["FCU-102"].valve, revised.site.design_flow("L1")) == ("STAD DN10", 0.41)
    assert revised.site.systems == first.systems


def test_each_system_keeps_its_own_fluid(read):
    chilled = read(OFFICE, fluid="propylene-glycol:30", celsius=7).site
    site = read("Tag,Type,Parent,GPM\nHWP,pump,,\nRAD,,HWP,2\n", site=chilled, celsius=80).site
    assert (site.fluid("FCU-101").label, site.fluid("FCU-101").celsius) == ("30 % propylene glycol", 7)
    assert (site.fluid("RAD").label, site.fluid("RAD").celsius) == ("water", 80)


def test_a_users_valve_table_is_stored_in_the_job(tmp_path):
    (valves := tmp_path / "v.csv").write_text("Model,Setting,Cv\nAcme 1,4,5\nAcme 1,0,0\nACME-1,2,1\n")
    (schedule := tmp_path / "s.csv").write_text("Tag,Valve,GPM\nA,acme 1,2\n")
    assert tabtool("import", tmp_path / "j.tab", schedule, "--valves", valves).exit_code == 0
    valves.unlink()
    with Job.open(tmp_path / "j.tab") as job:
        (model,) = job.site.models_of("A")
    assert (model.least, model.loss_kv(3)) == (2, pytest.approx(3 * 0.865, rel=1e-3))


def test_valves_of_each_kind(read):
    valves = "Model,Kind,Setting,Kv,Signal Kv\nF,,1,1,6\nF,,4,5,6\nV,venturi,,5,6\nD,direct reading,,,\n"
    site = read("Tag,Valve,GPM\nA,F,2\nB,V,2\nC,D,2\n", valves).site
    (fixed,), (venturi,), (direct,) = map(site.models_of, "ABC")
    assert (fixed.measuring_kv(1), fixed.loss_kv(1)) == (6, 1)
    assert (venturi.kind, venturi.table, venturi.open_kv, direct.kind) == ("fixed-orifice", (), 5, "direct-reading")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("X,1,2\nX,2,1\nX,3,3\n", "must rise"),
        ("X,1,1\nX,1,2\n", "must rise"),
        ("X,1,2\n", "two settings"),
        ("X,0,0\nX,10,9\nX,50,1\n", "it is shut here"),
        ("X,1,\nX,2,1\n", "needs a setting"),
        ("X,1,-1\nX,2,1\n", "no valve has"),
        (",1,1\n", "model's name"),
    ],
)
def test_a_faulty_valve_table_is_refused(rows, said, read):
    with pytest.raises(Refused, match=said):
        read("Tag,Valve,GPM\nA,X,2\n", "Model,Setting,Kv\n" + rows)

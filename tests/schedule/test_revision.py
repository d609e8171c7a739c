import json
import random
from dataclasses import fields, replace

import pytest

from support import SCHEDULE, tabtool, work
from tabtool.errors import Refused
from tabtool.hydraulics.fluids import Fluid
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.runner.schedule_import import save_edited
from tabtool.schedule import updated_site
from tabtool.schedule.export import export_site
from tabtool.simulation import Building, Technician
from tabtool.site import Equipment, Site, editing
from tabtool.site.fields import FIELDS, FLAGS
from tabtool.units import UnitSystem


@pytest.fixture
def balanced(job_path):
    with Job.open(job_path) as job:
        work(Run(job, "proportional", technician="technician"), Technician(Building(job.site, "P-1")))
    return job_path


def test_a_revision_shows_what_changed_keeps_every_reading_and_marks_results(balanced, tmp_path):
    (revised := tmp_path / "b.csv").write_text("Mark,Water flow (l/h)\nFCU-102,324\nFCU-101,504\n")
    log, before = tabtool("log", balanced, "--json").stdout, balanced.read_bytes()
    rehearsed = tabtool("import", balanced, revised, "--dry-run")
    assert balanced.read_bytes() == before and "Design flow (l/h)" in rehearsed.stdout
    for said in (rehearsed.stderr, tabtool("import", balanced, revised).stderr):
        assert "FCU-102: Design flow was 0.0700 l/s, and is now 0.0900 l/s" in said and "FCU-101: Design" not in said
        assert "outdated: MAIN, L1, FCU-102." in said and "kept as they were: FCU-103, FCU-201" in said
    status = {row["tag"]: row["status"] for row in json.loads(tabtool("show", balanced, "--json").stdout)["equipment"]}
    assert (status["FCU-102"], status["FCU-101"]) == ("outdated", "pass")
    assert tabtool("log", balanced, "--json").stdout == log
    for units, flow in (("si", "0.0900 l/s"), ("ip", "1.43 gpm")):
        (row,) = (
            line
            for line in tabtool("show", balanced, "--units", units).stdout.splitlines()
            if " FCU-102 " in line and "outdated" in line
        )
        assert f"The schedule now gives {flow}." in row


def test_a_dry_run_makes_no_job(tmp_path):
    done = tabtool("import", tmp_path / "j.tab", SCHEDULE, "--dry-run", "--map", "Location=ignore")
    assert "FCU-203" in done.stdout and "Café" not in done.stdout and not list(tmp_path.iterdir())


def test_what_has_readings_is_neither_renamed_nor_removed(balanced):
    with Job.open(balanced) as job:
        site = job.site
        renamed = editing.change(site, {"FCU-101": replace(site["FCU-101"], tag="fcu-101")})
        for edited in (editing.remove(site, ["FCU-101"]), renamed):
            with pytest.raises(Refused, match="recorded under FCU-101"):
                save_edited(job, edited)
        assert job.site == site


def test_a_revision_leaves_the_work_of_the_editor_alone(read):
    site = read("Tag,Valve,GPM\nA1,,1\nA2,,2\n").site
    site = editing.add(site, [Equipment(tag="P", type="pump", system="System 1")])
    site = editing.shift(editing.change(site, {"A1": replace(site["A1"], valve="PIV")}), ["A2"], -1)
    revised = read("Tag,Valve,GPM\nA1,,3\nA2,,2\n", site=site).site
    assert [(item.tag, item.valve) for item in revised.children("P")] == [("A2", None), ("A1", "PIV")]
    assert revised.systems == site.systems


def test_a_subheading_that_names_a_branch_empties_none_of_its_fields(read):
    site = read(SCHEDULE.read_text(encoding="utf-8")).site
    assert read("Tag,Room,Flow (l/s)\nL1,,\nFCU-101,Hall,0.2\n", site=site).site["L1"] == site["L1"]


def test_a_new_row_joins_its_fellows(read):
    site = read("Tag,GPM\nA1,1\nA2,2\n", site=read("Tag,GPM\nA1,1\n").site).site
    assert list(site.systems) == ["System 1"]


def test_a_circuit_keeps_its_tag_when_its_unit_gains_or_loses_a_coil(read):
    header = "Tag,Cooling GPM,Heating GPM\n"
    site = read(f"{header}F1,2,-\nF2,2,1\n").site
    site = read(f"{header}F1,3,1\nF2,-,2\n", site=site).site
    gpm = {item.tag: round(item.design_flow_l_s / 0.0630902) for item in site.equipment}
    assert gpm == {"F1": 3, "F1/heating": 1, "F2/cooling": 2, "F2/heating": 2}
    assert site["F1/heating"].system == site["F2/heating"].system


def test_every_field_of_equipment_has_its_column():
    assert {field.name for field in fields(Equipment)} == {*FIELDS, "system"}


AWKWARD = [
    "=1+1",
    "-",
    "N/A",
    "'x",
    "Total",
    "NOT USED",
    "[/x]",
    'a,"b";c',
    "Café",
    "Tag",
    "007",
    "@home",
    "1,500",
    "AHU 1",
]


def random_item(rng, tag, **fixed):
    def value(name, field):
        if name in FLAGS:
            return rng.random() < 0.5
        figures = [0.0, 1.125, round(rng.uniform(0.001, min(field.most, 90)), 9)]
        return rng.choice([None, rng.choice(figures if field.kind else field.choices or AWKWARD)])

    values = {name: value(name, field) for name, field in FIELDS.items()}
    values |= {"design_flow_l_s": rng.choice([0.0, rng.uniform(0.001, 9)]), "max_dp_kpa": rng.uniform(100, 600)}
    return Equipment(**values | {"tag": tag, "parent": None} | fixed)


def random_site(rng):
    site, tags = Site(), iter(rng.sample(AWKWARD, len(AWKWARD)))
    for name in rng.sample(AWKWARD, rng.randint(1, 2)):
        fluid = rng.choice([Fluid(), Fluid("propylene-glycol", 32.5, -3.3), Fluid(celsius=82.0)])
        top = random_item(rng, next(tags), type=rng.choice(["pump", "branch"]))
        site = editing.add_system(site, name, fluid, top)
        for parent in rng.choices([None, top.tag], k=rng.randint(0, 3)):
            kind = rng.choice(["terminal", "branch"])
            site = editing.add(site, [random_item(rng, next(tags), type=kind, system=name, parent=parent)])
    return site


@pytest.mark.parametrize("seed", range(40))
def test_an_exported_site_imports_again_unchanged(seed, tmp_path):
    site = random_site(random.Random(seed))
    export_site(site, path := tmp_path / "s.csv")
    assert updated_site(Site(), path).site == site
    export_site(site, path, UnitSystem.IP_FEET)
    assert updated_site(site, path).site == site


def test_the_export_carries_own_valves_and_keeps_text_from_becoming_a_formula(read, tmp_path):
    valves = "Model,Kind,Setting,Cv,Signal Kv,Step\nA,,1,1,,0.25\nA,,4,5,,\nV,venturi,,5,6,\nD,direct reading,,,,\n"
    site = read("Tag,Valve,GPM\n=SUM(A1),A,2\nB,V,2\nC,D,2\nE,STAD DN15,1\n", valves).site
    with Job.creating(tmp_path / "j.tab", "j") as job:
        job.save_site(site)
    assert tabtool("schedule", tmp_path / "j.tab", "-o", path := tmp_path / "out.csv").exit_code == 0
    assert "\n'=SUM(A1)," in path.read_text(encoding="utf-8-sig")
    assert updated_site(Site(), path, tmp_path / "out-valves.csv").site == site


def test_temperatures_that_come_with_a_revision_query_the_one_that_was_taken(read):
    first = read("Tag,GPM\nRH-1,2\n").site
    revised = read("Tag,GPM,EWT (°F),LWT (°F)\nRH-1,2,180,160\n", site=first)
    assert any("still held at 60 °F" in warning and "170.0 °F" in warning for warning in revised.warnings)
    chilled = read("Tag,GPM,EWT (°F),LWT (°F)\nRH-1,2,44,56\n", site=first)
    assert not any("still held" in warning for warning in chilled.warnings)


def test_the_export_keeps_a_falling_scales_shut_mark_and_unit(read, tmp_path):
    valves = "Model,Setting,Kv\nDial,0 degrees,8\nDial,30 degrees,3\nDial,60 degrees,0\n"
    site = read("Tag,Valve,GPM\nA,Dial,2\n", valves).site
    valves_path = export_site(site, tmp_path / "out.csv")
    (model,) = updated_site(Site(), tmp_path / "out.csv", valves_path).site.models
    assert (model.shut_at, model.unit) == (60, "degrees")

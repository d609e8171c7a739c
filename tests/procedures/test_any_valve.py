"""Balancing valves whose scale falls, has no shut mark or stops short, and valves that have no table at all."""

import html
from dataclasses import replace

import pytest

from support import WATER, Played, Scripted, json_lines, make_site, site_from, tabtool
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.job.state.coefficients import Coefficients
from tabtool.runner import Run
from tabtool.runner.scales import with_scale
from tabtool.runner.typed_answers import typed_reading
from tabtool.schedule.kept_points import kept_points
from tabtool.simulation import Building
from tabtool.site import Equipment, Site, Tolerance, valve_flow
from tabtool.site.catalogue import catalogue
from tabtool.steps import Adjust, Ask, Gauge, Label, Read, Set
from tabtool.units import Ambiguous, UnitSystem, render

CV = 0.864978  # in Kv
GPM = 0.0630902  # in l/s


def with_dials(site, **changes):
    """Give every STAD a dial on which 0° is fully open and 60° shut."""
    dial = {"shut_at": 60.0, "step": 0.5, "unit": "degrees"} | changes
    used = site.only("P").models
    models = [replace(m, table=tuple((60 - 15 * turns, kv) for turns, kv in m.table), **dial) for m in used]
    return replace(site, models=models)


def assert_balanced(played):
    assert all(abs(ratio - 1) <= 0.1 for ratio in played.ratios().values())
    assert "left-shut" not in played.kinds()


@pytest.mark.parametrize("procedure", ["proportional", "compensated", "two-pass"])
def test_dials_are_balanced_and_reported_as_marked(procedure):
    played = Played(procedure, Building(with_dials(make_site(3)), "P", seed=1), meters=2)
    assert_balanced(played)
    valves = [tag for tag in played.results if tag != "P"]
    assert all(played.results[tag].setting == played.building.settings[tag] for tag in valves)
    assert 0 in (played.building.settings[tag] for tag in valves) and "open-path" in played.kinds()
    for step in played.steps:
        if isinstance(step, Set) and step.at != "P":
            text = render(step.text)
            assert step.setting == 60 if text.startswith("Shut") else f"{step.setting:g}°" in text


def test_a_valve_with_no_shut_mark_is_never_shut():
    played = Played("two-pass", Building(with_dials(make_site(3), shut_at=None), "P", seed=1))
    assert_balanced(played)
    assert not any(render(step.text).startswith("Shut") for step in played.steps)


def test_a_valve_that_opens_beyond_its_table_is_not_taken_to_stand_at_its_end():
    site = make_site(3).only("P")
    short = replace(site, models=[replace(m, table=m.table[:-1], stops_short=True) for m in site.models])
    played = Played("proportional", Building(site, "P", seed=1), scheduled=short)
    assert_balanced(played)
    assert played.results["T1"].found_l_s is None
    assert max(played.building.settings[tag] for tag in played.ratios()) == 3.5


def test_a_preset_on_a_dial_is_the_same_opening_as_on_a_handwheel():
    site = make_site(3)
    answers = {"distance along its main": "10 m", "head at design flow": "80 kPa"}
    turns, degrees = (Scripted("preset", given, answers) for given in (site, with_dials(site)))
    assert degrees.results["T1"].setting == pytest.approx(60 - 15 * turns.results["T1"].setting, abs=1)


def test_a_plugin_that_shuts_by_zero_is_warned_of_and_takes_the_whole_dial():
    site = with_dials(make_site(3))
    step = with_scale(Set(at="T1", setting=0, was=30, most=site.models_of("T1")[0].most, text="Shut T1."), site)
    assert step.most == 60 and "0° is not shut" in render(step.warning)


def without_tables(site, name):
    equipment = [replace(item, valve=name) if item.type == "terminal" else item for item in site.equipment]
    return replace(site, equipment=equipment)


@pytest.mark.parametrize("procedure", ["proportional", "two-pass"])
@pytest.mark.parametrize("with_cv", [False, True])
def test_valves_with_no_table_are_balanced_from_their_chart(procedure, with_cv):
    building = Building(make_site(3), "P", seed=1)

    def from_the_chart(step):
        if isinstance(step, Ask) and step.topic == "valve-model":
            return {"text": "flow"}
        if not isinstance(step, Read | Adjust) or not step.at.startswith("T"):
            return None
        if isinstance(step, Adjust):
            building.settings[step.at] = min(building.positions(step.at)[5:], key=lambda at: miss(step, at))
        setting = building.settings[step.at]
        if not with_cv:
            return {"value": building.indicated_flow(step.at) / GPM, "unit": "gpm"}
        cv = building.site.models_of(step.at)[0].loss_kv(setting) / CV
        return {"value": building.measure(step.at, "dp"), "unit": "kPa", "cv": cv, "setting": setting}

    def miss(step, setting):
        building.settings[step.at] = setting
        return abs(building.indicated_flow(step.at) - step.target)

    played = Played(procedure, building, from_the_chart, scheduled=without_tables(building.site, "Acme 1/2"))
    assert_balanced(played)
    result = played.results["T1"]
    assert result.verdict == "pass" and result.flow_l_s == pytest.approx(building.indicated_flow("T1"), rel=0.03)
    assert (result.dp_kpa is not None) == (result.kv is not None) == with_cv


def test_a_flow_given_for_a_pressure_puts_no_pressure_on_record():
    building = Building(make_site(3), "P", seed=1)

    def by_meter(step):
        if isinstance(step, Read) and step.at == "T2" and step.gauge:
            return {"value": building.indicated_flow("T2"), "unit": "l/s"}
        return None

    played = Played("proportional", building, by_meter)
    assert_balanced(played)
    assert played.results["T2"].dp_kpa is played.results["T2"].kv is None and played.results["T1"].dp_kpa


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("2 gpm", {"value": 2 * GPM, "unit": "l/s"}),
        ("2", {"value": 13.7895, "unit": "kPa"}),
        ("cv 2", {"cv": 2, "kv": 2 * CV}),
        ("1 Kv=2", {"value": 6.89476, "unit": "kPa", "kv": 2}),
        ("5 kPa, 2 Cv at 20°", {"value": 5, "unit": "kPa", "cv": 2, "kv": 2 * CV, "setting": 20}),
        ("5 kPa @20 kv 2", {"value": 5, "unit": "kPa", "kv": 2, "setting": 20}),
    ],
)
def test_a_reading_is_typed_in_any_terms(text, answer):
    step = Read(at="T", text="", gauge=Gauge(design=1, tolerance=Tolerance(), kv=1, replaceable=True))
    typed = typed_reading(step, text, UnitSystem.IP).answer
    assert typed.pop("unit", None) == answer.pop("unit", None) and typed == pytest.approx(answer, rel=1e-5)
    with pytest.raises(Ambiguous) as doubt:
        typed_reading(step, "5 kPa cv 1,500 at 2", UnitSystem.IP)
    assert doubt.value.readings == ("5 kPa cv 1.5 at 2", "5 kPa cv 1500 at 2")


def job_of(path, valve):
    """Three terminals of 0.1 l/s on one header."""
    terminals = [Equipment(tag=tag, system="S", parent="H", valve=valve, design_flow_l_s=0.1) for tag in "ABC"]
    with Job.creating(path, "Job") as job:
        job.save_site(Site((Equipment(tag="H", type="branch", system="S"), *terminals), {"S": WATER}, catalogue()[:1]))
    return Job.open(path)


def at_first_reading(job, how="flow"):
    run = Run(job, "proportional", technician="T")
    to_next_reading(run, how)
    return run


def to_next_reading(run, how="flow"):
    while not isinstance(run.step, Read):
        run.answer({"text": how} if isinstance(run.step, Ask) else {"ok": True})


def kpa(value, **more):
    return {"value": value, "unit": "kPa", **more}


def test_points_make_a_table_for_the_model_that_is_never_extrapolated(tmp_path):
    with job_of(tmp_path / "first.tab", "CB-1/2") as job:
        run = at_first_reading(job)
        with pytest.raises(Refused, match="No Cv or Kv is known"):
            run.answer(kpa(9))
        for point in (kpa(4, kv=2, setting=10), kpa(16, kv=1, setting=30)):
            run.answer(point)
            to_next_reading(run)
        with pytest.raises(Refused, match="at 35"):
            run.answer(kpa(9, setting=35))
        run.answer(kpa(9, setting=20))
        assert run.entries[-1].step.gauge.kv == 1.5
        assert "points typed on site for CB-1/2" in Coefficients.of(job).origin(run.entries[-1].step.at, 1.5)
        assert Run(job, "proportional", technician="T").step == run.step
    assert tabtool("export", job.path, "-o", tmp_path / "first.jsonl").exit_code == 0
    assert tabtool("replay", tmp_path / "first.jsonl").exit_code == 0

    with job_of(tmp_path / "later.tab", "cb 1/2") as job:
        run = at_first_reading(job)
        run.answer(kpa(9, setting=25))
        assert run.entries[-1].step.gauge.flow(9) == pytest.approx(valve_flow(1.25, 9, WATER.density))


def test_points_are_not_shared_by_a_name_that_gives_no_size(tmp_path):
    with job_of(tmp_path / "job.tab", "Circuit Setter") as job:
        run = at_first_reading(job)
        run.answer(kpa(4, kv=2, setting=10))
        to_next_reading(run)
        with pytest.raises(Refused, match="No Cv or Kv is known"):
            run.answer(kpa(4, setting=10))


def test_a_point_that_is_gone_back_over_is_forgotten_everywhere(tmp_path):
    with job_of(tmp_path / "first.tab", "CB-1/2") as job:
        run = at_first_reading(job)
        run.answer(kpa(4, kv=2, setting=10))
        run.answer({"back": True})
        assert Coefficients.of(job).by_tag == {}
    with job_of(tmp_path / "later.tab", "CB-1/2") as job, pytest.raises(Refused, match="No Cv or Kv is known"):
        at_first_reading(job).answer(kpa(4, setting=10))


def test_a_corrected_point_is_corrected_for_later_jobs(tmp_path):
    with job_of(tmp_path / "job.tab", "CB-1/2") as job:
        run = at_first_reading(job)
        run.answer(kpa(4, kv=2, setting=10))
        row = run.entries[-1].digest
    assert tabtool("correct", job.path, row, "4 kPa Kv 1.8 at 10", "--why", "misread").exit_code == 0
    assert [point.kv for point in kept_points("CB-1/2")] == [1.8]


def test_a_fixed_orifice_is_remembered_for_its_tag_until_its_valve_changes(tmp_path):
    with job_of(tmp_path / "job.tab", "Venturi") as job:
        site = job.site
        run = at_first_reading(job, "Cv 2")
        tag = run.step.at
        assert run.step.quantity == "dp" and run.step.gauge.kv == 2 * CV and job.site == site
        again = Run(job, "two-pass", technician="T")
        assert str(again.brief.coefficients[tag][-1]) == "Cv 2"
        job.save_site(replace(site, equipment=[replace(item, valve="Other") for item in site.equipment]))
        assert Coefficients.of(job).by_tag == {}


def test_a_coefficient_alone_is_followed_by_the_pressure_in_plain_lines(tmp_path):
    job_of(tmp_path / "job.tab", "Acme").close()
    typed = "\n\nflow\ncv 2\n4 kPa\n"
    assert tabtool("run", tmp_path / "job.tab", "proportional", "--plain", input=typed).exit_code == 3
    last = json_lines(tabtool("log", tmp_path / "job.tab", "--json").stdout)[-1]
    assert last["step"]["gauge"]["kv"] == pytest.approx(2 * CV) and last["answer"] == {"value": 4, "unit": "kPa"}


def cartridges(valve):
    site = site_from("Tag,Design flow (gpm),Tag flow (gpm)\nA,2,2\nB,2,2\n")
    return replace(site, equipment=[replace(item, valve=valve) for item in site.equipment])


@pytest.mark.parametrize("valve", ["Flow limiter", "PIV"])
def test_nine_feet_is_within_the_range_of_a_two_psi_cartridge(valve):
    run = Scripted("water-dt", cartridges(valve), {"dp": "9 ft", ("A", "working-range"): "2-32 psi"}, ("A", "B"))
    assert "dp-below-range" not in {kind for kind, _ in run.findings}
    assert [result.verdict for result in run.results.values()] == ["pass", "pass"]
    assert render(run.results["B"].figure(Label("working-range", "")), UnitSystem.IP) == "2.00 psi to 32.0 psi"


def test_a_limiter_whose_range_is_not_known_neither_passes_nor_fails():
    run = Scripted("water-dt", cartridges("Flow limiter"), {"dp": "1 ft", "working-range": ["2 32", None]}, ("A",))
    assert run.results["A"].verdict == "skipped" and not run.findings


def test_the_report_says_where_each_coefficient_came_from_and_gives_sizes_in_inches(job_path):
    for tag, *values in (
        ("FCU-101", "cv=2.3", "dp=4 ft"),
        ("FCU-102", "generation=PN20", "setting=2", "dp=4 ft"),
    ):
        assert tabtool("record", job_path, tag, *values).exit_code == 0
    output = job_path.with_suffix(".html")
    assert tabtool("report", job_path, "-o", output, "--units", "ip").exit_code == 0
    text = html.unescape(output.read_text(encoding="utf-8"))
    assert "Coefficient of FCU-101: Cv 2.3, typed on site for a fixed orifice." in text
    assert '" PN20: TA data sheets for STA and STAD, PN 20 body (grade A' in text and "STAD DN" not in text


def test_radiator_valves_are_preset_by_their_flow_or_left_open_beyond_their_table():
    site = site_from(
        "Tag,Valve,Design flow (l/h),Design dp (kPa)\n"
        "A,Heimeier Eclipse,72,2\nB,RA-DV with RA 2000 head,44,2\nC,Danfoss RA-NCX DN15,300,2\n"
    )
    answers = {"pressure available at the start": "20 kPa", "distance along its main": "1 m"}
    run = Scripted("preset", site, answers, ("A", "B", "C"))
    assert [result.setting for result in run.results.values()] == [7, 5, None]
    assert "presetting off" in run.results["C"].remark and site["A"].working_range_kpa == (10, 60)

from dataclasses import replace

import pytest

from support import WATER, edited, make_site, tabtool
from tabtool.errors import Refused
from tabtool.hydraulics.fluids import Fluid
from tabtool.runner import PROCEDURES
from tabtool.site import Equipment, Site, ValveModel, editing
from tabtool.site.catalogue import catalogue
from tabtool.site.preflight import before_run, problems
from tabtool.site.valves import search_models
from tabtool.units import UnitSystem, render

SITE = make_site(2, 3)


def fed(site, tag):
    return [item.tag for item in site.children(tag)]


def test_what_is_moved_goes_to_the_far_end_with_all_that_it_feeds():
    site = editing.add_system(SITE, "Other", WATER, Equipment(tag="Q", type="pump"))
    site = editing.move(site, {"T1.2", "B2", "T2.1"}, None, "Other")
    assert (fed(site, "Q"), fed(site, "B2")) == (["T1.2", "B2"], ["T2.1", "T2.2", "T2.3"])
    assert {item.system for item in site.walk("Q")} == {"Other"}


@pytest.mark.parametrize(
    ("tags", "step", "order"),
    [({"T1.2", "T1.3"}, -1, "231"), ({"T1.1", "T1.2"}, 1, "312"), ({"T1.1", "T1.2"}, -1, "123"), ({"T1.3"}, 1, "123")],
)
def test_shifting_stays_among_those_with_the_same_parent(tags, step, order):
    site = editing.shift(SITE, tags, step)
    assert (fed(site, "B1"), fed(site, "B2")) == ([f"T1.{n}" for n in order], fed(SITE, "B2"))


def test_what_a_removed_branch_fed_takes_its_place_and_keeps_its_service():
    site = editing.remove(edited(SITE, "B1", service="cooling"), {"B1"})
    assert (fed(site, "MAIN"), site.service("T1.1")) == (["T1.1", "T1.2", "T1.3", "B2"], "cooling")
    assert not editing.remove(SITE, {item.tag for item in SITE.equipment}).systems


def test_a_renamed_branch_keeps_what_it_feeds():
    assert fed(editing.change(SITE, {"B1": replace(SITE["B1"], tag="East")}), "East") == fed(SITE, "B1")


def test_a_second_pump_is_a_system_of_its_own():
    site = editing.add(SITE, [Equipment(tag="P2", type="pump", system="P")])
    assert (site["P2"].system, site.fluid("P2"), fed(site, "P")) == ("P2", WATER, ["MAIN"])


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (lambda: editing.move(SITE, {"MAIN"}, "B1", "P"), "feed itself"),
        (lambda: editing.move(SITE, {"P"}, "B1", "P"), "is a pump"),
        (lambda: editing.move(SITE, {"T1.1"}, "T1.2", "P"), "cannot be a terminal"),
        (lambda: editing.change(SITE, {"B1": replace(SITE["B1"], tag="b2")}), "already"),
        (lambda: editing.change(SITE, {"B1": replace(SITE["B1"], type="pump")}), "stands alone"),
        (lambda: editing.add(SITE, [Equipment(tag="X", system="P")]), "needs a design flow"),
        (lambda: editing.add_system(SITE, "p", WATER, Equipment(tag="Q", type="pump")), "already"),
    ],
)
def test_an_edit_that_would_break_the_tree_is_refused(edit, said):
    with pytest.raises(Refused, match=said):
        edit()


def test_a_search_puts_the_size_asked_for_first():
    assert [model.name for model in search_models(catalogue(), "stad 25")[:2]] == ["STAD DN25 PN25", "STAD DN25 PN20"]


@pytest.mark.parametrize(
    ("tag", "changes", "said"),
    [
        ("T1.1", {"design_flow_l_s": 0.01, "valve": None}, "too small to measure"),
        ("T1.1", {"design_flow_l_s": 0.0}, "no design flow"),
        # By hand: (36 × 0.1 / 4.181)² is 0.741 kPa, and (36 × 0.1 / 2.56)² is 1.98, each times 0.998 for the density.
        ("T1.1", {"design_flow_l_s": 0.1, "valve": 'Hattersley 1732 3/4"'}, "would show 0.740 kPa"),
        ("T1.1", {"design_flow_l_s": 0.1, "valve": "STAD DN15 PN25"}, "would show 1.97 kPa"),
        ("T1.1", {"design_flow_l_s": 0.2, "valve": 'Caleffi 132 1/2"'}, "cannot show 0.200 l/s"),
        ("P", {"design_flow_l_s": 0.1}, "Unless that is diversity"),
        ("P", {"design_flow_l_s": 9.0}, "Is one missing"),
        # By hand: 41.8 kW / (999.1 kg/m³ × 4.189 kJ/(kg·K) × 10 K) is 0.999 l/s.
        ("T1.1", {"load_kw": 41.8, "water_in_degc": 10.0, "water_out_degc": 20.0}, "take 0.999 l/s"),
    ],
)
def test_what_would_spoil_a_run_is_listed(tag, changes, said):
    assert problems(SITE, ["P"]) == []
    site = edited(SITE, tag, **changes)
    assert [said in render(text) for at, text in problems(site, ["P", "B1"]) if at == tag] == [True]
    assert problems(site, ["B2"]) == []


def test_the_command_fails_when_something_would_spoil_a_run(job_path, tmp_path):
    assert tabtool("preflight", job_path).exit_code == 0
    (revised := tmp_path / "s.csv").write_text("Tag,Flow (l/s)\nFCU-102,0.01\n")
    assert "Would spoil a run: FCU-102" in tabtool("import", job_path, revised).stderr
    done = tabtool("preflight", job_path, "L1")
    assert done.exit_code == 1 and "too small to measure" in done.stdout


def test_a_run_is_warned_only_of_what_matters_to_its_procedure_and_tags():
    site = edited(edited(SITE, "T1.1", design_flow_l_s=0.01), "T1.2", design_flow_l_s=0.01)
    site = edited(edited(site, "P", design_flow_l_s=9.0), "T2.1", valve="Acme")

    def told(procedure, tag):
        return " ".join(map(render, before_run(site, PROCEDURES.load(procedure).schedule_checks, [tag])))

    assert "too small to measure: orifices need about 0.0150 l/s. Likewise T1.2." in told("two-pass", "P")
    assert "no table for Acme" in told("proportional", "B2") and "T1" not in told("proportional", "B2")
    assert told("pump-test", "P").startswith("P: It is scheduled") and "T1" not in told("pump-test", "P")
    assert told("air-dt", "P") == told("witness", "P") == ""


def test_the_run_command_warns_at_the_start_and_not_on_resuming(job_path, tmp_path):
    (revised := tmp_path / "s.csv").write_text("Tag,Flow (l/s)\nFCU-102,0.01\n")
    tabtool("import", job_path, revised)
    first = tabtool("run", job_path, "proportional", "L1", "--json", input='{"ok": true}\n')
    assert "Warning: FCU-102: Its flow" in first.stderr and "Warning" not in first.stdout
    assert "FCU-102" not in tabtool("run", job_path, "proportional", "L1", "--json", input="").stderr


def test_a_pump_from_its_own_schedule_does_not_turn_glycol_into_water():
    glycol = Fluid.named("propylene-glycol:30", 7)
    items = Equipment(tag="P", type="pump", system="P"), Equipment(tag="T", system="Cold", design_flow_l_s=0.1)
    site = editing.move(Site(items, {"P": Fluid(), "Cold": glycol}), ["T"], "P", "P")
    assert site.systems == {"P": glycol}


@pytest.mark.parametrize("display", UnitSystem)
def test_no_warning_sets_a_figure_against_a_limit_that_reads_the_same(display):
    meter = ValveModel(name="Meter", kind="direct-reading", flow_range=(0.1, 0.2))
    orifice = ValveModel(name="Orifice", kind="fixed-orifice", signal_kv=3.6)
    limits = [("Orifice", 3.6 * 3**0.5 / 36), (None, 0.015), ("Meter", 0.1), ("Meter", 0.2)]  # the first gives 3 kPa
    for valve, limit in limits:
        warned = []
        for share in (0.95, 0.99, 0.998, 0.9999, 1.0001, 1.002, 1.01, 1.05):
            item = Equipment(tag="T", system="S", valve=valve, design_flow_l_s=share * limit)
            for _, text in problems(Site([item], {"S": Fluid()}, [meter, orifice])):
                figures = [display.show(*part) for part in text if not isinstance(part, str)]
                assert len(set(figures)) == len(figures), render(text, display)
                warned.append(valve)
        assert valve in warned

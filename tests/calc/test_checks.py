from dataclasses import replace

import pytest

from support import site_from
from tabtool.calc.checks import design_notes
from tabtool.calc.facts import Fact
from tabtool.calc.prefill import facts_of
from tabtool.calc.registry import CALCULATIONS
from tabtool.hydraulics.fluids import Fluid
from tabtool.site import Equipment, Site
from tabtool.site.catalogue import catalogue
from tabtool.steps import Label, Result
from tabtool.units import Amount, Kind, UnitSystem, render

PUMP = Equipment(tag="P", type="pump", system="P")
MAIN = Equipment(tag="MAIN", type="branch", system="P", parent="P")
# 3.6 m³/h, so that Kv 7.2 drops 25 kPa and Kv 18 drops 4 kPa.
COIL = Equipment(tag="AHU [/x]", system="P", parent="MAIN", valve="STAD DN32 PN25", design_flow_l_s=1.0)


def job(pump=PUMP, main=MAIN, **coil):
    return Site([pump, main, replace(COIL, **coil)], {"P": Fluid("water", 0, 4)}, catalogue())


def read(flow=1.0, dp=None, **more):
    return Result(**{"tag": COIL.tag, "verdict": "pass", "flow_l_s": flow, "dp_kpa": dp} | more)


def pumped(head=None, speed=None, **figures):
    labels = {
        "standing": "Standing pressure",
        "shut_off": "Shut-off head",
        "suction": "Suction",
        "discharge": "Discharge",
    }
    tested = tuple((labels[name], (Amount(value, Kind.PRESSURE), " read")) for name, value in figures.items())
    return Result(tag="P", verdict="pass", flow_l_s=1.0, dp_kpa=head, setting=speed, figures=(("Make", "X"), *tested))


def notes(site, *results):
    found = design_notes(site, {result.tag: result for result in results})
    assert {note.tag for note in found} <= {COIL.tag}
    return {note.kind: render(note.text) for note in found}


def test_a_well_sized_valve_has_no_notes():
    site = job(
        control_kv=7.2,
        design_dp_kpa=20,
        control_size_m=0.032,
        pipe_size_m=0.04,
        close_off_kpa=300,
        body_rating_kpa=1600,
    )
    assert notes(site, read(dp=8), pumped(100, 80, standing=200, shut_off=190, suction=190, discharge=290)) == {}


def test_no_note_rests_on_figures_that_are_missing():
    assert notes(job(control_kv=7.2, close_off_kpa=1, body_rating_kpa=1)) == {}
    assert notes(job(control_kv=18, control_size_m=0.015, design_flow_l_s=None)) == {}
    assert notes(job(control_kv=0, close_off_kpa=0, design_dp_kpa=900), read(dp=900), pumped(900, standing=0)) == {}


def test_authority_falls_with_what_the_balancing_valve_is_measured_to_take():
    site = job(control_kv=7.2, design_dp_kpa=20)
    assert notes(site) == {}
    text = notes(site, read(0.5, dp=20))["low-authority"]
    assert "at most 0.20" in text  # 25 / (25 + 20 + 80)
    assert "20.0 kPa scheduled for the coil and 80.0 kPa for the balancing valve" in text


@pytest.mark.parametrize(
    ("coil", "result"),
    [
        ({"design_dp_kpa": 200, "dp_is_ceiling": True}, read()),
        ({"valve": 'Hattersley 1732 1"'}, read(dp=200)),
        ({"valve": "PIV", "design_dp_kpa": 200}, read(dp=200)),
        ({"bypass": "three-way"}, read(dp=200)),
        ({}, read(dp=200, basis="inferred")),
        ({}, read(0.0, dp=200)),
    ],
)
def test_drops_that_say_nothing_of_authority(coil, result):
    assert notes(job(control_kv=7.2, **coil), result) == {}


def test_oversizing_names_the_coefficient_that_would_suit():
    found = design_notes(job(control_kv=18), {})
    assert [note.kind for note in found] == ["oversized-control-valve"]
    assert "Cv 20.8 drops 0.580 psi at the design flow of 15.9 gpm" in render(found[0].text, UnitSystem.IP)
    assert "4.00 psi would need Cv 7.9" in render(found[0].text, UnitSystem.IP)
    assert notes(job(control_kv=18, design_dp_kpa=3)) == {}


def test_a_valve_is_too_small_only_while_its_flow_is_not_shown_to_be_enough():
    site = job(control_kv=3.6)
    assert "drops 100 kPa" in notes(site)["undersized-control-valve"]
    assert "P's measured head, 90.0 kPa. The measured flow is only 0.700 l/s" in str(notes(site, read(0.7), pumped(90)))
    assert notes(site, read(0.98)) == {}


@pytest.mark.parametrize(
    ("valve", "pipe", "said"),
    [(0.0508, 0.05, ""), (0.032, 0.065, ""), (0.032, 0.08, "under half"), (0.05, 0.04, "larger than its pipe")],
)
def test_sizes_are_compared_by_their_trade_names(valve, pipe, said):
    text = notes(job(control_size_m=valve, pipe_size_m=pipe)).get("control-valve-size", "")
    assert said in text
    assert bool(text) == bool(said)


def test_velocity_is_from_the_measured_flow_where_there_is_one():
    site = job(control_size_m=0.0254, pipe_size_m=0.025)
    assert "design flow of 1.00 l/s is 2.04 m/s" in notes(site)["valve-velocity"]
    assert notes(site, read(0.9)) == {}
    assert "measured flow of 1.60 l/s is 3.26 m/s" in notes(site, read(1.6))["pipe-velocity"]
    assert "erosion of copper" in notes(job(pipe_size_m=0.025, tube="1 copper M"))["pipe-velocity"]


def test_cavitation_is_judged_at_the_design_temperature():
    """Schneider's example: water at 200 °F and 18 psig may drop 10.6 psi."""
    hot = job(control_kv=7.2, water_in_degc=93.33)
    assert "take 80.0 kPa, and may cavitate above 72.9 kPa" in str(notes(hot, pumped(suction=44.1, discharge=124.1)))
    assert "standing pressure and head" in notes(hot, pumped(80, standing=44.1))["cavitation"]
    assert notes(hot, pumped(suction=54.1, discharge=124.1)) == {}
    assert notes(job(control_kv=7.2), pumped(suction=44.1, discharge=124.1)) == {}
    assert "above 0 kPa" in str(notes(job(control_kv=7.2, water_in_degc=140), pumped(suction=0, discharge=90)))


def test_close_off_is_held_against_the_best_figure_for_the_pump():
    def text(*results, pump=PUMP, **coil):
        return notes(job(pump, close_off_kpa=150, **coil), *results).get("close-off", "")

    scheduled = replace(PUMP, design_dp_kpa=120, shut_off_head_kpa=170)
    assert "170 kPa that it may have to shut against: P's scheduled shut-off head" in text(pump=scheduled)
    assert "180 kPa that it may have to shut against: P's measured shut-off" in text(
        pumped(shut_off=180), pump=scheduled
    )
    assert text(pumped(shut_off=140), pump=scheduled) == ""
    assert "200 kPa that it may have to shut against: P's measured head, scaled" in text(pumped(50, 50))
    assert text(pump=scheduled, main=replace(MAIN, bypass="differential")) == ""
    assert text(pump=scheduled, bypass="three-way", control_kv=7.2) == ""
    assert "1.5 times" in text(bypass="three-way", control_kv=7.2, design_dp_kpa=80)
    assert "measured across it" in text(read(dp=160), valve="PIV")


def test_the_body_holds_the_standing_pressure_and_the_pump():
    site = job(body_rating_kpa=860)
    assert "less than 900 kPa" in notes(site, pumped(standing=600, shut_off=300, discharge=840))["body-rating"]
    assert "P's measured discharge" in notes(site, pumped(discharge=870))["body-rating"]
    assert notes(site, pumped(standing=600, shut_off=250, discharge=800)) == {}


def test_a_pumps_figures_are_found_however_they_were_worded():
    reworded = ((Label("shut-off-head", "Head at no flow"), (Amount(180, Kind.DP),)),)
    pump = Result(tag="P", verdict="pass", figures=reworded)
    assert facts_of(job(), COIL.tag, {"P": pump})[Fact.SHUT_OFF].value == 180


def test_every_fact_that_an_input_names_can_be_known_and_read_back():
    figures = dict.fromkeys(("design_dp_kpa", "min_dp_kpa", "load_kw", "airflow_l_s", "length_m", "control_kv"), 9.0)
    site = job(
        replace(PUMP, design_flow_l_s=1.0, design_dp_kpa=90),
        **figures,
        **{"water_in_degc": 80, "water_out_degc": 60, "air_in_degc": 10, "air_out_degc": 30},
        **{"control_size_m": 0.025, "pipe_size_m": 0.032, "tube": "1 PEX", "bypass": "three-way"},
    )
    facts = facts_of(site, COIL.tag, {COIL.tag: read(setting=2.5), "P": pumped(40, 50, shut_off=200)})
    assert (facts[Fact.SIGNAL_KV], facts[Fact.SHUT_OFF_AS_LEFT]) == ((7.77, "set to 2.5"), (50, "50 % speed"))
    assert set(facts) == set(Fact)
    fluid = site.fluid("P")
    for entry in {entry for calculation in CALCULATIONS.values() for entry in calculation.inputs}:
        for name in entry.facts:
            values = [entry.read(entry.write(facts[name].value, display, fluid), fluid) for display in UnitSystem]
            first = values[0] if isinstance(values[0], str) else pytest.approx(values[0], rel=0.001)
            assert values == [first] * 3, name


def test_a_calculated_flows_loss_coefficient_is_not_offered_as_the_signals():
    site = site_from('Tag,Valve,GPM\nL,"Caleffi 130 3/4""",3\n')
    inferred = Result(tag="L", verdict="pass", basis="inferred", flow_l_s=0.19, kv=2.0, setting=3)
    assert facts_of(site, "L", {"L": inferred})[Fact.SIGNAL_KV].value == pytest.approx(6.4 * 0.865, rel=0.01)


def test_a_name_that_fits_two_generations_has_a_kv_only_once_one_is_told():
    site = job(valve="STAD DN25")
    results = {COIL.tag: read(flow=None, setting=3)}
    assert not {Fact.SIGNAL_KV, Fact.OPEN_KV} & set(facts_of(site, COIL.tag, results))
    told = facts_of(site, COIL.tag, results, fitted="PN20")
    assert (told[Fact.SIGNAL_KV].value, told[Fact.OPEN_KV].value) == (6.90, 8.70)


def test_a_scheduled_head_is_the_same_height_of_glycol():
    site = replace(job(replace(PUMP, design_dp_kpa=300.0)), systems={"P": (glycol := Fluid("ethylene-glycol", 40, 10))})
    rated = facts_of(site, COIL.tag, {})[Fact.RATED_HEAD].value
    assert rated / glycol.density == pytest.approx(300 / 1000)

import pytest
from CoolProp.CoolProp import PropsSI

from tabtool.errors import Refused
from tabtool.hydraulics.fluids import Fluid
from tabtool.hydraulics.heat import flow_for_load
from tabtool.hydraulics.pumps import curve_factor
from tabtool.hydraulics.valves import KV_PER_CV, leakage, piv_min_dp, valve_dp, valve_flow, valve_kv

GPM, PSI = 0.0630902, 6.894757


def properties(fluid):
    return fluid.density, fluid.heat_capacity, fluid.viscosity


def coolprop(name, celsius):
    return [PropsSI(key, "T", celsius + 273.15, "P", 1e6, name) for key in "DCV"]


@pytest.mark.parametrize("celsius", [0.5, 4, 7, 20, 45, 82, 100, 121, 150])
def test_water_agrees_with_coolprop(celsius):
    assert properties(Fluid("water", 0, celsius)) == pytest.approx(coolprop("Water", celsius), rel=0.001)


@pytest.mark.parametrize("celsius", [0, 45, 90])
@pytest.mark.parametrize("percent", [30, 50])
@pytest.mark.parametrize(("name", "ashrae"), [("ethylene-glycol", "AEG"), ("propylene-glycol", "APG")])
def test_glycols_agree_with_a_separate_data_set_given_by_volume(name, ashrae, percent, celsius):
    theirs = coolprop(f"INCOMP::{ashrae}[{percent / 100}]", celsius)
    for mine, other, within in zip(properties(Fluid(name, percent, celsius)), theirs, (0.01, 0.025, 0.13), strict=True):
        assert mine == pytest.approx(other, rel=within)


def test_glycol_is_mixed_by_volume_not_by_mass():
    assert Fluid("ethylene-glycol", 30, 20).density == pytest.approx(coolprop("INCOMP::MEG[0.323]", 20)[0], rel=2e-4)


@pytest.mark.parametrize(
    ("text", "celsius", "said"),
    [
        ("water", 151, "0 to 150"),
        ("water", -1, "0 to 150"),
        ("water", float("nan"), "out of range"),
        ("propylene-glycol:30", 101, "to 100"),
        ("propylene-glycol:30", -20, "from -13"),
        ("ethylene-glycol:70", 20, "1 to 57"),
        ("ethylene-glycol:0.3", 20, "1 to 57"),
        ("ethylene-glycol:nan", 20, "1 to 57"),
        ("ethylene-glycol", 20, "share"),
        ("water:30", 20, "not a known fluid"),
        ("brine", 20, "not a known fluid"),
    ],
)
def test_what_is_out_of_range_is_refused(text, celsius, said):
    with pytest.raises(Refused, match=said):
        Fluid.named(text, celsius)


def test_worked_examples_of_the_valve_equation():
    assert valve_kv(23 * GPM, 5 * PSI, 999) / KV_PER_CV == pytest.approx(10.3, rel=0.005)
    assert valve_flow(16 * KV_PER_CV, 5 * PSI, 999) == pytest.approx(35.8 * GPM, rel=0.005)
    assert valve_dp(2.8 * KV_PER_CV, 4 * GPM, Fluid("water", 0, 60).density) == pytest.approx(13.8, rel=0.005)


def test_flow_for_a_load_matches_the_caleffi_example():
    assert flow_for_load(14.654, 20 / 1.8, Fluid("water", 0, 71.1)) == pytest.approx(5.13 * GPM, rel=0.005)


def test_a_fall_in_temperature_takes_the_same_flow_as_a_rise():
    assert flow_for_load(41.8, -10, Fluid("water", 0, 20)) == pytest.approx(1, rel=0.003)


def test_a_fluid_with_no_temperature_is_at_60_fahrenheit():
    assert Fluid().celsius == Fluid.named("water").celsius == pytest.approx(15.5556, abs=1e-4)


def test_a_denser_fluid_leaks_less_and_needs_more_pressure():
    # At a specific gravity of 1.21, whose root is 1.1. In water these are 1 l/s, and 20 + 16 kPa.
    assert leakage(360, 0.01, 100, 1210) == pytest.approx(1 / 1.1)
    assert piv_min_dp(20, 8 / 3.6, 1210) == pytest.approx(20 + 16 * 1.21)


@pytest.mark.parametrize(("density", "factor"), [(999, 1), (996, 1), (994, 0.994), (972, 0.972), (1006, 1.006)])
def test_a_pumps_head_follows_the_density_beyond_half_a_per_cent(density, factor):
    assert curve_factor(density) == pytest.approx(factor)

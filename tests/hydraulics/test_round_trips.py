from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tabtool.hydraulics import control, emitters, heat, pumps, steam, valves
from tabtool.hydraulics.fluids import Fluid
from tabtool.hydraulics.parts import Pump
from tabtool.hydraulics.presets import dp_to_head, head_to_dp

sizes, shares, densities = st.floats(0.01, 1000), st.floats(0.02, 0.98), st.floats(900, 1100)
fluids = st.builds(Fluid, st.just("propylene-glycol"), st.floats(10, 50), st.floats(5, 95))


@given(sizes, sizes, densities)
def test_flow_to_pressure_drop_and_back(kv, flow, density):
    dp = valves.valve_dp(kv, flow, density)
    assert (valves.valve_flow(kv, dp, density), valves.valve_kv(flow, dp, density)) == approx((flow, kv))
    assert head_to_dp(dp_to_head(dp, density), density) == approx(dp)


@given(st.lists(sizes, min_size=1, max_size=5), sizes)
def test_drops_add_in_series_and_flows_in_parallel(kvs, x):
    assert valves.valve_dp(valves.series_kv(kvs), x, 1000) == approx(sum(valves.valve_dp(kv, x, 1000) for kv in kvs))
    flows = sum(valves.valve_flow(kv, x, 1000) for kv in kvs)
    assert valves.valve_flow(valves.parallel_kv(kvs), x, 1000) == approx(flows)


@given(sizes, sizes, shares)
def test_the_installed_characteristic_is_that_of_two_resistances_in_series(kv, rest, opening):
    whole = valves.series_kv([kv, rest])
    authority = control.authority(valves.valve_dp(kv, 1, 1000), valves.valve_dp(whole, 1, 1000))
    assert control.installed_flow(opening, authority) == approx(valves.series_kv([kv * opening, rest]) / whole)


@given(sizes, st.floats(1, 40), fluids)
def test_load_to_flow_and_back(load, dt, fluid):
    assert heat.water_heat(heat.flow_for_load(load, dt, fluid), dt, fluid) == approx(load)


@given(sizes, st.floats(110, 2000), shares, st.floats(0, 100))
def test_steam_to_kv_and_back_and_no_more_passes_beyond_the_critical_drop(flow, inlet, share, superheat):
    kv = steam.steam_kv(flow, inlet, share * inlet, superheat)
    assert steam.steam_flow(kv, inlet, share * inlet, superheat) == approx(flow)
    most = steam.steam_flow(kv, inlet, 0.42 * inlet, superheat)
    assert flow == approx(most) if share >= 0.42 else flow < most * (1 + 1e-9)


@given(sizes, sizes, shares, shares)
def test_a_trimmed_pump_gives_the_old_flow_at_the_head_needed(flow, shut_off, droop, needed):
    pump = Pump(flow, head := droop * shut_off, shut_off)
    trimmed = replace(pump, speed=pumps.ratio_at_same_flow(head, needed * head, shut_off))
    assert pumps.operating_point(trimmed, flow, needed * head) == approx((flow, needed * head))
    assert pumps.ratio_for_head(head, needed * head) <= trimmed.speed
    open_flow, open_head = pumps.operating_point(pump, flow, needed * head)
    assert pumps.flow_on_curve(open_head, shut_off, flow, head) == approx(open_flow)


@given(st.sampled_from([(emitters.finned_tube_outlet, 0.5), (emitters.panel_outlet, 0.001)]), shares, shares, fluids)
def test_an_emitter_cut_in_two_gives_the_same_outlet(emitter, cut, flow, fluid):
    outlet, strength = emitter
    midway = outlet(strength, 50 * cut, flow, 80, 20, fluid)
    assert 20 < midway < 80
    assert outlet(strength, 50 * (1 - cut), flow, midway, 20, fluid) == approx(
        outlet(strength, 50, flow, 80, 20, fluid)
    )

"""Balancing manual valves that share a system with pressure-independent ones."""

import pytest

from support import Played, edited, make_site
from tabtool.simulation import Building
from tabtool.units import render

LEAST_DP = 35.0
LAYOUTS = {
    "at the far end": ((2, 6), ("T2.6",)),
    "nearest the pump": ((3, 4), ("T1.1", "T1.2")),
    "a whole branch": ((3, 3), ("T2.1", "T2.2", "T2.3")),
    "on every branch": ((2, 5), ("T1.3", "T2.1", "T2.5")),
}


def mixed(shape, regulators, **building):
    site = make_site(*shape)
    for tag in regulators:
        site = edited(site, tag, valve="PIV", min_dp_kpa=LEAST_DP)
    return Building(site, "P", **building)


def fixed_speed(step):
    return {"text": "no"} if getattr(step, "topic", "") == "pump-speed" else None


@pytest.fixture(params=["two-pass", "proportional", "compensated"])
def method(request):
    return request.param


@pytest.mark.parametrize("layout", LAYOUTS)
def test_they_are_left_their_pressure_and_little_more(method, layout):
    shape, regulators = LAYOUTS[layout]
    played = Played(method, mixed(shape, regulators))
    assert all(played.building.measure(tag, "dp") >= LEAST_DP for tag in regulators)
    assert all(0.9 <= ratio <= 1.1 for ratio in played.ratios().values())
    assert played.head < 1.2
    assert not played.kinds() & {"dp-below-range", "branch-mismatch", "no-open-path", "high-resistance"}
    (end,) = (tag for kind, tag in played.findings if kind == "open-path")
    path = [end, *(item.tag for item in played.building.site.ancestors(end) if item.valve)]
    assert all(played.building.settings[tag] == played.building.most(tag) for tag in path)


def test_throttling_a_fixed_speed_pump_does_not_starve_them(method):
    played = Played(method, mixed((2, 6), ("T2.6",)), fixed_speed)
    assert played.building.measure("T2.6", "dp") >= LEAST_DP
    assert all(0.9 <= ratio <= 1.1 for ratio in played.ratios().values())


def test_one_that_the_pump_cannot_serve_is_reported(method):
    played = Played(method, mixed((2, 4), ("T2.4",), pump_margin=0.6))
    assert played.building.measure("T2.4", "dp") < LEAST_DP
    assert {("dp-below-range", "T2.4"), ("pump-short", "P")} <= set(played.findings)


def test_a_blocked_one_is_reported_and_does_not_drag_the_others_down(method):
    building = mixed((2, 4), ("T2.4",))
    building.block("T2.4", 100)
    played = Played(method, building)
    assert ("dp-below-range", "T2.4") in played.findings
    assert all(0.9 <= ratio <= 1.1 for ratio in played.ratios(without=["T2.4"]).values())


def test_one_that_cannot_be_read_is_said_to_be_unchecked(method):
    played = Played(method, mixed((2, 4), ("T2.4",)), lambda step: {"skip": "no ports"} if step.at == "T2.4" else None)
    (finding,) = (finding for finding in played.outcome.findings if finding.tag == "T2.4")
    assert "may have left it too little" in render(finding.text)

"""The makers' worked examples, through the command line."""

import json

import pytest

from support import tabtool

GPM, PSI, FT, BTUH, LBH = 0.0630902, 6.894757, 0.3048, 0.2930711e-3, 1.259979e-4
FINNED = "finned-tube, length=20 ft, rating=500 Btu/h/ft, supply=180 degF, room=65 degF"
MANIFOLD = (
    "manifold, load=5000 Btu/h; 2000 Btu/h; 8000 Btu/h, length=200 ft; 80 ft; 320 ft, dt=20 degF, "
    "temperature=110 degF, cv=2.1, isolating-cv=3.2"
)


def calc(line):
    done = tabtool("calc", *line.split(", "), "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("cv, flow=23 gpm, dp=5 psi", {"cv": 10.3, "kv": 8.90}),
        ("cv, flow=4 m3/h, dp=0.3 bar", {"kv": 7.3}),
        ("flow, cv=16, dp=5 psi", {"flow_l_s": 2.257}),
        ("flow, kv=13.84, dp=5 psi", {"flow_l_s": 2.257}),
        ("flow, cv=3.0, dp=3 psi", {"flow_l_s": 5.2 * GPM}),  # misprinted as 6.2
        ("dp, cv=2.8, flow=4 gpm, temperature=140 degF", {"dp_kpa": 13.8}),
        ("dp, kv=36, flow=10 l/s, temperature=20 C, fluid=ethylene-glycol:27", {"dp_kpa": 104}),  # SG 1.04
        ("design-flow, load=50000 Btu/h, dt=20 degF, temperature=160 degF", {"flow_l_s": 0.323}),
        ("series, cv=40.8, cv=27.7", {"cv": 22.9}),
        ("parallel, cv=40.8, cv=27.7", {"cv": 68.5}),
        ("parallel, cv=10, kv=8.65, cv=1; 2", {"cv": 23}),
        ("reducers, cv=210, valve=2 in, pipe=3 in", {"cv": 134.6, "fp": 0.641}),
        ("reducers, cv=210, valve=2 in, pipe=2 1/2 in", {"cv": 166}),
        ("reducers, cv=210, valve=2 in, pipe=4 in", {"cv": 111}),
        ("reducers, cv=210, valve=2 in, pipe=DN50", {"cv": 210, "fp": 1}),
        ("authority, open=5 psi, closed=10 psi, rangeability=30", {"authority": 0.5, "turndown": 21.2}),
        ("cavitation, inlet=18 psig, temperature=200 degF, z=0.5", {"max_dp_kpa": 73.0}),
        ("cavitation, inlet=32.7 psia, temperature=200 degF, fl=0.707", {"max_dp_kpa": 73.0}),
        ("cavitation, inlet=1.241 barg, temperature=200 degF, outlet=5 psig", {"max_dp_kpa": 73.0, "cavitates": True}),
        (
            "cavitation, inlet=12 bara, temperature=110 C, z=0.5, outlet=9.5 bara",
            {"max_dp_kpa": 530, "cavitates": False},
        ),
        ("piv-limits, flow=8 m3/h, kvs=20, size=40 mm", {"min_dp_kpa": 36, "velocity_m_s": 1.77}),
        ("piv-limits, flow=8 m3/h, kvs=20 m3/h, size=DN 40", {"min_dp_kpa": 36, "velocity_m_s": 1.77}),
        ("leakage, cv=400, rate=0.5 %, dp=25 psi", {"flow_l_s": 0.631}),
        ("steam, load=214 lb/h, inlet=5 psig, control=modulating", {"dp_kpa": 27.6, "cv": 9.0, "choked": False}),
        ("steam, load=214 lb/h, inlet=5 psig, superheat=100 degF", {"cv": 9.0 * 1.07}),
        ("steam, inlet=40 psig, control=modulating", {"dp_kpa": 158, "choked": False}),
        ("steam, inlet=15 psig, control=modulating", {"dp_kpa": 12 * PSI}),
        ("steam, inlet=10 psig, control=two-position", {"dp_kpa": 6.9}),
        ("steam, cv=28, inlet=5 psig", {"load_kg_s": 666 * LBH}),  # misprinted as 620
        ("steam, cv=1.3, inlet=40 psig", {"load_kg_s": 105.3 * LBH}),  # misprinted as 24.3
        ("steam, cv=100, inlet=40 psig, outlet=0 psig", {"load_kg_s": 8101 * LBH, "dp_kpa": 158, "choked": True}),
        ("steam, cv=100, inlet=40 psig, dp=4 psi", {"load_kg_s": 4272 * LBH, "choked": False}),
        (
            "select-piv, flow=4 gpm",
            {"code": "4G0", "min_dp_kpa": 2 * PSI, "max_dp_kpa": 32 * PSI, "accuracy_percent": 10},
        ),
        ("select-piv, flow=7.2 gpm, dp=3 psi", {"code": "7G0", "min_dp_kpa": 4 * PSI, "regulates": False}),
        ("select-balancing, flow=10 gpm", {"max_cv": 15.2}),
        ("select-balancing, flow=0.3 l/s, family=stad", {"model": "STAD DN20 PN20", "dp_kpa": 3.59}),
        ("select-balancing, flow=4 gpm, family=QuickSetter", {"cv": 6.3, "max_flow_l_s": 7 * GPM}),
        ("strainer, flow=19.3 gpm, size=DN25", {"dp_kpa": PSI}),
        ("rating, column=100 ft, fill=20 psi, head=44 ft", {"body_kpa": 83 * PSI}),
        (
            "rating, column=0 ft, fill=20 psi, head=17 psi, shut-off=40 psi",
            {"body_kpa": 37 * PSI, "close_off_kpa": 40 * PSI},
        ),
        ("close-off, force=150 lbf, seat=1.5 in", {"close_off_kpa": 76 * PSI}),  # misprinted as 85
        ("pump-head, mains=13 ft, coil=6 ft, valve=2 psi, temperature=140 degF", {"head_m": 23.7 * FT}),
        ("pump-head, mains=30 kPa, coil=1 mH2O, valve=20 kPa, temperature=90 C", {"dp_kpa": 59.8}),
        ("trim, head=70 ft, needed=54 ft", {"spare_m": 16 * FT, "ratio_percent": 87.8}),
        # Water horsepower is gpm × ft / 3960.
        (
            "trim, head=70 ft, needed=54 ft, shut-off=84 ft, flow=990 gpm, efficiency=80 %, diameter=10 in",
            {"ratio_percent": 90, "new_diameter_m": 0.2286, "water_saved_kw": 4 * 0.7457, "saved_kw": 5 * 0.7457},
        ),
        (
            "affinity, ratio=50 %, flow=8 l/s, head=20 m, power=4 kW",
            {"new_flow_l_s": 4, "new_head_m": 5, "saved_kw": 3.5},
        ),
        (
            "operating-point, shut-off=100 kPa, rated-flow=10 l/s, rated-head=80 kPa, system-flow=10 l/s, "
            "system-head=20 kPa, speed=50 %",
            {"flow_l_s": 7.91, "dp_kpa": 12.5},
        ),
        ("air-side, airflow=1000 cfm, air-dt=40 degF", {"sensible_kw": 43200 * BTUH, "steam_kg_s": 43200 / 970 * LBH}),
        ("air-side, airflow=1000 cfm, air-dt=40 degF, water-dt=20 degF", {"flow_l_s": 4.32 * GPM}),
        ("air-side, airflow=1000 cfm, dh=10 Btu/lb, water-dt=10 degF", {"total_kw": 45000 * BTUH, "flow_l_s": 9 * GPM}),
        (f"{FINNED}, flow=4 gpm", {"output_kw": 8290 * BTUH}),
        (f"{FINNED}, flow=0.5 gpm", {"output_kw": 6522 * BTUH, "outlet_degc": (153.48 - 32) / 1.8}),
        (
            "radiant-panel, a=0.688 Btu/h/ft/F, length=300 ft, flow=0.8 gpm, supply=120 degF, room=70 degF",
            {"outlet_degc": (99.69 - 32) / 1.8, "output_kw": 8043 * BTUH},
        ),
        (
            "presets, flow=3 gpm; 10 gpm; 5 gpm, distance=50 ft; 75 ft; 90 ft, circuit=5 ft; 2 ft; 3 ft, head=12 ft, "
            "temperature=140 degF",
            {"cv_1": 2.63, "cv_2": 7.6, "cv_3": 5.66},
        ),
        (
            f"{MANIFOLD}, tube=1/2 PEX",
            {"flow_1_l_s": 0.505 * GPM, "flow_2_l_s": 0.202 * GPM, "flow_3_l_s": 0.808 * GPM},
        ),
        ("injection, system-flow=10 gpm, injection-flow=2 gpm, injection-cv=3", {"cv": 0.707 * 10 * 3 / 2}),
    ],
)
def test_examples_hold_within_one_per_cent(line, expected):
    found = calc(line)
    for key, value in expected.items():
        assert found[key] == (value if isinstance(value, str | bool) else pytest.approx(value, rel=0.01)), key


def test_head_loss_holds_within_three_per_cent():
    found = calc("head-loss, tube=3/4 copper M, length=170.4 ft, flow=3.5 gpm, temperature=110 degF")
    assert found["dp_kpa"] == pytest.approx(14.3, rel=0.03)


def test_the_manifold_example_with_the_bore_that_its_tube_constant_implies():
    """Its c of 0.71213 is a bore of 0.485 in, where the appendix has 0.475. The tolerance is that of head loss."""
    found = calc(f"{MANIFOLD}, bore=0.485 in")
    drops = [found[key] / PSI for key in ("station_kpa", "valve_dp_1_kpa", "valve_dp_2_kpa")]
    assert drops == pytest.approx([3.64, 2.67, 3.56], rel=0.03)
    assert found["cv_3"] == pytest.approx(2.1)


@pytest.mark.parametrize(
    ("given", "needed", "model", "cv"),
    [
        ("flow=60 gpm, pipe=2 in, service=heating", 30, "B248", 29),
        ("flow=60 gpm, pipe=DN50, service=cooling", 30, "G250", 40),
        ("flow=60 gpm, pipe=2 in, service=cooling, family=ball", 30, "B249", 46),
        ("flow=58 gpm, pipe=2 in, service=heating", 29, "B248", 29),
        ("flow=10 gpm, pipe=1 in, duty=two-position, family=globe", 10, "G225", 14),
        ("flow=10 gpm, pipe=28 mm, duty=two-position, family=ball", 10, "B225", 30),
        ("flow=40 gpm, pipe=4 in, duty=two-position, family=ball", 40, "B250", 52),
        ("flow=600 gpm, pipe=4 in, duty=two-position", 600, "4 in butterfly", 660),
        ("flow=100 gpm, pipe=2 in, duty=bypass, dp=9 psi, family=ball", 33.3, "B249", 46),
        ("flow=400 gpm, pipe=4 in, duty=bypass, dp=16 psi, family=butterfly", 100, "2.5 in butterfly", 98),
        ("flow=23 gpm, pipe=1 1/4 in, duty=three-way, service=cooling, dp=5 psi", 10.3, "G325", 14),
        ("flow=100 gpm, pipe=3 in, duty=mixing", 50, "G780", 91),
        ("flow=300 gpm, pipe=4 in, duty=diverting, dp=4 psi", 150, "G7100D", 154),
        # A 1/2 in valve would suit the flow, but is under half the line.
        ("flow=4 gpm, pipe=2 in, service=heating", 2, "B222", 7.4),
        # The next down, Cv 0.4, would drop 12 psi.
        ("flow=1.4 gpm, pipe=1/2 in, service=heating", 0.7, "B209", 0.8),
    ],
)
def test_valve_selection(given, needed, model, cv):
    found = calc(f"select-valve, {given}")
    assert (found["needed_cv"], found["cv"]) == pytest.approx((needed, cv), rel=0.01)
    assert found["model"].split(",")[0] == model


# Factors from NIST Special Publication 811. The makers misprint the first three.
@pytest.mark.parametrize(
    ("value", "to", "expected"),
    [
        ("1 bar", "psi", 14.50377),
        ("1 N", "lbf", 0.2248089),
        ("1 mmHg", "kPa", 0.1333224),
        ("1 Btu/h", "W", 0.2930711),
        ("5 psig", "kPa abs", 135.7988),
        ("1 cfm", "gpm", 7.480519),
        ("1 hp", "Btu/h", 2544.434),
        ("212 degF", "degC", 100),
        ("18 delta_degF", "degC", 10),
        ("Cv 10", "Kv", 8.64978),
        ("10 ft", "m", 3.048),
    ],
)
def test_conversion(value, to, expected):
    assert calc(f"convert, value={value}, to={to}")["value"] == pytest.approx(expected, rel=1e-5)


def test_kelvin_is_converted_both_as_a_difference_and_as_a_temperature():
    found = calc("convert, value=68 degF, to=K")
    assert found["value"] == pytest.approx(37.778, rel=1e-4)
    assert "As a temperature, it would be 293.15 K." in found["notes"]

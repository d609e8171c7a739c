"""Whole rows of the makers' tables, each cell to the last figure printed."""

import pytest
from CoolProp.CoolProp import PropsSI

from tabtool.hydraulics.fluids import Fluid, vapour_pressure
from tabtool.hydraulics.presets import ManifoldCircuit, dp_to_head, manifold_drops
from tabtool.hydraulics.steam import sizing_dp, steam_flow
from tabtool.hydraulics.tubes import bore_of, tube_loss
from tabtool.hydraulics.valves import KV_PER_CV, valve_flow

GPM, PSI, LBH, FT = 0.0630902, 6.894757, 1.259979e-4, 0.3048
AIR = 14.7 * PSI
BELIMO_PSI, SCHNEIDER_PSI = range(1, 11), (2, 3, 4, 5, 10, 15, 20, 25, 30, 35)
# Inlet psig, and the drops for two-position and modulating control.
SCHNEIDER_STEAM = {2: (0.2, 1.6), 5: (0.5, 4), 10: (1, 8), 15: (1.5, 12), 20: (2, 14), 25: (2.5, 16), 40: (4, 23)}
SCHNEIDER_STEAM |= {50: (5, 27), 75: (7.5, 37), 100: (10, 48)}


def as_printed(values, row):
    return " ".join(f"{value:.{len(cell.partition('.')[2])}f}" for value, cell in zip(values, row.split(), strict=True))


@pytest.mark.parametrize(
    ("cv", "drops", "row"),
    [
        (1.9, BELIMO_PSI, "1.9 2.7 3.3 3.8 4.2 4.7 5.0 5.4 5.7 6.0"),
        (3.0, BELIMO_PSI, "3.0 4.2 5.2 6.0 6.7 7.3 7.9 8.5 9.0 9.5"),  # 5.2 is misprinted as 6.2
        (46, BELIMO_PSI, "46 65 80 92 103 113 122 130 138 145"),
        (344, BELIMO_PSI, "344 486 596 688 769 843 910 973 1032 1088"),
        (1613, range(1, 7), "1613 2281 2794 3226 3607 3951"),
        (0.4, SCHNEIDER_PSI, "0.57 0.69 0.80 0.89 1.26 1.55 1.79 2.0 2.2 2.4"),
        (16, SCHNEIDER_PSI, "23 28 32 36 51 62 72 80 88 95"),
        (440, SCHNEIDER_PSI, "622 762 880 984 1391 1704 1968 2200 2410 2603"),
    ],
)
def test_water(cv, drops, row):
    assert as_printed([valve_flow(cv * KV_PER_CV, dp * PSI, 1000) / GPM for dp in drops], row) == row


@pytest.mark.parametrize(
    ("cv", "inlets", "row"),
    [
        (28, (2, 5, 10, 15), "153 413 260 666 409 971 546 1224"),
        (344, (2, 5, 10, 15), "1875 5073 3198 8178 5024 11928 6712 15040"),
        (10, (20, 25, 30, 35), "243 514 289 588 336 662 381 736"),
        (20, (20, 25, 30, 35), "485 1028 579 1176 671 1324 763 1472"),
    ],
)
def test_belimo_steam_with_the_drops_that_the_rules_give(cv, inlets, row):
    inlets = [gauge * PSI + AIR for gauge in inlets]
    flows = [steam_flow(cv * KV_PER_CV, p, sizing_dp(p, AIR, modulating)) for p in inlets for modulating in (0, 1)]
    assert as_printed([flow / LBH for flow in flows], row) == row


@pytest.mark.parametrize(
    ("cv", "row"),
    [
        (9, "49 133 84 214 131 312 176 393 218 460 260 526 385 729 466 861 670 1192 874 1528"),
        (16, "87 236 149 380 234 555 312 700 388 817 463 935 684 1296 829 1531 1192 2120 1553 2716"),
        (25, "136 369 232 594 365 867 488 1093 607 1277 723 1460 1068 2025 1296 2393 1862 3312 2427 4244"),
    ],
)
def test_schneider_steam(cv, row):
    cases = [(gauge * PSI + AIR, dp * PSI) for gauge, drops in SCHNEIDER_STEAM.items() for dp in drops]
    assert as_printed([steam_flow(cv * KV_PER_CV, *case) / LBH for case in cases], row) == row


def test_belimo_vapour_pressure():
    row = "0.09 0.12 0.18 0.43 0.95 1.9 3.7 6.7 9.3 11.5 14.1 14.7"
    fahrenheit = (32, 40, 50, 75, 100, 125, 150, 175, 190, 200, 210, 212)
    assert as_printed([vapour_pressure((f - 32) / 1.8) / PSI for f in fahrenheit], row) == row


@pytest.mark.parametrize("celsius", [0.5, 7, 45, 82, 110, 150])
def test_vapour_pressure_agrees_with_coolprop(celsius):
    assert vapour_pressure(celsius) == pytest.approx(
        PropsSI("P", "T", celsius + 273.15, "Q", 0, "Water") / 1000, rel=1e-4
    )


@pytest.mark.parametrize(
    ("tube", "c", "gpm"),
    [
        ('1/2" type M copper', 0.33352, 2),
        ("2 copper M", 0.0008331, 30),
        ("1/2 PEX", 0.786, 1.5),
        ("1 PEX-AL-PEX", 0.019718, 7),
    ],
)
def test_tubes_agree_with_caleffis_constants(tube, c, gpm):
    """Theirs is Blasius's friction law, with a fluid factor of 0.051 read from a graph."""
    water = Fluid("water", 0, 43.3)
    head = dp_to_head(tube_loss(bore_of(tube), 100 * FT, gpm * GPM, water), water.density)
    assert head / FT == pytest.approx(0.051 * c * 100 * gpm**1.75, rel=0.04)


def test_each_manifold_circuit_bears_its_own_isolating_valve():
    """Caleffi charges them all with the third's, and prints 2.63 and 3.50."""
    tubes = ((0.505, 0.944), (0.202, 0.076), (0.808, 3.43))
    circuits = [ManifoldCircuit(gpm * GPM, psi * PSI, 2.1 * KV_PER_CV, 3.2 * KV_PER_CV) for gpm, psi in tubes]
    station, drops = manifold_drops(circuits, 990)
    assert as_printed([dp / PSI for dp in (station, *drops)], row := "3.64 2.67 3.56 0.147") == row

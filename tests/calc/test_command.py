import json
import shlex

import pytest

from support import ROOT, tabtool
from tabtool.calc.registry import CALCULATIONS


def test_with_no_name_it_lists_them_and_the_manual_has_each():
    listed = [line.split()[0] for line in tabtool("calc").stdout.splitlines()[1:]]
    assert listed == list(json.loads(tabtool("calc", "--json").stdout)) == list(CALCULATIONS)
    manual = (ROOT / "docs" / "calculator.md").read_text(encoding="utf-8")
    assert [name for name in listed if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("name", CALCULATIONS)
def test_each_describes_itself_with_an_example_that_gives_one_flat_object(name):
    described = tabtool("calc", name).stdout
    assert "Source: " in described
    found = json.loads(tabtool(*shlex.split(described.splitlines()[-1])[1:], "--json").stdout)
    assert found
    assert all(isinstance(value, float | int | str) for value in found.values())


@pytest.mark.parametrize(
    ("units", "working"),
    [
        ("ip", "Cv = flow / √(dp / SG)\n  = 23.0 gpm / √(5.00 psi / 0.999) = Cv 10.3"),
        ("ip-ft", "Cv = 1.519 × flow / √(dp / SG)\n  = 1.519 × 23.0 gpm / √(11.5 ft / 0.999) = Cv 10.3"),
        ("si", "Kv = 36 × flow / √(dp / SG)\n  = 36 × 1.45 l/s / √(34.5 kPa / 0.999) = Kv 8.89"),
    ],
)
def test_the_working_is_in_the_users_units_and_quotes_are_not_needed(units, working):
    assert working in tabtool("calc", "cv", "flow=23", "gpm", "dp=5psi", "--units", units).stdout


def test_a_small_figure_is_not_shown_as_zero():
    assert "0.00000631 l/s" in tabtool("calc", "leakage", "cv=1", "rate=0.01 %", "dp=1 psi").stdout


def test_choked_steam_is_said_in_words():
    assert "The flow is choked" in tabtool("calc", "steam", "inlet=40 psig", "outlet=5 psig").stdout


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("cavitation, inlet=18 psig, outlet=20 psig", "outlet pressure is above the inlet"),
        ("steam, inlet=5 psig, outlet=6 psig", "outlet pressure is not below the inlet"),
        ("steam, inlet=5 psig, dp=25 psi", "more than the whole absolute inlet"),
        ("steam, inlet=10 psia", "not above atmospheric"),
        ("steam, inlet=-20 psig", "above a full vacuum"),
        ("steam, inlet=5 psi", "Inlet pressure (inlet): 'psi' does not say whether it is gauge or absolute"),
        ("cavitation, inlet=2 bar", "gauge or absolute"),
        ("cavitation, inlet=0 psig, temperature=110 C", "would boil"),
        ("cavitation, inlet=2 barg, z=0.5, fl=0.7", "Give z or fl, not both"),
        ("cavitation, inlet=2 barg, z=5", "cannot be over 1"),
        ("reducers, cv=210, valve=3 in, pipe=2 in", "valve is larger than its pipe"),
        ("authority, open=11 psi, closed=10 psi", "open valve is more than"),
        ("cv, flow=1 l/s, dp=9 kPa, temperature=170 C", "out of range for water"),
        ("cv, flow=1 l/s, dp=9 kPa, fluid=propylene-glycol:30, temperature=-20 C", "out of range for 30 %"),
        ("cv, flow=1 l/s, dp=9 kPa, fluid=[/x]", "'[/x]' is not a known fluid"),
        ("cv, flow=23, dp=5 psi", "Flow: '23' has no unit"),
        ("cv, flow=23 psi, dp=5 psi", "not of flow"),
        ("cv, flow=1,500 l/h, dp=5 psi", "1.5 l/h or 1500 l/h"),
        ("cv, flow=23 gpm, dp=0 psi", "must be above zero"),
        ("cv, flow=23 gpm", "Still needed: Pressure drop (dp)"),
        ("cv, flow=23 gpm, dp=5 psi, temp=9 C", "takes no 'temp'"),
        ("flow, cv=2, kv=2, dp=5 psi", "given twice"),
        ("flow, cv=2; 3, dp=5 psi", "takes one value"),
        ("series, cv=2", "two coefficients or more"),
        ("leakage, cv=400, rate=0.5, dp=25 psi", "per cent"),
        ("select-valve, flow=60 gpm, pipe=2 in", "heating or cooling"),
        ("select-valve, flow=60 gpm, pipe=2 in, duty=bypass", "pressure drop (dp)"),
        ("select-valve, flow=60 gpm, pipe=2 in, duty=t", "is not one of"),
        ("select-valve, flow=600 gpm, pipe=1 in, service=heating", "large enough"),
        ("select-valve, flow=600 gpm, pipe=20 in, service=heating", "half of it"),
        ("select-piv, flow=20 gpm", "0.5 to 10 gpm"),
        ("select-balancing, flow=90 gpm, family=QuickSetter", "on its scale"),
        ("select-balancing, flow=9 gpm, family=STA", "STAD, STAF"),
        ("strainer, flow=9 gpm, size=2 in", "no strainer of that size"),
        ("close-off, force=10 lbf, seat=1 in", "cannot close"),
        ("trim, head=54 ft, needed=70 ft", "none to spare"),
        ("trim, head=70 ft, needed=54 ft, shut-off=60 ft", "shut-off head is below"),
        ("presets, flow=3 gpm, distance=100 ft, circuit=5 ft, head=12 ft", "nothing for the valve of circuit 1"),
        ("presets, flow=3 gpm; 4 gpm, distance=9 ft, circuit=5 ft, head=12 ft", "flow has 2, distance has 1"),
        ("finned-tube, length=2 m, rating=500 W/m, flow=1 gpm, supply=15 C, room=20 C", "no warmer than the room"),
        ("air-side, airflow=1000 cfm, air-dt=20 degF, dh=1 Btu/lb", "less than the air"),
        ("injection, system-flow=1 gpm, injection-flow=2 gpm, injection-cv=2", "more than the system flow"),
        ("manifold, load=5 kW, length=90 m, dt=5 K, tube=1/2 PEX, cv=9e8", "out of proportion"),
        ("convert, value=1 Btu, to=W", "unit of energy"),
        ("convert, value=30 psia, to=kPa", "gauge or absolute"),
    ],
)
def test_what_is_impossible_is_named(line, said):
    done = tabtool("calc", *line.split(", "), "--json")
    assert (done.exit_code, done.stdout) == (1, "")
    assert said in done.stderr


@pytest.mark.parametrize(("words", "said"), [(["stem"], "Did you mean steam"), (["cv", "23"], "not KEY=VALUE")])
def test_wrong_usage(words, said):
    done = tabtool("calc", *words)
    assert done.exit_code == 2
    assert said in done.stderr

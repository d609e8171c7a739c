"""What is printed must be true: each line of working is worked out again from its own text."""

import json
import math
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabtool.calc.registry import CALCULATIONS
from tabtool.errors import Refused
from tabtool.units import Kind, UnitSystem

UNITS = sorted({display.unit(kind) for display in UnitSystem for kind in Kind}, key=len, reverse=True)
OTHER_PATHS = [
    "cavitation, inlet=3 barg, fl=0.65, outlet=1 barg, temperature=90 C",
    "steam, inlet=40 psig, cv=10, superheat=50 K",
    "steam, inlet=40 psig, load=90 kg/h, superheat=50 K, outlet=1 barg",
    "steam, inlet=40 psig, load=90 kg/h, outlet=30 psig",
    "air-side, airflow=500 l/s, air-dt=20 K",
    "air-side, airflow=500 l/s, air-dt=10 K, dh=20 kJ/kg, water-dt=6 K, fluid=propylene-glycol:40",
    "radiant-panel, length=90 m, a=0.8 W/m/K, flow=0.03 l/s, supply=12 C, room=26 C",
    "finned-tube, length=9 m, rating=600 W/m, flow=0.05 l/s, supply=70 C, room=-5 C",
    "trim, head=20 m, needed=12 m, flow=9 l/s, efficiency=70 %, diameter=200 mm",
    "select-balancing, flow=0.3 l/s, family=Hattersley",
]
LINES = [", ".join((name, *calculation.example)) for name, calculation in CALCULATIONS.items()] + OTHER_PATHS


def solved(line):
    name, *pairs = line.split(", ")
    return CALCULATIONS[name].run(CALCULATIONS[name].collect(pairs))


def arithmetic(text):
    text = re.sub(r"[CK]v ", "", text)
    text = re.sub(rf"(?<=[0-9]) ({'|'.join(map(re.escape, UNITS))})", "", text)
    text = re.sub(r"([0-9.]+) %", r"(\1/100)", text)
    for printed, python in {"×": "*", "−": "-", "²": "**2", "³": "**3", "^": "**", "√": "sqrt"}.items():
        text = text.replace(printed, python)
    return eval(text, {"__builtins__": {}, "sqrt": math.sqrt, "exp": math.exp})


@pytest.mark.parametrize("display", UnitSystem)
@pytest.mark.parametrize("line", LINES, ids=lambda line: line.split(",")[0])
def test_each_formula_gives_its_answer_in_every_system_of_units(line, display):
    sheet = solved(line)
    assert sheet.steps or line.startswith("convert")
    for step in sheet.steps:
        formula, answer = step.written(display)[1].split(" = ")
        # Figures are printed to three places, which a difference of two of them can use up.
        slack = 0.1 if re.fullmatch(r"[^×/]* − [^×/]*", formula) else 0
        assert arithmetic(formula) == pytest.approx(arithmetic(answer), rel=0.012, abs=slack), formula


@st.composite
def disturbed_examples(draw):
    name, *pairs = draw(st.sampled_from(LINES)).split(", ")
    numbers = st.sampled_from(["0", "-1", "1e-9", "1e-300", "1e9", "1e308", "0.01", "99", "350"])
    for at in draw(st.sets(st.integers(0, len(pairs) - 1), min_size=1, max_size=3)):
        key, _, value = pairs[at].partition("=")
        changed = numbers.map(lambda number, value=value: re.sub("[0-9.]+", number, value, count=1))
        pairs[at] = f"{key}={draw(changed | changed | st.text(max_size=6))}"
    return name, pairs


@settings(max_examples=300)
@given(disturbed_examples())
def test_any_input_gives_finite_figures_or_is_refused(example):
    name, pairs = example
    with suppress(Refused):
        sheet = CALCULATIONS[name].run(CALCULATIONS[name].collect(pairs))
        assert json.dumps(sheet.as_json(), allow_nan=False)
        assert sheet.result_lines(UnitSystem.IP) + sheet.working_lines(UnitSystem.IP) + sheet.note_lines(UnitSystem.IP)


def test_the_plots_pass_through_their_results():
    installed, inherent = solved("authority, open=1 psi, closed=4 psi, rangeability=4").plot.series
    assert (dict(inherent.points)[50], dict(installed.points)[50]) == pytest.approx((50, 75.6), rel=0.001)
    for name in ("finned-tube", "radiant-panel", "operating-point"):
        *curves, mark = solved(next(line for line in LINES if line.startswith(name))).plot.series
        assert all(any(point == pytest.approx(mark.points[0]) for point in curve.points) for curve in curves)

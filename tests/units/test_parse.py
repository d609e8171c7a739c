import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabtool.errors import Refused
from tabtool.units import Ambiguous, Amount, Kind, UnitSystem, parse, parse_number, render
from tabtool.units.parse import mark_shown_by


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *(("1,5", 1.5), (".5", 0.5), (",5", 0.5), ("5.", 5), ("0,140", 0.14), ("2.375", 2.375), ("0133", 133)),
        *(("1 1/2", 1.5), ("1-1/4", 1.25), ("3/4", 0.75), ("1½", 1.5), ("−3", -3), ("1.4E-1", 0.14)),
        *(
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
            ("1,500,000", 1.5e6),
            ("1\u202f200,5", 1200.5),
            ("1234,567", 1234.567),
        ),
    ],
)
def test_numbers(text, number):
    assert parse_number(text) == pytest.approx(number)


# Factors from NIST Special Publication 811, appendix B.
@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("12 kPa", Kind.DP, 12),
        ("4.2 ft", Kind.DP, 4.2 * 2.989067),
        ("1 FT. H20", Kind.DP, 2.989067),
        ("1 psi", Kind.DP, 6.894757),
        ("1 psig", Kind.PRESSURE, 6.894757),
        ("10 inH2O", Kind.DP, 2.490889),
        ("250mbar", Kind.DP, 25),
        ("1 gpm", Kind.FLOW, 0.0630902),
        ("1 igpm", Kind.FLOW, 0.07576817),
        ("360 l/h", Kind.FLOW, 0.1),
        ("3,6 m³/h", Kind.FLOW, 1),
        ("1000 cfm", Kind.AIRFLOW, 471.9474),
        ("1 MBH", Kind.POWER, 0.2930711),
        ("1 ton", Kind.POWER, 3.516853),
        ('1 1/2"', Kind.LENGTH, 0.0381),
        ("4.2 ft", Kind.LENGTH, 1.28016),
        ("Cv 10", Kind.COEFFICIENT, 8.64978),
        ("54F", Kind.TEMPERATURE, 12.22222),
        ("45 degF", Kind.TEMPERATURE, 7.222222),
        ("-40 °F", Kind.TEMPERATURE, -40),
        ("7 ºC", Kind.TEMPERATURE, 7),
        ("54F", Kind.TEMPERATURE_DIFFERENCE, 30),
        ("5 °C", Kind.TEMPERATURE_DIFFERENCE, 5),
        ("DN 40", Kind.SIZE, 0.04),
        ("1 psia", Kind.ABSOLUTE, 6.894757),
        ("1 psig", Kind.ABSOLUTE, 108.219757),
        ("2 bar(g)", Kind.ABSOLUTE, 301.325),
        ("2 bara", Kind.ABSOLUTE, 200),
        ("-20 kPa gauge", Kind.ABSOLUTE, 81.325),
        ("1 inHg", Kind.DP, 3.386389),
        ("1 fps", Kind.VELOCITY, 0.3048),
        ("1 hp", Kind.SHAFT_POWER, 0.7456999),
        ("1 lb/h", Kind.STEAM, 1.259979e-4),
        ("1 Btu/lb", Kind.ENTHALPY, 2.326),
        ("1 Btu/h/ft", Kind.OUTPUT, 0.2930711e-3 / 0.3048),
        ("1 Btu/h/ft/degF", Kind.CONDUCTANCE, 1.730735e-3),
        ("1 lbf", Kind.FORCE, 4.448222),
        ("1 kWh", Kind.ENERGY, 3600),
    ],
)
def test_values(text, kind, value):
    assert parse(text, kind) == pytest.approx(value, rel=1e-6)


def test_a_unit_in_the_text_beats_the_one_assumed():
    assert parse("2 bar", Kind.DP, "psi") == 200
    assert parse("2", Kind.DP, "bar") == 200


@pytest.mark.parametrize(
    ("text", "readings"), [("1,500 l/h", ("1.5 l/h", "1500 l/h")), ("12,345 l/h", ("12.3450 l/h", "12345 l/h"))]
)
def test_a_comma_before_three_digits_is_asked_about(text, readings):
    with pytest.raises(Ambiguous) as doubt:
        parse(text, Kind.FLOW)
    assert doubt.value.readings == readings
    small, large = (parse(reading, Kind.FLOW, mark="unknown") for reading in readings)
    assert large == pytest.approx(1000 * small)


@pytest.mark.parametrize(
    "text",
    ["", "nan", "inf", "2**10", "1,2,3", "1.2.3", "120/98", "1/0", "1 2", "12-14", "1e999", "10²", "5 5 kPa", "--1"],
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(Refused):
        parse(text, Kind.DP, "kPa")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("3 gpm", "unit of flow, not of differential"),
        ("3", "has no unit"),
        ("3 psia", "unit of absolute pressure, not of differential"),
        ("3 pascals", "not a unit"),
    ],
)
def test_a_wrong_unit_is_named(text, said):
    with pytest.raises(Refused, match=said):
        parse(text, Kind.DP)


@pytest.mark.parametrize("text", ["18 psi", "2 bar", "200 kPa", "30 ft"])
def test_an_absolute_pressure_must_say_what_it_is_measured_from(text):
    with pytest.raises(Refused, match="gauge or absolute"):
        parse(text, Kind.ABSOLUTE)


@given(st.text("0123456789.,/ -+eE½'kPaft\"", max_size=12) | st.text(max_size=12))
def test_any_text_is_a_finite_number_or_is_refused(text):
    try:
        value = parse(text, Kind.DP, "kPa")
    except Refused:
        return
    assert abs(value) < float("inf")


@given(st.floats(0.05, 5000), st.sampled_from(Kind), st.sampled_from(UnitSystem))
def test_what_is_shown_can_be_typed_back(value, kind, display):
    assert parse(display.show(value, kind), kind) == pytest.approx(value, rel=0.01, abs=0.051 * ("TEMP" in kind.name))


def test_wording_changes_its_units_and_nothing_else():
    words = ("Room 5 kPa reads ", Amount(29.89, Kind.DP), " across ", Amount(10, Kind.TEMPERATURE_DIFFERENCE))
    assert render(words) == "Room 5 kPa reads 29.9 kPa across 10.0 K"
    assert render(words, UnitSystem.IP) == "Room 5 kPa reads 4.34 psi across 18.0 °F"
    assert render(words, UnitSystem.IP_FEET) == "Room 5 kPa reads 10.0 ft across 18.0 °F"


@given(st.integers(0, 10**9), st.integers(0, 4), st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ", "]))
def test_a_number_in_any_countrys_style_is_itself_or_is_asked_about(digits, places, style):
    number = digits / 10**places
    text = f"{number:,.{places}f}".translate({ord("."): style[0], ord(","): style[1:]})
    assert parse(text, Kind.DP, "kPa", mark=style[0]) == number
    try:
        assert parse(text, Kind.DP, "kPa", mark="unknown") == number
    except Ambiguous as doubt:
        assert number in [parse(reading, Kind.DP, "kPa", mark="unknown") for reading in doubt.readings]


def test_a_value_that_overflows_in_the_base_unit_is_refused():
    with pytest.raises(Refused, match="too large"):
        parse("1e308 bar", Kind.DP)


def test_what_rounds_to_nothing_is_shown_as_nothing_is():
    shown = [UnitSystem.SI.show(value, Kind.DP) for value in (0.0, 1e-12, -0.00004, 0.00006)]
    assert shown == ["0 kPa", "0 kPa", "0 kPa", "0.0001 kPa"]


@pytest.mark.parametrize(("text", "metres"), [("2″", 0.0508), ("2”", 0.0508), ("2’", 0.6096)])
def test_typeset_marks_for_inches_and_feet(text, metres):
    assert parse(text, Kind.LENGTH) == pytest.approx(metres)


@pytest.mark.parametrize(
    ("text", "number"), [("2/3", 0.666667), ("3/8", 0.375), ("5/16", 0.3125), ("1 3/32", 1.09375), ("1/64", 0.015625)]
)
def test_the_fractions_of_sizes_and_turns(text, number):
    assert parse_number(text) == pytest.approx(number)


@pytest.mark.parametrize("text", ["4/4", "5/4", "1/5"])
def test_any_other_fraction_may_be_two_values(text):
    with pytest.raises(Refused, match="not one number"):
        parse_number(text)


@pytest.mark.parametrize("mark", [".", ",", "typed", "unknown"])
def test_a_mark_before_an_exponent_is_always_decimal(mark):
    assert parse_number("1,500E2", mark) == parse_number("1.500E2", mark) == 150


@pytest.mark.parametrize(
    ("text", "mark"),
    [("1.5", "."), ("1,5 l/s", ","), ("1.234,5", ","), ("1,500", None), ("1.500", None), ("15", None), ("3/4", None)],
)
def test_a_number_proves_its_decimal_mark_only_if_it_has_one_reading(text, mark):
    assert mark_shown_by(text) == mark


def test_only_a_size_can_be_a_dn():
    with pytest.raises(Refused, match="not a number"):
        parse("DN 40", Kind.LENGTH)


def test_a_plain_number_takes_no_unit():
    with pytest.raises(Refused, match="plain number"):
        parse_number("3 kPa")


def test_a_key_held_down_is_no_number():
    with pytest.raises(Refused, match="not a number"):
        parse_number("1" * 61)


def test_a_temperature_is_never_shown_as_minus_zero():
    assert UnitSystem.SI.show(-0.04, Kind.TEMPERATURE) == "0.0 °C"


def test_the_systems_of_units_follow_one_another_in_a_ring():
    assert [display.following().label for display in UnitSystem] == ["I-P (psi)", "I-P (ft)", "SI"]

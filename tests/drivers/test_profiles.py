"""Properties of meter profiles: a sound one reads what the meter holds, and a faulty one is refused by name."""

import json
import math
import struct
from contextlib import suppress

import pytest
from emulators import PSI, Instrument, Registers, Script
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tabtool.errors import Refused

KPA = {"kPa": 1, "bar": 100, "mbar": 0.1, "Pa": 0.001, "psi": PSI}
RAW = {
    "uint16": ("H", st.integers(0, 0xFFFF)),
    "int16": ("h", st.integers(-0x8000, 0x7FFF)),
    "uint32": ("I", st.integers(0, 0xFFFFFFFF)),
    "int32": ("i", st.integers(-0x80000000, 0x7FFFFFFF)),
    "float32": ("f", st.floats(width=32)),
}
TEXT = {
    "": {"title": "T", "baud": 9600, "format": "8N1", "medium": "water", "accuracy": 0.1, "patience": 1, "window": 2}
    | {"ask": "P\r", "end": "\r\n", "decimal": ".", "ask_serial": "S\r", "serial_pattern": "(.*)"},
    "reading": {"quantity": "dp", "pattern": "(?P<value>.*)", "unit": "kPa"},
    "fault": {"pattern": "HOLD", "text": "Held."},
}
MODBUS = {
    "": {"title": "M", "baud": 9600, "device": 1, "framing": "rtu", "built_in": False},
    "reading": {"quantity": "dp", "address": 0, "function": 3, "type": "int32", "words": "high-first", "unit": "kPa"}
    | {"scale": 0.5, "invalid": [0]},
    "fault": {"address": 2, "function": 4, "mask": 1, "text": "Empty."},
}
ODD_VALUES = ("nan", "-inf", "0", "-1", "65536", "9" * 400, "9" * 5000, "1e308", "true", "[]", "[[1]]", "[nan]", "{}")
ODD_VALUES += ('""', '"("', '"(?u)a"', '"(?P<value>a)|"', '"\\u0000"', '"\\u20ac"', '"degF"', "1979-05-27", "07:32:00")


class Meter(Instrument):
    line = "12.5"

    def answer(self, request):
        return self.line.encode() + b"\r\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("profiles") / "meter.toml"


def written(path, tables, odd=()):
    """`odd` gives keys, by table and name, the TOML that stands for their value."""
    odd, lines = dict(odd), []
    for table, keys in tables.items():
        lines += [f"[[{table}]]"] if table else []
        values = {key: odd.get((table, key), json.dumps(value)) for key, value in keys.items()}
        lines += [f"{key} = {value}" for key, value in values.items() if value]
    path.write_text("\n".join(lines), encoding="utf-8")
    return str(path)


@settings(max_examples=80)
@given(st.data(), st.sampled_from(sorted(RAW)), st.booleans(), st.sampled_from([1, 0.1, 0.001, -10]), st.integers(0, 9))
def test_a_register_is_read_in_any_type_order_scale_and_unit(path, data, kind, low_first, scale, address):
    (code, raws), unit = RAW[kind], data.draw(st.sampled_from(sorted(KPA)))
    packed = struct.pack(f">{code}", raw := data.draw(raws))
    words = [int.from_bytes(packed[at : at + 2]) for at in range(0, len(packed), 2)]
    reading = {"quantity": "dp", "address": address, "type": kind, "scale": scale, "unit": unit}
    reading |= {"words": "low-first" if low_first else "high-first"} if words[1:] else {}
    meter = Registers(held=[0xAAAA] * address + words[:: -1 if low_first else 1] + [0x5555])
    (sample,) = Script(meter).started("modbus", profile=written(path, {"": {"title": "M"}, "reading": reading})).next()
    if abs(kpa := raw * scale * KPA[unit]) < 0.99e7:
        assert (sample.value, sample.fault) == (pytest.approx(kpa, rel=1e-6), "")
    elif not abs(kpa) < 1.01e7:
        assert "out of range" in sample.fault


@settings(max_examples=80)
@given(st.integers(-99999, 99999), st.integers(1, 4), st.sampled_from(".,"), st.sampled_from(sorted(KPA)), st.data())
def test_a_line_is_read_with_its_own_decimal_mark_and_no_other(path, counts, places, mark, unit, data):
    shown = f"{counts / 10**places:{data.draw(st.sampled_from(['', '+', '10', '=10', '010']))}.{places}f}"
    reading = {"quantity": "dp", "pattern": r"(?P<value>.*) (?P<unit>\w+)"}
    profile = written(path, {"": {"title": "T", "ask": "P\r", "decimal": mark}, "reading": reading})
    conversation = Script(meter := Meter()).started("text", profile=profile)
    meter.line = f"{shown.replace('.', mark)} {unit}"
    assert conversation.next()[0].value == pytest.approx(counts / 10**places * KPA[unit], rel=1e-6)
    meter.line = f"{shown.replace('.', ',' if mark == '.' else '.')} {unit}"
    assert "no reading" in conversation.next()[0].fault


def is_refused_by_name_or_works(driver, profile):
    script = Script(Meter() if driver == "text" else Registers(held=[0, 25, 0]))
    try:
        conversation = script.unstarted(driver, profile=profile)
    except Refused as fault:
        return "meter.toml" in str(fault)
    with suppress(Refused):
        return all(sample.fault or math.isfinite(sample.value) for _ in range(2) for sample in conversation.next())
    return True


@pytest.mark.parametrize(("driver", "tables"), [("text", TEXT), ("modbus", MODBUS)], ids=["text", "modbus"])
def test_any_value_at_any_key(path, driver, tables):
    meter = Meter() if driver == "text" else Registers(held=[0, 25, 0])
    assert Script(meter).started(driver, profile=written(path, tables)).next()[0].value == 12.5
    for place in ((table, key) for table, keys in tables.items() for key in keys):
        for value in ("", *ODD_VALUES):
            assert is_refused_by_name_or_works(driver, written(path, tables, {place: value})), (place, value)


@settings(max_examples=100)
@given(st.sampled_from(["text", "modbus"]), st.integers(0, 300), st.integers(0, 12), st.binary(max_size=6))
@example("text", 0, 300, b"")
def test_a_damaged_profile(path, driver, at, lost, added):
    written(path, TEXT if driver == "text" else MODBUS)
    sound = path.read_bytes()
    path.write_bytes(sound[:at] + added + sound[at + lost :])
    assert is_refused_by_name_or_works(driver, str(path))


def test_a_title_is_not_guessed_from_a_code_page(path):
    written(path, TEXT, {("", "title"): '"Манометр"'})
    path.write_bytes(path.read_text("utf-8").encode("cp1251"))
    with pytest.raises(Refused, match="Save the file as UTF-8"):
        Script().unstarted("text", profile=str(path))

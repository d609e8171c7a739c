"""Each codec on the frames that makers print or that were captured from devices, with no link at all."""

import math
from contextlib import suppress

import emulators
import pytest
from emulators import (
    PSI,
    Additel,
    Crystal,
    Keller,
    Omega,
    Registers,
    Script,
    Tds100h,
    belimo,
    grundfos,
    pushed,
    tuf,
    with_crc,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from tabtool.errors import Refused
from tabtool.instruments import DRIVERS, Garbled, ModbusDriver, Silence
from tabtool.instruments.executor import Conversation
from tabtool.instruments.wire import LONGEST
from tabtool_drivers.crc import crc16

H = bytes.fromhex
ADDITEL, HANNA = {"profile": "additel-681"}, {"profile": "hanna-93551"}
T549, T115, T405 = ({"address": f"ble:T{probe} SN:4711"} for probe in ("549i", "115i", "405i"))
VELOCITY = H("10 80 14 00 00 00 06 A5 08 00 00 00 56 65 6C 6F 63 69 74 79 DB E7 76 3D 02 00 05 1A")
BATTERY = H("10 80 16 00 00 00 07 1D 0C 00 00 00 42 61 74 74 65 72 79 4C 65 76 65 6C A2 C9 B8 42 32 06")
PRESSURE = H("10 80 20 00 00 00 08 95 14 00 00 00") + b"DifferentialPressure" + H("00 24 74 48 00 00 38 8D")
CLAMP = H("10 80 1B 00 00 00 05 B1 0F 00 00 00") + b"LineTemperature" + H("00 00 E8 40 00 00 43 F8")


def cuts(frame):
    """Whole, in two at every byte, and a byte at a time."""
    yield from (lambda data, at=at: [data[:at], data[at:]] for at in range(len(frame)))
    yield lambda data: [bytes([byte]) for byte in data]


def values(samples):
    return {sample.quantity: sample.fault or pytest.approx(sample.value, rel=1e-4) for sample in samples}


def streaming(name, cut=lambda data: [data], **options):
    script = Script(fetched={"2904": H("0E FF A5 27 01 00 00")}, cut=cut)
    conversation = Conversation(DRIVERS.load(name)(options, options.get("address", "")), script)
    if name == "text":
        conversation.started = True
    else:
        conversation.next()
    return script, conversation


def said(instrument, name, **options):
    try:
        return values(Script(instrument).started(name, **options).next())
    except Refused as fault:
        return str(fault)


def test_the_check_value_of_the_crc():
    assert crc16(b"123456789") == 0x4B37


POLLED = [
    ("keller", {}, Keller, H("FA 49 01 A1 A7"), H("FA 49 3F 6D BA AC 00 1A 1B"), {"dp": 92.86296}),
    ("omega-px409", {}, Omega, b"P\r", H("2D 30 2E 30 31 36 20 50 53 49 20 47 0D 0A 3E"), {"pressure": -0.016 * PSI}),
    ("crystal-xp2i", {}, Crystal, b"?P,U\r", b"     2478.\r\n      mbar\r\n", {"dp": 247.8}),
    ("text", ADDITEL, Additel, b"255:R:MRMD:1\r\n", b"001:F:MRMD:12.345:KPA\0", {"pressure": 12.345}),
]


@pytest.mark.parametrize("echo", [False, True], ids=["plain", "echo"])
@pytest.mark.parametrize(("name", "options", "kind", "asked", "reply", "expected"), POLLED, ids=[p[0] for p in POLLED])
def test_a_reply_however_it_is_split(name, options, kind, asked, reply, expected, echo):
    script = Script(kind(echoes=echo))
    conversation = script.started(name, **options)
    script.answer = {asked: asked * echo + reply}.__getitem__
    for script.cut in cuts(asked + reply):
        assert values(conversation.next()) == expected


@pytest.mark.parametrize(("name", "options", "kind", "asked", "reply", "expected"), POLLED, ids=[p[0] for p in POLLED])
def test_a_reply_cut_short_gives_no_value_and_spoils_no_other(name, options, kind, asked, reply, expected):
    for length in range(len(reply)):
        script = Script(instrument := kind())
        conversation = script.started(name, **options)
        script.answer = {asked: reply[:length]}.__getitem__
        with pytest.raises(Refused, match=r"cut short|does not answer"):
            conversation.next()
        script.answer = instrument
        script.push(reply[length:])
        conversation.next()
        assert [sample.value for sample in conversation.next()] == [pytest.approx(12.5, rel=1e-4)]


@pytest.mark.parametrize(
    ("name", "options", "frame", "expected"),
    [
        ("testo", T405, VELOCITY, {"air_velocity": 0.06028}),
        ("testo", T405, BATTERY, {"battery": 92.394}),
        ("testo", T549, PRESSURE, {"pressure": 250}),
        ("testo", T115, CLAMP, {"temperature": 7.25}),
        ("testo", T115, b"\x10\x80\x03" + CLAMP, {"temperature": 7.25}),
        ("testo", T115, pushed(b"LineTemperature", 0, b"\x00\x08"), {"temperature": "It has no measurement."}),
        ("testo", T549, pushed(b"ButtonClick", 1), {}),
        ("text", HANNA, b"kT1    44.6F Lo  40.0 Hi  70.1\r\n", {"temperature": 7.0}),
        ("text", HANNA, b"kTd    -5.5C T1   6.7 T2  12.2\r\n", {"temperature": 6.7, "temperature_2": 12.2}),
        ("simulated", {}, b"dp=27.58\n", {"dp": 27.58}),
    ],
)
def test_a_pushed_frame_however_it_is_split(name, options, frame, expected):
    script, conversation = streaming(name, **options)
    for script.cut in cuts(frame):
        script.push(frame)
        assert values(conversation.next()) == expected


@pytest.mark.parametrize(
    ("name", "framing", "asked", "reply", "words"),
    [
        ("belimo", "rtu", H("01 03 00 09 00 02 14 09"), H("01 03 04 E3 60 00 16 4C 67"), [0xE360, 0x16]),
        (
            "belimo",
            "rtu",
            H("01 03 00 13 00 06 34 0D"),
            H("01 03 0C 02 9E 11 36 04 C4 15 14 02 26 03 DE 5A 8E"),
            [670, 4406, 1220, 5396, 550, 990],
        ),
        ("tuf-2000", "rtu", H("01 03 00 02 00 02 65 CB"), H("01 03 04 3F 75 F0 7B E3 DE"), [0x3F75, 0xF07B]),
        ("tuf-2000", "rtu", H("01 03 00 00 00 02 C4 0B"), H("01 03 04 06 51 3F 9E 3B 32"), [0x0651, 0x3F9E]),
        ("tuf-2000", "rtu", H("01 03 00 00 00 0A C5 CD"), with_crc(H("01 03 14") + bytes(20)), [0] * 10),
        ("tuf-2000", "ascii", b":01030000000AF2\r\n", b":010314" + b"00" * 20 + b"E8\r\n", [0] * 10),
    ],
)
def test_modbus_frames_however_they_are_split(name, framing, asked, reply, words):
    address = int(asked[5:9], 16) if framing == "ascii" else asked[3]
    driver = DRIVERS.load(name)({"framing": framing})
    for before in (b"", asked, b"\x01\x03\xff\x00"):
        for cut in cuts(before + reply):
            conversation = Conversation(driver, Script({asked: before + reply}.__getitem__, cut))
            assert conversation.run(driver.registers(address, len(words))) == words


def test_words_captured_from_meters():
    assert ModbusDriver.number([15568, 16611], "float32") == pytest.approx(7.1011734)
    assert ModbusDriver.number([65480, 65535], "int32") == -56
    assert ModbusDriver.number([0x3F75, 0xF07B], "float32", low_first=False) == pytest.approx(0.960701)


def test_no_flipped_bit_passes_a_checksum():
    script = Script(Keller())
    keller, (radio, testo) = script.started("keller"), streaming("testo", **T549)
    valve = (bus := Script(Registers(held=belimo()))).started("belimo")
    frames = H("FA 49 3F 6D BA AC 00 1A 1B"), H("01 03 04 E3 60 00 16 4C 67"), PRESSURE
    for bit in range(8 * len(PRESSURE)):
        bad = [(int.from_bytes(frame) ^ 1 << bit % (8 * len(frame))).to_bytes(len(frame)) for frame in frames]
        script.answer, bus.answer = (lambda _, frame=frame: frame for frame in bad[:2])
        radio.push(bad[2])
        talks = keller.driver.sample(), valve.driver.registers(9, 2), testo.driver.sample()
        for conversation, talk in zip((keller, valve, testo), talks, strict=True):
            with pytest.raises(Refused):
                conversation.run(talk)
    radio.push(PRESSURE)
    assert values(testo.next()) == {"pressure": 250}


def test_keller_frames_of_the_manual():
    script = Script(Keller())
    conversation = script.started("keller")
    assert script.sent[0] == H("FA 30 04 43")
    script.answer = {H("FA 49 04 A2 67"): H("FA 49 41 C9 B8 00 00 E0 CC")}.__getitem__
    assert conversation.run(conversation.driver.read(4)) == (pytest.approx(25.21484), 0)
    script = Script(lambda asked: H("01 30 05 14 05 32 0A 01 F1 E7") if asked == H("01 30 34 00") else plain(asked))
    plain = Keller(initialised=True)
    assert script.started("keller", device="1").driver.model.endswith("5.20-5.50")


def test_keller_is_initialised_again_after_losing_power():
    conversation = Script(instrument := Keller()).started("keller")
    instrument.initialised, instrument.serial = False, 99
    assert instrument(H("FA 49 01 A1 A7")) == H("FA C9 20 79 06")
    assert (values(conversation.next()), conversation.driver.serial) == ({"dp": 12.5}, "99")


def test_an_echo_alone_is_not_a_keller_zero():
    conversation = (script := Script(instrument := Keller(echoes=True))).started("keller")
    instrument.asleep = True
    with pytest.raises(Refused, match="does not answer"):
        conversation.zero()
    instrument.asleep = False
    conversation.zero()
    assert (script.sent[-1], values(conversation.next())) == (H("FA 5F 00 01 68"), {"dp": 0})


@pytest.mark.parametrize("echoes", [False, True])
def test_a_keller_with_two_sensors_is_read_by_their_difference(echoes):
    assert said(Keller(sensors=0b110, ch0=1, echoes=echoes), "keller") == {"dp": 12.5}
    assert "not set to their difference" in said(Keller(sensors=0b110, ch0=3, echoes=echoes), "keller")
    assert "absolute" in said(Keller(sensors=0b110, ch0=1, echoes=echoes), "keller", kind="pressure")


@pytest.mark.parametrize("firmware", [(3, 50), (5, 50)], ids=["too old", "said to be new enough"])
def test_a_keller_without_function_32_never_gives_the_pressure_in_the_line(firmware):
    def old(lacks=(32,), **state):
        return said(Keller(firmware=firmware, lacks=lacks, **state), "keller")

    assert old() == old(sensors=0b110, ch0=1) == old(sensors=0b110, ch0=13, echoes=True) == {"dp": 12.5}
    assert "not set to their difference" in old(sensors=0b110)
    assert "how many sensors" in old(lacks=(32, 100), sensors=0b110, ch0=1)


@pytest.mark.parametrize(
    ("unit", "kpa"),
    [
        *((spelling, 0.249089) for spelling in ("IN-H2O", "in H2O", "inH2O", "IN_WC", "in. w.c.")),
        *(("FT H2O", 2.98907), ("cm H2O", 0.0980665), ("mm-Hg", 0.133322), ("Torr", 0.133322)),
        *(("kg/cm2", 98.0665), ("oz/in2", 0.430922), ("PSID", PSI), ("hPa", 0.1)),
    ],
)
def test_a_unit_is_known_however_it_is_spelt(unit, kpa):
    assert said(Omega(unit=unit, kpa=5 * kpa, kpa_per_unit=kpa), "omega-px409") == {"dp": 5 * kpa}
    assert said(Crystal(unit=unit, shows="5.0"), "crystal-xp2i") == {"dp": 5 * kpa}


def test_a_gateway_that_gets_no_answer_is_a_lost_reply():
    conversation = (script := Script(Registers(held=tuf()))).started("tuf-2000", framing="rtu")
    script.answer = lambda _: with_crc(H("01 83 0B"))
    with pytest.raises(Silence, match="no device at that address"):
        conversation.next()


@pytest.mark.parametrize(
    ("name", "instrument", "why"),
    [
        ("keller", Keller(kpa=math.inf, status=2), "over range"),
        ("keller", Keller(kpa=-math.inf, status=2), "under range"),
        ("keller", Keller(kpa=math.nan), "out of range"),
        ("keller", Keller(status=0x02), "out of range"),
        ("keller", Keller(status=0x10), "sensor has failed"),
        ("keller", Keller(status=0x80), "power-up"),
        ("keller", Keller(asleep=True, echoes=True), "does not answer"),
        ("omega-px409", Omega(kpa=101 * PSI), "over range"),
        ("omega-px409", Omega(kpa=-3 * PSI), "hoses swapped"),
        ("omega-px409", Omega(kind="A"), "absolute"),
        ("omega-px409", Omega(kind=""), "does not say what it measures"),
        ("omega-px409", Omega(unit="LBS"), "made to read in 'LBS'"),
        ("crystal-xp2i", Crystal(shows="BATT"), "battery"),
        ("crystal-xp2i", Crystal(shows="ERR 1"), "memory check"),
        ("crystal-xp2i", Crystal(shows="+OL"), "over range"),
        ("crystal-xp2i", Crystal(shows="2478"), "no reading"),
        ("crystal-xp2i", Crystal(unit="furlong"), "'furlong' is not a unit"),
        ("belimo", Registers(held=belimo(r103=312)), "firmware 3.12"),
        ("belimo", Registers(held=belimo(r3=1)), "device type 1"),
        ("belimo", Registers(held=belimo()[:140]), "register 147: no such register"),
    ],
)
def test_what_is_no_reading_is_named(name, instrument, why):
    result = said(instrument, name)
    assert why in (result if isinstance(result, str) else result["dp"])


@pytest.mark.parametrize("reply", [H("AA 3B 00 00 20 40") + b"\r\n>", b"1.5 SI D\r\n>", b"\r\n@P unsupported\r\n>"])
def test_omega_takes_nothing_but_a_whole_text_reply(reply):
    conversation = (script := Script(Omega())).started("omega-px409")
    script.answer = lambda _: reply
    with pytest.raises(Garbled):
        conversation.run(conversation.driver.sample())


def test_a_crystal_that_restarts_has_lost_its_zero():
    conversation = (script := Script(gauge := Crystal())).started("crystal-xp2i")
    assert (conversation.driver.serial, conversation.driver.lost_zero) == ("654321", False)
    script.push(b"\0=XP2I R0019 100PSI=\r")
    assert values(conversation.next()) == {"dp": 12.5} and conversation.driver.lost_zero
    gauge.acknowledges = b"X,0"
    with pytest.raises(Refused, match="locked"):
        conversation.zero()
    gauge.acknowledges = b"A,0"
    conversation.zero()
    conversation.next()
    assert not conversation.driver.lost_zero


def test_a_crystal_that_may_have_one_port_is_not_taken_for_differential_unasked():
    def warning(**settings):
        return Script(Crystal(model=b"300PSIXP2I")).started("crystal-xp2i", **settings).driver.warning

    assert "kind=pressure" in warning() and not warning(kind="dp") and not warning(kind="pressure")


@pytest.mark.parametrize(
    ("record", "why"),
    [
        (b"kT1 H   7.2C Lo   6.9 Hi  21.0", "not live"),
        (b"kT1R    7.2C Lo   6.9 Hi  21.0", "relative"),
        (b"kT1    OVRGC Lo   6.9 Hi      ", "'OVRG'"),
        (b"kT1   ---- C Lo   6.9 Hi  21.0", "'----'"),
    ],
)
def test_hanna_records_that_are_not_readings(record, why):
    script, conversation = streaming("text", **HANNA)
    script.push(record + b"\r\n")
    try:
        result = conversation.next()[0].fault
    except Refused as fault:
        result = str(fault)
    assert why in result


def test_tdwlb_counts_are_big_endian_and_never_joined_across_notifications():
    script, conversation = streaming("tdwlb")
    script.chunks += [H("01 C8"), H("01"), H("C8"), H("FF FD")]
    assert [values(conversation.next()) for _ in range(4)] == [
        {"pressure": 45.6 * PSI},
        {},
        {},
        {"pressure": -0.3 * PSI},
    ]
    assert not script.sent  # a zero on connecting would throw away the line's pressure


def test_tdwlb_takes_its_scale_from_the_descriptor_and_guesses_no_unit():
    script = Script(fetched={"2904": H("0E FE 80 27 01 00 00"), "b4c0": H("01 C8")})
    assert values(script.started("tdwlb").next()) == {"pressure": 456}
    with pytest.raises(Refused, match="not known"):
        Script(fetched={"2904": H("0E FF 2F 27 01 00 00")}).started("tdwlb")


def test_testo_is_started_as_captured_and_known_by_its_name():
    script = Script(emulators.Testo())
    assert script.started("testo", **T549).driver.serial == "4711"
    assert script.sent == [
        H("56 00 03 00 00 00 0C 69 02 3E 81"),
        H("20 00 00 00 00 00 07 7B"),
        H("11 00 00 00 00 00 03 5A"),
    ]
    for name, why in (("T510i SN:1", "air only"), ("T605i SN:1", "not known"), ("Kettle", "not that of a Testo")):
        assert why in said(emulators.Testo(), "testo", address=f"ble:{name}")


def test_belimo():
    checks = {"flow_control_mode": 1, "delta_t_manager_off": 1, "no_faults": 1, "no_faults_but_glycol": 1}
    checks |= {"design_flow_called_for": 1}
    faulty = {"no_faults": 0, "no_faults_but_glycol": 0}
    sound = {"flow": 1500 / 3600, "water_in": 6.7, "water_out": 12.2} | checks

    def reading(**changes):
        return said(Registers(held=belimo(**changes)), "belimo")

    assert reading() == sound
    assert reading(r116=0, r179=1) == sound | {"flow_control_mode": 0, "delta_t_manager_off": 0}
    assert reading(r104=1 << 4) == sound | faulty
    assert reading(r104=1 << 12) == sound | {"no_faults": 0}
    assert reading(r104=1 << 7) == sound | faulty | {"flow": "The valve reports: flow measurement error."}
    assert reading(r19=0x10000 - 250)["water_in"] == -2.5
    assert reading(r147=0)["flow"] == reading(r9=0xFFFF, r10=0xFFFF)["flow"] == 0.42
    assert "disagree" in reading(r147=5)["flow"]
    assert reading(r19=0xFFFF, r116=0xFFFF, r104=0xFFFF, r0=0xFFFF).keys() == {
        "flow",
        "water_out",
        "delta_t_manager_off",
    }
    assert reading(r3=2, r179=0xFFFF) == {key: value for key, value in sound.items() if key != "water_in"}
    assert said(Registers(held=belimo()), "belimo", pipe="supply")["water_in"] == 12.2


def test_a_belimo_that_is_overridden_away_from_design_flow_says_so():
    conversation = Script(valve := Registers(held=belimo(r1=1))).started("belimo")
    conversation.next()
    assert conversation.driver.warning == "The valve is overridden to open."
    valve.held = belimo(r1=5)
    conversation.next()
    assert not conversation.driver.warning


@pytest.mark.parametrize(
    ("registers", "called_for", "warning"),
    [
        ({"r0": 4000}, 0, "the set point is 40 %"),
        ({"r0": 9900}, 1, ""),
        ({"r0": 4000, "r1": 5}, 1, ""),
        ({"r1": 6}, 0, "overridden to Vnom"),
        ({"r118": 0, "r11": 4000}, 0, "the set point is 40 %"),
        ({"r118": 0, "r11": 10000, "r0": 0}, 1, ""),
        ({"r118": 0, "r15": 20, "r106": 5000, "r110": 100}, 0, "the set point is 40 %"),
        ({"r118": 0, "r15": 14, "r106": 4100, "r110": 35}, 1, ""),
        ({"r118": 0}, None, ""),
    ],
)
def test_a_belimo_says_whether_its_controls_call_for_design_flow(registers, called_for, warning):
    conversation = Script(Registers(held=belimo(**registers))).started("belimo")
    assert values(conversation.next()).get("design_flow_called_for") == called_for
    assert warning in conversation.driver.warning and bool(warning) == bool(conversation.driver.warning)


def test_a_belimo_spells_its_serial_as_its_label_does_and_only_remarks_on_glycol():
    conversation = Script(Registers(held=belimo(serial=8, r100=839, r101=31324, r104=1 << 12))).started("belimo")
    conversation.next()
    driver = conversation.driver
    assert (driver.serial, driver.warning, driver.remark) == ("00839-31324-xxx-008", "", "The valve detects glycol.")


def test_grundfos():
    def reading(**changes):
        return said(Registers(held=grundfos(**changes)), "grundfos")

    motor = {"motor_speed": 2950, "motor_frequency": 49.2, "motor_current": 1.7, "motor_power": 0.371}
    assert reading() == {"flow": 3.5, "head": 65, "inlet_pressure": 150, "liquid_temperature": 60} | motor
    assert reading(r311=1, r312=9464)["motor_power"] == 75
    assert reading(r314=0xFFFF, r311=0xFFFF, r312=0xFFFF).keys().isdisjoint({"inlet_pressure", "motor_power"})
    for changes, why in (
        ({"r220": 1}, "too low"),
        ({"r220": 2}, "too high"),
        ({"r220": 0xFFFF}, "does not say"),
        ({"r301": 0xFFFF}, "gives no flow"),
        ({"r204": 57}, "alarm 57"),
    ):
        assert why in reading(**changes)["flow"]


@pytest.mark.parametrize(
    ("state", "settings", "expected"),
    [
        ({}, {}, {"flow": 1}),
        ({"end": b"\r", "echoes": True}, {}, {"flow": 1}),
        ({"flow": 86.4, "unit": "m3/d", "signal": "UP:81.2,DN:80.9,Q=75"}, {}, {"flow": 1}),
        ({"flow": 600, "unit": "GAL/h "}, {}, {"flow": 0.630902}),
        ({"flow": -1800, "unit": "l"}, {}, {"flow": -0.5}),
        ({"unit": ""}, {"volume": "m3"}, {"flow": 1}),
        ({"unit": ""}, {}, "does not say its unit"),
        ({"unit": "bal/h"}, {}, "in 'bal/h'"),
        ({"unit": "m/s"}, {}, "in 'm/s'"),
        ({"signal": "S=000,000 Q=00"}, {}, "quality is 0"),
    ],
)
def test_tds_100h(state, settings, expected):
    result = said(Tds100h(**state), "tds-100h", **settings)
    assert expected in result if isinstance(expected, str) else result == expected


def test_tds_100h_takes_the_checksum_that_the_manual_prints_and_no_damaged_reply():
    conversation = (script := Script(meter := Tds100h())).started("tds-100h")
    printed = b"+0.000000E+00m3/d!AC\r"
    for bit in (None, *range(8 * len(printed[:-3]))):
        reply = printed if bit is None else (int.from_bytes(printed, "little") ^ 1 << bit).to_bytes(21, "little")
        script.answer = lambda request, reply=reply: reply if request == b"PDQH\r" else meter(request)
        if bit is None:
            assert values(conversation.next()) == {"flow": 0}
            continue
        with pytest.raises(Refused):
            conversation.run(conversation.driver.sample())


def test_tuf_2000():
    def reading(**changes):
        return said(Registers(held=tuf(**changes)), "tuf-2000", framing="rtu")

    assert reading() == reading(errors=1 << 7) == {"flow": 1.2345678 / 3.6, "water_in": 7.1011734, "water_out": 12}
    assert reading(errors=0b1001)["flow"] == "It reports: no signal, empty pipe."
    assert "temperature circuit" in reading(errors=1 << 12)["water_in"]
    conversation = Script(Registers(held=tuf(quality=806))).started("tuf-2000", framing="rtu")
    conversation.next()
    assert "quality is 38" in conversation.driver.warning


FUZZED = {
    "keller": ("keller", {}, Keller),
    "omega": ("omega-px409", {}, Omega),
    "crystal": ("crystal-xp2i", {}, Crystal),
    "additel": ("text", ADDITEL, Additel),
    "hanna": ("text", HANNA, None),
    "testo": ("testo", T549, None),
    "tdwlb": ("tdwlb", {}, None),
    "belimo": ("belimo", {}, lambda: Registers(held=belimo())),
    "belimo-tcp": ("belimo", {"framing": "tcp"}, None),
    "grundfos": ("grundfos", {}, lambda: Registers(held=grundfos())),
    "tds-100h": ("tds-100h", {}, Tds100h),
    "tuf-ascii": ("tuf-2000", {}, None),
    "modbus": ("modbus", {"profile": "meter.toml"}, None),
    "simulated": ("simulated", {}, None),
}
SCRAPS = [b"\r\n", b"\r\n>", b"\0", b"12.5", b" PSI D", b":0103", b"\xfa\x49", b"\x01\x03", PRESSURE[:8], b"x" * 900]


@pytest.mark.parametrize("case", FUZZED)
def test_arbitrary_bytes_neither_crash_a_codec_nor_grow_its_buffer(case, tmp_path, monkeypatch):
    name, options, kind = FUZZED[case]
    monkeypatch.chdir(tmp_path)
    reading = '[[reading]]\nquantity = "dp"\naddress = 0\ntype = "int16"\nunit = "kPa"'
    (tmp_path / "meter.toml").write_text(f'title = "M"\n{reading}')
    driver_kind = DRIVERS.load(name)

    @settings(max_examples=40)
    @given(st.lists(st.binary(min_size=1, max_size=40) | st.sampled_from(SCRAPS), max_size=30), st.booleans())
    def fuzz(chunks, started):
        script = Script(kind()) if kind else Script()
        conversation = Conversation(driver_kind(options, options.get("address", "")), script)
        with suppress(Refused):
            conversation.next()
        conversation.started = started
        script.answer = lambda _: script.chunks.extend(chunks) or b""
        for _ in range(4):
            script.chunks += chunks
            with suppress(Refused):
                assert all(sample.fault or math.isfinite(sample.value) for sample in conversation.next())
            wire = conversation.driver.wire
            assert len(wire.buffer) <= LONGEST + 900 and len(wire.heard) <= LONGEST

    fuzz()

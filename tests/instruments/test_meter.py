"""Steadiness, staleness, pairs and zeroing."""

import errno
import time
from contextlib import closing
from datetime import datetime, timedelta

import pytest
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason
from emulators import Crystal, Hanna, Keller, Omega, Wired, eventually, quick
from serial import SerialException

from support import tabtool
from tabtool.errors import Refused
from tabtool.instruments import Driver, Sample
from tabtool.instruments.instrument_set import InstrumentSet, ReadingRequest
from tabtool.instruments.links import advice_on_opening
from tabtool.instruments.meter import Meter
from tabtool.instruments.roles import ROLES, InstrumentConfig
from tabtool.instruments.saved_config import SavedInstruments, Zero
from tabtool.instruments.serial_numbers import is_same_serial
from tabtool.instruments.source import RoleSource, TooHighToZero
from tabtool.instruments.steady import Point, judged
from tabtool.settings import folder
from tabtool.units import Kind, render

__all__ = ["quick"]


def points(values, apart=0.3, resolution=0.0):
    return [Point(place * apart, value, resolution) for place, value in enumerate(values)]


def reads(source, value, tolerance=0.01):
    return eventually(lambda: (live := source.live()) and live.steady and abs(live.value - value) < tolerance and live)


@pytest.mark.parametrize(
    ("run", "kind", "steady"),
    [
        pytest.param(points([20.1, 19.9] * 4), Kind.DP, True, id="settled"),
        pytest.param(points([20.0] * 7, apart=1), Kind.DP, False, id="too few"),
        pytest.param(points([20.0] * 50, apart=0.01), Kind.DP, False, id="too brief"),
        pytest.param(points([20 + 0.2 * n for n in range(8)]), Kind.DP, False, id="drifting"),
        pytest.param(points([18, 22] * 4), Kind.DP, False, id="swinging"),
        pytest.param(points([20] * 300 + [24], apart=0.01), Kind.DP, False, id="just begun to move"),
        pytest.param(points([0.05, -0.05] * 4), Kind.DP, True, id="noise about zero"),
        pytest.param(points([6.9, 7.6] * 4, resolution=0.69), Kind.DP, True, id="between two counts"),
        pytest.param(points([80 + 0.05 * n for n in range(8)]), Kind.TEMPERATURE, False, id="warming"),
        pytest.param(points([0.1, 0.0] * 4), Kind.TEMPERATURE, True, id="at freezing"),
    ],
)
def test_steadiness(run, kind, steady):
    assert judged(run, kind, seconds=2).steady == steady


def test_a_steady_reading_is_the_mean_of_its_window():
    assert judged(points([5, 50, *[20.1, 19.9] * 4]), Kind.DP, 2) == (pytest.approx(20), pytest.approx(0.1), 8, True)


def test_a_sample_is_as_old_as_its_request_and_does_not_stay_live(monkeypatch):
    meter, now = Meter(InstrumentConfig("keller", "COM3")), time.monotonic()
    meter._keep([Sample("dp", 20)], asked=now - 1)
    assert len(meter.points("dp")) == 1 and not meter.points("dp", since=now - 0.5)
    monkeypatch.setattr("time.monotonic", lambda: now + 60)
    assert not meter.points("dp") and "gives no dp" in meter.why_no("dp")


def test_over_range_a_changed_unit_and_sleep(monkeypatch):
    monkeypatch.setattr(Driver, "patience", 0.3)
    with (
        Wired(gauge := Crystal()) as wired,
        closing(InstrumentSet({"meter1": InstrumentConfig("crystal-xp2i", wired.address)})) as instruments,
    ):
        reads(source := instruments.source(ReadingRequest("dp")), 12.5)
        gauge.unit = "PSI"
        eventually(lambda: "changed to psi" in source.remarks)
        reads(source, 12.5)
        for state, why in (("shows", "over range"), ("asleep", "turns itself off")):
            setattr(gauge, state, "+OL")
            eventually(lambda why=why: why in source.trouble)
            assert source.live() is None
            setattr(gauge, state, "")
            reads(source, 12.5)


def test_a_crackling_line_still_settles_and_on_the_right_value():
    class Crackling(Keller):
        replies = 0

        def answer(self, request):
            self.replies += request[1] == 73
            return b"\xfa\x49\x00" * (self.replies % 3) + super().answer(request)

    with (
        Wired(Crackling()) as wired,
        closing(InstrumentSet({"meter1": InstrumentConfig("keller", wired.address)})) as instruments,
    ):
        assert reads(instruments.source(ReadingRequest("dp")), 12.5).spread < 1e-9


def test_a_fault_in_a_driver_is_logged_once_and_survived(monkeypatch):
    with (
        Wired(Keller()) as wired,
        closing(InstrumentSet({"meter1": InstrumentConfig("keller", wired.address)})) as instruments,
    ):
        with monkeypatch.context() as broken:
            broken.setattr("tabtool_drivers.keller.Keller.sample", lambda self: 1 / 0)
            eventually(lambda: "ZeroDivisionError" in instruments.source(ReadingRequest("dp")).trouble)
        reads(instruments.source(ReadingRequest("dp")), 12.5)
    assert (folder() / "errors.log").read_text().count("Traceback") == 1


def test_two_probes_make_one_meter():
    with Wired(high := Omega(kind="G", kpa=312)) as one, Wired(Omega(kind="G", kpa=300)) as other:
        roles = {"meter1": InstrumentConfig("omega-px409", one.address, {"accuracy": "0.3 kPa"})}
        with closing(InstrumentSet(roles)) as instruments:
            eventually(lambda: "Add a second probe" in instruments.source(ReadingRequest("dp")).trouble)
            assert instruments.source(ReadingRequest("dp")).live() is None
            reads(instruments.source(ReadingRequest("pressure")), 312)
            instruments.give("meter1-low", InstrumentConfig("omega-px409", other.address))
            reads(instruments.source(ReadingRequest("dp")), 12)
            reads(instruments.source(ReadingRequest("pressure", part="suction")), 300)
            reads(instruments.source(ReadingRequest("pressure", part="discharge")), 312)
            assert "accuracy is not on record" in instruments.source(ReadingRequest("dp")).warning(12)
            instruments.give("meter1-low", InstrumentConfig("omega-px409", other.address, {"accuracy": "±4 mbar"}))
            pair = instruments.source(ReadingRequest("dp"))
            assert (pair.accuracy, pair.warning(12)) == (pytest.approx(0.5), "")
            assert render(pair.warning(2)) == "The probes' uncertainty of ±0.500 kPa swamps this signal."
            high.kpa = 301.5
            instruments.zero("meter1")
            high.kpa = 311.5
            reads(pair, 10)
            other.plugged = False
            eventually(lambda: pair.trouble.startswith("Low side: "))
            assert pair.live() is None


def test_a_kept_zero_is_for_one_instrument_and_one_day():
    with Wired(transducer := Omega(kpa=12.5)) as wired:
        roles = {"meter1": InstrumentConfig("omega-px409", wired.address)}
        with closing(InstrumentSet(roles)) as instruments:
            with pytest.raises(TooHighToZero):
                instruments.zero("meter1")
            transducer.kpa = 0.5
            instruments.zero("meter1")
        transducer.kpa = 10.5
        done = tabtool("meter", "read", "omega-px409", wired.address)
        assert done.stdout == "dp 10.0 kPa\n" and "zero offset of 0.5" in done.stderr
    (zero,) = SavedInstruments.load().zeros.values()
    assert zero.holds_for("4711A") and not zero.holds_for("4712A")
    assert not zero._replace(time=datetime.now().astimezone() - timedelta(hours=13)).holds_for("4711A")


def test_a_kept_zero_is_never_dropped_without_a_word():
    meter = Meter(config := InstrumentConfig("omega-px409", "COM3"))
    zero = Zero(0.5, "4711A", datetime.now().astimezone())
    source = RoleSource("meter1", ROLES["meter1"], config, meter, zeros={"omega-px409 COM3": zero})
    assert not source.offset and "zero is not used" in source.warning(12)
    meter.driver.serial = "4711A"
    assert (source.offset, source.warning(12), source.remarks) == (0.5, "", "")
    source.zeros["omega-px409 COM3"] = zero._replace(time=zero.time - timedelta(hours=13))
    assert not source.offset and "too old" in source.remarks


def test_a_calibration_is_not_lent_to_another_instrument():
    record = {"serial": "123456", "calibrated": "2020-03-31", "accuracy": "0.05 psi"}
    with (
        Wired(keller := Keller()) as wired,
        closing(InstrumentSet({"meter1": InstrumentConfig("keller", wired.address, record)})) as instruments,
    ):
        reads(source := instruments.source(ReadingRequest("dp")), 12.5)
        assert (source.detail()["calibrated"], source.detail()["accuracy"]) == ("2020-03-31", 0.3447)
        assert "over a year ago" in source.remarks
        keller.serial, keller.initialised = 99, False
        eventually(lambda: source.serial == "99")
        assert source.detail().keys() == {"role", "model"} and "not 123456" in source.remarks


@pytest.mark.parametrize(
    ("recorded", "same"),
    [("00839-31324-064-008", True), ("839-31324-8", True), ("00839-31324-064-009", False), ("00839-31324", False)],
)
def test_a_serial_with_an_unknown_group_fits_its_label_and_its_older_spelling(recorded, same):
    assert is_same_serial("00839-31324-xxx-008", recorded) == same


def test_each_step_is_offered_only_an_instrument_that_reads_it(tmp_path):
    roles = {
        "meter1": InstrumentConfig("keller", str(tmp_path / "a")),
        "flow": InstrumentConfig("tuf-2000", str(tmp_path / "b")),
        "valve": InstrumentConfig("belimo", str(tmp_path / "c"), {"accuracy": "0.01 l/s"}),
    }
    with closing(InstrumentSet(roles)) as instruments:

        def offered(quantity, **where):
            source = instruments.source(ReadingRequest(quantity, **where))
            return source and (source.config.driver, source.quantity)

        assert offered("dp") == offered("coil_dp", electronic=True) == ("keller", "dp")
        assert (offered("flow"), offered("flow", electronic=True)) == (("tuf-2000", "flow"), ("belimo", "flow"))
        assert offered("water_out", electronic=True) == ("belimo", "water_out")
        assert "accuracy" not in instruments.source(ReadingRequest("water_out", electronic=True)).detail()
        assert {offered(other) for other in ("water_in", "pressure", "airflow")} == {None}
        assert offered("dp", meter=2) is offered("air_in", electronic=True) is None
        assert instruments.source_of_checks(["no_faults"], ReadingRequest(electronic=True))
        assert not instruments.source_of_checks(["no_faults"], ReadingRequest())


def test_a_roving_air_probe_is_not_offered_for_water():
    with Wired(Hanna()) as wired:
        air_probe = InstrumentConfig("text", wired.address, {"profile": "hanna-93551", "medium": "air"})
        with closing(InstrumentSet({"temperature": air_probe})) as instruments:
            assert "for air only" in instruments.source(ReadingRequest("water_in")).trouble
            assert instruments.source(ReadingRequest("air_in")).quantity == "temperature"
            with pytest.raises(Refused, match="for air only"):
                instruments.give("water_out", air_probe)


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (SerialException(errno.EACCES, "could not open port"), "dialout|in use"),
        (SerialException("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)"), "in use"),
        (SerialException("could not open port 'COM3': FileNotFoundError(2, 'Not found', None, 2)"), "Plug the"),
        (
            SerialException(
                "Cannot configure port, something went wrong. Original message: "
                "PermissionError(13, 'A device attached to the system is not functioning.', None, 31)"
            ),
            "Windows error 31). Unplug it",
        ),
        (SerialException("could not open port 'COM3': PermissionError(13, 'Ein Gerät...', None, 31)"), "its driver"),
        (SerialException("could not open port 'COM3': OSError(22, 'Timeout', None, 121)"), "Unplug it"),
        (SerialException("Cannot configure port. OSError(22, 'Incorrect', None, 87)"), "baud rate"),
    ],
)
def test_advice_on_a_port(error, advice):
    assert any(words in advice_on_opening("COM3", error) for words in advice.split("|"))


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (FileNotFoundError(), "no Bluetooth LE"),
        (BleakBluetoothNotAvailableError("", BleakBluetoothNotAvailableReason.POWERED_OFF), "switched off"),
        (BleakBluetoothNotAvailableError("", BleakBluetoothNotAvailableReason.DENIED_BY_USER), "not allowed"),
    ],
)
def test_advice_on_bluetooth(error, advice, monkeypatch):
    def no_backend():
        raise error

    monkeypatch.setattr("bleak.get_platform_scanner_backend_type", no_backend)
    done = tabtool("meter", "scan")
    assert done.exit_code == 1 and advice in done.stderr

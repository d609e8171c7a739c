"""Every driver on every bad link. The bench itself fails a test if a wrong or stale value is ever shown as live."""

import random
from concurrent.futures import Future

import pytest
from bad_links import CASES, PROFILE, Bench
from emulators import Crystal

from tabtool.instruments import DRIVERS
from tabtool.instruments.meter import LOST_ZERO
from tabtool.settings import folder

every_driver = pytest.mark.parametrize("name", CASES)


@pytest.fixture
def bench(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "heat.toml").write_text(PROFILE)
    yield lambda name, *fate, **link: Bench(CASES[name], monkeypatch, *fate, **link)
    log = folder() / "errors.log"  # the meter survives a fault in a driver, and logs it here
    assert not log.exists(), log.read_text()


def sometimes(share, pieces, seed=1):
    chance = random.Random(seed)
    return lambda number, reply: pieces(reply) if chance.random() < share else [(0, reply)]


def every(period, pieces):
    return lambda number, reply: [(0, reply)] if number % period else pieces(reply)


def lost(reply):
    return []


def test_every_driver_is_here():
    drivers, _ = DRIVERS.scan()
    on_a_wire = {name for name, driver in drivers.items() if driver.__module__.startswith("tabtool_drivers")}
    assert {case.driver for case in CASES.values()} == on_a_wire - {"simulated"}


@every_driver
@pytest.mark.parametrize(
    "fate", [lambda: every(20, lost), lambda: sometimes(1 / 20, lost)], ids=["in turn", "by chance"]
)
def test_with_one_reply_in_twenty_lost_it_still_becomes_steady(bench, name, fate):
    run = bench(name, fate(), rising=False).run(45)
    assert any(live.steady for live in run.shown(0, 30))
    assert all(live.steady for live in run.shown(30)) and len(run.shown(30)) > 50
    assert not any(trouble for seconds, _, trouble in run.seen if seconds > 5)


@every_driver
@pytest.mark.parametrize("latency", [0.01, 0.3])
@pytest.mark.parametrize("delay", [1.3, 2.6])
def test_late_replies(bench, name, delay, latency):
    run = bench(name, sometimes(1 / 10, lambda reply: [(delay, reply)]), latency=latency).run(45)
    assert run.shown(20)


@every_driver
@pytest.mark.parametrize("latency", [1.2, 1.7, 2.4])
def test_an_instrument_that_is_always_too_slow(bench, name, latency):
    run = bench(name, latency=latency).run(30)
    assert run.shown(10) if run.case.period else run.seen[-1][2] and not run.shown(0)


@every_driver
@pytest.mark.parametrize(("apart", "period"), [(0, 1), (0.02, 1), (0.15, 3)])
def test_doubled_replies(bench, name, apart, period):
    run = bench(name, every(period, lambda reply: [(0, reply), (apart, reply)])).run(12)
    assert len(run.shown(8)) > 30


@every_driver
@pytest.mark.parametrize(("stall", "period"), [(0.02, 2), (1.4, 11)], ids=["briefly", "past its patience"])
def test_split_replies(bench, name, stall, period):
    places = random.Random(1)

    def split(reply):
        at = places.randrange(1, len(reply))
        return [(0, reply[:at]), (stall, reply[at:])]

    assert bench(name, every(period, split)).run(30).shown(20)


@every_driver
def test_an_instrument_that_ignores_a_request_that_comes_too_soon(bench, name):
    run = bench(name, strict=True).run(6)
    assert not run.ignored and len(run.shown(4)) > 15


@every_driver
@pytest.mark.parametrize("fault", ["powered", "plugged"], ids=["reset", "unplugged"])
def test_an_instrument_that_goes_and_comes_back(bench, name, fault):
    run = bench(name)

    def come_back():
        run.instrument = run.case.make()
        setattr(run, fault, True)

    run.events = {5: lambda: setattr(run, fault, False), 20: come_back}
    run.run(32)
    noticed = 0.7 if fault == "plugged" else run.meter.driver.patience + 1.1
    assert run.shown(4, 5) and not run.shown(5 + noticed, 20) and len(run.shown(29)) > 25
    assert all(trouble for seconds, _, trouble in run.seen if 12 <= seconds < 20)
    first_back, *_ = run.shown(20)
    assert first_back.samples == 1  # nothing from before counts


@pytest.mark.parametrize("silent", [1, 8, 15, 25])
def test_a_lost_zero_is_remembered_until_the_gauge_is_zeroed(bench, silent):
    run = bench("crystal")

    def restarted():
        run.instrument, run.powered = Crystal(banner=b"\0=XP2I R0019 100PSI=\r"), True

    def replugged():
        run.plugged = True

    run.events = {3: lambda: setattr(run, "powered", False), 3 + silent: restarted}
    run.events |= {35: lambda: setattr(run, "plugged", False), 37: replugged}
    run.run(42)
    assert run.shown(41) and run.source.warning(12.5) == LOST_ZERO

    next_day = bench("crystal")
    zeroed = Future()
    next_day.events = {
        3: lambda: warnings.append(next_day.source.warning(12.5)),
        4: lambda: next_day.meter._zero_requests.put(zeroed),
    }
    warnings = []
    next_day.run(6)
    assert zeroed.result(0) is None and warnings == [LOST_ZERO]
    assert not next_day.source.warning(12.5) and not bench("crystal").run(3).source.warning(12.5)

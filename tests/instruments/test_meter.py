import pytest

from tabtool.instruments import DRIVERS, Sample
from tabtool.instruments.meter import Meter

WIRE = b".10\ndp=27.58\nnoise\nflow=0.25\n"


def meter_fed(values):
    meter = Meter(DRIVERS.load("simulated")(), link=None)
    meter.take("".join(f"dp={value:.3f}\n" for value in values).encode())
    return meter


@pytest.mark.parametrize("size", range(1, len(WIRE) + 1))
def test_the_simulated_driver_joins_mid_frame_at_any_chunk_size(size):
    driver = DRIVERS.load("simulated")()
    samples = [sample for at in range(0, len(WIRE), size) for sample in driver.feed(WIRE[at : at + size])]
    assert samples == [Sample("dp", 27.58), Sample("flow", 0.25)]


@pytest.mark.parametrize(
    ("values", "steady"),
    [([20.1, 19.9] * 4, True), ([20.0] * 7, False), ([20 + 0.2 * n for n in range(8)], False), ([18, 22] * 4, False)],
    ids=["settled", "too few", "drifting", "swinging"],
)
def test_steadiness(values, steady):
    assert meter_fed(values).live("dp").steady == steady


def test_a_steady_reading_is_the_mean_of_its_window():
    assert meter_fed([5, 50, *[20.1, 19.9] * 4]).live("dp")[:2] == pytest.approx((20, 0.1))


def test_old_samples_are_not_live(monkeypatch):
    meter = meter_fed([20] * 8)
    meter.start_afresh()
    assert meter.live("dp") is None
    meter = meter_fed([20] * 8)
    monkeypatch.setattr("time.monotonic", lambda: float("inf"))
    assert meter.live("dp") is None

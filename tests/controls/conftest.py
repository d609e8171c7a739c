import pytest
from controllers import Controls


@pytest.fixture
def controls(monkeypatch):
    """A building's controllers, read with no waits."""
    monkeypatch.setattr("tabtool.instruments.datagrams.MOST_REQUESTS_A_SECOND", 5000)
    monkeypatch.setattr("tabtool.controls.network.Network.interval", 0.0)
    monkeypatch.setattr("tabtool.controls.network.Network.window", 0.0)
    monkeypatch.setattr("tabtool.controls.polling.POLL", 0.002)
    with Controls() as running:
        yield running

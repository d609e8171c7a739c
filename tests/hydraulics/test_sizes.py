import pytest

from tabtool.hydraulics.sizes import DN_OF_INCHES, nominal_bore, nominal_inches

INCHES = (0.375, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 24)
DN = (10, 15, 20, 25, 32, 40, 50, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500, 600)


def test_every_trade_size_is_known_by_both_its_names():
    assert tuple(DN_OF_INCHES) == INCHES
    for inches, dn in zip(INCHES, DN, strict=True):
        assert nominal_inches(dn / 1000) == inches
        assert nominal_bore(inches * 0.0254) == pytest.approx(dn / 1000)

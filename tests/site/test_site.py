from itertools import pairwise

import pytest

from tabtool.errors import Refused
from tabtool.site import Tolerance
from tabtool.site.catalogue import catalogue
from tabtool.site.valves import by_name, name_key
from tabtool.steps import Gauge


def named(name):
    return by_name(catalogue())[name_key(name)]


def test_every_model_has_a_source_a_grade_and_a_rising_table():
    assert len({name_key(model.name) for model in catalogue()}) == len(catalogue())
    for model in catalogue():
        assert model.source and model.grade in ("A", "B")
        assert model.table or model.signal_kv or model.flow_range
        assert all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(model.table))


@pytest.mark.parametrize(
    ("name", "setting", "kv"),
    [
        ("STAD DN32 PN20", 2, 4.66),
        ("stad dn 32 pn 25", 2, 5.22),
        ("STAD DN10 PN20", 1, 0.090),
        ("STAD DN15 PN20", 2.25, 0.724),
        ("STAF-SG DN300", 3, 150),
        ("STAF DN200", 12, 765),
        ("STAF DN400", 22, 2780),
        ("TBV DN15 LF", 10, 0.90),
        ("AAP DN20", 2.3, 1.30),
    ],
)
def test_figures_from_the_makers_tables(name, setting, kv):
    (model,) = named(name)
    assert model.measuring_kv(setting) == pytest.approx(kv)


def test_a_name_without_its_generation_fits_both():
    assert [model.variant for model in named("STAD DN15")] == ["PN25", "PN20"]


def test_sizes_that_differ_by_a_space_are_not_confused():
    assert name_key('Caleffi 132 1 1/2"') != name_key('Caleffi 132 11/2"')
    assert named("quicksetter 1-1/2")[0].name == 'Caleffi 132 1 1/2"'


def test_a_table_is_never_extrapolated():
    (model,) = named("STAD DN10 PN25")
    assert model.measuring_kv(0.5) is None
    with pytest.raises(Refused, match="runs from 1 to 4"):
        model.loss_kv(4.1)
    assert (model.setting_for(0.001), model.setting_for(0.6), model.setting_for(99)) == (1, 2.7, 4)


def test_a_venturi_is_read_by_its_signal_coefficient():
    # Caleffi's own example: 0.3 psi is 3.5 gpm. The whole valve's Cv would give 2.8.
    (model,) = named('Caleffi 130 3/4"')
    gauge = Gauge(design=1, tolerance=Tolerance(), kv=model.measuring_kv(None), density=999)
    assert gauge.flow(0.3 * 6.894757) / 0.0630902 == pytest.approx(3.5, rel=0.005)


@pytest.mark.parametrize(
    ("text", "band"), [("10", (10, 10)), ("±5 %", (5, 5)), ("+/-5", (5, 5)), ("-5/+10", (5, 10)), ("+10/-0", (0, 10))]
)
def test_tolerances(text, band):
    assert Tolerance.parse(text) == Tolerance(*band)


@pytest.mark.parametrize("text", ["", "0", "-5", "+10", "5/10", "ten", "90", "nan", "-5/+10/3"])
def test_what_is_no_tolerance_is_refused(text):
    with pytest.raises(Refused):
        Tolerance.parse(text)


def test_one_flow_can_pass_one_band_and_fail_another():
    assert Tolerance.parse("10").holds(0.93)
    assert not Tolerance.parse("0/+10").holds(0.93)

"""Scales that run either way, from a user's table to the stored model, and the catalogue's caveats."""

import pytest

from support import tabtool
from tabtool.errors import Refused
from tabtool.job.store.serialization import model_from_json, model_to_json
from tabtool.schedule import Pasted
from tabtool.schedule.import_log import ImportLog
from tabtool.schedule.user_valve_library import keep, kept_models
from tabtool.schedule.valve_table import read_valves
from tabtool.site import ValveModel
from tabtool.site.catalogue import catalogue
from tabtool.site.valves import by_name, name_key

CV = 0.864978  # in Kv


def table(rows, header="Model,Setting,Cv"):
    log = ImportLog()
    models = read_valves(Pasted(header + "\n" + "\n".join(f"X,{row}" for row in rows.split()), "table"), log)
    log.refuse_if_faulty()
    return models[0]


def listed(name):
    return by_name(catalogue())[name_key(name)]


def test_a_dial_whose_zero_is_fully_open_is_read_as_marked():
    dial = table("0°,4 20°,2 40°,1 50°,0")
    scale = dial.scale
    assert (scale.fully_open, scale.narrowest, scale.shut, scale.highest) == (0, 40, 50, 50)
    assert dial.measuring_kv(10) == pytest.approx(3 * CV) and dial.measuring_kv(45) is None
    assert dial.setting_for(1.45 * CV) == 31 and dial.setting_for(9) == 0 and dial.setting_for(0.1) == 40
    assert scale.is_wider(10, than=20) and scale.widened(20, 1) == 19 and scale.share_open(10) == 0.8
    assert scale.is_shut(50) and not scale.is_shut(0) and scale.words(31) == "31°"
    assert scale.is_near_shut(38) and not scale.is_near_shut(0)


def test_most_is_still_the_open_end_for_a_program_that_knows_no_scales():
    dial = table("0,4 20,2 40,1")
    assert dial.loss_kv(dial.most) == dial.table[-1][1] == 4 * CV and dial.loss_kv(dial.least) == CV


@pytest.mark.parametrize(
    ("rows", "header", "shut", "fully_open", "words"),
    [
        ("1,1 4,3", "Model,Setting,Kv", 0, 4, "4"),
        ("0,1 4,3", "Model,Turns,Kv", None, 4, "4 turns"),
        ("0,3 40,1", "Model,Setting,Kv", None, 0, "4"),
        ("10,3 40,1 50,0", "Model,Setting,Kv", 50, None, "4"),
        ("0,3 40,1", "Model,Degrees,Kv", None, 0, "4°"),
        ("20,1 100,3", "Model,% open,Kv", 0, 100, "4 %"),
        ("20%,1 100%,3", "Model,Setting,Kv", 0, 100, "4 %"),
        ("20%,1 80%,3", "Model,Setting,Kv", 0, None, "4 %"),
    ],
)
def test_a_table_claims_only_the_ends_that_it_shows(rows, header, shut, fully_open, words):
    model = table(rows, header)
    assert (model.scale.shut, model.scale.fully_open, model.scale.words(4)) == (shut, fully_open, words)
    assert model_from_json(model_to_json(model)).scale == model.scale


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("0,4 10,3 20,3.5 30,1", "Cv must fall with the setting, and is 3 already at 10"),
        ("1,1 2,3 3,2 4,5", "Cv must rise with the setting, and is 3 already at 2"),
        ("10°,3 20%,1", "both in degrees and in percent"),
        ("10,3", "its Cv at two settings"),
    ],
)
def test_a_faulty_table_is_refused_in_its_own_coefficient(rows, said):
    with pytest.raises(Refused, match=said):
        table(rows)


def test_a_table_read_again_equals_the_model_that_the_first_release_stored():
    stored = {"name": "X", "table": [[1, CV], [4, 3 * CV]], "step": 0.1, "source": "The user's table"}
    assert model_from_json(stored) == table("0,0 1,1 4,3", "Model,Turns,Cv")
    assert model_from_json(stored).scale.shut == 0 and ValveModel(name="X").scale is None


def test_a_catalogue_table_that_stops_short_says_so():
    (herz,) = listed("Herz Stromax 4217 GM DN15")
    assert (herz.scale.fully_open, herz.scale.shut, herz.open_kv, herz.grade) == (None, None, 6.05, "B")
    assert herz.measuring_kv(5.5) == 5.84 and herz.measuring_kv(6) is None and herz.measuring_kv(1.5) is None
    assert "test points" in herz.note
    assert listed("Herz Strömax 4217 GM DN20")[0].scale.fully_open == 6


def test_a_radiator_valve_is_preset_and_never_read_by_its_pressure():
    german, nordic = listed("Danfoss RA-N DN15")
    assert (german.loss_kv(3), nordic.loss_kv(3)) == (0.16, 0.12)
    assert german.measuring_kv(3) is None and german.open_kv == 0.73 and german.scale.fully_open is None
    assert listed("Heimeier V-exact II DN15")[0].widest_kv == 0.67
    assert listed("Heimeier V-exact II head off DN15")[0].widest_kv == 0.86


@pytest.mark.parametrize(
    ("search", "found"),
    [
        ("venturi", "Venturi"),
        ("orifice", "Fixed orifice"),
        ("cartridge", "Flow limiter"),
        ("triple duty", "Triple-duty"),
    ],
)
def test_search_finds_valves_that_have_no_make(search, found):
    assert found in tabtool("valves", search).stdout


def test_a_dial_is_kept_for_later_jobs_with_its_shut_mark_and_unit():
    dial = table("0°,4.2 20°,2.15 50°,0")
    keep(dial)
    (kept,) = kept_models()
    assert kept == dial and kept.scale == dial.scale and kept.typed_as == "Cv"

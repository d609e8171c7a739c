"""Invented schedules in layouts that technicians receive. expected.json gives each figure within 1 %."""

import csv
import io
import json
import re
from pathlib import Path

import pytest

from support import tabtool
from tabtool.files import read_text

SAMPLES = Path(__file__).with_name("samples")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text(encoding="utf-8"))
TEXTS = [name for name, tags in EXPECTED.items() if isinstance(tags, dict) and not name.endswith(".xlsx")]


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_gives_what_is_expected(name, tmp_path):
    done = tabtool("import", job := tmp_path / "j.tab", SAMPLES / name)
    if isinstance(EXPECTED[name], str):
        assert done.exit_code == 1 and re.search(rf"{name}, row \d, column", done.stderr) and not job.exists()
        return
    shown = {row["tag"]: row for row in json.loads(tabtool("show", job, "--json").stdout)["equipment"]}
    assert list(shown) == list(EXPECTED[name])
    for tag, values in EXPECTED[name].items():
        near = {key: pytest.approx(v, rel=0.01) if isinstance(v, int | float) else v for key, v in values.items()}
        assert {key: shown[tag][key] for key in values} == near


def test_a_bracketed_figure_that_disagrees_draws_a_warning_and_a_rounded_one_does_not(tmp_path):
    said = tabtool("import", tmp_path / "j.tab", SAMPLES / "us_pumps_dual_units.csv").stderr
    assert "720 kPa disagrees with 45 ft" in said and "85 gpm" not in said


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("separator", "encoding", "swap_marks"),
    [
        ("\t", "utf-16", False),
        (";", "cp1252", True),
        ("|", "utf-8-sig", False),
        (",", "cp850", True),
        (";", "mac_roman", False),
    ],
)
def test_a_sample_saved_another_way_gives_the_same_site(name, separator, encoding, swap_marks, read):
    text = read_text(SAMPLES / name, 1).text
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=text.count))
    saved, swap = io.StringIO(), str.maketrans(".,", ",." if swap_marks else ".,")
    csv.writer(saved, delimiter=separator).writerows(
        [cell.translate(swap) if re.match(r"\.?\d", cell) else cell for cell in row] for row in rows
    )
    assert read(saved.getvalue(), encoding=encoding).site == read(text).site


@pytest.mark.parametrize(
    ("encoding", "places"),
    [
        ("cp1252", ["Küche", "Café", "Salón", "Køkken"]),
        ("cp850", ["Küche", "Büro Süd"]),
        ("mac_roman", ["Küche", "Café"]),
        ("cp1250", ["Łazienka główna", "Pokój dzienny", "Sala ćwiczeń", "Część wspólna"]),
        ("cp1251", ["Кухня", "Большая спальня", "Приёмная директора"]),
        ("cp932", ["会議室", "事務室の東側", "エントランスホール"]),
    ],
)
def test_legacy_code_pages_are_told_apart_and_named(encoding, places, read):
    imported = read("Tag,Room,GPM\n" + "".join(f"T{n},{p},2\n" for n, p in enumerate(places)), encoding=encoding)
    assert [item.location for item in imported.site.equipment] == places
    assert f"read as {encoding}" in imported.warnings[0]


def test_one_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (path := tmp_path / "s.csv").write_bytes("Küche, Büro, Café ".encode() + b"\x85")
    assert read_text(path, 1) == ("Küche, Büro, Café \ufffd", "damaged UTF-8")

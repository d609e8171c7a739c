"""Schedules on drawings. By hand, 1 gpm is 0.0630902 l/s and 1 ft of water is 2.989067 kPa."""

import random
from contextlib import suppress

import pypdf
import pytest
from schedule.drawings import COILS, FANS, PLAN, PUMPS, plotted, table

from tabtool.errors import Refused
from tabtool.schedule import pdf, updated_site
from tabtool.schedule.diagnostics import ImportDiagnostics
from tabtool.site import Site

GPM, FT = 0.0630902, 2.989067
OF_COILS = {"FC-1/cooling": 3.5, "FC-1/heating": 1, "FC-2": 2.5}
OF_PUMPS = {"CHP-1": 6, "HP-1": 1}
HEATERS = ("MARK|ROOM|GPM", "UH-1|STAIR|1.5", "UH-2|DOCK|4")
OF_HEATERS = {"UH-1": 1.5, "UH-2": 4}


@pytest.fixture
def plot(tmp_path):
    return lambda *pages: plotted(tmp_path / "set.pdf", *pages)


def gpm(path, **options):
    site = updated_site(Site(), path, **options).site
    return {item.tag: round(item.design_flow_l_s / GPM, 3) for item in site.equipment}


def test_the_water_side_is_found_among_plans_title_blocks_and_other_trades(plot):
    sump = table("SUMP PUMP SCHEDULE", "MARK|GPM|HEAD (FT)", "SP-1|50|20")
    path = plot(PLAN, PLAN, [FANS, COILS], PLAN, [sump, PUMPS])
    heard = []
    imported = updated_site(Site(), path, report=ImportDiagnostics(progress=lambda doing, share: heard.append(doing)))
    site = imported.site
    assert gpm(path) == OF_COILS | OF_PUMPS
    assert (site["FC-1/heating"].location, site["FC-1/heating"].design_dp_kpa) == ("EAST WARD", pytest.approx(2.2 * FT))
    assert (site["CHP-1"].type, site["CHP-1"].design_dp_kpa) == ("pump", pytest.approx(30 * FT))
    assert "'FAN SCHEDULE'" in " ".join(imported.skipped) and "'SUMP PUMP SCHEDULE'" in " ".join(imported.skipped)
    assert "Looking for schedules on page 5 of 5" in heard
    assert [doing[-1] for doing in heard if doing.startswith("Reading the tables")] == ["3", "5"]
    assert list(imported.sources["FC-2"]) == ["set.pdf, page 3 (M-403), 'FAN COIL UNIT SCHEDULE', row 5"]


def test_pages_sheets_and_tables_can_be_chosen(plot):
    path = plot([COILS], [table("DOMESTIC PUMPS", "MARK|GPM", "DP-1|9"), PUMPS])
    assert gpm(path, pages=[2]) == gpm(path, sheets=["m402"]) == gpm(path, sheets=["Pump schedule"]) == OF_PUMPS
    assert gpm(path, tables=[1, 2]) == OF_COILS | {"DP-1": 9}
    with pytest.raises(Refused, match="no page 3"):
        gpm(path, pages=[3])
    with pytest.raises(Refused, match="It has: FAN COIL UNIT SCHEDULE, M-401"):
        gpm(path, sheets=["M-9"])


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_turned_page_or_table_is_read_upright(degrees, plot, tmp_path):
    assert gpm(plot([f"rotate({degrees}deg, reflow: true, {COILS})", PUMPS])) == OF_COILS | OF_PUMPS
    writer = pypdf.PdfWriter(clone_from=plot([COILS]))
    writer.pages[0].rotate(degrees)
    writer.write(tmp_path / "turned.pdf")
    assert gpm(tmp_path / "turned.pdf") == OF_COILS
    assert "(M-401)" in next(iter(updated_site(Site(), tmp_path / "turned.pdf").sources["FC-2"]))


@pytest.mark.parametrize("degrees", [-90, 90])
def test_headers_may_be_set_on_end(degrees, plot):
    headers = ("EQUIPMENT TAG", "AIRFLOW (CFM)", "WATER FLOW\\n(GPM)", "WATER PRESSURE\\nDROP (FT H2O)")
    header = "|".join(f'#rotate({degrees}deg, reflow: true, "{text}")' for text in headers)
    item = updated_site(Site(), plot([table("COILS", header, "RH-1|400|1.5|3")])).site["RH-1"]
    assert (item.design_flow_l_s, item.design_dp_kpa) == pytest.approx((1.5 * GPM, 3 * FT))


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ([f"stack({COILS}, {PUMPS}, {FANS})"], OF_COILS | OF_PUMPS),
        ([f"stack({table('', *HEATERS)}, {table('', 'TAG|HEAD (FT)|GPM', 'P-1|30|9')})"], OF_HEATERS | {"P-1": 9}),
        ([f"stack(dir: ltr, {PUMPS}, {COILS}, {FANS})"], OF_COILS | OF_PUMPS),
        ([f"box(stroke: 0.5pt, inset: 1.5pt, {PUMPS})"], OF_PUMPS),
        ([f"place(dx: -0.2in, dy: -0.2in, {PUMPS})"], OF_PUMPS),
        ([table("HEATERS", "MARK|GPM|MARK|GPM", "UH-1|1.5|UH-3|2", "UH-2|4||")], OF_HEATERS | {"UH-3": 2}),
        ([table("HEATERS", *HEATERS, options="stroke: (x, y) => (y: 0.5pt, left: if x > 0 {0.5pt})")], OF_HEATERS),
        ([table("", *HEATERS, options="stroke: (x, y) => (x: 0.5pt, top: if y < 2 {0.5pt})")], OF_HEATERS),
        ([table("HEATERS", *HEATERS, options="fill: (x, y) => if calc.odd(y) {silver}")], OF_HEATERS),
        (
            [table("HEATERS", HEATERS[0], '#across(3, "LEVEL 1")', HEATERS[1], '#across(3, "LEVEL 2")', HEATERS[2])],
            OF_HEATERS,
        ),
        ([table("HEATERS", "MARK|UH-1|UH-2", "ROOM|STAIR|DOCK", "GPM|1.5|4")], OF_HEATERS),
        ([table("HEATERS", "|ROOM|GPM", *HEATERS[1:])], OF_HEATERS),
        (["place(dx: 0.2pt, " + table("", *HEATERS) + ")", table("", *HEATERS)], OF_HEATERS),
        ([table("HEATERS", *HEATERS), "place(top, dy: 60pt, rotate(-30deg, text(30pt)[DRAFT 12]))"], OF_HEATERS),
    ],
    ids=[
        *(
            "stacked",
            "stacked with no titles",
            "side by side",
            "double border",
            "against the border",
            "folded",
            "open sides",
            "no rules between rows",
        ),
        *("shaded", "subheadings", "units across", "no header over the tags", "overprinted", "stamped"),
    ],
)
def test_tables_are_drawn_in_many_ways(page, expected, plot):
    assert gpm(plot(page)) == expected


def test_a_table_goes_on_overleaf_without_its_header(plot):
    rows = [f"RH-{number}|{number / 10}" for number in range(1, 71)]
    path = plot([table("REHEAT COILS", "MARK|GPM", *rows, options="columns: (1in, 1in)")])
    assert len(pypdf.PdfReader(path).pages) == 2
    assert gpm(path) == {f"RH-{number}": number / 10 for number in range(1, 71)}


def test_what_is_drawn_beside_a_figure_never_becomes_part_of_it(plot):
    rows = ("A-1|#[2.5#super(typographic: false)[1]]", "A-2|1\\n200", '#strike("A-3")|#strike("7")', "A-4|3")
    imported = updated_site(Site(), plot([table("COILS", "MARK|GPM", *rows)]))
    flows = {item.tag: item.design_flow_l_s for item in imported.site.equipment}
    assert flows == pytest.approx({"A-1": 2.5 * GPM, "A-4": 3 * GPM})
    assert "could be read: A-2" in " ".join(imported.warnings) and "struck out" in " ".join(imported.skipped)


def test_a_title_and_notes_may_stand_outside_the_rules(plot):
    pumps = table("", "MARK|LOCATION|MANUFACTURER|GPM", "A|ROOF|ACME|20")
    imported = updated_site(Site(), plot(f"PUMP SCHEDULE\n#{pumps}\nNOTES: \\ 1. SELECT FOR 30% PROPYLENE GLYCOL."))
    assert imported.site["A"].type == "pump" and "speaks of glycol" in " ".join(imported.warnings)


def test_a_valve_schedule_on_another_sheet_adds_no_terminal(plot):
    valves = table("CONTROL VALVE SCHEDULE", "MARK|SERVES|GPM|CV", "V-1|UH-2|4|2")
    path = plot([table("HEATERS", *HEATERS)], [valves])
    assert gpm(path) == OF_HEATERS and updated_site(Site(), path).site["UH-2"].control_kv == pytest.approx(
        1.73, rel=0.001
    )


def test_a_table_in_doubt_does_not_hold_up_the_others(plot):
    path = plot([PUMPS, table("EXCHANGERS", "MARK|GPM|GPM", "HX-1|20|30")])
    assert gpm(path) == OF_PUMPS and "says the same" in " ".join(updated_site(Site(), path).warnings)
    assert gpm(path, mapping={"2!C": "ignore"}) == OF_PUMPS | {"HX-1": 20}


def test_a_cell_that_the_rules_do_not_close_is_pointed_out(plot):
    path = plot([table("HEATERS", *HEATERS, options="stroke: (x, y) => if (x, y) != (2, 3) {0.5pt}")])
    assert "in no ruled cell, and were not read: 4." in " ".join(updated_site(Site(), path).warnings)


STROKES = "#set page(background: none)\n#table(columns: 2, ..range(6).map(_ => curve(curve.line((6pt, 9pt)))))"
SCAN = '#set page(background: none)\n#image(bytes(range(64)), format: (encoding: "luma8", width: 8, height: 8))'


@pytest.mark.parametrize("page", [STROKES, SCAN])
def test_a_page_with_no_text_is_refused_or_pointed_out(page, plot):
    with pytest.raises(Refused, match=r"a scan, or its letters are drawn as strokes.*spreadsheet"):
        gpm(plot(page))
    assert "There is no text on page 2" in " ".join(updated_site(Site(), plot([PUMPS], page)).warnings)


def test_a_schedule_that_is_only_named_in_the_title_block_is_pointed_out(plot):
    page = "MECHANICAL SCHEDULES\n\n" + STROKES.partition("\n")[2]
    with pytest.raises(Refused, match=r"A schedule is named on page 1.*strokes"):
        gpm(plot(page))
    assert "A schedule is named on page 2" in " ".join(updated_site(Site(), plot([PUMPS], page)).warnings)


def test_a_set_with_no_water_side_says_what_it_passed_over(plot):
    with pytest.raises(Refused, match=r"(?s)no rows of equipment.*FAN SCHEDULE.*no water flow"):
        gpm(plot(PLAN, [FANS, table("FIRE PUMP SCHEDULE", "MARK|GPM", "FP-1|500")]))


def test_a_file_past_a_limit_or_with_a_password_is_refused(plot, tmp_path):
    writer = pypdf.PdfWriter(clone_from=plot([PUMPS]))
    for _ in range(pdf.MOST_PAGES):
        writer.add_blank_page()
    writer.write(tmp_path / "long.pdf")
    with pytest.raises(Refused, match="1,001 pages"):
        gpm(tmp_path / "long.pdf")
    assert gpm(tmp_path / "long.pdf", pages=[1]) == OF_PUMPS
    writer = pypdf.PdfWriter(clone_from=tmp_path / "set.pdf")
    writer.encrypt("secret")
    writer.write(tmp_path / "locked.pdf")
    with pytest.raises(Refused, match="has a password"):
        gpm(tmp_path / "locked.pdf")
    with (tmp_path / "set.pdf").open("ab") as file:
        file.truncate(pdf.MOST_PDF_MB * 1_000_000 + 1)
    with pytest.raises(Refused, match="over 300 MB"):
        gpm(tmp_path / "set.pdf")


def test_a_damaged_file_is_read_rightly_or_refused(plot, tmp_path):
    raw = plot([PUMPS]).read_bytes()
    for seed in range(12):
        rng = random.Random(seed)
        at = rng.randrange(10, len(raw))
        path = tmp_path / f"{seed}.pdf"
        path.write_bytes(raw[:at] + raw[at + rng.choice((1, 50, len(raw))) :])
        with suppress(Refused):
            assert gpm(path) == OF_PUMPS, seed


def test_a_fonts_own_superscript_is_a_footnote_too(plot):
    rows = ("A-1|#[2.5#super[1]]", "A-2|#[14#super[2]]", "A-3|21", "A-4|1.17")
    assert gpm(plot([table("COILS", "MARK|GPM", *rows)])) == {"A-1": 2.5, "A-2": 14, "A-3": 21, "A-4": 1.17}


def test_a_struck_figure_does_not_stop_the_set(plot):
    path = plot([table("COILS", "MARK|GPM", "A-1|#[#strike[2.0] 3.0]", "A-2|4")])
    assert gpm(path) == {"A-2": 4}
    assert "could be read: A-1" in " ".join(updated_site(Site(), path).warnings)

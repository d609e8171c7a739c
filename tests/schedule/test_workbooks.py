import datetime
import re
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from support import tabtool
from tabtool.errors import Refused
from tabtool.schedule import updated_site
from tabtool.schedule.diagnostics import ImportDiagnostics
from tabtool.schedule.valve_table import read_valves
from tabtool.site import Site

SAVED = Path(__file__).with_name("workbooks")


@pytest.fixture
def book(tmp_path):
    def book(finish=lambda workbook: None, **sheets):
        with xlsxwriter.Workbook(path := tmp_path / "b.xlsx") as workbook:
            for name, rows in sheets.items():
                sheet = workbook.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            finish(workbook)
        return path

    return book


def flows(path, **options):
    return {item.tag: item.design_flow_l_s for item in updated_site(Site(), path, **options).site.equipment}


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_each_format_gives_its_merged_cells_and_sheets(suffix):
    """One workbook, converted by Gnumeric: a cover, coils under merged groups with a merged room, and a pump."""
    site = updated_site(Site(), SAVED / f"clinic.{suffix}").site
    assert [(item.tag, item.type, item.location, item.design_flow_l_s) for item in site.equipment] == [
        ("FCU-1/cooling", "terminal", "Ward [/x]", 1.125),
        ("FCU-1/heating", "terminal", "Ward [/x]", 0.05),
        ("FCU-2", "terminal", "Ward [/x]", 0.2),
        ("P-1", "pump", None, 1.5),
    ]


def test_sheets_can_be_chosen_and_hidden_ones_are_left_out(book, tmp_path):
    def sheet(flow):
        return [["Tag", "Flow (l/s)"], ["A1", flow]]

    path = book(lambda w: w.worksheets()[2].hide(), RevB=sheet(0.2), RevA=sheet(0.1), Old=sheet(0.3))
    with pytest.raises(Refused, match=r"sheet 'RevA', row 2.*of sheet 'RevB' too.*--sheet"):
        flows(path)
    assert (flows(path, sheets=["reva"]), flows(path, sheets=["Old"])) == ({"A1": 0.1}, {"A1": 0.3})
    assert "Its sheets are: RevB, RevA, Old" in tabtool("import", tmp_path / "j.tab", path, "--sheet", "C").stderr


def test_hidden_rows_are_pointed_out(book):
    path = book(
        lambda w: w.worksheets()[0].set_row(2, options={"hidden": True}), S=[["Tag", "GPM"], ["A1", 1], ["A2", 2]]
    )
    assert "hidden rows were read like any other: 3." in updated_site(Site(), path).warnings[0]


def test_a_workbooks_own_numbers_do_not_depend_on_the_decimal_mark(book):
    path = book(S=[["Tag", "Flow (l/s)"], [101, 1.125], ["A2", "0,5"], ["A3", "1,250"]])
    assert flows(path) == {"101": 1.125, "A2": 0.5, "A3": 1.25}


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda w, s: s.write_formula("C2", "=1/0", None, "#DIV/0!"), "row 2, column C.*#ERROR"),
        (
            lambda w, s: s.write_datetime("B2", datetime.date(2026, 5, 1), w.add_format({"num_format": "d.m"})),
            "row 2, column B",
        ),
        (lambda w, s: s.merge_range("B2:B3", 0.4, None), "merged"),
        (lambda w, s: s.write("XFD150000", "x"), "Delete the stray"),
        (lambda w, s: s.write("A1048576", "x"), "row 1,048,576.*Delete the stray"),
    ],
)
def test_a_cell_that_cannot_be_trusted_is_refused(spoil, said, book):
    rows = [["Tag", "Flow (l/s)", "Coil dp (kPa)"], ["A1", 0.1, 5], ["A2", 0.2, 6]]
    with pytest.raises(Refused, match=said):
        flows(book(lambda workbook: spoil(workbook, workbook.worksheets()[0]), S=rows))


@pytest.mark.parametrize("cell", ["A1048576", "XFD3", "XFD1048576"])
def test_a_stray_space_far_out_is_passed_over(cell, book):
    path = book(lambda w: w.worksheets()[0].write_string(cell, " "), S=[["Tag", "Flow (l/s)"], ["A1", 0.1]])
    assert flows(path) == {"A1": 0.1}


def test_a_far_cell_on_a_sheet_that_is_not_read_does_not_matter(book):
    def finish(workbook):
        workbook.worksheets()[1].write("C1048576", "x")
        workbook.worksheets()[1].hide()

    path = book(finish, S=[["Tag", "Flow (l/s)"], ["A1", 0.1]], Lists=[["a"]])
    assert flows(path) == flows(path, sheets=["S"]) == {"A1": 0.1}


@pytest.mark.parametrize(("text", "where"), [(b"<text:s/>", "in sight"), (b"x", "hidden")])
def test_strays_are_passed_over_in_ods_too(text, where, tmp_path):
    rows = (
        b'<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row><table:table-row>'
        b'<table:table-cell office:value-type="string"><text:p>%s</text:p></table:table-cell></table:table-row>' % text
    )
    style = b'<style:style style:name="H" style:family="table">'
    style += b'<style:table-properties table:display="false"/></style:style>'
    sheet = b'<table:table table:name="Old" table:style-name="H">%s</table:table>' % rows
    swaps = {
        "in sight": [(rb"(?=</table:table>)", rows)],
        "hidden": [(rb"(?=</office:automatic-styles>)", style), (rb"(?<=</table:table>)", sheet)],
    }
    path = rewritten(SAVED / "clinic.ods", tmp_path / "b.ods", "content.xml", *swaps[where])
    assert flows(path) == flows(SAVED / "clinic.ods")


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_workbook_cut_short_is_refused(suffix, tmp_path):
    (path := tmp_path / f"cut.{suffix}").write_bytes((SAVED / f"clinic.{suffix}").read_bytes()[:1500])
    with pytest.raises(Refused, match="damaged"):
        flows(path)


def test_a_workbook_is_measured_unpacked(book):
    with zipfile.ZipFile(path := book(S=[["Tag"]]), "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/media/plan.bmp", bytes(51_000_000))
    with pytest.raises(Refused, match="unpacks to over 50 MB"):
        flows(path)


def striking(*cells):
    def finish(workbook):
        for cell, value in cells:
            workbook.worksheets()[0].write(cell, value, workbook.add_format({"font_strikeout": True}))

    return finish


def test_a_row_that_is_struck_out_is_skipped_and_a_figure_that_is_is_refused(book):
    rows = [["Tag", "Flow (l/s)"], ["A1", 0.1], ["A2", 0.2], ["A2", 0.3]]
    imported = updated_site(Site(), book(striking(("A3", "A2"), ("B3", 0.2)), S=rows))
    assert imported.site.design_flow("A2") == 0.3 and "row 3: struck out" in imported.skipped[0]
    with pytest.raises(Refused, match=r"row 2, column B.*struck out"):
        flows(book(striking(("B2", 0.1)), S=rows[:3]))


def rewritten(source, path, member, *swaps):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            for pattern, replacement in swaps if name == member else ():
                data, count = re.subn(pattern, replacement, data, count=1)
                assert count
            new.writestr(name, data)
    return path


def test_a_row_is_struck_out_in_ods_too(tmp_path):
    style = b'<style:style style:name="X"><style:text-properties style:text-line-through-style="solid"/></style:style>'
    swaps = (
        (rb"(?=</office:automatic-styles>)", style),
        (
            rb"<table:table-cell [^>]*>(?=\s*<text:p>FCU-2)",
            b'<table:table-cell table:style-name="X" office:value-type="string">',
        ),
    )
    path = rewritten(SAVED / "clinic.ods", tmp_path / "b.ods", "content.xml", *swaps)
    assert list(flows(path)) == ["FCU-1/cooling", "FCU-1/heating", "P-1"]


def test_a_formula_gives_its_value_and_one_that_was_never_worked_out_is_refused(book, tmp_path):
    rows = [["Tag", "Flow (l/s)", "PD (kPa)"], ["A1", 0.1]]
    path = book(lambda w: w.worksheets()[0].write_formula("C2", "=3*4", None, 12), S=rows)
    assert updated_site(Site(), path).site["A1"].design_dp_kpa == 12
    with pytest.raises(Refused, match=r"column C.*formula gives no value"):
        flows(rewritten(path, tmp_path / "c.xlsx", "xl/worksheets/sheet1.xml", (b"<v>12</v>", b"<v></v>")))


def test_a_percentage_is_not_taken_for_its_fraction(book):
    path = book(S=[["Tag", "GPM", "Propylene glycol (%)"], ["A1", 1, 0.3]])
    assert updated_site(Site(), path).site.fluid("A1").label == "30 % propylene glycol"


@pytest.mark.parametrize(("cell", "value"), [("E4", 4.4), ("E2", 4)])
def test_a_kv_that_is_struck_out_of_a_grid_is_refused(cell, value, book):
    rows = [["Kv by setting"], ["Model", 1, 2, 3, 4], ["Acme 15", 0.2, 0.5, 1.1, 2.2], ["Acme 20", 0.4, 1.0, 2.2, 4.4]]
    report = ImportDiagnostics()
    assert len(read_valves(book(S=rows), report)) == 2 and not report.faults
    read_valves(book(striking((cell, value)), S=rows), report)
    assert any("row 4: it is struck out" in fault for fault in report.faults)

import datetime
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from support import tabtool
from tabtool.errors import Refused
from tabtool.schedule import updated_site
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
        (lambda w, s: s.write("A1048576", "x"), "over 100,000 rows"),
    ],
)
def test_a_cell_that_cannot_be_trusted_is_refused(spoil, said, book):
    rows = [["Tag", "Flow (l/s)", "Coil dp (kPa)"], ["A1", 0.1, 5], ["A2", 0.2, 6]]
    with pytest.raises(Refused, match=said):
        flows(book(lambda workbook: spoil(workbook, workbook.worksheets()[0]), S=rows))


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

import csv
import re
import struct
import zipfile
import zlib
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
from papers import balanced, balanced_on_paper, journal_run, pdf_pages, reading, report_text
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from support import edited, make_site, tabtool, work
from tabtool.demo.job import create_demo, simulated_building
from tabtool.errors import Refused
from tabtool.job import Job, edit_details
from tabtool.job.report_details import DEFICIENCY, REMARK, Details
from tabtool.job.state import deficiencies
from tabtool.job.store.transactions import transaction
from tabtool.report.logo import save_logo
from tabtool.runner import Run
from tabtool.simulation import Building, Technician
from tabtool.site import Site
from tabtool.steps import Outcome, Plot, Result, Series, Set
from tabtool.units import Amount, Kind, UnitSystem

FORMATS = ("pdf", "xlsx", "html", "csv")
AWKWARD = ("=1+2", "<b>bold</b> & co", "#x $y *z* [/x] // c", "@SUM(A1)", "<r>x</r>")


def written(job, suffix, *options):
    done = tabtool("report", job.path, "-o", path := job.path.with_suffix(f".{suffix}"), *options)
    assert done.exit_code == 0, done.stderr
    return path


def csv_rows(job, *options):
    with written(job, "csv", *options).open(encoding="utf-8-sig", newline="") as file:
        return {row["Tag"]: row for row in csv.DictReader(file)}


def sheets(path):
    with CalamineWorkbook.from_path(path) as book:
        return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def png():
    def chunk(name, data):
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    head, pixels = struct.pack(">IIBBBBB", 1, 1, 8, 0, 0, 0, 0), zlib.compress(b"\0\x80")
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", head) + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_job_with_no_equipment_has_a_report(suffix, job):
    job.save_site(Site())
    assert written(job, suffix).stat().st_size > 100


def test_before_any_reading_all_is_listed_and_design_is_never_actual(job):
    rows, text = csv_rows(job), " ".join(pdf_pages(written(job, "pdf")))
    assert list(rows) == [item.tag for item in job.site.equipment]
    for item in job.site.equipment:
        row = rows[item.tag]
        assert (row["Location"], row["Actual flow (l/s)"], row["No flow because"]) == (item.location, "", "not read")
        assert item.location in text
    assert "Certified" not in text and "no statement of certification" in text


def test_the_reasons_for_no_flow_differ_and_a_paused_run_gives_no_finals(job):
    job.save_site(edited(job.site, "FCU-203", design_flow_l_s=0.0))
    run, technician = Run(job, "proportional", technician="t"), Technician(Building(job.site, "P-1"))
    for tag, reason in (("FCU-101", "not accessible"), ("FCU-102", "N/A"), ("FCU-201", "ran out of time")):
        work(run, technician, until=lambda step, tag=tag: step.at == tag)
        run.answer({"skip": reason})
    expected = {
        "FCU-101": "not accessible",
        "FCU-102": "not applicable",
        "FCU-201": "not read",
        "FCU-203": "not applicable",
    }
    for verdict in ("not final", "pass"):
        rows = csv_rows(job)
        assert {tag: rows[tag]["No flow because"] for tag in expected} == expected
        assert (rows["FCU-103"]["Result"], rows["FCU-103"]["Source"]) == (verdict, "typed")
        work(run, technician)


def test_figures_are_numbers_in_the_chosen_units(job):
    figures = {"flow_l_s": 0.630902, "design_l_s": 0.630902, "dp_kpa": 6.894757, "kv": 8.64978}  # 10 gpm, 1 psi, Cv 10
    journal_run(job, "spot", Outcome([Result(tag="L1", verdict="pass", **figures)]))
    valves = sheets(written(job, "xlsx", "--units", "ip"))["Valves"]
    row = dict(zip(*(next(row for row in valves if row[0] == first) for first in ("Tag", "L1")), strict=True))
    assert [row[head] for head in ("Actual (gpm)", "Δp (psi)", "Cv", "After (%)")] == pytest.approx(
        [10, 1, 10, 100], 1e-5
    )
    assert float(csv_rows(job, "--units", "ip-ft")["L1"]["dp (ft)"]) == pytest.approx(2.3067, 1e-4)
    text = report_text(job, display=UnitSystem.IP)
    assert "10.0 1.00 10.0 100 pass" in text and "l/s" not in text and "kPa" not in text


@pytest.mark.parametrize(
    ("options", "size"), [((), (595, 842)), (("--units", "ip"), (612, 792)), (("--paper", "Letter"), (612, 792))]
)
def test_the_paper(options, size, job):
    box = PdfReader(written(job, "pdf", "--settings", *options)).pages[0].mediabox
    assert (round(box.width), round(box.height)) == size and not Details.of(job).revisions


def test_users_text_stays_text(job):
    first, *others = job.site.equipment
    job.save_site(replace(job.site, equipment=[first, *others[:-1], replace(others[-1], tag="=A1<i>&")]))
    job.save_site(edited(job.site, "L1", location=AWKWARD[0]))
    balanced_on_paper(job, {"=A1<i>&": 2.0}, notes=[("MAIN", text) for text in AWKWARD])
    edit_details.save_texts(job, {"name": AWKWARD[2], "firm": AWKWARD[1], "wording": AWKWARD[0]})

    text, page = " ".join(pdf_pages(written(job, "pdf"))), written(job, "html").read_text("utf-8")
    book = written(job, "xlsx")
    cells = {cell for rows in sheets(book).values() for row in rows for cell in row}
    for typed in (*AWKWARD, "=A1<i>&"):
        assert typed in text and typed in cells and typed in report_text(job)
    assert not re.search(r"<(b|i|r|script|link)\b|(src|href)=\"(?!#|data:)", page)
    with zipfile.ZipFile(book) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())
    rows = csv_rows(job)
    assert (
        rows["L1"]["Location"] == "'=1+2" and rows["MAIN"]["Remarks"].startswith("'=1+2 | <b>") and "'=A1<i>&" in rows
    )


def test_simulated_readings_are_declared_on_every_page(tmp_path):
    create_demo(tmp_path / "demo.tab")
    with Job.open(tmp_path / "demo.tab") as job:
        assert "SIMULATED" not in report_text(job)
        balanced(job, "CHWP-1", building=simulated_building(job, "CHWP-1"))
        pages, digest = pdf_pages(written(job, "pdf")), Details.of(job).revisions[0].digest
        assert all("SIMULATED" in page and "Revision 1" in page and digest[:16] in page for page in pages)
        assert digest in "".join(pages).replace(" ", "")
        assert all("SIMULATED" in rows[0][0] for rows in sheets(written(job, "xlsx")).values())
        rows = csv_rows(job)
        assert {row["Simulation"] for row in rows.values()} == {"SIMULATED"}
        assert (rows["CHWP-1"]["Source"], rows["MAIN"]["Source"]) == ("inferred, simulated", "simulated")


def text_within_margins(page):
    def within(text, matrix, line, _, size, box=page.mediabox):
        if text.strip() and line[4:] != [0, 0]:
            x, y = (line[4] * matrix[n] + line[5] * matrix[n + 2] + matrix[n + 4] for n in (0, 1))
            wide = 0.94 * size * text.count("W")
            assert x >= 40 and x + wide <= box.width - 40 and 20 < y < box.height - 20, text

    return page.extract_text(visitor_text=within)


def test_200_valves_and_100_long_remarks_are_each_printed_once_and_stay_on_the_page(job):
    site = make_site(10, 19).only("P")
    placed = [replace(item, location=f"place{n}x " + "W" * (90 * (n == 7))) for n, item in enumerate(site.equipment)]
    job.save_site(replace(site, equipment=placed))
    words = {0: "W" * 3900, 1: "word " * 780}
    remarks = [(f"T1.{n % 19 + 1}", f"start{n}x {words.get(n, 'a long remark, ' * 40)} end{n}x") for n in range(100)]
    balanced_on_paper(job, notes=remarks)
    pages = map(text_within_margins, PdfReader(written(job, "pdf")).pages)
    texts = {
        "pdf": " ".join(pages).replace("\u200b", ""),
        "html": report_text(job),
        "xlsx": str(sheets(written(job, "xlsx"))),
        "csv": written(job, "csv").read_text("utf-8-sig"),
    }
    expected = [f"place{n}x" for n in range(len(placed))] + [
        f"{end}{n}x" for n in range(100) for end in ("start", "end")
    ]
    for name, text in texts.items():
        assert sorted(re.findall(r"(?:place|start|end)\d+x", text)) == sorted(expected), name


def test_a_very_large_job_is_drawn_in_outline(job):
    job.save_site(make_site(20, 20, flows=(0.03, 0.06)).only("P"))
    balanced_on_paper(job)
    text = report_text(job)
    assert "20 terminals: T7.1 to T7.20" in text and "% of design Valves Before After" in text
    assert text.count("T7.13 ") == 1


def test_an_outdated_result_is_not_taken_for_a_later_test(job):
    balanced_on_paper(job)
    turn = Set(at="FCU-101", setting=0.5, was=4, most=4, text="Turn."), {"setting": 0.5}
    journal_run(job, "setter", None, [turn])
    row = csv_rows(job)["FCU-101"]
    assert row["Result"] == "outdated"
    assert "A later" not in row["Remarks"]


def test_a_plugins_outcomes_are_printed_without_knowing_it(job):
    balanced_on_paper(job)
    drop = Amount(10.0, Kind.TEMPERATURE_DIFFERENCE)
    explained = {"figures": (("Drop", (drop,)),), "working": (("80 - 70 = ", drop),), "causes": ("Air", "Dirt")}
    answers = [reading("FCU-101", 80.0, "water_in"), reading("FCU-101", 70.0, "water_out")]
    tag_flow = Result(tag="FCU-102", verdict="pass", basis="inferred", flow_l_s=0.1, design_l_s=0.1)
    journal_run(job, "drop", Outcome([Result(tag="FCU-101", verdict="fail", **explained), tag_flow]), answers)
    curve = Series("Tested", ((0.0, 120.0), (1.0, 90.0)))
    plot = Plot(
        title="Curve", x_label="Flow", y_label="Head", series=(curve,), x_kind=Kind.FLOW, y_kind=Kind.DP, tag="P-1"
    )
    pump = Result(tag="P-1", verdict="pass", figures=(("Shut-off head", (Amount(68.94757, Kind.DP),)),))
    journal_run(
        job, "curve", Outcome([pump], plots=[plot, replace(plot, title="Loose", tag=None)], dp_setpoint_kpa=137.9)
    )
    journal_run(job, "setter", Outcome([Result(tag="L2", verdict="skipped", setting=1.7)], final=False))

    text = report_text(job, display=UnitSystem.IP)
    for said in ("18.0 fail typed 80 - 70 = 18.0 °F. Check, in this order: (1) Air (2) Dirt", "176.0 158.0", "Loose"):
        assert said in text
    for said in (
        "Shut-off head at 100 % speed psi 10.0",
        "Head, psi",
        "Tested",
        "Δp set point 20.0 psi",
        "A later drop test gave: fail",
    ):
        assert said in text
    assert re.search(r"setter on P-1 .* L2 [^.]* 1\.7", text)
    rows = csv_rows(job)
    assert rows["FCU-102"]["Source"] == "inferred" and rows["FCU-101"]["Actual flow (l/s)"]
    assert "Tested" in " ".join(pdf_pages(written(job, "pdf")))
    assert ["Tested", 1, 90] in [row[:3] for row in sheets(written(job, "xlsx"))["Pumps"]]


@pytest.mark.parametrize("suffix", FORMATS)
def test_equipment_that_is_gone_keeps_its_remarks_and_deficiencies(suffix, job):
    balanced_on_paper(job, {"FCU-101": 1.5}, notes=[("FCU-101", "Noisy")])
    step = Set(at="FCU-101", setting=1, was=2, most=4, text="Turn.")
    journal_run(job, "spot", Outcome([], dp_setpoint_kpa=9, final=False), [(step, {"setting": 1})], tags=("FCU-101",))
    for topic in (DEFICIENCY, REMARK):
        deficiencies.write(job, topic, "FCU-101", "Leaks")
    job.save_site(replace(job.site, equipment=[item for item in job.site.equipment if item.tag != "FCU-101"]))
    path = written(job, suffix)
    text = {"pdf": pdf_pages, "xlsx": sheets}.get(suffix, lambda path: path.read_text("utf-8"))(path)
    assert all(said in str(text) for said in ("Noisy", "Leaks", "no longer listed: FCU-101"))


def test_the_summary_gives_the_page_of_a_deficiency(job):
    deficiencies.write(job, DEFICIENCY, "FCU-101", "Leaks")
    pages = pdf_pages(written(job, "pdf"))
    (number,) = re.findall(r"by hand (\d+)", " ".join(pages))
    assert "Valves" in pages[int(number) - 1] and "not read D1" in pages[int(number) - 1]


def test_a_glyph_that_no_font_has_draws_a_warning(job):
    deficiencies.write(job, REMARK, "", "Żółć Δ Привет \U00013000")
    done = tabtool("report", job.path, "-o", job.path.with_suffix(".pdf"))
    # A font of hieroglyphs may be installed, but none has a character that Unicode has not assigned.
    deficiencies.write(job, REMARK, "", "\U0003fff0")
    warned = tabtool("report", job.path, "-o", job.path.with_suffix(".pdf"))
    assert "Ż" not in done.stderr and warned.exit_code == 0 and "U+3FFF0" in warned.stderr


def test_a_logo_is_kept_in_the_job_and_a_broken_one_is_refused(job, tmp_path):
    for content in (b"", b"GIF89a", png()[:30], png() + bytes(1_000_000)):
        (logo := tmp_path / "logo.png").write_bytes(content)
        with pytest.raises(Refused, match=r"logo\.png is"):
            save_logo(job, logo)
    logo.write_bytes(png())
    save_logo(job, logo)
    logo.unlink()
    assert "/XObject" in PdfReader(written(job, "pdf")).pages[0]["/Resources"]
    assert 'src="data:image/png;base64,iVBOR' in written(job, "html").read_text("utf-8")


@pytest.mark.parametrize(
    ("broken", "error", "said"),
    [
        ("replace", PermissionError(13, "Access is denied"), "open in another program"),
        ("write_bytes", OSError(28, "No space left on device"), "No space left"),
        ("touch", OSError(30, "Read-only file system"), "Read-only file system"),
    ],
)
def test_a_failed_write_leaves_the_earlier_file_and_records_no_revision(broken, error, said, job, monkeypatch):
    def fail(*_, **__):
        raise error

    (path := job.path.with_suffix(".xlsx")).write_bytes(b"earlier")
    monkeypatch.setattr(Path, broken, fail)
    done = tabtool("report", job.path, "-o", path)
    assert done.exit_code == 1 and said in done.stderr
    assert path.read_bytes() == b"earlier" and set(path.parent.iterdir()) == {path, job.path}
    assert not Details.of(job).revisions and tabtool("check", job.path).exit_code == 0


def test_a_report_whose_revision_could_not_be_saved_says_so(job, monkeypatch):
    @contextmanager
    def failing_to_commit(db, path):
        with transaction(db, path):
            yield
            raise Refused("The disk is full.")

    monkeypatch.setattr("tabtool.report.publish.transaction", failing_to_commit)
    done = tabtool("report", job.path, "-o", job.path.with_suffix(".csv"))
    assert done.exit_code == 1 and "its revision is not on record: issue it again. The disk is full." in done.stderr
    assert not Details.of(job).revisions


@pytest.mark.parametrize(("name", "said"), [("report.docx", "must end in"), ("none/report.pdf", "Cannot write")])
def test_a_name_that_cannot_be_used_is_refused(name, said, job):
    done = tabtool("report", job.path, "-o", job.path.parent / name)
    assert done.exit_code == 1 and said in done.stderr


@pytest.mark.parametrize("paper", ["letter", "a4"])
def test_the_headings_of_a_full_coil_table_are_not_broken(paper, job):
    figures = {"water_in_degc": 60, "water_out_degc": 50, "air_in_degc": 13, "air_out_degc": 32, "airflow_l_s": 300}
    job.save_site(edited(job.site, "FCU-101", load_kw=5, **figures))
    journal_run(job, "spot", None, [reading("FCU-101", 12.0, "coil_dp")])
    pages = pdf_pages(written(job, "pdf", "--units", "ip", "--paper", paper))
    assert "Airflow design cfm Airflow actual cfm Read Source" in " ".join(pages)


def test_a_slowed_pumps_sheet_gives_each_head_its_speed_and_the_design_heads_that_were_typed(job):
    job.save_site(edited(job.site, "P-1", design_dp_kpa=None, shut_off_head_kpa=None))
    technician = Technician(Building(job.site, "P-1"))
    technician.building.settings["P-1"] = 78
    typed, heads = {"head at design flow": "80 kPa", "shut-off head": "100 kPa"}, iter((98, 50))
    run = Run(job, "pump-test", technician="technician")
    while not run.outcome:
        answer = technician.carry_out(step := run.step)
        if getattr(step, "topic", "") in typed:
            answer = {"text": typed[step.topic]}
        run.answer({"value": next(heads), "unit": "kPa"} if getattr(step, "quantity", "") == "dp" else answer)
    text = report_text(job)
    assert "Head kPa 80.0 50.0 62 typed Speed % 78" in text and "Shut-off head at 100 % speed kPa 100 98.0 98" in text
    assert "shut-off at 100 %" in text and "operating at 78 %" in text
    assert "entered during its test: the head at design flow and the shut-off head." in text

"""What must hold of any file and any site. Each case comes from its seed."""

import os
import random
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

from tabtool.errors import Refused
from tabtool.hydraulics.fluids import Fluid
from tabtool.job import Job
from tabtool.runner.schedule_import import import_schedule
from tabtool.schedule import updated_site
from tabtool.schedule.diagnostics import ImportDiagnostics
from tabtool.schedule.export import export_site
from tabtool.schedule.summary import sections
from tabtool.site import Equipment, Site, ValveModel, editing
from tabtool.site.fields import FIELDS, FLAGS, rounded
from tabtool.units import UnitSystem

HERE = Path(__file__).parent
FILES = sorted(
    path
    for path in (*HERE.glob("samples/*"), *HERE.glob("workbooks/*"))
    if path.stem not in ("expected", ".gitattributes")
)
VALVES = b"Model,Kind,Setting,Kv,Signal Kv,Step\nA 15,,1,0.5,,\nA 15,,2,1.5,,\nV,venturi,,5,6,\n"
GRID = b"Kv by turns\nModel,1,2\nAcme DN15,0.2,0.9\nAcme DN20,0.5,1.5\n"
WORDS = (
    *("", "-", "0", "-1", "1e999", "1,500", "1/0", "1 1/2", "180/160", "/", "[4]", "(", "2 gpm", "²", "٣", "9" * 40),
    *(
        "Tag",
        "Parent",
        "Type",
        "pump",
        "branch",
        "Total",
        "NOT USED",
        "Notes:",
        "Level 2",
        "P-1",
        "L1",
        "FC-1",
        "Strang",
    ),
    *("GPM", "EWT/LWT", "ΔT (K)", "kg/s", "Cooling", "Fluid", "99% PG", "0.", "Kv", "Setting", "PICV", "3-way", "PN"),
    *('"', "〃", "'", "=A1", "[/x]", "\n", "\n\n", ",,", ";", "\t", "Dp range (kPa)", "Vorlauf: 900 C", "CHW 6/6 °C"),
)
TEXTS = (
    *(
        "Total",
        "Spare",
        "NOT USED",
        "Tag",
        "Level 1",
        "-",
        "n/a",
        "=1+1",
        "'x",
        '"',
        "ditto",
        "a, b; c",
        "1,500",
        "007",
    ),
    *("Pump", "Küche", "[/x]", "Notes:", "GPM", "PICV 2", "A/cooling", "A", "AHU-1", "会議室", "+", "1. OG", 'x" y'),
)
SEEDS = range(int(os.environ.get("TABTOOL_SEEDS", "1")) * 90)


def damaged(raw, rng):
    if raw.startswith((b"PK", b"\xd0\xcf", b"\xff\xfe")) or rng.random() < 0.1:
        at = rng.randrange(len(raw))
        return raw[:at] + rng.randbytes(rng.randrange(3)) + raw[at + rng.choice((1, 1, 2, 40, len(raw))) :]
    pieces = re.split(rb"([,;\n])", raw)
    for _ in range(rng.randint(1, 4)):
        pieces[rng.randrange(0, len(pieces), rng.choice((1, 2, 2, 2)))] = rng.choice(WORDS).encode()
    return b"".join(pieces)


def test_a_damaged_file_is_imported_whole_or_refused_and_nothing_else(job_path, tmp_path):
    original, schedule, refused = job_path.read_bytes(), tmp_path / "s.csv", 0
    for seed in SEEDS:
        rng = random.Random(seed)
        schedule.write_bytes(damaged(rng.choice(FILES).read_bytes(), rng))
        job_path.write_bytes(original)
        try:
            imported = import_schedule(job_path, schedule)
        except Refused:
            refused += 1
            assert job_path.read_bytes() == original, seed
            continue
        list(sections(imported, UnitSystem.SI))
        with Job.open(job_path) as job:
            assert job.site == imported.site, seed
    assert len(SEEDS) / 10 < refused < len(SEEDS) * 0.9


def test_a_damaged_valve_table_gives_rising_curves_or_is_refused(tmp_path):
    (schedule := tmp_path / "s.csv").write_text("Tag,GPM\nA,2\n")
    curves = []
    for seed in SEEDS:
        rng = random.Random(seed)
        (valves := tmp_path / "v.csv").write_bytes(damaged(rng.choice((VALVES, GRID)), rng))
        with suppress(Refused):
            curves += (model.table for model in updated_site(Site(), schedule, valves).site.models if model.table)
    assert curves
    for curve in curves:
        assert all(list(axis) == sorted(set(axis)) and axis[0] > 0 for axis in zip(*curve, strict=True))


# Each is a title, a header, and the forms of its rows. {n} is a number of a row's own, and {m} may be another's.
TABLES = (
    ("FAN COILS", "MARK,ROOM,GPM,WPD", ("FC-{n},R{n},1.{n},4", "FC-{n},R{n},SEE NOTE 1,", "FC-{n},,,", "FC-{n},R,-,-")),
    ("", "TAG,CHW GPM,HW GPM", ("AH-{n},9,3", "AH-{n},9,TBD", "AH-{n},-,2", "AH-{n},NOT USED,")),
    ("PUMPS", "MARK,DUTY POINT,GPM,HEAD", ("P-{n},,50,30", "P-{m},OPERATING,4{n},30", "P-{m},SELECTION,5{n},30")),
    ("TYPES", "TYPE MARK,GPM", ("WH-{n},2",)),
    ("UNITS", "SUITE,UNIT TYPE", ("10{n},WH-{m}",)),
    ("CONTROL VALVES", "TAG,SERVES,GPM,Cv", ("V-{n},FC-{m},1.{m},2", "V-{n},AH-{m},,2", "V-{n},BYPASS,7,2")),
    ("FANS", "MARK,CFM", ("EF-{n},300", "AH-{m},900")),
    ("CONTINUED", "MARK,SERVICE,EWT (F)", ("FC-{n},HEATING,140", "AH-{n},COOLING,44")),
)
STRAY_ROWS = ("", "LEVEL 2", "NOTES:", "1. PROVIDE A STRAINER", "HW,HOT WATER", "---,---", "TOTAL,,9")


def any_schedule(rng):
    """Give its lines, and the numbers of those that are headers."""
    lines, headers = [], set()
    for title, header, forms in rng.sample(TABLES, rng.randint(1, 5)):
        lines += ["", title, header]
        headers.add(len(lines))
        for number in range(1, rng.randint(2, 7)):
            lines.append(rng.choice(forms).format(n=number, m=rng.randint(1, 4)))
            if rng.random() < 0.15:
                lines.append(rng.choice(STRAY_ROWS))
    return lines, headers


def test_every_row_is_imported_or_named_as_skipped(read):
    accepted = 0
    for seed in range(3 * len(SEEDS)):
        lines, headers = any_schedule(random.Random(seed))
        diagnostics = ImportDiagnostics()
        try:
            imported = read("\n".join(lines), report=diagnostics)
        except Refused:
            continue
        accepted += 1
        places = [*imported.skipped, *(place for sources in imported.sources.values() for place in sources)]
        named = {int(re.match(r"s\.csv, row (\d+)", place)[1]) for place in places}
        for table in diagnostics.tables:
            if table.passed_over:  # it is named by its header, with the count of its rows
                assert table.header[0].number in named
                named |= {row.number for row in (*table.preamble, *table.rows)}
        assert {number for number, line in enumerate(lines, 1) if line} - named - headers == set(), seed
        assert set(imported.sources) == {item.tag for item in imported.site.equipment}, seed
    assert accepted > len(SEEDS)


def any_value(name, rng):
    field = FIELDS[name]
    if name in FLAGS:
        return True
    if not field.kind:
        return rng.choice(field.choices or (*TEXTS, "PIV", "STAD DN15", "Own 20"))
    least, most = {"min_dp_kpa": (1, 30), "max_dp_kpa": (40, 600)}.get(name, (0, min(field.most, 90)))
    return rounded(round(rng.uniform(least, most), rng.choice((0, 2, 3, 9))))


def any_site(rng):
    """Built as the editor builds one."""
    site, optional = Site(), [name for name in FIELDS if name not in ("tag", "type", "parent")]
    for tag in rng.sample(TEXTS, rng.randint(1, 8)):
        values = {name: any_value(name, rng) for name in rng.sample(optional, rng.randrange(8))}
        item = Equipment(tag=tag, type=rng.choice(("pump", "branch", "terminal", "terminal")), **values)
        if item.type == "terminal":
            item = replace(item, design_flow_l_s=any_value("design_flow_l_s", rng))
        with suppress(Refused):
            if not site.equipment or rng.random() < 0.2:
                fluid = Fluid.named(rng.choice(("water", "propylene-glycol:32.5")), rng.choice((7.0, 60.5)))
                site = editing.add_system(site, rng.choice(TEXTS), fluid, item)
            else:
                above = rng.choice(site.equipment)
                parent = None if item.type == "pump" or above.type == "terminal" else above.tag
                site = editing.add(site, [replace(item, system=above.system, parent=parent)])
    own = ValveModel(name="Own 20", table=((1.0, 0.37), (4.0, 1 / 0.3)), source="The user's table")
    return editing.with_models(site, [own])


@pytest.mark.parametrize("display", UnitSystem)
def test_any_site_exports_and_imports_unchanged(display, tmp_path):
    for seed in SEEDS[list(UnitSystem).index(display) :: len(UnitSystem)]:
        site = any_site(random.Random(seed))
        valves = export_site(site, schedule := tmp_path / "s.csv", display)
        for before in (Site(), site):
            after = updated_site(before, schedule, valves).site
            assert (after.equipment, after.systems, set(after.models)) == (
                site.equipment,
                site.systems,
                set(site.models),
            ), seed

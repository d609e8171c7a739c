"""The valve sheets, the coil sheets, and the list of settings to restore valves from."""

from collections.abc import Iterator

from ...job.state.outdating import settings_match
from ...job.state.status import Status
from ...job.state.text_rows import why_outdated
from ...job.store.journal import Entry
from ...site import Equipment
from ...steps import QUANTITIES
from ...text import join_limited
from ...units import Kind
from ..context import Sheet, toned
from ..data import NOT_READ, period, verdict_of
from ..document import (
    Block,
    Cell,
    Column,
    Heading,
    Paragraph,
    Section,
    Table,
    Toned,
    plain_number,
    share,
    without_empty_columns,
)
from .verification import presets

# The quantity, its heading, and where the schedule gives its design figure.
_COIL = (
    ("coil_dp", "Coil Δp", "design_dp_kpa"),
    ("water_in", "EWT", "water_in_degc"),
    ("water_out", "LWT", "water_out_degc"),
    ("air_in", "EAT", "air_in_degc"),
    ("air_out", "LAT", "air_out_degc"),
    ("airflow", "Airflow", "airflow_l_s"),
)


def valve_columns(sheet: Sheet) -> list[Column]:
    return [
        Column("Tag", 6),
        Column("Location", 14),
        Column("Valve", 9),
        sheet.column("Design", 4.6, Kind.FLOW),
        Column("Before", 4.2, "%"),
        Column("Setting", 4.3, ""),
        Column(sheet.display.unit(Kind.COEFFICIENT), 3.8, ""),
        sheet.column("Δp", 3.8, Kind.DP),
        sheet.column("Actual", 7.4, Kind.FLOW),
        Column("After", 3.9, "%"),
        Column("Band", 4.3, "%"),
        Column("Result", 6.8),
        Column("Source", 6),
        Column("See", 5),
    ]


def valve_row(sheet: Sheet, status: Status, see: str) -> list[Cell]:
    item, result = status.item, status.result
    return [
        item.tag,
        item.location or "",
        "\n".join(filter(None, ((result.model if result else None) or item.valve, *_ratings(sheet, item)))),
        sheet.figure(design_of(sheet, status), Kind.FLOW),
        share(status.found_ratio),
        plain_number(status.setting),
        sheet.figure(result.kv if result else None, Kind.COEFFICIENT),
        sheet.figure(result.dp_kpa if result else None, Kind.DP),
        sheet.actual(status),
        share(status.ratio, status.tolerance),
        str(status.tolerance or ""),
        toned(verdict_of(status)),
        sheet.source(status),
        see,
    ]


def _ratings(sheet: Sheet, item: Equipment) -> Iterator[str]:
    """Of a self-acting valve."""
    show = sheet.display.show
    if item.min_dp_kpa and item.max_dp_kpa:
        yield f"{sheet.display.number(item.min_dp_kpa, Kind.DP)} to {show(item.max_dp_kpa, Kind.DP)}"
    elif item.min_dp_kpa or item.max_dp_kpa:
        yield f"{'from' if item.min_dp_kpa else 'up to'} {show(item.min_dp_kpa or item.max_dp_kpa or 0.0, Kind.DP)}"
    if item.tag_flow_l_s:
        yield f"tag {show(item.tag_flow_l_s, Kind.FLOW)}"


def design_of(sheet: Sheet, status: Status) -> float | None:
    """As it was when read, so that the row adds up."""
    return sheet.site.design_flow(status.item.tag) if status.design is None else status.design


def remark_on(sheet: Sheet, status: Status) -> str:
    said = [why_outdated(sheet.site, status, sheet.display), sheet.words(status.result.remark) if status.result else ""]
    if (latest := sheet.job_state.statuses[status.item.tag]) is not status and latest.entry:
        said.append(f"A later {sheet.job_state.procedure_of(latest.entry)} test gave: {latest.label}.")
    return " ".join(filter(None, said))


def valve_sheets(sheet: Sheet) -> Section:
    blocks: list[Block] = []
    for system, items in sheet.dossier.systems.items():
        statuses = [sheet.job_state.flow_status(item.tag) for item in items if not item.kind.drives_water]
        if not statuses:
            continue
        remarks: dict[str, int] = {}
        rows = []
        for status in statuses:
            remark = remark_on(sheet, status)
            own = [f"({remarks.setdefault(remark, len(remarks) + 1)})"] if remark else []
            rows.append(valve_row(sheet, status, ", ".join([*own, *sheet.references.get(status.item.tag, ())])))
        strong = frozenset(place for place, one in enumerate(statuses) if sheet.site.children(one.item.tag))
        homes = {place: one.item.tag for place, one in enumerate(statuses) if one.item.tag in sheet.references}
        blocks += [Heading(f"System {system}"), *_read_by(sheet, [one.entry for one in statuses if one.entry])]
        blocks.append(Table(valve_columns(sheet), rows, strong, homes))
        blocks += [Paragraph(f"({number}) {remark}", small=True) for remark, number in remarks.items()]
    return Section("Valves", blocks, wide=True)


def _read_by(sheet: Sheet, entries: list[Entry]) -> list[Paragraph]:
    methods = join_limited((sheet.dossier.title(sheet.job_state.procedure_of(entry)) for entry in entries), 4)
    who = join_limited((entry.technician for entry in entries), 4)
    return [Paragraph(f"Read by {who}, {period(entries)}. Method: {methods}.", small=True)] if entries else []


def coil_sheets(sheet: Sheet) -> Section:
    columns = [Column("Tag", 6), Column("Location", 11), sheet.column("Design load", 4.5, Kind.POWER)]
    for quantity, head, _ in _COIL:
        columns += [sheet.column(f"{head} {side}", 4.5, QUANTITIES[quantity]) for side in ("design", "actual")]
    columns += [Column("Read", 7.2), Column("Source", 6.4)]
    blocks: list[Block] = []
    for system, items in sheet.dossier.systems.items():
        if rows := [row for item in items if item.kind.is_load and (row := _coil_row(sheet, item))]:
            blocks += [Heading(f"System {system}"), without_empty_columns(columns, rows)]
    if any(item.dp_is_ceiling for item in sheet.dossier.equipment) and blocks:
        blocks.append(
            Paragraph("A design Δp marked 'max' is a scheduled ceiling, not the coil's own figure.", small=True)
        )
    return Section("Coils", blocks, wide=True)


def _coil_row(sheet: Sheet, item: Equipment) -> list[Cell]:
    """For a coil with readings or thermal figures. A pressure drop alone does not earn a row."""
    job_state, quantities = sheet.job_state, [quantity for quantity, *_ in _COIL]
    taken = [
        e
        for e in job_state.answers_at.get(item.tag, ())
        if e.step_json.get("quantity") in quantities and "value" in e.answer_json
    ]
    taken = [entry for entry in taken if not job_state.is_recheck(entry) and "part" not in entry.step_json]
    read = {entry.step_json["quantity"]: entry for entry in taken}
    if not read and item.load_kw is None and all(getattr(item, field) is None for *_, field in _COIL[1:]):
        return []
    row: list[Cell] = [item.tag, item.location or "", sheet.figure(item.load_kw, Kind.POWER)]
    for quantity, _, field in _COIL:
        kind, design = QUANTITIES[quantity], getattr(item, field)
        is_ceiling = quantity == "coil_dp" and item.dp_is_ceiling and design is not None
        row.append(f"max {sheet.display.number(design, kind)}" if is_ceiling else sheet.figure(design, kind))
        unread: Cell = "" if design is None else Toned(NOT_READ, "quiet")
        row.append(sheet.figure(read[quantity].answer_json["value"], kind) if quantity in read else unread)
    return [*row, period(read.values()), join_limited(map(sheet.dossier.origin, read.values()), 4)]


def settings_table(sheet: Sheet) -> Table:
    """A preset is listed for as long as its valve has no final setting."""
    job_state, rows = sheet.job_state, list[list[Cell]]()
    worked_out = {tag: result.setting for tag, (_, result) in presets(sheet).items() if tag not in job_state.recorded}
    for item in sheet.dossier.equipment:
        recorded, preset = job_state.recorded.get(item.tag), worked_out.get(item.tag)
        if recorded is not None or preset is not None:
            now = job_state.stands_at.get(item.tag)
            deed = Toned("preset", "doubt") if recorded is None else Toned("restore", "bad")
            state = "" if settings_match(now, preset if recorded is None else recorded) else deed
            valve = "speed, %" if item.kind.drives_water else item.valve or ""
            rows.append([item.tag, item.location or "", valve, *map(plain_number, (preset, recorded, now)), state])
    figures = (Column(head, 1.3, "") for head in ("Preset", "Recorded", "Last seen"))
    return Table(
        [Column("Tag", 1.8), Column("Location", 4), Column("Valve", 2.4), *figures, Column("To do", 1.1)], rows
    )


def settings_sheet(sheet: Sheet) -> Section:
    table = settings_table(sheet)
    return Section("Recorded settings", [table if table.rows else Paragraph("No settings are on record yet.")])

"""The valve sheets: a row for each branch and terminal, with design against actual."""

from collections.abc import Iterator, Sequence

from ...job.state.status import Status
from ...site import Equipment
from ...site.valve_names import sized_for, valve_label
from ...text import join_limited
from ...units import Kind, UnitSystem
from ..context import ReportContext
from ..data import ReportData, period
from ..document import (
    Block,
    Cell,
    Column,
    Heading,
    Paragraph,
    Section,
    Table,
    joined,
    percent,
    plain_number,
    tag_column,
)
from ..verdicts import status_verdict
from .coefficient_sources import coefficient_sources


def valve_sheets(context: ReportContext) -> Section:
    blocks: list[Block] = []
    for system, items in context.data.systems.items():
        statuses = context.data.flow_statuses(item for item in items if not item.kind.drives_water)
        if statuses:
            blocks.append(Heading(f"System {system}"))
            blocks += _read_by(context.data, statuses)
            blocks += _table_and_footnotes(context, statuses)
            blocks += coefficient_sources(context, statuses)
    return Section("Valves", blocks, wide=True)


def _read_by(data: ReportData, statuses: Sequence[Status]) -> list[Block]:
    entries = [status.entry for status in statuses if status.entry]
    if not entries:
        return []
    technicians = join_limited((entry.technician for entry in entries), 4)
    methods = join_limited(map(data.method_of, entries), 4)
    return [Paragraph(f"Read by {technicians}, {period(entries)}. Method: {methods}.", small=True)]


def _table_and_footnotes(context: ReportContext, statuses: Sequence[Status]) -> list[Block]:
    footnotes: dict[str, int] = {}  # rows with the same remark share its number
    rows = []
    for status in statuses:
        references = context.references.get(status.item.tag, [])
        remark = context.remark_on(status)
        if remark:
            number = footnotes.setdefault(remark, len(footnotes) + 1)
            references = [f"({number})", *references]
        rows.append([*_cells(context, status), ", ".join(references)])
    tags = [status.item.tag for status in statuses]
    table = Table(
        _columns(context),
        rows,
        group_rows=frozenset(index for index, tag in enumerate(tags) if context.site.children(tag)),
        anchors={index: tag for index, tag in enumerate(tags) if tag in context.references},
    )
    return [table, *(Paragraph(f"({number}) {remark}", small=True) for remark, number in footnotes.items())]


def _columns(context: ReportContext) -> list[Column]:
    return [
        tag_column(6),
        Column("Location", 14),
        Column("Valve", 9),
        context.column("Design", 4.6, Kind.FLOW),
        Column("Before", 4.2, "%"),
        Column("Setting", 4.3, ""),
        Column(context.display.unit(Kind.COEFFICIENT), 3.8, ""),
        context.column("Δp", 3.8, Kind.DP),
        context.column("Actual", 7.4, Kind.FLOW),
        Column("After", 3.9, "%"),
        Column("Band", 4.3, "%"),
        Column("Result", 6.8),
        Column("Source", 6),
        Column("See", 5),
    ]


def _cells(context: ReportContext, status: Status) -> list[Cell]:
    """Give an item's row, but for the references in its last column."""
    item = status.item
    return [
        item.tag,
        item.location or "",
        joined("\n", valve_name(status, context.display), *_ratings(item, context.display)),
        context.design_flow(status),
        percent(status.found_ratio),
        plain_number(status.setting),
        coefficient_cell(context, status),
        dp_cell(context, status),
        context.actual_flow(status),
        percent(status.ratio, status.tolerance),
        str(status.tolerance or ""),
        status_verdict(status),
        context.flow_sources(status),
    ]


def valve_name(status: Status, display: UnitSystem) -> str:
    """Name the model that was read, or else the valve that was scheduled."""
    if status.result and status.result.model and not status.item.pressure_independent:
        return sized_for(status.result.model, display)
    return valve_label(status.item, display)


def coefficient_cell(context: ReportContext, status: Status) -> Cell:
    return context.figure(status.result.kv, Kind.COEFFICIENT) if status.result else ""


def dp_cell(context: ReportContext, status: Status) -> Cell:
    return context.figure(status.result.dp_kpa, Kind.DP) if status.result else ""


def _ratings(item: Equipment, display: UnitSystem) -> Iterator[str]:
    """Give a pressure-independent valve's scheduled working range, and the flow on its tag."""
    if item.min_dp_kpa and item.max_dp_kpa:
        yield f"{display.number(item.min_dp_kpa, Kind.DP)} to {display.show(item.max_dp_kpa, Kind.DP)}"
    elif item.min_dp_kpa:
        yield f"from {display.show(item.min_dp_kpa, Kind.DP)}"
    elif item.max_dp_kpa:
        yield f"up to {display.show(item.max_dp_kpa, Kind.DP)}"
    if item.tag_flow_l_s:
        yield f"tag {display.show(item.tag_flow_l_s, Kind.FLOW)}"

"""The list of settings to restore or preset valves from."""

from ...job.state.valve_positions import settings_match
from ...site.valve_names import valve_label
from ..context import ReportContext
from ..document import Cell, Column, Paragraph, Section, StyledCell, Table, plain_number, tag_column
from .verification import latest_presets

_COLUMNS = (
    tag_column(1.8),
    Column("Location", 4),
    Column("Valve", 2.4),
    Column("Preset", 1.3, ""),
    Column("Recorded", 1.3, ""),
    Column("Last seen", 1.3, ""),
    Column("To do", 1.1),
)
_TO_PRESET = StyledCell("preset", "doubt")
_TO_RESTORE = StyledCell("restore", "bad")


def settings_sheet(context: ReportContext) -> Section:
    table = settings_table(context)
    return Section("Recorded settings", [table if table.rows else Paragraph("No settings are on record yet.")])


def settings_table(context: ReportContext) -> Table:
    """List each final setting, or a valve's preset for as long as it has no final setting."""
    job_state = context.job_state
    presets = latest_presets(job_state)
    rows: list[list[Cell]] = []
    for item in context.data.equipment:
        recorded = job_state.recorded.get(item.tag)
        last_seen = job_state.stands_at.get(item.tag)
        preset = None
        if recorded is not None:
            to_do = "" if settings_match(last_seen, recorded) else _TO_RESTORE
        elif item.tag in presets and presets[item.tag].result.setting is not None:
            preset = presets[item.tag].result.setting
            to_do = "" if settings_match(last_seen, preset) else _TO_PRESET
        else:
            continue
        valve = "speed, %" if item.kind.drives_water else valve_label(item, context.display)
        settings = [plain_number(preset), plain_number(recorded), plain_number(last_seen)]
        rows.append([item.tag, item.location or "", valve, *settings, to_do])
    return Table(_COLUMNS, rows)

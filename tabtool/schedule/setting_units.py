"""The unit of a valve table's settings, as its cells or its header write it."""

import re
from dataclasses import replace

from ..site.scale import ScaleUnit
from .kv_grid import valve_field_of
from .sheet import Row, Sheet

_HEADER_WITHIN = 12  # rows: our own judgement of how long a data sheet's heading may be
_WRITTEN: dict[ScaleUnit, re.Pattern[str]] = {
    "degrees": re.compile(r"[°º]|(?<![a-z])(?:deg(?:rees?)?|grad|angle)\b", re.IGNORECASE),
    "percent": re.compile(r"%|(?<![a-z])per ?cent\b", re.IGNORECASE),
    "turns": re.compile(r"(?<![a-z])turns?\b", re.IGNORECASE),
}
_HEADERS: dict[ScaleUnit, str] = {"": "Setting", "degrees": "Setting (°)", "percent": "Setting (%)", "turns": "Turns"}
# All that may stand beside a unit in the header of a column of settings.
_ABOUT_A_SETTING = {"setting", "position", "dial", "open", "opening", "closed", "from", "shut", "of", "in", "number"}


def unit_in(text: str) -> ScaleUnit:
    return next((unit for unit, written in _WRITTEN.items() if written.search(text)), "")


def without_unit(text: str) -> str:
    unit = unit_in(text)
    return _WRITTEN[unit].sub("", text) if unit else text


def with_plain_setting_header(sheet: Sheet) -> Sheet:
    """Reword a header such as `Degrees` or `% open` as one that names the settings, unless another does so."""
    rows = list(sheet.rows)
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        if len(row.filled) < 2:
            continue
        if "setting" in map(valve_field_of, row.filled):
            break
        if any(map(_heads_settings, row.filled)):
            cells = [_HEADERS[unit_in(cell)] if _heads_settings(cell) else cell for cell in row.cells]
            rows[index] = Row(row.number, cells)
            return replace(sheet, rows=rows)
    return sheet


def _heads_settings(cell: str) -> bool:
    words = set(re.findall(r"\w+", without_unit(cell).casefold()))
    return words <= _ABOUT_A_SETTING and bool(unit_in(cell) or "dial" in words)

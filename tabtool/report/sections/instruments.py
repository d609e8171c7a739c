"""The list of instruments, with whether each was in calibration when it was used."""

from ..context import ReportContext
from ..data import period
from ..document import Block, Cell, Column, Paragraph, Section, StyledCell, Table
from ..instruments import InstrumentUsage

_COLUMNS = (
    Column("Source", 1),
    Column("Type", 1.7),
    Column("Maker", 1.3),
    Column("Model", 1.4),
    Column("Serial", 1.3),
    Column("Calibrated", 1.25),
    Column("Due", 1.25),
    Column("Used", 1.3),
    Column("Calibration", 1.4),
)
_ABOUT_TYPED = "A typed reading is checked against every instrument that measures its quantity."


def instruments(context: ReportContext) -> Section:
    usages = context.data.usages
    if not usages:
        return Section("Instruments", [Paragraph("No instruments are on record.")])
    blocks: list[Block] = [Table(_COLUMNS, [_row(usage) for usage in usages])]
    if any(usage.typed for usage in usages):
        blocks.append(Paragraph(_ABOUT_TYPED, small=True))
    return Section("Instruments", blocks)


def _row(usage: InstrumentUsage) -> list[Cell]:
    instrument = usage.instrument
    description = instrument.type
    if instrument.accuracy:
        description += f" (±{instrument.accuracy:g} K)"
    due = str(instrument.due(max(instrument.calibrated))) if instrument.calibrated else ""
    return [
        usage.label,
        description,
        instrument.maker,
        instrument.model,
        instrument.serial,
        ", ".join(map(str, instrument.calibrated)),
        due,
        period(usage.readings),
        _calibration(usage),
    ]


def _calibration(usage: InstrumentUsage) -> StyledCell:
    if not usage.readings:
        return StyledCell("not used", "quiet")
    if not usage.uncalibrated:
        return StyledCell("in date", "good")
    if usage.instrument.calibrated:
        return StyledCell("not in date", "bad")
    return StyledCell("not on record", "bad")

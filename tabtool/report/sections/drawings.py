"""The schematic of each system, and the chart of its flows before and after."""

from ..charts import before_and_after, histogram
from ..context import ReportContext
from ..document import Block, Heading, Paragraph, Section
from ..schematic import schematic

# Past this many items, a line or a symbol for each would make the drawings longer than the data sheets.
_MOST_DRAWN = 400


def schematics(context: ReportContext) -> Section:
    data = context.data
    with_terminals = len(data.equipment) <= _MOST_DRAWN
    blocks: list[Block] = []
    for system in data.systems:
        blocks.append(Heading(f"System {system}"))
        blocks += schematic(data.site, system, context.display, data.open_paths[system], with_terminals)
    return Section("Schematic", blocks, new_page=True)


def flow_charts(context: ReportContext) -> Section:
    blocks: list[Block] = []
    for system, items in context.data.systems.items():
        statuses = context.data.flow_statuses(items)
        read = [status for status in statuses if status.ratio is not None or status.found_ratio is not None]
        if not read:
            continue
        blocks.append(Heading(f"System {system}"))
        if len(read) <= _MOST_DRAWN:
            blocks += before_and_after(read)
            about_inferred = "Marked *: inferred, not measured there."
        else:
            blocks.append(histogram(read))
            about_inferred = "Some of these are inferred, not measured there."
        if any(status.inferred for status in read):
            blocks.append(Paragraph(about_inferred, small=True))
    return Section("Flows before and after", blocks)

"""Invented drawings, set with typst."""

import typst

FRAME = """
#set page(width: 17in, height: 11in, margin: (left: 0.6in, top: 0.6in, bottom: 0.6in, right: 2.6in), background: {
  place(dx: 0.4in, dy: 0.4in, rect(width: 16.2in, height: 10.2in))
  place(dx: 14.6in, dy: 0.4in, table(columns: (1in, 1in), rows: (8.2in, 0.5in, 0.5in, 0.5in, 0.5in),
    table.cell(colspan: 2)[], [REV], [DATE], [1], [2031-05-06], [JOB NO.], [2207],
    table.cell(colspan: 2, text(20pt, context "M-" + str(400 + here().page())))))
})
#set text(8pt)
#set table(align: center + horizon, stroke: 0.5pt)
#let up(words) = rotate(-90deg, reflow: true, words)
#let across(count, words) = table.cell(colspan: count, words)
#let down(count, words) = table.cell(rowspan: count, words)
"""
PLAN = """
LEVEL 2 PIPING PLAN. REFER TO THE SCHEDULES.
#grid(columns: (2in,) * 4, rows: (2in,) * 2, stroke: 1pt, ..range(8).map(n => [FC-#(n + 1) \\ 1.5 GPM]))
"""


def table(title, *rows, options=""):
    """Set rows of cells with `|` between them. A cell that starts with # is typst's own."""
    cells = [cell[1:] if cell.startswith("#") else f'"{cell}"' for row in rows for cell in row.split("|")]
    count = len(rows[-1].split("|"))
    heading = [f'across({count}, "{title}")'] if title else []
    options = options if "columns" in options else f"columns: {count}, {options}"
    return f"table({options.strip(' ,')}, {', '.join([*heading, *cells])})"


def plotted(path, *pages):
    """Write a PDF of pages, each of which is typst's markup or a list of tables."""
    bodies = [page if isinstance(page, str) else "\n\n".join(f"#{part}" for part in page) for page in pages]
    source = FRAME + "\n#pagebreak()\n".join(bodies)
    path.write_bytes(typst.compile(source.encode(), ignore_system_fonts=True))
    return path


COILS = table(
    "FAN COIL UNIT SCHEDULE",
    '#down(2, "MARK")|#down(2, "AREA\\nSERVED")|#across(2, "COOLING COIL")|#across(2, "HEATING COIL")|#down(2, "CFM")',
    "FLOW\\n(GPM)|WPD\\n(FT)|FLOW\\n(GPM)|WPD\\n(FT)",
    "FC-1|EAST\\nWARD|3.5|6.1|1.0|2.2|1,200",
    "FC-2|LOBBY|2.5|4.0|-|-|800",
)
PUMPS = table("PUMP SCHEDULE", "TAG|SERVICE|GPM|HEAD (FT)", "CHP-1|CHILLED WATER|6|30", "HP-1|HEATING WATER|1|20")
FANS = table("FAN SCHEDULE", "MARK|CFM|ESP (IN WG)", "EF-1|400|0.5")

"""Time the import of an invented set of 100 drawings, plotted as a CAD program does: every cell's sides drawn apart.

python tests/bench/drawings.py
"""

import random
import tempfile
import time
from pathlib import Path

from pypdf import PdfWriter
from pypdf.generic import DecodedStreamObject, DictionaryObject, NameObject

from tabtool.schedule import updated_site
from tabtool.site import Site

WIDTH, HEIGHT = 2592, 1728  # 36 by 24 inches
PAGES, SCHEDULE_PAGES, PLAN_LINES, ROWS = 100, (40, 41, 42), 30_000, 100
HEADER = ["MARK", "ROOM", "CFM", "MBH", "EWT", "LWT", "GPM", "WPD", *(f"X{number}" for number in range(12))]


def text(left, bottom, words):
    return f"BT /F 8 Tf {left} {bottom} Td ({words}) Tj ET"


def plan(rng):
    for _ in range(PLAN_LINES):
        left, bottom = rng.uniform(50, 2200), rng.uniform(50, 1600)
        yield f"{left:.1f} {bottom:.1f} m {left + rng.choice((0, 40)):.1f} {bottom + rng.choice((0, 9, 40)):.1f} l S"
    for number in range(300):
        yield text(rng.randrange(50, 2200), rng.randrange(50, 1600), f"VAV-{number} 1.5 GPM")
    yield text(2300, 900, "REFER TO THE SCHEDULES FOR THE FLOW OF EACH UNIT")


def schedules(page):
    for left, stem in ((60, "VAV"), (1200, "FPB")):
        rows = ([f"{stem}-{page}.{row}", "LAB", 400, 15, 160, 140, 1.5, 3, *range(12)] for row in range(ROWS))
        for row, cells in enumerate([HEADER, *rows]):
            for place, cell in enumerate(cells):
                x, y = left + 54 * place, 1650 - 15 * row
                yield f"{x} {y} m {x + 54} {y} l S {x} {y + 15} m {x + 54} {y + 15} l S"
                yield f"{x} {y} m {x} {y + 15} l S {x + 54} {y} m {x + 54} {y + 15} l S"
                yield text(x + 3, y + 4, cell)


def write_set(path):
    writer = PdfWriter()
    font = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Helvetica"}
    fonts = {NameObject("/F"): DictionaryObject({NameObject(key): NameObject(name) for key, name in font.items()})}
    for number in range(1, PAGES + 1):
        drawing = schedules(number) if number in SCHEDULE_PAGES else plan(random.Random(number))
        content = DecodedStreamObject()
        content.set_data("\n".join(["30 30 2532 1668 re S", text(2450, 50, f"M-{number}"), *drawing]).encode())
        page = writer.add_blank_page(WIDTH, HEIGHT)
        page[NameObject("/Resources")] = DictionaryObject({NameObject("/Font"): DictionaryObject(fonts)})
        page.replace_contents(content.flate_encode())
    writer.write(path)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "set.pdf"
        write_set(path)
        print(f"{PAGES} pages, {path.stat().st_size / 1e6:.0f} MB")
        for reading in ("The first reading", "Again, as after a correction"):
            began = time.process_time()
            imported = updated_site(Site(), path)
            print(f"{reading}: {imported.added} terminals in {time.process_time() - began:.1f} s of processor time")


if __name__ == "__main__":
    main()

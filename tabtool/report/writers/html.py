"""The report as one HTML file, which asks for nothing else."""

from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..document import SIMULATED, Document


def write_html(document: Document, path: Path, paper: str) -> list[str]:
    folder = FileSystemLoader(Path(__file__).parent)
    jinja = Environment(loader=folder, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    jinja.filters["kind"] = lambda block_or_cell: type(block_or_cell).__name__
    jinja.filters["anchor"] = lambda tag: f"tag-{quote(tag, safe='')}"
    page = jinja.get_template("report.html").render(report=document, paper=paper, simulated=SIMULATED)
    path.write_text(page, encoding="utf-8", newline="\n")
    return []

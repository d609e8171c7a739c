"""The sections after the data sheets: checklists, deficiencies, review notes, remarks and abbreviations."""

from collections.abc import Iterable

from ...job.store.journal import Entry
from ...text import join_limited
from ...units import UnitSystem
from ..context import Sheet
from ..data import NOT_ACCESSIBLE, NOT_APPLICABLE, NOT_READ, ReportData
from ..document import Block, Cell, Column, Heading, Pairs, Paragraph, Section, Table, Toned

_Rows = tuple[tuple[Cell, ...], ...]
_WORDS = {
    NOT_READ: "No reading has been taken",
    NOT_ACCESSIBLE: "The technician could not reach it",
    NOT_APPLICABLE: "There is nothing to read, or the method used gives no flow",
    "not measurable": "The signal was too faint to give a flow",
    "not final": "The latest reading of a run that has not finished",
    "outdated": "A valve or the schedule has changed since it was read, or a later reading differs",
    "agrees, disagrees": "A witnessed reading against its final, whether that passed or failed",
    "inconclusive": "The reading cannot tell a pass from a fail",
    "typed": "Read off an instrument and entered by hand",
    "meter 1, 2": "Sent by that instrument of the instrument list",
    "inferred": "Worked out from other readings or from the valve's tag, not measured there",
    "simulated": "From a simulated building, not a real one",
}
_TERMS = {
    "Before, After, Share": "Flow before its own valve was turned, as left, and in a test, in per cent of design. "
    "Two-pass reads Before on its way, so valves set earlier may have raised it",
    "Band": "Tolerance, in per cent under and over design",
    "D1, R1, (1)": "A deficiency, a review note, a note under the table",
    "Δp, ΔT": "Differential pressure, temperature difference",
    "EAT, LAT": "Entering and leaving air temperature",
    "EWT, LWT": "Entering and leaving water temperature",
    "PIV, EPIV": "Pressure-independent valve: mechanical, electronic",
    "A, V, SG": "Amps, volts, specific gravity",
    "DN, PN": "Nominal size, nominal pressure",
    "Cx, HVAC": "Commissioning; heating, ventilation and air conditioning",
}
_SI = {
    "Kv": "Flow coefficient: m³/h of water at 1 bar",
    "l/s, kPa, kW": "Litres a second, kilopascals, kilowatts",
    "°C, K": "Degrees Celsius; kelvins of temperature difference",
}
_IP = {
    "Cv": "Flow coefficient: gpm of water at 1 psi",
    "gpm, cfm": "US gallons a minute, cubic feet a minute",
    "psi, ft": "Pounds a square inch, feet of water",
    "hp": "Horsepower",
    "MBH, °F, K": "Thousand Btu an hour; degrees Fahrenheit; kelvins, each 1.8 °F",
}


def checklists(sheet: Sheet) -> Section:
    """The last answer to each checklist of each run. Runs that were answered alike share a table."""
    asked = (
        entry
        for entry in sheet.job_state.answers
        if entry.step_json["do"] == "confirm" and entry.step_json.get("items")
    )
    runs: dict[str, dict[object, Entry]] = {}
    for entry in asked:
        runs.setdefault(entry.run, {})[entry.step_json.get("at"), *entry.step_json["items"]] = entry
    alike: dict[tuple[str, _Rows], list[str]] = {}
    for lists in runs.values():
        first = next(iter(lists.values()))
        title = sheet.dossier.title(sheet.job_state.procedure_of(first))
        alike.setdefault((sheet.dossier.scope(first), _items(lists.values())), []).append(title)
    blocks: list[Block] = []
    columns = (Column("Item", 6), Column("State", 1.8), Column("By", 1.6), Column("Date", 1.2))
    for (scope, rows), titles in alike.items():
        blocks += [Heading(f"{join_limited(titles, 8)} on {scope}"), Table(columns, rows)]
    return Section("Checklists", blocks)


def _items(entries: Iterable[Entry]) -> _Rows:
    """An item that was asked at many places has one row for each answer that it got."""
    places: dict[tuple[str, Toned, str, str], list[str]] = {}
    for entry in entries:
        answer = entry.answer_json
        for place, item in enumerate(entry.step_json["items"]):
            confirmed = answer.get("ok") or ("unticked" in answer and place not in answer["unticked"])
            state = Toned("confirmed", "good") if confirmed else Toned("not confirmed", "bad")
            state = Toned("skipped", "doubt") if "skip" in answer else state
            tags = places.setdefault((item, state, entry.technician, str(entry.time.date())), [])
            if "at" in entry.step_json:
                tags.append(entry.step_json["at"])
    return tuple(
        (f"{item}: {', '.join(tags)}" if tags else item, state, by, day)
        for (item, state, by, day), tags in places.items()
    )


def deficiencies(sheet: Sheet) -> Section:
    rows: list[list[Cell]] = [
        [
            one.number,
            one.tag,
            sheet.words(one.text),
            f"{one.raised.time.date()}\n{one.raised.technician}",
            Toned("closed", "good") if one.closed else Toned("open", "bad"),
            f"{one.resolution} ({one.closed.time.date()}, {one.closed.technician})" if one.closed else "",
        ]
        for one in sheet.dossier.deficiencies
    ]
    heads = {"No.": 0.65, "Tag": 1.3, "Deficiency": 5, "FindingHistory": 1.4, "State": 0.9, "Resolution": 2.6}
    table = Table([Column(*pair) for pair in heads.items()], rows)
    return Section("Deficiencies", [table if rows else Paragraph("None has been raised.")])


def review(sheet: Sheet) -> Section:
    rows = [
        [number, note.tag, note.kind.replace("-", " "), sheet.words(note.text)] for number, note in sheet.notes.items()
    ]
    table = Table([Column("No.", 0.65), Column("Tag", 1.3), Column("Kind", 1.6), Column("Note", 8.3)], rows)
    about = Paragraph("These are raised automatically from the journal, and cannot be edited or withheld.", small=True)
    return Section("Review notes", [about, table] if rows else [Paragraph("The automatic checks raised none.")])


def all_remarks(dossier: ReportData) -> list[tuple[str, str, Entry]]:
    """Notes made at a step and remarks added afterwards, oldest first, each with its tag."""
    notes = [(note.step_json.get("at", ""), note.answer_json["note"], note) for note in dossier.job_state.notes]
    added = [(one.tag, one.text, one.entry) for one in dossier.details.remarks]
    return sorted(notes + added, key=lambda remark: remark[2].clock)


def remarks(sheet: Sheet) -> Section:
    rows = [[tag, text, f"{entry.time.date()}\n{entry.technician}"] for tag, text, entry in all_remarks(sheet.dossier)]
    table = Table([Column("Tag", 1.4), Column("Remark", 9), Column("Made", 1.45)], rows)
    return Section("Remarks", [table if rows else Paragraph("None has been made.")])


def abbreviations(sheet: Sheet) -> Section:
    units = _SI if sheet.display is UnitSystem.SI else _IP
    return Section("Abbreviations", [Pairs(list((_TERMS | units | _WORDS).items()))])

"""The sections before the data sheets: certification, summary, instruments, schematics and charts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from operator import itemgetter

from ...job.state.text_rows import fluid_words
from ...site.tolerance import Tolerance, per_cent
from ...text import join_limited
from ...units import Kind
from ..charts import before_and_after, spread
from ..context import Sheet
from ..data import period, verdict_of
from ..document import (
    Block,
    Cell,
    Column,
    Heading,
    PageOf,
    Pairs,
    Paragraph,
    Section,
    Signature,
    Table,
    Tiles,
    Toned,
    plain_number,
    share,
    text_of,
)
from ..schematic import schematic

# Past this many items, a line or a symbol for each would make the drawings longer than the data sheets.
_MOST_DRAWN = 400
_INFORMATION = {"diversity": "Diversity", "set-point": "Set point", "pump-power": "Pump power"}
_INFORMATION |= dict.fromkeys(("witnessed", "witness-failed"), "Witness")


def certification(sheet: Sheet, edition: str, digest: str) -> Section:
    details = sheet.dossier.details
    keys = {"firm": "Firm", "signer": "Signed by", "certificate": "Certificate", "expires": "Certificate expires"}
    named = [(label, details.texts[key]) for key, label in keys.items() if key in details.texts]
    issues = [
        [plain_number(one.number), str(one.entry.time.date()), one.entry.technician, _grouped(one.digest[:32])]
        for one in details.revisions
    ]
    columns = (Column("Revision", 1), Column("Issued", 1.4), Column("By", 2.5), Column("Digest begins", 4))
    blocks: list[Block] = [
        Paragraph(details.texts.get("wording") or "The firm has given no statement of certification for this report."),
        Pairs([("Project", sheet.dossier.job.name), *named]),
        Signature(),
        Heading("Record"),
        Pairs([("This report", edition), ("Journal digest", _grouped(digest))]),
        Paragraph(
            "The digest covers every row of the job's journal that this report was made from. To confirm that a job "
            "file holds those rows unchanged, run: tabtool check JOB --digest DIGEST. That does not show that the "
            "readings were true. tabtool certifies nothing; any certification is that of the signer.",
            small=True,
        ),
    ]
    if issues:
        blocks.append(Table(columns, issues))
    return Section("Certification", blocks, new_page=True)


def _grouped(digest: str) -> str:
    return " ".join(digest[at : at + 8] for at in range(0, len(digest), 8))


def summary(sheet: Sheet) -> Section:
    dossier, job_state = sheet.dossier, sheet.job_state
    verdicts = Counter(verdict_of(job_state.statuses[item.tag]) for item in dossier.equipment)
    still_open = [one for one in dossier.deficiencies if not one.closed]
    counts = {
        "Items listed": len(dossier.equipment),
        "Pass": verdicts.pop("pass", 0),
        "Fail": verdicts.pop("fail", 0),
        "No result": verdicts.pop("", 0),
        "Unsettled": verdicts.total(),
        "Open deficiencies": len(still_open),
        "Review notes": len(sheet.notes),
    }
    blocks: list[Block] = [Tiles([(label, plain_number(count)) for label, count in counts.items()])]
    if verdicts:
        blocks.append(Paragraph(f"Unsettled: {', '.join(f'{n} {word}' for word, n in verdicts.items())}.", small=True))
    for system in dossier.systems:
        blocks += [Heading(f"System {system}"), Pairs([pair for pair in _system_facts(sheet, system) if pair[1]])]
    if still_open:
        columns = (
            Column("No.", 0.6),
            Column("Tag", 1.6),
            Column("Location", 3.5),
            Column("Kind", 2),
            Column("Page", 0.7, ""),
        )
        rows: list[list[Cell]] = [
            [
                one.number,
                one.tag,
                sheet.location(one.tag) if one.tag else "",
                one.kind.replace("-", " "),
                _page(sheet, one.tag),
            ]
            for one in still_open
        ]
        blocks += [Heading("Open deficiencies"), Table(columns, rows)]
    unread: dict[str, list[str]] = {}
    for item in dossier.equipment:
        if not verdict_of(status := job_state.flow_status(item.tag)):
            unread.setdefault(dossier.absence(status), []).append(item.tag)
    if unread:
        blocks += [
            Heading("Not obtained"),
            Pairs([(why.capitalize(), join_limited(tags, 30)) for why, tags in unread.items()]),
        ]
    return Section("Summary", blocks, new_page=True)


def _page(sheet: Sheet, tag: str) -> Cell:
    return PageOf(tag) if tag in sheet.job_state.statuses else ""


def _system_facts(sheet: Sheet, system: str) -> Iterator[tuple[str, str]]:
    dossier, job_state, show = sheet.dossier, sheet.job_state, sheet.display.show
    items = dossier.systems[system]
    tags, statuses = {item.tag for item in items}, [job_state.flow_status(item.tag) for item in items]
    yield "Fluid", fluid_words(sheet.site.systems[system], sheet.display)
    runs = [run for run in job_state.finished if job_state.starts[run.entry.started_as].detail_json["tags"][0] in tags]
    done = (
        dossier.title(run.procedure) if dossier.scope(run.entry) == system else dossier.heading(run) for run in runs
    )
    yield (
        "Work done",
        f"{join_limited(done, 8)} ({period(run.entry for run in runs)})" if runs else "No run has finished.",
    )
    yield "Tolerance", join_limited((f"{one.tolerance} %" for one in statuses if one.tolerance), 8)
    for pump in (one for one in statuses if one.item.kind.drives_water and one.flow is not None):
        of_design = f", {text_of(share(pump.ratio, pump.tolerance))} % of design" if pump.ratio is not None else ""
        marks = ", ".join(filter(None, (verdict_of(pump), sheet.source(pump))))
        yield f"Flow of {pump.item.tag}", f"{show(pump.flow or 0.0, Kind.FLOW)}{of_design} ({marks})"
    ends = [one for one in statuses if sheet.site.is_end(one.item)]
    finals = [one for one in ends if one.result and one.ratio is not None]
    doubts = {
        "inferred": sum(one.inferred for one in finals),
        "outdated": sum(bool(one.outdated) for one in finals),
    }
    if found := [(one.found_ratio, None) for one in ends if one.found_ratio is not None]:
        yield "Terminals before", f"{_span(found)} ({len(found)} of {len(ends)})"
    if finals:
        marks = "".join(f", {count} {word}" for word, count in doubts.items() if count)
        span = _span([(one.ratio or 0.0, one.tolerance) for one in finals])
        yield "Terminals after", f"{span} ({len(finals)} of {len(ends)}{marks})"
    if path := dossier.open_paths[system]:
        told = sheet.information.get(system, {}).get((path[-1], "open-path"))
        yield "Wide-open path", sheet.words(told.text) if told else " > ".join(path)
    elif runs and any(sheet.site.models_of(tag) for tag in tags):
        yield "Wide-open path", "None is known."
    for tag, setpoint in job_state.setpoints.items():
        if tag in tags:
            why = (sheet.words(one.text) for one in setpoint.run.outcome.findings if one.kind == "set-point")
            said = f"{show(setpoint.kpa, Kind.DP)} at {tag}, by {dossier.title(setpoint.run.procedure)}."
            doubt = job_state.setpoint_outdated(tag)
            yield "Δp set point", "\n".join((said, f"Outdated: {doubt}") if doubt else (said, *why))
    for (tag, kind), finding in sheet.information.get(system, {}).items():
        if kind != "open-path" and not (kind == "set-point" and tag in job_state.setpoints):
            yield _INFORMATION.get(kind, f"{kind.capitalize()}: {tag}"), sheet.words(finding.text)


def _span(shares: Sequence[tuple[float, Tolerance | None]]) -> str:
    extremes = (pick(shares, key=itemgetter(0)) for pick in (min, max))
    return " to ".join(dict.fromkeys(per_cent(ratio, band, decimals=1) for ratio, band in extremes)) + " % of design"


def instruments(sheet: Sheet) -> Section:
    heads = {"Source": 1, "Type": 1.7, "Maker": 1.3, "Model": 1.4, "Serial": 1.3, "Calibrated": 1.25, "Due": 1.25}
    columns = [*(Column(*pair) for pair in heads.items()), Column("Used", 1.3), Column("Calibration", 1.4)]
    rows: list[list[Cell]] = []
    for usage in sheet.dossier.usages:
        one = usage.instrument
        state: Cell = Toned("in date", "good") if usage.readings else Toned("not used", "quiet")
        if usage.uncalibrated:
            state = Toned("not in date" if one.calibrated else "not on record", "bad")
        kind = one.type + (f" (±{one.accuracy:g} K)" if one.accuracy else "")
        dates = ", ".join(map(str, one.calibrated)), str(one.due(max(one.calibrated))) if one.calibrated else ""
        rows.append([usage.label, kind, one.maker, one.model, one.serial, *dates, period(usage.readings), state])
    blocks: list[Block] = [Table(columns, rows) if rows else Paragraph("No instruments are on record.")]
    if any(usage.typed for usage in sheet.dossier.usages):
        blocks.append(
            Paragraph("A typed reading is checked against every instrument that measures its quantity.", small=True)
        )
    return Section("Instruments", blocks)


def schematics(sheet: Sheet) -> Section:
    dossier, whole = sheet.dossier, len(sheet.dossier.equipment) <= _MOST_DRAWN
    blocks: list[Block] = []
    for system in dossier.systems:
        drawings = schematic(sheet.site, system, sheet.display, dossier.open_paths[system], whole)
        blocks += [Heading(f"System {system}"), *drawings]
    return Section("Schematic", blocks, new_page=True)


def charts(sheet: Sheet) -> Section:
    blocks: list[Block] = []
    for system, items in sheet.dossier.systems.items():
        statuses = (sheet.job_state.flow_status(item.tag) for item in items)
        if read := [one for one in statuses if one.ratio is not None or one.found_ratio is not None]:
            drawn = before_and_after(read) if len(read) <= _MOST_DRAWN else [spread(read)]
            blocks += [Heading(f"System {system}"), *drawn]
            if any(one.inferred for one in read):
                how = "Marked *: inferred" if len(read) <= _MOST_DRAWN else "Some of these are inferred"
                blocks.append(Paragraph(f"{how}, not measured there.", small=True))
    return Section("Flows before and after", blocks)

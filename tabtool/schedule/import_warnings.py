"""What was imported, but deserves a second look."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from math import isclose

from ..site import Equipment, Site
from ..text import join_limited
from .records import Record
from .rows import SUM_TOLERANCE
from .table import Table

_GLYCOL = re.compile(r"(?i)gly[ck]ol|% ?(m\.?)?[pe]\.?g\b|antifreeze|frostschutz(?!thermo)")
_MORE_THAN_A_COIL = re.compile(r"(?i)circuit|total|gesamt|kreis")
_VALVES = re.compile(r"(?i)valve|ventil\b|drv|picv")
_LONGEST_QUOTE = 60  # characters

# These are our own judgement.
LARGE_TERMINAL = 50.0  # l/s, or 800 gpm: more than all but the largest air handlers' coils take
_FLOWS_BEYOND_COINCIDENCE = 5  # so many different flows do not drop the same by chance
_ROWS_BEYOND_COINCIDENCE = 4  # among fewer, one row may well equal all the others by chance


def site_warnings(before: Site, site: Site, records: Sequence[Record], fluid_given: bool) -> Iterator[str]:
    """Give the warnings that need the whole imported site."""
    items = [site[record.tag] for record in records]
    terminals = [item for item in items if item.kind.is_load]
    yield from _uncertain_valves(site, items)
    yield from _very_large_flows(terminals)
    yield from _likely_ceilings(terminals)
    yield from _likely_totals([item for item in terminals if not item.parent])
    yield from _likely_doubles(site, {item.tag for item in terminals})
    yield from _left_by_revision(before, site, {item.tag for item in items})
    yield from _mixed_services(site)
    yield from _drops_beyond_the_coil(records)
    if not fluid_given:
        yield from _glycol_in_notes(_tables_in_water(site, records))


def _tables_in_water(site: Site, records: Sequence[Record]) -> list[Table]:
    """Give the tables none of whose rows were taken to be in glycol."""
    tables = {table.number: table for record in records for table, _ in record.rows}
    in_glycol = {record.table.number for record in records if site.fluid(record.tag).percent}
    in_water = {record.table.number for record in records} - in_glycol
    return [table for number, table in tables.items() if number in in_water]


def _likely_doubles(site: Site, imported: set[str]) -> Iterator[str]:
    """A terminal that serves another, and has just its flow, is likely the same coil or its valve."""
    pairs = []
    for item in site.equipment:
        if not item.kind.is_load or not item.location or item.location not in site:
            continue
        served = site[item.location]
        is_alike = served.kind.is_load and isclose(_flow(item), _flow(served), rel_tol=SUM_TOLERANCE)
        if is_alike and served is not item and {item.tag, served.tag} & imported:
            pairs.append(f"{item.tag} and {served.tag}")
    if pairs:
        yield f"These may each be one coil, counted twice: {join_limited(pairs)}. If so, remove one in the editor."


def _mixed_services(site: Site) -> Iterator[str]:
    mixed = [
        system
        for system in site.systems
        if {"heating", "cooling"} <= {item.service for item in site.in_pipe_order(system)}
    ]
    if mixed:
        systems = join_limited(mixed)
        yield f"Both heating and cooling coils are in {systems}. Unless it changes over, move some in the editor."


def _uncertain_valves(site: Site, items: Sequence[Equipment]) -> Iterator[str]:
    transcribed: dict[str, None] = {}
    of_unknown_generation = {}
    for item in {item.valve: item for item in items if item.valve}.values():
        models = site.models_of(item.tag)
        if len(models) > 1:
            of_unknown_generation[models[0].family] = item.valve, [model.variant for model in models]
        transcribed |= {model.family: None for model in models if model.grade == "B"}
    for family, (valve, variants) in of_unknown_generation.items():
        yield (
            f"The schedule does not say which generation of {family} is fitted ({' or '.join(variants)}), and their "
            f"tables differ. A run will ask; or write it like '{valve} {variants[0]}'."
        )
    if transcribed:
        families = ", ".join(transcribed)
        yield f"Tables for {families} are a third party's transcription. Check them against the data sheet."


def _flow(item: Equipment) -> float:
    return item.design_flow_l_s or 0.0


def _very_large_flows(terminals: Sequence[Equipment]) -> Iterator[str]:
    large = [item.tag for item in terminals if _flow(item) > LARGE_TERMINAL]
    if large:
        yield f"Very large flows for terminals, so check that they are water, and their unit: {join_limited(large)}."


def _likely_ceilings(terminals: Sequence[Equipment]) -> Iterator[str]:
    with_only_max_dp = [
        item.tag for item in terminals if item.max_dp_kpa and not (item.min_dp_kpa or item.valve or item.design_dp_kpa)
    ]
    if with_only_max_dp:
        yield (
            f"'Max dp' was read as the top of a pressure-independent valve's range for {join_limited(with_only_max_dp)}"
            ". If it is the most that the coil may drop, map it to 'Max pressure drop'."
        )
    with_drop = [item for item in terminals if item.design_dp_kpa and not item.dp_is_ceiling]
    flows = {item.design_flow_l_s for item in with_drop}
    drops = {item.design_dp_kpa for item in with_drop}
    if len(flows) >= _FLOWS_BEYOND_COINCIDENCE and len(drops) == 1:
        yield "Every coil has the same drop, whatever its flow. If it is a ceiling, map it to 'Max pressure drop'."


def _likely_totals(unlinked: Sequence[Equipment]) -> Iterator[str]:
    total = sum(map(_flow, unlinked))
    found = list(_sums_of_neighbours(unlinked))
    if len(unlinked) >= _ROWS_BEYOND_COINCIDENCE:
        found += [item.tag for item in unlinked if isclose(_flow(item), total / 2, rel_tol=SUM_TOLERANCE / 2)]
    if found and total:
        yield (
            f"The flow of {join_limited(found)} is the sum of other rows. "
            "If it is a total or a branch valve and no terminal, remove it or make it a branch in the editor."
        )


def _sums_of_neighbours(unlinked: Sequence[Equipment]) -> Iterator[str]:
    """A lone row beside a run of like tags, with just their flow, is likely their total or their branch valve."""
    runs = [list(run) for _, run in groupby(unlinked, lambda item: re.split(r"[\W\d_]", item.tag)[0])]
    for index, run in enumerate(runs):
        if len(run) > 1:
            continue
        for neighbour in runs[max(index - 1, 0) : index + 2]:
            if len(neighbour) > 1 and isclose(_flow(run[0]), sum(map(_flow, neighbour)), rel_tol=SUM_TOLERANCE):
                yield run[0].tag


def _left_by_revision(before: Site, site: Site, tags: set[str]) -> Iterator[str]:
    revised = {site[tag].system for tag in tags if tag in before}
    if not revised:
        return
    kept = [
        item.tag for item in site.equipment if item.system in revised and item.kind.is_load and item.tag not in tags
    ]
    if kept:
        yield f"Not in this schedule, and kept as they were: {join_limited(kept)}."
    added = [item for item in site.equipment if item.tag not in before and not item.kind.drives_water]
    apart = [item.tag for item in added if item.system not in before.systems]
    if apart:
        yield f"New, and in a system apart until they are moved in the editor: {join_limited(apart)}."


def _drops_beyond_the_coil(records: Sequence[Record]) -> Iterator[str]:
    """A flow may be worked out from a coil's drop, so one that takes in valves and pipes would give a wrong flow."""
    origins = (record.origin("design_dp_kpa") for record in records if record.values.get("design_dp_kpa"))
    for table in {origin.table.number: origin.table for origin in origins}.values():
        drop = table.column("design_dp_kpa")
        if not drop:
            continue
        tags = table.column("tag")
        may_be_the_valves = tags and _VALVES.search(tags.header) and "coil" not in drop.header.casefold()
        if may_be_the_valves or _MORE_THAN_A_COIL.search(drop.header):
            how = table.how_to_map(drop, "ignore")
            yield f"{table.place(None, drop)}: read as the coil's own drop. If it is not, leave it out {how}."


def _glycol_in_notes(tables: Sequence[Table]) -> Iterator[str]:
    for table in tables:
        for place, text in _mentions_of_glycol(table):
            yield f"{place} speaks of glycol ('{text[:_LONGEST_QUOTE]}'), but water was taken. Check the fluid."
            break


def _mentions_of_glycol(table: Table) -> Iterator[tuple[str, str]]:
    for row in (*table.preamble, *table.header, *table.rows):
        yield from ((table.place(row), cell) for cell in row.cells if _GLYCOL.search(cell))
    yield from ((f"A note under {table.sheet.where}", note) for note in table.sheet.notes if _GLYCOL.search(note))

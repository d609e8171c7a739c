"""What was imported, but deserves a second look."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from math import isclose

from ..site import Equipment, Site
from ..text import join_limited
from .table import Table

_GLYCOL = re.compile(r"(?i)gly[ck]ol|% ?(m\.?)?[pe]\.?g\b|antifreeze|frostschutz(?!thermo)")
_MORE_THAN_A_COIL = re.compile(r"(?i)circuit|total|gesamt|kreis")
_VALVES = re.compile(r"(?i)valve|ventil\b|drv|picv")
LARGE_TERMINAL = 50.0  # l/s
_COINCIDENCE = 5  # terminals
_SUMS = 0.005  # what rounding leaves between a total and its rows


def doubts(before: Site, site: Site, tags: Sequence[str], tables: Sequence[Table], fluid_given: bool) -> Iterator[str]:
    items = [site[tag] for tag in tags]
    yield from _of_valves(site, items)
    yield from _of_figures([item for item in items if item.kind.is_load])
    yield from _of_sums([item for item in items if item.kind.is_load and not item.parent])
    yield from _of_revision(before, site, set(tags))
    if mixed := [name for name in site.systems if {"heating", "cooling"} <= _services(site, name)]:
        systems = join_limited(mixed)
        yield f"Both heating and cooling coils are in {systems}. Unless it changes over, move some in the editor."
    yield from _of_drops(tables)
    if not fluid_given and not any(site.fluid(tag).percent for tag in tags):
        yield from _of_glycol(tables)


def _services(site: Site, system: str) -> set[str | None]:
    return {item.service for item in site.in_pipe_order(system)}


def _of_valves(site: Site, items: Sequence[Equipment]) -> Iterator[str]:
    unchecked: dict[str, None] = {}
    unsure = {}
    for item in {item.valve: item for item in items if item.valve}.values():
        models = site.models_of(item.tag)
        if len(models) > 1:
            unsure[models[0].family] = item.valve, [model.variant for model in models]
        unchecked |= {model.family: None for model in models if model.grade == "B"}
    for family, (valve, variants) in unsure.items():
        yield (
            f"The schedule does not say which generation of {family} is fitted ({' or '.join(variants)}), and their "
            f"tables differ. A run will ask; or write it like '{valve} {variants[0]}'."
        )
    if unchecked:
        yield f"Tables for {', '.join(unchecked)} are a third party's transcription. Check them against the data sheet."


def _of_figures(terminals: Sequence[Equipment]) -> Iterator[str]:
    if large := [item.tag for item in terminals if (item.design_flow_l_s or 0) > LARGE_TERMINAL]:
        yield f"Very large flows for terminals, so check that they are water, and their unit: {join_limited(large)}."
    if ranged := [i.tag for i in terminals if i.max_dp_kpa and not (i.min_dp_kpa or i.valve or i.design_dp_kpa)]:
        yield (
            f"'Max dp' was read as the top of a pressure-independent valve's range for {join_limited(ranged)}. "
            "If it is the most that the coil may drop, map it to 'Max pressure drop'."
        )
    dropping = [item for item in terminals if item.design_dp_kpa and not item.dp_is_ceiling]
    flows, drops = {item.design_flow_l_s for item in dropping}, {item.design_dp_kpa for item in dropping}
    if len(flows) >= _COINCIDENCE and len(drops) == 1:
        yield "Every coil has the same drop, whatever its flow. If it is a ceiling, map it to 'Max pressure drop'."


def _of_sums(loose: Sequence[Equipment]) -> Iterator[str]:
    """A lone row beside a run of like tags, with just their flow, is likely their total or their branch valve."""
    runs = [list(run) for _, run in groupby(loose, lambda item: re.split(r"[\W\d_]", item.tag)[0])]
    sums = [sum(item.design_flow_l_s or 0 for item in run) for run in runs]
    beside = [(at, near) for at in range(len(runs)) for near in (at - 1, at + 1) if 0 <= near < len(runs)]
    found = [
        runs[a][0].tag
        for a, b in beside
        if runs[b][1:] and not runs[a][1:] and isclose(sums[a], sums[b], rel_tol=_SUMS)
    ]
    half = sum(sums) / 2
    found += [item.tag for item in loose if loose[3:] and isclose(item.design_flow_l_s or 0, half, rel_tol=_SUMS / 2)]
    if found and half:
        yield (
            f"The flow of {join_limited(found)} is the sum of other rows. "
            "If it is a total or a branch valve and no terminal, remove it or make it a branch in the editor."
        )


def _of_revision(before: Site, site: Site, tags: set[str]) -> Iterator[str]:
    revised = {site[tag].system for tag in tags if tag in before}
    if not revised:
        return
    left = [i.tag for i in site.equipment if i.system in revised and i.kind.is_load and i.tag not in tags]
    if left:
        yield f"Not in this schedule, and kept as they were: {join_limited(left)}."
    if apart := [
        i.tag
        for i in site.equipment
        if i.tag not in before and not i.kind.drives_water and i.system not in before.systems
    ]:
        yield f"New, and in a system apart until they are moved in the editor: {join_limited(apart)}."


def _of_drops(tables: Sequence[Table]) -> Iterator[str]:
    """`coil-dp` works a flow out from this figure, so one that takes in valves and pipes would give a wrong flow."""
    for table in tables:
        column, tags = table.column("design_dp_kpa"), table.column("tag")
        of_valves = tags and _VALVES.search(tags.header) and column and not re.search("(?i)coil", column.header)
        if column and (of_valves or _MORE_THAN_A_COIL.search(column.header)):
            unmap = table.how_to_map(column, "ignore")
            yield f"{table.place(None, column)}: read as the coil's own drop. If it is not, leave it out {unmap}."


def _of_glycol(tables: Sequence[Table]) -> Iterator[str]:
    for table in tables:
        for row in (*table.preamble, *table.header, *table.rows):
            if cell := next(filter(_GLYCOL.search, row.cells), None):
                yield f"{table.place(row)} speaks of glycol ('{cell[:60]}'), but water was taken. Check the fluid."
                return

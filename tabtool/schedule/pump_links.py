"""Which pump feeds which terminals, as their service, their fluid and their total flows suggest.

Schedules hardly ever say. These are only proposals: nothing is linked until the user has seen them.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from math import isclose
from typing import NamedTuple

from ..errors import Refused
from ..files import one_line
from ..hydraulics.fluids import Fluid
from ..site import Equipment, Site, ValveModel, editing
from ..site.catalogue import catalogue
from ..site.kinds import NAMED_VALVE_KINDS
from ..site.valves import by_name, name_key
from ..text import counted, join_limited
from ..units import Amount, Kind, Words
from .header_vocabulary import names_other_trade, service_in
from .valve_matching import kind_named_alone

# All of these are our own judgement.
_MATCH = 0.10  # between a pump's flow and all the terminals of its service: the usual tolerance on a flow
_CLOSE_MATCH = 0.02  # for only some of them, since among many ways to choose one may match by chance
_WITHIN_REASON = 2.0  # as a factor, for diversity or for room to grow
_MOST_FAMILIES = 8  # of tags, whose combinations are tried
_HEATING_ABOVE = 35.0  # °C
_COOLING_BELOW = 15.0  # °C
_SOURCE_STEMS = ("b", "blr", "boiler", "ch", "chlr", "chiller", "acc", "wcc", "ct")


class PumpLink(NamedTuple):
    """A proposal to put some terminals, or the branches that feed them, under a pump."""

    pump: str
    tags: tuple[str, ...]
    flow: float  # their total
    service: str | None
    like_pumps: tuple[str, ...]  # others of its name and flow, such as a standby
    doubt: str = ""  # why it is not made unless it is asked for


class _Pump(NamedTuple):
    """A pump that feeds nothing yet, with those that are like it."""

    item: Equipment
    like: tuple[str, ...]
    service: str | None
    fluid: Fluid


class _Load(NamedTuple):
    """A terminal or a branch that no pump feeds."""

    tag: str
    flow: float
    service: str | None
    fluid: Fluid


def proposed_links(site: Site) -> list[PumpLink]:
    """Propose at most one link for each pump that feeds nothing, the surest first."""
    pumps = _idle_pumps(site)
    loads = list(_unfed_loads(site))
    links = []
    for propose in (_by_whole_service, _by_families, _by_service_alone):
        link = propose(pumps, loads)
        while link:
            links.append(link)
            taken = set(link.tags)
            pumps = [pump for pump in pumps if pump.item.tag != link.pump]
            loads = [load for load in loads if load.tag not in taken]
            link = propose(pumps, loads)
    return links


def chosen_links(site: Site, proposed: Sequence[PumpLink], pumps: Sequence[str]) -> list[PumpLink]:
    """Give the links of the pumps that are named, or if none is, those that are not in doubt."""
    if not pumps:
        return [link for link in proposed if not link.doubt]
    by_pump = {link.pump: link for link in proposed}
    tags = dict.fromkeys(site[pump].tag for pump in pumps)
    for tag in tags:
        if tag not in by_pump:
            raise Refused(f"No terminals were found to fit {tag}. Say what it feeds in the editor.")
    return [by_pump[tag] for tag in tags]


def linked(site: Site, links: Sequence[PumpLink]) -> Site:
    """Put each link's terminals straight under its pump, in no known order. A glycol on either side is kept."""
    for link in links:
        site = editing.move(site, set(link.tags), link.pump, site[link.pump].system)
        site = editing.change(site, {link.pump: replace(site[link.pump], pipe_order="unknown")})
    return site


def without_valves(site: Site, tags: Collection[str]) -> list[str]:
    """Give those of the tags that are terminals whose valve is not known."""
    return [tag for tag in tags if site[tag].kind.is_load and not site[tag].valve]


def valve_named(text: str, own: Sequence[ValveModel]) -> str:
    """Give the kind or the model of valve that was typed, or refuse a name that has no table."""
    kind = kind_named_alone(text)
    if kind:
        return kind.name
    if name_key(text) not in by_name((*catalogue(), *own)):
        kinds = ", ".join(NAMED_VALVE_KINDS)
        raise Refused(f"There is no valve '{text}'. Give {kinds} or a model that 'tabtool valves' lists.")
    return one_line(text)


def with_valve(site: Site, tags: Collection[str], valve: str) -> Site:
    return editing.change(site, {site[tag].tag: replace(site[tag], valve=valve) for tag in tags})


def link_words(site: Site, link: PumpLink, most_tags: int) -> Words:
    """Say what a link would do, and on what grounds."""
    pump_flow = site[link.pump].design_flow_l_s
    fluid = _fluid_after(site, link)
    noun = f"{link.service} terminal" if link.service else "terminal"
    terminals = counted(len(site.terminals(*link.tags)), noun)
    words: list[str | Amount] = [f"{link.pump}, "]
    words += [Amount(pump_flow, Kind.FLOW)] if pump_flow else ["with no scheduled flow"]
    words += [f", feeds {terminals} of ", Amount(link.flow, Kind.FLOW), f" in all, in {fluid.label} at "]
    words += [Amount(fluid.celsius, Kind.TEMPERATURE), f": {join_limited(link.tags, most_tags)}."]
    if link.like_pumps:
        words.append(f" A standby or parallel pump is left apart: {join_limited(link.like_pumps)}.")
    if link.doubt:
        words.append(f" {link.doubt}")
    return tuple(words)


def _fluid_after(site: Site, link: PumpLink) -> Fluid:
    return editing.fluid_once_joined(site.fluid(link.pump), [site.fluid(tag) for tag in link.tags])


def _stem(tag: str) -> str:
    return re.split(r"[\W\d_]", tag.casefold(), maxsplit=1)[0]


def _idle_pumps(site: Site) -> list[_Pump]:
    """Give the pumps that feed nothing, without the standby of one that does."""
    alike: dict[tuple[object, ...], list[Equipment]] = {}
    for item in site.equipment:
        if item.kind.drives_water and not names_other_trade(f"{item.system} {item.location}"):
            duty = _stem(item.tag), item.design_flow_l_s, item.design_dp_kpa, _pump_service(site, item)
            alike.setdefault(duty, []).append(item)
    return [
        _Pump(first, tuple(other.tag for other in others), _pump_service(site, first), site.fluid(first.tag))
        for first, *others in alike.values()
        if not any(site.children(item.tag) for item in (first, *others))
    ]


def _pump_service(site: Site, pump: Equipment) -> str | None:
    """Tell a pump's service: as stated, or by its system's name, its tag (CHWP-1, P-HW2) or its temperature."""
    letters = re.sub(r"[\W\d_]+", " ", pump.tag).casefold()
    stated = site.service(pump.tag) or service_in(pump.system) or service_in(pump.location or "")
    if stated:
        return stated
    if "chw" in letters:
        return "cooling"
    if re.search(r"(?<!d)hw", letters):
        return "heating"
    celsius = site.fluid(pump.tag).celsius
    if celsius > _HEATING_ABOVE:
        return "heating"
    return "cooling" if celsius < _COOLING_BELOW else None


def _unfed_loads(site: Site) -> Iterator[_Load]:
    for item in site.equipment:
        if item.parent or item.kind.drives_water or _is_a_source(item):
            continue
        service = next(filter(None, (site.service(fed.tag) for fed in site.walk(item.tag))), None)
        yield _Load(item.tag, site.design_flow(item.tag) or 0.0, service, site.fluid(item.tag))


def _is_a_source(item: Equipment) -> bool:
    """Tell a boiler or a chiller, which passes the same water as the coils and must not be added to them."""
    entering = item.water_in_degc
    leaving = item.water_out_degc
    if entering is None or leaving is None:
        return _stem(item.tag) in _SOURCE_STEMS
    return leaving > max(entering, _HEATING_ABOVE) or leaving < min(entering, _COOLING_BELOW)


def _pools(pump: _Pump, loads: Sequence[_Load]) -> list[list[_Load]]:
    """Give each set of loads, of one service and one fluid, that a pump could feed."""
    pools: dict[tuple[str | None, str], list[_Load]] = {}
    for load in loads:
        is_other_service = pump.service and load.service and pump.service != load.service
        is_other_glycol = pump.fluid.percent and load.fluid.percent and pump.fluid.label != load.fluid.label
        if not is_other_service and not is_other_glycol:
            pools.setdefault((load.service, load.fluid.label), []).append(load)
    # Those of unknown service may belong with the others.
    widened = [
        pool + pools[None, fluid] for (service, fluid), pool in pools.items() if service and (None, fluid) in pools
    ]
    return [*pools.values(), *widened]


def _total(loads: Sequence[_Load]) -> float:
    return sum(load.flow for load in loads)


def _mismatch(pump: _Pump, loads: Sequence[_Load]) -> float:
    """Give the share by which a pump misses the loads' total, running alone or with its like."""
    flow = pump.item.design_flow_l_s
    total = _total(loads)
    if not flow or not total:
        return float("inf")
    return min(abs(running * flow / total - 1) for running in range(1, len(pump.like) + 2))


def _link(pump: _Pump, loads: Sequence[_Load], doubt: str = "") -> PumpLink:
    service = next(filter(None, (load.service for load in loads)), None)
    return PumpLink(pump.item.tag, tuple(load.tag for load in loads), _total(loads), service, pump.like, doubt)


def _agreement(pump: _Pump, loads: Sequence[_Load]) -> int:
    """Count how many of service and fluid are known to be the same."""
    has_same_service = bool(pump.service) and any(load.service == pump.service for load in loads)
    return has_same_service + (pump.fluid.label == loads[0].fluid.label)


def _by_whole_service(pumps: Sequence[_Pump], loads: Sequence[_Load]) -> PumpLink | None:
    """Find a pump whose flow is that of all the loads of one service and fluid."""
    matches = [(pump, pool) for pump in pumps for pool in _pools(pump, loads) if _mismatch(pump, pool) <= _MATCH]
    if not matches:
        return None
    pump, pool = min(matches, key=lambda match: (-_agreement(*match), _mismatch(*match)))
    as_good = [match for match in matches if _agreement(*match) == _agreement(pump, pool)]
    rivals = [other.item.tag for other, other_pool in as_good if other is not pump and other_pool == pool]
    if rivals:
        return _link(pump, pool, f"The flow of {join_limited(rivals)} matches too.")
    if any(other is pump and set(other_pool).isdisjoint(pool) for other, other_pool in as_good):
        return _link(pump, pool, "Its flow matches other terminals too.")
    return _link(pump, pool)


def _by_families(pumps: Sequence[_Pump], loads: Sequence[_Load]) -> PumpLink | None:
    """Find a pump whose flow is that of just one choice among the families of tags, like all the VAVs and FCUs."""
    for pump in pumps:
        matches = {
            frozenset(chosen): chosen
            for pool in _pools(pump, loads)
            for chosen in _choices_of_families(pool)
            if _mismatch(pump, chosen) <= _CLOSE_MATCH
        }
        if len(matches) == 1:
            (chosen,) = matches.values()
            is_same_service = bool(pump.service) and all(load.service == pump.service for load in chosen)
            return _link(pump, chosen, "" if is_same_service else "Only the totals speak for this.")
    return None


def _choices_of_families(pool: Sequence[_Load]) -> Iterator[list[_Load]]:
    stems = [_stem(load.tag) for load in pool]
    families = list(dict.fromkeys(stems))
    most = len(families) if len(families) <= _MOST_FAMILIES else 1
    for count in range(1, most + 1):
        for chosen in combinations(families, count):
            yield [load for load, stem in zip(pool, stems, strict=True) if stem in chosen]


def _by_service_alone(pumps: Sequence[_Pump], loads: Sequence[_Load]) -> PumpLink | None:
    """Find the nearest pump for the loads that are left, where the totals differ within reason."""
    matches = [(pump, pool) for pump in pumps for pool in _pools(pump, loads) if _is_within_reason(pump, pool)]
    if not matches:
        return None
    pump, pool = min(matches, key=lambda match: (-_agreement(*match), _mismatch(*match)))
    return _link(pump, pool, "The totals do not match, so check it on the drawings.")


def _is_within_reason(pump: _Pump, loads: Sequence[_Load]) -> bool:
    flow = pump.item.design_flow_l_s
    return not flow or isclose(flow, _total(loads), rel_tol=1 - 1 / _WITHIN_REASON)

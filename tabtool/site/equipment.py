"""The equipment of a job, as trees in pipe order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Literal

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from .kinds import EQUIPMENT_KINDS, MANUAL, PIV, EquipmentKind, EquipmentType, ValveKind, valve_kind_named
from .regulating_valves import regulating_valve
from .valves import ValveModel, by_name, name_key

Service = Literal["heating", "cooling"]


@dataclass(frozen=True, kw_only=True)
class Equipment:
    """One row of the schedule. None is unknown."""

    tag: str
    type: EquipmentType = "terminal"
    system: str = ""
    parent: str | None = None
    valve: str | None = None
    location: str | None = None
    reverse_return: bool = False
    design_flow_l_s: float | None = None
    design_dp_kpa: float | None = None
    min_dp_kpa: float | None = None
    max_dp_kpa: float | None = None
    load_kw: float | None = None
    water_in_degc: float | None = None
    water_out_degc: float | None = None
    air_in_degc: float | None = None
    air_out_degc: float | None = None
    airflow_l_s: float | None = None
    service: Service | None = None  # holds for all that it feeds
    dp_is_ceiling: bool = False  # the design dp is a scheduled maximum, not the coil's own figure
    shut_off_head_kpa: float | None = None
    tag_flow_l_s: float | None = None  # stamped on a cartridge valve
    bypass: Literal["three-way", "differential"] | None = None
    length_m: float | None = None  # of the main from its parent out to it; on a manifold, of its own loop
    tube: str | None = None
    control_kv: float | None = None
    control_size_m: float | None = None
    pipe_size_m: float | None = None
    close_off_kpa: float | None = None
    body_rating_kpa: float | None = None
    valve_model: str | None = None  # the make, model and size of a valve that `valve` gives only the kind of
    pipe_order: Literal["known", "unknown"] | None = None  # of what it feeds; None is taken as known

    @property
    def order_unknown(self) -> bool:
        return self.pipe_order == "unknown"

    @property
    def pressure_independent(self) -> bool:
        return self.valve_kind.holds_flow

    @property
    def kind(self) -> EquipmentKind:
        return EQUIPMENT_KINDS[self.type]

    @property
    def valve_kind(self) -> ValveKind:
        if regulating_valve(self.valve):
            return PIV
        return valve_kind_named(self.valve or "") or MANUAL

    @property
    def working_range_kpa(self) -> tuple[float, float]:
        """The pressures between which a pressure-independent valve holds its flow."""
        usual_least, usual_most = self.valve_kind.usual_range_kpa
        make = regulating_valve(self.valve)
        if make:
            usual_least, usual_most = make.range_kpa(self.design_flow_l_s)
        return self.min_dp_kpa or usual_least, self.max_dp_kpa or usual_most


@lru_cache(maxsize=1 << 15)
def tag_key(tag: str) -> str:
    """Give what a tag is looked up by. Tags that differ only in case or spacing are one tag."""
    return " ".join(tag.casefold().split())


@dataclass(frozen=True)
class Site:
    """All that is installed: the equipment, each system's fluid, and the valve models in use."""

    equipment: Sequence[Equipment] = ()
    systems: Mapping[str, Fluid] = field(default_factory=dict)
    models: Sequence[ValveModel] = ()

    def __getitem__(self, tag: str) -> Equipment:
        key = tag_key(tag)
        if key in self._by_key:
            return self._by_key[key]
        near = [self._by_key[match].tag for match in get_close_matches(key, self._by_key, n=3)]
        hint = f" Did you mean {' or '.join(near)}?" if near else ""
        raise Refused(f"There is no '{tag}' in this job.{hint}")

    def __contains__(self, tag: str) -> bool:
        return tag_key(tag) in self._by_key

    def children(self, tag: str) -> Sequence[Equipment]:
        """What `tag` feeds, nearest the pump first."""
        return self._by_parent.get(tag, ())

    def roots(self, system: str) -> list[Equipment]:
        return [item for item in self._by_parent.get(None, ()) if item.system == system]

    def walk(self, *tags: str) -> Iterator[Equipment]:
        """Each tag and all that it feeds, parents first."""
        ahead = [self[tag] for tag in reversed(tags)]
        while ahead:
            item = ahead.pop()
            yield item
            ahead += reversed(self.children(item.tag))

    def in_pipe_order(self, *systems: str) -> list[Equipment]:
        """List the equipment of these systems, or else of all, parents first."""
        return list(self.walk(*(root.tag for system in systems or self.systems for root in self.roots(system))))

    def ancestors(self, tag: str) -> Iterator[Equipment]:
        """What feeds `tag`, nearest first."""
        item = self[tag]
        while item.parent:
            item = self[item.parent]
            yield item

    def is_end(self, item: Equipment) -> bool:
        return not item.kind.drives_water and not self.children(item.tag)

    def terminals(self, *tags: str) -> list[Equipment]:
        """The far ends that the tags feed."""
        return [item for tag in tags for item in self._ends(self[tag])]

    def connected_flow(self, tag: str) -> float:
        return sum(terminal.design_flow_l_s or 0.0 for terminal in self.terminals(tag))

    def design_flow(self, tag: str) -> float | None:
        """Give the design flow as scheduled; for a branch with none, the sum of its terminals."""
        item = self[tag]
        if item.design_flow_l_s is None and item.kind.distributes and self.children(tag):
            return round(self.connected_flow(tag), 12)
        return item.design_flow_l_s

    def fluid(self, tag: str) -> Fluid:
        return self.systems[self[tag].system]

    def service(self, tag: str) -> Service | None:
        """Tell heating from cooling: as stated here or upstream, or else as its water or air temperatures show."""
        item = self[tag]
        for link in (item, *self.ancestors(tag)):
            if link.service:
                return link.service
        for giving, taking in ((item.water_in_degc, item.water_out_degc), (item.air_out_degc, item.air_in_degc)):
            if giving is not None and taking is not None and giving != taking:
                return "heating" if giving > taking else "cooling"
        return None

    def models_of(self, tag: str) -> Sequence[ValveModel]:
        """The valve at `tag`: none if it has no data, and several if its name fits several."""
        return self._models_by_name.get(name_key(self[tag].valve or ""), ())

    def only(self, system: str) -> "Site":
        """One system, with the valve models that it uses."""
        equipment = tuple(item for item in self.equipment if item.system == system)
        used = {model.name for item in equipment for model in self.models_of(item.tag)}
        return Site(equipment, {system: self.systems[system]}, tuple(m for m in self.models if m.name in used))

    def _ends(self, top: Equipment) -> list[Equipment]:
        """Give the far ends under an item. They are cached, since every branch's design flow asks again."""
        if top.tag not in self._ends_by_tag:
            self._ends_by_tag[top.tag] = [item for item in self.walk(top.tag) if self.is_end(item)]
        return self._ends_by_tag[top.tag]

    @cached_property
    def _ends_by_tag(self) -> dict[str, list[Equipment]]:
        return {}

    @cached_property
    def _by_key(self) -> dict[str, Equipment]:
        return {tag_key(item.tag): item for item in self.equipment}

    @cached_property
    def _by_parent(self) -> dict[str | None, list[Equipment]]:
        children: dict[str | None, list[Equipment]] = {}
        for item in self.equipment:
            children.setdefault(item.parent, []).append(item)
        return children

    @cached_property
    def _models_by_name(self) -> dict[str, list[ValveModel]]:
        return by_name(self.models)

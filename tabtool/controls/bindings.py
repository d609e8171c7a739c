"""Which object of which device stands for each point of a tag. Bindings are facts of the job, so they merge."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import Refused
from ..instruments.bacnet.addresses import DeviceAddress, ObjectId
from ..job import Job
from ..job.store.edits import POINT
from ..site import Site
from ..site.equipment import tag_key
from ..steps.json_protocol import Json
from .point_kinds import FLOW, POINT_KINDS, PointKind


@dataclass(frozen=True)
class Binding:
    """One point of a tag, and the object that gives it."""

    tag: str
    point: str
    device: DeviceAddress
    object: ObjectId
    instance: int | None = None  # the device's own number. If it is known, another device at the address is noticed
    name: str = field(default="", compare=False)  # the object's own, for people to know it by

    @property
    def kind(self) -> PointKind:
        return POINT_KINDS[self.point]

    @property
    def key(self) -> str:
        return f"{tag_key(self.tag)} {self.point}"

    @property
    def where(self) -> str:
        return f"{self.object} of {self.device}"

    def to_json(self) -> Json:
        where = {"device": str(self.device), "instance": self.instance, "object": str(self.object), "name": self.name}
        return {"tag": self.tag, "point": self.point, **where}

    @classmethod
    def from_json(cls, stored: Any) -> "Binding":
        instance = stored.get("instance")
        return cls(
            tag=str(stored["tag"]),
            point=POINT_KINDS[stored["point"]].name,
            device=DeviceAddress.parse(stored["device"]),
            object=ObjectId.parse(stored["object"]),
            instance=None if instance is None else int(instance),
            name=str(stored.get("name", "")),
        )


def all_bindings(job: Job) -> list[Binding]:
    """Give every binding, even of a tag that has left the site. One that this release cannot use is passed over."""
    bindings = []
    for stored in job.facts()[POINT].values():
        with suppress(Refused, LookupError, TypeError, ValueError, AttributeError):
            bindings.append(Binding.from_json(stored))
    return bindings


def bindings_in(job: Job, site: Site) -> list[Binding]:
    """Give the bindings of a site's equipment, in its order."""
    by_key = {binding.key: binding for binding in all_bindings(job)}
    if not by_key:
        return []
    bindings = []
    for item in site.equipment:
        for point in POINT_KINDS:
            binding = by_key.get(f"{tag_key(item.tag)} {point}")
            if binding:
                bindings.append(replace(binding, tag=item.tag))
    return bindings


def points_by_tag(bindings: Iterable[Binding]) -> dict[str, tuple[str, ...]]:
    points: dict[str, tuple[str, ...]] = {}
    for binding in bindings:
        points[binding.tag] = (*points.get(binding.tag, ()), binding.point)
    return points


def checked(site: Site, binding: Binding) -> Binding:
    """Give a binding with its tag as the site spells it, or refuse a point that the item cannot have."""
    item = site[binding.tag]
    if not binding.kind.suits(item):
        raise Refused(f"{item.tag} is a {item.kind.name}, which has no {binding.kind.label} to bind.")
    return replace(binding, tag=item.tag)


def bind(job: Job, bindings: Iterable[Binding]) -> None:
    """Store bindings, all or none. Each takes the place of any that its tag had for that point."""
    new = {binding.key: checked(job.site, binding) for binding in bindings}
    standing = {binding.key: binding for binding in bindings_in(job, job.site)}
    _require_own_flows(job.site, (standing | new).values(), new)
    job.record({POINT: {key: binding.to_json() for key, binding in new.items()}})


def unbind(job: Job, bindings: Iterable[Binding]) -> None:
    job.record({POINT: {binding.key: None for binding in bindings}})


def following_edit(job: Job, edited: Site, renamed: Mapping[str, str]) -> Json:
    """Give the facts that keep bindings with their equipment through an edit. `renamed` gives new tags by old.

    A tag that leaves the site, or is new to it, keeps none, so that no item inherits another's points.
    """
    kept = {tag_key(item.tag) for item in job.site.equipment} & {tag_key(item.tag) for item in edited.equipment}
    changed = {tag_key(item.tag) for item in (*job.site.equipment, *edited.equipment)} - kept
    facts: Json = {binding.key: None for binding in all_bindings(job) if tag_key(binding.tag) in changed}
    for binding in bindings_in(job, job.site):
        if binding.tag in renamed:
            moved = replace(binding, tag=renamed[binding.tag])
            facts[moved.key] = moved.to_json()
    return facts


def _require_own_flows(site: Site, bindings: Iterable[Binding], new: dict[str, Binding]) -> None:
    """Refuse one sensor as the flow of two terminals. A row that was copied and not edited would pass both."""
    by_object: dict[str, Binding] = {}
    for binding in bindings:
        if binding.kind is not FLOW or not site[binding.tag].kind.is_load:
            continue
        first = by_object.setdefault(binding.where, binding)
        if first is not binding and (first.key in new or binding.key in new):
            raise Refused(f"{binding.where} cannot be the flow of both {first.tag} and {binding.tag}.")

"""The editor's forms. Each hands what was typed to a function that may refuse it, and then stays open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from ...errors import Refused
from ...files import one_line
from ...hydraulics.fluids import Fluid
from ...schedule.header_vocabulary import choice, fluid_in
from ...site import Equipment, Site
from ...site.editing import system_service
from ...site.equipment import Service
from ...site.fields import FIELDS, FLAGS, in_range, rounded, shown
from ...site.kinds import EquipmentKind, valve_kind_named
from ...units import Amount, Kind, UnitSystem, parse
from ...units.kinds import from_base
from ..dialogs.form import FormField
from ..dialogs.large_dialogs import LongForm
from .ranges import one_for_each, tags_in

_LIMITER_FIELDS = ("min_dp_kpa", "max_dp_kpa", "tag_flow_l_s")
# The fields of `Equipment`, in the order that a form asks for them.
_FIRST_FIELDS = ("tag", "design_flow_l_s", "design_dp_kpa", "location", "valve", *_LIMITER_FIELDS, "type")
_ALL_FIELDS = (*_FIRST_FIELDS, *(name for name in FIELDS if name not in (*_FIRST_FIELDS, "parent")))
_PUMP_FIELDS = (
    "tag",
    "design_flow_l_s",
    "design_dp_kpa",
    "shut_off_head_kpa",
    "location",
    "valve",
    "type",
    "service",
    "reverse_return",
    "pipe_order",
    "water_in_degc",
    "water_out_degc",
)
_EXAMPLES = {
    "tag": "one, or a range like FCU-1..8",
    "design_flow_l_s": "one for all, or one each: 1.5 2 0.8",
    "location": "like Room 101..108, for a range",
    "valve": "or choose it later with V",
    "design_dp_kpa": "at design flow",
    "min_dp_kpa": "of a flow limiter or PIV, like 2 psi",
    "max_dp_kpa": "of a flow limiter or PIV, like 32 psi",
    "tag_flow_l_s": "stamped on a cartridge valve",
    "shut_off_head_kpa": "from a pump's curve",
    "length_m": "of the main out to it, or of its loop",
    "tube": "like 1/2 PEX",
    "control_kv": "fully open",
    "close_off_kpa": "of the control valve",
    "body_rating_kpa": "of the control valve",
}
_CLEAR = "-"  # typed to empty a field of many items at once


def _as_text(value: str | Amount, display: UnitSystem) -> str:
    if isinstance(value, str):
        return value
    return f"{from_base(value.value, display.unit(value.kind), value.kind):.6g}"


def _form_field(name: str, value: str, display: UnitSystem, kind: EquipmentKind | None = None) -> FormField:
    field = FIELDS[name]
    label = field.label
    if name == "design_dp_kpa" and kind and kind.drives_water:  # a rise, where the column's own name means a drop
        label = kind.design_dp_name
    if field.kind:
        label += f" ({display.unit(field.kind)})"
    example = " or ".join(field.choices) or _EXAMPLES.get(name, "")
    return FormField(name, label, value, example)


def _fields_for(item: Equipment, display: UnitSystem) -> list[FormField]:
    """Give an item's lines. A pump is not asked for a coil's figures, though it shows any that it has."""
    names = _ALL_FIELDS
    if item.kind.drives_water:
        others = [name for name in _ALL_FIELDS if name not in _PUMP_FIELDS and getattr(item, name)]
        names = (*_PUMP_FIELDS, *others)
    return [_form_field(name, _as_text(shown(item, name), display), display, item.kind) for name in names]


def _parse(name: str, text: str, display: UnitSystem) -> Any:
    """Turn what was typed for a field of `Equipment` into its value."""
    field = FIELDS[name]
    text = one_line(text)
    try:
        if field.kind and text:
            return in_range(field, rounded(parse(text, field.kind, display.unit(field.kind))), text)
        if field.choices and (text or name == "type"):
            text = choice(text, field.choices)
    except Refused as fault:
        raise Refused(f"{field.label}: {fault}") from fault
    kind = valve_kind_named(text) if name == "valve" else None
    if kind:
        return kind.name
    if name in FLAGS:
        return text == field.choices[1]
    if name == "tag":
        return text
    return text or None


def _changed_values(fields: Sequence[FormField], typed: Mapping[str, str], display: UnitSystem) -> dict[str, Any]:
    """Parse the lines that were edited. The others keep their figures exactly, however they were rounded for show."""
    edited = [field.key for field in fields if typed[field.key] != field.value]
    return {name: _parse(name, typed[name], display) for name in edited}


def new_form(
    heading: str, blank: Equipment, display: UnitSystem, add: Callable[[list[Equipment]], None]
) -> LongForm[None]:
    """Make the form that adds one item, or a range of them. In a range, each may have its own figures."""

    def submit(typed: Mapping[str, str]) -> None:
        tags = tags_in(one_line(typed["tag"]))
        each = {name: one_for_each(name, text, len(tags)) for name, text in typed.items()} | {"tag": tags}
        rows = [{name: texts[place] for name, texts in each.items()} for place in range(len(tags))]
        add([replace(blank, **_changed_values(fields, row, display)) for row in rows])

    fields = [field for field in _fields_for(blank, display) if field.key != "type"]
    return LongForm(heading, fields, "Add", submit)


def edit_form(item: Equipment, display: UnitSystem, change: Callable[[dict[str, Equipment]], None]) -> LongForm[None]:
    def submit(typed: Mapping[str, str]) -> None:
        change({item.tag: replace(item, **_changed_values(fields, typed, display))})

    fields = _fields_for(item, display)
    return LongForm(f"Change {item.tag}", fields, "Save", submit)


def many_form(
    items: Sequence[Equipment], display: UnitSystem, change: Callable[[dict[str, Equipment]], None]
) -> LongForm[None]:
    """Make the form that changes several items. A line takes one value for all, or one each in the order shown."""

    def submit(typed: Mapping[str, str]) -> None:
        each = {name: one_for_each(name, text, len(items)) for name, text in typed.items() if text}
        changed = {}
        for place, item in enumerate(items):
            given = {name: "" if texts[place] == _CLEAR else texts[place] for name, texts in each.items()}
            values = {name: _parse(name, text, display) for name, text in given.items()}
            changed[item.tag] = replace(item, **values)
        change(changed)

    fields = [_form_field(name, "", display) for name in _ALL_FIELDS if name != "tag"]
    return LongForm(
        f"Change {len(items)} at once. An empty line is kept; '{_CLEAR}' clears it.", fields, "Save", submit
    )


def system_form(
    site: Site, system: str | None, display: UnitSystem, save: Callable[[str, Fluid, Service | None, str], None]
) -> LongForm[None]:
    """Make the form that changes a system, or with no `system` adds one.

    `save` takes the name, the fluid, the service and, for a new system, the tag of its pump.
    """
    unit = display.unit(Kind.TEMPERATURE)
    present = site.systems[system] if system else None
    fluid_name, temperature, service_name = "water", "", ""
    if system and present:
        fluid_name = present.label
        temperature = _as_text(Amount(present.celsius, Kind.TEMPERATURE), display)
        service_name = system_service(site, system) or ""

    def submit(typed: Mapping[str, str]) -> None:
        if not typed["temperature"]:
            raise Refused("Give the fluid's temperature while balancing. Its density turns each reading into a flow.")
        if present and typed["temperature"] == temperature:
            celsius = present.celsius  # exactly, however it was rounded for show
        else:
            celsius = rounded(parse(typed["temperature"], Kind.TEMPERATURE, unit))
        fluid = Fluid.named(fluid_in(typed["fluid"]) or typed["fluid"], celsius)
        service = cast(Service | None, _parse("service", typed["service"], display))
        save(one_line(typed["name"]), fluid, service, one_line(typed.get("pump", "")))

    fields = [
        FormField("name", "Name", system or "", "like Chilled water"),
        FormField("fluid", "Fluid", fluid_name, "water, or 30 % propylene glycol"),
        FormField("temperature", f"Temperature ({unit})", temperature, "while balancing"),
        FormField("service", "Service", service_name, "heating or cooling"),
    ]
    if system:
        return LongForm(f"Change the system {system}", fields, "Save", submit)
    fields.append(FormField("pump", "Pump's tag", example="like P-1; if empty, a main branch is made"))
    return LongForm("Add a system", fields, "Save", submit)

"""The editor's forms. Each hands what was typed to a function that may refuse it, and then stays open."""

import re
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
from ...site.kinds import NAMED_VALVE_KINDS
from ...units import Amount, Kind, UnitSystem, parse
from ...units.kinds import from_base
from ..dialogs.form import Field
from ..dialogs.large_dialogs import LongForm

_MOST_AT_ONCE = 500
_FIRST = ("tag", "design_flow_l_s", "design_dp_kpa", "location", "valve", "type")
_NAMES = (*_FIRST, *(name for name in FIELDS if name not in (*_FIRST, "parent")))
_OF_A_PUMP = (
    "tag",
    "design_flow_l_s",
    "design_dp_kpa",
    "shut_off_head_kpa",
    "location",
    "valve",
    "type",
    "service",
    "reverse_return",
    "water_in_degc",
    "water_out_degc",
)
_EXAMPLES = {
    "tag": "one, or a range like FCU-1..8",
    "valve": "or choose it later with V",
    "design_dp_kpa": "at design flow",
    "min_dp_kpa": "of a pressure-independent valve",
    "max_dp_kpa": "of a pressure-independent valve",
    "tag_flow_l_s": "stamped on a cartridge valve",
    "shut_off_head_kpa": "from a pump's curve",
    "length_m": "of the main out to it, or of its loop",
    "tube": "like 1/2 PEX",
    "control_kv": "fully open",
    "close_off_kpa": "of the control valve",
    "body_rating_kpa": "of the control valve",
}
_CLEAR = "-"


def _text(value: str | Amount, display: UnitSystem) -> str:
    if isinstance(value, str):
        return value
    return f"{from_base(value.value, display.unit(value.kind), value.kind):.6g}"


def _field(name: str, value: str, display: UnitSystem, is_pump: bool = False) -> Field:
    field = FIELDS[name]
    label = "Design head" if is_pump and name == "design_dp_kpa" else field.label
    label += f" ({display.unit(field.kind)})" if field.kind else ""
    return Field(name, label, value, " or ".join(field.choices) or _EXAMPLES.get(name, ""))


def _fields(item: Equipment, display: UnitSystem) -> list[Field]:
    """A pump is not asked for a coil's figures, though it shows any that it has."""
    is_pump = item.kind.drives_water
    names = dict.fromkeys((*_OF_A_PUMP, *(name for name in _NAMES if getattr(item, name))) if is_pump else _NAMES)
    return [_field(name, _text(shown(item, name), display), display, is_pump) for name in names]


def _value(name: str, text: str, display: UnitSystem) -> Any:
    field, text = FIELDS[name], one_line(text)
    try:
        if field.kind and text:
            return in_range(field, rounded(parse(text, field.kind, display.unit(field.kind))), text)
        if field.choices and (text or name == "type"):
            text = choice(text, field.choices)
    except Refused as fault:
        raise Refused(f"{field.label}: {fault}") from fault
    if name == "valve" and text.upper() in NAMED_VALVE_KINDS:
        return text.upper()
    return text == field.choices[1] if name in FLAGS else text if name == "tag" else text or None


def _altered(fields: Sequence[Field], typed: Mapping[str, str], display: UnitSystem) -> dict[str, Any]:
    """A line that was not touched keeps its figure exactly, however it was rounded for show."""
    return {f.key: _value(f.key, typed[f.key], display) for f in fields if typed[f.key] != f.value}


def tags_in(text: str) -> list[str]:
    """`FCU-08..11` is four tags."""
    if not (found := re.fullmatch(r"(.*?)([0-9]{1,6}) ?\.\. ?(?:\1)?([0-9]{1,6})", text)):
        return [text]
    stem, first, last = found.groups()
    if not 0 < int(last) - int(first) < _MOST_AT_ONCE:
        raise Refused(f"A range of tags counts upwards, by fewer than {_MOST_AT_ONCE}.")
    return [f"{stem}{number:0{len(first)}}" for number in range(int(first), int(last) + 1)]


def new_form(
    heading: str, blank: Equipment, display: UnitSystem, add: Callable[[list[Equipment]], None]
) -> LongForm[None]:
    def submit(typed: Mapping[str, str]) -> None:
        item = replace(blank, **_altered(fields, typed, display))
        add([replace(item, tag=tag) for tag in tags_in(item.tag)])

    fields = [field for field in _fields(blank, display) if field.key != "type"]
    return LongForm(heading, fields, "Add", submit)


def edit_form(item: Equipment, display: UnitSystem, change: Callable[[dict[str, Equipment]], None]) -> LongForm[None]:
    def submit(typed: Mapping[str, str]) -> None:
        change({item.tag: replace(item, **_altered(fields, typed, display))})

    fields = _fields(item, display)
    return LongForm(f"Change {item.tag}", fields, "Save", submit)


def many_form(
    items: Sequence[Equipment], display: UnitSystem, change: Callable[[dict[str, Equipment]], None]
) -> LongForm[None]:
    def submit(typed: Mapping[str, str]) -> None:
        values = {name: _value(name, "" if text == _CLEAR else text, display) for name, text in typed.items() if text}
        change({item.tag: replace(item, **values) for item in items})

    fields = [_field(name, "", display) for name in _NAMES if name != "tag"]
    return LongForm(
        f"Change {len(items)} at once. An empty line is kept; '{_CLEAR}' clears it.", fields, "Save", submit
    )


def system_form(
    site: Site, system: str | None, display: UnitSystem, save: Callable[[str, Fluid, Service | None, str], None]
) -> LongForm[None]:
    """`save` takes the name, the fluid, the service and, for a new system, the tag of its pump."""

    def submit(typed: Mapping[str, str]) -> None:
        if not typed["temperature"]:
            raise Refused("Give the fluid's temperature while balancing. Its density turns each reading into a flow.")
        untouched = held and typed["temperature"] == fields[2].value
        celsius = held.celsius if held and untouched else rounded(parse(typed["temperature"], Kind.TEMPERATURE, unit))
        fluid = Fluid.named(fluid_in(typed["fluid"]) or typed["fluid"], celsius)
        service = cast(Service | None, _value("service", typed["service"], display))
        save(one_line(typed["name"]), fluid, service, one_line(typed.get("pump", "")))

    held, unit = site.systems[system] if system else None, display.unit(Kind.TEMPERATURE)
    temperature = _text(Amount(held.celsius, Kind.TEMPERATURE), display) if held else ""
    fields = [
        Field("name", "Name", system or "", "like Chilled water"),
        Field("fluid", "Fluid", held.label if held else "water", "water, or 30 % propylene glycol"),
        Field("temperature", f"Temperature ({unit})", temperature, "while balancing"),
        Field("service", "Service", (system and system_service(site, system)) or "", "heating or cooling"),
        *([] if system else [Field("pump", "Pump's tag", example="like P-1; if empty, a main branch is made")]),
    ]
    return LongForm(f"Change the system {system}" if system else "Add a system", fields, "Save", submit)

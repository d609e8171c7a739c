"""Completing an imported item with its design flow, which may come from a mass flow or a load."""

from dataclasses import replace

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..site import Equipment
from ..site.fields import FIELDS, flow_from_load, in_coil, in_range, same
from .circuits import no_flow_message
from .import_warnings import LARGE_TERMINAL
from .records import Record

_ROOM_EXCESS = 30  # K: radiators are rated at a ΔT of 30, 50 or 60
_WARMEST_COOLING = 25  # °C: water that enters warmer than a room is heating it
_KW_PER_L_S = 21  # what water carries at a ΔT of 5 K, the least that is usual
_AIR_BEYOND = 50  # times the water that its load takes. The air for a load is some thousand times that


def completed(record: Record, item: Equipment, fluid: Fluid) -> Equipment:
    """Work out what a row leaves to be worked out, and log a fault if a terminal is left with no flow."""
    if item.min_dp_kpa is not None and item.max_dp_kpa is not None and item.min_dp_kpa >= item.max_dp_kpa:
        record.fault("min_dp_kpa", "it must be under the Max dp.")
    if record.faulty:
        return item
    item = _with_leaving_temperature(record, item)
    try:
        flow = _flow(record, item, fluid)
    except Refused as fault:
        record.fault("water_in_degc", str(fault))
        return item
    if flow is None and item.kind.is_load:
        _refuse_no_flow(record, item)
    if same(flow, item.design_flow_l_s):
        return item
    return replace(item, design_flow_l_s=flow)


def _with_leaving_temperature(record: Record, item: Equipment) -> Equipment:
    change = abs(record.values.get("water_change") or 0)
    if not change:
        return item
    column = record.table.column("water_change")
    if change >= _ROOM_EXCESS and column and column.doubtful:
        how = record.table.how_to_map(column, "Water ΔT")
        problem = "it seems to be the water's excess over the room."
        record.fault("water_change", f"{problem} If it is its drop, say so {how}.")
    entering = item.water_in_degc
    if entering is None or record.values.get("water_out_degc") is not None:
        return item
    heats = item.service == "heating" or (not item.service and entering > _WARMEST_COOLING)
    leaving = entering - change if heats else entering + change
    return replace(item, water_out_degc=round(leaving, 9))


def _refuse_no_flow(record: Record, item: Equipment) -> None:
    if record.table.gives_flows:
        record.fault("design_flow_l_s", f"{item.tag} needs a design flow, or a load with an EWT and LWT that differ.")
    else:
        record.table.fault(None, None, no_flow_message(record.table))


def _flow(record: Record, item: Equipment, fluid: Fluid) -> float | None:
    values = record.values
    if values.get("design_flow_l_s") is not None:
        _require_water(record, item, values["design_flow_l_s"])
    elif values.get("mass_flow") is not None:
        return round(float(values["mass_flow"]) * 1000 / in_coil(fluid, item).density, 9)
    elif values.get("load_kw") is not None and item.kind.is_load:
        flow = flow_from_load(item, fluid, values.get("water_change"))
        if flow is not None:
            return in_range(FIELDS["design_flow_l_s"], flow, f"{flow:.0f} l/s, the flow for its load,")
    return item.design_flow_l_s


def _require_water(record: Record, item: Equipment, flow: float) -> None:
    """Refuse a flow that is large enough to be the air's, under a header that does not say."""
    table = record.table
    column = table.column("design_flow_l_s")
    if not column or column.medium or column.chosen or table.is_export:
        return
    if item.load_kw:
        most = _AIR_BEYOND * item.load_kw / _KW_PER_L_S
        user = "its load"
    elif item.kind.is_load and "design" not in column.senses and not table.is_plain:
        most = LARGE_TERMINAL
        user = "a terminal"
    else:
        return
    if flow > most and table.log.first_time(id(table), "air"):
        how = table.how_to_map(column, "Design flow")
        problem = f"it is far too much water for {user}, and may be air."
        record.fault("design_flow_l_s", f"{problem} If it is water, say so {how}.")

"""Kinds of manual valve that can be named with no make or table. Their figures are asked for at the valve.

They are never stored in a job, whose schedule holds only the name.
"""

from dataclasses import replace

from .kinds import CHART, FIXED_ORIFICE
from .valves import ValveModel, name_key

GENERIC_VALVES = (
    ValveModel(
        name="Venturi",
        kind=FIXED_ORIFICE.name,
        aliases=("flow venturi",),
        note="its Cv or Kv is asked for at the valve",
    ),
    ValveModel(
        name="Fixed orifice",
        kind=FIXED_ORIFICE.name,
        aliases=("orifice plate", "metering station"),
        note="its Cv or Kv is asked for at the valve",
    ),
    ValveModel(
        name="Triple-duty valve",
        kind=CHART.name,
        aliases=("triple duty", "TDV", "multi-purpose valve"),
        note="read with its maker's chart",
    ),
)
_BY_KEY = {name_key(name): model for model in GENERIC_VALVES for name in (model.name, *model.aliases)}


def generic_valve(name: str) -> ValveModel | None:
    return _BY_KEY.get(name_key(name))


def without_table(name: str | None) -> ValveModel:
    """Give the model of a valve that has no table. Unless its name says otherwise, its flow comes from a chart."""
    generic = generic_valve(name or "")
    if generic:
        return replace(generic, name=name or generic.name)
    return read_by_chart(name)


def read_by_chart(name: str | None) -> ValveModel:
    return ValveModel(name=name or "", kind=CHART.name)

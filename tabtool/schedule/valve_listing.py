"""Every valve that can be named on this laptop, as `tabtool valves` lists them."""

from typing import NamedTuple

from ..site import ValveModel
from ..site.catalogue import catalogue
from ..site.generic_valves import GENERIC_VALVES
from ..site.kinds import CHART, NAMED_VALVE_KINDS
from ..site.regulating_valves import REGULATING_VALVES
from ..site.valves import search_models
from .kept_points import models_with_points
from .user_valve_library import kept_models

_HOLDS_FLOW = "holds its flow"


class ListedValve(NamedTuple):
    """One line of the list. Its source is followed by any caveat."""

    name: str
    kind: str
    grade: str
    source: str


def listed_valves(search: str) -> list[ListedValve]:
    """Give the valves whose name holds the words of `search`: those with a table, and then those without."""
    manual = [*catalogue(), *kept_models(), *GENERIC_VALVES]
    manual += [ValveModel(name=name, kind=CHART.name, source="Points typed on site") for name in models_with_points()]
    # These are made models only so that they are searched in the same way.
    regulating = [
        ValveModel(name=kind.name, aliases=kind.also_called, note=kind.description)
        for kind in NAMED_VALVE_KINDS.values()
    ]
    regulating += [
        ValveModel(name=valve.name, aliases=valve.aliases, grade="B", source=valve.source, note=valve.note)
        for valve in REGULATING_VALVES
    ]
    found = [_listed(model, model.kind) for model in search_models(manual, search)]
    return found + [_listed(model, _HOLDS_FLOW) for model in search_models(regulating, search)]


def _listed(model: ValveModel, kind: str) -> ListedValve:
    return ListedValve(model.name, kind, model.grade, ". ".join(filter(None, (model.source, model.note))))

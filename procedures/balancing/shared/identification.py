"""Finding out how to read a valve that the schedule gives no table for."""

from difflib import get_close_matches

from tabtool.errors import Refused
from tabtool.site import ValveModel
from tabtool.site.catalogue import catalogue
from tabtool.site.coefficients import Coefficient
from tabtool.site.generic_valves import generic_valve, read_by_chart, without_table
from tabtool.site.kinds import CHART, FIXED_ORIFICE
from tabtool.site.valves import by_name, name_key
from tabtool.steps import Ask, Label, Steps, finding_kinds
from tabtool.steps.known_ids import VALVE_MODEL_TOPIC

from .node import Node
from .session import BalancingSession
from .skipping import Skipped

# These are our own judgement.
_MOST_TRIES = 4
_MOST_SUGGESTIONS = 4

_ANOTHER = Label("another", "another")
_BY_FLOW = Label("flow", "flow")
_WHY = (
    "A pressure becomes a flow only through a Cv or Kv. With no table, each reading takes the flow from the maker's "
    "chart or a flow meter, or else the pressure with the Cv or Kv at that setting."
)


def identify(session: BalancingSession, valve: Node) -> Steps[None]:
    """Learn its model, or its coefficient, or that its flow will be given. Without any of these it is not read."""
    generic = generic_valve(valve.item.valve or "")
    if generic and generic.measurement is CHART:
        valve.set_model(read_by_chart(valve.item.valve))
        return
    models = {model.name: model for model in (*catalogue(), *session.brief.site.models)}
    named = by_name(models.values())
    suggestions: tuple[str, ...] = ()
    for _ in range(_MOST_TRIES):
        answer = yield from session.prompter.ask(_question(session, valve, suggestions, named))
        if not answer.text:
            break
        try:
            if _take_description(session, valve, answer.text, named):
                return
        except Refused as fault:
            session.prompter.warn(str(fault))
            continue
        suggestions = () if _ANOTHER.id in (answer.choice, answer.text) else _suggestions(session, answer.text, named)
    reason = f"no table for {valve.item.valve}" if valve.item.valve else "its valve is not known"
    valve.mark_unreadable(reason)
    session.prompter.add_finding(valve.tag, finding_kinds.NO_VALVE_DATA, f"It was not read: {reason}.")
    raise Skipped


def _take_description(session: BalancingSession, valve: Node, text: str, named: dict[str, list[ValveModel]]) -> bool:
    """Give the valve the model that an answer describes, and say whether it describes just one."""
    fitting = named.get(name_key(text), [])
    if len(fitting) == 1:
        valve.set_model(fitting[0])
        session.last_model_named = fitting[0].name
        return True
    if name_key(text) == _BY_FLOW.id:
        valve.set_model(read_by_chart(valve.item.valve))
        session.last_model_named = _BY_FLOW.id
        return True
    coefficient = Coefficient.parse(text)
    if coefficient:
        valve.set_model(without_table(valve.item.valve))
        valve.take_coefficient(coefficient)
    return coefficient is not None


def _suggestions(session: BalancingSession, text: str, named: dict[str, list[ValveModel]]) -> tuple[str, ...]:
    """Give the names that an answer may mean."""
    fitting = named.get(name_key(text), [])
    if not fitting:
        session.prompter.warn(f"There is no table for '{text}'.")
        near_keys = get_close_matches(name_key(text), named, n=_MOST_SUGGESTIONS)
        fitting = [model for key in near_keys for model in named[key]]
    return tuple(dict.fromkeys(model.name for model in fitting))


def _question(
    session: BalancingSession, valve: Node, suggestions: tuple[str, ...], named: dict[str, list[ValveModel]]
) -> Ask:
    tag = valve.tag
    text = f"Which valve is fitted at {tag}? "
    if suggestions:
        return Ask(topic=VALVE_MODEL_TOPIC, at=tag, text=text, choices=(*suggestions, _ANOTHER), why=_WHY)
    default: str | None = session.brief.variants.get(tag, "")
    if name_key(default or "") not in (*named, _BY_FLOW.id):
        default = session.last_model_named
    if without_table(valve.item.valve).measurement is FIXED_ORIFICE:
        text = f"What is the Cv or Kv of {tag}? Type it as on its tag, like Cv 2.3. "
        default = default if default == _BY_FLOW.id else None
    else:
        text += "Type its model, like STAD DN15 PN25, or for a fixed orifice its coefficient, like Cv 2.3. "
    text += "Or type flow, to read it with its maker's chart."
    return Ask(topic=VALVE_MODEL_TOPIC, at=tag, text=text, default=default, why=_WHY)

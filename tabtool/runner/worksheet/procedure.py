"""An entry on the worksheet, as a procedure: it asks for the values that were given, and then judges them."""

from dataclasses import replace

from ...errors import Refused
from ...site.coefficients import LEAST_KV, MOST_KV, Coefficient
from ...steps import QUANTITIES, Ask, Outcome, Procedure, Read, Steps
from ...steps.known_ids import COEFFICIENT_TOPIC, NOTE_TOPIC, VARIANT_TOPIC
from ...units import Kind
from .values import COEFFICIENTS, GENERATION, NOTE, SETTING
from .visit import FULL_SPEED, Visit


def steps_of(visit: Visit) -> Steps[Outcome]:
    """Ask for each of an entry's values, and fill in `visit` with the answers."""
    _require_fitting(visit)
    tag = visit.tag
    for key in visit.brief.given:
        if key == GENERATION:
            answer = yield _generation_step(visit)
            visit.take_generation(answer.choice)
        elif key in COEFFICIENTS:
            answer = yield _coefficient_step(visit, COEFFICIENTS[key])
            visit.given = Coefficient.parse(answer.text or "")
        elif key == SETTING:
            answer = yield _setting_step(visit)
            visit.setting = answer.setting
        elif key == NOTE:
            yield Ask(topic=NOTE_TOPIC, at=tag, text=f"What is to be noted at {tag}?")
        else:
            text = f"Read the {QUANTITIES[key].value} at {tag}."
            answer = yield Read(at=tag, quantity=key, gauge=visit.gauge(key), text=text)
            if answer.value is not None:
                visit.readings[key] = answer.value
    return visit.outcome()


def _require_fitting(visit: Visit) -> None:
    """Refuse the keys that mean nothing at this tag."""
    item, given = visit.item, visit.brief.given
    if GENERATION in given and len(visit.brief.site.models_of(item.tag)) < 2:
        raise Refused(f"The valve at {item.tag} has no generation to choose.")
    if COEFFICIENTS.keys() & given and (item.kind.drives_water or item.pressure_independent):
        raise Refused(f"The flow at {item.tag} does not follow from a Cv or Kv. Record the flow itself.")


def _generation_step(visit: Visit) -> Ask:
    models = visit.brief.site.models_of(visit.tag)
    family = models[0].family
    choices = tuple(model.variant for model in models)
    return Ask(topic=f"{VARIANT_TOPIC}:{family}", at=visit.tag, text=f"Which {family} is fitted?", choices=choices)


def _coefficient_step(visit: Visit, name: str) -> Ask:
    text = f"What is the {name} of {visit.tag}?"
    return Ask(topic=COEFFICIENT_TOPIC, at=visit.tag, text=text, kind=Kind.COEFFICIENT, least=LEAST_KV, most=MOST_KV)


def _setting_step(visit: Visit) -> Read:
    step = Read(at=visit.tag, quantity=SETTING, was=visit.setting, text=f"Where does {visit.tag} stand?")
    if visit.item.kind.drives_water:
        return replace(step, most=FULL_SPEED)
    if visit.scale:
        return replace(step, most=visit.scale.highest, scale=visit.scale)
    return step


PROCEDURE = Procedure(
    title="Worksheet", summary="Readings written down with no procedure.", run=lambda brief: steps_of(Visit(brief))
)

"""A reading given in the technician's own terms: as the flow itself, or as a pressure with this valve's Cv or Kv.

The journal then keeps the step as it was really carried out, so that whatever reads it finds the quantity and the Kv
that the flow rests on. The step as it was put stays beside it, under `asked`.
"""

from contextlib import suppress
from dataclasses import replace

from ..errors import Refused
from ..site.coefficients import Coefficient
from ..site.scale import setting_words
from ..steps import QUANTITIES, Adjust, Gauge, Read, Step
from ..steps.json_protocol import Json, coefficient_json, tidy
from ..units import Kind, to_base

_QUANTITY_OF = {Kind.DP: "dp", Kind.FLOW: "flow"}


def takes_own_terms(step: Step) -> bool:
    return isinstance(step, Read | Adjust) and step.gauge is not None and step.gauge.replaceable


def kind_given(step: Read | Adjust, unit: str) -> Kind:
    """Tell by its unit what a reading is. One that fits nothing is taken for what was asked, and fails as that."""
    if takes_own_terms(step):
        for kind in _QUANTITY_OF:
            with suppress(Refused):
                to_base(1.0, unit, kind)
                return kind
    return QUANTITIES[step.quantity]


def reads_own_valve(step: Read | Adjust) -> bool:
    """Say whether the valve that is read is the one whose setting the answer may give."""
    return not step.part and (isinstance(step, Read) or step.watch == step.at)


def setting_read_at(step: Read | Adjust, setting: float | None) -> float | None:
    """Give where the valve stands as it is read: as the answer says, or else as the step knows."""
    assert step.gauge
    if setting is None and isinstance(step, Read) and step.gauge.kv_follows_setting:
        return step.gauge.setting
    return setting


def lacks_coefficient(step: Read | Adjust, setting: float | None) -> bool:
    """Say whether the step's own Kv cannot turn a pressure into a flow, with the valve at this setting."""
    gauge = step.gauge
    assert gauge
    has_moved = gauge.kv_follows_setting and not step.scale and setting not in (None, gauge.setting)
    return gauge.kv is None or has_moved


def with_coefficient(step: Read | Adjust, answer: Json, coefficient: Coefficient) -> Json:
    """Add a coefficient to an answer, or raise `Refused` if it cannot belong there."""
    if not takes_own_terms(step) or not reads_own_valve(step):
        raise Refused(f"This step cannot take a {coefficient.name}. Give it where the valve itself is read.")
    if answer.get("unit") == Kind.FLOW.base:
        raise Refused(f"A {coefficient.name} goes with a pressure. Give the flow alone, or the pressure with it.")
    setting = setting_read_at(step, answer.get("setting"))
    require_setting_on_record(step, setting)
    return answer | coefficient_json(coefficient.at(setting))


def require_setting_on_record(step: Read | Adjust, setting: float | None) -> None:
    """Refuse a reading at another setting than the one at which the procedure has a valve with a table."""
    assert step.gauge
    on_record = step.gauge.setting
    if step.scale and on_record is not None and setting not in (None, on_record):
        raise Refused(f"{step.at} is on record at {step.scale.words(on_record)}. If it stands elsewhere, go back.")


def gauge_for(step: Read | Adjust, answer: Json) -> Gauge | None:
    """Give what turns an answer into a flow, or None for a pressure whose Kv is not known yet."""
    gauge = step.gauge
    if not gauge or not gauge.replaceable:
        return gauge
    setting = answer.get("setting", gauge.setting)
    if "kv" in answer:
        return replace(gauge, kv=answer["kv"], setting=setting)
    if answer.get("unit") == Kind.FLOW.base:
        return replace(gauge, kv=None)
    return None if lacks_coefficient(step, answer.get("setting")) else gauge


def require_flow_is_known(step: Read | Adjust, answer: Json) -> None:
    """Refuse a pressure that no Kv can turn into a flow."""
    setting = answer.get("setting") if reads_own_valve(step) else None
    if answer["unit"] != Kind.DP.base or not lacks_coefficient(step, setting):
        return
    setting = setting_read_at(step, setting)
    where = "" if setting is None else f" at {setting_words(step.scale, setting)}"
    raise Refused(
        f"No Cv or Kv is known for this valve{where}. Give the flow itself, like 2.1 gpm, or add the coefficient, "
        "like 4.4 ft Cv 2.3 at 20. Leave the setting out only for a fixed orifice."
    )


def as_carried_out(step: Json, answer: Json) -> Json:
    """Give a step's JSON with the quantity and the Kv that its answer was given in."""
    gauge = step.get("gauge")
    if not gauge or not gauge.get("replaceable"):
        return step
    if "kv" in answer:
        quantity = "dp"
        used = gauge | {"kv": tidy(answer["kv"]), "setting": answer.get("setting", gauge["setting"])}
    elif answer.get("unit") == Kind.FLOW.base and step["quantity"] != "flow":
        quantity = "flow"
        used = gauge | {"kv": None}
    else:
        return step
    return step | {"quantity": quantity, "gauge": used, "asked": {"quantity": step["quantity"], "gauge": gauge}}

"""Steps and outcomes as the JSON of the step protocol, which the journal and recordings share."""

from collections import Counter
from dataclasses import asdict
from typing import Any, get_args

from ..site import Scale, Tolerance
from ..site.coefficients import Coefficient
from ..units import Words, render
from .labels import Label, id_of
from .outcome import Outcome, Result, Verdict
from .pictures import Diagram
from .steps import QUANTITIES, Adjust, Ask, Command, Confirm, Gauge, Read, Set, Step

Json = dict[str, Any]


def step_json(step: Step, notice: Words = "") -> Json:
    """Give a step as it is printed. Its notice and warning go in front of its text."""
    sentences = [render(notice), render(step.warning), render(step.text)]
    keys = {
        "do": step.do,
        "at": step.at,
        "part": step.part or None,
        **_own_keys(step),
        "text": " ".join(sentence for sentence in sentences if sentence),
        "seconds": step.seconds,
    }
    if isinstance(step.picture, Diagram):
        keys["diagram"] = list(step.picture.lines)
    return {key: value for key, value in keys.items() if value is not None}


def _own_keys(step: Step) -> Json:
    match step:
        case Confirm():
            return {"topic": step.topic, "items": list(step.items), "item_ids": _ids(step.items)}
        case Ask():
            choices = {"choices": list(step.choices) or None, "choice_ids": _ids(step.choices)}
            return {"topic": step.topic, **choices, "default": step.default}
        case Command():
            return {"tags": list(step.tags), "position": step.position, "was": step.was}
        case Set():
            keys = {"setting": step.setting, "was": step.was, "least": step.least or None, "most": step.most}
            return keys | _scale_keys(step.scale)
        case Read():
            return _reading_keys(step)
        case Adjust():
            unit = QUANTITIES[step.quantity].base
            target, before = ({"value": tidy(value), "unit": unit} for value in (step.target, step.before))
            return {"watch": step.watch, "target": target, "before": before, **_reading_keys(step)}
    raise TypeError(f"{step!r} is not a step")


def _ids(wordings: tuple[str, ...]) -> list[str] | None:
    """Give their ids, unless they are all plain strings."""
    if any(isinstance(wording, Label) for wording in wordings):
        return [id_of(wording) for wording in wordings]
    return None


def _reading_keys(step: Read | Adjust) -> Json:
    keys: Json = {"quantity": step.quantity, "meter": step.meter, "was": step.was, "most": step.most}
    keys |= _scale_keys(step.scale)
    if isinstance(step, Read) and step.from_controls:
        keys["from"] = "controls"
    gauge = step.gauge
    if gauge:
        figures = {
            "design_l_s": gauge.design,
            "kv": gauge.kv,
            "density": gauge.density,
            "setting": gauge.setting,
        }
        keys["gauge"] = {name: tidy(value) for name, value in figures.items()} | {"tolerance": asdict(gauge.tolerance)}
        if gauge.replaceable:
            keys["gauge"] |= {"replaceable": True, "kv_follows_setting": gauge.kv_follows_setting}
    return keys


def _scale_keys(scale: Scale | None) -> Json:
    """Give the scale, unless `most` says all that there is to know of it."""
    if not scale or scale.is_plain:
        return {}
    return {"scale": asdict(scale)}


def coefficient_json(coefficient: Coefficient) -> Json:
    """Give the keys by which an answer holds a coefficient. One that was typed as a Cv keeps that figure too."""
    keys: Json = {"kv": coefficient.kv}
    if coefficient.name == "Cv":
        keys["cv"] = coefficient.figure
    if coefficient.setting is not None:
        keys["setting"] = coefficient.setting
    return keys


def coefficient_from_json(answer: Json) -> Coefficient | None:
    if "cv" in answer:
        return Coefficient(answer["cv"], "Cv", answer.get("setting"))
    if "kv" in answer:
        return Coefficient(answer["kv"], "Kv", answer.get("setting"))
    return None


def gauge_from_json(step: Json) -> Gauge | None:
    gauge = step.get("gauge")
    if not gauge:
        return None
    tolerance = Tolerance(**gauge["tolerance"])
    return Gauge(
        design=gauge["design_l_s"],
        tolerance=tolerance,
        kv=gauge["kv"],
        density=gauge["density"],
        setting=gauge["setting"],
        replaceable=gauge.get("replaceable", False),
        kv_follows_setting=gauge.get("kv_follows_setting", False),
    )


def outcome_json(outcome: Outcome, simulated: bool) -> Json:
    done: Json = {
        "do": "done",
        "text": summary(outcome),
        "results": [result_json(result) for result in outcome.results],
        "findings": [{"tag": found.tag, "kind": found.kind, "text": render(found.text)} for found in outcome.findings],
        "simulated": simulated,
    }
    if outcome.dp_setpoint_kpa is not None:
        done["dp_setpoint_kpa"] = tidy(outcome.dp_setpoint_kpa)
    return done


def result_json(result: Result) -> Json:
    keys: Json = {"tag": result.tag, "verdict": result.verdict, "basis": result.basis}
    for name in ("flow_l_s", "percent", "setting", "design_l_s", "found_l_s", "dp_kpa", "kv"):
        keys[name] = tidy(getattr(result, name))
    keys["remark"] = render(result.remark)
    figures = {label: render(words) for label, words in result.figures}
    explanation = {
        "figures": figures,
        "figure_ids": _ids(tuple(figures)),
        "working": [render(line) for line in result.working],
        "causes": list(result.causes),
    }
    return keys | {key: value for key, value in explanation.items() if value}


def summary(outcome: Outcome) -> str:
    if not outcome.final:  # a preset skips nothing, and a re-reading that repeats a failure is no pass
        return f"Done: {len(outcome.results)} listed. These stand beside the finals and do not replace them."
    found = Counter(result.verdict for result in outcome.results)
    counts = [f"{found[verdict]} {verdict}" for verdict in get_args(Verdict) if found[verdict]]
    return f"Done: {', '.join(counts) or 'no results'}."


def tidy(value: float | None) -> float | None:
    """Drop the last digits, which differ from one machine's arithmetic to another's."""
    return None if value is None else float(f"{value:.7g}")

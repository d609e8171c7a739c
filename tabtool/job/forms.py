"""The stored forms of sites, briefs and outcomes. A field added later needs a default, so that old files still open."""

from dataclasses import asdict
from typing import Any

from ..hydraulics.fluids import Fluid
from ..site import Equipment, Site, Tolerance, ValveModel
from ..steps import Brief, Finding, Outcome, Result
from ..steps.wire import Json
from ..units import Amount, Kind, Words


def site_form(site: Site) -> Json:
    return {
        "systems": {name: asdict(fluid) for name, fluid in site.systems.items()},
        "equipment": [_known(item) for item in site.equipment],
        "valve_models": [model_form(model) for model in site.models],
    }


def site_from(form: Json) -> Site:
    return Site(
        tuple(Equipment(**item) for item in form["equipment"]),
        {name: Fluid(**fluid) for name, fluid in form["systems"].items()},
        tuple(model_from(model) for model in form["valve_models"]),
    )


def model_form(model: ValveModel) -> Json:
    return _known(model)


def model_from(form: Json) -> ValveModel:
    return ValveModel(**{key: _frozen(value) for key, value in form.items()})


def brief_form(brief: Brief) -> Json:
    return {
        "tags": list(brief.tags),
        "meters": brief.meters,
        "tolerance": asdict(brief.tolerance),
        "standing": dict(brief.standing),
        "site": site_form(brief.site),
    }


def brief_from(form: Json) -> Brief:
    return Brief(
        site=site_from(form["site"]),
        tags=tuple(form["tags"]),
        meters=form["meters"],
        tolerance=Tolerance(**form["tolerance"]),
        standing=form["standing"],
    )


def outcome_form(outcome: Outcome, simulated: bool) -> Json:
    results = [
        _known(result)
        | {"remark": _words_form(result.remark), "tolerance": result.tolerance and asdict(result.tolerance)}
        for result in outcome.results
    ]
    findings = [_known(finding) | {"text": _words_form(finding.text)} for finding in outcome.findings]
    return {
        "results": results,
        "findings": findings,
        "dp_setpoint_kpa": outcome.dp_setpoint_kpa,
        "simulated": simulated,
    }


def outcome_from(form: Json) -> Outcome:
    results = [
        Result(
            **row
            | {"remark": _words_from(row["remark"]), "tolerance": row["tolerance"] and Tolerance(**row["tolerance"])}
        )
        for row in form["results"]
    ]
    findings = [Finding(**row | {"text": _words_from(row["text"])}) for row in form["findings"]]
    return Outcome(results, findings, form["dp_setpoint_kpa"])


def _words_form(words: Words) -> str | list[Any]:
    if isinstance(words, str):
        return words
    return [part if isinstance(part, str) else [part.value, part.kind.value] for part in words]


def _words_from(form: str | list[Any]) -> Words:
    if isinstance(form, str):
        return form
    return tuple(part if isinstance(part, str) else Amount(part[0], Kind(part[1])) for part in form)


def _known(record: Any) -> Json:
    fields = ((name, getattr(record, name)) for name in record.__dataclass_fields__)
    return {name: value for name, value in fields if value is not None}


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value

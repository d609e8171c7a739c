"""The stored forms of sites, briefs and outcomes. A field added later needs a default, so that old files still open."""

from dataclasses import asdict
from typing import Any

from ...hydraulics.fluids import Fluid
from ...site import Equipment, Site, Tolerance, ValveModel
from ...steps import Brief, Finding, Outcome, Plot, Result, Series
from ...steps.json_protocol import Json
from ...steps.procedure import Final
from ...units import Amount, Kind, Words

_AXES = ("x_kind", "y_kind")


def site_to_json(site: Site) -> Json:
    return {
        "systems": {name: asdict(fluid) for name, fluid in site.systems.items()},
        "equipment": [equipment_to_json(item) for item in site.equipment],
        "valve_models": [model_to_json(model) for model in site.models],
    }


def site_from_json(form: Json) -> Site:
    return Site(
        tuple(Equipment(**item) for item in form["equipment"]),
        {name: Fluid(**fluid) for name, fluid in form["systems"].items()},
        tuple(model_from_json(model) for model in form["valve_models"]),
    )


def equipment_to_json(item: Equipment) -> Json:
    return _known(item)


def model_to_json(model: ValveModel) -> Json:
    return _known(model)


def model_from_json(form: Json) -> ValveModel:
    return ValveModel(**{key: _frozen(value) for key, value in form.items()})


def brief_to_json(brief: Brief) -> Json:
    form = {
        "tags": list(brief.tags),
        "meters": brief.meters,
        "tolerance": asdict(brief.tolerance),
        "standing": dict(brief.standing),
        "bands": {tag: asdict(band) for tag, band in brief.bands.items()},
        "site": site_to_json(brief.site),
    }
    form |= {"variants": dict(brief.variants)} if brief.variants else {}
    return form | (_finals_to_json(brief) if brief.finals else {})


def _finals_to_json(brief: Brief) -> Json:
    """Many finals share one list of closed valves, so each names its list by number."""
    lists = list(dict.fromkeys(final.closed for final in brief.finals.values()))
    finals = {
        tag: {"result": _result_to_json(one.result), "readings": dict(one.readings), "closed": lists.index(one.closed)}
        for tag, one in brief.finals.items()
    }
    return {"finals": finals, "closed": list(map(list, lists)), "setpoints": dict(brief.setpoints)}


def brief_from_json(form: Json) -> Brief:
    return Brief(
        site=site_from_json(form["site"]),
        tags=tuple(form["tags"]),
        meters=form["meters"],
        tolerance=Tolerance(**form["tolerance"]),
        standing=form["standing"],
        bands={tag: Tolerance(**band) for tag, band in form["bands"].items()},
        variants=form.get("variants", {}),
        finals={
            tag: Final(_result_from_json(one["result"]), one["readings"], tuple(form["closed"][one["closed"]]))
            for tag, one in form.get("finals", {}).items()
        },
        setpoints=form.get("setpoints", {}),
    )


def outcome_to_json(outcome: Outcome, simulated: bool) -> Json:
    return {
        "results": [_result_to_json(result) for result in outcome.results],
        "findings": [_known(finding) | {"text": _words_to_json(finding.text)} for finding in outcome.findings],
        "plots": [
            asdict(plot) | {axis: (kind := getattr(plot, axis)) and kind.value for axis in _AXES}
            for plot in outcome.plots
        ],
        "dp_setpoint_kpa": outcome.dp_setpoint_kpa,
        "final": outcome.final,
        "simulated": simulated,
    }


def outcome_from_json(form: Json) -> Outcome:
    findings = [Finding(row["tag"], row["kind"], _words_from_json(row["text"])) for row in form["findings"]]
    results, plots = list(map(_result_from_json, form["results"])), list(map(_plot_from_json, form["plots"]))
    return Outcome(results, findings, form["dp_setpoint_kpa"], plots, form["final"])


def _result_to_json(result: Result) -> Json:
    return _known(result) | {
        "tolerance": result.tolerance and asdict(result.tolerance),
        "remark": _words_to_json(result.remark),
        "figures": [[label, _words_to_json(words)] for label, words in result.figures],
        "working": list(map(_words_to_json, result.working)),
    }


def _result_from_json(form: Json) -> Result:
    parsed: Json = {
        "tolerance": form["tolerance"] and Tolerance(**form["tolerance"]),
        "remark": _words_from_json(form["remark"]),
        "figures": tuple((label, _words_from_json(words)) for label, words in form["figures"]),
        "working": tuple(map(_words_from_json, form["working"])),
        "causes": tuple(form["causes"]),
    }
    return Result(**form | parsed)


def _plot_from_json(form: Json) -> Plot:
    parsed: Json = {axis: form[axis] and Kind(form[axis]) for axis in _AXES}
    parsed["series"] = tuple(Series(one["label"], _frozen(one["points"]), one["joined"]) for one in form["series"])
    return Plot(**form | parsed)


def _words_to_json(words: Words) -> str | list[Any]:
    if isinstance(words, str):
        return words
    return [part if isinstance(part, str) else [part.value, part.kind.value] for part in words]


def _words_from_json(form: str | list[Any]) -> Words:
    if isinstance(form, str):
        return form
    return tuple(part if isinstance(part, str) else Amount(part[0], Kind(part[1])) for part in form)


def _known(record: Any) -> Json:
    return {name: value for name, value in vars(record).items() if value is not None}


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value

"""The stored JSON of sites, briefs and outcomes. A field added later needs a default, so that old files still open."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from ...hydraulics.fluids import Fluid
from ...site import Equipment, Site, Tolerance, ValveModel
from ...site.coefficients import Coefficient
from ...steps import Brief, Final, Finding, Label, Observation, Outcome, Plot, Result, Series
from ...steps.json_protocol import Json
from ...units import Amount, Kind, Words

_AXES = ("x_kind", "y_kind")


def site_to_json(site: Site) -> Json:
    return {
        "systems": {name: asdict(fluid) for name, fluid in site.systems.items()},
        "equipment": [equipment_to_json(item) for item in site.equipment],
        "valve_models": [model_to_json(model) for model in site.models],
    }


def site_from_json(stored: Json) -> Site:
    return Site(
        tuple(equipment_from_json(item) for item in stored["equipment"]),
        {name: Fluid(**fluid) for name, fluid in stored["systems"].items()},
        tuple(model_from_json(model) for model in stored["valve_models"]),
    )


def equipment_to_json(item: Equipment) -> Json:
    return _known_fields(item)


def equipment_from_json(stored: Json) -> Equipment:
    """JSON has no tuples, so a field that is one comes back as a list."""
    tuples = {name: _as_tuples(value) for name, value in stored.items() if isinstance(value, list)}
    return Equipment(**stored | tuples)


def model_to_json(model: ValveModel) -> Json:
    return _known_fields(model) | {"shut_at": model.shut_at}  # where None is not the default


def model_from_json(stored: Json) -> ValveModel:
    return ValveModel(**{key: _as_tuples(value) for key, value in stored.items()})


def brief_to_json(brief: Brief) -> Json:
    stored: Json = {
        "tags": list(brief.tags),
        "meters": brief.meters,
        "tolerance": asdict(brief.tolerance),
        "standing": dict(brief.standing),
        "bands": {tag: asdict(band) for tag, band in brief.bands.items()},
        "site": site_to_json(brief.site),
    }
    if brief.bound:
        stored["bound"] = {tag: list(points) for tag, points in brief.bound.items()}
    if brief.variants:
        stored["variants"] = dict(brief.variants)
    if brief.coefficients:
        stored["coefficients"] = {tag: list(map(asdict, typed)) for tag, typed in brief.coefficients.items()}
    if brief.given:
        stored["given"] = list(brief.given)
    if brief.earlier:
        stored["earlier"] = [_known_fields(seen) for seen in brief.earlier]
    if brief.confirmed:
        stored["confirmed"] = list(brief.confirmed)
    if brief.outdated:
        stored["outdated"] = _finals_to_json(brief.outdated)
        stored["flows"] = dict(brief.flows)
    if brief.finals:
        stored |= _finals_to_json(brief.finals)
        stored["setpoints"] = dict(brief.setpoints)
    return stored


def brief_from_json(stored: Json) -> Brief:
    return Brief(
        site=site_from_json(stored["site"]),
        tags=tuple(stored["tags"]),
        meters=stored["meters"],
        tolerance=Tolerance(**stored["tolerance"]),
        standing=stored["standing"],
        bands={tag: Tolerance(**band) for tag, band in stored["bands"].items()},
        variants=stored.get("variants", {}),
        bound={tag: tuple(points) for tag, points in stored.get("bound", {}).items()},
        coefficients={
            tag: [Coefficient(**form) for form in typed] for tag, typed in stored.get("coefficients", {}).items()
        },
        given=tuple(stored.get("given", ())),
        outdated=_finals_from_json(stored.get("outdated", {})),
        flows=stored.get("flows", {}),
        finals=_finals_from_json(stored),
        setpoints=stored.get("setpoints", {}),
        earlier=tuple(Observation(**seen) for seen in stored.get("earlier", ())),
        confirmed=tuple(stored.get("confirmed", ())),
    )


def _finals_to_json(finals: Mapping[str, Final]) -> Json:
    """Many finals share one list of closed valves, so each names its list by number."""
    closed_lists = list(dict.fromkeys(final.closed for final in finals.values()))
    rows = {
        tag: {
            "result": _result_to_json(final.result),
            "readings": dict(final.readings),
            "closed": closed_lists.index(final.closed),
        }
        for tag, final in finals.items()
    }
    figure_ids = _figure_ids(final.result for final in finals.values())
    return {"finals": rows, "closed": [list(tags) for tags in closed_lists], **figure_ids}


def _finals_from_json(stored: Json) -> dict[str, Final]:
    finals = {}
    for tag, row in stored.get("finals", {}).items():
        result = _result_from_json(row["result"], stored.get("figure_ids", {}))
        finals[tag] = Final(result, row["readings"], tuple(stored["closed"][row["closed"]]))
    return finals


def outcome_to_json(outcome: Outcome, simulated: bool) -> Json:
    return {
        "results": [_result_to_json(result) for result in outcome.results],
        "findings": [_finding_to_json(finding) for finding in outcome.findings],
        "plots": [_plot_to_json(plot) for plot in outcome.plots],
        "dp_setpoint_kpa": outcome.dp_setpoint_kpa,
        "final": outcome.final,
        "simulated": simulated,
        **_figure_ids(outcome.results),
    }


def outcome_from_json(stored: Json) -> Outcome:
    return Outcome(
        results=[_result_from_json(row, stored.get("figure_ids", {})) for row in stored["results"]],
        findings=[Finding(row["tag"], row["kind"], _words_from_json(row["text"])) for row in stored["findings"]],
        dp_setpoint_kpa=stored["dp_setpoint_kpa"],
        plots=[_plot_from_json(row) for row in stored["plots"]],
        final=stored["final"],
    )


def _figure_ids(results: Iterable[Result]) -> Json:
    """Give the id of each figure's label, once for all the results."""
    ids = {label: label.id for result in results for label, _ in result.figures if isinstance(label, Label)}
    return {"figure_ids": ids} if ids else {}


def _result_to_json(result: Result) -> Json:
    return _known_fields(result) | {
        "tolerance": asdict(result.tolerance) if result.tolerance else None,
        "remark": _words_to_json(result.remark),
        "figures": [[label, _words_to_json(words)] for label, words in result.figures],
        "working": [_words_to_json(line) for line in result.working],
    }


def _result_from_json(stored: Json, figure_ids: Mapping[str, str]) -> Result:
    figures = []
    for wording, words in stored["figures"]:
        label = Label(figure_ids[wording], wording) if wording in figure_ids else wording
        figures.append((label, _words_from_json(words)))
    parsed: Json = {
        "tolerance": Tolerance(**stored["tolerance"]) if stored["tolerance"] else None,
        "remark": _words_from_json(stored["remark"]),
        "figures": tuple(figures),
        "working": tuple(_words_from_json(line) for line in stored["working"]),
        "causes": tuple(stored["causes"]),
    }
    return Result(**stored | parsed)


def _finding_to_json(finding: Finding) -> Json:
    return {"tag": finding.tag, "kind": finding.kind, "text": _words_to_json(finding.text)}


def _plot_to_json(plot: Plot) -> Json:
    stored = asdict(plot)
    for axis in _AXES:
        if stored[axis]:
            stored[axis] = stored[axis].value
    return stored


def _plot_from_json(stored: Json) -> Plot:
    parsed: Json = {axis: Kind(stored[axis]) for axis in _AXES if stored[axis]}
    parsed["series"] = tuple(Series(row["label"], _as_tuples(row["points"]), row["joined"]) for row in stored["series"])
    return Plot(**stored | parsed)


def _words_to_json(words: Words) -> str | list[Any]:
    if isinstance(words, str):
        return words
    return [part if isinstance(part, str) else [part.value, part.kind.value] for part in words]


def _words_from_json(stored: str | list[Any]) -> Words:
    if isinstance(stored, str):
        return stored
    return tuple(part if isinstance(part, str) else Amount(part[0], Kind(part[1])) for part in stored)


def _known_fields(record: Any) -> Json:
    return {name: value for name, value in vars(record).items() if value is not None}


def _as_tuples(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(_as_tuples(part) for part in value)
    return value

"""What `preset` and `manifold` share: turning a wanted pressure drop into a setting, and the round that sets them."""

from collections.abc import Sequence
from dataclasses import replace

from tabtool.errors import Refused
from tabtool.hydraulics.tubes import bore_of, tube_loss
from tabtool.hydraulics.valves import valve_dp, valve_kv
from tabtool.site import Equipment, Scale, Site, ValveModel
from tabtool.site.regulating_valves import regulating_valve
from tabtool.steps import Brief, Label, Prompter, Result, Set, Steps, finding_kinds
from tabtool.units import Amount, Kind, Words, parse

from .guide import Guide
from .valve_generation import fitted

_DROP_TO_TAKE = Label("drop-to-take", "Drop to take")
_FLOW_HELD = Label("flow-held", "Flow that it holds")
_COEFFICIENT = Label("coefficient", "Coefficient")
# In metres. Outside these, by our own judgement, the unit has been mistyped.
_LEAST_BORE = 0.004
_MOST_BORE = 0.1


def models_for(prompter: Prompter, brief: Brief) -> Steps[dict[str, ValveModel]]:
    """Give the model of each valve in the run by its tag, and report those that had to be assumed."""
    installed = yield from fitted(prompter, brief, (item.tag for item in brief.site.walk(*brief.tags)))
    models = {}
    for tag, (model, assumed) in installed.items():
        models[tag] = model
        if assumed:
            text = f"Set by the table of {model.name}, which was assumed."
            prompter.add_finding(tag, finding_kinds.ASSUMED_TABLE, text)
    return models


def open_kv(model: ValveModel | None) -> float | None:
    """Give a valve's Kv when it is fully open, if that is known."""
    if model is None:
        return None
    return model.open_kv or model.widest_kv


def open_dp(model: ValveModel | None, flow: float, density: float) -> float:
    """Give the drop across a fully open valve, or 0 if its Kv is not known."""
    kv = open_kv(model)
    return valve_dp(kv, flow, density) if kv else 0.0


def loop_dp(site: Site, loop: Equipment, tube: str, length: float) -> float:
    """Give the drop along a loop's tube at design flow. `tube` is a trade name or a bore."""
    try:
        bore = parse(tube, Kind.SIZE)
    except Refused:
        bore = bore_of(tube)
    if not _LEAST_BORE <= bore <= _MOST_BORE:
        raise Refused(f"'{tube}' cannot be the bore of a loop.")
    return tube_loss(bore, length, loop.design_flow_l_s or 0.0, site.fluid(loop.tag))


def preset_for(brief: Brief, tag: str, model: ValveModel | None, dp: float, arithmetic: Words) -> Result:
    """Work out the setting at which a valve takes `dp` at design flow.

    Nothing has been read, so the result has no flow and no verdict.
    """
    design = brief.site.design_flow(tag) or 0.0
    density = brief.site.fluid(tag).density
    kv = valve_kv(design, dp, density) if dp > 0 else open_kv(model)
    setting = None
    remark = "There is no table for its handwheel: set this coefficient from the maker's chart."
    if kv and model and _is_wider_than_table(model, kv):
        remark = "Leave it fully open, or with its presetting off. Its table has no setting so wide."
    elif kv and model and model.table:
        setting = model.setting_for(kv)
        remark = "Preset from design data, and not read."
        if kv < model.table[0][1]:
            remark = "It needs less than the lowest Kv in its table, so it will pass too much."
    figures = [(_DROP_TO_TAKE, (Amount(max(dp, 0.0), Kind.DP),))]
    if kv:
        figures.append((_COEFFICIENT, (Amount(kv, Kind.COEFFICIENT),)))
    return Result(
        tag=tag,
        verdict="skipped",
        basis="inferred",
        design_l_s=design,
        setting=setting,
        kv=kv,
        density=density,
        model=model.name if model else None,
        remark=remark,
        figures=tuple(figures),
        working=(arithmetic,),
    )


def preset_by_flow(item: Equipment) -> Result | None:
    """Give the mark at which a valve that holds its own flow gives design, if its dial is known."""
    make = regulating_valve(item.valve)
    if not make or not item.design_flow_l_s:
        return None
    result = Result(tag=item.tag, verdict="skipped", basis="inferred", design_l_s=item.design_flow_l_s, model=make.name)
    nearest = make.mark_for(item.design_flow_l_s)
    if not nearest:
        return replace(result, remark=f"Its design flow is over that of its highest number. {make.note}".strip())
    mark, flow = nearest
    figures = ((_FLOW_HELD, (Amount(flow, Kind.FLOW),)),)
    return replace(result, setting=mark, figures=figures, remark="Preset from design data, and not read.")


def _is_wider_than_table(model: ValveModel, kv: float) -> bool:
    """Say whether a Kv is nearer to fully open than to the end of a table that stops short of that."""
    if not model.stops_short or not model.widest_kv:
        return False
    return kv > (model.widest_kv + (model.open_kv or model.widest_kv)) / 2


def set_all(
    guide: Guide, brief: Brief, presets: Sequence[Result], models: dict[str, ValveModel]
) -> Steps[list[Result]]:
    """Lead the technician round the valves. Each preset comes back with the setting really made, if any."""
    to_set = {preset.tag: preset for preset in presets if preset.setting is not None}

    def visit(tag: str, number: int) -> Steps[Result]:
        guide.stage = f"Valve {number} of {len(to_set)}"
        valve = regulating_valve(to_set[tag].model) or models[tag]
        return _set_valve(guide, brief, to_set[tag], valve.scale)

    made = yield from guide.visit_each(list(to_set), visit)
    return [made.get(preset.tag, preset) for preset in presets]


def _set_valve(prompter: Prompter, brief: Brief, preset: Result, scale: Scale | None) -> Steps[Result]:
    assert scale and preset.setting is not None
    was = brief.standing.get(preset.tag)
    if was is None:
        was = scale.widest
    text = f"Turn {preset.tag} to {scale.words(preset.setting)}."
    why = "This setting takes what the circuit has to spare at design flow."
    step = Set(at=preset.tag, setting=preset.setting, was=was, most=scale.highest, scale=scale, text=text, why=why)
    answer = yield from prompter.ask(step)
    if answer.skip:
        return replace(preset, setting=None, remark=f"Not set: {answer.skip}.")
    if scale.is_shut(answer.setting):
        prompter.add_finding(preset.tag, finding_kinds.LEFT_SHUT, "This valve has been left shut.")
    return replace(preset, setting=answer.setting)

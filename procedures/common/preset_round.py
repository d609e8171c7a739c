"""What `preset` and `manifold` share: turning a wanted pressure drop into a setting, and the round that sets them."""

from collections.abc import Sequence
from dataclasses import replace

from tabtool.errors import Refused
from tabtool.hydraulics.tubes import bore_of, tube_loss
from tabtool.hydraulics.valves import valve_dp, valve_kv
from tabtool.site import Equipment, Site, ValveModel
from tabtool.steps import Brief, Prompter, Result, Set, Steps
from tabtool.units import Amount, Kind, Words, parse

from .valve_generation import fitted


def models_for(prompter: Prompter, brief: Brief) -> Steps[dict[str, ValveModel]]:
    """By tag."""
    found = yield from fitted(prompter, brief, (item.tag for item in brief.site.walk(*brief.tags)))
    for tag, (model, assumed) in found.items():
        if assumed:
            prompter.note(tag, "assumed-table", f"Set by the table of {model.name}, which was assumed.")
    return {tag: one.model for tag, one in found.items()}


def open_kv(model: ValveModel | None) -> float | None:
    return None if not model else model.table[-1][1] if model.table else model.open_kv


def open_dp(model: ValveModel | None, flow: float, density: float) -> float:
    return valve_dp(kv, flow, density) if (kv := open_kv(model)) else 0.0


def loop_dp(site: Site, loop: Equipment, tube: str, length: float) -> float:
    """At design flow. `tube` is a trade name or a bore."""
    try:
        bore = parse(tube, Kind.SIZE)
    except Refused:
        bore = bore_of(tube)
    if not 0.004 <= bore <= 0.1:
        raise Refused(f"'{tube}' cannot be the bore of a loop.")
    return tube_loss(bore, length, loop.design_flow_l_s or 0.0, site.fluid(loop.tag))


def preset_for(brief: Brief, tag: str, model: ValveModel | None, dp: float, arithmetic: Words) -> Result:
    """A valve that is to take `dp` at design flow. Nothing has been read, so there is no flow and no verdict."""
    design, density = brief.site.design_flow(tag) or 0.0, brief.site.fluid(tag).density
    kv = valve_kv(design, dp, density) if dp > 0 else open_kv(model)
    setting = model.setting_for(kv) if kv and model and model.table else None
    remark = "Preset from design data, and not read."
    if kv and model and model.table and kv < model.table[0][1]:
        remark = "It needs less than the lowest Kv in its table, so it will pass too much."
    elif setting is None:
        remark = "There is no table for its handwheel: set this coefficient from the maker's chart."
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
        figures=(
            ("Drop to take", (Amount(max(dp, 0.0), Kind.DP),)),
            *([("Coefficient", (Amount(kv, Kind.COEFFICIENT),))] if kv else []),
        ),
        working=(arithmetic,),
    )


def set_all(
    prompter: Prompter, brief: Brief, presets: Sequence[Result], models: dict[str, ValveModel]
) -> Steps[list[Result]]:
    """Each result comes back with the setting as really made, or none if it was skipped."""
    made = []
    for number, preset in enumerate(presets, 1):
        prompter.stage = f"Valve {number} of {len(presets)}"
        if preset.setting is not None:
            most, why = models[preset.tag].most, "This setting takes what the circuit has to spare at design flow."
            was = most if (stands := brief.standing.get(preset.tag)) is None else stands
            text = f"Turn {preset.tag} to {preset.setting:g}."
            answer = yield from prompter.ask(
                Set(at=preset.tag, setting=preset.setting, was=was, most=most, text=text, why=why)
            )
            preset = replace(
                preset, setting=answer.setting, remark=f"Not set: {answer.skip}." if answer.skip else preset.remark
            )
            if answer.setting == 0:
                prompter.note(preset.tag, "left-shut", "This valve has been left shut.")
        made.append(preset)
    return made

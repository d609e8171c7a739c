"""A plugin that verifies manual balancing valves as they stand. It uses only public names."""

from dataclasses import replace

from tabtool.site import Equipment, ValveModel, valve_dp, valve_flow
from tabtool.steps import Brief, Confirm, Gauge, Label, Outcome, Procedure, Prompter, Read, Result, Steps, Verdict
from tabtool.units import Amount, Kind

ZEROED = Label("zeroed", "Meter zeroed")
OPEN = Label("open", "Control valves open")
FREE = Label("free", "it turns freely")
SEIZED = Label("seized", "it is seized")
DESIGN_DP = Label("design-dp", "Reading at design flow")
DIFFERENCE = Label("difference", "Difference from the final")
WEAK_SIGNAL = 3.0  # kPa


def run(brief: Brief) -> Steps[Outcome]:
    prompter = Prompter()
    prompter.stage = "Getting ready"
    checklist = Confirm(topic="ready", text="Check before reading.", items=(ZEROED, OPEN))
    answer = yield from prompter.ask(checklist)
    unconfirmed = checklist.not_confirmed(answer)
    if unconfirmed:
        prompter.add_finding(brief.tags[0], "not-ready", f"Not confirmed: {'; '.join(unconfirmed)}.")
    results = []
    for terminal in brief.site.terminals(*brief.tags):
        models = brief.site.models_of(terminal.tag)
        if len(models) != 1 or not models[0].table:
            continue
        prompter.stage = terminal.tag
        result = yield from verify(prompter, brief, terminal, models[0])
        if unconfirmed and result.verdict != "skipped":
            result = replace(result, verdict="inconclusive")
        results.append(result)
        yield from check_stem(prompter, terminal.tag)
    return Outcome(results, prompter.findings, final=False)


def verify(prompter: Prompter, brief: Brief, terminal: Equipment, model: ValveModel) -> Steps[Result]:
    """Read a valve's setting and pressure, and judge its flow."""
    tag = terminal.tag
    band = brief.band(tag)
    density = brief.site.fluid(tag).density
    design = yield from prompter.ask_number(
        topic="design-flow",
        at=tag,
        what="design flow",
        kind=Kind.FLOW,
        within=(0.001, 1000),
        known=terminal.design_flow_l_s,
    )
    result = Result(tag=tag, verdict="skipped", design_l_s=design, tolerance=band, model=model.name)
    setting = yield from prompter.ask(
        Read(at=tag, quantity="setting", most=model.most, text=f"Read the dial of {tag}.")
    )
    kv = model.measuring_kv(setting.setting)
    if not design or not kv:
        return result
    gauge = Gauge(design=design, tolerance=band, kv=kv, density=density, setting=setting.setting)
    dp = yield from prompter.ask(Read(at=tag, gauge=gauge, text=f"Read the pressure across {tag}."))
    if dp.value is None:
        return result
    flow = valve_flow(kv, dp.value, density)
    verdict: Verdict = "pass" if band.holds(flow / design) else "fail"
    if verdict == "fail":
        prompter.warn((f"{tag} passes ", Amount(flow, Kind.FLOW), "."))
    if dp.value < WEAK_SIGNAL:
        prompter.add_finding(tag, "weak-signal", ("It shows only ", Amount(dp.value, Kind.DP), "."))
    figures = [(DESIGN_DP, (Amount(valve_dp(kv, design, density), Kind.DP), " at ", Amount(kv, Kind.COEFFICIENT)))]
    final = brief.finals.get(tag)
    if final and final.result.flow_l_s:
        figures.append((DIFFERENCE, (Amount(flow - final.result.flow_l_s, Kind.FLOW),)))
    return replace(
        result,
        verdict=verdict,
        flow_l_s=flow,
        setting=setting.setting,
        dp_kpa=dp.value,
        kv=kv,
        density=density,
        figures=tuple(figures),
    )


def check_stem(prompter: Prompter, tag: str) -> Steps[None]:
    why = "A seized valve cannot be shut for a repair."
    choice = yield from prompter.ask_choice(
        topic="stem", at=tag, text=f"How is the stem of {tag}?", choices=(FREE, SEIZED), why=why
    )
    if choice == SEIZED.id:
        prompter.add_finding(tag, "valve-check-seized", "Its stem is seized.")


valve_check = Procedure(
    title="Valve check", summary="Verifies manual valves as they stand.", run=run, rechecks=True, revision=1
)

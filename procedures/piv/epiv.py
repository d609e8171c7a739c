"""An electronic valve's own flow meter, which counts only in flow control mode with its delta-T manager off."""

from dataclasses import replace

from tabtool.site import Equipment
from tabtool.steps import Confirm, Gauge, Result, Steps

from .checks import Method, Verifier
from .flows import judge_flow

_STATE = {
    "flow_control_mode": "In flow control mode",
    "delta_t_manager_off": "Delta-T manager off",
    "no_faults": "No faults shown",
}
_WHY = "In position or power control, or with the delta-T manager on, the valve is not trying to give design flow."


def _check(verifier: Verifier, terminal: Equipment, result: Result) -> Steps[Result]:
    assert terminal.design_flow_l_s
    tag, items = terminal.tag, tuple(_STATE.values())
    text = f"Check the state of {tag}, on its tool or over its link."
    state = yield from verifier.ask(
        Confirm(topic="valve-state", at=tag, items=items, reported_as=tuple(_STATE), text=text, why=_WHY)
    )
    gauge = Gauge(design=terminal.design_flow_l_s, tolerance=verifier.brief.band(tag))
    if not (flow := (yield from verifier.read(terminal, "flow", _WHY, gauge))):
        return replace(result, remark=f"Not read: {verifier.last_skip}.")
    result = judge_flow(result, flow, ("the valve's own reading = ",))
    if state.ok:
        return result
    unmet = f"Not confirmed: {'; '.join(items[place] for place in state.unticked) or 'its mode and delta-T manager'}."
    verifier.note(tag, "not-ready", unmet)
    return replace(
        result, verdict="inconclusive", remark=unmet, causes=("Its mode, delta-T manager or a fault", *result.causes)
    )


METHOD = Method(
    title="Electronic valve's flow",
    summary="Takes the flow that each electronic valve reports.",
    rank=41,
    check=_check,
    unfit_for=lambda site, terminal: "" if terminal.valve_kind.reports_flow else "its valve is not electronic",
)
epiv = METHOD.procedure

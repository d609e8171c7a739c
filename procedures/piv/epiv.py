"""An electronic valve's own flow meter, which counts only in flow control mode with its delta-T manager off."""

from dataclasses import replace

from tabtool.site import Equipment, Site
from tabtool.steps import Confirm, Gauge, Label, Result, Steps, finding_kinds

from .checks import Verifier
from .flows import judge_flow
from .method import Method

# By the quantity that a linked valve reports it as.
_STATE_ITEMS = {
    "flow_control_mode": Label("flow-control", "In flow control mode"),
    "delta_t_manager_off": Label("delta-t-manager-off", "Delta-T manager off"),
    "no_faults": Label("no-faults", "No faults shown"),
}
_WHY = "In position or power control, or with the delta-T manager on, the valve is not trying to give design flow."


def _check(verifier: Verifier, terminal: Equipment, result: Result) -> Steps[Result]:
    assert terminal.design_flow_l_s
    tag = terminal.tag
    checklist = Confirm(
        topic="valve-state",
        at=tag,
        items=tuple(_STATE_ITEMS.values()),
        reported_as=tuple(_STATE_ITEMS),
        text=f"Check the state of {tag}, on its tool or over its link.",
        why=_WHY,
    )
    state = yield from verifier.ask(checklist)
    gauge = Gauge(design=terminal.design_flow_l_s, tolerance=verifier.brief.band(tag))
    flow = yield from verifier.read(terminal, "flow", _WHY, gauge)
    if flow is None:
        return replace(result, remark=f"Not read: {verifier.skip_reason}.")
    result = judge_flow(result, flow, ("the valve's own reading = ",))
    if state.ok:
        return result
    what = "; ".join(checklist.not_confirmed(state)) if state.unticked else "its mode and delta-T manager"
    remark = f"Not confirmed: {what}."
    verifier.add_finding(tag, finding_kinds.NOT_READY, remark)
    causes = ("Its mode, delta-T manager or a fault", *result.causes)
    return replace(result, verdict="inconclusive", remark=remark, causes=causes)


def _unfit_for(site: Site, terminal: Equipment) -> str:
    return "" if terminal.valve_kind.reports_flow else "its valve is not electronic"


METHOD = Method(
    title=Label("by-valve-flow", "Electronic valve's flow"),
    summary="Takes the flow that each electronic valve reports.",
    rank=41,
    check=_check,
    unfit_for=_unfit_for,
)
epiv = METHOD.procedure

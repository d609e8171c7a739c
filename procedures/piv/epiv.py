"""An electronic valve's own flow meter, which counts only while the valve is trying to give design flow."""

from dataclasses import replace

from tabtool.site import Equipment, Site
from tabtool.steps import Confirm, Gauge, Label, Result, Steps, finding_kinds, known_ids

from .checks import Verifier
from .flows import judge_flow
from .method import Method

_FLOW_CONTROL = Label("flow-control", "In flow control mode")
_DELTA_T_MANAGER_OFF = Label("delta-t-manager-off", "Delta-T manager off")
_NO_FAULTS = Label("no-faults", "No faults shown")
_CALLED_FOR = Label("design-flow-called-for", "Controls calling for design flow")
_WHY = (
    "In position or power control, with the delta-T manager on, or at a set point under 100 %, "
    "the valve is not trying to give design flow."
)


def _state_items(site: Site, tag: str) -> dict[str, Label]:
    """Give the checklist's items, by the quantity that a linked valve reports each as."""
    # A valve counts glycol among its faults. It is one only where the job says that the pipes hold plain water.
    no_faults = "no_faults_but_glycol" if site.fluid(tag).percent else "no_faults"
    return {
        "flow_control_mode": _FLOW_CONTROL,
        "delta_t_manager_off": _DELTA_T_MANAGER_OFF,
        no_faults: _NO_FAULTS,
        known_ids.DESIGN_FLOW_CALLED_FOR: _CALLED_FOR,
    }


def _check(verifier: Verifier, terminal: Equipment, result: Result) -> Steps[Result]:
    assert terminal.design_flow_l_s
    tag = terminal.tag
    items = _state_items(verifier.site, tag)
    checklist = Confirm(
        topic="valve-state",
        at=tag,
        items=tuple(items.values()),
        reported_as=tuple(items),
        text=f"Check the state of {tag}, on its tool or over its link.",
        why=_WHY,
    )
    state = yield from verifier.ask(checklist)
    gauge = Gauge(design=terminal.design_flow_l_s, tolerance=verifier.brief.band(tag))
    flow = yield from verifier.read(terminal, "flow", _WHY, gauge)
    if flow is None:
        return replace(result, remark=f"Not read: {verifier.skip_reason}.")
    result = judge_flow(result, flow, ("the valve's own reading = ",))
    unconfirmed = checklist.not_confirmed(state)
    if not unconfirmed and result.verdict != "pass" and known_ids.DESIGN_FLOW_CALLED_FOR in verifier.not_so:
        unconfirmed = (_CALLED_FOR,)  # the controls have throttled it since the checklist
    if not unconfirmed:
        return result
    what = "; ".join(unconfirmed) if state.ok or state.unticked else "its mode, delta-T manager and set point"
    remark = f"Not confirmed: {what}."
    verifier.add_finding(tag, finding_kinds.NOT_READY, remark)
    if unconfirmed == (_CALLED_FOR,):  # its flow then says nothing of the valve or the pipes
        causes: tuple[str, ...] = ("The controls are not calling for design flow",)
    else:
        causes = ("Its mode, delta-T manager or a fault", *result.causes)
    return replace(result, verdict="inconclusive", remark=remark, causes=causes)


def _unfit_for(site: Site, terminal: Equipment) -> str:
    return "" if terminal.valve_kind.reports_flow else "its valve is not electronic"


METHOD = Method(
    title=Label("by-valve-flow", "Electronic valve's flow"),
    summary="Takes the flow that each electronic valve reports.",
    rank=41,
    revision=2,
    check=_check,
    reads_controls=True,
    unfit_for=_unfit_for,
)
epiv = METHOD.procedure

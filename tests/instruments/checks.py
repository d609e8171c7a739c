"""A small procedure that asks for a valve's own checks, and one that asks for every quantity."""

from tabtool.steps import QUANTITIES, Ask, Confirm, Outcome, Procedure, Read, Result

CHECKS = ("flow_control_mode", "delta_t_manager_off", "no_faults")


def _valves(brief):
    results = []
    for tag in (terminal.tag for terminal in brief.site.terminals(*brief.tags)):
        items = ("Flow control", "Delta-T manager off", "No faults")
        checked = yield Confirm(at=tag, topic="valve", text=f"Check {tag}.", items=items, reported_as=CHECKS)
        flow = yield Read(at=tag, quantity="flow", text=f"Read the flow at {tag}.")
        results.append(Result(tag=tag, verdict="pass" if checked.ok else "fail", flow_l_s=flow.value))
    return Outcome(results)


def _everything(brief):
    tag = next(iter(brief.site.terminals(*brief.tags))).tag
    yield Ask(at=tag, topic="fan", text="Which fan speed?", choices=("low", "high"), default="high")
    for quantity in QUANTITIES:
        yield Read(at=tag, quantity=quantity, text=f"Read {quantity}.")
    return Outcome([Result(tag=tag, verdict="inconclusive")])


valves = Procedure(title="Valves", summary="", run=_valves)
everything = Procedure(title="Everything", summary="", run=_everything)

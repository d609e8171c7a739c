"""A plugin as it could be written for the first release, with each kind of step. Never edit it to make a test pass."""

from tabtool.site import Tolerance
from tabtool.steps import (
    Adjust,
    Ask,
    Command,
    Confirm,
    Decide,
    Diagram,
    Finding,
    Gauge,
    Outcome,
    Plot,
    Procedure,
    Read,
    Result,
    Series,
    Set,
)
from tabtool.units import Amount, Kind


def run(brief):
    first, second = (item.tag for item in brief.site.terminals(*brief.tags)[:2])
    gauge = Gauge(design=0.1, tolerance=Tolerance(), kv=1.2, setting=2.5)
    yield Confirm(topic="ready", text="Check.", items=("Vented", "Strainers clean"), picture=Diagram(("-|><|-",)))
    yield Command(tags=(first, second), position="open", text="Open the control valves.")
    access = yield Ask(topic="access", at=first, choices=("ladder", "lift"), text="How is it reached?")
    setting = yield Decide(work=lambda: 2.5)
    turned = yield Set(at=first, setting=setting.decision, was=4, most=4, text="Turn it.")
    read = yield Read(at=first, gauge=gauge, text=("It should read ", Amount(9, Kind.DP), "."))
    adjusted = yield Adjust(
        at=first, watch=first, target=9, before=read.value, gauge=gauge, was=2.5, most=4, text="Trim."
    )
    missed = yield Read(at=second, quantity="flow", text="Read the flow.")
    flow = gauge.flow(adjusted.value)
    curve = Series("Read", ((turned.setting, read.value), (adjusted.setting, adjusted.value)))
    return Outcome(
        [
            Result(tag=first, verdict="pass", flow_l_s=flow, design_l_s=0.1, setting=adjusted.setting),
            Result(tag=second, verdict="skipped", remark=missed.skip),
        ],
        [Finding(first, "access", f"It needs a {access.text}.")],
        plots=[Plot(title="Trim", x_label="Setting", y_label="dp", y_kind=Kind.DP, series=(curve,))],
    )


every_step = Procedure(title="Every step", summary="One of each kind.", run=run)

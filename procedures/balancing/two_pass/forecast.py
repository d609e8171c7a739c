"""What the first pass predicts, shown before the second begins. It guides the work and is no result."""

from tabtool.steps import Confirm, Plot, Series, Steps
from tabtool.units import Kind

from ..shared.handwheel_and_speed import SLOWEST
from ..shared.node import percent
from ..shared.session import Plant
from .fit_queries import advise, planned, short
from .module_model import Module, decide


def show_forecast(plant: Plant, top: Module, level: float) -> Steps[None]:
    """`level` is the share of design that the plan would get at the pump's present speed."""
    speed = plant.root.setting or 100.0
    wanted = min(max(speed / level, SLOWEST), 100.0) if plant.variable_speed else speed
    reached = min(level * wanted / speed, 1.0)
    least, most, pressures = yield from decide(lambda: _forecast(top))
    path: list[str] = []
    module: Module | None = top
    while module and module.index is not None:
        path.append(module.valves[module.index].tag)
        module = module.inner.get(module.index)
    pump = f" with {plant.root.tag} at about {wanted:.0f} % speed" if plant.variable_speed else ""
    yield from plant.ask(
        Confirm(
            topic="forecast",
            text=f"Predicted: terminals at {percent(least * reached)} to {percent(most * reached)} of design{pump}. "
            f"The index path is {' > '.join(path)}.",
            picture=Plot(
                title="Index path",
                x_label="tee",
                y_label="pressure",
                y_kind=Kind.DP,
                series=(Series("predicted at design flow", tuple(enumerate(pressures))),),
            ),
            why="This is what the fitted network predicts. Only the readings of the second pass go in the results.",
        )
    )


def _forecast(top: Module) -> tuple[float, float, list[float]]:
    ratios = []
    for module in top.walk():
        if module.contenders:
            advice = advise(module, planned(module, 1.0), 1.0)
            ends = [j for j in module.turnable if j not in module.inner]
            ratios += [advice[j].ratio_then * module.valves[j].band.middle for j in ends]
    pressures: list[float] = []
    along: Module | None = top
    while along and along.contenders:
        goal = planned(along, 1.0)
        pressures += [short(dp) for dp in goal.dp[: goal.neediest + 1]]
        along = along.inner.get(goal.neediest)
    return short(min(ratios, default=1.0)), short(max(ratios, default=1.0)), pressures

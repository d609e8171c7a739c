"""What the first pass predicts, shown before the second begins. It guides the work and is no result."""

from tabtool.steps import Confirm, Plot, Series, Steps
from tabtool.units import Kind

from ..shared.pump_control import FULL_SPEED, SLOWEST
from ..shared.session import BalancingSession
from ..shared.wording import percent
from .fit_queries import advise, make_plan, round_5sf
from .module_model import ModuleModel, decide


def show_forecast(session: BalancingSession, top: ModuleModel, level: float) -> Steps[None]:
    """Show the flows and the speed that are predicted. `level` is the share of design at the present speed."""
    pump = session.pump
    speed = pump.assumed_speed
    at_speed = ""
    if pump.variable_speed:
        speed = min(max(speed / level, SLOWEST), FULL_SPEED)
        at_speed = f" with {pump.tag} at about {speed:.0f} % speed"
    reached = min(level * speed / pump.assumed_speed, 1.0)
    least, most, pressures = yield from decide(lambda: _forecast(top))
    yield from session.prompter.ask(
        Confirm(
            topic="forecast",
            text=f"Predicted: terminals at {percent(least * reached)} to {percent(most * reached)} of design"
            f"{at_speed}. The index path is {' > '.join(_index_path(top))}.",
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


def _index_path(top: ModuleModel) -> list[str]:
    tags = []
    module: ModuleModel | None = top
    while module and module.index is not None:
        tags.append(module.valves[module.index].tag)
        module = module.inner.get(module.index)
    return tags


def _forecast(top: ModuleModel) -> tuple[float, float, list[float]]:
    """Give the least and the most share of design among the terminals, and the pressures along the index path."""
    shares = []
    for module in top.walk():
        if module.contenders:
            advice = advise(module)
            terminals = [place for place in module.turnable if place not in module.inner]
            shares += [advice[place].ratio_then * module.valves[place].band.middle for place in terminals]
    return round_5sf(min(shares, default=1.0)), round_5sf(max(shares, default=1.0)), _index_path_pressures(top)


def _index_path_pressures(top: ModuleModel) -> list[float]:
    pressures = []
    module: ModuleModel | None = top
    while module and module.contenders:
        planned = make_plan(module)
        pressures += [round_5sf(dp) for dp in planned.dp[: planned.neediest + 1]]
        module = module.inner.get(planned.neediest)
    return pressures

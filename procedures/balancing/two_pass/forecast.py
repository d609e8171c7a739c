"""What the first pass predicts, shown before the second begins. It guides the work and is no result."""

from tabtool.steps import Confirm, Plot, Series, Steps
from tabtool.units import Kind

from ..shared.pump_control import FULL_SPEED, SLOWEST
from ..shared.wording import percent
from .advice import Planner
from .decisions import round_5sf
from .progress import Progress


def show_forecast(progress: Progress, level: float) -> Steps[None]:
    """Show the flows and the speed that are predicted. `level` is the share of design at the present speed."""
    pump = progress.pump
    at_speed = ""
    reached = 1.0
    if pump.variable_speed:
        speed = min(max(pump.assumed_speed / level, SLOWEST), FULL_SPEED)
        at_speed = f" with {pump.tag} at about {speed:.0f} % speed"
        reached = min(level * speed / pump.assumed_speed, 1.0)
    least, most, path, pressures = yield from progress.decide(lambda: _forecast(progress))
    if not path:
        return
    picture = None
    if len(pressures) > 1:
        series = Series("predicted at design flow", tuple(enumerate(pressures)))
        picture = Plot(title="Index path", x_label="tee", y_label="pressure", y_kind=Kind.DP, series=(series,))
    yield from progress.session.prompter.ask(
        Confirm(
            topic="forecast",
            text=f"Predicted: terminals at {percent(least * reached)} to {percent(most * reached)} of design"
            f"{at_speed}. The index path is {' > '.join(path)}.",
            picture=picture,
            why="This is what the fitted network predicts. Only the readings of the second pass go in the results.",
        )
    )


def _forecast(progress: Progress) -> tuple[float, float, list[str], list[float]]:
    """Give the least and the most share of design among the terminals, the index path, and the pressures along it."""
    planner, valves = Planner(progress), progress.model.valves
    layout, plan = planner.circuits.layout, planner.plan
    shares = [plan.ratios[n] * valve.band.middle for n, valve in enumerate(valves) if planner.valves.served[n]]
    path, tees = [], []
    node = planner.demand.index_end
    while node:
        path.append(valves[node].tag)
        tee = node
        while tee:
            tees.append(tee)
            tee = layout.before[tee]
        node = layout.parent[node]
    pressures = [round_5sf(plan.dp[tee]) for tee in reversed(tees)]
    return round_5sf(min(shares, default=1.0)), round_5sf(max(shares, default=1.0)), path[::-1], pressures

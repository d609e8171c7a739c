"""Design checks on a job's control valves. Each note says what it rests on, and none rests on a guess."""

from collections.abc import Callable, Iterator, Mapping

from ..hydraulics import control
from ..hydraulics.fluids import vapour_pressure
from ..hydraulics.pumps import affinity
from ..hydraulics.sizes import nominal_bore, nominal_inches, velocity
from ..hydraulics.valves import valve_kv
from ..site import Site, Tolerance
from ..steps import Finding, Result
from ..units import Amount, Kind
from ..units.kinds import ATMOSPHERE
from .catalogues import LEAST_OF_LINE_SIZE
from .installed_valve import InstalledValve, Known, PumpFigures

_Notes = Iterator[tuple[str | Amount, ...]]

# Belimo sizes a modulating valve on 4 to 9 psi. At 1 psi it has twice the Cv that it should.
_OVERSIZED_DP = 6.895  # kPa: 1 psi
_USUAL_DP = 27.58  # 4 psi
_UNDERSIZED_DP = 62.05  # 9 psi
# Belimo's limits against erosion.
_COPPER_VELOCITY = 1.829  # m/s: 6 ft/s
_STEEL_VELOCITY = 3.048  # 10 ft/s


def design_notes(site: Site, results: Mapping[str, Result]) -> list[Finding]:
    """Check every control valve, in the schedule's order. `results` are those that still hold, by tag.

    A tag gets at most one note of each kind.
    """
    notes = []
    for item in site.equipment:
        if any((item.control_kv, item.control_size_m, item.pipe_size_m, item.close_off_kpa, item.body_rating_kpa)):
            valve = InstalledValve(site, item.tag, results)
            notes += [Finding(item.tag, kind, text) for kind, check in _CHECKS.items() for text in check(valve)]
    return notes


def _dp(value: float) -> Amount:
    return Amount(value, Kind.DP)


def _gauge(value: float) -> Amount:
    return Amount(value, Kind.PRESSURE)


def _open_drop(valve: InstalledValve) -> tuple[str | Amount, ...]:
    """Word the control valve's drop when open, with the figures that it rests on."""
    kv = Amount(valve.item.control_kv or 0, Kind.COEFFICIENT)
    flow = Amount(valve.flow or 0, Kind.FLOW)
    which = "design" if valve.design else "measured"
    return "the scheduled ", kv, " drops ", _dp(valve.control_dp or 0), f" at the {which} flow of ", flow


def _best_authority(valve: InstalledValve) -> float | None:
    """Give the most that the authority can be, since the pipes' losses are not counted."""
    if valve.control_dp and valve.circuit_dp:
        return control.authority(valve.control_dp, valve.circuit_dp)
    return None


def _authority(valve: InstalledValve) -> _Notes:
    best = _best_authority(valve)
    if best is not None and best < control.POOR_AUTHORITY and not valve.item.pressure_independent:
        others = (part for drop in valve.other_drops for part in (" and ", _dp(drop.value), f" {drop.what}"))
        yield (
            f"The control valve's authority is at most {best:.2f}, where {control.GOOD_AUTHORITY} is wanted: ",
            *_open_drop(valve),
            ", against ",
            *list(others)[1:],
            ". If it modulates, it will work close to its seat and may hunt.",
        )


def _oversized(valve: InstalledValve) -> _Notes:
    dp = valve.control_dp
    if not (dp and valve.design) or dp >= _OVERSIZED_DP or valve.item.pressure_independent:
        return
    if (_best_authority(valve) or 0) < control.GOOD_AUTHORITY:  # a circuit of little loss needs little of its valve
        suits = Amount(valve_kv(valve.design, _USUAL_DP, valve.fluid.density), Kind.COEFFICIENT)
        yield (
            "The control valve is too large to modulate well: ",
            *_open_drop(valve),
            *(". The usual ", _dp(_USUAL_DP), " would need ", suits, ". For two-position control this is no fault."),
        )


def _undersized(valve: InstalledValve) -> _Notes:
    dp = valve.control_dp
    read = valve.flow_read
    head = valve.pump.head if valve.pump else None
    tolerance = Tolerance()
    if valve.result and valve.result.tolerance:
        tolerance = valve.result.tolerance
    if not (dp and valve.design) or (read is not None and read >= tolerance.low * valve.design):
        return
    if head and dp > head.value:
        limit = f"{head.what}, ", _dp(head.value)
    elif dp > _UNDERSIZED_DP:
        limit = "the usual limit of ", _dp(_UNDERSIZED_DP)
    else:
        return
    measured = () if read is None else (" The measured flow is only ", Amount(read, Kind.FLOW), ".")
    yield "The control valve may be too small: ", *_open_drop(valve), ", which is more than ", *limit, ".", *measured


def _size(valve: InstalledValve) -> _Notes:
    own = valve.item.control_size_m
    pipe = valve.item.pipe_size_m
    if not (own and pipe):
        return
    ratio = nominal_inches(own) / nominal_inches(pipe)
    if ratio > 1:
        fault = "larger than its pipe. Check the schedule"
    elif ratio < LEAST_OF_LINE_SIZE:
        fault = "under half the line size, a weak point"
    else:
        return
    yield "As scheduled, a ", Amount(own, Kind.SIZE), " valve in a ", Amount(pipe, Kind.SIZE), f" pipe is {fault}."


def _velocity(valve: InstalledValve, place: str, size: float | None, most: float, risk: str) -> _Notes:
    flow = valve.flow_read or valve.design
    if not (flow and size):
        return
    bore = nominal_bore(size)
    speed = velocity(flow, bore)
    if speed > most:
        which = "measured" if valve.flow_read else "design"
        yield (
            *(f"The {which} flow of ", Amount(flow, Kind.FLOW), " is "),
            *(Amount(speed, Kind.VELOCITY), f" in the {place}'s nominal bore of ", Amount(bore, Kind.SIZE)),
            *(". Above ", Amount(most, Kind.VELOCITY), f" expect {risk}."),
        )


def _valve_velocity(valve: InstalledValve) -> _Notes:
    return _velocity(valve, "control valve", valve.item.control_size_m, control.QUIET_VELOCITY, "noise and wear")


def _pipe_velocity(valve: InstalledValve) -> _Notes:
    if "copper" in (valve.item.tube or "").casefold():
        return _velocity(valve, "pipe", valve.item.pipe_size_m, _COPPER_VELOCITY, "erosion of copper")
    return _velocity(valve, "pipe", valve.item.pipe_size_m, _STEEL_VELOCITY, "erosion, even of steel")


def _cavitation(valve: InstalledValve) -> _Notes:
    item = valve.item
    pump = valve.pump
    if not pump or not (item.control_kv or item.control_size_m or item.close_off_kpa):
        return
    if pump.discharge is not None and pump.suction is not None:
        head = pump.discharge - pump.suction
        inlet = pump.discharge
        source = "suction and discharge"
    elif pump.standing is not None and pump.head_read:
        head = pump.head_read
        inlet = pump.standing + pump.head_read
        source = "standing pressure and head"
    else:
        return
    drop = valve.circuit_dp if valve.three_way else head
    most = 0.0  # where the water boils at the inlet
    if inlet + ATMOSPHERE > vapour_pressure(valve.hottest):
        most = control.cavitation_limit(inlet + ATMOSPHERE, valve.hottest, control.USUAL_Z)
    if drop and drop > most:
        yield (
            *("Nearly shut at low load, the control valve can take ", _dp(drop), ", and may cavitate above "),
            *(_dp(most), f". This rests on {pump.item.tag}'s measured {source}, an inlet at ", _gauge(inlet)),
            *(" gauge, water at ", Amount(valve.hottest, Kind.TEMPERATURE), f" and Z = {control.USUAL_Z}."),
            " A valve above the pump is worse off. More fill pressure or less head would help.",
        )


def _closing_loads(valve: InstalledValve) -> Iterator[Known]:
    """Give each pressure that the control valve is known to have to shut against."""
    drops = " plus that ".join(["its own drop when open", *(drop.what for drop in valve.other_drops)])
    if valve.three_way:
        dp = valve.circuit_dp or valve.control_dp
        if dp:
            yield Known(control.THREE_WAY_MARGIN * dp, f"{control.THREE_WAY_MARGIN} times {drops}")
        return
    if valve.circuit_dp:
        yield Known(valve.circuit_dp, drops)
    if valve.item.pressure_independent and valve.dp_read:
        yield Known(valve.dp_read, "the pressure measured across it")
    head = _greatest_head(valve.pump, valve.relieved) if valve.pump else None
    if head:
        yield head


def _greatest_head(pump: PumpFigures, relieved: bool) -> Known | None:
    """Give the most that the pump is known to put across closed valves. A bypass keeps it to the running head."""
    if relieved:
        return pump.head
    if pump.shut_off:
        return pump.shut_off
    if pump.head_read and pump.head and pump.speed < 1:
        return Known(pump.head_read / affinity(pump.speed).head, f"{pump.head.what}, scaled to full speed")
    return pump.head


def _close_off(valve: InstalledValve) -> _Notes:
    rating = valve.item.close_off_kpa
    load = max(_closing_loads(valve), default=None)
    if rating and load and load.value > rating:
        yield (
            *("The control valve's scheduled close-off of ", _dp(rating), " is less than the ", _dp(load.value)),
            f" that it may have to shut against: {load.what}. It may be forced open, and pass water.",
        )


def _body(valve: InstalledValve) -> _Notes:
    rating = valve.item.body_rating_kpa
    pump = valve.pump
    if not (rating and pump):
        return
    loads = []
    if pump.discharge is not None:
        loads.append(Known(pump.discharge, f"{pump.item.tag}'s measured discharge"))
    if pump.standing is not None:
        standing = Known(pump.standing, "the measured standing pressure")
        head = pump.shut_off or pump.head
        if head:
            held = control.body_pressure(0.0, standing.value, head.value)
            loads.append(Known(held, f"{standing.what} plus {head.what}"))
        else:
            loads.append(standing)
    load = max(loads, default=None)
    if load and load.value > rating:
        yield (
            *("The valve's scheduled body rating of ", _gauge(rating), " is less than ", _gauge(load.value)),
            f": {load.what}. That holds at the pump's level; a valve higher up has less to hold.",
        )


# By the kind of note that each raises. These are worked out for each review, and never journalled.
_CHECKS: dict[str, Callable[[InstalledValve], _Notes]] = {
    "low-authority": _authority,
    "oversized-control-valve": _oversized,
    "undersized-control-valve": _undersized,
    "control-valve-size": _size,
    "valve-velocity": _valve_velocity,
    "pipe-velocity": _pipe_velocity,
    "cavitation": _cavitation,
    "close-off": _close_off,
    "body-rating": _body,
}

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
from .installed_valve import Installed, Known

_Notes = Iterator[tuple[str | Amount, ...]]

# Belimo sizes a modulating valve on 4 to 9 psi. At 1 psi it has twice the Cv that it should.
_OVERSIZED_DP, _USUAL_DP, _UNDERSIZED_DP = 6.895, 27.58, 62.05
# Belimo's limits against erosion: 6 and 10 ft/s.
_COPPER_VELOCITY, _STEEL_VELOCITY = 1.829, 3.048


def design_notes(site: Site, results: Mapping[str, Result]) -> list[Finding]:
    """In the schedule's order, with at most one note of a kind for a tag. `results` are by tag, and still stand."""
    notes = []
    for item in site.equipment:
        if any((item.control_kv, item.control_size_m, item.pipe_size_m, item.close_off_kpa, item.body_rating_kpa)):
            valve = Installed(site, item.tag, results)
            notes += [Finding(item.tag, kind, text) for kind, check in _CHECKS.items() for text in check(valve)]
    return notes


def _dp(value: float) -> Amount:
    return Amount(value, Kind.DP)


def _gauge(value: float) -> Amount:
    return Amount(value, Kind.PRESSURE)


def _open_drop(valve: Installed) -> tuple[str | Amount, ...]:
    kv, flow = Amount(valve.item.control_kv or 0, Kind.COEFFICIENT), Amount(valve.flow or 0, Kind.FLOW)
    at = f" at the {'design' if valve.design else 'measured'} flow of "
    return "the scheduled ", kv, " drops ", _dp(valve.control_dp or 0), at, flow


def _best_authority(valve: Installed) -> float | None:
    own, circuit = valve.control_dp, valve.circuit_dp
    return control.authority(own, circuit) if own and circuit else None


def _authority(valve: Installed) -> _Notes:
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


def _oversized(valve: Installed) -> _Notes:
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


def _undersized(valve: Installed) -> _Notes:
    dp, read, head = valve.control_dp, valve.flow_read, valve.pump and valve.pump.head
    tolerance = (valve.result and valve.result.tolerance) or Tolerance()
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


def _size(valve: Installed) -> _Notes:
    own, pipe = valve.item.control_size_m, valve.item.pipe_size_m
    if own and pipe and not 0.5 <= (ratio := nominal_inches(own) / nominal_inches(pipe)) <= 1:
        fault = "larger than its pipe. Check the schedule" if ratio > 1 else "under half the line size, a weak point"
        yield "As scheduled, a ", Amount(own, Kind.SIZE), " valve in a ", Amount(pipe, Kind.SIZE), f" pipe is {fault}."


def _velocity(valve: Installed, place: str, size: float | None, most: float, risk: str) -> _Notes:
    flow = valve.flow_read or valve.design
    if flow and size and (speed := velocity(flow, bore := nominal_bore(size))) > most:
        yield (
            *(f"The {'measured' if valve.flow_read else 'design'} flow of ", Amount(flow, Kind.FLOW), " is "),
            *(Amount(speed, Kind.VELOCITY), f" in the {place}'s nominal bore of ", Amount(bore, Kind.SIZE)),
            *(". Above ", Amount(most, Kind.VELOCITY), f" expect {risk}."),
        )


def _valve_velocity(valve: Installed) -> _Notes:
    return _velocity(valve, "control valve", valve.item.control_size_m, control.QUIET_VELOCITY, "noise and wear")


def _pipe_velocity(valve: Installed) -> _Notes:
    if "copper" in (valve.item.tube or "").casefold():
        return _velocity(valve, "pipe", valve.item.pipe_size_m, _COPPER_VELOCITY, "erosion of copper")
    return _velocity(valve, "pipe", valve.item.pipe_size_m, _STEEL_VELOCITY, "erosion, even of steel")


def _cavitation(valve: Installed) -> _Notes:
    item, pump = valve.item, valve.pump
    if not pump or not (item.control_kv or item.control_size_m or item.close_off_kpa):
        return
    if pump.discharge is not None and pump.suction is not None:
        head, inlet, source = pump.discharge - pump.suction, pump.discharge, "suction and discharge"
    elif pump.standing is not None and pump.head_read:
        head, inlet, source = pump.head_read, pump.standing + pump.head_read, "standing pressure and head"
    else:
        return
    drop = valve.circuit_dp if valve.three_way else head
    boils = inlet + ATMOSPHERE <= vapour_pressure(valve.hottest)
    most = 0.0 if boils else control.cavitation_limit(inlet + ATMOSPHERE, valve.hottest, control.USUAL_Z)
    if drop and drop > most:
        yield (
            *("Nearly shut at low load, the control valve can take ", _dp(drop), ", and may cavitate above "),
            *(_dp(most), f". This rests on {pump.item.tag}'s measured {source}, an inlet at ", _gauge(inlet)),
            *(" gauge, water at ", Amount(valve.hottest, Kind.TEMPERATURE), f" and Z = {control.USUAL_Z}."),
            " A valve above the pump is worse off. More fill pressure or less head would help.",
        )


def _closing_loads(valve: Installed) -> Iterator[Known]:
    """What the control valve is known to have to shut against."""
    circuit, pump = valve.circuit_dp, valve.pump
    drops = " plus that ".join(["its own drop when open", *(drop.what for drop in valve.other_drops)])
    if valve.three_way:
        if dp := circuit or valve.control_dp:
            yield Known(control.THREE_WAY_MARGIN * dp, f"{control.THREE_WAY_MARGIN} times {drops}")
        return
    if circuit:
        yield Known(circuit, drops)
    if valve.item.pressure_independent and valve.dp_read:
        yield Known(valve.dp_read, "the pressure measured across it")
    if not pump:
        return
    if pump.shut_off and not valve.relieved:
        yield pump.shut_off
    elif pump.head_read and pump.head and pump.speed < 1 and not valve.relieved:
        yield Known(pump.head_read / affinity(pump.speed)[1], f"{pump.head.what}, scaled to full speed")
    elif pump.head:
        yield pump.head


def _close_off(valve: Installed) -> _Notes:
    rating, load = valve.item.close_off_kpa, max(_closing_loads(valve), default=None)
    if rating and load and load.value > rating:
        yield (
            *("The control valve's scheduled close-off of ", _dp(rating), " is less than the ", _dp(load.value)),
            f" that it may have to shut against: {load.what}. It may be forced open, and pass water.",
        )


def _body(valve: Installed) -> _Notes:
    rating, pump = valve.item.body_rating_kpa, valve.pump
    if not (rating and pump):
        return
    loads = [] if pump.discharge is None else [Known(pump.discharge, f"{pump.item.tag}'s measured discharge")]
    if pump.standing is not None:
        head = pump.shut_off or pump.head or Known(0.0, "")
        what = " plus ".join(filter(None, ("the measured standing pressure", head.what)))
        loads.append(Known(control.body_pressure(0.0, pump.standing, head.value), what))
    if loads and (load := max(loads)).value > rating:
        yield (
            *("The valve's scheduled body rating of ", _gauge(rating), " is less than ", _gauge(load.value)),
            f": {load.what}. That holds at the pump's level; a valve higher up has less to hold.",
        )


_CHECKS: dict[str, Callable[[Installed], _Notes]] = {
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

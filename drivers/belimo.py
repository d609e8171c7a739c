"""Belimo Energy Valve 4 and EPIV 4, read only. The map is a third party's transcription of the maker's."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Port, Sample, Talk
from tabtool.units import Kind, to_base

from .registers import ModbusDriver, number

# Wire addresses, which are Belimo's numbers less one.
_TYPE, _FLOW, _FINE_FLOW, _T1, _T2, _SERIAL, _FIRMWARE, _FAULTS, _MODE = 3, 7, 9, 19, 21, 100, 103, 104, 116
_OVERRIDE, _FLOW_UNIT, _DELTA_T_LIMITATION = 1, 147, 179
# An override to Vmax, which is 5, asks for design flow. These do not.
_OVERRIDES = {1: "open", 2: "closed", 3: "Vmin", 6: "Vnom", 10: "motor stop"}
_EPIV, _ENERGY_VALVE, _FLOW_CONTROL, _UNSUPPORTED = 2, 4, 1, 0xFFFF
_FINE_UNITS = {1: "m3/h", 2: "l/s", 3: "l/min", 4: "l/h", 5: "gpm"}  # 0.001 m³/s is coarser than the plain register
_COUNT = 0.01  # l/s, of the plain register
_FAULT_BITS = {
    0: "no link to the actuator",
    1: "gear disengaged",
    2: "actuator cannot move",
    3: "reverse flow",
    4: "flow setpoint not reached",
    5: "flow while closed",
    6: "flow above nominal",
    7: "flow measurement error",
    8: "remote temperature error",
    9: "body temperature error",
    10: "no link to the sensor",
    11: "freeze warning",
    12: "glycol detected",
    13: "power setpoint not reached",
    15: "bus watchdog tripped",
}
_SPOILT_BY = {_FLOW: (3, 7, 10), _T1: (8, 10), _T2: (9, 10)}


class Belimo(ModbusDriver):
    title = "Belimo valve"
    quantities = ("flow", "water_in", "water_out", "flow_control_mode", "delta_t_manager_off", "no_faults")
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {
        "device": "1",
        "framing": ("rtu", "tcp"),
        "pipe": ("return", "supply"),  # the one that the valve's body is in
    }
    port = Port(38400, "8N2", tcp=502)
    advice = "Check its address and baud rate, and that no building controller shares the bus."
    built_in = True

    def start(self) -> Talk[None]:
        return self.synchronise(_TYPE, 1)

    def sample(self) -> Talk[list[Sample]]:
        # In one request, so that the values and the serial number cannot be from two valves.
        held = yield from self.registers(0, 125)
        kind, firmware, serial = held[_TYPE], held[_FIRMWARE], held[_SERIAL : _SERIAL + 3]
        if kind not in (_EPIV, _ENERGY_VALVE) or not 400 <= firmware < _UNSUPPORTED:
            raise Refused(
                f"This is device type {kind} with firmware {firmware / 100:.2f}. Only the registers of the "
                "Energy Valve 4 and the EPIV 4 are known, so type its readings in."
            )
        (unit,) = yield from self.registers(_FLOW_UNIT, 1)
        limitation = (yield from self.registers(_DELTA_T_LIMITATION, 2))[0] if kind == _ENERGY_VALVE else 0
        faults = 0 if held[_FAULTS] == _UNSUPPORTED else held[_FAULTS]
        self.model = f"Belimo {'EPIV' if kind == _EPIV else 'Energy Valve'}, firmware {firmware / 100:.2f}"
        self.serial = "" if set(serial) <= {0, _UNSUPPORTED} else "-".join(map(str, serial))
        self.warning = f"The valve reports: {_named(faults, range(16))}." if faults else ""
        if held[_OVERRIDE] in _OVERRIDES:
            self.warning = f"The valve is overridden to {_OVERRIDES[held[_OVERRIDE]]}. {self.warning}".strip()

        remote, body = ("water_in", "water_out") if self.settings["pipe"] == "return" else ("water_out", "water_in")
        samples = {_FLOW: _flow(held, unit)}
        for register, quantity in ((_T1, remote), (_T2, body)):
            if held[register] != _UNSUPPORTED and (register == _T2 or kind == _ENERGY_VALVE):
                samples[register] = Sample(quantity, number([held[register]], "int16") / 100)
        for register, sample in samples.items():
            if why := _named(faults, _SPOILT_BY[register]):
                samples[register] = Sample.unsound(sample.quantity, f"The valve reports: {why}.")
        checks = (
            ("flow_control_mode", held[_MODE], _FLOW_CONTROL),
            ("delta_t_manager_off", limitation, 0),
            ("no_faults", held[_FAULTS], 0),
        )
        return [*samples.values(), *(Sample(name, float(now == so)) for name, now, so in checks if now != _UNSUPPORTED)]


def _named(faults: int, bits: Sequence[int]) -> str:
    return ", ".join(_FAULT_BITS.get(bit, f"fault {bit}") for bit in bits if faults >> bit & 1)


def _flow(held: list[int], unit: int) -> Sample:
    """The fine register is the less well attested, and its unit can change, so the plain one must bear it out."""
    if held[_FLOW] == _UNSUPPORTED:
        return Sample.unsound("flow", "The valve gives no flow.")
    plain, words = held[_FLOW] * _COUNT, held[_FINE_FLOW : _FINE_FLOW + 2]
    if unit not in _FINE_UNITS or words[1] == _UNSUPPORTED:
        return Sample("flow", plain, resolution=_COUNT)
    fine = to_base(number(words, "uint32") / 1000, _FINE_UNITS[unit], Kind.FLOW)
    if abs(fine - plain) > 1.1 * _COUNT + 0.02 * plain:
        return Sample.unsound("flow", f"Its two flow registers disagree: {plain:.2f} and {fine:.3f} l/s.")
    return Sample("flow", fine, shown_in=_FINE_UNITS[unit])

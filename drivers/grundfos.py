"""Grundfos MAGNA3, MGE and CUE pumps over Modbus, read only. The map is a third party's copy of the maker's."""

from collections.abc import Mapping
from typing import ClassVar

from tabtool.instruments import ModbusDriver, Port, Sample, Talk

# Wire addresses, which are the manual's numbers less one.
_ALARM_AND_WARNING = 204
_ESTIMATE_STATE = 220
_DATA = range(300, 322)
_FLOW = 301
_POWER = 311  # and the next, the high word first
_NO_VALUE = 0xFFFF

_FLOW_COUNT = 0.1 / 3.6  # l/s
# The other values that one register holds: its address, and the base units of one count and of no counts.
_VALUES = {
    "head": (300, 0.1, 0.0),
    "motor_speed": (303, 1.0, 0.0),
    "motor_frequency": (304, 0.1, 0.0),
    "motor_current": (308, 0.1, 0.0),
    "inlet_pressure": (314, 0.1, -100.0),
    "liquid_temperature": (321, 0.01, -273.15),
}
_IN_RANGE = 0
_OUT_OF_RANGE = {1: "too low", 2: "too high"}
# Of the flow. The maker's own figure was not seen, so it is our own judgement, and it keeps an estimate from passing.
_UNCERTAINTY = 0.1


class Grundfos(ModbusDriver):
    """Reads the flow that a pump works out for itself, with its head and its motor's figures."""

    title = "Grundfos pump (estimate)"
    quantities = ("flow", *_VALUES, "motor_power")
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"device": "1", "framing": ("rtu", "tcp")}
    port = Port(19200, "8E1", tcp=502)
    interval = 0.5
    window = 10.0  # a pump that holds a pressure is slow to find its speed; our own judgement
    advice = "Check the address and baud rate on its CIM module, and that no building controller shares the bus."
    medium = "water"
    in_pump = True
    estimated = True

    def start(self) -> Talk[None]:
        return self.synchronise(_ALARM_AND_WARNING, 2)

    def sample(self) -> Talk[list[Sample]]:
        words = yield from self.registers(_DATA.start, len(_DATA))
        (state,) = yield from self.registers(_ESTIMATE_STATE, 1)
        alarm, warning = yield from self.registers(_ALARM_AND_WARNING, 2)
        held = dict(zip(_DATA, words, strict=True))

        self.warning = "This is the pump's own estimate of its flow, and not a measurement."
        if warning not in (0, _NO_VALUE):
            self.warning += f" The pump reports warning {warning}."
        flow = _flow(held[_FLOW], state, alarm)
        if not flow.fault:
            self.accuracy = _UNCERTAINTY * flow.value + _FLOW_COUNT
        samples = [flow]
        for quantity, (address, count, zero) in _VALUES.items():
            if held[address] != _NO_VALUE:
                samples.append(Sample(quantity, zero + held[address] * count))
        if held[_POWER] != _NO_VALUE:
            watts = self.number([held[_POWER], held[_POWER + 1]], "uint32", low_first=False)
            samples.append(Sample("motor_power", watts / 1000))
        return samples


def _flow(counts: int, state: int, alarm: int) -> Sample:
    if alarm not in (0, _NO_VALUE):
        return Sample.unsound("flow", f"The pump reports alarm {alarm}.")
    if counts == _NO_VALUE:
        return Sample.unsound("flow", "This pump gives no flow.")
    if state in _OUT_OF_RANGE:
        return Sample.unsound("flow", f"The flow is {_OUT_OF_RANGE[state]} for the pump to estimate.")
    if state != _IN_RANGE:
        return Sample.unsound("flow", "The pump does not say whether its estimate of the flow holds.")
    return Sample("flow", counts * _FLOW_COUNT, resolution=_FLOW_COUNT)

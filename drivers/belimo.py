"""Belimo Energy Valve 4 and EPIV 4, read only. The map is a third party's transcription of the maker's."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import ModbusDriver, Port, Sample, Talk

# Wire addresses, which are Belimo's numbers less one.
_BUS_SET_POINT = 0
_OVERRIDE = 1
_DEVICE_TYPE = 3
_FLOW = 7
_FINE_FLOW = slice(9, 11)  # in thousandths of the selected unit
_ANALOGUE_SET_POINT = 11
_FLOW_SET_POINT = 15
_REMOTE_TEMPERATURE = 19
_BODY_TEMPERATURE = 21
_SERIAL = slice(100, 103)
_FIRMWARE = 103
_FAULTS = 104
_MAXIMUM_SHARE = 106  # Vmax, as a share of Vnom
_NOMINAL_FLOW = 110
_CONTROL_MODE = 116
_SET_POINT_SOURCE = 118
_FLOW_UNIT = 147
_DELTA_T_LIMITATION = 179
_MAIN_BLOCK = 125  # registers from 0, which is the most that one request can ask for

# What the registers hold.
_UNSUPPORTED = 0xFFFF
_EPIV, _ENERGY_VALVE = 2, 4
_MODELS = {_EPIV: "EPIV", _ENERGY_VALVE: "Energy Valve"}
_FIRST_KNOWN_FIRMWARE = 400  # version 4.00. Earlier valves have other maps
_FLOW_CONTROL = 1
_SET_POINT_REGISTERS = {0: _ANALOGUE_SET_POINT, 1: _BUS_SET_POINT}  # by source
_WHOLE = 10_000  # 100 %
_FLOW_COUNT = 0.01  # l/s
_FINE_UNITS = {1: "m3/h", 2: "l/s", 3: "l/min", 4: "l/h", 5: "gpm"}  # 0.001 m³/s is coarser than the plain register
_OVERRIDE_TO_MAXIMUM = 5  # which asks for design flow. The others do not
_OVERRIDES = {1: "open", 2: "closed", 3: "Vmin", 6: "Vnom", 10: "motor stop"}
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
    13: "power setpoint not reached",
    15: "bus watchdog tripped",
}
_GLYCOL_BIT = 12  # it is among the faults, but is none in a system that is filled with glycol
_SPOILT_BY = {_FLOW: (3, 7, 10), _REMOTE_TEMPERATURE: (8, 10), _BODY_TEMPERATURE: (9, 10)}  # fault bits

# The two flow registers may differ by a little over one count and this share. It is our own judgement.
_AGREEMENT_COUNTS = 1.1
_AGREEMENT_SHARE = 0.02
# A set point this near to Vmax is a full call, since 10 V seldom arrives whole. It is our own judgement.
_FULL_CALL = 0.98


class Belimo(ModbusDriver):
    """Reads a valve's flow and temperatures, and the items of its checklist."""

    title = "Belimo valve"
    quantities = (
        *("flow", "water_in", "water_out"),
        *("flow_control_mode", "delta_t_manager_off", "no_faults", "no_faults_but_glycol", "design_flow_called_for"),
    )
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {
        "device": "1",
        "framing": ("rtu", "tcp"),
        "pipe": ("return", "supply"),  # the one that the valve's body is in
    }
    port = Port(38400, "8N2", tcp=502)
    advice = "Check its address and baud rate, and that no building controller shares the bus."
    built_in = True

    def start(self) -> Talk[None]:
        return self.synchronise(_DEVICE_TYPE, 1)

    def sample(self) -> Talk[list[Sample]]:
        # In one request, so that the values and the serial number cannot be from two valves.
        held = yield from self.registers(0, _MAIN_BLOCK)
        model = _model(held)
        (flow_unit,) = yield from self.registers(_FLOW_UNIT, 1)
        delta_t_limitation = 0
        if held[_DEVICE_TYPE] == _ENERGY_VALVE:
            # Two registers, so that its reply cannot be taken for the last one's.
            delta_t_limitation, _ = yield from self.registers(_DELTA_T_LIMITATION, 2)

        self.model = model
        self.serial = _serial(held)
        self.warning = _warning(held)
        self.remark = "The valve detects glycol." if _has_fault(held, _GLYCOL_BIT) else ""
        flow = _unless_spoilt(self._flow(held, flow_unit), _FLOW, held)
        return [flow, *self._temperatures(held), *_checks(held, delta_t_limitation)]

    def _flow(self, held: list[int], unit: int) -> Sample:
        """Give the fine flow. It is the less well attested, and its unit can change, so the plain one must agree."""
        if held[_FLOW] == _UNSUPPORTED:
            return Sample.unsound("flow", "The valve gives no flow.")
        plain = held[_FLOW] * _FLOW_COUNT
        words = held[_FINE_FLOW]
        if unit not in _FINE_UNITS or words[1] == _UNSUPPORTED:
            return Sample("flow", plain, resolution=_FLOW_COUNT)
        fine = Sample.of("flow", self.number(words, "uint32") / 1000, _FINE_UNITS[unit]).value
        if abs(fine - plain) > _AGREEMENT_COUNTS * _FLOW_COUNT + _AGREEMENT_SHARE * plain:
            return Sample.unsound("flow", f"Its two flow registers disagree: {plain:.2f} and {fine:.3f} l/s.")
        return Sample("flow", fine, shown_in=_FINE_UNITS[unit])

    def _temperatures(self, held: list[int]) -> list[Sample]:
        if self.settings["pipe"] == "return":
            sensors = {_REMOTE_TEMPERATURE: "water_in", _BODY_TEMPERATURE: "water_out"}
        else:
            sensors = {_REMOTE_TEMPERATURE: "water_out", _BODY_TEMPERATURE: "water_in"}
        if held[_DEVICE_TYPE] != _ENERGY_VALVE:
            del sensors[_REMOTE_TEMPERATURE]
        samples = []
        for register, quantity in sensors.items():
            if held[register] != _UNSUPPORTED:
                celsius = self.number([held[register]], "int16") / 100
                samples.append(_unless_spoilt(Sample(quantity, celsius), register, held))
        return samples


def _model(held: list[int]) -> str:
    """Name the valve, or refuse one whose registers are not known."""
    device_type = held[_DEVICE_TYPE]
    version = f"{held[_FIRMWARE] / 100:.2f}"
    if device_type not in _MODELS or not _FIRST_KNOWN_FIRMWARE <= held[_FIRMWARE] < _UNSUPPORTED:
        raise Refused(
            f"This is device type {device_type} with firmware {version}. Only the registers of the "
            "Energy Valve 4 and the EPIV 4 are known, so type its readings in."
        )
    return f"Belimo {_MODELS[device_type]}, firmware {version}"


def _serial(held: list[int]) -> str:
    """Spell the serial number as on the label, 00839-31324-064-008. No register holds its third group."""
    groups = held[_SERIAL]
    if set(groups) <= {0, _UNSUPPORTED}:
        return ""
    return "{:05}-{:05}-xxx-{:03}".format(*groups)


def _has_fault(held: list[int], bit: int) -> bool:
    return held[_FAULTS] != _UNSUPPORTED and bool(held[_FAULTS] >> bit & 1)


def _fault_report(held: list[int], bits: Iterable[int]) -> str:
    """Name those of the fault bits that are set, in a sentence."""
    names = [_FAULT_BITS.get(bit, f"fault {bit}") for bit in bits if _has_fault(held, bit)]
    return f"The valve reports: {', '.join(names)}." if names else ""


def _call(held: list[int]) -> float | None:
    """Give the set point that the controls ask for, as a share of its range up to Vmax, if the valve tells."""
    if held[_OVERRIDE] == _OVERRIDE_TO_MAXIMUM:
        return 1.0
    register = _SET_POINT_REGISTERS.get(held[_SET_POINT_SOURCE])
    if register is not None and held[register] != _UNSUPPORTED:
        return held[register] / _WHOLE
    wanted, share, nominal = held[_FLOW_SET_POINT], held[_MAXIMUM_SHARE], held[_NOMINAL_FLOW]
    if _UNSUPPORTED in (wanted, share, nominal) or not (share and nominal):
        return None
    maximum = nominal * share / _WHOLE
    return 1.0 if wanted >= maximum - 1 else wanted / maximum  # both are rounded to a count


def _warning(held: list[int]) -> str:
    call = _call(held)
    demand = ""
    if held[_OVERRIDE] in _OVERRIDES:
        demand = f"The valve is overridden to {_OVERRIDES[held[_OVERRIDE]]}."
    elif call is not None and call < _FULL_CALL:
        demand = f"Its controls are not calling for design flow: the set point is {100 * call:.0f} %."
    faults = _fault_report(held, (bit for bit in range(16) if bit != _GLYCOL_BIT))
    return f"{demand} {faults}".strip()


def _unless_spoilt(sample: Sample, register: int, held: list[int]) -> Sample:
    why = _fault_report(held, _SPOILT_BY[register])
    return Sample.unsound(sample.quantity, why) if why else sample


def _checks(held: list[int], delta_t_limitation: int) -> list[Sample]:
    """Give each item of the checklist that the valve can tell."""
    checks = {}
    if held[_CONTROL_MODE] != _UNSUPPORTED:
        checks["flow_control_mode"] = held[_CONTROL_MODE] == _FLOW_CONTROL
    if delta_t_limitation != _UNSUPPORTED:
        checks["delta_t_manager_off"] = delta_t_limitation == 0
    if held[_FAULTS] != _UNSUPPORTED:
        checks["no_faults"] = held[_FAULTS] == 0
        checks["no_faults_but_glycol"] = held[_FAULTS] in (0, 1 << _GLYCOL_BIT)
    call = _call(held)
    if held[_OVERRIDE] in _OVERRIDES:
        checks["design_flow_called_for"] = False
    elif call is not None:
        checks["design_flow_called_for"] = call >= _FULL_CALL
    return [Sample(name, float(is_so)) for name, is_so in checks.items()]

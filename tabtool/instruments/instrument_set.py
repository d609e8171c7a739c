"""The instruments in use, each in its role, and which of them answers for a quantity."""

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from ..errors import Refused
from .meter import Meter
from .roles import RECORD_KEYS, ROLES, InstrumentConfig, low_side_of, role_named
from .saved_config import SavedInstruments, Zero
from .source import PAIR_JOINER, RoleSource

ZERO_WAIT = 30.0  # seconds to wait for a steady reading before zeroing
_CLOSE_WAIT = 3.0  # seconds to wait for each link to close
_POLL = 0.05  # seconds


class ReadingRequest(NamedTuple):
    """What a step wants read."""

    quantity: str = ""
    meter: int = 1
    part: str = ""
    electronic: bool = False  # the equipment's valve is its own instrument
    whole_flow: bool = False  # all of a pump's water passes there


def check_fit(name: str, config: InstrumentConfig) -> str:
    """Refuse an instrument that does not suit a role. Give the quantity that it reads there."""
    role = role_named(name)
    driver = config.build()
    quantity = config.quantity_for(role, driver)
    if driver.built_in and not role.built_in:
        raise Refused(f"{driver.title} reads only itself, so its role is 'valve'. That gives its temperatures too.")
    if role.built_in and not driver.built_in:
        raise Refused(f"{driver.title} is not part of a valve. A flow meter's role is 'flow'.")
    config.accuracy(quantity)
    config.check_record()
    return quantity


def with_role(
    roles: Mapping[str, InstrumentConfig], name: str, config: InstrumentConfig
) -> dict[str, InstrumentConfig]:
    """Give `roles` with one more, if it suits. Other roles that share its instrument take its settings."""
    quantity = check_fit(name, config)
    others = {other: held for other, held in roles.items() if other != name}
    for other, held in others.items():
        if held.address != config.address:
            continue
        if held.driver != config.driver:
            raise Refused(f"{config.address} is in use by {held.driver}, as {ROLES[other].label}. Clear that first.")
        record = {key: value for key, value in held.settings.items() if key in RECORD_KEYS}
        others[other] = replace(held, settings=config.link_settings | record)
        may_share_a_sensor = "pressure" in (name, other)  # one probe of a pair also serves as the gauge
        if not may_share_a_sensor and others[other].quantity_for(ROLES[other], config.build()) == quantity:
            raise Refused(f"That sensor is {ROLES[other].label} already, and cannot be in two places.")
    return others | {name: config}


class InstrumentSet:
    """The instruments of all roles. It opens them at once, and keeps them connected until it is closed."""

    def __init__(self, roles: Mapping[str, InstrumentConfig] | None = None) -> None:
        """With `roles` None, they are the remembered ones."""
        saved = SavedInstruments.load()
        self.fault = ""  # why the remembered roles could not be read
        if roles is None:
            roles = saved.roles
            self.fault = saved.fault
        self.roles = dict(roles)
        self.automatic = saved.automatic  # readings are taken hands-free
        self.faults: dict[str, str] = {}  # by role, why it cannot be used at all
        self._zeros = saved.zeros
        self._meters: dict[str, Meter] = {}  # by address
        self._connect()

    def _connect(self) -> None:
        """Stop the meters that no role wants any more, and start those that are new."""
        wanted = {config.address: config.instrument for config in self.roles.values()}
        for address, meter in list(self._meters.items()):
            if wanted.get(address) != meter.config:
                self._meters.pop(address).stop()
        self.faults = {}
        for name, config in self.roles.items():
            try:
                check_fit(name, config)
                if config.instrument != wanted[config.address]:
                    raise Refused(f"{config.address} is in use by another role, with other settings.")
                if config.address not in self._meters:
                    self._meters[config.address] = Meter(config.instrument).start()
            except Refused as fault:
                self.faults[name] = str(fault)

    @property
    def warnings(self) -> list[str]:
        unusable = [f"{ROLES[name].label} cannot be used. {why}" for name, why in self.faults.items()]
        return [warning for warning in (self.fault, *unusable) if warning]

    def close(self) -> None:
        meters = list(self._meters.values())
        self.roles = {}
        self._meters = {}
        for meter in meters:  # all are told first, so that they close side by side
            meter.stop()
        for meter in meters:
            meter.stop(wait=_CLOSE_WAIT)

    # Changes, which are remembered. They hold for now even if they cannot be saved.

    def give(self, name: str, config: InstrumentConfig) -> None:
        """Give a role to an instrument."""
        self.roles = with_role(self.roles, name, config)
        self._connect()
        with SavedInstruments.editing() as saved:
            saved.roles |= {role: held for role, held in self.roles.items() if held.address == config.address}

    def clear(self, name: str) -> None:
        """Have a role's readings typed in again."""
        self.roles.pop(name, None)
        self._connect()
        with SavedInstruments.editing() as saved:
            saved.roles.pop(name, None)

    def take_automatically(self, automatic: bool) -> None:
        self.automatic = automatic
        with SavedInstruments.editing() as saved:
            saved.automatic = automatic

    def zero(self, name: str, force: bool = False, still_wanted: Callable[[], bool] = lambda: True) -> None:
        """Zero a role's instrument once it is steady. It waits, so it is not for a screen's thread."""
        source = self.probe(name)
        if not source:
            raise Refused(self.faults.get(name, "It has no instrument."))
        began = time.monotonic()
        while True:
            # Only once they have answered is it known whether two probes make a pair.
            source = self.watched(name) or source
            if source.is_steady(began):
                break
            if time.monotonic() - began > ZERO_WAIT or not still_wanted():
                raise Refused(f"It was not zeroed. {source.trouble or 'Its reading does not settle.'}")
            time.sleep(_POLL)
        zero = source.zero(force)
        _replace_zero(self._zeros, source.zero_key, zero)
        with SavedInstruments.editing() as saved:
            _replace_zero(saved.zeros, source.zero_key, zero)

    # Sources

    def probe(self, name: str) -> RoleSource | None:
        """Give the instrument in a role, on its own."""
        if name not in self.roles or name in self.faults:
            return None
        config = self.roles[name]
        return RoleSource(name, ROLES[name], config, self._meters[config.address], zeros=self._zeros)

    def in_role(self, name: str) -> RoleSource | None:
        """Give the instrument in a role, paired with its low side where it has one port and the role needs two."""
        source = self.probe(name)
        if not source or "dp" not in source.role.reads or source.quantity != "pressure":
            return source
        low = self.probe(low_side_of(name))
        if low:
            return replace(source, low=low)
        return replace(source, unfit=f"It has one port. Add a second probe as '{ROLES[low_side_of(name)].label}'.")

    def watched(self, name: str) -> RoleSource | None:
        """Give what the meters screen shows for a role: as `in_role`, but half a pair is shown on its own."""
        source = self.in_role(name)
        if source and source.unfit:
            return self.probe(name)
        return source

    def source(self, wanted: ReadingRequest) -> RoleSource | None:
        """Give the instrument that answers a step, or None if its reading is typed."""
        quantity = wanted.quantity
        if quantity in ("dp", "coil_dp"):
            return self.in_role(f"meter{wanted.meter}")
        if quantity == "pressure":
            return self._gauge(wanted.part)
        if quantity == "flow":
            return self._flow_meter(wanted)
        if quantity in self.roles or quantity not in ROLES:
            return self.probe(quantity)
        roving = self._roving_thermometer(quantity)
        if roving and roving.quantity:
            return roving
        valve_sensor = self._valve_sensor(quantity) if wanted.electronic else None
        return valve_sensor or roving  # an unfit thermometer is given all the same, so that it can say why

    def _flow_meter(self, wanted: ReadingRequest) -> RoleSource | None:
        source = self.probe("valve" if wanted.electronic else "flow")
        if source and source.meter.driver.in_pump and not wanted.whole_flow:
            return None
        return source

    def _gauge(self, part: str) -> RoleSource | None:
        """Give the gauge for a part. A pair across a pump has its high side on the discharge."""
        meter = self.in_role("meter1")
        has_own_gauge = "pressure" in self.roles
        if meter and meter.low and (part in ("suction", "discharge") or not has_own_gauge):
            return self.probe("meter1") if part == "discharge" else meter.low
        if has_own_gauge:
            return self.probe("pressure")
        if meter and meter.unfit:  # it has one port
            return self.probe("meter1")
        return None

    def _roving_thermometer(self, quantity: str) -> RoleSource | None:
        role = ROLES[quantity]
        source = self.probe("temperature")
        if not source or "temperature" not in role.reads:
            return None
        return replace(source, role=source.role._replace(medium=role.medium))

    def _valve_sensor(self, quantity: str) -> RoleSource | None:
        valve = self.probe("valve")
        if not valve or quantity not in valve.meter.driver.quantities:
            return None
        return replace(valve, role=valve.role._replace(reads=(quantity,)), config=valve.config.for_another_quantity())

    def source_of_checks(self, checks: Collection[str], wanted: ReadingRequest) -> RoleSource | None:
        """Give the first instrument that reports any of a checklist's items."""
        for name, role in ROLES.items():
            if role.built_in and not wanted.electronic:
                continue
            source = self.probe(name)
            if source and set(checks) & set(source.meter.driver.quantities):
                return source
        return None


def _replace_zero(zeros: dict[str, Zero], key: str, zero: Zero | None) -> None:
    """Keep a new offset, if there is one. A pair's offset is void once either probe has been zeroed alone."""
    for held in list(zeros):
        if key == held or key in held.split(PAIR_JOINER):
            del zeros[held]
    if zero:
        zeros[key] = zero

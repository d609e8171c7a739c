"""The instruments in use, each in its role, and which of them answers for a quantity."""

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from ..errors import Refused
from .meter import Meter
from .roles import RECORD_KEYS, ROLES, Choice, role_named
from .saved_config import SavedInstruments
from .source import Source

ZERO_WAIT = 30.0  # seconds
_CLOSING = 3.0  # seconds


class ReadingRequest(NamedTuple):
    """What a step wants read."""

    quantity: str = ""
    meter: int = 1
    part: str = ""
    electronic: bool = False  # the equipment's valve is its own instrument


def with_role(roles: Mapping[str, Choice], name: str, choice: Choice) -> dict[str, Choice]:
    """`roles` with that one given, if it suits. Roles that share an instrument share its settings."""
    role, driver = role_named(name), choice.build()
    quantity = choice.quantity_for(role, driver)
    if driver.built_in and not role.built_in:
        raise Refused(f"{driver.title} reads only itself, so its role is 'valve'. That gives its temperatures too.")
    if role.built_in and not driver.built_in:
        raise Refused(f"{driver.title} is not part of a valve. A flow meter's role is 'flow'.")
    choice.accuracy(quantity)
    choice.check_record()
    given = {other: held for other, held in roles.items() if other != name}
    for other, held in given.items():
        if held.address != choice.address:
            continue
        if held.driver != choice.driver:
            raise Refused(f"{choice.address} is in use by {held.driver}, as {ROLES[other].label}. Clear that first.")
        record = {key: value for key, value in held.settings.items() if key in RECORD_KEYS}
        given[other] = replace(held, settings=choice.link_settings | record)
        if "pressure" not in (name, other) and given[other].quantity_for(ROLES[other], driver) == quantity:
            raise Refused(f"That sensor is {ROLES[other].label} already, and cannot be in two places.")
    return given | {name: choice}


class InstrumentSet:
    """Opens its instruments at once and keeps them connected until it is closed."""

    def __init__(self, roles: Mapping[str, Choice] | None = None) -> None:
        """With `roles` None, they are the remembered ones."""
        memory = SavedInstruments.load()
        self.roles = dict(memory.roles if roles is None else roles)
        self.automatic, self._zeros = memory.automatic, memory.zeros
        self.fault = memory.fault if roles is None else ""
        self.faults: dict[str, str] = {}  # by role, why it cannot be used at all
        self._meters: dict[str, Meter] = {}  # by address
        self._open()

    def _open(self) -> None:
        wanted = {choice.address: choice.instrument for choice in self.roles.values()}
        for address in [address for address, meter in self._meters.items() if wanted.get(address) != meter.choice]:
            self._meters.pop(address).stop()
        self.faults = {}
        for name, choice in self.roles.items():
            try:
                with_role({}, name, choice)
                if choice.instrument != wanted[choice.address]:
                    raise Refused(f"{choice.address} is in use by another role, with other settings.")
                if choice.address not in self._meters:
                    self._meters[choice.address] = Meter(choice.instrument).start()
            except Refused as fault:
                self.faults[name] = str(fault)

    @property
    def warnings(self) -> list[str]:
        unusable = (f"{ROLES[name].label} cannot be used. {why}" for name, why in self.faults.items())
        return list(filter(None, (self.fault, *unusable)))

    def close(self) -> None:
        meters, self._meters, self.roles = list(self._meters.values()), {}, {}
        for meter in meters:
            meter.stop()
        for meter in meters:
            meter.stop(wait=_CLOSING)

    # Changes, which are remembered. They hold for now even if they cannot be saved.

    def give(self, name: str, choice: Choice) -> None:
        self.roles = with_role(self.roles, name, choice)
        self._open()
        with SavedInstruments.editing() as memory:
            memory.roles |= {role: held for role, held in self.roles.items() if held.address == choice.address}

    def clear(self, name: str) -> None:
        self.roles.pop(name, None)
        self._open()
        with SavedInstruments.editing() as memory:
            memory.roles.pop(name, None)

    def take_automatically(self, automatic: bool) -> None:
        self.automatic = automatic
        with SavedInstruments.editing() as memory:
            memory.automatic = automatic

    def zero(self, name: str, force: bool = False, wanted: Callable[[], bool] = lambda: True) -> None:
        """Waits for a steady reading, for as long as that is `wanted`, so it is not for a screen's thread."""
        if not (source := self.probe(name)):
            raise Refused(self.faults.get(name, "It has no instrument."))
        began = time.monotonic()
        # Asked for anew, since only once they have answered is it known whether two probes make a pair.
        while not (source := self.watched(name) or source).is_steady(began):
            if time.monotonic() - began > ZERO_WAIT or not wanted():
                raise Refused(f"It was not zeroed. {source.trouble or 'Its reading does not settle.'}")
            time.sleep(0.05)
        zero = source.zero(force)
        with SavedInstruments.editing() as memory:
            for zeros in (self._zeros, memory.zeros):
                # A pair's offset is void once either probe has been zeroed alone.
                for key in [key for key in zeros if source.zero_key in (key, *key.split(" - "))]:
                    del zeros[key]
                zeros.update({source.zero_key: zero} if zero else {})

    # Sources

    def probe(self, name: str) -> Source | None:
        """The instrument in a role, on its own."""
        if name not in self.roles or name in self.faults:
            return None
        choice = self.roles[name]
        return Source(name, ROLES[name], choice, self._meters[choice.address], zeros=self._zeros)

    def in_role(self, name: str) -> Source | None:
        """The same, but as a differential meter where that is the role."""
        source = self.probe(name)
        if not source or "dp" not in source.role.reads or source.quantity != "pressure":
            return source
        if low := self.probe(f"{name}-low"):
            return replace(source, low=low)
        return replace(source, unfit=f"It has one port. Add a second probe as '{ROLES[f'{name}-low'].label}'.")

    def watched(self, name: str) -> Source | None:
        """The same, but one half of a pair that lacks the other is taken on its own."""
        source = self.in_role(name)
        return self.probe(name) if source and source.unfit else source

    def source(self, wanted: ReadingRequest) -> Source | None:
        quantity = wanted.quantity
        if quantity in ("dp", "coil_dp"):
            return self.in_role(f"meter{wanted.meter}")
        if quantity == "pressure":
            return self._gauge(wanted.part)
        if quantity == "flow":
            return self.probe("valve" if wanted.electronic else "flow")
        if quantity in self.roles or quantity not in ROLES:
            return self.probe(quantity)
        roving = self.probe("temperature") if "temperature" in ROLES[quantity].reads else None
        roving = roving and replace(roving, role=roving.role._replace(medium=ROLES[quantity].medium))
        own = self._valves_own(quantity) if wanted.electronic else None
        return roving if roving and (roving.quantity or not own) else own

    def _gauge(self, part: str) -> Source | None:
        """A pair across a pump has its high side on the discharge, and its low side on the suction."""
        meter = self.in_role("meter1")
        if meter and meter.low and (part in ("suction", "discharge") or "pressure" not in self.roles):
            return self.probe("meter1") if part == "discharge" else meter.low
        lone = self.probe("meter1") if meter and meter.unfit else None
        return self.probe("pressure") if "pressure" in self.roles else lone

    def _valves_own(self, quantity: str) -> Source | None:
        if not (valve := self.probe("valve")) or quantity not in valve.meter.driver.quantities:
            return None
        settings = {key: value for key, value in valve.choice.settings.items() if key not in ("accuracy", "reads")}
        role = valve.role._replace(reads=(quantity,))
        return replace(valve, role=role, choice=replace(valve.choice, settings=settings))

    def source_of_checks(self, checks: Collection[str], wanted: ReadingRequest) -> Source | None:
        sources = filter(None, (self.probe(name) for name in ROLES if wanted.electronic or not ROLES[name].built_in))
        return next((source for source in sources if set(checks) & set(source.meter.driver.quantities)), None)

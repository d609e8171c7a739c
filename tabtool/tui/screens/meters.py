"""The meters screen: give each instrument its role, watch it, zero it and put its calibration on record."""

import asyncio
import atexit
import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar
from weakref import WeakKeyDictionary

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import DataTable

from ...errors import Refused
from ...instruments import DRIVERS, Driver
from ...instruments.discovery import Found, bluetooth_devices, ports
from ...instruments.instrument_set import InstrumentSet
from ...instruments.links import BLE
from ...instruments.roles import ROLES, InstrumentConfig, Role, settings_from
from ...instruments.source import RoleSource, TooHighToZero
from ...instruments.status_text import status_lines
from ...units import Kind
from ..base import HELP, UNITS, BaseApp, BaseScreen, plain
from ..dialogs.form import Form, FormField
from ..dialogs.small_dialogs import Choose

SCAN = 5.0  # seconds to listen for Bluetooth instruments
_REFRESH = 0.3  # seconds
_COLUMN_WIDTHS = {"Role": 17, "Instrument": 24, "Reading": 12, "State": 10, "Battery": 7}
_OWN_FIELDS = ("serial", "calibrated", "accuracy")  # the settings that have a line of their own on the form
_SETS: WeakKeyDictionary[BaseApp, InstrumentSet] = WeakKeyDictionary()
_CLOSERS: set[asyncio.Task[None]] = set()  # asyncio itself holds a task only weakly


def lend(app: BaseApp, instruments: InstrumentSet) -> None:
    """Have an app that has not yet started use these instruments, in place of the remembered ones."""
    _SETS[app] = instruments


def instruments_of(app: BaseApp) -> InstrumentSet:
    """Give an app's instruments. They stay connected from screen to screen, as a Bluetooth probe is slow to return."""
    if app not in _SETS:
        _SETS[app] = InstrumentSet()
        closer = asyncio.create_task(_close_with_the_app(_SETS[app]))
        _CLOSERS.add(closer)
        closer.add_done_callback(_CLOSERS.discard)
    return _SETS[app]


async def _close_with_the_app(instruments: InstrumentSet) -> None:
    atexit.register(instruments.close)
    try:
        await asyncio.Event().wait()  # until the app's event loop ends
    finally:
        atexit.unregister(instruments.close)
        instruments.close()


class _Roles(DataTable[Text]):
    """The table, with a row for each role."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "screen.choose", "Choose", tooltip="Find an instrument for this role")
    ]


class MetersScreen(BaseScreen):
    """Lists the roles with their live readings, and says more of the selected one below."""

    about = (
        "Each role is read by one instrument, and whatever has none is typed in. Meter 1 travels with you, and meter 2 "
        "hangs on the reference valve. Two single-port probes make one meter: give the high side to the meter and the "
        "other to its low side. 'Electronic valve' is read wherever the schedule has an EPIV. 'Any temperature' is "
        "one probe that you move about. Choices are remembered on this laptop."
    )
    AUTO_FOCUS = "_Roles"
    DEFAULT_CSS = """
    MetersScreen DataTable { height: auto; max-height: 14; overflow-x: hidden; }
    MetersScreen #said { color: $warning; text-style: bold; }
    MetersScreen VerticalScroll { padding: 1 1 0 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("e", "edit", "Edit", tooltip="Its settings, serial number, calibration date and accuracy"),
        Binding("z", "zero", "Zero", tooltip="Zero it"),
        Binding("delete,backspace", "clear", "Clear", tooltip="Type this role's readings in again"),
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Back", tooltip="Back; the instruments stay connected"),
    ]

    def body(self) -> ComposeResult:
        yield _Roles(cursor_type="row")
        with VerticalScroll(can_focus=False):
            yield plain("said")
            yield plain("about")

    def on_mount(self) -> None:
        self._instruments = instruments_of(self.app)
        self._table = self.query_one(_Roles)
        for column, width in _COLUMN_WIDTHS.items():
            self._table.add_column(column, key=column, width=width)
        for name in ROLES:
            self._table.add_row(*(Text() for _ in _COLUMN_WIDTHS), key=name)
        self.put("said", self._instruments.fault)
        self.redraw()
        self.set_interval(_REFRESH, self.redraw)

    @property
    def _selected_role(self) -> str:
        return list(ROLES)[self._table.cursor_row]

    def redraw(self) -> None:
        self.head("Meters")
        for name, role in ROLES.items():
            for column, text in zip(_COLUMN_WIDTHS, (role.label, *self._cells(name)), strict=True):
                if self._table.get_cell(name, column).plain != text:
                    self._table.update_cell(name, column, Text(text, overflow="ellipsis", no_wrap=True))
        self.put("about", self._about_role(self._selected_role))

    def _about_role(self, name: str) -> str:
        source = self._instruments.in_role(name)
        if source:
            return "\n".join(status_lines(source, self.units))
        return self._instruments.faults.get(name, "Its readings are typed in. Press Enter to choose an instrument.")

    def _cells(self, name: str) -> tuple[str, str, str, str]:
        """Give a role's instrument, reading, state and battery."""
        config = self._instruments.roles.get(name)
        if not config:
            return "-", "", "", ""
        instrument = f"{config.driver} {config.address.removeprefix(BLE)}"
        source = self._instruments.watched(name)
        if not source:
            return instrument, "", "unusable", ""
        battery = "" if source.meter.battery is None else f"{source.meter.battery:.0f} %"
        reading, state = self._reading_and_state(source)
        return instrument, reading, state, battery

    def _reading_and_state(self, source: RoleSource) -> tuple[str, str]:
        live = source.live()
        if not live:
            return "", "no signal" if source.trouble else "connecting"
        reading = self.units.show(live.value, source.kind)
        lacks_low_side = "dp" in source.role.reads and source.kind is not Kind.DP
        if source.warning(live.value) or lacks_low_side:
            return reading, "check"
        return reading, "steady" if live.steady else "settling"

    def on_data_table_row_highlighted(self) -> None:
        self.redraw()

    def on_data_table_row_selected(self) -> None:
        self.action_choose()

    # Choosing: where the instrument is, then which driver it needs, and then its details

    def action_choose(self) -> None:
        name = self._selected_role
        listed, fault = ports()
        self.put("said", fault)
        by_address = {port.address: port for port in listed}
        for config in self._instruments.roles.values():  # what is connected no longer advertises, but may be shared
            by_address[config.address] = Found(config.address, "in use", config.driver)
        found = list(by_address.values())

        def chosen(place: int | None) -> None:
            if place is None:
                return
            if place < len(found):
                self._ask_driver(name, found[place])
            elif place == len(found):
                self.run_worker(self._scan(name), exclusive=True, group="scan")
            else:
                self._ask_driver(name, Found("", ""))

        options = [*map(_option, found), ("Search for Bluetooth instruments", ""), ("Type an address", "")]
        self.app.push_screen(Choose(f"{ROLES[name].label}: where is it?", options), chosen)

    async def _scan(self, name: str) -> None:
        self.put("said", "Searching for Bluetooth instruments...")
        try:
            found = await asyncio.to_thread(bluetooth_devices, SCAN)
        except Refused as fault:
            self.put("said", str(fault))
            return

        def chosen(place: int | None) -> None:
            if place is not None:
                self._ask_driver(name, found[place])

        self.put("said", "" if found else "None was found. Switch it on, and close any phone app that holds it.")
        if found and self.is_active:
            options = [_option(device) for device in found]
            self.app.push_screen(Choose(f"{ROLES[name].label}: which is it?", options), chosen)

    def _ask_driver(self, name: str, device: Found) -> None:
        if device.driver:
            self._ask_details(name, self._config_of(device))
            return
        installed, _ = DRIVERS.scan()
        suitable = [driver for driver, cls in installed.items() if _may_suit(cls, ROLES[name], device.address)]

        def chosen(place: int | None) -> None:
            if place is not None:
                self._ask_details(name, InstrumentConfig(suitable[place], device.address))

        options = [(f"{driver:14}{installed[driver].title}", "") for driver in suitable]
        self.app.push_screen(Choose(f"{ROLES[name].label}: what is it?", options), chosen)

    def _config_of(self, device: Found) -> InstrumentConfig:
        """Give a known device's config, with the settings that it has if it is in another role already."""
        for config in self._instruments.roles.values():
            if config.address == device.address:
                return InstrumentConfig(device.driver, device.address, config.for_another_quantity().settings)
        return InstrumentConfig(device.driver, device.address)

    def action_edit(self) -> None:
        name = self._selected_role
        config = self._instruments.roles.get(name)
        if not config:
            self.action_choose()
            return
        source = self._instruments.probe(name)
        if source and source.serial:
            config = replace(config, settings={"serial": source.serial, **config.settings})
        self._ask_details(name, config)

    def _ask_details(self, name: str, config: InstrumentConfig) -> None:
        def submit(typed: Mapping[str, str]) -> bool:
            settings = settings_from(_split_settings(typed["settings"])) | {key: typed[key] for key in _OWN_FIELDS}
            self._instruments.give(name, InstrumentConfig.typed(config.driver, typed["address"], settings))
            return True

        def closed(_: bool | None) -> None:
            self.put("said", "")
            self.redraw()

        installed, _ = DRIVERS.scan()
        driver_class = installed.get(config.driver)
        needs_settings = driver_class is not None and driver_class.generic
        ready = bool(config.address) and name not in self._instruments.roles and not needs_settings
        form = Form(f"{ROLES[name].label}: {config.driver}", _fields(config, driver_class), "Connect", submit, ready)
        self.app.push_screen(form, closed)

    def action_clear(self) -> None:
        name = self._selected_role

        def chosen(place: int | None) -> None:
            try:
                if place == 0:
                    self._instruments.clear(name)
            except Refused as fault:
                self.put("said", str(fault))
            self.redraw()

        if name in self._instruments.roles:
            heading = f"Clear {ROLES[name].label}, with its serial number and calibration date?"
            self.app.push_screen(Choose(heading, [("Clear it", ""), ("Keep it", "")]), chosen)

    # Zeroing

    def action_zero(self) -> None:
        source = self._instruments.watched(self._selected_role)
        if not (source and source.can_be_zeroed):
            self.put("said", "Only a pressure can be zeroed from here.")
        elif source.low:
            self._ask_to_zero(source, "Put both probes on the same pressure.")
        elif source.kind is Kind.DP:
            self._ask_to_zero(source, "Open its bypass, or vent both ports.")
        else:
            self._ask_to_zero(source, "Vent it to the air.")

    def _ask_to_zero(self, source: RoleSource, heading: str, force: bool = False) -> None:
        def chosen(place: int | None) -> None:
            if place == 0:
                self.run_worker(self._zero(source, force), exclusive=True, group="zero")

        options = [("Zero it all the same" if force else "Zero it now", ""), ("Leave it", "")]
        self.app.push_screen(Choose(f"{source.role.label}: {heading}", options, first=1 if force else 0), chosen)

    async def _zero(self, source: RoleSource, force: bool) -> None:
        self.put("said", f"Zeroing {source.role.label} once it is steady...")
        try:
            await asyncio.to_thread(self._instruments.zero, source.name, force, lambda: self.is_attached)
        except Refused as fault:
            self.put("said", f"{source.role.label}: {fault}")
            if isinstance(fault, TooHighToZero) and self.is_active:
                self._ask_to_zero(source, str(fault), force=True)
        else:
            self.put("said", f"{source.role.label} is zeroed.")


def _option(device: Found) -> tuple[str, str]:
    return "   ".join(filter(None, (device.address, device.driver, device.description))), ""


def _may_suit(driver_class: type[Driver], role: Role, address: str) -> bool:
    """Say whether a driver is worth listing for a role, at an address that may not be known yet."""
    if driver_class.simulated or not set(driver_class.quantities) & set(role.reads):
        return False
    if driver_class.built_in != role.built_in and not driver_class.generic:
        return False
    if driver_class.port and driver_class.port.udp:  # no scan finds its address
        return not address and not role.built_in
    may_be_bluetooth = not address or address.startswith(BLE)
    return may_be_bluetooth or driver_class.port is not None


def _fields(config: InstrumentConfig, driver_class: type[Driver] | None) -> tuple[FormField, ...]:
    """Give the lines of an instrument's form. Its driver may have been uninstalled."""
    keys = list(driver_class.options) if driver_class else []
    address_example = "COM3, tcp://HOST:502 or ble:NAME"
    if driver_class and driver_class.port and driver_class.port.udp:
        address_example = "HOST, HOST:PORT or ROUTER/NETWORK:STATION"
    elif driver_class and driver_class.port:
        keys += ["baud", "format"]
    settings = config.settings
    pairs = [f"{key}={_quoted(value)}" for key, value in settings.items() if key not in _OWN_FIELDS]
    return (
        FormField("address", "Address", config.address, address_example),
        FormField("settings", "Settings", " ".join(pairs), " ".join(f"{key}=" for key in keys)),
        FormField("serial", "Serial number", settings.get("serial", ""), "needed with a calibration date"),
        FormField("calibrated", "Calibrated on", settings.get("calibrated", ""), "like 2026-03-31"),
        FormField("accuracy", "Accuracy", settings.get("accuracy", ""), "like 0.2 kPa, 0.03 psi or 0.1 K"),
    )


def _quoted(value: str) -> str:
    return f'"{value}"' if " " in value else value


def _split_settings(text: str) -> list[str]:
    """Split at spaces outside double quotes. The backslashes of a Windows path stay."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split = True
    words.escape = ""
    words.commenters = ""
    words.quotes = '"'
    try:
        return list(words)
    except ValueError as error:
        raise Refused("A quotation mark in the settings is not closed.") from error

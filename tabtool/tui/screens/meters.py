"""The meters screen: give each instrument its role, watch it, zero it and put its calibration on record."""

import asyncio
import atexit
import shlex
from collections.abc import Mapping
from typing import ClassVar
from weakref import WeakKeyDictionary

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import DataTable

from ...errors import Refused
from ...instruments import DRIVERS
from ...instruments.discovery import Found, bluetooth_devices, ports
from ...instruments.instrument_set import InstrumentSet
from ...instruments.links import BLE
from ...instruments.roles import ROLES, Choice, settings_from
from ...instruments.source import Source, UnderPressure
from ...instruments.status_text import facts
from ...units import Kind
from ..base import HELP, UNITS, BaseApp, BaseScreen, plain
from ..dialogs.form import Field, Form
from ..dialogs.small_dialogs import Choose

SCAN = 5.0  # seconds
_REFRESH = 0.3  # seconds
_COLUMNS = {"Role": 17, "Instrument": 24, "Reading": 12, "State": 10, "Battery": 7}
_ON_THE_FORM = ("serial", "calibrated", "accuracy")
_KITS: WeakKeyDictionary[BaseApp, InstrumentSet] = WeakKeyDictionary()
_KEEPERS: dict[InstrumentSet, asyncio.Task[None]] = {}


def lend(app: BaseApp, kit: InstrumentSet) -> None:
    """Have an app that has not yet started use these instruments, in place of the remembered ones."""
    _KITS[app] = kit


def kit_of(app: BaseApp) -> InstrumentSet:
    """It stays connected from screen to screen, since a Bluetooth probe is slow to come back."""

    async def keep(kit: InstrumentSet) -> None:
        atexit.register(kit.close)
        try:
            await asyncio.Event().wait()  # until the app's event loop ends
        finally:
            atexit.unregister(kit.close)
            del _KEEPERS[kit]
            kit.close()

    if app not in _KITS:
        kit = _KITS[app] = InstrumentSet()
        _KEEPERS[kit] = asyncio.create_task(keep(kit))
    return _KITS[app]


class _Roles(DataTable[Text]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "screen.choose", "Choose", tooltip="Find an instrument for this role")
    ]


class MetersScreen(BaseScreen):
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
            yield from map(plain, ("said", "about"))

    def on_mount(self) -> None:
        self._kit, self._table = kit_of(self.app), self.query_one(_Roles)
        for column, width in _COLUMNS.items():
            self._table.add_column(column, key=column, width=width)
        for name in ROLES:
            self._table.add_row(*(Text() for _ in _COLUMNS), key=name)
        self.put("said", self._kit.fault)
        self.redraw()
        self.set_interval(_REFRESH, self.redraw)

    @property
    def _role(self) -> str:
        return list(ROLES)[self._table.cursor_row]

    def redraw(self) -> None:
        self.head("Meters")
        for name, role in ROLES.items():
            for column, text in zip(_COLUMNS, (role.label, *self._cells(name)), strict=True):
                if self._table.get_cell(name, column).plain != text:
                    self._table.update_cell(name, column, Text(text, overflow="ellipsis", no_wrap=True))
        name, source = self._role, self._kit.in_role(self._role)
        about = self._kit.faults.get(name, "Its readings are typed in. Press Enter to choose an instrument.")
        self.put("about", "\n".join(facts(source, self.units)) if source else about)

    def _cells(self, name: str) -> tuple[str, str, str, str]:
        if not (choice := self._kit.roles.get(name)):
            return "-", "", "", ""
        instrument = f"{choice.driver} {choice.address.removeprefix(BLE)}"
        if not (source := self._kit.watched(name)):
            return instrument, "", "unusable", ""
        battery = "" if source.meter.battery is None else f"{source.meter.battery:.0f} %"
        if not (live := source.live()):
            return instrument, "", "no signal" if source.trouble else "connecting", battery
        state = "steady" if live.steady else "settling"
        doubtful = source.warning(live.value) or ("dp" in source.role.reads and source.kind is not Kind.DP)
        return instrument, self.units.show(live.value, source.kind), "check" if doubtful else state, battery

    def on_data_table_row_highlighted(self) -> None:
        self.redraw()

    def on_data_table_row_selected(self) -> None:
        self.action_choose()

    # Choosing

    def action_choose(self) -> None:
        name, found = self._role, ports()
        held = {choice.address: choice for choice in self._kit.roles.values()}
        # What is connected no longer advertises, and may serve a second role.
        listed = {device.address: device for device in found}
        found = [*(listed | {at: Found(at, "in use", choice.driver) for at, choice in held.items()}).values()]

        def chosen(place: int | None) -> None:
            if place == len(found):
                self.run_worker(self._scan(name), exclusive=True, group="scan")
            elif place is not None:
                self._ask_driver(name, found[place] if place < len(found) else Found("", ""))

        options = [*map(_option, found), ("Search for Bluetooth instruments", ""), ("Type an address", "")]
        self.app.push_screen(Choose(f"{ROLES[name].label}: where is it?", options), chosen)

    async def _scan(self, name: str) -> None:
        self.put("said", "Searching for Bluetooth instruments...")
        try:
            found = await asyncio.to_thread(bluetooth_devices, SCAN)
        except Refused as fault:
            return self.put("said", str(fault))
        self.put("said", "" if found else "None was found. Switch it on, and close any phone app that holds it.")
        if found and self.is_active:
            choose = Choose(f"{ROLES[name].label}: which is it?", [_option(device) for device in found])
            self.app.push_screen(choose, lambda place: None if place is None else self._ask_driver(name, found[place]))
        return None

    def _ask_driver(self, name: str, device: Found) -> None:
        if device.driver:
            shared = next((held for held in self._kit.roles.values() if held.address == device.address), None)
            settings = {k: v for k, v in shared.settings.items() if k not in ("accuracy", "reads")} if shared else {}
            return self._ask_details(name, Choice(device.driver, device.address, settings))
        drivers = [
            (driver, kind.title)
            for driver, kind in DRIVERS.scan()[0].items()
            if not kind.simulated and set(kind.quantities) & set(ROLES[name].reads)
            if kind.built_in == ROLES[name].built_in or "profile" in kind.options
            if kind.port or device.address[: len(BLE)] in ("", BLE)
        ]

        def chosen(place: int | None) -> None:
            if place is not None:
                self._ask_details(name, Choice(drivers[place][0], device.address))

        options = [(f"{driver:14}{title}", "") for driver, title in drivers]
        self.app.push_screen(Choose(f"{ROLES[name].label}: what is it?", options), chosen)
        return None

    def action_edit(self) -> None:
        if not (choice := self._kit.roles.get(self._role)):
            return self.action_choose()
        source = self._kit.probe(self._role)
        reported = {"serial": source.serial} if source and source.serial else {}
        return self._ask_details(self._role, Choice(choice.driver, choice.address, reported | dict(choice.settings)))

    def _ask_details(self, name: str, choice: Choice) -> None:
        def submit(typed: Mapping[str, str]) -> bool:
            settings = settings_from(_words(typed["settings"])) | {key: typed[key] for key in _ON_THE_FORM}
            self._kit.give(name, Choice.typed(choice.driver, typed["address"], settings))
            return True

        def given(_: bool | None) -> None:
            self.put("said", "")
            self.redraw()

        held = choice.settings
        pairs = (f'{k}="{v}"' if " " in v else f"{k}={v}" for k, v in held.items() if k not in _ON_THE_FORM)
        kind = DRIVERS.scan()[0].get(choice.driver)
        keys = (*kind.options, *(("baud", "format") if kind.port else ())) if kind else ()
        fields = (
            Field("address", "Address", choice.address, "COM3, tcp://HOST:502 or ble:NAME"),
            Field("settings", "Settings", " ".join(pairs), " ".join(f"{key}=" for key in keys)),
            Field("serial", "Serial number", held.get("serial", ""), "needed with a calibration date"),
            Field("calibrated", "Calibrated on", held.get("calibrated", ""), "like 2026-03-31"),
            Field("accuracy", "Accuracy", held.get("accuracy", ""), "like 0.2 kPa, 0.03 psi or 0.1 K"),
        )
        ready = bool(choice.address) and name not in self._kit.roles and "profile" not in keys
        self.app.push_screen(Form(f"{ROLES[name].label}: {choice.driver}", fields, "Connect", submit, ready), given)

    def action_clear(self) -> None:
        def chosen(place: int | None) -> None:
            try:
                if place == 0:
                    self._kit.clear(name)
            except Refused as fault:
                self.put("said", str(fault))
            self.redraw()

        if (name := self._role) in self._kit.roles:
            heading = f"Clear {ROLES[name].label}, with its serial number and calibration date?"
            self.app.push_screen(Choose(heading, [("Clear it", ""), ("Keep it", "")]), chosen)

    # Zeroing

    def action_zero(self) -> None:
        if not (source := self._kit.watched(self._role)) or source.kind not in (Kind.DP, Kind.PRESSURE):
            self.put("said", "Only a pressure can be zeroed from here.")
        elif source.low:
            self._ask_to_zero(source, "Put both probes on the same pressure.")
        else:
            how = "Open its bypass, or vent both ports." if source.kind is Kind.DP else "Vent it to the air."
            self._ask_to_zero(source, how)

    def _ask_to_zero(self, source: Source, heading: str, force: bool = False) -> None:
        def chosen(place: int | None) -> None:
            if place == 0:
                self.run_worker(self._zero(source, force), exclusive=True, group="zero")

        options = [("Zero it all the same" if force else "Zero it now", ""), ("Leave it", "")]
        self.app.push_screen(Choose(f"{source.role.label}: {heading}", options, first=int(force)), chosen)

    async def _zero(self, source: Source, force: bool) -> None:
        self.put("said", f"Zeroing {source.role.label} once it is steady...")
        try:
            await asyncio.to_thread(self._kit.zero, source.name, force, lambda: self.is_attached)
        except Refused as fault:
            self.put("said", f"{source.role.label}: {fault}")
            if isinstance(fault, UnderPressure) and self.is_active:
                self._ask_to_zero(source, str(fault), force=True)
        else:
            self.put("said", f"{source.role.label} is zeroed.")


def _option(device: Found) -> tuple[str, str]:
    return "   ".join(filter(None, (device.address, device.driver, device.description))), ""


def _words(text: str) -> list[str]:
    """Split at spaces outside double quotes. The backslashes of a Windows path stay."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters, words.quotes = True, "", "", '"'
    try:
        return list(words)
    except ValueError as error:
        raise Refused("A quotation mark in the settings is not closed.") from error

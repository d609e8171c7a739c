"""The building's controls: the points that are bound to the job's tags, and the ways to bind more."""

import threading
from collections.abc import Mapping
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding as Key
from textual.binding import BindingType
from textual.widgets import DataTable

from ...controls import bindings, network
from ...controls.bindings import Binding
from ...controls.network import BrowsedDevice
from ...controls.point_kinds import POINT_KINDS, point_kind
from ...controls.point_list import PointList, read_point_list
from ...controls.polling import PointReading, Poller
from ...errors import Refused
from ...instruments.bacnet.addresses import DeviceAddress, ObjectId
from ...instruments.datagrams import MOST_REQUESTS_A_SECOND
from ...job import Job
from ...text import counted
from ..background import BusyDialog
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.form import Form, FormField, path_from
from ..dialogs.small_dialogs import Choose, Notice
from .point_matches import Candidate, MatchesScreen

_REFRESH = 0.3  # seconds
_COLUMN_WIDTHS = {"Tag": 14, "Point": 9, "Object": 32, "Value": 14}
_ADDRESS_EXAMPLE = "HOST, HOST:PORT or ROUTER/NETWORK:STATION"
_NOTHING_BOUND = "No point is bound yet. Press B to browse a device, or I to import a contractor's point list."


class _Browsing(BusyDialog[BrowsedDevice | Refused]):
    """Reads a device's objects, and can be called off."""

    hint = "Esc stop"

    def __init__(self, address: DeviceAddress) -> None:
        called_off = self._called_off = threading.Event()

        def work() -> BrowsedDevice | Refused:
            try:
                return network.browse(address, lambda: not called_off.is_set())
            except Refused as fault:
                return fault

        super().__init__(f"Reading the objects of {address}", work)

    def action_cancel(self) -> None:
        self._called_off.set()

    def on_unmount(self) -> None:
        self._called_off.set()


class ControlsScreen(BaseScreen):
    """Lists the job's bindings. Nothing goes out on the network until a key asks for it."""

    about = (
        "These points of the building's controls are read over BACnet/IP. With them, electronic valves are verified "
        "from the desk, a balance notices when the pump changes, and commands are confirmed. tabtool writes nothing to "
        f"the controls, never broadcasts, and sends at most {MOST_REQUESTS_A_SECOND} requests a second."
    )
    AUTO_FOCUS = "DataTable"
    DEFAULT_CSS = """
    ControlsScreen DataTable { height: 1fr; overflow-x: hidden; }
    ControlsScreen #about { height: 4; padding: 0 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Key("b", "browse", "Browse", tooltip="List a device's objects, with matches suggested by name"),
        Key("i", "import", "Import", tooltip="Bind points from a contractor's point list"),
        Key("a", "add", "Add", tooltip="Bind one point by hand"),
        Key("r", "read", "Read", tooltip="Read every point once"),
        Key("delete,backspace", "unbind", "Unbind", tooltip="Withdraw this point"),
        UNITS,
        HELP,
        Key("escape", "dismiss", "Back", tooltip="Back to the job"),
    ]

    def __init__(self, job: Job, tag: str | None = None) -> None:
        super().__init__()
        self._job = job
        self._tag = tag or ""  # that was selected in the job
        self._bound: list[Binding] = []
        self._readings: dict[Binding, PointReading] = {}
        self._poller: Poller | None = None  # while points are being read
        self._last_address = ""

    def body(self) -> ComposeResult:
        yield DataTable(cursor_type="row")
        yield plain("about")

    def on_mount(self) -> None:
        self._table: DataTable[Text] = self.query_one(DataTable)
        for column, width in _COLUMN_WIDTHS.items():
            self._table.add_column(column, key=column, width=width)
        self._fill()
        self.set_interval(_REFRESH, self._take_readings)

    def on_unmount(self) -> None:
        self._stop_reading()

    def _fill(self, _: object = None) -> None:
        self._stop_reading()
        self._bound = bindings.bindings_in(self._job, self._job.site)
        row = self._table.cursor_row
        self._table.clear()
        for binding in self._bound:
            cells = (binding.tag, binding.point, binding.name or str(binding.object), "")
            self._table.add_row(*map(Text, cells), key=binding.key)
        self._table.move_cursor(row=row)
        self.redraw()

    @property
    def _selected(self) -> Binding | None:
        return self._bound[self._table.cursor_row] if self._bound else None

    def redraw(self) -> None:
        for binding in self._bound:
            self._show_value(binding)
        self._describe()

    def _show_value(self, binding: Binding) -> None:
        reading = self._readings.get(binding)
        text = ""
        if reading:
            text = binding.kind.show(reading.value, self.units) if reading.value else "no reading"
        self._table.update_cell(binding.key, "Value", Text(text))

    def _describe(self) -> None:
        corner = counted(len(self._bound), "point")
        failed = sum(bool(self._readings[binding].fault) for binding in self._bound if binding in self._readings)
        if self._poller:
            corner = f"read {len(self._readings)} of {corner}"
        elif failed:
            corner += f", {failed} with no reading"
        self.head(f"{self._job.name} · Controls", corner, simulated=bool(self._job.detail("simulation")))
        selected = self._selected
        if selected:
            fault = self._readings.get(selected, PointReading()).fault
            self.put("about", f"The {selected.kind.label} of {selected.tag} is {selected.where}. {fault}")
        else:
            self.put("about", _NOTHING_BOUND)

    def on_data_table_row_highlighted(self) -> None:
        self._describe()

    def _may_use_network(self) -> bool:
        if self._job.detail("simulation"):
            text = "These points are simulated, and are on no network. Start Electronic valve's flow to see them read."
            self.app.push_screen(Notice("Controls", text))
            return False
        return True

    # Reading

    def action_read(self) -> None:
        if self._bound and self._may_use_network():
            self._stop_reading()
            self._readings = {}
            self._poller = Poller(network.Network())
            self._poller.want(self._bound)
            self.redraw()

    def _take_readings(self) -> None:
        if not self._poller:
            return
        waiting = []
        for binding in self._bound:
            reading = self._poller.latest(binding, 0.0)
            if not reading:
                waiting.append(binding)
            elif binding not in self._readings:
                self._readings[binding] = reading
                self._show_value(binding)
        self._poller.want(waiting)
        if not waiting:
            self._stop_reading()
        self._describe()

    def _stop_reading(self) -> None:
        if self._poller:
            self._poller.close()
            self._poller = None

    # Binding

    def action_browse(self) -> None:
        def submit(typed: Mapping[str, str]) -> DeviceAddress:
            self._last_address = typed["address"]
            return DeviceAddress.parse(typed["address"])

        def begin(address: DeviceAddress | None) -> None:
            if address:
                self._stop_reading()
                self.app.push_screen(_Browsing(address), self._show_device)

        if self._may_use_network():
            field = FormField("address", "Address", self._last_address, _ADDRESS_EXAMPLE)
            self.app.push_screen(Form("Browse a device", (field,), "Browse", submit), begin)

    def _show_device(self, device: BrowsedDevice | Refused | None) -> None:
        if not isinstance(device, BrowsedDevice):
            self.app.push_screen(Notice("Nothing was read", str(device)))
            return
        heading = f"{device.info.name} (device {device.info.instance})"
        if not device.objects:
            self.app.push_screen(Notice(heading, "It has no analog objects."))
            return
        suggested, remarks = device.suggestions(self._job.site)
        standing = [binding for binding in self._bound if binding.device == device.address]
        taken = {binding.key for binding in self._bound}  # a guess must not displace what someone has bound
        matches = {binding.object: binding for binding in (*suggested, *standing)}
        candidates = []
        for found in device.objects:
            match = matches.get(found.object)
            binding = device.binding(found, match.tag, match.point) if match else device.binding(found, "", "")
            ticked = match is not None and (match in standing or match.key not in taken)
            candidates.append(Candidate(binding, ticked, found.state, found.description))
        self.app.push_screen(MatchesScreen(self._job, heading, candidates, remarks), self._fill)

    def action_import(self) -> None:
        def submit(typed: Mapping[str, str]) -> PointList:
            if not typed["file"]:
                raise Refused("Name the point list's file, or press F2 to look for it.")
            device = DeviceAddress.parse(typed["device"]) if typed["device"] else None
            return read_point_list(path_from(typed["file"]), self._job.site, device)

        def review(found: PointList | None) -> None:
            if found:
                taken = {binding.key for binding in self._bound}
                candidates = [Candidate(binding, ticked=True) for binding in found.stated]
                candidates += [Candidate(binding, binding.key not in taken) for binding in found.suggested]
                self.app.push_screen(MatchesScreen(self._job, "Point list", candidates, found.remarks), self._fill)

        fields = (
            FormField("file", "Point list", example="CSV, XLSX, XLS or ODS", is_file=True),
            FormField("device", "Device", example="only for rows that give no address"),
        )
        self.app.push_screen(Form("Import a point list", fields, "Read", submit), review)

    def action_add(self) -> None:
        def submit(typed: Mapping[str, str]) -> None:
            point = point_kind(typed["point"]).name
            binding = Binding(
                typed["tag"], point, DeviceAddress.parse(typed["address"]), ObjectId.parse(typed["object"])
            )
            bindings.bind(self._job, [binding])
            self._last_address = typed["address"]

        fields = (
            FormField("tag", "Tag", self._tag),
            FormField("point", "Point", example=", ".join(list(POINT_KINDS)[:5])),
            FormField("address", "Address", self._last_address, _ADDRESS_EXAMPLE),
            FormField("object", "Object", example="analog-input,1 or AV12"),
        )
        self.app.push_screen(Form("Bind a point", fields, "Bind", submit), self._fill)

    def action_unbind(self) -> None:
        selected = self._selected
        if not selected:
            return

        def chosen(place: int | None) -> None:
            try:
                if place == 0:
                    bindings.unbind(self._job, [selected])
            except Refused as fault:
                self.app.push_screen(Notice("It is still bound", str(fault)))
            self._fill()

        heading = f"Withdraw the {selected.kind.label} of {selected.tag}?"
        self.app.push_screen(Choose(heading, [("Withdraw it", ""), ("Keep it", "")]), chosen)

"""The demo's building by each balancing method: the visits that each takes, and the way to try one."""

from textual import work
from textual.app import ComposeResult
from textual.widgets import OptionList, Static
from textual.worker import get_current_worker

from ...demo.method_comparison import Tally, compare_methods
from ...runner import PROCEDURES
from ...site import Site
from ..dialogs.small_dialogs import Dialog

_ROW = "{:<14}{:>6}{:>8}{:>9}{:>17}"


class Comparison(Dialog[Tally]):
    """Plays each method in a thread and lists it as it finishes. Closes with the one chosen to try."""

    hint = "Enter try it on a fresh copy of the building   Esc cancel"

    def __init__(self, site: Site, pump: str) -> None:
        super().__init__(f"{pump} as found, balanced to ±10 % by a simulated technician")
        self._site = site
        self._pump = pump
        self._tallies: list[Tally] = []

    def body(self) -> ComposeResult:
        yield Static(_ROW.format("Method", "Meters", "Visits", "A valve", "Worst terminal"))
        yield OptionList(markup=False)
        yield Static("Playing each method...", id="playing")

    @work(thread=True)
    def on_mount(self) -> None:
        for tally in compare_methods(self._site, self._pump):
            if get_current_worker().is_cancelled:
                return
            self.app.call_from_thread(self._add, tally)
        self.app.call_from_thread(self.query("#playing").set, display=False)

    def _add(self, tally: Tally) -> None:
        name, meters, visits, valves, worst = tally
        row = _ROW.format(
            PROCEDURES.load(name).title, meters, visits, f"{visits / valves:.1f}", f"{100 * worst:.1f} % off"
        )
        self._tallies.append(tally)
        for options in self.query(OptionList):
            options.add_option(row)
            options.highlighted = options.highlighted or 0

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(self._tallies[event.option_index])

"""Typing on the worksheet. A letter begins a search for a tag, and a figure begins an entry in the selected row."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from textual.events import Key

from ...errors import Refused
from ...runner.live_readings import LiveReading, WrongLocation
from ...runner.worksheet import Sampled
from ...site import Site
from ...site.coefficients import Coefficient
from ...steps import QUANTITIES
from ..base import BaseScreen
from ..dialogs.step_dialogs import IT_IS_THERE, where_it_is
from .cell_meter import CellMeter
from .finding import TagFinder
from .grid import Grid
from .open_entry import DP, FLOW, SETTING, OpenEntry

_FIRST_OF_A_FIGURE = "0123456789.,"
_FIND = "/"  # for a tag that begins with a figure
_ACROSS = {"left": -1, "shift+tab": -1, "right": 1, "tab": 1}
_DOWN = {"up": -1, "down": 1}
_UNRECORDED = "Press Enter to record what you have typed, or Esc to drop it."


class Keyboard:
    """Turns keys into searches and entries, and keeps the words that say what Enter will do.

    `save` records an entry and closes it, or raises `Refused`. `meter` gives the connected meter, if there is one.
    """

    def __init__(
        self,
        screen: BaseScreen,
        save: Callable[[str, Mapping[str, str | Sampled]], None],
        meter: Callable[[], CellMeter | None],
        setting_on_record: Callable[[str], float | None],
        typed_coefficients: Callable[[str], Sequence[Coefficient]],
        on_change: Callable[[], None],
    ) -> None:
        self.grid = Grid(self._take_key, self.may_leave_row)
        self.refusal = ""
        self._screen, self._save, self._meter_source = screen, save, meter
        self._setting_on_record, self._on_change = setting_on_record, on_change
        self._typed_coefficients = typed_coefficients
        self._search: str | None = None
        self._matches: list[str] = []
        self._meter: CellMeter | None = None  # while it watches the open cell
        self._waiting = False  # Enter has been pressed, and the meter's reading is taken once it is steady
        self._may_be_a_tag = False  # the entry was begun by a figure, with no search before it

    def use_site(self, site: Site) -> None:
        self._site = site
        self._finder = TagFinder(site.in_pipe_order())

    def may_leave_row(self) -> bool:
        """Close the search or the entry, unless that would lose something typed. Then say so."""
        if self.grid.entry and self.grid.entry.values:
            self.refusal = _UNRECORDED
            self._on_change()
            return False
        self.close()
        return True

    def close(self) -> None:
        self._search = self.grid.entry = self._meter = None
        self._waiting = False
        self.refusal = ""

    def _take_key(self, event: Key) -> bool:
        character = event.character if event.is_printable else None
        before, self.refusal = self.refusal, ""
        if self._search is not None:
            taken = self._key_in_search(event.key, character, self._search)
        elif self.grid.entry:
            taken = self._key_in_entry(event.key, character, self.grid.entry)
        else:
            taken = self._key_when_idle(event.key, character)
        if event.key in _DOWN and not taken:
            self.grid.action_step(_DOWN[event.key])
            taken = True
        if taken or before:
            self._on_change()
        return taken

    def _key_when_idle(self, key: str, character: str | None) -> bool:
        if character and character.strip() and character not in _FIRST_OF_A_FIGURE:
            self._find(character.removeprefix(_FIND))
            return True
        if not self.grid.selected or not (character or key in ("right", "tab")):
            return False
        entry = self._open(self.grid.selected)
        entry.text = (character or "").strip()
        self._may_be_a_tag = bool(entry.text)
        return True

    # Searching

    def _key_in_search(self, key: str, character: str | None, search: str) -> bool:
        if character:
            self._find(search + character)
        elif key == "backspace" and len(search) > 1:
            self._find(search[:-1])
        elif key in ("backspace", "escape"):
            self.close()
        elif key in _DOWN and self._matches:
            place = self._matches.index(self.grid.selected or "") + _DOWN[key]
            self.grid.go_to(self._matches[place % len(self._matches)])
        elif key in ("enter", "tab", "right"):
            if self._matches and self.grid.selected:
                self._open(self.grid.selected)
        else:
            return False
        return True

    def _find(self, text: str) -> None:
        self._search = text
        self._matches = self._finder.matches(text)
        if self._matches:
            self.grid.go_to(self._matches[0])

    # Filling in a row

    def _open(self, tag: str) -> OpenEntry:
        self.close()
        self._may_be_a_tag = False
        self.grid.entry = entry = OpenEntry(self._site, tag, self._typed_coefficients(tag))
        self._watch(entry)
        return entry

    def _watch(self, entry: OpenEntry) -> None:
        self._waiting = False
        self._meter = None if entry.cell == SETTING else self._meter_source()
        if self._meter:
            self._meter.watch(entry.tag, entry.cell)

    def _key_in_entry(self, key: str, character: str | None, entry: OpenEntry) -> bool:
        if character:
            entry.text += character
            self._waiting = False
        elif key == "backspace":
            entry.text = entry.text[:-1]
        elif key in _ACROSS:
            entry.move(_ACROSS[key])
            self._watch(entry)
        elif key == "escape":
            self.close()
        elif key == "enter":
            self.attempt(partial(self._enter, entry))
        else:
            return False
        return True

    def attempt(self, action: Callable[[], None]) -> None:
        """Do what may be refused. The entry then stays open as it was typed."""
        try:
            action()
        except WrongLocation as doubt:
            self._ask_where_the_meter_is(doubt)
        except Refused as fault:
            self.refusal = str(fault)
            self._on_change()

    def _enter(self, entry: OpenEntry) -> None:
        self._require_no_tag(entry)
        cell = entry.cell
        if entry.file_by_unit():
            if entry.cell != cell:
                self._watch(entry)
            return
        offer = self._offer()
        if entry.text.strip():
            if self._meter:
                self._meter.check_typed(entry.text, self._screen.units)
        elif offer and not offer.trouble and FLOW not in entry.values:
            self._waiting = True
            self._take_if_steady(entry)
            return
        if entry.advance():
            self._watch(entry)
        else:
            self._record(entry, {})

    def _require_no_tag(self, entry: OpenEntry) -> None:
        """Ask once about a figure that may have been meant as a search, since it would land on the wrong valve."""
        tag = self._finder.tag_numbered(entry.text) if self._may_be_a_tag else None
        self._may_be_a_tag = False
        if tag:
            raise Refused(
                f"To go to {tag}, press Esc and type {_FIND}{entry.text}. "
                f"To record {entry.text} at {entry.tag}, press Enter again."
            )

    def _record(self, entry: OpenEntry, sampled: Mapping[str, Sampled]) -> None:
        values: dict[str, str | Sampled] = {**entry.values, **sampled}
        if values:
            self._save(entry.tag, values)
        else:
            self.close()

    # The meter

    def _offer(self) -> LiveReading | None:
        return self._meter.offer() if self._meter else None

    def tick(self) -> None:
        """Follow the meter. It is to be called several times a second."""
        entry = self.grid.entry
        if entry and self._meter:
            if self._waiting:
                self.attempt(partial(self._take_if_steady, entry))
            self._on_change()

    def _take_if_steady(self, entry: OpenEntry) -> None:
        offer = self._offer()
        if self._meter and offer and (offer.ready or offer.trouble):
            self._waiting = False
            self._record(entry, {entry.cell: self._meter.take(offer)})

    def _ask_where_the_meter_is(self, doubt: WrongLocation) -> None:
        meter = self._meter
        assert meter

        def answered(choice: int | None) -> None:
            if choice == IT_IS_THERE:
                meter.vouch(doubt)
                self._waiting = True

        self._screen.app.push_screen(where_it_is(meter.step, doubt), answered)

    # Words

    def offered(self) -> str:
        """Give what stands for an empty cell: the setting on record, or the meter's reading."""
        entry, offer = self.grid.entry, self._offer()
        if entry and entry.cell == SETTING:
            setting = self._setting_on_record(entry.tag)
            return "" if setting is None else f"{setting:g}"
        if entry and offer and offer.live:
            return self._screen.units.number(offer.live.value, QUANTITIES[entry.cell])
        return ""

    def prompt(self) -> str:
        """Say what is being typed, and what Enter will do with it."""
        if self._search is not None:
            return self._search_prompt(self._search)
        entry = self.grid.entry
        if not entry:
            return ""
        given = "".join(f"{key.capitalize()} {text}. " for key, text in entry.values.items() if key in ("cv", "kv"))
        if entry.cell == SETTING:
            name = self._site[entry.tag].kind.setting_name
            return f"{given}{name} of {entry.tag}: {entry.text}_   Enter goes on."
        name = "ΔP" if entry.cell == DP else "Flow"
        unit = self._screen.units.unit(QUANTITIES[entry.cell])
        return f"{given}{name} at {entry.tag} in {unit}: {entry.text}_   {self._reading_hint(entry)}"

    def _search_prompt(self, search: str) -> str:
        if not self._matches:
            return f"Find: {search}_   " + ("No tag or location matches. Esc cancels." if search else "")
        others = f" Down shows the other {len(self._matches) - 1}." if len(self._matches) > 1 else ""
        return f"Find: {search}_   Enter opens {self.grid.selected}.{others}"

    def _reading_hint(self, entry: OpenEntry) -> str:
        offer = self._offer()
        if entry.text or not offer:
            return "Enter records it." if entry.text else "A figure may have its own unit, or be a Cv."
        if offer.trouble:
            return f"{offer.source.role.label}: {offer.trouble}"
        if self._waiting:
            return "Waiting for the meter to settle."
        return f"The meter is {'steady' if offer.ready else 'settling'}. Enter takes it."

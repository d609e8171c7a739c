"""What has been typed at one tag and is not recorded yet."""

from collections.abc import Sequence
from contextlib import suppress

from ...errors import Refused
from ...runner.worksheet.values import COEFFICIENTS
from ...site import Site
from ...site.coefficients import Coefficient
from ...site.generic_valves import without_table
from ...site.kinds import FIXED_ORIFICE
from ...units import Ambiguous, Kind, parse

SETTING, DP, FLOW = "setting", "dp", "flow"
CELLS = (SETTING, DP, FLOW)  # from left to right


class OpenEntry:
    """The cells of one row while they are being filled in. Enter leads through those that this kind of valve needs."""

    def __init__(self, site: Site, tag: str, typed: Sequence[Coefficient]) -> None:
        """`typed` holds the coefficients that were given for this valve earlier, the latest last."""
        self.tag = tag
        self.texts: dict[str, str] = {}  # by the worksheet's keys
        self._needed = _needed_cells(site, tag, typed)
        self.cell = self._needed[0]

    @property
    def text(self) -> str:
        """What stands in the current cell."""
        return self.texts.get(self.cell, "")

    @text.setter
    def text(self, text: str) -> None:
        self.texts[self.cell] = text

    @property
    def values(self) -> dict[str, str]:
        return {key: text.strip() for key, text in self.texts.items() if text.strip()}

    def move(self, by: int) -> None:
        place = min(max(CELLS.index(self.cell) + by, 0), len(CELLS) - 1)
        self.cell = CELLS[place]

    def file_by_unit(self) -> bool:
        """Move the current text to the cell that its unit belongs in. Say whether the current cell is still wanted."""
        key, text = _key_by_unit(self.text.strip())
        if key is None or key == self.cell:
            return False
        self.text = ""
        self.texts[key] = text
        if key in COEFFICIENTS:  # with it, the pressure gives the flow
            self._needed = (*(cell for cell in self._needed if cell == SETTING), DP)
            self.cell = SETTING if self.cell == SETTING else DP
        return not (key == FLOW and self.cell == DP)

    def advance(self) -> bool:
        """Go to the next cell that is needed and still empty. Say whether there is one."""
        if FLOW in self.values:
            return False
        for cell in CELLS[CELLS.index(self.cell) + 1 :]:
            if cell in self._needed and cell not in self.values:
                self.cell = cell
                return True
        return False


def _needed_cells(site: Site, tag: str, typed: Sequence[Coefficient]) -> tuple[str, ...]:
    item, models = site[tag], site.models_of(tag)
    if item.kind.drives_water:
        return CELLS
    if item.valve_kind.reports_flow:
        return (FLOW,)
    if item.valve_kind.holds_flow:
        return (DP,)
    if not any(model.table or model.signal_kv or model.flow_range for model in models):
        return _needed_with_no_table(item.valve, typed)
    reading = models[0].measurement.quantity
    return (SETTING, reading) if models[0].table else (reading,)


def _needed_with_no_table(valve: str | None, typed: Sequence[Coefficient]) -> tuple[str, ...]:
    is_fixed_orifice = without_table(valve).measurement is FIXED_ORIFICE
    if is_fixed_orifice or (typed and typed[-1].setting is None):
        return (DP,)
    if typed:
        return SETTING, DP
    return SETTING, FLOW  # from the meter, or from the maker's slide rule


def _key_by_unit(text: str) -> tuple[str | None, str]:
    """Tell from its unit what a typed figure is. A bare number tells nothing."""
    for key in COEFFICIENTS:
        lowered = text.casefold()
        if lowered.startswith(key) or lowered.endswith(key):
            return key, lowered.removeprefix(key).removesuffix(key).strip(" =")
    if not any(character.isalpha() for character in text):
        return None, text
    for key, kind in ((FLOW, Kind.FLOW), (DP, Kind.DP)):
        with suppress(Refused):
            with suppress(Ambiguous):  # which is asked about when it is recorded
                parse(text, kind)
            return key, text
    return None, text

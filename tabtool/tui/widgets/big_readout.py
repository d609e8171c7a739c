"""The figures that must be readable from two metres: a flow with its per cent of design, or a setting."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalGroup, VerticalScroll
from textual.widgets import Digits, Static

from ...hydraulics.valves import WEAK_SIGNAL
from ...job.state.text_rows import percent
from ...site import Scale, Tolerance
from ...site.coefficients import Coefficient
from ...site.kinds import EquipmentKind
from ...site.scale import HIGHEST_SETTING, setting_words
from ...steps import Gauge, Set
from ...units import Kind, UnitSystem
from ..base import plain
from ..theme import colour_for
from .big_digits import BigDigits
from .tolerance_bar import Mark, ToleranceBar

# In columns. The limits are odd, so that 100 % falls on the middle one.
_NARROWEST_BAR = 21
_WIDEST_BAR = 61
_ROOM_FOR_STATE = len("  no signal")
_LARGEST_PERCENT = 9999  # more digits would not fit


class BigReadout(VerticalGroup):
    """A large figure with its unit. For a flow, also its per cent of design and the tolerance bar."""

    def compose(self) -> ComposeResult:
        with Horizontal():
            yield BigDigits(id="figure")
            yield plain("figure-unit", classes="unit")
            yield BigDigits(id="share")
            yield plain("share-unit", classes="unit")
        yield plain("band")
        yield plain("basis")

    def show_setting(self, step: Set, kind: EquipmentKind) -> None:
        if step.part and step.most == 100:
            unit = "%"
        elif kind.setting_unit and not step.part:
            unit = f"{kind.setting_unit} {kind.setting_name.lower()}"
        elif step.scale and not step.scale.is_plain:
            unit = _scale_caption(step.scale)
        else:
            unit = "" if step.most == HIGHEST_SETTING else f"of {step.most:g}"
        basis = "" if step.was == step.setting else f"from {setting_words(step.scale, step.was)}"
        self._show(f"{step.setting:g}", unit, basis=basis)

    def show_value(self, value: float | None, kind: Kind, units: UnitSystem, state: str) -> None:
        figure = "-" if value is None else units.number(value, kind)
        self._show(figure, units.unit(kind), basis=state)

    def show_flow(
        self,
        gauge: Gauge,
        value: float | None,
        units: UnitSystem,
        state: str,
        scale: Scale | None = None,
        typed: Coefficient | None = None,
    ) -> None:
        """Show the flow that a reading of `value` means. `typed` is the gauge's Kv, if that is being typed."""
        flow = None if value is None else gauge.flow(value)
        ratio = None
        figure, share, share_unit = "-", "", ""
        word = "not read"
        if flow is not None:
            ratio = flow / gauge.design
            word = _against_tolerance(ratio, gauge.tolerance)
            figure = units.number(flow, Kind.FLOW)
            share = f"{min(100 * ratio, _LARGEST_PERCENT):.0f}"
            share_unit = f"{word}\n% of\ndesign"
        colour = colour_for(self.app.current_theme, word)
        band = Text.assemble(self._bar(gauge, ratio, colour), f"  {state}")
        basis = _basis(gauge, value, units, scale, typed)
        self._show(figure, units.unit(Kind.FLOW), share=share, share_unit=share_unit, band=band, basis=basis)
        self.query_one("#share").styles.color = colour

    def _bar(self, gauge: Gauge, ratio: float | None, colour: str) -> Text:
        theme = self.app.current_theme
        aim = None if gauge.aim is None else gauge.aim / gauge.design
        marks = Mark(aim, "^", f"bold {theme.foreground}"), Mark(ratio, "#", f"bold reverse {colour}")
        room = self.query_ancestor(VerticalScroll).scrollable_content_region.width  # its own is 0 until it is shown
        width = max(min(room - _ROOM_FOR_STATE, _WIDEST_BAR), _NARROWEST_BAR)
        return ToleranceBar(width).line(gauge.tolerance, marks, str(theme.success))

    def _show(
        self, figure: str, unit: str, *, share: str = "", share_unit: str = "", band: Text | str = "", basis: str = ""
    ) -> None:
        """Update only what has changed. This runs ten times a second, and laying the screen out anew is slow."""
        for id, digits in (("figure", figure), ("share", share)):
            widget = self.query_one(f"#{id}", Digits)
            if widget.value != digits:
                widget.update(digits)
        for id, text in (("figure-unit", f"\n\n{unit}"), ("share-unit", share_unit), ("band", band), ("basis", basis)):
            line = self.query_one(f"#{id}", Static)
            if line.content != text:
                line.update(text, layout=_line_lengths(line.content) != _line_lengths(text))
            line.display = bool(text)


def _scale_caption(scale: Scale) -> str:
    """Give what stands beside a setting: its unit, and which end of the scale is open."""
    captions: list[str] = [scale.unit] if scale.unit else []
    if scale.fully_open is not None:
        captions.append(f"{scale.words(scale.fully_open)} is fully open")
    return "; ".join(captions)


def _against_tolerance(ratio: float, tolerance: Tolerance) -> str:
    if tolerance.holds(ratio):
        return "ok"
    return "high" if ratio > 1 else "low"


def _basis(gauge: Gauge, value: float | None, units: UnitSystem, scale: Scale | None, typed: Coefficient | None) -> str:
    """Say what the flow is compared with, and what it was worked out from."""
    basis = f"design {units.show(gauge.design, Kind.FLOW)}"
    if gauge.aim:
        basis += f"   aim ^ {percent(gauge.aim / gauge.design)}"
    if not gauge.kv:
        return basis
    basis += "\n"
    if value is not None:
        basis += f"{units.show(value, Kind.DP)} "
    if gauge.setting is not None:
        basis += f"at setting {setting_words(scale, gauge.setting)}, "
    basis += str(typed) if typed else units.show(gauge.kv, Kind.COEFFICIENT)
    if value is not None and value < WEAK_SIGNAL:
        basis += "   weak signal"
    return basis


def _line_lengths(content: object) -> list[int]:
    return [len(line) for line in str(content).split("\n")]

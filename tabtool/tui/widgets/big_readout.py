"""The figures that must be readable from two metres: a flow with its per cent of design, or a setting."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalGroup, VerticalScroll
from textual.widgets import Digits, Static

from ...hydraulics.valves import WEAK_SIGNAL
from ...job.state.text_rows import percent
from ...steps import Gauge, Set
from ...units import Kind, UnitSystem
from ..base import plain
from ..theme import colour_for
from .big_digits import Figures
from .tolerance_bar import Scale


class Dial(VerticalGroup):
    def compose(self) -> ComposeResult:
        with Horizontal():
            yield Figures(id="figure")
            yield plain("figure-unit", classes="unit")
            yield Figures(id="share")
            yield plain("share-unit", classes="unit")
        yield plain("band")
        yield plain("basis")

    def show_setting(self, step: Set, is_pump: bool) -> None:
        unit = (
            "%" if step.part and step.most == 100 else "% speed" if is_pump and not step.part else f"of {step.most:g}"
        )
        self._show(f"{step.setting:g}", unit, basis="" if step.was == step.setting else f"from {step.was:g}")

    def show_value(self, value: float | None, kind: Kind, units: UnitSystem, state: str) -> None:
        self._show("-" if value is None else units.number(value, kind), units.unit(kind), basis=state)

    def show_flow(self, gauge: Gauge, value: float | None, units: UnitSystem, state: str) -> None:
        flow = None if value is None else gauge.flow(value)
        ratio, aim = None if flow is None else flow / gauge.design, gauge.aim and gauge.aim / gauge.design
        word = "not read" if ratio is None else "ok" if gauge.tolerance.holds(ratio) else "high" if ratio > 1 else "low"
        theme = self.app.current_theme
        colour = colour_for(theme, word)
        marks = (aim, "^", f"bold {theme.foreground}"), (ratio, "#", f"bold reverse {colour}")
        room = self.query_ancestor(VerticalScroll).scrollable_content_region.width  # its own is 0 until it is shown
        band = Scale(max(min(room - 11, 61), 21)).line(gauge.tolerance, marks, str(theme.success))

        basis = f"design {units.show(gauge.design, Kind.FLOW)}" + (f"   aim ^ {percent(aim)}" if aim else "")
        if gauge.kv:
            signal = "" if value is None else f"{units.show(value, Kind.DP)} "
            at = "" if gauge.setting is None else f"at setting {gauge.setting:g}, "
            weak = "   weak signal" if value is not None and value < WEAK_SIGNAL else ""
            basis += f"\n{signal}{at}{units.show(gauge.kv, Kind.COEFFICIENT)}{weak}"
        self._show(
            "-" if flow is None else units.number(flow, Kind.FLOW),
            units.unit(Kind.FLOW),
            share="" if ratio is None else f"{min(100 * ratio, 9999):.0f}",
            share_unit="" if ratio is None else f"{word}\n% of\ndesign",
            band=Text.assemble(band, f"  {state}"),
            basis=basis,
        )
        self.query_one("#share").styles.color = colour

    def _show(
        self, figure: str, unit: str, *, share: str = "", share_unit: str = "", band: Text | str = "", basis: str = ""
    ) -> None:
        for id, digits in (("figure", figure), ("share", share)):
            if (shown := self.query_one(f"#{id}", Digits)).value != digits:
                shown.update(digits)
        for id, text in (("figure-unit", f"\n\n{unit}"), ("share-unit", share_unit), ("band", band), ("basis", basis)):
            line = self.query_one(f"#{id}", Static)
            if line.content != text:  # this runs ten times a second, and laying the screen out anew is dear
                line.update(text, layout=_shape(line.content) != _shape(text))
            line.display = bool(text)


def _shape(content: object) -> list[int]:
    return [len(line) for line in str(content).split("\n")]

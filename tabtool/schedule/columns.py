"""The columns that a schedule may have, and what is known of one column of a table."""

from dataclasses import dataclass, replace

from ..site.fields import FIELDS, FieldSpec
from ..units import Kind

# What a schedule may hold beyond the fields of `Equipment`. Each label is a header that names its column.
COLUMNS = FIELDS | {
    "mass_flow": FieldSpec("Mass flow", Kind.MASS_FLOW, 0, 5000),
    "head": FieldSpec("Pump head", Kind.DP, 0, 2500),
    "water_change": FieldSpec("Water ΔT", Kind.TEMPERATURE_DIFFERENCE, -100, 100),
    "system": FieldSpec("System"),
    "fluid": FieldSpec("Fluid"),
    "fluid_degc": FieldSpec("Fluid temperature", Kind.TEMPERATURE, -50, 150),
    "new_branch": FieldSpec("New branch"),
    "make": FieldSpec("Make"),
    "model": FieldSpec("Model"),
    "size": FieldSpec("Valve size"),
    "quantity": FieldSpec("Quantity"),
    "type_mark": FieldSpec("Of type"),
    "serves": FieldSpec("Valve for"),
}
FLOWS = ("design_flow_l_s", "mass_flow")
SIZED_BY = (*FLOWS, "load_kw")  # what a design flow can come from
WATER_FIGURES = (*FLOWS, "design_dp_kpa", "head", "load_kw", "water_in_degc", "water_out_degc", "water_change")


@dataclass(frozen=True)
class Column:
    """One column of a table, and what it is read as."""

    place: int = 0
    header: str = ""
    field: str | None = None  # None if it is not used
    why_not: str = ""
    unit: str = ""
    second_unit: str = ""  # of a bracketed figure in the same cell
    unit_beside: bool = False  # the next column holds each cell's unit
    circuit: str = ""  # cooling, heating, preheat or reheat
    part: int | None = None  # of a cell like 180/160
    medium: str = ""  # air or water, where its words or its unit show which
    senses: frozenset[str] = frozenset()
    preference: int = 0  # among the wordings of its field, of which the least is best
    doubtful: bool = False  # its header has words that are not known, or may mean something else
    bracketed: bool = False
    chosen: bool = False  # by the user
    check: bool = False  # it repeats another column in a second unit

    @property
    def is_for_controls(self) -> bool:
        """Tell whether it gives a point of the building's controls, and so no figure of the site."""
        return self.header.casefold().startswith("bacnet") and not self.field and not self.chosen

    @property
    def kind(self) -> Kind | None:
        return kind_of(self.field)

    @property
    def is_ceiling(self) -> bool:
        return self.field == "design_dp_kpa" and "max" in self.senses

    @property
    def meaning(self) -> str:
        """Say what the column is read as, in the words of the plain schedule."""
        if not self.field:
            return f"not used: {self.why_not}" if self.why_not else "not used"
        name = COLUMNS[self.field].label if self.field in COLUMNS else self.field
        parts = [f"{name} ({self.unit})" if self.unit else name]
        if self.circuit:
            parts.append(self.circuit)
        if self.is_ceiling:
            parts.append("ceiling")
        if self.check:
            parts.append("as a check")
        return ", ".join(parts)

    def unused(self, why: str) -> "Column":
        return replace(self, field=None, why_not=why)


def kind_of(field: str | None) -> Kind | None:
    """Give the kind of quantity that a field holds, or None for one of words."""
    return COLUMNS[field].kind if field in COLUMNS else None

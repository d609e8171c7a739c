"""What is said under the grid of the selected row."""

from ...job.state.status import JobState
from ...job.state.text_rows import fluid_words
from ...site import Equipment, Site
from ...site.valve_names import valve_label
from ...units import Kind, UnitSystem, render


def scheduled_facts(site: Site, item: Equipment, units: UnitSystem) -> str:
    """Say in two lines what the schedule gives for an item, beyond its design flow."""
    names = [item.tag]
    if item.location:
        names.append(item.location)
    if item.valve:
        names.append(valve_label(item, units) + _table_remark(site, item))
    figures = [fluid_words(site.fluid(item.tag), units)]
    if item.design_dp_kpa:
        at_most = "at most " if item.dp_is_ceiling else ""
        figures.insert(0, f"{item.kind.design_dp_name} {at_most}{units.show(item.design_dp_kpa, Kind.DP)}")
    return f"{' · '.join(names)}\n{' · '.join(figures)}"


def _table_remark(site: Site, item: Equipment) -> str:
    models = site.models_of(item.tag)
    if len(models) == 1 and models[0].grade:
        return f" (grade {models[0].grade} table)"
    if not models and not item.valve_kind.holds_flow:
        return " (no table)"
    return ""


def remarks(state: JobState, tag: str, units: UnitSystem) -> str:
    """Give why an item's result is outdated, its remark, and its open findings and notes."""
    status = state.statuses[tag]
    sentences = [status.outdated, render(status.result.remark, units) if status.result else ""]
    sentences += [render(finding.text, units) for finding in state.findings.values() if finding.tag == tag]
    sentences += [f"Note: {note.answer.note}" for note in state.notes if note.step.at == tag]
    return " ".join(sentence for sentence in sentences if sentence)

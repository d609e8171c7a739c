"""The form for all that the grid has no column for: temperatures, the coil's drop, a coefficient and a note."""

from collections.abc import Callable, Mapping

from ...site import Site
from ...steps import QUANTITIES
from ...units import UnitSystem
from ..dialogs.form import FormField
from ..dialogs.large_dialogs import LongForm

_READINGS = {
    "water_in": "Entering water",
    "water_out": "Leaving water",
    "coil_dp": "Coil drop",
    "air_in": "Entering air",
    "air_out": "Leaving air",
    "airflow": "Airflow",
    "pressure": "Pressure",
    "dp": "ΔP",
    "flow": "Flow",
}


def more_form(
    site: Site, tag: str, typed: Mapping[str, str], units: UnitSystem, save: Callable[[dict[str, str]], None]
) -> LongForm[None]:
    """Make the form, with what has been `typed` in the grid filled in. `save` may refuse it."""
    lines = [(key, f"{name} ({units.unit(QUANTITIES[key])})", "") for key, name in _READINGS.items()]
    lines.append(("setting", site[tag].kind.setting_name, "as marked"))
    lines += [(key, key.capitalize(), "of this valve, as it is set") for key in ("cv", "kv")]
    generations = [model.variant for model in site.models_of(tag)]
    if len(generations) > 1:
        lines.append(("generation", "Generation", " or ".join(generations)))
    lines.append(("note", "Note", ""))
    fields = [FormField(key, label, typed.get(key, ""), example) for key, label, example in lines]

    def submit(filled: Mapping[str, str]) -> None:
        save({key: text for key, text in filled.items() if text})

    return LongForm(f"Record at {tag}. Leave empty what was not read.", fields, "Record", submit)

"""The notes under a valve sheet that say where each Cv or Kv came from."""

from collections.abc import Sequence

from ...job.state.coefficients import Coefficients
from ...job.state.status import Status
from ...site import Site, ValveModel
from ...site.catalogue import catalogue
from ...site.valve_names import sized_for
from ..context import ReportContext
from ..document import Block, Paragraph

_GRADES = {"A": "read in the maker's or a distributor's document", "B": "read in a third party's transcription"}


def coefficient_sources(context: ReportContext, statuses: Sequence[Status]) -> list[Block]:
    """Give a note for each table that was used, and one for each coefficient that was typed."""
    job_state = context.job_state
    typed = Coefficients(context.site, job_state.starts.values(), job_state.answers)
    tags_by_origin: dict[str, list[str]] = {}
    names_by_source: dict[str, list[str]] = {}
    for status in statuses:
        result = status.result
        if not result or not result.kv:
            continue
        origin = typed.origin(result.tag, result.kv)
        model = _model_named(context.site, result.model)
        if origin:
            tags_by_origin.setdefault(origin, []).append(result.tag)
        elif model:
            names_by_source.setdefault(_source_words(model), []).append(sized_for(model.name, context.display))
    notes = [f"Coefficients of {', '.join(dict.fromkeys(names))}: {words}" for words, names in names_by_source.items()]
    notes += [f"Coefficient of {', '.join(tags)}: {origin}." for origin, tags in tags_by_origin.items()]
    return [Paragraph(note, small=True) for note in notes]


def _model_named(site: Site, name: str | None) -> ValveModel | None:
    """Find a result's model. One that was named on site is in the catalogue, and not in the job."""
    return next((model for model in (*site.models, *catalogue()) if model.name == name), None)


def _source_words(model: ValveModel) -> str:
    words = model.source or "A table of unknown source"
    if model.typed_as:
        words += f", in {model.typed_as}"
    if model.grade in _GRADES:
        words += f" (grade {model.grade}: {_GRADES[model.grade]})"
    sentences = [f"{words}.", model.note]
    scale = model.scale
    if scale and not scale.rises:
        sentences.append(f"Settings are as marked, and the valve opens towards {scale.words(0)}.")
    return " ".join(filter(None, sentences))

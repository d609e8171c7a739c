"""Asking which generation of a valve is fitted. Their Kv can differ by 12 %, and schedules rarely say."""

from collections.abc import Iterable
from typing import NamedTuple

from tabtool.site import ValveModel
from tabtool.steps import Ask, Brief, Prompter, Steps
from tabtool.steps.known_ids import VARIANT_TOPIC
from tabtool.text import join_limited

_WHY = "Their Kv tables differ. If both kinds are fitted, name each in the schedule and import it again."
_BOTH_FITTED = "One answer cannot suit both kinds. Pause, and name each valve's own in the editor."


class InstalledModel(NamedTuple):
    """The model that a valve is taken to be."""

    model: ValveModel
    assumed: bool = False  # the question was skipped


def fitted(
    prompter: Prompter, brief: Brief, tags: Iterable[str], at: str | None = None
) -> Steps[dict[str, InstalledModel]]:
    """Give the model of each tag that has one. Where a name fits several generations, ask once for its family."""
    installed: dict[str, InstalledModel] = {}
    unsure: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for tag in tags:
        models = brief.site.models_of(tag)
        if len(models) > 1:
            variants = tuple(model.variant for model in models)
            unsure.setdefault((models[0].family, variants), []).append(tag)
        elif models:
            installed[tag] = InstalledModel(models[0])
    for (family, variants), family_tags in unsure.items():
        variant, assumed = yield from _ask_variant(prompter, brief, family, variants, family_tags, at)
        for tag in family_tags:
            installed[tag] = InstalledModel(brief.site.models_of(tag)[variants.index(variant)], assumed)
    return installed


def _ask_variant(
    prompter: Prompter, brief: Brief, family: str, variants: tuple[str, ...], tags: list[str], at: str | None
) -> Steps[tuple[str, bool]]:
    """Give the variant, and whether it had to be assumed. What earlier runs were told most often is the default."""
    for_these_tags = _on_record(brief, tags, family, variants)
    earlier = for_these_tags or _on_record(brief, brief.variants, family, variants)
    default = max(earlier, key=lambda variant: len(earlier[variant]), default=variants[0])
    text = f"Which {family} is fitted? Look at the marking on a valve body, or at the submittal."
    if earlier:
        answers = "; ".join(f"{variant} for {join_limited(where, 2)}" for variant, where in earlier.items())
        text += f" An earlier run was told {answers}."
    warning = _BOTH_FITTED if len(for_these_tags) > 1 else ""
    topic = f"{VARIANT_TOPIC}:{family}"
    step = Ask(topic=topic, at=at, text=text, choices=variants, default=default, warning=warning, why=_WHY)
    answer = yield from prompter.ask(step)
    if not answer.choice:  # a variant's name is its id
        return default, True
    for variant, where in for_these_tags.items():
        if variant != answer.choice:
            prompter.warn(
                f"{join_limited(where, 2)} had been taken for {family} {variant}. If {answer.choice} is right, "
                f"the flows and settings from before are wrong. If it is not, go back."
            )
    return answer.choice, False


def _on_record(brief: Brief, tags: Iterable[str], family: str, variants: tuple[str, ...]) -> dict[str, list[str]]:
    """Group the tags by the variant that earlier runs were told is fitted there."""
    tags_by_variant: dict[str, list[str]] = {}
    for tag in tags:
        variant = brief.variants.get(tag, "")
        if variant in variants and brief.site.models_of(tag)[0].family == family:
            tags_by_variant.setdefault(variant, []).append(tag)
    return tags_by_variant

"""Which generation of a valve is fitted. Their Kv can differ by 12 %, and schedules rarely say."""

from collections.abc import Iterable
from typing import NamedTuple

from tabtool.site import ValveModel
from tabtool.steps import Ask, Brief, Prompter, Steps
from tabtool.text import join_limited

_WHY = "Their Kv tables differ. If both kinds are fitted, name each in the schedule and import it again."


class Fitted(NamedTuple):
    model: ValveModel
    assumed: bool = False  # the question was skipped


def fitted(prompter: Prompter, brief: Brief, tags: Iterable[str], at: str | None = None) -> Steps[dict[str, Fitted]]:
    """For each tag that has a table. Where a name fits several generations, its family is asked about once."""
    found: dict[str, Fitted] = {}
    unsure: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for tag in tags:
        if len(models := brief.site.models_of(tag)) > 1:
            unsure.setdefault((models[0].family, tuple(model.variant for model in models)), []).append(tag)
        elif models:
            found[tag] = Fitted(models[0])
    for (family, variants), alike in unsure.items():
        own = _on_record(brief, alike, family, variants)
        earlier = own or _on_record(brief, brief.variants, family, variants)
        default = max(earlier, key=lambda variant: len(earlier[variant]), default=variants[0])
        told = "; ".join(f"{variant} for {join_limited(where, 2)}" for variant, where in earlier.items())
        text = f"Which {family} is fitted? Look at the marking on a valve body, or at the submittal."
        text += f" An earlier run was told {told}." if told else ""
        mixed = "One answer cannot suit both kinds. Pause, and name each valve's own in the editor." * (len(own) > 1)
        step = Ask(
            topic=f"variant:{family}", at=at, text=text, choices=variants, default=default, warning=mixed, why=_WHY
        )
        answer = (yield from prompter.ask(step)).text
        for variant, where in own.items():
            if answer and answer != variant:
                prompter.warn(
                    f"{join_limited(where, 2)} had been taken for {family} {variant}. If {answer} is right, "
                    f"the flows and settings from before are wrong. If it is not, go back."
                )
        place = variants.index(answer or default)
        found |= {tag: Fitted(brief.site.models_of(tag)[place], assumed=not answer) for tag in alike}
    return found


def _on_record(brief: Brief, tags: Iterable[str], family: str, variants: tuple[str, ...]) -> dict[str, list[str]]:
    """Those of the tags that earlier runs were told about, by what they were told."""
    told: dict[str, list[str]] = {}
    for tag in tags:
        if (variant := brief.variants.get(tag, "")) in variants and brief.site.models_of(tag)[0].family == family:
            told.setdefault(variant, []).append(tag)
    return told

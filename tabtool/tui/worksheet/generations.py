"""Which generation of a valve is fitted, where its name in the schedule fits several and their Kv tables differ."""

from collections.abc import Callable, Collection

from textual.app import App

from ...job.state.answer_history import variants
from ...job.state.status import JobState
from ...runner.worksheet.values import COEFFICIENTS, GENERATION
from ..dialogs.small_dialogs import Choose
from .open_entry import DP, FLOW


class Generations:
    """Asks once for each family of valves, as a procedure does, and gives that answer with each later entry."""

    def __init__(self) -> None:
        self._by_family: dict[str, str] = {}

    def is_wanted(self, state: JobState, tag: str, keys: Collection[str]) -> bool:
        """Say whether an entry's flow hangs on a generation that is not on record."""
        if DP not in keys or not {GENERATION, FLOW, *COEFFICIENTS}.isdisjoint(keys):
            return False
        if len(state.site.models_of(tag)) < 2:
            return False
        return tag not in variants(state.site, state.starts.values(), state.answers)

    def known(self, state: JobState, tag: str) -> str | None:
        models = state.site.models_of(tag)
        told = self._by_family.get(models[0].family)
        return told if told in [model.variant for model in models] else None

    def ask(self, app: App[None], state: JobState, tag: str, then: Callable[[], None]) -> None:
        models = state.site.models_of(tag)
        family = models[0].family

        def chosen(place: int | None) -> None:
            if place is not None:
                self._by_family[family] = models[place].variant
                then()

        question = (
            f"Which {family} is fitted at {tag}? Look at the marking on its body. The answer is taken for each "
            f"{family} that you record until the job is closed. For one that differs, use F4."
        )
        app.push_screen(Choose(question, [(model.variant, "") for model in models]), chosen)

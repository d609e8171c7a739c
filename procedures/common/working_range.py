"""Asking for the pressures between which a valve holds its flow, where the schedule does not give them."""

import re
from dataclasses import replace

from tabtool.errors import Refused
from tabtool.site import Equipment
from tabtool.steps import Ask, Prompter, Steps
from tabtool.units import Kind, parse
from tabtool.units.parse import number_and_unit

_MOST_TRIES = 3
_BETWEEN = re.compile(r"\s*(?:-|–|\bto\b|\.\.)\s*")
_WHY = "Outside its working range a valve cannot hold its flow. Ranges differ, even between cartridges of one make."


class WorkingRanges:
    """The ranges that one run has been told. The last is offered for the next valve."""

    def __init__(self, prompter: Prompter) -> None:
        self._prompter = prompter
        self._told: dict[str, tuple[float, float] | None] = {}  # None where the question was skipped
        self._last_answer: str | None = None

    def applied(self, item: Equipment) -> Equipment:
        """Give an item with the range that was told for it, if one was."""
        told = self._told.get(item.tag)
        if not told:
            return item
        return replace(item, min_dp_kpa=told[0], max_dp_kpa=told[1])

    def was_told(self, item: Equipment) -> bool:
        return bool(self._told.get(item.tag))

    def is_unknown(self, item: Equipment) -> bool:
        """Say whether there is no range to judge a valve by, not even a usual one."""
        return item.valve_kind.range_varies and not self.applied(item).min_dp_kpa

    def settle(self, item: Equipment, dp: float | None = None) -> Steps[None]:
        """Ask once for a range that is not scheduled: always of a limiter, and of another if `dp` would fail it."""
        if item.min_dp_kpa or item.tag in self._told or item.valve_kind.reports_flow:
            return
        least, most = item.working_range_kpa
        would_fail = dp is not None and not least <= dp <= most and not item.max_dp_kpa
        if item.valve_kind.range_varies or would_fail:
            self._told[item.tag] = yield from self._ask(item.tag)

    def _ask(self, tag: str) -> Steps[tuple[float, float] | None]:
        text = f"What is the working range of {tag}? Type it as on its tag, like 2-32 psi."
        step = Ask(topic="working-range", at=tag, text=text, default=self._last_answer, why=_WHY)
        for _ in range(_MOST_TRIES):
            answer = yield from self._prompter.ask(step)
            if not answer.text:
                break
            try:
                told = parse_range(answer.text)
            except Refused as fault:
                self._prompter.warn(str(fault))
                continue
            self._last_answer = answer.text
            return told
        return None


def parse_range(text: str) -> tuple[float, float]:
    """Read a range of pressure, in kPa. Its first end may leave its unit to the second."""
    ends = _BETWEEN.split(text.strip())
    if len(ends) != 2:
        raise Refused(f"'{text}' is not a range with two ends.")
    most = parse(ends[1], Kind.DP)
    _, unit = number_and_unit(ends[1], Kind.DP)
    least = parse(ends[0], Kind.DP, unit)
    if not 0 < least < most:
        raise Refused(f"'{text}' must rise from a pressure over zero.")
    return least, most

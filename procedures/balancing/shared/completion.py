"""Carrying a balance through to its end: section by section, and then the closing steps."""

from collections.abc import Callable

from tabtool.steps import Outcome, Result, Steps

from ...common.last_step import CAPPED, MARKED, WHY_MARKED, last_step
from .bypasses import set_bypasses
from .diversity import open_section, plan_sections, reopen_controls
from .excess_head import read_head_as_left
from .pressure_independent import check_pivs_as_left
from .pump_findings import report_pump
from .results import build_outcome, section_results
from .session import BalancingSession
from .set_point import check_set_point


def balance_by_sections(
    session: BalancingSession, balance_section: Callable[[BalancingSession], Steps[None]]
) -> Steps[Outcome]:
    """Balance each section by the method given, and finish. A system without diversity is one section."""
    results: dict[str, Result] = {}
    sections = yield from plan_sections(session)
    for section in sections:
        is_open = yield from open_section(session, section)
        if not is_open:
            break
        yield from balance_section(session)
        yield from check_pivs_as_left(session)
        yield from read_head_as_left(session)
        results |= section_results(session, section.remark)
        report_pump(session, results.get(session.pump.tag) if session.network.has_pump else None)
        yield from set_bypasses(session)
        yield from check_set_point(session)
    yield from reopen_controls(session)
    yield from lock_up(session)
    return build_outcome(session, results)


def lock_up(session: BalancingSession) -> Steps[None]:
    return last_step(session.prompter, session.network.root.tag, "locked", (MARKED, CAPPED), WHY_MARKED)

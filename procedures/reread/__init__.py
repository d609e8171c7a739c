"""One round that reads again only the outdated results. Nothing is turned, and each reading is a new final."""

from dataclasses import replace

from tabtool.errors import Refused
from tabtool.steps import Brief, Outcome, Procedure, Result, Steps

from ..common.guide import Guide
from ..common.scald_warning import confirm_precautions
from ..piv.controls import Controls
from .reading import is_readable, is_sum, read_again
from .sums import with_sums

_OWN_TEST = "It was not read again. Its result came from another test, which must be run again."
_NOT_COMMANDED = "The control valves were not confirmed to stand as they did for its final."


def _run(brief: Brief) -> Steps[Outcome]:
    top = brief.tags[0]
    if not brief.outdated:
        raise Refused(f"No result on {top} is outdated, so there is nothing to read again.")
    in_pipe_order = [item.tag for item in brief.site.walk(*brief.tags) if item.tag in brief.outdated]
    to_visit = [tag for tag in in_pipe_order if is_readable(brief, tag)]
    left = [tag for tag in in_pipe_order if tag not in to_visit and not is_sum(brief, tag)]
    if len(left) == len(in_pipe_order):
        raise Refused(f"The outdated results on {top}, such as that of {left[0]}, need their own test to be run again.")

    prompter = Guide()
    results: dict[str, Result] = {}
    if to_visit:
        results = yield from _go_round(prompter, brief, to_visit)
    results = with_sums(brief, results)
    for tag in left:
        results[tag] = Result(tag=tag, verdict="skipped", remark=_OWN_TEST)
    return Outcome([results[tag] for tag in in_pipe_order], prompter.findings)


def _go_round(prompter: Guide, brief: Brief, tags: list[str]) -> Steps[dict[str, Result]]:
    """Read the tags in pipe order. With diversity, each is read in the section that its final was read in."""
    prompter.stage = "Getting ready"
    yield from confirm_precautions(prompter, brief.site, brief.tags[0])
    terminals = brief.site.terminals(*brief.tags)
    controls = Controls(prompter, brief.site, brief.tags[0], terminals)
    sections: dict[tuple[str, ...], list[str]] = {}
    for tag in tags:
        sections.setdefault(brief.outdated[tag].closed, []).append(tag)
    commanded = None  # the control valves that were last asked to be closed

    def visit(tag: str, number: int) -> Steps[Result]:
        nonlocal commanded
        closed = brief.outdated[tag].closed
        if closed != commanded:
            commanded = closed
            yield from controls.open_only([terminal for terminal in terminals if terminal.tag not in closed])
        prompter.stage = f"Reading again, {number} of {len(tags)}"
        result = yield from read_again(prompter, brief, tag)
        if not controls.confirmed and result.verdict != "skipped":
            return replace(result, verdict="inconclusive", remark=_NOT_COMMANDED)
        return result

    results = yield from prompter.visit_each([tag for section in sections.values() for tag in section], visit)
    yield from controls.open_again()
    return results


reread = Procedure(
    title="Read outdated results again",
    summary="Go once to each valve whose result is outdated, and take a new final. Nothing is turned.",
    run=_run,
    rank=0,  # it is offered only while something is outdated
    renews=True,
    takes_detours=True,
    schedule_checks=(),
)

"""Witnessing: read a sample again while the commissioning agent watches. The finals are compared, never replaced."""

from tabtool.errors import Refused
from tabtool.site import Site
from tabtool.steps import Brief, Finding, Outcome, Procedure, Steps

from .rereading import can_read_again, recheck, recheck_setpoint
from .setup import Visit, check_setting, get_ready
from .terms import agree_terms


def _run(brief: Brief) -> Steps[Outcome]:
    site, head = brief.site, brief.tags[0]
    pumps = [item.tag for item in site.walk(*brief.tags) if item.kind.drives_water and item.tag in brief.finals]
    valves = [tag for tag, final in brief.finals.items() if tag not in pumps and can_read_again(final)]
    if not (valves or pumps):
        raise Refused(f"There are no finals on {head} to witness yet. Finish a balance or a verification first.")
    # A valve that carries all of a pump's flow is where that flow is read.
    mains = [fed[0].tag for pump in pumps if len(fed := site.children(pump)) == 1 and fed[0].tag in valves]
    others = [tag for tag in valves if tag not in mains]
    terms = yield from agree_terms(brief)
    drawn, visit = terms.sample(others), Visit(brief, terms)
    yield from get_ready(visit)

    # A pump's speed is seen to first and its head read last, since a valve that is off its setting shifts the head.
    visit.stage = "Witness, pumps"
    for tag in pumps:
        yield from check_setting(visit, brief.finals[tag].result, None)
    sections = list(dict.fromkeys(brief.finals[tag].closed for tag in (*mains, *drawn)))
    chosen = [*sorted((*mains, *drawn), key=lambda tag: sections.index(brief.finals[tag].closed)), *pumps]
    results = {}
    for number, tag in enumerate(chosen, 1):
        visit.stage = f"Witness, {number} of {len(chosen)}"
        yield from visit.close_only(brief.finals[tag].closed)
        results[tag] = yield from recheck(visit, brief.finals[tag])
    yield from visit.close_only(())
    for tag, setpoint in brief.setpoints.items():
        visit.stage = "Witness, set point"
        results[tag] = yield from recheck_setpoint(visit, tag, setpoint, results.get(tag))

    missed = [tag for tag, result in results.items() if result.verdict != "pass"]
    accepted = terms.accepts(missed, drawn)
    verdict = f"{'Accepted' if accepted else 'Not accepted'}: {len(results) - len(missed)} of {len(results)} agree."
    kind = "witnessed" if accepted else "witness-failed"
    always = list(dict.fromkeys((*pumps, *mains, *brief.setpoints)))
    finding = Finding(head, kind, f"{verdict} {terms.stated(len(drawn), len(others), always)}")
    return Outcome(list(results.values()), [finding, *visit.findings], final=False)


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    flowing = any(item.kind.drives_water or site.design_flow(item.tag) for item in site.walk(*tags))
    return "" if flowing else "it has no pump and nothing with a design flow"


witness = Procedure(
    title="Witness",
    summary="Read a random sample, and every pump and set point, again for the commissioning agent. The finals stay.",
    run=_run,
    unfit=_unfit,
    rank=90,
    rechecks=True,
    schedule_checks=(),
)

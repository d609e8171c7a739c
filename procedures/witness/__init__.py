"""Witnessing: read a sample again while the commissioning agent watches. The finals are compared, never replaced."""

from tabtool.errors import Refused
from tabtool.site import Site
from tabtool.steps import Brief, Finding, Outcome, Procedure, Result, Steps, finding_kinds

from .rereading import can_read_again, recheck, recheck_setpoint
from .setup import Visit
from .terms import agree_terms


def _run(brief: Brief) -> Steps[Outcome]:
    top = brief.tags[0]
    pumps = [item.tag for item in brief.site.walk(*brief.tags) if item.kind.drives_water and item.tag in brief.finals]
    valves = [tag for tag, final in brief.finals.items() if tag not in pumps and can_read_again(final)]
    if not valves and not pumps:
        raise Refused(f"There are no finals on {top} to witness yet. Finish a balance or a verification first.")
    mains = _mains(brief.site, pumps, valves)
    in_the_draw = [tag for tag in valves if tag not in mains]
    terms = yield from agree_terms(brief)
    drawn = terms.sample(in_the_draw)
    visit = Visit(brief, terms)
    yield from visit.get_ready()
    results = yield from _read_again(visit, pumps, [*mains, *drawn])

    always_read = list(dict.fromkeys((*pumps, *mains, *brief.setpoints)))
    conclusion = _conclusion(visit, results, drawn, terms.stated(len(drawn), len(in_the_draw), always_read))
    return Outcome(list(results.values()), [conclusion, *visit.findings], final=False)


def _mains(site: Site, pumps: list[str], valves: list[str]) -> list[str]:
    """Give the valves that carry all of a pump's flow, since that is where its flow is read."""
    mains = []
    for pump in pumps:
        fed = site.children(pump)
        if len(fed) == 1 and fed[0].tag in valves:
            mains.append(fed[0].tag)
    return mains


def _read_again(visit: Visit, pumps: list[str], valves: list[str]) -> Steps[dict[str, Result]]:
    """Read the valves section by section, then the pumps, then the set points."""
    finals = visit.brief.finals
    # A pump's speed is seen to first and its head read last, since a valve that is off its setting shifts the head.
    visit.stage = "Witness, pumps"
    for tag in pumps:
        yield from visit.check_setting(finals[tag].result, None)
    sections = list(dict.fromkeys(finals[tag].closed for tag in valves))
    route = sorted(valves, key=lambda tag: sections.index(finals[tag].closed))

    def read(tag: str, number: int) -> Steps[Result]:
        visit.stage = f"Witness, {number} of {len(valves) + len(pumps)}"
        yield from visit.close_only(finals[tag].closed)
        return (yield from recheck(visit, finals[tag]))

    results = yield from visit.visit_each(route, read)
    results |= yield from visit.visit_each(pumps, lambda tag, number: read(tag, len(valves) + number))
    yield from visit.close_only(())
    visit.stage = "Witness, set point"
    for tag, setpoint in visit.brief.setpoints.items():
        results[tag] = yield from recheck_setpoint(visit, tag, setpoint, results.get(tag))
    return results


def _conclusion(visit: Visit, results: dict[str, Result], drawn: list[str], stated_terms: str) -> Finding:
    """Give the finding that says whether the work is accepted."""
    top = visit.brief.tags[0]
    missed = [tag for tag, result in results.items() if result.verdict != "pass"]
    tally = f"{len(results) - len(missed)} of {len(results)} agree. {stated_terms}"
    if visit.terms.accepts(missed, drawn):
        return Finding(top, finding_kinds.WITNESSED.id, f"Accepted: {tally}")
    return Finding(top, finding_kinds.WITNESS_FAILED.id, f"Not accepted: {tally}")


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    if any(item.kind.drives_water or site.design_flow(item.tag) for item in site.walk(*tags)):
        return ""
    return "it has no pump and nothing with a design flow"


witness = Procedure(
    title="Witness",
    summary="Read a random sample, and every pump and set point, again for the commissioning agent. The finals stay.",
    run=_run,
    unfit=_unfit,
    rank=90,
    revision=2,
    rechecks=True,
    takes_detours=True,
    schedule_checks=(),
)

"""Adding up again the results that are only sums: those of pumps, and of branches with no valve."""

from collections.abc import Mapping
from dataclasses import replace

from tabtool.site import Site
from tabtool.steps import Brief, Result

from .reading import design_flow, is_sum

_NO_SUM = "Not all that it feeds has a flow that holds, so there is no new sum."


def with_sums(brief: Brief, read: Mapping[str, Result]) -> dict[str, Result]:
    """Give the results that were read, with a new sum for each outdated one."""
    results = dict(read)
    flows = dict(brief.flows)
    flows |= {tag: result.flow_l_s for tag, result in read.items() if result.flow_l_s is not None}
    in_sections = any(final.closed for final in brief.outdated.values())  # whose flows never ran together
    for tag in brief.outdated:
        if not is_sum(brief, tag) or tag in flows:
            continue
        seen = read.get(tag, Result(tag=tag, verdict="inconclusive"))
        if seen.verdict == "skipped" or seen.remark:  # it was not read, or not as it should be
            continue
        flow = _flow_fed(brief.site, tag, flows)
        design = design_flow(brief, tag)
        if flow is None or not design or in_sections:
            results[tag] = Result(tag=tag, verdict="skipped", remark=_NO_SUM)
            continue
        band = brief.band(tag)
        results[tag] = replace(
            seen,
            verdict="pass" if band.holds(flow / design) else "fail",
            basis="inferred",
            flow_l_s=flow,
            design_l_s=design,
            tolerance=band,
            remark="The sum of the flows that it feeds.",
        )
    return results


def _flow_fed(site: Site, tag: str, flows: Mapping[str, float]) -> float | None:
    fed = []
    for child in site.children(tag):
        if not site.connected_flow(child.tag):
            continue
        flow = flows[child.tag] if child.tag in flows else _flow_fed(site, child.tag, flows)
        if flow is None:
            return None
        fed.append(flow)
    return sum(fed) if fed else None

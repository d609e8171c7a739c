"""Turning the readings taken as left into results and findings."""

from dataclasses import replace

from tabtool.steps import Outcome, Prompter, Result, Verdict, finding_kinds
from tabtool.steps.finding_kinds import FindingKind
from tabtool.steps.judging import flow_verdict
from tabtool.units import Amount, Kind

from .node import Node
from .reading import cautions
from .session import BalancingSession
from .wording import percent


def section_results(session: BalancingSession, remark: str = "") -> dict[str, Result]:
    """Give the results of the section that has just been read, by tag, and add the cautions about its readings."""
    results = {}
    for valve in session.network.valves():
        if valve.in_section and valve.reading:
            results[valve.tag] = _measured_result(valve, remark)
            session.prompter.findings += cautions(valve)
    if session.network.has_pump and session.in_first_section:
        results[session.pump.tag] = _pump_result(session, results, remark)
    return results


def build_outcome(session: BalancingSession, results: dict[str, Result]) -> Outcome:
    """Give a result for everything in the run, read or not, with the findings that only the end can show."""
    network, prompter = session.network, session.prompter
    listed = []
    if network.has_pump:
        listed.append(results.get(network.root.tag) or _summed_result(network.root, 0.0, None, "Not read."))
    for valve in network.valves():
        if valve.tag in results:
            listed.append(results[valve.tag])
            _explain_failure(prompter, valve, results[valve.tag])
        else:
            listed.append(_unread_result(session, valve, results))
        if _is_left_shut(valve):
            text = "This valve has been left shut. Open it before the system goes into use."
            prompter.add_finding(valve.tag, finding_kinds.LEFT_SHUT, text)
    if network.has_pump:
        _report_open_path(session)
    return Outcome(listed, prompter.findings, session.pump.set_point)


def _is_left_shut(valve: Node) -> bool:
    """Say whether it stands shut. On a scale that is not known, 0 may as well be fully open, so its flow tells."""
    if valve.handwheel:
        return valve.is_shut
    return valve.setting == 0 and not valve.has_flow


def _measured_result(valve: Node, section_remark: str) -> Result:
    assert valve.reading and valve.model
    reading = valve.reading
    verdict = _verdict(valve)
    flow: float | None = reading.flow
    as_found_flow = valve.as_found_flow
    remarks = [section_remark]
    if valve.design != valve.scheduled_flow:
        remarks.append("Design is that of its open terminals.")
        as_found_flow = None
    elif as_found_flow is None and valve.children:
        as_found_flow = _as_found_behind(valve)
        remarks.append("" if as_found_flow is None else "As found is the sum of its terminals.")
    if valve.is_left_out:
        remarks.append(f"Left out of the balance: {valve.reason}.")
    if not reading.flow:
        remarks.append("No measurable flow.")
        flow = 0.0 if verdict == "fail" else None
    return Result(
        tag=valve.tag,
        verdict=verdict,
        flow_l_s=flow,
        design_l_s=valve.design,
        found_l_s=as_found_flow,
        setting=reading.setting,
        dp_kpa=reading.dp,
        kv=reading.kv,
        density=valve.density,
        model=valve.model.name or None,
        tolerance=valve.band,
        remark=" ".join(filter(None, remarks)),
    )


def _as_found_behind(partner: Node) -> float | None:
    flows = [terminal.as_found_flow for terminal in partner.terminals() if terminal.design]
    return None if None in flows else sum(filter(None, flows))


def _verdict(valve: Node) -> Verdict:
    assert valve.reading
    reading = valve.reading
    if reading.kv and reading.dp is not None:
        return flow_verdict(replace(valve.gauge(), kv=reading.kv), reading.dp, valve.model)
    return flow_verdict(replace(valve.gauge(), kv=None), reading.flow, valve.model)


def _flow_through(node: Node, results: dict[str, Result]) -> float | None:
    """Give the sum of what it feeds, if all of that was read."""
    flows = []
    for child in node.children:
        if not child.design:
            continue
        flow = results[child.tag].flow_l_s if child.tag in results else _flow_through(child, results)
        if flow is None:
            return None
        flows.append(flow)
    return sum(flows) if flows else None


def _summed_result(node: Node, design: float, flow: float | None, remark_if_skipped: str) -> Result:
    if flow is None or not design:
        return Result(tag=node.tag, verdict="skipped", design_l_s=design or None, remark=remark_if_skipped)
    return Result(
        tag=node.tag,
        verdict="pass" if node.band.holds(flow / design) else "fail",
        basis="inferred",
        flow_l_s=flow,
        design_l_s=design,
        tolerance=node.band,
        remark="The sum of the flows that it feeds.",
    )


def _pump_result(session: BalancingSession, results: dict[str, Result], section_remark: str) -> Result:
    root = session.network.root
    design = root.item.design_flow_l_s or root.design
    result = _summed_result(root, design, _flow_through(root, results), "Not all that it feeds was read.")
    as_found_flows = [child.as_found_flow for child in root.children]
    return replace(
        result,
        found_l_s=None if None in as_found_flows else sum(filter(None, as_found_flows)),
        setting=session.pump.speed,
        dp_kpa=session.pump.head_as_left,
        remark=f"{result.remark} {section_remark}".strip(),
    )


def _unread_result(session: BalancingSession, valve: Node, results: dict[str, Result]) -> Result:
    flow = None
    # Flows read in different sections never ran together, and a skipped valve stays visibly skipped.
    if session.in_first_section and not valve.model:
        flow = _flow_through(valve, results)
    reason = valve.reason if valve.is_unreadable else "its section was not balanced"
    result = _summed_result(valve, valve.scheduled_flow, flow, f"Not read: {reason}.")
    if valve.as_found_flow is not None:
        result = replace(result, found_l_s=valve.as_found_flow, setting=valve.setting)
    dp = session.network.piv_pressures.get(valve)
    if dp is not None:
        remark = ("Its flow was not read. The balance leaves ", Amount(dp, Kind.DP), " across its valve.")
        result = replace(result, dp_kpa=dp, remark=remark)
    return result


def _has_finding(prompter: Prompter, *kinds: FindingKind) -> bool:
    return any(finding.meaning in kinds for finding in prompter.findings)


def _explain_failure(prompter: Prompter, valve: Node, result: Result) -> None:
    """Say why a terminal failed, unless another finding does."""
    if result.verdict != "fail" or result.percent is None or valve.children:
        return
    if valve.is_left_out or _has_finding(prompter, finding_kinds.PUMP_SHORT, finding_kinds.SUPPLY_SHORT):
        return
    share = percent(result.percent / 100)
    if valve.is_open and not valve.stands_in_for and result.percent < 100:
        kind = finding_kinds.SHORT_OF_FLOW
        is_known_open = not valve.handwheel or valve.handwheel.fully_open is not None
        how_far = "fully open" if is_known_open else "as far open as its table goes"
        text = f"It gets {share} of design though {how_far}."
    elif valve.handwheel and valve.setting == valve.handwheel.narrowest:
        kind = finding_kinds.OVERSIZED_VALVE
        text = f"It passes {share} of design at the lowest Kv in its table."
    else:
        kind = finding_kinds.UNSETTLED
        text = f"It stands at {share} of design and would not settle nearer."
    prompter.add_finding(valve.tag, kind, text)


def _report_open_path(session: BalancingSession) -> None:
    """Name a path that is fully open from the pump to a balanced terminal, or report that there is none."""
    network, prompter = session.network, session.prompter
    balanced = [terminal for terminal in network.terminals() if terminal.has_flow and not terminal.is_left_out]
    index_pivs = [valve.stands_in_for for valve in network.valves() if valve.stands_in_for]
    index_pivs += [piv for piv in network.piv_pressures if piv.parent and piv.parent.index is piv]
    for terminal in (*balanced, *index_pivs):
        path = [terminal, *(above for above in terminal.ancestors() if above.model)][::-1]
        if all(valve.is_open and not valve.stands_in_for for valve in path if valve.model):
            prompter.add_finding(terminal.tag, finding_kinds.OPEN_PATH, _describe_open_path(path))
            return
    if not _has_finding(prompter, finding_kinds.IMPELLER_TRIM):
        text = "No path to a balanced terminal is fully open, so the pump works harder than it need. Balance again."
        prompter.add_finding(network.root.tag, finding_kinds.NO_OPEN_PATH, text)


def _describe_open_path(path: list[Node]) -> str:
    text = "Fully open from the pump: " + " > ".join(valve.tag for valve in path)
    oversized = [valve.tag for valve in path if valve.handwheel and valve.setting != valve.handwheel.fully_open]
    if oversized:
        text += f", but for {' and '.join(oversized)}, turned down to give a signal"
    return f"{text}."

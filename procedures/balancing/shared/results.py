"""Turning the readings taken as left into results and findings."""

from dataclasses import replace

from tabtool.hydraulics.valves import LEAST_SIGNAL, METER_NOISE
from tabtool.steps import Outcome, Result, Verdict
from tabtool.units import Amount, Kind

from .node import Valve, percent
from .session import Plant, cautions


def results_of(plant: Plant, remark: str) -> dict[str, Result]:
    """Of the section that has just been read."""
    results = {}
    for valve in plant.root.walk():
        if valve.in_section and valve.reading:
            results[valve.tag] = _measured(plant, valve, remark)
            plant.findings += cautions(valve)
    if plant.has_pump and plant.first_section:
        results[plant.root.tag] = _pump(plant, results, remark)
    return results


def _measured(plant: Plant, valve: Valve, remark: str) -> Result:
    assert valve.reading and valve.model
    reading, whole = valve.reading, valve.design == plant.brief.site.design_flow(valve.tag)
    remarks = [remark, "" if whole else "Design is that of its open terminals."]
    if valve.left_out:
        remarks.append(f"Left out of the balance: {valve.left_out}.")
    if not reading.flow:
        remarks.append("No measurable flow.")
    verdict = _verdict(valve)
    return Result(
        tag=valve.tag,
        verdict=verdict,
        flow_l_s=reading.flow or (0.0 if verdict == "fail" else None),
        design_l_s=valve.design,
        found_l_s=valve.found if whole else None,
        setting=reading.setting,
        dp_kpa=reading.value if valve.quantity == "dp" else None,
        kv=valve.kv,
        density=valve.density,
        model=valve.model.name,
        tolerance=valve.band,
        remark=" ".join(filter(None, remarks)),
    )


def _verdict(valve: Valve) -> Verdict:
    assert valve.reading and valve.model
    band, flow, signal = valve.band, valve.reading.flow, valve.reading.value
    if valve.quantity == "dp" and signal < LEAST_SIGNAL:
        # So faint a signal can fail a valve, if it is far enough out, but cannot pass one.
        lowest, highest = (valve.signal_at(end * valve.design) for end in (band.low, band.high))
        return "inconclusive" if lowest - METER_NOISE <= signal <= highest + METER_NOISE else "fail"
    if not band.holds(flow / valve.design):
        return "fail"
    scale = valve.model.flow_range
    return "inconclusive" if scale and not scale[0] <= flow <= scale[1] else "pass"


def _flow_through(valve: Valve, results: dict[str, Result]) -> float | None:
    """The sum of what it feeds, if all of that was read."""
    flows = [
        results[c.tag].flow_l_s if c.tag in results else _flow_through(c, results) for c in valve.children if c.design
    ]
    return sum(flow for flow in flows if flow is not None) if flows and None not in flows else None


def _summed(valve: Valve, design: float, flow: float | None, remark: str) -> Result:
    if flow is None or not design:
        return Result(tag=valve.tag, verdict="skipped", design_l_s=design or None, remark=remark)
    return Result(
        tag=valve.tag,
        verdict="pass" if valve.band.holds(flow / design) else "fail",
        basis="inferred",
        flow_l_s=flow,
        design_l_s=design,
        tolerance=valve.band,
        remark="The sum of the flows that it feeds.",
    )


def _pump(plant: Plant, results: dict[str, Result], remark: str) -> Result:
    pump = plant.root
    flow = _flow_through(pump, results)
    result = _summed(pump, pump.item.design_flow_l_s or pump.design, flow, "Not all that it feeds was read.")
    found = [child.found for child in pump.children]
    return replace(
        result,
        found_l_s=None if None in found else sum(filter(None, found)),
        setting=pump.setting,
        dp_kpa=plant.head,
        remark=f"{result.remark} {remark}".strip(),
    )


def close(plant: Plant, results: dict[str, Result]) -> Outcome:
    """A result for everything in the run, read or not, and the findings that only the end can show."""
    listed = [results.get(plant.root.tag) or _summed(plant.root, 0.0, None, "Not read.")] if plant.has_pump else []
    for valve in plant.root.walk():
        if result := results.get(valve.tag):
            _explain_failure(plant, valve, result)
        else:
            # Flows read in different sections never ran together, and a skipped valve stays visibly skipped.
            flow = _flow_through(valve, results) if plant.first_section and not valve.model else None
            design = plant.brief.site.design_flow(valve.tag) or 0.0
            result = _summed(valve, design, flow, f"Not read: {valve.unread or 'its section was not balanced'}.")
            result = replace(result, found_l_s=valve.found, setting=valve.setting if valve.found is not None else None)
            if (dp := plant.regulators.get(valve)) is not None:
                left = "Its flow was not read. The balance leaves ", Amount(dp, Kind.DP), " across its valve."
                result = replace(result, dp_kpa=dp, remark=left)
        listed.append(result)
        if valve.setting == 0:
            plant.find(valve, "left-shut", "This valve has been left shut. Open it before the system goes into use.")
    if plant.has_pump:
        _find_open_path(plant)
    return Outcome(listed, plant.findings, plant.setpoint)


def _explain_failure(plant: Plant, valve: Valve, result: Result) -> None:
    short_all_round = any(finding.kind in ("pump-short", "supply-short") for finding in plant.findings)
    if result.verdict != "fail" or valve.left_out or valve.children or short_all_round or result.percent is None:
        return
    share = percent(result.percent / 100)
    if valve.is_open and not valve.stands_in_for and result.percent < 100:
        plant.find(valve, "short-of-flow", f"It gets {share} of design though fully open.")
    elif valve.scale and valve.setting == valve.scale.least:
        plant.find(valve, "oversized-valve", f"It passes {share} of design at the lowest setting in its table.")
    else:
        plant.find(valve, "unsettled", f"It stands at {share} of design and would not settle nearer.")


def _find_open_path(plant: Plant) -> None:
    flowing = [end for end in plant.root.terminals() if end.reading and end.reading.flow and not end.left_out]
    for terminal in (*flowing, *(valve.stands_in_for for valve in plant.root.walk() if valve.stands_in_for)):
        path = [terminal, *(valve for valve in terminal.ancestors() if valve.model)][::-1]
        if all(valve.is_open and not valve.stands_in_for for valve in path if valve.model):
            oversized = [valve.tag for valve in path if valve.scale and valve.setting != valve.scale.most]
            but = f", but for {' and '.join(oversized)}, turned down to give a signal" if oversized else ""
            route = " > ".join(valve.tag for valve in path)
            plant.find(terminal, "open-path", f"Fully open from the pump: {route}{but}.")
            return
    if not any(finding.kind == "impeller-trim" for finding in plant.findings):
        plant.find(
            plant.root,
            "no-open-path",
            "No path to a balanced terminal is fully open, so the pump works harder than it need. Balance again.",
        )

"""What to do after an entry on the worksheet."""

from ...hydraulics.valves import valve_dp
from ...steps import Outcome
from ...units import Amount, Kind, Words


def advice(outcome: Outcome) -> Words:
    """Say what would give design flow, or why there is no flow to judge."""
    if not outcome.results:
        return "Recorded."
    result = outcome.results[0]
    if result.verdict == "pass":
        return "It is within its band."
    if result.flow_l_s is None or not result.design_l_s:
        return result.remark
    if result.kv and result.density:
        wanted = valve_dp(result.kv, result.design_l_s, result.density)
        return "Design flow would read ", Amount(wanted, Kind.DP), " with this coefficient."
    return "Turn it until the flow is ", Amount(result.design_l_s, Kind.FLOW), "."

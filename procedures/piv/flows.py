"""The verdict on a flow that has an uncertainty."""

from dataclasses import replace

from tabtool.steps import Result
from tabtool.units import Amount, Kind

from .causes import TOO_LITTLE, TOO_MUCH
from .uncertainty import TOO_CLOSE, UncertainValue, band_words

Formula = tuple[str | Amount, ...]  # how a flow was found, ending in " = "


def judge_flow(result: Result, flow: UncertainValue, formula: Formula) -> Result:
    """Fill in a blank result with a flow, its verdict against the result's band, and the arithmetic."""
    assert result.design_l_s and result.tolerance
    least = result.tolerance.low * result.design_l_s
    most = result.tolerance.high * result.design_l_s
    working = (("Flow = ", *formula, *flow.words(Kind.FLOW), "."), band_words(least, most, Kind.FLOW))
    result = replace(result, verdict=flow.against(least, most), flow_l_s=flow.value, working=working)
    if flow.is_estimate:
        result = replace(result, basis="inferred", working=(*working, "The flow is an estimate, and was not measured."))
    if result.verdict == "inconclusive":
        return replace(result, remark=TOO_CLOSE)
    if result.verdict == "fail":
        return replace(result, causes=TOO_LITTLE if flow.value < least else TOO_MUCH)
    return result

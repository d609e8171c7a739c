"""The verdict on a flow that has an uncertainty."""

from dataclasses import replace

from tabtool.steps import Result
from tabtool.units import Amount, Kind

from .checks import TOO_LITTLE, TOO_MUCH
from .uncertainty import TOO_CLOSE, Measure, band_words


def judge_flow(result: Result, flow: Measure, formula: tuple[str | Amount, ...]) -> Result:
    assert result.design_l_s and result.tolerance
    least, most = result.tolerance.low * result.design_l_s, result.tolerance.high * result.design_l_s
    verdict = flow.against(least, most)
    return replace(
        result,
        verdict=verdict,
        flow_l_s=flow.value,
        working=(("Flow = ", *formula, *flow.words(Kind.FLOW), "."), band_words(least, most, Kind.FLOW)),
        remark=TOO_CLOSE * (verdict == "inconclusive"),
        causes=() if verdict != "fail" else TOO_LITTLE if flow.value < least else TOO_MUCH,
    )

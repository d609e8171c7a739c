"""The water temperature drop: a small drop means too much flow, and a large one too little."""

from dataclasses import replace

from tabtool.site import Equipment
from tabtool.steps import Label, Result, Steps
from tabtool.units import Amount, Kind

from .causes import DIRTY_COIL, TOO_LITTLE, TOO_MUCH
from .checks import Verifier
from .method import Method
from .temperatures import check_change, heating_only
from .uncertainty import TOO_CLOSE, UncertainValue, band_words

_DROP = Kind.TEMPERATURE_DIFFERENCE


def _check(verifier: Verifier, terminal: Equipment, result: Result) -> Steps[Result]:
    return check_change(verifier, terminal, result, warmer="water_in", cooler="water_out", judge=_judge)


def _judge(result: Result, drop: UncertainValue, design: float) -> Result:
    assert result.tolerance
    # The band is of flow, which goes the other way: 10 % more flow is taken for 10 % less drop.
    least = design * (2 - result.tolerance.high)
    most = design * (2 - result.tolerance.low)
    working = (
        ("Drop = entering water − leaving water = ", *drop.words(_DROP), "; design ", Amount(design, _DROP), "."),
        band_words(least, most, _DROP),
    )
    result = replace(result, verdict=drop.against(least, most), working=working)
    if result.verdict == "pass":
        return result
    if result.verdict == "inconclusive":
        return replace(result, remark=TOO_CLOSE)
    if drop.value > design:
        return replace(result, remark="Too little flow.", causes=TOO_LITTLE)
    return replace(result, remark="Too much flow.", causes=(*TOO_MUCH, DIRTY_COIL))


METHOD = Method(
    title=Label("by-water-temperature", "Water temperature drop"),
    summary="Compares a heating coil's drop with design. It gives no flow.",
    rank=43,
    revision=2,
    check=_check,
    unfit_for=heating_only,
)
water_dt = METHOD.procedure

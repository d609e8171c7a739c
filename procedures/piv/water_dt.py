"""The water temperature drop: a small drop means too much flow, and a large one too little."""

from dataclasses import replace
from functools import partial

from tabtool.steps import Result
from tabtool.units import Amount, Kind

from .checks import TOO_LITTLE, TOO_MUCH, Method
from .temperatures import check_change, heating_only
from .uncertainty import TOO_CLOSE, Measure, band_words

_DROP = Kind.TEMPERATURE_DIFFERENCE


def _judge(result: Result, drop: Measure, design: float) -> Result:
    band = result.tolerance
    assert band
    least, most = design * (2 - band.high), design * (2 - band.low)  # the band is of flow, which goes the other way
    verdict, large = drop.against(least, most), drop.value > design
    sums = ("Drop = entering water − leaving water = ", *drop.words(_DROP), "; design ", Amount(design, _DROP), ".")
    return replace(
        result,
        verdict=verdict,
        working=(sums, band_words(least, most, _DROP)),
        remark={"pass": "", "fail": f"Too {'little' if large else 'much'} flow."}.get(verdict, TOO_CLOSE),
        causes=() if verdict != "fail" else TOO_LITTLE if large else (*TOO_MUCH, "A dirty coil"),
    )


METHOD = Method(
    title="Water temperature drop",
    summary="Compares a heating coil's drop with design. It gives no flow.",
    rank=43,
    check=partial(check_change, "water_in", "water_out", _judge),
    unfit_for=heating_only,
)
water_dt = METHOD.procedure

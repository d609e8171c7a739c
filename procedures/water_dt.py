"""The water temperature drop: a small drop means too much flow, and a large one too little."""

from dataclasses import replace

from tabtool.site import Equipment
from tabtool.steps import Result, Steps
from tabtool.units import Amount, Kind

from .verifying.checks import TOO_LITTLE, TOO_MUCH, Method, Verifier
from .verifying.measure import band_words
from .verifying.temperatures import conclude, heating_only, read_conditions

_DROP = Kind.TEMPERATURE_DIFFERENCE


def _check(verifier: Verifier, terminal: Equipment, result: Result) -> Steps[Result]:
    conditions = yield from read_conditions(verifier, terminal, "water_out")
    if found := conditions.change("water_in", "water_out"):
        (drop, design), band = found, verifier.brief.band(terminal.tag)
        least, most = design * (2 - band.high), design * (2 - band.low)  # the band is of flow, which goes the other way
        verdict, large = drop.against(least, most), drop.value > design
        result = replace(
            result,
            verdict=verdict,
            working=(
                (
                    "Drop = entering water − leaving water = ",
                    *drop.words(_DROP),
                    "; design ",
                    Amount(design, _DROP),
                    ".",
                ),
                band_words(least, most, _DROP),
            ),
            remark=f"Too {'little' if large else 'much'} flow." if verdict == "fail" else "",
            causes=() if verdict != "fail" else TOO_LITTLE if large else (*TOO_MUCH, "A dirty coil"),
        )
    return conclude(verifier, terminal, conditions, result)


METHOD = Method(
    title="Water temperature drop",
    summary="Compares a heating coil's drop with design. It gives no flow.",
    rank=43,
    check=_check,
    unfit_for=heating_only,
)
water_dt = METHOD.procedure

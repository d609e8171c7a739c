"""The air temperature rise. Half the flow gives most of the heat and overflow cannot show, so no flow is claimed."""

from dataclasses import replace

from tabtool.site import Equipment, Site
from tabtool.steps import Label, Result, Steps
from tabtool.units import Amount, Kind

from .causes import DIRTY_COIL, TOO_LITTLE
from .checks import Verifier
from .method import Method
from .temperatures import check_change, heating_only
from .uncertainty import TOO_CLOSE, UncertainValue

_RISE = Kind.TEMPERATURE_DIFFERENCE


def _check(verifier: Verifier, terminal: Equipment, result: Result) -> Steps[Result]:
    return check_change(verifier, terminal, result, warmer="air_out", cooler="air_in", judge=_judge)


def _judge(result: Result, rise: UncertainValue, design: float) -> Result:
    working = (
        ("Rise = leaving air − entering air = ", *rise.words(_RISE), "."),
        ("It passes at ", Amount(design, _RISE), " or more."),
    )
    result = replace(result, verdict=rise.against(design), working=working)
    if result.verdict == "pass":
        return replace(result, remark="This shows enough heat, not the flow.")
    if result.verdict == "fail":
        return replace(result, remark="Too little heat.", causes=(*TOO_LITTLE, DIRTY_COIL))
    return replace(result, remark=TOO_CLOSE)


def _unfit_for(site: Site, terminal: Equipment) -> str:
    if terminal.airflow_l_s == 0:
        return "it has no fan"
    return heating_only(site, terminal)


METHOD = Method(
    title=Label("by-air-temperature", "Air temperature rise"),
    summary="Shows that a heating coil gives its design heat. It gives no flow.",
    rank=44,
    revision=2,
    check=_check,
    unfit_for=_unfit_for,
)
air_dt = METHOD.procedure

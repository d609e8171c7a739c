"""The air temperature rise. Half the flow gives most of the heat and overflow cannot show, so no flow is claimed."""

from dataclasses import replace
from functools import partial

from tabtool.steps import Result
from tabtool.units import Amount, Kind

from .checks import TOO_LITTLE, Method
from .temperatures import check_change, heating_only
from .uncertainty import TOO_CLOSE, Measure

_RISE = Kind.TEMPERATURE_DIFFERENCE


def _judge(result: Result, rise: Measure, design: float) -> Result:
    verdict = rise.against(design)
    return replace(
        result,
        verdict=verdict,
        working=(
            ("Rise = leaving air − entering air = ", *rise.words(_RISE), "."),
            ("It passes at ", Amount(design, _RISE), " or more."),
        ),
        remark={"pass": "This shows enough heat, not the flow.", "fail": "Too little heat."}.get(verdict, TOO_CLOSE),
        causes=(*TOO_LITTLE, "A dirty coil") if verdict == "fail" else (),
    )


METHOD = Method(
    title="Air temperature rise",
    summary="Shows that a heating coil gives its design heat. It gives no flow.",
    rank=44,
    check=partial(check_change, "air_out", "air_in", _judge),
    unfit_for=lambda site, terminal: "it has no fan" if terminal.airflow_l_s == 0 else heating_only(site, terminal),
)
air_dt = METHOD.procedure

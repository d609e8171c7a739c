"""The air temperature rise. Half the flow gives most of the heat and overflow cannot show, so no flow is claimed."""

from dataclasses import replace

from tabtool.site import Equipment
from tabtool.steps import Result, Steps
from tabtool.units import Amount, Kind

from .verifying.checks import TOO_LITTLE, Method, Verifier
from .verifying.temperatures import conclude, heating_only, read_conditions

_RISE = Kind.TEMPERATURE_DIFFERENCE


def _check(verifier: Verifier, terminal: Equipment, result: Result) -> Steps[Result]:
    conditions = yield from read_conditions(verifier, terminal, "air_out")
    if found := conditions.change("air_out", "air_in"):
        rise, design = found
        verdict = rise.against(design)
        result = replace(
            result,
            verdict=verdict,
            working=(
                ("Rise = leaving air − entering air = ", *rise.words(_RISE), "."),
                ("It passes at ", Amount(design, _RISE), " or more."),
            ),
            remark="This shows enough heat, not the flow." if verdict == "pass" else "",
            causes=(*TOO_LITTLE, "A dirty coil") if verdict == "fail" else (),
        )
    return conclude(verifier, terminal, conditions, result)


METHOD = Method(
    title="Air temperature rise",
    summary="Shows that a heating coil gives its design heat. It gives no flow.",
    rank=44,
    check=_check,
    unfit_for=lambda site, terminal: "it has no fan" if terminal.airflow_l_s == 0 else heating_only(site, terminal),
)
air_dt = METHOD.procedure

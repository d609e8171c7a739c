"""Using the coefficients that were typed earlier, in this job and in others on this laptop."""

from contextlib import suppress

from ..errors import Refused
from ..job import Job
from ..job.state.coefficients import Coefficients
from ..schedule.kept_points import keep_points, kept_points
from ..site.coefficients import Coefficient
from ..steps import Adjust, Read, Step
from ..steps.json_protocol import Json, coefficient_json
from ..units import Kind
from . import own_terms


def remembered(
    job: Job, tag: str, setting: float | None, coefficients: Coefficients | None = None
) -> Coefficient | None:
    """Give the Cv or Kv that what was typed earlier gives a valve at this setting, or None if it gives none.

    It has no `setting` if the valve was said to be a fixed orifice. `coefficients` are the job's, if they are at hand.
    """
    coefficients = coefficients or Coefficients.of(job)
    return coefficients.look_up(tag, setting, from_other_jobs(job, coefficients.model_name(tag)))


def from_other_jobs(job: Job, model_name: str | None) -> list[Coefficient]:
    return kept_points(model_name, other_than=job.detail("id") or "") if model_name else []


def keep_for_later_jobs(job: Job, coefficients: Coefficients | None = None) -> None:
    """Bring the laptop's library up to date with the points typed in this job."""
    if job.detail("simulation"):
        return
    coefficients = coefficients or Coefficients.of(job)
    with suppress(Refused):  # they are safe in the job, and a library that cannot be written must not stop the work
        keep_points(job.detail("id") or "", coefficients.points_by_model())


def completed(job: Job, step: Step, given: object) -> object:
    """Add the remembered coefficient to a pressure that has none. Anything else is given back as it is."""
    if not isinstance(step, Read | Adjust) or not own_terms.takes_own_terms(step) or not isinstance(given, dict):
        return given
    answer: Json = {key: value for key, value in given.items() if key != "looked_up"}
    unit, setting = answer.get("unit"), answer.get("setting")
    if answer.keys() & {"kv", "cv"} or not isinstance(unit, str) or not isinstance(setting, int | float | None):
        return answer
    is_pressure = own_terms.kind_given(step, unit) is Kind.DP
    if not (is_pressure and own_terms.reads_own_valve(step) and own_terms.lacks_coefficient(step, setting)):
        return answer
    coefficient = remembered(job, step.at, own_terms.setting_read_at(step, setting))
    if not coefficient or coefficient.setting is None:
        return answer
    return answer | coefficient_json(coefficient) | {"looked_up": True}

"""What a balance does when the controls show that the pump has changed under it."""

import pytest

from support import make_site
from tabtool.runner import PROCEDURES
from tabtool.runner.answers import validate_answer
from tabtool.runner.session import Session
from tabtool.simulation import Building, Technician
from tabtool.steps import Brief, Read


def balanced(procedure, at_reading):
    """Slow the pump by 7 % just before one reading. Give the worst error of a result, and of a flow from design."""
    building = Building(make_site(2, 3), "P")
    technician = Technician(building)
    session = Session(PROCEDURES.load(procedure), Brief(site=building.site, tags=("P",)))
    readings = 0
    while not session.outcome:
        step, detail = session.step, {}
        if isinstance(step, Read) and step.gauge:
            readings += 1
            if readings == at_reading:
                speed = building.settings["P"]
                building.settings["P"] = round(0.93 * speed)
                change = {"tag": "P", "point": "speed", "before": speed, "now": building.settings["P"], "unit": "%"}
                detail = {"supply_change": change}
        session.apply(session.answered(validate_answer(step, technician.carry_out(step)), detail))
    assert readings >= at_reading
    terminals = [result for result in session.outcome.results if result.tag.startswith("T")]
    truths = [(result, building.indicated_flow(result.tag)) for result in terminals]
    return (
        max(abs(result.flow_l_s / truth - 1) for result, truth in truths),
        max(abs(truth / result.design_l_s - 1) for result, truth in truths),
    )


@pytest.mark.parametrize(("procedure", "at_reading"), [("proportional", 27), ("compensated", 7)])
def test_a_change_too_small_to_surprise_leaves_true_results_that_are_in_band(procedure, at_reading):
    """With nothing from the controls, each of these ends with a result that is 7 % out and a flow out of band."""
    worst_result, worst_flow = balanced(procedure, at_reading)
    assert worst_result < 0.02 and worst_flow < 0.1

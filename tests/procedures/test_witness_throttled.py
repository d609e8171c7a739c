"""Witnessing an electronic valve that its controls are throttling."""

import pytest

from support import site_from
from tabtool.runner import PROCEDURES
from tabtool.runner.answers import validate_answer
from tabtool.runner.session import Session
from tabtool.steps import Ask, Brief, Final, Read, Result

SITE = site_from("Tag,Valve,Design flow\nRH,EPIV,1 l/s\n")
THROTTLED = {"not_so": ["design_flow_called_for"]}


@pytest.mark.parametrize(
    ("readings", "verdict"),
    [
        ([(0.4, {})], "fail"),
        ([(0.97, THROTTLED)], "pass"),
        ([(0.4, THROTTLED), (1.0, {})], "pass"),
        ([(0.4, THROTTLED), (0.7, {})], "fail"),
        ([(0.4, THROTTLED), (0.4, THROTTLED)], "skipped"),
    ],
)
def test_it_disagrees_only_while_it_is_asked_for_design_flow(readings, verdict):
    finals = {"RH": Final(Result(tag="RH", verdict="pass", flow_l_s=1, design_l_s=1), {"flow": 1})}
    session = Session(PROCEDURES.load("witness"), Brief(site=SITE, tags=("RH",), finals=finals))
    waiting = list(readings)
    while not session.outcome:
        answer, detail = {"ok": True}, {}
        if isinstance(session.step, Ask):
            answer = {"text": ""}
        elif isinstance(session.step, Read):
            flow, detail = waiting.pop(0)
            answer = {"value": flow, "unit": "l/s"}
        session.apply(session.answered(validate_answer(session.step, answer), detail))
    assert not waiting
    assert [result.verdict for result in session.outcome.results] == [verdict]

"""Whatever is answered, a field procedure ends, passes nothing that it should not, and owns up to what it left shut."""

import json
import random
from dataclasses import replace

import pytest

from support import DEMO_TAGS, edited
from tabtool.demo.job import building_as_found, demo_site
from tabtool.errors import Refused
from tabtool.runner import PROCEDURES
from tabtool.runner.answers import validate_answer
from tabtool.runner.session import Session
from tabtool.simulation import Technician
from tabtool.steps import Ask, Brief, Command, Confirm
from tabtool.steps.json_protocol import outcome_json

SEEDS = range(40)
TERMINAL_METHODS = ("air-dt", "water-dt", "coil-dp", "epiv")
TAGS = DEMO_TAGS | {"pump-test": "HWP-1", "preset": "RP-1"}
UNSCHEDULED = ("design_dp_kpa", "water_in_degc", "water_out_degc", "air_in_degc", "air_out_degc", "airflow_l_s")
UNSCHEDULED += ("shut_off_head_kpa", "length_m", "tube")
SITE = demo_site()


def patchy(site, pump, rng):
    """With gaps in its schedule, and perhaps diversity and cartridges."""

    def patched(item):
        gaps = {name: None for name in UNSCHEDULED if rng.random() < 0.1}
        return replace(item, tag_flow_l_s=rng.choice([None, item.design_flow_l_s]), **gaps)

    site = replace(site, equipment=list(map(patched, site.equipment)))
    return edited(site, pump, design_flow_l_s=site[pump].design_flow_l_s * rng.choice([1, 1, 0.6, 0.1]))


def wayward(step, sound, rng):
    if rng.random() < 0.35:
        return {"skip": "no"}
    if isinstance(step, Confirm | Command):
        return {"ok": False}
    if isinstance(step, Ask) and step.kind:
        return {"text": f"{rng.choice([step.least, step.most, 1, 20, 60])} {step.kind.base}"}
    if isinstance(step, Ask):
        return {"text": rng.choice(step.choices or ("1/2 PEX", "hose", "3 m"))}
    answer = dict(sound)
    if "value" in answer:
        answer["value"] *= rng.choice([0, 0.001, 0.3, 0.8, 1.2, 3, 10])
    if "setting" in answer:
        answer["setting"] = rng.choice([0, 0.01, 0.5, 1]) * (step.most or 1)
    return answer


def played(name, seed):
    """The outcome, every step with its answer, and those of them that were not gone back over."""
    rng, pump = random.Random(seed), TAGS[name]
    site, odds = SITE.only(pump), rng.choice([0.03, 0.15, 0.5])
    technician = Technician(building_as_found(site, pump), seed)
    session = Session(PROCEDURES.load(name), Brief(site=patchy(site, pump, rng), tags=(pump,)))
    done, standing = [], []
    while not session.outcome:
        assert len(done) < 400, "it does not end"
        step, restores = session.step, "restores" in session.as_json()
        given = technician.carry_out(step)
        if standing and not restores and rng.random() < 0.08:
            given = {"back": True}
        elif not restores and rng.random() < odds:
            given = wayward(step, given, rng)
        try:
            answer = validate_answer(step, given)
        except Refused:
            answer = {"skip": "refused"}
        done.append((step, answer))
        standing = standing[:-1] if "back" in answer else standing if restores else [*standing, (step, answer)]
        session.apply(session.answered(answer))
        if session.lost_track:  # a run would start over from here
            return played(name, seed + 1000)
    return session.outcome, done, standing


@pytest.mark.parametrize("name", [*TERMINAL_METHODS, "system-flow", "pump-test", "preset", "manifold", "injection"])
def test_whatever_is_answered(name):
    verdicts = set()
    for seed in SEEDS:
        outcome, done, standing = played(name, seed)
        json.dumps(outcome_json(outcome, simulated=True), allow_nan=False)
        verdicts |= {result.verdict for result in outcome.results}
        assert not (outcome.final and outcome.results) or isinstance(done[-1][0], Confirm), (
            "a last reading could not be taken back"
        )
        for result in (result for result in outcome.results if result.verdict == "pass"):
            assert result.percent is None or result.tolerance.holds(result.percent / 100), seed
            if name in TERMINAL_METHODS:
                assert 34.4 < result.dp_kpa < 344.8 and is_commanded_open(result.tag, standing), seed
            if name in ("system-flow", "pump-test"):
                assert next(answer for step, answer in standing if isinstance(step, Command)).get("ok"), seed
        assert not left_shut(done, len(SITE.terminals(TAGS[name]))) or "left-shut" in kinds(outcome), seed
    assert "skipped" in verdicts and (name == "preset" or verdicts >= {"pass", "fail"})


def kinds(outcome):
    return {finding.kind for finding in outcome.findings}


def is_commanded_open(tag, standing):
    """At the time of its first reading."""
    position = None
    for step, answer in standing:
        if step.at == tag:
            break
        if isinstance(step, Command) and tag in step.tags and answer.get("ok"):
            position = step.position
    return position == "open"


def left_shut(done, terminals):
    closed, settings = set(), {}
    for step, answer in done:
        if isinstance(step, Command) and answer.get("ok"):
            closed = closed | set(step.tags) if step.position == "closed" else closed - set(step.tags)
            assert len(closed) < terminals, "the pump was dead-headed"
        elif "setting" in answer and step.part != "injection pump":
            starts = not step.part and getattr(step, "setting", 0) and step.stage != "Going back"
            assert not (starts and settings.get((step.at, "discharge valve")) == 0), "started against a shut valve"
            settings[step.at, step.part] = answer["setting"]
    return closed or 0 in settings.values()

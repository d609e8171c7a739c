"""The manual's example, and a fuller plugin, work with nothing but the public names."""

import ast
import re

import pytest
from valve_check import DESIGN_DP, DIFFERENCE, valve_check

from support import ROOT, site_from
from tabtool.runner.answers import validate_answer
from tabtool.runner.session import Session
from tabtool.site import Tolerance
from tabtool.steps import Brief, Final, Result
from tabtool.steps.finding_kinds import Severity
from tabtool.units import render

EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "plugins.md").read_text("utf-8"), re.DOTALL)[1]
FULLER = (ROOT / "tests" / "valve_check.py").read_text("utf-8")
PUBLIC = re.findall(r"(\S+):([\w.]+)(.*)", (ROOT / "tests" / "compatibility" / "public_names.txt").read_text("utf-8"))
# Fully open, this valve has Kv 2.52 in its maker's table. In cold water 0.35 l/s then drops 25 kPa.
SITE = site_from("Tag,Valve,Flow (l/s)\nA,STAD DN15 PN20,0.35\n", celsius=10)
NARROW = Tolerance(5, 5)


def answered(procedure, answers, **brief):
    session = Session(procedure, Brief(site=SITE, tags=("A",), **brief))
    steps = []
    for answer in answers:
        steps.append(session.step)
        session.apply(session.answered(validate_answer(session.step, answer)))
    return session.outcome, steps


@pytest.mark.parametrize(
    ("bands", "verdict", "band"), [({"A": NARROW}, "fail", NARROW), ({}, "pass", Tolerance(10, 10))]
)
def test_the_manuals_example_judges_by_the_tags_own_band_and_records_it(bands, verdict, band):
    names = {}
    exec(EXAMPLE, names)
    outcome, _ = answered(names["spot_check"], [{"value": 1.08 * 0.35, "unit": "l/s"}], bands=bands)
    (result,) = outcome.results
    assert (result.verdict, result.tolerance, result.percent) == (verdict, band, pytest.approx(108))


@pytest.mark.parametrize("source", [EXAMPLE, FULLER], ids=["manual", "valve_check"])
def test_an_example_uses_only_public_names(source):
    names = {(module, name) for module, name, _ in PUBLIC}
    members = {word for _, name, parameters in PUBLIC for word in re.findall(r"\w+", name + parameters)}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("tabtool"):
            assert {(node.module, alias.name) for alias in node.names} <= names
        if isinstance(node, ast.Attribute):
            assert node.attr in members | {"append", "get", "join"}
        if isinstance(node, ast.keyword):
            assert node.arg in members


def check(kpa, ready=None, stem="it turns", **brief):
    answers = [ready or {"ok": True}, {"setting": 4}, {"value": kpa, "unit": "kPa"}, {"text": stem}]
    return answered(valve_check, answers, **brief)


def test_a_plugin_verifies_a_valve_and_compares_it_with_its_final():
    final = Final(Result(tag="A", verdict="pass", flow_l_s=0.34), {"dp": 23.6})
    outcome, _ = check(25, finals={"A": final})
    (result,) = outcome.results
    assert (result.verdict, result.flow_l_s) == ("pass", pytest.approx(0.35, abs=0.0005))
    assert result.figure(DESIGN_DP)[0].value == pytest.approx(25, abs=0.05)
    assert result.figure(DIFFERENCE)[0].value == pytest.approx(0.01, abs=0.0005)
    assert not outcome.findings


def test_a_plugins_warning_comes_with_its_next_step():
    outcome, steps = check(29.16, bands={"A": NARROW})  # 108 %
    assert outcome.results[0].verdict == "fail"
    assert (steps[-1].stage, render(steps[-1].warning)[:13]) == ("A", "A passes 0.37")


def test_a_plugin_raises_known_kinds_with_their_meaning_and_its_own_as_deficiencies():
    outcome, _ = check(2, ready={"ok": False, "unticked": [1]}, stem="it is seized")
    assert {finding.kind: finding.meaning.severity for finding in outcome.findings} == {
        "not-ready": Severity.DEFICIENCY,
        "weak-signal": Severity.CAUTION,
        "valve-check-seized": Severity.DEFICIENCY,
    }
    assert outcome.findings[0].text == "Not confirmed: Control valves open."
    assert outcome.results[0].verdict == "inconclusive"

"""Every declared kind of finding is really raised by a procedure, and the manual describes each as it is."""

import ast
import re
from dataclasses import replace

import pytest

from support import ROOT, Finished, Played, Scripted, edited, make_site, site_from
from tabtool.simulation import Building
from tabtool.steps import Adjust, Ask, Brief, Final, Read, Result, Set
from tabtool.steps.finding_kinds import DECLARED
from tabtool.units import render

COIL = "Tag,Valve,GPM,Design dp,EWT,LWT,EAT,LAT,Airflow\nRH,PIV,4,5 ft,180 F,160 F,55 F,95 F,900 cfm\n"
PUMP = "Tag,Type,GPM,Design dp (ft),Shut-off head (ft)\nP,pump,100,60,75\n"
REGULATED = "Tag,Type,Parent,Valve,GPM\nP,pump,,,\nA,,P,PIV,4\n"
BRANCH = "Tag,Type,Parent,Valve,GPM,Design dp (ft),Length (ft)\nB,branch,,,,,0\nA,,B,STAD DN15,3,10,50\n"
MOTOR = {"phases": "1", "voltage": "230 V", "nameplate voltage": "230 V", "full-load current": "5 A"}


def answering(topic, answer):
    return lambda step: answer if getattr(step, "topic", "") == topic else None


def balance(interfere=lambda step: None, site=None, **building):
    return Played("proportional", Building(site or make_site(3), "P", **building), interfere)


def coil(method="coil-dp", **answers):
    return Scripted(method, site_from(COIL), {"dp": "12 psi", "coil_dp": "5 ft"} | answers)


def pump(answers):
    return Scripted("pump-test", site_from(PUMP), {"setting": {"setting": 100}} | answers)


def preset(answers):
    return Scripted("preset", site_from(BRANCH), answers)


def blocked(factor, answer=None):
    building = Building(make_site(2, 3), "P")
    building.block("T1.2", factor)

    def at_the_strainer(step):
        if getattr(step, "topic", "") != "repair" or not answer:
            return None
        if answer == "fixed":
            building.block("T1.2", 1 / factor)
        return {"text": answer}

    return Played("proportional", building, at_the_strainer)


def oversized():
    return balance(site=edited(make_site(4), "T1", valve="STAD DN40 PN25", design_flow_l_s=0.1))


def with_another_branch_valve():
    building = Building(make_site(2, 3), "P")
    building.site = edited(building.site, "B1", valve="STAD DN40 PN25")
    return Played("proportional", building)


def on_another_branch():
    site = make_site(4, 6)
    return Played("two-pass", Building(edited(site, "T4.3", parent="B1"), "P"), scheduled=site)


def with_a_bypass(interfere=lambda step: None):
    return balance(interfere, edited(make_site(2, 2), "B1", bypass="differential"))


def starved_at_part_load():
    def interfere(step):
        if step.part == "part load":
            return {"value": 1, "unit": "kPa"}
        return answering("pump-speed", {"text": "yes, and"})(step)

    return balance(interfere, make_site(2, 4))


def with_a_slipping_handwheel():
    """Whatever T2 is turned to, it slips to the same place, where it passes too little."""
    building = Building(make_site(3), "P")

    def slip(step):
        if isinstance(step, Set | Adjust) and step.at == "T2":
            building.settings["T2"] = 1.2
            answer = {"setting": 1.2}
            if isinstance(step, Adjust):
                answer |= {"value": building.measure(step.watch, "dp"), "unit": "kPa"}
            return answer
        return None

    return Played("proportional", building, slip)


def with_every_valve_throttled():
    """No valve will open beyond three quarters of its travel."""
    building = Building(make_site(3), "P", pump_margin=2.5)
    reach = building.positions
    building.positions = lambda tag: [p for p in reach(tag) if tag == "P" or p <= 0.75 * building.most(tag)]

    for tag in ("T1", "T2", "T3"):
        building.settings[tag] = 0.75 * building.most(tag)
    return Played("proportional", building, answering("ready", {"ok": False}))


def on_a_flow_meter(procedure, gpm):
    """The scale of this meter is from 2 to 7 gpm."""
    site = site_from(f'Tag,Valve,GPM\nA,"Caleffi 132 3/4""",{gpm}\n')
    return Scripted(procedure, site, {"flow": f"{gpm} gpm", "injection": "a two-way"})


def witnessed(setting=2.0, kpa=25.0):
    def respond(step):
        if isinstance(step, Read):
            return {"setting": setting} if step.quantity == "setting" else {"value": kpa, "unit": "kPa"}
        if isinstance(step, Set):
            return {"setting": step.setting}
        return {"text": step.default} if isinstance(step, Ask) else {"ok": True}

    site = site_from("Tag,Valve,Flow (l/s)\nA,STAD DN25 PN20,0.5\n")
    final = Result(tag="A", verdict="pass", flow_l_s=0.5, design_l_s=0.5, kv=3.6, setting=2.0)
    run = Finished()
    run.finish("witness", Brief(site=site, tags=("A",), finals={"A": Final(final, {"dp": 25.0})}), respond)
    return run


def with_diversity():
    site = site_from(REGULATED + "B,,P,PIV,4\n")
    return Scripted("system-flow", edited(site, "P", design_flow_l_s=site["A"].design_flow_l_s), {})


def left_stopped():
    """The pump is stopped for its standing pressure, and will not start again."""

    def interfere(step):
        return {"skip": "tripped"} if isinstance(step, Set) and step.setting else None

    return Played("pump-test", Building(make_site(3), "P"), interfere)


def short_when_read_again():
    """The strainer of the circuit that is left fully open clogs as the pump is slowed."""
    building = Building(make_site(3), "P")
    factors = [3]

    def clog(step):
        if factors and building.settings["P"] < 100:
            building.block("T1", factors.pop())

    return Played("proportional", building, clog)


class FromTheDesk(Scripted):
    """An electronic valve for 4 gpm, whose flow is bound."""

    def __init__(self, answers):
        self.answers = answers
        site = site_from(REGULATED.replace("PIV", "EPIV"))
        self.finish("epiv", Brief(site=site, tags=("P",), bound={"A": ("flow",)}), self.respond)


def listed_backwards():
    site = make_site(6)
    pump, main, *terminals = site.equipment
    return Played("two-pass", Building(site, "P"), scheduled=replace(site, equipment=[pump, main, *terminals[::-1]]))


# For each kind, the tag that it is raised at, and a run that raises it.
SCENARIOS = {
    "assumed-table": ("A", lambda: preset({"variant:STAD": {"skip": "not known"}})),
    "branch-mismatch": ("B1", with_another_branch_valve),
    "bypass": ("B1", with_a_bypass),
    "bypass-not-set": ("B1", lambda: with_a_bypass(answering("bypass", {"skip": "seized"}))),
    "diversity": ("P", with_diversity),
    "dp-above-range": ("RH", lambda: coil(dp="55 psi")),
    "dp-below-range": ("RH", lambda: coil(dp="4 psi")),
    "high-resistance": ("T1.2", lambda: blocked(10)),
    "impeller-trim": ("P", lambda: balance(answering("pump-speed", {"text": "no"}))),
    "left-out": ("A", lambda: Scripted("system-flow", site_from(REGULATED), {})),
    "left-shut": ("P", left_stopped),
    "motor-overload": ("P", lambda: pump(MOTOR | {"current": "5.1 A"})),
    "near-shut": ("T1", oversized),
    "no-controls-reading": ("A", lambda: FromTheDesk({})),
    "no-open-path": ("P", with_every_valve_throttled),
    "no-set-point": ("P", lambda: Scripted("system-flow", site_from(REGULATED), {})),
    "no-valve-data": ("T2", lambda: balance(site=edited(make_site(3), "T2", valve="Mystery 9"))),
    "not-locked": ("RH", lambda: coil(capped={"ok": False})),
    "not-ready": ("RH", lambda: coil(ready={"ok": False})),
    "off-curve": ("P", lambda: pump({"dp": ["60 ft", "50 ft"]})),
    "off-design-conditions": ("RH", lambda: coil("water-dt", water_in="150 F", water_out="135 F", air_in="55 F")),
    "off-scale": ("A", lambda: on_a_flow_meter("proportional", 7.5)),
    "open-path": ("T1", balance),
    "oversized-valve": ("T1", oversized),
    "own-sensors": ("P", lambda: FromTheDesk({"flow": "4 gpm"})),
    "pipe-order": ("MAIN", listed_backwards),
    "pump-power": ("P", balance),
    "pump-short": ("P", lambda: balance(pump_margin=0.6)),
    "repaired": ("T1.2", lambda: blocked(10, "fixed")),
    "sensor-disagrees": ("P", lambda: Scripted("sensor-check", site_from(PUMP), {"dp": ["60 ft", "70 ft"]})),
    "set-point": ("P", lambda: balance(answering("pump-speed", {"text": "yes, and"}))),
    "setting-changed": ("A", lambda: witnessed(setting=3.0)),
    "short-of-flow": ("T1", short_when_read_again),
    "starves-at-part-load": ("T2.3", starved_at_part_load),
    "supply-short": ("B", lambda: preset({"pressure available at the start": "5 ft"})),
    "unsettled": ("T2", with_a_slipping_handwheel),
    "voltage-imbalance": ("P", lambda: pump({"voltage on L1 to L2": "460 V", "voltage on L2 to L3": "490 V"})),
    "weak-signal": ("RH", lambda: coil(coil_dp="2 kPa")),
    "witness-failed": ("A", lambda: witnessed(kpa=36.0)),
    "witnessed": ("A", witnessed),
    "wrong-branch": ("T4.3", on_another_branch),
}


def test_every_declared_kind_has_a_scenario():
    raised_by_a_correction = {"not-reworked"}  # in tests/runner/test_corrections.py
    assert SCENARIOS.keys() | raised_by_a_correction == DECLARED.keys()


@pytest.mark.parametrize("kind", SCENARIOS)
def test_a_procedure_raises(kind):
    tag, scenario = SCENARIOS[kind]
    run = scenario()
    assert (kind, tag) in run.findings, list(run.findings)
    assert render(run.findings[kind, tag].text).endswith(".")
    assert {finding.kind for finding in run.outcome.findings} <= DECLARED.keys()


@pytest.mark.parametrize("procedure", ["proportional", "compensated", "two-pass", "injection"])
@pytest.mark.parametrize(
    ("gpm", "verdict"), [(1.9, "inconclusive"), (2.1, "pass"), (6.9, "pass"), (7.1, "inconclusive")]
)
def test_a_flow_at_design_passes_only_if_it_is_on_its_meters_scale(procedure, gpm, verdict):
    run = on_a_flow_meter(procedure, gpm)
    assert (run.results["A"].percent, run.results["A"].verdict) == (pytest.approx(100), verdict)
    assert (("off-scale", "A") in run.findings) == (verdict != "pass")


def kinds_spelt_as_strings(source):
    """Give the strings that are a declared kind, or that are given as a finding's kind.

    A topic, a part or a label's id may be the same word as a kind.
    """
    tree = ast.parse(source)
    other_ids, given_as_kinds = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.keyword) and node.arg in ("topic", "part"):
            other_ids.add(node.value)
        if isinstance(node, ast.Call):
            called = ast.unparse(node.func).rpartition(".")[2]
            if called == "Label":
                other_ids.update(node.args)
            if called in ("add_finding", "Finding"):
                given_as_kinds.update(node.args[1:2], (word.value for word in node.keywords if word.arg == "kind"))
    strings = [node for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in other_ids]
    return [node.value for node in strings if node.value in DECLARED or node in given_as_kinds]


def test_no_bundled_procedure_spells_a_kind_as_a_string():
    spelt = {path.name: kinds_spelt_as_strings(path.read_text("utf-8")) for path in ROOT.glob("procedures/**/*.py")}
    assert spelt and not {name: kinds for name, kinds in spelt.items() if kinds}


@pytest.mark.parametrize(
    ("source", "spelt"),
    [
        ("prompter.add_finding(tag, 'left-owt', text)", ["left-owt"]),
        ("Finding(tag, kind='left-owt', text=text)", ["left-owt"]),
        ("finding.kind == 'off-curve'", ["off-curve"]),
        ("Ask(topic='diversity', choices=(Label('repaired', 'fixed'),))", []),
    ],
)
def test_the_check_sees_a_kind_spelt_as_a_string(source, spelt):
    assert kinds_spelt_as_strings(source) == spelt


def test_the_manuals_table_agrees_with_the_code():
    section = (ROOT / "docs" / "procedures.md").read_text("utf-8").partition("## Findings")[2]
    rows = re.findall(r"^\| `([\w-]+)` \| [^|]+ \| (\w+) \| (.+) \|$", section, re.MULTILINE)
    declared = []
    for kind in DECLARED.values():
        closed_by = ["retest", *(way.name.lower().replace("_", " ") for way in kind.closed_by)]
        declared.append((kind.id, kind.severity.value, ", ".join(closed_by)))
    assert sorted(rows) == sorted(declared)

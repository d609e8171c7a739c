"""Buildings to work on, and ways of driving tabtool through them."""

import json
import random
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from click.testing import CliRunner

from tabtool.cli import main
from tabtool.hydraulics.fluids import Fluid
from tabtool.hydraulics.valves import valve_dp
from tabtool.runner import PROCEDURES
from tabtool.runner.answers import validate_answer
from tabtool.runner.session import Session
from tabtool.runner.typed_answers import typed_reading
from tabtool.schedule import updated_site
from tabtool.simulation import Technician
from tabtool.site import Equipment, Site
from tabtool.site.catalogue import catalogue
from tabtool.steps import QUANTITIES, Adjust, Ask, Brief, Command, Confirm, Set
from tabtool.units import UnitSystem

ROOT = Path(__file__).parent.parent
SCHEDULE = ROOT / "examples" / "office.csv"
RECORDINGS = ROOT / "tests" / "recordings"
DEMO_TAGS = {
    **dict.fromkeys(("two-pass", "proportional", "compensated", "preset", "pump-test"), "CHWP-1"),
    **dict.fromkeys(("system-flow", "air-dt", "water-dt", "coil-dp", "epiv"), "HWP-1"),
    "manifold": "RP-1",
    "injection": "IP-1",
}
WATER = Fluid("water", 0, 20)


def tabtool(*words, input=None):
    return CliRunner().invoke(main, [str(word) for word in words], input=input, catch_exceptions=False)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def model_for(flow, family="STAD"):
    """The largest valve that still shows 3 kPa fully open."""
    models = [m for m in catalogue() if m.family in (family, "STAF" * (family == "STAD")) and m.variant != "PN20"]
    if models[0].flow_range:
        return next(m for m in models if m.flow_range[1] >= 1.3 * flow)
    models = sorted((m for m in models if m.table or m.open_kv), key=lambda m: m.signal_kv or m.table[-1][1])
    return [models[0], *(m for m in models if valve_dp(m.signal_kv or m.table[-1][1], flow, 1000) >= 3)][-1]


def make_site(*shape, seed=0, reverse=False, fluid=WATER, family="STAD", flows=(0.07, 0.25)):
    """Pump P, valve MAIN, then branches B1, B1.1 ... and terminals T1.1.1 ..., nested as `shape` says."""
    rng = random.Random(seed)

    def grow(tag, parent, shape):
        if not shape:
            flow, dp = round(rng.uniform(*flows), 3), round(rng.uniform(6, 25), 1)
            valve = model_for(flow, family).name
            return [Equipment(tag=tag, system="P", parent=parent, valve=valve, design_flow_l_s=flow, design_dp_kpa=dp)]
        stem = ("B" if shape[1:] else "T") + ("" if tag == "MAIN" else f"{tag[1:]}.")
        fed = [item for n in range(shape[0]) for item in grow(f"{stem}{n + 1}", tag, shape[1:])]
        valve = model_for(sum(item.design_flow_l_s or 0 for item in fed)).name
        branch = Equipment(tag=tag, type="branch", system="P", parent=parent, valve=valve)
        return [replace(branch, reverse_return=reverse and not shape[1:]), *fed]

    return Site([Equipment(tag="P", type="pump", system="P"), *grow("MAIN", "P", shape)], {"P": fluid}, catalogue())


def edited(site, tag, **changes):
    return replace(site, equipment=[replace(item, **changes) if item.tag == tag else item for item in site.equipment])


def site_from(text, **options):
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "schedule.csv").write_text(text, encoding="utf-8")
        return updated_site(Site(), path, **options).site


class Finished:
    def finish(self, procedure, brief, respond):
        self.steps, session = [], Session(PROCEDURES.load(procedure), brief)
        while not session.outcome:
            self.steps.append(step := session.step)
            assert len(self.steps) < 100 * len(brief.site.equipment), "the procedure does not end"
            session.apply(session.answered(validate_answer(step, respond(step))))
        self.outcome = session.outcome
        self.results = {result.tag: result for result in session.outcome.results}
        self.findings = {(finding.kind, finding.tag): finding for finding in session.outcome.findings}


class Scripted(Finished):
    """A procedure answered from a table, by topic or quantity. A list is used up in turn, and None is a skip."""

    def __init__(self, procedure, site, answers, tags=None):
        self.answers = {key: list(value) if isinstance(value, list) else value for key, value in answers.items()}
        self.finish(procedure, Brief(site=site, tags=tags or (site.equipment[0].tag,)), self.respond)

    def respond(self, step):
        if isinstance(step, Set | Adjust):
            unit = isinstance(step, Adjust) and QUANTITIES[step.quantity].base
            return {"value": step.target, "unit": unit} if unit else {"setting": step.setting}
        key = next(getattr(step, name) for name in ("topic", "quantity", "position") if hasattr(step, name))
        given = self.answers.get((step.at, key), self.answers.get(key))
        given = given.pop(0) if isinstance(given, list) else given
        if isinstance(step, Confirm | Command) or isinstance(given, dict):
            return given or {"ok": True}
        if not (given := given or getattr(step, "default", None)):
            return {"skip": "not known"}
        return {"text": given} if isinstance(step, Ask) else typed_reading(step, given, UnitSystem.SI).answer


class Played(Finished):
    """A whole procedure on a simulated building. Where `interfere(step)` gives an answer, that is sent instead."""

    def __init__(
        self,
        procedure,
        building,
        interfere=lambda step: None,
        tags=None,
        seed=0,
        scheduled=None,
        by=Technician,
        **brief,
    ):
        self.building, self.technician, self.least_flow = building, by(building, seed), 1.0
        design = building.site.connected_flow(building.pump)

        def respond(step):
            answer = interfere(step) or self.technician.carry_out(step)
            self.least_flow = min(self.least_flow, building.flow(building.pump) / design)
            return answer

        self.finish(procedure, Brief(site=scheduled or building.site, tags=tags or (building.pump,), **brief), respond)

    def ratios(self, without=()):
        """Each terminal's real flow over its design flow."""
        terminals = (t for t in self.building.site.terminals(self.building.pump) if t.tag not in without)
        return {t.tag: self.building.indicated_flow(t.tag) / t.design_flow_l_s for t in terminals}

    def kinds(self):
        return {kind for kind, _ in self.findings}

    @property
    def visits(self):
        return self.technician.visits / (len(self.building.site.equipment) - 1)

    @property
    def head(self):
        return self.building.measure(self.building.pump, "dp") / self.building.least_head


def work(run, technician, until=lambda step: False):
    """Answer a run's steps until one is met that `until` stops at."""
    while not run.outcome and not until(run.step):
        run.answer(technician.carry_out(run.step))

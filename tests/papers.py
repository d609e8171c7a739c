"""Jobs with given results, for what reads a job rather than runs one."""

import html
import random
import re
import secrets
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

from pypdf import PdfReader

from support import work
from tabtool.hydraulics.valves import valve_dp
from tabtool.job.store.journal import Entry
from tabtool.job.store.serialization import brief_to_json, outcome_to_json
from tabtool.report.publish import write_report
from tabtool.runner import Run
from tabtool.simulation import Building, Technician
from tabtool.site import Tolerance
from tabtool.steps import Brief, Gauge, Outcome, Read, Result, Set
from tabtool.steps.json_protocol import step_json
from tabtool.units import UnitSystem

DAY = datetime(2026, 4, 20, 10, tzinfo=UTC)


def journal_run(job, procedure, outcome, answers=(), tags=None, time=DAY):
    """Journal a run as a plugin might have made it. Answers are a step, its answer and, optionally, its origin."""
    tags = tags or (job.site.equipment[0].tag,)
    run, brief = secrets.token_hex(8), Brief(site=job.site, tags=tags)
    rows = [{"kind": "start", "detail_json": {"procedure": procedure, **brief_to_json(brief)}}]
    for step, answer, *origin in answers:
        rows.append(
            {"kind": "answer", "step_json": step_json(step), "answer_json": answer, "source": "typed", **dict(*origin)}
        )
    rows += [{"kind": "finish", "detail_json": outcome_to_json(outcome, simulated=False)}] if outcome else []
    last = None
    with job.db.atomic():
        for turn, row in enumerate(rows):
            last = job.journal.add(Entry(run=run, turn=turn, technician="technician", **{"time": time} | row), last)


def reading(tag, value, quantity="dp", **origin):
    return Read(at=tag, quantity=quantity, text="Read."), {"value": value}, origin


def balanced_on_paper(job, ratios=None, visits=1, notes=()):
    """Every valve read and passed at about design, or at the ratio given for its tag."""
    site, rng, results, answers = job.site, random.Random(0), [], []
    for item in site.equipment:
        if not (models := site.models_of(item.tag)):
            continue
        model, design = models[0], site.design_flow(item.tag)
        ratio = (ratios or {}).get(item.tag) or rng.uniform(0.96, 1.04)
        setting = model.setting_for(36 * design / 10**0.5)
        kv = model.measuring_kv(setting)
        gauge, dp = (
            Gauge(design=design, tolerance=Tolerance(), kv=kv, setting=setting),
            valve_dp(kv, ratio * design, 1000),
        )
        answers.append(
            (Set(at=item.tag, setting=setting, was=model.most, most=model.most, text="Turn."), {"setting": setting})
        )
        answers += [(Read(at=item.tag, gauge=gauge, text="Read."), {"value": dp, "unit": "kPa"})] * visits
        figures = {"flow_l_s": ratio * design, "design_l_s": design, "found_l_s": design * rng.uniform(0.6, 1.7)}
        verdict = "pass" if Tolerance().holds(ratio) else "fail"
        results.append(
            Result(
                tag=item.tag,
                verdict=verdict,
                setting=setting,
                dp_kpa=dp,
                kv=kv,
                density=1000,
                model=model.name,
                tolerance=Tolerance(),
                **figures,
            )
        )
    answers += [(Read(at=tag, text="Read."), {"note": text}) for tag, text in notes]
    journal_run(job, "proportional", Outcome(results), answers)


def balanced(job, *tags, building=None, **options):
    """A real run on a simulated building. Gives the technician, whose building stays as it was left."""
    technician = Technician(building or Building(job.site, job.site.equipment[0].tag))
    work(Run(job, "proportional", tags, technician="technician", **options), technician)
    return technician


def tamper(path, *statements):
    """As anyone with an SQLite tool could."""
    with closing(sqlite3.connect(path)) as connection, connection:
        for trigger in ("journal_is_not_edited", "journal_is_not_cut"):
            connection.execute(f"DROP TRIGGER IF EXISTS {trigger}")
        for statement in statements:
            connection.execute(statement)


def pdf_pages(path):
    return [" ".join(page.extract_text().replace("\u200b", "").split()) for page in PdfReader(path).pages]


def report_text(job, purpose="draft", display=UnitSystem.SI):
    """What a reader of the HTML report sees."""
    write_report(job, path := job.path.with_suffix(".html"), display, "a4", purpose)
    body = path.read_text("utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())

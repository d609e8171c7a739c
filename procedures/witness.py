"""Witnessing: read a sample again while the commissioning agent watches. The finals are compared, never replaced."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from tabtool.errors import Refused
from tabtool.site import Site, Tolerance, ValveModel
from tabtool.steps import Ask, Brief, Command, Confirm, Finding, Gauge, Outcome, Procedure, Read, Result, Set, Steps
from tabtool.steps.procedure import Final, same_setting
from tabtool.units import Amount, Kind, Words, parse_number

from .verifying.checks import working_range

_OF_DESIGN = "within its tolerance of design"
_AGREEMENT = {f"within {limit} % of the final": float(limit) for limit in (10, 5, 15)} | {_OF_DESIGN: 10.0}
_ALLOWANCE = {"10 %": 0.10, "none": 0.0, "5 %": 0.05, "20 %": 0.20}
_DIFFERENCES = {"water": ("water_in", "water_out"), "air": ("air_in", "air_out")}
_SCALDING = 50.0  # °C
_WHY = "The witness sees for themselves that the reported figure can be read again."


class _Unread(Exception):
    """With the reason."""


@dataclass
class _Visit:
    brief: Brief
    agreement: str
    stage: str = ""
    findings: list[Finding] = field(default_factory=list)
    settings: dict[str, float] = field(default_factory=dict)  # as they stood for the re-reading
    remarks: dict[str, str] = field(default_factory=dict)
    closed: tuple[str, ...] = ()

    def close_only(self, wanted: tuple[str, ...]) -> Steps[None]:
        """Opening comes first, so that the pump always has somewhere to send its water."""
        why = "With diversity the finals were read in sections, and only hold with the same valves closed."
        commands = (
            Command(tags=_without(self.closed, wanted), position="open", was="closed", text=""),
            Command(tags=_without(wanted, self.closed), position="closed", was="open", text=""),
        )
        self.closed = wanted
        for command in (command for command in commands if command.tags):
            text = f"From the building controls, command these control valves {command.position}."
            if not (yield replace(command, text=text, why=why, stage=self.stage)).ok:
                said = f"Not confirmed {command.position} for witnessing: {', '.join(command.tags)}."
                self.findings.append(Finding(self.brief.tags[0], "not-ready", said))

    def read(self, tag: str, quantity: str, what: str, gauge: Gauge | None = None) -> Steps[float]:
        text = f"Read {what} {tag}."
        answer = yield Read(at=tag, quantity=quantity, gauge=gauge, text=text, why=_WHY, stage=self.stage)
        if answer.value is None:
            raise _Unread(answer.skip)
        return answer.value

    def agrees(self, now: float, then: float) -> bool:
        return abs(now - then) <= abs(then) * _AGREEMENT[self.agreement] / 100 + 1e-9


def _without(tags: tuple[str, ...], others: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(tag for tag in tags if tag not in others)


def sample(tags: Sequence[str], percent: float, seed: str) -> list[str]:
    """The tags with the lowest SHA-256 of `seed:tag`, so that anyone can draw it again. In their own order."""
    drawn = sorted(tags, key=lambda tag: hashlib.sha256(f"{seed}:{tag}".encode()).hexdigest())
    chosen = set(drawn[: math.ceil(round(len(tags) * percent / 100, 9))])
    return [tag for tag in tags if tag in chosen]


def _run(brief: Brief) -> Steps[Outcome]:
    site, head = brief.site, brief.tags[0]
    pumps = [item.tag for item in site.walk(*brief.tags) if item.type == "pump" and item.tag in brief.finals]
    valves = [tag for tag, final in brief.finals.items() if tag not in pumps and _can_read_again(final)]
    if not (valves or pumps):
        raise Refused(f"There are no finals on {head} to witness yet. Finish a balance or a verification first.")
    # A valve that carries all of a pump's flow is where that flow is read.
    mains = [fed[0].tag for pump in pumps if len(fed := site.children(pump)) == 1 and fed[0].tag in valves]
    others = [tag for tag in valves if tag not in mains]
    percent, seed, agreement, allowance = yield from _agree_terms(brief)
    drawn, visit = sample(others, percent, seed), _Visit(brief, agreement)
    yield from _get_ready(visit)

    # A pump's speed is seen to first and its head read last, since a valve that is off its setting shifts the head.
    visit.stage = "Witness, pumps"
    for tag in pumps:
        yield from _check_setting(visit, brief.finals[tag].result, None)
    sections = list(dict.fromkeys(brief.finals[tag].closed for tag in (*mains, *drawn)))
    chosen = [*sorted((*mains, *drawn), key=lambda tag: sections.index(brief.finals[tag].closed)), *pumps]
    results = {}
    for number, tag in enumerate(chosen, 1):
        visit.stage = f"Witness, {number} of {len(chosen)}"
        yield from visit.close_only(brief.finals[tag].closed)
        results[tag] = yield from _recheck(visit, brief.finals[tag])
    yield from visit.close_only(())
    for tag, setpoint in brief.setpoints.items():
        visit.stage = "Witness, set point"
        results[tag] = yield from _recheck_setpoint(visit, tag, setpoint, results.get(tag))

    terms = (
        f"Sample: {len(drawn)} of {len(others)} valves ({percent:g} %, seed '{seed}'), plus every pump, its main and "
        f"its set point. Rule: a re-reading agrees if it is {agreement}; every pump, main and set point must agree, "
        f"and of the sample {allowance} may disagree or go unread."
    )
    missed = [tag for tag, result in results.items() if result.verdict != "pass"]
    accepted = set(missed) <= set(drawn) and len(missed) <= _ALLOWANCE[allowance] * len(drawn) + 1e-9
    verdict = f"{'Accepted' if accepted else 'Not accepted'}: {len(results) - len(missed)} of {len(results)} agree."
    finding = Finding(head, "witnessed" if accepted else "witness-failed", f"{verdict} {terms}")
    return Outcome(list(results.values()), [finding, *visit.findings], final=False)


def _can_read_again(final: Final) -> bool:
    read = final.readings.keys()
    return _by_flow(final) or "dp" in read or any(read >= set(pair) for pair in _DIFFERENCES.values())


def _by_flow(final: Final) -> bool:
    return final.result.flow_l_s is not None and bool(final.result.kv or final.readings.keys() & {"flow", "coil_dp"})


def _agree_terms(brief: Brief) -> Steps[tuple[float, str, str, str]]:
    def ask(topic: str, text: str, why: str, default: str, *choices: str, warning: str = "") -> Steps[str]:
        stage = "Agreeing the terms"
        answer = yield Ask(
            topic=topic, text=text, why=why, default=default, choices=choices, warning=warning, stage=stage
        )
        return answer.text or default

    percent, warning = 0.0, ""
    while not 0 < percent <= 100:
        why = "The specification states the share. Pumps and set points are all read as well."
        text = yield from ask("share", "What per cent of the valves is to be witnessed?", why, "10", warning=warning)
        warning = f"'{text}' is not a share over 0 and up to 100."
        try:
            percent = parse_number(text.removesuffix("%"))
        except Refused:
            percent = 0.0
    flows = " ".join(f"{final.result.flow_l_s or 0:.3f}" for final in brief.finals.values())
    why = "The seed decides the sample. If the witness chooses it, nobody can know the sample beforehand."
    default = hashlib.sha256(flows.encode()).hexdigest()[:6]
    seed = yield from ask("seed", "Ask the witness for any word or number, as the seed.", why, default)
    why = "The rule is fixed before anything is read. Self-acting valves repeat less well than manual ones."
    agreement = yield from ask("agreement", "When does a re-reading agree?", why, next(iter(_AGREEMENT)), *_AGREEMENT)
    allowance = yield from ask("allowance", "How much of the sample may disagree?", why, "10 %", *_ALLOWANCE)
    return percent, seed, agreement, allowance


def _get_ready(visit: _Visit) -> Steps[None]:
    site, head, stage = visit.brief.site, visit.brief.tags[0], "Getting ready"
    items = ("The witness is present", "Pump running as it was left", "Meter zeroed and its hoses bled")
    hottest = max(site.fluid(head).celsius, *(item.water_in_degc or 0.0 for item in site.equipment))
    hot: Words = ("This system runs at ", Amount(hottest, Kind.TEMPERATURE), " and can scald.")
    why = "The finals can only be read again under the conditions that they were read in."
    warning = hot if hottest >= _SCALDING else ""
    answer = yield Confirm(
        topic="ready", items=items, text="Check before reading.", warning=warning, why=why, stage=stage
    )
    if not answer.ok:
        unticked = [items[place] for place in answer.unticked] or items
        visit.findings.append(Finding(head, "not-ready", f"Not confirmed for witnessing: {'; '.join(unticked)}."))
    tags = tuple(terminal.tag for terminal in site.terminals(*visit.brief.tags))
    text = "From the building controls, command every control valve open."
    if tags and not (yield Command(tags=tags, position="open", text=text, why=why, stage=stage)).ok:
        visit.findings.append(Finding(head, "not-ready", "The control valves were not confirmed open for witnessing."))


def _recheck(visit: _Visit, final: Final) -> Steps[Result]:
    then, site = final.result, visit.brief.site
    blank = Result(tag=then.tag, verdict="skipped", design_l_s=then.design_l_s)
    model = next((model for model in site.models_of(then.tag) if model.name == then.model), None)
    try:
        if not (is_pump := site[then.tag].type == "pump"):
            yield from _check_setting(visit, then, model)
        blank = replace(blank, setting=visit.settings.get(then.tag), remark=visit.remarks.get(then.tag, ""))
        if is_pump:
            return (yield from _recheck_pump(visit, final, blank))
        if _by_flow(final):
            return (yield from _recheck_flow(visit, final, blank, model))
        return (yield from _recheck_signal(visit, final, blank))
    except _Unread as reason:
        return replace(blank, remark=f"{blank.remark} Not read: {reason}.".strip())


def _check_setting(visit: _Visit, then: Result, model: ValveModel | None) -> Steps[None]:
    """Read where it stands, and offer to put it back if that is not where it was recorded."""
    tag, is_pump = then.tag, visit.brief.site[then.tag].type == "pump"
    if then.setting is None:
        return
    most = 100.0 if is_pump else model.most if model and model.table else None
    text = f"Read the {'speed, in per cent,' if is_pump else 'setting'} of {tag}, without changing it."
    why, stage = "A valve that has been turned since the balance upsets others too.", visit.stage
    answer = yield Read(at=tag, quantity="setting", was=then.setting, most=most, text=text, why=why, stage=stage)
    if (found := answer.setting) is None:
        if not is_pump:
            raise _Unread(answer.skip)
        visit.remarks[tag] = "Its speed was not read."
        return
    visit.settings[tag] = found
    if same_setting(found, then.setting):
        return
    said = f"Found at {found:g}, but recorded at {then.setting:g}."
    text, most = f"Set {tag} back to {then.setting:g}, or skip this to leave it.", most or max(found, then.setting)
    answer = yield Set(
        at=tag, setting=then.setting, was=found, most=most, warning=said, text=text, why=why, stage=stage
    )
    visit.settings[tag] = left = found if answer.setting is None else answer.setting
    said += " Restored before it was read." if same_setting(left, then.setting) else f" Left at {left:g}."
    visit.findings.append(Finding(tag, "setting-changed", said))
    visit.remarks[tag] = said


def _compared(blank: Result, agrees: bool, now: Amount, then: Amount, what: str) -> Result:
    change = f"{100 * (now.value / then.value - 1):+z.1f} %" if then.value else "none can be given"
    # A flow or a pressure has its own place in a result.
    witnessed: list[tuple[str, Words]] = (
        [(f"Witnessed {what}", (now,))] if now.kind is Kind.TEMPERATURE_DIFFERENCE else []
    )
    figures = ((f"Final {what}", (then,)), *witnessed, ("Difference", change))
    return replace(blank, verdict="pass" if agrees else "fail", figures=figures)


def _recheck_flow(visit: _Visit, final: Final, blank: Result, model: ValveModel | None) -> Steps[Result]:
    then, tag, was = final.result, blank.tag, final.result.flow_l_s or 0.0
    band, design = then.tolerance or Tolerance(), then.design_l_s or was or 1.0
    gauge = Gauge(design=design, tolerance=band, density=then.density or 1000.0, setting=blank.setting)
    if then.kv:
        unmoved = blank.setting is None or then.setting is None or same_setting(blank.setting, then.setting)
        # A flow that was only calculated rests on the valve's loss, which is not always the signal at its ports.
        if not (
            kv := then.kv
            if unmoved and then.basis == "measured"
            else model.measuring_kv(blank.setting)
            if model
            else None
        ):
            said = "Only its setting could be compared." if unmoved else "No flow can be known at that setting."
            return replace(blank, verdict="pass" if unmoved else "fail", remark=f"{blank.remark} {said}".strip())
        gauge = replace(gauge, kv=kv)
        flow = gauge.flow(dp := (yield from visit.read(tag, "dp", "the pressure across", gauge)))
        blank = replace(blank, dp_kpa=dp, kv=kv, density=gauge.density, model=then.model)
    elif "flow" in final.readings:
        flow = yield from visit.read(tag, "flow", "the flow at", gauge)
    else:
        drop = yield from visit.read(tag, "coil_dp", "the pressure drop across the coil of")
        flow = was * math.sqrt(drop / final.readings["coil_dp"]) if final.readings["coil_dp"] > 0 else 0.0
        blank = replace(blank, basis=then.basis)
    of_design = visit.agreement == _OF_DESIGN
    blank = replace(blank, flow_l_s=flow, tolerance=band if of_design else None)
    agrees = band.holds(flow / design) if of_design else visit.agrees(flow, was)
    return _compared(blank, agrees, Amount(flow, Kind.FLOW), Amount(was, Kind.FLOW), "flow")


def _recheck_signal(visit: _Visit, final: Final, blank: Result) -> Steps[Result]:
    """A final that rests on a temperature difference, or on the pressure across a self-acting valve."""
    for medium, (entering, leaving) in _DIFFERENCES.items():
        if final.readings.keys() >= {entering, leaving}:
            first = yield from visit.read(blank.tag, entering, f"the {medium} temperature entering")
            second = yield from visit.read(blank.tag, leaving, f"the {medium} temperature leaving")
            now, then = abs(first - second), abs(final.readings[entering] - final.readings[leaving])
            amounts = Amount(now, Kind.TEMPERATURE_DIFFERENCE), Amount(then, Kind.TEMPERATURE_DIFFERENCE)
            return _compared(blank, visit.agrees(now, then), *amounts, f"{medium} ΔT")
    now = yield from visit.read(blank.tag, "dp", "the pressure across")
    blank, item, then = replace(blank, dp_kpa=now), visit.brief.site[blank.tag], final.readings["dp"]
    if not item.pressure_independent:
        return _compared(blank, visit.agrees(now, then), Amount(now, Kind.DP), Amount(then, Kind.DP), "Δp")
    # Its pressure follows the pump, which may have been slowed since. The final only claims that it regulates, or not.
    least, most = working_range(item)
    regulated = final.result.verdict != "fail" or final.result.flow_l_s is not None
    line = ("It regulates from ", Amount(least, Kind.DP), " to ", Amount(most, Kind.DP), ".")
    return replace(blank, verdict="pass" if (least <= now <= most) == regulated else "fail", working=(line,))


def _recheck_pump(visit: _Visit, final: Final, blank: Result) -> Steps[Result]:
    if head := final.result.dp_kpa or final.readings.get("dp"):
        now = yield from visit.read(blank.tag, "dp", "the differential pressure across")
        blank = replace(blank, dp_kpa=now)
        return _compared(blank, visit.agrees(now, head), Amount(now, Kind.DP), Amount(head, Kind.DP), "Δp")
    if "flow" in final.readings and final.result.flow_l_s is not None:
        return (yield from _recheck_flow(visit, final, blank, None))
    if blank.setting is None or final.result.setting is None:
        raise _Unread("it has no head, flow or speed to compare")
    agrees = same_setting(blank.setting, final.result.setting)
    return replace(blank, verdict="pass" if agrees else "fail", working=("Only its speed could be compared.",))


def _recheck_setpoint(visit: _Visit, tag: str, kpa: float, earlier: Result | None) -> Steps[Result]:
    if visit.brief.site[tag].type == "pump":
        text = f"What differential pressure set point do the controls of {tag} hold?"
        answer = yield Ask(topic="set-point", at=tag, kind=Kind.DP, most=1600.0, text=text, why=_WHY, stage=visit.stage)
    else:  # a manifold's station, whose pressure is set by hand
        text = f"Read the pressure between the supply and the return of {tag}."
        answer = yield Read(at=tag, quantity="coil_dp", text=text, why=_WHY, stage=visit.stage)
    result = earlier or Result(tag=tag, verdict="pass")
    line: Words = ("Set point recorded as ", Amount(kpa, Kind.DP))
    if answer.value is None:
        result = replace(
            result,
            working=(
                *result.working,
                (*line, f", and not read: {answer.skip}."),
            ),
        )
        return replace(result, verdict="skipped") if result.verdict == "pass" else result
    verdict = result.verdict if visit.agrees(answer.value, kpa) else "fail"
    found = (*line, ", and found at ", Amount(answer.value, Kind.DP), ".")
    return replace(result, verdict=verdict, working=(*result.working, found))


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    flowing = any(item.type == "pump" or site.design_flow(item.tag) for item in site.walk(*tags))
    return "" if flowing else "it has no pump and nothing with a design flow"


witness = Procedure(
    title="Witness",
    summary="Read a random sample, and every pump and set point, again for the commissioning agent. The finals stay.",
    run=_run,
    unfit=_unfit,
    rank=90,
    rechecks=True,
)

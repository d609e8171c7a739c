"""The compensated method: the partner valve holds the reference at design flow while the others are set to it.

1. Read every valve as it is found.
2. In each module, from the far end of the system, find the index circuit and leave it fully open.
3. Turn the module's farthest valve, the reference, down to the level of the index.
4. Working towards the pump, bring the reference back to design flow with the partner valve, and then set the next
   valve to design flow too. On the mains, the pump's speed does the partner's work.
5. Balance the modules against each other in the same way, by their partner valves.
6. Take out any excess head that is left, and read every valve as it is left.
"""

from dataclasses import replace
from functools import partial

from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Adjust, Brief, Outcome, Procedure, Steps
from tabtool.units import Amount, Kind

from .shared.by_modules import balance_by_modules
from .shared.node import Node
from .shared.preparation import prepare, unfit
from .shared.reading import record_reading, refresh
from .shared.reference import Reference, match_module
from .shared.session import BalancingSession
from .shared.skipping import Skipped, attempt, leave_out
from .shared.turning import adjust_to_ratio, set_handwheel
from .shared.wording import percent

# Both are our own judgement.
_HELD_WITHIN = 2  # times what is close enough at one valve
_GAIN_FROM_BELOW_TABLE = 1.5  # a guess at what opening a partner to the start of its table does to its flow

_WHY_HOLD = "The partner valve keeps the reference at design flow, so that the valves already set stay at design too."


def _run(brief: Brief) -> Steps[Outcome]:
    session = BalancingSession(brief)
    yield from prepare(session)
    return (yield from balance_by_modules(session, _balance_module))


def _balance_module(session: BalancingSession, partner: Node) -> Steps[None]:
    return match_module(session, partner, partial(_ready_reference, session, partner))


def _ready_reference(session: BalancingSession, partner: Node, reference: Reference) -> Steps[None]:
    yield from _hold_at_design(session, partner, reference)
    if not reference.valve.adjustable:  # the partner has been found blocked or left shut
        raise Skipped
    yield from reference.read()


def _hold_at_design(session: BalancingSession, partner: Node, reference: Reference) -> Steps[None]:
    """Bring the reference back to design flow with the partner valve, as far as that can."""
    yield from reference.read()
    ratio, aim = reference.ratio, session.target.aim
    if abs(ratio / aim - 1) <= _HELD_WITHIN * session.target.close_enough:
        return
    if partner is session.network.root:
        yield from session.pump.scale_speed(aim / ratio, _WHY_HOLD)
    elif not partner.adjustable or (partner.is_open and ratio < aim):
        return
    elif reference.has_own_meter:
        yield from attempt(_turn_partner_watching_reference(session, partner, reference.valve))
    else:
        yield from attempt(_turn_partner_by_own_reading(session, partner, ratio))


def _turn_partner_by_own_reading(session: BalancingSession, partner: Node, reference_ratio: float) -> Steps[None]:
    """Change the partner's flow by as much as the reference is out. This is the way with one meter."""
    yield from refresh(session, partner, _WHY_HOLD)
    yield from adjust_to_ratio(session, partner, partner.ratio * session.target.aim / reference_ratio, _WHY_HOLD)


def _turn_partner_watching_reference(session: BalancingSession, partner: Node, reference: Node) -> Steps[None]:
    """Turn the partner until the second meter, which hangs on the reference, shows design flow."""
    target, drift = session.target, session.network.drift
    old_ratio = reference.ratio
    answer = yield from session.prompter.ask(_watching_step(partner, reference, target.aim))
    if answer.value is None:
        leave_out(session, partner, answer.skip)
        raise Skipped
    record_reading(session, reference, answer)
    drift.record(partner, reference.ratio / old_ratio)
    drift.restamp(reference)  # its reading was taken after this move, which so does not make it stale

    handwheel = partner.handwheel
    if not handwheel:
        partner.setting = answer.setting
        ran_out_of_travel = old_ratio < target.aim and reference.ratio < target.aim * (1 - target.close_enough)
        partner.note_open(ran_out_of_travel)
        return
    assert answer.setting is not None  # a step with a scale is always answered with a setting
    partner.stand_at(answer.setting)
    if handwheel.is_off_table(answer.setting):
        where = handwheel.off_table_words(answer.setting)
        session.prompter.warn(f"{partner.tag} stands {where}, where no flow can be known.")
        yield from set_handwheel(session, partner, handwheel.within_table(answer.setting), _WHY_HOLD)
        was_below = handwheel.is_below_table(answer.setting)
        drift.record(partner, _GAIN_FROM_BELOW_TABLE if was_below else 1 / _GAIN_FROM_BELOW_TABLE)


def _watching_step(partner: Node, reference: Node, aim: float) -> Adjust:
    assert reference.reading
    flow = aim * reference.goal
    signal = reference.signal_at(flow)
    step = Adjust(
        at=partner.tag,
        watch=reference.tag,
        meter=2,
        target=signal,
        before=reference.reading.value,
        gauge=reference.gauge(aim),
        text=(
            f"Turn {partner.tag} until meter 2, on {reference.tag}, reads ",
            Amount(signal, Kind.DP),
            f" ({percent(flow / reference.design)} of design), or as near as it comes.",
        ),
        why=_WHY_HOLD,
    )
    if partner.handwheel:
        return replace(step, was=partner.setting, most=partner.handwheel.highest_mark, scale=partner.handwheel.scale)
    return step


compensated = Procedure(
    title="Compensated",
    summary="Set each valve to design flow while the partner valve holds the reference steady. Best with two meters.",
    run=_run,
    unfit=unfit,
    most_meters=2,
    rank=20,
    revision=2,
    schedule_checks=ALL_CHECKS,
    balances=True,
    takes_detours=True,
)

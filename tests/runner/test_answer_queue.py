"""What a changed procedure is sent of a run's recorded answers, and what it has to ask."""

import pytest

from tabtool.runner.answers import validate_answer
from tabtool.runner.session import Session
from tabtool.site import Site, Tolerance
from tabtool.steps import Ask, Brief, Confirm, Gauge, Label, Outcome, Procedure, Read, Set
from tabtool.units import Kind

GAUGE = Gauge(design=0.1, tolerance=Tolerance(), kv=1.2)
READ_A, READ_B = (Read(at=tag, gauge=GAUGE, text="Read.") for tag in "AB")
TURN_A, TURN_B = (Set(at=tag, setting=2, was=4, most=4, text="Turn.") for tag in "AB")
AIR = Read(at="A", quantity="air_in", text="Read.")
END = Confirm(topic="end", text="End.")
LADDER, LIFT, STEPS = (Label(name, f"By {name}") for name in ("ladder", "lift", "steps"))


def kpa(value):
    return {"value": value, "unit": "kPa"}


def session_of(steps, history=()):
    """A session of a procedure that asks these steps, and the list of what that is sent."""
    sent = []

    def run(brief):
        sent.clear()
        for step in steps:
            sent.append((yield step))
        return Outcome([])

    return Session(Procedure(title="Test", summary="", run=run), Brief(site=Site(), tags=("A",)), history), sent


def give(session, answer):
    answered = session.answered(validate_answer(session.step, answer))
    session.apply(answered)
    return answered


def history(*pairs):
    session, _ = session_of([*(step for step, _ in pairs), END])
    return [give(session, answer) for _, answer in pairs]


def access(*choices):
    return Ask(topic="access", choices=choices, text="How?")


def checklist(*items):
    return Confirm(topic="ready", items=items, text="Ready?")


def test_a_choice_is_found_by_its_id_and_sent_in_todays_words():
    session, sent = session_of(
        [access(STEPS, Label("lift", "Scissor lift")), END], history((access(LADDER, LIFT), {"text": "By lift"}))
    )
    assert (session.step, sent[0].choice, sent[0].text) == (END, "lift", "Scissor lift")


@pytest.mark.parametrize(("then", "now"), [((LADDER, LIFT), (LADDER, STEPS)), (("a", "By lift"), ("a", "By hoist"))])
def test_a_choice_that_is_gone_is_asked_again_and_then_stays_answered(then, now):
    answers = history((access(*then), {"text": "By lift"}), (TURN_A, {"setting": 2}))
    session, _ = session_of([access(*now), TURN_A, END], answers)
    assert session.step == access(*now)
    answers.append(give(session, {"text": now[1]}))
    again, sent = session_of([access(*now), TURN_A, END], answers)
    assert session.step == again.step == END and sent[0].text == now[1]


def test_a_figure_outside_a_new_range_is_asked_again():
    def head(most):
        return Ask(topic="head", kind=Kind.DP, most=most, text="Head?")

    answers = history((head(500), {"text": "300 kPa"}))
    assert session_of([head(300), END], answers)[0].step == END
    assert session_of([head(200), END], answers)[0].step == head(200)


@pytest.mark.parametrize(("ok", "unticked"), [(True, (2,)), (False, (0, 2))])
def test_an_added_item_is_asked_alone_and_joined_to_the_rest(ok, unticked):
    answers = history((checklist(LADDER, LIFT), {"ok": False, "unticked": [0]}))
    session, sent = session_of([checklist(STEPS, LIFT, LADDER), END], answers)
    assert session.step.items == (STEPS,)
    give(session, {"ok": ok})
    assert (sent[0].ok, sent[0].unticked) == (False, unticked)


def test_an_unticked_item_that_is_gone_leaves_the_rest_confirmed():
    _, sent = session_of([checklist(LIFT), END], history((checklist(LADDER, LIFT), {"ok": False, "unticked": [0]})))
    assert sent[0].ok


def test_readings_may_change_places_between_two_moves():
    answers = history((READ_A, kpa(5)), (READ_B, kpa(7)), (TURN_A, {"setting": 2}))
    session, sent = session_of([READ_B, READ_A, TURN_A, END], answers)
    assert session.step == END and [answer.value for answer in sent[:2]] == [7, 5]


def test_a_reading_that_is_no_longer_wanted_is_passed_over():
    session, sent = session_of([TURN_A, READ_B], history((READ_B, kpa(7)), (TURN_A, {"setting": 2})))
    assert session.step == READ_B and not session.diverged and len(sent) == 1


def test_a_new_reading_is_asked_for_unless_valves_have_been_turned_since():
    assert session_of([AIR, READ_A, END], history((READ_A, kpa(5))))[0].step == AIR
    session, sent = session_of([AIR, TURN_A, END], history((TURN_A, {"setting": 2})))
    assert session.step == END and "turned since" in sent[0].skip


@pytest.mark.parametrize(
    ("then", "now"),
    [
        pytest.param([TURN_A, READ_A], [READ_A, TURN_A], id="a reading is never moved across a turn"),
        pytest.param([TURN_A, TURN_B], [TURN_B, TURN_A], id="turns keep their order"),
        pytest.param([READ_A, TURN_A], [READ_A], id="a turn is never dropped"),
        pytest.param([READ_A, READ_A, TURN_A], [READ_A, TURN_A], id="a reading that was taken again is not used"),
    ],
)
def test_another_method_is_not_sent_the_old_work(then, now):
    answers = history(*((step, {"setting": 2} if isinstance(step, Set) else kpa(5)) for step in then))
    session, _ = session_of(now, answers)
    assert session.diverged and not session.outcome


def test_answers_say_when_the_steps_before_them_were_other_ones():
    answers = history((READ_A, kpa(5)))
    assert not give(session_of([READ_A, END], answers)[0], {"ok": True}).detail.procedure_changed
    assert give(session_of([END, READ_A], answers)[0], {"ok": True}).detail.procedure_changed

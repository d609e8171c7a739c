"""When the runner passes `later` and `go` on to a procedure, and when it refuses them."""

import pytest

from support import make_site
from tabtool.errors import Refused
from tabtool.runner.answers import validate_answer
from tabtool.runner.session import Session
from tabtool.steps import Brief, Confirm, Outcome, Procedure, Read

READ = Read(at="T1.1", text="Read.")


def sent_for(answer, step=READ, takes_detours=True):
    sent = []

    def run(brief):
        sent.append((yield step))
        return Outcome([])

    procedure = Procedure(title="Test", summary="", run=run, takes_detours=takes_detours)
    session = Session(procedure, Brief(site=make_site(2, 2), tags=("B1",)))
    answer = validate_answer(session.step, answer)
    session.require_possible(answer)
    session.apply(session.answered(answer))
    return sent[0]


def test_a_procedure_is_sent_the_reason_or_the_tag_as_the_job_spells_it():
    assert sent_for({"later": "locked"}).later == "locked"
    assert sent_for({"go": "t1.2"}).go == "T1.2"


@pytest.mark.parametrize(
    ("answer", "options", "said"),
    [
        ({"later": "locked"}, {"takes_detours": False}, "fixed order"),
        ({"go": "T1.2"}, {"step": Read(at="T1.1", text="Read.", must_stay="T1.1 stands shut.")}, "stands shut"),
        ({"later": "locked"}, {"step": Confirm(topic="ready", text="Ready?")}, "not at a valve"),
        ({"go": "T2.1"}, {}, "not part of this run"),
        ({"go": "T9"}, {}, "no 'T9'"),
        ({"later": " "}, {}, "Say why"),
        ({"later": "locked", "go": "T1.2"}, {}, "alone"),
    ],
)
def test_a_detour_that_cannot_be_made_is_refused(answer, options, said):
    with pytest.raises(Refused, match=said):
        sent_for(answer, **options)

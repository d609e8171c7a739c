"""Putting a valve off, and picking the next, in the app and in plain lines."""

import pytest

from screens import in_event_loop, using
from support import make_site, tabtool
from tabtool.demo.detours import detour_at
from tabtool.demo.job import create_demo, simulated_building
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.simulation import Technician


@pytest.fixture
def path(tmp_path):
    with Job.creating(tmp_path / "route.tab", "Route") as job:
        job.save_site(make_site(2, 3))
    return tmp_path / "route.tab"


@in_event_loop
async def test_one_key_puts_a_valve_off_and_another_goes_back_to_it(path):
    async with using(path) as user:
        await user.start()
        run = user.app.screen.run
        while run.step.at != "MAIN":
            await user.press("enter")
        await user.press("pagedown")
        await user.wait_for("1 waiting: MAIN")
        assert run.step.at == "B1" and "MAIN later" in user.text
        await user.press("tab")
        await user.enter("t2.2")
        await user.wait_for("Read the pressure across T2.2")
        await user.press("tab", "enter")
        await user.wait_for("Read the pressure across MAIN")
        await user.enter("8")
        await user.wait_for("The method goes on at B1")
        assert "waiting" not in user.text
        await user.press("f1")
        assert "Put this valve off" in user.text


def test_plain_lines_take_later_and_go(path):
    said = tabtool("run", path, "proportional", "--plain", input="\n\n\nlater\ngo t2.2\nback\nback\n").output
    after_later, after_go, _, after_back = said.split("Reading in")[1:5]
    assert "Waiting: MAIN" in after_later and "across B1" in after_later
    assert "across T2.2" in after_go
    assert "Waiting" not in after_back and "across MAIN" in after_back


@pytest.mark.parametrize("name", ["two-pass", "proportional"])
def test_the_demo_has_a_locked_room_and_a_route_of_its_own(name, tmp_path):
    create_demo(tmp_path / "demo.tab")
    with Job.open(tmp_path / "demo.tab") as job, job.db.atomic():
        run = Run(job, name, ["CHWP-1"], technician="")
        technician = Technician(simulated_building(job, "CHWP-1"))
        made = []
        while not run.outcome:
            detour = detour_at(run)
            run.answer(detour.answer if detour else technician.carry_out(run.step))
            if detour:
                made += detour.answer
    assert sorted(made) == ["go", "later"]
    assert {result.verdict for result in run.outcome.results} == {"pass"}

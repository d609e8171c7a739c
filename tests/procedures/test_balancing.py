"""The three balances, judged by the simulated building's real flows and not by what they report."""

import random
from statistics import median

import pytest

from support import Played, edited, make_site
from tabtool.errors import Refused
from tabtool.hydraulics.fluids import Fluid
from tabtool.simulation import Building
from tabtool.site import Tolerance
from tabtool.steps import Adjust, Ask, Command, Confirm, Read, Set
from tabtool.units import Amount, render

METHODS = [("proportional", 1), ("proportional", 2), ("compensated", 1), ("compensated", 2), ("two-pass", 1)]
SKIP = {"skip": "not accessible"}


@pytest.fixture(params=METHODS, ids=lambda method: f"{method[0]}-{method[1]}")
def balance(request):
    procedure, meters = request.param
    return lambda building, *args, **options: Played(procedure, building, *args, meters=meters, **options)


def assert_balanced(played, without=(), low=0.9, high=1.1):
    for tag, ratio in played.ratios(without).items():
        assert low - 0.01 <= ratio <= high + 0.01, tag
        assert played.results[tag].percent == pytest.approx(100 * ratio, abs=3), tag
        assert played.results[tag].verdict == "pass", tag


def answering(topic, answer):
    return lambda step: answer if getattr(step, "topic", "") == topic else None


def amounts(words):
    return [part.value for part in words if isinstance(part, Amount)]


@pytest.mark.parametrize(
    "site",
    [
        make_site(1),
        make_site(7),
        make_site(2, 2, 2, 3, seed=1),
        make_site(3, 6, seed=2, reverse=True),
        make_site(3, 4, seed=3, fluid=Fluid("propylene-glycol", 40, 5)),
    ],
    ids=["one terminal", "one branch", "four levels", "reverse return", "cold glycol"],
)
def test_a_sound_building_ends_in_band_at_the_least_head(site, balance):
    played = balance(Building(site, "P", seed=4))
    assert_balanced(played)
    assert played.head <= 1.1
    assert played.visits <= 5 or len(site.equipment) < 4
    assert played.least_flow > 0.6
    assert not played.kinds() & {"pump-short", "high-resistance", "left-out", "no-open-path"}
    (end,) = (tag for kind, tag in played.findings if kind == "open-path")
    path = [end, *(item.tag for item in site.ancestors(end) if item.tag != "P")]
    assert all(played.building.settings[tag] == played.building.most(tag) for tag in path)


def test_flows_as_found_are_those_before_anything_was_turned():
    site = make_site(2, 3)
    untouched, played = Building(site, "P"), Played("proportional", Building(site, "P"))
    for item in site.equipment[1:]:
        assert played.results[item.tag].found_l_s == pytest.approx(untouched.indicated_flow(item.tag), rel=0.02)


def test_an_index_circuit_in_the_middle_stays_open_and_the_far_valve_comes_down(balance):
    building = Building(make_site(6), "P", pump_margin=1.7)
    building.block("T3", 2.2)
    played = balance(building)
    assert_balanced(played)
    assert building.settings["T3"] == 4
    assert building.settings["T6"] < 4


def test_only_the_compensated_method_turns_the_partner_while_its_module_is_set():
    def partner_turns(procedure):
        played = Played(procedure, Building(make_site(6), "P", pump_margin=1.8), meters=2)
        return [step for step in played.steps if isinstance(step, Adjust) and step.at == "MAIN"]

    assert not partner_turns("proportional")
    assert {(step.watch, step.meter) for step in partner_turns("compensated")} == {("T6", 2)}


@pytest.mark.parametrize("band", ["5", "0/+10", "-10/0"])
def test_narrow_and_one_sided_bands(band, balance):
    tolerance = Tolerance.parse(band)
    played = balance(Building(make_site(3, 4), "P", pump_margin=1.5), tolerance=tolerance)
    assert_balanced(played, low=tolerance.low, high=tolerance.high)


@pytest.mark.parametrize("family", ["Hattersley 1732", "Caleffi 132"])
def test_valves_without_a_scale_are_set_by_watching_them(family, balance):
    played = balance(Building(make_site(2, 4, family=family, flows=(0.16, 0.3)), "P"))
    assert_balanced(played)
    at_terminals = [step for step in played.steps if (step.at or "").startswith("T")]
    assert {type(step) for step in at_terminals} == {Read, Adjust}
    assert {step.quantity for step in at_terminals} == {"flow" if "132" in family else "dp"}


def test_a_small_pump_shares_its_water_and_is_named(balance):
    building = Building(make_site(3, 4), "P", pump_margin=0.55)
    played = balance(building)
    ratios = played.ratios().values()
    assert all(abs(ratio / median(ratios) - 1) < 0.08 for ratio in ratios)
    assert amounts(played.findings["pump-short", "P"].text) == [pytest.approx(building.least_head, rel=0.12)]
    assert {result.verdict for result in played.results.values()} == {"fail"}
    assert "high-resistance" not in played.kinds()


@pytest.mark.parametrize(("margin", "said"), [(0.5, "does not look reachable"), (1.5, "looks reachable")])
def test_the_outlook_is_given_before_anything_is_turned(margin, said):
    steps = Played("proportional", Building(make_site(3, 4), "P", pump_margin=margin)).steps
    outlook = next(step for step in steps if isinstance(step, Set) or getattr(step, "topic", "") == "outlook")
    assert said in outlook.text


def test_a_fixed_speed_pump_is_throttled_at_the_main_and_its_trim_is_reported(balance):
    building = Building(make_site(2, 4), "P", pump_margin=70 / 54)
    played = balance(building, answering("pump-speed", {"text": "no"}))
    assert_balanced(played)
    assert building.settings["P"] == 100 and building.settings["MAIN"] < building.most("MAIN")
    trim = played.findings["impeller-trim", "P"].text
    assert amounts(trim) == [pytest.approx(building.least_head * 16 / 54, rel=0.25)]
    # By the affinity laws, on a curve of 1.25 n² - 0.25 q²: n = √((54/70 + 0.25) / 1.25) = 0.90.
    assert any(f"About {share} %" in render(trim) for share in range(88, 93))


def test_a_pump_whose_speed_step_is_skipped_is_throttled_instead(balance):
    played = balance(Building(make_site(5), "P"), lambda step: SKIP if step.at == "P" else None)
    assert_balanced(played)
    assert "impeller-trim" in played.kinds()


def test_a_blocked_terminal_is_named_and_left_out(balance):
    building = Building(make_site(3, 4), "P")
    building.block("T2.4", 10)
    played = balance(building)
    assert_balanced(played, without=["T2.4"])
    assert played.results["T2.4"].verdict == "fail"
    assert [tag for kind, tag in played.findings if kind in ("high-resistance", "pump-short")] == ["T2.4"]
    shut = [n for n, step in enumerate(played.steps) if isinstance(step, Set) and step.setting == 0]
    assert any("meter's range" in render(step.warning) for step in played.steps[: shut[0]])
    reopened = next(played.steps[n + 2] for n in shut if played.steps[n].at == "T2.4")
    assert (reopened.at, reopened.setting) == ("T2.4", 4)


def test_a_blockage_that_is_cleared_is_balanced_with_the_rest(balance):
    building = Building(make_site(2, 4), "P")
    building.block("T1.2", 10)

    def clear(step):
        if isinstance(step, Ask) and step.topic == "repair":
            building.block("T1.2", 0.1)
            return {"text": "fixed"}
        return None

    played = balance(building, clear)
    assert_balanced(played)
    assert ("repaired", "T1.2") in played.findings and "high-resistance" not in played.kinds()


def test_a_valve_that_is_not_reopened_is_warned_of():
    building = Building(make_site(4), "P")
    building.block("T2", 10)
    played = Played("proportional", building, lambda step: SKIP if isinstance(step, Set) and step.was == 0 else None)
    assert ("left-shut", "T2") in played.findings
    assert played.results["T2"].flow_l_s is None


@pytest.mark.parametrize("tag", ["B1", "B1.1", "B1.2"])
@pytest.mark.parametrize("found_at", [0.0, 1.0])
def test_nothing_is_visited_behind_a_branch_that_is_left_shut(tag, found_at, balance):
    site = edited(make_site(2, 2, 3), "T1.1.3", valve="PIV")
    building, since = Building(site, "P"), []
    building.settings[tag] = found_at

    def jam(step):
        """Its first turn shuts it, and it cannot be opened."""
        turned = isinstance(step, Set | Adjust) and step.at == tag
        if since or (turned and not building.settings[tag]):
            since.append(step)
            return SKIP if turned else None
        if not turned:
            return None
        building.settings[tag] = 0.0
        return {"setting": 0.0} | ({"value": 0.0, "unit": "kPa"} if isinstance(step, Adjust) else {})

    played = balance(building, jam)
    behind = {item.tag for item in site.walk(tag)}
    assert f"{tag} has been left shut" in render(since[1].warning)
    assert behind.isdisjoint(step.at for step in since[1:])
    assert ("left-shut", tag) in played.findings
    assert {(played.results[one].verdict, played.results[one].flow_l_s) for one in behind} == {("skipped", None)}
    for other, ratio in played.ratios(without={*behind, "T1.1.3"}).items():
        assert played.results[other].percent == pytest.approx(100 * ratio, abs=3), other
    assert_balanced(played, without=[item.tag for item in site.walk("B1")])


def test_a_branch_with_no_flow_is_named_once():
    building = Building(make_site(3, 3), "P")

    def isolate(step):
        building.closed.add("B2")

    played = Played("proportional", building, isolate)
    assert_balanced(played, without=["T2.1", "T2.2", "T2.3"])
    assert [tag for kind, tag in played.findings if kind == "high-resistance"] == ["B2"]
    assert played.results["T2.1"].verdict == "fail"


@pytest.mark.parametrize("tag", ["T2.4", "T1.1", "B1", "MAIN"])
def test_a_valve_out_of_reach_is_skipped_and_the_rest_finished(tag, balance):
    played = balance(Building(make_site(2, 4), "P"), lambda step: SKIP if step.at == tag else None)
    assert_balanced(played, without=[tag])
    assert (played.results[tag].verdict, played.results[tag].flow_l_s) == ("skipped", None)
    assert "not accessible" in played.results[tag].remark
    assert sum(step.at == tag for step in played.steps) == 1


def test_a_branch_without_a_valve_is_summed_and_marked_inferred(balance):
    played = balance(Building(edited(make_site(2, 4), "B1", valve=None), "P"))
    assert_balanced(played)
    assert played.results["B1"].basis == "inferred"
    assert played.results["B1"].flow_l_s == pytest.approx(played.building.flow("B1"), rel=0.03)


def test_regulators_unknown_valves_and_zero_flows_are_passed_over(balance):
    site = edited(edited(make_site(2, 4), "T1.1", valve="PIV", min_dp_kpa=15), "T1.3", valve="Mystery 9")
    played = balance(Building(edited(site, "T2.2", design_flow_l_s=0), "P"))
    assert_balanced(played, without=["T1.1", "T1.3", "T2.2"])
    assert {played.results[tag].verdict for tag in ("T1.1", "T1.3", "T2.2")} == {"skipped"}
    assert ("no-valve-data", "T1.3") in played.findings


def test_a_system_with_nothing_to_balance_is_refused():
    with pytest.raises(Refused, match=r"T1 \(no design flow\)"):
        Played("proportional", Building(edited(make_site(2), "T1", design_flow_l_s=0), "P"), tags=("T1",))


@pytest.mark.parametrize("tags", [("B2",), ("T1.2", "T2.1")])
def test_part_of_a_system_is_balanced_without_touching_the_rest(tags, balance):
    site = make_site(2, 4)
    played = balance(Building(site, "P", pump_margin=1.6), tags=tags)
    inside = {item.tag for item in site.walk(*tags)}
    assert {step.at for step in played.steps} - {None} == inside == played.results.keys()
    assert_balanced(played, without={item.tag for item in site.equipment} - inside)


def test_valves_not_confirmed_open_have_their_settings_read(balance):
    building = Building(make_site(2, 4), "P")
    building.settings |= {"P": 80, "B1": 2.0, "T1.2": 0, "T2.1": 0.3, "T2.4": 1.8}
    played = balance(building, answering("ready", {"ok": False}))
    assert_balanced(played)
    assert played.head <= 1.1
    assert (played.results["T1.2"].found_l_s, played.results["T2.1"].found_l_s) == (0, None)


def test_an_unticked_item_is_recorded_without_reading_every_setting():
    played = Played("proportional", Building(make_site(3), "P"), answering("ready", {"ok": False, "unticked": [1]}))
    assert "Strainers clean" in played.findings["not-ready", "P"].text
    read = [(step.at, step.stage) for step in played.steps if isinstance(step, Read) and step.quantity == "setting"]
    assert read == [("P", "Finishing")]


def test_a_system_already_in_balance_is_only_read():
    building = Building(make_site(2, 4), "P")
    Played("proportional", building)
    again = Played("proportional", building, standing=dict(building.settings))
    assert_balanced(again)
    assert sum(isinstance(step, Set) for step in again.steps) <= 2


@pytest.mark.parametrize("share", [0.8, 0.45])
def test_with_diversity_each_section_is_balanced_with_the_rest_closed(share, balance):
    site = make_site(4, 4)
    building = Building(site, "P", pump_margin=1.1)
    building.site = edited(site, "P", design_flow_l_s=share * site.connected_flow("P"))
    last_read = {}

    def watch(step):
        if isinstance(step, Read) and step.at.startswith("T"):
            open_flow = sum(t.design_flow_l_s for t in site.terminals("P") if t.tag not in building.closed)
            last_read[step.at] = building.indicated_flow(step.at), open_flow / site.connected_flow("P")

    played = balance(building, watch)
    for terminal in site.terminals("P"):
        flow, load = last_read[terminal.tag]
        assert flow == pytest.approx(terminal.design_flow_l_s, rel=0.11)
        assert load == pytest.approx(share, abs=0.06)
        assert played.results[terminal.tag].verdict == "pass"
    assert not building.closed and played.least_flow > 0.3
    assert "diversity" in played.kinds() and "pump-short" not in played.kinds()


def test_a_slip_of_the_decimal_point_is_asked_about_and_not_used():
    building, slips = Building(make_site(4), "P"), []

    def slip(step):
        if isinstance(step, Read) and step.stage.startswith("As left") and step.at == "T2" and not slips:
            slips.append(step)
            return {"value": 10 * building.measure("T2", "dp"), "unit": "kPa"}
        return None

    played = Played("proportional", building, slip)
    again = played.steps[played.steps.index(slips[0]) + 1]
    assert (type(again), again.at) == (Read, "T2") and "unexpected" in render(again.warning)
    assert_balanced(played)


def test_a_faint_signal_is_warned_of_and_cannot_pass():
    site = edited(make_site(3), "T2", valve='Hattersley 1732 1/2" L', design_flow_l_s=0.010)
    played = Played("proportional", Building(site, "P"))
    assert played.results["T2"].dp_kpa == pytest.approx(0.51, abs=0.15)
    assert played.results["T2"].verdict == "inconclusive"
    assert ("weak-signal", "T2") in played.findings


def test_an_oversized_valve_is_turned_down_to_show_its_flow_and_is_not_called_blocked(balance):
    played = balance(Building(edited(make_site(4), "T4", valve="STAD DN32 PN25"), "P"))
    assert_balanced(played)
    assert "high-resistance" not in played.kinds()


def test_a_flow_too_small_to_measure_is_given_no_figure():
    site = edited(make_site(3), "T2", valve='Hattersley 1732 1"', design_flow_l_s=0.02)
    played = Played("proportional", Building(site, "P"))
    assert (played.results["T2"].verdict, played.results["T2"].flow_l_s) == ("inconclusive", None)
    assert_balanced(played, without=["T2"])


def test_an_oversized_valve_stops_at_the_end_of_its_table():
    played = Played(
        "proportional", Building(edited(make_site(4), "T1", valve="STAD DN40 PN25", design_flow_l_s=0.1), "P")
    )
    assert played.results["T1"].setting == 0.5
    assert {("near-shut", "T1"), ("oversized-valve", "T1")} <= played.findings.keys()


@pytest.mark.parametrize(("celsius", "warned"), [(7, False), (80, True)])
def test_scalding_is_warned_of_before_the_first_reading(celsius, warned):
    steps = Played("proportional", Building(make_site(2, fluid=Fluid("water", 0, celsius)), "P")).steps
    opening = steps[: [type(step) for step in steps].index(Read)]
    assert any("scald" in render(step.warning) for step in opening) == warned


@pytest.mark.parametrize(("answer", "kv"), [({"text": "pn 20"}, 2.52), ({"text": "PN25"}, 2.56), (SKIP, 2.56)])
def test_the_generation_of_a_valve_is_asked_for(answer, kv):
    building = Building(edited(make_site(2), "T1", valve="STAD DN15"), "P")
    played = Played("proportional", building, answering("variant:STAD", answer))
    assert next(step.gauge.kv for step in played.steps if step.at == "T1") == kv
    assert (("assumed-table", "T1") in played.findings) == (answer is SKIP)


@pytest.mark.parametrize("seed", range(55))
def test_whatever_is_answered_the_run_ends_with_a_result_for_everything(seed, balance):
    rng = random.Random(seed)
    shape = (2, 3) if seed < 40 else (2, 2, 2)  # deep enough for a branch to be shut
    site = make_site(*shape, seed=seed, family=rng.choice(["STAD", "STAD", "Hattersley 1732", "Caleffi 132"]))
    site = edited(site, "P", design_flow_l_s=rng.choice([None, 0.5]))
    mischief = rng.choice([0.03, 0.15, 0.6])

    def wild(step):
        if rng.random() > mischief:
            return None
        if rng.random() < 0.3:
            return SKIP
        if isinstance(step, Confirm | Command):
            return {"ok": False}
        if isinstance(step, Ask):
            return {"text": rng.choice(step.choices)}
        setting = {"setting": max(rng.choice([0, 0.02, 0.5, 1]) * (step.most or 4), getattr(step, "least", 0))}
        if isinstance(step, Set) or step.quantity == "setting":
            return setting
        value, unit = (
            (rng.choice([0, 0.3, 8, 900]), "kPa") if step.quantity == "dp" else (rng.choice([0, 0.1, 5]), "l/s")
        )
        return {"value": value, "unit": unit} | (setting if isinstance(step, Adjust) else {})

    played = balance(Building(site, "P", seed), wild)
    assert list(played.results) == [item.tag for item in site.equipment]
    for result in played.results.values():
        assert result.verdict != "pass" or 90 <= round(result.percent, 6) <= 110


@pytest.mark.parametrize("tag", ["T1.2", "T2.3"])
def test_a_terminal_that_loses_its_flow_midway_does_not_drag_the_rest_down(tag, balance):
    building = Building(make_site(2, 3), "P")

    def clog(step):
        if step.stage.startswith(("Balancing", "Setting the pump")) and building.flow(tag) > 0.01:
            building.block(tag, 1e5)

    played = balance(building, clog)
    assert_balanced(played, without=[tag])
    assert [at for kind, at in played.findings if kind in ("high-resistance", "pump-short")] == [tag]


@pytest.mark.parametrize("setting", [0, 2.0])
def test_a_branch_valve_that_is_not_open_as_confirmed_is_found_out(setting, balance):
    building = Building(make_site(2, 3), "P")
    building.settings["B1"] = setting
    played = balance(building)
    assert_balanced(played)
    assert played.results["B1"].percent == pytest.approx(100, abs=10)
    assert played.head <= 1.1 and played.least_flow > 0.25


@pytest.mark.parametrize("regulators", [("T1.3",), ("T1.1", "T1.2")])
def test_so_is_one_that_also_feeds_pressure_independent_valves(regulators, balance):
    site = make_site(2, 3)
    for tag in regulators:
        site = edited(site, tag, valve="PIV")
    building = Building(site, "P")
    building.settings["B1"] = 1.5
    played = balance(building)
    assert_balanced(played, without=regulators)
    assert played.results["B1"].setting == building.settings["B1"]
    assert played.results["B1"].percent == pytest.approx(100, abs=10)


def test_a_main_that_is_left_out_while_it_holds_the_reference_takes_its_module_with_it():
    building, turns = Building(make_site(3, 2), "P", pump_margin=2), []

    def lose_flow(step):
        turns.extend([step] * (isinstance(step, Set) and (step.at, step.stage) == ("MAIN", "Balancing MAIN")))
        return {"value": 0.3, "unit": "kPa"} if turns and isinstance(step, Read) and step.at == "MAIN" else None

    played = Played("compensated", building, lose_flow)
    assert ("high-resistance", "MAIN") in played.findings
    assert [step.at for step in played.steps[played.steps.index(turns[0]) + 1 :] if isinstance(step, Set)] == []


def test_a_branch_valve_of_another_size_is_reported(balance):
    building = Building(make_site(2, 3), "P")
    building.site = edited(building.site, "B1", valve="STAD DN40 PN25")
    played = balance(building)
    assert_balanced(played)
    assert ("branch-mismatch", "B1") in played.findings


def test_a_pump_that_speeds_up_during_a_pause_is_put_back(balance):
    building, reset = Building(make_site(2, 4), "P", pump_margin=1.7), []

    def overnight(step):
        if not reset and step.at == "T1.3" and step.stage.startswith(("As left", "Pass 2")):
            reset.append(step)
            building.settings["P"] = 100

    played = balance(building, overnight)
    assert_balanced(played)
    assert reset and played.results["P"].setting == building.settings["P"] and played.head <= 1.1


def test_a_speed_that_was_not_read_is_not_reported_as_full():
    building = Building(make_site(3), "P")
    building.settings["P"] = 60

    def unseen(step):
        return {"ok": False} if getattr(step, "topic", "") == "ready" else SKIP if step.at == "P" else None

    played = Played("proportional", building, unseen)
    assert played.results["P"].setting is None
    assert "at a speed not read" in render(played.findings["pump-short", "P"].text)


def test_a_second_run_gives_the_same_impeller_trim():
    building, fixed = Building(make_site(2, 3), "P", pump_margin=1.8), answering("pump-speed", {"text": "no"})
    first = Played("proportional", building, fixed)
    second = Played("proportional", building, fixed, standing=dict(building.settings))
    spare, again = (amounts(run.findings["impeller-trim", "P"].text) for run in (first, second))
    assert again == pytest.approx(spare, rel=0.1)


def test_a_mistyped_first_reading_does_not_condemn_a_sound_circuit():
    building, slips = Building(make_site(4), "P"), []

    def in_psi(step):
        if step.at == "T2" and not slips:
            slips.append(step)
            return {"value": building.measure("T2", "dp") / 6.9, "unit": "kPa"}
        return None

    assert_balanced(Played("proportional", building, in_psi))


def test_a_second_run_leaves_valves_without_a_scale_alone():
    building = Building(make_site(2, 3, family="Caleffi 132", flows=(0.16, 0.3)), "P")
    Played("proportional", building)

    def look(step):
        is_open = getattr(step, "topic", "") == "open" and building.settings[step.at] == 100
        return {"text": "yes"} if is_open else None

    again = Played("proportional", building, look, standing=dict(building.settings))
    assert_balanced(again)
    assert again.visits < 2.5


def test_a_blocked_terminal_run_on_its_own_is_named():
    building = Building(make_site(2, 3), "P")
    building.block("T1.2", 10)
    assert Played("proportional", building, tags=("T1.2",)).kinds() >= {"high-resistance"}


def test_a_valve_that_the_schedule_leaves_open_is_asked_for_there(balance):
    building = Building(site := make_site(4), "P")
    building.site = edited(edited(site, "T2", valve=None), "T3", valve="Mystery 9")
    typed = {tag: [site[tag].valve.replace("STAD", "STDA"), site[tag].valve] for tag in ("T2", "T3")}
    played = balance(
        building, lambda s: {"text": typed[s.at].pop(0)} if getattr(s, "topic", "") == "valve-model" else None
    )
    assert_balanced(played)
    assert played.results["T3"].model == site["T3"].valve


def test_each_terminal_is_balanced_to_its_own_band(balance):
    played = balance(
        Building(make_site(5), "P", pump_margin=1.6), bands={"T2": Tolerance(0, 10), "T4": Tolerance(10, 0)}
    )
    assert_balanced(played, without=["T1", "T3", "T4", "T5"], low=1.0)
    assert_balanced(played, without=["T1", "T2", "T3", "T5"], high=1.0)


@pytest.mark.parametrize("slip", [1 / 2.31, 2.31], ids=["psi for feet", "feet for psi"])
def test_a_head_as_left_in_the_wrong_unit_is_asked_for_again(slip, balance):
    building, slips = Building(make_site(2, 3), "P", pump_margin=1.7), [slip]

    def mistype(step):
        if slips and step.stage == "Finishing" and isinstance(step, Read) and step.quantity == "dp":
            return {"value": slips.pop() * building.measure("P", "dp"), "unit": "kPa"}
        return None

    played = balance(building, mistype)
    assert not slips and played.results["P"].dp_kpa == pytest.approx(building.measure("P", "dp"), rel=0.02)


def test_the_power_as_left_is_that_of_the_printed_duty_and_the_saving_follows_the_cube_law(balance):
    played = balance(Building(make_site(2, 3), "P", pump_margin=1.7))
    pump, (now, before) = played.results["P"], amounts(played.findings["pump-power", "P"].text)
    assert now == pytest.approx(pump.flow_l_s * pump.dp_kpa / 1000)
    assert now / before == pytest.approx((pump.setting / 100) ** 3, rel=0.1)


def test_a_branch_split_between_sections_is_not_turned_down_for_its_small_share(balance):
    site = make_site(2, 5, seed=1)
    played = balance(Building(edited(site, "P", design_flow_l_s=0.6 * site.connected_flow("P")), "P", 1))
    assert {result.verdict for tag, result in played.results.items() if tag.startswith("T")} == {"pass"}


def test_a_later_section_that_the_speed_cannot_serve_says_so(balance):
    site = make_site(2, 4)
    building = Building(edited(site, "P", design_flow_l_s=0.5 * site.connected_flow("P")), "P", pump_margin=2)

    def choke_the_second(step):
        if isinstance(step, Command) and step.stage.startswith("Section 2") and step.position == "open":
            building.block(step.tags[0], 2.5)

    played = balance(building, choke_the_second)
    assert "Run the pump faster" in render(played.findings["pump-short", "P"].text)

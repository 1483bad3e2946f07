"""Demands, repairs, proof tests and common cause. The values are docs/working-plant.md's."""

import math

import pandas as pd
import pytest

import hazardcast
from tests.helpers import (
    TODAY,
    cut_sets,
    digits,
    frame,
    frames,
    reference_data,
    refusal,
    run,
    run_json,
    sheet_text,
    worked,
    write_book,
)
from tests.working_plant import TANK_TODAY, answer, fixed, forecast_of, rated, settings, sheet, tank


def test_the_worked_example_by_the_product_method():
    (found,) = answer("forecast", worked(), frame(TODAY), method="product", events=True)[
        "forecasts"
    ]
    assert found["events"]["PUMP_A"] == digits(0.04066629)
    assert (found["probability"], found["other_method"]) == (
        digits(1.049305e-3),
        digits(1.024898e-3),
    )


@pytest.mark.parametrize(
    ("yearly", "right"), [(1, 9.995002e-4), (12, 1.192829e-2), (52, 5.067113e-2)]
)
def test_frequent_demands_each_count(yearly, right):
    events = sheet(rated("D", f"{yearly}/yr", behaviour="initiator"), fixed("B", 1e-3))
    found = forecast_of({"Events": events, "Cut sets": cut_sets("D, B")}, time=0, interval="1 year")
    assert found["probability"] == digits(right)
    assert [found["expected"], found["per_year"]] == pytest.approx([yearly * 1e-3] * 2)


@pytest.mark.parametrize(("interval", "right"), [(720, 3.438899e-4), (8760, 4.175970e-3)])
def test_two_repaired_pumps(interval, right):
    events = sheet(*(rated(name, 1e-4, repair_time=24) for name in "AB"))
    sheets = {"Events": events, "Cut sets": cut_sets("A, B")}
    assert forecast_of(sheets, time=0, interval=interval)["probability"] == digits(right)


def voted(architecture, period, rate, beta, offsets=(0, 0, 0)):
    needed, count = map(int, architecture.split("oo"))
    names = [f"C{n}" for n in range(count)]
    events = (
        rated(n, rate, test_interval=period, tested_at=at)
        for n, at in zip(names, offsets, strict=False)
    )
    sheets = {
        "Events": sheet(*events),
        "Gates": [
            ["gate", "type", "k", "inputs"],
            ["G", "atleast", count - needed + 1, ", ".join(names)],
        ],
        "Accidents": [["accident", "top gate"], ["SIF", "G"]],
    }
    if count > 1:
        sheets["Groups"] = [
            ["group", "events", "common cause"],
            ["channels", ", ".join(names), beta],
        ]
    return sheets


@pytest.mark.parametrize(
    ("architecture", "right"), [("1oo1", 1.087050e-2), ("1oo2", 1.221590e-3), ("2oo3", 1.472635e-3)]
)
def test_the_unavailability_of_voted_channels(tmp_path, architecture, right):
    model = write_book(tmp_path / "sif.xlsx", voted(architecture, 8760, 2.5e-6, 0.1))
    (found,) = run_json("forecast", model, "--time", 0, "--interval", 8760)["forecasts"]
    assert found["unavailability"] == digits(right)


def test_the_tables_of_iec_61508(tmp_path):
    table = pd.read_csv(reference_data("pfd.csv"))
    for architecture, period, rate, beta, _, exact in table.itertuples(index=False):
        model = write_book(tmp_path / "sif.xlsx", voted(architecture, period, rate, beta))
        found = hazardcast.forecast(model, time=0, interval=period).table["unavailability"][0]
        assert found == pytest.approx(exact, rel=1e-6), (architecture, period, rate, beta)
    assert len(table) > 100


@pytest.mark.parametrize(("offset", "right"), [(0, 1.572708e-4), (4380, 9.861642e-5)])
def test_staggered_tests(offset, right):
    sheets = voted("1oo2", 8760, 2.5e-6, 0, (0, offset))
    assert forecast_of(sheets, time=8760, interval=8760)["unavailability"] == digits(right)


def test_a_test_of_any_member_resets_the_common_cause():
    sheets = voted("1oo2", 8760, 2.5e-6, 1, (0, 4380))
    exposure = 2.5e-6 * 4380
    right = 1 + math.expm1(-exposure) / exposure
    assert forecast_of(sheets, time=8760, interval=8760)["unavailability"] == pytest.approx(right)


def test_the_tank(tmp_path):
    hazardcast.load(store := tmp_path / "tank.db", write_book(tmp_path / "tank.xlsx", tank()))
    result = hazardcast.forecast(store, **TANK_TODAY)
    found = result.table.iloc[0][["probability", "expected", "baseline", "per_year"]].tolist()
    assert found == list(map(digits, [9.184056e-5, 9.184477e-5, 1.756470e-5, 1.004370e-3]))
    now = result.tables["events"].set_index("event")["failed_now"]
    right = [1.366182e-2, 7.237380e-4, 8.150916e-3, 9.990010e-4]
    assert now[["SWITCH_1", "switches (common cause)", "VALVE", "POWER"]].tolist() == list(
        map(digits, right)
    )
    assert result.warnings == []
    assert forecast_of(tank(), interval=8760, **TANK_TODAY)["probability"] == digits(8.552091e-4)
    assert forecast_of(tank(), out_of_service="SWITCH_1", **TANK_TODAY)["probability"] == digits(
        2.066882e-4
    )


def test_the_tanks_actions_change_only_the_future():
    (plan,) = answer("plan", tank(), **TANK_TODAY)["plans"]
    left = {(a["kind"], a["id"]): plan["probability"] - a["gain"] for a in plan["actions"]}
    assert (left["test", "VALVE"], left["restore", "air"]) == (
        digits(2.505485e-5),
        digits(8.520784e-5),
    )
    assert {unit for kind, unit in left if kind == "renew"} == {"VALVE"}


def test_the_tanks_ranking():
    (ranking,) = answer("rank", tank(), **TANK_TODAY)["rankings"]
    events = {event["id"]: event for event in ranking["events"]}
    valve = [events["VALVE"][key] for key in ("fussell_vesely", "raw", "birnbaum")]
    assert valve == list(map(digits, [0.8243073, 89.48988, 8.203042e-3]))
    demands = 720 / 8760
    fill = [events["FILL"][key] for key in ("fussell_vesely", "raw", "rrw", "birnbaum")]
    assert fill == [pytest.approx(1), None, None, digits(9.184477e-5 / demands)]
    assert ranking["cut_sets"][0]["events"] == ["FILL", "OPERATOR", "VALVE"]
    total = sum(each["probability"] for each in ranking["cut_sets"])
    assert total == pytest.approx(forecast_of(tank(), **TANK_TODAY)["cut_set_sum"])
    assert sum(each["fussell_vesely"] for each in ranking["cut_sets"]) == pytest.approx(1)


def test_the_trace_lets_a_person_redo_the_tank():
    tables = hazardcast.forecast(frames(tank()), **TANK_TODAY).tables
    valve = tables["trace"].query("event == 'VALVE'").set_index("step")
    hidden = 4 * ((16000 / 4e5) ** 1.5 - (13140 / 4e5) ** 1.5)
    assert valve["start"]["hidden hazard E"] == pytest.approx(hidden)
    assert valve["end"]["hazard rate h"] == pytest.approx(4 * 1.5 / 4e5 * (16720 / 4e5) ** 0.5)
    steps = tables["accident_trace"].set_index("step")["result"]
    assert steps["W now"] * 8760 == pytest.approx(steps["per year"])
    assert steps["Q₀"] + steps["∫W"] == pytest.approx(steps["expected"])
    assert -math.expm1(-steps["∫W/(1 − Q)"]) == pytest.approx(steps["probability"])


def test_a_bypassed_gate_counts_as_failed_and_is_returned(tmp_path):
    hazardcast.load(store := tmp_path / "tank.db", frames(tank()))
    header = ["operating time", "workload", "air", "out of service"]
    log = frame([header, [16000, "high", "low"], [16000, "high", "low", "trip"]])
    table = hazardcast.forecast(store, log).table
    bypassed = 0.1 * 720 / 8760
    assert table["expected"].tolist() == [digits(9.184477e-5), pytest.approx(bypassed)]
    assert table["cut_set_sum"][1] == pytest.approx(bypassed)
    assert table["baseline"].tolist() == [digits(1.756470e-5)] * 2
    assert hazardcast.history(store, reproduce=True).warnings == []
    plan = hazardcast.plan(store, log)
    assert plan.table.query("chosen")["action"].tolist() == ["return TRIP"]
    assert hazardcast.rank(store, log).table.set_index("id")["birnbaum"]["VALVE"] == 0
    assert (
        "OVERFILL is certain"
        in hazardcast.forecast(store, time=0, out_of_service="TOP").warnings[0]
    )


def switched():
    gates = [
        ["WINTER", "never"],
        ["SUMMER", "not", "WINTER"],
        ["COLD", "and", "WINTER, A"],
        ["WARM", "and", "SUMMER, B"],
        ["G", "or", "COLD, WARM"],
    ]
    return {
        "Events": sheet(fixed("A", 0.3), fixed("B", 0.02)),
        "Gates": [["gate", "type", "inputs"], *gates],
        "Accidents": [["accident", "top gate"], ["TOP", "G"]],
    }


def test_a_switch_is_turned_by_a_column_or_an_option(tmp_path):
    hazardcast.load(store := tmp_path / "kb.db", frames(switched()))
    log = frame([["situation", "winter"], ["a", "on"], ["b", None], ["c", False], ["d", 1]])
    table = hazardcast.forecast(store, log).table
    assert table["probability"].tolist() == table["cut_set_sum"].tolist() == [0.3, 0.02, 0.02, 0.3]
    assert hazardcast.possibility(store, log).table["possibility"].tolist() == [
        0.3,
        0.02,
        0.02,
        0.3,
    ]
    assert hazardcast.history(store, reproduce=True).warnings == []
    assert run_json("forecast", store, "--set", "WINTER=true")["forecasts"][0]["probability"] == 0.3
    assert "Use on or off" in run("forecast", store, "--set", "WINTER=maybe", status=1).stderr
    assert "not a factor or a switch" in run("forecast", store, "--set", "G=on", status=1).stderr


@pytest.mark.parametrize("method", ["published", "hazard"])
def test_a_chance_in_each_interval_as_an_initiator(method):
    sheets = {
        "Settings": settings(method=method, interval=100),
        "Events": sheet(fixed("D", 0.4, behaviour="initiator"), fixed("B", 0.01)),
        "Levels": [["factor", "level"], ["f", "ok"], ["f", "bad"]],
        "Corrections": [["event", "factor", "level", "correction"], ["D", "f", "bad", 3]],
        "Cut sets": cut_sets("D, B"),
    }
    found = forecast_of(sheets, readings={"f": "bad"}, interval=250)
    assert found["expected"] == pytest.approx(-3 * math.log(0.6) * 2.5 * 0.01)
    assert forecast_of(sheets, out_of_service="D")["probability"] == 0


@pytest.mark.parametrize(("unit", "year"), [("days", 365), ("years", 1), ("cycles", None)])
def test_a_year_is_in_the_models_unit(unit, year):
    sheets = {
        "Settings": settings(time_unit=unit),
        "Events": sheet(rated("D", 1e-5, behaviour="initiator")),
        "Cut sets": cut_sets("D"),
    }
    assert forecast_of(sheets, time=0)["per_year"] == (year and pytest.approx(1e-5 * year))


def test_lasting_events_keep_their_probability_and_gain_the_new_figures():
    found = forecast_of({"Events": sheet(rated("A", 1e-3)), "Cut sets": cut_sets("A")}, time=0)
    probability = -math.expm1(-0.72)
    assert found["expected"] == found["probability"] == pytest.approx(probability)
    assert found["unavailability"] == pytest.approx(1 - probability / 0.72)
    assert found["per_year"] == pytest.approx(probability * 8760 / 720)


def test_common_cause_takes_its_share_of_the_largest_member_in_service_or_not():
    groups = [["group", "events", "common cause"], ["both", "A, B", 0.1]]
    sheets = {"Events": sheet(fixed("A", 0.02), fixed("B", 0.05)), "Groups": groups}
    pair, alone = sheets | {"Cut sets": cut_sets("A, B")}, sheets | {"Cut sets": cut_sets("A")}
    assert forecast_of(pair)["probability"] == pytest.approx(0.005 + 0.995 * 0.018 * 0.045)
    assert forecast_of(alone, out_of_service="B")["probability"] == pytest.approx(
        0.005 + 0.995 * 0.018
    )


def test_a_common_cause_does_not_reach_a_member_that_is_isolated():
    leaks = (rated(name, 1e-5, behaviour="initiator") for name in "AB")
    groups = [["group", "events", "common cause"], ["both", "A, B", 0.2]]
    sheets = {"Events": sheet(*leaks), "Groups": groups, "Cut sets": cut_sets("A, B")}
    assert forecast_of(sheets, time=0)["expected"] == pytest.approx(0.2 * 1e-5 * 720)
    assert forecast_of(sheets, time=0, out_of_service="A")["expected"] == 0


def test_a_renewal_is_a_test_and_the_tests_follow_from_it():
    events = sheet(
        rated("A", 1e-5, test_interval=1000, renewed_at=2300),
        rated("B", 1e-5, test_interval=1000, renewed_at=2300, tested_at=100),
    )
    sheets = {"Events": events, "Cut sets": cut_sets("A, B")}
    for time, untested in ((2500, (200, 200)), (3500, (200, 400)), (1500, (500, 400))):
        table = hazardcast.forecast(frames(sheets), time=time).tables["events"].set_index("event")
        right = [-math.expm1(-1e-5 * span) for span in untested]
        assert table["failed_now"][["A", "B"]].tolist() == pytest.approx(right)


def test_a_row_does_not_depend_on_the_other_rows():
    times = [0, 5, 4379.99, 4380, 16000, 9e5]
    log = frame([["operating time", "workload", "air"], *([time, "high", "low"] for time in times)])
    together = hazardcast.forecast(frames(tank()), log).table["probability"]
    alone = [forecast_of(tank(), **TANK_TODAY | {"time": time})["probability"] for time in times]
    assert together.tolist() == pytest.approx(alone, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("events", "sets", "words"),
    [
        (
            [rated("A", 1e-4, behaviour="initiator"), rated("B", 1e-4, behaviour="initiator")],
            "A, B",
            "A and B share a cut set",
        ),
        (
            [rated("A", "3/yr", behaviour="initiator"), rated("B", 1e-6, test_interval=8760)],
            "A, B",
            "Demands on B come more often than the proof tests",
        ),
        (
            [rated("A", "20/yr", behaviour="initiator"), rated("B", 1e-6)],
            "A, B",
            "more often than once in the interval",
        ),
        (
            [rated("B", 1e-6, test_interval=8760, duty=0.1)],
            "B",
            "cell E2: B is tested and has a duty of 0.1",
        ),
        (
            [fixed("B", 0.01, test_interval=8760)],
            "B",
            "cell D2: B is fixed, so its test interval is ignored",
        ),
        (
            [rated("B", 1e-6, repair_time=8, test_interval=8760)],
            "B",
            "cell D2: B is tested, so its repair time is ignored",
        ),
    ],
)
@pytest.mark.parametrize("command", ["forecast", "rank", "plan", "check"])
def test_what_the_method_takes_only_roughly_is_said(events, sets, words, command):
    options = {} if command == "check" else {"time": 0}
    found = answer(command, {"Events": sheet(*events), "Cut sets": cut_sets(sets)}, **options)
    assert words in "\n".join(found["warnings"])


@pytest.mark.parametrize(
    ("events", "words"),
    [
        (
            [rated("A", 1e-5, behaviour="initiator"), rated("B", 1e-6)],
            "protective units, and are lasting events, which count as sound now: B.",
        ),
        ([fixed("A", 0.01), rated("B", 1e-6, name="Standby pump")], "count as sound now: B."),
        ([fixed("A", 0.01), rated("B", 1e-6, duty=0.02)], "count as sound now: B."),
        ([rated("A", "52/yr"), fixed("B", 1e-3)], "frequent demands: A."),
        ([fixed("A", 0.9), fixed("B", 1e-3)], "frequent demands: A."),
        (
            [fixed("A", 0.01, duty=0.5), fixed("B", 1e-3)],
            "cell D2: A is fixed, so its duty is ignored",
        ),
    ],
)
def test_check_points_out_a_model_that_will_mislead(events, words):
    (finding,) = answer("check", {"Events": sheet(*events), "Cut sets": cut_sets("A, B")})[
        "findings"
    ]
    assert words in finding["finding"]


@pytest.mark.parametrize("sheets", [tank(), worked()])
def test_check_passes_a_sound_model(sheets):
    assert answer("check", sheets)["findings"] == []


@pytest.mark.parametrize(
    ("events", "groups", "words"),
    [
        ([rated("A", 1e-6, test_interval=0)], [], "Events, cell D2: test interval cannot be 0"),
        ([rated("A", 1e-6, repair_time=-1)], [], "Events, cell D2: repair time cannot be -1"),
        ([rated("A", 1e-6, test_interval=1e-4)], [], "cell D2: A would be tested over"),
        (
            [rated("A", 1e-6, behaviour="tested", test_interval=None)],
            [],
            "cell E2: A is tested, and so needs a test interval",
        ),
        (
            [rated("A", 1e-6, behaviour="repaired")],
            [],
            "row 2: A is repaired, and so needs a repair time",
        ),
        ([fixed("A", 0.1, behaviour="tested")], [], "cell D2: A: the model fixed cannot be tested"),
        (
            [fixed("A", 1, behaviour="initiator")],
            [],
            "cell C2: A is an initiator, and a probability of 1",
        ),
        (
            [fixed("A", 0.1), fixed("B", 0.1)],
            [["g", "A, B", 1.5]],
            "Groups, cell C2: common cause cannot be 1.5",
        ),
        ([fixed("A", 0.1)], [["g", "A", 0.1]], "cell C2: a common cause needs two events"),
        (
            [rated("A", 1e-6, test_interval=9), rated("B", 1e-6, repair_time=9)],
            [["g", "A, B", 0.1]],
            "cell C2: a common cause needs like events, but A is tested and B is repaired",
        ),
        (
            [fixed(name, 0.1) for name in "ABC"],
            [["g", "A, B", 0.1], ["h", "B, C", 0.1]],
            "cell C3: B shares a common cause with g already",
        ),
    ],
)
def test_a_value_that_makes_no_sense_is_refused_by_cell(events, groups, words):
    sheets = {"Events": sheet(*events), "Cut sets": cut_sets("A")}
    sheets["Groups"] = [["group", "events", "common cause"], *groups]
    assert words in refusal(hazardcast.forecast, frames(sheets), time=0)


def test_an_interval_of_too_many_tests_is_refused():
    assert "option interval: the interval holds over" in refusal(
        hazardcast.forecast, frames(tank()), time=0, interval=1e12
    )


def test_the_tank_survives_an_export_and_its_logic_keeps_the_common_cause(tmp_path):
    hazardcast.load(store := tmp_path / "tank.db", frames(tank()))
    hazardcast.export(store, book := tmp_path / "out.xlsx")
    assert hazardcast.forecast(book, **TANK_TODAY).table["probability"][0] == digits(9.184056e-5)
    assert "not this model's" in "".join(
        hazardcast.export(store, tree := tmp_path / "out.xml").warnings
    )
    assert hazardcast.rank(tree).tables["accidents"]["cut_set_count"][0] == 4


def test_the_blank_template_states_the_hazard_method(tmp_path):
    hazardcast.template("model", tmp_path / "blank.xlsx")
    assert "method | hazard | Unlike the published form" in sheet_text(
        tmp_path / "blank.xlsx", "Settings"
    )

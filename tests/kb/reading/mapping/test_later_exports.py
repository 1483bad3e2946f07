"""How a later export of work orders changes the journal."""

import random

import pytest

import hazardcast
from tests.support.helpers import frames, refusal
from tests.support.mapped import Plant

HEADER = "WONUM,ASSETNUM,WORKTYPE,STATUS,ACTSTART,ACTFINISH,RESULT\n"
MEANINGS = {
    ("WORKTYPE", "CM"): "failed",
    ("WORKTYPE", "TEST"): "tested",
    ("WORKTYPE", "BYPASS"): "out",
    ("STATUS", "COMP"): "done",
    ("STATUS", "INPRG"): "open",
    ("STATUS", "CAN"): "cancelled",
    ("STATUS", "HOLD"): "skip",
    ("RESULT", "PASS"): "pass",
    ("RESULT", "FAIL"): "fail",
}


def day(number):
    return f"2026-03-{number:02} 08:00" if number else ""


def export(*orders):
    """Each order is "ref unit type status start end result", with days of March and 0 for none."""
    rows = [[*order.split(), ""] for order in orders]
    return HEADER + "".join(
        f"{','.join(row[:4])},{day(int(row[4]))},{day(int(row[5]))},{row[6]}\n" for row in rows
    )


def mapped_plant(folder, name="plant.db"):
    plant = Plant(folder, name)
    plant.map(export("1 PSH1 TEST COMP 1 2 PASS"), values=MEANINGS)
    return plant


@pytest.fixture
def plant(tmp_path):
    return mapped_plant(tmp_path)


def test_the_next_export_adds_closes_and_withdraws(plant):
    plant.record(
        export("1 PSH1 CM INPRG 1 0", "2 VALVE TEST COMP 2 3 PASS", "3 VALVE BYPASS COMP 4 5")
    )
    result = plant.record(
        export("1 PSH1 CM COMP 1 6", "2 VALVE TEST CAN 0 0", "4 PSH1 TEST COMP 7 8 PASS")
    )
    assert plant.journal() == [
        "1 PSH1 failed 03-01 08:00 03-06 08:00",
        "3 VALVE out 03-04 08:00 03-05 08:00",
        "4 PSH1 tested 03-08 08:00 pass",
    ]
    assert result.table["state"].tolist() == ["withdrawn", "supersedes 1", "added"]


def test_a_cancellation_does_not_bring_back_the_orders_earlier_version(plant):
    for order in ("1 PSH1 CM INPRG 1 0", "1 PSH1 CM COMP 1 2", "1 PSH1 CM CAN 1 2"):
        plant.record(export(order))
    assert plant.journal() == []


@pytest.mark.parametrize("later", ["1 PSH1 {} HOLD 1 2 PASS", "1 LAMP {} COMP 1 2 PASS"])
@pytest.mark.parametrize(("kind", "is_kept"), [("CM", True), ("BYPASS", True), ("TEST", False)])
def test_an_order_that_is_left_out_keeps_its_outage_and_loses_its_test(plant, later, kind, is_kept):
    plant.record(export(f"1 PSH1 {kind} COMP 1 2 PASS"))
    result = plant.record(export(later.format(kind)))
    assert len(plant.journal()) == is_kept
    assert any("journal entry 1" in warning for warning in result.warnings) == is_kept


@pytest.mark.parametrize("later", ["TEST INPRG 1 0", "TEST COMP 1 2 NONE", "PM COMP 1 2 PASS"])
def test_a_failed_test_stays_if_its_order_no_longer_shows_it(plant, later):
    values = {("RESULT", "NONE"): "skip", ("WORKTYPE", "PM"): "keep"}
    plant.map(first := export("1 PSH1 TEST COMP 1 2 FAIL"), values=values)
    plant.record(first)
    assert "so the entry is kept" in "".join(plant.record(export(f"1 PSH1 {later}")).warnings)
    assert plant.journal() == ["1 PSH1 tested 03-01 08:00 fail"]


def test_a_persons_entries_lose_only_their_credit_to_a_cancellation(plant):
    plant.record(f"date,unit,what,ref\n{day(1)},PSH1,out,1\n{day(2)},PSH1,tested,1")
    plant.record(export("1 PSH1 TEST COMP 3 4 PASS"))
    assert len(plant.journal()) == 3
    result = plant.record(export("1 PSH1 TEST CAN 3 4"))
    assert plant.journal() == ["1 PSH1 out 03-01 08:00"]
    assert any("journal entry 1," in warning for warning in result.warnings)


def test_two_systems_may_use_the_same_number(plant):
    permits = f"Permit,Tag,From,To,Type\n1,PSH1,{day(1)},{day(2)},Bypass\n"
    plant.map(permits)
    plant.record(permits, export("1 PSH1 TEST COMP 3 4 PASS"))
    plant.record(permits.replace(day(2), day(3)))
    assert not plant.record(export("1 PSH1 TEST CAN 3 4"), dry_run=True).warnings[1:]
    assert plant.journal() == [
        "1 PSH1 out 03-01 08:00 03-03 08:00",
        "1 PSH1 tested 03-04 08:00 pass",
    ]


def test_an_old_file_does_not_undo_a_newer_one_or_a_correction(plant):
    old = export("1 PSH1 CM INPRG 1 0", "2 VALVE TEST COMP 2 3 PASS", "3 PSH1 TEST COMP 8 9 PASS")
    plant.record(old)
    plant.record(export("1 PSH1 CM COMP 1 6", "2 VALVE TEST CAN 2 3"))
    plant.record(withdraw=3)
    result = plant.record(old)
    assert plant.journal() == ["1 PSH1 failed 03-01 08:00 03-06 08:00"]
    assert "3 rows of it have been changed since" in "".join(result.warnings)


def test_a_new_export_that_undoes_a_persons_correction_says_so(plant):
    orders = "1 PSH1 TEST COMP 1 2 PASS", "2 VALVE BYPASS COMP 3 4"
    plant.record(export(*orders))
    plant.record(f"date,unit,what,until,ref\n{day(3)},VALVE,out,{day(9)},2", withdraw=1)
    (warning,) = plant.record(export(*reversed(orders))).warnings
    assert "2 rows, starting here, had been superseded or withdrawn" in warning


def test_an_unseen_old_export_reopens_an_outage_with_a_warning(plant):
    plant.record(export("1 PSH1 CM COMP 1 6"))
    result = plant.record(export("1 PSH1 CM INPRG 1 0"))
    assert plant.journal() == ["1 PSH1 failed 03-01 08:00"]
    assert "make a new one" in "".join(result.warnings)


def test_a_corrected_mapping_corrects_the_record_when_the_files_are_recorded_again(plant):
    weeks = export("1 PSH1 BYPASS INPRG 1 0"), export("1 PSH1 BYPASS COMP 1 2")
    closed = "1 PSH1 {} 03-01 08:00 03-02 08:00"
    for means, journal in (
        ("out", [closed.format("out")]),
        ("skip", []),
        ("failed", [closed.format("failed")]),
        ("out", [closed.format("out")]),
    ):
        loaded = plant.map(weeks[0], values={("WORKTYPE", "BYPASS"): means})
        plant.record(*weeks)
        assert plant.journal() == journal
    assert "record the same export files again" in "".join(loaded.warnings)


def test_with_no_ref_a_cancelled_row_withdraws_the_entry_of_its_unit_and_date(plant):
    header = "Date,Tag,Action,State\n"
    first = (
        f"{header}{day(1)},PSH1,test,Closed\n{day(1)},VALVE,test,Closed\n{day(2)},PSH1,test,Closed"
    )
    plant.map(first, values={("State", "Cancelled"): "cancelled"})
    plant.record(first)
    plant.record(f"{header}{day(1)},PSH1,test,Cancelled\n")
    assert plant.journal() == ["PSH1 tested 03-02 08:00", "VALVE tested 03-01 08:00"]


def test_a_failed_test_lasts_until_the_next_repair_of_its_unit(plant):
    failed = "1 PSH1 tested 03-05 08:00 {}fail"
    plant.record(export("1 PSH1 TEST COMP 5 6 FAIL", "2 PSH1 CM COMP 1 2", "3 VALVE CM COMP 7 8"))
    for order, until in (
        ("4 PSH1 BYPASS COMP 6 7", ""),
        ("5 PSH1 CM INPRG 7 0", ""),
        ("5 PSH1 CM COMP 7 9", "03-09 08:00 "),
        ("6 PSH1 TEST COMP 10 11 PASS", "03-09 08:00 "),
        ("5 PSH1 CM CAN 7 9", "03-11 08:00 "),
        ("6 PSH1 TEST CAN 10 11", ""),
    ):
        assert "came back" not in "".join(plant.record(export(order)).warnings)
        assert plant.journal()[0] == failed.format(until), order


def test_a_retest_under_the_same_order_does_not_erase_the_failure(plant):
    plant.record(export("1 PSH1 TEST INPRG 5 0 FAIL"))
    for note, is_warned in (("", True), ("2 LAMP CM COMP 1 2", False)):
        result = plant.record(export("1 PSH1 TEST COMP 5 9 PASS", *filter(None, [note])))
        assert plant.journal() == [
            "1 PSH1 tested 03-05 08:00 03-09 08:00 fail",
            "1 PSH1 tested 03-09 08:00 pass",
        ]
        assert ("so the entry is kept" in "".join(result.warnings)) == is_warned


@pytest.mark.parametrize(
    ("repairs", "until"),
    [
        ([("04 08:00", "05 09:00")], ""),
        ([("05 08:00", "05 09:00")], "03-05 09:00 "),
        ([("05", "05 09:00")], "03-05 09:00 "),
        ([("05", "05 08:00")], ""),
        ([("04", "06 08:00")], ""),
        ([("06 08:00", "20 08:00"), ("07 08:00", "08 08:00")], "03-08 08:00 "),
    ],
)
def test_only_a_repair_that_follows_a_failed_test_ends_it(plant, repairs, until):
    rows = (f"R{n},PSH1,CM,COMP,2026-03-{a},2026-03-{b},\n" for n, (a, b) in enumerate(repairs))
    plant.record(export("1 PSH1 TEST COMP 5 5 FAIL") + "".join(rows))
    assert plant.journal()[0] == f"1 PSH1 tested 03-05 08:00 {until}fail"


def test_a_corrected_mapping_replaces_the_rows_of_a_file_with_no_ref(plant):
    tests = f"Date,Tag,Kind\n{day(1)},PSH1,short\n"
    plant.record(f"date,unit,what\n{day(2)},VALVE,tested")
    for means in ("tested", "partially tested", "tested"):
        plant.map(tests, {"Kind": {"field": "what"}}, {("Kind", "short"): means}, holds="journal")
        plant.record(tests)
        assert plant.journal() == [f"PSH1 {means} 03-01 08:00", "VALVE tested 03-02 08:00"]
    assert "Nothing was added" in plant.record(tests).summary


def test_a_failed_test_that_a_person_has_closed_is_left_alone(plant):
    plant.record(export("1 PSH1 TEST COMP 5 6 FAIL"))
    plant.record(f"date,unit,what,ref\n{day(12)},PSH1,back,1")
    plant.record(export("2 PSH1 CM COMP 7 9"))
    assert "1 PSH1 tested 03-05 08:00 fail" in plant.journal()


def test_a_failed_test_and_its_repair_are_one_failure(plant, tmp_path):
    plant.record(export("1 PSH1 TEST COMP 5 6 FAIL", "2 PSH1 CM COMP 7 9"))
    typed = Plant(tmp_path, "typed.db")
    typed.record(f"date,unit,what,result,until\n{day(5)},PSH1,tested,fail,{day(9)}")
    assert plant.cumulative() == pytest.approx(typed.cumulative(), rel=1e-12)
    uncertain = frames({"Events": [["event", "error factor"], ["PSH1", 10]]})
    learned = [
        hazardcast.learn(p.store, uncertain).tables["reference_lives"] for p in (plant, typed)
    ]
    assert learned[0].equals(learned[1]) and len(learned[0])


def test_a_knowledge_base_that_is_made_from_an_export_carries_on(plant, tmp_path):
    plant.record(export("1 PSH1 CM INPRG 1 0", "2 VALVE BYPASS COMP 2 3"))
    hazardcast.export(plant.store, book := tmp_path / "all.xlsx")
    assert "Nothing was added" in plant.record(book).summary
    plant.store = tmp_path / "new.db"
    hazardcast.load(plant.store, book)
    plant.record(export("1 PSH1 CM COMP 1 4", "2 VALVE BYPASS CAN 2 3"))
    assert plant.journal() == ["1 PSH1 failed 03-01 08:00 03-04 08:00"]


def test_an_orders_number_is_the_same_with_or_without_leading_zeros(plant):
    plant.record(export("0004100 PSH1 CM INPRG 1 0"))
    plant.record(export("4100 PSH1 CM COMP 1 2"))
    plant.record(export('"4,100" PSH1 CM COMP 1 3'))
    assert plant.journal() == ["4100 PSH1 failed 03-01 08:00 03-03 08:00"]
    assert "cell A2" in refusal(plant.record, export("4.1E+11 PSH1 CM COMP 1 3"))


def test_a_dry_run_withdraws_nothing(plant):
    plant.record(export("1 PSH1 CM INPRG 1 0"))
    assert "Withdrawn" in plant.record(export("1 PSH1 CM CAN 1 0"), dry_run=True).summary
    assert plant.journal() == ["1 PSH1 failed 03-01 08:00"]


@pytest.mark.parametrize("seed", range(6))
def test_any_series_of_exports_ends_like_the_last_state_of_each_order(plant, tmp_path, seed):
    rng, orders = random.Random(seed), {}
    for _ in range(6):
        changed = {}
        for ref in rng.sample(range(10), 5):
            start, kind = (
                rng.randint(1, 20),
                rng.choice(["CM", "TEST", "BYPASS"] if ref % 3 else ["TEST"]),
            )
            status = rng.choice(["COMP", "COMP", "CAN", "COMP" if kind == "TEST" else "INPRG"])
            end, result = start + rng.randint(1, 5), ("FAIL", "PASS", "PASS")[ref % 3]
            result *= kind == "TEST"
            unit = ("PSH1", "VALVE")[ref % 2]
            changed[ref] = f"{ref} {unit} {kind} {status} {start} {end} {result}"
        orders |= changed
        rows = list((orders if rng.random() < 0.5 else changed).values())
        plant.record(export(*rng.sample(rows, len(rows))))
    fresh = mapped_plant(tmp_path, "fresh.db")
    fresh.record(export(*orders.values()))
    assert plant.journal() == fresh.journal() != []


def test_a_cancelled_operation_does_not_cancel_the_rest_of_its_order(plant):
    plant.record(f"date,unit,what,ref\n{day(1)},PSH1,tested,1")
    plant.record(export("1 PSH1 BYPASS COMP 3 4", "1 PSH1 BYPASS CAN 5 6"))
    assert len(plant.journal()) == 2


def test_a_cancellation_leaves_another_systems_entries_alone(plant):
    tests = f"Permit,Tag,Date,Type\n1,PSH1,{day(1)},Proof test\n"
    plant.map(tests)
    plant.record(tests, export("1 PSH1 CM CAN 3 4"))
    assert plant.journal() == ["1 PSH1 tested 03-01 08:00"]


def test_an_old_file_that_is_recorded_again_does_not_make_a_newer_one_old(plant):
    old, new = (
        export("1 PSH1 BYPASS " + state, "2 VALVE CM COMP 7 8")
        for state in ("INPRG 1 0", "COMP 1 2")
    )
    new = new.replace("2,VALVE", "3,VALVE")
    plant.map(old, values={("WORKTYPE", "BYPASS"): "skip"})
    plant.record(old, new)
    plant.map(old, values={("WORKTYPE", "BYPASS"): "out"})
    plant.record(old, new)
    assert plant.journal()[0] == "1 PSH1 out 03-01 08:00 03-02 08:00"


def test_a_test_that_was_repaired_in_its_own_order_keeps_its_end(plant):
    plant.map(export("1 PSH1 TEST COMP 1 2 PASS"), values={("RESULT", "FIXED"): "repaired"})
    plant.record(export("1 PSH1 TEST COMP 1 2 FIXED"))
    plant.record(export("2 PSH1 CM COMP 5 6"))
    assert plant.journal()[0] == "1 PSH1 tested 03-01 08:00 03-02 08:00 fail"


def test_a_file_that_ended_another_files_failed_test_can_be_recorded_again(plant):
    repair = export("2 PSH1 CM COMP 5 6").replace("\n2,", "\n,")
    plant.record(export("1 PSH1 TEST COMP 1 2 FAIL").replace("\n1,", "\n,"))
    plant.record(repair)
    assert plant.record(repair).table.empty
    assert "PSH1 tested 03-01 08:00 03-06 08:00 fail" in plant.journal()


def test_an_order_follows_its_unit_through_a_change_of_id(plant):
    plant.record(export("1 FAN CM INPRG 1 0"))
    renamed = {"Events": [["event", "model", "rate", "tags"], ["FAN2", "exponential", 1e-4, "FAN"]]}
    renamed["Gates"] = [["gate", "type", "inputs"], ["DRY_TOP", "and", "PUMP, FAN2"]]
    hazardcast.load(plant.store, frames(renamed), remove=["Events: FAN"])
    plant.record(export("1 FAN CM COMP 1 2"))
    assert plant.journal() == ["1 FAN2 failed 03-01 08:00 03-02 08:00"]

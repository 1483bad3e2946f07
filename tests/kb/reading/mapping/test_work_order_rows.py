"""What one row of a work-order export adds to the journal."""

from datetime import date, time

import pytest

from kb.reading.mapping.definition import MappedColumn
from kb.sheets.mapping import FIELDS
from tests.support.helpers import digits, refusal, write_book
from tests.support.mapped import Plant

NOTIFICATIONS = (
    "Notification;Notifictn type;Equipment;Description;Malfunct. start;Start Malfn (T);"
    "Malfunct.end;Malfunction end;Breakdown\n"
    "71;M2;10001;no contact;10.03.2026;02:15:00;10.03.2026;22:15:00;X\n"
    "72;M2;LAMP9;dark;11.03.2026;09:00:00;11.03.2026;10:00:00;X\n"
    "73;M1;10002;rusty;12.03.2026;13:00:00;00.00.0000;00:00:00;\n"
)
HEADER = "WONUM,ASSETNUM,WORKTYPE,STATUS,REPORTDATE,ACTSTART,ACTFINISH,RESULT\n"
REPORTED, START, END = "2026-03-09 20:00", "2026-03-10 08:00", "2026-03-10 12:00"
MEANINGS = {
    **{("WORKTYPE", k): v for k, v in {"CM": "failed", "PT": "tested", "PM": "keep"}.items()},
    **{("WORKTYPE", k): v for k, v in {"BY": "out", "OT": "out, then tested"}.items()},
    **{("WORKTYPE", k): v for k, v in {"FR": "Failed then renewed", "NO": "skip"}.items()},
    **{("STATUS", k): v for k, v in {"COMP": "done", "INPRG": "open", "APPR": "planned"}.items()},
    **{("STATUS", k): v for k, v in {"CAN": "cancelled", "OTHER": "skip"}.items()},
    **{("RESULT", k): v for k, v in {"P": "pass", "F": "fail", "R": "repaired"}.items()},
    ("RESULT", "NT"): "skip",
}


@pytest.fixture
def mapped(plant):
    plant.map(f"{HEADER}1,10001,CM,COMP,{REPORTED},{START},{END},P\n", values=MEANINGS)
    return plant


def test_sap_notifications_give_the_value_of_the_same_failure_typed_by_hand(plant, tmp_path):
    plant.map(NOTIFICATIONS)
    result = plant.record(NOTIFICATIONS)
    assert plant.journal() == ["71 PSH1 failed 03-10 02:15 03-10 22:15"]
    (notice,) = result.warnings
    assert "1 row for equipment that is not in the model" in notice and '"LAMP9"' in notice
    assert "read 3 rows" in result.summary and "left out 2" in result.summary
    typed = Plant(tmp_path, "typed.db")
    typed.record("date,unit,what,until\n2026-03-10 02:15,PSH1,failed,2026-03-10 22:15")
    assert plant.cumulative() == typed.cumulative() == digits(4.01414e-5, 6)


def test_a_cancelled_test_gets_no_credit(plant):
    export = (
        "date,unit,what,State\n2026-03-02,PSH1,tested,Closed\n2026-03-03,VALVE,tested,Cancelled"
    )
    plant.map(export)
    plant.record(export)
    assert plant.cumulative() == digits(5.39911e-6, 6)


@pytest.mark.parametrize(
    ("cells", "entries"),
    [
        (f"CM,COMP,{REPORTED},{START},{END},", ["failed 03-09 20:00 03-10 12:00"]),
        (f"CM,COMP,{END},{START},{END},", ["failed 03-10 08:00 03-10 12:00"]),
        (f"CM,INPRG,,{START},{END},", ["failed 03-10 08:00"]),
        (f"CM,APPR,{REPORTED},,,", ["failed 03-09 20:00"]),
        (f"CM,CAN,,{START},,", []),
        (f"CM,OTHER,,{START},,", []),
        (f"CM,COMP,,{START},2026-03-10,", ["failed 03-10 08:00 03-11 00:00"]),
        (f"BY,COMP,{REPORTED},{START},{END},", ["out 03-10 08:00 03-10 12:00"]),
        (f"BY,INPRG,,{START},{END},", ["out 03-10 08:00"]),
        ("BY,INPRG,,,,", []),
        (f"BY,APPR,,{START},{END},", []),
        (f"BY,COMP,,{START},{END},F", ["out 03-10 08:00 03-10 12:00", "tested 03-10 08:00 fail"]),
        (f"CM,COMP,,{START},{END},F", ["failed 03-10 08:00 03-10 12:00"]),
        (f"PT,COMP,,{START},{END},P", ["tested 03-10 12:00 pass"]),
        (f"PT,COMP,,{START},,P", ["tested 03-10 08:00 pass"]),
        (f"PT,INPRG,,{START},{END},P", []),
        (f"PT,APPR,,{START},{END},", []),
        (f"PT,COMP,,{START},{END},NT", []),
        (f"PT,COMP,,{START},{END},F", ["tested 03-10 08:00 fail"]),
        (f"PT,INPRG,,{START},,F", ["tested 03-10 08:00 fail"]),
        (f"PT,COMP,,{START},{END},R", ["tested 03-10 08:00 03-10 12:00 fail"]),
        (f"PT,INPRG,,{START},{END},R", ["tested 03-10 08:00 fail"]),
        (f"OT,COMP,,{START},{END},P", ["out 03-10 08:00 03-10 12:00", "tested 03-10 12:00 pass"]),
        (f"OT,INPRG,,{START},,", ["out 03-10 08:00"]),
        (f"FR,COMP,,{START},{END},", ["failed 03-10 08:00 03-10 12:00", "renewed 03-10 12:00"]),
        (f"PM,COMP,,{START},{END},P", []),
        (f"PM,COMP,,{START},{END},F", ["tested 03-10 08:00 fail"]),
        (f"NO,COMP,,{START},{END},F", []),
    ],
)
def test_a_rows_type_status_and_result_decide_its_entries(mapped, cells, entries):
    result = mapped.record(f"{HEADER}7,10001,{cells}\n")
    assert mapped.journal() == [f"7 PSH1 {entry}" for entry in entries]
    assert any("leaves out 1 row" in warning for warning in result.warnings) == (not entries)


@pytest.mark.parametrize(
    ("cells", "cell", "words"),
    [
        (f"10001,XX,COMP,,{START},{END},", "C2", 'no meaning for "XX"'),
        (f"10001,CM,WMATL,,{START},{END},", "D2", "sheet Mapped values"),
        (f"10001,PT,COMP,,{START},{END},", "H2", 'no meaning for "(blank)"'),
        (f"10001,CM,COMP,,{START},{END},ODD", "H2", 'no meaning for "ODD"'),
        (f"10001,CM,COMP,,{END},{START},", "G2", "ends before it starts"),
        ("10001,CM,INPRG,,,,", "F2", "does not say when"),
        (f"10001,BY,COMP,,,{END},", "F2", "does not say when"),
        ("10001,CM,COMP,,soon,,", "F2", "is not a date"),
        ("10001,CM,COMP,,03/04/2026,,", "F2", '"date order"'),
        (f"LOOP-1,PT,COMP,,{START},{END},P", "B2", "gate PROTECTION"),
        (f"000010001,CM,COMP,,{START},{END},", "B2", "a tag of PSH1"),
        (f"PSV7,CM,COMP,,{START},{END},", "B2", "a tag of VALVE"),
        (f"#N/A,CM,COMP,,{START},{END},", "B2", "#N/A"),
    ],
)
def test_a_row_in_doubt_is_refused_by_its_cell(mapped, cells, cell, words):
    message = refusal(mapped.record, f"{HEADER}7,{cells}\n8,10002,CM,COMP,,{START},{END},\n")
    assert f"cell {cell}:" in message and words in message
    assert mapped.journal() == []


def test_the_values_of_other_equipment_need_no_meaning(mapped):
    mapped.record(f"{HEADER}7,LAMP,XX,YY,,soon,,ZZ\n8,LOOP-1,BY,COMP,,{START},{END},\n")
    assert mapped.journal() == ["8 PROTECTION out 03-10 08:00 03-10 12:00"]


def test_with_no_status_an_order_is_done_once_it_has_an_end(plant):
    export = f"Order,Tag,Start,Finish\n1,10001,{START},{END}\n2,10002,{START},\n"
    plant.map(export, what="out, then tested")
    plant.record(export)
    assert plant.journal() == [
        "1 PSH1 out 03-10 08:00 03-10 12:00",
        "1 PSH1 tested 03-10 12:00",
        "2 VALVE out 03-10 08:00",
    ]


def test_a_duration_gives_the_end_in_the_mappings_unit(plant):
    export = f"Tag;Date;Downtime;Type\n10001;{START};1,5;CM\n10002;{START};0;CM\n"
    assert "give the unit" in refusal(plant.map, export)
    plant.map(export, {"Downtime": {"unit": "days"}})
    plant.record(export)
    assert plant.journal() == ["PSH1 failed 03-10 08:00 03-11 20:00", "VALVE failed 03-10 08:00"]


@pytest.mark.parametrize(
    ("text", "cells", "expected"),
    [
        ("03/04/26 2:15 PM", {"date order": "month first"}, "03-04 14:15"),
        ("03/04/26 14:15", {"date order": "day first"}, "04-03 14:15"),
        ("03.04.2026", {"date order": "month first"}, "03-04 00:00"),
        ("26-03-04 14:15", {"date order": "year first"}, "03-04 14:15"),
        ("2026-03-04 14:15", {"date order": "day first"}, "03-04 14:15"),
        ("Wed 3/4/26 14:15", {"date order": "month first"}, "03-04 14:15"),
        ("04 März 2026 14:15", {}, "03-04 14:15"),
        ("Mi 04.03.26 14:15", {}, "03-04 14:15"),
        ("04-MAR-26 02.15.00.000 PM", {}, "03-04 14:15"),
        ("04-Mar-26 14:15 A", {}, "03-04 14:15"),
        ("2026-03-04 14:15", {"time zone": "UTC"}, "03-04 17:15"),
        ("2026-07-04 14:15", {"time zone": "Europe/Oslo"}, "07-04 15:15"),
        ("2026-03-04T14:15+03:00", {"time zone": "UTC"}, "03-04 14:15"),
    ],
)
def test_a_date_is_read_in_the_mappings_order_and_zone(plant, text, cells, expected):
    export = f"Tag,Date,Type\n10001,{text},CM\n"
    plant.map(export, {"Date": cells})
    plant.record(export)
    assert plant.journal() == [f"PSH1 failed {expected}"]


def test_an_order_may_end_in_the_hour_that_repeats(plant):
    export = "Tag,Start,Finish,Type\n10001,2026-10-25 02:40,2026-10-25 02:10,CM\n"
    plant.map(export, {"Start": {"time zone": "Europe/Oslo"}})
    assert plant.record(export).table["until"][0] == "2026-10-25 04:10:00+03:00"
    assert plant.journal() == ["PSH1 failed 10-25 03:40 10-25 04:10"]


def test_a_stated_date_order_is_never_overruled(plant):
    plant.map("Tag,Date,Type\n10001,03/14/2026,CM\n")
    message = refusal(plant.record, "Tag,Date,Type\n10001,14/03/2026,CM\n")
    assert "cell B2" in message and "month first" in message


@pytest.mark.parametrize(
    ("clock", "expected"),
    [
        (time(2, 15), "03-10 02:15"),
        ("021500", "03-10 02:15"),
        (21500, "03-10 02:15"),
        (0.75, "03-10 18:00"),
        ("24:00:00", "03-11 00:00"),
        (None, "03-10 00:00"),
    ],
)
def test_a_time_of_day_joins_its_date(plant, tmp_path, clock, expected):
    rows = [
        ["Weekly list"],
        [],
        ["Tag", "Time", "Type", "Day"],
        [10001, clock, "CM", date(2026, 3, 10)],
    ]
    book = write_book(tmp_path / "list.xlsx", {"Events": rows})
    plant.map(book, {"Time": {"field": "time of day"}})
    plant.record(book)
    assert plant.journal() == [f"PSH1 failed {expected}"]


def test_wildcards_filters_and_values_for_equipment(plant):
    export = (
        "Order,Op,Site,Equipment,Func. loc.,Order type,System status,Actual start\n"
        "1,10,A,77,,CM,REL  PRC,2026-03-01\n"
        "1,20,A,88,10002,CM,TECO DLFL,2026-03-02\n"
        "1,30,A,88,10002,CM,*,2026-03-03\n"
        "2,10,B,77,,??,??,2026-03-04\n"
    )
    columns = {"Op": {"field": "ref"}, "Equipment": {"field": "unit"}}
    values = {("Site", "A"): "keep", ("Site", "*"): "skip", ("Equipment", "77"): "psh1, PSV-7"}
    statuses = {"*DLFL*": "cancelled", "TECO*": "done", "R*L *C": "open", "~*": "open"}
    values |= {("System status", value): means for value, means in statuses.items()}
    plant.map(
        "".join(export.splitlines(True)[:1]) + "1,10,A,77,10002,CM,*,2026-03-01", columns, values
    )
    plant.record(export)
    assert plant.journal() == [
        "1/10 PSH1 failed 03-01 00:00",
        "1/10 VALVE failed 03-01 00:00",
        "1/30 VALVE failed 03-03 00:00",
    ]
    for status in ("CRTD", "REL", "X REL PRC", "REL PRC X"):
        assert "no meaning" in refusal(plant.record, export.replace("REL  PRC", status))


@pytest.mark.parametrize(
    ("value", "fits"), [("ABA", False), ("AB BA", True), ("ABBA", True), ("AB", False)]
)
def test_the_parts_around_a_wildcard_do_not_overlap(value, fits):
    column = MappedColumn("Status", FIELDS["journal"]["status"], meanings={"ab*ba": "done"})
    assert (column.meaning_of(value) == "done") == fits


def test_any_column_may_skip_a_row_and_a_new_site_is_refused(plant):
    export = f"Tag,Date,Type,Action,Site\n10001,{START},CM,fix,A\n"
    plant.map(export, values={("Action", "fix"): "keep", ("Action", "paint"): "skip"})
    plant.record(f"{export}10002,{START},UNSEEN,paint,A\n")
    assert plant.journal() == ["PSH1 failed 03-10 08:00"]
    assert "cell E2" in refusal(plant.record, export.replace(",A\n", ",B\n"))


def test_one_date_order_serves_all_columns_and_each_may_have_its_own_zone(plant):
    export = "Tag,Start,Finish,Type\n10001,03/04/26 08:00,03/04/26 08:00,CM\n"
    export += "10002,03/05/26 08:00,31.12.9999,CM"
    start = {"date order": "month first", "time zone": "UTC+1"}
    plant.map(export, {"Start": start, "Finish": {"date order": None, "time zone": "UTC"}})
    plant.record(export)
    assert plant.journal() == ["PSH1 failed 03-04 10:00 03-04 11:00", "VALVE failed 03-05 10:00"]

"""The draft of a mapping, the checks when it is loaded, and the choice of a mapping for a file."""

import io
import re

import openpyxl
import pytest

import hazardcast
from kb.common.names import IdIndex
from kb.writing.excel import YELLOW
from tests.support.helpers import frames, refusal, run, run_json, write_book
from tests.support.mapped import PLANT, Plant, guesses
from tests.support.served import client_of, post

MAXIMO = """\
Work Order Tracking
Site: NORTH,Printed 2026-03-20

WONUM,DESCRIPTION,LOCATION,ASSETNUM,WORKTYPE,STATUS,STATUSDATE,REPORTDATE,TARGSTARTDATE,ACTSTART,ACTFINISH,WOPRIORITY
1,Fix,AREA1,10001,CM,COMP,3/15/26 9:00 AM,3/19/26,3/9/26,3/10/26 8:00 AM,3/10/26 9:00 AM,1
2,Grease,AREA1,010002,PM,WAPPR,3/15/26 9:00 AM,3/9/26,3/9/26,,,2
3,Lamp,AREA2,555,EM,CAN,3/15/26 9:00 AM,3/9/26,3/9/26,,,2
"""
SAP = """\
Order;Order Type;Functional Loc.;System status;Bas. start date;Actual start;Act.start time;\
Actual finish;Act.finish time
41;PM01;10001;TECO CNF PRC;01.03.2026;02.03.2026;08:00:00;02.03.2026;10:00:00
42;PM02;10002;TECO NCMP;01.03.2026;00.00.0000;00:00:00;00.00.0000;00:00:00
43;PM02;10002;REL PCNF;01.03.2026;03.03.2026;09:00:00;00.00.0000;00:00:00
"""
ORDERS = "WO,Tag,Type,Start,Cost\n1,10001,CM,2026-03-10 08:00,5\n"


def yellow_cells(path):
    return [
        (sheet.title, cell.coordinate)
        for sheet in openpyxl.load_workbook(path)
        for row in sheet.iter_rows()
        for cell in row
        if str(cell.fill.start_color.rgb).endswith(YELLOW)
    ]


def test_the_guesses_for_maximo(plant):
    path = plant.draft(MAXIMO)
    dates = {"REPORTDATE": "reported", "ACTSTART": "date", "ACTFINISH": "until"}
    assert guesses(path) == (
        "journal",
        {"WONUM": "ref", "DESCRIPTION": "note", "ASSETNUM": "unit", "WORKTYPE": "what"}
        | {"STATUS": "status"}
        | {column: f"{field}; month first" for column, field in dates.items()},
        {"CM": "failed", "EM": "failed", "COMP": "done", "WAPPR": "planned", "CAN": "cancelled"}
        | {"010002": "VALVE"},
    )
    values = openpyxl.load_workbook(path)["Mapped values"]
    assert (values["C3"].value, ("Mapped values", "D3")) == ("PM", yellow_cells(path)[-1])
    lists = {str(rule.sqref): rule.formula1 for rule in values.data_validations.dataValidation}
    choices = openpyxl.load_workbook(path)["Lists"][re.sub(r".*!|\$", "", lists["D5:D7"])]
    assert [cell.value for (cell,) in choices] == ["done", "open", "planned", "cancelled", "skip"]


def test_the_guesses_for_sap(plant):
    assert guesses(plant.draft(SAP)) == (
        "journal",
        {
            "Order": "ref",
            "Order Type": "what",
            "Functional Loc.": "unit",
            "System status": "status",
            "Actual start": "date",
            "Act.start time": "time of day; Actual start",
            "Actual finish": "until",
            "Act.finish time": "time of day; Actual finish",
        },
        {"PM01": "failed", "TECO CNF PRC": "done", "TECO NCMP": "cancelled", "REL PCNF": "open"},
    )


def test_no_guess_lowers_the_risk_on_weak_evidence(plant):
    export = """\
Permit,Tag,Date on,Valid until,Date off,Test type,Status,ASFOUND
1,PSH1,2026-03-01,2026-03-02,2026-03-03,Partial stroke,CLSD CNF DLFL,FAIL
2,PSH1,2026-03-01,2026-03-02,,Replace gasket,CRTD DLFL,Pass after repair
3,PSH1,2026-03-01,2026-03-02,,Visual test,Not completed,Partial pass
4,PSH1,2026-03-01,2026-03-02,,Proof test,Not started,Pass
"""
    _, columns, values = guesses(plant.draft(export))
    assert (columns["Date off"], columns["ASFOUND"]) == ("until", "result")
    assert values == {
        "Partial stroke": "partially tested",
        "Proof test": "tested",
        "CRTD DLFL": "cancelled",
        "Not started": "planned",
        "FAIL": "fail",
        "Pass after repair": "repaired",
        "Pass": "pass",
    }


def test_a_column_that_may_cancel_a_row_or_fail_a_test_needs_a_decision(plant):
    export = "WO,Tag,Type,Start,Status,User status\n1,10001,CM,2026-03-10,COMP,HOLD\n"
    assert "columns, cell C7: field is blank" in refusal(plant.map, export)
    plant.map(export, {"User status": {"field": "ignore"}})
    assert "cell G1" in refusal(
        plant.record, export.replace("status\n", "status,X1\n").replace("D\n", "D,FAIL\n")
    )


def test_a_wildcard_settles_the_values_that_it_covers(plant):
    assert not plant.map(SAP, values={("Order Type", "PM*"): "keep"}).warnings


def test_a_row_of_totals_does_not_hide_a_column_of_dates(plant):
    export = "Day,heat\n2026-03-01,60\n2026-03-01,61\nTotal,121"
    assert guesses(plant.draft(export))[1]["Day"] == "date"


def test_an_unclear_date_order_is_left_to_the_user(plant):
    path = plant.draft(ORDERS.replace("2026-03-10", "03/10/2026"))
    assert yellow_cells(path) == [("Mapped columns", "F5")]


def test_a_second_draft_keeps_the_users_choices_and_adds_what_is_new(plant):
    plant.map(
        ORDERS, {"Start": {"time zone": "UTC"}}, {("Type", "CM"): "out", ("Type", "X*"): "keep"}
    )
    later = ORDERS.replace("Cost", "Status") + "2,10001,XY,2026-03-11,5\n3,10001,EM,2026-03-12,5\n"
    assert "cell E1" in refusal(plant.record, later)
    _, columns, values = guesses(plant.draft(later))
    assert (columns["Start"], columns["Status"]) == ("date; UTC", "status")
    assert values == {"CM": "out", "X*": "keep", "EM": "failed"}
    plant.map(later, values={("Status", "5"): "open"})
    plant.record(later)
    assert plant.journal() == ["1 PSH1 out 03-10 11:00", "3 PSH1 failed 03-12 00:00"]


def test_a_mapping_has_revisions_and_can_be_removed(plant, tmp_path):
    plant.map(ORDERS)
    plant.map(ORDERS, values={("Type", "CM"): "out"})
    for revision, means in ((2, "failed"), (3, "out")):
        hazardcast.export(plant.store, book := tmp_path / f"{revision}.xlsx", revision=revision)
        assert guesses(book)[2] == {"CM": means}
    assert (
        "1 value with no meaning" in plant.map(ORDERS, values={("Type", "CM"): None}).warnings[-1]
    )
    assert "no meaning" in refusal(plant.record, ORDERS)
    hazardcast.load(plant.store, remove=["Mappings: export", "Mapped columns: export"])
    assert "template mapping" in refusal(plant.record, ORDERS)


@pytest.mark.parametrize(
    ("export", "columns", "values", "place", "words"),
    [
        (ORDERS, {"Cost": {"field": "price"}}, {}, "columns, cell C6", "not a field of a journal"),
        (ORDERS, {"Cost": {"field": "heat"}}, {}, "columns, cell C6", "not a field of a journal"),
        (ORDERS, {"Tag": {"field": "ignore"}}, {}, "Mappings, cell A2", '"unit"'),
        (ORDERS, {"Type": {"field": "ignore"}}, {}, "Mappings, cell A2", 'fill in "what"'),
        (ORDERS, {}, {("Type", "CM"): "done"}, "values, cell D2", '"partially tested"'),
        (ORDERS, {}, {("Tag", "10001"): "NOBODY"}, "values, cell D3", "not an event"),
        (ORDERS, {}, {("Kind", "CM"): "out"}, "values, cell B", 'no column "Kind"'),
        (SAP, {"Order": {"field": "status"}}, {}, "columns, cell C5", "has this field too"),
        (SAP, {"Act.start time": {"belongs to": None}}, {}, "cell D8", '"Actual start"'),
        (SAP, {"Act.start time": {"belongs to": "Actual finish"}}, {}, "cell D10", "same column"),
        ("date,heat\n2026-03-01,5", {"heat": {"unit": "°F"}}, {}, "cell E3", 'not "°F"'),
        ("date,heat\n2026-03-01,HH", {}, {("heat", "HH"): "warm"}, "cell D2", "not a level"),
        ("Tag,date,Value\nheat,2026-03-01,5", {}, {("Tag", "heat"): "x"}, "D2", "not a factor"),
        (
            "Tag,date,Value\nheat,2026-03-01,5",
            {"Value": {"field": "ignore"}},
            {},
            "A2",
            "tag value",
        ),
        (
            "date,heat,vibration\n2026-03-01,5,3",
            {"date": {"belongs to": "heat"}},
            {},
            "cell C4",
            "no date belongs",
        ),
    ],
)
def test_a_wrong_mapping_is_refused_by_its_cell(plant, export, columns, values, place, words):
    message = refusal(plant.map, export, columns, values)
    assert place in message and words in message


def test_two_mappings_may_not_have_the_same_columns(plant):
    first = plant.draft(ORDERS)
    plant.map(ORDERS.replace("WO,", "Order,"))
    book = openpyxl.load_workbook(first)
    for sheet in ("Mappings", "Mapped columns", "Mapped values"):
        for (cell,) in book[sheet].iter_rows(min_row=2, max_col=1):
            cell.value = "twin"
    book["Mapped columns"]["B2"] = "Order"
    book.save(first)
    assert "has the same columns" in refusal(hazardcast.load, plant.store, first)


def test_the_order_of_columns_and_a_harmless_new_one_do_not_matter(plant):
    plant.map(ORDERS)
    result = plant.record("Crew;start;TYPE;Tag;WO\nA;2026-03-10 08:00;cm;10001;1\n")
    assert plant.journal() == ["1 PSH1 failed 03-10 08:00"]
    assert 'not read: "Crew"' in result.warnings[0]


def test_an_export_that_lacks_a_used_column_is_refused(plant):
    plant.map(SAP)
    lines = (line.split(";") for line in SAP.splitlines())
    message = refusal(plant.record, "\n".join(";".join(line[:3] + line[4:]) for line in lines))
    assert 'no column "System status"' in message


def test_a_plants_own_sheets_are_not_read_through_a_similar_mapping(plant):
    plant.map("date,unit,what,Crew\n2026-03-01,PSH1,out,A", {"date": {"time zone": "UTC"}})
    plant.map("date,heat,A,B,C,D\n2026-03-01 08:00,5,1,2,3,4", {"date": {"time zone": "UTC"}})
    journal = "date,unit,what,until\n2026-03-10 08:00,PSH1,out,2026-03-10 09:00"
    result = plant.record(journal, "date,heat\n2026-03-01 08:00,60")
    assert plant.journal() == ["PSH1 out 03-10 08:00 03-10 09:00"]
    assert plant.readings() == [("03-01 08:00", "heat", 60)]
    assert sum("is not used" in warning for warning in result.warnings) == 2


def test_an_export_is_sent_to_the_command_that_reads_it(plant):
    plant.map(ORDERS)
    assert "Give it to `hazardcast record`" in refusal(plant.overheat, ORDERS)
    assert "Give it to `hazardcast record`" in refusal(plant.jobs, ORDERS)


def test_the_command_line(plant, tmp_path):
    export, book = plant.file(ORDERS), tmp_path / "mapping.xlsx"
    assert "Name that file" in run("template", "mapping", plant.store, "-o", book, status=1).output
    assert (
        "only a mapping"
        in run("template", "journal", plant.store, export, "-o", book, status=1).output
    )
    draft = run_json("template", "mapping", plant.store, export, "-o", book, "--holds", "journal")
    assert [row["field"] for row in draft["columns"]] == ["ref", "unit", "what", "date", "ignore"]
    shown = run("template", "mapping", plant.store, plant.file(MAXIMO), "-o", tmp_path / "b.xlsx")
    assert "Decide the 2 yellow cells" in shown.stdout and "WOPRIORITY" not in shown.stdout
    run("load", plant.store, book)
    summary = {"file": export.name, "mapping": "export", "rows": 1, "skipped": 0}
    assert run_json("record", plant.store, export)["exports"] == [summary]


def test_the_pages_recognise_an_export_and_leave_their_forms_alone(plant):
    tasks = "ID,Start,Finish,Outline Level,Tag\n"
    tasks += "7,2027-04-13,2027-04-13,1,10001\n8,2027-04-13,2027-04-13,1,LAMP"
    for export in (ORDERS, tasks):
        plant.map(export)
    plant.map("date,operating time,heat\n2026-03-01 08:00,5,60", {"date": {"time zone": "UTC-9"}})
    client = client_of(plant.store)
    preview = post(client, "/upload/log", {"file": (io.BytesIO(ORDERS.encode()), "week.csv")})
    post(
        client, "/upload/confirm", {"key": re.search(r'name="key" value="(.*?)"', preview.text)[1]}
    )
    assert plant.journal() == ["1 PSH1 failed 03-10 08:00"]
    post(client, "/enter/round", {"round-date": "2026-03-11 08:00", "read:heat": "60"})
    assert plant.readings() == [("03-11 08:00", "heat", 60)]
    answer = post(client, "/schedule", {"file": (io.BytesIO(tasks.encode()), "tasks.csv")})
    assert all(text in answer.text for text in ('value="24"', 'value="PSH1"', "LAMP"))


def test_a_tag_serves_every_sheet_and_a_shared_tag_is_never_guessed(tmp_path):
    plant = Plant(tmp_path)
    plant.record("date,unit,what\n2026-03-01,psv-7,tested\n2026-03-02,LOOP-1,out")
    assert plant.journal() == ["PROTECTION out 03-02 00:00", "VALVE tested 03-01 00:00"]
    shared = frames({"Events": [["event", "tags"], ["FAN", "10001, VALVE"]]})
    assert (
        len([w for w in hazardcast.load(plant.store, shared).warnings if "cannot identify" in w])
        == 2
    )
    plant.map(ORDERS)
    assert "several units" in refusal(plant.record, ORDERS)
    plant.record(ORDERS.replace("10001", "VALVE"))
    assert "1 VALVE failed 03-10 08:00" in plant.journal()


@pytest.mark.parametrize(
    "sheet",
    [
        {"Mappings": [["tag", "what", "note"], ["A", "B", "C"]]},
        {"Fields": [["column", "field"], ["A", "B"]]},
        {"Events": [[*PLANT["Events"][0][:5], "Tag", "scale", "shape"], *PLANT["Events"][1:]]},
    ],
)
def test_an_earlier_workbook_with_a_similar_sheet_or_column_still_opens(tmp_path, sheet):
    result = hazardcast.load(
        tmp_path / "plant.db", write_book(tmp_path / "old.xlsx", PLANT | sheet)
    )
    assert any("not read" in warning for warning in result.warnings)


def test_hazardcasts_own_export_is_never_read_through_a_mapping(plant, tmp_path):
    export = "date,unit,what,State\n2026-03-02,PSH1,tested,Closed"
    plant.map(export)
    plant.record(export)
    hazardcast.export(plant.store, book := tmp_path / "all.xlsx")
    assert "Nothing was added" in plant.record(book).summary


def test_the_mapping_with_the_nearest_header_is_used(plant):
    plant.map(ORDERS, values={("Type", "CM"): "out"})
    wider = "WO,Tag,Type,Start,A,B,C\n1,10001,CM,2026-03-10 08:00,5,6,7\n"
    book = openpyxl.load_workbook(path := plant.draft(wider))
    for sheet in ("Mappings", "Mapped columns", "Mapped values"):
        for (cell,) in book[sheet].iter_rows(min_row=2, max_col=1):
            cell.value = "wider"
    book["Mapped values"]["D2"] = "failed"
    book.save(path)
    hazardcast.load(plant.store, path)
    plant.record(ORDERS, wider.replace("10001", "10002"))
    assert plant.journal() == ["1 PSH1 out 03-10 08:00", "1 VALVE failed 03-10 08:00"]


def test_a_mapping_with_the_forms_columns_does_not_apply_to_a_form(plant):
    export = "date,operating time,heat\n2026-03-01 08:00,1424,60"
    plant.map(export, values={("heat", "hot"): "normal"})
    post(client_of(plant.store), "/enter/round", {"round-date": "2026-03-11", "read:heat": "hot"})
    assert plant.readings() == [("03-11 00:00", "heat", "hot")]


def test_a_name_comes_before_a_tag():
    index = IdIndex([("A", "Valve"), ("B", None)], {"B": ["Valve", "7"]})
    assert (index.find("valve"), index.find("7")) == ("A", "B")

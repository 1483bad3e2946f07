"""The columns of a journal, a schedule or a log that are not read: a question, or one notice."""

from datetime import UTC, datetime, time, timedelta, timezone

import pytest

import hazardcast
from engine.state.clock import Clock
from kb.common.findings import Findings
from kb.loading.opening import open_plant
from kb.reading.files.sources import open_input
from kb.reading.knowledge.reader import read_record_sheets
from kb.reading.schedule.reader import ScheduleHorizon, read_schedule
from kb.reading.situations.inputs import Overrides
from kb.reading.situations.reader import read_log
from kb.reading.tables.date_columns import DateReader
from kb.reading.tables.questions import OFFER_OF_A_MAPPING
from kb.reading.tables.table import find_table, sheet_matcher
from kb.sheets.record import JOURNAL
from tests.support.gauges import GAUGES
from tests.support.helpers import frames, refusal, write_book, write_text

pytestmark = pytest.mark.filterwarnings("ignore::hazardcast.HazardcastWarning")
PLANT = GAUGES | {"Settings": [["setting", "value"], ["started", "2026-01-01"]]}
MODEL = open_plant(frames(PLANT), None).plant.model
DAY, NEXT, HOUR, LATER = "2026-05-04", "2026-05-05", "2026-05-04 08:00", "2026-05-04 09:00"


def journal(path, findings):
    ((_, rows),) = read_record_sheets(open_input(path).grids(lambda _: False), findings)
    findings.raise_errors()
    return rows


def schedule(path, findings):
    return read_schedule(path, MODEL, ScheduleHorizon(Clock.of(MODEL.settings), 0, 9000), findings)


def log(path, findings):
    return read_log(path, MODEL, Overrides(), findings)


@pytest.fixture
def written(tmp_path):
    """Write a CSV file whose lines are separated by " / "."""
    return lambda text: write_text(tmp_path / "export.csv", text.replace(" / ", "\n"))


def entries(columns, *rows):
    return " / ".join([f"date,unit,what,{columns}", *(f"{DAY},E,{row}" for row in rows)])


def jobs(columns, *rows, start=DAY):
    lines = (f"J{number},8,{start},E,{row}" for number, row in enumerate(rows))
    return " / ".join([f"job,duration,start,out of service,{columns}", *lines])


def wide(columns, first, second, dates=(HOUR, LATER)):
    return f"date,x,y,{columns} / {dates[0]},1,2,{first} / {dates[1]},3,4,{second}"


def long(columns, first, second, tag="x", date=LATER):
    return f"tag,date,value,{columns} / x,{HOUR},1,{first} / {tag},{date},2,{second}"


WINDOW = f"job,duration,earliest,latest,out of service,after / A,8,{DAY},{NEXT},E,"
ASKED = [
    (journal, entries("Order status", "tested,Closed", "tested,In progress"), "D", "a status"),
    (journal, entries("State", "tested,Cancelled"), "D", "a status"),
    (journal, entries("id,recorded at,state", f"tested,7,{DAY},CAN"), "F", "a status"),
    (journal, entries("id", "tested,cancelled"), "D", "a status"),
    (journal, entries("withdrawn at", f"tested,{NEXT}"), "D", "a status"),
    (journal, entries("Remark", "tested,Order was cancelled"), "D", "a status"),
    (journal, entries("Done", "tested,x", "renewed,"), "D", "a status"),
    (journal, entries("Outcome", "tested,Pass", "tested,stuck"), "D", "results"),
    (journal, entries("Outcome", "renewed,failed"), "D", "results"),
    (journal, entries("Check", "tested,OK", "partial test,NOK"), "D", "results"),
    (journal, entries("P/F", "tested,P", "tested,F"), "D", "results"),
    (journal, entries("Start time", "out,02:15"), "D", "time of day"),
    (journal, entries("Start time", "tested,215"), "D", "time of day"),
    (journal, entries("time,until,Uhr", f"out,02:15,{NEXT},22:15"), "F", "time of day"),
    (journal, entries("ACTFINISH", f"failed,{NEXT}"), "D", "outage ends"),
    (journal, entries("Downtime (h)", "out,5", "back,", "out,3"), "D", "outage ends"),
    (journal, entries("result,Repaired", f"tested,FAIL,{NEXT}"), "E", "outage ends"),
    (journal, entries("Site", "tested,North", "tested,South"), "D", "several machines"),
    (schedule, jobs("Status", "Planned", "Finished"), "E", "a status"),
    (schedule, jobs("% Complete", "0%", "100%"), "E", "a status"),
    (schedule, jobs("Begins at", "14:00"), "E", "time of day"),
    (schedule, jobs("Target completion", NEXT), "E", "job ends"),
    (schedule, jobs("Outline Level", "1", "2"), "E", "summary rows"),
    (schedule, jobs("WBS", "1", "1.1"), "E", "summary rows"),
    (schedule, jobs("Milestone", "No", "Yes"), "E", "summary rows"),
    (schedule, f"job,duration,start,Asset no / A,8,{DAY},E", "D", "the equipment"),
    (log, wide("Status", "", "E"), "D", "quality flags"),
    (log, wide("Status", "Good", "U"), "D", "quality flags"),
    (log, wide("x status", "0", "1"), "D", "quality flags"),
    (log, wide("Health", "Good", "Bad"), "D", "quality flags"),
    (log, long("QSTATUS", "Bad", "Bad"), "D", "quality flags"),
    (log, wide("Machine", "A", "B"), "D", "several machines"),
    (log, wide("Which", "1", "2", (HOUR, HOUR)), "D", "several machines"),
    (log, long("Asset ID", "A", "B"), "D", "several machines"),
    (log, long("Which", "A", "B", date=HOUR), "D", "several machines"),
    (log, f",x,,y / {HOUR},1,{HOUR},2 / {LATER},1,{DAY} 09:10,2", "C", "other dates"),
    (log, wide("Sampled", HOUR, f"{NEXT} 09:00"), "D", "other dates"),
    (log, wide("Sampled", "2026-04-01 08:00", "2026-04-01 09:00"), "D", "other dates"),
    (log, wide("Uhrzeit", "08:00", "09:00", (DAY, NEXT)), "D", "time of day"),
    (log, wide("Hour", "8", "9", (DAY, NEXT)), "D", "time of day"),
]
HARMLESS = [
    (journal, entries("Status", "tested,Closed", "tested,DONE")),
    (journal, entries("State", "tested,Closed")),
    (journal, entries("Status", "tested,")),
    (journal, entries("Status date", f"tested,{NEXT}")),
    (journal, entries("Done", "tested,yes")),
    (journal, entries("Outcome", "tested,satisfactory", "renewed,new seal")),
    (journal, entries("Reason", "renewed,failure", "failed,failed")),
    (journal, entries("Crew", "tested,A", "tested,F")),
    (journal, entries("Labour hours", "failed,02:30")),
    (journal, entries("time,Reported", "tested,02:15,03:00")),
    (journal, entries("Completed", f"tested,{NEXT}")),
    (journal, entries("Duration", "out,5", "back,")),
    (journal, entries("until,Duration", f"out,{NEXT},24")),
    (journal, entries("Site", "tested,North") + f" / {DAY},F,tested,South"),
    (schedule, jobs("Status", "Planned", "Approved")),
    (schedule, jobs("Predecessors", "", "J0")),
    (schedule, jobs("Equipment", "P-101", "P-102")),
    (schedule, jobs("Outline Level", "2", "2")),
    (schedule, jobs("Summary", "No", "Change the seal")),
    (schedule, jobs("Toolbox talk", "07:30", start=HOUR)),
    (schedule, WINDOW),
    (schedule, jobs("finish,Baseline finish", f"{DAY} 16:00,{NEXT}", start=HOUR)),
    (schedule, f"job,duration,start,sets,Asset / A,8,{DAY},x=20,Tank 1"),
    (journal, entries("Start time", "tested,00:00:00")),
    (log, wide("Gas day", DAY, NEXT, (HOUR, f"{NEXT} 23:00"))),
    (log, f"date,,x / {HOUR},{HOUR}:01,1 / {LATER},{LATER}:01,2"),
    (log, wide("Status", "running", "stopped")),
    (log, wide("Status", "normal", "High alarm")),
    (log, wide("Status", "0", "0")),
    (log, wide("Pump status", "0", "1")),
    (log, wide("Air quality", "35", "41")),
    (log, wide("Health", "Good", "Good")),
    (log, wide("FT7", "Bad", "Bad")),
    (log, wide("FT7", "12", "Bad")),
    (log, wide("FT7.PV,FT7 quality", "1,Good", "1,Bad")),
    (log, long("QSTATUS", "Good", "Bad", tag="FT7")),
    (log, long("Quality,Status", "Good,0", "Bad,1")),
    (log, wide("Machine", "A", "A")),
    (log, wide("Machine", "on", "off")),
    (log, wide("Operator", "Ann", "Bo")),
    (log, wide("FT7", "1.5", "1.7", (HOUR, HOUR))),
    (
        log,
        wide("RECORD", "1", "2", (HOUR, HOUR))
        + "".join(f" / {NEXT} 0{n}:00,1,2,{n}" for n in range(3, 7)),
    ),
    (log, wide("situation,Which", "one,A", "two,B", (HOUR, HOUR))),
    (log, "machine,x,y / A,1,2 / B,3,4"),
    (log, long("Asset ID", "A", "B", tag="y")),
    (log, wide("Server time", f"{DAY} 05:00:01", f"{DAY} 06:00:02")),
    (log, wide("Commissioned", "2019-01-01", "2019-01-01", (DAY, "2026-06-01"))),
    (log, wide("Last service", "2026-01-01", "2026-04-01")),
    (log, wide("Shift ends", "14:00", "22:00")),
]


@pytest.mark.parametrize(("read", "text", "letter", "holds"), ASKED)
def test_a_column_that_could_change_the_answer_is_asked_about(written, read, text, letter, holds):
    (message,) = refusal(read, written(text), Findings()).splitlines()
    assert f"cell {letter}1: " in message
    assert holds in message
    assert OFFER_OF_A_MAPPING in message
    header, _, rows = text.partition(" / ")
    names = header.split(",")
    names[ord(letter) - ord("A")] = "note"
    assert read(written(f"{','.join(names)} / {rows}"), Findings())


@pytest.mark.parametrize(("read", "text"), HARMLESS)
def test_a_column_that_changes_nothing_is_only_named_in_a_notice(written, read, text):
    read(written(text), findings := Findings())
    notices = [warning for warning in findings.warnings if "names" in warning.values]
    assert sum("columns" in notice.values for notice in notices) == 1


def test_jobs_that_must_follow_others_need_fixed_starts(written):
    message = refusal(schedule, written(f"{WINDOW} / B,8,{DAY},{NEXT},E,A"), Findings())
    assert "cell F1: " in message
    assert "Give every job a start" in message


def test_a_second_note_column_is_accepted_and_both_notes_are_kept(written):
    (row,) = journal(written(entries("note,note", "tested,quick,Cancelled")), Findings())
    assert row["note"] == "quick; Cancelled"
    assert log(written(wide("note,note", "a,E", "b,U")), Findings()).labels == [HOUR, LATER]


def test_the_state_of_an_exported_row_is_not_asked_about(written):
    columns, exported = "id,state,recorded at,withdrawn at", f"tested,7,withdrawn,{DAY},{NEXT}"
    journal(written(entries(columns, exported, "out,,,,")), findings := Findings())
    assert not findings.warnings
    journal(written(entries(columns, exported, "out,,Closed,,")), findings)
    assert [warning.message for warning in findings.warnings] == ['1 column is not read: "state".']


def test_a_rare_flag_far_down_a_large_log_is_found(written):
    start = datetime(2026, 5, 4)
    rows = (f"{start + timedelta(minutes=n)},1,2,{'E' * (n == 4321)}" for n in range(5000))
    assert '("E")' in refusal(log, written(" / ".join(["date,x,y,status", *rows])), Findings())


def test_many_unread_columns_get_one_notice(written):
    tags, cells = ",".join(f"FT{n}" for n in range(40)), ",".join(["1.5"] * 40)
    log(written(f"date,x,y,wet,{tags} / {HOUR},1,2,3,{cells}"), findings := Findings())
    assert [warning.message for warning in findings.warnings] == [
        '40 columns are not read: "FT0", "FT1", "FT2", "FT3" and 36 more.'
    ]


def test_a_misspelt_column_of_a_journal_is_still_an_error(written):
    text = entries("untill", f"tested,{NEXT}")
    assert "Did you mean until?" in refusal(journal, written(text), Findings())


def test_a_spreadsheets_time_of_day_is_asked_about(tmp_path):
    rows = [["date", "unit", "what", "From"], [datetime(2026, 5, 4), "E", "out", time(2, 15)]]
    path = write_book(tmp_path / "export.xlsx", {"Journal": rows})
    assert 'D1: "From" seems to hold a time of day' in refusal(journal, path, Findings())


def test_statistics_beside_a_reading_are_skipped(written):
    text = f'date,"x, Max (mm/s)",x (mm/s),x (min),x Min,y / {HOUR},64,6,1,1,2'
    readings = log(written(text), findings := Findings())
    assert readings.measured[:2, 0].tolist() == [6, 2]
    assert "3 columns are not read" in findings.warnings[0].message
    assert "second x column" in refusal(log, written("x (max),x (min) / 1,2"), Findings())


@pytest.mark.parametrize(
    ("text", "utc_hour"),
    [
        (f"# Time zone: UTC+2 / date,x / {HOUR},1", 6),
        (f"Timezone,Europe/Kyiv / date,x / {HOUR},1", 5),
        (f"Export (all times are in UTC-3) / date,x / {HOUR},1", 11),
        (f"date,x,Time zone / {HOUR},1,CEST", 6),
        (f"Time zone: Asia/Tokyo / date (UTC+1),x / {HOUR},1", 7),
        (f"Time zone: Mars / date,x / {HOUR}+01:00,1", 7),
        (f"Time zone: local / date,x / {HOUR},1", 8),
        (f"Printed at 10:00 UTC+5 for TZ-101 / date,x / {HOUR},1", 8),
    ],
)
def test_a_zone_that_the_sheet_states_is_used(written, text, utc_hour):
    (seconds,) = log(written(text), findings := Findings()).instants
    assert seconds == datetime(2026, 5, 4, utc_hour, tzinfo=UTC).timestamp()
    assert not any("not read" in warning.message for warning in findings.warnings)


def test_a_journal_and_a_schedule_use_a_stated_zone(written):
    (row,) = journal(written(f"date,unit,what,tz / {HOUR},E,out,UTC+2"), Findings())
    assert row["date"] == datetime(2026, 5, 4, 6, tzinfo=UTC)
    text = "Time zone: UTC+2 / job,duration,start,out of service / A,1,2026-01-02 08:00,E"
    assert schedule(written(text), Findings()).jobs[0].start == pytest.approx(24 + 6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"Time zone: (UTC+01:00) Berlin / date,x / {HOUR},1", "row 1: the time zone"),
        (f"date,x,UTC offset / {HOUR},1,120", "cell C1: the time zone"),
        (f"Time zone: UTC / date,x,tz / {HOUR},1,CET", "cell C2: the sheet states several"),
    ],
)
def test_a_zone_that_is_not_clear_is_asked_about(written, text, expected):
    assert expected in refusal(log, written(text), Findings())


def test_a_given_zone_replaces_whatever_the_sheet_states(written):
    path = written(f"Time zone: Mars / date (UTC),unit,what / {HOUR},E,out")
    table = find_table(open_input(path).grids(lambda _: False)[0], sheet_matcher(JOURNAL))
    zone, findings = timezone(timedelta(hours=3)), Findings()
    assert DateReader.of_columns(table, [0], findings, zone)[0].zone is zone
    assert not findings.errors


@pytest.mark.parametrize("command", [hazardcast.record, hazardcast.forecast, hazardcast.load])
@pytest.mark.parametrize("header", ["Order,Equipment,Begun,Phase", "Order,Equipment,Date,Status"])
def test_a_file_that_is_not_recognised_is_offered_a_mapping(tmp_path, written, command, header):
    hazardcast.load(tmp_path / "k.db", frames(PLANT))
    message = refusal(command, tmp_path / "k.db", written(f"{header} / 51,P-1,{DAY},CRTD"))
    assert OFFER_OF_A_MAPPING in message
    assert "quality" not in message


def test_an_unknown_word_for_what_happened_is_offered_a_mapping(written):
    assert OFFER_OF_A_MAPPING in refusal(journal, written(entries("by", "CM,Ann")), Findings())

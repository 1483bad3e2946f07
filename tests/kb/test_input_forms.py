"""Every form in docs/files.md gives the clean file's result, or a message that names the cell."""

import json
import os
import re
import subprocess
import zipfile
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hazardcast
from kb import limits
from kb.reading.formats import xlsx
from tests.helpers import (
    COMMAND,
    HEADER,
    TODAY,
    WORKED_PROBABILITY,
    cut_sets,
    digits,
    fixed_events,
    frame,
    frames,
    libreoffice,
    needs_libreoffice,
    refusal,
    run,
    worked,
    write_book,
    write_text,
)

RIGHT = digits(WORKED_PROBABILITY)
GAUGES = {
    "Factors": [
        ["factor", "name", "unit"],
        ["x", "Тиск у баку", "mm/s"],
        ["y"],
        ["wet", None, "%"],
    ],
    "Levels": [["factor", "level", "from", "to"]]
    + [row for f in ("x", "y", "wet") for row in ([f, "None", None, 10], [f, "NA", 10])],
    "Events": fixed_events(E=0.1),
    "Cut sets": cut_sets("E"),
}


def probability(model, situations=None, **options):
    return hazardcast.forecast(model, situations, **options).table["probability"].iloc[-1]


@pytest.fixture
def read(tmp_path):
    """Forecast a log, given as CSV text or as rows for a workbook."""

    def forecast(log, formats=None, model=GAUGES):
        if isinstance(log, str):
            path = write_text(tmp_path / "log.csv", log)
        else:
            path = write_book(tmp_path / "log.xlsx", {"S": log}, formats)
        return hazardcast.forecast(frames(model), path)

    return forecast


def reading(result, factor="x"):
    return result.tables["readings"].set_index("factor").loc[[factor]].iloc[0]


def rewrite(path, member, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[member], count = re.subn(old, new, parts[member])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8", "Зміна №1"),
        ("utf-8-sig", "Зміна"),
        ("utf-16", "Зміна"),
        ("utf-16-le", "Зміна"),
        ("utf-16-be", "Зміна"),
        ("cp1251", "Нічна зміна"),
        ("cp1252", "Frühschicht é"),
    ],
)
def test_encodings_and_delimiters(model, tmp_path, delimiter, encoding, name):
    text = "\r\n".join(delimiter.join(row) for row in (HEADER, [name, "8000", "5.2", "75", "high"]))
    for lead in ("", f"sep={delimiter}\r\n"):
        row = hazardcast.forecast(
            model, write_text(tmp_path / "log.csv", lead + text, encoding)
        ).table.iloc[0]
        assert (row["situation"], row["probability"]) == (name, RIGHT)


@needs_libreoffice
@pytest.mark.parametrize("extension", ["xlsx", "xlsm", "xls", "ods"])
def test_workbooks_as_libreoffice_saves_them(tmp_path, extension):
    sheets = worked()
    sheets["Events"][3][5] = "=2/200"
    sheets["Levels"][2][0] = sheets["Levels"][3][0] = None
    book = openpyxl.load_workbook(model := write_book(tmp_path / "model.xlsx", sheets))
    book["Levels"].merge_cells("A2:A4")
    book.save(model)
    cells = [
        ["date", "x", "y", "wet", "interval"],
        [date(2026, 3, 1), 5.25, '=""', 0.2, timedelta(hours=36)],
    ]
    log = write_book(tmp_path / "log.xlsx", {"S": cells}, {"S!D2": "0%", "S!B2": "yyyy-mm-dd"})
    broken = write_book(tmp_path / "broken.xlsx", {"S": [["x", "y", "wet"], ["=1/0", 1, 1]]})
    model, log, broken = libreoffice([model, log, broken], extension, tmp_path / "saved")
    assert probability(model.rename(model.with_suffix(".csv")), frame(TODAY)) == RIGHT
    result = hazardcast.forecast(frames(GAUGES), log)
    assert (reading(result)["reading"], reading(result, "wet")["reading"]) == (5.25, 20)
    assert (result.table["situation"][0], result.table["interval"][0]) == ("2026-03-01", 36)
    assert "cell C2: y is missing" in result.warnings[0]
    assert "cell A2: the cell holds the error" in refusal(probability, frames(GAUGES), broken)


def test_text_under_a_workbooks_extension(model, tmp_path):
    assert (
        probability(
            model,
            write_text(
                tmp_path / "log.xls", "time\tvibration\ttemperature\tworkload\n8000\t5,2\t75\thigh"
            ),
        )
        == RIGHT
    )


def test_a_password_and_a_cut_off_file_are_told_apart(model, tmp_path):
    wrapped = tmp_path / "locked.xlsx"
    wrapped.write_bytes(
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(900) + "EncryptedPackage".encode("utf-16-le")
    )
    assert "has a password" in refusal(probability, wrapped)
    model.write_bytes(model.read_bytes()[:-200])
    assert "cut off or damaged" in refusal(probability, model)
    assert "quotation mark is not closed" in refusal(
        probability, frames(GAUGES), write_text(tmp_path / "a.csv", 'x,note\n1,"cut')
    )


@pytest.mark.parametrize(
    ("written", "value"),
    [
        *[
            ("0,33", 0.33),
            ("1 250,5", 1250.5),
            ("1,5E-05", 1.5e-5),
            ("1\u00a0250", 1250),
            ("\u22123,5", -3.5),
        ],
        *[
            (" 5.2 ", 5.2),
            ("5.2 mm/s", 5.2),
            ("5,2MM/S", 5.2),
            ("1,250.5", 1250.5),
            ("1.250,5", 1250.5),
            ("0,250", 0.25),
        ],
        *[("1,250,000", 1250000), ("'7", 7), ("+.5", 0.5), ("=1/4", 0.25), ("1'250.5", 1250.5)],
    ],
)
def test_numbers_as_people_write_them(read, written, value):
    assert reading(read([["x"], [written]]))["reading"] == value
    assert reading(hazardcast.forecast(frames(GAUGES), readings={"x": written}))["reading"] == value
    assert (
        reading(hazardcast.forecast(frames(GAUGES), frame([["x"], [written]])))["reading"] == value
    )


@pytest.mark.parametrize(
    "written",
    ["5.2 in/s", "1,25,0", "1 2", "5²", "4-5", "<5", "1e999", "1_0", "5%", "inf", "1.2.3", "TRUE"],
)
def test_what_is_not_a_number_is_refused(read, written):
    assert "cell A2" in refusal(read, [["x"], [written]])


@pytest.mark.parametrize(
    ("log", "value"),
    [
        ("x;y\n1,250;0,5", 1.25),
        ('x,y\n"1,250",0.5', 1250),
        ("x;y\n1.250;0,5", 1250),
        ("x,y\n1.250,5", 1.25),
        ("x;y\n1,250;5", None),
        ("x;y\n1.250;5", None),
        ("x;y;wet\n1,250;0,5;0.5", None),
    ],
)
def test_a_separator_follows_the_other_numbers(read, log, value):
    if value:
        assert reading(read(log))["reading"] == value
    else:
        assert "cell A2" in (message := refusal(read, log))
        assert "ambiguous" in message


def test_decimal_commas_that_split_a_row_are_refused(read):
    assert "cell D2: the row has more cells than the header" in refusal(read, "x,y,wet\n5,2,1,1")


def test_a_row_of_totals_is_not_a_situation(read):
    assert "cell A4: this seems to be a row of totals" in refusal(
        read, "situation,x\na,1\nb,2\nTotal,3"
    )


def test_one_bad_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (path := tmp_path / "log.csv").write_bytes(
        "situation,x\nFrüh Spät Süd,1\n".encode() + b"\xff,2"
    )
    assert "damaged near byte 32" in refusal(probability, frames(GAUGES), path)


def test_life_data_keeps_its_own_unit_only_if_every_time_has_it():
    assert (
        hazardcast.fit(frame([["time (cycles)"], [10], [30]]), laws="exponential").table["rate"][0]
        == 0.05
    )
    assert 'not "x5"' in refusal(hazardcast.fit, frame([["time"], ["10x5"], [30]]))


def test_percentages(read):
    for log, formats in (
        ([["wet"], ["20%"]], None),
        ([["wet"], [0.2]], {"S!A2": "0%"}),
        ([["Wet (%)"], [20]], None),
    ):
        assert reading(read(log, formats), "wet")["reading"] == 20
    assert probability(frames(GAUGES | {"Events": fixed_events(E="5%")})) == 0.05
    levels = [*GAUGES["Levels"][:5], ["wet", "dry", "0%", "80 %"], ["wet", "damp", "80%"]]
    assert (
        reading(read([["wet"], [50]], model=GAUGES | {"Levels": levels}), "wet")["level"] == "dry"
    )


def test_a_time_column_that_is_the_clock(read):
    for log in (
        "date,time,x\n2026-03-01,08:00,1",
        [["date", "time", "x"], [date(2026, 3, 1), time(8), 1]],
        [["time", "x"], [datetime(2026, 3, 1, 8), 1]],
    ):
        row = read(log).table.iloc[0]
        assert (row["situation"], row["operating_time"]) == ("2026-03-01 08:00", 0)
    assert "operating time is missing" in refusal(
        read, "date,time,vibration\n2026-03-01,08:00,1", model=worked()
    )
    assert read("time,x\n8000,1").table["operating_time"][0] == 8000


def test_names_in_any_spelling(tmp_path):
    sheets = {f" {name.upper().replace(' ', '_')}": rows for name, rows in worked().items()}
    sheets[" CUT_SETS"] = [
        ["Accident ", "EVENTS"],
        ["fire", "pump a,Pump_B"],
        ["Fire in the pump house", "PUMP_A;valve"],
        ["FIRE", " valve , operator "],
    ]
    sheets["Лист1"] = sheets.pop(" INFLUENCES")
    log = [
        ["Operating_Time (h)", "Vibration (mm/s)", " TEMPERATURE [°C]", "Workload"],
        [8000, "RAISED", 75, " High "],
    ]
    assert probability(write_book(tmp_path / "m.xlsx", sheets), frame(log)) == RIGHT


def test_a_factors_name_stands_for_its_id_and_a_near_miss_gets_a_suggestion(read):
    assert reading(read("тиск у баку;y\n3;1"))["reading"] == 3
    warnings = read("time,vibraton,temperature\n1,2,3", model=worked()).warnings
    assert "nearest known name is vibration" in warnings[0]
    assert "vibration has no column" in warnings[1]
    assert "Did you mean out of service?" in refusal(read, "x,out of servise\n1,E")
    assert 'the unit here is mm/s, not "in/s"' in refusal(read, "x (in/s),y\n1,1")
    assert read("operating time (days),x\n2,1").table["operating_time"][0] == 48


def test_ids_stay_text(tmp_path):
    events = [
        ["event", "model", "probability"],
        [101, "fixed", 0.5],
        ["007", "fixed", 0.1],
        [7, "fixed", 0.9],
        ["NA", "fixed", 0.2],
    ]
    model = write_book(
        tmp_path / "m.xlsx", {"Events": events, "Cut sets": cut_sets("101.0; 007; NA")}
    )
    got = json.loads(hazardcast.forecast(model, events=True).to_json())["forecasts"][0]
    assert (list(got["events"]), got["probability"]) == (
        ["101", "007", "7", "NA"],
        pytest.approx(0.01),
    )


@pytest.mark.parametrize(
    ("cell", "missing"), [("None", False), ("NA", False), ("n/a", True), ("-", True), ("", True)]
)
def test_a_levels_own_name_is_never_missing(read, cell, missing):
    assert read(f"x,y,wet\n{cell},1,1").table["flags"][0] == "no reading of x" * missing


def test_titles_offsets_gaps_and_a_misstated_size(tmp_path):
    sheets = {
        name: [[f"{name} of the plant"], [], *([None, None, *row] for row in rows)]
        for name, rows in worked().items()
    }
    sheets["Events"][5:5] = [[], sheets["Events"][2]]
    path = write_book(tmp_path / "m.xlsx", sheets)
    rewrite(path, "xl/worksheets/sheet3.xml", b'<dimension ref="A1:H9"', b'<dimension ref="A1:A1"')
    counts = hazardcast.load(tmp_path / "kb.db", path).table.set_index("sheet")["rows"].to_dict()
    assert counts == {name: len(rows) - 1 for name, rows in worked().items()}
    assert probability(tmp_path / "kb.db", frame(TODAY)) == RIGHT


@pytest.mark.parametrize("text", ["", "\n\n", "event,model\n", "shopping,list\neggs,milk\n"])
def test_a_file_with_no_usable_rows_is_an_error(model, tmp_path, text):
    path = write_text(tmp_path / "none.csv", text)
    for arguments in (
        ("load", tmp_path / "kb.db", model, path),
        ("forecast", model, path),
        ("fit", path),
        ("ahp", path),
    ):
        assert "none.csv" in run(*arguments, status=1).stderr


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(
    ("cell", "expected"),
    [("#DIV/0!", "#DIV/0!"), ("#REF!", "#REF!"), ("#N/A", "#N/A"), ("=B2*2", "no stored result")],
)
def test_errors_and_uncalculated_formulas_are_never_blanks(
    read, monkeypatch, large, cell, expected
):
    monkeypatch.setattr(xlsx, "LARGE_SHEET_BYTES", 0 if large else 10**9)
    message = refusal(read, [["x", "y"], [cell, 1]])
    assert "cell A2" in message
    assert expected in message


def test_a_placeholder_zero_is_not_a_stored_result(tmp_path):
    path = write_book(tmp_path / "log.xlsx", {"S": [["x", "y"], ["=B2*2", 1]]})
    rewrite(path, "xl/worksheets/sheet1.xml", b"<v ?/>|<v></v>", b"<v>0</v>")
    assert "no stored result" in refusal(probability, frames(GAUGES), path)


def test_a_large_sheet_reads_as_a_small_one(read, monkeypatch):
    log = [
        ["Title"],
        [],
        [None, "date", "x", "y", "wet"],
        [None, datetime(2026, 3, 1, 8), 5.2, "NA", None],
    ]
    small = read(log)
    monkeypatch.setattr(xlsx, "LARGE_SHEET_BYTES", 0)
    assert read(log).to_json() == small.to_json()


def weights(tmp_path, upper, lower, formats=None):
    matrix = {"M": [[None, "a", "b"], ["a", 1, upper], ["b", lower, 1]]}
    return hazardcast.ahp(write_book(tmp_path / "m.xlsx", matrix, formats))


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        *(
            (third, None)
            for third in ("1/3", "1:3", 0.33, "0,33", "0.333", "=1/3", time(1, 3), "01:03")
        ),
        (None, 3),
        (0.33, 3),
        (0.34, "3:1"),
    ],
)
def test_a_judgement_of_one_third(tmp_path, upper, lower):
    assert weights(tmp_path, upper, lower).table["weight"].tolist() == pytest.approx(
        [0.25, 0.75], rel=1e-12
    )


@pytest.mark.parametrize(
    "mangled", [date(2026, 1, 3), date(2026, 3, 1), "03-Jan", "01.мар", "2026-01-03"]
)
def test_a_judgement_that_became_a_date(tmp_path, mangled):
    result = weights(tmp_path, mangled, None)
    assert result.table["weight"][0] == pytest.approx(0.25)
    assert "cell C2: Excel has turned this judgement into a date" in result.warnings[0]


def test_judgements_that_cannot_be_settled(tmp_path):
    assert "cell C2" in refusal(weights, tmp_path, date(2026, 2, 3), None)
    message = refusal(weights, tmp_path, 3, 3)
    assert "cell B3" in message
    assert "cell C2" in message
    assert weights(tmp_path, 3, None, {"M!C2": "dd.mm.yyyy"}).table["weight"][0] == pytest.approx(
        0.75
    )


def test_numbers_formatted_as_dates_or_times(read, tmp_path):
    formats = {"Events!C3": "yyyy-mm-dd", "Events!D2": "dd.mm.yyyy", "Events!F4": "h:mm"}
    assert probability(write_book(tmp_path / "m.xlsx", worked(), formats), frame(TODAY)) == RIGHT
    for cell, number_format in (("36:00", "@"), (1.5, "[h]:mm"), (36, "yyyy-mm-dd"), (36, "h:mm")):
        assert (
            read([["interval", "x"], [cell, 1]], {"S!A2": number_format}).table["interval"][0] == 36
        )
    assert "turned what was typed into the date" in refusal(
        read, [["x"], [46058]], {"S!A2": "d-mmm"}
    )


@pytest.mark.parametrize(
    "column",
    [
        *(
            [written]
            for written in (
                "2026-03-01",
                "01.03.2026",
                "1.3.26",
                "1 Mar 2026",
                "March 1, 2026",
                "1 марта 2026 г.",
                "2026/03/01",
            )
        ),
        *(
            [written]
            for written in (date(2026, 3, 1), 46082, "2026-03-01T00:00:00Z", "01-Mar-26 12:00 AM")
        ),
        ["01/03/2026", "13/03/2026"],
        ["03/01/2026", "03/13/2026"],
    ],
)
def test_dates(read, column):
    assert read([["date", "x"], *([cell, 1] for cell in column)]).table["date"][0] == datetime(
        2026, 3, 1
    )


@pytest.mark.parametrize(
    ("cell", "expected"), [("01/03/2026", "ambiguous"), ("31.02.2026", "not a date")]
)
def test_dates_that_are_refused(read, cell, expected):
    assert expected in refusal(read, f"date,x\n{cell},1")


@pytest.mark.parametrize(
    "words", [("F", "S"), ("failure", "Suspended"), (1, 0), ("failed", "censored")]
)
def test_statuses(words):
    rows = [["time", "status"], [100, words[0]], [300, words[1]]]
    assert hazardcast.fit(frame(rows), laws="exponential").table["rate"][0] == pytest.approx(
        1 / 400
    )


def test_dataframes_as_pandas_makes_them():
    values = {
        "x": np.array([7.1, np.nan], np.float32),
        "y": pd.array([1, None], "Int64"),
        "wet": pd.Categorical(["NA", None]),
    }
    log = pd.DataFrame(values, index=pd.date_range("2026-03-01", periods=2, tz="Europe/Kyiv"))
    log["interval"] = pd.to_timedelta(["36h", None])
    result = hazardcast.forecast(frames(GAUGES), log)
    assert result.table["situation"].tolist() == ["2026-03-01", "2026-03-02"]
    assert (result.table["interval"].tolist(), len(result.warnings)) == ([36, 720], 3)
    assert reading(hazardcast.forecast(frames(GAUGES), log[:1]))["reading"] == 7.1


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp866"])
def test_a_console_that_is_not_utf8(tmp_path, encoding):
    model = write_book(
        tmp_path / "модель.xlsx", GAUGES | {"Cut sets": cut_sets("E", accident="Пожежа ґ")}
    )
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run(
        [*COMMAND, "forecast", model], capture_output=True, env=environment, check=True
    )
    assert b"in the next 720 hours" in done.stdout


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ("FILE_BYTES", "MB. Split it"),
        ("UNPACKED_BYTES", "unpacked"),
        ("ROWS", "rows or"),
        ("CELLS", "cells"),
        ("LEVELS", "levels"),
        ("TEXT", "characters"),
    ],
)
def test_past_a_limit_the_refusal_is_clear(model, monkeypatch, limit, expected):
    monkeypatch.setattr(limits, limit, 2)
    assert expected in refusal(probability, model)

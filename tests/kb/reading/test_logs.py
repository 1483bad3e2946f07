"""Logs as other systems export them. Each is compared with the readings that it means."""

import json
import random
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import hazardcast
from engine.model.plant_model import Settings
from engine.state.clock import Clock, instant, wall_time
from kb.common.findings import Findings
from kb.loading.opening import open_plant
from kb.reading.files import xlsx
from kb.reading.files.sources import open_input
from kb.reading.situations.inputs import Overrides
from kb.reading.situations.reader import read_log
from tests.support.helpers import digits, frames, refusal, write_book, write_text

pytestmark = pytest.mark.filterwarnings("ignore::hazardcast.HazardcastWarning")
AGEING = [["event", "model", "scale", "shape"], ["FAN", "weibull", 9000, 2]]
NAN = np.nan


def plant(settings=(), **sheets):
    defaults = {
        "Factors": [
            ["factor", "unit", "tags", "valid from", "valid to"],
            ["flow", "m3/h", "FT7.PV; old_flow"],
            ["level", "cm", "LT9.PV", -50, 400],
        ],
        "Levels": [
            ["factor", "level", "from", "to"],
            ["flow", "usual", None, 30],
            ["flow", "fast", 30],
            ["level", "low", None, 100],
            ["level", "bad", 100],
        ],
        "Events": [["event", "model", "probability"], ["FAN", "fixed", 1e-4]],
        "Corrections": [
            ["event", "factor", "level", "correction"],
            ["FAN", "flow", "fast", 5],
            ["FAN", "level", "bad", 2],
        ],
        "Cut sets": [["accident", "events"], ["SPILL", "FAN"]],
        "Settings": [["setting", "value"], ["name", "Weir"], *dict(settings).items()],
    }
    return frames(defaults | sheets)


@pytest.fixture
def read(tmp_path):
    def read(text, settings=(), missing=None, known=None, **sheets):
        findings, model = Findings(), open_plant(plant(settings, **sheets), None).plant.model
        source = write_text(tmp_path / "log.csv", text) if isinstance(text, str) else text
        log = read_log(source, model, Overrides(missing=missing), findings, known)
        return log, "\n".join(map(str, findings.warnings))

    return read


def same(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "date,operating time,flow\n2025-05-02,516,44\n2025-05-02,508,1\n2025-05-01,484,2",
        "date,operating time,flow\n2025-05-01,484,1\n,530,44\n2025-05-02,508,2",
        "date,operating time,flow\n2025-05-02,508,44\n,490,1\n2025-05-01,484,2",
        "operating time,flow\n300,44\n200,1\n100,2",
        "logged_time,flow\n2025-05-02 10:00:00.500,44\n2025-05-02 10:00:00.250,1",
        "date,flow\n2025-11-02T01:40-04:00,1\n2025-11-02T01:05-05:00,44",
        "date,flow\n02.11.2025 01:05 EST,44\n02.11.2025 01:40 EDT,1",
        "date,time,flow\n2025-11-02,01:05-05:00,44\n2025-11-02,01:40-04:00,1",
        "Дата;Время;flow\n02.05.2025;22:00;44\n02.05.2025;06:00;1",
        "t_stamp,flow\n45779.75,44\n45779.25,1",
        "time,flow\n1746180000,44\n1746176400,1",
        "ts,flow\n1746180000000000000,44\n1746176400000000000,1",
        "date,flow\n20250502100000,44\n20250502090000,1",
    ],
)
def test_the_latest_row_is_by_moment_and_then_by_operating_time(read, text):
    log, warnings = read(text)
    assert log.measured[0, log.latest_row] == 44
    assert "guess" not in warnings


@pytest.mark.parametrize(
    "text",
    [
        "date,flow\n2025-05-02,44\n2025-05-02,1\n2025-05-01,2",
        "date,flow\n2025-05-01,1\n2025-05-02,2\n,44",
        "date,flow\n2025-05-01 09:00Z,1\n2025-05-01 10:00,44",
    ],
)
def test_an_order_that_is_a_guess_says_so(read, text):
    log, warnings = read(text)
    assert log.measured[0, log.latest_row] == 44
    assert "the order is a guess" in warnings


def test_every_analysis_follows_the_one_order(tmp_path):
    text = "situation,operating time,flow,level\nc,30,,5\na,10,1,5\nb,20,44,5"
    path = write_text(tmp_path / "log.csv", text)
    rows = json.loads(hazardcast.forecast(plant(), path, missing="last").to_json())["forecasts"]
    (fast,) = json.loads(hazardcast.forecast(plant(), readings={"flow": 44}).to_json())["forecasts"]
    assert rows[0]["probability"] == digits(fast["probability"])
    for analysis in (hazardcast.rank, hazardcast.plan):
        assert '"situation": "c"' in analysis(plant(), path, missing="last").to_json()


def test_the_plants_zone_resolves_a_repeated_hour_and_shows_local_time(read):
    zone, start = ZoneInfo("Europe/Kyiv"), datetime(2025, 10, 25, 23, 30, tzinfo=UTC)
    true = [start + timedelta(minutes=20 * step) for step in range(9)]
    shown = [moment.astimezone(zone).replace(tzinfo=None) for moment in true]
    for stamps in (shown, true):
        for step in (1, -1):
            text = "date,flow\n" + "\n".join(f"{stamp},1" for stamp in stamps[::step])
            log, _ = read(text, {"time zone": "europe/kyiv"})
            same(log.instants[::step], [moment.timestamp() for moment in true])
            assert log.dates[::step] == shown
    log, _ = read(pd.DataFrame({"flow": 1.0}, pd.DatetimeIndex(true).tz_convert(zone)))
    same(log.instants, [moment.timestamp() for moment in true])


def test_a_stamp_under_any_header(read):
    log, warnings = read("Aufnahme,flow\n2025-05-02 10:00,1")
    assert log.labels == ["2025-05-02 10:00"]
    assert "is read as the date" in warnings
    log, _ = read("Time (UTC+3),flow\n2025-05-02 10:00,1")
    assert log.instants[0] == datetime(2025, 5, 2, 7, tzinfo=UTC).timestamp()
    log, _ = read("flow,calibrated,meter\n1,2025-05-02,1746180000\n2,2024-01-01,1746180009")
    assert log.dates == [None, None]
    assert read("date,downtime,flow\n2025-05-02,01:30,1")[0].labels == ["2025-05-02"]


def test_a_count_of_cycles_is_no_unix_time(read):
    log, _ = read("time,flow\n1500000000,1", {"time unit": "cycles"}, Events=AGEING)
    assert log.situations.time[0] == 1.5e9
    log, _ = read("time,flow\n1500000000,1", {"started": "2017-07-14"}, Events=AGEING)
    assert log.situations.time[0] == pytest.approx(2 + 40 / 60)


@pytest.mark.parametrize(
    "header",
    [
        ("TagName", "DateTime", "Value", "Quality"),
        ("entity_id", "last_updated", "state", "status"),
        ("_field", "_time", "_value", "OPC quality"),
        ("Messstelle", "Zeit", "Wert", "quality"),
    ],
)
def test_a_long_log_holds_each_value_until_it_is_stale(read, header):
    rng, start = random.Random(header[0]), datetime(2025, 5, 1)
    records = [
        (tag, start + timedelta(hours=hour), rng.randint(1, 90), rng.random() < 0.8)
        for tag in ("FT7.PV", "level", "spare")
        for hour in rng.sample(range(90), 20)
    ]
    rows = [(*record[:3], "Good" if record[3] else "Bad") for record in records]
    rng.shuffle(rows)
    columns = rng.sample(range(4), 4)
    text = "\n".join(";".join(str(row[index]) for index in columns) for row in [header, *rows])
    log, warnings = read(text, {"stale after": "240 min"})
    assert log.dates == sorted({moment for tag, moment, _, _ in records if tag != "spare"})
    for readings, tag in zip(log.measured, ("FT7.PV", "level"), strict=True):
        for reading, now in zip(readings, log.dates, strict=True):
            past = sorted(r for r in records if r[0] == tag and r[1] <= now)
            holds = past and past[-1][3] and now - past[-1][1] <= timedelta(hours=4)
            same(reading, past[-1][2] if holds else NAN)
    assert (log.missing == np.isnan(log.measured)).all()
    assert warnings.count("1 tag in 20 rows") == 1


def test_a_long_log_with_units_twins_and_the_sheets_own_columns(read):
    text = """tag,date,value,unit,out of service
        operating time,2025-05-01 00:00,10,days
        flow,2025-05-01 00:00,44,m3/h
        flow,2025-05-01 00:00,3,m3/h
        level,2025-05-01 06:00,7,cm,FAN"""
    log, warnings = read(text, Events=AGEING)
    same(log.measured, [[44, 44], [NAN, 7]])
    same(log.situations.time, [240, 246])
    assert log.out_of_service["FAN"].tolist() == [False, True]
    assert "two different values" in warnings
    assert "cell C5: the unit here is cm" in refusal(read, text.replace("cm", "ft"))
    assert "cell B5: the date is missing" in refusal(read, text.replace("2025-05-01 06:00", ""))


@pytest.mark.parametrize(
    "text", ["date,XT1,XT2\n2025-05-01,1,2", "tag,date,value\nXT1,2025-05-01,1"]
)
def test_a_log_with_nothing_for_any_factor_is_refused(read, text):
    assert "no readings of any factor" in refusal(read, text, missing="normal")


@pytest.mark.parametrize(
    "cell",
    [
        "Comm Fail",
        "BadNotConnected",
        "unavailable",
        "нет данных",
        -9999,
        -32768,
        65535,
        3.4e38,
        "-INF",
        "Infinity",
    ],
)
def test_a_status_or_a_sentinel_is_missing(read, cell):
    log, warnings = read(f"old_flow,LT9.PV\n{cell},5")
    assert log.missing[:, 0].tolist() == [True, False]
    assert "cell A2: flow is missing" in warnings


def test_a_factors_own_names_and_ranges_come_first(read):
    log, _ = read("flow,level\n1,Bad\n1,-51\n1,400\n1,401")
    assert log.missing[1].tolist() == [False, True, False, True]
    factors = [["factor", "valid from", "valid to"], ["flow", 0, 70000], ["level"]]
    assert not read("flow,level\n65535,1", Factors=factors)[0].missing.any()
    assert "fault code" in refusal(hazardcast.forecast, plant(), readings={"flow": -9999})


@pytest.mark.parametrize(
    ("header", "good", "bad", "missing"),
    [
        ("FT7.PV,FT7.PV_Quality,level", "Good", "Uncertain", [True, False]),
        ("FT7.PV,FT7.Q,level", 192, 0, [True, False]),
        ("flow,status,level", 0, 0x80310000, [True, False]),
        ("flow,flow valid,level", 1, 0, [True, False]),
        ("flow,status,level", "running", "fault", [False, False]),
    ],
)
def test_a_flag_beside_a_tag(read, header, good, bad, missing):
    log, _ = read(f"{header}\n1,{good},2\n1,{bad},2")
    assert log.missing.T.tolist() == [[False, False], missing]


def test_a_flag_for_the_whole_row_and_codes_that_are_unclear(read):
    assert read("flow,level,quality\n1,2,bad")[0].missing.all()
    assert "different systems" in refusal(read, "flow,flow quality\n1,0\n1,1")


def test_rows_of_units_are_skipped_and_checked(read):
    text = "date,operating time,flow,level\nTS,days,m3/h,[cm]\n,,Avg,Max\n2025-05-01,2,44,5"
    log, warnings = read(text)
    assert (log.labels, log.situations.time[0], warnings) == (["2025-05-01"], 48, "")
    assert "cell C2: the unit here is m3/h" in refusal(read, text.replace("m3/h", "l/s"))
    assert "not a level" in refusal(read, "flow,level\nfsat,lwo\n1,2")


def test_stray_cells_long_names_and_broken_headers(read, tmp_path):
    def book(*rows, header=("situation", "operating time", "flow", "level")):
        return write_book(tmp_path / "log.xlsx", {"Log": [header, ["a", 5, 1, 2], *rows]})

    for stray, cell in ((["x"], "A43"), ([*[None] * 9, 7], "J43")):
        log, warnings = read(book(*[[]] * 40, stray), Events=AGEING)
        assert log.labels == ["a"]
        assert f"cell {cell}: this cell is outside the table" in warnings
    assert "C43: this cell is alone" in refusal(read, book(*[[]] * 40, [None, None, 7]))
    assert "A3: the text is over the limit" in refusal(read, book(["n" * 4001, 6, 1, 2]))
    broken = book(header=["situation", "operating time", "#REF!", "level"])
    assert "C1: the cell holds the error #REF!" in refusal(read, broken)


def test_a_large_sheet_has_the_cells_of_a_small_one(tmp_path, monkeypatch):
    number_formats = [
        "d-mmm",
        "mmm-yy",
        "yyyy-mm-dd",
        "0%",
        "[h]:mm",
        "h:mm",
        "mmmm",
        "0.00",
        '0 "days"',
    ]
    numbers = [46056, 46056.25, 0.5, 12, 60, -3, 1e8]
    rows = [[number] * len(number_formats) for number in numbers]
    rows.append([True, "a", None, time(1, 3), datetime(2025, 5, 1, 8)])
    formats = {
        f"S!{chr(65 + index)}{row + 1}": number_format
        for index, number_format in enumerate(number_formats)
        for row in range(len(numbers))
    }
    source = open_input(write_book(tmp_path / "a.xlsx", {"S": [*rows, [], [None, 1]]}, formats))
    small = source.grids(bool)
    monkeypatch.setattr(xlsx, "LARGE_SHEET_BYTES", 0)
    monkeypatch.delattr(xlsx._Workbook, "_read_with_openpyxl")
    assert source.grids(bool) == small


def test_the_calendar_interpolates_and_then_runs_without_a_stop():
    start = datetime(2025, 1, 1)
    hours = instant(start, None) + 3600 * np.array([-2, 50, 100, 110, NAN])
    assert wall_time(hours[1], None) == start + timedelta(hours=50)
    calendar = Clock.of(Settings(started=start)).with_pairs(hours[[2, 4]], np.array([40.0, 7]))
    same(calendar.time_at(hours), [-2, 20, 40, 50, NAN])
    same(calendar.instant_at(np.array([-2, 20, 40, 50, NAN])), hours)
    cycles = Clock.of(Settings(started=start, year=NAN)).with_pairs(hours[[2]], np.array([40.0]))
    same(cycles.time_at(hours), [NAN, 20, 40, NAN, NAN])
    assert not Clock.of(Settings()).with_pairs(hours, hours * NAN).is_known


def test_with_started_a_log_needs_only_dates(read):
    text, settings = "date,flow,level\n2025-01-11 12:00,1,2", {"started": "01.01.2025"}
    log, warnings = read(text, settings, Events=AGEING)
    assert (log.situations.time[0], warnings) == (252, "")
    assert read(text, settings | {"time unit": "days"})[0].situations.time[0] == 10.5
    known = Clock.of(Settings()).with_pairs(log.instants - 7200, np.array([100.0]))
    assert read(text, settings, known=known)[0].situations.time[0] == 102
    assert 'setting "started"' in refusal(read, text, Events=AGEING)
    assert "before operating time 0" in refusal(read, text, {"started": "2025-02-01"})


@pytest.mark.parametrize("date", [datetime(2025, 1, 21), "21.01.2025", "21/01/2025", "21 Jan 2025"])
def test_a_renewal_by_its_date_is_stored_as_an_operating_time(tmp_path, date):
    def renewed(when):
        return [[*AGEING[0], "renewed at"], [*AGEING[1], when]]

    settings = {"started": datetime(2025, 1, 1), "time zone": "UTC+2", "stale after": 3}
    hazardcast.load(tmp_path / "kb.db", plant(settings, Events=renewed(date)))
    stored = open_plant(tmp_path / "kb.db", None).plant
    assert stored.knowledge["Events"][0]["renewed_at"] == 480
    assert stored.model.settings.time_zone.utcoffset(None) == timedelta(hours=2)
    assert '"started" is not set' in refusal(hazardcast.check, plant(Events=renewed(date)))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({"settings": {"time zone": "Europe/Kiyv"}}, "Did you mean Europe/K"),
        ({"settings": {"started": "soon"}}, "is not a date"),
        ({"settings": {"stale after": -1}}, "cannot be -1"),
        (
            {"Factors": [["factor", "tags"], ["flow", "T1"], ["level", "t1"]]},
            "already refers to the factor flow",
        ),
        ({"Factors": [["factor", "valid from", "valid to"], ["flow", 2, 1], ["level"]]}, "Swap"),
    ],
)
def test_errors_in_what_a_log_depends_on(model, expected):
    assert expected in refusal(hazardcast.check, plant(**model))


@pytest.mark.parametrize(("header", "hour"), [("Time (EST)", 13), ("UtcTime", 8), ("StampUTC", 8)])
def test_a_zone_in_the_header(read, header, hour):
    log, _ = read(f"{header},flow,level\n2026-01-05 08:00,1,1", {"time zone": "Asia/Tokyo"})
    assert log.instants[0] == datetime(2026, 1, 5, hour, tzinfo=UTC).timestamp()


def test_an_ambiguous_zone_or_a_skipped_time_gets_a_warning(read):
    assert (
        "does not identify a single time zone"
        in read("Time (IST),flow,level\n2026-01-05 08:00,1,1")[1]
    )
    skipped = "date,flow,level\n2026-03-29 03:30,1,1"
    assert "clocks skipped" in read(skipped, {"time zone": "Europe/Kyiv"})[1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "date,tz,flow,level\n2026-01-05,+01:00,1,1\n2026-01-06,+05:00,1,1",
            "B1: the sheet states several time zones",
        ),
        (
            "flow time,flow,level time,level\n2026-01-05,1,2026-01-09,1",
            'C1: "level time" seems to hold other dates',
        ),
    ],
)
def test_a_second_clock_is_refused(read, text, expected):
    assert expected in refusal(read, text)


@pytest.mark.parametrize(
    "text",
    [
        "date,flow,Status,level,Status\n2026-01-05,1,OK,1,OK\n2026-01-06,0,Fault,1,OK",
        "date,flow,level\n2026-01-05,1,1\n2026-01-06,-3276.8,1",
        "tag,date,value,Quality,OPCQuality\nflow,2026-01-05,1,0,192\nlevel,2026-01-05,1,0,192\n"
        "flow,2026-01-05 01:00,0,1,24",
    ],
)
def test_a_dead_sensor_is_missing(read, text):
    assert read(text)[0].missing.tolist() == [[False, True], [False, False]]


def test_dates_that_run_against_the_meter_are_not_the_rows(read):
    log, _ = read("operating time,flow,level,greased\n10,1,1,2026-02-01\n20,50,1,2026-01-01")
    assert (log.latest_row, log.dates) == (1, [None, None])


def test_the_worse_of_two_readings_within_a_second_is_kept(read):
    rows = (
        "flow,2026-01-05 08:00:00.2,50\nflow,2026-01-05 08:00:00.8,1\nlevel,2026-01-05 08:00:00,1"
    )
    assert read(f"tag,date,value\n{rows}")[0].measured[0].tolist() == [50]


def test_a_load_says_that_a_new_start_moves_dated_forecasts(tmp_path):
    hazardcast.load(tmp_path / "p.db", plant({"started": "2026-01-01"}))
    moved = hazardcast.load(tmp_path / "p.db", plant({"started": "2020-01-01"}), dry_run=True)
    assert "Every forecast for readings that have only a date will change" in moved.warnings[0]


def test_another_spelling_of_a_rate_is_the_same_unit(read):
    assert read("flow (m3/hr),level\n40,1")[0].measured[0].tolist() == [40]

"""How the journal's entries combine: outages, references, repairs and failed tests."""

import itertools

import pytest

import hazardcast
from tests.support.helpers import frames, refusal, run, write_text
from tests.support.served import client_of, post
from tests.support.small_plants import (
    DEMANDS,
    ask,
    close,
    dated,
    expected,
    guarded,
    journal,
    plant,
    proof_tested,
    said,
    stored,
    table,
    taken,
    unavailable,
)
from tests.support.working_plant import fixed

VALVE = plant(fixed("A", 0.0), started="2026-01-01")
"""Its risk is the rate of demands times the hours for which A is out."""


def hours_out(store):
    return pytest.approx(taken(store, start=0, end=1000) / DEMANDS, abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        # The order at one moment.
        ([[10, "A", "failed"], [10, "A", "renewed"]], 0),
        ([[10, "A", "out"], [10, "A", "back"]], 0),
        ([[10, "A", "out"], [20, "A", "back"], [20, "A", "out"], [50, "A", "back"]], 40),
        ([[10, "A", "out", 30], [10, "A", "renewed"]], 20),
        ([[10, "A", "out", 30], [15, "A", "renewed"]], 5),
        # Overlaps and references.
        ([[10, "A", "out", 250], [10, "A", "out", 12]], 240),
        ([[10, "A", "failed", 13], [10, "A", "failed", 13]], 3),
        ([[10, "A", "out"], [20, "A", "out"], [22, "A", "back"], [90, "A", "back"]], 80),
        ([[10, "A", "out"], [20, "A", "out"], [22, "A", "back"], [90, "A", "tested"]], 12),
        (
            [
                [10, "A", "out", None, "P1"],
                [20, "A", "out", None, "P2"],
                [22, "A", "back", None, "p2"],
            ],
            990,
        ),
        (
            [
                [10, "A", "out", None, 77],
                [20, "A", "out"],
                [22, "A", "back"],
                [40, "A", "back", None, 77],
            ],
            30,
        ),
        ([[10, "A", "out", None, "P1"], [20, "A", "back"]], 990),
        # What a renewal closes.
        ([[10, "A", "out", None, "P1"], [20, "A", "renewed", None, "P2"]], 990),
        ([[10, "A", "out", None, "P1"], [20, "A", "renewed", None, "P1"]], 10),
        ([[10, "A", "failed", None, "P1"], [20, "A", "renewed", None, "P2"]], 10),
        # A failed test.
        ([[10, "A", "tested", 14, None, "FAIL"]], 4),
        ([[10, "A", "tested", None, None, "pass"], [10, "A", "tested", None, None, "fail"]], 990),
    ],
)
def test_the_time_out_of_service_in_any_order_of_rows(tmp_path, rows, hours):
    for order in itertools.islice(itertools.permutations(rows), 0, None, 1 + len(rows) // 4 * 4):
        assert hours_out(stored(tmp_path, VALVE, journal(*order))) == hours


def test_ambiguous_returns_are_warned_of(tmp_path):
    store = stored(tmp_path, VALVE, journal([10, "A", "out"], [20, "A", "out"]))
    assert "several outages" in said(hazardcast.record(store, journal([22, "A", "back"])))
    assert "several outages" in said(hazardcast.forecast(store))
    hazardcast.record(store, journal([90, "A", "back"], [100, "A", "out", None, "P1"]))
    assert "stays out of service" in said(hazardcast.record(store, journal([110, "A", "back"])))


def test_two_outages_of_one_file_survive_a_repeat_and_an_export(tmp_path):
    long, short = [10, "A", "out", 250], [10, "A", "out", 12]
    store = stored(tmp_path, VALVE, journal(long))
    assert ask("record", store, journal(long, short))["warnings"] == []
    assert ask("record", store, journal(short, long, short))["added"] == 0
    hazardcast.export(store, book := tmp_path / "all.xlsx")
    hazardcast.load(copy := tmp_path / "copy.db", book)
    assert hours_out(store) == hours_out(copy) == 240
    assert "with a shorter one" in said(hazardcast.record(store, journal([10, "A", "out", 11])))
    assert hours_out(store) == 1


def test_an_outage_with_an_until_is_not_listed_as_open(tmp_path):
    for until, is_open in ((None, True), (500, False)):
        store = stored(tmp_path, VALVE, journal([10, "A", "out", until]))
        assert (
            "shows no return to service" in said(hazardcast.forecast(store, time=20))
        ) == is_open


@pytest.mark.parametrize(
    "rows",
    [
        [["2026-01-10", "A", "out", "2026-01-10"]],
        [["2026-01-10", "A", "out"], ["2026-01-10", "A", "back"]],
        [["2026-01-10", "A", "failed"], ["2026-01-10", "A", "renewed"]],
    ],
)
def test_an_outage_within_one_bare_date_lasts_the_whole_day(tmp_path, rows):
    store = stored(tmp_path, VALVE)
    assert "whole day" in said(hazardcast.record(store, dated(*rows)))
    assert hours_out(store) == 24
    assert expected(store) == 0


def test_a_bare_date_otherwise_means_midnight(tmp_path):
    store = stored(tmp_path, VALVE)
    assert not hazardcast.record(store, dated(["2026-01-10", "A", "out", "2026-01-12"])).warnings
    assert hours_out(store) == 48


@pytest.mark.parametrize("what", ["renewed", "back"])
@pytest.mark.parametrize(
    ("later", "hours"), [([], 50), ([[300, None]], 50), ([[300, "A"], [400, None]], 300)]
)
def test_the_journal_ends_a_logged_outage_unless_a_later_row_reports_it(
    tmp_path, what, later, hours
):
    log = table("operating time, out of service", [100, "A"], *later)
    assert hours_out(stored(tmp_path, VALVE, log, journal([150, "A", what]))) == hours


def test_a_renewal_in_the_events_sheet_restarts_recorded_tests(tmp_path):
    sheets = plant(proof_tested("V", 1e-5, 500, renewed_at=900))
    store = stored(tmp_path, sheets, journal([100, "V", "tested"]))
    whole = 17 * unavailable(1e-5, 0, 500) - unavailable(1e-5, 0, 100) + unavailable(1e-5, 0, 360)
    assert expected(store, time=1000, interval=8760) == close(DEMANDS * whole, 1e-6)


@pytest.mark.parametrize(
    "rows", [[[7000, "A", "failed", 7010]], [[7000, "A", "failed"], [7010, "A", "back"]]]
)
def test_a_repair_clears_hidden_failures_and_keeps_the_schedule(tmp_path, rows):
    store = stored(tmp_path, plant(proof_tested("A", 1e-5)), journal(*rows))
    right = unavailable(1e-5, 1390, 360) + unavailable(1e-5, 0, 360)
    assert expected(store, time=8400) == close(DEMANDS * right, 1e-6)
    (test,) = ask("plan", store, time=8400)["tests"]
    assert (test["since_test"], test["test_due"]) == (8400, 360)


def test_an_outage_is_no_repair(tmp_path):
    store = stored(tmp_path, plant(proof_tested("A", 1e-5)), journal([7000, "A", "out", 7010]))
    assert expected(store, time=8000) == close(DEMANDS * unavailable(1e-5, 8000), 1e-6)


def test_a_repair_makes_a_lasting_unit_sound_in_a_profile(tmp_path):
    sheets = plant({"event": "A", "model": "exponential", "rate": 1e-5})
    store = stored(tmp_path, sheets, journal([500, "A", "failed", 510]))
    right = unavailable(1e-5, 0, 500) + 10 + unavailable(1e-5, 0, 490)
    assert taken(store, start=0, end=1000) == close(DEMANDS * right, 1e-6)


def test_renewing_a_failed_unit_is_one_action(tmp_path):
    worn = {"event": "A", "model": "weibull", "scale": 2e4, "shape": 3, "test_interval": 8760}
    store = stored(
        tmp_path, plant(worn | {"cost": 100, "test_cost": 150}), journal([4900, "A", "failed"])
    )
    (plan,) = ask("plan", store, time=5000, budget=100)["plans"]
    assert [(a["kind"], a["id"]) for a in plan["actions"] if a["chosen"]] == [("renew", "A")]
    assert plan["probability_after"] == close(DEMANDS * 720**4 / 4 / 2e4**3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([10, "A", "tested", None, None, "maybe"], "Use pass or fail"),
        ([10, "A", "renewed", None, None, "fail"], "only a test has a result"),
        ([10, "A", "tested", 20, None, "pass"], 'only an "out" or "failed" entry'),
    ],
)
def test_a_result_that_makes_no_sense_is_refused(tmp_path, row, message):
    assert message in refusal(hazardcast.record, stored(tmp_path, VALVE), journal(row))


@pytest.mark.parametrize(
    "text",
    [
        "date,unit,what,until\n46032.25,A,out,46032.75",
        "date (UTC+9),unit,what,until\n2026-01-10 15:00,A,out,2026-01-11 03:00",
        "date,unit,what,until (UTC+9)\n2026-01-10T06:00Z,A,out,2026-01-11 03:00",
        "Date,Time,Unit,What\n10.01.2026,18:00,A,back\n10.01.2026,06:00,A,out",
    ],
)
def test_a_journals_dates_are_read_as_a_logs_are(tmp_path, text):
    sheets = plant(fixed("A", 0.0), started="2026-01-01", time_zone="UTC")
    store = stored(tmp_path, sheets, write_text(tmp_path / "entries.csv", text))
    assert taken(store, start="2026-01-10 06:00", end="2026-01-10 18:00") == close(12 * DEMANDS)
    assert hours_out(store) == 12


def test_an_until_that_may_have_lost_its_format_is_warned_of(tmp_path):
    result = hazardcast.record(
        stored(tmp_path, VALVE), dated(["2026-01-10 06:00", "A", "out", 46033])
    )
    assert "a spreadsheet also stores the date 2026-01-11" in said(result)


def test_a_schedules_header_may_state_a_zone():
    schedule = table(
        "job, duration, start (UTC+9), out of service", ["J", 1, "2026-01-02 09:00", "A"]
    )
    assert ask("profile", frames(VALVE), schedule=schedule)["jobs"][0]["operating_time"] == 24


def test_the_page_records_a_failed_test_as_the_journal_does(tmp_path):
    sheets = plant(proof_tested("A", 1e-5), started="2025-01-01")
    typed, entry = stored(tmp_path, sheets), {"unit": "A", "entry-date": "2025-02-01T08:00"}
    post(client_of(typed), "/enter/journal", entry | {"what": "failed test"})
    filed = stored(tmp_path, sheets, dated(["2025-02-01 08:00", "A", "tested", None, None, "fail"]))
    assert expected(typed) == expected(filed) == close(720 * DEMANDS)


def test_a_retest_of_the_same_date_does_not_erase_a_failed_test(tmp_path):
    rows = ([100, "A", "tested", None, None, result] for result in ("fail", "pass"))
    store = stored(tmp_path, plant(proof_tested("A", 1e-5)), *map(journal, rows))
    assert expected(store) == close(720 * DEMANDS)
    assert [row["result"] for row in ask("record", store)["rows"]] == ["fail", "pass"]


@pytest.mark.parametrize("header", ["Test result", "Result"])
def test_a_result_is_read_under_its_usual_headers_and_must_be_clear(tmp_path, header):
    def tested(result):
        return table(f"operating time, unit, what, {header}", [100, "A", "tested", result])

    store = stored(tmp_path, plant(proof_tested("A", 1e-5)), tested("fail"))
    assert expected(store) == close(720 * DEMANDS)
    with pytest.raises(hazardcast.HazardcastError, match="no test was made"):
        hazardcast.record(store, tested("n/a"))


def test_an_open_outage_is_shown_with_the_ref_that_will_close_it(tmp_path):
    store, file = stored(tmp_path, guarded()), tmp_path / "journal.csv"
    file.write_text("operating time,unit,what,ref,result\n10,A,tested,WO-7,fail\n")
    assert "WO-7" in (shown := run("record", store, file).stdout) and "fail" in shown
    assert "A failed since 10 hours, ref WO-7." in said(ask("forecast", store))

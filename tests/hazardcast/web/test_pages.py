"""The pages as HTTP: who may do what, what is stored, and what is said when something is wrong."""

import io
import re
import socket
import threading
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import openpyxl
import pytest
from click.testing import CliRunner

import hazardcast
from hazardcast.cli import main
from hazardcast.web import app
from hazardcast.web.common import monitor
from hazardcast.web.common.access import AccessPolicy
from hazardcast.web.common.accounts import Accounts
from hazardcast.web.pages import downloads, now, schedule
from tests.support.helpers import frames, refusal, run
from tests.support.served import (
    HOSTILE,
    at_present,
    client_of,
    days_ago,
    latest,
    post,
    probability_in,
    server,
    tank_store,
    token_in,
)

PASSWORD = "correct horse"
EVENTS = b"event,model,probability\nOPERATOR,fixed,0.2\n"


@pytest.fixture
def tank(tmp_path):
    return tank_store(tmp_path)


def rows(store):
    return hazardcast.record(store).table


def upload(client, kind, content, name="given.csv"):
    return post(client, f"/upload/{kind}", {"file": (io.BytesIO(content), name)})


def confirm(client, preview):
    key = re.search(r'name="key" value="([^"]+)"', preview.text)[1]
    return post(client, "/upload/confirm", {"key": key, "by": "Ines"})


@pytest.mark.parametrize("host", ["evil.example", "127.0.0.1.evil.example:8050", "[", ""])
def test_it_answers_only_under_its_own_name(tank, host):
    answer = client_of(tank).get("/", headers={"Host": host})
    assert answer.status_code == 400 and "Tank farm" not in answer.text


@pytest.mark.parametrize("options", [{"host": "0.0.0.0"}, {"url": "https://risk.example"}])
def test_any_other_address_needs_accounts(tank, options):
    assert "need accounts" in refusal(hazardcast.serve, tank, **options)


def test_what_cannot_be_served_is_refused_at_the_start(tank, model):
    assert "only a knowledge base" in refusal(hazardcast.serve, model)
    assert "not an accounts file" in refusal(hazardcast.serve, tank, accounts=model)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in refusal(hazardcast.serve, tank, port=taken.getsockname()[1])


def test_every_change_needs_the_forms_token(tank):
    client, before = client_of(tank), len(rows(tank))
    others = token_in(client_of(tank).get("/enter").text)
    rules = [rule for rule in client.application.url_map.iter_rules() if "POST" in rule.methods]
    for path in (re.sub(r"<.*>", "log", rule.rule) for rule in rules):
        for token in ({}, {"token": others}, {"token": "я"}):
            fields = {"read:air": "3", "unit": "VALVE", "what": "out", "rows": "1", **token}
            assert client.post(path, data=fields).status_code == 400
    assert len(rules) >= 7 and (rows(tank)["state"] == "in force").sum() == before


def test_the_three_roles(tank, tmp_path):
    file = tmp_path / "accounts.json"
    for role in ("view", "enter", "change"):
        arguments = ["account", str(file), role.title(), "--role", role]
        assert not CliRunner().invoke(main, arguments, input=f"{PASSWORD}\n" * 2).exit_code
    assert PASSWORD not in file.read_text()
    statuses = {}
    for name in ("View", "Enter", "Change"):
        client = client_of(tank, AccessPolicy.for_host("127.0.0.1", None, file))
        assert client.get("/report/export.xlsx").location == "/sign-in"
        assert "Tank farm" not in client.get("/sign-in").text
        post(client, "/sign-in", {"name": name, "password": PASSWORD})
        entry = post(client, "/enter/journal", {"unit": "VALVE", "what": "tested", "by": "Other"})
        answers = client.get("/"), entry, upload(client, "model", EVENTS)
        statuses[name] = [answer.status_code for answer in answers]
    assert statuses == {"View": [200, 403, 403], "Enter": [200, 200, 403], "Change": [200] * 3}
    assert rows(tank).query("kind == 'entry'")["recorded_by"].tolist() == ["Enter", "Change"]
    Accounts(file).set("Change", "change", "another password")
    assert client.get("/").location == "/sign-in"
    run("account", file, "View", "--remove")
    assert post(client, "/sign-in", {"name": "View", "password": PASSWORD}).status_code == 401


def test_guessing_a_password_is_slowed(tank, tmp_path):
    Accounts(file := tmp_path / "accounts.json").set("Olga", "view", PASSWORD)
    client = client_of(tank, AccessPolicy.for_host("127.0.0.1", None, file))
    tries = ["wrong"] * 5 + [PASSWORD]
    answers = [post(client, "/sign-in", {"name": "Olga", "password": attempt}) for attempt in tries]
    assert [answer.status_code for answer in answers] == [401] * 5 + [429]


@pytest.mark.parametrize(
    ("path", "fields", "field", "phrase"),
    [
        ("round", {"read:air": "plenty"}, "factor-2", "is not a"),
        (
            "round",
            {"read:air": "6", "round-date": "2999-01-01T08:00"},
            "round-date",
            "in the future",
        ),
        ("round", {"read:air": "6", "round-date": "2001-01-01T08:00"}, "round-date", "before"),
        ("round", {"read:air": "6", "round-time": "160000"}, "round-time", "conflicts with"),
        ("round", {"read:air": "-9999"}, "factor-2", "type n/a"),
        ("journal", {"what": "out"}, "unit", "Choose a unit"),
        ("journal", {"unit": "VALVE", "what": "back"}, "unit", "was not out"),
        ("journal", {"unit": "VALVE", "what": "out", "until": "2020-01-01T00:00"}, "until", "ends"),
    ],
)
def test_an_error_is_shown_beside_its_field_and_nothing_is_stored(
    tank, path, fields, field, phrase
):
    before, answer = len(rows(tank)), post(client_of(tank), f"/enter/{path}", fields)
    assert answer.status_code == 422 and len(rows(tank)) == before
    assert phrase in re.search(rf'id="{field}-error"[^>]*>([^<]*)', answer.text)[1]


def test_an_operating_time_may_not_fall(tank):
    client, first = (
        client_of(tank),
        {"round-date": days_ago(0.3).isoformat(), "round-time": "15900"},
    )
    assert post(client, "/enter/round", first).status_code == 200
    refused = post(client, "/enter/round", {"round-time": "1591"})
    assert "conflicts with the operating time 15,900" in refused.text
    assert post(client, "/enter/round", {"round-time": "15907"}).status_code == 200


def test_a_first_operating_time_may_not_lack_a_digit(tank):
    assert (
        "With no stop, the operating time would be"
        in post(client_of(tank), "/enter/round", {"round-time": "1591"}).text
    )


def test_the_model_page_links_only_the_reports_that_it_can_give(tank):
    links = re.findall(r'href="(/report/\w+\.xlsx)"', client_of(tank).get("/model").text)
    assert "/report/plan.xlsx" in links and "/report/zones.xlsx" not in links


def test_a_past_job_is_left_out_and_none_is_scheduled_in_the_past(tank, monkeypatch):
    monkeypatch.setattr(monitor, "SLOW_WAIT_SECONDS", 60)
    jobs = [
        ("Old", "1", "15000", "", "", "VALVE", "", "renewed"),
        ("New", "1", "", "15000", "16100", "SWITCH_1", "", "tested"),
    ]
    query = [pair for job in jobs for pair in zip(schedule.COLUMNS, job, strict=True)]
    text = client_of(tank).get(f"/schedule?{urllib.parse.urlencode(query)}").text
    assert text.count("This row is left out, because it is in the past") == 1
    assert "New, scheduled at" in text and "Old, from" not in text
    assert re.search(r'placeholder="([^"]+)"', text)[1] >= f"{days_ago(0.51):%Y-%m-%d %H:%M}"


def test_a_withdrawn_round_can_be_entered_again(tank):
    client, fields = client_of(tank), {"read:air": "3", "round-date": days_ago(0.2).isoformat()}
    usual, _ = latest(tank), post(client, "/enter/round", fields)
    raised = latest(tank)
    post(client, "/enter/withdraw", {"rows": "3"})
    assert latest(tank) == usual < raised
    post(client, "/enter/round", fields)
    assert probability_in(client.get("/").text) == at_present(tank) != usual


def test_an_outage_ends_when_the_clock_passes_its_until(tank):
    client = client_of(tank)
    for unit, until in (("SWITCH_1", 0.1), ("SWITCH_2", -1)):
        times = {"entry-date": days_ago(0.2).isoformat(), "until": days_ago(until).isoformat()}
        post(client, "/enter/journal", {"unit": unit, "what": "out", **times})
    assert hazardcast.forecast(tank).table["flags"][0] == "SWITCH_2 out of service"


def test_an_upload_is_stored_only_as_it_was_shown(tank):
    client, usual = client_of(tank), latest(tank)
    preview = upload(client, "model", EVENTS, "../../given.csv")
    assert "from 0.1 to 0.2" in preview.text and latest(tank) == usual
    assert confirm(client_of(tank), preview).status_code == 410
    hazardcast.load(tank, frames({"Settings": [["setting", "value"], ["name", "Renamed"]]}))
    again = confirm(client, preview)
    assert "has changed since" in again.text and latest(tank) == usual
    assert "Renamed" in confirm(client, again).text
    assert latest(tank) == pytest.approx(2 * usual, rel=1e-4)
    last = hazardcast.history(tank).tables["revisions"].iloc[-1]
    assert (last["loaded_by"], last["files"]) == ("Ines", "given.csv")


def test_a_log_is_previewed_too(tank):
    client, before = client_of(tank), len(rows(tank))
    preview = upload(client, "log", f"date,air\n{days_ago(0.1)},2.5\n".encode())
    assert "would add 1 reading" in preview.text and len(rows(tank)) == before
    tomorrow = upload(client, "log", f"date,air\n{days_ago(-1)},6\n".encode())
    assert "dated in the future" in tomorrow.text
    assert "dated in the future" not in preview.text
    confirm(client, preview)
    assert rows(tank).iloc[-1][["value", "recorded_by"]].tolist() == [2.5, "Ines"]


def test_bad_and_large_uploads_are_explained(tank, monkeypatch):
    monkeypatch.setattr(app, "MAX_UPLOAD_BYTES", 1_000_000)
    client = client_of(tank)
    large, bad = upload(client, "model", bytes(1_000_001)), upload(client, "model", b"PK\x03\x04")
    assert (large.status_code, "over 1 MB" in large.text) == (413, True)
    assert (bad.status_code, "given.csv: the workbook is cut off" in bad.text) == (422, True)


def test_a_slow_analysis_does_not_hold_up_the_first_page(tank, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(now, "_service_advice", lambda _: release.wait(60))
    text = client_of(tank).get("/").text
    release.set()
    assert probability_in(text) == at_present(tank)
    assert "Working out which units to put back" in text


def test_stale_readings_leave_no_green(tmp_path):
    text = client_of(tank_store(tmp_path, read=3)).get("/").text
    assert 'class="card unreliable"' in text and "are 3 days old" in text


def test_every_download_is_what_its_function_writes(demo_folder):
    client = client_of(demo_folder / "example.db")
    for kind in downloads.TEMPLATES:
        assert openpyxl.load_workbook(io.BytesIO(client.get(f"/template/{kind}.xlsx").data))
    for name in downloads.REPORTS:
        answer = client.get(f"/report/{name}")
        assert answer.status_code == 200 and answer.data.startswith((b"PK", b"<")), name
    assert client.get("/report/load.xlsx").status_code == 404


def test_the_picture_of_a_tree_has_each_gates_number_and_keeps_text_as_text(tmp_path):
    probabilities = {"a": 0.1, "b": 0.2, "c": 0.3}
    model = {
        "Events": [["event", "name", "model", "probability"]]
        + [[name, HOSTILE + "\x01", "fixed", p] for name, p in probabilities.items()],
        "Gates": [["gate", "type", "inputs"], ["G", "or", "a, b"], ["T", "and", "G, c"]],
        "Accidents": [["accident", "top gate"], ["TOP", "T"], ["OTHER", "a"]],
    }
    hazardcast.export(frames(model), path := tmp_path / "tree.svg", accident="top")
    texts = [element.text or "" for element in ElementTree.parse(path).iter()]
    assert {"0.28", "8.4e-2", "0.3; 100% of the risk"} <= set(texts)
    assert any(text.startswith("<img") for text in texts) and "OTHER" not in texts


def test_twenty_clients_at_once_lose_nothing(tank):
    def work(number):
        browser = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )
        token = token_in(browser.open(f"{address}/enter").read().decode())
        when = days_ago(0.1 + number / 100).isoformat()
        for path, fields in (
            ("round", {"read:air": 5 + number / 10, "round-date": when}),
            ("journal", {"unit": "VALVE", "what": "tested", "entry-date": when}),
        ):
            data = urllib.parse.urlencode({"token": token, "by": number, **fields}).encode()
            assert "Recorded: " in browser.open(f"{address}/enter/{path}", data).read().decode()
            assert browser.open(address).status == 200

    with server("serve", tank) as (address, _), ThreadPoolExecutor(20) as pool:
        list(pool.map(work, range(20)))
    stored = rows(tank)[2:]
    assert sorted(map(int, stored["recorded_by"])) == sorted([*range(20)] * 2)
    readings = stored.query("kind == 'reading'")
    assert readings["value"].tolist() == [5 + int(by) / 10 for by in readings["recorded_by"]]


def test_a_what_if_asks_again_for_its_allowed_outage_time(tmp_path):
    client = client_of(tank_store(tmp_path))
    assert "data-working" not in client.get("/what-if").text
    first, second = (client.get("/what-if?out=SWITCH_2").text for _ in range(2))
    assert "data-working" in first
    assert probability_in(first) == probability_in(second)
    assert 'id="outage-time"' in second
    assert "data-working" not in second

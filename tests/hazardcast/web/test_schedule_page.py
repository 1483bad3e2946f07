"""The Schedule page acts on the right job when names repeat, and shows a file's warnings."""

import html
import io
import re
from urllib.parse import parse_qs, urlencode, urlsplit

import openpyxl
import pytest

import hazardcast
from hazardcast.analyses.profile.report import ProfileReport
from hazardcast.views.result import report_of
from hazardcast.web.common import monitor
from tests.support.helpers import frame, write_book
from tests.support.served import client_of, post, tank_store
from tests.support.working_plant import tank

# These are the parameters of released links, which have no finish.
FIELDS = ("job", "duration", "start", "earliest", "latest", "out of service", "sets", "then")


@pytest.fixture
def client(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "SLOW_WAIT_SECONDS", 60)
    return client_of(tank_store(tmp_path))


def address(*jobs, **others):
    rows = ((name, length, start, "", "", unit, "", "") for name, length, start, unit in jobs)
    pairs = [pair for row in rows for pair in zip(FIELDS, row, strict=True)]
    return f"/schedule?{urlencode([*pairs, *others.items()])}"


def upload(client, text):
    return post(client, "/schedule", {"file": (io.BytesIO(text.encode()), "jobs.csv")})


def test_each_row_has_its_own_verdict_and_buttons(client):
    jobs = [("A", 1, 15000, "VALVE"), ("A", 0, 16050, "")]
    jobs += [("A", 2000, 16400, "VALVE"), ("A", 0.01, 16100, "SWITCH_1")]
    text = client.get(address(*jobs)).text
    cells = re.findall(r'<td class="why".*?</td>', text, re.DOTALL)[:4]
    words = [re.search(r"left out|over|within", cell)[0] for cell in cells]
    assert words == ["left out", "left out", "over", "within"]

    def click(button, rows):
        move = html.unescape(re.search(rf'id="{button}" name="move" value="([^"]*)"', text)[1])
        return parse_qs(urlsplit(client.get(address(*rows, move=move)).location).query)

    assert click("drop-2", jobs)["start"] == ["15000", "16050", "16100"]
    assert click("later-3", jobs)["start"] == ["15000", "16050", "16400", "16124"]
    # The user may clear another row before the click.
    moved = click("earlier-2", [("",) * 4, *jobs[1:]])
    assert moved["start"] == ["16050", "16376", "16100"] and moved["moved"] == ["earlier-1"]


def test_a_released_link_moves_a_job_by_its_name(client):
    link = address(("A", 1, 16100, "VALVE"), ("B", 1, 16200, "VALVE"), move="later||B")
    assert parse_qs(urlsplit(client.get(link).location).query)["start"] == ["16100", "16224"]


def test_an_upload_shows_the_warnings_of_its_file_once(client):
    response = upload(client, "job,start,end,out of service\nA,16100,16130,VALVE\nB,16100,16100,\n")
    assert response.request.args.getlist("duration") == ["30"]
    assert "Skipped 1 milestone" in response.text and 'name="finish"' not in response.text
    assert "milestone" not in client.get(response.request.url).text


def test_warnings_that_are_not_shown_are_counted(client):
    rows = "".join(f"A,1,{16100 + 10 * n}\n" for n in range(7))
    assert "The file has 2 more warnings" in upload(client, f"job,duration,start\n{rows}").text


def test_the_warnings_of_a_file_leave_out_those_of_the_model(tmp_path):
    book = tank() | {"Odd": [["x"], [1]]}
    model = write_book(tmp_path / "tank.xlsx", book)
    jobs = frame([["job", "duration", "start", "out of service"], ["A", 1, 100, "VALVE"]])
    result = hazardcast.profile(model, schedule=jobs)
    assert result.warnings and not report_of(result, ProfileReport).result.schedule.warnings


def test_the_download_leaves_the_finish_blank(client):
    link = address(("A", 3, 16100, "VALVE")).replace("?", "/schedule.xlsx?")
    *_, header, row = openpyxl.load_workbook(io.BytesIO(client.get(link).data))["Schedule"].values
    filled = {name: str(cell) for name, cell in zip(header, row, strict=True) if cell}
    expected = {"job": "A", "duration (hours)": "3", "start": "16100", "out of service": "VALVE"}
    assert filled == expected

"""Each user's task in Chromium, beside the command line's numbers."""

import re
import shutil

import openpyxl
import pytest

import hazardcast
from hazardcast.views.phrases import scientific
from hazardcast.web.common.accounts import Accounts
from tests.hazardcast.analyses.test_experts import open_cells
from tests.support.helpers import frames, run_json, write_book
from tests.support.served import HOSTILE, days_ago, server, tank_store

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="no Chromium")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PATIENCE_MS = 30_000


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def page(browser):
    """Yield a page that fails the test on a script error, a dialog, or an outside request."""
    page, problems = browser.new_page(), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda d: d.accept() if d.type == "confirm" else problems.append(d.dismiss()))
    page.on("request", lambda r: "//127.0.0.1:" in r.url or problems.append(r.url))
    page.on("console", lambda m: "Content Security" in m.text and problems.append(m.text))
    yield page
    page.close()
    assert not problems


@pytest.fixture
def tank(tmp_path):
    store = tank_store(tmp_path)
    with server("serve", store) as (address, process):
        yield store, address, process


def settle(page):
    page.wait_for_selector("body:not([data-working]):not(.is-outdated)")


def shows(page, store, *options):
    """Check that the page shows the command line's forecast, allowing for a minute between them."""
    (row,) = run_json("forecast", store, "--at", "now", *options)["forecasts"]
    shown = page.locator("[data-accident=OVERFILL]")
    page.wait_for_function(
        "p => Math.abs(document.querySelector('[data-accident=OVERFILL]')?.dataset.probability"
        " / p - 1) < 1e-4",
        arg=row["probability"],
    )
    expect(shown).to_contain_text(scientific(float(shown.get_attribute("data-probability"))))
    expect(shown).to_contain_text(row["level"])
    expect(shown).to_contain_text(HOSTILE)


def test_an_operator_enters_a_round_and_an_outage_and_withdraws_a_mistake(page, tank):
    store, address, _ = tank
    page.goto(f"{address}/enter")
    page.get_by_label("Air supply (bar)").fill("lots")
    page.locator("#round").get_by_label(HOSTILE).select_option("high")
    page.locator("#round").get_by_label("Your name").fill("Olga")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Air supply (bar)")).to_be_focused()
    expect(page.get_by_label("Air supply (bar)")).to_have_value("lots")
    expect(page.locator("#round").get_by_label(HOSTILE)).to_have_value("high")
    page.get_by_label("Air supply (bar)").fill("4,2")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Air supply: 4.2 bar").first).to_be_visible()

    page.get_by_label("Air supply (bar)").fill("4.1")
    page.get_by_label("SWITCH_1").click()
    page.get_by_role("button", name="Out of service").click()
    expect(page.get_by_text("Recorded: SWITCH_1: out")).to_be_visible()
    expect(page.get_by_label("Air supply (bar)")).to_have_value("4.1")
    page.get_by_role("link", name="Now").click()
    shows(page, store)
    settle(page)
    expect(page.locator("#why")).to_contain_text("Air supply is low (4.2 bar)")
    expect(page.locator("#state")).to_contain_text("SWITCH_1: out since")
    expect(page.locator("#time-left")).to_contain_text("Allowed outage time")
    expect(page.locator("#service strong")).to_have_text("SWITCH_1")
    units_to_keep = [row["id"] for row in run_json("plan", store, "--at", "now")["keep_in_service"]]
    expect(page.locator("#service li")).to_have_text(units_to_keep)

    page.get_by_role("link", name="Enter", exact=True).click()
    page.get_by_role("button", name="Withdraw SWITCH_1: out").click()
    expect(page.locator("del")).to_contain_text("SWITCH_1: out")
    page.get_by_role("link", name="Now").click()
    shows(page, store)
    assert set(hazardcast.record(store).table["recorded_by"][2:]) == {"Olga"}


def test_a_what_if_answers_at_once_from_the_keyboard_and_stores_nothing(page, tank):
    store, address, _ = tank
    before = store.read_bytes()
    page.goto(f"{address}/what-if")
    page.get_by_label("Find").fill("switch_2")
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    page.get_by_label("Air supply (bar)").fill("no")
    expect(page.locator("#factor-2-error")).to_contain_text("is not a")
    page.get_by_label("Air supply (bar)").fill("3")
    options = "--out-of-service", "SWITCH_2", "--set", "air=3"
    shows(page, store, *options)
    (plan,) = run_json("plan", store, "--at", "now", *options)["plans"]
    settle(page)
    for element, key in (("#allowed", "allowed_time"), ("#outage-time", "allowed_outage_time")):
        hours = re.search(r"([\d,.]+) hours", page.locator(element).inner_text())[1]
        assert float(hours.replace(",", "")) == pytest.approx(plan[key], rel=5e-3)
    assert store.read_bytes() == before


def test_a_planner_plans_for_a_budget_and_moves_a_job(page, tank, tmp_path):
    store, address, _ = tank
    page.goto(f"{address}/plan")
    settle(page)
    page.get_by_label("Budget").fill("1")
    page.keyboard.press("Enter")
    expect(page.locator("#advice")).to_contain_text("at a cost of 1")
    moment = re.search(r"What to do: ([-\d: ]+\d)", page.locator("#advice").inner_text())[1]
    for line in hazardcast.plan(store, budget=1, at=moment).summary.splitlines():
        expect(page.locator("#advice")).to_contain_text(line)
    (first, *_) = run_json("rank", store)["rankings"][0]["events"]
    expect(page.locator("#rankings tbody tr").first).to_contain_text(first["id"])

    def schedule(days):
        jobs = [["One", 12, days_ago(-2), "SWITCH_1"], ["Two", 12, days_ago(-days), "SWITCH_2"]]
        rows = [["job", "duration", "start", "out of service"], *jobs]
        return write_book(tmp_path / "jobs.xlsx", {"Schedule": rows})

    page.get_by_role("link", name="Schedule").click()
    page.get_by_label("Take the jobs from a file").set_input_files(schedule(2))
    page.get_by_role("button", name="Open it").click()
    expect(page.locator("[data-job=Two]")).to_contain_text("over")
    page.get_by_role("button", name="Two: a day later").click()
    expect(page.locator("[data-job=Two]")).to_contain_text("within")
    expect(page.get_by_role("button", name="Two: a day later")).to_be_focused()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the schedule").click()
    moved = run_json("profile", store, "--schedule", download.value.path(), "--at", "now")
    assert [job["verdict"] for job in moved["jobs"]] == ["within"] * 2
    risks = re.findall(r"\d\.\d\de-\d+", page.locator("#effect").inner_text())
    assert pytest.approx(moved["totals"][0]["cumulative"], rel=1e-2) in map(float, risks)


def test_an_expert_answers_and_an_engineer_loads_it_and_folds_the_tree(page, tank, tmp_path):
    store, address, _ = tank
    page.goto(f"{address}/model")
    settle(page)
    expect(page.get_by_text("SWITCH_1").first).to_be_visible()
    page.locator("summary", has_text="BLIND").focus()
    page.keyboard.press("Enter")
    expect(page.locator("#tree").get_by_text("SWITCH_1")).to_be_hidden()

    events = [["event", "model", "rate", "repair time", "factors"]]
    events.append(["POWER", "exponential", 1e-4, 10, "air"])
    book = write_book(tmp_path / "link.xlsx", {"Events": events})

    def store_it(path):
        page.get_by_label("A model, a questionnaire or a mapping").set_input_files(path)
        page.locator("#upload-model button").click()
        expect(page.get_by_text("Dry run: nothing was stored")).to_be_visible()
        page.get_by_role("button", name="Confirm").click()

    store_it(book)
    expect(page.get_by_role("alert")).to_contain_text("cannot be forecast")
    page.get_by_label("A questionnaire for the expert").fill("Expert A")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    download.value.save_as(answers := tmp_path / "answers.xlsx")
    book = openpyxl.load_workbook(answers)
    open_cells(book["Questionnaire"])[-1].value = 5
    book.save(answers)
    store_it(answers)
    expect(page.locator("#revisions tbody tr")).to_have_count(3)
    page.goto(f"{address}/what-if?read:air=1")
    shows(page, store, "--set", "air=1")


def test_the_wall_follows_the_command_line_and_never_keeps_an_old_colour(page, tank):
    store, address, process = tank
    page.clock.install()
    page.goto(address)
    settle(page)
    card, alert = page.locator(".card"), page.locator("#lost")

    def wait():
        page.clock.run_for(5001)

    hazardcast.load(store, frames({"Events": [["event", "probability"], ["OPERATOR", 0.9]]}))
    wait()
    shows(page, store)
    expect(page.locator("#checked")).to_contain_text("Refreshed at")
    store.rename(away := store.with_suffix(".away"))
    wait()
    expect(alert).to_contain_text("The knowledge base cannot be read")
    expect(card).to_be_hidden()
    away.rename(store)
    wait()
    expect(card).to_be_visible()
    process.kill()
    process.wait()
    wait()
    expect(alert).to_contain_text("No answer from the server")
    expect(card).to_be_hidden()


def test_no_page_has_a_serious_accessibility_problem_wide_or_narrow(page, example):
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    Accounts("accounts.json").set("Ines", "change", "a long password")
    files = "--accounts", example / "accounts.json", "--schedule", example / "schedule.xlsx"

    def check():
        settle(page)
        for width in (1280, 390):
            page.set_viewport_size({"width": width, "height": 900})
            violations = axe.run(page).response["violations"]
            serious = [
                (v["id"], v["nodes"][0]["html"]) for v in violations if v["impact"] != "minor"
            ]
            assert not serious, page.url
            assert page.evaluate("document.documentElement.scrollWidth") <= width, page.url

    with server("serve", example / "example.db", *files) as (address, _):
        page.goto(address)
        check()
        page.get_by_label("Name").fill("Ines")
        page.get_by_label("Password").fill("a long password")
        page.keyboard.press("Enter")
        page.wait_for_url(f"{address}/")
        for path in ("", "enter", "what-if?out=MAINS", "plan", "schedule", "model", "nothing"):
            page.goto(f"{address}/{path}")
            check()

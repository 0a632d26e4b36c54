"""The report and MLflow's UI, as Chromium shows them."""

import re
import shutil
import signal

import pandas as pd
import pytest
from runs import Background, failcast, wait_until
from support import ROOT, monthly

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
HOSTILE = "<img src=x onerror=document.title=1> $x^$ & 100%"


@pytest.fixture
def page():
    """A page that may load nothing from beyond this machine. What it tried is in `page.refused`."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)
        page = browser.new_page(viewport={"width": 1500, "height": 900})
        page.set_default_timeout(60_000)
        page.refused = []
        page.on("requestfailed", lambda request: page.refused.append(request.url))
        yield page
        browser.close()


def test_the_report_stands_alone_and_opens_with_the_verdicts(tmp_path, page):
    months = pd.date_range("2015-01", periods=60, freq="MS")
    pd.DataFrame({"month": months, HOSTILE: monthly(60)}).to_csv(tmp_path / "<b>mine.csv", index=False)
    flags = "--quick", "--data", "<b>mine.csv", "--out", "out", "--ray", "off", "--tracking-uri", "off"
    failcast("reproduce", "stl-grey", *flags, cwd=tmp_path)
    assert {path.suffix for path in (tmp_path / "out/stl-grey/tables").iterdir()} == {".csv", ".md", ".tex"}
    shutil.move(tmp_path / "out/report.html", tmp_path / "alone.html")
    shutil.rmtree(tmp_path / "out")

    page.goto((tmp_path / "alone.html").as_uri())
    assert page.title() == "Failcast report"
    first_claim = page.locator("#claims tbody tr").first
    assert first_claim.bounding_box()["y"] < 500
    paper, strict, data = first_claim.locator("td").all_inner_texts()[1:]
    assert {paper, strict} <= {"holds", "does not hold"}
    assert data.strip() == "yours: b-mine"
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) >= 2
    assert min(widths) > 300
    assert page.refused == []


def test_the_ui_opens_on_the_runs_with_everything_two_clicks_away(tmp_path, page):
    from playwright.sync_api import expect

    failcast("search", ROOT / "examples/spec.yaml", "--ray", "off", cwd=tmp_path)
    with Background("ui", "--no-browser", cwd=tmp_path) as ui:
        link = wait_until(lambda: re.search(r"http://127\S+\n", ui.output))[0].strip()
        search_run = page.get_by_role("link", name="svr on musa-sys5-daily by nsga2")
        page.goto(link.partition("#")[0])
        expect(search_run).to_be_visible()

        page.locator(".ag-cell button").first.click()
        expect(page.get_by_role("link", name=re.compile("^C=.*gamma=")).first).to_be_visible()
        for row in range(1, 5):
            page.locator(f'.ag-row[row-index="{row}"] .ag-checkbox-input').first.click()
        page.get_by_role("button", name="Compare").first.click()
        expect(page.get_by_text("Comparing 4 Runs").first).to_be_visible()
        axes = page.locator(".parcoords .axis-title")
        expect(axes.filter(has_text="gamma")).to_be_visible()
        page.screenshot(path=tmp_path / "compare.png")

        page.goto(link)
        search_run.click()
        for text in ("best.gamma", "rmse", "Chosen from 400 trials"):
            expect(page.get_by_text(text).first).to_be_visible()
        page.screenshot(path=tmp_path / "run.png")
        page.get_by_role("tab", name="Artifacts").click()
        for table in ("trials.json", "front.json"):
            page.get_by_text(table, exact=True).first.click()
            expect(page.get_by_role("columnheader", name="mse_all")).to_be_visible()
        page.get_by_text("front.png", exact=True).first.click()
        expect(page.locator("img[src^='blob:']").first).to_be_visible()
        page.screenshot(path=tmp_path / "front.png")

        ui.process.send_signal(signal.SIGINT)
        ui.finish()
        assert not ui.processes()

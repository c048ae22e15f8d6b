import shutil

import pytest

QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is in the dev extra")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH; install it to test the report in a browser")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_alone_shows_its_table_and_figures(browser, report, tmp_path, width):
    shutil.copy(report.out / "report.html", alone := tmp_path / "report.html")
    page = browser.new_page(viewport={"width": width, "height": 800})
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.goto(alone.as_uri())
    assert sorted(page.locator("tbody th").all_inner_texts()) == sorted(report.names)
    assert page.locator("script").count() == 0
    drawn = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert drawn == [True] * 7
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert (requests, complaints) == ([alone.as_uri()], [])

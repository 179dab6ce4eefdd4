import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import ringcomb

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def test_the_report_works_offline_at_laptop_and_phone_width(browser, ring_results, hostile_name, tmp_path):
    alone = shutil.copy(ringcomb.write_report(ring_results), tmp_path / "alone.html")
    for width in (1366, 360):
        page = browser.new_page(viewport={"width": width, "height": 800})
        faults, requests = [], []
        page.on("console", lambda message, faults=faults: faults.append(message.text))
        page.on("pageerror", lambda error, faults=faults: faults.append(error))
        page.on("request", lambda request, requests=requests: requests.append(request.url))
        page.goto(alone.as_uri())

        assert page.title() == page.inner_text("h1") == hostile_name
        assert page.locator("script").count() == 2 and page.locator("img:not(figure img)").count() == 0
        assert page.evaluate("[...document.images].filter((image) => image.naturalWidth > 0).length") >= 13
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        heights = page.evaluate("[...document.querySelectorAll('thead')].map((one) => one.offsetHeight)")
        assert len(set(heights)) == 1, "a table's heading is broken across lines"

        def shown(page=page):
            pictures = page.evaluate("[...document.querySelectorAll('canvas')].map((one) => one.toDataURL())")
            return page.inner_text("#scan-label"), pictures

        end = shown()
        page.focus("#scan-slider")
        page.keyboard.press("Home")
        start = shown()
        assert "600 MHz" in end[0] and "-200 MHz" in start[0]
        assert start[1][0] != end[1][0] and start[1][1] != end[1][1]
        page.keyboard.press("End")
        assert shown() == end

        assert faults == []
        assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]

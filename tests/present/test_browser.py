import shutil

import pytest

from tests.results.analysis.support import ODD_NAME, odd_report

PHONE, PRINTED_WIDTH = {"width": 360, "height": 740}, 680
"""In CSS pixels; the second is A4 paper within the page's margins."""
SMALLEST_LETTERS = 9
"""In points, as the figures are drawn."""


@pytest.fixture(scope="module")
def opened():
    """The page, and the requests and complaints that it caused."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs the chromium browser")
    address = (odd_report() / "page.html").as_uri()
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=chromium) as browser:
        page, events = browser.new_page(viewport=PHONE, offline=True), []
        page.on("request", lambda request: request.url == address or events.append(request.url))
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(event))
        page.goto(address)
        yield page, events


def overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


def test_the_page_stands_alone(opened):
    page, events = opened
    assert not events
    assert page.inner_text("h1") == f"{ODD_NAME}: stock status"
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth && image.alt).length") == (
        page.locator("figure").count()
    )


@pytest.mark.parametrize(("media", "width"), [("screen", PHONE["width"]), ("print", PRINTED_WIDTH)])
def test_it_is_legible_on_a_phone_and_on_paper(opened, media, width):
    page, _ = opened
    page.set_viewport_size(PHONE | {"width": width})
    page.emulate_media(media=media)
    assert overflow(page) == 0
    scale = page.evaluate("Math.min(...[...document.images].map(image => image.width / image.naturalWidth))")
    assert SMALLEST_LETTERS * scale >= 7

"""Open a report in a real browser. Call `check_report(path)` from a test marked slow."""

import shutil
from pathlib import Path

import pytest

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_VIEWS = {"wide": (1440, "screen"), "narrow": (360, "screen"), "printed": (673, "print")}  # A4 less margins
_FAULTS = """() => {
    const page = document.documentElement, all = selector => [...document.querySelectorAll(selector)];
    const printed = matchMedia('print').matches;
    return [
        ...(page.scrollWidth > page.clientWidth ? ['the page scrolls sideways'] : []),
        ...all('img').filter(image => !image.naturalWidth).map(image => 'broken image: ' + image.alt),
        ...all('a[href^="#"]').filter(a => !document.querySelector(a.hash)).map(a => 'dead link: ' + a.hash),
        ...all('table').filter(table => printed && table.getBoundingClientRect().right > page.clientWidth + 1)
            .map(() => 'a table runs off the paper'),
    ];
}"""


def check_report(path, screenshots=None):
    """Assert that the page loads with no error, request or sideways scroll, and return its text.

    With a folder as `screenshots`, also save how it looks wide, narrow and printed.
    """
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("needs Chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    address, faults = Path(path).resolve().as_uri(), []

    def note_request(request):
        if request.url != address and not request.url.startswith("data:"):
            faults.append(f"request for {request.url}")

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=_FLAGS)
        page = browser.new_context(offline=True).new_page()
        page.on("request", note_request)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: faults.append(message.text))
        page.goto(address)
        for view, (width, media) in _VIEWS.items():
            page.set_viewport_size({"width": width, "height": 900})
            page.emulate_media(media=media)
            faults += [f"{view}: {fault}" for fault in page.evaluate(_FAULTS)]
            if screenshots:
                page.screenshot(path=Path(screenshots) / f"{view}.png", full_page=True)
        text = page.inner_text("body")
        browser.close()
    assert not faults, faults
    return text

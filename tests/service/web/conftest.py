import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.daemon import TIMEOUT_S

expect.set_options(timeout=1000 * TIMEOUT_S)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Fails the test if a script throws, breaks the security policy, or asks anything of another host."""
    faults = []
    with browser.new_page(viewport={"width": 1280, "height": 900}) as page:
        page.set_default_timeout(1000 * TIMEOUT_S)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "net::ERR_" in line.text or faults.append(line.text))
        page.on(
            "request", lambda asked: asked.url.startswith("http://127.0.0.1:") or faults.append(asked.url)
        )
        yield page
    assert faults == []

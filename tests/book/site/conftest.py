"""The built site in a browser, over loopback. Run `make book`, then `make browser`."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from mortality.resources import ROOT

SITE = ROOT / "_build/html"


@pytest.fixture(scope="session")
def address():
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(Quiet, directory=SITE)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        path = os.environ.get("CHROMIUM") or shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, address):
    """A phone's window. Asking another host, a missing file or a script error fails."""
    page, faults = browser.new_page(viewport={"width": 360, "height": 740}), []

    def outside(route):
        faults.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(address), outside)
    page.on("response", lambda reply: reply.ok or faults.append(reply.url))
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def phone(browser):
    """A touch screen, 390 pixels wide."""
    size = {"width": 390, "height": 740}
    with browser.new_context(viewport=size, has_touch=True, is_mobile=True) as context:
        yield context.new_page()

"""The built site in a browser, over loopback. Run `make book`, then `pytest -m browser`."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest

from mortality.resources import BOOK, ROOT

pytestmark = pytest.mark.browser
SITE = ROOT / "_build/html"
PAGES = sorted(
    path.relative_to(ROOT).with_suffix(".html").as_posix()
    for path in BOOK.rglob("*")
    if path.suffix in (".md", ".ipynb") and ".ipynb_checkpoints" not in path.parts
)


@pytest.fixture(scope="module")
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


@pytest.fixture(scope="module")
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


@pytest.mark.parametrize("name", PAGES)
def test_page(page, address, name):
    page.goto(address + name)
    page.evaluate(
        "document.querySelectorAll('article details').forEach(d => d.open = true)"
    )
    if page.locator("article .math").count():
        page.evaluate("MathJax.startup.promise")
        assert (
            page.locator("article .math:not(:has(mjx-container)), mjx-merror").count()
            == 0
        )
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate(
        "[...document.querySelectorAll('article img')].every(i => i.naturalWidth && i.alt)"
    )
    assert "generated:" not in page.content()
    for link in set(
        page.eval_on_selector_all(
            "article a[href], .bd-links a[href]", "links => links.map(a => a.href)"
        )
    ):
        if link.startswith(address):
            target = urlsplit(link)
            file = SITE / unquote(target.path[1:])
            assert file.is_file(), link
            assert (
                not target.fragment
                or f'id="{unquote(target.fragment)}"'
                in file.read_text(encoding="utf-8")
            ), link


def test_formulas_render(page, address):
    page.goto(address + "book/life-tables/life-table.html")
    assert (
        page.wait_for_selector("div.math mjx-container mjx-frac").bounding_box()[
            "height"
        ]
        > 20
    )


def test_search_finds_a_term(page, address):
    page.goto(address + "search.html?q=Kostaki")
    page.wait_for_selector("#search-results a[href*='model-tables']")


def test_a_solution_unfolds(page, address):
    page.goto(address + "book/life-tables/life-table.html")
    solution = page.locator("details.solution").first
    assert not solution.get_by_text("Correct:").is_visible()
    solution.locator("summary").click()
    assert solution.get_by_text("Correct:").is_visible()


def test_the_menu_opens_on_a_phone(page, address):
    page.goto(address + "book/index.html")
    page.locator(".primary-toggle:visible").first.click()
    page.get_by_role("link", name="Glossary").first.click(timeout=3000)
    page.wait_for_url("**/glossary.html")

"""Finding things on the built site: the sidebar, the search, verdicts and downloads."""

import doctest
import json
import re
from urllib.parse import quote

import pytest
import yaml
from bs4 import BeautifulSoup

from mortality.book.running import notebooks
from mortality.book.site import outline
from mortality.replication.printed import papers
from mortality.resources import ROOT

pytestmark = pytest.mark.browser
SITE = ROOT / "_build/html"
LESSONS = [page for page, place in outline.places().items() if place.lesson]
REDIRECTS = yaml.safe_load((ROOT / "_config.yml").read_bytes())["sphinx"]["config"][
    "redirects"
]
# As readers type them, with the chapter that teaches each.
SEARCHES = {
    "confidence interval": "life-tables/chance",
    "Hotelling's T²": "monitoring/distance",
    "hotelling's t2": "monitoring/distance",
    "excess deaths": "monitoring/excess-deaths",
    "P-score": "monitoring/excess-deaths",
    "life table": "life-tables/life-table",
    "life expectancy": "life-tables/life-table",
    "death rates": "life-tables/rates",
    "standardization": "life-tables/comparing",
    "age standardisation": "life-tables/comparing",
    "Arriaga decomposition": "life-tables/comparing",
    "force of mortality": "life-tables/rates",
    "Kaplan-Meier": "life-tables/life-table",
    "TOPALS": "life-tables/smoothing",
    "P-splines": "life-tables/smoothing",
    "Gompertz": "life-tables/laws",
    "cohort life table": "life-tables/cohorts",
    "competing risks": "causes/competing-risks",
    "cause-deleted life table": "causes/cause-deleted",
    "Bennett-Horiuchi": "causes/completeness",
    "growth balance": "causes/growth-balance",
    "Lee Carter": "forecasting/lee-carter",
    "prediction interval": "forecasting/random-walk",
    "ARIMA": "forecasting/arima",
    "MTY decomposition": "monitoring/ages",
    "model life tables": "excess-mortality/model-tables",
    "log-quadratic model": "excess-mortality/log-quadratic",
}


@pytest.fixture
def desktop(page):
    page.set_viewport_size({"width": 1300, "height": 800})
    return page


def in_view(page, selector):
    """Wait until the element is wholly between the top and the bottom of the window."""
    page.wait_for_function(
        """selector => {
            const box = document.querySelector(selector)?.getBoundingClientRect();
            return box?.height > 0 && box.top >= 0 && box.bottom <= innerHeight;
        }""",
        arg=selector,
        timeout=8000,
    )


def test_the_sidebar_is_short_and_starts_with_the_replications(desktop, address):
    desktop.goto(address + "book/index.html")
    links = desktop.locator(".bd-docs-nav a:visible").all_inner_texts()
    captions = desktop.locator(".bd-docs-nav .caption").all_inner_texts()
    assert len(links) + len(captions) <= 50 and captions[0] == "Replications"
    numbers = [
        int(match[1]) for text in links if (match := re.match(r"(\d+)\. ", text))
    ]
    assert numbers == list(range(1, 16))
    assert sum(text.startswith("Further methods") for text in links) == 5


def test_next_leads_from_lesson_to_lesson(desktop, address):
    desktop.goto(f"{address}{LESSONS[0]}.html")
    for number, after in enumerate([*LESSONS[1:], "book/closing/cost-of-violence"], 1):
        place = desktop.locator("p.place").inner_text()
        assert re.fullmatch(rf"Part {(number + 2) // 3}\. .* · Lesson {number}", place)
        desktop.goto(desktop.locator("a.right-next").evaluate("a => a.href"))
        assert desktop.url == f"{address}{after}.html"


def test_the_sidebar_scrolls_to_the_current_page(desktop, address):
    desktop.goto(address + "book/excess-mortality/children.html")
    in_view(desktop, ".bd-docs-nav a.current")
    assert desktop.evaluate("scrollY") == 0
    assert desktop.locator("p.place").inner_text().startswith("Part 5. ")


@pytest.mark.parametrize(("words", "chapter"), SEARCHES.items())
def test_a_methods_name_finds_the_chapter_that_teaches_it(
    page, address, words, chapter
):
    page.goto(f"{address}search.html?q={quote(words)}")
    results = page.locator("#search-results ul.search > li > a")
    # A rare name has fewer than three results.
    page.wait_for_selector("p.search-summary:has-text('Search finished')")
    first = [result.get_attribute("href") for result in results.all()[:3]]
    assert any(link.startswith(f"book/{chapter}.html") for link in first), first


@pytest.mark.parametrize("term", ["Confidence interval", "Hotelling’s T²", "Radix"])
def test_the_glossary_links_to_the_chapter(page, address, term):
    page.goto(address + "book/reference/glossary.html")
    page.locator(f"dt:text-matches('^{term}') + dd .taught a").click()
    page.wait_for_url(re.compile("chance|distance|life-table.html"))


@pytest.mark.parametrize("number", range(1, 7))
def test_an_exercise_of_the_handout_is_two_clicks_away(page, address, number):
    page.goto(address + "book/index.html")
    page.locator("article").get_by_role("link", name="Riffe (2025)").click()
    page.locator(".exhibits").get_by_role("link", name=f"Exercise {number}").click()
    in_view(page, f"section[id^='exercise-{number}'] > h2")


@pytest.mark.parametrize("paper", papers())
def test_a_verdict_on_the_front_page_leads_to_its_test(desktop, address, paper):
    desktop.goto(address + "book/index.html")
    cards = desktop.locator(f"section:has(> h3 a[href*='{paper}']) > .conclusion")
    assert cards.count() == cards.locator("a.chip").count() > 0
    assert not re.search(
        r"\d+ of \d+", " ".join(cards.locator("p + p").all_inner_texts())
    )
    statement = cards.first.locator("p").first.inner_text()
    cards.first.locator("a.chip").click()
    in_view(desktop, ".conclusion:target")
    assert statement in desktop.locator(".conclusion:target").inner_text()


def test_a_mark_leads_to_its_cell_and_then_to_its_note(page, address):
    page.goto(address + "book/replications/sanchez2025.html")
    table = page.locator("section[id^='table'] .comparison:has(td.explained)").first
    table.locator("summary").click()
    assert table.locator("td[title]").count() == table.locator("td a").count()
    shown = table.locator("td.explained").first.inner_text()
    table.locator("td.explained a").first.click()
    in_view(page, "td:target")
    assert page.locator("td:target").inner_text().split()[:2] == shown.split()[:2]
    page.locator("td:target a").click()
    in_view(page, "li:target")
    assert page.locator("li:target").inner_text().startswith("explained: ")


@pytest.mark.parametrize(("old", "new"), REDIRECTS.items())
def test_an_old_address_redirects(page, address, old, new):
    page.goto(f"{address}{old}.html", wait_until="commit")
    page.wait_for_url(f"**/{new.removeprefix('../')}")
    assert page.locator("article h1").count() == 1


def test_an_old_link_to_a_figure_reaches_it(page, address):
    page.goto(address + "book/life-tables/laws.html#figure-4-2")
    page.wait_for_url("**/laws.html#figure-2")


def test_a_pages_download_is_the_students_copy(desktop, address):
    desktop.goto(address + "book/life-tables/life-table.html")
    link = desktop.locator("a.btn-download-source-button").evaluate("a => a.href")
    cells = desktop.request.get(link).json()["cells"]
    text = "".join("".join(cell["source"]) for cell in cells)
    assert "answer = None" in text and "<summary>Hint</summary>" in text
    assert "def my_life_table" not in text and "quoted" not in text
    for file in (SITE / "_sources").rglob("*.ipynb"):
        assert "Correct:" not in json.dumps(json.loads(file.read_bytes())), file


def test_a_download_is_mentioned_once_and_quietly():
    for notebook in notebooks.stored():
        file = (SITE / notebook.name).with_suffix(".html")
        article = BeautifulSoup(file.read_bytes(), "html.parser").article
        assert len(article.select("p.downloads")) == bool(notebook.downloads)
        if notebook.downloads:
            assert article.text.count("mortality fetch") == 1, notebook.name
            assert not article.select(".admonition.warning")


def test_each_example_of_the_reference_runs_as_copied(desktop, address):
    desktop.context.grant_permissions(["clipboard-read", "clipboard-write"])
    desktop.goto(address + "book/reference/api.html")
    examples = desktop.locator(".doctest").all()
    assert len(examples) >= 40
    for example in examples:
        example.locator("button.copybtn").click(force=True)
        example.locator("button.copybtn.success").wait_for()
        copied = desktop.evaluate("navigator.clipboard.readText()")
        shown = doctest.DocTestParser().get_examples(
            example.locator("pre").inner_text()
        )
        assert copied.split() == "".join(one.source for one in shown).split()
        exec(copied, {})
    assert "Returns" in desktop.locator("dt[id='mortality.fit'] + dd").inner_text()


def test_on_a_phone_whatever_is_cut_says_that_it_scrolls(phone, address):
    phone.goto(address + "book/life-tables/life-table.html")
    phone.evaluate("MathJax.startup.promise")
    phone.wait_for_selector("p.scrolls + #formula-2-2")
    phone.wait_for_selector("p.scrolls + .text_html:has(th:text-is('Tx'))")
    assert not phone.locator("p.scrolls + #formula-2-1").count()
    phone.set_viewport_size({"width": 1000, "height": 740})
    phone.locator("p.scrolls:has(+ #formula-2-2)").wait_for(state="hidden")


def test_a_tap_on_the_map_gives_a_name_and_a_value(phone, address):
    phone.goto(address + "book/replications/ferguson2008/departments.html")
    figure = phone.locator(".movable.drawn").first
    shapes = figure.locator(".mark-shape").nth(1).locator("path")
    shapes.first.wait_for()
    names = shapes.evaluate_all("paths => paths.map(p => p.__data__.datum.name)")
    shapes.nth(names.index("Meta")).tap()
    shown = figure.locator(".tapped").inner_text()
    assert re.fullmatch(r"Department: Meta · Years lost: \d+(\.\d)?", shown)
    for name, value in {"Antioquia": "12", "Vaupés": "too few deaths"}.items():
        figure.locator("svg text", has_text=name).last.tap()
        shown = figure.locator(".tapped").inner_text()
        assert shown == f"Department: {name} · Years lost: {value}"


def test_the_drawer_of_contents_closes_after_a_tap(phone, address):
    phone.goto(address + "book/life-tables/life-table.html")
    phone.locator(".secondary-toggle:visible").first.tap()
    drawer = phone.locator("#pst-secondary-sidebar-modal")
    drawer.get_by_role("link", name="What to remember").tap()
    drawer.wait_for(state="hidden")
    in_view(phone, "#what-to-remember > h2")

"""The built site in a browser, page by page."""

import re
import zipfile
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

from mortality.book.site import outline
from mortality.resources import BOOK, ROOT

pytestmark = pytest.mark.browser
SITE = ROOT / "_build/html"
PAGES = sorted(
    path.relative_to(ROOT).with_suffix(".html").as_posix()
    for path in BOOK.rglob("*")
    if path.suffix in (".md", ".ipynb") and ".ipynb_checkpoints" not in path.parts
)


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
    # A class that the theme also uses can hide a cell, or turn it into an icon.
    assert page.evaluate(
        """[...document.querySelectorAll('.comparison td[title], .tally .bar span')].every(
            e => e.offsetWidth && /table-cell|block/.test(getComputedStyle(e).display)
                && !getComputedStyle(e).fontFamily.includes('Awesome'))"""
    )
    assert (
        not re.search(
            r"It depends on: |This page needs", page.locator("article").inner_text()
        )
        or "course/" in name
    )
    texts = {}
    for link in set(
        page.eval_on_selector_all(
            "article a[href], .bd-links a[href]", "links => links.map(a => a.href)"
        )
    ):
        if link.startswith(address):
            target = urlsplit(link)
            file = SITE / unquote(target.path[1:])
            assert file.is_file(), link
            if target.fragment:
                if file not in texts:
                    texts[file] = file.read_text(encoding="utf-8")
                assert f'id="{unquote(target.fragment)}"' in texts[file], link


def test_formulas_render(page, address):
    page.goto(address + "book/life-tables/life-table.html")
    assert (
        page.wait_for_selector("div.math mjx-container mjx-frac").bounding_box()[
            "height"
        ]
        > 20
    )


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_formula_sheet_prints_on_two_pages(page, address, paper):
    page.goto(address + "book/reference/formulas.html")
    page.evaluate("MathJax.startup.promise")
    margin = dict.fromkeys(["top", "bottom", "left", "right"], "12mm")
    printed = page.pdf(format=paper, margin=margin)
    assert len(re.findall(rb"/Type /Page\b", printed)) == 2


def test_search_finds_a_term(page, address):
    page.goto(address + "search.html?q=Kostaki")
    page.wait_for_selector("#search-results a[href*='single-ages']")


@pytest.mark.parametrize("name", ["life-tables/life-table", "replications/riffe2025"])
def test_a_hint_unfolds_before_its_solution(page, address, name):
    page.goto(f"{address}book/{name}.html")
    hint = page.locator("details.hint").first
    solution = page.locator("details.hint + details.solution").first
    assert not hint.locator("p").is_visible()
    hint.locator("summary").click()
    assert hint.locator("p").is_visible()
    assert not solution.get_by_text("Correct:").is_visible()
    solution.locator("summary").click()
    assert solution.get_by_text("Correct:").is_visible()


def test_the_menu_opens_on_a_phone(page, address):
    page.goto(address + "book/index.html")
    page.locator(".primary-toggle:visible").first.click()
    page.get_by_role("link", name="Glossary").first.click(timeout=3000)
    page.wait_for_url("**/glossary.html")


@pytest.mark.parametrize("name", PAGES)
def test_lessons_figures_and_formulas_are_numbered(name):
    text = BeautifulSoup((SITE / name).read_bytes(), "html.parser").article
    lesson = outline.lesson(name.removesuffix(".html"))
    assert re.match(r"(\d+)\. |", text.h1.text)[1] == (lesson and str(lesson))
    lettered = name.startswith(("book/course", "book/reference"))
    for kind, selector, label in [
        ("figure", "figure", ".caption-number"),
        ("formula", "div.math", ".eqno"),
    ]:
        for count, item in enumerate(text.select(selector), 1):
            if kind == "figure" and name.startswith("book/replications"):
                assert not item.select(label)  # it would rival the paper's number
                continue
            shown = re.search(r"(\w+\.)?\d+", item.select_one(label).text)[0]
            assert lettered or shown == (f"{lesson}.{count}" if lesson else str(count))
            assert item["id"] == f"{kind}-{shown}".replace(".", "-").lower()
            assert item.select_one("a.headerlink")["href"] == f"#{item['id']}"


@pytest.mark.parametrize("name", PAGES)
def test_numbers_and_meanings_are_clear_of_the_edges(page, address, name):
    page.goto(address + name)
    page.evaluate(
        "document.querySelectorAll('article details').forEach(d => d.open = true)"
    )
    page.evaluate("window.MathJax?.startup?.promise")
    for formula in page.locator("div.math").all():
        number = formula.locator(".eqno").bounding_box()
        maths = formula.locator("mjx-container").bounding_box()
        assert 0 < number["x"] < number["x"] + number["width"] <= 360
        beside = number["x"] >= maths["x"] + maths["width"] - 0.5
        assert beside or number["y"] >= maths["y"] + maths["height"] - 0.5
    assert not page.locator(":is(h1, h2, h3, a, code, pre, .math) a.term").count()
    for term in page.locator("a.term").all():
        term.focus()
        box = page.locator("#meaning").bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 360


@pytest.mark.parametrize("way", ["hover", "focus"])
def test_a_term_shows_its_meaning(page, address, way):
    page.goto(address + "book/life-tables/life-table.html")
    meaning = page.get_by_text("The size of a life table’s cohort")
    assert not meaning.is_visible()
    getattr(page.locator("a.term[href$='#term-Radix']"), way)()
    assert meaning.is_visible()
    page.keyboard.press("Escape")
    assert not meaning.is_visible()


def test_a_tap_shows_the_meaning_and_a_second_opens_the_glossary(phone, address):
    phone.goto(address + "book/life-tables/life-table.html")
    phone.evaluate("MathJax.startup.promise")
    phone.locator("a.term[href$='#term-Radix']").tap()
    assert "Radix: The size" in phone.locator("#meaning:visible").inner_text()
    phone.get_by_role("link", name="See the glossary").tap()
    phone.wait_for_url("**/glossary.html#term-Radix")


def test_the_slider_moves_the_lines_and_not_the_axes(page, address):
    page.goto(address + "book/replications/riffe2025.html")
    figure = page.locator(".movable.drawn")
    slider = figure.get_by_role("slider")

    def drawn():
        paths = figure.locator(".mark-line path").all()
        axes = figure.locator(".role-axis").evaluate_all("a => a.map(g => g.outerHTML)")
        return [path.get_attribute("d") for path in paths], axes

    assert slider.input_value() == "1918"
    lines, axes = drawn()
    assert len(lines) == 4 and lines[:2] != lines[2:] and axes
    slider.press("End")
    figure.get_by_text("2023 (dashed: 2023)").wait_for()
    assert drawn() == (lines[2:] * 2, axes)
    assert 300 < figure.locator("svg").bounding_box()["width"] <= 360
    assert not figure.locator("img").is_visible()
    page.emulate_media(media="print")
    assert figure.locator("img").is_visible() and not slider.is_visible()


def test_the_map_moves_through_the_years_and_greys_the_empty_departments(page, address):
    page.goto(address + "book/replications/ferguson2008/departments.html")
    figure = page.locator(".movable.drawn").first
    figure.get_by_text("Men, 1991").wait_for()
    coloured = figure.locator(".mark-shape").nth(1).locator("path")
    assert figure.locator(".mark-shape").first.locator("path").count() == 33
    assert coloured.count() == 29
    figure.get_by_role("slider").press("End")
    figure.get_by_text("Men, 2000").wait_for()
    assert coloured.count() == 33


def test_a_movable_figure_is_a_picture_without_scripts(browser, address):
    with browser.new_context(java_script_enabled=False) as plain:
        page = plain.new_page()
        page.goto(address + "book/replications/riffe2025.html")
        assert page.locator(".movable img").bounding_box()["height"] > 200


def test_only_pages_with_a_movable_figure_load_vega():
    pages = {name: (SITE / name).read_text(encoding="utf-8") for name in PAGES}
    loading = {name for name in pages if "_static/vega.js" in pages[name]}
    assert loading == {name for name in pages if 'class="movable"' in pages[name]}
    assert "book/replications/riffe2025.html" in loading


def test_a_comparison_opens_as_its_summary_on_a_phone(page, address):
    page.goto(address + "book/replications/ferguson2008.html")
    comparison = page.locator("section[id^='table-1'] .comparison").first
    assert comparison.locator(".chip").first.is_visible()
    assert not comparison.locator("table").is_visible()
    comparison.locator("summary").click()
    comparison.locator(".scroll").evaluate("box => box.scrollLeft = 300")
    assert comparison.get_by_text("male 0", exact=True).bounding_box()["x"] > 0


@pytest.mark.parametrize("width", [1200, 1300, 1900])
@pytest.mark.parametrize("name", ["replications/ferguson2008"])
def test_a_wide_comparison_fits_a_desktop_with_its_result_first(
    page, address, name, width
):
    page.set_viewport_size({"width": width, "height": 900})
    page.goto(f"{address}book/{name}.html")
    box = page.locator(".comparison.wide .scroll").first
    box.scroll_into_view_if_needed()
    headers = box.locator("tr").first.locator("th")
    assert headers.nth(1).inner_text() == "ex"
    assert headers.last.evaluate(
        """th => {
            th.scrollIntoView({block: 'center', inline: 'nearest', behavior: 'instant'});
            const r = th.getBoundingClientRect();
            return document.elementFromPoint(r.right - 3, r.top + 3) === th;
        }"""
    )
    assert box.evaluate("box => box.scrollWidth <= box.clientWidth + 1")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_every_address_of_an_earlier_release_is_on_the_site():
    with zipfile.ZipFile(ROOT / "tests/releases/2.0.zip") as archive:
        addresses = archive.read("addresses.txt").decode().split()
    assert addresses and [one for one in addresses if not (SITE / one).is_file()] == []


def test_links_to_classes_whose_modules_moved(page, address):
    page.goto(address + "book/reference/api.html")
    for name in [
        "tables.expansion.HeligmanPollard",
        "tables.law_fits.LawFit",
        "models.arima.Arima",
        "models.index_charts.IndexChart",
        "models.charts.ControlChart",
        "models.charts.ControlChart.monitor",
        "replication.auditing.Audit",
    ]:
        entry = page.locator(f'dt:has([id="mortality.{name}"]) .sig-name')
        assert entry.inner_text() == name.rpartition(".")[2]

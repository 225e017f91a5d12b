import re
import shutil

import nbformat
import pytest

from mortality.book.running import notebooks

# The kinds of output that a chapter stores: text, a table, verdicts and a figure.
OUTPUTS = """
import matplotlib.pyplot as plt
import mortality as mt

printed = mt.published("riffe2025", "table1").select(columns=["n"])
table = mt.life_table(mt.load("colombia").query("year == 2005"))
print(len(table))
display(table.head())
display(mt.compare(table[["n"]].head(6) * 0 + 1, printed))
plt.plot(table.ex)
plt.show()
"""


@pytest.fixture(scope="module")
def site(new_small):
    """The site of a book like `small`. A test that would change it takes a copy."""
    book = new_small()
    result = book.run("mortality", "build", "--out", "site")
    assert result.returncode == 0, result.stderr
    return book.root / "site"


@pytest.fixture(scope="module")
def rebuilt(new_small):
    """A site from Jupyter Book alone, built over with a new heading and an address."""
    book = new_small()
    direct = "from jupyter_book.cli.main import main; main()"
    (book.root / "direct.py").write_text(direct)
    assert book.run("direct", "build", ".").returncode == 0
    site = book.root / "_build/html"
    (site / "CNAME").write_text("mine")
    book.edit("book/only.ipynb", "# Only", "# Changed")
    address = {"MORTALITY_REPOSITORY": "https://github.com/OWNER/NAME"}
    result = book.run("mortality", "build", env=address)
    assert result.returncode == 0, result.stderr
    return site


def test_a_page_that_cannot_run_shows_stored_outputs_under_a_notice(site):
    html = (site / "book/only.html").read_text(encoding="utf-8")
    assert (
        "Stored outputs" in html and "295481" in html and "mybinder.org/v2" not in html
    )
    assert "THEBE_JS_URL" not in html


def test_launch_buttons_come_on_with_the_address(rebuilt):
    html = (rebuilt / "book/only.html").read_text(encoding="utf-8")
    assert "mybinder.org/v2/gh/OWNER/NAME/main?urlpath=lab/tree/book/only.ipynb" in html


def test_adding_a_paper_takes_its_printed_tables_and_one_notebook(small):
    folder = small.root / "data/published/smith2020"
    folder.mkdir()
    (folder / "paper.toml").write_text(
        'citation = "Smith (2020)"\n[items.table1]\ntitle = "Table 1"\n'
    )
    (folder / "table1.csv").write_text("age,ex\n0,50.0\n")
    (folder / "conclusions.csv").write_text(
        "key,source,statement\nlong,paper,It is long.\n"
    )
    markdown, code = nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell
    cells = [
        markdown("# Smith (2020)\n\n<!-- generated: headlines smith2020 -->"),
        markdown("## Index of exhibits\n\n<!-- generated: exhibits smith2020 -->"),
        markdown("## Table 1. Life expectancy"),
        code(
            'import mortality as mt\nmt.compare({0: 50.02}, mt.published("smith2020", "table1"))'
        ),
        markdown("## Figure 1. A map\n\nWe lack its data."),
        markdown("## Claims"),
        code('mt.conclude(True, "long", "reproduced", paper="smith2020")'),
    ]
    replications = small.root / "book/replications"
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells), replications / "smith2020.ipynb"
    )
    (replications / "index.md").write_text("# Overview\n")
    (replications / "riffe2025.md").write_text("# Riffe\n")
    with (small.root / "_toc.yml").open("a") as toc:
        toc.write("parts:\n- caption: Replications\n  chapters:\n")
        toc.write("  - file: book/replications/index\n")
    for command in ["refresh smith2020", "check smith2020 --report r.html", "build"]:
        result = small.run("mortality", *command.split())
        assert result.returncode == 0, result.stderr
    site = small.root / "_build/html/book"
    assert 'href="replications/smith2020.html"' in (site / "only.html").read_text(
        "utf-8"
    )
    page = (site / "replications/smith2020.html").read_text("utf-8")
    for anchor in ["claim-long", "table-1-life-expectancy", "figure-1-a-map"]:
        assert f'href="#{anchor}"' in page and f'id="{anchor}"' in page
    assert "1&nbsp;reproduced" in page and "Not reproduced" in page


def test_a_sphinx_warning_fails_the_build(small):
    small.edit("book/only.ipynb", "# Only", "# Only [broken](nowhere.md)")
    result = small.run("mortality", "build", "--out", "site")
    assert result.returncode == 1 and "nowhere" in result.stderr
    assert not list(small.root.glob("site/*"))


def test_a_failing_or_warning_cell_fails_the_build(small):
    small.add("fails", "1 / 0")
    small.add("warns", "import warnings; warnings.warn('by zero')")
    result = small.run("mortality", "build")
    assert result.returncode == 1
    assert re.search("fails.ipynb, cell 1: ZeroDivisionError.*by zero", result.stderr)
    assert re.search("warns.ipynb, cell 1: warned.*by zero", result.stderr)
    assert "Traceback" not in result.stderr


def test_build_never_writes_over_other_files(small):
    result = small.run("mortality", "build", "--out", "data")
    assert result.returncode == 2 and "other than a built book" in result.stderr


def test_a_site_is_known_by_what_sphinx_wrote_and_is_rebuilt(rebuilt):
    """Jupyter Book alone leaves no mark of ours, and nor did release 1.0."""
    assert "Changed" in (rebuilt / "book/only.html").read_text(encoding="utf-8")
    assert (rebuilt / "CNAME").read_text() == "mine"


@pytest.mark.parametrize("theme", ["alabaster", "sphinx_book_theme"])
def test_build_refuses_another_sphinx_site(small, theme):
    other = small.root / "other"
    other.mkdir()
    (other / "index.rst").write_text("Notes on Mortality, Replicated\n" + "=" * 30)
    settings = ["-D", f"html_theme={theme}", "-D", "html_title=My notes"]
    assert small.run("sphinx", "-C", *settings, "other", "site").returncode == 0
    before = (small.root / "site/index.html").read_bytes()
    result = small.run("mortality", "build", "--out", "site")
    assert result.returncode == 2 and "Name a new folder" in result.stderr
    assert (small.root / "site/index.html").read_bytes() == before


def test_a_site_that_cannot_be_written_whole_is_left_as_it_was(small, site):
    site = shutil.copytree(site, small.root / "site")
    (site / "searchindex.js").unlink()
    (site / "searchindex.js").symlink_to("/dev/full")
    (site / "_static/book.css").write_text("earlier")

    def contents():
        return {path: path.read_bytes() for path in site.rglob("*") if path.is_file()}

    before = contents()
    small.edit("book/only.ipynb", "# Only", "# Changed")
    result = small.run("mortality", "build", "--out", "site")
    assert result.returncode == 2 and "searchindex.js: No space" in result.stderr
    assert contents() == before


def test_refreshing_an_unchanged_notebook_changes_nothing(project):
    path = project.add("outputs", OUTPUTS)
    first = project.run("mortality", "refresh", "outputs.")
    assert first.returncode == 0, first.stderr
    once = path.read_bytes()
    again = project.run("mortality", "refresh", "outputs.")
    assert again.returncode == 0 and "Stored book/outputs" in again.stdout
    assert path.read_bytes() == once
    stored = notebooks.Notebook(path, nbformat.read(path, 4)).code[-1].outputs
    assert "image/png" in stored[-1].data and notebooks.RECORDS in stored[-2].metadata

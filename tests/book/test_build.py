import nbformat
import pytest

from mortality.book import notebooks


def test_a_page_that_cannot_run_shows_stored_outputs_under_a_notice(small):
    result = small.run("mortality", "build", "--out", "site")
    assert result.returncode == 0, result.stderr
    html = (small.root / "site/book/only.html").read_text(encoding="utf-8")
    assert (
        "Stored outputs" in html and "295481" in html and "mybinder.org/v2" not in html
    )
    assert "THEBE_JS_URL" not in html


def test_launch_buttons_come_on_with_the_address(small, monkeypatch):
    monkeypatch.setenv("MORTALITY_REPOSITORY", "https://github.com/OWNER/NAME")
    assert small.run("mortality", "build", "--out", "site").returncode == 0
    html = (small.root / "site/book/only.html").read_text(encoding="utf-8")
    assert "mybinder.org/v2/gh/OWNER/NAME/main?urlpath=lab/tree/book/only.ipynb" in html


def test_a_sphinx_warning_fails_the_build(small):
    small.edit("book/only.ipynb", "# Only", "# Only [broken](nowhere.md)")
    result = small.run("mortality", "build", "--out", "site")
    assert result.returncode == 1 and "nowhere" in result.stderr
    assert not list(small.root.glob("site/*"))


@pytest.mark.parametrize("code", ["1 / 0", "import warnings; warnings.warn('by zero')"])
def test_a_failing_or_warning_cell_fails_the_build(small, code):
    page = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(code, execution_count=1)]
    )
    nbformat.write(page, small.root / "book/bad.ipynb")
    result = small.run("mortality", "build")
    assert result.returncode == 1 and "by zero" in result.stderr
    assert "Traceback" not in result.stderr


def test_build_never_writes_over_other_files(small):
    result = small.run("mortality", "build", "--out", "data")
    assert result.returncode == 2 and "other than a built book" in result.stderr


def test_a_site_is_known_by_what_sphinx_wrote_and_is_rebuilt(small):
    """Jupyter Book alone leaves no mark of ours, and nor did release 1.0."""
    direct = "from jupyter_book.cli.main import main; main()"
    (small.root / "direct.py").write_text(direct)
    assert small.run("direct", "build", ".").returncode == 0
    site = small.root / "_build/html"
    (site / "CNAME").write_text("mine")
    small.edit("book/only.ipynb", "# Only", "# Changed")
    assert small.run("mortality", "build").returncode == 0
    assert "Changed" in (site / "book/only.html").read_text(encoding="utf-8")
    assert (site / "CNAME").read_text() == "mine"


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


def test_a_site_that_cannot_be_written_whole_is_left_as_it_was(small):
    assert small.run("mortality", "build", "--out", "site").returncode == 0
    site = small.root / "site"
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
    path = project.root / "book/life-tables/life-table.ipynb"
    assert project.run("mortality", "refresh", "life-table.").returncode == 0
    once = path.read_bytes()
    again = project.run("mortality", "refresh", "life-table.")
    assert again.returncode == 0 and "Stored book/life-tables" in again.stdout
    assert path.read_bytes() == once
    assert notebooks.Notebook(path, nbformat.read(path, 4)).code[-1].outputs

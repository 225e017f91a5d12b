import nbformat
import pytest

from mortality.book import notebooks


@pytest.fixture
def small(project):
    """A book of one page, which carries the stored verdicts and needs a download."""
    root = project.root
    chapters = sorted(root.glob("book/life-tables/*.ipynb"))
    cells = [
        c
        for path in chapters
        for c in nbformat.read(path, 4).cells
        if "mt.compare(" in c.source
    ]
    page = nbformat.read(chapters[-1], 4)
    page.cells = [nbformat.v4.new_markdown_cell("# Only"), *cells]
    for number, cell in enumerate(page.cells):
        cell.id = f"c{number}"
    for path in chapters:
        path.unlink()
    nbformat.write(page, root / "book/only.ipynb")
    (root / "_toc.yml").write_text("format: jb-book\nroot: book/only\n")
    return project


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


def test_refreshing_an_unchanged_notebook_changes_nothing(project):
    path = project.root / "book/life-tables/life-table.ipynb"
    assert project.run("mortality", "refresh", "life-table.").returncode == 0
    once = path.read_bytes()
    project.run("mortality", "refresh", "life-table.")
    assert path.read_bytes() == once
    assert notebooks.Notebook(path, nbformat.read(path, 4)).code[-1].outputs

import hashlib
import re
from html import unescape
from importlib.metadata import version

import pandas as pd
import pytest
from matplotlib.figure import Figure

import mortality as mt

NASTY = '<script src="x">&"</script>'
TABLE = pd.DataFrame(
    {"age": [0, 1, 2], "lx": ["1000", "900", "840"], "dx": ["100", "60", "840"]}
)
E0 = [70.5, 71.5]
HOLDS = mt.conclude([True, True], "It is so.")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


def comparison(name="qx", note="A slip."):
    text = pd.DataFrame({"age": ["0", "1"], name: ["0.144", "0.0785"], "n": "1"})
    ours = pd.DataFrame({"age": [0, 1], name: [0.14389, 0.07946], "n": 1})
    printed = mt.Printed(text, paper=name, item=name)
    return mt.compare(ours, printed, mt.Differs(note, rows=1, columns=name))


def test_holds_the_cells_the_conclusions_the_checksums_and_the_versions(path, tmp_path):
    (data := tmp_path / "Łódź.csv").write_bytes(b"private")
    mixed = mt.conclude({"a": True, "b": False}, "It may be so.", "1 of 2")
    mt.report(path, comparison(), mixed, files=data)
    page = path.read_text("utf-8")
    for expected in [
        *[
            "0.0785",
            "0.07946",
            "1 differs",
            "A slip.",
            "It may be so.",
            "mixed, 1 of 2",
        ],
        *["Łódź.csv", hashlib.sha256(b"private").hexdigest(), "cause unknown"],
        *[version("mortality-book"), pd.__version__],
    ]:
        assert expected in page
    assert "private" not in page and str(tmp_path) not in page


def test_needs_no_other_file(path):
    ax = Figure().subplots()
    mt.report(path, comparison(), ax, ax.figure)
    page = path.read_text("utf-8")
    sources = re.findall(r'(?:src|href)="([^#].{9})', page)
    assert sources == ["data:image"] * 2
    assert not re.search(r"<script|<link|url\(|@import", page)


def test_a_users_text_stays_text(path):
    frame = pd.DataFrame({NASTY: [NASTY * 9]}, pd.Index([NASTY], name=NASTY))
    ax = Figure().subplots()
    ax.set_xlabel(NASTY)
    concluded = mt.conclude([True], NASTY, note=NASTY, substitute=NASTY)
    results = [NASTY, frame, frame[NASTY], ax, concluded, comparison(NASTY, NASTY)]
    mt.report(path, {NASTY: results}, title=NASTY)
    page = path.read_text("utf-8")
    assert "<script" not in page and 'src="x"' not in page.replace(
        "&lt;script src=", ""
    )
    assert NASTY * 9 in unescape(page)


def test_a_dict_gives_headings_in_order(path):
    mt.report(path, {"One": "a", "Two": {"Deeper": ["b", HOLDS]}})
    found = re.findall(r"<h(\d)>(\w+)", path.read_text("utf-8"))
    assert found[1:4] == [("2", "One"), ("2", "Two"), ("3", "Deeper")]


@pytest.mark.parametrize(
    ("results", "options", "message"),
    [
        ([], {}, "nothing to report"),
        ([{"Empty": []}], {}, "nothing to report"),
        ([HOLDS, None], {}, "cannot show a NoneType"),
        ([HOLDS], {"files": "absent.csv"}, "absent.csv, and there is no such file"),
        ([pd.Series(range(100_001))], {}, "100,001 cells"),
    ],
)
def test_bad_input_leaves_the_last_report(path, results, options, message):
    path.write_text("before")
    with pytest.raises(mt.InputError, match=message):
        mt.report(path, *results, **options)
    assert path.read_text() == "before"


@pytest.mark.parametrize("name", ["r.pdf", "We found a slip.", "out/", "absent/r.html"])
def test_a_path_that_is_no_page(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(mt.InputError, match="not named as one|no folder absent"):
        mt.report(name, HOLDS)
    assert not list(tmp_path.iterdir())


def test_numbers_and_frames_have_six_digits_and_a_generator_is_a_list(path):
    frame = pd.DataFrame({"lx": [100_000.0, 1234567.89, 0.000123456789]})
    mt.report(path, (result for result in [2 / 3, frame, HOLDS]))
    page = path.read_text("utf-8")
    for text in [
        ">0.666667<",
        ">100000<",
        ">1234568<",
        ">0.000123457<",
        "in every case",
    ]:
        assert text in page


def test_never_replaces_data(tmp_path, path):
    (data := tmp_path / "deaths.csv").write_text("age,deaths")
    with pytest.raises(mt.InputError, match="not named as one"):
        mt.report(data, HOLDS)
    path.write_text("a table")
    with pytest.raises(mt.InputError, match="one of the `files`"):
        mt.report(path, HOLDS, files=path)
    assert (data.read_text(), path.read_text()) == ("age,deaths", "a table")


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        (pd.Series(E0, [1990, 2000]), ["1990", "2000"]),
        (pd.Series(E0, range(2)), ["0", "1"]),
        (pd.DataFrame({"e0": E0}, range(1990, 1992)), ["1990", "1991"]),
        (pd.DataFrame({"age": [80, 81]}, [1990, 2000]), ["1990", "2000"]),
        (pd.DataFrame({"male": E0}, [0, 5]), ["0", "5"]),
        (pd.DataFrame({"ex": E0}, range(2)), ["0", "1"]),
        (pd.DataFrame({"year": 2000, "ex": E0}, [0, 5]), ["0", "5"]),
        (pd.DataFrame({"year": [1990, 2000], "e0": E0}, [1900, 1919]), []),
        (pd.DataFrame({"sex": ["female", "male"], "ex": E0}), []),
        (pd.DataFrame({"score": E0}), []),
        (TABLE.iloc[1:], []),
    ],
)
def test_a_report_shows_an_unnamed_index_unless_it_numbers_rows(data, labels, tmp_path):
    mt.report(path := tmp_path / "report.html", data)
    body = re.search("<tbody>.*</tbody>", path.read_text("utf-8"), re.S)[0]
    assert re.findall("<th>(.*?)</th>", body) == labels

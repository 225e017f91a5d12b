"""Text among numbers: footnote marks, words, and accents in either normal form."""

import unicodedata

import pytest

import mortality as mt

MX = [0.02, 0.001, 0.03]


def rates(name, cells):
    return [["age", "mx", name], *zip([0, 1, 5], MX, cells)]


@pytest.mark.parametrize("mark", [" (1)", "(2)", " [3]", " 1/", " a/", "b/", " 1) 2)"])
def test_a_footnote_mark_is_dropped(save, mark):
    rows = [["age", "mx"], *zip([0, "1-4 1/", "5+ a/"], [f"{m}{mark}" for m in MX])]
    assert mt.read(save(rows)).to_dict("list") == {"age": [0, 1, 5], "mx": MX}


def test_a_mark_that_runs_into_the_number_is_refused(save):
    with pytest.raises(mt.InputError, match="'2001/' under 'deaths' is not a number"):
        mt.read(save("age,deaths\n0,2001/\n1,5\n"))


def test_one_remedy_covers_all_the_words_in_a_column(save, run, remedies):
    path = save(rates("ax", [0.1, "withheld", "lost"]))
    [flags] = remedies(run("lifetable", path).stderr)
    assert run("lifetable", path, *flags).table.mx.tolist() == MX


def test_an_unused_column_may_have_the_other_decimal_mark(save):
    rows = [["age", "weight", "mx"], *zip([0, 1, 5], ["0,953 (1)", 0.5, 0.25], MX)]
    data = mt.read(save(rows))
    assert data.weight.tolist() == [0.953, 0.5, 0.25] and data.mx.tolist() == MX


def test_words_in_an_unused_column(save):
    with pytest.warns(mt.MortalityWarning, match="line 3: text under 'weight'"):
        data = mt.read(save(rates("weight", [1, "see below", 3])))
    assert data.weight.fillna(0).tolist() == [1, 0, 3] and data.mx.tolist() == MX


def test_a_doubtful_mark_in_an_unused_column(save):
    path = save("age;deaths;weight\n0;7;1.234\n1;8;2.345\n")
    with pytest.raises(mt.InputError, match="1.234 under 'weight' could be.*--decimal"):
        mt.read(path)
    assert mt.read(path, decimal=".").weight.tolist() == [1.234, 2.345]
    assert mt.read(path, decimal=",").weight.tolist() == [1234, 2345]


def test_a_remark_on_each_row_does_not_divide_the_table(save):
    rows = [[0, 0.1, "poor"], [1, 0.2, "poor"], [5, 0.3, "good"], [10, 0.4, "good"]]
    path = save([["age", "mx", "Quality"], *rows])
    with pytest.raises(mt.InputError, match="'Quality' changes.*C=ignore.*C=group"):
        mt.read(path)
    assert list(mt.read(path, columns={"C": "ignore"})) == ["age", "mx"]
    assert mt.read(path, columns={"C": "group"}).Quality.nunique() == 2


@pytest.mark.parametrize(
    "width", ["open", "ω", "Ω", "abierto", "+", "∞", "y más", "offen", "5+", "…", "W"]
)
def test_the_width_of_the_open_group(save, width):
    assert mt.read(save(rates("n", [1, 4, width]))).n.tolist() == [1, 4, float("inf")]


def test_only_the_last_group_is_open(save):
    with pytest.raises(mt.InputError, match="line 3"):
        mt.read(save(rates("n", [1, "four", "open"])))


ONE, TWO = (unicodedata.normalize(form, "Bogotá") for form in ("NFC", "NFD"))


def test_one_label_in_two_normal_forms(save):
    deaths = save(f"city,age,deaths\n{ONE},0,1\n{TWO},1,2\n")
    people = save(f"city,age,pop\n{TWO},0,10\n{TWO},1,20\n", "people.csv")
    assert mt.read(deaths, people).to_numpy().tolist() == [
        [ONE, 0, 1, 10],
        [ONE, 1, 2, 20],
    ]


@pytest.mark.parametrize(("stored", "typed"), [(ONE, TWO), (TWO, ONE)])
def test_options_match_either_normal_form(save, stored, typed):
    rows = [["city", "age", stored], [stored, 0, 1], [stored, 1, 2]]
    path = save(**{stored: rows, "Other": rows})
    options = {"sheet": typed, "columns": {typed: "deaths"}}
    assert mt.read(path, where={"city": typed}, **options).deaths.tolist() == [1, 2]
    assert set(mt.read(path, relabel={f"A:{typed}": "DC"}, **options).city) == {"DC"}

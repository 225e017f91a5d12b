"""Sums, notes and subtotals are left out with a note, and an open group never is."""

import pytest

import mortality as mt

AGES = [0, 1, 5, 10, 15]
DEATHS = [20, 4, 3, 5, 300]
PEOPLE = [1000, 4000, 5000, 5000, 30000]


def table(last="15"):
    return [["age", "deaths", "pop"], *zip([*AGES[:-1], last], DEATHS, PEOPLE)]


FOOTERS = [
    [["Sum", 332, 45000]],
    [["Suma", 332, 45000], ["Promedio", 66.4, 9000]],
    [["Mean", 66.4, 9000]],
    [["Yhteensä", 332, 45000]],
    [["", 332, 45000]],
    [[], ["", 332, 45000], ["", 0.0074, ""]],
    [["Total 0-14", 32, 15000]],
    [["Source: registry", 12, 2]],
    [["Crude death rate", 7.4, ""]],
    [["e0", 71.2, ""]],
    [["Late registrations are not counted in any row", 12, ""]],
]


@pytest.mark.parametrize("last", ["15", "15+"])
@pytest.mark.parametrize("footer", FOOTERS, ids=str)
def test_rows_below_a_table(save, footer, last):
    with pytest.warns(mt.MortalityWarning, match="line [78]: .*sum or a note"):
        data = mt.read(save([*table(last), *footer]))
    assert data.to_dict("list") == {"age": AGES, "deaths": DEATHS, "exposure": PEOPLE}


@pytest.mark.parametrize("footer", FOOTERS, ids=str)
def test_rows_below_each_of_several_tables(save, footer):
    rows = [["Men"], *table(), *footer, [], ["Women"], *table(), *footer]
    with pytest.warns(mt.MortalityWarning, match="sum or a note.*more like it"):
        data = mt.read(save(Data=rows))
    assert data.sex.tolist() == ["female"] * 5 + ["male"] * 5
    assert data.deaths.tolist() == DEATHS * 2


def test_a_total_and_a_note_in_words_need_no_warning(save):
    rows = [*table(), ["Total", 332, 45000], ["Source: registry, 2020"], ["1/ Revised"]]
    rows += [[1, "See the annex"], [2, "Revised 2020"]]
    assert mt.read(save(rows)).deaths.tolist() == DEATHS


def test_a_grand_sum_below_a_long_table(save):
    rows = [[sex, *row] for sex in ("female", "male") for row in table()[1:]]
    with pytest.warns(mt.MortalityWarning, match="line 12: this row"):
        data = mt.read(save([["sex", *table()[0]], *rows, ["", "", 664, 90000]]))
    assert data.deaths.tolist() == DEATHS * 2


@pytest.mark.parametrize("label", ["Loput", "yli 15", "Total 15 plus", "ω"])
def test_an_open_group_with_an_unknown_label_is_asked_about(save, label):
    path = save(table(label))
    with pytest.raises(mt.InputError, match="line 6: .* is not an age"):
        mt.read(path)
    assert mt.read(path, relabel={label: "15+"}).deaths.tolist() == DEATHS


def test_an_open_group_that_looks_like_a_note_is_named(save, run, remedies):
    path = save(table("(rest)"))
    [flags] = remedies(run("lifetable", path).stderr)
    result = run("lifetable", path, *(f.replace("AGE", "15+") for f in flags))
    assert result.table.age.tolist() == AGES and not result.stderr


def test_any_label_after_an_open_group(save):
    footer = ["Checked", 1, ""]
    with pytest.warns(mt.MortalityWarning, match="line 7: the row 'Checked'"):
        assert mt.read(save([*table("15+"), footer])).deaths.tolist() == DEATHS
    path = save([*table(), footer])
    with pytest.raises(mt.InputError, match="'Checked' is not an age.*total.*`range`"):
        mt.read(path)
    for remedy in ({"relabel": {"Checked": "total"}}, {"range": "A1:C6"}):
        assert mt.read(path, **remedy).deaths.tolist() == DEATHS


def test_unlabelled_counts_that_are_no_sum(save):
    with pytest.warns(mt.MortalityWarning, match="line 7: .*unknown age were left out"):
        assert mt.read(save([*table(), ["", 66.4, 9000]])).deaths.tolist() == DEATHS


def test_an_unlabelled_sum_below_a_life_table(tables, save):
    own = tables.query("year == 2000 and sex == 'male'")[["age", "qx", "dx", "Lx"]]
    sums = f",,{own.dx.sum()},{own.Lx.sum()}\n"
    with pytest.warns(mt.MortalityWarning, match="line 21: .*sum or a note"):
        assert len(mt.read(save(own.to_csv(index=False) + sums))) == len(own)


def test_stray_numbers_below_rates(save):
    path = save("age,mx\n0,.02\n1,.001\n5+,.03\n,7.5\n")
    with pytest.raises(mt.InputError, match="line 5 has no age.*`range`"):
        mt.read(path)
    assert len(mt.read(path, range="A1:B4")) == 3


@pytest.mark.parametrize("place", [1, 5, 6])
def test_a_subtotal(save, place):
    rows = [table()[0], *zip(["0", "1-4", "5-9", "10-14", "15+"], DEATHS, PEOPLE)]
    rows.insert(place, ["0-14", 32, 15000])
    note = f"line {place + 1}: the subtotal for ages 0-14 was left out"
    with pytest.warns(mt.MortalityWarning, match=note):
        assert mt.read(save(rows)).deaths.tolist() == DEATHS
    assert note in repr(mt.inspect(save(rows)))


def test_a_caption_with_a_number_is_no_note(save):
    data = mt.read(save([["Region:", 11], *table(), ["Region:", 12], *table()]))
    assert data.table.tolist() == ["Region: 11"] * 5 + ["Region: 12"] * 5


def test_a_note_below_ages_that_run_across(save):
    path = save([["year", *AGES], [2000, *DEATHS], ["Source: registry", 12]])
    with pytest.warns(mt.MortalityWarning, match="line 3: .*sum or a note"):
        assert mt.read(path, value="deaths").deaths.tolist() == DEATHS

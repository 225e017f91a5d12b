"""Groups across the page, and the words for deaths and for people."""

import pytest
from pandas.testing import assert_frame_equal

import mortality as mt

MEASURES = ["qx", "lx", "ex"]
HEADERS = {
    "merged": lambda g: [["", *(t for n in g for t in (n, "", ""))], ["age", *MEASURES * 3]],
    "beside age": lambda g: [["age", *(t for n in g for t in (n, "", ""))], ["", *MEASURES * 3]],
    "corner": lambda g: [["Class", *(t for n in g for t in (n, "", ""))], ["age", *MEASURES * 3]],
    "centred": lambda g: [["", *(t for n in g for t in ("", n, ""))], ["age", *MEASURES * 3]],
    "suffix": lambda g: [["age", *(f"{m}_{n}" for n in g for m in MEASURES)]],
    "prefix": lambda g: [["age", *(f"{n} {m}" for n in g for m in MEASURES)]],
    "brackets": lambda g: [["age", *(f"{m} ({n})" for n in g for m in MEASURES)]],
}  # fmt: skip


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize(
    "names", ["low mid high", "Lower Middle Upper", "Q1 Q2 Q3", "1 2 3", "Total A C"]
)
def test_a_table_for_each_group(tables, save, header, names):
    own = [t[["age", *MEASURES]] for _, t in tables.groupby(["year", "sex"])][:3]
    rows = zip(own[0].age, *(table[m] for table in own for m in MEASURES))
    data = mt.read(save([*HEADERS[header](names.split()), *rows]))
    assert len(data) == 57
    for name, table in zip(names.split(), own):
        found = data.loc[data.group == name, table.columns]
        assert_frame_equal(found.reset_index(drop=True), table.reset_index(drop=True))


def test_groups_within_the_sexes_with_one_column_of_widths(save):
    names = [
        f"mx {sex} {area}" for sex in ("men", "women") for area in ("town", "farm")
    ]
    rows = [[0, 1, 0.01, 0.02, 0.03, 0.04], [1, "", 0.1, 0.2, 0.3, 0.4]]
    data = mt.read(save([["age", "n", *names], *rows])).query("age == 0")
    assert data[["group", "sex", "n", "mx"]].to_numpy().tolist() == [
        ["farm", "female", 1, 0.04],
        ["farm", "male", 1, 0.02],
        ["town", "female", 1, 0.03],
        ["town", "male", 1, 0.01],
    ]


def test_limits_are_no_groups(save):
    header = "age,mx estimate,mx lower,mx upper"
    data = mt.read(save(f"{header}\n0,.02,.01,.03\n1,.2,.1,.3\n"))
    assert data.mx.tolist() == [0.02, 0.2]


COUNTS = [[0, 20, 1000], [1, 4, 4000], [5, 300, 9000]]


@pytest.mark.parametrize(
    "header",
    [
        "edad;muertos;expuestos",
        "Edad;Defunción;Expuestos al riesgo",
        "edad;Óbitos;Población en riesgo",
        "edad;fallecidas;poblacion_expuesta",
        "edad;difuntos;Años-persona",
        "edad;Personas fallecidas;Personas",
        "idade;mortos;expostos ao risco",
        "âge;morts;effectif",
        "Alter;Tote;Personen",
        "età;deceduti;anni-persona",
        "age;died;population at risk",
    ],
)
def test_words_for_the_counts(save, header):
    data = mt.read(save([header.split(";"), *COUNTS]))
    assert data[["age", "deaths", "exposure"]].to_numpy().tolist() == COUNTS


def test_personas_as_a_unit(save):
    data = mt.read(save("Defunciones por edad\nedad;Personas\n0;20\n1;4\n"))
    assert data.deaths.tolist() == [20, 4]


def test_those_words_in_a_life_table(tables, save):
    own = tables.query("year == 2000 and sex == 'male'")[
        ["age", "qx", "lx", "dx", "Lx"]
    ]
    header = ["edad", "Probabilidad de defunción", "Vivos", "Muertos", "Años-persona"]
    data = mt.read(save(own.to_csv(index=False, header=header)))
    assert_frame_equal(data, own.reset_index(drop=True))


def test_a_group_may_lack_a_measure(save):
    rows = "0,.1,1000,1.85,.2,1000\n1,1,900,1,1,800\n"
    data = mt.read(save("age,qx_low,lx_low,ex_low,qx_high,lx_high\n" + rows))
    assert data.group.tolist() == ["high", "high", "low", "low"]
    assert data.ex.fillna(0).tolist() == [0, 0, 1.85, 1]

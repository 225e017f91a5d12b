"""One set of tables, written in many layouts and read back."""

import csv
import io
from itertools import zip_longest

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import mortality as mt

MEASURES = ["qx", "lx", "dx", "Lx", "Tx", "ex"]
# Age, year, sex, women, men, the open group, then the measures. "" is no header at all.
LANGUAGES = {
    "symbols": "x|Year|Sex|F|M|85+|q(x)|l(x)|d(x)|L(x)|T(x)|e(x)",
    "english": "Age group|Period|Gender|Females|Males|85 and over|"
    "Probability of dying between ages x and x+n|Number surviving to age x|"
    "Number dying in the interval|Person-years lived in the interval|"
    "Person-years lived above age x|Expectation of life at age x",
    "spanish": "Edad|Año|Sexo|Mujeres|Hombres|85 y más|Probabilidad de morir|Supervivientes|"
    "Defunciones teóricas|Población estacionaria|Tiempo por vivir|Esperanza de vida",
    "portuguese": "Idade|Ano|Sexo|Mulheres|Homens|85 ou mais|Probabilidade de morte|"
    "Sobreviventes|Óbitos|Pessoas-anos vividos|Anos a viver|Esperança de vida",
    "french": "Âge|Année|Sexe|Femmes|Hommes|85 ans ou plus|Quotient de mortalité|Survivants|"
    "Décès|Années vécues|Années à vivre|Espérance de vie",
    "german": "Alter|Jahr|Geschlecht|weiblich|männlich|85 und älter|Sterbewahrscheinlichkeit|"
    "Überlebende|Gestorbene|durchlebte Jahre|noch zu durchlebende Jahre|Lebenserwartung",
    "italian": "Età|Anno|Sesso|Femmine|Maschi|85 e oltre|Probabilità di morte|Sopravviventi|"
    "Decessi|Anni vissuti|Anni da vivere|Speranza di vita",
    "unknown": "Ikä|Vuosi|Sukupuoli|Women|Men|85+|Kuolemanvaara|Elossa|Kuolleet|Elinvuodet|"
    "Jäljellä|Elinajanodote",
}


class Office:
    """An office's words and habits."""

    def __init__(self, tables, language="symbols", per=1, ranges=False, number=None):
        words = LANGUAGES[language].split("|")
        self.age, self.year, self.sex, female, male, self.oldest, *self.names = words
        self.sexes = {"female": female, "male": male}
        self.titles = (
            {"female": "Women", "male": "Men"} if len(male) == 1 else self.sexes
        )
        self.ranges, self.number = ranges, number or (lambda value: value)
        scaled = tables.assign(qx=(tables.qx * per).round(6))
        self.tables = dict(list(scaled.groupby(["year", "sex"])))

    def label(self, age):
        if age == 85:
            return self.oldest
        return f"{age}-{age + 4 - (age == 1)}" if self.ranges and age else age

    def rows(self, key):
        return [
            [self.label(age), *map(self.number, values)]
            for age, *values in self.tables[key][["age", *MEASURES]].itertuples(
                index=False
            )
        ]

    def block(self, key):
        return [
            [f"{self.titles[key[1]]} {key[0]}"],
            [self.age, *self.names],
            *self.rows(key),
        ]


def long(office):
    rows = [
        [y, office.sexes[s], *row]
        for y, s in office.tables
        for row in office.rows((y, s))
    ]
    return [[office.year, office.sex, office.age, *office.names], *rows]


def by_age(office):
    header, *rows = long(office)
    return [header, *(row for i in range(19) for row in rows[i::19])]


def merged_labels(office):
    rows = long(office)
    for i, row in enumerate(rows[1:]):
        row[0], row[1] = "" if i % 38 else row[0], "" if i % 19 else row[1]
    return rows


def stacked(office):
    return [row for key in office.tables for row in [*office.block(key), []]]


def stacked_under_one_header(office):
    blocks = [office.block(key) for key in office.tables]
    return [blocks[0][1], *(row for block in blocks for row in [block[0], *block[2:]])]


def beside(blocks):
    return [
        [cell for row in rows for cell in (row + [""] * 8)[:8]]
        for rows in zip_longest(*blocks, fillvalue=[])
    ]


def side_by_side(office):
    return beside([office.block(key) for key in office.tables])


def two_by_two(office):
    blocks = [office.block(key) for key in office.tables]
    return [*beside(blocks[:2]), [], *beside(blocks[2:])]


def page_breaks(office):
    blocks = (office.block(key) for key in office.tables)
    return [
        row for b in blocks for row in [*b[:12], ["(continued)"], b[1], *b[12:], []]
    ]


def continued_to_the_right(office):
    blocks = (office.block(key) for key in office.tables)
    return [row for b in blocks for row in [*beside([b[:12], [[], b[1], *b[12:]]]), []]]


def labels_across(office):
    keys = list(office.tables)
    years = ["", *(c for y, s in keys for c in [y if s == "female" else "", *[""] * 5])]
    sexes = ["", *(c for _, s in keys for c in [office.sexes[s], *[""] * 5])]
    rows = zip(*map(office.rows, keys))
    body = [[own[0][0], *(cell for row in own for cell in row[1:])] for own in rows]
    return [years, sexes, [office.age, *office.names * 4], *body]


def measures_down(office):
    header, *rows = long(office)
    body = [
        [*row[:3], name, row[3 + i]]
        for i, name in enumerate(office.names)
        for row in rows
    ]
    return [[*header[:3], "Indicator", "Value"], *body]


def ages_across(office):
    ages = [row[0] for row in office.rows((2000, "male"))]
    body = [
        [year, office.sexes[sex], name, *(row[i] for row in office.rows((year, sex)))]
        for year, sex in office.tables
        for i, name in enumerate(office.names, 1)
    ]
    return [[office.year, office.sex, "Indicator", *ages], *body]


LAYOUTS = [
    long,
    by_age,
    merged_labels,
    stacked,
    stacked_under_one_header,
    side_by_side,
    two_by_two,
    page_breaks,
    continued_to_the_right,
    labels_across,
    measures_down,
    ages_across,
]


def check(path, tables, **options):
    assert_frame_equal(mt.read(path, **options), tables.drop(columns="mx"), rtol=1e-12)


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_in_each_language(tables, save, layout, language):
    check(save(layout(Office(tables, language, per=1000))), tables)


def typed(decimal, thousands, flag):
    def number(value):
        text = f"{value:,.6f}".rstrip("0").rstrip(".")
        return text.translate({44: thousands, 46: decimal}) + flag * (value > 90_000)

    return number


@settings(max_examples=150)
@given(
    layout=st.sampled_from(LAYOUTS),
    language=st.sampled_from(list(LANGUAGES)),
    per=st.sampled_from([1, 100, 1000, 100_000]),
    ranges=st.booleans(),
    marks=st.sampled_from(
        [(".", ""), (".", ","), (",", "."), (",", "\u00a0"), (".", "'")]
    ),
    flag=st.sampled_from(["", "", " p", "*"]),
    kind=st.sampled_from([",", ";", "\t", "|", "workbook"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    margin=st.integers(0, 2),
    above=st.sampled_from([[], [["Table 3. Abridged life tables"], []]]),
    below=st.sampled_from(
        [[], [["Source: the office, 2021"]], [[], ["1", "Provisional data"]]]
    ),
)
def test_any_mixture_of_habits(
    tables,
    save,
    layout,
    language,
    per,
    ranges,
    marks,
    flag,
    kind,
    encoding,
    margin,
    above,
    below,
):
    number = None if kind == "workbook" and not flag else typed(*marks, flag)
    rows = layout(Office(tables, language, per, ranges, number))
    rows = [[""] * margin + row for row in [*above, *rows, *below]]
    if kind == "workbook":
        return check(save(Sheet1=rows), tables)
    text = io.StringIO()
    csv.writer(text, delimiter=kind).writerows(rows)
    check(save(text.getvalue().encode(encoding)), tables)


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_sheet_for_each_period_and_sex(tables, save, language):
    office = Office(tables, language)
    sheets = {office.block(key)[0][0]: office.block(key)[1:] for key in office.tables}
    path = save(Contents=[["Sheet", "Title"], [1, "Tables"]], **sheets)
    check(path, tables, sheet="all")
    check(path, tables, sheet=["* 2000", "* 2005"])
    check(path, tables.query("year == 2005").reset_index(drop=True), years=[2005])


def test_a_sheet_for_each_region_keeps_its_name(tables, save):
    rows = long(Office(tables))
    data = mt.read(save(North=rows, South=rows), sheet="all")
    assert data.groupby("sheet").size().to_dict() == {"North": 76, "South": 76}


def test_a_sheet_for_each_measure(save):
    header = ["Age", 2019, 2020]
    path = save(
        Deaths=[header, [0, 5, 6], ["1+", 7, 8]],
        Population=[header, [0, 50, 60], ["1+", 70, 80]],
    )
    data = mt.read(path, sheet="all")
    assert data.values.tolist()[1:3] == [[2019, 1, 7, 70], [2020, 0, 6, 60]]


def test_no_header_at_all(tables, save):
    rows = [row[1:] for row in long(Office(tables, "english", per=1000))[1:39]]
    check(save(rows), tables.query("year == 2000").drop(columns="year"))


@pytest.mark.parametrize("layout", [long, stacked, side_by_side, page_breaks])
def test_any_rectangle_can_be_stated(tables, save, layout):
    rows = layout(Office(tables, "unknown", per=1000))
    line, row = next((i, r) for i, r in enumerate(rows, 1) if 0 in r)
    age, qx = "ABCDEF"[row.index(0) :][:2]
    data = mt.read(
        save(rows),
        range=f"{age}{line}:{qx}{line + 9}",
        columns={age: "age", qx: "qx:female:2000/1000"},
    )
    assert_frame_equal(data, tables[["year", "sex", "age", "qx"]][:10])

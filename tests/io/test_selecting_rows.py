"""The option `where`."""

import pytest

import mortality as mt

PLACES = {"North": 10, "South": 20, "East": 30}
ROWS = [["place", "sex", "age", "deaths"]] + [
    [place, sex, age, deaths + age + (sex == "male")]
    for place, deaths in PLACES.items()
    for sex in ("female", "male")
    for age in (0, 1, 5)
]


@pytest.mark.parametrize("name", ["place", "PLACE", "A", "A:A"])
def test_by_header_or_letter(save, name):
    data = mt.read(save(ROWS), where={name: "South", "sex": "male"})
    assert data.deaths.tolist() == [21, 22, 26] and set(data.place) == {"South"}


def test_labels_that_are_written_once(save):
    rows = [[row[0] * (i % 6 == 0), *row[1:]] for i, row in enumerate(ROWS[1:])]
    data = mt.read(save([ROWS[0], *rows]), where={"sex": "male", "place": ["East"]})
    assert data.deaths.tolist() == [31, 32, 36] and set(data.place) == {"East"}


def test_the_other_rows_are_not_read(save):
    rows = [*ROWS, *(["West", "other", age, "secret"] for age in (0, 1, 5))]
    assert len(mt.read(save(rows), where={"sex": ["female", "male"]})) == 18


def test_the_flag_repeats_and_has_a_twin(save, run):
    people = [["kind", *ROWS[0][:3], "pop"]]
    people += [[k, *row[:3], k * 1000] for k in (1, 2) for row in ROWS[1:]]
    flags = [
        "--where",
        "place=North",
        "--where",
        "place=East",
        "--exposure-where",
        "A=2",
    ]
    result = run("lifetable", save(ROWS), "--exposure", save(people, "p.csv"), *flags)
    infants = result.table.query("age == 0 and sex == 'female'")
    assert dict(zip(infants.place, infants.mx)) == {"East": 0.015, "North": 0.005}


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"town": "North"}, "names 'town', but the header has: place, sex"),
        ({"place": ["North", "West"]}, "no row has 'West'.*'North', 'South', 'East'"),
        ({"place": "North", "deaths": 30}, "no row meets all the conditions"),
        ({"place": []}, "a value or more"),
        ("place=North", "must be a dict"),
    ],
)
def test_what_is_absent_is_named(save, where, message):
    with pytest.raises(mt.InputError, match=message):
        mt.read(save(ROWS), where=where)


@pytest.mark.parametrize("header", ["age", "Age at death"])
@pytest.mark.parametrize("total", ["Total", "All ages"])
def test_hundreds_of_totals_below_the_header(save, header, total):
    ages = [total, 0, 1, 5, 10, 15]
    rows = [[age, year, 7] for age in ages for year in range(1650, 2020)]
    data = mt.read(save([[header, "year", "deaths"], *rows]), where={"year": 2000})
    assert data.age.tolist() == ages[1:] and set(data.year) == {2000}

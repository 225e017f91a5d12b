"""Deaths and exposure from two files whose age groups differ."""

import pytest

import mortality as mt


@pytest.fixture
def read(save):
    def read(deaths, people):
        return mt.read(
            save([["age", "deaths"], *deaths.items()], "deaths.csv"),
            save([["age", "pop"], *people.items()], "people.csv"),
        )

    return read


def test_single_ages_are_added_up(read):
    people = {age: 100 + age for age in range(13)}
    with pytest.warns(
        mt.MortalityWarning, match=r"people.csv has finer.*begin at 1, 5, 10"
    ):
        data = read({0: 9, 1: 4, 5: 2, 10: 30}, people)
    assert data.exposure.tolist() == [100, 410, 535, 333]


def test_each_file_may_be_the_finer_at_some_ages(read):
    deaths = {"0": 9, "1-4": 4, "5-9": 2, "10+": 30}
    with pytest.warns(mt.MortalityWarning, match="finer age groups") as notes:
        data = read(deaths, {"0-4": 500, "5-9": 400, "10-14": 300, "15+": 200})
    assert data.to_numpy().tolist() == [[0, 13, 500], [5, 2, 400], [10, 30, 500]]
    assert len(notes) == 2


def test_groups_that_cross_meet_in_a_wider_one(read):
    with pytest.warns(mt.MortalityWarning, match="finer age groups"):
        data = read({"0-4": 1, "5-9": 2, "10+": 3}, {"0-2": 10, "3-9": 20, "10+": 40})
    assert data.to_numpy().tolist() == [[0, 3, 30], [10, 3, 40]]


def test_the_remedies_for_a_last_single_age(save):
    deaths = save("age,deaths\n0,1\n1,2\n2,3\n")
    people = save("age,pop\n0,10\n1,20\n2,30\n3,40\n", "people.csv")
    data = mt.read(deaths, people, exposure_options={"range": "A1:B4"})
    assert data.exposure.tolist() == [10, 20, 30]
    with pytest.warns(mt.MortalityWarning, match="finer age groups"):
        data = mt.read(deaths, people, relabel={"A:2": "2+"})
    assert data.exposure.tolist() == [10, 20, 70]


def test_a_missing_count_leaves_its_group_missing(read):
    with pytest.warns(mt.MortalityWarning, match="finer age groups"):
        data = read({"0-1": 9, "2+": 4}, {0: 10, 1: "", 2: 30})
    assert data.exposure.isna().tolist() == [True, False]


def test_each_year_has_its_own_open_group(save):
    deaths = "year,age,deaths\n2000,0,1\n2000,1+,5\n2001,0,1\n2001,1,2\n2001,2+,3\n"
    people = [[year, age, 10] for year in (2000, 2001) for age in (0, 1, "2+")]
    with pytest.warns(mt.MortalityWarning, match="finer age groups"):
        data = mt.read(save(deaths), save([["year", "age", "pop"], *people], "p.csv"))
    assert data.exposure.tolist() == [10, 20, 10, 10, 10]


@pytest.mark.parametrize(
    ("deaths", "people"),
    [
        (["0-4", "5-9"], ["0-4", "5-9", "10+"]),
        (["0-4", "5+"], ["0-4", "5-9", "10-14"]),
        (["5-9", "10+"], ["0-4", "5-9", "10+"]),
        ([0, 1, 2], [0, 1, 2, 3]),
    ],
    ids=["closed", "finer is closed", "starts later", "may be cut off"],
)
def test_groups_that_do_not_nest_are_refused(read, deaths, people):
    with pytest.raises(mt.InputError, match="Both need the same age groups"):
        read(dict.fromkeys(deaths, 1), dict.fromkeys(people, 100))

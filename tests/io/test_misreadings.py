"""Files that could be read wrongly without a word. Each is read rightly, or asks."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mortality as mt

ROWS = "age,mx\n0,.02\n1,.001\n5,.03\n"


@pytest.fixture(scope="module")
def men(tables):
    return tables.query("year == 2005 and sex == 'male'").reset_index(drop=True)


@pytest.mark.parametrize(
    ("title", "sex"),
    [
        ("Life table: males\nNote: for females see table 4", "male"),
        ("Life table: males\nTotal", "male"),
        ("Life tables for men and for women\nWomen", "female"),
        ("Deaths of men\nPublished by the Ministry of Women", None),
        ("Source: Ministry of Women", None),
        ("Malé", None),
    ],
)
def test_the_sex_in_a_title(save, title, sex):
    assert mt.read(save(f"{title}\n{ROWS}")).get("sex", [None])[0] == sex


@pytest.mark.parametrize("both", ["Total", "Ensemble", "Males and females combined"])
@pytest.mark.parametrize("place", [0, 2])
def test_a_caption_for_both_sexes(save, both, place):
    blocks = ["Hommes\n" + ROWS, "Femmes\n" + ROWS]
    blocks.insert(place, f"{both}\n" + ROWS.replace(".02", ".5"))
    infants = mt.read(save("2019\n" + "".join(blocks))).query("age == 0")
    assert dict(zip(infants.sex, infants.mx)) == {
        "female": 0.02,
        "male": 0.02,
        "total": 0.5,
    }


@pytest.mark.parametrize(("male", "female"), ["MV", "VM"], ids=["dutch", "spanish"])
def test_m_beside_v_is_settled_by_mortality(tables, save, male, female):
    own = tables[["year", "sex", "age", "mx"]]
    coded = own.replace({"sex": {"male": male, "female": female}})
    assert_frame_equal(mt.read(save(coded.to_csv(index=False))), own)


def test_a_letter_alone_is_no_sex(save):
    data = mt.read(save("age,v,w\n0,.1,5\n1,.2,4\n"), columns={"v": "qx", "w": "ex"})
    assert " ".join(data) == "age qx ex"


@pytest.mark.parametrize(
    "content",
    [
        '"age" "mx"\n"1" 0 .02\n"2" 1 .001\n"3" 5 .03\n',
        "age\tmx\n1\t0\t.02\n2\t1\t.001\n3\t5\t.03\n",
    ],
)
def test_row_names_with_no_header_shift_nothing(save, content):
    assert_frame_equal(mt.read(save(content)), mt.read(save(ROWS)))


def test_a_matrix_as_r_writes_it(save):
    rows = "".join(f'"{age}" .1 .2\n' for age in range(6))
    data = mt.read(save('"2018" "2019"\n' + rows), value="mx")
    assert data.groupby("year").mx.max().to_dict() == {2018: 0.1, 2019: 0.2}


def test_rate_under_a_title_that_says_probability(save):
    assert "qx" in mt.read(save("Probability of dying\nAge,Rate\n0,.02\n1,.004\n"))


def test_limits_are_not_the_estimate(men, save):
    limits = men[["age", "lx"]].assign(A=men.ex - 0.2, B=men.ex, C=men.ex + 0.2)
    with pytest.warns(mt.MortalityWarning, match="not understood"):
        assert (
            mt.read(save(limits.to_csv(index=False))).get("ex", men.ex).equals(men.ex)
        )
    named = {"Probability of dying, lower limit": men.qx * 0.8, "Estimate": men.qx}
    with pytest.raises(mt.InputError, match="role of 'Estimate'"):
        mt.read(save(men[["age"]].assign(**named).to_csv(index=False)))


def test_a_population_that_falls_from_a_round_number_is_no_lx(men, save):
    counts = men[["age"]].assign(Deaths=men.age * 3 + 50, Asukkaat=men.lx)
    with pytest.warns(mt.MortalityWarning, match="'Asukkaat'"):
        assert "lx" not in mt.read(save(counts.to_csv(index=False)))


def test_some_of_the_deaths(save):
    path = save("age,COVID-19 deaths,pop\n0,1,100\n1,2,100\n")
    with pytest.warns(
        mt.MortalityWarning, match="read as all deaths.*--column B=deaths"
    ):
        mt.read(path)
    assert "deaths" in mt.read(path, columns={"B": "deaths"})


def test_a_stated_role_displaces_a_header(save):
    with pytest.warns(mt.MortalityWarning, match="'Deaths'"):
        data = mt.read(
            save("age,Deaths,Revised\n0,1,3\n1,2,4\n"), columns={"C": "deaths"}
        )
    assert data.deaths.tolist() == [3, 4]


def test_a_stated_scale_against_the_arithmetic(men, save):
    path = save(men[["age", "qx", "lx"]].to_csv(index=False))
    with pytest.warns(mt.MortalityWarning, match="show it to be per 1\\."):
        mt.read(path, per=1000)


def test_a_scale_is_proven_by_the_open_group(men, save):
    own = men[["age", "qx"]]
    assert_frame_equal(
        mt.read(save(own.assign(qx=own.qx * 100).to_csv(index=False))), own
    )


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (",10+,.3", "line 5 has an age and numbers"),
        ("1O,.3", "'1O' is not an age"),
        ("10,not yet known", "'not yet known' under 'mx'"),
        ("10 deaths were registered too late,12", "is not an age"),
        ("до 1 года,.3", "is not an age"),
    ],
)
def test_a_last_row_is_never_dropped(save, last, message):
    with pytest.raises(mt.InputError, match=message):
        mt.read(save(ROWS + last))


@pytest.mark.parametrize(
    ("title", "exposure"),
    [
        ("Bevölkerung am 31.12.", {2019: 150}),
        ("Population at the end of the year", {2019: 150}),
        ("Population on 1 January", {2018: 150}),
        ("Mid-year population. Updated 1 January 2021", {2018: 100, 2019: 200}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(mean of two counts|no exposure for)")
def test_when_people_were_counted(save, title, exposure):
    deaths = save("Deaths\nAge,2018,2019\n0,1,1\n1,1,1\n", "deaths.csv")
    people = save(f"{title}\nAge,2018,2019\n0,100,200\n1,100,200\n", "people.csv")
    assert mt.read(deaths, people).groupby("year").exposure.max().to_dict() == exposure


def test_rows_are_given_roles_by_their_lines(save):
    path = save("0,1,2,3,4\n5,1,1,1,9\n9,9,9,9,9\n50,40,30,20,10\n")
    data = mt.read(path, columns={"1": "age", "2": "deaths", "4": "exposure"})
    assert data.values.tolist()[-1] == [4, 9, 10]


def test_a_pivot_table_with_merged_labels(tables, tmp_path):
    own = tables[["year", "sex", "age", "mx"]]
    own.pivot(index=["sex", "year"], columns="age").to_excel(tmp_path / "a.xlsx")
    assert_frame_equal(mt.read(tmp_path / "a.xlsx"), own)


def test_codes_before_their_labels_and_a_code_that_looks_like_an_age(save):
    rows = [[1, "Mann", age, f"{age} Jahre", 0.1] for age in range(6)]
    data = mt.read(save([["", "", "", "", "qx"], *rows]))
    assert_frame_equal(data, pd.DataFrame({"sex": "male", "age": range(6), "qx": 0.1}))
    rows = [["ISO3 Alpha-code", "Year", *range(6)], ["ESP", 2019, *[0.1] * 6]]
    assert len(mt.read(save(rows), value="mx")) == 6


def test_rates_that_were_edited_are_not_taken_for_a_publishers_average(men):
    edited = mt.life_table(men.assign(mx=men.mx * 1.015))
    assert edited.mx.tolist() == pytest.approx((men.mx * 1.015).tolist())

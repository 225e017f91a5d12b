import gzip
from datetime import datetime

import openpyxl
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import mortality as mt
from mortality.resources import downloaded

CLEAN = """year,sex,age,deaths,exposure
2005,female,0,1234,98765.5
2005,female,1,210,400000
2005,female,5,90,510000
2005,female,10,7000,1234567
2005,male,0,1500,101000
2005,male,1,260,410000
2005,male,5,120,520000
2005,male,10,8000,1200000
"""
SPANISH = """Cuadro 3. Defunciones y población, según edad

;Año;Sexo;Grupo de edad;;DEFUNCIONES;Población
;2005;Mujeres;Total;;8.534;2.243.332,5
;;;Menor de 1 año;;1.234;98.765,5
;;;1 a 4;;210;400.000
;;;5–9;;90;510.000
;;;10 y más;;7.000;1.234.567

;2005;Hombres;<1;;1.500;101.000
;;;1-4;;260;410.000
;;;De 5 a 9 años;;120;520.000
;;;10+;;8.000;1.200.000

;Fuente: DANE; 2006
"""
STACKED = """Deaths, by age
2005
Females
Age\tDeaths\tPerson-years
0\t1,234\t98,765.5
1-4\t210\t400,000
5-9\t90\t510,000
10 and over\t7,000\t1,234,567

Males
Age\tDeaths\tPerson-years
0\t1,500\t101,000
1-4\t260\t410,000
5-9\t120\t520,000
10 and over\t8,000\t1,200,000
* Provisional
"""
WIDE = b"""2005,0,1234,98765.5,1500,101000
2005,1,210,400000,260,410000
2005,5,90,510000,120,520000
2005,10,7000,1234567,8000,1200000
"""
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows lines": CLEAN.replace("\n", "\r\n").encode(),
    "old mac lines": CLEAN.replace("\n", "\r").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "row numbers": "\n".join(
        f"{i or ''},{line}" for i, line in enumerate(CLEAN.splitlines())
    ).encode(),
    "spanish": SPANISH.encode("cp1252"),
    "stacked": STACKED.encode(),
    "sexes in the names": b"Year,Age,deaths_female,pop_female,Deaths male,Pop male\n"
    + WIDE,
    "sexes above": b",,Women,,Men,\nYear,Age,Deaths,Exposure,Deaths,Exposure\n" + WIDE,
    "sexes beside age": b"Year,Age,Women,,Men,\n,,Deaths,Exposure,Deaths,Exposure\n"
    + WIDE,
}


@pytest.fixture
def read(tmp_path):
    def read(content, exposure=None, **options):
        paths = []
        for name, text in [("data.csv", content), ("exposure.csv", exposure)][
            : 1 + bool(exposure)
        ]:
            paths.append(tmp_path / name)
            paths[-1].write_bytes(text if isinstance(text, bytes) else text.encode())
        return mt.read(*paths, **options)

    return read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_clean(read):
    data = read(CLEAN)
    assert " ".join(data) == "year sex age deaths exposure"
    assert data.iloc[0].tolist() == [2005, "female", 0, 1234, 98765.5]


@pytest.mark.parametrize("name", SAVED)
def test_as_people_save_it(read, name):
    assert_frame_equal(read(SAVED[name]), read(CLEAN))


def test_titles_and_notes_are_not_taken_for_more_than_they_are(read):
    data = read("Isle of Man\nage,mx\n0,.1\n1,.2\nPublished by the office, 2020\n")
    assert data.to_dict("list") == {"age": [0, 1], "mx": [0.1, 0.2]}


def test_years_across(read):
    text = "Edad;2004;2005\n0;0,02;0,01\n1+;0,03;0,04\n"
    assert read(text, value="mx").query("year == 2005").mx.tolist() == [0.01, 0.04]
    assert_frame_equal(read(f"Tasas de mortalidad\n{text}"), read(text, value="mx"))
    with pytest.raises(mt.InputError, match="--value"):
        read(text)


def test_spellings(read):
    data = read(
        "x,nMx,q(x),nAx,l(x),ndx,L(x),Tx,E(X)\n0,.1,.2,.3,4,5,6,7,8\n1,.1,.2,.3,4,5,6,7,8\n"
    )
    assert " ".join(data) == "age mx ax qx lx dx Lx Tx ex"
    assert read("AGE,LX,LX\n0,100,95\n1,90,900\n").Lx.tolist() == [95, 900]
    assert " ".join(read("x,nNx,nDx\n0,100,5\n1,90,9\n")) == "age deaths exposure"


HMD = """Atlantis, {} (period 1x1), \tLast modified: 29 Nov 2022;  Methods Protocol: v6 (2017)

  Year     Age    Female    Male   Total
  1914-    109    4.00      2.00   6.00
  1914-    110+   1.00      .      1.00
  1914+    109    8.00      3.00   11.00
  1914+    110+   2.00      1.00   3.00
"""


def test_hmd_marks(read):
    data = read(HMD.format("Deaths"), HMD.format("Exposure to risk"))
    assert (
        len(data) == 12 and set(data.year) == {1914} and data.territory.nunique() == 2
    )
    assert data.query("sex == 'female' and age == 109").exposure.tolist() == [8, 4]
    assert data.deaths.isna().sum() == 1 and set(data.age) == {109, 110}


def test_hmd_files_that_do_not_belong_together(read):
    with pytest.raises(mt.InputError, match="swapped"):
        read(HMD.format("Exposure to risk"), HMD.format("Deaths"))
    with pytest.raises(mt.InputError, match="it is for Mu, but"):
        read(
            HMD.format("Deaths"),
            HMD.format("Exposure to risk").replace("Atlantis", "Mu"),
        )
    with pytest.raises(mt.InputError, match="same age groups"):
        read("age,deaths\n0,5\n1,9\n", "age,pop\n0,50\n1,90\n2,70\n")


def test_unknown_ages(read):
    text = "age,deaths,exposure\n0,10,1000\n1+,30,1000\nUnknown,4,\nTotal,44,2000\n"
    with pytest.warns(
        mt.MortalityWarning, match="line 4: 4 deaths of unknown age were left out"
    ):
        assert read(text).deaths.tolist() == [10, 30]
    with pytest.warns(mt.MortalityWarning, match="spread pro rata"):
        assert read(text, unknown_age="spread").deaths.tolist() == approx([11, 33])


@pytest.mark.parametrize(
    "dates",
    [
        ("4-Jan", "9-May", "Oct-14"),
        ("01-abr", "05-sep", "oct-14"),
        ("1/4/2024", "2024-09-05", "10/14/2024"),
    ],
)
def test_ages_turned_into_dates(read, dates):
    with pytest.warns(mt.MortalityWarning, match="turned into dates"):
        data = read("age,mx\n0,.1\n{},.1\n{},.1\n{},.1\n15+,.1\n".format(*dates))
    assert data.age.tolist() == [0, 1, 5, 10, 15]


def test_workbooks(tmp_path):
    rows = [
        ["Rates"],
        [],
        [None, "Age", "mx"],
        [None, "0-4", 0.1],
        [None, datetime(2024, 5, 9), "0,25"],
        [None, "10+", 0.3],
    ]
    path = workbook(tmp_path / "a.xlsx", Men=rows, Women=rows, Notes=[["Nothing here"]])
    with pytest.raises(mt.InputError, match="'Men', 'Women'.*--sheet"):
        mt.read(path)
    with pytest.warns(mt.MortalityWarning, match="line 5.*dates"):
        data = mt.read(path, sheet="Women")
    assert data.values.tolist() == [
        ["female", 0, 0.1],
        ["female", 5, 0.25],
        ["female", 10, 0.3],
    ]


def test_a_rate_settles_the_decimal_mark(read):
    assert read("edad;defunciones;mx\n0;1.234;0,0021\n1;56;0,03\n").iloc[
        0
    ].tolist() == [0, 1234, 0.0021]


def test_irregular_ranges_vouch_for_themselves(read):
    assert (
        len(mt.life_table(read("age,mx\n60-64,.01\n65-69,.02\n70-79,.04\n80+,.1\n")))
        == 4
    )


def test_m_is_for_mujer_beside_h(read):
    assert read("sexo,edad,mx\nM,0,.1\nM,1,.1\nH,0,.2\nH,1,.2\n").sex.tolist()[::2] == [
        "female",
        "male",
    ]


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            "age;deaths;exposure\n0;1.234;50000\n1;56;9000\n",
            "line 2: 1.234 .*--decimal",
            {"decimal": ","},
        ),
        ("age,mx\n0,12.5\n1,0.6\n5,8.2\n", "per 1,000.*--per 1000", {"per": 1000}),
        (
            "Ikä,mx\n0,.1\n1,.2\n",
            "Ikä, mx.*--column A=age",
            {"columns": {"Ikä": "age"}},
        ),
        (
            "age,Zgony\n0,1\n1,2\n",
            "'Zgony'.*--column",
            {"columns": {"zgony": "deaths"}},
        ),
        ("sex,age,mx\nM,0,.1\nM,1,.2\n", "ambiguous.*--sex", {"sex": "male"}),
        (
            "age,mx,rate\n0,.1,.1\n1,.2,.2\n",
            "two columns give mx",
            {"columns": {"rate": "ignore"}},
        ),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, message, options):
    with pytest.raises(mt.InputError, match=message):
        read(text)
    assert len(read(text, **options)) >= 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "\n<!DOCTYPE html><html>Sign in</html>",
            "This is a web page, not data; download it again",
        ),
        ("", "empty"),
        (bytes(range(256)), "not a workbook"),
        (gzip.compress(CLEAN.encode())[:-20], "cut off"),
        (b"PK\x03\x04 and no more", "damaged"),
        ("age,mx\n0,0,02\n1,0,03\n", "more cells than the header"),
        ('age,mx\n0,.1\n1,".2\n5,.3\n', "quotation mark"),
        ("age,mx\n0,.1\n1,abc\n", "line 3: 'abc' under 'mx' is not a number"),
        ("age;mx\n0;0.1\n1;0,2\n", "line 3.*decimal mark"),
        ("age,mx\n0,.1\n1,-.2\n", "line 3.*negative"),
        ("age,mx\n0,.1\n1,.2\n1,.3\n", "line 4.*twice"),
        ("age,mx\n0,.1\n1-4,.2\n10+,.3\n", "line 3.*skipped"),
        ("age,mx\n0,.1\n1+,.2\n5,.3\n", "line 3.*overlap"),
        ("age,mx\n0,.1\n45421,.2\n10,.3\n", "line 3.*dates"),
        ("age,mx\n0,.1\n1,.2\nthe rest,.3\n", "line 4: 'the rest' is not an age"),
        ("age,deaths\n,9\n1,20\n5,30\n", "line 2: the age is missing"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_bad_files(read, content, message):
    with pytest.raises(mt.InputError, match=f"data.csv.*{message}"):
        read(content)


@pytest.mark.needs("formats")
@pytest.mark.parametrize(
    ("name", "options", "tables", "within"),
    [
        ("hmd_USA/fltper_5x1.txt", {}, 89, 0.015),
        ("hld/Brazil.csv", {}, 170, 0.02),
        ("costa_rica/repoblacev2012-01.xls", {}, 2, 0.02),
        (
            "spain_ine/mortalityRate.csv",
            {"per": 1000},
            90,
            0.07,
        ),  # it lacks its open group
    ],
)
def test_official_tables_give_their_own_e0(name, options, tables, within):
    data = mt.read(downloaded(f"formats/{name}"), **options)
    gap = (mt.life_table(data).ex - data.ex)[data.age == 0]
    assert len(gap) == tables and gap.abs().max() < within


@pytest.mark.needs("formats", "australia", "spain")
@pytest.mark.filterwarnings("ignore::mortality.errors.MortalityWarning")
def test_australia_from_counts_and_from_rates():
    deaths, exposure, rates = (
        downloaded(f"formats/hmd_AUS/{n}_1x1.txt")
        for n in ("Deaths", "Exposures", "Mx")
    )
    counted, rated = (
        mt.life_table(d).query("age == 0")
        for d in (mt.read(deaths, exposure), mt.read(rates))
    )
    loaded = (
        mt.life_table(mt.load("australia"))
        .query("age == 0")
        .merge(counted, on=["year", "sex"])
    )
    assert len(loaded) == 200 and (loaded.ex_x - loaded.ex_y).abs().max() < 1e-9
    assert (counted.ex - rated.ex).abs().max() < 0.002
    both = counted.merge(mt.load("hmd-e0").query("country == 'AUS' and year <= 2015"))
    assert (both.ex - both.e0).abs().max() < 0.05  # later years have been revised since

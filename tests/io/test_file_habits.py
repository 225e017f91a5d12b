"""Habits of particular kinds of file, each in a few lines."""

import zipfile

import openpyxl
import pandas as pd
import pytest
import rdata
from pandas.testing import assert_frame_equal
from pytest import approx

import mortality as mt
from mortality.io.formats import text

RATES = {"age": [0, 1, 5], "mx": [0.02, 0.001, 0.03]}


@pytest.mark.parametrize(
    "content",
    [
        "age,mx (%)\n0,2\n1,0.1\n5,3\n",
        "age,mx\n0,2%\n1,0.1%\n5,3%\n",
        "age,Deaths per 100 000\n0,2000\n1,100\n5,3000\n",
        "Alter;Sterberate in ‰\n0;20\n1;1\n5;30\n",
        'age,"Death\nrate"\n0,.02\n1,.001\n5,.03\n',
        "age;mx\n0;0,02 p\n1;(0,001)\n5;0,03*\n",
        "age,mx,\n0,.02,e\n1,.001,\n5,.03,p\n",
        "age,mx,Quality\n0,.02,\n1,.001,low\n5,.03,\n",
        "Age,mx\n0 lat,.02\n1-4 lata,.001\n5 i więcej,.03\n",
        "Age,mx\nunter 1 Jahr,.02\n1 bis unter 5 Jahre,.001\n5 Jahre und mehr,.03\n",
        'age,mx\n"[0,1)",.02\n"[1,5)",.001\n"[5,Inf)",.03\n',
        "age,mx\n0,.02\n1,.001\n5+ (a),.03\n1,Provisional data\n",
        "age,mx\n0,.02\n1-4,.001\n5+,.03\nTotal,.01\n",
        "Five-Year Ages,Five-Year Ages Code,mx\n0,A,.02\n1-4,B,.001\n5+,C,.03\n",
        "sep=;\nage;mx\n0;.02\n1;.001\n5;.03\n",
    ],
)
def test_ways_to_write_three_rates(save, content):
    assert_frame_equal(mt.read(save(content)), pd.DataFrame(RATES))


def test_a_line_break_in_a_header_does_not_shift_the_lines(save):
    with pytest.raises(mt.InputError, match="line 4: 'oops'"):
        mt.read(save('age,"Death\nrate"\n0,.02\n1,oops\n5,.03\n'))


def test_counts_in_thousands(save):
    data = mt.read(save("age,deaths,Population (thousands)\n0,9,5.5\n1,20,40\n"))
    assert data.exposure.tolist() == [5500, 40_000]


def test_a_row_that_numbers_the_columns(save):
    data = mt.read(save("age,deaths,pop,mx\n1,2,3,4\n0,5,50,.1\n1,7,70,.1\n"))
    assert data.deaths.tolist() == [5, 7]


def test_capitals_for_counts(save):
    assert (
        " ".join(mt.read(save("x,Dx,Ex\n0,5,5000\n1,7,7000\n")))
        == "age deaths exposure"
    )


def test_stacked_tables_may_differ_in_their_columns(save):
    content = "Women\nage,qx,mx\n0,.1,.2\n1,.1,.2\nMen\nage,mx,qx\n0,.3,.4\n1,.3,.4\n"
    assert mt.read(save(content)).mx.tolist() == [0.2, 0.2, 0.3, 0.3]


def test_stacked_measures(save):
    content = "Deaths\nAge,Men,Women\n0,5,4\n1+,7,6\nPopulation\n0,50,40\n1+,70,60\n"
    assert mt.read(save(content)).values.tolist()[0] == ["female", 0, 4, 40]


def test_sexes_on_rows_of_totals(save):
    content = "Edad,Defunciones\nTotal,22\n0,9\n1+,13\n"
    content += "Hombres,12\n0,5\n1+,7\nMujeres,10\n0,4\n1+,6\n"
    deaths = mt.read(save(content)).groupby("sex").deaths.sum()
    assert deaths.to_dict() == {"female": 10, "male": 12, "total": 22}


def test_an_age_written_once_for_both_sexes(save):
    rows = "".join(f"{age},Men,.2\n,Women,.1\n" for age in (0, 1, 5))
    assert mt.read(save("Age,Sex,mx\n" + rows)).mx.tolist() == [0.1] * 3 + [0.2] * 3


def test_groups_across(save):
    data = mt.read(
        save(",North,,South,\nAge,Deaths,Pop,Deaths,Pop\n0,1,10,2,20\n1+,3,30,4,40\n")
    )
    assert data.values.tolist()[2] == ["South", 0, 2, 20]


def test_sexes_as_letters_in_the_names(save):
    data = mt.read(save("age,mxM,mxF\n0,.2,.1\n1,.4,.3\n"))
    assert data.values.tolist()[0] == ["female", 0, 0.1]


def test_sexes_and_ages_in_the_names(save):
    names = [f"{sex}_{age}" for sex in ("Hombres", "Mujeres") for age in range(6)]
    rows = [
        ["Año", *names, "Total"],
        [2019, *range(10, 22), 186],
        [2020, *range(30, 42), 426],
    ]
    data = mt.read(save([["Población"], *rows]))
    assert data.values.tolist()[0] == [2019, "female", 0, 16] and len(data) == 24


def test_keys_in_one_cell_and_ages_in_codes(save):
    ages = {
        "TOTAL": 45,
        "UNK": 0,
        "Y1": 2,
        "Y2": 3,
        "Y3": ":",
        "Y_GE2": ":",
        "Y_LT1": 10,
        "Y_OPEN": 30,
    }
    rows = "".join(f"NR,F,{age},AT\t{n} \t{n} p\n" for age, n in ages.items())
    data = mt.read(
        save("unit,sex,age,geo\\TIME_PERIOD\t2019 \t2020 \n" + rows), value="deaths"
    )
    own = data.query("year == 2020")
    assert dict(zip(own.age, own.deaths)) == {0: 10, 1: 2, 2: 3, 3: 30}


def test_what_describes_single_numbers_is_no_label(save):
    header = "REF_DATE,GEO,Age group,Element,UOM,UOM_ID,VECTOR,VALUE,STATUS\n"
    elements = [
        ("Number of survivors (lx)", "Number", 223),
        ("Death probability (qx)", "Rate", 8),
    ]
    values = iter([1000, 0.1, 900, 0.2, 720, 1])
    rows = [
        f"2018/2020,Canada,{age},{name},{unit},{code},v{i}{code},{next(values)},\n"
        for i, age in enumerate(["0 years", "1 year", "2 years and over"])
        for name, unit, code in elements
    ]
    data = mt.read(save(header + "".join(rows)))
    assert data.values.tolist()[1] == ["Canada", 2018, 1, 0.2, 900]


def test_sex_codes_are_read_only_if_mortality_agrees(tables, save):
    coded = tables[["year", "sex", "age", "mx"]].replace(
        {"sex": {"male": "1", "female": "2"}}
    )
    with pytest.warns(mt.MortalityWarning, match="1 was read as male"):
        assert_frame_equal(
            mt.read(save(coded.to_csv(index=False))), tables[list(coded)]
        )
    swapped = coded.assign(sex=3 - coded.sex.astype(int)).to_csv(index=False)
    with pytest.raises(mt.InputError, match="the sex '1' is unknown"):
        mt.read(save(swapped))
    data = mt.read(save("Sex: 1 = women; 2 = men\n" + swapped))
    assert_frame_equal(data, tables[list(coded)])


def test_a_year_that_is_all_missing_is_left_out(save):
    content = "Death rates\nAge,1914,1915,1916\n0,.1,.,.3\n1+,.2,.,.4\n"
    with pytest.warns(mt.MortalityWarning, match=r"1 table .* left out \(1915\)"):
        assert mt.life_table(mt.read(save(content))).year.unique().tolist() == [
            1914,
            1916,
        ]


def test_a_life_table_database_table_cut_at_60(tables, save):
    cut = tables.query("year == 2005 and sex == 'male' and age <= 60")
    rows = [
        ["BRA", 4, 1, r.age, {0: 1, 1: 4}.get(r.age, 5), r.mx, r.qx, r.lx, r.ex]
        for r in cut.itertuples()
    ]
    header = [
        "Country",
        "TypeLT",
        "Sex",
        "Age",
        "AgeInt",
        "m(x)",
        "q(x)",
        "l(x)",
        "e(x)",
    ]
    with pytest.warns(mt.MortalityWarning, match="closed group"):
        assert mt.life_table(mt.read(save([header, *rows]))).ex.isna().all()


def test_a_printed_ex_far_from_the_rates_is_reported(tables, save):
    own = tables.query("year == 2005 and sex == 'male'")[["age", "mx", "ex"]]
    with pytest.warns(
        mt.MortalityWarning, match="line 2: the file has ex = 76.* give 73"
    ):
        mt.read(save(own.assign(ex=own.ex + 3).to_csv(index=False)))


def test_a_scale_is_proven_by_the_printed_ex(tables, save):
    own = tables[["year", "sex", "age", "mx", "ex"]]
    assert_frame_equal(
        mt.read(save(own.assign(mx=own.mx * 1000).to_csv(index=False))), own
    )


@pytest.mark.parametrize("row", [["=A3+4", "=B3*2"], [5, "=B3*2"]])
def test_formulas_with_no_stored_values(save, row):
    with pytest.raises(mt.InputError, match="line 4 has formulas"):
        mt.read(save(Sheet=[["age", "mx"], [0, 0.1], [1, 0.2], row]))


def test_a_formula_in_a_row_of_totals_does_no_harm(save):
    rows = [["age", "deaths"], [0, 1], [1, 2], ["Total", "=SUM(B2:B3)"]]
    assert mt.read(save(Sheet=rows)).deaths.tolist() == [1, 2]


def test_a_percentage_format_is_not_divided_again(save):
    path = save(Sheet=[["age", "mx (%)"], *zip(*RATES.values())])
    book = openpyxl.load_workbook(path)
    for cell in book.active["B"]:
        cell.number_format = "0.0%"
    book.save(path)
    assert mt.read(path).mx.tolist() == RATES["mx"]


def test_strict_open_xml(save, tmp_path):
    usual = save(Sheet=[list(RATES), *zip(*RATES.values())])
    with (
        zipfile.ZipFile(usual) as source,
        zipfile.ZipFile(tmp_path / "a.xlsx", "w") as strict,
    ):
        for name in source.namelist():
            content = source.read(name)
            for part in (b"spreadsheetml", b"officeDocument"):
                content = content.replace(
                    b"schemas.openxmlformats.org/%s/2006" % part,
                    b"purl.oclc.org/ooxml/" + part,
                )
            strict.writestr(name, content)
    assert_frame_equal(mt.read(tmp_path / "a.xlsx"), pd.DataFrame(RATES))


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz", None])
def test_r_files(tables, tmp_path, packing):
    frame = tables.astype({"sex": object, "year": "int32", "age": "int32"})
    rdata.write_rds(tmp_path / "a.rds", frame, compression=packing)
    assert_frame_equal(mt.read(tmp_path / "a.rds"), tables)
    rdata.write_rda(
        tmp_path / "a.rda", {"one": frame, "two": frame[:19]}, compression=packing
    )
    assert len(mt.read(tmp_path / "a.rda", sheet="two")) == 19


@pytest.mark.parametrize("version", [114, 118])
def test_stata_files_with_labelled_values(tables, tmp_path, version):
    frame = tables.astype({"sex": "category", "mx": "float32"})
    frame.to_stata(tmp_path / "a.dta", write_index=False, version=version)
    assert_frame_equal(mt.read(tmp_path / "a.dta"), tables, check_exact=True)


def test_what_the_library_writes_is_understood(tmp_path):
    table = mt.log_quadratic("male", q5=0.05)
    mt.write(table, tmp_path / "a.csv")
    assert_frame_equal(mt.read(tmp_path / "a.csv"), table)


@pytest.mark.parametrize(
    "awkward",
    [
        lambda line: line,
        lambda line: line + ",,",
        lambda line: line + "\n\n",
        lambda line: line.replace("r", '"\nr', 1).replace(",", '",', 1),
        lambda line: ",".join(line.split(",")[:-1]) + ",..",
        lambda line: line + " p",
    ],
    ids=["plain", "ragged", "blank lines", "line break", "missing", "flag"],
)
def test_long_files_read_as_short_ones_do(save, monkeypatch, awkward):
    """Later blocks go to pandas, and their numbers are not kept as text."""
    lines = ["name,code,version,age,deaths,exposure"]
    for region in range(120, 0, -1):
        for age in range(10):
            line = (
                f"r{region},{region // 2:02},{region / 100:.2f},{age},{region * age},"
            )
            line += repr(1e3 / region + age / 7)
            lines.append(awkward(line) if (region, age) == (30, 5) else line)
    path = save("\n".join(lines))
    monkeypatch.setattr(text, "BLOCK", 1 << 14)
    in_blocks = mt.read(path)
    monkeypatch.setattr(text, "FIRST_BLOCK", 1 << 20)
    assert_frame_equal(in_blocks, mt.read(path), check_exact=True)
    assert {"01", "0.10"} <= {*in_blocks.code, *in_blocks.version}
    assert in_blocks.exposure.max() == approx(1000 + 9 / 7)


def test_a_workbook_is_audited_to_the_digits_that_it_shows(tables, save):
    own = tables.query("year == 2005 and sex == 'male'")[["age", "qx", "lx"]].round(5)
    own.loc[own.age == 20, "qx"] = 0.02  # for 0.01571 or so, and typed as 0.02000
    path = save(Sheet=[list(own), *own.values.tolist()])
    assert mt.audit(path).ok  # it shows 0.02
    book = openpyxl.load_workbook(path)
    for cell in book.active["B"]:
        cell.number_format = "0.00000"
    book.save(path)
    assert mt.audit(path).findings[["age", "printed"]].values.tolist() == [
        [20, "0.02000"]
    ]


def test_a_long_file_with_decimal_commas(save):
    rows = [f"r{i};{age};{age};{i},{age}5" for i in range(200) for age in range(10)]
    rows[-1] = rows[-1].replace(";199,", ";1.199,")
    data = mt.read(save("\n".join(["region;age;deaths;exposure", *rows])))
    assert data.exposure.sum() == approx(10 * sum(range(200)) + 200 * 5 + 1000)

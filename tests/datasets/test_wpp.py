import numpy as np
import pandas as pd
import pytest
from babel.core import Locale, get_global
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mortality as mt
from mortality.datasets import wpp
from mortality.datasets.countries import spellings
from mortality.resources import downloaded

pytestmark = pytest.mark.needs("wpp")


@pytest.fixture(scope="module")
def parsed():
    """R's file of rates, which takes seconds to parse."""
    return wpp._read(downloaded("wpp2024/mx5dt.rda"))


@pytest.fixture(scope="module", autouse=True)
def parsings(parsed, tmp_path_factory):
    """Keeps these tests out of the user's cache, and lists each parsing of the rates."""
    asked, read = [], wpp._read
    paths = {
        f"wpp2024/{name}" for name in ("mx5dt.rda", "e05dt.rda", "UNlocations.txt")
    }
    found = {path: downloaded(path) for path in paths}

    def read_once(path):
        if path.stem != "mx5dt":
            return read(path)
        asked.append(path)
        return parsed.copy()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wpp, "_read", read_once)
        patch.setattr(wpp, "downloaded", found.get)
        patch.setenv("MORTALITY_CACHE", str(tmp_path_factory.mktemp("cache")))
        wpp._rates.cache_clear()
        yield asked


@pytest.fixture
def cache(tmp_path, monkeypatch, parsings):
    monkeypatch.setenv("MORTALITY_CACHE", str(tmp_path / "cache"))
    parsings.clear()
    return tmp_path / "cache"


def as_a_new_process():
    wpp._rates.cache_clear()
    return mt.load("wpp", country="Kenya")


def test_every_life_expectancy_is_the_uns_to_two_decimals():
    ours = mt.life_table(mt.load("wpp")).query("age == 0")
    both = ours.merge(mt.load("wpp-e0"), on=["country", "year", "sex"], how="outer")
    assert len(both) == 236 * 14 * 3
    assert_allclose(both.ex, both.e0, rtol=0, atol=0.005, equal_nan=False)


def test_one_country_has_the_files_own_rates(parsed):
    kenya = mt.load("wpp", country="Kenya", projections=True)
    assert list(kenya) == ["year", "sex", "age", "mx", "projected"]
    rows = parsed.query("country_code == 404 and period == '2050-2055'")
    for sex, column in [("female", "mxF"), ("male", "mxM"), ("total", "mxB")]:
        ours = kenya[(kenya.year == 2050) & (kenya.sex == sex)]
        assert ours.mx.tolist() == rows[column].tolist()


@pytest.mark.parametrize("name", ["wpp", "wpp-e0"])
def test_estimates_end_before_the_first_period_with_a_projected_year(name):
    years = mt.load(name, country="Kenya").year.unique()
    assert years.tolist() == list(range(1950, 2020, 5))


def test_projections_are_marked_and_stay_marked():
    rates = mt.load("wpp", country="Kenya", projections=True)
    assert rates.year[rates.projected].unique().tolist() == list(range(2020, 2100, 5))
    estimates = rates[~rates.projected].drop(columns="projected")
    assert_frame_equal(estimates, mt.load("wpp", country="Kenya"))
    for table in (mt.life_table(rates), mt.survival_ratios(rates)):
        assert table.projected.equals(table.year >= 2020)
    assert mt.cohort_table(rates, born=1950).projected.all()


@pytest.mark.parametrize(
    ("asked", "name"),
    [
        (170, "Colombia"),
        (np.int64(170), "Colombia"),
        ("004", "Afghanistan"),
        (" COLOMBIA ", "Colombia"),
        ("Türkiye", "Turkiye"),
        ("Bolivia", "Bolivia (Plurinational State of)"),
        ("St. Lucia", "Saint Lucia"),
        ("The Gambia", "Gambia"),
        ("Trinidad & Tobago", "Trinidad and Tobago"),
        ("Vietnam", "Viet Nam"),
        ("South Korea", "Republic of Korea"),
        ("North Korea", "Dem. People's Republic of Korea"),
        ("Congo", "Congo"),
        ("DR Congo", "Democratic Republic of the Congo"),
        ("Niger", "Niger"),
        ("USA", "United States of America"),
        ("World", "World"),
        ("COL", "Colombia"),
        ("co", "Colombia"),
        ("NA", "Namibia"),
        ("ST", "Sao Tome and Principe"),
        ("XKX", "Kosovo (under UNSC res. 1244)"),
        ("España", "Spain"),
        ("ESPANA", "Spain"),
        ("Argelia", "Algeria"),
        ("el Perú", "Peru"),
        ("Estados Unidos", "United States of America"),
        ("Corea del Sur", "Republic of Korea"),
        ("Costa de Marfil", "Cote d'Ivoire"),
        ("República Democrática del Congo", "Democratic Republic of the Congo"),
        ("Mundo", "World"),
    ],
)
def test_names_and_codes(asked, name):
    assert set(mt.load("wpp", country=[asked]).country) == {name}


@pytest.mark.parametrize(
    ("asked", "offers"),
    [
        ("Columbia", ["Colombia"]),
        ("Alemana", ["Germany"]),
        ("Korea", ["Dem. People's Republic of Korea", "Republic of Korea"]),
        ("Virgin Islands", ["British Virgin Islands", "United States Virgin Islands"]),
    ],
)
def test_a_near_miss_is_offered_names_that_work(asked, offers):
    with pytest.raises(mt.InputError, match="Did you mean") as error:
        mt.load("wpp", country=["Kenya", asked])
    assert all(repr(name) in str(error.value) for name in [asked, *offers])
    assert set(mt.load("wpp", country=offers).country) == set(offers)


def test_every_country_has_iso_codes_and_a_spanish_name_of_its_own():
    codes = wpp._rates(downloaded(wpp.RATES))[0]
    spanish, aliases = Locale("es").territories, get_global("territory_aliases")
    for code, name in wpp._chosen(None, codes).drop([412, 583]).items():
        [two] = aliases[f"{code:03}"]
        own = spellings(code)
        assert any(len(word) == 3 and word.isalpha() for word in own)
        asked = [name, two, spanish[two], *own]
        assert wpp._chosen(asked, codes).tolist() == [name]


@pytest.mark.parametrize("asked", ["DDR", 280, "SUN", "YUG"])
def test_a_former_state_is_not_taken_for_its_successor(asked):
    with pytest.raises(mt.InputError, match="no rates for"):
        mt.load("wpp", country=asked)


def test_a_far_miss_is_offered_the_list():
    with pytest.raises(mt.InputError, match="To list the countries") as error:
        mt.load("wpp", country="Atlantis")
    assert "Did you mean" not in str(error.value)


@pytest.mark.parametrize("name", ["wpp", "wpp-e0"])
def test_many_countries_equal_one_at_a_time(name):
    together = mt.load(name, country=["Peru", "Japan", 604])
    each = [mt.load(name, country=c).assign(country=c) for c in ("Japan", "Peru")]
    assert_frame_equal(together, pd.concat(each, ignore_index=True), check_like=True)


def test_editing_a_result_does_not_change_the_next():
    first = mt.load("wpp", country="Kenya")
    first.loc[:, "mx"] = 0.0
    assert (mt.load("wpp", country="Kenya").mx > 0).all()


def test_the_file_is_parsed_once(cache, parsings):
    assert_frame_equal(as_a_new_process(), as_a_new_process(), check_exact=True)
    assert len(parsings) == 1


def flip(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: b"not an archive",
        lambda content: content[: len(content) // 2],
        lambda content: flip(content, len(content) // 2),
    ],
    ids=["empty", "something else", "cut off", "one bit"],
)
def test_a_damaged_copy_is_replaced(cache, parsings, damage):
    sound = as_a_new_process()
    [copy] = cache.rglob("*.npz")
    copy.write_bytes(damage(copy.read_bytes()))
    for _ in range(2):
        assert_frame_equal(as_a_new_process(), sound, check_exact=True)
        assert len(parsings) == 2


def test_a_cache_that_cannot_be_written_is_done_without(cache):
    cache.write_text("a file, where the folder should be")
    assert len(as_a_new_process()) == 14 * 3 * 22

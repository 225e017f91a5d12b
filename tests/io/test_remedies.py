"""Every option that a message names is applied, as it is printed, and must work."""

import re

import pytest

import mortality as mt

AGES = [0, 1, *range(5, 90, 5)]
MX = [
    0.02,
    0.001,
    *(round(0.0004 + 0.00004 * 1.095**age, 5) for age in AGES[2:-1]),
    0.2,
]


def file(header, row, extra=""):
    return "\n".join([header, *(row(age, mx) for age, mx in zip(AGES, MX)), extra])


def twice(header, row, first, second):
    rows = [file("", lambda a, m, k=k: row(k, a, m)).strip() for k in (first, second)]
    return "\n".join([header, *rows])


# A file, and what to put for the capitals in a remedy. Each must give the rates above.
REFUSED = {
    "decimal": (file("age;deaths;pop", lambda a, m: f"{a};{m * 1e5:,.0f};100000"), {}),
    "per 1,000": (file("age,mx", lambda a, m: f"{a},{m * 1e3:g}"), {}),
    "per 100,000": (file("age,mx", lambda a, m: f"{a},{m * 1e5:g}"), {}),
    "per 100": (file("age,mx", lambda a, m: f"{a},{m * 100:g}"), {}),
    "a header that overstates": (
        file("age,mx (per 1000)", lambda a, m: f"{a},{m}"),
        {},
    ),
    "role": (file("age,Kuolleisuus", lambda a, m: f"{a},{m}"), {"ROLE": "mx"}),
    "a header that is a letter": (
        file("age,b", lambda a, m: f"{a},{m}"),
        {"ROLE": "mx"},
    ),
    "no header": (file("", lambda a, m: f"{a},{m}"), {"ROLE": "mx"}),
    "value": (file("age,2019,2020", lambda a, m: f"{a},{m},{m}"), {"ROLE": "mx"}),
    "places across": (
        file("age,North,South", lambda a, m: f"{a},{m},{m}"),
        {"ROLE": "mx"},
    ),
    "a measure": (
        file("age,Indicator,Value", lambda a, m: f"{a},Kuolleisuus,{m}"),
        {"ROLE": "mx"},
    ),
    "two columns": (file("age,mx,rate", lambda a, m: f"{a},{m},{m}"), {}),
    "a label for each row": (file("id,age,mx", lambda a, m: f"r{a},{a},{m}"), {}),
    "a column with no sex": (file("age,mx,mx male", lambda a, m: f"{a},{m},{m}"), {}),
    "one sex": (file("sex,age,mx", lambda a, m: f"M,{a},{m}"), {"SEX": "male"}),
    "sexes": (
        twice("sex,age,mx", lambda k, a, m: f"{k},{a},{m}", "Miehet", "Naiset"),
        {"SEX": ["male", "female"]},
    ),
    "an empty sex": (
        file("sex,age,mx", lambda a, m: f"{'male' * (a == 5)},{a},{m}"),
        {},
    ),
    "years": (file("year,age,mx", lambda a, m: f"Reiwa 2,{a},{m}"), {}),
    "an age": (file("age,mx", lambda a, m: f"{a or 'alle 1 v'},{m}"), {"AGE": "0"}),
    "an age with no header": (
        file("Ikä,mx", lambda a, m: f"{a or 'alle 1 v'},{m}"),
        {"AGE": "0"},
    ),
    "a total": (
        file("age,mx", lambda a, m: f"{a},{m}", "Yhteensä,0.01"),
        {"AGE": "total"},
    ),
    "a code for an age": (
        file("age,mx", lambda a, m: f"{a},{m}", "999,0.01"),
        {"AGE": "total"},
    ),
    "a sign for missing": (
        file("age,mx,ax", lambda a, m: f"{a},{m},{'ei $' * (a == 5)}"),
        {},
    ),
    "a numeric group": (twice("age,mx,area", lambda k, a, m: f"{a},{m},{k}", 1, 2), {}),
    "a group with empty cells": (
        twice("area,age,mx", lambda k, a, m: f"{k},{a},{m}", "", "North"),
        {},
    ),
    "cells beyond the header": (
        file("age,mx", lambda a, m: f"{a},{m},{a * 7 % 11}"),
        {},
    ),
    "thousands": (
        file("age,deaths x 1000,pop", lambda a, m: f"{a},{m * 100:g},100000"),
        {},
    ),
    "encoding": (
        file("age,mx,地域", lambda a, m: f"{a},{m},、").encode("shift-jis"),
        {"NAME": "shift-jis"},
    ),
}
# Where a message offers a choice, the remedies that are true of the file.
TRUE = {
    "decimal": [0],
    "a header that overstates": [0],
    "thousands": [0],
    "places across": [1],
}


def filled(flags, words):
    words = {
        name: iter(w if isinstance(w, list) else [w] * 9) for name, w in words.items()
    }
    return [
        re.sub(r"\b[A-Z]{3,}$", lambda found: next(words[found[0]]), f) for f in flags
    ]


@pytest.mark.parametrize("name", REFUSED)
def test_each_remedy_works(save, run, remedies, name):
    content, words = REFUSED[name]
    path = save(content)
    refusal = run("lifetable", path)
    offered = remedies(refusal.stderr)
    assert refusal.exit_code == 2 and offered
    for flags in [offered[i] for i in TRUE.get(name, range(len(offered)))]:
        result = run("lifetable", path, *filled(flags, words))
        assert result.exit_code == 0, result.stderr
        assert result.table.mx.tolist() == pytest.approx(MX * (len(result.table) // 19))


@pytest.mark.parametrize("name", [name for name in REFUSED if name != "encoding"])
def test_inspect_asks_what_read_asks(save, remedies, name):
    path = save(REFUSED[name][0])
    with pytest.raises(mt.InputError) as refusal:
        mt.read(path)
    layout = mt.inspect(path)
    assert remedies(layout.questions[0]) == remedies(str(refusal.value))
    assert "To settle first" in repr(layout)


def test_several_sheets(save, run, remedies):
    rows = [["age", "mx"], *zip(AGES, MX)]
    path = save(**{'The "North" ($)': rows, "South": rows})
    offered = remedies(run("lifetable", path).stderr)
    assert [len(run("lifetable", path, *flags).table) for flags in offered] == [19, 38]


def test_years_that_it_does_not_have(save, run, remedies):
    path = save(twice("year,age,mx", lambda k, a, m: f"{k},{a},{m}", 2018, 2019))
    [flags] = remedies(run("lifetable", path, "--years", 1990).stderr)
    assert set(run("lifetable", path, *flags).table.year) == {2019}


def test_no_ages_are_found(save, run, remedies):
    path = save("Ikä,mx\n0,.02\n1,.001\n5,.03\n")
    [flags] = remedies(run("lifetable", path).stderr)
    assert run("lifetable", path, *flags).table.age.tolist() == [0, 1, 5]
    assert re.search(r"A +B\n +1 +Ikä +mx\n +2 +0 +.02", run("inspect", path).stdout)


def test_a_question_about_the_second_file_names_its_own_flags(save, run, remedies):
    deaths = save(file("age,deaths", lambda a, m: f"{a},{m * 1e5:.0f}"), "deaths.csv")
    people = save(file("age;pop", lambda a, m: f"{a};100.000"), "people.csv")
    _, flags = remedies(run("lifetable", deaths, "--exposure", people).stderr)
    assert flags == ["--exposure-decimal", ","]
    assert run(
        "lifetable", deaths, "--exposure", people, *flags
    ).table.mx.tolist() == pytest.approx(MX)


def test_a_note_about_the_second_file_names_its_own_flags(save, run, remedies):
    deaths = save(file("age,deaths", lambda a, m: f"{a},{m * 1e5:.0f}"), "deaths.csv")
    people = save(file("age,pop,Osuus", lambda a, m: f"{a},100000,{m}"), "people.csv")
    [flags] = remedies(run("lifetable", deaths, "--exposure", people).stderr)
    assert flags == ["--exposure-column", "C=ROLE"]
    flags = filled(flags, {"ROLE": "ignore"})
    assert not run("lifetable", deaths, "--exposure", people, *flags).stderr


def test_one_count_on_1_january(save, run, remedies):
    deaths = save(file("age,deaths", lambda a, m: f"{a},{m * 1e5:.0f}"), "deaths.csv")
    people = save(
        file("Population on 1 January\nage,pop", lambda a, m: f"{a},100000"),
        "people.csv",
    )
    [flags] = remedies(run("lifetable", deaths, "--exposure", people).stderr)
    assert run(
        "lifetable", deaths, "--exposure", people, *flags
    ).table.mx.tolist() == pytest.approx(MX)


@pytest.mark.parametrize(
    ("content", "words", "column"),
    [
        (
            file("age,mx,Osuus", lambda a, m: f"{a},{m},{0.1 if a < 5 else 2.4}"),
            {"ROLE": "ax"},
            "ax",
        ),
        (file("age;mx", lambda a, m: f"{a};{m};{a % 7}").replace(",", ";"), {}, "C"),
    ],
    ids=["not understood", "no header"],
)
def test_the_remedy_in_a_note_silences_it(save, run, remedies, content, words, column):
    path = save(content)
    [flags] = remedies(run("lifetable", path).stderr)
    assert not run("lifetable", path, *filled(flags, words)).stderr
    name, role = filled(flags, words)[1].split("=")
    assert column in mt.read(path, columns={name: role})


def test_inspect_gives_the_reasons(tables, save):
    own = tables.query("year == 2005 and sex == 'male'")
    rows = zip(own.age, own.qx * 1000, own.lx)
    layout = mt.inspect(save([["Men"], ["Ikä", "Vaara", "Elossa"], *rows]))
    [table] = layout.tables
    assert table.range == "A3:C21" and table.sections[0].labels == {"sex": "male"}
    assert [(c.role, c.per) for c in table.columns] == [
        ("age", 1),
        ("qx", 1000),
        ("lx", 1),
    ]
    for words in (
        "rise like ages",
        "qx, per 1,000",
        "starts at a radix",
        "It gives 1 table",
    ):
        assert words in repr(layout)

import csv

import numpy as np
import pandas as pd
import pytest

import mortality as mt
from mortality.book import check_answer, check_values, hints
from mortality.book.helpers import answer_key
from mortality.book.running import notebooks
from mortality.resources import BOOK

TABLE = mt.life_table(mt.load("colombia").query("year == 2005 and sex == 'male'"), 1)
TABLE = TABLE.set_index("age")


@pytest.mark.parametrize(
    ("answer", "right", "decimals", "reply"),
    [
        (2.504, 2.5, 2, "Correct: 2.50"),
        (pd.Series([2.5]), 2.5, 2, "Correct"),
        (2.51, 2.5, 2, "Nearly"),
        (2.6, 2.5, 2, "Not yet. The answer is checked to 2 decimals."),
        (None, 2.5, 2, "Put your"),
        ("x", 2.5, 2, "single number, not a str"),
        (TABLE.qx, 2.5, 2, "single number, not a Series"),
        (np.nan, 2.5, 2, "different labels"),
        (1e308, 2.5, 2, "single number"),
        (0, 2.5, 2, "checked to"),
        (58.7, 0.587, 2, "Give a share"),
        (0.587, 58.7, 1, "Give a percentage"),
        (3.42, 0.00342, 5, "1,000 times too large"),
        (0.00342, 342, 0, "100,000 times too small"),
        (-2.39, 2.39, 2, "sign"),
        (0.77, 0.23, 2, "those who survive"),
        (0.02, 0.1 / 1.05, 4, "Is that a rate?"),
        (0.02, 1 - np.exp(-0.1), 5, "Is that a rate?"),
        (0.144, 0.144 / 1.072, 3, "Is that a rate?"),
        (0.1 / 1.05, 0.02, 4, "Is that a probability?"),
        (1 / 4.78, 4.78, 2, "upside down"),
        (np.log(4.78), 4.78, 2, "logarithm"),
        (np.log10(478), np.log(478), 2, "natural"),
        (0.37**2, 0.37, 3, "variance"),
    ],
)
def test_the_reply_to_a_number(answer, right, decimals, reply, capsys):
    check_answer(answer, answer_key(right, decimals))
    assert reply in capsys.readouterr().out


def test_an_answer_that_is_merely_wrong_seldom_gets_a_hint(capsys):
    random = np.random.default_rng(0)
    for right in 10 ** random.uniform(-1, 2, 500):
        check_answer(right * random.uniform(1.2, 3), answer_key(right, 2))
    assert capsys.readouterr().out.count("checked to") > 475


def test_every_particular_hint_is_met_in_its_chapter():
    """A hidden cell makes the mistake, so a hint cannot outlive its exercise."""
    with (BOOK / "course/hints.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(hints.particular()) > 0
    met = {
        (notebook.name, line)
        for notebook in notebooks.stored()
        for cell in notebook.code
        if "mistake" in notebooks.tags(cell)
        for line in notebooks.printed_by(cell).splitlines()
    }
    gaps = [
        cell.source
        for notebook in notebooks.stored()
        for cell in notebook.code
        if "exercise" in notebooks.tags(cell)
    ]
    for row in rows:
        assert sum(f'"{row["key"]}"' in gap for gap in gaps) == 1, row
        assert (f"book/{row['chapter']}.ipynb", f"Not yet. {row['hint']}") in met


@pytest.mark.parametrize(
    ("yours", "right", "reply"),
    [
        (None, TABLE.qx, "Fill the gap"),
        (TABLE.qx.iloc[::-1], TABLE.qx, "Correct"),
        (TABLE.qx.tolist(), TABLE.qx, "Correct"),
        (TABLE.qx.reset_index(drop=True), TABLE.qx, "Correct"),
        (TABLE.lx.diff(), TABLE.lx.diff().dropna(), "Correct"),
        (TABLE.qx * 100, TABLE.qx, "percentage"),
        (TABLE.lx * 1e5, TABLE.lx, "100,000 times too large"),
        (TABLE.mx, TABLE.qx, "The rate."),
        (TABLE.px.cumprod(), TABLE.lx, "one row early"),
        (TABLE.lx.shift(), TABLE.lx, "one row late"),
        (TABLE.lx.to_numpy()[::-1], TABLE.lx, "reverse"),
        (TABLE.qx.where(TABLE.n < 99), TABLE.qx, "open group"),
        (TABLE.lx.replace(1, np.nan), TABLE.lx, "empty cell"),
        (TABLE.ex.mask(TABLE.index == 20, 1), TABLE.ex, "1 of 19 differ"),
        (TABLE.qx.iloc[:-1], TABLE.qx, "is 18, and should be 19"),
        ("qx", TABLE.qx, "this is a str"),
        (np.nan, 0.3, "pairs by label"),
        (0.105, 0.104852, "unrounded"),
        (0.31, 0.3, "You have 0.31, and the library 0.3"),
    ],
)
def test_the_reply_to_a_gap(yours, right, reply, capsys):
    check_values(yours, right, (TABLE.mx, "The rate."))
    assert reply in capsys.readouterr().out

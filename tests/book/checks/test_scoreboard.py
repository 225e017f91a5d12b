"""The conclusions' guards, the counts, and what the README and the front page may say."""

import base64
import copy
import json
import re
import shutil
from collections import Counter
from dataclasses import replace

import pytest

import mortality as mt
from mortality.book.checks import checking
from mortality.book.checks.scoreboard import Scoreboard
from mortality.book.running import notebooks
from mortality.replication import conclusions, statements
from mortality.replication.formatting import FAR
from mortality.replication.printed import PUBLISHED, papers, restated
from mortality.resources import BOOK, ROOT

STORED = notebooks.stored()
BOARD = Scoreboard.of(STORED)
RIFFE = [notebook for notebook in STORED if notebook.paper == "riffe2025"]


def with_outcomes(key, change, field=4):
    """Riffe's notebooks, with one conclusion's stored outcomes, or another field, changed."""
    changed = [replace(n, node=copy.deepcopy(n.node)) for n in RIFFE]
    for output in (o for n in changed for cell in n.code for o in cell.outputs):
        lines = output.get("metadata", {}).get(conclusions.CONCLUSIONS, [])
        if lines and (fields := json.loads(lines[0]))[1] == key:
            fields[field] = change(fields[field])
            lines[0] = json.dumps(fields)
    return changed


@pytest.fixture
def listing(tmp_path, monkeypatch):
    """A copy of Riffe's conclusions.csv, which the checks then read."""
    shutil.copytree(PUBLISHED, tmp_path / "published")
    monkeypatch.setattr(statements, "PUBLISHED", tmp_path / "published")
    return tmp_path / "published/riffe2025/conclusions.csv"


@pytest.mark.parametrize(
    "change",
    [lambda cases: cases[::-1], lambda cases: cases[1:]],
    ids=["the same count from other cases", "a case dropped"],
)
def test_changed_outcomes_are_caught(change):
    before = with_outcomes("heaping", lambda cases: "0" + cases[1:])
    after = with_outcomes("heaping", lambda cases: change("0" + cases[1:]))
    assert checking.problems(before, before, "riffe2025") == []
    (problem,) = checking.problems(before, after, "riffe2025")
    assert "'heaping': the outcomes changed" in problem


def test_a_finding_of_ours_need_not_hold():
    failed = with_outcomes("recipe", lambda cases: "0" + cases[1:])
    assert checking.problems(failed, failed, "riffe2025") == []


def test_a_changed_range_is_caught():
    after = with_outcomes("repairs", lambda _: "0.049 years", field=8)
    (problem,) = checking.problems(RIFFE, after, "riffe2025")
    assert "is now 'Reproduced: 0.049 years" in problem


def test_riffes_evidence_is_one_notebook_and_names_every_stated_case():
    assert [n.name for n in notebooks.stored("riffe2025")] == [
        "book/replications/riffe2025.ipynb"
    ]
    records, concluded = BOARD.own("riffe2025")
    theirs = [one for one in concluded if one.source == "paper"]
    assert {one.notebook for one in [*records, *theirs]} == {RIFFE[0].name}
    assert all(one.assessed for one in concluded)


@pytest.mark.parametrize("paper", papers())
def test_each_headline_is_a_claim(paper):
    assert {one.key for one in BOARD.headlines(paper)} == set(
        papers()[paper].get("headlines", statements.listed_conclusions(paper))
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\nrises,", "\nnew,paper,It is so.\nrises,", "'new' has 0 verdicts"),
        ("show age heaping", "show no age heaping", "judged in other words"),
        ("heaping,paper", "heaping,ours", "judged in other words"),
        ("\nrises,", "\nfalls,", "'rises' has a verdict, but is not in"),
    ],
)
def test_the_list_and_the_verdicts_must_match(listing, old, new, message):
    listing.write_text(listing.read_text("utf-8").replace(old, new), "utf-8")
    assert any(message in p for p in checking.problems(RIFFE, RIFFE, "riffe2025"))


def test_a_conclusion_has_only_one_verdict():
    twice = [*RIFFE, *(n for n in RIFFE if n.path.stem == "riffe2025")]
    assert "has 2 verdicts" in checking.problems(twice, twice, "riffe2025")[0]


@pytest.mark.parametrize(
    "row", ["rises,paper,Again.", "a,theirs,So.", "a,paper,", "a,paper,So, and so."]
)
def test_a_badly_made_row_is_named(listing, row):
    listing.write_text(listing.read_text("utf-8") + row, "utf-8")
    with pytest.raises(mt.InputError, match=r"conclusions.csv, line \d+"):
        statements.listed_conclusions("riffe2025")


def test_a_list_as_a_spreadsheet_saves_it(listing):
    clean = statements.listed_conclusions("riffe2025")
    listing.write_text(listing.read_text("utf-8") + ",,\n", "utf-8-sig", newline="\r\n")
    assert statements.listed_conclusions("riffe2025") == clean


def test_the_readme_gives_the_headline_verdicts_and_no_others():
    def verdict(one):
        choices = [re.split(r":| \(", choice)[0] for choice in one.turns_on]
        depends = f"; depends on {' and '.join(choices)}" * bool(
            one.assessed and choices
        )
        return one.word + ", on substitute data" * bool(one.substitute) + depends

    rows = [
        f"| {about['citation'] if i == 0 else ''} | {'**Ours:** ' * (one.source == 'ours')}"
        f"{one.statement} | {verdict(one)} |"
        for key, about in papers().items()
        for i, one in enumerate(BOARD.headlines(key))
        if "part" in about
    ]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    section = readme.split("## What it found")[1].split("\n## ")[0]
    assert re.findall(r"^\|.*", section, re.M)[2:] == rows, "\n".join(rows)


def test_the_front_pages_summary_is_true():
    for key in ["riffe2025", "ferguson2008", "sanchez2025"]:
        own = [r.verdict for r in BOARD.records if r.paper == key and not r.restates]
        assert own.count("reproduced") > (len(own) - own.count("input")) / 2
    for key in ["diaz2018", "diazrojo2020"]:
        gaps = [r.gap for r in BOARD.own(key)[0] if r.gap is not None]
        assert 0.4 < sum(abs(gap) > FAR for gap in gaps) / len(gaps) < 0.6


def test_the_front_picture_is_the_closing_chapters():
    (closing,) = [n for n in STORED if n.path.stem == "cost-of-violence"]
    outputs = (
        output.get("data", {}) for cell in closing.code for output in cell.outputs
    )
    first = next(data["image/png"] for data in outputs if "image/png" in data)
    assert (BOOK / "years-lost.png").read_bytes() == base64.b64decode(first)


def test_the_closing_chapters_summary_is_true():
    for key in ["ferguson2008", "diaz2018", "diazrojo2020", "sanchez2025"]:
        own = [c for c in BOARD.own(key)[1] if c.source == "paper" and c.tried]
        assert any(one.turns_on for one in own)
        assert sum(bool(one.substitute) for one in own) > len(own) / 2


def test_a_restated_cell_keeps_its_record_and_is_counted_once():
    own = [record for record in BOARD.records if record.paper == "ferguson2008"]
    repeats = {r.cell[1:]: r.restates for r in own if r.restates}
    assert repeats["table2", "male 15", "px"] == "table1/male 15/qx"
    assert ("table2", "male 95", "px") not in repeats  # its digits are not 1 - qx
    once = sum(r.verdict == "reproduced" and not r.restates for r in own)
    head = next(BOARD.lines("ferguson2008", numbers=True))
    assert f" {once} reproduced" in head and f"{len(repeats)} restated" in head


def test_counting_once_hides_no_failure():
    verdict = {(r.paper, "/".join(r.cell[1:])): r.verdict for r in BOARD.records}
    for r in BOARD.records:
        if r.restates and r.verdict in ("explained", "differs"):
            assert verdict[r.paper, r.restates] == r.verdict, r


@pytest.mark.parametrize("paper", papers())
def test_no_column_repeats_another_tables_unless_declared(paper):
    declared, seen, pairs = restated(paper), {}, Counter()
    own = [r for r in BOARD.records if r.paper == paper and r.cell not in declared]
    for r in own:
        first = seen.setdefault((r.row, r.column, r.printed), r.item)
        pairs[first, r.item, r.column] += first != r.item
    assert max(pairs.values()) <= 5, pairs.most_common(1)
    for item, about in papers()[paper]["items"].items():
        used = {name for cell in declared if cell[1] == item for name in cell[2:]}
        assert set(about.get("restates", ())) <= used


def test_the_book_never_explains_by_a_bare_truth_value():
    assert not [r.cell for r in BOARD.records if r.on_trust]

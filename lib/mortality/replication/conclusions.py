"""`conclude`: whether a claim is true as stated, and whether that is robust."""

import json
import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from html import escape
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import instance, listed, one_of, refuse, whole_number
from mortality.errors import InputError, ReplicationError
from mortality.replication import counting, formatting
from mortality.replication.printed import label, papers
from mortality.replication.robustness import Assessment, Grid, by_case
from mortality.replication.statements import RETIRED, listed_conclusions

CONCLUSIONS = "mortality_conclusions"  # the record's key in a cell output's metadata
AS_STATED = {
    "reproduced": "true on the paper's data, by the method that it states",
    "explained": "true on the paper's data only with a step that it does not state",
    "differs": "not true on the paper's data, by the method that it states",
    "agrees": "true on substitute data, which we used for want of the paper's own",
    "disagrees": "not true on substitute data, which does not show that the paper erred",
    "untestable": "cannot be tested with the data or the software at hand",
    "shown": "a claim of our own, which our test supports",
    "not shown": "a claim of our own, which our test does not support",
}
VERDICTS = {  # for a count of all the cases
    "holds": "true in every case tried",
    "mixed": "true in some cases, and false in others",
    "fails": "true in no case tried",
    "untested": "cannot be tried on the data at hand",
}
_COUNT = re.compile(r"holds|mixed|fails|untested|\d+ of \d+")
_FIELDS = (
    "paper key statement source held tried verdict note notebook executed "
    "as_stated robust_to turns_on headline"
)


@dataclass(frozen=True, repr=False)
class Conclusion:
    """A claim and its verdict. As a cell's last line, it shows and emits them.

    Attributes:
        source: "paper" if the paper makes the claim, and "ours" if the book does.
        outcomes: A 1 or a 0 for each case, in the order given.
        substitute: The data that stood in for the paper's, if any did.
        note: All that qualifies the verdict.
        result: The quantity in the stated case, and any part of the scope where it fails.
        robust_to: The choices that do not change the verdict, each with its range.
        turns_on: Those that do.
        headline: Whether the claim is in the summary of its paper.
    """

    paper: str
    key: str
    statement: str
    source: str
    outcomes: str
    substitute: str
    note: str
    notebook: str = ""
    executed: bool = True
    assessed: str = (
        ""  # the verdict on the stated case; empty if cases were only counted
    )
    result: str = ""
    robust_to: tuple[str, ...] = ()
    turns_on: tuple[str, ...] = ()
    headline: bool = False

    @property
    def as_stated(self) -> str | None:
        """The verdict on the stated case. None if none was named and the cases disagree."""
        if self.assessed or self.verdict == "mixed":
            return self.assessed or None
        return _as_stated(self.held > 0 if self.tried else None, self)

    @property
    def held(self) -> int:
        return self.outcomes.count("1")

    @property
    def tried(self) -> int:
        return len(self.outcomes)

    @property
    def verdict(self) -> str:
        """From the count of all cases: "holds", "mixed", "fails" or "untested"."""
        if not self.tried:
            return "untested"
        return {0: "fails", self.tried: "holds"}.get(self.held, "mixed")

    @property
    def count(self) -> str:
        """That count in words, as in "mixed, 8 of 14"."""
        cases = f", {self.held} of {self.tried}" if self.tried else ""
        return self.verdict + cases + ", on substitute data" * bool(self.substitute)

    @property
    def word(self) -> str:
        """The verdict that a summary shows."""
        return self.as_stated or "mixed"

    @property
    def answer(self) -> str:
        """Both answers in words, as in "Reproduced: 9.3 years. Depends on ..."."""
        return self._answer(self.robust_to)

    def _answer(self, robust_to: Sequence[str]) -> str:
        aside = ", on substitute data" * bool(self.substitute and self.tried)
        verdict = self.word.capitalize() + aside
        if not self.as_stated:
            # `remarks` has the choices, whose names need the context of their own page.
            return (
                f"{verdict}: true under some choices of method, and false under others."
            )
        sentences = [f"{verdict}: {self.result}" if self.result else verdict]
        sentences += [f"Depends on {choice}" for choice in self.turns_on]
        sentences += [f"Robust to {choice}" for choice in robust_to]
        return ". ".join(sentences) + "."

    @property
    def remarks(self) -> str:
        """What the note adds to `answer`."""
        if self.assessed or not self.tried:
            return self.note
        count = f"True in {self.held} of {self.tried} cases."
        sentences = [count, self.note.partition(counting.DEPENDS)[0].strip()]
        sentences += [f"Depends on {choice}." for choice in self.turns_on]
        return " ".join(filter(None, sentences))

    @property
    def anchor(self) -> str:
        """The id of its verdict on the page that gives the evidence."""
        return formatting.slug("claim", self.key)

    def public(self) -> dict[str, Any]:
        """What `mortality check --conclusions --json` prints."""
        fields = {name: getattr(self, name) for name in _FIELDS.split()}
        return fields | {name: list(fields[name]) for name in ("robust_to", "turns_on")}

    def line(self) -> str:
        """What a notebook stores: one line of JSON, less the fields that say where."""
        fields = astuple(self)
        return json.dumps(fields[:7] + fields[9:-1], ensure_ascii=False)

    @classmethod
    def from_line(cls, line: str, notebook: str, executed: bool) -> "Conclusion":
        """The reverse of `line`. Release 2.0 stored only the first seven fields."""
        fields: list[Any] = [
            tuple(f) if isinstance(f, list) else f for f in json.loads(line)
        ]
        fields[7:7] = notebook, executed
        return cls(*fields)

    def card(self, link: str = "", remarks: bool = True, more: str = "") -> str:
        """The claim over its two answers, as HTML. With no `link`, it carries the anchor."""
        chip = formatting.chip(self.word, self.word.capitalize(), link=link)
        whose = "<b>Our own claim:</b> " * (self.source == "ours")
        here = f' id="{self.anchor}"' if self.key and not link else ""
        answer = self.answer
        if (
            link and not remarks and len(self.robust_to) > 1
        ):  # a summary omits their ranges
            *names, last = (choice.partition(":")[0] for choice in self.robust_to)
            answer = self._answer([f"{', '.join(names)} and {last}"])
        rest = answer[len(self.word) :].removeprefix(".")
        small = escape(self.remarks) * remarks + more
        return (
            f'<div class="conclusion {formatting.slug(self.word)} {formatting.NO_MATHS}"{here}>\n'
            f"<p>{whose}{escape(self.statement)}</p>\n"
            f"<p>{chip}{escape(rest)}</p>\n"
            f"{f'<p><small>{small}</small></p>' if small else ''}</div>"
        )

    def html(self, note: bool = True, more: str = "") -> str:
        """The claim and its verdict. `more` is HTML to follow the note."""
        if self.assessed:
            return self.card(remarks=note, more=more)
        whose = {"paper": "The paper concludes", "ours": "We find"}.get(self.source)
        return (
            f'<div class="conclusion {self.verdict} {formatting.NO_MATHS}">\n'
            f"<p>{f'<b>{whose}:</b> ' if whose else ''}{escape(self.statement)}</p>\n"
            f'<p><span class="chip">{formatting.MARKS[self.verdict]} {self.count}</span> '
            f"<small>{escape(self.note) * note}{more}</small></p>\n</div>"
        )

    def __repr__(self) -> str:
        verdict = self.answer if self.assessed else f"{self.count}."
        return f"{self.statement}\n{verdict} {self.note}".strip()

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        # nbval holds the text, so it carries every case's outcome.
        cases = f"\nCases: {self.outcomes}" if self.verdict == "mixed" else ""
        shown = {"text/plain": repr(self) + cases, "text/html": self.html()}
        return shown, {CONCLUSIONS: [self.line()]} if self.paper else {}


def conclude(
    outcomes: Any,
    statement: str,
    expect: str = "holds",
    *,
    stated: Any = None,
    turns_on: str | Sequence[str] = (),
    values: Any = None,
    unit: str = "",
    decimals: int | None = None,
    explained_by: Any = None,
    paper: str | None = None,
    note: str = "",
    substitute: str = "",
) -> Conclusion:
    """Judge a claim as stated, test its robustness, and raise unless both are as declared.

    The levels of `outcomes` that `stated` names are the analyst's choices. The others, such
    as sex and year, are the claim's scope, and it must be true throughout them. A choice
    is changed alone, and the claim turns on it if the answer then changes.

    Args:
        outcomes: True or False for each case tried: a series, a frame, a dict or a list.
            Name each level as a reader would, such as "the age at which the table ends".
            None if the claim is untestable. A comparison with a missing value is False, so
            drop those values first.
        statement: The claim. With `paper`, its key in that paper's `conclusions.csv`.
        expect: "reproduced", "explained" or "differs" on the paper's data; "agrees" or
            "disagrees" on `substitute` data; "shown" or "not shown" for a claim of your
            own; or "untestable". Without the next arguments, "holds", "fails", "untested" or a
            count such as "8 of 14" counts all the cases instead.
        stated: The paper's own specification, as a dict with a label for each choice. If
            `outcomes` is a dict, give that case's key; each other key is then a choice.
        turns_on: The names of the choices that are expected to change the answer.
        values: The quantity behind each outcome, with the same labels.
        unit: Its unit, such as "years".
        decimals: The number of decimals to show it with; by default, at least one.
        explained_by: The labels that differ from `stated` in the case that makes the
            claim true, such as a convention that the paper does not mention. Robustness
            is then tested from that case, since it is what the authors did.
        paper: One of the book's papers. The verdict then goes on its replication's page.
        note: What the test was. For an untestable claim, what it would take.
        substitute: The data that stood in for the paper's, if any did.

    Returns:
        A `Conclusion`, with `as_stated`, `robust_to` and `turns_on`.

    Raises:
        ReplicationError: An answer is not the declared one.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> loss = pd.Series({"80%": 11.5, "90%": 9.3, "100%": 7.8})
        >>> loss = loss.rename_axis("the completeness")
        >>> mt.conclude(
        ...     loss > 9, "Firearms cost over nine years.", "reproduced", values=loss,
        ...     unit="years", stated="90%", turns_on="the completeness",
        ... )
        Firearms cost over nine years.
        Reproduced: 9.3 years. Depends on the completeness: 7.8 to 11.5 years (false with
        100%). Stated case: the completeness = 90%.
    """
    texts = {
        "statement": statement,
        "note": note,
        "substitute": substitute,
        "unit": unit,
    }
    for name, text in texts.items():
        instance(name, text, str, "text")
    if decimals is not None:
        decimals = whole_number("decimals", decimals, 0, 15)
    declared = [str(name) for name in listed(turns_on)]
    given = {
        "stated": stated,
        "turns_on": declared or None,
        "values": values,
        "explained_by": explained_by,
    }
    in_words = _judges_one_case(expect, [k for k, v in given.items() if v is not None])
    if not statement.strip() or _COUNT.fullmatch(statement) or statement in AS_STATED:
        raise refuse("statement", statement, "the sentence. The verdict comes after it")
    key, source = "", "ours" * expect.endswith("shown")
    if paper is not None:
        one_of("paper", paper, papers())
        current, retired = listed_conclusions(paper), listed_conclusions(paper, RETIRED)
        known = retired | current if in_words else current | retired
        one_of("statement", key := statement, known)
        statement, source = known[key]
    cases = _outcomes(outcomes)
    if cases.empty and not note.strip():
        raise InputError(
            "`outcomes` has no cases. If the claim is untestable, it needs a `note` of "
            "the data that it would take."
        )
    stood_in = f"Substitute data: {substitute}." if substitute else ""
    notes = [stood_in, note, "" if in_words else counting.with_counts(cases)]
    digits = "".join("01"[held] for held in cases.tolist())
    note = " ".join(filter(None, notes))
    found = Conclusion(paper or "", key, statement, source, digits, substitute, note)
    if not in_words:
        return _counted(replace(found, turns_on=counting.in_words(cases)), expect)
    if cases.empty:
        return _assessed(found, None, expect, declared)
    grid = Grid(cases, _values(values, cases), unit, decimals)
    assessment = grid.assess({} if stated is None else stated, explained_by)
    return _assessed(found, assessment, expect, declared)


def _judges_one_case(expect: Any, options: list[str]) -> bool:
    """Whether `expect` is a verdict on a stated case, and not a count of all the cases."""
    words = ", ".join(map(repr, AS_STATED))
    if "explained_by" in options and expect != "explained":
        raise refuse("expect", expect, "'explained', since `explained_by` is given")
    if isinstance(expect, str) and expect in AS_STATED:
        return True
    if options:
        raise InputError(
            f"With `{options[0]}`, declare the verdict on the stated case after the "
            f"statement. `expect` must be one of {words}."
        )
    if not isinstance(expect, str) or not _COUNT.fullmatch(expect):
        raise refuse(
            "expect", expect, f"{words}; or 'holds', 'fails' or like '8 of 14'"
        )
    return False


def _outcomes(outcomes: Any) -> pd.Series:
    cases = by_case(outcomes, "outcomes")
    for case, held in cases.items():
        if not isinstance(held, bool | np.bool_):
            meaning = (
                "True or False, as `gain > 1` gives. Put the labels of the cases in the "
                "index, and drop missing values before you compare"
            )
            raise refuse(f"outcomes[{label(case)}]", held, meaning)
    return cases.astype(bool)


def _values(values: Any, cases: pd.Series) -> pd.Series | None:
    if values is None:
        return None
    given = by_case(values, "values")
    if not given.index.equals(cases.index):
        if not set(cases.index) <= set(given.index):
            raise InputError("`values` needs the same labels as `outcomes`.")
        given = given.reindex(cases.index)
    for case, value in given.items():
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise refuse(f"values[{label(case)}]", value, "a finite number")
    return given.astype(float)


def _as_stated(true: bool | None, of: Conclusion, explained: bool = False) -> str:
    """The word for an answer depends on whose claim it is, and on whose data."""
    if true is None:
        return "untestable"
    if of.source == "ours":
        return "shown" if true else "not shown"
    if of.substitute:
        return "agrees" if true else "disagrees"
    return "reproduced" if true else "explained" if explained else "differs"


def _assessed(
    found: Conclusion, answers: Assessment | None, expect: str, declared: list[str]
) -> Conclusion:
    turning = list(answers.turns_on) if answers else []
    if answers is None:
        found = replace(found, assessed=_as_stated(None, found))
    else:
        labels = [f"{name} = {label(to)}" for name, to in answers.case.items() if name]
        case = f"Stated case: {'; '.join(labels)}." * bool(labels)
        found = replace(
            found,
            note=f"{found.note} {case}".strip(),
            assessed=_as_stated(answers.true, found, answers.explained),
            result=answers.result,
            robust_to=tuple(answers.robust_to.values()),
            turns_on=tuple(answers.turns_on.values()),
        )
    if found.as_stated != expect or set(turning) != set(declared):
        raise _undeclared(
            found,
            f"{expect!r}, with turns_on={declared}, but it is {found.as_stated!r}, with "
            f"turns_on={turning}. {found.answer}{_advice(found, expect, declared, answers)}",
        )
    return found


def _advice(
    found: Conclusion, expect: str, declared: list[str], answers: Assessment | None
) -> str:
    """The argument that was probably forgotten."""
    varied = [*answers.turns_on, *answers.robust_to] if answers else []
    if expect.endswith("agrees") and not found.substitute:
        return " Name the data in `substitute`."
    if expect == "explained":
        return " It must be false as stated, and true in the case that `explained_by` names."
    if unknown := [name for name in declared if name not in varied]:
        return f" {unknown[0]!r} is not among the choices that were varied, {varied}."
    if "false for" in found.result:
        return " A level that `stated` leaves out is scope, in all of which it must be true."
    return ""


def _counted(found: Conclusion, expect: str) -> Conclusion:
    # "mixed" alone would let a changed count pass.
    mixed = found.verdict == "mixed"
    if expect != f"{found.held} of {found.tried}" and (
        mixed or expect != found.verdict
    ):
        advice = " Declare a mixed verdict by its count." if mixed else ""
        raise _undeclared(
            found, f"{expect!r}, but the verdict is {found.count}.{advice}"
        )
    return found


def _undeclared(found: Conclusion, how: str) -> ReplicationError:
    formatting.show(found)
    name = f"{found.paper} {found.key}" if found.paper else repr(found.statement)
    return ReplicationError(f"{name} is declared as {how}")

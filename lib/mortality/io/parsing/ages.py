"""Age labels, as people and spreadsheets write them."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mortality.io.parsing import vocabulary as words

OLDEST = 150
_MARKS = re.compile(
    r"[¹²³⁰-⁹⁾⁽*†]+|(?<=\S)(?:\s*[(\[](?:\d|[a-z])[)\]]|\s\d[/)]|\s[a-z]/)$"
)


class Kind(IntEnum):
    """What a label in a column of ages is."""

    AGE = 0
    UNKNOWN = 1  # the people of unknown age
    REST = 2  # an open group with no age: infinite, until the others' end is known
    TOTAL = 3
    BLANK = 4
    OTHER = 5


class Age(NamedTuple):
    """A label's meaning.

    Attributes:
        last: The last age, if the label states one; infinite for an open group.
        was_date: Whether a spreadsheet had turned the label into a date.
        worded: Whether the label is one age with its unit, as "84 years" is.
    """

    kind: Kind
    first: float = np.nan
    last: float = np.nan
    was_date: bool = False
    worded: bool = False


@words.remembered
def age(label: str) -> Age:
    """Read an age label.

    >>> [age(label).first for label in ["<1", "1–4", "De 5 a 9 años", "Oct-14", "85 y más"]]
    [0.0, 1.0, 5.0, 10.0, 85.0]
    """
    if len(label) > 60 or re.fullmatch(r"[0-9]{4,}(\.[0-9]+)?", label):
        return Age(Kind.OTHER)
    label = re.sub(
        r"\d", lambda digit: str(int(digit[0])), _MARKS.sub("", label)
    ).strip()
    text = words.plain(label)
    if not text or text in words.phrases("missing"):
        return Age(Kind.OTHER if words.key(label) != text else Kind.BLANK)
    if re.fullmatch(r"\d{1,3}([.,]\d+)?([eE][-+]?\d+)?", label):
        first = float(label.replace(",", "."))
        two_columns = re.fullmatch(r"[1-9]\d?,\d\d", label)
        if not two_columns:
            return Age(Kind.AGE, first) if first <= OLDEST else Age(Kind.OTHER)
    bare = words.pattern("age").sub("", text).strip()
    if text in words.phrases("all_ages") or bare in words.phrases("all_ages"):
        return Age(Kind.TOTAL)
    if bare in words.phrases("unknown_age"):
        return Age(Kind.UNKNOWN)
    if text in words.phrases("birth"):
        return Age(Kind.AGE, 0.0)
    # A capital may be a mistyped digit, and a word in another script may mean "under".
    if re.search(r"\d[A-XZ]\b", label) or re.fullmatch(
        r"[^\x00-\u024f]+ 1\b\D*", label
    ):
        return Age(Kind.OTHER)
    if text == "y open":
        return Age(Kind.REST, np.inf, np.inf)
    return _from_date(label, text) or _from_words(label, text)


def _from_words(label: str, text: str) -> Age:
    text = re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])", " ", text)
    numbers = [float(n) for n in re.findall(r"\d+", text)]
    rest = re.sub(r"\d+", " ", words.pattern("filler").sub(" ", text)).strip()
    if not numbers or max(numbers) > OLDEST or label.startswith("-"):
        return Age(Kind.OTHER)
    under = rest in words.phrases("under") or ("<" in label and not rest)
    is_open = bool(re.search(r"\+|≥|>=|以上", label))
    if len(numbers) == 1 and under:
        return Age(Kind.AGE, 0.0, numbers[0] - 1)
    if len(numbers) == 1 and (
        rest in words.phrases("over") or (is_open and " " not in rest)
    ):
        return Age(Kind.AGE, numbers[0], np.inf)
    if (rest and not under) or ">" in label or numbers != sorted(numbers[:2]):
        return Age(Kind.OTHER)
    if len(numbers) == 2:  # "1 to under 5" ends at 4
        return Age(Kind.AGE, numbers[0], numbers[1] - under)
    return Age(Kind.AGE, numbers[0], worded=bool(re.search("[a-z]", text)))


def _from_date(label: str, text: str) -> Age | None:
    months = {words.months()[w] for w in text.split() if w in words.months()}
    if not months and not re.match(r"\d+[-/.]\d+[-/.]\d+", label):
        return None
    parts = {*months, *(int(n) % 100 for n in re.findall(r"\d+", text)[:3])}
    fits = [(a, b) for a, b in [(1, 4), (5, 9), (10, 14)] if {a, b} <= parts]
    short = len(text.split()) <= 6 and len(re.findall("[a-z]+", text)) <= 1
    if len(fits) == 1 and short:
        return Age(Kind.AGE, float(fits[0][0]), fits[0][1], was_date=True)
    return Age(Kind.OTHER)


@words.remembered
def in_any_language(label: str) -> Age:
    """As `age`, but words that are not known may follow the numbers.

    This is for labels that have numbers beside them, since "1 Provisional" passes too.

    >>> in_any_language("5-9 lat")[1:3], in_any_language("3 months").kind.name
    ((5.0, 9.0), 'OTHER')
    """
    known = age(label)
    if known.kind != Kind.OTHER or words.says(label, "short") or len(label.split()) > 5:
        return known
    if found := re.fullmatch(
        r"(\d{1,3})(?:\s*[-–]\s*|\s[^\W\d]+\s)(\d{1,3})\b\D*", label
    ):
        return age(f"{found[1]}-{found[2]}")
    found = re.fullmatch(r"(\d{1,3}\+?)(?:\s|-(?=[^\W\d]))\D{1,20}", label)
    return age(found[1]) if found else known


def could_be_age(label: str) -> bool:
    return in_any_language(label).kind == Kind.AGE


def is_total(label: str) -> bool:
    return age(label).kind == Kind.TOTAL


def first_age(label: str) -> float:
    """The age at which a group begins, in any language; NaN if the label is no age."""
    return in_any_language(label).first


def rise_like_ages(labels: list[str], least: int = 5) -> bool:
    """Whether some different labels, in the order in which they come, are a table's ages.

    Bare numbers must rise, or fall to 0, and 1, 2, 3 are taken for the numbers of rows.
    """
    found = [a for a in map(in_any_language, labels) if a.kind == Kind.AGE]
    firsts = np.array(list(dict.fromkeys(a.first for a in found)))
    if len(firsts) < least:
        return False
    regular = np.isin(np.diff(np.sort(firsts)), [1, 4, 5, 10]).mean() >= 0.85
    if sum(a.worded or a.last >= 0 for a in found) > len(found) / 2:
        return bool(regular)
    firsts = firsts[::-1] if firsts[-1] == 0 else firsts
    rising = (np.diff(firsts) > 0).mean() >= 0.9
    return bool(regular and rising and firsts[:2].tolist() != [1, 2])

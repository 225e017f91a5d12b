"""What does a column's header say that it is?"""

import re
from dataclasses import dataclass, replace
from typing import Any

from mortality.io.detection.columns.draft import Columns, DraftColumn
from mortality.io.detection.stated_columns import Statements
from mortality.io.detection.tables import age_columns
from mortality.io.detection.tables.age_columns import Region
from mortality.io.detection.tables.headers import Header
from mortality.io.grid import letter
from mortality.io.layout import ACROSS, NUMERIC, Reason
from mortality.io.options import Stated
from mortality.io.parsing import vocabulary as words

RATES = ("rate", "rates", "tasa", "tasas", "taxa", "taxas", "taux", "tasso", "tassi")
_COUNTS = ("deaths", "exposure")
_CODED = re.compile(r"(?:(.+)[ _.]|(.+x))?([A-Za-z])")


@dataclass(frozen=True)
class Meaning:
    """The roles that some words can mean. `exact` is false for a mere mention."""

    roles: tuple[str, ...] = ()
    why: str = ""
    exact: bool = True


def columns(region: Region, header: Header, stated: Statements) -> Columns:
    """The region's columns, with the roles and labels that their headers give."""
    across: dict[int, str] = {}
    if region.age == ACROSS:
        header, across = _without_ages(header, region.numeric)
    labels = _labels(header, [p for p in region.numeric if p != region.age])
    mains = list(header.rows[header.main].values()) if header.rows else []
    found = []
    for position in sorted(region.grid.columns):
        texts, name = header.over(position), header.main_text(position)
        if not name or mains.count(name) > 1 or labels.get(position):
            name = " ".join(texts)
        column = DraftColumn(
            position,
            name,
            labels=labels.get(position, {}),
            shadowed=letter(position).lower() in stated.headers,
            texts=tuple(texts),
        )
        said = stated.about(" ".join(texts), *texts, position=position)
        if position == region.age:
            found.append(column.becomes("age", region.why, labels={}))
        elif region.age == ACROSS and said and said.role == "age":
            found.append(with_role(column))
        else:
            found.append(with_role(column, said))
    if region.age == ACROSS:
        return [DraftColumn(ACROSS, "", "age", region.why), *_gathered(found, across)]
    return found


def _without_ages(header: Header, numeric: list[int]) -> tuple[Header, dict[int, str]]:
    """Where the ages run across, the rest of the header, and the age at each position."""
    parts = {p: age_columns.split_age(header.main_text(p)) for p in numeric}
    across = {position: label for position, (_, label) in parts.items() if label}
    rows = list(header.rows)
    main = rows[header.main] | {p: rest for p, (rest, _) in parts.items()}
    # The corner cell may say "Age" of the row, and so says nothing of its column.
    rows[header.main] = {
        p: t for p, t in main.items() if t and (p in across or not words.means_age(t))
    }
    return replace(header, rows=rows), across


def with_role(column: DraftColumn, said: Stated | None = None) -> DraftColumn:
    """A column with the role that the user gave it, or else that its `texts` do."""
    if said:
        labels = column.labels | said.labels if said.role in NUMERIC else {}
        return column.becomes(said.role, Reason.STATED, stated=said, labels=labels)
    meaning = meaning_of(column.texts, bool(column.labels))
    if not meaning.roles:
        return column
    if not meaning.exact:
        return replace(column, hint=meaning.roles[0], why=meaning.why)
    role, *also = meaning.roles
    labels = column.labels if role in NUMERIC or also else {}
    return replace(column, role=role, why=meaning.why, also=tuple(also), labels=labels)


def meaning_of(texts: tuple[str, ...], labelled: bool = False) -> Meaning:
    """What the lines of one column's header mean. Symbols count most, then names.

    >>> meaning_of(("Sterbewahrscheinlichkeit [q(x)]", "Ziffer")).roles
    ('qx',)
    """
    upwards = list(texts[::-1])
    if labelled:
        bare = [_without_code(words.unlabelled(text)) for text in upwards]
        if not any(bare) and len(words.sexes_in(" ".join(texts))) > 1:
            return Meaning()
        upwards = [
            own if set(words.meanings(rest)[:1]) - set(NUMERIC) else rest
            for own, rest in zip(upwards, bare)
        ]
        if not any(bare):
            return Meaning(("value",), "its header gives only a sex or a year")
    if texts and not words.meanings(upwards[0]) and _is_margin(" ".join(texts)):
        return Meaning(("number",), "a margin of error")
    return _symbol(upwards) or _measure_name(upwards) or _other_name(upwards)


def _symbol(texts: list[str]) -> Meaning | None:
    """The first line that is just a symbol."""
    for text in texts:
        if symbol := words.symbol(text):
            return Meaning((symbol,), f"the symbol {text}")
    return None


def _measure_name(texts: list[str]) -> Meaning | None:
    """The first line that is the name of a measure."""
    for text in texts:
        roles, symbol = words.meanings(text), words.symbol_in(text)
        if not roles or roles[0] not in words.VALUES:
            continue
        if symbol and {symbol, roles[0]} == {"mx", "qx"}:  # both are called rates
            return Meaning((symbol,), "the symbol in its header")
        also = [symbol] if symbol else []
        if roles[0] == "deaths" and words.scale(text):  # so they may be of a radix
            also += ["dx", "qx"]
        return Meaning((*roles, *also), "its header")
    return None


def _other_name(texts: list[str]) -> Meaning:
    """The first line that names any other role, or else a measure that is mentioned."""
    mention = _mention(" ".join(texts[::-1]))
    for text in texts:
        roles = words.meanings(text)
        is_unit = roles[:1] in [("year",), ("n",)] and mention.roles
        if roles and not is_unit:
            survivors = ("lx",) if words.plain(text) in ("sx", "s x") else ()
            return Meaning(roles + survivors, "its header")
    return mention


def _is_margin(text: str) -> bool:
    limit = words.says(text, "bound") and bool(_mention(text).roles)
    return limit or words.says(text, "margin")


def _mention(text: str) -> Meaning:
    if symbol := words.symbol_in(text):
        return Meaning((symbol,), "the symbol in its header", exact=False)
    phrases = words.pattern(*words.VALUES).findall(words.plain(text))
    # "Rate" alone could be a rate of anything.
    phrases = [p for p in phrases if " " in p or (len(p) > 3 and p not in RATES)]
    if not phrases:
        return Meaning()
    phrase = max(phrases, key=lambda p: (words.meanings(p)[0] not in _COUNTS, " " in p))
    return Meaning(words.meanings(phrase)[:1], f"“{phrase}” in its header", exact=False)


def _without_code(text: str) -> str:
    """A header less the letter for a sex at its end, as in "qx_f" or "mxM"."""
    found = _CODED.fullmatch(text)
    coded = found and found[3].lower() in "fmhwtb" and not words.meanings(text)
    return (found[1] or found[2] or "") if found and coded else text


def _labels(header: Header, numeric: list[int]) -> dict[int, dict[str, Any]]:
    """The sex and year in each column's header.

    They count if they differ along a row, or if the rest of the header is a measure's name.
    """
    labels: dict[int, dict[str, Any]] = {position: {} for position in numeric}
    for index, row in enumerate(header.rows):
        texts = {
            p: row[p]
            for p in numeric
            if p in row and not words.can_mean(row[p], words.LABELS)
        }
        periods = {p: words.years_in(text) for p, text in texts.items()}
        years = {p: named[0] for p, named in periods.items() if len(named) == 1}
        both: dict[str, dict[int, Any]] = {"sex": _sexes(texts), "year": years}
        for name, found in both.items():
            varies = len(set(found.values())) > 1
            for position, label in found.items():
                if varies or (index == header.main and _is_plain(texts[position])):
                    labels[position][name] = label
    return labels


def _sexes(texts: dict[int, str]) -> dict[int, str]:
    """The sex in each cell of a header's row that has one, as a word or as a letter."""
    ends = {p: t[-1] if _without_code(t) != t else t for p, t in texts.items()}
    codes = words.sex_codes(ends.values())
    if not {"female", "male"} <= set(codes.values()):  # so a letter may be anything
        codes = {text: sex for text, sex in codes.items() if len(text) > 1}
    sexes = {p: codes[text] for p, text in ends.items() if text in codes}
    # In a sentence, "total" is a sex only if the sentence is there for another sex too.
    rests = {words.unlabelled(texts[p]) for p, sex in sexes.items() if sex != "total"}
    return {
        p: sex
        for p, sex in sexes.items()
        if len(ends[p]) == 1
        or _is_plain(texts[p])
        or words.unlabelled(texts[p]) in rests
    }


def _is_plain(text: str) -> bool:
    """Whether a header is a sex or a year, with at most the name of a measure."""
    rest = words.unlabelled(text)
    return rest != text and (not rest or words.can_mean(rest, NUMERIC))


def _gathered(found: Columns, across: dict[int, str]) -> Columns:
    """Where the ages run across, one column for each run of them."""
    kept = [column for column in found if column.position not in across]
    runs: dict[object, list[dict[str, DraftColumn]]] = {}  # by header, then by age
    for column in (column for column in found if column.position in across):
        header_says = column.texts, column.role, *column.labels.items()
        alike = runs.setdefault(header_says, [{}])
        if across[column.position] in alike[-1]:
            alike.append({})
        alike[-1][across[column.position]] = column
    for run in (run for alike in runs.values() for run in alike):
        first, *_ = run.values()
        if not first.role and not first.hint:
            header = first.header or letter(first.position)
            first = first.becomes("value", "its headers are ages", header=header)
        kept.append(replace(first, ages=tuple((c.position, a) for a, c in run.items())))
    return sorted(kept, key=lambda column: column.position)

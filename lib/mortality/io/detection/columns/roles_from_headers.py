"""What does a column's header say that it is?"""

import re
from dataclasses import dataclass, replace
from typing import Any

from mortality.io.detection.columns.draft_table import Draft
from mortality.io.detection.statements import Statements
from mortality.io.detection.tables import age_columns
from mortality.io.detection.tables.age_columns import Strip
from mortality.io.detection.tables.headers import Header
from mortality.io.grid import letter
from mortality.io.layout import ACROSS, NUMERIC
from mortality.io.options import Stated
from mortality.io.parsing import vocabulary as words


@dataclass(frozen=True)
class Meaning:
    """The roles that some words can mean. `exact` is false for a mere mention."""

    roles: tuple[str, ...] = ()
    why: str = ""
    exact: bool = True


def drafts(
    strip: Strip, header: Header, numeric: list[int], stated: Statements
) -> list[Draft]:
    """The strip's columns, with the roles and labels that their headers give."""
    across = {}
    if strip.age == ACROSS:
        parts = {p: age_columns.split_age(header.main_text(p)) for p in numeric}
        across = {position: label for position, (_, label) in parts.items() if label}
        main = header.rows[header.main] | {p: rest for p, (rest, _) in parts.items()}
        # The corner cell may say "Age" of the row, and so says nothing of its column.
        main = {p: t for p, t in main.items() if p in across or not words.means_age(t)}
        rows = list(header.rows)
        rows[header.main] = {position: text for position, text in main.items() if text}
        header = replace(header, rows=rows)
    labels = _labels(header, [p for p in numeric if p != strip.age])
    mains = list(header.rows[header.main].values()) if header.rows else []
    found = []
    for position in sorted({*strip.grid.columns}):
        texts, name = header.over(position), header.main_text(position)
        if not name or mains.count(name) > 1 or labels.get(position):
            name = " ".join(texts)
        draft = Draft(
            position,
            name,
            labels=labels.get(position, {}),
            shadowed=letter(position).lower() in stated.headers,
            texts=tuple(texts),
        )
        said = stated.about(" ".join(texts), *texts, position=position)
        if position == strip.age:
            found.append(draft.becomes("age", strip.why, labels={}))
        elif strip.age == ACROSS and said and said.role == "age":
            found.append(named(draft, None))
        else:
            found.append(named(draft, said))
    if strip.age == ACROSS:
        return [Draft(ACROSS, "", "age", strip.why), *_gathered(found, across)]
    return found


def named(draft: Draft, said: Stated | None) -> Draft:
    """A column with the role that the user gave it, or else that its `texts` do."""
    if said:
        labels = draft.labels | said.labels if said.role in NUMERIC else {}
        return draft.becomes(said.role, "stated", stated=said, labels=labels)
    meaning = meaning_of(draft.texts, bool(draft.labels))
    if not meaning.roles:
        return draft
    if not meaning.exact:
        return replace(draft, hint=meaning.roles[0], why=meaning.why)
    role, *also = meaning.roles
    labels = draft.labels if role in NUMERIC or also else {}
    return replace(draft, role=role, why=meaning.why, also=tuple(also), labels=labels)


def meaning_of(texts: tuple[str, ...], labelled: bool = False) -> Meaning:
    """What the lines of one column's header mean. Symbols count most, then names.

    >>> meaning_of(("Sterbewahrscheinlichkeit [q(x)]", "Ziffer")).roles
    ('qx',)
    """
    lowest_first = list(texts[::-1])
    if labelled:
        bare = [_without_code(words.unlabelled(text)) for text in lowest_first]
        if not any(bare) and len(words.sexes_in(" ".join(texts))) > 1:
            return Meaning()
        lowest_first = [
            own if set(words.meanings(rest)[:1]) - set(NUMERIC) else rest
            for own, rest in zip(lowest_first, bare)
        ]
        if not any(bare):
            return Meaning(("value",), "its header gives only a sex or a year")
    if texts and not words.meanings(lowest_first[0]) and _is_margin(" ".join(texts)):
        return Meaning(("number",), "a margin of error")
    for text in lowest_first:
        if words.symbol(text):
            return Meaning((str(words.symbol(text)),), f"the symbol {text}")
    exact = [(text, words.meanings(text)) for text in lowest_first]
    for text, roles in exact:
        if roles and roles[0] in words.VALUES:
            symbol = words.symbol_in(text)
            if symbol and {symbol, roles[0]} == {"mx", "qx"}:  # both are called rates
                return Meaning((symbol,), "the symbol in its header")
            also = [symbol] if symbol else []
            if roles[0] == "deaths" and words.scale(text):  # so they may be of a radix
                also += ["dx", "qx"]
            return Meaning((*roles, *also), "its header")
    mention = _mention(" ".join(lowest_first[::-1]))
    for text, roles in exact:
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


RATES = ("rate", "rates", "tasa", "tasas", "taxa", "taxas", "taux", "tasso", "tassi")
_COUNTS = ("deaths", "exposure")
_CODED = re.compile(r"(?:(.+)[ _.]|(.+x))?([A-Za-z])")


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
        ends = {p: t[-1] if _without_code(t) != t else t for p, t in texts.items()}
        codes = words.sex_codes(ends.values())
        if not {"female", "male"} <= set(codes.values()):  # so a letter may be anything
            codes = {text: sex for text, sex in codes.items() if len(text) > 1}
        sexes = {p: codes[text] for p, text in ends.items() if text in codes}
        # In a sentence, "total" is a sex only if the sentence is there for another sex too.
        rests = {
            words.unlabelled(texts[p]) for p, sex in sexes.items() if sex != "total"
        }
        sexes = {
            p: sex
            for p, sex in sexes.items()
            if words.unlabelled(texts[p]) in rests
            or _is_plain(texts[p])
            or ends[p] != texts[p]
            or len(ends[p]) == 1
        }
        periods = {p: words.years_in(text) for p, text in texts.items()}
        years = {p: named[0] for p, named in periods.items() if len(named) == 1}
        both: dict[str, dict[int, Any]] = {"sex": sexes, "year": years}
        for name, found in both.items():
            varies = len(set(found.values())) > 1
            for position, label in found.items():
                if varies or (index == header.main and _is_plain(texts[position])):
                    labels[position][name] = label
    return labels


def _is_plain(text: str) -> bool:
    """Whether a header is a sex or a year, with at most the name of a measure."""
    rest = words.unlabelled(text)
    return rest != text and (not rest or words.can_mean(rest, NUMERIC))


def _gathered(found: list[Draft], across: dict[int, str]) -> list[Draft]:
    """Where the ages run across, one column for each run of them."""
    columns = [draft for draft in found if draft.position not in across]
    runs: dict[tuple[Any, ...], list[list[Draft]]] = {}
    for draft in (draft for draft in found if draft.position in across):
        alike = runs.setdefault((draft.texts, draft.role, *draft.labels.items()), [[]])
        if any(across[other.position] == across[draft.position] for other in alike[-1]):
            alike.append([])
        alike[-1].append(draft)
    for run in (run for alike in runs.values() for run in alike):
        first = replace(
            run[0], ages=tuple((d.position, across[d.position]) for d in run)
        )
        if not first.role and not first.hint:
            header = first.header or letter(first.position)
            first = first.becomes("value", "its headers are ages", header=header)
        columns.append(first)
    return sorted(columns, key=lambda draft: draft.position)


def in_context(draft: Draft, peers: list[Draft], first: str) -> Draft:
    """Symbols that mean two things, once their case is lost or in another tradition.

    `peers` have the same labels, and `first` is the column's first cell.
    """
    if draft.stated or not any(words.symbol(words.unlabelled(t)) for t in draft.texts):
        return draft
    roles = [peer.role for peer in peers]
    alike = [peer for peer in peers if peer.role in ("lx", "Lx")]
    if draft.role in ("lx", "Lx"):
        return _survivors_or_years(draft, alike, first)
    if draft.role == "px" and re.fullmatch(r"[^+]*P[^+]*", draft.header):
        if re.fullmatch(r"[1-9][\d., ]*\d\d[\d., ]*", first) and first[:3] != "1.0":
            return draft.becomes("exposure", "P is too large for a probability")
    elif draft.role == "ex" and "E" in draft.header:
        if re.match(r"\d{4}|[2-9]\d\d", first):
            return draft.becomes("exposure", "E is too large for a life expectancy")
    elif draft.role == "dx" and "D" in draft.header:
        counted = "exposure" in roles and "deaths" not in roles and not alike
        if counted or roles.count("dx") > 1:
            return draft.becomes("deaths", "a capital D beside the exposure or dx")
    return draft


def _survivors_or_years(draft: Draft, alike: list[Draft], first: str) -> Draft:
    """`lx` or `Lx`, for one of the columns that are `alike` in having either symbol."""
    if len(alike) == 2:
        left, right = alike
        if left.role == right.role and (
            left.header != right.header or left.texts == right.texts
        ):
            return draft.becomes("lx" if draft is left else "Lx", "lx comes before Lx")
    if len(alike) == 1 and re.fullmatch(r"1([.,]0+|([., ]?0)*)", first):
        why = draft.why if draft.role == "lx" else "it starts at a radix"
        return draft.becomes("lx", why)
    return draft

"""Which measure does a column of numbers hold, given its neighbours and the title?

The user's word is final. A symbol or an exact name comes next, then an identity that holds
down the table, and last a mere phrase in a header or a title.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mortality.io.detection.columns.draft import Columns, DraftColumn, DraftTable
from mortality.io.detection.columns.roles_from_headers import RATES
from mortality.io.detection.tables.boundaries import subject_of
from mortality.io.layout import Reason
from mortality.io.options import remedy
from mortality.io.parsing import vocabulary as words


def ambiguous_symbols(draft: DraftTable) -> DraftTable:
    """Settle the symbols that mean two things, once their case is lost or in another tradition."""
    changed: list[DraftColumn] = []
    for peers in draft.peers():
        for _ in range(2):  # twice, since D depends on what P and E are
            peers = [_symbol_among(column, peers, draft) for column in peers]
        changed += peers
    return draft.updated(changed)


def _symbol_among(
    column: DraftColumn, peers: Columns, draft: DraftTable
) -> DraftColumn:
    """What a symbol means, given its first cell and the `peers` that have the same labels."""
    is_symbol = any(words.symbol(words.unlabelled(text)) for text in column.texts)
    if column.stated or not is_symbol:
        return column
    first = draft.cells_of(column).text(0)
    roles = [peer.role for peer in peers]
    alike = [peer for peer in peers if peer.role in ("lx", "Lx")]
    if column.role in ("lx", "Lx"):
        return _survivors_or_years(column, alike, first)
    if column.role == "px" and re.fullmatch(r"[^+]*P[^+]*", column.header):
        if re.fullmatch(r"[1-9][\d., ]*\d\d[\d., ]*", first) and first[:3] != "1.0":
            return column.becomes("exposure", "P is too large for a probability")
    elif column.role == "ex" and "E" in column.header:
        if re.match(r"\d{4}|[2-9]\d\d", first):
            return column.becomes("exposure", "E is too large for a life expectancy")
    elif column.role == "dx" and "D" in column.header:
        counted = "exposure" in roles and "deaths" not in roles and not alike
        if counted or roles.count("dx") > 1:
            return column.becomes("deaths", "a capital D beside the exposure or dx")
    return column


def _survivors_or_years(column: DraftColumn, alike: Columns, first: str) -> DraftColumn:
    """`lx` or `Lx`, for one of the columns that are `alike` in having either symbol."""
    if len(alike) == 2:
        left, right = alike
        same_population = left.header != right.header or left.texts == right.texts
        if left.role == right.role and same_population:
            role = "lx" if column is left else "Lx"
            return column.becomes(role, "lx comes before Lx")
    if len(alike) == 1 and re.fullmatch(r"1([.,]0+|([., ]?0)*)", first):
        why = column.why if column.role == "lx" else "it starts at a radix"
        return column.becomes("lx", why)
    return column


def by_hints(draft: DraftTable) -> DraftTable:
    """Take a phrase in a header at its word, if no life table can be made without it."""
    roles = draft.roles
    complete = roles & {"mx", "qx", "lx"} or {"deaths", "exposure"} <= roles
    changed = []
    for column in (c for c in draft.columns if c.hint and c.hint not in roles):
        is_safe = column.measure is not None or column.proven_per or column.hint == "ax"
        if is_safe or not complete:
            changed.append(column.becomes(column.hint, column.why, hinted=True))
    return draft.updated(changed)


def by_subject(
    draft: DraftTable, stated: str | None, expected: str | None
) -> DraftTable:
    """Give the numbers that no header names the role that a title or the user gives them.

    Columns with names of their own may be places. They are taken so if the user `stated`
    the measure, or gave the file as one in which it is `expected`.
    """
    table = draft.table
    titled = subject_of([table.sheet, *table.title, *table.sections[0].captions])
    if not (role := stated or titled or expected):
        return draft
    offered = "what the file was given as"
    why = Reason.STATED if stated else Reason.TITLE if titled else offered
    values = list(draft.having("value"))
    if role == "qx" and not draft.having("qx"):
        # "Rate" is what some offices call the probabilities that their title names.
        for column in draft.having("mx"):
            is_rate = words.plain(words.without_sex(column.header)) in RATES
            if is_rate and not column.stated and not column.proven_per:
                values.append(column)
    if not values and not draft.having(*words.VALUES):
        values = list(draft.having(None))
        may_be_places = len({column.population for column in values}) < len(values)
        if may_be_places and not (stated or expected):
            return draft
    return draft.updated(c.becomes(role, why, from_subject=True) for c in values)


def beside_deaths(draft: DraftTable) -> DraftTable:
    """A header such as "People" may be a unit, so it is the exposure only beside deaths."""
    if not draft.having("deaths") or draft.having("exposure"):
        return draft
    people = words.phrases("people")
    return draft.updated(
        column.becomes("exposure", "people, beside the deaths")
        for column in draft.having(None)
        if any(words.plain(words.unlabelled(text)) in people for text in column.texts)
    )


def _content(column: DraftColumn) -> tuple[Any, ...]:
    """What a column gives: its role, and for whom."""
    return column.role, column.population


def _clashes(draft: DraftTable) -> Columns:
    """The columns that give the same as another."""
    own = draft.having(*words.VALUES, "n", "year", "sex", "measure")
    counts = Counter(map(_content, own))
    return [column for column in own if counts[_content(column)] > 1]


def told_apart(draft: DraftTable) -> DraftTable:
    """Where several columns hold one measure, what else their headers say is a group."""
    stated = {_content(c) for c in draft.having(*words.VALUES) if c.stated}
    rivals = (c for c in draft.columns if _content(c) in stated and not c.stated)
    draft = draft.updated(column.becomes(None, "") for column in rivals)
    if not _clashes(draft):
        return draft
    values = draft.having(*words.VALUES)
    for groups in filter(all, _possible_groups(values)):
        grouped = draft.updated(
            replace(c, labels=c.labels | {"group": g}) for c, g in zip(values, groups)
        )
        if not _clashes(grouped):
            return grouped
    return draft


def _possible_groups(values: Columns) -> Iterator[list[str]]:
    """A name for each column: from an upper line of its header, all of it, or its `lx`."""
    yield from map(list, zip(*(column.texts[:-1] for column in values)))
    yield [
        " ".join(filter(None, map(words.unlabelled, c.texts))) if c.from_subject else ""
        for c in values
    ]
    yield [column.follows_from for column in values]


def left_over(draft: DraftTable) -> DraftTable:
    """Numbers with no role keep their whole header as a name, and so need no labels."""
    return draft.updated(
        column.becomes("number", "the library writes it")
        if column.header in words.phrases("written")
        else replace(column, labels=column.labels if column.measure else {}, why="")
        for column in draft.having(None)
    )


def notes(draft: DraftTable) -> Iterator[str]:
    """Notes on counts that may not be what a life table needs."""
    deaths = draft.having("deaths")
    for column in draft.columns:
        if column.role == "deaths" and column.hinted:
            way = column.remedy("deaths")
            yield f"{column.called!r} was read as all deaths. If it is, say so with {way}."
        said = " ".join(column.texts)
        turn_of_year = words.says(said, "new_year") or words.says(said, "year_end")
        if column.role == "exposure" and turn_of_year and deaths:
            yield (
                f"{column.called!r} was taken for person-years. For the mean of two counts, "
                "read it as a second file, of exposure."
            )
        if column.role == "group" and any(c.measure for c in deaths):
            yield from (
                f"where {column.called!r} is {text!r}, the numbers were read as deaths too. "
                "If they are rates, give their measure the role mx, with its scale."
                for text in draft[column].distinct[:20]
                if words.plain(text) in RATES
            )


def questions(draft: DraftTable) -> list[str]:
    """What is still unsettled about the roles: the first doubt, if there is any."""
    question = _unnamed(draft) or _given_twice(draft) or _unlabelled(draft)
    return [question] if question else []


def _unnamed(draft: DraftTable) -> str | None:
    choices = "where ROLE is deaths, exposure, mx, qx or lx"
    for column in draft.having("value")[:1]:
        question = (
            f"nothing says what the numbers under {column.called!r} are. Give "
            f"{remedy('value', 'ROLE')}, {choices}."
        )
        if column.ages:
            question += (
                " If each row has its own measure, give `columns` the role of each line's "
                "number, as in 2=deaths."
            )
        return question
    if draft.having(*words.VALUES):
        return None
    if not (unknown := draft.having(None)):
        return "it has ages, but no column of numbers beside them."
    question = (
        "no column is known as deaths, exposure or a life-table column. Give the role of "
        f"{', '.join(repr(c.called) for c in unknown[:8])} with "
        f"{unknown[0].remedy('ROLE')}, {choices}."
    )
    if len(unknown) > 1:
        question += f" If all hold one measure, give {remedy('value', 'ROLE')}."
    return question


def _given_twice(draft: DraftTable) -> str | None:
    if not (clashes := _clashes(draft)):
        return None
    first, second, *_ = (c for c in clashes if _content(c) == _content(clashes[0]))
    ways = f"{second.remedy('ignore')} or {first.remedy('ignore')}"
    if first.role in words.VALUES:
        ways += f", or tell them apart as in {first.role}:male"
    return (
        f"two columns give {first.role}: {first.called!r} and {second.called!r}. Set the "
        f"wrong one aside with {ways}."
    )


def _unlabelled(draft: DraftTable) -> str | None:
    values = draft.having(*words.VALUES)
    for name, example in [("sex", "total"), ("year", "2019"), ("group", "NAME")]:
        labelled = {column.role for column in values if name in column.labels}
        for column in values:
            if column.role in labelled and name not in column.labels:
                return (
                    f"other columns of {column.role} have a {name}, and {column.called!r} has "
                    f"none. Give it one with {column.remedy(f'{column.role}:{example}')}, or "
                    f"set it aside with {column.remedy('ignore')}."
                )
    return None

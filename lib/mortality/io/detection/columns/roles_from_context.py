"""Which measure does each column of numbers hold?

The user's word is final. A symbol or an exact name comes next, then an identity that holds
down the table, and last a mere phrase in a header or a title.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from mortality.io.body import Body
from mortality.io.detection.columns import roles_from_headers
from mortality.io.detection.columns.draft_table import Draft
from mortality.io.options import remedy
from mortality.io.parsing import vocabulary as words

MOST_PEERS = 60  # beyond this many columns for one population, no identity is tried


def peers_of(drafts: list[Draft]) -> list[list[int]]:
    """The places of the columns of numbers, gathered by their labels."""
    found = defaultdict(list)
    for i, draft in enumerate(drafts):
        if draft.holds_numbers or draft.also:
            found[tuple(sorted(draft.labels.items()))].append(i)
    return list(found.values())


def in_context(drafts: list[Draft], body: Body) -> list[Draft]:
    drafts = list(drafts)
    for places in peers_of(drafts) * 2:  # twice, since D depends on what P and E are
        peers = [drafts[i] for i in places]
        for i in places if len(places) <= MOST_PEERS else []:
            first = body[drafts[i]][body.rows_of(drafts[i])].text(0)
            drafts[i] = roles_from_headers.in_context(drafts[i], peers, first)
    return drafts


def by_hints(drafts: list[Draft]) -> list[Draft]:
    """Take a phrase in a header at its word, if no life table can be made without it."""
    roles = {draft.role for draft in drafts}
    complete = roles & {"mx", "qx", "lx"} or {"deaths", "exposure"} <= roles
    found = []
    for draft in drafts:
        own = (
            draft.measure is not None
            or draft.proven_per is not None
            or draft.hint == "ax"
        )
        if draft.hint and draft.hint not in roles and (own or not complete):
            draft = draft.becomes(draft.hint, draft.why, hinted=True)
        found.append(draft)
    return found


def beside_deaths(drafts: list[Draft]) -> list[Draft]:
    """A header such as "People" may be a unit, so it is the exposure only beside deaths."""
    if {draft.role for draft in drafts} & {"deaths", "exposure"} != {"deaths"}:
        return drafts
    found = []
    for draft in drafts:
        said = {words.plain(words.unlabelled(text)) for text in draft.texts}
        if draft.role is None and said & words.phrases("people"):
            draft = draft.becomes("exposure", "people, beside the deaths")
        found.append(draft)
    return found


def doubts(drafts: list[Draft], body: Body) -> list[str]:
    """Notes on counts that may not be what a life table needs."""
    notes = []
    for draft in drafts:
        said = " ".join(draft.texts)
        if draft.role == "deaths" and draft.hinted:
            way = draft.remedy("deaths")
            notes.append(
                f"{draft.called!r} was read as all deaths. If it is, say so with {way}."
            )
        turn_of_year = words.says(said, "new_year") or words.says(said, "year_end")
        if draft.role == "exposure" and turn_of_year and body.table.having("deaths"):
            notes.append(
                f"{draft.called!r} was taken for person-years. For the mean of two counts, "
                "read it as a second file, of exposure."
            )
        if draft.role == "group" and any(
            d.measure and d.role == "deaths" for d in drafts
        ):
            rates = [
                t
                for t in body[draft].distinct[:20]
                if words.plain(t) in roles_from_headers.RATES
            ]
            notes += [
                f"where {draft.called!r} is {text!r}, the numbers were read as deaths too. "
                "If they are rates, give their measure the role mx, with its scale."
                for text in rates
            ]
    return notes


def by_subject(drafts: list[Draft], role: str, why: str, sure: bool) -> list[Draft]:
    """Give the numbers that no header names the role that a title or the user gives them.

    Columns with names of their own may be places. They are taken so if the user is `sure`.
    """
    values = [d for d in drafts if d.role == "value"]
    if role == "qx" and not any(d.role == "qx" for d in drafts):
        # "Rate" is what some offices call the probabilities that their title names.
        rates = [
            d for d in drafts if d.role == "mx" and not d.stated and not d.proven_per
        ]
        values += [
            d
            for d in rates
            if words.plain(words.without_sex(d.header)) in roles_from_headers.RATES
        ]
    if not values and not any(d.role in words.VALUES for d in drafts):
        values = [d for d in drafts if d.role is None]
        if len(peers_of(values)) < len(values) and not sure:
            return drafts
    return [
        d.becomes(role, why, from_subject=True) if d in values else d for d in drafts
    ]


def _key(draft: Draft) -> tuple[Any, ...]:
    return draft.role, *sorted(draft.labels.items())


def _clashes(drafts: list[Draft]) -> list[Draft]:
    own = [
        d for d in drafts if d.role in (*words.VALUES, "n", "year", "sex", "measure")
    ]
    counts = Counter(map(_key, own))
    return [draft for draft in own if counts[_key(draft)] > 1]


def told_apart(drafts: list[Draft]) -> list[Draft]:
    """Where several columns hold one measure, what else their headers say is a group."""
    stated = {_key(d) for d in drafts if d.stated and d.role in words.VALUES}
    drafts = [
        d.becomes(None, "") if _key(d) in stated and not d.stated else d for d in drafts
    ]
    if not _clashes(drafts):
        return drafts

    def rest(draft: Draft) -> str:
        texts = map(words.unlabelled, draft.texts)
        return " ".join(filter(None, texts)) if draft.from_subject else ""

    values = [d for d in drafts if d.role in words.VALUES]
    ways = [
        *(
            [d.texts[line] if len(d.texts) > line + 1 else "" for d in values]
            for line in range(max(len(d.texts) for d in drafts))
        ),
        [rest(draft) for draft in values],
        [draft.chain for draft in values],
    ]
    for groups in (groups for groups in ways if all(groups)):
        changed = (
            replace(d, labels=d.labels | {"group": g}) for d, g in zip(values, groups)
        )
        found = [next(changed) if d.role in words.VALUES else d for d in drafts]
        if not _clashes(found):
            return found
    return drafts


def questions(drafts: list[Draft]) -> list[str]:
    """What is still unsettled about the roles: the first doubt, if there is any."""
    question = _unnamed(drafts) or _given_twice(drafts) or _unlabelled(drafts)
    return [question] if question else []


def _unnamed(drafts: list[Draft]) -> str | None:
    choices = "where ROLE is deaths, exposure, mx, qx or lx"
    if draft := next((d for d in drafts if d.role == "value"), None):
        question = (
            f"nothing says what the numbers under {draft.called!r} are. Give "
            f"{remedy('value', 'ROLE')}, {choices}."
        )
        if draft.ages:
            question += (
                " If each row has its own measure, give `columns` the role of each line's "
                "number, as in 2=deaths."
            )
        return question
    if any(draft.role in words.VALUES for draft in drafts):
        return None
    unknown = [draft for draft in drafts if draft.role is None]
    if not unknown:
        return "it has ages, but no column of numbers beside them."
    question = (
        "no column is known as deaths, exposure or a life-table column. Give the role of "
        f"{', '.join(repr(d.called) for d in unknown[:8])} with "
        f"{unknown[0].remedy('ROLE')}, {choices}."
    )
    if len(unknown) > 1:
        question += f" If all hold one measure, give {remedy('value', 'ROLE')}."
    return question


def _given_twice(drafts: list[Draft]) -> str | None:
    if not (clashes := _clashes(drafts)):
        return None
    first, second, *_ = (d for d in clashes if _key(d) == _key(clashes[0]))
    ways = f"{second.remedy('ignore')} or {first.remedy('ignore')}"
    if first.role in words.VALUES:
        ways += f", or tell them apart as in {first.role}:male"
    return (
        f"two columns give {first.role}: {first.called!r} and {second.called!r}. Set the "
        f"wrong one aside with {ways}."
    )


def _unlabelled(drafts: list[Draft]) -> str | None:
    values = [draft for draft in drafts if draft.role in words.VALUES]
    for name, example in [("sex", "total"), ("year", "2019"), ("group", "NAME")]:
        labelled = {draft.role for draft in values if name in draft.labels}
        for draft in values:
            if draft.role in labelled and name not in draft.labels:
                return (
                    f"other columns of {draft.role} have a {name}, and {draft.called!r} has "
                    f"none. Give it one with {draft.remedy(f'{draft.role}:{example}')}, or "
                    f"set it aside with {draft.remedy('ignore')}."
                )
    return None

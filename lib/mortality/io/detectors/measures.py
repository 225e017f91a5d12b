"""Which measure does each column of numbers hold? Words and arithmetic are weighed here.

The user's word is final. A symbol or an exact name comes next, then an identity that holds
down the table, and last a mere phrase in a header or a title.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from mortality.io import numerals
from mortality.io import vocabulary as words
from mortality.io.body import Body
from mortality.io.detectors import arithmetic, names
from mortality.io.detectors.arithmetic import Fit, Series, Survivors
from mortality.io.detectors.names import Draft
from mortality.io.options import remedy
from mortality.tables.kernel import Array

MOST_PEERS = 60  # beyond this many columns for one population, no identity is tried
_ACTUARIAL = re.compile(r"\d*\s*[DNMCRSAaä]\s*\(?x\)?")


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
            drafts[i] = names.in_context(drafts[i], peers, first)
    return drafts


def by_arithmetic(drafts: list[Draft], body: Body) -> list[Draft]:
    """Settle what the identities prove, in the first population of the table."""
    drafts = list(drafts)
    for places in peers_of(drafts):
        peers = [drafts[i] for i in places]
        in_doubt = any(d.role in (None, "mx", "qx", "px") or d.also for d in peers)
        in_doubt |= any(_ACTUARIAL.fullmatch(d.header) for d in peers)
        alone = len(peers) == 1 and peers[0].role is not None
        if in_doubt and not alone and len(peers) <= MOST_PEERS:
            for i, draft in zip(places, _prove(peers, *_sample(peers, body))):
                drafts[i] = draft
    return drafts


def _sample(peers: list[Draft], body: Body) -> tuple[Array, list[Series]]:
    """The ages and numbers of the first population that has any."""
    age = body.age()
    chosen = np.isfinite(age)
    start = int(numerals.are_numbers(body[peers[0]][:50_000]).argmax())
    for column in body.table.having("year", "sex", "group"):
        chosen &= body[column].same_as(start)
    rows = np.flatnonzero(chosen)
    ages, series = np.unique(age[rows]), []
    for draft in peers:
        own = rows
        if draft.measure is not None:
            own = np.intersect1d(rows, np.arange(len(body))[body.rows_of(draft)])
        known, first = np.unique(age[own], return_index=True)
        values = np.full(len(ages), np.nan)
        cells = body[draft][own[first]]
        values[ages.searchsorted(known)] = numerals.values(cells, body.table.decimal)[0]
        series.append(Series(np.where(abs(values) < 1e15, values, np.nan)))
    return ages, series


def _prove(peers: list[Draft], ages: Array, series: list[Series]) -> list[Draft]:
    if len(ages) <= arithmetic.LEAST_ROWS:
        return peers
    peers = _without_actuarial(peers, ages, series)
    anchors = _survivors(peers, ages, series)
    unclaimed = set(range(len(peers))) - set(anchors)
    for at in anchors:
        claimed = _claim(
            peers, series, Survivors(ages, series[at]), unclaimed, len(anchors) > 1
        )
        if peers[at].role != "lx":
            why = (
                "it starts at a radix and falls"
                if series[at].starts_at_radix
                else "qx is its fall"
            )
            peers[at] = peers[at].becomes("lx", why)
        for i in [at, *claimed] if len(anchors) > 1 else []:
            peers[i] = replace(peers[i], chain=peers[at].header or peers[at].letter)
        unclaimed -= set(claimed)
    peers = _without_survival_ratios(peers, ages, series)
    roles = [draft.role or draft.hint for draft in peers]
    for i, draft in enumerate(peers):
        if roles[i] not in ("mx", "qx") or draft.proven_per:
            continue
        if {"deaths", "exposure"} <= set(roles):
            counts = (series[roles.index(role)] for role in ("deaths", "exposure"))
            if per := arithmetic.scale_by_counts(series[i], *counts):
                why = "the deaths over the exposure"
                peers[i] = replace(draft, proven_per=per, why_per=why)
        elif not anchors:
            _scale_by_ex(peers, i, ages, series)
    return peers


def _without_actuarial(
    peers: list[Draft], ages: Array, series: list[Series]
) -> list[Draft]:
    """Set aside the commutation columns, whose symbols are those of other things."""
    lx = next((s for d, s in zip(peers, series) if d.role == "lx"), None)
    for i, draft in enumerate(peers):
        is_d = _ACTUARIAL.fullmatch(draft.header) and "D" in draft.header
        if lx and is_d and arithmetic.is_discounted(ages, series[i], lx):
            why = f"actuarial: {draft.header} is lx, discounted"
            return peers[:i] + [
                d.becomes("ignore", why)
                if _ACTUARIAL.fullmatch(d.header) and not d.stated
                else d
                for d in peers[i:]
            ]
    return list(peers)


def _without_survival_ratios(
    peers: list[Draft], ages: Array, series: list[Series]
) -> list[Draft]:
    """The ratios of `Lx` that projections use are often called P, and are not `px`."""
    Lx = next((s for d, s in zip(peers, series) if d.role == "Lx"), None)
    return [
        d.becomes("number", "it is the next Lx over Lx")
        if Lx
        and d.role in (None, "px")
        and not (d.stated or d.proven_per)
        and arithmetic.is_ratio(s, Lx)
        else d
        for d, s in zip(peers, series)
    ]


def _may_be(draft: Draft, role: str) -> bool:
    return draft.role is None or role in (draft.role, *draft.also)


def _survivors(peers: list[Draft], ages: Array, series: list[Series]) -> list[int]:
    """The columns of survivors: those so named, or else those that behave so."""
    if named := [i for i, draft in enumerate(peers) if draft.role == "lx"]:
        return named
    falling = [i for i, d in enumerate(peers) if _may_be(d, "lx") and series[i].falls]
    from_radix = [i for i in falling if series[i].starts_at_radix]
    if any(draft.role == "deaths" for draft in peers):  # so it may be their population
        from_radix = [at for at in from_radix if _confirmed(at, ages, series)]
    if from_radix:
        return from_radix
    for at in falling:  # a table that begins at an older age
        survivors = Survivors(ages, series[at])
        others = (s for d, s in zip(peers, series) if _may_be(d, "qx"))
        if any(fit.role == "qx" for s in others for fit in survivors.fits(s)):
            return [at]
    return []


def _confirmed(at: int, ages: Array, series: list[Series]) -> bool:
    survivors = Survivors(ages, series[at])
    return any(
        any(survivors.fits(other)) for other in series if other is not series[at]
    )


def _claim(
    peers: list[Draft],
    series: list[Series],
    survivors: Survivors,
    free: set[int],
    shared: bool,
) -> list[int]:
    """Give each role to the column that fits it best. Returns those columns."""
    named = set() if shared else {draft.role for draft in peers}
    fits: list[tuple[Fit, int]] = [
        (fit, i)
        for i in sorted(free)
        for fit in survivors.fits(series[i])
        if _may_be(peers[i], fit.role)
        and (peers[i].role == fit.role or fit.role not in named)
    ]

    def strength(pair: tuple[Fit, int]) -> tuple[bool, float, float]:
        fit, i = pair
        return fit.role in (peers[i].role, peers[i].hint), fit.share, -fit.distance

    claimed: dict[int, str] = {}
    for fit, i in sorted(fits, key=strength, reverse=True):
        rivals = [
            other
            for other, j in fits
            if j != i
            and j not in claimed
            and other.role == fit.role
            and peers[j].role is None
        ]
        unnamed = fit.role not in (peers[i].role, peers[i].hint)
        if (
            unnamed
            and fit.role == "ex"
            and not shared
            and any(_as_good(r, fit) for r in rivals)
        ):
            continue  # such as an estimate and its limits
        if i not in claimed and fit.role not in claimed.values():
            claimed[i] = fit.role
            if peers[i].role != fit.role:
                peers[i] = peers[i].becomes(fit.role, arithmetic.IDENTITY[fit.role])
            peers[i] = replace(peers[i], proven_per=fit.per, why_per="the fall in lx")
    return list(claimed)


def _as_good(rival: Fit, fit: Fit) -> bool:
    return rival.share >= fit.share and rival.distance < 3 * fit.distance


def _scale_by_ex(
    peers: list[Draft], at: int, ages: Array, series: list[Series]
) -> None:
    """With no survivors, a rate's scale is that at which it gives the printed `ex`."""
    role = str(peers[at].role or peers[at].hint)
    named = any(draft.role == "ex" for draft in peers)
    for per in arithmetic.SCALES:
        survivors = arithmetic.from_rates(ages, series[at], role, per)
        for i, draft in enumerate(peers) if survivors else []:
            is_free = draft.role == "ex" or (
                draft.role is None and not named and i != at
            )
            if (
                survivors
                and is_free
                and any(f.role == "ex" for f in survivors.fits(series[i]))
            ):
                if draft.role is None:
                    peers[i] = draft.becomes("ex", arithmetic.IDENTITY["ex"])
                peers[at] = replace(peers[at], proven_per=per, why_per="it gives ex")
                return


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
            draft = draft.becomes(draft.hint, draft.why)
        found.append(draft)
    return found


def doubts(drafts: list[Draft], body: Body) -> list[str]:
    """Notes on counts that may not be what a life table needs."""
    notes = []
    for draft in drafts:
        said = " ".join(draft.texts)
        if draft.role == "deaths" and draft.why.startswith("“"):
            way = remedy("columns", f"{draft.measure or draft.address}=deaths")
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
                t for t in body[draft].distinct[:20] if words.plain(t) in names.RATES
            ]
            notes += [
                f"where {draft.called!r} is {text!r}, the numbers were read as deaths too. "
                "If they are rates, give their measure the role mx, with its scale."
                for text in rates
            ]
    return notes


def by_subject(
    drafts: list[Draft], subject: tuple[str, str] | None, sure: bool
) -> list[Draft]:
    """Give the numbers that no header names the role that a title or the user gives them.

    Columns with names of their own may be places. They are taken so if the user is `sure`.
    """
    if subject is None:
        return drafts
    role, why = subject
    values = [d for d in drafts if d.role == "value"]
    if role == "qx" and not any(d.role == "qx" for d in drafts):
        # "Rate" is what some offices call the probabilities that their title names.
        rates = [
            d for d in drafts if d.role == "mx" and not d.stated and not d.proven_per
        ]
        values += [
            d for d in rates if words.plain(words.without_sex(d.header)) in names.RATES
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
        texts = (words.without_year(words.without_sex(text)) for text in draft.texts)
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
    """What is still unsettled about the roles."""

    def called(draft: Draft) -> str:
        return repr(draft.called)

    def way(draft: Draft, role: str) -> str:
        return remedy("columns", f"{draft.measure or draft.address}={role}")

    unknown = [draft for draft in drafts if draft.role is None]
    choices = "where ROLE is deaths, exposure, mx, qx or lx"
    for draft in (draft for draft in drafts if draft.role == "value"):
        return [
            f"nothing says what the numbers under {called(draft)} are. Give "
            f"{remedy('value', 'ROLE')}, {choices}."
            + " If each row has its own measure, give `columns` the role of each line's "
            "number, as in 2=deaths." * bool(draft.ages)
        ]
    if not any(draft.role in words.VALUES for draft in drafts):
        if not unknown:
            return ["it has ages, but no column of numbers beside them."]
        several = f" If all hold one measure, give {remedy('value', 'ROLE')}."
        return [
            "no column is known as deaths, exposure or a life-table column. Give the role of "
            f"{', '.join(map(called, unknown[:8]))} with {way(unknown[0], 'ROLE')}, "
            f"{choices}.{several * (len(unknown) > 1)}"
        ]
    if clashes := _clashes(drafts):
        first, second, *_ = (d for d in clashes if _key(d) == _key(clashes[0]))
        apart = f", or tell them apart as in {first.role}:male" * (
            first.role in words.VALUES
        )
        keep = " or ".join(way(draft, "ignore") for draft in (second, first))
        return [
            f"two columns give {first.role}: {called(first)} and {called(second)}. Set the "
            f"wrong one aside with {keep}{apart}."
        ]
    for name, example in [("sex", "total"), ("year", "2019"), ("group", "NAME")]:
        labelled = {
            d.role for d in drafts if name in d.labels and d.role in words.VALUES
        }
        for draft in (d for d in drafts if d.role in labelled and name not in d.labels):
            return [
                f"other columns of {draft.role} have a {name}, and {called(draft)} has none. "
                f"Give it one with {way(draft, f'{draft.role}:{example}')}, or set it aside "
                f"with {way(draft, 'ignore')}."
            ]
    return []

"""Which roles and scales does arithmetic prove, of those that the words leave open?"""

import re
from dataclasses import replace

import numpy as np

from mortality.common.arrays import Array
from mortality.io.body import Body
from mortality.io.detection.columns import identities
from mortality.io.detection.columns.draft_table import Draft
from mortality.io.detection.columns.identities import Fit, Series, Survivors
from mortality.io.detection.columns.roles_from_context import MOST_PEERS, peers_of
from mortality.io.parsing import numerals

_ACTUARIAL = re.compile(r"\d*\s*[DNMCRSAaä]\s*\(?x\)?")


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
    if len(ages) <= identities.LEAST_ROWS:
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
    peers = _without_survival_ratios(peers, series)
    roles = [draft.role or draft.hint for draft in peers]
    for i, draft in enumerate(peers):
        if roles[i] not in ("mx", "qx") or draft.proven_per:
            continue
        if {"deaths", "exposure"} <= set(roles):
            counts = (series[roles.index(role)] for role in ("deaths", "exposure"))
            if per := identities.scale_by_counts(series[i], *counts):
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
        if lx and is_d and identities.is_discounted(ages, series[i], lx):
            why = f"actuarial: {draft.header} is lx, discounted"
            return peers[:i] + [
                d.becomes("ignore", why)
                if _ACTUARIAL.fullmatch(d.header) and not d.stated
                else d
                for d in peers[i:]
            ]
    return list(peers)


def _without_survival_ratios(peers: list[Draft], series: list[Series]) -> list[Draft]:
    """The ratios of `Lx` that projections use are often called P, and are not `px`."""
    Lx = next((s for d, s in zip(peers, series) if d.role == "Lx"), None)
    found = []
    for draft, own in zip(peers, series):
        in_doubt = draft.role in (None, "px") and not (draft.stated or draft.proven_per)
        if Lx and in_doubt and identities.is_ratio(own, Lx):
            draft = draft.becomes("number", "it is the next Lx over Lx")
        found.append(draft)
    return found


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

    def is_called(i: int, role: str) -> bool:
        return role in (peers[i].role, peers[i].hint)

    def strength(pair: tuple[Fit, int]) -> tuple[bool, float, float]:
        fit, i = pair
        return is_called(i, fit.role), fit.share, -fit.distance

    claimed: dict[int, str] = {}
    for fit, i in sorted(fits, key=strength, reverse=True):
        if i in claimed or fit.role in claimed.values():
            continue
        if fit.role == "ex" and not shared and not is_called(i, "ex"):
            unnamed = {j for j in free - {i, *claimed} if peers[j].role is None}
            if any(j in unnamed and _as_good(other, fit) for other, j in fits):
                continue  # such as an estimate and its limits
        claimed[i] = fit.role
        if peers[i].role != fit.role:
            peers[i] = peers[i].becomes(fit.role, identities.IDENTITY[fit.role])
        peers[i] = replace(peers[i], proven_per=fit.per, why_per="the fall in lx")
    return list(claimed)


def _as_good(rival: Fit, fit: Fit) -> bool:
    near = rival.distance < 3 * fit.distance
    return rival.role == fit.role and rival.share >= fit.share and near


def _scale_by_ex(
    peers: list[Draft], at: int, ages: Array, series: list[Series]
) -> None:
    """With no survivors, a rate's scale is that at which it gives the printed `ex`."""
    role = str(peers[at].role or peers[at].hint)
    named = [i for i, draft in enumerate(peers) if draft.role == "ex"]
    unnamed = [i for i, draft in enumerate(peers) if draft.role is None and i != at]
    for per in identities.SCALES:
        if not (survivors := identities.from_rates(ages, series[at], role, per)):
            continue
        for i in named or unnamed:
            if any(fit.role == "ex" for fit in survivors.fits(series[i])):
                if not named:
                    peers[i] = peers[i].becomes("ex", identities.IDENTITY["ex"])
                peers[at] = replace(peers[at], proven_per=per, why_per="it gives ex")
                return

"""Do the headers name several groups, each with its own measures, as `lx_low` does?"""

import re
from collections import defaultdict
from dataclasses import replace

from mortality.io.detection.columns import roles_from_headers
from mortality.io.detection.columns.draft_table import Draft
from mortality.io.parsing import vocabulary as words

MEASURES = (*words.VALUES, "n")


def across(drafts: list[Draft], numeric: list[int]) -> list[Draft]:
    """The columns, each with its group, if the same measures repeat for several groups."""
    own = [d for d in drafts if d.position in numeric and d.role not in words.LABELS]
    if any(draft.stated and draft.role in words.VALUES for draft in own):
        return drafts
    own = [draft for draft in own if not draft.stated]
    measures = [d for d in own if _parts(d.texts)[0] and d.texts != ("n",)]
    common = [k for k in ("sex", "year") if all(k in d.labels for d in measures)]
    found = _grouped(measures, common)
    ungrouped = any(d.role in words.VALUES and d.position not in found for d in own)
    if ungrouped or not _repeat(list(found.values())):
        return drafts
    return [found.get(draft.position, draft) for draft in drafts]


def _parts(texts: tuple[str, ...]) -> tuple[str, list[str]]:
    """The name of a measure in a header's lines, and whatever else they say.

    >>> _parts(("Q1 death rate",)), _parts(("Urban", "l(x)"))
    (('death rate', ['Q1']), ('l(x)', ['Urban', '']))
    """
    for index, text in reversed(list(enumerate(texts))):
        gaps = list(re.finditer(r"[\s_.,:-]+", text[:80]))
        cuts = [(text[: gap.start()], text[gap.end() :]) for gap in gaps]
        cuts = sorted([*cuts, *(cut[::-1] for cut in cuts)], key=lambda c: -len(c[0]))
        whole = [(text, "")]
        # "1 lx" is a group's lx before it is a symbol with a width.
        for name, rest in cuts + whole if words.symbol(text) else whole + cuts:
            if words.symbol(name) or any(
                words.plain(name) in words.phrases(m) for m in MEASURES
            ):
                rest = re.sub(r"^[(\[]([^()]*)[)\]]$", r"\1", rest)
                return name, [*texts[:index], rest, *texts[index + 1 :]]
    return "", []


def _grouped(drafts: list[Draft], common: list[str]) -> dict[int, Draft]:
    """Each column under its measure's name. What its peers' headers lack is its group."""
    peers: dict[str, list[tuple[Draft, list[str]]]] = defaultdict(list)
    for draft in drafts:
        name, rest = _parts(draft.texts)
        if "sex" in common:
            rest = [words.without_sex(re.sub(r"^\D$", "", text)) for text in rest]
        elif set(words.sexes_in(" ".join(rest))) - {"total"}:
            return {}  # a sex beside other groups, which is for the user to sort out
        if "year" in common:
            rest = list(map(words.without_year, rest))
        peers[name].append((draft, rest))
    found = {}
    for name, alike in peers.items():
        shared = set.intersection(*(set(rest) for _, rest in alike))
        shared = shared if len(alike) > 1 else set()
        for draft, rest in alike:
            labels = {label: draft.labels[label] for label in common}
            labels["group"] = " ".join(t for t in rest if t and t not in shared)
            texts = (*(text for text in rest if text in shared and text), name)
            named = roles_from_headers.named(
                replace(draft, texts=texts, hint=None, labels={}), None
            )
            found[draft.position] = replace(named, labels=labels)
    return found


def _repeat(drafts: list[Draft]) -> bool:
    """Whether these are several populations, and not causes of death or a rate's limits."""
    roles = defaultdict(set)
    for draft in drafts:
        roles[draft.labels["group"]].add(draft.role)
    said = " ".join(roles)
    if len(roles) < 2 or "" in roles or words.says(said, "margin") or words.scale(said):
        return False
    first, *others = roles.values()
    if len(first) == 1 and (words.values_in(said) or words.in_thousands(said)):
        return False
    if words.says(said, "bound"):
        return all(
            "lx" in own or {"deaths", "exposure"} <= own for own in roles.values()
        )
    return all(own == first or len(own & first) > 1 for own in others)

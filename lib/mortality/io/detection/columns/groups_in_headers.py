"""Do the headers name several groups, each with its own measures, as `lx_low` does?"""

import re
from collections import defaultdict
from dataclasses import replace

from mortality.io.detection.columns.draft import Columns, DraftColumn, updated
from mortality.io.detection.columns.roles_from_headers import with_role
from mortality.io.parsing import vocabulary as words


def label(columns: Columns, numeric: list[int]) -> Columns:
    """The columns, each with its group, if the same measures repeat for several groups."""
    own = [c for c in columns if c.position in numeric and c.role not in words.LABELS]
    if any(column.stated and column.role in words.VALUES for column in own):
        return columns
    own = [column for column in own if not column.stated]
    measures = [c for c in own if _measure_and_rest(c.texts)[0] and c.texts != ("n",)]
    common = [k for k in ("sex", "year") if all(k in c.labels for c in measures)]
    found = _grouped(measures, common)
    ungrouped = any(c.role in words.VALUES and c.position not in found for c in own)
    if ungrouped or not _are_populations(list(found.values())):
        return columns
    return updated(columns, found.values())


def _measure_and_rest(texts: tuple[str, ...]) -> tuple[str, list[str]]:
    """The name of a measure in a header's lines, and whatever else they say.

    >>> _measure_and_rest(("Q1 death rate",)), _measure_and_rest(("Urban", "l(x)"))
    (('death rate', ['Q1']), ('l(x)', ['Urban', '']))
    """
    names = words.phrases(*words.VALUES, "n")
    for index, text in reversed(list(enumerate(texts))):
        gaps = list(re.finditer(r"[\s_.,:-]+", text[:80]))
        cuts = [(text[: gap.start()], text[gap.end() :]) for gap in gaps]
        cuts = sorted([*cuts, *(cut[::-1] for cut in cuts)], key=lambda c: -len(c[0]))
        whole = [(text, "")]
        # "1 lx" is a group's lx before it is a symbol with a width.
        for name, rest in cuts + whole if words.symbol(text) else whole + cuts:
            if words.symbol(name) or words.plain(name) in names:
                rest = re.sub(r"^[(\[]([^()]*)[)\]]$", r"\1", rest)
                return name, [*texts[:index], rest, *texts[index + 1 :]]
    return "", []


def _grouped(columns: list[DraftColumn], common: list[str]) -> dict[int, DraftColumn]:
    """Each column under its measure's name. What its peers' headers lack is its group."""
    peers: dict[str, list[tuple[DraftColumn, list[str]]]] = defaultdict(list)
    for column in columns:
        name, rest = _measure_and_rest(column.texts)
        if "sex" in common:
            rest = [words.without_sex(re.sub(r"^\D$", "", text)) for text in rest]
        elif set(words.sexes_in(" ".join(rest))) - {"total"}:
            return {}  # a sex beside other groups, which is for the user to sort out
        if "year" in common:
            rest = list(map(words.without_year, rest))
        peers[name].append((column, rest))
    found = {}
    for name, alike in peers.items():
        shared = set.intersection(*(set(rest) for _, rest in alike))
        shared = shared if len(alike) > 1 else set()
        for column, rest in alike:
            labels = {kind: column.labels[kind] for kind in common}
            labels["group"] = " ".join(t for t in rest if t and t not in shared)
            texts = (*(text for text in rest if text in shared and text), name)
            bare = replace(column, texts=texts, hint=None, labels={})
            found[column.position] = replace(with_role(bare), labels=labels)
    return found


def _are_populations(columns: list[DraftColumn]) -> bool:
    """Whether these are several populations, and not causes of death or a rate's limits."""
    roles = defaultdict(set)
    for column in columns:
        roles[column.labels["group"]].add(column.role)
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

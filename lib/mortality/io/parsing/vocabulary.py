"""What a header or a title says, by the words in `words.toml`."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path

from mortality.tables.inputs.column_checks import LIFE_TABLE

VALUES = ("deaths", "exposure", *LIFE_TABLE)
LABELS = ("age", "year", "sex", "measure", "group")
ROLES = (*LABELS[:3], "n", *VALUES, "measure", "value", "group", "number", "ignore")
SEXES = ("female", "male", "total")
YEAR = r"(?<!\d)(1[5-9]\d\d|2[01]\d\d)(?!\d)"
PERIOD = rf"[XY]?{YEAR}(?:\s*(?:[-–/:]|\s(?:to|a|à|bis)\s)\s*\d{{2,4}}(?!\d))?"
# (1), [a], 1/, a/ and 1). A bare digit needs a space, to part it from the number.
FOOTNOTE = r"\s*[(\[](?:\d\d?|[A-Za-z])[)\]]|(?:\s+\d\d?|\s*[a-z])[/)]"
LONGEST = 500  # characters of a cell that are looked at
remembered = lru_cache(maxsize=1 << 14)


@remembered
def key(text: str) -> str:
    """Lower case, with no accents and no punctuation, in any script."""
    bare = unicodedata.normalize("NFKD", text[:LONGEST])
    if not bare.isascii():
        bare = "".join(c for c in bare if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", bare.lower()))


@remembered
def plain(text: str) -> str:
    """As `key`, but with Latin letters only."""
    return " ".join(key(text).encode("ascii", "ignore").decode().split())


@cache
def _sections() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(Path(__file__).with_name("words.toml").read_text("utf-8"))


@cache
def phrases(*kinds: str) -> frozenset[str]:
    """All the languages' phrases of these kinds."""
    lists = (own.get(kind, []) for own in _sections().values() for kind in kinds)
    return frozenset(plain(phrase) for found in lists for phrase in found)


def _any_of(found: Iterable[str]) -> str:
    return "|".join(sorted(found, key=lambda phrase: (-len(phrase), phrase)))


@cache
def pattern(*kinds: str) -> re.Pattern[str]:
    """Matches any of these kinds' phrases in plain text, the longest first."""
    return re.compile(rf"\b(?:{_any_of(phrases(*kinds))})\b")


def says(text: str, kind: str) -> bool:
    return bool(pattern(kind).search(plain(text)))


def is_note(text: str) -> bool:
    """Whether a line begins as a note does."""
    return bool(pattern("note").match(plain(text)))


@cache
def months() -> dict[str, int]:
    lists = (section.get("months", []) for section in _sections().values())
    return {plain(name): i for names in lists for i, name in enumerate(names, 1)}


@cache
def _roles() -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for role in ROLES:
        for phrase in phrases(role):
            found[phrase] += (role,)
    return dict(found)


@remembered
def symbol(text: str) -> str | None:
    """The life-table column that a symbol stands for. `Lx` has a capital, or a width.

    >>> [symbol(text) for text in ["nMx", "l(x)", "L (X, N)", "Q(x, x+1)", "max"]]
    ['mx', 'lx', 'Lx', 'qx', None]
    """
    letters = re.sub("^e[o0]x$", "ex", plain(text).replace(" ", ""))
    found = re.fullmatch(r"([n51]?)([maqpldte])x(n|x[n15])?", letters)
    if not found:
        return None
    if found[2] == "l":
        return "Lx" if "L" in text or found[1] or found[3] else "lx"
    return "Tx" if found[2] == "t" else f"{found[2]}x"


@remembered
def symbol_in(text: str) -> str | None:
    """The column whose symbol stands in a sentence, if just one does."""
    written = r"(?<![\w.])[n15]?[maqpldte](?:x\b|\s?\(\s?x[^)]{0,8}\))"
    found = {symbol(part) for part in re.findall(written, text[:LONGEST], re.I)}
    return found.pop() if len(found) == 1 else None


@remembered
def meanings(header: str) -> tuple[str, ...]:
    """The roles that a header is a name for, the likeliest first.

    >>> meanings("Población"), meanings("qx (per 1,000)"), meanings("Decessi")
    (('exposure',), ('qx',), ('deaths', 'dx'))
    """
    if found := _roles().get(plain(header)):
        return found
    if role := symbol(header):
        return (role,)
    # A unit, a symbol, a scale or a footnote mark may follow the name.
    header = header[:LONGEST]
    bare = re.sub(r"([(\[][^)\]]*[)\]]|\*+)\s*$", "", header).strip()
    if bare == header and (scaled := _scale_pattern().search(plain(header))):
        bare = plain(header)[: scaled.start()].strip()
    if named := re.fullmatch(r"(.+) (name|labels?)", plain(header)):
        return tuple(role for role in meanings(named[1]) if role in LABELS[:4])
    return meanings(bare) if bare and bare != header else ()


def can_mean(header: str, roles: Iterable[str]) -> bool:
    """Whether a header is a name for any of these roles."""
    return not set(meanings(header)).isdisjoint(roles)


def means_age(header: str) -> bool:
    """Whether a header is a name for the age, and for nothing else."""
    return meanings(header) == ("age",)


@remembered
def values_in(text: str) -> tuple[str, ...]:
    """The measures that a sentence mentions, with the likeliest meaning of each."""
    words = plain(text)
    mentioned = [p for p in pattern(*VALUES).findall(words) if len(p) > 3]
    return tuple(dict.fromkeys(_roles()[phrase][0] for phrase in mentioned))


def subject(title: str) -> str | None:
    """What a title says that its table holds, if that is one thing.

    >>> subject("France, Total Population, Death rates"), subject("Deaths and population")
    ('mx', None)
    """
    if role := symbol_in(title):
        return role if "D" not in title or role != "dx" else None
    # "per 100,000 survivors" is no subject.
    scaled = _scale_pattern().search(plain(title))
    found = set(values_in(plain(title)[: scaled.start()]) if scaled else ())
    found = found or set(values_in(title))
    if found - {"deaths", "exposure"}:
        found -= {"deaths", "exposure"}
    elif len(found) > 1 and re.search(r"\b(total|civilian) population\b", plain(title)):
        found = {"deaths"}
    return found.pop() if len(found) == 1 else None


@cache
def _scale_pattern() -> re.Pattern[str]:
    per, hundred, thousand = (
        _any_of(phrases(kind)) for kind in ("per", "hundred", "thousand")
    )
    return re.compile(
        rf"\b(?:{per}) ?(?:(1(?: ?0){{2,6}})|({hundred})|(100 |cent? |cien )?({thousand}))"
        r"\b(?! ?\d)"
    )


def scale(text: str) -> float | None:
    """The scale of a rate that a header or a title states.

    >>> [scale(text) for text in ["mx (%)", "pour 100 000", "Q (Por Mil)", "qx"]]
    [100.0, 100000.0, 1000.0, None]
    """
    if found := _scale_pattern().search(plain(text)):
        if found[1]:
            return float(found[1].replace(" ", ""))
        return 100.0 if found[2] else 100_000.0 if found[3] else 1000.0
    if "‰" in text or re.search(r"promille|per ?mil", plain(text)):
        return 1000.0
    return 100.0 if re.search(r"(?<![\d\s])\s*%|^%|percent", text, re.I) else None


def in_thousands(text: str) -> bool:
    """Whether counts are said to be in thousands."""
    thousand = _any_of(phrases("thousand") - {"mil", "mille"})
    said = rf"\b({thousand})\b|\b(in|en|em|x) (1 ?000|mil)\b|(?<![\d] )\b000s?$"
    return bool(re.search(said, plain(text)))


@remembered
def sexes_in(text: str) -> tuple[str, ...]:
    """The sexes that a text names."""
    if plain(text) in phrases("both"):
        return ("total",)
    # An accent that the word does not have makes another word, as in Malé.
    text = re.sub(
        r"(?i)\b(fe)?mal[éèê]s?\b", "", unicodedata.normalize("NFC", text[:LONGEST])
    )
    return tuple(sex for sex in SEXES if says(text, sex))


@remembered
def without_sex(text: str) -> str:
    """The text, as it was written, less any words for the sexes."""
    parts = re.split(r"([\W_]+)", unicodedata.normalize("NFC", text[:LONGEST]))
    for length in (5, 3, 1):  # words, and what is between them
        for i in range(0, len(parts) - length + 1, 2):
            if plain("".join(parts[i : i + length])) in phrases(*SEXES, "both"):
                parts[i : i + length] = [""] * length
    return _trimmed("".join(parts))


def without_year(text: str) -> str:
    return _trimmed(re.sub(PERIOD, "", text))


def unlabelled(text: str) -> str:
    """A header or a caption, less its sex and its year."""
    return without_year(without_sex(text))


def _trimmed(text: str) -> str:
    return text.lstrip(" _.,:-").rstrip(" _,:-") if key(text) else ""


def years_in(text: str) -> list[int]:
    """The first year of each period that a text names."""
    return list(dict.fromkeys(map(int, re.findall(PERIOD, text))))


def sex_codes(labels: Iterable[str]) -> dict[str, str]:
    """The sexes that some labels stand for, where a word or the other labels settle it.

    M is for male beside F or W, and for mujer beside H. Beside V it is for mujer in Spanish
    and for man in Dutch, so that is left unsettled.

    >>> sex_codes(["M", "H", "Total"]), sex_codes(["M"])
    ({'M': 'female', 'H': 'male', 'Total': 'total'}, {})
    """
    labels = list(labels)
    seen = set(map(plain, labels))
    letters = dict.fromkeys(["f", "w", "fmle"], "female")
    letters |= dict.fromkeys(["h", "mle"], "male")
    letters |= dict.fromkeys(["t", "b", "all", "mf"], "total")
    if seen & {"f", "w", "h"}:
        letters["m"] = "female" if "h" in seen else "male"
    found = {}
    for label in labels:
        named = sexes_in(label)
        if sex := named[0] if len(named) == 1 else letters.get(plain(label)):
            found[label] = sex
    return found

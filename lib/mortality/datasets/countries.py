"""The names and codes by which a country may be asked for."""

import re
import unicodedata
from functools import cache

# Everyday names in English and Spanish, by the UN's code, that the Unicode Common Locale
# Data Repository (CLDR) does not give.
EVERYDAY = {
    16: ["Samoa Estadounidense"],
    60: ["Islas Bermudas"],
    70: ["Bosnia"],
    96: ["Brunei"],
    104: ["Burma", "Birmania"],
    132: ["Cape Verde"],
    158: ["Taiwan", "China, Taiwan Province of China"],
    178: ["República del Congo"],
    180: ["DR Congo", "DRC", "RD Congo"],
    203: ["Czech Republic", "República Checa"],
    275: ["Palestine", "Palestina", "Estado de Palestina"],
    344: ["Hong Kong", "China, Hong Kong SAR"],
    384: ["Ivory Coast", "Costa de Marfil"],
    398: ["Kazajstán"],
    408: ["North Korea", "República Popular Democrática de Corea"],
    410: ["South Korea", "S Korea", "Republic of Korea", "República de Corea"],
    412: ["Kosovo", "XK", "XKX"],  # it has no code in ISO 3166, and these are customary
    418: ["Laos"],
    446: ["Macao", "Macau", "China, Macao SAR"],
    462: ["Islas Maldivas"],
    498: ["Moldova", "Republic of Moldova", "República de Moldova"],
    528: ["Holanda"],
    554: ["Nueva Zelandia"],
    583: ["Estados Federados de Micronesia"],
    626: ["East Timor", "Timor Oriental"],
    643: ["Russia", "Russian Federation", "Federación de Rusia", "Federación Rusa"],
    682: ["Arabia Saudita"],
    748: ["Swaziland", "Suazilandia"],
    760: ["Syria"],
    784: ["UAE"],
    792: ["Turkey"],
    826: ["UK"],
    834: ["Tanzania"],
    840: ["United States of America", "Estados Unidos de América", "EE. UU.", "EUA"],
    900: ["Mundo"],
    904: ["América Latina y el Caribe"],
    908: ["Europa"],
}
# CLDR gives these codes of former states to their successors, which cover other people.
_FORMER = {"DDR", "YMD", "230", "278", "280", "720", "736", "886"}


def key(name: str) -> str:
    """A name without its case, article, accents, spaces, punctuation and leading zeros."""
    letters = unicodedata.normalize("NFKD", name.replace("&", "and")).casefold()
    letters = re.sub(r"^\s*(the|el|la|los|las) (?=\s*\w)", "", letters)
    return re.sub(r"[^a-z0-9]", "", re.sub(r"\bst\b", "saint", letters)).lstrip("0")


@cache
def spellings(code: int | str) -> frozenset[str]:
    """The `key` of each ISO 3166 code, and each English and Spanish name, of a place.

    Examples:
        >>> sorted(spellings(724)), spellings("ESP") == spellings(724)
        (['724', 'es', 'esp', 'espana', 'spain'], True)
    """
    from babel.core import Locale, get_global

    aliases, own = get_global("territory_aliases"), f"{code:0>3}"
    found = [own]
    # From 900 up, the UN's codes are its own regions, and CLDR's mean something else.
    if own in aliases and not own.startswith("9"):
        letters = aliases[own]
        found += [k for k in aliases if aliases[k] == letters and len(k) == 3]
        found += [Locale(tongue).territories[letters[0]] for tongue in ("en", "es")]
        found += letters
    found += [name for k in found if k.isdigit() for name in EVERYDAY.get(int(k), [])]
    return frozenset(key(name) for name in found if name not in _FORMER)


@cache
def _codes() -> dict[str, int]:
    """Each spelling's UN code. A state that has split, such as the Soviet Union, has none."""
    from babel.core import get_global

    aliases = get_global("territory_aliases")
    whole = (code for code in range(1, 900) if len(aliases.get(f"{code:03}", [])) < 2)
    current = (code for code in whole if f"{code}" not in _FORMER)
    return {name: code for code in current for name in spellings(code)}


def identity(name: str) -> int | str:
    """The UN code of the country that has this name or ISO code, or else the name's `key`.

    >>> identity("PER"), identity("Bolivia (Plurinational State of)"), identity("Transnistria")
    (604, 68, 'transnistria')
    """
    short = key(name.partition(" (")[0])
    return _codes().get(key(name)) or _codes().get(short) or short

"""What people call columns, sexes and ages, in English and Spanish."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

VALUES = ("deaths", "exposure", "mx", "ax", "qx", "px", "lx", "dx", "Lx", "Tx", "ex")
ROLES = (
    "age",
    "n",
    "year",
    "sex",
    *VALUES,
    "measure",
    "value",
    "group",
    "number",
    "ignore",
)
_SPELLINGS = {
    "age": "age|ages|x|age x|edad x|age group|age groups|agegroup|age interval|age "
    "class|exact age|edad|edades|"
    "grupo de edad|grupos de edad|grupo edad|grupo etario|edad exacta|edad simple",
    "n": "n|width|ageint|amplitud",
    "year": "year|years|yr|year1|period|calendar year|time|ano|anio|anos|periodo",
    "sex": "sex|gender|sexo|genero",
    "deaths": "deaths|death|number of deaths|death count|death counts|defunciones|muertes|"
    "fallecidos|fallecimientos|decesos|numero de defunciones",
    "exposure": "exposure|exposures|exposure to risk|person years|personyears|population|pop|"
    "mid year population|midyear population|nx|nnx|poblacion|exposicion|habitantes|poblacion media",
    "mx": "rate|rates|death rate|death rates|mortality rate|mortality rates|central death rate|"
    "tasa|tasas|tasa de mortalidad|tasas de mortalidad|tasa central de mortalidad",
    "qx": "probability of dying|probability of death|probabilidad de morir|"
    "probabilidad de muerte|riesgo de muerte",
    "lx": "survivors|supervivientes|sobrevivientes",
    "dx": "defunciones teoricas",
    "ax": "promedio de anos vividos el ultimo ano de vida",
    "Lx": "poblacion estacionaria",
    "Tx": "tiempo por vivir",
    "ex": "life expectancy|expectation of life|esperanza de vida",
    "measure": "funciones|funcion|measure|indicator|indicador|variable",
    "value": "value|valor",
    "group": "country|popname|region|residence|ethnicity|socdem|version|ref id|year2|typelt|pais|"
    "code|codigo|department|departamento|province|provincia|state|territory|table",
    "number": "ex se|ex lower|ex upper|lower|upper|gain|weight",
    "ignore": "sx|s x|e x orig|openinterval|note|notes|nota|notas|source|fuente|flag|flags|comment|"
    "comments|remark|remarks|observaciones|unnamed 0",
}
_NAMES = {word: role for role, words in _SPELLINGS.items() for word in words.split("|")}
_SEXES = {
    "female": "females?|wom[ae]n|girls|mujer(?:es)?|femenino",
    "male": "males?|men|boys|hombres?|varon(?:es)?|masculino",
    "total": "both sexes|ambos sexos|both|ambos|total|persons",
}
_OPEN = r"\+|\b(mas|over|above|older|more|plus|up|ge)\b|>="
_MONTHS = "jan|ene feb mar apr|abr may jun jul aug|ago sep|set oct nov dec|dic"
TOTAL, UNKNOWN, NOT_AN_AGE = -1.0, -2.0, -3.0


def plain(text: str) -> str:
    """Lower case, with no accents and no punctuation."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z0-9]+", letters.lower()))


def role(header: str) -> str | None:
    """What a header means, or None. `Lx` is told from `lx` by its capital."""
    words = plain(header)
    if words in _NAMES:
        return _NAMES[words]
    symbol = re.fullmatch(r"(n|5|1)?([maqpldte])x(n)?", words.replace(" ", ""))
    if symbol:
        if symbol[2] == "l":
            return "Lx" if "L" in header or symbol[1] or symbol[3] else "lx"
        return "Tx" if symbol[2] == "t" else f"{symbol[2]}x"
    # A unit, a symbol or a footnote mark beside the name. A scale is not passed over.
    bare = re.sub(
        r"\s*([(\[][^)\]]*[)\]]|\*+)\s*$|\s+(per|por)\s+(1[ ,.]?0[0 ,.]*|mil)$",
        "",
        header,
        flags=re.I,
    )
    return role(bare) if bare and bare != header else None


def scale(text: str) -> float | None:
    """The scale that a header or a title states, as in "per 1,000" or "(thousands)"."""
    found = re.search(
        r"\b(?:per|por|x) (1 ?0[0 ]*|mil)\b|\b(thousands|miles|000s?\)?$)", plain(text)
    )
    if not found:
        return None
    return (
        float(found[1].replace(" ", "")) if found[1] and found[1] != "mil" else 1000.0
    )


def sexes_in(text: str) -> list[str]:
    """The sexes that a text names."""
    return [
        sex
        for sex, words in _SEXES.items()
        if re.search(rf"\b({words})\b", plain(text))
    ]


def without_sex(text: str) -> str:
    pattern = rf"(?<![a-z])({'|'.join(_SEXES.values())})(?![a-z])"
    return re.sub(pattern, "", text, flags=re.I).strip(" _.,:-")


def values_in(title: str) -> list[str]:
    """What a title says that its table holds."""
    words = f" {plain(title)} "
    found = {_NAMES[name] for name in _NAMES if len(name) > 4 and f" {name} " in words}
    found &= {"deaths", "exposure", "mx", "qx", "ex"}
    return sorted(found - {"deaths"} if found & {"mx", "qx"} else found)


class Age(NamedTuple):
    """A label's first age, its last if it states one (infinite if open), and whether a
    spreadsheet had turned it into a date."""

    first: float
    last: float = np.nan
    was_date: bool = False


def age(label: str) -> Age:
    """Read an age label. `first` is negative for a total, an unknown age or anything else.

    >>> [age(label).first for label in ["<1", "1–4", "De 5 a 9 años", "Oct-14", "85 y más"]]
    [0.0, 1.0, 5.0, 10.0, 85.0]
    """
    words = plain(re.sub(r"[–—−‐‑]", "-", label))
    if re.fullmatch(
        r"(grand )?totale?s?( general)?|tot|all( ages)?|todas( las edades)?|todos",
        words,
    ):
        return Age(TOTAL)
    if re.fullmatch(
        r"(age |edad )?(unk(nown)?|not (stated|specified|known|reported)|unspecified|ns|"
        r"desconocid[oa]s?|ignorad[oa]s?|no (especificad[oa]|consta|declarad[oa])|"
        r"sin (informacion|datos?|especificar))( age)?",
        words,
    ):
        return Age(UNKNOWN)
    if found := _from_date(label, words):
        return found
    if re.fullmatch(r"\d{1,3}([.,]\d+)?([eE][-+]?\d+)?", label) and not re.fullmatch(
        r"[1-9]\d?,\d\d", label
    ):
        first = float(label.replace(",", "."))
        return Age(first if first <= 150 else NOT_AN_AGE)
    filler = r"\b(ages?|aged|years?|yrs?|old|anos?|edad|de|a|to|and|or|y|o|than|of)\b"
    rest = re.sub(filler, " ", re.sub(r"(?<=[a-z])(?=\d)", " ", words))
    numbers = [float(n) for n in re.findall(r"\d+", rest)]
    rest = re.sub(r"\d+", " ", rest).strip()
    if not numbers or max(numbers) > 150 or label.startswith("-"):
        return Age(NOT_AN_AGE)
    if len(numbers) == 1 and (
        re.fullmatch(r"under|less|lt|menor(es)?|menos", rest)
        or (label[0] == "<" and not rest)
    ):
        return Age(0.0, numbers[0] - 1)
    if (
        len(numbers) == 1
        and re.search(_OPEN, f"{label.replace('≥', '+')} {rest}")
        and " " not in rest
    ):
        return Age(numbers[0], np.inf)
    if rest or ">" in label or len(numbers) > 2 or numbers != sorted(numbers):
        return Age(NOT_AN_AGE)
    return Age(numbers[0], numbers[1] if len(numbers) == 2 else np.nan)


def _from_date(label: str, words: str) -> Age | None:
    months = [
        i
        for i, name in enumerate(_MONTHS.split(), 1)
        if re.search(rf"\b({name})t?\b", words)
    ]
    if not months and not re.match(r"\d+[-/.]\d+[-/.]\d+", label):
        return None
    parts = {*months, *(int(n) % 100 for n in re.findall(r"\d+", words)[:3])}
    fits = [(a, b) for a, b in [(1, 4), (5, 9), (10, 14)] if {a, b} <= parts]
    short = len(words.split()) <= 6 and len(re.findall("[a-z]+", words)) <= 1
    return (
        Age(float(fits[0][0]), fits[0][1], True)
        if len(fits) == 1 and short
        else Age(NOT_AN_AGE)
    )

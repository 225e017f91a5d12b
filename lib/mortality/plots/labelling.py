"""The text of a figure: its labels, titles, legends and ticks."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryFormatter
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

SEX_NAMES = {"female": "Women", "male": "Men", "total": "Both"}
_GUARD = "\N{ZERO WIDTH SPACE}"  # a legend omits a label that starts with an underscore


def _is_maths(before: str, body: str, after: str) -> bool:
    """Whether what is between two dollar signs is a formula, and not text between prices.

    As in pandoc, a space just inside a sign, or a digit after the second, suggests prices.
    """
    prices = body[:1].isdigit() and after[:1].isdigit()
    if "\\" in body:
        meant = True
    elif re.search(r"[_^{]", body):
        padded = re.fullmatch(r" +\D.* ", body) and not before[-1:].isalnum()
        meant = bool(padded) or (body == body.strip() and not prices)
    else:  # nothing marks it as TeX, so it must not look like a currency or like words
        words = re.search(r"^[\s)\],;:./]|\s$|\w[,;:]?\s+\(?[^\W\d]{2}|\w\s+\w", body)
        meant = not (words or prices or before[-1:].isalpha())
    if not (meant and body):
        return False
    try:
        MathTextParser("path").parse(f"${body}$")
    except ValueError:
        return False
    return True


def label_text(label: Any) -> str:
    r"""A label with each dollar sign escaped, unless it starts or ends a formula.

    >>> print(label_text("$e_0$, at US$ 5 to US$ 10"))
    $e_0$, at US\$ 5 to US\$ 10
    """
    if label is None:
        return ""
    if "\n" in str(label):  # matplotlib sets each line on its own
        return "\n".join(map(label_text, str(label).split("\n")))
    text, *rest = re.split(r"(?<!\\)\$", str(label))
    if len(rest) < 2:
        return str(label)
    while rest:
        body = rest.pop(0)
        if rest and _is_maths(text, body, rest[0]):
            text += f"${body}${rest.pop(0)}"
        else:
            text += rf"\${body}"
    return text


def title_text(title: Any) -> str:
    """A panel's title, with a sex by its name in the book."""
    return SEX_NAMES.get(str(title)) or label_text(title)


def legend_text(text: str) -> str:
    """A label that a legend will show, even if it starts with an underscore."""
    return _GUARD + text if text.startswith("_") and text != "_nolegend_" else text


def add_legend(ax: Axes) -> None:
    """A legend of the labels that `legend_text` gave."""
    for entry in ax.legend().get_texts():
        entry.set_text(entry.get_text().removeprefix(_GUARD))


def whole_ticks(ax: Axes) -> None:
    """Put the horizontal axis's ticks at whole numbers, as years and ages need."""
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def log_ticks(low: float, high: float) -> LogLocator:
    """Ticks at the powers of ten, and over a short range at 2 and 5 times those too."""
    return LogLocator(subs=[1] if high / low > 60 else [1, 2, 5])


def category_ticks(ax: Axes) -> None:
    """Treat the names of categories on the horizontal axis as any other label."""
    names = ax.xaxis.get_major_formatter()
    if isinstance(names, StrCategoryFormatter):
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: label_text(names(x))))


def capitalised(name: Any) -> str:
    text = str(name or "")
    return text[:1].upper() + text[1:]


def label_ends(ax: Axes, ends: list[tuple[float, float, str, Any]]) -> None:
    """Name each line at its right end, nudging the names apart."""
    ends = sorted(ends, key=lambda end: end[0])
    ax.get_ylim()  # settles the automatic limits before they are measured
    pixels = ax.get_yaxis_transform().transform([(0, y) for y, *_ in ends])[:, 1]
    points = pixels * 72 / ax.figure.dpi
    placed = points.copy()
    for _ in range(100):
        overlap = np.maximum(12 - np.diff(placed), 0) / 2
        placed[:-1] -= overlap
        placed[1:] += overlap
    placed += max(0, ax.bbox.y0 * 72 / ax.figure.dpi + 6 - placed[0])
    for (y, x, text, colour), nudge in zip(ends, placed - points):
        place: dict[str, Any] = {"xytext": (5, nudge), "textcoords": "offset points"}
        look: dict[str, Any] = {"color": colour, "size": 10, "va": "center"}
        ax.annotate(text, (x, y), annotation_clip=False, **place, **look)

"""A model is data: `link(rate) = a[x] + sum of b[x] * index[year or cohort]`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from mortality.common.arguments import (
    flag,
    instance,
    listed,
    no_effect,
    number,
    one_of,
    whole_number,
)
from mortality.common.arrays import Array
from mortality.errors import InputError


@dataclass(frozen=True)
class Term:
    """One product of an age pattern and an index.

    Args:
        index: "period" or "cohort". A cohort is the year less the group's first age.
        age: "free" to estimate the pattern, which then sums to 1; a number; or a function
            of the array of ages. A wide group's age is that of its middle year.
        degree: For a cohort index, the degree of the polynomial trend that the other
            terms can absorb: 0 for its level, 1 for a line, 2 for a parabola. That trend
            is moved into them, which identifies the model and leaves the fit as it is.
        trendless: Forbid the cohort index a linear trend during the fit. This does change
            the fit (Hunt and Villegas 2015, as cited in Díaz et al. 2018).
        knots: For a cohort index, make it smooth: straight between knots that are about
            this many years of birth apart. It is then forbidden a trend up to `degree`.
            This changes the fit too.
    """

    index: Literal["period", "cohort"] = "period"
    age: Literal["free"] | float | Callable[[Array], Array] = 1.0
    degree: int = 0
    trendless: bool = False
    knots: float | None = None

    def __post_init__(self) -> None:
        one_of("index", self.index, ["period", "cohort"])
        if isinstance(self.age, str):
            one_of("age", self.age, ["free"])
        elif not callable(self.age):
            number("age", self.age, "'free', a number or a function of the ages")
        object.__setattr__(self, "degree", whole_number("degree", self.degree, 0, 10))
        flag("trendless", self.trendless)
        if self.knots is not None:
            number("knots", self.knots, "a number of years", 0)
        if self.index == "period" and (self.degree or self.trendless or self.knots):
            no_effect("degree`, `trendless` or `knots", "they belong to a cohort term")

    @property
    def free(self) -> bool:
        return isinstance(self.age, str)

    def pattern(self, ages: Array) -> Array:
        """The fixed age pattern, or a flat start for a free one."""
        if isinstance(self.age, str):
            return np.full(len(ages), 1 / len(ages))
        values = np.asarray(self.age(ages) if callable(self.age) else self.age)
        numeric = values.dtype.kind in "biuf" and values.shape in ((), ages.shape)
        if not numeric or not np.isfinite(values).all() or not values.any():
            raise InputError(
                "A term's `age` must give a finite number for each age, and not only zeros."
            )
        return np.zeros(len(ages)) + values

    def tabulated(self, ages: Array) -> "Term":
        """The same term at these ages, without a function that might not pickle."""
        if not callable(self.age):
            return self
        table: Any = partial(np.interp, xp=ages, fp=self.pattern(ages))
        return replace(self, age=table)


@dataclass(frozen=True)
class Model:
    """A mortality model, to pass to `fit`.

    Args:
        name: What to call it.
        terms: One or more period terms, and at most one cohort term.
        static: Whether it has the age profile `ax`.

    Examples:
        >>> import mortality as mt
        >>> tilt = mt.Term("period", age=lambda x: x - x.mean())
        >>> mt.Model("level and tilt", [mt.Term("period"), tilt]).name
        'level and tilt'
    """

    name: str
    terms: Sequence[Term]
    static: bool = True

    def __post_init__(self) -> None:
        flag("static", self.static)
        terms = listed(self.terms)
        for term in terms:
            instance("terms", term, Term, "a list of `Term`s")
        ordered = sorted(terms, key=lambda term: term.index == "cohort")
        object.__setattr__(self, "terms", tuple(ordered))
        if not self.periods or len(self.terms) > self.periods + 1:
            raise InputError(
                "A model needs a period term, and has at most one cohort term."
            )

    @property
    def periods(self) -> int:
        """The number of period terms, which come first."""
        return sum(term.index == "period" for term in self.terms)

    @property
    def cohort(self) -> Term | None:
        return self.terms[-1] if self.terms[-1].index == "cohort" else None

    def with_cohort(self, term: Term | None) -> "Model":
        """The same model with another cohort term, or none."""
        return replace(self, terms=[*self.terms[: self.periods], *filter(None, [term])])


def _centred(x: Array) -> Array:
    return x - x.mean()


def _curved(x: Array) -> Array:
    return _centred(x) ** 2 - x.var()


def _short_of(xc: float, x: Array) -> Array:
    return xc - x


def _younger(x: Array) -> Array:
    return x.mean() - x


def m8(xc: float) -> Model:
    """The M8 model, whose cohort effect fades to nothing at age `xc`."""
    return Model(
        "m8", [LEVEL, SLOPE, Term("cohort", partial(_short_of, xc))], static=False
    )


FREE, LEVEL, SLOPE = Term(age="free"), Term(), Term(age=_centred)
MODELS = {
    model.name: model
    for model in [
        Model("lc", [FREE]),
        Model("lc2", [FREE, FREE]),
        Model("lcc", [FREE, Term("cohort", "free")]),
        Model("apc", [LEVEL, Term("cohort", degree=1)]),
        Model("rh", [FREE, Term("cohort")]),
        Model("cbd", [LEVEL, SLOPE], static=False),
        Model(
            "m7",
            [LEVEL, SLOPE, Term(age=_curved), Term("cohort", degree=2)],
            static=False,
        ),
        Model("plat", [LEVEL, Term(age=_younger), Term("cohort", degree=2)]),
    ]
}

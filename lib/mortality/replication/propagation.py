"""Carrying the rounding of printed inputs through any calculation.

A printed 0.160 stands for anything from 0.1595 to 0.1605. A `Rounded` holds a result,
and that result again with each printed input pushed to each end of its range. The sum of
those shifts bounds, to first order, what rounding alone can do to the result.
"""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import instance
from mortality.errors import MortalityWarning


@dataclass(frozen=True, repr=False, eq=False)
class Rounded:
    """A number, series or frame that was computed from rounded inputs.

    Attributes:
        value: The result from the inputs as printed.
        variants: For each printed cell that matters, the result with that cell at the
            low and at the high end of its range.
    """

    value: Any
    variants: dict[Hashable, tuple[Any, Any]] = field(default_factory=dict)

    def __getitem__(self, key: Any) -> "Rounded":
        return self.apply(lambda value: value[key])

    def apply(
        self, function: Callable[..., Any], *args: Any, **kwargs: Any
    ) -> "Rounded":
        """`function(value, ...)`, with the rounding carried through."""
        return propagate(function, self, *args, **kwargs)

    def shifts(self) -> dict[Hashable, Any]:
        """How far each printed cell can move the numeric result."""
        return {
            cell: np.fmax(abs(low - self.value), abs(high - self.value))
            for cell, (low, high) in self.variants.items()
        }

    @property
    def error(self) -> Any:
        """How far all of them together can move it."""
        return sum(self.shifts().values(), 0 * abs(self.value))

    def __repr__(self) -> str:
        if isinstance(self.value, int | float | np.number):
            return f"{six_digits(self.value)} ± {self.error:.2g}"
        return f"<Rounded {type(self.value).__name__} from {len(self.variants)} printed cells>"


def six_digits(value: Any) -> str:
    """Six significant digits, and every digit before the point."""
    return f"{value:.0f}" if 999_999.5 <= abs(value) < 1e15 else f"{value:.6g}"


def propagate(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Rounded:
    """Call `function`, carrying the rounding of every `Rounded` argument through it.

    A printed cell moves in all the arguments at once, so errors that cancel do cancel.

    Returns:
        A `Rounded`: the result, with how far the rounding can move it.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> sides = mt.Printed(pd.DataFrame({"side": ["a", "b"], "cm": ["2.0", "3.0"]}))
        >>> mt.propagate(lambda cm: cm["a"] * cm["b"], sides["cm"])
        6 ± 0.25
    """
    instance("function", function, Callable, "a function")

    def call(cell: Hashable = None, end: int = 0) -> Any:
        def pick(argument: Any) -> Any:
            if not isinstance(argument, Rounded):
                return argument
            moved = argument.variants.get(cell)
            return argument.value if moved is None else moved[end]

        return function(*map(pick, args), **{k: pick(v) for k, v in kwargs.items()})

    value = call()
    rounded = [a for a in (*args, *kwargs.values()) if isinstance(a, Rounded)]
    variants = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MortalityWarning)  # the first call gave them
        for cell in dict.fromkeys(cell for a in rounded for cell in a.variants):
            ends = call(cell, 0), call(cell, 1)
            if not all(_same(value, end) for end in ends):
                variants[cell] = ends
    return Rounded(value, variants)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, pd.Series | pd.DataFrame):
        return bool(one.equals(other))
    return bool(np.isscalar(one) and one == other)

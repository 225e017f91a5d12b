"""Checks of a function's arguments. Each raises an `InputError` that names the argument.

An invalid option raises. A valid one that changes nothing only warns, through `no_effect`,
because programs may already pass it.
"""

from collections.abc import Collection, Iterable, Mapping
from math import inf, isfinite
from numbers import Real
from typing import Any

from mortality.errors import InputError, warn


def no_effect(option: str, reason: str) -> None:
    """Say that an option was given where it can change nothing."""
    warn(f"`{option}` has no effect here: {reason}.")


def _shown(value: object) -> str:
    text = repr(value.item() if getattr(value, "shape", None) == () else value)  # type: ignore[attr-defined]
    return text if len(text) < 60 and "\n" not in text else f"<{type(value).__name__}>"


def refuse(name: str, value: object, meaning: str) -> InputError:
    """The error for an option that is not what it must be."""
    return InputError(f"{name}={_shown(value)} must be {meaning}.")


def one_of(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse an option that is not among its choices."""
    if not (value is None or isinstance(value, str | Real)) or value not in [*choices]:
        listed = ", ".join(map(repr, choices))
        raise InputError(f"{name}={_shown(value)} is unknown. Choose from {listed}.")


def only(options: Iterable[str], known: Collection[str]) -> None:
    """Refuse a keyword that would be passed on to a function that does not take it."""
    for name in options:
        if name not in known:
            listed = ", ".join(known) or "none"
            raise InputError(f"There is no option `{name}` here. There are: {listed}.")


def instance(name: str, value: object, kind: Any, meaning: str) -> None:
    """Refuse an argument of the wrong type."""
    if not isinstance(value, kind):
        raise refuse(name, value, meaning)


def flag(name: str, value: object) -> None:
    """Refuse a switch such as "no", which would count as true."""
    if getattr(value, "shape", ()) != () or str(value) not in _SWITCHES:
        raise refuse(name, value, "True or False")


_SWITCHES = ("True", "False", "1", "0", "None")


def number(
    name: str, value: Any, meaning: str, above: float = -inf, below: float = inf
) -> float:
    """A single finite number, strictly between the bounds."""
    if not isinstance(value, Real) or not above < float(value) < below:
        raise refuse(name, value, meaning)
    return float(value)


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """A whole number from `least` to `most`."""
    meaning = f"a whole number from {least:,} to {most:,}"
    if number(name, value, meaning, least - 1, most + 1) % 1:
        raise refuse(name, value, meaning)
    return int(value)


def probability(name: str, value: float) -> None:
    """Refuse a level or an error rate that is not strictly between 0 and 1."""
    number(name, value, "one number between 0 and 1 (5% is 0.05)", 0, 1)


def listed(value: Any) -> list[Any]:
    """One thing or several, as a list."""
    single = isinstance(value, str | bytes) or getattr(value, "shape", None) == ()
    return list(value) if isinstance(value, Iterable) and not single else [value]


def some_numbers(name: str, values: Any, meaning: str) -> list[Any]:
    """One finite number or several, as a list."""
    found = listed(values)
    if not found or not all(isinstance(v, Real) and isfinite(v) for v in found):
        raise refuse(name, values, meaning)
    return found


def span(name: str, ages: Any) -> tuple[float, float]:
    """A first and a last age. A longer list is no span, whatever it starts with."""
    meaning = "a first and a last age, such as (15, 60)"
    found = listed(ages)
    pair = len(found) == 2 and all(isinstance(age, Real) for age in found)
    if not pair or not found[0] <= found[1]:
        raise refuse(name, ages, meaning)
    return found[0], found[1]


def mapping(name: str, value: Any, meaning: str) -> dict[Any, Any]:
    """A dict or a series, as a dict."""
    if not isinstance(value, Mapping) and not hasattr(value, "to_dict"):
        raise refuse(name, value, meaning)
    return dict(value.items())


def passed_on(name: str, options: Any, known: Collection[str]) -> dict[str, Any]:
    """Options for another function, as a dict. None is none."""
    found = mapping(name, {} if options is None else options, "a dict of options")
    only(found, known)
    return found

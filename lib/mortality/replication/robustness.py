"""Whether a claim is true in its stated case, and whether one changed choice alters that."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed, one_of, refuse
from mortality.errors import InputError, first_few
from mortality.replication.printed import distinct_columns, label

Case = dict[Hashable, Any]  # a label for each choice


def by_case(given: Any, name: str) -> pd.Series:
    """A series, a frame, a dict or a list as one series, indexed by the cases' labels."""
    if isinstance(given, pd.DataFrame):
        distinct_columns(given, f"`{name}`")
        given = given.stack(list(range(given.columns.nlevels)), future_stack=True)
    elif isinstance(given, np.ndarray):
        given = given.ravel().tolist()
    elif not isinstance(given, pd.Series | Mapping | None):
        given = listed(given)
    cases = pd.Series(given, dtype=object)
    if cases.index.has_duplicates:
        twice = label(cases.index[cases.index.duplicated()][0])
        raise InputError(f"The case {twice} appears twice. Give each its own label.")
    return cases


def _named(level: Hashable, value: Any) -> str:
    """A label, after its level's name if it is a bare number: "male", but "year 1991"."""
    return (
        label(value) if level is None or isinstance(value, str) else f"{level} {value}"
    )


@dataclass(frozen=True)
class Assessment:
    """The answers to both questions.

    Attributes:
        case: The stated case.
        true: Whether the claim is true throughout its scope, in the stated case.
        explained: Whether it is false there, and true in the explaining case.
        result: The quantity in the stated case, and where in its scope the claim is false.
        robust_to: The choices that leave the answer as it is, each with its range in words.
        turns_on: The same for those that change it.
    """

    case: Case
    true: bool
    explained: bool
    result: str
    robust_to: dict[str, str]
    turns_on: dict[str, str]


@dataclass(frozen=True)
class Grid:
    """Every case that was tried: its outcome, and the quantity behind it if that is known."""

    outcomes: pd.Series
    values: pd.Series | None
    unit: str
    decimals: int | None

    def assess(self, stated: Any, explained_by: Any) -> Assessment:
        """Judge the stated case, and then change one choice at a time.

        An explained claim is varied from the explaining case, which is what its authors did.
        """
        case = own = self._case("stated", stated)
        rows = self._rows(case)
        true, result = bool(self.outcomes[rows].all()), self._result(rows, case)
        explained, changed = False, {}
        if explained_by is not None:
            other = self._case("explained_by", explained_by)
            for choice in other:
                one_of("explained_by", choice, list(case))
            changed = {c: other[c] for c in other if other[c] != case[c]}
            case = own | other
            rows = self._rows(case)
            explained = not true and bool(self.outcomes[rows].all())
            how = " and ".join(_named(*pair) for pair in changed.items())
            gives = self._result(rows, case) or "true"
            result = f"{result or 'false'} by the stated method, and {gives} with {how}"
        robust_to: dict[str, str] = {}
        turns_on: dict[str, str] = {}
        for choice in case:
            # Among unnamed cases, the explaining one is a label and not a whole choice.
            if choice is None or choice not in changed:
                skipped = [own[choice]] if choice is None and changed else []
                for name, words, same in self._vary(case, choice, skipped):
                    (robust_to if same else turns_on)[name] = words
        return Assessment(own, true, explained, result, robust_to, turns_on)

    def _case(self, argument: str, given: Any) -> Case:
        """A case as a label for each choice, from a dict, a tuple of labels, or one label."""
        names = list(self.outcomes.index.names)
        if len(names) > 1 and given != {} and len(set(names) - {None}) < len(names):
            raise InputError(
                f"To use `{argument}`, give each level of `outcomes` a name of its own, "
                'as in outcomes.rename_axis(["sex", "the closure"]).'
            )
        if not isinstance(given, Mapping):
            labels = given if isinstance(given, tuple) else (given,)
            if len(labels) != len(names):
                raise refuse(argument, given, f"a dict with keys among {names}")
            given = dict(zip(names, labels))
        for choice, value in given.items():
            if choice not in names:
                raise refuse(
                    argument, choice, f"one of the levels of `outcomes`, {names}"
                )
            if not isinstance(value, Hashable) or not self._has(choice, value).any():
                tried = first_few(list(map(label, self._labels(choice).unique())))
                raise refuse(
                    argument, value, f"one of the labels that were tried: {tried}"
                )
        return dict(given)

    def _labels(self, choice: Hashable) -> pd.Index:
        index = self.outcomes.index
        return index.get_level_values(index.names.index(choice))

    def _has(self, choice: Hashable, value: Any) -> np.ndarray:
        labels = self._labels(choice)
        return np.asarray(labels.isna() if pd.isna(value) else labels.isin([value]))

    def _matching(self, case: Case) -> np.ndarray:
        rows = np.ones(len(self.outcomes), bool)
        for choice, value in case.items():
            rows &= self._has(choice, value)
        return rows

    def _rows(self, case: Case) -> np.ndarray:
        if not (rows := self._matching(case)).any():
            raise InputError(f"`outcomes` has no case with all the labels {case}.")
        return rows

    def _scope(self, rows: np.ndarray, case: Case) -> list[str]:
        """The labels of these rows in the levels that are not choices, such as "male 1991"."""
        index = self.outcomes.index[rows]
        if len(case) == index.nlevels:
            return [""] * len(index)
        scope = (
            index.droplevel(list(case)).to_frame().itertuples(index=False, name=None)
        )
        names = [name for name in index.names if name not in case]
        return [", ".join(map(_named, names, labels)) for labels in scope]

    def _range(self, rows: np.ndarray) -> str:
        if self.values is None:
            return ""
        ends = self.values[rows].min(), self.values[rows].max()
        decimals = self.decimals
        if decimals is None:  # enough for two digits of the largest value
            decimals = max(1, 1 - int(np.floor(np.log10(self.values.abs().max() or 1))))
        distinct = dict.fromkeys(f"{end:z,.{decimals}f}" for end in ends)
        gap = "" if self.unit.startswith("%") else " "
        return f"{' to '.join(distinct)}{gap}{self.unit}".strip()

    def _result(self, rows: np.ndarray, case: Case) -> str:
        false = rows & ~self.outcomes.to_numpy()
        if not 0 < false.sum() < rows.sum():
            return self._range(rows)
        where = first_few(self._scope(false, case))
        span = self._range(rows)
        return f"{span} (false for {where})" if span else f"false for {where}"

    def _vary(
        self, case: Case, choice: Hashable, skipped: list[Any]
    ) -> Iterator[tuple[str, str, bool]]:
        """A choice's name, its effect in words, and whether the answer stays the same."""
        base = self._rows(case)
        answer = bool(self.outcomes[base].all())
        others = self._labels(choice)[~self._has(choice, case[choice])].unique()
        options = {
            label(other): rows
            for other in others
            if (rows := self._matching(case | {choice: other})).any()
            and other not in skipped
        }
        if len(others) > len(skipped) and not options:
            raise InputError(
                f"No case differs from the stated one in {choice!r} alone. Add one, since "
                "robustness is tested by changing one choice at a time."
            )
        for other, rows in options.items():
            if odd := set(self._scope(rows, case)) ^ set(self._scope(base, case)):
                raise InputError(
                    f"The stated case and those with {other} do not cover the same scope: "
                    f"only one has {first_few(sorted(odd))}. Add the missing cases, or name "
                    "that level in `stated` if it is a choice."
                )
        # Cases with no name for their level are each a choice of their own.
        groups = (
            {other: {other: rows} for other, rows in options.items()}
            if choice is None
            else {str(choice): options}
            if options
            else {}
        )
        for name, group in groups.items():
            span = self._range(np.any([base, *group.values()], axis=0))
            flips = [
                o for o, rows in group.items() if self.outcomes[rows].all() != answer
            ]
            words = f"{name}: {span}" if span else name
            if flips and choice is not None:
                partly = any(self.outcomes[group[other]].any() for other in flips)
                then = (
                    "true" if not answer else "not always true" if partly else "false"
                )
                words += f" ({then} with {first_few(flips, 4, ', ')})"
            yield name, words, not flips

"""The results of many blocks of tables, as the columns of one long frame."""

import numpy as np

from mortality.common.arrays import Array

Result = dict[str, Array]  # arrays that broadcast to `[table, row]`


def emptied(result: Result) -> Result:
    """A result for any number of tables: the same rows, with no values.

    An array with one dimension, such as the ages, labels the rows and is kept.
    """
    return {
        name: values
        if values.ndim == 1
        else np.full(values.shape[1:], False if values.dtype == bool else np.nan)
        for name, values in result.items()
    }


class Stack:
    """Columns that are filled in place, since a list of pieces would double the memory.

    Attributes:
        lengths: For each result, how many rows each of its tables has.
    """

    def __init__(self, room: int) -> None:
        self._columns: Result = {}
        self._room, self._filled = room, 0
        self.lengths: list[Array] = []

    def add(self, result: Result, tables: int) -> None:
        shapes = (np.shape(values) for values in result.values())
        length = np.broadcast_shapes((tables, 1), *shapes)[1]
        start, end = self._filled, self._filled + tables * length
        for name, values in result.items():
            column = self._columns.get(name, np.empty(0, values.dtype))
            if end > len(column):
                larger = np.empty(max(2 * start, end, self._room), column.dtype)
                larger[:start], column = column[:start], larger
            column[start:end].reshape(tables, length)[:] = values
            self._columns[name] = column
        self.lengths.append(np.full(tables, length))
        self._filled = end

    def columns(self, order: Array | slice) -> Result:
        return {k: column[: self._filled][order] for k, column in self._columns.items()}

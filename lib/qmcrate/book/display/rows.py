"""A row of a table has two forms: numbers under stable names, and the entries that a page shows."""

import math
from collections.abc import Callable, Iterable, Mapping
from string import Formatter
from typing import Any

from qmcrate.base.export import columns_of, plain_data

# What stands under a heading: the name of a value, a template such as "{rate:.2f}", or a function
# of the whole row.
Column = str | Callable[[Mapping[str, Any]], Any]


class Row(dict[str, Any]):
    """The entries of a row by their headings. `data` has the numbers from which they are made."""

    def __init__(self, data: Mapping[str, Any], columns: Mapping[str, Column]) -> None:
        super().__init__({heading: _entry(column, data) for heading, column in columns.items()})
        self.data = dict(data)


def _entry(column: Column, data: Mapping[str, Any]) -> Any:
    """Return None, which a table shows as a dash, if a template's number is missing."""
    if callable(column):
        return column(data)
    names = [name for _, name, _, _ in Formatter().parse(column) if name]
    if not names:
        return data[column]
    if any(_is_missing(data[name]) for name in names):
        return None
    return column.format_map(data)


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def data_rows(rows: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return the plain data of some rows, all with the same columns.

    A value with an interval, such as a `Rate`, takes three columns.

    >>> from qmcrate import Rate
    >>> data_rows([Row({"rate": Rate(0.8, 0.7, 0.9, 0.05)}, {"γ": "{rate:.1f}"})])
    [{'rate': 0.8, 'rate_low': 0.7, 'rate_high': 0.9}]
    """
    spread = [_with_intervals(getattr(row, "data", row)) for row in rows]
    columns = columns_of(spread)
    return [{name: plain_data(row.get(name)) for name in columns} for row in spread]


def _with_intervals(row: Mapping[str, Any]) -> dict[str, Any]:
    spread: dict[str, Any] = {}
    for name, value in row.items():
        if hasattr(value, "low"):
            spread |= {name: value.value, f"{name}_low": value.low, f"{name}_high": value.high}
        else:
            spread[name] = value
    return spread


def rows_of(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Turn columns of equal length into rows."""
    values = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in values]

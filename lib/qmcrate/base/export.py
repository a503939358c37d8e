"""Results in the forms that other programs read: JSON and CSV."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

# A spreadsheet takes a cell that starts with one of these for a formula.
_STARTS_A_FORMULA = "=", "+", "-", "@", "\t", "\r"


def plain_data(value: Any) -> Any:
    """Return a value in the types that JSON has. It has no NaN or infinity, so those become None.

    >>> plain_data({"rates": np.array([0.5, np.nan]), "s": np.int64(3)})
    {'rates': [0.5, None], 's': 3}
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(item) for item in value]
    return str(value)


def json_bytes(content: Any) -> bytes:
    """Return JSON in ASCII, which a program reads rightly whatever its default encoding is."""
    return f"{json.dumps(plain_data(content), indent=1)}\n".encode()


def columns_of(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return the names in any of the rows, in the order in which they first appear."""
    return list(dict.fromkeys(name for row in rows for name in row))


def csv_bytes(rows: Sequence[Mapping[str, Any]]) -> bytes:
    r"""Return rows of plain data with all their digits. A list is written as in JSON.

    >>> csv_bytes([{"a": 1 / 3, "b": "=1+1"}, {"b": [1, 2]}])
    b'a,b\r\n0.3333333333333333,\'=1+1\r\n,"[1, 2]"\r\n'
    """
    columns = columns_of(rows)
    sheet = io.StringIO()
    writer = csv.writer(sheet)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    text = sheet.getvalue()
    # Excel needs the byte order mark to recognise UTF-8, and some other programs trip over it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, str) and value.lstrip(" ").startswith(_STARTS_A_FORMULA):
        return f"'{value}"
    return value

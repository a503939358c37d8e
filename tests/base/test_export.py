import csv
import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qmcrate.base.export import csv_bytes, json_bytes


def read(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_keep_every_digit(numbers):
    assert json.loads(json_bytes(np.array(numbers))) == numbers
    assert [float(row["x"]) for row in read(csv_bytes([{"x": x} for x in numbers]))] == numbers


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@SUM(A1)", "\t=1", "  =1"])
def test_a_text_is_never_a_formula(text):
    assert read(csv_bytes([{text: text}])) == [{f"'{text}": f"'{text}"}]


@pytest.mark.parametrize("text", ['a "b", c', "two\nlines", "σ = 1"])
def test_any_other_text_comes_back_as_it_was(text):
    assert read(csv_bytes([{"a": text}])) == [{"a": text}]

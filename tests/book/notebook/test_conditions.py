import numpy as np
import pytest

from qmcrate.book.notebook.conditions import failures, need


@pytest.mark.parametrize(
    ("value", "limits", "failure"),
    [
        (0.5, {"above": 0, "below": 1}, ""),
        (1, {"below": 1}, "The x is 1, and would have to be below 1."),
        (0.95001, {"below": 0.95}, "The x is 0.95001, and would have to be below 0.95."),
        ([[1, -2.345]], {"above": 0}, "The x is as low as −2.35, and would have to be above 0."),
        ([0.5, np.nan], {"above": 0}, "The x cannot be measured in this run."),
        ([], {"below": 0}, "The x cannot be measured in this run."),
        (0.5, {"below": np.nan}, "The x cannot be measured in this run."),
        (None, {"above": 0}, "The x cannot be measured in this run."),
    ],
)
def test_a_condition_says_what_fails(value, limits, failure):
    condition = need("the x", value, **limits)
    assert (bool(condition), condition.failure) == (not failure, failure)


def test_a_released_chapter_may_give_a_plain_truth_value():
    assert failures(np.True_) == failures([need("a", True), need("b", [True, True])]) == []
    assert len(failures(np.False_)) == len(failures([need("a", True), need("b", [1, 0])])) == 1

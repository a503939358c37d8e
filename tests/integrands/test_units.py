"""A function that returns a quantity with units, which NumPy would drop."""

import numpy as np
import pytest

import qmcrate as qr

POINTS = [[1.0], [2.0], [3.0]]


class LikePint:
    """It wraps its numbers, and hands them over without their unit."""

    def __init__(self, magnitude, units="centimeter"):
        self.magnitude = magnitude
        self._units = units

    @property
    def units(self):
        return self._units

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.magnitude)

    def __float__(self):
        return float(self.magnitude)


class LikeAstropy(np.ndarray):
    unit = property(lambda self: "centimeter")


class Subclass(np.ndarray):
    pass


def like_astropy(values):
    return np.asarray(values).view(LikeAstropy)


def like_unyt(values, units="centimeter"):
    array = np.asarray(values).view(Subclass)
    array.units = units
    return array


def as_objects(items):
    array = np.empty(len(items), dtype=object)
    for k, item in enumerate(items):
        array[k] = item
    return array


FORMS = {
    "one point": (False, lambda x, unit: unit(x[0])),
    "one point, an array": (False, lambda x, unit: unit(np.tile(x, 2))),
    "one point, a list": (False, lambda x, unit: [x[0], unit(x[0])]),
    "only at a later point": (False, lambda x, unit: unit(x[0]) if x[0] > 2 else 0.0),
    "a block": (True, lambda x, unit: unit(x[:, 0])),
    "a block, a list": (True, lambda x, unit: [unit(row[0]) for row in x]),
    "a block, rows": (True, lambda x, unit: [(row[0], unit(row[0])) for row in x]),
    "a block, objects": (True, lambda x, unit: as_objects([unit(row[0]) for row in x])),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("unit", [LikePint, like_astropy, like_unyt])
def test_a_quantity_with_units_is_refused(unit, form):
    vectorized, function = FORMS[form]
    g = qr.Integrand(lambda x: function(x, unit), 1, vectorized=vectorized)
    with pytest.raises(ValueError, match=r"units \(centimeter\). Return a plain number"):
        g(POINTS)


class Labelled:
    """As in pandas and xarray, any label can be read as an attribute."""

    def __init__(self, values):
        self.values = values

    def __getattr__(self, name):
        if name in ("unit", "units"):
            return 5.0
        raise AttributeError(name)

    def __array__(self, dtype=None, copy=None):
        return self.values


@pytest.mark.parametrize(
    "wrap",
    [Labelled, lambda x: LikePint(x, "dimensionless"), lambda x: like_unyt(x, None)],
    ids=["a label", "dimensionless", "no unit"],
)
def test_what_has_no_unit_to_lose_is_accepted(wrap):
    assert qr.Integrand(lambda x: wrap(x[:, 0]), 1)(POINTS).tolist() == [1, 2, 3]

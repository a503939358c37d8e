"""Q where rounding has left it right within 0.1%, and NaN elsewhere.

A row of A sums to 0, but only to within ε A_ii once it is rounded. So each node leaks a little, and
Q = wᵀ A⁻¹ f is off by about ε Σ A_ii u_i v_i, where A u = f and A v = w. That matters for a region
that conducts far better than all around it, and the more so the more nodes it has. No single pivot
need show it: in nested regions, the losses of several pivots multiply.

Three tests follow each other, and a sample need pass only one. None changes its value.

1. The contrast of a bounds the error. This costs nothing, and clears nearly every sample.
2. A second solution, with a leak that is made on purpose, measures the sum.
3. A region that conducts well enough acts as a perfect conductor. So capping a often gives a
   problem that passes the second test, and has the true Q to compare with.
"""

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.integrands.pde.fronts import CORNER_PAIRS, Fronts
from qmcrate.integrands.pde.solver import functionals

SAFE_CONTRAST = 1e13  # divided by cells²; up to it, the largest error that we measured is 0.02%
_LEAK = 32 * np.finfo(float).eps  # as a share of A_ii; it must drown the leak of rounding
_LARGEST_CHANGE = 0.005  # of Q by that leak; rounding moved Q by at most 0.14 of the change
_LEAST_SHARE = 1e-3  # a Q that cancels to less, as by symmetry, is held to the error of this share
_LOG_CAPS = np.log(10) * np.array([-3, *range(-2, 20, 2)])  # as multiples of the safe contrast
_AGREEMENT = 4e-4  # of Q with the capped problem's, which may itself be off by 1.4e-4


def trusted_functionals(fronts: Fronts, stiffness: Array, psi: Array, y: Array) -> Array:
    """Return Q for each column of y, or NaN where it may be off by more than 0.1%."""
    values, contrast = functionals(fronts, stiffness, psi, y)
    safe = SAFE_CONTRAST / len(fronts.cells)
    (suspects,) = (contrast > safe).nonzero()
    if not len(suspects):
        return values

    suspects = suspects[np.isfinite(values[suspects])]
    change = _change_by_leak(fronts, stiffness, psi, y.take(suspects, axis=1), values[suspects])
    for k in suspects[~(change <= _LARGEST_CHANGE)]:
        log_a = psi @ y[:, k]
        capped = np.minimum(log_a[:, None], log_a.min() + np.log(safe) + _LOG_CAPS)
        if not _agrees_when_capped(fronts, stiffness, capped, values[k]):
            values[k] = np.nan
    return values


def _agrees_when_capped(fronts: Fronts, stiffness: Array, capped: Array, value: float) -> bool:
    """Return whether two caps in a row give this value soundly. Each column is a capped log a."""
    each = np.eye(capped.shape[1])
    values = functionals(fronts, stiffness, capped, each)[0]
    is_sound = _change_by_leak(fronts, stiffness, capped, each, values) <= _LARGEST_CHANGE / 5
    values[~is_sound] = np.nan
    misses = np.abs(values[1:] - value) + np.abs(np.diff(values))
    return bool((misses <= _AGREEMENT * abs(value)).any())


def _change_by_leak(fronts: Fronts, stiffness: Array, psi: Array, y: Array, values: Array) -> Array:
    """Return the relative change of each Q when the diagonal of A shrinks a little."""
    without_leak = values
    if (fronts.constants < 0).any():
        # Where f or w changes its sign, terms of the sum cancel, and rounding errors need not.
        fronts = fronts._replace(constants=np.abs(fronts.constants))
        without_leak = functionals(fronts, stiffness, psi, y)[0]

    # A larger diagonal would not change a Q that rounding has ruined already. A smaller gives NaN.
    leaking = stiffness.copy()
    leaking[np.equal(*CORNER_PAIRS)] *= 1 - _LEAK
    change = np.abs(functionals(fronts, leaking, psi, y)[0] - without_leak)
    size = np.maximum(np.abs(values), _LEAST_SHARE * without_leak)
    return np.where(change == 0, 0.0, change / size)

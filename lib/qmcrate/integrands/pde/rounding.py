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

import math
from typing import NamedTuple

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.integrands.pde.elements import Elements
from qmcrate.integrands.pde.fronts import Plan
from qmcrate.integrands.pde.solver import functionals

# On the square, this is divided by cells². Up to it, the largest error that we measured is 0.02%.
SAFE_CONTRAST = 1e13
_LOG_SMALLEST, _LOG_LARGEST = -745, 708  # of a double, with a little room at the top
_LEAK = 32 * np.finfo(float).eps  # as a share of A_ii; it must drown the leak of rounding
_LARGEST_CHANGE = 0.005  # of Q by that leak; rounding moved Q by at most 0.14 of the change
_LEAST_SHARE = 1e-3  # a Q that cancels to less, as by symmetry, is held to the error of this share
_LOG_CAPS = np.log(10) * np.array([-3, *range(-2, 20, 2)])  # as multiples of the safe contrast
_AGREEMENT = 4e-4  # of Q with the capped problem's, which may itself be off by 1.4e-4


class Range(NamedTuple):
    """What log a may be on a mesh: its spread is surely safe, and its values cannot overflow."""

    safe_spread: float
    least: float
    greatest: float


def range_for(elements: Elements, plan: Plan) -> Range:
    """The trace of A, in the unit of the domain's size, stands for the square's cells²."""
    trace = plan.weights[plan.is_diagonal].sum()
    extent = np.ptp(elements.basis.mesh.p, axis=1).max()
    like_cells_squared = 3 / 8 * trace * extent**2 / elements.basis.dx.sum()
    log_diagonal = math.log(trace / len(elements.interior))  # of A on average, where a is 1
    return Range(
        safe_spread=math.log(SAFE_CONTRAST / like_cells_squared),
        least=_LOG_SMALLEST - min(log_diagonal, 0),
        greatest=_LOG_LARGEST - log_diagonal,
    )


def trusted_functionals(plan: Plan, limits: Range, psi: Array, y: Array) -> Array:
    """Return a row of outputs for each column of y, or NaN where one may be off by over 0.1%."""
    values, ranges = functionals(plan, psi, y)
    least, greatest = ranges.T
    values[~((least > limits.least) & (greatest < limits.greatest))] = np.nan
    (suspects,) = (greatest - least > limits.safe_spread).nonzero()
    if not len(suspects):
        return values

    suspects = suspects[np.isfinite(values[suspects]).all(axis=1)]
    change = _change_by_leak(plan, psi, y.take(suspects, axis=1), values[suspects])
    for k in suspects[~(change <= _LARGEST_CHANGE)]:
        caps = least[k] + limits.safe_spread + _LOG_CAPS
        capped = np.minimum((y[:, k] @ psi)[:, None], caps[:, None])
        if not _agrees_when_capped(plan, capped, values[k]):
            values[k] = np.nan
    return values


def _agrees_when_capped(plan: Plan, capped: Array, outputs: Array) -> bool:
    """Return whether two caps in a row give these outputs soundly. Each term is a capped log a."""
    each = np.eye(capped.shape[1])
    values, _ = functionals(plan, capped, each)
    is_sound = _change_by_leak(plan, capped, each, values) <= _LARGEST_CHANGE / 5
    values[~is_sound] = np.nan
    misses = np.abs(values[1:] - outputs) + np.abs(np.diff(values, axis=0))
    return bool((misses <= _AGREEMENT * np.abs(outputs)).all(axis=1).any())


def _change_by_leak(plan: Plan, psi: Array, y: Array, values: Array) -> Array:
    """Return each sample's largest relative change when the diagonal of A shrinks a little."""
    without_leak = values
    if (plan.constants < 0).any():
        # Where f or w changes its sign, terms of the sum cancel, and rounding errors need not.
        plan = plan._replace(constants=np.abs(plan.constants))
        without_leak, _ = functionals(plan, psi, y)

    # A larger diagonal would not change a Q that rounding has ruined already. A smaller gives NaN.
    leaking = plan.weights * (1 - _LEAK * plan.is_diagonal[:, None])
    change = np.abs(functionals(plan._replace(weights=leaking), psi, y)[0] - without_leak)
    size = np.maximum(np.abs(values), _LEAST_SHARE * np.abs(without_leak))
    return np.where(change == 0, 0.0, change / size).max(axis=1)

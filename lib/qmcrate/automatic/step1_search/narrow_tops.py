"""Newton's method, for a top that is too narrow or too badly scaled for an ordinary climb.

A posterior may be a million times narrower than its prior, and only in some directions. No fixed
step then gives usable differences. So each iteration takes its steps along the axes of the last
one's Laplace approximation, and in proportion to its widths.
"""

import math
from collections.abc import Callable

import numpy as np

from qmcrate.automatic.step1_search.landscape import REACH, Landscape
from qmcrate.base.inputs import Array
from qmcrate.proposals.rotated import Rotated

_MOST_ITERATIONS = 200
_FIRST_WIDTH = 1e-4
_STEP = 0.1  # in widths
_CLEAR_OF_ROUNDING = 1e-10  # a second difference should be at least this, relative to the height
_LEAST_CURVATURE = 0.01  # so a width grows at most tenfold in one iteration
_STRIDES = 2.0 ** np.arange(-12, 8)  # multiples of Newton's step, which are all tried at once
_LAST_GAIN = 0.01
_FURTHEST = REACH + 0.5  # logarithms do not underflow, so they can be followed a little further


def narrow_top(
    landscape: Landscape, top: Array, is_known: Callable[[Array, float], bool]
) -> tuple[Array | None, Rotated | None]:
    """Return the highest point reached, and its Laplace approximation if the method converged.

    The point is None if the way leads to one for which `is_known(point, height)` holds.
    """
    normal = Rotated(top, scales=_FIRST_WIDTH)
    height = landscape.height(top)
    for _ in range(_MOST_ITERATIONS):
        step = max(_STEP, math.sqrt(_CLEAR_OF_ROUNDING * abs(height)))
        slopes, precision = _derivatives(landscape, normal, height, step)
        if not np.isfinite(precision).all():  # an edge, or the end of the budget
            break
        # Where the height curves upwards, Newton's step would lead down. Take the opposite one.
        curvatures, directions = np.linalg.eigh(precision)
        units = directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
        line = normal.mu + np.outer(_STRIDES, normal.steps((units @ units.T @ slopes)[None]))
        line = np.clip(line, -_FURTHEST, _FURTHEST)
        heights = landscape.heights(line)
        gain = max(heights.max() - height, 0.0)

        axes, widths, _ = np.linalg.svd(normal.steps(units.T).T)
        widths = np.minimum(widths, 1.0)[::-1]  # the narrowest axes get the best Sobol' coordinates
        is_settled = np.allclose(np.log(np.sort(normal.scales)), np.log(widths), atol=0.5)
        normal = Rotated(line[heights.argmax()] if gain else normal.mu, axes[:, ::-1], widths)
        height = max(height, heights.max())
        if is_known(normal.mu, height):
            return None, None
        if is_settled and gain < _LAST_GAIN:
            return normal.mu, normal
    return normal.mu, None


def _derivatives(
    landscape: Landscape, normal: Rotated, height: float, step: float
) -> tuple[Array, Array]:
    """Return the gradient and minus the Hessian of the height, in a normal's own coordinates."""
    forwards, backwards = landscape.heights_around(normal.mu, step, normal)
    steps = normal.steps(step * np.eye(len(normal.mu)))
    with np.errstate(invalid="ignore"):
        differences = landscape.mixed_differences(normal.mu, height, steps, forwards)
        differences += np.diag(2 * height - forwards - backwards)
        return (forwards - backwards) / (2 * step), differences / step**2

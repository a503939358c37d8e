"""The landscape in which modes are sought, with the tools that move about in it.

The height at y is log(|g(y)| φ(y)), up to a constant. It is −∞ where g is 0 or unknown.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from qmcrate.automatic.common.modes import Mode, explained
from qmcrate.automatic.common.problem import Problem
from qmcrate.base.inputs import Array
from qmcrate.proposals.rotated import Rotated

REACH = 37.0  # beyond it, the normal density underflows
NEAR_THE_END = 30.0  # from here on, a climb may be stopped short by a step beyond REACH

_DIFFERENCE_STEP = 1e-4
_STEEP = 100.0  # a slope like this at the end of a climb shows a top that is too narrow for it
_DEEPEST_DROP = 1e6  # below a climb's start, as a multiple of the size of the height there
_FIRST_STEP = 0.25  # a longer one would often leave the hill on which a climb starts
_CLIMB_OPTIONS = {"maxfun": 60, "maxls": 8, "gtol": 1e-5, "ftol": 1e-12, "maxcor": 20}
_COORDINATES_PER_CALL = 2**19

POINTS_ON_A_WAY = 8  # in a hill-valley test, with both ends
_VALLEY_DEPTH = 0.5
_SAG_DEPTH = 1.5


def height_of(y: Array, log_size: Array) -> Array:
    return log_size - (y**2).sum(axis=1) / 2


def _where_finite(log_size: Array) -> Array:
    """Count a point at which g is unknown or overflows as one at which it is 0."""
    return np.where(log_size < np.inf, log_size, -np.inf)


@dataclass(frozen=True)
class Landscape:
    """Whatever the modes in `hidden` explain is cut away, so that a climb cannot stray there."""

    problem: Problem
    hidden: Sequence[Mode] = ()

    def log_size(self, y: Array) -> Array:
        """Return log |g| at each point."""
        log_size = _where_finite(self.problem.log_size(y))
        if self.hidden:
            log_size[explained(self.hidden, y, log_size)] = -np.inf
        return log_size

    def heights(self, y: Array) -> Array:
        return height_of(y, self.log_size(y))

    def height(self, point: Array) -> float:
        return float(self.heights(point[None])[0])

    def heights_around(self, point: Array, step: float, axes: Rotated | None = None) -> Array:
        """Return two rows: the heights a step forwards, and a step backwards, along each axis."""
        dim = len(point)
        axes_per_call = max(1, _COORDINATES_PER_CALL // dim)
        parts = []
        for first in range(0, dim, axes_per_call):
            steps = step * np.eye(min(axes_per_call, dim - first), dim, first)
            steps = axes.steps(steps) if axes else steps
            parts.append(self.heights(np.vstack([point + steps, point - steps])).reshape(2, -1))
        return np.hstack(parts)

    def mixed_differences(self, top: Array, height: float, steps: Array, forwards: Array) -> Array:
        """Return minus the mixed second differences of the height, for each pair of steps.

        `steps` has a row for each axis, and `forwards` has the height after each single step.
        """
        dim = len(top)
        rows, columns = np.triu_indices(dim, 1)
        upper = np.zeros((dim, dim))
        pairs_per_call = _COORDINATES_PER_CALL // dim
        for first in range(0, len(rows), pairs_per_call):
            i = rows[first : first + pairs_per_call]
            j = columns[first : first + pairs_per_call]
            both = self.heights(top + steps[i] + steps[j])
            upper[i, j] = forwards[i] + forwards[j] - both - height
        return upper + upper.T


def climb(
    landscape: Landscape,
    start: Array,
    start_height: float,
    is_known: Callable[[Array, float], bool],
) -> tuple[Array | None, bool]:
    """Go uphill by L-BFGS. Return the highest point reached, and whether a top may lie beyond it.

    The point is None if the way leads to one for which `is_known(point, height)` holds.
    """
    top = start
    top_height = start_height
    reached_known_ground = False
    is_unfinished = False
    # Below this lies what a model returns for "impossible", such as −1e30.
    abyss = start_height - _DEEPEST_DROP * (1 + abs(start_height))

    def depth_and_gradient(offset: Array) -> tuple[float, Array]:
        nonlocal top, top_height, reached_known_ground, is_unfinished
        level_ground = np.zeros(len(start))
        point = start + _FIRST_STEP * offset
        height = -np.inf
        if np.abs(point).max() <= REACH and not reached_known_ground:
            height = landscape.height(point)
        if height <= abyss:
            return 1 - start_height, level_ground  # worse than the start, so the search backs off
        if height > top_height:
            top = point
            top_height = height
            reached_known_ground = is_known(point, height)
        if reached_known_ground:
            return -height, level_ground  # the optimiser takes this for a minimum, and stops
        around = landscape.heights_around(point, _DIFFERENCE_STEP)
        forwards, backwards = np.where(around > abyss, around, height)
        if height == top_height:
            changes = np.abs([forwards - height, backwards - height])
            is_unfinished = changes.max() > _STEEP * _DIFFERENCE_STEP
        return -height, _FIRST_STEP * (backwards - forwards) / (2 * _DIFFERENCE_STEP)

    origin = np.zeros(len(start))
    minimize(depth_and_gradient, origin, jac=True, method="L-BFGS-B", options=_CLIMB_OPTIONS)
    if reached_known_ground:
        return None, False
    return top, is_unfinished or np.abs(top).max() > NEAR_THE_END


def end_of_endless_rise(problem: Problem, top: Array) -> float | None:
    """Follow the ray through the end of a climb. If it rises as far as g is finite, say how far."""
    radius = float(np.linalg.norm(top))
    if radius < 3:
        return None
    radii = np.linspace(0.9 * radius, max(radius + 0.4, REACH), 64)
    sizes = np.empty(0)
    for stretch in np.split(radii, 8):  # in stretches, so that an ordinary mode is soon left alone
        log_size = problem.log_size(np.outer(stretch, top / radius))
        before_overflow = ~np.logical_or.accumulate(np.isposinf(log_size))
        sizes = np.append(sizes, log_size[before_overflow])
        if len(sizes) < 2 or not np.isfinite(sizes).all():
            return None
        # The two parts of the height stay apart, because a vast log |g| would swallow the other.
        if min(np.diff(sizes) - np.diff(radii[: len(sizes)] ** 2 / 2)) < -1e-6:
            return None
        if not before_overflow.all():
            break
    return float(radii[len(sizes) - 1])


def across_a_valley(landscape: Landscape, y: Array, ends: Array) -> np.ndarray:
    """Return whether the straight way from each point to its end goes down before it goes up.

    This is the hill-valley test of Ursem (Congress on Evolutionary Computation, 1999).
    """
    _, heights = _profiles(landscape, y, ends)
    return _has_a_valley(heights)


def on_another_hill(landscape: Landscape, y: Array, ends: Array) -> np.ndarray:
    """Return the hill-valley test, with a second test for points that are far out.

    There φ falls so steeply that it hides any valley. So draw the heights against ‖y‖², where log φ
    is a straight line. If g is large at both ends and small between them, the heights then sag
    below the chord from end to end.
    """
    squares, heights = _profiles(landscape, y, ends)
    with np.errstate(invalid="ignore", divide="ignore"):
        along = np.clip((squares - squares[0]) / (squares[-1] - squares[0]), 0, 1)
        chord = heights[0] + along * (heights[-1] - heights[0])
    sags = np.any(heights < chord - _SAG_DEPTH, axis=0)
    return _has_a_valley(heights) | sags


def _profiles(landscape: Landscape, y: Array, ends: Array) -> tuple[Array, Array]:
    """Return ‖y‖² and the heights along the way from each point to its end, in a column each."""
    fractions = np.linspace(0, 1, POINTS_ON_A_WAY)[:, None, None]
    ways = y + fractions * (ends - y)
    heights = landscape.heights(ways.reshape(-1, y.shape[1])).reshape(len(ways), -1)
    return (ways**2).sum(axis=2), heights


def _has_a_valley(heights: Array) -> np.ndarray:
    highest_before = np.maximum.accumulate(heights)
    highest_after = np.maximum.accumulate(heights[::-1])[::-1]
    return np.any(heights < np.minimum(highest_before, highest_after) - _VALLEY_DEPTH, axis=0)

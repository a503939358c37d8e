"""Climbing |g| ρ, the density of the mass, from one point to a first guess at its peak."""

import numpy as np
from scipy.optimize import minimize

from qmcrate.automatic.survey import Region, Survey
from qmcrate.base.inputs import Array
from qmcrate.proposals.pilot import log_abs
from qmcrate.proposals.rotated import Rotated

MOST_FITTED = 100  # in more dimensions a sample's covariance is noise, and only its mean is used
_MOST_CURVED = 400  # in more, the mixed second differences cost too much
_REACH = 37.0  # beyond it, the normal density underflows
_STEP, _WIDE_STEP, _CALLS = 1e-4, 3e-3, 60


class NoSummit(Exception):
    """|g| ρ rises until double precision ends."""


class _KnownGround(Exception):
    pass


def heights(survey: Survey, y: Array) -> Array:
    """Return log(|g| ρ), up to a constant; −∞ where g is 0 or fails."""
    return log_abs(survey.values(y.copy())) - (y**2).sum(axis=1) / 2


def _along_axes(survey: Survey, y: Array, step: float) -> Array:
    """Return the heights a step forwards and a step backwards along each axis."""
    dim, per_call = len(y), max(1, 2**19 // len(y))
    parts = []
    for first in range(0, dim, per_call):
        steps = step * np.eye(min(per_call, dim - first), dim, first)
        parts.append(heights(survey, np.vstack([y + steps, y - steps])).reshape(2, -1))
    return np.hstack(parts)


def _refuse_endless_rise(survey: Survey, y: Array) -> None:
    radius = float(np.linalg.norm(y))
    if radius < 3:
        return
    radii = np.linspace(0.9 * radius, max(radius + 0.4, _REACH), 64)
    values = survey.values(radii[:, None] * y / radius)
    end = np.append(np.flatnonzero(np.isinf(values)), len(radii))[0]
    with np.errstate(invalid="ignore"):
        rises = np.diff(log_abs(values[:end]) - radii[:end] ** 2 / 2)
    if len(rises) and np.all(rises > -1e-6):
        raise NoSummit(
            "The mean may not exist: the function times the density still rises at "
            f"‖y‖ = {radii[end - 1]:.0f}, beyond which double precision cannot follow it."
        )


def _widths(curvatures: Array) -> Array:
    return np.where(curvatures > 0.01, curvatures, 1.0) ** -0.5


def _curved(survey: Survey, y: Array) -> Rotated | None:
    """Return Laplace's normal approximation, or None at an edge or a kink."""
    dim, here = len(y), heights(survey, y[None])[0]
    near, far = (_along_axes(survey, y, step) - here for step in (_WIDE_STEP, 2 * _WIDE_STEP))
    if not np.isfinite([near, far]).all():
        return None
    diagonal, wider = -near.sum(axis=0) / _WIDE_STEP**2, -far.sum(axis=0) / (2 * _WIDE_STEP) ** 2
    slopes = (near[0] - near[1]) / (2 * _WIDE_STEP) * _widths(diagonal)
    stopped_short = slopes @ slopes > 1 and np.allclose(diagonal, 1, atol=0.25)
    if stopped_short or not np.allclose(diagonal, wider, rtol=0.2, atol=0.2):
        return None
    if dim > MOST_FITTED and np.allclose(diagonal, 1, atol=0.25):
        return Rotated(y)
    if dim > _MOST_CURVED or not survey.affords(dim**2):
        return Rotated(y, scales=_widths(diagonal))
    precision, steps = np.diag(diagonal), _WIDE_STEP * np.eye(dim)
    pairs = np.transpose(np.triu_indices(dim, 1))
    for i, j in map(np.transpose, np.array_split(pairs, 1 + dim**3 // 2**20) if dim > 1 else ()):
        both = heights(survey, y + steps[i] + steps[j]) - here
        precision[i, j] = precision[j, i] = (near[0, i] + near[0, j] - both) / _WIDE_STEP**2
    if not np.isfinite(precision).all():
        return None
    curvatures, axes = np.linalg.eigh(precision)
    return Rotated(y, axes, _widths(curvatures))


def _along_the_edge(survey: Survey, y: Array, log2_pilot: int) -> Array:
    """From the edge of an event, move to where its normal through the origin meets it."""
    pilot = survey.draw(Rotated(y), log2_pilot)
    if not pilot.hits.any():
        return y
    sizes = np.exp(pilot.log_size - pilot.log_size.max())
    normal = (sizes / sizes.sum() - 1 / len(sizes)) @ (pilot.y - y)
    if not normal.any():
        return y
    normal /= np.linalg.norm(normal)
    places = np.vstack([y, np.outer(normal @ y + np.linspace(-3, 6, 37), normal)])
    return places[np.argmax(heights(survey, places))]


def climbed(survey: Survey, start: Array, height: float, known: Region) -> Array | None:
    """Return the highest point that a climb reaches, or None if it enters the known region."""
    top, record = start, height

    def depth(y: Array) -> tuple[float, Array]:
        nonlocal top, record
        here = float(heights(survey, y[None])[0])
        if here == -np.inf:
            return 1 - height, np.zeros(len(y))  # worse than the start, so the search backs off
        if here > record:
            top, record = y.copy(), here
            if known(y[None], np.array([here + y @ y / 2]))[0]:
                raise _KnownGround
        above, below = np.nan_to_num(_along_axes(survey, y, _STEP), neginf=here)
        return -here, (below - above) / (2 * _STEP)

    options = {"maxfun": _CALLS, "maxls": 8, "gtol": 1e-5, "ftol": 1e-12, "maxcor": 20}
    bounds = [(-_REACH, _REACH)] * len(start)
    try:
        minimize(depth, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    except _KnownGround:
        return None
    _refuse_endless_rise(survey, top)
    return top


def normal_at(survey: Survey, top: Array, log2_pilot: int) -> Rotated:
    """Return a normal distribution for the peak where a climb ended."""
    return _curved(survey, top) or Rotated(_along_the_edge(survey, top, log2_pilot))

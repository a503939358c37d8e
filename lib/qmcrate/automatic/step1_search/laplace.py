"""A first normal distribution for the place where a climb has ended.

At a smooth top it is the Laplace approximation, whose precision matrix is minus the Hessian of the
height (Tierney and Kadane, J. Amer. Statist. Assoc., 1986). At the edge of an event it is a unit
normal on the design point, the event's most likely point (Hasofer and Lind, J. Eng. Mech., 1974).
"""

import numpy as np

from qmcrate.automatic.step1_search.cross_entropy import MOST_DIMENSIONS_FOR_COVARIANCE
from qmcrate.automatic.step1_search.landscape import Landscape
from qmcrate.base.inputs import Array
from qmcrate.points.normal import normal_quantile
from qmcrate.proposals.rotated import Rotated

_STEP = 3e-3
MOST_DIMENSIONS_FOR_HESSIAN = 400  # in more, the mixed second differences cost too much


def first_normal(landscape: Landscape, top: Array, log2_n: int) -> Rotated:
    return laplace_approximation(landscape, top) or Rotated(design_point(landscape, top, log2_n))


def laplace_approximation(landscape: Landscape, top: Array) -> Rotated | None:
    """Return the normal with the curvature of the top, or None at an edge or a kink."""
    dim = len(top)
    height = landscape.height(top)
    near = landscape.heights_around(top, _STEP)
    far = landscape.heights_around(top, 2 * _STEP)
    if not (np.isfinite(height) and np.isfinite([near, far]).all()):
        return None

    curvatures = (2 * height - near.sum(axis=0)) / _STEP**2
    wider_curvatures = (2 * height - far.sum(axis=0)) / (2 * _STEP) ** 2
    if not np.allclose(curvatures, wider_curvatures, rtol=0.2, atol=0.2):
        return None  # a kink

    only_the_density_curves = np.allclose(curvatures, 1, atol=0.25)
    slopes = (near[0] - near[1]) / (2 * _STEP)
    if only_the_density_curves and np.linalg.norm(slopes * _widths(curvatures)) > 1:
        return None  # the climb has stopped a little short of an edge
    if only_the_density_curves and dim > MOST_DIMENSIONS_FOR_COVARIANCE:
        return Rotated(top)
    if dim > MOST_DIMENSIONS_FOR_HESSIAN or not landscape.problem.affords(dim**2):
        return Rotated(top, scales=_widths(curvatures))

    mixed = landscape.mixed_differences(top, height, _STEP * np.eye(dim), forwards=near[0])
    precision = np.diag(curvatures) + mixed / _STEP**2
    if not np.isfinite(precision).all():
        return None
    principal_curvatures, axes = np.linalg.eigh(precision)
    return Rotated(top, axes, _widths(principal_curvatures))


def _widths(curvatures: Array) -> Array:
    """Return standard deviations. A direction with no clear curvature gets the normal's own."""
    return np.where(curvatures > 0.01, curvatures, 1.0) ** -0.5


def design_point(landscape: Landscape, edge: Array, log2_n: int) -> Array:
    """From a point on the edge of an event, move to the event's most likely point.

    A sample around the edge shows on which side the event lies. If the edge is a plane, the design
    point is on the line through the origin in that direction, and we take the highest point there.
    """
    offsets = normal_quantile(landscape.problem.new_points(log2_n))
    log_size = landscape.log_size(edge + offsets)
    if np.isneginf(log_size).all():
        return edge
    sizes = np.exp(log_size - log_size.max())
    inwards = sizes @ offsets / sizes.sum() - offsets.mean(axis=0)  # the second part is only noise
    if not inwards.any():
        return edge
    inwards /= np.linalg.norm(inwards)
    line = np.outer(inwards @ edge + np.linspace(-3, 6, 37), inwards)
    places = np.vstack([edge, line])
    return places[np.argmax(landscape.heights(places))]

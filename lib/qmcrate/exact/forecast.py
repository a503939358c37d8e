"""A forecast of the RMSE at any n, for a function that is close to a lognormal.

The function is split into its surrogate T and a remainder, g = T + R. The error of T is known
exactly at every n. The error of R is measured on a few small scrambles, and extrapolated.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.estimates.doubts import AccuracyWarning
from qmcrate.estimates.engine import estimates
from qmcrate.evaluation.evaluator import values_of
from qmcrate.exact.curves import relative_curve
from qmcrate.exact.departures import reach, rmse_of_jumps, rmse_with_tails, sampled_lines
from qmcrate.exact.rmse import exact_rmse
from qmcrate.exact.surrogate import Surrogate, fit_surrogate
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.lognormal import Lognormal
from qmcrate.integrands.target import Target, checked_target
from qmcrate.points.sobol import Sobol
from qmcrate.proposals.normal import product_for
from qmcrate.proposals.proposal import Proposal

LOG2_TRIAL = 7
TRIAL_SCRAMBLES = 32
_FAR_RATIOS = 0.75, 2.0  # the range of g / T at the furthest place that n points reach
_JUMP_SHARE = 0.8  # of the forecast, which the generous estimate of a jump's error may reach
_TAIL_FACTOR = 1.2  # by which the tails of R may raise the forecast
_LEAST_NORM = 0.1  # a flatter lognormal has interactions too small to compute by subtraction
_LARGEST_NORM = 18.0  # a steeper one has a second moment that overflows


class _Remainder(NamedTuple):
    """The error of R: its RMSE as a multiple of that of T, and its correlation with T's error."""

    size: float
    correlation: float

    @property
    def factor(self) -> float:
        """The RMSE of T + R as a multiple of that of T."""
        return math.sqrt(max(1 + 2 * self.correlation * self.size + self.size**2, 0))


@with_default_errors
def forecast_rmse(
    g: Integrand, log2_n: int = 16, proposal: Proposal | None = None, *, seed: int = 0
) -> float:
    """Forecast the RMSE of one scramble's estimate of E[g], before any long run.

    It fits the lognormal T(y) = E[g] exp(μ·y − ‖μ‖²/2) to g, computes the RMSE of T exactly, and
    adds an estimate of the error of g − T. It then looks for jumps, kinks and far tails that would
    spoil the forecast. All that takes about 8,000 evaluations and at most 34 more for each input,
    whatever n is, and O(n · dim) other operations. It suits a smooth function of one sign whose
    logarithm is nearly linear, such as the output of a PDE with a lognormal coefficient. Divide the
    result by √R for the mean of R scrambles.

    Parameters
    ----------
    g : Integrand
        The function. For a `Lognormal` the result is that of `exact_rmse`.
    log2_n : int
        The forecast is for a scramble of 2^log2_n Sobol' points.
    proposal : proposal, optional
        The importance sampling that the run will use, such as `ScaledNormal(1.2)`.
    seed : int
        Decides the points at which g is evaluated.

    Returns
    -------
    float
        The absolute RMSE. With no warning, it is nearly always right within a factor of 1.4.

    Warns
    -----
    AccuracyWarning
        If g is too far from a lognormal, or has a jump, a kink or a far tail that matters at this
        n. The result is then only a rough guess. A spike on a very small region can go unseen.

    Examples
    --------
    >>> import qmcrate as qr
    >>> Q = qr.LognormalDiffusion(qr.MaternField(terms=8), cells=8)
    >>> f"{qr.forecast_rmse(Q, 12):.0e}"
    '5e-06'
    """
    checked_target(g)
    log2_n = inputs.log2_size("log2_n", log2_n)
    seed = inputs.integer("seed", seed, 0)
    product_for(proposal, g.dim)
    if isinstance(g, Lognormal):
        return exact_rmse(g, log2_n, proposal=proposal)

    forecast, objection = _forecast(g, log2_n, proposal, seed)
    if objection:
        message = (
            f"The forecast is only a rough guess, because {objection}. To measure the RMSE "
            "instead, use `convergence`."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    return forecast


def _forecast(g: Target, log2_n: int, proposal: Proposal | None, seed: int) -> tuple[float, str]:
    """Return the forecast, and the reason to distrust it if there is one."""
    surrogate = fit_surrogate(g, seed)
    of_g = _trial_estimates(g, proposal, seed)
    at_monte_carlo_rate = _spread(of_g) * 2 ** ((LOG2_TRIAL - log2_n) / 2)
    if surrogate is None:
        return at_monte_carlo_rate, "the function is 0 or changes its sign, unlike a lognormal"
    if surrogate.norm > _LARGEST_NORM or math.isnan(exact := surrogate.rmse([log2_n], proposal)[0]):
        return at_monte_carlo_rate, "the error of the closest lognormal cannot be computed"
    of_surrogate = surrogate.at_origin * _trial_estimates(surrogate.shape, proposal, seed)
    if not (exact and _spread(of_surrogate)):
        return at_monte_carlo_rate, "the closest lognormal has no error to compare with"

    measured = _measured_remainder(of_g / surrogate.mean, of_surrogate / surrogate.mean)
    remainder = measured._replace(size=measured.size * _remainder_growth(surrogate, log2_n))
    forecast = float(exact * remainder.factor)
    if remainder.size > min(1, remainder.factor) or measured.size > 1:
        return forecast, "at this n, the closest lognormal explains too little of the error"
    if not _agrees_far_out(g, surrogate, log2_n):
        return forecast, "the function parts from the closest lognormal far out, where n points go"
    return forecast, _hidden_departure(g, surrogate, log2_n, proposal, seed, forecast)


def _hidden_departure(
    g: Target,
    surrogate: Surrogate,
    log2_n: int,
    proposal: Proposal | None,
    seed: int,
    forecast: float,
) -> str:
    """Return what would spoil the forecast at n, although the small scrambles did not show it."""
    relative = forecast / abs(surrogate.mean)
    with np.errstate(all="ignore"):
        lines = sampled_lines(g, surrogate, log2_n, seed)
        if rmse_of_jumps(lines, log2_n) > _JUMP_SHARE * relative:
            return "the function has a jump or a kink, whose error falls more slowly with n"
        if rmse_with_tails(g, surrogate, lines, log2_n, proposal) > _TAIL_FACTOR * relative:
            return "far out, the function grows in a way that one lognormal cannot follow"
    return ""


def _trial_estimates(g: Target, proposal: Proposal | None, seed: int) -> Array:
    """Return the estimates of a few small scrambles, which are the same for every function."""
    scrambles = range(TRIAL_SCRAMBLES)
    found = estimates(
        [(g, proposal)], [LOG2_TRIAL], scrambles, sampler=Sobol(), seed=seed, workers=None
    )
    return found.ravel()


def _spread(values: Array) -> float:
    """Return the standard deviation, without squaring numbers that may overflow or underflow."""
    return math.hypot(*(values - values.mean())) / math.sqrt(len(values) - 1)


def _measured_remainder(of_g: Array, of_surrogate: Array) -> _Remainder:
    """Compare the errors of R and T on the same scrambles, where a rare large one affects both."""
    of_remainder = of_g - of_surrogate
    if not _spread(of_remainder):
        return _Remainder(size=0.0, correlation=0.0)
    size = _spread(of_remainder) / _spread(of_surrogate)
    return _Remainder(size, float(np.corrcoef(of_remainder, of_surrogate)[0, 1]))


def _remainder_growth(surrogate: Surrogate, log2_n: int) -> float:
    """Return the factor by which R's error grows, relative to T's, from the trial's size to n.

    R has no linear part, and we do not know which inputs it involves. So we let its error fall like
    that of the interactions in a lognormal that depends equally on all inputs. R is about quadratic
    in its own slopes, so that lognormal is steeper than T by the square root of the misfit. This
    model was chosen by experiment.
    """
    sizes = [LOG2_TRIAL, log2_n]
    dim = len(surrogate.mu)
    norm = max(surrogate.norm + math.sqrt(surrogate.misfit), _LEAST_NORM)
    slopes = np.full(dim, min(norm, _LARGEST_NORM) / math.sqrt(dim))
    variance = relative_curve(slopes, sizes) ** 2
    if dim > 1:
        variance -= dim * relative_curve(slopes[:1], sizes) ** 2
    at_trial, at_n = np.sqrt(np.abs(variance)) / surrogate.rmse(sizes)
    return float(at_n / at_trial) if np.isfinite(at_n / at_trial) else 1.0


def _agrees_far_out(g: Target, surrogate: Surrogate, log2_n: int) -> bool:
    """Compare g with T along μ, at the distance √(2 log n) that the furthest of n points reach."""
    if not surrogate.norm:
        return True
    distance = reach(log2_n)
    far_out = distance * surrogate.mu / surrogate.norm
    ratio = (
        values_of(g, far_out[None], strict=False)[0]
        / surrogate.at_origin
        * math.exp(-distance * surrogate.norm)
    )
    low, high = _FAR_RATIOS
    return bool(low < ratio < high)

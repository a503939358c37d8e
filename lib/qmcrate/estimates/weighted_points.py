"""`weighted_points`: the points and weights of `integrate`, for a model that runs elsewhere."""

from typing import Any

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.estimates.tallies import with_stand_ins
from qmcrate.integrands.distributions.variables import variables_of
from qmcrate.points.sobol import Sobol
from qmcrate.proposals.normal import proposal_for
from qmcrate.proposals.proposal import Proposal


@with_default_errors
def weighted_points(
    dim: int,
    log2_n: int,
    distribution: Any = None,
    proposal: Proposal | None = None,
    scrambles: int = 8,
    seed: int = 0,
) -> tuple[Array, Array]:
    """Return scrambled Sobol' points in your model's own variables, with their weights.

    The mean of w f(x) over one scramble is an unbiased estimate of E[f]. The scrambles are
    independent, so their spread gives the error.

    Parameters
    ----------
    dim : int
        The number of random inputs.
    log2_n : int
        Each scramble has n = 2^log2_n points. A larger n keeps these points and adds others.
    distribution : optional
        That of the inputs, as in `Integrand`. By default they are standard normal.
    proposal : Proposal, optional
        For importance sampling. It acts on the standard normal vector behind the inputs. With
        none, every weight is 1.
    scrambles : int
        The number of independent randomizations.
    seed : int
        Decides every random number. With the same seed, `integrate` uses the same points.

    Returns
    -------
    x : ndarray of shape (scrambles, n, dim)
    w : ndarray of shape (scrambles, n)

    Examples
    --------
    >>> import numpy as np
    >>> import qmcrate as qr
    >>> x, w = qr.weighted_points(2, 10, distribution="uniform")
    >>> estimates = np.mean(w * x[..., 0] * x[..., 1], axis=1)
    >>> estimates.shape, f"{estimates.mean():.4f}"
    ((8,), '0.2500')
    """
    dim = inputs.dimension("dim", dim)
    log2_n = inputs.log2_size("log2_n", log2_n)
    scrambles = inputs.integer("scrambles", scrambles, 1)
    seed = inputs.integer("seed", seed, 0)
    inputs.within_memory("log2_n", log2_n, scrambles * 2**log2_n * dim)
    variables = variables_of(distribution, dim)
    proposal = proposal_for(proposal, dim)

    x = np.empty((scrambles, 2**log2_n, dim))
    w = np.empty((scrambles, 2**log2_n))
    with single_threaded_blas():
        for index in range(scrambles):
            tails = Sobol().randomized(dim, log2_n, seed, index).tails(log2_n)
            y, log_weight = with_stand_ins(*proposal.transform(tails))
            x[index] = variables(y)
            w[index] = np.exp(log_weight)
    return x, w

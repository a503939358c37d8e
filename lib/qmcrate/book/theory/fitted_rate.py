"""The sampling distribution of the rate that §5.1 fits, for a lognormal in one dimension.

The paper averages 10,000 error estimates, of 30 scrambles each, at sizes up to 2²². Repeating that
experiment many times would take months. This module does it in a second, in three steps.

1. A scramble's error without its points. With n = 2^m points there is one point in each cell. Under
   linear scrambling, digit k > m of that point is the parity of a random subset a_k of the cell's
   own m digits, plus a random bit. Where f is nearly linear within each cell, the error is then

       Σ_k ± 2^(−k−1) W(a_k),

   where W is the Walsh–Hadamard transform of the cells' slopes, divided by n. The last cell, where
   f need not be nearly linear, is evaluated exactly. Pan and Owen (2023) analyse the error of this
   scrambling in such terms.
2. The distribution of one error estimate. A few entries of W are huge, and the rare scrambles that
   draw one decide the mean. So we draw them more often than chance would, and weight the results.
3. The mean of many estimates, by drawing from that distribution.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.base.jit import kernel
from qmcrate.estimates.intervals import rmse_estimate
from qmcrate.proposals.product import ProductProposal
from qmcrate.rates.fit import slope

POOL = 8_000  # weighted error estimates at each size
EXPERIMENTS = 2_000
_LAST_CELL_DIGITS = 16  # later ones hardly move the last cell's value, and would need a huge table
_BINS = 200  # step 3 merges estimates that are nearly equal into this many groups


@kernel
def walsh_hadamard(values: Array) -> Array:
    """Return Σ_i (−1)^(number of bits that a and i share) values[i], for every index a."""
    result = values.copy()
    half = 1
    while half < len(result):
        for start in range(0, len(result), 2 * half):
            for i in range(start, start + half):
                result[i], result[i + half] = (
                    result[i] + result[i + half],
                    result[i] - result[i + half],
                )
        half *= 2
    return result


class ScrambleErrors:
    """The errors of linear scrambles of 2^log2_n uncentred points, over the mean of exp(σy)."""

    def __init__(self, sigma: float, proposal: ProductProposal, log2_n: int, bits: int) -> None:
        n = 2**log2_n
        self._last_cell_digits = min(bits - log2_n, _LAST_CELL_DIGITS)
        places = 2**self._last_cell_digits
        # Cells are counted from t = 1. The cell there then has the index 0, whose parities are 0.
        at_edges = _weighted_values(sigma, proposal, _edges(log2_n))
        rises = np.diff(at_edges, prepend=at_edges[0], append=0.0)
        self.spectrum = walsh_hadamard(rises)
        self.digit_sizes = 0.5 ** np.arange(log2_n + 2, bits + 2)
        in_last_cell = _weighted_values(sigma, proposal, np.arange(1, places + 1) / (places * n))
        self._last_cell_errors = (in_last_cell - in_last_cell.mean()) / n

    def errors(self, subsets: np.ndarray, random: np.random.Generator) -> Array:
        """Return the error for each row of subsets a_k, shape (..., digits), with random bits."""
        digits = random.integers(2, size=subsets.shape)
        inner_cells = ((2 * digits - 1) * self.spectrum[subsets]) @ self.digit_sizes
        leading = digits[..., : self._last_cell_digits]
        place_in_last_cell = leading @ 2 ** np.arange(self._last_cell_digits)[::-1]
        return inner_cells + self._last_cell_errors[place_in_last_cell]


@lru_cache(maxsize=2)
def _edges(log2_n: int) -> Array:
    """Return the inner edges of the cells from t = 1 down to 0, as signed tails."""
    upper_half = np.arange(1, 2 ** (log2_n - 1) + 1) / 2**log2_n
    return np.concatenate([upper_half, -upper_half[-2::-1]])


def _weighted_values(sigma: float, proposal: ProductProposal, tails: Array) -> Array:
    y, log_weight = proposal.transform(tails[:, None])
    return np.exp(sigma * y[:, 0] + log_weight - sigma**2 / 2)


def weighted_estimates(
    model: ScrambleErrors, scrambles: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Return POOL values of the error estimate (5.1a), and the probability that each stands for.

    In half of the sets of scrambles, one subset is not drawn uniformly. Those draws are spread
    evenly over the powers of two that |W| takes, from the common sizes to the very rare.
    """
    octaves = np.frexp(model.spectrum)[1]
    octaves -= octaves.min()
    favour = 1 / np.bincount(octaves)[octaves]
    digits = len(model.digit_sizes)
    favoured = POOL // 2
    digit_shares = model.digit_sizes / model.digit_sizes.sum()

    subsets = random.integers(len(favour), size=(POOL, scrambles, digits))
    favoured_digits = random.choice(digits, favoured, p=digit_shares)
    subsets[np.arange(favoured), 0, favoured_digits] = _systematic_sample(favour, favoured, random)
    estimates = rmse_estimate(model.errors(subsets, random)[..., None])[:, 0]

    # The estimate is symmetric in the scrambles, so any of them might have been the favoured one.
    favoured_density = (favour[subsets] @ digit_shares).mean(axis=1) / favour.mean()
    weights = 2 / (1 + favoured_density)
    return estimates, weights / weights.sum()


def _systematic_sample(weights: Array, count: int, random: np.random.Generator) -> np.ndarray:
    """Draw indices in proportion to their weights, at equal steps, so that each gets its share."""
    cumulative = np.cumsum(weights)
    steps = (np.arange(count) + random.random()) / count
    return np.searchsorted(cumulative, steps * cumulative[-1])


def _means_of_many(
    estimates: Array, probabilities: Array, repetitions: int, random: np.random.Generator
) -> Array:
    """Return EXPERIMENTS means, each of `repetitions` draws from a weighted sample."""
    logs = np.log(estimates)
    group = np.digitize(logs, np.linspace(logs.min(), logs.max(), _BINS))
    chances = np.bincount(group, probabilities)
    occupied = chances > 0
    values = np.bincount(group, probabilities * estimates)[occupied] / chances[occupied]
    counts = random.multinomial(repetitions, chances[occupied] / chances.sum(), EXPERIMENTS)
    return counts @ values / repetitions


def fitted_rates(
    sigma: float,
    proposal: ProductProposal,
    log2_n: Sequence[int],
    *,
    bits: int,
    scrambles: int,
    repetitions: int,
    seed: int = 0,
) -> Array:
    """Return the rate of the mean error estimate in EXPERIMENTS repeats of the whole experiment.

    The sizes are drawn independently. The proposal must make the integrand vanish at t = 0.
    """
    random = np.random.default_rng(seed)
    means = []
    for m in log2_n:
        model = ScrambleErrors(sigma, proposal, m, bits)
        means.append(
            _means_of_many(*weighted_estimates(model, scrambles, random), repetitions, random)
        )
    return slope(log2_n, np.transpose(means))

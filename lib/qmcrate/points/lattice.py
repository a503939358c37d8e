"""A rank-1 lattice sequence with a random shift: point i is φ(i) z + Δ modulo 1.

φ mirrors the bits of i about the binary point, so the first 2^m points are the lattice k z / 2^m.
"""

from dataclasses import KW_ONLY, dataclass
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.base.jit import kernel
from qmcrate.points.lattice_search import generating_vector
from qmcrate.points.sampler import Sampler, Words
from qmcrate.points.streams import Stream, random_words

_BITS = 52  # in a coordinate, as in a random word
# The second stage takes ten times as long as the first, so it waits until its points are needed.
_STAGES = (20, 24)
_LARGEST_LOG_PRODUCT = 600
_searching = Lock()  # workers that need the same vector wait for one search


def _stages_for(log2_n: int) -> tuple[int, ...]:
    """Return the stages of the search that decide the first 2^log2_n points."""
    if log2_n <= 2:  # every candidate is 1 modulo 4, so there is nothing to search for
        return (2,)
    return _STAGES[:1] if log2_n <= _STAGES[0] else _STAGES


@kernel
def _tails(vector: Words, shift: Words, tent: bool, log2_count: int, block: int) -> Array:
    reflected = np.zeros(1 << log2_count, np.int64)  # φ(i) in units of 2^−52
    for bit in range(_STAGES[-1] - log2_count):
        reflected[0] += (block >> bit & 1) << (_BITS - 1 - log2_count - bit)
    for bit in range(log2_count):
        for i in range(1 << bit):
            reflected[(1 << bit) + i] = reflected[i] + (1 << (_BITS - 1 - bit))
    tails = np.empty((len(vector), len(reflected)))
    for j in range(len(vector)):
        z, delta = np.uint64(vector[j]), np.uint64(shift[j])  # unsigned, so that products may wrap
        for i in range(len(reflected)):
            word = np.int64(np.uint64(reflected[i]) * z + delta) & (2**_BITS - 1)
            t = (word + 0.5) * 2.0**-_BITS  # the middle of its cell, so never 0, ½ or 1
            t = 1 - abs(2 * t - 1) if tent else t
            tails[j, i] = -t if t < 0.5 else 1 - t
    return tails


class Shifted(NamedTuple):
    """One randomization of the sequence."""

    vector: Words
    shift: Words
    tent: bool

    def tails(self, log2_count: int, block: int = 0) -> Array:
        return _tails(self.vector, self.shift, self.tent, log2_count, block).T


@dataclass(frozen=True)
class Lattice(Sampler):
    """A randomly shifted rank-1 lattice sequence, of up to 2^24 points.

    New `weights` need a search for their generating vector, which takes about 20 ms for each
    coordinate. Even eight points need that search, because they begin a sequence that must be good
    up to 2^20 points. Beyond 2^20 points the search goes on, for ten times as long.

    Parameters
    ----------
    weights : float or array, optional
        How much each coordinate matters, best in decreasing order. One number for all, or at least
        one for each coordinate. By default coordinate j has 1/j².
    tent : bool
        If true, each shifted coordinate t becomes `1 − |2t − 1|`, which helps a smooth integrand
        that is not periodic.

    Examples
    --------
    >>> import qmcrate as qr
    >>> t = qr.Lattice().points(dim=2, log2_n=3)
    >>> sorted(int(8 * x) for x in t[:, 1])
    [0, 1, 2, 3, 4, 5, 6, 7]
    """

    weights: Any = None
    _: KW_ONLY
    tent: bool = False

    def __post_init__(self) -> None:
        if self.weights is not None:
            given = inputs.numbers_in("weights", self.weights, at_least=0.0)
            object.__setattr__(
                self, "weights", tuple(given.tolist()) if given.ndim else float(given)
            )
        inputs.boolean("tent", self.tent)

    def points(self, dim: int, log2_n: int, *, seed: int = 0, index: int = 0) -> Array:
        """Return the first 2^log2_n points under shift number `index`, shape (n, dim).

        Parameters
        ----------
        dim : int
            The number of coordinates.
        log2_n : int
            There are n = 2^log2_n points.
        seed : int
            Decides every random number.
        index : int
            Each index gives an independent shift.

        Returns
        -------
        ndarray of shape (n, dim)
            Points in the unit cube.

        Examples
        --------
        >>> import qmcrate as qr
        >>> qr.Lattice().points(dim=2, log2_n=3).shape
        (8, 2)
        """
        dim, log2_n, seed, index = self._checked(dim, log2_n, seed, index)
        return -self.randomized(dim, log2_n, seed, index).tails(log2_n) % 1

    @property
    def max_log2_n(self) -> int:
        return _STAGES[-1]

    def randomized(
        self, dim: int, log2_n: int, seed: int, index: int, stream: Stream = Stream.MAIN
    ) -> Shifted:
        stages = _stages_for(log2_n)
        with _searching:
            vector = generating_vector(self._first_weights(dim), stages)
        return Shifted(vector, random_words(seed, stream, index, dim), bool(self.tent))

    def _first_weights(self, dim: int) -> tuple[float, ...]:
        if self.weights is None:
            weights = 1 / np.arange(1.0, dim + 1) ** 2
        elif isinstance(self.weights, float):
            weights = np.full(dim, self.weights)
        elif len(weights := np.array(self.weights[:dim])) < dim:
            allowed = f"one number, or a vector of length {dim}, the dimension, or more"
            inputs.refuse("weights", self.weights, allowed)
        if np.log1p(weights / 6).sum() > _LARGEST_LOG_PRODUCT:
            why = f"in {dim:,} dimensions the worst-case error overflows"
            inputs.refuse("weights", self.weights, f"smaller ({why})")
        return tuple(weights.tolist())

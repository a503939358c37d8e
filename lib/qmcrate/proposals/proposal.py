"""What the engine needs of a proposal. A new one is a subclass in a file of its own."""

from abc import ABC, abstractmethod
from typing import Self

from qmcrate.base.inputs import Array

Exponent = tuple[float, Array, Array]


class Proposal(ABC):
    """A change of variable t → y with a weight w, such that E[w g(y)] = E[g(normal vector)]."""

    @abstractmethod
    def transform(self, tails: Array) -> tuple[Array, Array]:
        """Map signed tails, shape (n, dim), to y and log w."""

    @abstractmethod
    def log_weight(self, y: Array) -> Array:
        """Return log w at any y: the standard normal's log density minus the proposal's."""

    @abstractmethod
    def sized(self, dim: int) -> Self:
        """Return the proposal for `dim` coordinates, or refuse that dimension."""

    def exponent(self, sigma: Array) -> Exponent | None:
        """Return c, a, b if w exp(σ·y) = exp(c + a·z + b·z²) with z = Φ⁻¹(t), which is compiled."""
        return None

"""A change of variable y = μ + Σ^½ z, after which a posterior looks like the standard normal.

The search and the proposals assume that the bulk of the mass has the unit scale. With a narrow
weight, they work on z. The symmetric root leaves alone the inputs that the weight does not inform.
"""

from typing import Self

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.evaluation.evaluator import Evaluated
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.rotated import Rotated


class Frame:
    """The coordinates z in which `normal` is the standard normal distribution."""

    def __init__(self, normal: Rotated) -> None:
        self._normal = normal
        self._turn = Rotated(np.zeros(len(normal.mu)), normal.axes)

    def y_of(self, z: Array) -> Array:
        return self._normal.mu + self._normal.steps(self._turn.coordinates(z))

    def z_of(self, y: Array) -> Array:
        return self._turn.steps(self._normal.coordinates(y))

    def log_factor(self, y: Array) -> Array:
        """A function of y has the same mean as this factor times that function of z."""
        return self._normal.log_weight(y)

    def block_in_z(self, block: Evaluated, log_weight: Array) -> Evaluated:
        """Return a weighted model's block with the factor in its weight, as a sample of z."""
        values = block.values.copy()
        values[:, -1] += self.log_factor(block.y)
        return Evaluated(self.z_of(block.y), log_weight, values, block.error)


class Reframed(Proposal):
    """A proposal for z as one for y, or with `inverse` the other way round."""

    def __init__(self, proposal: Proposal, frame: Frame, inverse: bool = False) -> None:
        self._proposal = proposal
        self._frame = frame
        self._inverse = inverse

    def transform(self, tails: Array) -> tuple[Array, Array]:
        points, log_weight = self._proposal.transform(tails)
        if self._inverse:
            return self._frame.z_of(points), log_weight - self._frame.log_factor(points)
        y = self._frame.y_of(points)
        return y, log_weight + self._frame.log_factor(y)

    def log_weight(self, y: Array) -> Array:
        if self._inverse:
            outer = self._frame.y_of(y)
            return self._proposal.log_weight(outer) - self._frame.log_factor(outer)
        return self._proposal.log_weight(self._frame.z_of(y)) + self._frame.log_factor(y)

    def sized(self, dim: int) -> Self:
        self._proposal.sized(dim)
        return self

    def __repr__(self) -> str:
        return f"<{self._proposal!r} in the coordinates of a posterior>"

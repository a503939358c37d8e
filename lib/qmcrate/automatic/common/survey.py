"""Samples with the values of all the outputs, so that what one output has drawn serves the rest.

Most come from the exploration's wide normals. One more comes from each proposal that has won, so
that a later output is sure to have points wherever an earlier one has found mass.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qmcrate.estimates.outputs import Outputs
from qmcrate.evaluation.evaluator import Evaluated

_MOST_NUMBERS = 2**23  # in all the kept samples, which bounds the memory


class SharedSample(NamedTuple):
    scale: float | None  # of the centred normal that it is from, if it is from one
    block: Evaluated


@dataclass(frozen=True)
class Survey:
    """It only grows, so a place in `samples` always means the same sample."""

    samples: tuple[SharedSample, ...] = ()
    varying: frozenset[int] = frozenset()  # the outputs that any sample found other than 0
    is_exhaustive: bool = False  # the longest search for mass has been made for some output

    def including(self, sample: SharedSample, outputs: Outputs) -> "Survey":
        """Return the survey with a new sample, which is kept if it can serve another output."""
        values = sample.block.values
        if values.shape[1] == 1:
            return self
        hit = np.flatnonzero((outputs.log_sizes(values) > -np.inf).any(axis=1))
        samples = (*self.samples, sample)
        if sum(block.y.size + block.values.size for _, block in samples) > _MOST_NUMBERS:
            samples = self.samples
        return replace(self, samples=samples, varying=self.varying | set(hit.tolist()))

    def has_no_mass_for(self, output: int) -> bool:
        return self.is_exhaustive and output not in self.varying

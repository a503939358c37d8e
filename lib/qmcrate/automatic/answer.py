"""What `expectation` returns."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from qmcrate.estimates.doubts import Doubt
from qmcrate.proposals.proposal import Proposal


class Trial(NamedTuple):
    """How a method did in the race: with `evaluations` of its own, it gave `value` ± `error`."""

    method: str
    evaluations: int | None
    value: float | None
    error: float | None
    outcome: str


@dataclass(frozen=True)
class Answer:
    """The result of `expectation`.

    With several outputs, `value`, `standard_error`, both ends of `interval` and `baseline` are
    arrays, and `proposal` and `trials` are those of the output that was solved first. With
    `log=True`, the numbers describe the logarithm of the mean.

    Attributes
    ----------
    value : float
        The estimate of the mean.
    standard_error : float
        The estimated standard deviation of `value`.
    interval : tuple of float
        A 95% confidence interval for the mean.
    evaluations : int
        The number of points at which the function was called, tuning included.
    method : str
        The chosen method, in words.
    doubts : tuple of str
        A sentence for each reason to distrust the interval. Each also has a `kind`, which is a
        fixed name that a program can test, and an `output`, which is the index of the output
        in doubt. With a single output it is None.
    proposal : Proposal
        The chosen proposal, which `integrate` and `convergence` accept.
    trials : tuple
        A row for each method that was tried, with the fields `method`, `evaluations`, `value`,
        `error` and `outcome`.
    baseline : float
        A constant that was taken out of the function and added back to the result. It is 0 for
        most functions. If it is not, `proposal` suits the function minus that constant.
    """

    value: Any
    standard_error: Any
    interval: tuple[Any, Any]
    evaluations: int
    method: str
    doubts: tuple[Doubt, ...]
    proposal: Proposal = field(repr=False, compare=False)
    trials: tuple[Trial, ...] = field(repr=False, compare=False)
    baseline: Any = field(default=0.0, repr=False, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain data, which `json.dumps` accepts.

        It leaves out `proposal`, and adds `doubt_kinds` and `doubt_outputs`. Arrays become
        lists. JSON has no infinity or NaN, so these become None.

        >>> import qmcrate as qr
        >>> data = qr.expectation(qr.Lognormal(1.0)).to_dict()
        >>> round(data["value"], 2), data["doubts"]
        (1.65, [])
        """
        names = [f.name for f in fields(self) if f.name != "proposal"]
        data = {name: _plain(getattr(self, name)) for name in names}
        # In an answer that version 0.2 pickled, a doubt is a plain string.
        data["doubt_kinds"] = [_plain(getattr(doubt, "kind", None)) for doubt in self.doubts]
        data["doubt_outputs"] = [getattr(doubt, "output", None) for doubt in self.doubts]
        return data

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [f.name for f in fields(self) if f.compare]
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)


def _plain(data: Any) -> Any:
    if hasattr(data, "_asdict"):
        return {name: _plain(item) for name, item in data._asdict().items()}
    if isinstance(data, np.ndarray | np.generic):
        return _plain(data.tolist())
    if isinstance(data, list | tuple):
        return [_plain(item) for item in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None
    return str(data) if isinstance(data, str) else data

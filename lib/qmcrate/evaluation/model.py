"""What an evaluator evaluates: one or more integrands that are called at the same points."""

from collections.abc import Sequence

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.integrands.function import changing_outputs
from qmcrate.integrands.integrand import Integrand, inputs_of, is_plain, is_usable, parts_of
from qmcrate.integrands.target import Target, is_thread_safe, one_output, returns_logarithms

MOST_OUTPUTS = 4096


class Model:
    """One integrand. Its values have a row for each point, and a column for each output.

    A subclass calls several integrands, and says how their results are `joined`.
    """

    is_weighted = False

    def __init__(self, *integrands: Target, single_output: bool = False) -> None:
        self.integrands = integrands
        self.parts = [parts_of(g) for g in integrands]
        self.dim = max(g.dim for g in integrands)
        self.is_log = returns_logarithms(integrands[0])
        self.is_thread_safe = all(map(is_thread_safe, integrands))
        self.is_vectorized = any(part.function.vectorized for part in self.parts)
        self.outputs = int(single_output)  # or 0 until the first values have been seen
        self._single_output = single_output

    @property
    def columns(self) -> int:
        return self.outputs + self.is_weighted

    @property
    def log_columns(self) -> np.ndarray:
        """Which of the columns hold logarithms."""
        return self.is_log | (np.arange(self.columns) >= self.outputs)

    def inputs(self, y: Array) -> list[Array]:
        """Return the points that each function takes. One with fewer inputs gets the first ones."""
        return [part.inputs(y[:, : part.function.dim]) for part in self.parts]

    def joined(self, results: Sequence[Array]) -> Array:
        """Check what the functions have returned on a piece, and make the model's values of it."""
        values = results[0]
        found = values.shape[1]
        if self._single_output:
            one_output(values)
        if found > MOST_OUTPUTS:
            raise ValueError(
                f"The integrand returned {found:,} outputs, and the limit is {MOST_OUTPUTS:,}. "
                "Return only those that you need, or share them among several calls."
            )
        self.outputs = self.outputs or found
        if found == self.outputs:
            return values
        if found == 1 and np.isnan(values).all():  # a lone NaN stands for all the outputs
            return np.tile(values, self.outputs)
        raise changing_outputs(self.outputs, found)

    def usable_rows(self, values: Array) -> np.ndarray:
        if np.isfinite(values).all():  # as nearly always, and this is much quicker
            return np.ones(len(values), bool)
        return np.all(is_usable(values, self.log_columns), axis=1)

    def unusable(self, y: Array, results: Sequence[Array]) -> Exception:
        """Return the error for a point y, at which one of the functions' results is not finite."""
        # The last comes first, because the others do not count where a weight is 0.
        for index in reversed(range(len(results))):
            failed = ~is_usable(results[index], returns_logarithms(self.integrands[index]))
            if failed.any():
                part = self.parts[index]
                error = part.not_finite(
                    y[: part.function.dim], results[index], int(failed.argmax())
                )
                return self.blamed(error, index)
        return ValueError("The values overflow: scale the integrand down.")

    def blamed(self, error: Exception, index: int) -> Exception:
        """Return the error of one of the functions, with a word on which one it was."""
        return error


class WeightedModel(Model):
    """An integrand g and its weight. After g's outputs comes the logarithm of the weight."""

    is_weighted = True

    def __init__(self, g: Target, weight: Target) -> None:
        _refuse_other_inputs(weight, g)
        super().__init__(g, weight)
        self._share_inputs = is_plain(g) and is_plain(weight)

    def inputs(self, y: Array) -> list[Array]:
        return [self.parts[0].inputs(y)] * 2 if self._share_inputs else super().inputs(y)

    def joined(self, results: Sequence[Array]) -> Array:
        log_w = _log_of_weight(results[1], returns_logarithms(self.integrands[1]))
        # Where the weight is 0, g does not count, and it need not be defined.
        values = np.where(np.isneginf(log_w), 0.0, super().joined(results))
        return np.hstack([values, log_w])

    def blamed(self, error: Exception, index: int) -> Exception:
        if index and type(error) is ValueError:
            error.args = (f"In the weight: {error}",)
        return error


def _log_of_weight(values: Array, is_log: bool) -> Array:
    if values.shape[1] > 1:
        raise ValueError(f"The weight returned {values.shape[1]} outputs, and must return one.")
    if is_log:
        return values
    if np.any(values < 0):
        raise ValueError(
            f"The weight returned {values[values < 0][0]:g}, and must not be negative. If it is a "
            "logarithm, such as a log-likelihood, give its Integrand log=True."
        )
    with np.errstate(divide="ignore"):
        return np.log(values)


def _refuse_other_inputs(weight: Target, g: Target) -> None:
    """Refuse a weight that would see other inputs than g does at the same point."""
    if not isinstance(weight, Target):
        allowed = (
            "an Integrand with the dim and distribution of g, and with log=True if it returns a "
            "log-likelihood"
        )
        inputs.refuse("weight", weight, allowed)
    if weight.dim != g.dim:
        inputs.refuse("weight.dim", weight.dim, f"{g.dim}, that of g, as both take the same inputs")
    if isinstance(g, Integrand) and isinstance(weight, Integrand):
        y = 3 * np.cos(np.arange(8.0 * g.dim)).reshape(8, g.dim)
        if not np.allclose(inputs_of(g, y), inputs_of(weight, y), rtol=1e-9, atol=0):
            raise ValueError(
                "g and its weight must have the same distribution, as both are called at the same "
                "inputs. Pass the prior as `distribution` to both Integrands."
            )

"""Convergence studies, and single integrals with their intervals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from scipy.special import stdtrit

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.estimates.engine import Case, estimates, rmse_estimate
from qmcrate.integrands.integrand import Integrand
from qmcrate.points.sampler import Sampler, checked_sampler
from qmcrate.points.sobol import Sobol
from qmcrate.proposals.proposal import Proposal
from qmcrate.rates.study import Study, checked_sizes

_DEFAULT_SAMPLER = Sobol()


@dataclass(frozen=True)
class Estimate:
    """The result of `integrate`: the mean of the scrambles and its 95% Student-t interval."""

    value: float
    standard_error: float
    interval: tuple[float, float]
    estimates: Array = field(repr=False, compare=False)


def shared_convergence(
    cases: Sequence[Case],
    log2_n: Iterable[int] | int,
    *,
    scrambles: int = 30,
    repetitions: int = 1,
    sampler: Sampler = _DEFAULT_SAMPLER,
    seed: int = 0,
    workers: int | None = None,
) -> list[Study]:
    """Run `convergence` for several (integrand, proposal) pairs on the same points."""
    sizes = checked_sizes(log2_n, checked_sampler(sampler).max_log2_n)
    scrambles = inputs.scramble_count("scrambles", scrambles)
    repetitions = inputs.integer("repetitions", repetitions, 1)
    total = repetitions * scrambles
    inputs.within_memory("repetitions × scrambles", total, total * len(cases) * len(sizes))
    values = estimates(cases, sizes, range(total), sampler=sampler, seed=seed, workers=workers)
    return [Study(sizes, v.reshape(repetitions, scrambles, -1), seed) for v in values]


def convergence(
    g: Integrand,
    log2_n: Iterable[int] | int = range(10, 17),
    *,
    scrambles: int = 30,
    repetitions: int = 1,
    proposal: Proposal | None = None,
    sampler: Sampler = _DEFAULT_SAMPLER,
    seed: int = 0,
    workers: int | None = None,
) -> Study:
    """Estimate E[g] with n = 2^m points for each m in `log2_n`, from independent scrambles.

    Scramble r of repetition k has index k × scrambles + r. Its points depend only on that index
    and `seed`, so `workers` (by default, all cores) never changes a result.

    >>> import qmcrate as qr
    >>> study = qr.convergence(qr.Lognormal([1.0]), range(8, 15), repetitions=50)
    >>> study.estimates.shape, round(study.rate().value, 1)
    ((50, 30, 7), 0.8)
    """
    return shared_convergence(
        [(g, proposal)],
        log2_n,
        scrambles=scrambles,
        repetitions=repetitions,
        sampler=sampler,
        seed=seed,
        workers=workers,
    )[0]


def student_interval(values: Array) -> Estimate:
    """Summarise independent estimates of one integral."""
    value, error = float(values.mean()), float(rmse_estimate(values[:, None])[0])
    half_width = float(stdtrit(len(values) - 1, 0.975)) * error
    return Estimate(value, error, (value - half_width, value + half_width), values)


def integrate(
    g: Integrand,
    log2_n: int = 14,
    *,
    scrambles: int = 30,
    proposal: Proposal | None = None,
    sampler: Sampler = _DEFAULT_SAMPLER,
    seed: int = 0,
    workers: int | None = None,
) -> Estimate:
    """Estimate E[g] from `scrambles` independent scrambles of 2^log2_n points each.

    >>> import qmcrate as qr
    >>> result = qr.integrate(qr.Integrand(lambda y: y[:, 0] ** 2, dim=1), 14)
    >>> round(result.value, 3)
    1.0
    """
    size = inputs.log2_size("log2_n", log2_n)
    study = convergence(
        g, size, scrambles=scrambles, proposal=proposal, sampler=sampler, seed=seed, workers=workers
    )
    return student_interval(study.estimates[0, :, 0])

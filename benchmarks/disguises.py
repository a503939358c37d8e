"""No feature may weaken the search: python benchmarks/disguises.py [SEEDS [NAME …]]

Each disguise asks for the mean of a case of reliability.py through one more feature.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from reliability import NAMES, known
from suite import Known

import qmcrate as qr
from qmcrate.base.inputs import Array
from qmcrate.evaluation.evaluator import values_of

BUDGET = 2**21
RTOL = 1e-2


class Verdict(NamedTuple):
    value: float
    is_doubted: bool


def _verdict(answer: qr.Answer) -> Verdict:
    return Verdict(answer.value, bool(answer.doubts))


def _on_normals(case: Known) -> Callable[[Array], Array]:
    g = case.integrand()
    return lambda y: g.unchecked(y[:, : case.dim])


def plain(case: Known, **options: Any) -> Verdict:
    return _verdict(qr.expectation(case.integrand(), **options))


def _with_weight(case: Known, log_weight: Callable[[Array], Array], **options: Any) -> Verdict:
    dim = case.dim + 2
    weight = qr.Integrand(lambda y: log_weight(y[:, -2:]), dim, log=True)
    return _verdict(qr.expectation(qr.Integrand(_on_normals(case), dim), weight=weight, **options))


def with_a_weight(case: Known, **options: Any) -> Verdict:
    """Precise data concern two further inputs, so the posterior mean is the prior mean."""
    return _with_weight(case, lambda y: -200 * ((y - 1) ** 2).sum(axis=1), **options)


def with_two_peaks(case: Known, **options: Any) -> Verdict:
    """The same data leave the sign of one input open."""
    return _with_weight(
        case, lambda y: -50 * ((np.abs(y[:, 0]) - 1) ** 2 + (y[:, 1] - 1) ** 2), **options
    )


def as_last_output(case: Known, **options: Any) -> Verdict:
    last = _on_normals(case)

    def outputs(y: Array) -> Array:
        return np.column_stack(
            [np.exp(y[:, 0]), np.exp(y[:, 0] / 2), 2 + np.cos(y[:, -1]), last(y)]
        )

    answer = qr.expectation(qr.Integrand(outputs, case.dim), **options)
    return Verdict(answer.value[-1], any(doubt.output == 3 for doubt in answer.doubts))


def as_logarithms(case: Known, **options: Any) -> Verdict | None:
    """Only a function of one sign has a logarithm."""
    sign = np.sign(case.mean)
    probe = np.random.default_rng(0).standard_normal((4096, case.dim))
    probe *= np.linspace(1, 8, 4096)[:, None]
    if not sign or np.any(sign * values_of(case.integrand(), probe, strict=False) < 0):
        return None
    function = _on_normals(case)
    g = qr.Integrand(lambda y: np.log(sign * function(y)) - 1000, case.dim, log=True)
    answer = qr.expectation(g, **options)
    return Verdict(sign * np.exp(answer.value + 1000), bool(answer.doubts))


def after_a_trial(case: Known, **options: Any) -> Verdict:
    with tempfile.TemporaryDirectory() as folder:
        options["checkpoint"] = Path(folder, "checkpoint")
        plain(case, **options | {"max_evaluations": 2000})
        return plain(case, **options)


def as_finest_level(case: Known, **options: Any) -> Verdict:
    """The coarser levels are right where most points go, and see nothing of the far tails."""
    function = _on_normals(case)
    with np.errstate(all="ignore"):
        bulk = function(np.random.default_rng(0).standard_normal((256, case.dim)))
    low, high = np.quantile(bulk, [0.02, 0.98])
    size = abs(case.mean) if np.isfinite(case.mean) else 1.0

    def coarse(step: float) -> qr.Integrand:
        return qr.Integrand(
            lambda y: np.clip(function(y), low, high) + step * size * np.cos(y[:, 0]), case.dim
        )

    return _verdict(qr.multilevel([coarse(0.04), coarse(0.01), case.integrand()], **options))


DISGUISES: dict[str, Callable[..., Verdict | None]] = {
    "plain": plain,
    "with a weight": with_a_weight,
    "with two peaks": with_two_peaks,
    "last output": as_last_output,
    "logarithms": as_logarithms,
    "after a trial": after_a_trial,
    "finest level": as_finest_level,
}


def outcome(name: str, disguise: str, seed: int) -> str:
    """Return "right", "doubted", "wrong" or "inapplicable". Right is within three tolerances."""
    case = known(name, seed)
    verdict = DISGUISES[disguise](case, rtol=RTOL, max_evaluations=BUDGET, seed=seed)
    if verdict is None:
        return "inapplicable"
    if verdict.is_doubted:
        return "doubted"
    is_right = np.isfinite(case.mean) and abs(verdict.value - case.mean) <= 3 * RTOL * abs(
        case.mean
    )
    return "right" if is_right else "wrong"


def main(seeds: str = "10", *names: str) -> None:
    warnings.simplefilter("ignore", qr.AccuracyWarning)
    print("Each cell counts the answers that are wrong, and then those that are doubted.\n")
    print(f"| Case | {' | '.join(DISGUISES)} |\n|" + "---|" * (1 + len(DISGUISES)))
    for name in names or NAMES:
        cells = []
        for disguise in DISGUISES:
            outcomes = [outcome(name, disguise, seed) for seed in range(int(seeds))]
            cells.append(f"{outcomes.count('wrong')}, {outcomes.count('doubted')}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

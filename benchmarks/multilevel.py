"""`multilevel` against `expectation` on the finest mesh alone: python benchmarks/multilevel.py

Both reach a relative 3e-5 at 64 cells, on one core, tuning included. It takes about two minutes.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from timing import report

import qmcrate as qr
from qmcrate.automatic.expectation import Answer

RTOL, SEEDS = 3e-5, range(3)


def contenders() -> dict[str, Callable[..., Answer]]:
    field = qr.MaternField(terms=64)
    levels = [qr.LognormalDiffusion(field, cells=cells) for cells in (4, 8, 16, 32, 64)]
    qr.multilevel(levels, workers=1)  # compiles, and fills caches
    return {
        "expectation, 64 cells": partial(qr.expectation, levels[-1]),
        "multilevel, 4 to 64 cells": partial(qr.multilevel, levels),
        "multilevel, 8 to 64 cells": partial(qr.multilevel, levels[1:]),
    }


def compare() -> None:
    methods = contenders()
    seconds: dict[str, list[float]] = {name: [] for name in methods}
    for seed in SEEDS:
        for name, method in methods.items():
            start = time.process_time()
            answer = method(rtol=RTOL, seed=seed, workers=1)
            seconds[name].append(time.process_time() - start)
            error = answer.interval[1] - answer.value
            print(
                f"seed {seed}  {name:<27}{answer.value:.8f} ± {error:.1e}"
                f"{answer.evaluations:>10,} evaluations{seconds[name][-1]:>7.2f} s",
                *answer.doubts,
            )
    means = {name: float(np.mean(times)) for name, times in seconds.items()}
    report(f"Processor time to a relative {RTOL:g}, s = 64, mean of {len(SEEDS)} seeds", means, "s")


if __name__ == "__main__":
    compare()

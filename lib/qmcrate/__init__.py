"""Randomized quasi-Monte Carlo on unbounded integrands, after Liu and Tempone (arXiv 2310.14351).

The names in `__init__.pyi` are the public interface. Behind them are the numerics, in which each
folder imports only from those above it:

`base`        Checks on input, compilation, threads and files.
`points`      Scrambled Sobol' points, lattices and the inverse normal distribution function.
`integrands`  A user's function with its distributions, the lognormal and the PDE.
`evaluation`  Calls a user's model, in batches, on workers and with a checkpoint.
`proposals`   Changes of variable for importance sampling, and their tuning.
`estimates`   Averages over scrambles, their intervals and doubts: `integrate`.
`rates`       Rates of convergence, measured and predicted: `convergence`.
`exact`       The lognormal's error without sampling, and the forecast that rests on it.
`automatic`   A mean to a tolerance, by a method that adapts itself: `expectation`.

The numerics need nothing of the rest:

`book`        All that serves only the book, and the command in `cli.py`.
`released`    Keeps the chapters of earlier releases running.
"""

import lazy_loader

from qmcrate.released import keep_old_modules_importable

# Each name in __init__.pyi is imported at its first use. Type checkers read the same file.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

keep_old_modules_importable()

"""Functions that another process can import."""

import math
import os
import time

import numpy as np
from threadpoolctl import threadpool_info


def two_outputs(x):
    return [math.exp(x[0] / 2), math.cos(x[0] * x[1])]


def block_of_two_outputs(x):
    return np.column_stack([np.exp(x @ [0.3, 0.2]), np.cos(x[:, 0] * x[:, 1])])


def first_input(x):
    return x[0]


def log_likelihood(x):
    return -2000 - 50 * (x[0] - 0.5) ** 2


def exits_far_out(x):
    if x[0] > 2:
        os._exit(1)
    return x[0]


class SolverError(Exception):
    def __init__(self, step, residual):  # such an exception cannot be unpickled
        super().__init__(f"residual {residual} at step {step}")


def diverges(x):
    raise SolverError(7, 1e9)


def fails_far_out(x):
    if abs(x[0]) > 7:
        raise FloatingPointError("no convergence")
    return math.exp(x[0])


def blas_threads(x):
    return max([1, *(library["num_threads"] for library in threadpool_info())])


def process_number(x):
    time.sleep(0.002)
    return os.getpid()


_scratch = [0.0]


def keeps_state(x):
    _scratch[0] = x[0]
    time.sleep(1e-4)  # in which another thread would overwrite it
    return _scratch[0] ** 2


class WithData:
    """A model with a megabyte of data, which notes in a folder each time that it is unpickled."""

    def __init__(self, folder):
        self.folder = folder
        self.data = np.ones(2**17)

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.folder / str(os.getpid()), "a") as log:
            log.write("loaded")

    def __call__(self, y):
        return self.data[0] * np.cos(y[:, 0])

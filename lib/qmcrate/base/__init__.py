"""What every other folder uses.

`inputs`        Checks on arguments, and the words in which they are refused.
`refusal`       The error that such a check raises.
`ranges`        The values that particular parameters may take.
`files`         Where the project's files are, and how to replace one safely.
`export`        Writes results as JSON and CSV.
`workers`       Threads, progress bars and notices of long work.
`cores`         How many cores this process may use.
`blas`          Holds BLAS to one thread while ours run.
`floating_point` Keeps a user's `np.seterr` out of our arithmetic.
`jit`           The decorators with which numba compiles a function. We call the result a
                *kernel*, which has nothing to do with Jupyter's kernels.
`kernel_cache`  Keeps compiled kernels on disk.
`kernel_folder` Chooses the folder for them, and removes old folders.
`elementary`    exp and log in a form that the compiler can vectorise.
`quadrature`    Gauss–Legendre rules.
"""

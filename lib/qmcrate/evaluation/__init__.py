"""Getting values out of a user's model: in parallel, counted, and without losing any.

Every routine asks an `Evaluator` for the values on a block of points, and need
not know where they come from. Start reading in `evaluator.py`.

`model`       What is evaluated: the user's function, or several that take the same points.
`evaluator`   Cuts each block into pieces, has them evaluated, and puts the values back together.
`timing`      Learns what a call costs, and so how large a piece should be.
`workers`     Where a piece is evaluated: here, in threads, or on a user's executor or Dask client.
`task`        The little that travels to a worker with a piece.
`checkpoint`  The file in which finished pieces are saved, and from which they are recalled.
`witnesses`   Picks the recalled points at which the function is tested for a change.

The same arguments always ask for the same points in the same order. So a job is resumed by running
it again from the start, with the saved values in the place of the function's.
"""

"""Averages over scrambled points, with their intervals and doubts.

`integrate`        The public function, for a fixed number of points. Start reading here.
`weighted_points`  The same points and weights, for a model that runs elsewhere.
`engine`           Chooses one of the next two for it, and for `convergence`.
`averages`         Averages any model over many scrambles, at all sizes at once.
`fused`            Does the same for the lognormal, in one compiled pass.
`intervals`        Standard errors and Student's interval.

`outputs`          Says how a model's columns make up the functions whose means are wanted.
`tallies`          Keeps the sums for each output, in a unit that cannot overflow.
`extremes`         Keeps the largest values, which show a heavy tail.
`baseline`         Finds a constant under the values, which would hide such a tail.
`value_checks`     Decides from the extremes whether an interval is in doubt.
`doubts`           The kind and the words of every doubt, also those of `expectation`.
"""

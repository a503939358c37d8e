"""What lies between `expectation` and `solve`.

`means`           Takes a model's outputs through `solve`, one after the other.
`weighted_means`  Turns a ratio E[g w] / E[w] into two such jobs.
`resuming`        Repeats the earlier requests of a checkpoint, so that a new one goes on from them.
"""

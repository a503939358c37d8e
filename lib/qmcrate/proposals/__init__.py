"""Importance sampling. A *proposal* maps uniform points to vectors y, each with a weight.

The weight is φ/q, for the standard normal density φ and the density q that the y follow.

`proposal`  What every proposal must offer.
`product`   The base of those that treat each coordinate by itself.
`normal`    Those that are normal in each coordinate, and the absence of a proposal.
`tuning`    The base of those that can choose their own parameter, from a `pilot` sample.

The public ones are `scaled_normal` and `power_beta` from the paper, and `shifted_normal`,
`student_t` and `boundary_damping`. `expectation` also uses `rotated`, `mixture`, `padded`
and `frame`.
"""

"""The paper's second example: diffusion with a lognormal coefficient.

`diffusion`  The integrand, `LognormalDiffusion`. Start reading here.
`field`      The logarithm of the coefficient, `MaternField`. Its covariance is in `matern`, its two
             bases are in `fourier` and `meyer`, and `ordering` sorts their terms.
`elements`   The finite elements, from scikit-fem.
`solver`     Solves for many samples at once, by nested dissection.
`rounding`   Turns a result that rounding has spoilt into NaN.

Only the solver uses the rest. `dissection` orders the unknowns, `fronts` plans their elimination,
and `tiles` carries it out, with one sample in each of the processor's vector `lanes`.
"""

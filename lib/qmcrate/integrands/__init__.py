"""The functions whose means are wanted. Each is called with standard normal vectors.

`integrand`      `Integrand`, which wraps a user's function. Start reading here.
`target`         What the other folders ask of an integrand.
`function`       Calls that function, and checks what it returns.
`calls`          Names the point of a call that takes very long.
`distributions`  Maps normal vectors to inputs with other distributions.
`lognormal`      The paper's first example.
`pde`            Its second example.
"""
